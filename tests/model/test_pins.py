"""Keeping part of a plan, in the spaces of arrays, in a user's own and in the built-in problems."""

import itertools

import numpy as np
import pytest
from support import compiles, distances, neighbors_of, path, reversal_delta, tour_length, with_every_recipe

import lsdsl as ls
from lsdsl import LsdslError, Problem, recipes, solve
from lsdsl.problems import QAP, TSP, VRP, JobShop, MaxCut
from lsdsl.testing import check

rng = np.random.default_rng(7)
TABLE, WHERE = rng.integers(0, 99, (8, 12, 12)), np.array([0, 1, 0, 0, 0, 1, 0, 1], bool)
SPACES = {
    "bits": (ls.bits(8), lambda: itertools.product(range(2), repeat=8)),
    "integers": (ls.integers(8, 3), lambda: itertools.product(range(3), repeat=8)),
    "allowed": (ls.integers(8, 3, allowed=[True, False, True]), lambda: itertools.product((0, 2), repeat=8)),
    "rows": (ls.integers((2, 4), 3), lambda: itertools.product(range(3), repeat=8)),
    "permutation": (ls.permutation(8), lambda: itertools.permutations(range(8))),
    "subset": (ls.subset(10, 8), None),
    "reals": (ls.reals(8, 0, 11), None),
}


def chained(x):
    x = np.ravel(x).astype(np.int64)
    return TABLE[np.arange(8), np.roll(x, 1), x].sum()


def watched(name, where=WHERE, **options):
    """A pinned problem whose cost notices any solution that strays."""
    space = SPACES[name][0]
    plan, where = space.start(ls.Random(1)), where.reshape(space.shape)

    def cost(x):
        assert (space.validate(x)[where] == plan[where]).all()
        return chained(x)

    return Problem(space, cost, **options).pinned(plan, where), plan, where


@pytest.mark.parametrize("name", SPACES)
def test_no_recipe_touches_a_pin_and_the_rest_is_searched(name):
    problem, plan, _ = watched(name)
    best = min(result.cost for result in with_every_recipe(problem))
    assert best < chained(plan) and problem.space.size == 5
    if everything := SPACES[name][1]:
        pins = [(k, plan.flat[k]) for k in np.flatnonzero(WHERE)]
        assert best == min(chained(x) for x in everything() if all(x[k] == value for k, value in pins))
    check(problem, examples=2)


@pytest.mark.parametrize("name", SPACES)
@pytest.mark.parametrize("free", [0, 1, 2])
def test_next_to_nothing_is_free(name, free):
    problem, plan, _ = watched(name, np.arange(8) >= free)
    algorithms = recipes.default_algorithm(problem), recipes.tabu_search(), recipes.genetic_algorithm()
    for algorithm in *algorithms, recipes.iterated_local_search(), recipes.ruin_and_recreate():
        result = solve(problem, algorithm, evaluations=50, seed=1)
        assert free or result.cost == chained(plan)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    "space", [ls.permutation(9), ls.bits(9), ls.integers((4, 7), 3), ls.subset(12, 9)], ids=repr
)
def test_the_moves_are_those_of_the_free_problem_that_keep_the_pins(space, seed):
    """Of an order, less those that pass a pin which happens to stay."""
    rng, free = np.random.default_rng(seed), Problem(space, np.sum)
    plan, where = space.start(ls.Random(seed)), rng.random(space.shape) < 0.2
    if where.ndim == 2:
        where[seed], where[:, : seed % 3] = True, True
    problem = free.pinned(plan, where)
    for name in set(free.neighborhoods) - {"kick"}:
        found = set(neighbors_of(problem, plan, name))
        wanted = {
            y for y in neighbors_of(free, plan, name) if (np.array(y) == plan.ravel())[where.ravel()].all()
        }
        assert found == wanted or (name in ("two_opt", "mixed") and set() < found < wanted)


def test_users_moves_crossovers_deltas_and_rebuilds_keep_off_the_pins():
    def exchanged(x, move):
        yield move[0], x[move[1]]
        yield move[1], x[move[0]]

    def turned(x, rng):
        at = rng.integers(7)
        x[at : at + 2] = x[at : at + 2][::-1].copy()

    pairs = ls.Neighborhood(draw=lambda x, rng: (rng.integers(8), rng.integers(8)), changes=exchanged)
    crossovers = {"backwards": lambda parents, rng: parents[0][::-1]}
    problem, plan, _ = watched("permutation", neighborhoods={"a": pairs, "b": turned}, crossovers=crossovers)
    rebuild = recipes.ruin_and_recreate(
        destroy=[lambda x, rng: x], repair=[lambda x, rng: rng.permutation(8)]
    )
    for algorithm in recipes.default_algorithm(problem), recipes.genetic_algorithm(), rebuild:
        assert solve(problem, algorithm, evaluations=300, seed=1).cost < chained(plan)
    tour = Problem(ls.permutation(8), tour_length, data=distances(8), deltas={"two_opt": reversal_delta})
    solve(tour.pinned(plan, WHERE), recipes.simulated_annealing(), evaluations=200, seed=1, check=True)


