"""Where machine arithmetic and Python's part ways, a compiled coroutine still gives Python's run."""

import signal
import subprocess
import sys
import time

import numpy as np
import pytest
from support import compiles, from_a_cell, path

from lsdsl import (
    Problem,
    accept_threshold,
    acceptor,
    bits,
    forever,
    iterate_until,
    sample,
    solve,
    steps,
    stopper,
)

pytestmark = compiles("meaning")
PROBLEM = Problem(bits(12), lambda x: x.sum(), native=True)
# Each with its value for n = 1, and whether compiled code gets there itself.
LIMITS = {
    "5 + (1000 >> 67 * n)": (5, True),
    "5 + (abs(-(2**62) * n - 2**62) > 0)": (6, False),
    "5 + ~(n > 0)": (3, True),
    "5 + (round(2.675 * n, 2) < 2.675)": (6, False),
    "round(6.449 * n, 1) * 10": (64, True),
    "5 + (0.5 if n > 100 else 2**53 + n) % 2": (6, False),
    "5 + (0.5 if n > 100 else 6 + n) // 2 % 2": (6, True),
    "5 + (2**53 + n > 2.0**53)": (6, False),
    "len(LADDER[n:] * 2)": (4, True),
    "5 + (sum([0.1 * n] * 10) == 1)": (5 + (sys.version_info >= (3, 12)), True),
    '5 + (float("inf") > pow(n + 1, 3))': (6, True),
    "descending(n)": (5, True),
    "shared_tuple(n)": (2, True),
    "shared_list(n)": (3, True),
    "5 + ((np.ones(2)[0] > 0) + (np.ones(2)[n] > 0))": (6, False),
    "5 + ((n > 0) + (n > -1))": (7, True),
    "math.gcd(12 * n, 18) + np.cumsum(np.arange(4))[-1]": (12, True),
}
HELPERS = """
import math, numpy as np
LADDER = [3, 5, 8]
def descending(n):
    items = [n, 5, 2]
    items.sort(reverse=True)
    return items[0]
def shared_tuple(n):
    first = second = tuple([n, 2])
    second += tuple([n])
    return len(first)
def shared_list(n):
    first = second = [n, 2]
    second += [n]
    return len(first)
"""


@stopper
def after(run, limit_of, n):
    limit = limit_of(n)
    while True:
        yield run.loop.steps >= limit


@pytest.mark.parametrize("text", LIMITS)
def test_a_number_is_pythons(text):
    limit_of = from_a_cell(f"{HELPERS}def limit(n):\n    return {text}\n", "limit")
    result = solve(PROBLEM, iterate_until(after(limit_of, 1), sample(), accept_threshold(0)), seed=1)
    assert (result.evaluations - 1, result.native) == LIMITS[text]
    assert result.native or "line 17" in result.unfused_because


@acceptor
def forgetful(run, warm_up):
    old, new = yield
    if warm_up > 0:
        slack = 3
    while True:
        old, new = yield new.cost - old.cost < slack


def test_a_local_that_is_not_set_is_pythons_error():
    assert solve(PROBLEM, iterate_until(steps(9), sample(), forgetful(1)), seed=1).native
    with pytest.raises(UnboundLocalError, match="slack"):
        solve(PROBLEM, iterate_until(steps(9), sample(), forgetful(0)), seed=1)


@acceptor
def no_more_ones(run):
    old, new = yield
    while True:
        old, new = yield new.solution.sum() <= old.solution.sum()


def test_an_acceptor_sees_the_neighbors_own_solution():
    algorithm, options = iterate_until(forever(), sample(), no_more_ones()), {"start": np.ones(12), "seed": 1}
    compiled, plain = (
        solve(PROBLEM, algorithm, evaluations=99, fuse=fuse, **options) for fuse in (True, False)
    )
    assert compiled.native and path(compiled) == path(plain) and compiled.cost == 0


ENDLESS = """
import signal, sys
from lsdsl import *

def spin(stride):
    turn = 1
    while turn % 4:
        turn = (turn + stride) % 1000
    return False

@stopper
def spinning(run, stride):
    while True:
        yield spin(stride)

def cost(x, stride):
    return x.sum() + spin(stride if x[0] < 9 and x.sum() < 5 else 1)

def for_numba(x, stride):
    return len({0: stride}) + cost(x, stride)

signal.signal(signal.SIGINT, signal.default_int_handler)
for place in ("coroutine", "cost", "numba"):
    for stride in (1, 2):
        function, data = for_numba if place == "numba" else cost, 1 if place == "coroutine" else stride
        problem = Problem(bits(40), function, data=data, native="compiled")
        stopper = spinning(stride if place == "coroutine" else 1)
        algorithm = iterate_until(stopper, sample(), accept_threshold(0))
        print(place, stride, flush=True)
        result = solve(problem, algorithm, evaluations=2000, seed=1, start=[1] * 40)
        print(result.stopped_by, flush=True)
"""


def test_ctrl_c_ends_a_coroutine_or_a_cost_that_never_would(tmp_path):
    (file := tmp_path / "endless.py").write_text(ENDLESS)
    said = []
    with subprocess.Popen([sys.executable, file], stdout=subprocess.PIPE, text=True) as child:
        try:
            for line in child.stdout:
                said.append(line.strip())
                if line.endswith("2\n"):
                    time.sleep(1)
                    child.send_signal(signal.SIGINT)
        finally:
            child.kill()
    assert said[1::2] == ["evaluations", "interrupt"] * 3
