"""The children of two schedules, and how far those are apart."""

from collections.abc import Sequence

import numpy as np

from lsdsl.base.ordering import rising_order
from lsdsl.base.rng import Random
from lsdsl.scheduling.arranging import (
    THRIFT,
    Schedule,
    attempt,
    options_of,
    or_fallback,
    require_fit,
    schedule_of,
)
from lsdsl.scheduling.plan import (
    new_plan,
)
from lsdsl.scheduling.shop import (
    AFTER,
    BEFORE,
    RANKED,
    Shop,
    at,
    task_count,
)
from lsdsl.spaces.arrays import Array


def _child(keys: Array, machine: Array, shop: Shop) -> Schedule:
    attempt(plan := new_plan(False, shop), keys, options_of(machine, shop), THRIFT, shop)
    or_fallback(plan, shop)
    return schedule_of(plan, shop)


def by_job(parents: Sequence[Schedule], rng: Random, shop: Shop) -> Schedule:
    """Each chain of tasks keeps the times and the machines that it has in one parent."""
    n = task_count(shop)
    keys, machine, donors = np.empty(n, np.float64), np.empty(n, np.int64), np.empty(n, np.int64)
    for parent in parents:
        require_fit(parent, shop)
    for rank in range(n):
        x = at(shop.tasks, RANKED, rank)
        before = at(shop.tasks, BEFORE, x)
        is_linked = before != n and at(shop.tasks, AFTER, before) == x
        donors[x] = donors[before] if is_linked else rng.integers(len(parents))
        keys[x], machine[x] = parents[donors[x]].start[x], parents[donors[x]].machine[x]
    return _child(keys, machine, shop)


def by_time(parents: Sequence[Schedule], rng: Random, shop: Shop) -> Schedule:
    """One parent's schedule is cut in three. The middle, or both ends, take their order from another."""
    first = rng.integers(len(parents))
    own, other = parents[first], parents[(first + 1 + rng.integers(len(parents) - 1)) % len(parents)]
    require_fit(own, shop)
    require_fit(other, shop)
    n, keeps_middle = task_count(shop), rng.random() < 0.5
    one = own.start[rng.integers(n)]
    two = own.start[rng.integers(n)]
    span = 1.0 + max(own.start.max(), other.start.max())
    keys, machine = np.empty(n, np.float64), np.empty(n, np.int64)
    for x in range(n):
        part = int(own.start[x] >= one) + int(own.start[x] >= two)
        donor = own if (part == 1) == keeps_middle else other
        keys[x], machine[x] = part * span + donor.start[x], donor.machine[x]
    return _child(keys, machine, shop)


def between(one: Schedule, other: Schedule, share: float, rng: Random, shop: Shop) -> Schedule:
    """Each task goes about that share of its way, and changes its machine with that chance."""
    require_fit(one, shop)
    require_fit(other, shop)
    n, spread = task_count(shop), min(share, 1 - share)
    keys, machine = np.empty(n, np.float64), one.machine.copy()
    for x in range(n):
        own = share + spread * (2 * rng.random() - 1)
        keys[x] = (1 - own) * one.start[x] + own * other.start[x]
        machine[x] = other.machine[x] if rng.random() < share else machine[x]
    return _child(keys, machine, shop)


def distance(one: Schedule, other: Schedule, shop: Shop) -> int:
    """The tasks on other machines, and how far the rest stand from their turns on their own."""
    require_fit(one, shop)
    require_fit(other, shop)
    n, total = task_count(shop), 0
    turns = np.zeros(n, np.int64)
    for sign, schedule in ((1, one), (-1, other)):
        taken = np.zeros(shop.machine_count + 1, np.int64)
        for x in rising_order(schedule.start):
            if one.machine[x] == other.machine[x]:
                machine = min(max(schedule.machine[x] + 1, 0), shop.machine_count)
                turns[x], taken[machine] = turns[x] + sign * taken[machine], taken[machine] + 1
    for x in range(n):
        total += abs(turns[x]) + 2 * int(one.machine[x] != other.machine[x])
    return total
