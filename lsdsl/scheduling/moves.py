"""Making a move on a plan. A move is (kind, task, target, option).

BEFORE and AFTER put the task on that side of the target, with that option. If the target is none, the task
keeps its place in the order. EXCHANGE gives each of the two the other's place, and the other's machine if the
option is a new one. The other kinds unfold from a seed, which stands for the target. JOB shifts the task's
job to the side that stands for the option. For the task, JUSTIFY has a number of shifts, and REBUILD, which
trials.py makes, a way of freeing.
"""

import numpy as np

from lsdsl.base.marks import in_line, out_of_line
from lsdsl.base.rng import Random, stream
from lsdsl.scheduling.gaps import UNDECIDED
from lsdsl.scheduling.plan import (
    END,
    FIRST,
    FLAGS,
    LENGTH,
    OPTION,
    ORDER,
    PLACE,
    SCRATCH,
    START,
    STUCK,
    TAIL,
    Plan,
    choose,
    join,
    link_machines,
    next_rival,
    note_change,
    number_places,
    time_of,
    update_heads,
)
from lsdsl.scheduling.serial import decode, decode_backwards
from lsdsl.scheduling.shop import (
    AFTER,
    BEFORE,
    OPTIONS,
    Shop,
    at,
    get,
    is_pinned,
    is_serial,
    option_count,
    task_count,
)

EXCHANGE, JOB, JUSTIFY, KICK, REBUILD, NOTHING = range(2, 8)
# A shift of a job takes at most so many of its tasks, by up to so many times the length of one.
_LONGEST_JOB, _FARTHEST = 30, 6.0
Move = tuple[int, int, int, int]


def derive(plan: Plan, shop: Shop) -> None:
    """All that follows from the order and the options."""
    number_places(plan, shop)
    if is_serial(shop):
        _decode(plan, 0, shop)
    else:
        link_machines(plan, shop)
        update_heads(plan, 0, shop)
    note_change(plan, task_count(shop) - 1)


def _decode(plan: Plan, low: int, shop: Shop) -> None:
    if shop.resources is not None or shop.pinned is not None:
        decode(plan, low, shop)
    else:
        update_heads(plan, low, shop)


@in_line
def _follows_a_flag(plan: Plan, side: int, x: int, shop: Shop) -> bool:
    """Whether a flagged task lies directly on that side of it."""
    graph = plan.graph
    found = at(graph, FLAGS, at(shop.tasks, side, x))
    if not is_serial(shop):
        found |= at(graph, FLAGS, at(graph, side, x))
    if shop.joins is not None:
        for cell in range(at(shop.joins.firsts, side, x), at(shop.joins.firsts, side, x + 1)):
            found |= at(graph, FLAGS, get(shop.joins.others, cell))
    return found != 0


@in_line
def _carry(plan: Plan, moved: int, target: int, side: int, shop: Shop) -> bool:
    """In the order, whatever depends on the task goes past the target with it. False if the target does."""
    graph, stride = plan.graph, 2 * side - 1
    free, last, carried = at(graph, PLACE, moved), at(graph, PLACE, target), 0
    for place in range(free, last + stride, stride):
        x = at(graph, ORDER, place)
        if x == moved or _follows_a_flag(plan, 1 - side, x, shop):
            graph[FLAGS, np.uint64(x)], graph[SCRATCH, np.uint64(carried)] = 1, x
            carried += 1
        else:
            graph[ORDER, np.uint64(free)], graph[PLACE, np.uint64(x)] = x, free
            free += stride
    is_passed = not at(graph, FLAGS, target)
    for index in range(carried):
        x = at(graph, SCRATCH, index)
        graph[ORDER, np.uint64(free)], graph[PLACE, np.uint64(x)], graph[FLAGS, np.uint64(x)] = x, free, 0
        free += stride
    return is_passed


