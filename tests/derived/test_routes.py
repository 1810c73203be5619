"""Which route a function takes, what a move costs there, and that no route makes a result false."""

import functools
import logging
import os
import tracemalloc

import numpy as np
import pytest
from derived.walks import assert_follows_numpy
from support import compiles, distances, path, reversal_delta, route_of, routing

import recipes
from lsdsl import (
    Neighborhood,
    Problem,
    Space,
    bits,
    explain,
    forever,
    generations,
    integers,
    iterate_until,
    keep_best,
    levels,
    permutation,
    sample,
    solve,
    steps,
)
from lsdsl.base import clock
from lsdsl.derived import graph
from lsdsl.run.options import Options
from lsdsl.testing import check
from lsdsl.testing.strategies import bare_search

pytestmark = compiles("derived")
ANNEAL = recipes.simulated_annealing()
W = np.arange(1, 13)


def terms(problem):
    search = bare_search(problem, 0)
    search.fresh_start()
    return search.operators.backends.terms


def tour(n, is_symmetric=True):
    d = distances(n) + (0 if is_symmetric else np.triu(np.ones((n, n), int)))
    return Problem(permutation(n), lambda x: d[x, np.roll(x, 1)].sum(), native=True)


def test_a_reversal_of_a_symmetric_tour_costs_its_ends():
    places = np.random.default_rng(0).random((4000, 2))
    readme = Problem(
        permutation(4000),
        lambda x: np.linalg.norm(places[x] - places[np.roll(x, 1)], axis=1).sum(),
        native=True,
    )
    assert terms(tour(30))["two_opt"] == terms(tour(300))["two_opt"] == terms(readme)["two_opt"] < 10
    one_way = terms(tour(300, is_symmetric=False))
    assert one_way["insert"] < 10 and one_way["two_opt"] > 100


def test_a_move_costs_what_it_touches_whatever_the_size():
    def ring(n):
        return Problem(
            integers(n, 3),
            lambda x: (x == np.roll(x, 1)).sum() + np.bincount(x, minlength=3).max(),
            native=True,
        )

    assert terms(ring(100))["change"] == pytest.approx(terms(ring(10_000))["change"], rel=0.1)


@pytest.mark.parametrize(
    "algorithm",
    [ANNEAL, recipes.tabu_search(), recipes.genetic_algorithm(size=6)],
    ids=["annealing", "tabu", "genetic"],
)
def test_a_derived_run_is_the_plain_run(algorithm):
    u, v = np.random.default_rng(0).integers(0, 12, (2, 60))

    def run(native):
        broken = lambda x: {"sizes": np.bincount(x, W, 3) - 27, "first": x[0]}  # noqa: E731
        problem = Problem(integers(12, 3), lambda x: W[u] @ (x[u] == x[v]), violation=broken, native=native)
        return solve(problem, algorithm, evaluations=6000, seed=1)

    assert (derived := run(True)).native and derived.routes == {"cost": "derived", "violation": "derived"}
    assert path(derived) == path(run(False))


def test_a_record_is_saved_rightly_though_an_upper_level_has_moved_the_focus():
    u, v = np.random.default_rng(0).integers(0, 40, (2, 300))
    kicks = iterate_until(steps(2), sample(count=2), keep_best())
    algorithm = levels(
        generations(forever(), kicks, size=3), recipes.threshold_accepting(threshold=0, until=steps(9))
    )
    fast, slow = (
        solve(
            Problem(integers(40, 3), lambda x: (x[u] == x[v]).sum(), native=native),
            algorithm,
            evaluations=900,
            seed=1,
        )
        for native in (True, False)
    )
    assert fast.native and path(fast) == path(slow)


def test_a_delta_by_hand_wins_and_the_other_moves_are_derived():
    def problem(delta):
        return Problem(
            permutation(12),
            lambda x, d: d[x, np.roll(x, 1)].sum(),
            data=distances(12),
            deltas={"two_opt": delta},
            native=True,
        )

    check(problem(reversal_delta))
    with pytest.warns(RuntimeWarning, match="wrong delta in the neighborhood 'two_opt'"):
        solve(problem(lambda x, move, d: -1), ANNEAL, evaluations=500, seed=1, fuse=False)


