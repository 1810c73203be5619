"""The deltas of all swaps, for tabu search. The table follows a swap in O(n^2) (Taillard 1991).

Row d holds the swaps of each position with the one d + 1 further on, round a circle. So all rows are
equally long, and what they need of other arrays lies side by side.
"""

import numpy as np

from lsdsl.problems.qap.swaps import STALE, Assignment, Matrices, delta, expiry
from lsdsl.spaces.arrays import Array

_FLOWS, _DISTANCES, _OF_FIRST, _OF_SECOND, _LOWEST = range(5)


def _lowest_above(row: Array, floor: float, data: Matrices) -> float:
    lowest = data.beyond
    for j in range(data.diagonals.shape[1]):
        lowest = min(lowest, row[j] if row[j] > floor else data.beyond)
    return lowest


def _fill(state: Assignment, data: Matrices) -> None:
    n = data.diagonals.shape[1]
    for d in range(len(state.deltas)):
        for j in range(n):
            state.deltas[d, j] = delta(state, (j, j + d + 1 - n * (j + d + 1 >= n)), data)
        state.scratch[_LOWEST, d] = _lowest_above(state.deltas[d], -data.beyond, data)


def _changes_at(state: Assignment, r: int, s: int, data: Matrices) -> None:
    """What the swaps of r, and of s, need beyond the change that all swaps get.

    That is one product of the flows and a vector, where to compute those deltas anew would be two.
    """
    n, narrow, last = data.diagonals.shape[1], state.placed.dtype.type, len(data.flows) - 1
    of_r, of_s, apart = state.scratch[_OF_FIRST], state.scratch[_OF_SECOND], state.scratch[_DISTANCES]
    own = data.diagonals[1, state.order[r]] - data.diagonals[1, state.order[s]]
    for i in range(n):
        of_r[i] = data.diagonals[0, i] * own
    for layer in range(last + 1):
        flows, placed, transposed = data.flows[layer], state.placed[layer], data.flows[last - layer]
        for k in range(n):
            apart[k] = placed[r, k] - placed[s, k]
        for i in range(n):
            total, row = narrow(0), flows[i]
            for k in range(n):
                total = narrow(total + row[k] * apart[k])
            of_r[i] += total
        both = placed[r, s] + placed[s, r]
        for i in range(n):
            of_r[i] += (transposed[r, i] - transposed[s, i]) * both
    at_r, at_s = of_r[r], of_r[s]
    for i in range(n):
        of_s[i] = at_s - of_r[i]
        of_r[i] -= at_r
    for layer in range(last + 1):
        flows, placed, transposed = data.flows[layer], state.placed[layer], state.placed[last - layer]
        for i in range(n):
            moved = placed[r, i] - placed[s, i] + transposed[r, i] - transposed[s, i]
            of_r[i] += flows[r, i] * moved
            of_s[i] -= flows[s, i] * moved
    of_r[s] = of_s[r] = at_s - at_r


def _add_to_swaps_of(deltas: Array, position: int, changes: Array, n: int) -> None:
    for d in range(len(deltas)):
        ahead, behind = position + d + 1, position - d - 1
        ahead, behind = ahead - n * (ahead >= n), behind + n * (behind < 0)
        deltas[d, np.uint64(position)] += changes[np.uint64(ahead)]
        deltas[d, np.uint64(behind)] += changes[np.uint64(behind)]


def _follow(state: Assignment, r: int, s: int, data: Matrices) -> None:
    n, narrow, last = data.diagonals.shape[1], state.placed.dtype.type, len(data.flows) - 1
    _changes_at(state, r, s, data)
    _add_to_swaps_of(state.deltas, r, state.scratch[_OF_FIRST], n)
    _add_to_swaps_of(state.deltas, s, state.scratch[_OF_SECOND], n)
    u, v, beyond = state.scratch[_FLOWS], state.scratch[_DISTANCES], data.beyond
    for layer in range(last + 1):
        flows, placed = data.flows[layer], state.placed[layer]
        for i in range(n):
            u[i], v[i] = flows[r, i] - flows[s, i], placed[r, i] - placed[s, i]
        for i in range(np.uint64(n), np.uint64(2 * n)):
            u[i], v[i] = u[i - np.uint64(n)], v[i - np.uint64(n)]
        for d in range(len(state.deltas)):
            row, u_on, v_on, lowest = state.deltas[d], u[d + 1 :], v[d + 1 :], beyond
            for j in range(len(row)):
                row[j] = value = narrow(row[j] + (u[j] - u_on[j]) * (v_on[j] - v[j]))
                lowest = min(lowest, value if np.int32(j) < np.int32(n) else beyond)
            state.scratch[_LOWEST, d] = lowest


def shortlist(state: Assignment, table: Array, step: int, data: Matrices) -> tuple[int, int]:
    n, rows, lowest = data.diagonals.shape[1], len(state.deltas), state.scratch[_LOWEST]
    if state.order[n] == 1:
        _follow(state, state.order[n + 1], state.order[n + 2], data)
    elif state.order[n] == STALE:
        _fill(state, data)
    for d in range(rows if state.order[n] == 0 else 0):  # the last call has used these up
        lowest[d] = _lowest_above(state.deltas[d], -data.beyond, data)
    state.order[n], best = 0, -1
    while True:
        value = _lowest_of(lowest, rows, data)
        if value == data.beyond:
            return -1, best
        d = step % rows  # so that ties do not always fall the same way
        while lowest[d] != value:
            d = d + 1 if d + 1 < rows else 0
        row = state.deltas[d]
        for j in range(n):
            if row[j] == value:
                i = j + d + 1 - n * (j + d + 1 >= n)
                index = max(i, j) * n + min(i, j)
                best = index if best < 0 else best
                if expiry(state, (i, j), table, data) <= step:
                    return index, best
        lowest[d] = _lowest_above(row, value, data)


def _lowest_of(values: Array, count: int, data: Matrices) -> float:
    lowest = data.beyond
    for index in range(count):
        lowest = min(lowest, values[index])
    return lowest
