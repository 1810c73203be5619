"""Helpers that share short generations change nothing but the time, whatever becomes of them."""

import multiprocessing
import os
import signal
import sys
import time

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import compiles, path, python, rugged

import recipes
from lsdsl import Problem, bits, classify, solve
from lsdsl.run import spread, team
from lsdsl.template import for_all_clusters
from lsdsl.testing import algorithms, problems

pytestmark = pytest.mark.skipif(os.name != "posix", reason="helpers need POSIX")
PROBLEM, COST, _ = rugged("permutation", 10)
MEMETIC = recipes.genetic_local_search(size=6)


def with_team(problem, algorithm, forks=True, **options):
    """The result, and how many clusters came from two helpers, whom the run gives a start each generation."""
    others = set(multiprocessing.active_children())
    merged, post, merge = [], team.Team._post, team.Team._merged

    def at_once(spreader, level, clusters):
        if level.is_main:
            spreader._give_way_to_a_team(True)
        return for_all_clusters(spreader.search, level, clusters)

    def posting(own, members, clusters, cuts):
        def wait_until(is_done):
            patience = time.monotonic() + 60
            while not is_done() and all(p.is_alive() for p in own.processes) and time.monotonic() < patience:
                time.sleep(1e-4)

        wait_until(lambda: min(own.board.seen) >= 0)
        before = own.number
        post(own, members, clusters, cuts)
        wait_until(lambda: own.number == before or own.board.claims[len(cuts) - 2] == own.number)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(spread.Spreader, "iterate_all", at_once)
        patch.setattr(team.Team, "_post", posting)
        patch.setattr(team.Team, "_merged", lambda *given: merged.append(1) or merge(*given))
        for name, value in dict(_SECONDS_TO_FORK=-1, _SECONDS_TO_START=-1, _TRIAL_SECONDS=600).items():
            patch.setattr(team, name, value)
        patch.setattr(team, "cpu_count", lambda: 3)
        patch.setattr(team, "_may_fork", lambda *given: forks)
        result = solve(problem, algorithm, seed=1, workers=3, **options)
    assert not set(multiprocessing.active_children()) - others
    return path(result), len(merged)


@settings(max_examples=40)
@given(problems(), algorithms(max_levels=2), st.integers(1, 600), st.sampled_from([None, 10]))
def test_any_population_algorithm_gives_the_result_of_one_worker(problem, algorithm, budget, target):
    if classify(algorithm).levels[0].clusters > 1:
        options = {"evaluations": budget, "target": target}
        assert with_team(problem, algorithm, **options)[0] == path(
            solve(problem, algorithm, seed=1, **options)
        )


@pytest.mark.parametrize("forks", [True, False])
def test_helpers_follow_the_weights_of_constraints(forks):
    sizes, gains = np.random.default_rng(0).integers(1, 50, (2, 3, 40))
    problem = Problem(bits(40), lambda x: gains[0] @ x, violation=lambda x: sizes @ x - 200, maximize=True)
    shared, count = with_team(problem, recipes.genetic_algorithm(size=8), forks, evaluations=2500)
    assert count > 100 and shared == path(
        solve(problem, recipes.genetic_algorithm(size=8), seed=1, evaluations=2500)
    )


@pytest.mark.parametrize("fate", ["dies", "hangs", "raises"])
def test_what_a_helper_does_not_deliver_the_run_does(fate, monkeypatch):
    parent, calls = os.getpid(), []

    def cost(x):
        calls.extend([1] * (os.getpid() != parent))
        if len(calls) > 300:
            if fate == "raises":
                raise KeyError
            os.kill(os.getpid(), signal.SIGKILL) if fate == "dies" else time.sleep(600)
        return COST(x)

    monkeypatch.setattr(team, "_PATIENCE_SECONDS", 0.3)
    shared = with_team(Problem(PROBLEM.space, cost), MEMETIC, evaluations=8000)[0]
    assert shared == path(solve(PROBLEM, MEMETIC, seed=1, evaluations=8000))


PROGRAM = """
from lsdsl import recipes, solve
from lsdsl.problems import read
from lsdsl.run import spread, team
spread._FEWEST_BUSY, team._SECONDS_TO_FORK, team.cpu_count = 99, 0, lambda: 2
start = team.Team.start
team.Team.start = lambda own, packed, job: print("forked" if job else "started") or start(own, packed, job)
for workers in (1, 2):
    genetic = recipes.genetic_local_search()
    result = solve(read("jobshop:8x6"), genetic, evaluations=30_000, seed=1, workers=workers)
    print(result.cost, result.solution.tolist(), flush=True)
"""


@compiles("jobshop")
@pytest.mark.skipif(sys.platform != "linux", reason="only there are helpers forked")
def test_threads_that_wait_for_each_other_give_way_to_a_forked_helper():
    alone, how, shared = python("-W", "error", "-c", PROGRAM).stdout.splitlines()
    assert how == "forked" and alone == shared