def _gap(plan: Plan, side: int, x: int, target: int, machine: int, shop: Shop) -> tuple[int, int]:
    """The two between which the task is to stand on that machine."""
    graph, none = plan.graph, task_count(shop)
    if target != none:
        return (target, at(graph, AFTER, target)) if side == AFTER else (at(graph, BEFORE, target), target)
    first, second = none, at(graph, FIRST, machine)
    while second != none and at(graph, PLACE, second) < at(graph, PLACE, x):
        first, second = second, at(graph, AFTER, second)
    return first, second


@out_of_line
def _relocate(plan: Plan, side: int, x: int, target: int, option: int, shop: Shop) -> int:
    """Returns the first place of the order whose times are stale."""
    graph, none, machine = plan.graph, task_count(shop), get(shop.machines, option)
    here = there = at(graph, PLACE, x)
    first, second = (target, none) if side == AFTER else (none, target)
    is_linked, is_passed = shop.machine_count > 0 and not is_serial(shop), True
    if is_linked:
        join(plan, at(graph, BEFORE, x), at(graph, AFTER, x), get(plan.machine, x), shop)
        first, second = _gap(plan, side, x, target, machine, shop)
    choose(plan, x, option, shop)
    is_late = first != none and at(graph, PLACE, first) > here
    if is_late or (second != none and at(graph, PLACE, second) < here):
        target = first if is_late else second
        there = at(graph, PLACE, target)
        is_passed = _carry(plan, x, target, int(is_late), shop)
    if is_linked and is_passed:
        join(plan, first, x, machine, shop)
        join(plan, x, second, machine, shop)
    elif is_linked:
        link_machines(plan, shop)
    note_change(plan, max(here, there))
    return min(here, there)


def option_on(machine: int, x: int, shop: Shop) -> int:
    """UNDECIDED if the task cannot run there."""
    for option in range(at(shop.tasks, OPTIONS, x), at(shop.tasks, OPTIONS, x + 1)):
        if get(shop.machines, option) == machine:
            return option
    return UNDECIDED


@out_of_line
def _exchange(plan: Plan, x: int, y: int, option: int, shop: Shop) -> int:
    graph, none = plan.graph, task_count(shop)
    home = (
        at(graph, OPTION, y) if option == at(graph, OPTION, x) else option_on(get(plan.machine, x), y, shop)
    )
    if is_serial(shop):
        side = int(at(graph, PLACE, x) < at(graph, PLACE, y))
        mark, marks_side = at(graph, ORDER, at(graph, PLACE, x) + 2 * side - 1), 1 - side
    else:
        side, marks_side = BEFORE, int(at(graph, BEFORE, x) != none)
        mark = at(graph, 1 - marks_side, x)
    low = _relocate(plan, side, x, y, option, shop)
    return min(low, _relocate(plan, marks_side, y, none if mark == y else mark, home, shop))


@in_line
def _last_within(plan: Plan, side: int, x: int, time: float, shop: Shop) -> int:
    """The farthest rival to that side whose middle comes before that time does, or the task itself."""
    found, y, sign = x, next_rival(plan, side, x, x, shop), 2 * side - 1
    while y != task_count(shop) and sign * (time_of(plan, START, y) + time_of(plan, END, y) - 2 * time) < 0:
        found, y = y, next_rival(plan, side, x, y, shop)
    return found


