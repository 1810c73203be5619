"""Each space's moves are exactly those that it names, and its crossovers use every parent."""

import itertools
from collections import Counter

import numpy as np
import pytest
from support import every_recipe

from lsdsl import (
    LsdslError,
    Problem,
    Random,
    bits,
    integers,
    permutation,
    reals,
    recipes,
    solve,
)
from lsdsl.compiler.compiled import Compiled
from lsdsl.testing import check
from lsdsl.testing.strategies import bare_search


def neighbors(space, name, solution):
    run = bare_search(Problem(space, np.sum), 0)
    return [tuple(c.solution.ravel().tolist()) for c in run.neighbors(run.evaluate(np.array(solution)), name)]


@pytest.mark.parametrize("n", range(1, 9))
def test_permutation_moves_are_each_listed_once(n):
    x, pairs = list(range(n)), list(itertools.combinations(range(n), 2))
    swaps = {(*x[:i], j, *x[i + 1 : j], i, *x[j + 1 :]) for i, j in pairs}
    reversals = {(*x[:i], *x[i : j + 1][::-1], *x[j + 1 :]) for i, j in pairs}
    rests = {i: x[:i] + x[i + 1 :] for i in x}
    insertions = {(*rests[i][:j], i, *rests[i][j:]) for i, j in itertools.permutations(x, 2)}
    expected = {
        "swap": swaps,
        "two_opt": reversals,
        "insert": insertions,
        "mixed": swaps | reversals | insertions,
    }
    for name, solutions in expected.items():
        assert sorted(neighbors(permutation(n), name, x)) == sorted(solutions)


def test_vector_moves():
    assert sorted(neighbors(integers(2, 3), "change", [1, 2])) == [(0, 2), (1, 0), (1, 1), (2, 2)]
    assert sorted(neighbors(bits(3), "swap", [1, 0, 0])) == [(0, 0, 1), (0, 1, 0)]


@pytest.mark.parametrize("name", ["mixed", "swap", "insert"])
def test_sampling_is_uniform(name):
    run = bare_search(Problem(permutation(5), sum), 1)
    start, listed = run.evaluate(np.arange(5)), neighbors(permutation(5), name, range(5))
    counts = Counter(
        tuple(run.random_neighbor(start, name).solution.tolist()) for _ in range(400 * len(listed))
    )
    assert set(counts) == set(listed) and all(320 < count < 480 for count in counts.values())


@pytest.mark.parametrize("name", ["uniform", "segments"])
def test_each_of_many_parents_gives_to_a_vector(name):
    run, parents = bare_search(Problem(integers(6, 4), sum), 1), [np.full(6, value) for value in range(4)]
    for _ in range(50):
        assert set(run.operators.crossover(name).combine(parents, run.rng, None)) == {0, 1, 2, 3}


@pytest.mark.parametrize("name", ["order", "position"])
def test_each_of_many_parents_gives_to_a_permutation(name):
    combine = bare_search(Problem(permutation(30), sum), 1).operators.crossover(name).combine
    parents = [Random(seed).permutation(30) for seed in range(5)]
    for replaced in range(4):
        others = [parents[4] if index == replaced else parents[index] for index in range(4)]
        changed = [
            (combine(parents[:4], Random(s), None) != combine(others, Random(s), None)).any()
            for s in range(40)
        ]
        assert sum(changed) > 30


@pytest.mark.parametrize(
    ("space", "name"), [(bits(4), "uniform"), (bits(5), "segments"), (permutation(5), "order")]
)
def test_listed_children_are_those_that_sampling_gives(space, name):
    run = bare_search(Problem(space, sum), 3)
    operator, parents = run.operators.crossover(name), [space.start(run.rng) for _ in range(2)]
    sampled = {tuple(operator.combine(parents, run.rng, None)) for _ in range(500)}
    assert sampled == set(map(tuple, operator.children(parents, None)))


def test_the_stream_does_not_depend_on_how_it_is_drawn():
    one, other = Random(5), Random(5)
    assert [one.random() for _ in range(100)] == [
        other.random(),
        *other.floats(70),
        *(other.random() for _ in range(29)),
    ]


def test_each_position_may_have_its_own_limit():
    space = integers(3, [2, 1, 4])
    assert sorted(neighbors(space, "change", [1, 0, 2])) == [(0, 0, 2), (1, 0, 0), (1, 0, 1), (1, 0, 3)]
    assert neighbors(space, "swap", [1, 0, 0]) == [(0, 0, 1)] and neighbors(space, "swap", [1, 0, 2]) == []
    starts = {tuple(space.start(Random(seed)).tolist()) for seed in range(200)}
    assert starts == set(itertools.product(range(2), [0], range(4)))
    assert {v for (v,) in neighbors(integers(1, 100), "step", [90])} == {
        99,
        98,
        94,
        92,
        91,
        89,
        88,
        86,
        82,
        74,
        58,
    }


