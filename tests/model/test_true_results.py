"""Neither a user's mistake nor rounding makes a result false, or passes for a gain."""

import itertools
import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from support import compiles, distances, every_recipe, reversal_delta, routing, tour_length

import recipes
from lsdsl import (
    Neighborhood,
    Problem,
    bits,
    improved,
    local_optimum,
    permutation,
    reached,
    solve,
    stalled,
    steps,
)

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def subset_cost(x):
    return abs(int(x @ np.arange(1, 21)) - 77) + int(x.sum())


def test_a_crossover_may_change_its_parents_or_reuse_a_buffer():
    buffer = np.zeros(20, np.int64)

    def polite(parents, rng):
        cut = rng.integers(20)
        return np.concatenate([parents[0][:cut], parents[1][cut:]])

    def in_place(parents, rng):
        parents[0][:] = polite(parents, rng)
        parents[1][:] = 1
        return parents[0]

    def buffered(parents, rng):
        buffer[:] = polite(parents, rng)
        return buffer

    problems = [Problem(bits(20), subset_cost, crossovers={"x": f}) for f in (polite, in_place, buffered)]
    results = [solve(p, recipes.genetic_algorithm(size=10), evaluations=600, seed=1) for p in problems]
    assert len({(r.cost, subset_cost(r.solution), tuple(r.solution)) for r in results}) == 1


@every_recipe
def test_a_cost_may_change_its_argument(recipe):
    def wasteful(x):
        cost = subset_cost(x)
        x[:] = 1
        return cost

    one, other = (
        solve(Problem(bits(20), f), recipe(), evaluations=400, seed=1) for f in (wasteful, subset_cost)
    )
    assert one.cost == subset_cost(one.solution) == other.cost


@pytest.mark.parametrize("fuse", [True, False])
def test_a_move_that_changes_the_current_solution_is_noticed(fuse):
    def move(x, k):
        x[(k + 1) % 20] ^= x.sum() < 6
        return k

    flip = Neighborhood(size=20, move=move, apply=lambda x, k: x.__setitem__(k, 1 - x[k]))
    problem = Problem(bits(20), lambda x: int(x.sum()), neighborhoods={"flip": flip})
    with pytest.warns(RuntimeWarning, match="changes a solution which it does not own"):
        result = solve(problem, recipes.iterative_improvement(), evaluations=300, seed=1, fuse=fuse)
    assert result.cost == result.solution.sum()


WRONG = {
    "sign": lambda tour, move, d: -reversal_delta(tour, move, d),
    "new cost": lambda tour, move, d: tour_length(tour, d) + reversal_delta(tour, move, d),
    "rare": lambda tour, move, d: reversal_delta(tour, move, d) - (move == (2, 5)),
}


@pytest.mark.parametrize("options", [{}, {"fuse": False}, {"executor": ThreadPoolExecutor(2)}])
@pytest.mark.parametrize("mistake", WRONG)
def test_a_wrong_delta_is_named_once_without_check(mistake, options):
    problem = Problem(permutation(12), tour_length, data=distances(12), deltas={"two_opt": WRONG[mistake]})
    algorithm = recipes.threshold_accepting(threshold=300 if mistake == "rare" else 0)
    with pytest.warns(RuntimeWarning, match="wrong delta in the neighborhood 'two_opt'") as said:
        result = solve(problem, algorithm, evaluations=9000, seed=1, **options)
    assert len(said) == 1 and result.cost == problem.evaluate(result.solution)


@compiles("users")
def test_a_wrong_compiled_delta_and_a_wrong_violation_delta_are_named():
    problem = Problem(
        bits(9),
        lambda x: x.sum(),
        violation=lambda x: 10 + x[::2].sum(),
        deltas={"flip": lambda x, i: 1 - 2 * x[i]},
        violation_deltas={"flip": lambda x, i: 3},
        native=True,
    )
    with pytest.warns(RuntimeWarning, match="wrong violation delta in the neighborhood 'flip' for the move"):
        solve(problem, recipes.iterative_improvement(), seed=1)


def test_the_audit_is_rare():
    calls = []

    def length(tour, d):
        calls.append(1)
        return tour_length(tour, d)

    problem = Problem(permutation(30), length, data=distances(30), deltas={"two_opt": reversal_delta})
    solve(problem, recipes.simulated_annealing(), evaluations=100_000, seed=1)
    assert 3 <= len(calls) <= 2 * 100_000 / 200 + 5


