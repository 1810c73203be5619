"""The tutorial's roster, in plain Python and derived: python docs/examples/roster.py [EVALUATIONS]"""

import sys

import numpy as np

from lsdsl import Problem, integers, recipes, solve

STAFF, DAYS = 12, 28
OFF, EARLY, LATE, NIGHT = SHIFTS = np.arange(4)
NEEDED = np.array([0, 3, 3, 2])
DISLIKE = np.random.default_rng(1).integers(1, 10, (STAFF, DAYS, 4)) * (SHIFTS != OFF)


def cost(roster):
    return np.take_along_axis(DISLIKE, roster[:, :, None], axis=2).sum()


def broken(roster):
    on_duty = (roster[:, :, None] == SHIFTS).sum(axis=0)
    today, tomorrow = roster[:, :-1], roster[:, 1:]
    return {
        "cover": NEEDED - on_duty,
        "rest": (tomorrow != OFF) & (tomorrow < today),
        "days": (roster != OFF).sum(axis=1) - 20,
    }


if __name__ == "__main__":
    budget = {"evaluations": int(sys.argv[1])} if sys.argv[1:] else {"seconds": 5}
    for native in (False, True):
        problem = Problem(integers((STAFF, DAYS), 4), cost, violation=broken, native=native)
        result = solve(problem, recipes.simulated_annealing(), seed=1, **budget)
        rate = result.evaluations / result.seconds
        print(f"native={native}: cost {result.cost}, feasible {result.feasible}, {rate:,.0f} evaluations/s")
