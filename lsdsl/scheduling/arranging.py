"""Between schedules and plans. A plan is made from a priority and an option for each task."""

from typing import NamedTuple

import numpy as np

from lsdsl.base.marks import out_of_line
from lsdsl.base.ordering import rising_order
from lsdsl.errors import LsdslError
from lsdsl.scheduling.gaps import UNDECIDED, fill_gaps
from lsdsl.scheduling.moves import derive, option_on
from lsdsl.scheduling.plan import (
    END,
    ORDER,
    START,
    STUCK,
    Plan,
    beside,
    choose,
)
from lsdsl.scheduling.serial import decode_as_ordered
from lsdsl.scheduling.shop import (
    BEFORE,
    OPTIONS,
    RANKED,
    Shop,
    at,
    get,
    task_count,
)
from lsdsl.spaces.arrays import Array

# That of gaps.py, where it is not drawn.
THRIFT = 3.0


class Schedule(NamedTuple):
    """A solution of `tasks`: three arrays, with an entry for each task."""

    start: Array
    end: Array
    machine: Array


def schedule_of(plan: Plan, shop: Shop) -> Schedule:
    n = task_count(shop)
    return Schedule(plan.times[START, :n].copy(), plan.times[END, :n].copy(), plan.machine.copy())


def highest_beside(values: Array, side: int, x: int, shop: Shop) -> float:
    """Among a task's predecessors or successors. `values` has an entry for none."""
    found = get(values, at(shop.tasks, side, x))
    if shop.joins is not None:
        for cell in range(at(shop.joins.firsts, side, x), at(shop.joins.firsts, side, x + 1)):
            found = max(found, get(values, get(shop.joins.others, cell)))
    return found


@out_of_line
def _order_by(plan: Plan, keys: Array, ties: Array, shop: Shop) -> None:
    """A task whose key or tie is too low for its predecessors' comes right after them."""
    n, ranked = task_count(shop), shop.tasks[RANKED]
    raised, in_rank = np.full(n + 1, -np.inf, np.float64), np.empty(n, np.float64)
    raised_ties = raised.copy()
    for rank in range(n):
        x = get(ranked, rank)
        lowest = highest_beside(raised, BEFORE, x, shop)
        raised[x] = max(keys[x], lowest)
        raised_ties[x] = max(ties[x], highest_beside(raised_ties, BEFORE, x, shop))
        in_rank[rank] = raised_ties[x]
    by_ties = rising_order(in_rank)
    for place in range(n):
        in_rank[place] = raised[get(ranked, by_ties[place])]
    for place, turn in enumerate(rising_order(in_rank)):
        plan.graph[ORDER, place] = get(ranked, by_ties[turn])


def _take(plan: Plan, options: Array, shop: Shop) -> None:
    for x in range(task_count(shop)):
        choose(plan, x, max(options[x], at(shop.tasks, OPTIONS, x)), shop)


@out_of_line
def _settle(plan: Plan, options: Array, thrift: float, shop: Shop) -> None:
    """In its order, with those options. If any is UNDECIDED, tasks may also go ahead into gaps."""
    n = task_count(shop)
    if shop.machine_count and options.min() == UNDECIDED:
        fill_gaps(plan, options, thrift, shop)
        if shop.resources is None:
            _order_by(plan, as_keys(plan.times[START, :n]), as_keys(plan.times[END, :n]), shop)
    else:
        _take(plan, options, shop)
    derive(plan, shop)


def attempt(plan: Plan, keys: Array, options: Array, thrift: float, shop: Shop) -> None:
    """Lower keys go first. The plan may be left STUCK."""
    _order_by(plan, keys, keys, shop)
    _settle(plan, options, thrift, shop)


def or_fallback(plan: Plan, shop: Shop) -> None:
    if shop.fallback is not None and plan.notes[STUCK]:
        attempt(plan, shop.fallback.keys, shop.fallback.options, 0.0, shop)


def as_keys(times: Array) -> Array:
    keys = np.empty(len(times), np.float64)
    for x in range(len(times)):
        keys[x] = times[x]
    return keys


def options_of(machine: Array, shop: Shop) -> Array:
    options = np.empty(len(machine), np.int64)
    for x in range(len(machine)):
        options[x] = option_on(machine[x], x, shop)
    return options


@out_of_line
def _untie(plan: Plan, schedule: Schedule, shop: Shop) -> None:
    """Of tasks that take no time and share an instant on a machine, one that is held there goes first."""
    graph, none = plan.graph, task_count(shop)
    latest, waiting = np.full(shop.machine_count, none, np.int64), np.ones(none + 1, np.int64)
    waiting[none] = 0
    for place in range(none if shop.machine_count else 0):
        chosen, instant = place, schedule.start[at(graph, ORDER, place)]
        for turn in range(place, none):
            y = at(graph, ORDER, turn)
            if schedule.end[y] != instant:
                break
            if 0 <= schedule.machine[y] < shop.machine_count and not highest_beside(waiting, BEFORE, y, shop):
                if beside(plan, BEFORE, y, latest[schedule.machine[y]], shop) == instant:
                    chosen = turn
                    break
        x = at(graph, ORDER, chosen)
        for turn in range(chosen, place, -1):
            graph[ORDER, turn] = graph[ORDER, turn - 1]
        graph[ORDER, place], plan.times[END, x], waiting[x] = x, schedule.end[x], 0
        if 0 <= schedule.machine[x] < shop.machine_count:
            latest[schedule.machine[x]] = x


def require_fit(schedule: Schedule, shop: Shop) -> None:
    """Of what a user's function has given."""
    n = task_count(shop)
    if len(schedule.start) != n or len(schedule.end) != n or len(schedule.machine) != n:
        raise LsdslError("a schedule must have a start, an end and a machine for each task")
    for x in range(n):
        if not (abs(schedule.start[x]) < np.inf and abs(schedule.end[x]) < np.inf):
            raise LsdslError("a time in a schedule is NaN or infinite")


@out_of_line
def load(plan: Plan, schedule: Schedule, shop: Shop) -> None:
    """Its starts are read as priorities, so any will do. One of our own schedules comes out as it is."""
    require_fit(schedule, shop)
    _order_by(plan, as_keys(schedule.start), as_keys(schedule.end), shop)
    _untie(plan, schedule, shop)
    _settle(plan, options_of(schedule.machine, shop), THRIFT, shop)
    if shop.pinned is not None:
        decode_as_ordered(plan, shop)
    or_fallback(plan, shop)
