"""Within a larger program: beside other threads, and in a pool's worker."""

import multiprocessing
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

from support import ROOT

import recipes
from lsdsl import Problem, bits, search, solve
from lsdsl.base import clock
from lsdsl.base.quiet import without_warnings


def test_a_thread_that_ignores_warnings_leaves_those_of_the_others():
    """They end in the order in which they began, which makes `catch_warnings` restore the wrong filters."""
    before, first, second = list(warnings.filters), without_warnings(), without_warnings()
    with ThreadPoolExecutor(1) as one, ThreadPoolExecutor(1) as other:
        one.submit(first.__enter__).result()
        other.submit(second.__enter__).result()
        with warnings.catch_warnings(record=True) as shown:
            warnings.simplefilter("always", append=True)
            one.submit(warnings.warn, "a library's").result()
            warnings.warn("the application's", stacklevel=1)
        one.submit(first.__exit__, None, None, None).result()
        other.submit(second.__exit__, None, None, None).result()
    assert [str(warning.message) for warning in shown] == ["the application's"] and warnings.filters == before


def test_only_the_command_line_swaps_the_filters():
    swapping = [file.name for file in (ROOT / "lsdsl").rglob("*.py") if "catch_warnings(" in file.read_text()]
    assert swapping == ["main.py"]


def test_a_run_that_waits_for_the_compiler_stops_no_other_clock():
    has_stopped, may_go_on = threading.Event(), threading.Event()

    def waiting(x):
        with clock.uncharged():
            has_stopped.set()
            assert may_go_on.wait(60)
        return 0

    with ThreadPoolExecutor(1) as thread:
        waited = thread.submit(solve, Problem(bits(3), waiting), recipes.multistart(), evaluations=1)
        assert has_stopped.wait(60)
        other = solve(Problem(bits(20), sum), recipes.multistart(), seconds=0.3, evaluations=10**6)
        may_go_on.set()
    assert other.stopped_by == "seconds" and waited.result().seconds < other.seconds


def test_a_search_keeps_its_clock_from_thread_to_thread():
    events = search(Problem(bits(20), sum), recipes.multistart(), evaluations=200, seed=1, fuse=False)
    times = []
    for _ in range(4):
        with ThreadPoolExecutor(1) as thread:
            times.append(thread.submit(next, events).result().seconds)
    assert 0 < times[0] < times[1] < times[2] < times[3]


def with_two_workers():
    result = solve(Problem(bits(20), sum), recipes.simulated_annealing(), evaluations=6000, seed=1, workers=2)
    return result.cost, multiprocessing.current_process().daemon


def test_workers_inside_a_pool():
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        assert pool.apply_async(with_two_workers).get(120) == (0, True)
