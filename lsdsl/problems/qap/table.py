"""The deltas of all swaps, for tabu search. The table follows a swap in O(n^2) (Taillard 1991).

It has a block for each `LANES` positions, a lane each, with a row for each position from the block's first
on. So a block is followed in one pass, which also finds the lowest of each lane. Lanes past the last position
hold nothing of meaning.
"""

import numpy as np

from lsdsl.base.lanes import LANES, lanes, least_of, lesser, put, spread, weighted_pairs
from lsdsl.problems.qap.swaps import STALE, Assignment, Matrices, between, delta, expiry
from lsdsl.spaces.arrays import Array

_FLOWS, _DISTANCES, _OF_FIRST, _OF_SECOND, _LOWEST = range(5)


def block_of(position: int, n: int) -> tuple[int, int]:
    """The block's first position, and what to add to any from there on for its row."""
    block = position // LANES
    return block * LANES, block * (n - (block + 1) * (LANES // 2))


def _lowest_above(deltas: Array, position: int, floor: float, data: Matrices) -> float:
    n, lowest = data.flows.shape[1], data.beyond
    first, offset = block_of(position, n)
    for row in range(np.uint64(offset + first), np.uint64(offset + n)):
        value = deltas[row, np.uint64(position - first)]
        lowest = min(lowest, value if value > floor else data.beyond)
    return lowest


def _fill(state: Assignment, data: Matrices) -> None:
    n = data.flows.shape[1]
    for j in range(n):
        first, offset = block_of(j, n)
        for i in range(first, n):
            state.deltas[offset + i, j - first] = data.beyond if i == j else delta(state, (i, j), data)


def _changes_at(state: Assignment, r: int, s: int, data: Matrices) -> None:
    """What the swaps of r, and of s, need beyond the change that all swaps get.

    That is one product of the flows and a vector, where to compute those deltas anew would be two.
    """
    flows, placed, scratch, apart = data.flows, state.placed, state.scratch, state.apart
    n, last = flows.shape[1], len(flows) - 1
    own = spread(data.diagonals, (1, state.order[r])) - spread(data.diagonals, (1, state.order[s]))
    for j in range(0, n, LANES):
        put(scratch, (_OF_FIRST, j), lanes(data.diagonals, (0, j)) * own)
    for layer in range(last + 1):
        for j in range(0, n, LANES):
            put(apart, (j,), between(placed, layer, r, s, j))
        both = spread(placed, (layer, r, s)) + spread(placed, (layer, s, r))
        for block in range(data.paired.shape[1]):
            j = block * LANES
            total = lanes(scratch, (_OF_FIRST, j)) + between(flows, last - layer, r, s, j) * both
            for pair in range(data.paired.shape[2]):
                total = total + weighted_pairs(data.paired, (layer, block, pair, 0), apart, 2 * pair)
            put(scratch, (_OF_FIRST, j), total)
    at_r, at_s = spread(scratch, (_OF_FIRST, r)), spread(scratch, (_OF_FIRST, s))
    of_both = scratch[_OF_FIRST, s] - scratch[_OF_FIRST, r]
    for j in range(0, n, LANES):
        product = lanes(scratch, (_OF_FIRST, j))
        of_r, of_s = product - at_r, at_s - product
        for layer in range(last + 1):
            moved = between(placed, layer, r, s, j) + between(placed, last - layer, r, s, j)
            of_r = of_r + lanes(flows, (layer, r, j)) * moved
            of_s = of_s - lanes(flows, (layer, s, j)) * moved
        put(scratch, (_OF_FIRST, j), of_r)
        put(scratch, (_OF_SECOND, j), of_s)
    scratch[_OF_FIRST, s] = scratch[_OF_SECOND, r] = of_both


def _add_to_swaps_of(deltas: Array, position: int, changes: Array, n: int) -> None:
    for j in range(0, position + 1, LANES):
        row = block_of(j, n)[1] + position
        put(deltas, (row, 0), lanes(deltas, (row, 0)) + lanes(changes, (j,)))
    first, offset = block_of(position, n)
    for i in range(np.uint64(first), np.uint64(n)):
        deltas[np.uint64(offset) + i, np.uint64(position - first)] += changes[i]


def _follow(state: Assignment, r: int, s: int, data: Matrices) -> None:
    n, deltas, scratch = data.flows.shape[1], state.deltas, state.scratch
    _changes_at(state, r, s, data)
    _add_to_swaps_of(deltas, r, scratch[_OF_FIRST], n)
    _add_to_swaps_of(deltas, s, scratch[_OF_SECOND], n)
    for layer in range(len(data.flows)):
        for j in range(0, n, LANES):
            put(scratch, (_FLOWS, j), between(data.flows, layer, r, s, j))
            put(scratch, (_DISTANCES, j), between(state.placed, layer, r, s, j))
        for j in range(0, n, LANES):
            u, v, offset = lanes(scratch, (_FLOWS, j)), lanes(scratch, (_DISTANCES, j)), block_of(j, n)[1]
            lowest = spread(deltas, (0, 0))  # a position with itself, which is beyond all
            for i in range(j, n):
                change = (u - spread(scratch, (_FLOWS, i))) * (spread(scratch, (_DISTANCES, i)) - v)
                row = lanes(deltas, (offset + i, 0)) + change
                put(deltas, (offset + i, 0), row)
                lowest = lesser(lowest, row)
            put(scratch, (_LOWEST, j), lowest)


def shortlist(state: Assignment, table: Array, step: int, data: Matrices) -> tuple[int, int]:
    n, deltas, lowest = data.flows.shape[1], state.deltas, state.scratch[_LOWEST]
    if state.order[n] == 1:
        _follow(state, state.order[n + 1], state.order[n + 2], data)
    else:
        if state.order[n] == STALE:
            _fill(state, data)
        for j in range(n):
            lowest[j] = _lowest_above(deltas, j, -data.beyond, data)
    for j in range(n, len(lowest)):
        lowest[j] = data.beyond
    state.order[n], best, start = 0, -1, step % n  # so that ties do not always fall the same way
    while True:
        least = lanes(lowest, (0,))
        for j in range(LANES, n, LANES):
            least = lesser(least, lanes(lowest, (j,)))
        value, j = least_of(least), start
        if value == data.beyond:
            return -1, best
        while lowest[np.uint64(j)] != value:
            j = j + 1 if j + 1 < n else 0
        first, offset = block_of(j, n)
        for i in range(first, n):
            if deltas[np.uint64(offset + i), np.uint64(j - first)] == value:
                index = max(i, j) * n + min(i, j)
                best = index if best < 0 else best
                if expiry(state, (i, j), table, data) <= step:
                    return index, best
        lowest[j] = _lowest_above(deltas, j, value, data)
