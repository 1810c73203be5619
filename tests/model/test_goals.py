"""Costs with named terms, and ranked ones."""

import itertools
import pickle
from collections import namedtuple
from math import inf

import numpy as np
import pytest
from support import path

import lsdsl as ls
from lsdsl import LsdslError, Problem, recipes, solve
from lsdsl.testing import check

N = 9
rng = np.random.default_rng(5)
FEW, MANY, REAL = rng.integers(-1, 2, N), rng.integers(-99, 99, N), rng.random(N) - 0.5
ALL = np.array(list(itertools.product((0, 1), repeat=N)))
ANNEALING = recipes.simulated_annealing()

RANKED = {
    "whole numbers": lambda x: (x @ FEW, x @ MANY),
    "a huge second rank": lambda x: (x @ FEW, 1e18 * (x @ REAL)),
    "a tiny first rank": lambda x: (2.0**-70 * (x @ FEW), x @ MANY),
    "a first rank far from 0": lambda x: (10**15 + x @ FEW, x @ REAL),
    "a rare leap in the second": lambda x: (abs(x.sum() - 9), 1e30 * (x.sum() == 9) + x @ MANY),
    "more ranks than a float has bits for": lambda x: tuple(10**9 * x[k] * FEW[k] + x[k] for k in range(N)),
}


def logged(cost, met):
    def noting(x):
        met.append(cost(x))
        return met[-1]

    return noting


@pytest.mark.parametrize("maximize", [False, True])
@pytest.mark.parametrize("cost", RANKED.values(), ids=RANKED)
def test_the_result_is_the_best_tuple_that_was_met(cost, maximize):
    best = max if maximize else min
    for algorithm in ANNEALING, recipes.tabu_search(), recipes.genetic_algorithm():
        met = []
        problem = Problem(ls.bits(N), logged(cost, met), maximize=maximize)
        result = solve(problem, algorithm, evaluations=400, seed=2)
        assert type(result.cost) is tuple and result.cost == best(met) == cost(result.solution)
        assert len(met) == result.evaluations
        costs = [point.cost for point in result.history]
        assert costs == sorted(set(costs), reverse=not maximize) and costs[-1] == result.cost


@pytest.mark.parametrize("name", RANKED)
def test_a_compiled_walk_that_ignores_costs_keeps_the_best_tuple(name):
    """It meets all solutions, so the number that its rule sees cannot help it."""
    walk = ls.iterate_until(ls.forever(), ls.sample(), ls.replace())
    result = solve(Problem(ls.bits(N), RANKED[name], native="derived"), walk, evaluations=30_000, seed=1)
    assert result.native and result.cost == min(map(RANKED[name], ALL))


def in_loops(x):
    first, second = 0, 0.0
    for k in range(len(x)):
        first, second = first + x[k] * FEW[k], second + x[k] * REAL[k]
    return {"some": first, "more": x[0]}, 1e18 * second


@pytest.mark.parametrize("native", [False, "derived", "compiled"])
def test_ranks_with_terms_under_constraints(native):
    problem = Problem(ls.bits(N), in_loops, violation=lambda x: x.sum() - 3, maximize=True, native=native)
    result = solve(problem, ANNEALING, evaluations=4000, seed=1)
    assert result.cost == max(problem.evaluate(x) for x in ALL if x.sum() <= 3)
    assert result.terms == in_loops(result.solution)[0] and result.native == bool(native)
    unfused = solve(problem, ANNEALING, evaluations=4000, seed=1, fuse=False)
    assert path(unfused) == path(result)


@pytest.mark.parametrize("native", [False, True])
def test_targets_and_stops_go_by_the_ranks(native):
    cost = RANKED["a rare leap in the second"]
    problem, walk = Problem(ls.bits(N), cost, native=native), (ls.sample(), ls.replace())
    for goal in (0, inf), (0, 2e30), (1, MANY.sum() - MANY.max()):
        by_target = solve(problem, ls.iterate_until(ls.forever(), *walk), target=goal, seed=3)
        by_stop = solve(problem, ls.iterate_until(ls.reached(goal) | ls.steps(10**6), *walk), seed=3)
        assert by_target.stopped_by == "target" and by_target.cost <= goal
        assert by_stop.cost == by_target.cost and by_stop.evaluations < 10**5
        assert all(point.cost > goal for point in by_target.history[:-1])
    assert solve(problem, ANNEALING, target=(0, 1e29), evaluations=2000, seed=3).stopped_by == "evaluations"


def test_a_descent_ends_where_no_neighbor_has_a_better_tuple():
    for cost in list(RANKED.values())[:4]:
        descent = ls.iterate_until(ls.local_optimum(), ls.scan(), ls.accept_threshold(0))
        result = solve(Problem(ls.bits(N), cost), descent, seed=1)
        assert result.cost == min(map(cost, ALL))  # each position counts by itself


@pytest.mark.parametrize("native", [False, "derived", "compiled"])
def test_named_terms_add_up_and_are_reported(native):
    def cost(x):
        return {"few": (x * FEW).sum(), "many": (x * MANY).sum()}

    problem = Problem(ls.bits(N), cost, native=native)
    result = solve(problem, ANNEALING, evaluations=2000, seed=1)
    assert result.cost == np.minimum(FEW + MANY, 0).sum() == problem.evaluate(result.solution)
    assert type(result.cost) is int and result.terms == cost(result.solution) and "few" in repr(result)


