"""The serial decoder: each task in turn is booked at the first time that has room for it.

What is left of the resources is a step function, so neither fractions nor a long horizon cost anything.
"""

from typing import NamedTuple

import numpy as np

from lsdsl.base.marks import in_line, out_of_line
from lsdsl.base.primitives import bits_of
from lsdsl.scheduling.plan import (
    END,
    LENGTH,
    ORDER,
    START,
    STUCK,
    TAIL,
    Plan,
    beside,
    in_job,
    makespan,
    time_of,
    with_setup,
)
from lsdsl.scheduling.shop import AFTER, BEFORE, Resources, Shop, at, get, is_pinned, task_count
from lsdsl.spaces.arrays import Array

_SHORT_CALENDAR = 8


class Profile(NamedTuple):
    """From `times[k]` on, `room[k]` is left. After the last step, `times` has the shop's `never`."""

    times: Array
    room: Array


def _words(resources: Resources) -> int:
    if resources.words is not None:
        return resources.words
    return 1


def _new_profile(shop: Shop) -> Profile:
    size, words = 0, 0
    if shop.resources is not None:
        size, words = len(shop.resources.times) + 2 * task_count(shop) + 2, len(shop.resources.guard)
    return Profile(np.empty(size, shop.lengths.dtype), np.empty((words, size), np.int64))


def _open(profile: Profile, side: int, horizon: float, resources: Resources, shop: Shop) -> int:
    """Fills in the calendar up to the horizon, or from the other side back from there. Returns its steps."""
    times, room, count = profile.times, profile.room, 0
    while count < len(resources.times) and resources.times[count] < horizon:
        count += 1
    for step in range(count):
        source = step if side == BEFORE else count - 1 - step
        times[step] = (
            resources.times[step] if side == BEFORE or not step else horizon - resources.times[source + 1]
        )
        for word in range(len(room)):
            room[word, step] = resources.room[source, word]
    if side == AFTER and (len(resources.times) > 1 or not count):
        times[count] = horizon
        for word in range(len(room)):
            room[word, count] = resources.most[word]
        count += 1
    times[count] = shop.never
    return count


@in_line
def _step_at(profile: Profile, count: int, time: float) -> int:
    step = 0
    while count > 1:
        half = count >> 1
        # By the sign bit, since the processor could not foresee a branch here.
        step, count = step + (half & ~(bits_of(time - get(profile.times, step + half)) >> 63)), count - half
    return step


@in_line
def _lacks(profile: Profile, step: int, x: int, resources: Resources) -> bool:
    lacking = get(resources.guard, 0) & ~(at(profile.room, 0, step) - at(resources.need, 0, x))
    for word in range(1, _words(resources)):
        lacking |= get(resources.guard, word) & ~(at(profile.room, word, step) - at(resources.need, word, x))
    return lacking != 0


@in_line
def _first_fit(
    profile: Profile, count: int, x: int, start: float, length: float, resources: Resources
) -> tuple[float, int, int]:
    """The first time from `start` on that has room, the step that it lies in, and the first after its end."""
    first = step = _step_at(profile, count, start)
    while True:
        is_full, step = _lacks(profile, step, x, resources), step + 1
        following = get(profile.times, step)
        start, first = following if is_full else start, step if is_full else first
        if following >= start + length or step == count:
            return start, first, step


@in_line
def _split(profile: Profile, count: int, step: int, time: float, resources: Resources) -> None:
    """A new step begins there, with the room of the one before it."""
    times, room = profile.times, profile.room[0]
    for later in range(count, step - 1, -1):
        times[np.uint64(later + 1)], room[np.uint64(later + 1)] = get(times, later), get(room, later)
    times[np.uint64(step)], room[np.uint64(step)] = time, get(room, step - 1)
    for word in range(1, _words(resources)):
        room = profile.room[word]
        for later in range(count, step - 1, -1):
            room[np.uint64(later)] = get(room, later - 1)


