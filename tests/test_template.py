"""The template follows the paper step for step, fused or not."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from oracle import figure_1, figure_2
from support import Recorder, rugged

from lsdsl import (
    Problem,
    accept_threshold,
    bits,
    generations,
    iterate_until,
    keep_best,
    levels,
    local_optimum,
    replace,
    sample,
    scan,
    solve,
    steps,
    stopper,
)
from lsdsl.testing import algorithms, problems

SEEDS = st.integers(0, 1000)


def recorded(problem):
    """The same problem, and the list of the solutions that it is asked to cost."""
    recorder = Recorder(lambda x: problem._definition.cost(x, problem.data))
    return Problem(problem.space, recorder, maximize=problem.maximize), recorder.seen


@settings(max_examples=120)
@given(problems(max_size=5), algorithms(), SEEDS, st.booleans())
def test_random_expressions_follow_figures_2_and_3(problem, algorithm, seed, fuse):
    (ours, trace), (theirs, expected) = recorded(problem), recorded(problem)
    result, run = solve(ours, algorithm, seed=seed, fuse=fuse), figure_2(theirs, algorithm, seed)
    assert trace == expected
    assert result.evaluations == len(expected)
    assert result.solution.tolist() == run.best.solution.tolist()
    assert result.cost == (max if problem.maximize else min)(map(problem.evaluate, set(expected)))


@settings(max_examples=80)
@given(problems(max_size=5), algorithms(), SEEDS, st.integers(1, 150))
def test_a_budget_cuts_fused_and_unfused_runs_at_the_same_place(problem, algorithm, seed, budget):
    (one, trace), (other, expected) = recorded(problem), recorded(problem)
    fused = solve(one, algorithm, seed=seed, evaluations=budget)
    plain = solve(other, algorithm, seed=seed, evaluations=budget, fuse=False)
    assert trace == expected
    assert len(trace) == fused.evaluations <= budget
    assert (fused.cost, fused.stopped_by) == (plain.cost, plain.stopped_by)
    assert fused.solution.tolist() == plain.solution.tolist()


@pytest.mark.parametrize("fuse", [True, False])
@pytest.mark.parametrize("seed", range(5))
def test_descent_follows_figure_1(seed, fuse):
    _, cost, _ = rugged("bits", 12, seed)
    recorder, start = Recorder(cost), [seed % 2, 1, 0] * 4
    descent = iterate_until(local_optimum(), scan(), accept_threshold(0))
    solve(Problem(bits(12), recorder), descent, start=start, fuse=fuse)
    assert recorder.seen == figure_1(cost, start)


def test_a_lower_level_gets_q_as_its_population_and_starts_afresh():
    starts = []

    @stopper
    def spy(run):
        population = yield
        starts.append((len(population), run.loop.steps))
        yield False

    walk = iterate_until(steps(2), sample(), keep_best())
    above = iterate_until(steps(4), sample(count=3), keep_best())
    result = solve(Problem(bits(9), sum), levels(above, generations(spy(), walk)), seed=1)
    assert starts == [(3, 0)] * 4
    assert result.evaluations == 1 + 4 * (3 + 3 * 2)


def test_levels_nest_to_any_depth():
    step = iterate_until(steps(1), sample(), replace())
    assert solve(Problem(bits(9), sum), levels(*[step] * 60), seed=1).evaluations == 61


def test_initialize_improves_the_population_of_its_level_each_time_that_level_begins():
    def walk(count):
        return iterate_until(steps(count), sample(), replace())

    inner = levels(walk(2), initialize=levels(walk(10), initialize=walk(100)))
    assert solve(Problem(bits(9), sum), inner).evaluations == 1 + 112
    assert solve(Problem(bits(9), sum), levels(walk(3), inner)).evaluations == 1 + 3 * (1 + 112)