def test_the_moves_along_rows_are_those_that_the_docs_name():
    x = np.arange(15).reshape(3, 5)

    def exchanged(one, other):
        y = x.copy()
        y[one], y[other] = x[other], x[one]
        return tuple(y.ravel().tolist())

    def filled(place, value):
        y = x.copy()
        y[place] = value
        return tuple(y.ravel().tolist())

    spans = [slice(a, b) for a, b in itertools.combinations(range(6), 2)]
    apart = [
        (s, t) for s in spans for t in spans if s.stop <= t.start and s.stop - s.start == t.stop - t.start
    ]
    expected = {
        "exchange": {
            exchanged((a, s), (b, s)) for a, b in itertools.combinations(range(3), 2) for s in spans
        },
        "slide": {exchanged((a, s), (a, t)) for a in range(3) for s, t in apart},
        "fill": {
            filled((a, s), v)
            for a in range(3)
            for s in spans
            for v in range(15)
            if s.stop - s.start > 1 and v not in x[a, s][[0, -1]]
        },
    }
    run = bare_search(Problem(integers((3, 5), 15), np.sum), 1)
    start = run.evaluate(x)
    for name, solutions in expected.items():
        assert sorted(neighbors(integers((3, 5), 15), name, x)) == sorted(solutions)
        assert {
            tuple(run.random_neighbor(start, name).solution.ravel().tolist()) for _ in range(6000)
        } == solutions


NEW_SPACES = [
    integers((3, 4), [2, 5, 9, 40]),
    integers((1, 1), 1),
    bits((2, 1, 3)),
    reals(1, 0, 1),
    reals((2, 2), [-1e9, 3], [1e-9, 3]),
]


@pytest.mark.parametrize("space", NEW_SPACES, ids=repr)
def test_the_laws_hold_on_a_space(space):
    check(Problem(space, lambda x: abs(x - 1).sum()))


@every_recipe
def test_every_recipe_stays_within_every_space(recipe):
    for space in NEW_SPACES:
        problem = Problem(space, lambda x, space=space: abs(space.validate(x) - 1).sum())
        result = solve(problem, recipe(), evaluations=400, seed=1)
        assert result.cost == problem.evaluate(result.solution) and result.solution.shape == space.shape


@pytest.mark.parametrize("space", [NEW_SPACES[0], reals((2, 2), -3, [1, 4])], ids=repr)
def test_moves_and_crossovers_compile_to_the_same_solutions(space):
    def walk(x, rng, bounds):
        for _ in range(30):
            move = draw(x, rng, bounds)
            if allowed(x, move, bounds):
                apply(x, move, bounds)
        return x

    def assert_the_same(function, first):
        found = (f(first(), Random(3), None) for f in (function, Compiled(function)))
        assert np.array_equal(*found)

    for name, part in space.neighborhoods.items():
        if name not in ("exchange", "slide", "fill", "swap"):  # the gallery's roster compiles these
            draw = part.draw or (lambda move: lambda x, rng, b: move(x, rng.integers(40), b))(part.move)
            allowed, apply = part.allowed or (lambda x, move, bounds: True), part.apply
            assert_the_same(walk, lambda: space.start(Random(1)))
    combine = next(iter(space.crossovers.values())).combine
    assert_the_same(
        lambda parents, rng, b: combine([parents[0], parents[1]], rng, b),
        lambda: np.array([space.start(Random(k)) for k in (1, 2)]),
    )


def test_steps_adapt_to_variables_of_any_scale():
    scales = 10.0 ** np.arange(-9, 9, 3)
    problem = Problem(reals(6, -1e3, 1e3), lambda x: (((x - 1 / 3) / scales) ** 2).sum())
    descent = recipes.threshold_accepting(threshold=0)
    assert abs(solve(problem, descent, evaluations=20_000, seed=1).solution - 1 / 3)[:3].max() < 1e-9


def test_a_start_with_a_shape_is_one_solution_and_a_list_of_them_is_several():
    problem, one = Problem(integers((2, 3), 4), np.sum), [[0, 1, 2], [3, 0, 1]]
    assert solve(problem, recipes.steepest_descent(), start=one, evaluations=1).solution.tolist() == one
    assert solve(problem, recipes.genetic_algorithm(), start=[one, np.zeros((2, 3))], evaluations=2).cost == 0


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda: integers(3, [2, 5]), "one for each of"),
        (lambda: integers(2, [2, 0]), "each k must be a whole number"),
        (lambda: integers((3, 0), 2), "each length in the shape"),
        (lambda: reals(2, [0, 5], 1), "at position 1, low is 5.0 and high is 1.0"),
        (lambda: reals(2, 0, np.inf), "high must be a finite number"),
        (lambda: reals(2, "a", 1), "low must be a finite number"),
        (
            lambda: Problem(reals(2, 0, 1), sum).evaluate([0, 2]),
            "position 1 holds 2, which is no number from 0.0 to 1.0",
        ),
        (
            lambda: Problem(integers((2, 2), [2, 3]), sum).evaluate([[0, 2], [2, 0]]),
            r"position \(1, 0\) holds 2",
        ),
        (lambda: Problem(bits((2, 2)), sum).evaluate([0, 1, 0, 1]), r"an array of \(2, 2\)"),
    ],
)
def test_bad_bounds_and_solutions_are_named(build, words):
    with pytest.raises(LsdslError, match=words):
        build()


def test_normal_numbers():
    rng = Random(1)
    drawn = np.array([rng.normal(3, 2) for _ in range(20_000)])
    assert (
        abs(drawn.mean() - 3) < 0.05
        and abs(drawn.std() - 2) < 0.05
        and 0.04 < (abs(drawn - 3) > 4).mean() < 0.05
    )
