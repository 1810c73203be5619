"""The chain of tasks that holds up an end, the moves on it, and estimates of what they do to the makespan."""

import numpy as np

from lsdsl.base.marks import in_line, out_of_line
from lsdsl.scheduling.moves import Move
from lsdsl.scheduling.plan import (
    COUNT,
    END,
    FIRST,
    FIRST_MOVE,
    LENGTH,
    OPTION,
    ORDER,
    PLACE,
    SALT,
    SCRATCH,
    START,
    TAIL,
    Plan,
    are_rivals,
    beside,
    in_job,
    time_of,
    update_tails,
    with_setup,
)
from lsdsl.scheduling.shop import (
    AFTER,
    BEFORE,
    OPTIONS,
    Shop,
    at,
    get,
    is_pinned,
    is_serial,
    task_count,
)

_TRIES_FOR_A_LATE_TASK = 4


@in_line
def _toss(salt: int, turn: int) -> bool:
    return (salt >> (turn & 15)) & 1 == 1


def _late_task(plan: Plan, salt: int, shop: Shop) -> int:
    """One whose end the objective minds or might, or else one of those that end last."""
    if shop.survey is not None and len(shop.survey.watched) and salt % 8:
        for left in range(_TRIES_FOR_A_LATE_TASK - 1, -1, -1):
            salt = salt * 48271 % 2147483647
            x = get(shop.survey.watched, salt % len(shop.survey.watched))
            if time_of(plan, END, x) > get(shop.survey.due, x) or (not left and _toss(salt, 9)):
                return x
    last = get(shop.lasts, 0)
    for turn in range(1, len(shop.lasts)):
        x = get(shop.lasts, turn)
        lead = time_of(plan, END, x) - time_of(plan, END, last)
        last = x if lead > 0 or (lead == 0 and _toss(salt, turn)) else last
    return last


@in_line
def _rival_ahead(plan: Plan, x: int, shop: Shop) -> int:
    """The one that it had to wait for, or none."""
    none, start = task_count(shop), time_of(plan, START, x)
    if not is_serial(shop):
        y = at(plan.graph, BEFORE, x)
        return y if with_setup(time_of(plan, END, y), BEFORE, x, y, shop) == start else none
    for place in range(at(plan.graph, PLACE, x) - 1, -1, -1):
        y = at(plan.graph, ORDER, place)
        end = time_of(plan, END, y)
        if get(plan.machine, x) == get(plan.machine, y):
            end = with_setup(end, BEFORE, x, y, shop)
        if end == start and are_rivals(plan, x, y, shop):
            return y
    return none


@in_line
def _predecessor_ahead(plan: Plan, x: int, shop: Shop) -> int:
    """The one that it had to wait for, or none."""
    found, start = at(shop.tasks, BEFORE, x), time_of(plan, START, x)
    if shop.joins is not None:
        for cell in range(at(shop.joins.firsts, BEFORE, x), at(shop.joins.firsts, BEFORE, x + 1)):
            other = get(shop.joins.others, cell)
            found = other if time_of(plan, END, other) > time_of(plan, END, found) else found
    return found if time_of(plan, END, found) == start else task_count(shop)


@out_of_line
def follow_chain(plan: Plan, salt: int, shop: Shop) -> int:
    """Writes it into SCRATCH, the latest first, and returns its length. `salt` chooses among several.

    An entry is twice the task, plus 1 if the next is a rival and no predecessor.
    """
    none, x, length = task_count(shop), _late_task(plan, salt, shop), 0
    while x != none and not is_pinned(x, shop):
        predecessor, rival = _predecessor_ahead(plan, x, shop), none
        looks = (predecessor == none) | _toss(salt, length)
        if looks or not is_serial(shop):
            rival = _rival_ahead(plan, x, shop)
        is_held = looks & (rival != none) & (rival != predecessor)
        plan.graph[SCRATCH, np.uint64(length)] = 2 * x + is_held
        x, length = rival if is_held else predecessor, length + 1
    return length


