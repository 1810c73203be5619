"""Each space's moves are exactly those that it names, and its crossovers use every parent."""

import itertools
from collections import Counter

import numpy as np
import pytest

from lsdsl import Problem, Random, bits, integers, permutation
from lsdsl.testing.strategies import bare_search


def neighbors(space, name, solution):
    run = bare_search(Problem(space, sum), 0)
    return [tuple(c.solution.tolist()) for c in run.neighbors(run.evaluate(np.array(solution)), name)]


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
