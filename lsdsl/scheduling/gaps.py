"""Choosing machines greedily: each task in turn takes the gap in which it ends first."""

import numpy as np

from lsdsl.base.marks import in_line, out_of_line
from lsdsl.scheduling.plan import END, LENGTH, ORDER, START, Plan, choose, in_job, time_of, with_setup
from lsdsl.scheduling.shop import AFTER, BEFORE, OPTIONS, Shop, at, get, task_count
from lsdsl.spaces.arrays import Array

# In the place of an option.
UNDECIDED = -1
_MOST_GAPS = 200


@in_line
def _first_gap(plan: Plan, x: int, ready: float, length: float, last: int, shop: Shop) -> tuple[float, int]:
    """On the machine whose last task that is. Returns the start, and the task that would follow."""
    none = task_count(shop)
    best, follower = max(ready, with_setup(time_of(plan, END, last), BEFORE, x, last, shop)), none
    second = last
    for _ in range(_MOST_GAPS):
        if second == none or time_of(plan, START, second) < ready + length:
            break
        first = at(plan.graph, BEFORE, second)
        start = max(ready, with_setup(time_of(plan, END, first), BEFORE, x, first, shop))
        if start < best and with_setup(start + length, AFTER, x, second, shop) <= time_of(
            plan, START, second
        ):
            best, follower = start, second
        second = first
    return best, follower


def _delays(options: Array, shop: Shop) -> Array:
    """A machine that has none of the decided tasks is the last resort, and so can be spared."""
    delays = np.full(shop.machine_count, 1e3 * float(shop.lengths.sum()), np.float64)
    for option in options:
        if option != UNDECIDED:
            delays[shop.machines[option]] = 0.0
    return delays - delays.min()


@out_of_line
def fill_gaps(plan: Plan, options: Array, thrift: float, shop: Shop) -> None:
    """Sets the options, and times that suggest an order. It looks neither at resources nor ahead at pins.

    `thrift` counts a length so many more times, which keeps the machines free for others.
    """
    graph, none = plan.graph, task_count(shop)
    lasts, delays = np.full(shop.machine_count, none, np.int64), _delays(options, shop)
    for place in range(none):
        x = at(graph, ORDER, place)
        ready, lowest, follower = in_job(plan, BEFORE, x, shop), np.inf, none
        if shop.pinned is not None:
            ready = max(ready, get(shop.pinned.start, x))
        for option in range(at(shop.tasks, OPTIONS, x), at(shop.tasks, OPTIONS, x + 1)):
            if options[x] == UNDECIDED or options[x] == option:
                length = get(shop.lengths, option)
                start, second = _first_gap(plan, x, ready, length, lasts[get(shop.machines, option)], shop)
                if (price := start + (1.0 + thrift) * length + delays[get(shop.machines, option)]) < lowest:
                    lowest, follower, plan.times[START, x] = price, second, start
                    choose(plan, x, option, shop)
        plan.times[END, x] = time_of(plan, START, x) + time_of(plan, LENGTH, x)
        if follower == none:
            graph[BEFORE, x], lasts[plan.machine[x]] = lasts[plan.machine[x]], x
        else:
            graph[BEFORE, x], graph[BEFORE, follower] = graph[BEFORE, follower], x