@pytest.mark.parametrize("by_hand", ["deltas", "violation_deltas"])
def test_one_delta_by_hand_beside_a_derived_function(by_hand):
    deltas = {
        "deltas": lambda x, k: W[k] * (1 - 2 * x[k]),
        "violation_deltas": lambda x, k: max(x.sum() + 1 - 2 * x[k] - 4, 0) - max(x.sum() - 4, 0),
    }
    options = {"violation": lambda x: np.maximum(x.sum() - 4, 0), by_hand: {"flip": deltas[by_hand]}}
    fast, slow = (
        solve(
            Problem(bits(12), lambda x: W @ x, maximize=True, native=native, **options),
            ANNEAL,
            evaluations=5000,
            seed=1,
            check=not native,
        )
        for native in (True, False)
    )
    assert fast.native and fast.cost == 42 and path(fast) == path(slow)


def test_a_users_own_move_is_derived():
    def rotate(x, k):
        x[k : k + 3] = np.roll(x[k : k + 3], 1)

    moves = {"rotate": Neighborhood(size=10, move=lambda x, k: k, apply=rotate)}
    assert_follows_numpy(permutation(12), lambda x: np.abs(np.diff(x)).sum() + W @ x, neighborhoods=moves)
    own = Space(lambda rng: rng.floats(12), neighborhoods=moves, copy=np.copy)
    assert_follows_numpy(own, lambda x: W @ x**2)


def test_a_value_outside_the_space_is_left_to_the_function():
    """Released programs may mark a position with -1."""
    clear = Neighborhood(size=12, move=lambda x, k: k, apply=lambda x, k: x * (W != k + 1) - (W == k + 1))
    table = np.array([5, 3, -7])
    problem = Problem(integers(12, 2), lambda x: table[x].sum(), neighborhoods={"clear": clear}, native=True)
    assert solve(problem, recipes.iterative_improvement(), seed=1).cost == -84


def test_an_index_that_a_later_solution_takes_out_of_range_is_the_users_error():
    problem = Problem(bits(12), lambda x: -W[x.sum()], native=True)
    with pytest.raises(IndexError, match="index 12 is out of bounds") as caught:
        solve(problem, recipes.iterative_improvement(), seed=1)
    assert caught.value.result.cost == -12


@pytest.mark.parametrize("calls_before", [1, 13], ids=["at the start", "at a record"])
def test_a_model_that_is_not_its_function_gives_way_to_it(calls_before):
    class Drifting:
        calls = iter([0] * calls_before)

        def __getitem__(self, key):
            return next(self.calls, 100)

    extra = Drifting()
    problem = Problem(bits(12), lambda x: W @ x + extra[0], native=True)
    with pytest.warns(RuntimeWarning, match="derived, the cost is .* where Python gives"):
        result = solve(problem, ANNEAL, evaluations=3000, seed=1, fuse=False)
    assert result.cost == 100 and result.routes["cost"].startswith("Python: derived")


def test_no_run_meets_the_model_of_an_earlier_one(monkeypatch):
    class Tariff:
        fee = 0

    rows = np.random.default_rng(0).integers(1, 10, (300, 12))
    fee = lambda: Tariff.fee + int(os.environ["FEE"])  # noqa: E731
    problem = Problem(bits(12), lambda x: sum(r @ x for r in rows) + fee() * (x.sum() == 0), native=True)
    for Tariff.fee, variable, best in ((10**6, 0, rows.sum(0).min()), (0, 0, 0), (0, 7, 7)):
        monkeypatch.setenv("FEE", str(variable))
        result = solve(problem, recipes.steepest_descent(), start=np.zeros(12), fuse=False)
        assert (result.cost, result.routes["cost"]) == (best, "derived")


def test_a_masked_nan_that_is_cast_keeps_the_loop_compiled():
    prices = np.where(W % 5 > 0, W * 1.5, np.nan)
    cost = lambda x: np.where(W % 5 > 0, (prices * x).astype(int) - 2 * x, x).sum()  # noqa: E731
    result = solve(Problem(bits(12), cost, native=True), ANNEAL, evaluations=3000, seed=1)
    assert result.native and result.cost == -1


def test_a_result_is_feasible_by_the_users_own_rounding():
    weights = np.array([0.1, 0.2, 0.3, 0.7, 0.6, 1.1, 0.4, 0.9])
    for room in (0.6, 0.7, 1.2, 1.3, 2.3):
        problem = Problem(
            bits(8),
            lambda x: np.rint(10 * weights) @ x,
            maximize=True,
            violation=lambda x, room=room: np.cumsum(weights * x)[-1] - room + 0 * (weights @ x),
            native=True,
        )
        result = solve(problem, ANNEAL, evaluations=3000, seed=1, fuse=False)
        assert (
            result.feasible
            and np.cumsum(weights * result.solution)[-1] <= room
            and result.cost >= 10 * room - 1.5
        )