@out_of_line
def _shift_job(plan: Plan, x: int, rng: Random, side: int, shop: Shop) -> int:
    """Its tasks go to that side by one span of time, the leading one first."""
    low = none = task_count(shop)
    span = float(time_of(plan, LENGTH, x)) * (0.5 + _FARTHEST * rng.random() ** 2)
    for _ in range(_LONGEST_JOB // 2):
        x = x if at(shop.tasks, side, x) == none else at(shop.tasks, side, x)
    for _ in range(_LONGEST_JOB):
        edge = time_of(plan, END if side == AFTER else START, x)
        target = _last_within(plan, side, x, edge + (2 * side - 1) * span, shop)
        if target != x and not is_pinned(x, shop):
            low = min(low, _relocate(plan, side, x, target, at(plan.graph, OPTION, x), shop))
        x = at(shop.tasks, 1 - side, x)
        if x == none:
            break
    return low


def _limit(plan: Plan, side: int, x: int, shop: Shop) -> int:
    """The farthest place on that side that a task can take by itself."""
    graph, sign, neighbor = plan.graph, 2 * side - 1, at(shop.tasks, side, x)
    if neighbor == task_count(shop):
        return side * (neighbor - 1)
    nearest = sign * at(graph, PLACE, neighbor)
    if shop.joins is not None:
        for cell in range(at(shop.joins.firsts, side, x), at(shop.joins.firsts, side, x + 1)):
            nearest = min(nearest, sign * at(graph, PLACE, get(shop.joins.others, cell)))
    return sign * (nearest - 1)


@out_of_line
def _shift_some(plan: Plan, count: int, rng: Random, shop: Shop) -> None:
    """Each goes to any place that its precedences allow."""
    graph = plan.graph
    for _ in range(count if len(shop.free) else 0):
        x = get(shop.free, rng.integers(len(shop.free)))
        place, low = at(graph, PLACE, x), _limit(plan, BEFORE, x, shop)
        goal = low + rng.integers(_limit(plan, AFTER, x, shop) + 1 - low)
        stride = 1 if goal > place else -1
        for index in range(place, goal, stride):
            other = at(graph, ORDER, index + stride)
            graph[ORDER, np.uint64(index)], graph[PLACE, np.uint64(other)] = other, index
        graph[ORDER, goal], graph[PLACE, x] = x, goal


@out_of_line
def _sort(plan: Plan, row: int, sign: int, shop: Shop) -> None:
    """By insertion, since the order is nearly right. Ties stay as they are, which keeps the precedences."""
    order, keys = plan.graph[ORDER], plan.times[row]
    for place in range(1, task_count(shop)):
        x, free = get(order, place), place
        key = sign * get(keys, x)
        while free and sign * get(keys, get(order, free - 1)) > key:
            order[np.uint64(free)], free = get(order, free - 1), free - 1
        order[np.uint64(free)] = x
    number_places(plan, shop)


@out_of_line
def _justify(plan: Plan, count: int, rng: Random, shop: Shop) -> None:
    """All tasks go as late as they can, and then as early (Valls, Ballestín and Quintanilla 2005).

    So many are shifted first, in the order that is decoded backwards.
    """
    _sort(plan, END, 1, shop)
    _shift_some(plan, count, rng, shop)
    decode_backwards(plan, shop)
    _sort(plan, TAIL, -1, shop)
    decode(plan, 0, shop)
    if not plan.notes[STUCK]:
        _sort(plan, START, 1, shop)
    note_change(plan, 0)


@out_of_line
def kick(plan: Plan, seed: int, shop: Shop) -> None:
    rng = stream(seed)
    count = 2 + rng.integers(3 + len(shop.free) // 4)
    _shift_some(plan, count, rng, shop)
    for _ in range(1 + count // 8 if len(shop.machines) > task_count(shop) else 0):
        x = get(shop.free, rng.integers(len(shop.free)))
        choose(plan, x, at(shop.tasks, OPTIONS, x) + rng.integers(option_count(x, shop)), shop)
    derive(plan, shop)


def relocate(plan: Plan, move: Move, shop: Shop) -> None:
    _decode(plan, _relocate(plan, move[0], move[1], move[2], move[3], shop), shop)


def make(plan: Plan, move: Move, shop: Shop) -> None:
    kind, x, target, option = move
    if kind <= AFTER:
        relocate(plan, move, shop)
    elif kind == EXCHANGE:
        _decode(plan, _exchange(plan, x, target, option, shop), shop)
    elif kind == JOB:
        _decode(plan, _shift_job(plan, x, stream(target), option, shop), shop)
    elif kind == KICK:
        kick(plan, target, shop)
    elif shop.resources is not None and kind == JUSTIFY:
        _justify(plan, x, stream(target), shop)
