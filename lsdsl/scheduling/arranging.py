"""Whole plans from priorities: a start, a given schedule, a child of two, and a rebuild."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lsdsl.base.marks import checks_indices, out_of_line
from lsdsl.base.ordering import rising_order
from lsdsl.base.rng import Random
from lsdsl.errors import LsdslError
from lsdsl.scheduling.gaps import UNDECIDED, fill_gaps
from lsdsl.scheduling.moves import derive, option_on
from lsdsl.scheduling.plan import (
    END,
    LENGTH,
    OPTION,
    ORDER,
    START,
    STUCK,
    Plan,
    beside,
    choose,
    in_job,
    new_plan,
    time_of,
)
from lsdsl.scheduling.serial import decode_as_ordered
from lsdsl.scheduling.shop import (
    AFTER,
    BEFORE,
    OPTIONS,
    RANKED,
    Shop,
    at,
    get,
    is_pinned,
    option_count,
    task_count,
)
from lsdsl.spaces.arrays import Array

# A rebuild frees the tasks of a stretch of time, of a job, or of a machine.
OF_A_STRETCH, OF_A_JOB, OF_A_MACHINE = FREEINGS = 0, 1, 2
_MOST_FREED, _MOST_NOISE, _THRIFT = 12, 0.6, 3.0


class Schedule(NamedTuple):
    """A solution of `tasks`: three arrays, with an entry for each task."""

    start: Array
    end: Array
    machine: Array


def schedule_of(plan: Plan, shop: Shop) -> Schedule:
    n = task_count(shop)
    return Schedule(plan.times[START, :n].copy(), plan.times[END, :n].copy(), plan.machine.copy())


def _highest_beside(values: Array, side: int, x: int, shop: Shop) -> float:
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
        lowest = _highest_beside(raised, BEFORE, x, shop)
        raised[x] = max(keys[x], lowest)
        raised_ties[x] = max(ties[x], _highest_beside(raised_ties, BEFORE, x, shop))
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
            _order_by(plan, _as_keys(plan.times[START, :n]), _as_keys(plan.times[END, :n]), shop)
    else:
        _take(plan, options, shop)
    derive(plan, shop)


def attempt(plan: Plan, keys: Array, options: Array, thrift: float, shop: Shop) -> None:
    """Lower keys go first. The plan may be left STUCK."""
    _order_by(plan, keys, keys, shop)
    _settle(plan, options, thrift, shop)


def _or_fallback(plan: Plan, shop: Shop) -> None:
    if shop.fallback is not None and plan.notes[STUCK]:
        attempt(plan, shop.fallback.keys, shop.fallback.options, 0.0, shop)


def _as_keys(times: Array) -> Array:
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
            if 0 <= schedule.machine[y] < shop.machine_count and not _highest_beside(
                waiting, BEFORE, y, shop
            ):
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
        if schedule.start[x] != schedule.start[x] or schedule.end[x] != schedule.end[x]:
            raise LsdslError("a time in a schedule is NaN")


@out_of_line
def load(plan: Plan, schedule: Schedule, shop: Shop) -> None:
    """Its starts are read as priorities, so any will do. One of our own schedules comes out as it is."""
    require_fit(schedule, shop)
    _order_by(plan, _as_keys(schedule.start), _as_keys(schedule.end), shop)
    _untie(plan, schedule, shop)
    _settle(plan, options_of(schedule.machine, shop), _THRIFT, shop)
    if shop.pinned is not None:
        decode_as_ordered(plan, shop)
    _or_fallback(plan, shop)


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
        rest = max(_highest_beside(tails, AFTER, x, shop), -min(float(shop.survey.due[x]), horizon))
        tails[x] = rest + lengths[x] * (1 + noise * (2 * rng.random() - 1))
        if shop.pinned is not None and is_pinned(x, shop):
            tails[x] = max(tails[x], -float(shop.pinned.start[x]))
    keys = np.empty(n, np.float64)
    for x in range(n):
        keys[x] = -tails[x]
    return keys


def _by_priority(plan: Plan, rng: Random, shop: Shop) -> None:
    keys = latest_starts(_MOST_NOISE * rng.random(), rng, shop)
    attempt(plan, keys, np.full(len(keys), UNDECIDED, np.int64), 2 * _THRIFT * rng.random(), shop)


def first_try(rng: Random, shop: Shop) -> Plan:
    """It may be STUCK."""
    _by_priority(plan := new_plan(False, shop), rng, shop)
    return plan


def start(rng: Random, shop: Shop) -> Schedule:
    _or_fallback(plan := first_try(rng, shop), shop)
    return schedule_of(plan, shop)


def _child(keys: Array, machine: Array, shop: Shop) -> Schedule:
    attempt(plan := new_plan(False, shop), keys, options_of(machine, shop), _THRIFT, shop)
    _or_fallback(plan, shop)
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
    one, two, span = (
        own.start[rng.integers(n)],
        own.start[rng.integers(n)],
        1.0 + max(own.start.max(), other.start.max()),
    )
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
    keys, options, lengths = _as_keys(plan.times[START, :n]), np.empty(n, np.int64), np.empty(n, np.float64)
    for x in range(n):
        options[x], lengths[x] = at(plan.graph, OPTION, x), time_of(plan, END, x) - time_of(plan, START, x)
    _loosen(keys, options, lengths, tasks, rng)
    attempt(plan, keys, options, 2 * _THRIFT * rng.random(), shop)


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