@in_line
def _book(
    profile: Profile,
    count: int,
    x: int,
    start: float,
    end: float,
    first: int,
    last: int,
    resources: Resources,
) -> int:
    """Returns the new number of steps."""
    if get(profile.times, last) > end:
        _split(profile, count, last, end, resources)
        count += 1
    if get(profile.times, first) < start:
        _split(profile, count, first + 1, start, resources)
        count, first, last = count + 1, first + 1, last + 1
    for word in range(_words(resources)):
        room, need = profile.room[np.uint64(word)], at(resources.need, word, x)
        step = first
        while step < last:
            room[np.uint64(step)] -= need
            step += 1
    return count


@in_line
def _takes_room(x: int, start: float, length: float, resources: Resources) -> bool:
    return get(resources.uses, x) != 0 and start + length > start


@out_of_line
def _book_pinned(plan: Plan, profile: Profile, count: int, shop: Shop) -> int:
    for x in range(task_count(shop)):
        if shop.pinned is not None and is_pinned(x, shop):
            start, length = get(shop.pinned.start, x), time_of(plan, LENGTH, x)
            plan.times[START, x], plan.times[END, x] = start, start + length
            if shop.resources is not None and _takes_room(x, start, length, shop.resources):
                _, first, last = _first_fit(profile, count, x, start, length, shop.resources)
                count = _book(profile, count, x, start, start + length, first, last, shop.resources)
    return count


@in_line
def _next_pinned(machine: int, passed: Array, shop: Shop) -> int:
    """The first on that machine that no free task has passed."""
    if shop.pinned is not None and shop.machine_count:
        return get(passed, machine)
    return task_count(shop)


@in_line
def _runs_into(plan: Plan, x: int, end: float, pinned: int, shop: Shop) -> bool:
    if pinned == task_count(shop):
        return False
    return with_setup(end, AFTER, x, pinned, shop) > time_of(plan, START, pinned)


def _is_ahead(plan: Plan, x: int, passed: Array, shop: Shop) -> bool:
    """Whether a pinned task has yet to be passed."""
    y = _next_pinned(get(plan.machine, x), passed, shop)
    while (
        shop.pinned is not None
        and y != task_count(shop)
        and y != x
        and time_of(plan, START, y) <= time_of(plan, START, x)
    ):
        y = get(shop.pinned.then, y)
    return y == x


def _pass_pinned(plan: Plan, machine: int, latest: Array, passed: Array, shop: Shop) -> None:
    if shop.pinned is not None:
        x = get(passed, machine)
        if _runs_into(plan, get(latest, machine), time_of(plan, END, get(latest, machine)), x, shop):
            plan.notes[STUCK] = x + 1
        latest[machine], passed[machine] = x, shop.pinned.then[x]


@out_of_line
def _check_pinned(plan: Plan, latest: Array, passed: Array, shop: Shop) -> None:
    for machine in range(shop.machine_count):
        while get(passed, machine) != task_count(shop):
            _pass_pinned(plan, machine, latest, passed, shop)
    for x in range(task_count(shop)):
        if is_pinned(x, shop) and in_job(plan, BEFORE, x, shop) > time_of(plan, START, x):
            plan.notes[STUCK] = x + 1


