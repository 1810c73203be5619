"""A schedule as a search holds it: an order of all tasks, their machines, and the times that follow."""

from typing import NamedTuple

import numpy as np

from lsdsl.base.marks import in_line
from lsdsl.scheduling.shop import AFTER, BEFORE, Shop, at, get, is_pinned, is_serial, task_count
from lsdsl.spaces.arrays import Array

# Beside the neighbors on the machine, the rows of `graph` are an order in which all can be done, its inverse,
# each task's option, and each machine's first task. The rest is scratch, in which FLAGS are left at 0.
ORDER, PLACE, OPTION, FIRST, SCRATCH, FLAGS = range(2, 8)
# The rows of `times`. The longest path that ends with a task is its end, and that which starts with it its
# tail, so the first two go by the side that a path comes from.
END, TAIL, START, LENGTH = range(4)
# `notes` has the number of moves listed, or -1 until they are; what varies the choice of a chain; the place
# from which tails are stale; a task that found no room, plus 1; and then the moves, of four numbers each.
COUNT, SALT, STALE, STUCK, FIRST_MOVE = range(5)
_MOST_OPTIONS_LISTED = 4000


class Plan(NamedTuple):
    """If its shop `is_serial`, the order alone decides, and no neighbors on the machines are kept."""

    graph: Array
    times: Array
    machine: Array
    notes: Array


def new_plan(lists_moves: bool, shop: Shop) -> Plan:
    n = task_count(shop)
    room = 4 * n + min(len(shop.machines) - n, _MOST_OPTIONS_LISTED) if lists_moves else 0
    plan = Plan(
        np.zeros((FLAGS + 1, max(n, shop.machine_count) + 1), np.uint32),
        np.zeros((LENGTH + 1, n + 1), shop.lengths.dtype),
        np.zeros(n, np.int64),
        np.zeros(FIRST_MOVE + 4 * room, np.int32),
    )
    plan.notes[SALT] = 1
    return plan


def time_of(plan: Plan, row: int, x: int) -> float:
    return get(plan.times[np.uint64(row)], x)


def choose(plan: Plan, x: int, option: int, shop: Shop) -> None:
    plan.graph[OPTION, x], plan.machine[x] = option, shop.machines[option]
    plan.times[LENGTH, x] = shop.lengths[option]


@in_line
def in_job(plan: Plan, side: int, x: int, shop: Shop) -> float:
    """The longest path on that side of a task, by its precedences and its release."""
    found = time_of(plan, side, at(shop.tasks, side, x))
    if shop.joins is not None:
        for cell in range(at(shop.joins.firsts, side, x), at(shop.joins.firsts, side, x + 1)):
            found = max(found, time_of(plan, side, get(shop.joins.others, cell)))
    if shop.release is not None:
        return max(found, get(shop.release, x)) if side == BEFORE else found
    return found


@in_line
def with_setup(time: float, side: int, x: int, neighbor: int, shop: Shop) -> float:
    """That time, and the set-up between a task and a neighbor on that side of it."""
    if shop.setup is not None:
        first, second = (neighbor, x) if side == BEFORE else (x, neighbor)
        return time + get(shop.setup[np.uint64(first)], second)
    return time


@in_line
def beside(plan: Plan, side: int, x: int, neighbor: int, shop: Shop) -> float:
    """The longest path on that side of a task, if it had that neighbor on the machine."""
    return max(
        in_job(plan, side, x, shop), with_setup(time_of(plan, side, neighbor), side, x, neighbor, shop)
    )


def update_heads(plan: Plan, low: int, shop: Shop) -> None:
    """After a change from that place of the order on."""
    graph, starts, ends = plan.graph, plan.times[START], plan.times[END]
    for place in range(low, task_count(shop)):
        x = at(graph, ORDER, place)
        starts[np.uint64(x)] = start = beside(plan, BEFORE, x, at(graph, BEFORE, x), shop)
        ends[np.uint64(x)] = start + time_of(plan, LENGTH, x)


def update_tails(plan: Plan, shop: Shop) -> None:
    """Only estimates need them, so they wait until then."""
    graph, tails = plan.graph, plan.times[TAIL]
    for place in range(int(plan.notes[STALE]), -1, -1):
        x = at(graph, ORDER, place)
        tails[np.uint64(x)] = beside(plan, AFTER, x, at(graph, AFTER, x), shop) + time_of(plan, LENGTH, x)
    plan.notes[STALE] = -1


def note_change(plan: Plan, high: int) -> None:
    """It has reached up to that place of the order."""
    notes = plan.notes
    notes[COUNT], notes[STALE] = -1, max(int(notes[STALE]), high)
    notes[SALT] = int(notes[SALT]) * 48271 % 2147483647


def number_places(plan: Plan, shop: Shop) -> None:
    for place in range(task_count(shop)):
        plan.graph[PLACE, np.uint64(at(plan.graph, ORDER, place))] = place


def link_machines(plan: Plan, shop: Shop) -> None:
    """Derives the neighbors on the machines from the order."""
    graph, none = plan.graph, task_count(shop)
    graph[FIRST] = none
    for place in range(none - 1, -1, -1):
        x = at(graph, ORDER, place)
        graph[BEFORE, x], graph[AFTER, x] = none, none
        if shop.machine_count and not is_serial(shop):
            following = at(graph, FIRST, plan.machine[x])
            graph[AFTER, x], graph[BEFORE, following], graph[FIRST, plan.machine[x]] = following, x, x


@in_line
def join(plan: Plan, first: int, second: int, machine: int, shop: Shop) -> None:
    """They follow each other on that machine. Either may be none."""
    plan.graph[AFTER, first], plan.graph[BEFORE, second] = second, first
    if first == task_count(shop):
        plan.graph[FIRST, machine] = second


def makespan(plan: Plan, shop: Shop) -> float:
    found = time_of(plan, END, task_count(shop))
    for x in shop.lasts:
        found = max(found, time_of(plan, END, x))
    return found


@in_line
def are_rivals(plan: Plan, x: int, y: int, shop: Shop) -> bool:
    """Whether they share a machine or a resource."""
    if shop.resources is not None and get(shop.resources.uses, x) & get(shop.resources.uses, y):
        return True
    return shop.machine_count > 0 and get(plan.machine, x) == get(plan.machine, y)


@in_line
def next_rival(plan: Plan, side: int, x: int, beyond: int, shop: Shop) -> int:
    """The task's first free rival on that side of `beyond`, which is itself or a rival, or else none."""
    if not is_serial(shop):
        return at(plan.graph, side, beyond)
    for place in range(
        at(plan.graph, PLACE, beyond) + 2 * side - 1, task_count(shop) if side else -1, 2 * side - 1
    ):
        y = at(plan.graph, ORDER, place)
        if are_rivals(plan, x, y, shop) and not is_pinned(y, shop):
            return y
    return task_count(shop)