def test_the_fields_of_a_named_tuple_are_terms_too():
    goals = namedtuple("Goals", "vans km")
    result = solve(Problem(ls.bits(N), lambda x: goals(x @ FEW, x @ MANY)), ANNEALING, evaluations=50, seed=1)
    assert result.terms == dict(zip(goals._fields, result.cost, strict=True))
    assert solve(Problem(ls.bits(N), sum), ANNEALING, evaluations=5, seed=1).terms == {}


def test_ranked_costs_in_batches_from_outside_and_in_events():
    cost, genetic = RANKED["whole numbers"], recipes.genetic_algorithm()
    alone = solve(Problem(ls.bits(N), cost), genetic, evaluations=300, seed=1, trace=True)
    batched = solve(Problem(ls.bits(N), cost, batch=True), genetic, evaluations=300, seed=1)
    asker = ls.ask_tell(ls.bits(N), genetic, evaluations=300, seed=1)
    while solutions := asker.ask():
        for x in solutions:
            asker.tell(x, ({"few": x @ FEW}, x @ MANY))
    assert alone.cost == batched.cost == asker.result.cost and asker.result.terms == {"few": alone.cost[0]}
    assert list(ls.search(Problem(ls.bits(N), cost), genetic, evaluations=300, seed=1))[-1].cost == alone.cost
    assert pickle.loads(pickle.dumps(alone)).cost == alone.cost


def test_a_ranked_run_goes_on_from_its_checkpoint(tmp_path):
    file, cost = tmp_path / "run.json", RANKED["a huge second rank"]
    problem = Problem(ls.bits(N), cost, maximize=True, violation=lambda x: x.sum() - 7)
    first = solve(problem, ANNEALING, evaluations=60, seed=1, checkpoint=file)
    second = solve(problem, ANNEALING, evaluations=2000, checkpoint=file)
    assert second.history[: len(first.history)] == first.history
    assert second.cost == max(cost(x) for x in ALL if x.sum() <= 7)
    for other in RANKED["whole numbers"], sum:
        with pytest.raises(LsdslError, match="another instance"):
            solve(Problem(ls.bits(N), other, maximize=True), ANNEALING, evaluations=3000, checkpoint=file)


def test_workers_change_no_ranked_result():
    problem = Problem(ls.bits(N), RANKED["more ranks than a float has bits for"])
    one, two = (
        solve(problem, recipes.genetic_algorithm(), evaluations=200, seed=1, workers=w) for w in (1, 2)
    )
    assert one.cost == two.cost and (one.solution == two.solution).all()


def test_ranked_runs_are_compared_and_stored(tmp_path):
    problem, file = Problem(ls.bits(N), RANKED["whole numbers"], name="p"), tmp_path / "runs.jsonl"
    algorithms = {"good": ANNEALING, "idle": ls.iterate_until(ls.steps(0), ls.sample(), ls.replace())}
    best = min(map(problem.evaluate, ALL))
    made = ls.compare(problem, algorithms, seeds=7, evaluations=600, results=file, best_known={"p": best})
    for comparison in made, ls.Comparison.load(file, best_known={"p": best}):
        good, idle = comparison.table()
        assert (good["best"], good["mean"], good["gap"], good["hits"]) == (best, best, 0, 7)
        assert idle["gap"] > 0 and comparison.tests()[0]["better"] == "good"
        assert f"({best[0]}, {best[1]})" in str(comparison)


def test_the_laws_hold_and_deltas_are_set_aside():
    check(Problem(ls.bits(N), in_loops, maximize=True), examples=3)
    problem = Problem(ls.bits(N), RANKED["whole numbers"], deltas={"flip": lambda x, move: 0})
    with pytest.warns(RuntimeWarning, match="not used"):
        assert solve(problem, ANNEALING, evaluations=900, seed=1).cost == min(map(problem.evaluate, ALL))


def test_an_infinite_rank_forbids_a_solution():
    problem = Problem(ls.bits(N), lambda x: (x.sum(), inf if x.sum() < 2 else x @ MANY))
    assert solve(problem, ANNEALING, evaluations=3000, seed=1).cost == (2, np.sort(MANY)[:2].sum())
    forbidden = solve(Problem(ls.bits(N), lambda x: (1, inf)), ANNEALING, evaluations=30, seed=1)
    assert (forbidden.cost, forbidden.feasible) == ((1, inf), False)


@pytest.mark.parametrize(
    ("cost", "options", "message"),
    [
        (lambda x: (1, 2) if x[0] else (1, 2, 3), {}, "must keep one form"),
        (lambda x: (1, 2) if x[0] else 1, {}, "must keep one form"),
        (lambda x: (1, 2) if x[1] else 1, {}, "must keep one form"),
        (lambda x: (1, np.nan), {}, "rank 1 of the cost is NaN"),
        (lambda x: {"wages": x}, {}, "the term 'wages' of the cost is .* not a number"),
        (lambda x: (), {}, "not a number"),
        (lambda x: (1, 2), {"target": 5}, "a tuple of 2"),
        (lambda x: (1, 2), {"target": (5, 5, 5)}, "a tuple of 2"),
        (lambda x: 1, {"target": (5, 5)}, "a number, not"),
        (lambda x: (1, 2), {"target": (5, "6")}, "each rank of target"),
    ],
)
def test_bad_forms_are_named(cost, options, message):
    with pytest.raises(LsdslError, match=message):
        solve(Problem(ls.bits(3), cost), ANNEALING, evaluations=100, seed=1, **options)
