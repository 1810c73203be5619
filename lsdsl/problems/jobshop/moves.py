"""Moves on a machine: (moved, target, side) puts one operation just after, or before, another."""

import numpy as np

from lsdsl.base.marks import in_line
from lsdsl.base.rng import next_seed
from lsdsl.problems.jobshop.schedule import (
    AFTER,
    BEFORE,
    COUNT,
    FIRST_MOVE,
    FLAGS,
    ORDER,
    PLACE,
    SCRATCH,
    SLOT,
    Schedule,
    Shop,
    at,
    link_machines,
    span_beside,
    update_spans,
)
from lsdsl.spaces.arrays import Array, Move


def makespan(state: Schedule, shop: Shop) -> float:
    return state.spans[2, 0]


def size(state: Schedule, shop: Shop) -> int:
    return state.moves[COUNT]


def pick(state: Schedule, k: int, shop: Shop) -> Move:
    cell, moves = FIRST_MOVE + 3 * k, state.moves
    return moves[np.uint64(cell)], moves[np.uint64(cell + 1)], moves[np.uint64(cell + 2)]


@in_line
def estimate(state: Schedule, move: Move, shop: Shop) -> float:
    """The longest path through the operations that change places (Balas and Vazacopoulos 1998)."""
    moved, target, side = move
    graph, routes, spans, durations = state.graph, shop.routes, state.spans, shop.durations
    other = 1 - side
    # Any path enters the reordered stretch once and leaves it once, so one pass finds the longest.
    reach = span_beside(state, graph, other, moved)
    longest, x = reach, moved
    while x != target:
        x = at(graph, side, x)
        reach = max(reach, span_beside(state, routes, other, x)) + durations[np.uint64(x)]
        longest = max(longest, reach + span_beside(state, routes, side, x))
    reach = max(reach, span_beside(state, routes, other, moved)) + durations[np.uint64(moved)]
    onward = max(span_beside(state, routes, side, moved), span_beside(state, graph, side, target))
    return max(longest, reach + onward) - spans[2, 0]


def apply(state: Schedule, move: Move, shop: Shop) -> None:
    moved, target, side = move
    graph, other, stride = state.graph, 1 - side, 2 * side - 1
    behind, ahead, beyond = at(graph, other, moved), at(graph, side, moved), at(graph, side, target)
    graph[side, behind], graph[other, ahead] = ahead, behind
    graph[side, target], graph[other, moved] = moved, target
    graph[side, moved], graph[other, beyond] = beyond, moved
    # In the order, whatever depends on the moved operation goes past the target with it.
    first, last = at(graph, PLACE, moved), at(graph, PLACE, target)
    free, carried = first, 0
    for place in range(first, last + stride, stride):
        x = at(graph, ORDER, place)
        if x == moved or graph[FLAGS, shop.routes[other, x]] or graph[FLAGS, graph[other, x]]:
            graph[FLAGS, x], graph[SCRATCH, carried] = 1, x
            carried += 1
        else:
            graph[ORDER, free], graph[PLACE, x] = x, free
            free += stride
    for index in range(carried):
        x = at(graph, SCRATCH, index)
        graph[ORDER, free], graph[PLACE, x], graph[FLAGS, x] = x, free, 0
        free += stride
    update_spans(state, min(first, last), max(first, last), shop)


def _entry(first: int, second: int, side: int, shop: Shop) -> int:
    """Where the table says until when `second` may not be on that side of `first`."""
    if side == BEFORE:
        first, second = second, first
    return first * shop.width + at(shop.routes, SLOT, second)


def forbid(state: Schedule, move: Move, table: Array, until: int, shop: Shop) -> None:
    moved, target, side = move
    x = moved
    while x != target:
        x = at(state.graph, side, x)
        table[_entry(moved, x, side, shop)] = until


@in_line
def expiry(state: Schedule, move: Move, table: Array, shop: Shop) -> int:
    moved, target, side = move
    x, until = moved, 0
    while x != target:
        x = at(state.graph, side, x)
        until = max(until, table[np.uint64(_entry(x, moved, side, shop))])
    return until


def kick_count(state: Schedule, shop: Shop) -> int:
    return len(shop.durations) - 2


def kick(state: Schedule, seed: int, shop: Shop) -> None:
    """Shift some operations in the order, each no further than its job allows."""
    graph, none = state.graph, len(shop.durations) - 1
    for _ in range(2 + seed % (3 + none // 4)):
        seed = next_seed(seed)
        x = seed % none
        seed = next_seed(seed)
        before, after, place = at(shop.routes, BEFORE, x), at(shop.routes, AFTER, x), at(graph, PLACE, x)
        low = 0 if before == none else at(graph, PLACE, before) + 1
        high = none if after == none else at(graph, PLACE, after)
        goal = low + seed % (high - low)
        stride = 1 if goal > place else -1
        for index in range(place, goal, stride):
            graph[ORDER, index] = graph[ORDER, index + stride]
            graph[PLACE, graph[ORDER, index]] = index
        graph[ORDER, goal], graph[PLACE, x] = x, goal
    link_machines(state, shop)
