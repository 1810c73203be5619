"""Two workers beside one: python tests/bench/parallel.py [SECTION ...]"""

import json
import subprocess
import sys
import threading
import time

import numpy as np
from common import best_known, chosen, report

import recipes
from lsdsl import Problem, best_visited, bits, generations, solve, steps
from lsdsl.problems import read

SECONDS = 10


def a_millisecond(x):
    end = time.thread_time() + 0.001
    while time.thread_time() < end:
        pass
    return x.sum()


def runs(problem, algorithm, seconds):
    """The faster of two turns, with one worker and with two."""
    solve(problem, algorithm, seconds=0.1, workers=2)  # compiles
    results = [solve(problem, algorithm, seconds=seconds, seed=1, workers=n) for n in (1, 2, 1, 2)]
    return max(results[::2], key=rate_of), max(results[1::2], key=rate_of)


def rate_of(result):
    return result.evaluations / result.seconds


def ratio_of(one, two):
    return rate_of(two) / rate_of(one)


def report_speed_up(work, ratio):
    report(work, f"{ratio:.2f} times the evaluations per second", "at least 1.7", ratio >= 1.7)


def command_line():
    def rate(workers):
        options = f"--algorithm genetic_local_search --json --seed 1 --workers {workers}".split()
        command = [sys.executable, "-m", "lsdsl", "solve", best_known()["ta21"][0], *options]
        result = json.loads(subprocess.check_output(command))
        return result["evaluations"] / result["seconds"]

    one, two = np.max([[rate(1), rate(2)] for _ in range(2)], axis=0)
    report_speed_up("`lsdsl solve ta21 --algorithm genetic_local_search`", two / one)


def budgets():
    """The fastest of five turns. Under a count, all of them must give one result."""
    problem, genetic, count = read("jobshop:20x15"), recipes.genetic_local_search(), 10**6
    solve(problem, genetic, evaluations=2000, workers=2)

    def ratio(**budget):
        results = [solve(problem, genetic, seed=1, workers=n, **budget) for n in (1, 2) * 5]
        assert "seconds" in budget or len({result.solution.tobytes() for result in results}) == 1
        return ratio_of(max(results[::2], key=rate_of), max(results[1::2], key=rate_of))

    work = "`genetic_local_search()` on a job shop of 20 by 15"
    report_speed_up(f"{work}, `evaluations={count:_}`", ratio(evaluations=count))
    report_speed_up(f"{work}, `seconds={SECONDS}`", ratio(seconds=SECONDS))
    threading.Thread(target=(done := threading.Event()).wait).start()
    report_speed_up("under that count, in a program with a second thread", ratio(evaluations=count))
    done.set()


def long_tasks():
    tabu = generations(steps(1), recipes.tabu_search(until=steps(5000)), create=best_visited())
    slow = Problem(bits(100), a_millisecond)
    for work, problem, algorithm in (
        (
            "genetic tabu search, job shop",
            read("jobshop:15x15"),
            recipes.genetic_local_search(local_search=tabu),
        ),
        ("genetic local search, Python cost of 1 ms", slow, recipes.genetic_local_search()),
        ("genetic algorithm, Python cost of 1 ms", slow, recipes.genetic_algorithm()),
    ):
        report_speed_up(work, ratio_of(*runs(problem, algorithm, SECONDS)))


def every_recipe():
    weights = np.random.default_rng(0).integers(-99, 100, (60, 60))
    plain = Problem(bits(60), lambda x: int(x @ weights @ x))
    for kind, problem in (("a job shop", read("jobshop:15x15")), ("a cheap Python cost", plain)):
        ratios, delays = {}, []
        for name in (name for name in recipes.__all__ if name != "default_algorithm"):
            one, two = runs(problem, getattr(recipes, name)(), 3)
            if one.stopped_by == "algorithm":  # two workers then make two searches
                delays.append(1000 * (two.seconds - one.seconds * two.evaluations / one.evaluations))
            else:
                ratios[name] = ratio_of(one, two)
            print(f"{kind}, {name}: {ratio_of(one, two):.2f}", file=sys.stderr)
        report(
            f"recipes that end by themselves, {kind}",
            f"up to {max(delays):.1f} ms later",
            "0",
            max(delays) <= 0,
        )
        worst, median = min(ratios, key=ratios.get), np.median([*ratios.values()])
        figure = f"median {median:.2f}, lowest {ratios[worst]:.2f} (`{worst}`)"
        report(f"all other recipes, {kind}", figure, "at least 1", ratios[worst] >= 1)


if __name__ == "__main__":
    for section in chosen(
        {each.__name__: each for each in (command_line, budgets, long_tasks, every_recipe)}
    ):
        section()
