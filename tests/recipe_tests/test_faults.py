"""Faults known from other libraries, ruled out for every recipe."""

import random
import signal
import threading

import numpy as np
import pytest
from support import Recorder, distances, every_recipe, reversal_delta, routing, rugged, tour_length

from lsdsl import (
    LsdslError,
    Neighborhood,
    Problem,
    Space,
    bits,
    integers,
    iterate_until,
    permutation,
    replace,
    sample,
    solve,
    steps,
)


@every_recipe
@pytest.mark.parametrize("n", [1, 2, 3])
@pytest.mark.parametrize("kind", ["bits", "integers", "permutation"])
def test_tiny_spaces(recipe, kind, n):
    space = {"bits": bits(n), "integers": integers(n, n), "permutation": permutation(n)}[kind]
    problem = Problem(space, lambda x: int(x @ np.arange(1, n + 1)))
    optimum = sum((n - 1 - i) * (i + 1) for i in range(n)) if kind == "permutation" else 0
    assert solve(problem, recipe(), evaluations=400, seed=1).cost == optimum


@every_recipe
def test_equal_costs_and_an_empty_neighborhood(recipe):
    assert solve(Problem(permutation(5), lambda x: 7), recipe(), evaluations=300, seed=1).cost == 7
    nothing = Neighborhood(size=0, move=lambda x, k: k, apply=lambda x, k: x)
    stuck = Problem(
        Space(lambda rng: 3, crossovers={"first": lambda parents, rng: parents[0]}),
        abs,
        neighborhoods={"none": nothing},
    )
    assert solve(stuck, recipe(), evaluations=300, seed=1).cost == 3


@every_recipe
def test_the_scale_of_the_costs_does_not_matter(recipe):
    _, cost, _ = rugged("permutation", 9)
    # Powers of two near 1e-9 and 1e12, so that not even rounding differs.
    changes = [lambda c: c, lambda c: c * 2.0**-30, lambda c: c * 2**40, lambda c: c - 10**6]
    runs = [
        solve(Problem(permutation(9), lambda x, f=f: f(cost(x))), recipe(), evaluations=700, seed=1)
        for f in changes
    ]
    assert len({tuple(run.solution) for run in runs}) == 1


@pytest.fixture
def ticking(monkeypatch):
    """A clock that only the cost function moves."""
    time = [0.0]
    for module in ("base.clock", "engine.search", "fusion.kernel", "fusion.fused_search"):
        monkeypatch.setattr(f"lsdsl.{module}.perf_counter", lambda: time[0])
    return time


@every_recipe
@pytest.mark.parametrize("quick_calls", [0, 600])
def test_a_slow_cost_neither_overruns_the_time_nor_is_cut_short(recipe, quick_calls, ticking):
    _, cost, _ = rugged("permutation", 30)

    def slow(x):
        ticking[0] += 0.25 if len(recorder.seen) > quick_calls else 1e-6
        return cost(x)

    recorder = Recorder(slow)
    result = solve(Problem(permutation(30), recorder), recipe(), seconds=2, seed=1)
    assert result.stopped_by == "seconds" and 2 <= ticking[0] <= 2.26


@every_recipe
def test_many_short_inner_loops_do_not_overrun_the_time(recipe, ticking):
    def delta(tour, move, d):
        ticking[0] += 1e-7  # so quick that a whole inner loop fits into one chunk
        return reversal_delta(tour, move, d)

    def length(tour, d):
        ticking[0] += 1e-5
        return tour_length(tour, d)

    problem = Problem(permutation(8), length, data=distances(8), deltas={"two_opt": delta})
    options = (
        {"walk": iterate_until(steps(3), sample(), replace())} if "walk" in recipe.__kwdefaults__ else {}
    )
    result = solve(problem, recipe(**options), seconds=0.001, evaluations=50_000, seed=1)
    assert result.stopped_by != "evaluations" and ticking[0] < 0.00105


@every_recipe
def test_a_run_changes_nothing_and_can_be_repeated_in_another_thread(recipe):
    problem, algorithm, start = routing(10), recipe(), np.arange(10)

    def world():
        return (
            problem.data.tobytes(),
            start.tobytes(),
            random.getstate(),
            np.random.get_state()[1].tobytes(),
            signal.getsignal(signal.SIGINT),
            signal.getsignal(signal.SIGTERM),
        )

    def run():
        results.append(solve(problem, algorithm, evaluations=500, seed=4, start=start))

    before, results = world(), []
    run()
    thread = threading.Thread(target=run)
    thread.start()
    thread.join()
    first, second = results
    assert world() == before
    assert (first.solution.tolist(), first.evaluations) == (second.solution.tolist(), second.evaluations)


@every_recipe
@pytest.mark.parametrize("trouble", [KeyboardInterrupt, ZeroDivisionError])
def test_the_best_survives_an_exception_or_ctrl_c(recipe, trouble):
    _, cost, _ = rugged("permutation", 16)

    def failing(x):
        if len(recorder.seen) > 250:
            raise trouble
        return cost(x)

    recorder = Recorder(failing)
    try:
        result = solve(Problem(permutation(16), recorder), recipe(), seconds=60, seed=1)
    except ZeroDivisionError as error:
        result = error.result
    assert result.stopped_by == ("interrupt" if trouble is KeyboardInterrupt else "error")
    assert result.cost == cost(result.solution) == min(map(cost, recorder.seen[:250]))


@every_recipe
def test_the_result_is_no_worse_than_the_start(recipe):
    needle = Problem(bits(30), lambda x: -1 if x.all() else int(x.sum()))
    assert solve(needle, recipe(), evaluations=300, seed=1, start=[1] * 30).cost == -1


@pytest.mark.parametrize(
    ("start", "reason"),
    [
        ([0, 1], "length is 2, not 3"),
        ([0, 1, 1], "1 is repeated and 2 is missing"),
        ([0, 1, 3], "position 2 holds 3"),
        ([0, 1.5, 2], "holds 1.5"),
        ("abc", "sequence of 3"),
    ],
)
def test_an_invalid_start_is_refused(start, reason):
    with pytest.raises(LsdslError, match=reason):
        solve(Problem(permutation(3), sum), iterate_until(steps(1), sample(), replace()), start=start)
