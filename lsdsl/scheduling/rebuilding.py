"""Freeing some tasks, and planning them anew."""

import numpy as np

from lsdsl.base.marks import checks_indices, out_of_line
from lsdsl.base.ordering import rising_order
from lsdsl.base.rng import Random
from lsdsl.scheduling.arranging import THRIFT, as_keys, attempt
from lsdsl.scheduling.gaps import UNDECIDED
from lsdsl.scheduling.plan import END, OPTION, START, Plan, time_of
from lsdsl.scheduling.shop import AFTER, BEFORE, Shop, at, get, is_pinned, task_count
from lsdsl.spaces.arrays import Array

# It frees the tasks of a stretch of time, of a job, or of a machine.
OF_A_STRETCH, OF_A_JOB, OF_A_MACHINE = FREEINGS = 0, 1, 2
_MOST_FREED = 12


@out_of_line
def freed(starts: Array, machine: Array, kind: int, rng: Random, shop: Shop) -> Array:
    none, count = task_count(shop), 0
    found = np.empty(none, np.int64)
    if not len(shop.free):
        return found[:0]
    x = get(shop.free, rng.integers(len(shop.free)))
    if kind == OF_A_MACHINE and len(shop.machines) > none:
        for y in shop.free:
            found[count], count = y, count + (machine[y] == machine[x])
        return found[:count]
    if kind == OF_A_JOB:
        while at(shop.tasks, BEFORE, x) != none:
            x = at(shop.tasks, BEFORE, x)
        while x != none:
            found[count], count, x = x, count + (not is_pinned(x, shop)), at(shop.tasks, AFTER, x)
        return found[:count]
    gaps = np.empty(len(shop.free), np.float64)
    for turn in range(len(gaps)):
        gaps[turn] = abs(starts[shop.free[turn]] - starts[x])
    for turn in rising_order(gaps)[: 2 + rng.integers(_MOST_FREED - 1)]:
        found[count], count = shop.free[turn], count + 1
    return found[:count]


@checks_indices
def _loosen(keys: Array, options: Array, lengths: Array, tasks: Array, rng: Random) -> None:
    """They go some way together, and a little way each."""
    total = 0.0
    for x in tasks:
        total += lengths[x]
    together = total * rng.random() * (2 * rng.random() - 1)
    for x in tasks:
        keys[x] += together + total / len(tasks) * (2 * rng.random() - 1)
        options[x] = UNDECIDED


@out_of_line
def reschedule(plan: Plan, tasks: Array, rng: Random, shop: Shop) -> None:
    """Those get other priorities, and the machines on which they end first. The plan may be left STUCK."""
    n = task_count(shop)
    keys, options, lengths = as_keys(plan.times[START, :n]), np.empty(n, np.int64), np.empty(n, np.float64)
    for x in range(n):
        options[x], lengths[x] = at(plan.graph, OPTION, x), time_of(plan, END, x) - time_of(plan, START, x)
    _loosen(keys, options, lengths, tasks, rng)
    attempt(plan, keys, options, 2 * THRIFT * rng.random(), shop)
