"""A user's coroutine gives one run, compiled or not, and says which line keeps it in Python."""

import math

import numpy as np
import pytest
from coroutines import (
    back_to_the_best,
    bandit,
    calibrated,
    cooling_in_steps,
    every_other,
    fittest,
    fruitless,
    in_phases,
    reheating,
    sawtooth,
    side_by_side,
    step_counting,
)
from support import compiles, from_a_cell, path, routing

from lsdsl import (
    accept_threshold,
    boltzmann,
    generations,
    iterate_until,
    levels,
    reducer,
    sample,
    solve,
    steps,
)

NATIVE, PLAIN = routing(25, native=True), routing(25)
pytestmark = compiles("coroutines")


def walk(rule, count=3000):
    return iterate_until(steps(count), sample("two_opt"), rule)


def same_in_python(algorithm, **options):
    compiled = solve(NATIVE, algorithm, seed=3, **options)
    assert path(compiled) == path(solve(PLAIN, algorithm, seed=3, fuse=False, **options))
    return compiled


# Each kernel takes seconds to compile, so each holds several coroutines.
WRITTEN_BY_USERS = {
    "stop, proposer, creator": generations(
        steps(3),
        iterate_until(fruitless(60), bandit(("swap", "two_opt")), reheating(80.0)),
        create=every_other(),
    ),
    "yield from, arrays, scale": levels(
        iterate_until(steps(40), sample("kick"), calibrated()), walk(in_phases((30, 5.5, 90)), 60)
    ),
    "schedules": levels(
        iterate_until(steps(150), sample("kick"), accept_threshold(boltzmann(cooling_in_steps))),
        walk(accept_threshold(sawtooth(70)), 20),
    ),
    "populations": generations(
        steps(15), walk(step_counting(3), 8), size=5, clusters=side_by_side(), reduce=fittest()
    ),
}


@pytest.mark.parametrize("name", WRITTEN_BY_USERS)
def test_what_users_write_compiles_and_gives_the_run_of_python(name):
    result = same_in_python(WRITTEN_BY_USERS[name], evaluations=5000)
    assert result.native and not result.unfused_because


def test_a_rule_that_returns_to_an_earlier_candidate_is_compiled_on_copies():
    result = same_in_python(walk(back_to_the_best(7), 500))
    assert result.native and not result.unfused_because


CELL = """
import math
from lsdsl import reducer

@reducer
def rule(run, start, factor):
    level = start
    old, new = yield
    while True:
        level = level * factor
        is_lucky = math.exp(math.sqrt(level % 1000) - 30) > run.rng.random()
        old, new = yield new if new[0].cost < old[0].cost + 900 // level or is_lucky else old
"""


@pytest.fixture(scope="module")
def rule():
    return from_a_cell(CELL, "rule")


def test_new_parameter_values_compile_nothing_for_a_rule_from_a_notebook(rule, forbid_compiling):
    assert same_in_python(walk(rule(5, 1))).native
    forbid_compiling()
    result = same_in_python(walk(rule(999, 1), 2000))
    assert result.native and not result.unfused_because


def test_numbers_that_outgrow_64_bits_are_left_to_python(rule):
    result = same_in_python(walk(rule(1, 3), 300))
    assert not result.native and "line 10" in result.unfused_because


def test_an_error_is_the_one_that_python_raises(rule):
    with pytest.raises(ZeroDivisionError) as caught:
        solve(NATIVE, walk(rule(0, 1)), seed=1)
    assert caught.traceback[-1].lineno + 1 == 12


SEEN, COUNTS = [], np.zeros(1, np.int64)
BODY = """
@reducer
def rule(run):
    old, new = yield
    while True:
        {}
        old, new = yield new if new[0].cost < old[0].cost else old
"""


@pytest.mark.parametrize(
    "line",
    [
        "print(end='')",
        "SEEN.append(new[0].cost)",
        "COUNTS[0] += 1",
        "COUNTS.fill(1)",
        "tally = {old[0].cost: 1}",
        "rule.calls = 1",
        "note = f'{old[0].cost}'",
        "np.random.default_rng(0)",
    ],
)
def test_what_cannot_be_compiled_runs_in_python_and_its_line_is_named(line):
    rule = from_a_cell(BODY.format(line), "rule", reducer=reducer, SEEN=SEEN, COUNTS=COUNTS, np=np, math=math)
    SEEN.clear()
    result = same_in_python(walk(rule(), 50))
    assert not result.native and "rule" in result.unfused_because and "line 6" in result.unfused_because
    assert len(SEEN) == 100 * ("SEEN" in line)


def test_a_coroutine_without_source_runs_in_python():
    exec(BODY.format("pass"), scope := {"reducer": reducer})
    result = same_in_python(walk(scope["rule"](), 50))
    assert not result.native and "source" in result.unfused_because
