"""A month's roster for a ward, in three steps of speed: python docs/examples/roster.py [EVALUATIONS]"""

import sys

import numpy as np

import recipes
from lsdsl import Problem, integers, solve

STAFF, DAYS = 12, 28
OFF, EARLY, LATE, NIGHT = range(4)
NEEDED = np.array([0, 3, 3, 2])
# How much each person dislikes each shift on each day.
DISLIKE = np.random.default_rng(1).integers(1, 10, (STAFF * DAYS, 4)) * (NEEDED > 0)


def cost(roster, dislike):
    total = 0
    for cell in range(STAFF * DAYS):
        total += dislike[cell, roster[cell]]
    return total


def too_soon(shift, following):
    """A shift may not begin earlier than that of the day before."""
    return int(OFF < following < shift)


def on_duty(roster, day, shift):
    count = 0
    for person in range(STAFF):
        count += int(roster[person * DAYS + day] == shift)
    return count


def violation(roster):
    broken = 0
    for day in range(DAYS):
        for shift in range(EARLY, NIGHT + 1):
            broken += max(NEEDED[shift] - on_duty(roster, day, shift), 0)
    for cell in range(STAFF * DAYS):
        if cell % DAYS:
            broken += too_soon(roster[cell - 1], roster[cell])
    return broken


def cost_delta(roster, move, dislike):
    cell, shift = move
    return dislike[cell, shift] - dislike[cell, roster[cell]]


def violation_delta(roster, move):
    cell, new = move
    old, day = roster[cell], cell % DAYS
    change = int(on_duty(roster, day, old) <= NEEDED[old]) - int(on_duty(roster, day, new) < NEEDED[new])
    if day > 0:
        change += too_soon(roster[cell - 1], new) - too_soon(roster[cell - 1], old)
    if day < DAYS - 1:
        change += too_soon(new, roster[cell + 1]) - too_soon(old, roster[cell + 1])
    return change


SPACE = integers(STAFF * DAYS, 4)
RULES = {"data": DISLIKE, "violation": violation}
DELTAS = {"deltas": {"change": cost_delta}, "violation_deltas": {"change": violation_delta}}
plain = Problem(SPACE, cost, **RULES)
with_deltas = Problem(SPACE, cost, **RULES, **DELTAS)
compiled = Problem(SPACE, cost, **RULES, **DELTAS, native=True)

if __name__ == "__main__":
    budget = {"evaluations": int(sys.argv[1])} if sys.argv[1:] else {"seconds": 5}
    for name, problem in (("cost function", plain), ("deltas", with_deltas), ("native", compiled)):
        result = solve(problem, recipes.simulated_annealing(), seed=1, **budget)
        rate = result.evaluations / result.seconds
        print(f"{name}: cost {result.cost}, feasible {result.feasible}, {rate:,.0f} evaluations/s")