@out_of_line
def _book_all(plan: Plan, low: int, hops: bool, horizon: float, shop: Shop) -> None:
    """If it `hops`, a task takes the first gap among the pinned ones, wherever those stand in the order."""
    none, profile, count = task_count(shop), _new_profile(shop), 0
    latest = passed = np.full(shop.machine_count, none, np.int64)
    if shop.resources is not None:
        count = _open(profile, BEFORE, horizon, shop.resources, shop)
    if shop.pinned is not None:
        count, passed = _book_pinned(plan, profile, count, shop), shop.pinned.first.copy()
    plan.notes[STUCK] = 0
    for place in range(none):
        x = at(plan.graph, ORDER, place)
        if is_pinned(x, shop):
            while not hops and _is_ahead(plan, x, passed, shop):
                _pass_pinned(plan, get(plan.machine, x), latest, passed, shop)
            continue
        machine, length, first, last = get(plan.machine, x), time_of(plan, LENGTH, x), 0, 0
        while True:
            previous = get(latest, machine) if shop.machine_count else none
            start = time_of(plan, START, x) if place < low else beside(plan, BEFORE, x, previous, shop)
            if shop.resources is not None and _takes_room(x, start, length, shop.resources):
                start, first, last = _first_fit(profile, count, x, start, length, shop.resources)
            if not hops or not _runs_into(plan, x, start + length, _next_pinned(machine, passed, shop), shop):
                break
            _pass_pinned(plan, machine, latest, passed, shop)
        if start >= shop.never:
            plan.notes[STUCK] = x + 1
            return
        if shop.resources is not None and _takes_room(x, start, length, shop.resources):
            count = _book(profile, count, x, start, start + length, first, last, shop.resources)
        plan.times[START, np.uint64(x)], plan.times[END, np.uint64(x)] = start, start + length
        if shop.machine_count:
            latest[np.uint64(machine)] = x
    if shop.pinned is not None:
        _check_pinned(plan, latest, passed, shop)


def _decode(plan: Plan, low: int, hops: bool, shop: Shop) -> None:
    """Each booking moves the steps behind it, so those of a long calendar are left out while they can be."""
    if shop.resources is not None and len(shop.resources.times) > _SHORT_CALENDAR:
        horizon = makespan(plan, shop)
        _book_all(plan, low, hops, horizon := horizon + horizon // 4 + 1, shop)
        if not plan.notes[STUCK] and makespan(plan, shop) <= horizon:
            return
    _book_all(plan, low, hops, shop.never, shop)


def decode(plan: Plan, low: int, shop: Shop) -> None:
    """The tasks before that place of the order keep their times. If one finds no room, it is STUCK."""
    # A set-up may be shorter by way of a third task, which hopping overlooks.
    may_bridge = shop.pinned is not None and shop.setup is not None
    _decode(plan, 0 if may_bridge else low, True, shop)
    if may_bridge and plan.notes[STUCK]:
        _decode(plan, 0, False, shop)


def decode_as_ordered(plan: Plan, shop: Shop) -> None:
    """If that leaves the pinned tasks their times, no task changes its turn on a machine."""
    _decode(plan, 0, False, shop)
    if plan.notes[STUCK]:
        _decode(plan, 0, True, shop)


@out_of_line
def decode_backwards(plan: Plan, shop: Shop) -> None:
    """Sets the tails, as the ends of a schedule in which time runs back from the makespan.

    A task does not end later than now if the objective would mind, or if it is pinned. This only suggests an
    order, so it need not keep every rule.
    """
    none, profile, count, horizon = task_count(shop), _new_profile(shop), 0, makespan(plan, shop)
    latest = np.full(shop.machine_count, none, np.int64)
    if shop.resources is not None:
        count = _open(profile, AFTER, horizon, shop.resources, shop)
    for place in range(none - 1, -1, -1):
        x = at(plan.graph, ORDER, place)
        machine, length, end = get(plan.machine, x), time_of(plan, LENGTH, x), time_of(plan, END, x)
        start = beside(plan, AFTER, x, get(latest, machine) if shop.machine_count else none, shop)
        start = max(start, horizon - (end if is_pinned(x, shop) else max(end, get(shop.survey.due, x))))
        if shop.resources is not None and _takes_room(x, start, length, shop.resources):
            fit, first, last = _first_fit(profile, count, x, start, length, shop.resources)
            if fit < shop.never:
                start, count = fit, _book(profile, count, x, fit, fit + length, first, last, shop.resources)
        plan.times[TAIL, np.uint64(x)] = start + length
        if shop.machine_count:
            latest[np.uint64(machine)] = x