@in_line
def _add(plan: Plan, kind: int, x: int, target: int, option: int) -> None:
    notes = plan.notes
    cell = FIRST_MOVE + 4 * get(notes, COUNT)
    if cell < len(notes):
        notes[np.uint64(cell)], notes[np.uint64(cell + 1)] = kind, x
        notes[np.uint64(cell + 2)], notes[np.uint64(cell + 3)] = target, option
        notes[COUNT] += 1


@in_line
def _may_lead_to(plan: Plan, side: int, neighbor: int, target: int, shop: Shop) -> bool:
    """Whether a path might lead to that side from a task's neighbor in its job to the target."""
    if neighbor == task_count(shop) or neighbor == target:
        return neighbor == target
    # In additions, as the times were made, so that rounding cannot hide a path.
    return (
        (at(plan.graph, PLACE, neighbor) < at(plan.graph, PLACE, target)) == (side == AFTER)
        and time_of(plan, side, neighbor) >= time_of(plan, side, target) + time_of(plan, LENGTH, neighbor)
        and time_of(plan, 1 - side, target)
        >= time_of(plan, 1 - side, neighbor) + time_of(plan, LENGTH, target)
    )


@in_line
def _add_if_safe(plan: Plan, side: int, x: int, target: int, shop: Shop) -> None:
    """Passing the target makes a cycle only if a path leads there from a neighbor in the job."""
    if not is_serial(shop):
        if _may_lead_to(plan, side, at(shop.tasks, side, x), target, shop):
            return
        if shop.joins is not None:
            for cell in range(at(shop.joins.firsts, side, x), at(shop.joins.firsts, side, x + 1)):
                if _may_lead_to(plan, side, get(shop.joins.others, cell), target, shop):
                    return
    _add(plan, side, x, target, at(plan.graph, OPTION, x))


@in_line
def _add_with_end(plan: Plan, side: int, x: int, end: int, gap: int, shop: Shop) -> None:
    _add_if_safe(plan, side, x, end, shop)
    if gap > 1:
        _add_if_safe(plan, 1 - side, end, x, shop)


@in_line
def _add_block(plan: Plan, low: int, high: int, opens: bool, closes: bool, shop: Shop) -> None:
    """N7 (Zhang, Li, Guan and Rao 2007): a task to an end of its block, or an end into the block.

    The block is `SCRATCH[low..high]`. Changes at an end that `opens` or `closes` the chain cannot shorten it.
    """
    graph = plan.graph
    last, first = at(graph, SCRATCH, low) >> 1, at(graph, SCRATCH, high) >> 1
    for index in range(low, high + 1):
        x = at(graph, SCRATCH, index) >> 1
        if index > low and (not closes or (index == high and not opens)):
            _add_with_end(plan, AFTER, x, last, index - low, shop)
        if low < index < high and not opens:
            _add_with_end(plan, BEFORE, x, first, high - index, shop)
        if shop.setup is not None and low + 1 < index < high:
            _add_if_safe(plan, AFTER, x, at(graph, SCRATCH, index - 1) >> 1, shop)


@in_line
def _through(plan: Plan, x: int, first: int, second: int, ready: float, rest: float, shop: Shop) -> float:
    """The longest path through a task between those two, without its own length."""
    start = max(ready, with_setup(time_of(plan, END, first), BEFORE, x, first, shop))
    return start + max(rest, with_setup(time_of(plan, TAIL, second), AFTER, x, second, shop))


@in_line
def best_place(plan: Plan, x: int, option: int, shop: Shop) -> Move:
    """The move to another machine that makes the path through the task shortest, and no cycle.

    After Mastrolilli and Gambardella 2000. The tails must be up to date.
    """
    graph, none = plan.graph, task_count(shop)
    if is_serial(shop):
        return AFTER, x, none, option
    ready, rest, here = in_job(plan, BEFORE, x, shop), in_job(plan, AFTER, x, shop), at(graph, PLACE, x)
    first, second, best, shortest = none, at(graph, FIRST, get(shop.machines, option)), none, shop.never
    while second != none and time_of(plan, END, second) <= ready and at(graph, PLACE, second) < here:
        first, second = second, at(graph, AFTER, second)
    while True:
        length = _through(plan, x, first, second, ready, rest, shop)
        if length < shortest:
            best, shortest = first, length
        if second == none or (time_of(plan, TAIL, second) <= rest and at(graph, PLACE, second) > here):
            break
        first, second = second, at(graph, AFTER, second)
    if best == none:
        return BEFORE, x, at(graph, FIRST, get(shop.machines, option)), option
    return AFTER, x, best, option


