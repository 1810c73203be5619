"""Swaps, with a delta in O(n)."""

from typing import Any, NamedTuple

import numpy as np

from lsdsl.model.rng import next_seed
from lsdsl.model.values import wide
from lsdsl.spaces.arrays import Array, Move

STALE = 2
_LANES = 8  # the table's rows are whole vectors of the processor


class Matrices(NamedTuple):
    """`flows` and `distances` are stacks of matrices with zero diagonals, whose products add up to
    twice the cost: one if either given matrix is symmetric, else each with its transpose.
    `diagonals` holds what was taken out, and `beyond` is more than any delta.
    """

    flows: Array
    distances: Array
    diagonals: Array
    beyond: Any


class Assignment(NamedTuple):
    """`placed` is `distances` in the order of the permutation, so that rows are read straight through.

    `order` is the permutation, then how many swaps `deltas` is behind, then the last swap.
    `deltas` and `scratch` belong to `table.py`.
    """

    order: Array
    placed: Array
    deltas: Array
    scratch: Array


def build(order: Array, data: Matrices) -> Assignment:
    n = len(order)
    placed = np.ascontiguousarray(data.distances[:, order[:, None], order])
    width = -(-n // _LANES) * _LANES
    deltas, scratch = np.zeros((n // 2, width), placed.dtype), np.zeros((5, 2 * width), placed.dtype)
    return Assignment(np.concatenate([order, [STALE, 0, 0]]), placed, deltas, scratch)


def order_of(state: Assignment, data: Matrices) -> Array:
    return state.order[:-3]


def load(state: Assignment, order: Array, data: Matrices) -> None:
    state.order[len(order)] = STALE
    for i in range(len(order)):
        state.order[i] = order[i]
        for layer in range(len(state.placed)):
            for j in range(len(order)):
                state.placed[layer, i, j] = data.distances[layer, order[i], order[j]]


def assign(target: Assignment, source: Assignment, data: Matrices) -> None:
    """The table is made anew if it is ever needed, which spares most copies half their work."""
    n = len(source.order) - 3
    for index in range(n):
        target.order[index] = source.order[index]
    target.order[n] = STALE
    for layer in range(len(source.placed)):
        for i in range(n):
            for j in range(n):
                target.placed[layer, i, j] = source.placed[layer, i, j]


def cost(state: Assignment, data: Matrices) -> float:
    total = 0
    for i in range(data.diagonals.shape[1]):
        total += wide(data.diagonals[0, i]) * wide(data.diagonals[1, state.order[i]])
        for layer in range(len(data.flows)):
            for j in range(i):
                total += wide(data.flows[layer, i, j]) * wide(state.placed[layer, i, j])
    return total


def size(state: Assignment, data: Matrices) -> int:
    n = data.diagonals.shape[1]
    return n * n if n > 1 else 0


def pick(state: Assignment, k: int, data: Matrices) -> Move:
    return divmod(k, data.diagonals.shape[1])


def is_pair(state: Assignment, move: Move, data: Matrices) -> bool:
    return move[1] < move[0]


def delta(state: Assignment, move: Move, data: Matrices) -> float:
    r, s = move
    flows, placed, narrow = data.flows, state.placed, state.placed.dtype.type
    own = data.diagonals[1, state.order[s]] - data.diagonals[1, state.order[r]]
    # Sums in the matrices' own type fill the processor's vectors best.
    total = narrow((data.diagonals[0, r] - data.diagonals[0, s]) * own)
    for layer in range(len(flows)):
        total = narrow(total + flows[layer, r, s] * (placed[layer, r, s] + placed[layer, s, r]))
        for k in range(flows.shape[2]):
            total = narrow(
                total
                + (flows[layer, r, k] - flows[layer, s, k]) * (placed[layer, s, k] - placed[layer, r, k])
            )
    return total + 0


def _exchange(order: Array, placed: Array, r: int, s: int) -> None:
    n = len(order) - 3
    order[r], order[s] = order[s], order[r]
    order[n], order[n + 1], order[n + 2] = min(order[n] + 1, STALE), r, s
    for layer in range(len(placed)):
        for k in range(n):
            placed[layer, r, k], placed[layer, s, k] = placed[layer, s, k], placed[layer, r, k]
        for k in range(n):
            placed[layer, k, r], placed[layer, k, s] = placed[layer, k, s], placed[layer, k, r]


def apply(state: Assignment, move: Move, data: Matrices) -> None:
    _exchange(state.order, state.placed, move[0], move[1])


def kick(state: Assignment, seed: int, data: Matrices) -> None:
    n = data.diagonals.shape[1]
    for _ in range(2 + seed % (2 + n // 5)):
        first = next_seed(seed)
        seed = next_seed(first)
        _exchange(state.order, state.placed, first % n, (first % n + 1 + seed % (n - 1)) % n)


def forbid(state: Assignment, move: Move, table: Array, until: int, data: Matrices) -> None:
    n = data.diagonals.shape[1]
    table[move[0] * n + state.order[move[0]]] = table[move[1] * n + state.order[move[1]]] = until


def expiry(state: Assignment, move: Move, table: Array, data: Matrices) -> int:
    """A swap is tabu while it would take both back to places that they have left."""
    n = data.diagonals.shape[1]
    return min(table[move[0] * n + state.order[move[1]]], table[move[1] * n + state.order[move[0]]])
