"""`trace=True` against runs whose every step is known, and compiled against plain."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from support import Recorder, compiles, every_recipe, path, routing, rugged

import recipes
from lsdsl import (
    LsdslError,
    Problem,
    accept_threshold,
    acceptor,
    all_neighbors,
    bits,
    boltzmann,
    forever,
    geometric,
    iterate_until,
    permutation,
    replace,
    sample,
    solve,
    steps,
)
from lsdsl.plot import plot_trace


def frame_of(trace):
    return pytest.importorskip("pandas", reason="needs the dev extra").DataFrame(trace)


def assert_equal_frames(one, other):
    pytest.importorskip("pandas").testing.assert_frame_equal(one, other)


@pytest.mark.parametrize("fuse", [True, False])
def test_each_step_of_a_walk_by_thresholds(fuse):
    cost, thresholds = rugged("bits", 12)[1], np.linspace(60, 0, 200).tolist()
    recorder = Recorder(cost)
    algorithm = iterate_until(steps(200), sample(), accept_threshold(thresholds))
    trace = solve(Problem(bits(12), recorder), algorithm, seed=1, trace=True, fuse=fuse).trace
    costs = [cost(x) for x in recorder.seen]
    current, gains, rows = costs[0], 0, []
    for step, new in enumerate(costs[1:]):
        is_accepted, gains = new - current < thresholds[step], gains + (new < current)
        current = new if is_accepted else current
        rows.append(
            (step + 2, current, min(costs[: step + 2]), thresholds[step], is_accepted, step + 1, gains)
        )
    names = "evaluations", "cost", "best", "threshold", "accepted", "flip tries", "flip gains"
    assert [*zip(*(trace[name][:-1] for name in names), strict=True)] == rows


@every_recipe
def test_a_trace_changes_no_run_and_ends_in_its_result(recipe):
    problem = rugged("permutation", 7, maximize=True)[0]
    plain, traced = (
        solve(problem, recipe(), evaluations=400, seed=1, trace=trace) for trace in (False, True)
    )
    frame = frame_of(traced.trace)
    assert path(plain) == path(traced) and plain.trace is None and len(frame) > 1
    assert all(frame[name].is_monotonic_increasing for name in ("evaluations", "seconds", "best"))
    assert (frame.best.iloc[-1], frame.evaluations.iloc[-1]) == (traced.cost, traced.evaluations)
    assert frame.accepted.between(0, 1).all() and (frame.cost <= frame.best).all()
    assert 0 < frame.filter(like="tries").iloc[-1].sum() < traced.evaluations


def test_a_long_run_is_thinned_evenly_and_shows_the_temperature():
    algorithm = iterate_until(steps(5000), sample(), accept_threshold(boltzmann(geometric(300, 3))))
    frame = frame_of(solve(routing(20), algorithm, seed=1, trace=True).trace)[:-1]
    assert frame.evaluations.tolist() == [*range(17, 5002, 16)]
    assert np.allclose(frame.threshold, 300 * 0.01 ** (frame.evaluations / 5000), rtol=0.03)
    assert frame.accepted[:50].mean() > 0.3 > 0.05 > frame.accepted[-50:].mean()


def test_joined_neighborhoods_are_counted_apart():
    algorithm = iterate_until(steps(3), all_neighbors("swap", "insert", "two_opt"), replace())
    trace = solve(rugged("permutation", 6)[0], algorithm, seed=1, trace=True).trace
    sizes = [
        solve(
            rugged("permutation", 6)[0], iterate_until(steps(3), all_neighbors(name), replace()), seed=1
        ).evaluations
        - 1
        for name in ("swap", "insert", "two_opt")
    ]
    assert [trace[f"{name} tries"][-1] for name in ("swap", "insert", "two_opt")] == sizes


def test_a_kick_gains_through_the_descent_below_it():
    frame = frame_of(
        solve(routing(30), recipes.iterated_local_search(), evaluations=20_000, seed=1, trace=True).trace
    )[:-1]
    top = frame[frame.level == 0]
    assert {*frame.level} == {0, 1} and top["kick tries"].tolist() == [*range(1, len(top) + 1)]
    assert top["kick gains"].diff()[1:].tolist() == (top.cost.diff()[1:] < 0).tolist()
    assert top["kick gains"].iloc[-1] > 0


def test_there_is_no_best_cost_until_a_solution_is_feasible():
    problem = Problem(bits(20), lambda x: -x.sum(), violation=lambda x: x[:15])
    frame = frame_of(
        solve(problem, recipes.late_acceptance(), evaluations=900, seed=1, start=[1] * 20, trace=True).trace
    )
    assert frame.violation.iloc[0] > 5 and frame.best.iloc[-1] == -5
    assert frame.best[:5].isna().all() and frame.best[frame.violation.cummin() == 0].notna().all()


@acceptor
def leaves_compiled_code(run):
    """A sum beyond 64 bits sends the loop back to its start, in Python."""
    old, new = yield
    while True:
        old, new = yield new.cost - old.cost < run.note_threshold(2**62 + run.loop.steps * 2**53) % 97


@compiles("routing")
@pytest.mark.parametrize(
    "algorithm",
    [
        recipes.simulated_annealing(),
        recipes.iterated_local_search(),
        recipes.genetic_algorithm(),
        iterate_until(forever(), sample(), leaves_compiled_code()),
    ],
)
def test_compiled_loops_write_the_same_trace(algorithm):
    compiled, plain = (
        solve(routing(15, native=True), algorithm, evaluations=3000, seed=1, trace=True, fuse=fuse)
        for fuse in (True, False)
    )
    assert compiled.native == ("leaves" not in repr(algorithm))
    assert 0 <= compiled.history[-1].evaluations - plain.history[-1].evaluations <= 1
    one, other = (frame_of(run.trace).drop(columns="seconds") for run in (compiled, plain))
    assert_equal_frames(one, other)


def test_workers_count_their_tries():
    problem, options = rugged("bits", 12)[0], {"evaluations": 500, "seed": 1, "trace": True}
    with ThreadPoolExecutor(2) as pool:
        alone, shared = (
            solve(problem, recipes.genetic_algorithm(), executor=executor, **options).trace
            for executor in (None, pool)
        )
        apart = solve(problem, recipes.late_acceptance(), executor=pool, workers=2, **options).trace
    assert_equal_frames(*(frame_of(t).drop(columns="seconds") for t in (alone, shared)))
    assert len(apart["cost"]) > 200 and apart["flip tries"][-1] == 498


def test_the_plot_has_a_panel_for_each_thing_that_was_seen():
    pytest.importorskip("matplotlib", reason="needs the plot extra")
    problem = Problem(permutation(8), lambda x: x[0], violation=lambda x: x[1:] - x[:-1])
    figure = plot_trace(solve(problem, recipes.simulated_annealing(), evaluations=900, seed=1, trace=True))
    assert [axes.get_ylabel() for axes in figure.axes] == [
        "cost",
        "violation",
        "threshold",
        "accepted",
        "gains per try",
    ]
    bare = plot_trace(solve(routing(5), recipes.tabu_search(), evaluations=1, trace=True), by="seconds")
    assert [(axes.get_ylabel(), axes.get_xlabel()) for axes in bare.axes] == [("cost", "seconds")]
    assert figure._repr_png_() != bare._repr_png_()
    with pytest.raises(LsdslError, match="trace=True"):
        plot_trace(solve(problem, recipes.tabu_search(), evaluations=9))