def test_tracing_changes_nothing_of_the_users():
    def cost(x, scratch):
        scratch[:] = x * W
        return scratch.sum()

    problem = Problem(bits(12), cost, data=np.zeros(12, int), native=True)
    evaluator, pricing, data = route_of(problem, "compiled: cost (test_routes.py, line")
    assert evaluator.measure(np.ones(12, np.int64), pricing, data)[0] == 78 and type(W) is np.ndarray


def test_a_model_that_is_too_large_runs_in_full_within_the_limit(monkeypatch):
    monkeypatch.setattr(graph, "MOST_BYTES", 2**24)

    def cost(x):
        return (x[:, None] == x).sum()

    route_of(Problem(integers(9, 3), cost, native=True), "derived")
    from lsdsl.evaluators import deriving

    problem = Problem(integers(3000, 3), cost, native=True)
    tracemalloc.start()
    found = deriving.derivation_of(
        problem._definition, {"cost": problem._definition.cost}, np.zeros(3000, np.int64), None
    )
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2**24 and "more than 16 MB" in str(found.obstacles["cost"])


def test_a_long_recurrence_in_python_loops_is_compiled_as_it_is():
    def makespan(x, times):
        ends = np.zeros(5)
        for job in x:
            for machine in range(5):
                ends[machine] = (
                    max(ends[machine], ends[machine - 1] if machine else 0.0) + times[machine, job]
                )
        return ends[-1]

    problem = Problem(permutation(40), makespan, data=distances(40), native=True)
    route_of(problem, "compiled: a move changes so much")
    assert solve(problem, ANNEAL, evaluations=100).native


def test_new_data_of_another_size_compiles_nothing(forbid_compiling):
    def run(n, k):
        data = {"use": np.random.default_rng(n).integers(1, 9, (k, n))}
        over = lambda x, data: np.bincount(x, data["use"][x, np.arange(n)], k) - 4 * n / k  # noqa: E731
        cost = lambda x, data: (x * data["use"][0]).sum()  # noqa: E731
        assert solve(
            Problem(integers(n, k), cost, violation=over, data=data, native=True), ANNEAL, evaluations=300
        ).native

    run(30, 4)
    forbid_compiling()
    run(900, 7)


def test_a_loop_over_narrow_integers_wraps_as_numpy_does_and_stays_one_sum():
    def cost(x, table):
        total = 0
        for k in range(len(x)):
            total += table[x[k]]
        return total

    with np.errstate(over="ignore"):
        assert_follows_numpy(integers(12, 3), cost, data=np.array([200, 250, 90], np.uint8))
    short = Problem(integers(4000, 3), cost, data=np.array([200, 250, 90], np.int32), native=True)
    assert terms(short)["change"] < 10


def test_explain(monkeypatch):
    monkeypatch.setattr("lsdsl.run.explain.Options", functools.partial(Options, fuse=False))
    problem = Problem(bits(12), lambda x: W @ x, violation=lambda x: x[0] if x[1] else 0, native=True)
    lines = explain(problem).splitlines()
    assert lines[0] == "cost: derived" and lines[2].startswith("move 'flip': in full, ")
    assert "compiled: <lambda> (test_routes.py" in lines[1] and "branches" in lines[1]
    assert "move 'flip': derived, 4 of 12 terms, " in explain(Problem(bits(12), lambda x: W @ x, native=True))
    assert "move 'two_opt': by hand, " in explain(routing(9))


def test_a_slow_plain_run_mentions_native_once(monkeypatch, caplog):
    monkeypatch.setattr(clock.silenced, "is_set", lambda: False)
    clock.mention_native.cache_clear()
    with caplog.at_level(logging.WARNING, "lsdsl"):
        solve(Problem(bits(12), sum), ANNEAL, evaluations=100)
        assert not caplog.records
        monkeypatch.setattr("lsdsl.run.session._SLOW_SECONDS", 0.0)
        for _ in range(2):
            solve(Problem(bits(12), sum), ANNEAL, evaluations=100)
    assert ["native=True" in record.message for record in caplog.records] == [True]
