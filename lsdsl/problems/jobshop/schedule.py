"""A schedule as machine orders, with heads, tails and the moves on a critical path.

Operations are numbered job by job. Number N stands for none: it takes no time, and saves tests.
Whatever exists in two directions has the earlier one first, so one piece of code serves both.
"""

from typing import NamedTuple

import numpy as np

from lsdsl.base.marks import compiled_as, in_line
from lsdsl.base.ordering import rising_order
from lsdsl.base.rng import next_seed
from lsdsl.base.values import wide
from lsdsl.spaces.arrays import Array

BEFORE, AFTER, ORDER, PLACE, SCRATCH, FLAGS = range(6)
JOB_START, MACHINE, SLOT = 2, 3, 4
COUNT, SALT, FIRST_MOVE = range(3)


class Shop(NamedTuple):
    """The rows of `routes` are each operation's neighbors in its job, the first of that job, its machine
    and its number among that machine's operations, of which there are at most `width`."""

    routes: Array
    durations: Array
    width: int


class Schedule(NamedTuple):
    """`graph` holds the neighbors on the machine, an order in which all can be done, and its inverse.

    `spans[0]` is the longest path that ends with each operation (its head and itself), `spans[1]` the
    longest that starts with it. `spans[2, 0]` is the makespan, and the rest of that row is scratch.
    """

    graph: Array
    spans: Array
    moves: Array


def at(table: Array, row: int, operation: int) -> int:
    """Unsigned tables and indices spare compiled code the test for a negative index."""
    return np.int64(table[np.uint64(row), np.uint64(operation)])  # type: ignore[return-value]


def span_beside(state: Schedule, links: Array, side: int, operation: int) -> float:
    """That of its neighbor in the job or on the machine, which leads away from it."""
    return state.spans[np.uint64(side), links[np.uint64(side), np.uint64(operation)]]


def update_spans(state: Schedule, low: int, high: int, shop: Shop) -> None:
    """After a change between the places `low` and `high` of the order."""
    graph, routes, durations = state.graph, shop.routes, shop.durations
    heads, tails, order = state.spans[0], state.spans[1], graph[ORDER]
    for place in range(low, len(durations) - 1):
        x = order[np.uint64(place)]
        heads[x] = max(heads[routes[BEFORE, x]], heads[graph[BEFORE, x]]) + durations[x]
    for place in range(high, -1, -1):
        x = order[np.uint64(place)]
        tails[x] = max(tails[routes[AFTER, x]], tails[graph[AFTER, x]]) + durations[x]
    list_moves(state, shop)


def link_machines(state: Schedule, shop: Shop) -> None:
    """Derive everything from the order."""
    graph, none = state.graph, len(shop.durations) - 1
    for machine in range(none):
        graph[SCRATCH, machine] = none
    for place in range(none):
        x = at(graph, ORDER, place)
        machine = at(shop.routes, MACHINE, x)
        previous = at(graph, SCRATCH, machine)
        graph[BEFORE, x], graph[AFTER, previous], graph[AFTER, x] = previous, x, none
        graph[PLACE, x], graph[SCRATCH, machine] = place, x
    update_spans(state, 0, none - 1, shop)


def jobs_in_order(state: Schedule, shop: Shop) -> Array:
    """A solution with this schedule, though not the one by start times."""
    jobs, job = np.empty(len(shop.durations) - 1, np.int64), -1
    for x in range(len(jobs)):
        job += at(shop.routes, JOB_START, x) == x
        jobs[at(state.graph, PLACE, x)] = job
    return jobs


def starts_of(state: Schedule, shop: Shop) -> Array:
    ends = state.spans[0]
    return np.maximum(ends[shop.routes[BEFORE, :-1]], ends[state.graph[BEFORE, :-1]])


def _jobs_by_start_by_element(state: Schedule, shop: Shop) -> Array:
    count, ends, in_order = len(shop.durations) - 1, state.spans[0], jobs_in_order(state, shop)
    starts, ties = np.empty(count, ends.dtype), np.empty(count, np.int64)
    for x in range(count):
        starts[x] = max(ends[at(shop.routes, BEFORE, x)], ends[at(state.graph, BEFORE, x)])
        ties[x] = at(state.graph, PLACE, x) if starts[x] == ends[x] else count
    by_ties = rising_order(ties)
    return in_order[state.graph[PLACE][by_ties[rising_order(starts[by_ties])]]]