@out_of_line
def _list_moves(plan: Plan, shop: Shop) -> None:
    graph, is_plain = plan.graph, shop.setup is None and not is_serial(shop)
    if not is_serial(shop):
        update_tails(plan, shop)
    length, low, plan.notes[COUNT] = follow_chain(plan, int(plan.notes[SALT]), shop), 0, 0
    last = at(graph, SCRATCH, 0) >> 1
    plan.times[START, task_count(shop)] = time_of(plan, END, last)
    ends_last = is_plain and (shop.survey is None or shop.survey.unit != 0)
    for index in range(length):
        if not at(graph, SCRATCH, index) & 1 or index == length - 1:
            opens = (
                is_plain and index == length - 1 and time_of(plan, START, at(graph, SCRATCH, index) >> 1) == 0
            )
            if index > low:
                _add_block(plan, low, index, opens, ends_last and low == 0, shop)
            low = index + 1
    for index in range(length if len(shop.machines) > task_count(shop) else 0):
        x = at(graph, SCRATCH, index) >> 1
        for option in range(at(shop.tasks, OPTIONS, x), at(shop.tasks, OPTIONS, x + 1)):
            if option != at(graph, OPTION, x):
                kind, _, target, _ = best_place(plan, x, option, shop)
                _add(plan, kind, x, target, option)


def size(plan: Plan, shop: Shop) -> int:
    if get(plan.notes, COUNT) < 0:
        _list_moves(plan, shop)
    return int(get(plan.notes, COUNT))


@in_line
def pick(plan: Plan, k: int, shop: Shop) -> Move:
    size(plan, shop)
    cell, notes = FIRST_MOVE + 4 * k, plan.notes
    return (
        int(get(notes, cell)),
        int(get(notes, cell + 1)),
        int(get(notes, cell + 2)),
        int(get(notes, cell + 3)),
    )


@in_line
def _longest_elsewhere(plan: Plan, move: Move, shop: Shop) -> float:
    side, x, target, option = move
    graph, none = plan.graph, task_count(shop)
    beyond = none if target == none else at(graph, side, target)
    first, second = (target, beyond) if side == AFTER else (beyond, target)
    ready, rest = in_job(plan, BEFORE, x, shop), in_job(plan, AFTER, x, shop)
    through = _through(plan, x, first, second, ready, rest, shop) + get(shop.lengths, option)
    behind, ahead = at(graph, BEFORE, x), at(graph, AFTER, x)
    left = with_setup(time_of(plan, END, behind), BEFORE, ahead, behind, shop) + time_of(plan, TAIL, ahead)
    return max(through, left)


@in_line
def estimate(plan: Plan, move: Move, shop: Shop) -> float:
    """By the longest path through the tasks that change places (Balas and Vazacopoulos 1998).

    It takes a move to one side, in a plan that is not serial and whose moves are listed.
    """
    side, moved, target, option = move
    graph, other, now = plan.graph, 1 - side, time_of(plan, START, task_count(shop))
    if option != at(graph, OPTION, moved):
        return _longest_elsewhere(plan, move, shop) - now
    # Any path enters the reordered stretch once and leaves it once, so one pass finds the longest.
    previous = at(graph, other, moved)
    longest = reach = time_of(plan, other, previous)
    x = moved
    while x != target:
        x = at(graph, side, x)
        reach = max(with_setup(reach, other, x, previous, shop), in_job(plan, other, x, shop))
        reach, previous = reach + time_of(plan, LENGTH, x), x
        longest = max(longest, reach + in_job(plan, side, x, shop))
    reach = max(with_setup(reach, other, moved, target, shop), in_job(plan, other, moved, shop))
    onward = beside(plan, side, moved, at(graph, side, target), shop)
    return max(longest, reach + time_of(plan, LENGTH, moved) + onward) - now