STALLING = {
    "kicks": lambda: recipes.iterated_local_search(until=stalled(150)),
    "tabu": lambda: recipes.tabu_search(until=stalled(150)),
    "threshold": lambda: recipes.threshold_accepting(threshold=150.0, until=stalled(5000)),
    "shakes": lambda: recipes.variable_neighborhood_search(until=stalled(60)),
    "population": lambda: recipes.genetic_local_search(size=4, until=stalled(10) | local_optimum()),
}


@pytest.mark.parametrize("fuse", [True, False])
@pytest.mark.parametrize("kind", [np.float64, np.float32])
@pytest.mark.parametrize("name", STALLING)
def test_rounding_is_no_gain(name, kind, fuse):
    points = np.random.default_rng(1).random((9, 2)) * 1000
    d = np.linalg.norm(points[:, None] - points, axis=2).astype(kind)
    problem = Problem(permutation(9), tour_length, data=d, deltas={"two_opt": reversal_delta})
    result = solve(problem, STALLING[name](), evaluations=25_000, seed=1, fuse=fuse)
    assert result.stopped_by == "algorithm"
    assert all(a.cost - b.cost > 0.01 for a, b in itertools.pairwise(result.history))


def test_improved_and_reached_see_through_rounding():
    problem = routing(7, scale=0.1)
    best = min(itertools.permutations(range(7)), key=problem.evaluate)
    walk = recipes.threshold_accepting(threshold=20.0, until=improved())
    assert solve(problem, walk, start=best, evaluations=20_000, seed=1).stopped_by == "evaluations"
    for seed in range(5):
        walk = recipes.threshold_accepting(threshold=20.0, until=reached(problem.evaluate(best)))
        assert solve(problem, walk, evaluations=20_000, seed=seed).stopped_by == "algorithm"


@pytest.mark.parametrize(("offset", "unit"), [(1e6, 1e-6), (1e15, 1.0), (-1e9, 1e-3)])
@pytest.mark.parametrize("has_delta", [True, False])
def test_a_small_true_gain_still_counts(offset, unit, has_delta):
    deltas = {"flip": lambda x, i: unit * (1 - 2 * int(x[i]))} if has_delta else {}
    problem = Problem(bits(30), lambda x: offset + unit * int(x.sum()), deltas=deltas)
    assert solve(problem, recipes.iterative_improvement(), seed=1).solution.sum() == 0


@pytest.mark.parametrize(
    ("native", "fuse"), [(False, False), (False, True), pytest.param(True, True, marks=compiles("users"))]
)
def test_a_huge_cost_that_is_left_behind_blunts_nothing(native, fuse):
    def best(forbidden):
        d = distances(12) / 7
        d[np.arange(0, 12, 2), np.arange(1, 12, 2)] = d[np.arange(1, 12, 2), np.arange(0, 12, 2)] = forbidden
        problem = Problem(
            permutation(12), tour_length, data=d, deltas={"two_opt": reversal_delta}, native=native
        )
        algorithm = recipes.iterated_local_search()
        return solve(problem, algorithm, start=np.arange(12), evaluations=8000, seed=1, fuse=fuse).cost

    assert [best(1e19), best(1e200), best(math.inf)] == pytest.approx([best(1e4)] * 3, rel=1e-12)


def test_a_huge_cost_that_is_left_behind_does_not_set_the_temperature():
    d = distances(30)
    near = np.abs(np.subtract.outer(np.arange(30), np.arange(30)))

    def mean_cost(forbidden):
        data = np.where((near > 0) & (near < 7), forbidden, d).astype(float)
        problem = Problem(permutation(30), tour_length, data=data, deltas={"two_opt": reversal_delta})
        runs = (solve(problem, recipes.simulated_annealing(), evaluations=20_000, seed=s) for s in range(3))
        return np.mean([result.cost for result in runs])

    assert mean_cost(1e15) <= 1.03 * mean_cost(3 * d.max())


@pytest.mark.parametrize("seed", range(3))
def test_float_runs_are_the_same_fused_or_not(seed):
    kicks = recipes.iterated_local_search(until=steps(40))
    for algorithm in (kicks, recipes.tabu_search(), recipes.three_level_search(size=2, kicks=4)):
        one, other = (
            solve(routing(10, scale=0.1), algorithm, evaluations=6000, seed=seed, fuse=fuse)
            for fuse in (True, False)
        )
        assert (one.solution.tolist(), one.evaluations) == (other.solution.tolist(), other.evaluations)