@compiled_as(_jobs_by_start_by_element)
def jobs_by_start(state: Schedule, shop: Shop) -> Array:
    """So that one schedule is one sequence. Operations of no duration keep their order."""
    count, starts = len(shop.durations) - 1, starts_of(state, shop)
    jobs = np.cumsum(shop.routes[JOB_START, :-1] == np.arange(count, dtype=np.int64), dtype=np.int64) - 1
    ties = np.where(starts == state.spans[0, :-1], state.graph[PLACE, :-1], count)
    return jobs[np.lexsort((ties, starts))]


def is_sequence(sequence: Array, shop: Shop) -> bool:
    """Whether each job occurs once for each of its operations. The length is right."""
    left, job = np.zeros(len(sequence), np.int64), -1
    for x in range(len(sequence)):
        job += at(shop.routes, JOB_START, x) == x
        left[job] += 1
    for job in sequence:
        if not 0 <= job < len(left) or not left[job]:
            return False
        left[job] -= 1
    return True


def operations_in(sequence: Array, shop: Shop) -> Array:
    order, upcoming, job = np.empty(len(sequence), np.int64), np.empty(len(sequence), np.int64), 0
    for x in range(len(sequence)):
        upcoming[job] = x
        job += at(shop.routes, JOB_START, x) == x
    for place in range(len(sequence)):
        order[place] = upcoming[sequence[place]]
        upcoming[sequence[place]] += 1
    return order


def load(state: Schedule, sequence: Array, shop: Shop) -> None:
    for place, x in enumerate(operations_in(sequence, shop)):
        state.graph[ORDER, place] = x
    link_machines(state, shop)


def _add_if_safe(state: Schedule, moved: int, target: int, side: int, shop: Shop) -> None:
    """Moving past `target` makes a cycle only if a path leads there from the next operation of the job."""
    spans, neighbor = state.spans, at(shop.routes, side, moved)
    if neighbor == target:
        return
    if neighbor != len(shop.durations) - 1:
        in_order = (at(state.graph, PLACE, neighbor) < at(state.graph, PLACE, target)) == (side == AFTER)
        # In additions, as the spans were made, so that rounding cannot hide a path.
        if (
            in_order
            and spans[side, neighbor] >= spans[side, target] + shop.durations[neighbor]
            and spans[1 - side, target] >= spans[1 - side, neighbor] + shop.durations[target]
        ):
            return
    cell = FIRST_MOVE + 3 * state.moves[COUNT]
    state.moves[cell], state.moves[cell + 1], state.moves[cell + 2] = moved, target, side
    state.moves[COUNT] += 1


@in_line
def _add_with_end(state: Schedule, x: int, end: int, side: int, gap: int, shop: Shop) -> None:
    _add_if_safe(state, x, end, side, shop)
    if gap > 1:
        _add_if_safe(state, end, x, 1 - side, shop)


def _add_block(state: Schedule, low: int, high: int, opens: bool, closes: bool, shop: Shop) -> None:
    """N7 (Zhang, Li, Guan and Rao 2007): an operation to an end of its block, or an end into the block.

    The block is `SCRATCH[low..high]`, latest first. Changes at the path's own ends cannot shorten it.
    """
    graph = state.graph
    last, first = at(graph, SCRATCH, low), at(graph, SCRATCH, high)
    for index in range(low, high + 1):
        x = at(graph, SCRATCH, index)
        if index > low and (not closes or (index == high and not opens)):
            _add_with_end(state, x, last, AFTER, index - low, shop)
        if low < index < high and not opens:
            _add_with_end(state, x, first, BEFORE, high - index, shop)


def list_moves(state: Schedule, shop: Shop) -> None:
    """Follow one critical path from its end. Where there are several, the choice varies from call to call."""
    graph, heads, none = state.graph, state.spans[0], len(shop.durations) - 1
    salt, x = next_seed(wide(state.moves[SALT])), none
    job_end = none - 1
    while job_end >= 0:
        if (
            x == none
            or heads[job_end] > heads[x]
            or (heads[job_end] == heads[x] and (salt >> job_end % 23) & 1)
        ):
            x = job_end
        job_end = at(shop.routes, JOB_START, job_end) - 1
    state.spans[2, 0], state.moves[COUNT], state.moves[SALT] = heads[x], 0, salt
    length = low = 0
    while x != none:
        graph[SCRATCH, length] = x
        in_job, on_machine = at(shop.routes, BEFORE, x), at(graph, BEFORE, x)
        tied = heads[on_machine] == heads[in_job] and (in_job == none or (salt >> length % 23) & 1)
        if on_machine != none and on_machine != in_job and (heads[on_machine] > heads[in_job] or tied):
            x = on_machine
        else:
            x = in_job
            if length > low:
                _add_block(state, low, length, x == none, low == 0, shop)
            low = length + 1
        length += 1