def test_a_users_own_space():
    def swap(word, rng):
        i, j = rng.integers(5), rng.integers(5)
        word[i], word[j] = word[j], word[i]

    words = ls.Space(
        lambda rng: list("abcde"), neighborhoods={"swap": swap}, crossovers={"c": lambda p, rng: p[1][::-1]}
    )
    problem = Problem(words, lambda word: sum(k * ord(c) for k, c in enumerate(word)))
    for algorithm in recipes.simulated_annealing(), recipes.genetic_algorithm():
        result = solve(problem.pinned(list("abcde"), [0, 1, 0, 0, 0]), algorithm, evaluations=300, seed=1)
        assert result.solution == list("ebdca")
    with pytest.raises(LsdslError, match="no positions to pin"):
        Problem(ls.Space(lambda rng: {1}, neighborhoods={"a": swap}), len).pinned({1}, True)


def test_pins_add_up_and_leave_the_problem_as_it_was(tmp_path):
    problem, annealing = Problem(ls.bits(4), sum), recipes.simulated_annealing()
    once = problem.pinned([1, 1, 1, 1], [True, False, False, False])
    twice = once.pinned([1, 0, 0, 1], [False, False, False, True])
    assert [solve(p, annealing, evaluations=99, seed=1).cost for p in (problem, once, twice)] == [0, 1, 2]
    assert twice.broken([0, 0, 0, 1]) == (("pinned", (0,), 1),)
    solve(once, annealing, evaluations=9, checkpoint=tmp_path / "run")
    assert solve(once, annealing, evaluations=99, checkpoint=tmp_path / "run", workers=2).cost == 1
    with pytest.raises(LsdslError, match="another instance"):
        solve(twice, annealing, evaluations=99, checkpoint=tmp_path / "run")
    with pytest.raises(LsdslError, match="position 0 is pinned to 1, but holds 0"):
        solve(once, annealing, evaluations=9, start=[0, 0, 0, 0])
    for where in [0, 3], [0, 1, 2, 3], "ab", None:
        with pytest.raises(LsdslError, match="where must be True or False for each of 4"):
            problem.pinned([1, 1, 1, 1], where)


@compiles("pins")
def test_a_compiled_run_is_that_of_python():
    space = ls.permutation(8)
    problem = Problem(space, chained, native=True).pinned(space.start(ls.Random(1)), WHERE)
    algorithm = recipes.default_algorithm(problem)
    fused, plain = (solve(problem, algorithm, evaluations=900, seed=1, fuse=fuse) for fuse in (True, False))
    assert fused.native and path(fused) == path(plain)


POINTS = rng.integers(0, 99, (7, 2))
BUILT_IN = {
    "tour": lambda: TSP.from_coordinates(POINTS),
    "path": lambda: TSP.from_coordinates(POINTS, first=2, last=4),
    "qap": lambda: QAP.generate(7),
    "cut": lambda: MaxCut(7, list(itertools.combinations(range(7), 2)), np.arange(21) % 5),
    "shop": lambda: JobShop.generate(3, 3),
}


@compiles("pins")
@pytest.mark.parametrize("name", BUILT_IN)
def test_built_in_problems(name):
    problem = BUILT_IN[name]()
    plans = {"tsp": [2, 0, 1, 3, 5, 6, 4], "qap": range(7), "maxcut": [0] * 7, "jobshop": np.arange(9) // 3}
    plan = np.array(plans[problem.kind])
    where = np.arange(len(plan)) % 4 == 1
    result = solve(
        problem.pinned(plan, where), recipes.simulated_annealing(), evaluations=200, seed=1, fuse=False
    )
    assert (result.solution == plan)[where].all() and result.cost == problem.evaluate(result.solution)
    assert result.cost != problem.evaluate(plan) and problem.broken(plan) == ()


def test_the_built_in_vrp_points_to_the_gallery():
    with pytest.raises(LsdslError, match="docs/gallery/pickups.md"):
        VRP.generate(3).pinned([[0, 1, 2]], True)
