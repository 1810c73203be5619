"""Schedules from nothing: a greedy start, and the made-up ones of a survey."""

import numpy as np

from lsdsl.base.marks import out_of_line
from lsdsl.base.rng import Random
from lsdsl.scheduling.arranging import THRIFT, Schedule, attempt, highest_beside, or_fallback, schedule_of
from lsdsl.scheduling.gaps import UNDECIDED
from lsdsl.scheduling.plan import (
    END,
    LENGTH,
    START,
    Plan,
    choose,
    in_job,
    new_plan,
    time_of,
)
from lsdsl.scheduling.shop import (
    AFTER,
    BEFORE,
    OPTIONS,
    RANKED,
    Shop,
    at,
    is_pinned,
    option_count,
    task_count,
)
from lsdsl.spaces.arrays import Array

_MOST_NOISE = 0.6


@out_of_line
def latest_starts(noise: float, rng: Random, shop: Shop) -> Array:
    """By the precedences and the due dates alone, with each length off by up to that share."""
    n = task_count(shop)
    tails, lengths, horizon = np.full(n + 1, -np.inf, np.float64), np.empty(n, np.float64), 0.0
    for x in range(n):
        lengths[x] = shop.lengths[at(shop.tasks, OPTIONS, x) : at(shop.tasks, OPTIONS, x + 1)].min()
        horizon = max(horizon, 0.0 if shop.survey.due[x] >= shop.never else float(shop.survey.due[x]))
    if shop.pinned is not None:
        horizon += 2 * lengths.sum() + shop.pinned.start.max()  # what a pinned task waits for goes first
    for rank in range(n - 1, -1, -1):
        x = at(shop.tasks, RANKED, rank)
        rest = max(highest_beside(tails, AFTER, x, shop), -min(float(shop.survey.due[x]), horizon))
        tails[x] = rest + lengths[x] * (1 + noise * (2 * rng.random() - 1))
        if shop.pinned is not None and is_pinned(x, shop):
            tails[x] = max(tails[x], -float(shop.pinned.start[x]))
    keys = np.empty(n, np.float64)
    for x in range(n):
        keys[x] = -tails[x]
    return keys


def first_try(rng: Random, shop: Shop) -> Plan:
    """It may be STUCK."""
    plan, keys = new_plan(False, shop), latest_starts(_MOST_NOISE * rng.random(), rng, shop)
    attempt(plan, keys, np.full(len(keys), UNDECIDED, np.int64), 2 * THRIFT * rng.random(), shop)
    return plan


def start(rng: Random, shop: Shop) -> Schedule:
    or_fallback(plan := first_try(rng, shop), shop)
    return schedule_of(plan, shop)


@out_of_line
def unhindered(delay: float, rng: Random, shop: Shop) -> Schedule:
    """It keeps only the precedences and the releases. Each task has any machine, and waits up to `delay`."""
    plan = new_plan(False, shop)
    for rank in range(task_count(shop)):
        x = at(shop.tasks, RANKED, rank)
        choose(plan, x, at(shop.tasks, OPTIONS, x) + rng.integers(option_count(x, shop)), shop)
        plan.times[START, x] = in_job(plan, BEFORE, x, shop) + int(delay * rng.random())
        plan.times[END, x] = time_of(plan, START, x) + time_of(plan, LENGTH, x)
    return schedule_of(plan, shop)
