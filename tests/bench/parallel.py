"""Two workers beside one: python tests/bench/parallel.py"""

import time

from common import report

import recipes
from lsdsl import Problem, best_visited, bits, generations, solve, steps
from lsdsl.problems import read

SECONDS = 10


def a_millisecond(x):
    end = time.thread_time() + 0.001
    while time.thread_time() < end:
        pass
    return x.sum()


def speed_up(work, problem, algorithm):
    solve(problem, algorithm, seconds=1)  # compiles
    one, two = (solve(problem, algorithm, seconds=SECONDS, seed=1, workers=n) for n in (1, 2))
    ratio = (two.evaluations / two.seconds) / (one.evaluations / one.seconds)
    report(work, f"{ratio:.2f} times the evaluations per second", "at least 1.7", ratio >= 1.7)


if __name__ == "__main__":
    tabu = generations(steps(1), recipes.tabu_search(until=steps(5000)), create=best_visited())
    speed_up(
        "genetic local search, job shop",
        read("jobshop:15x15"),
        recipes.genetic_local_search(local_search=tabu),
    )
    slow = Problem(bits(100), a_millisecond)
    speed_up("genetic local search, Python cost of 1 ms", slow, recipes.genetic_local_search())
    speed_up("genetic algorithm, Python cost of 1 ms", slow, recipes.genetic_algorithm())
