"""Swaps, with a delta in O(n)."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from lsdsl.base import values
from lsdsl.base.lanes import LANES, Lanes, lanes, put, sum_of, whole_lanes
from lsdsl.base.marks import changing, compiles
from lsdsl.base.rng import next_seed
from lsdsl.base.values import wide
from lsdsl.problems.base import largest
from lsdsl.spaces.arrays import Array, Change, Move

STALE = 2


class Matrices(NamedTuple):
    """`flows` and `distances` are stacks of matrices with zero diagonals, whose products add up to
    twice the cost: one if either given matrix is symmetric, else each with its transpose.
    `diagonals` holds what was taken out, and `beyond` is more than any delta.

    Rows of all but `distances` are filled up with zeros to whole lanes.
    `paired` is `flows` again, as [layer, row // LANES, column // 2, row % LANES * 2 + column % 2].
    """

    flows: Array
    paired: Array
    distances: Array
    diagonals: Array
    beyond: Any


class Assignment(NamedTuple):
    """`placed` is `distances` in the order of the permutation, so that rows are read straight through.

    `order` is the permutation, then how many swaps `deltas` is behind, then the last swap.
    `deltas`, `scratch` and `apart` belong to `table.py`.
    """

    order: Array
    placed: Array
    deltas: Array
    scratch: Array
    apart: Array


def _filled_up(rows: Any, kind: Any) -> Array:
    found = np.zeros((*np.shape(rows)[:-1], whole_lanes(np.shape(rows)[-1])), kind)
    found[..., : np.shape(rows)[-1]] = rows
    return found


def matrices(a: Array, b: Array) -> Matrices:
    """In the narrowest numbers that hold them, since tabu search reads all the flows at each step."""
    n, most = len(a), (max(largest(a), 1), max(largest(b), 1))
    kind = np.int32 if a.dtype.kind == "i" and 16 * n * most[0] * most[1] < 2**31 else a.dtype
    stored = np.int16 if kind == np.int32 and 4 * max(most) < 2**15 else kind
    diagonals = np.stack([a.diagonal(), b.diagonal()])
    a, b = a - np.diag(diagonals[0]), b - np.diag(diagonals[1])
    if (b == b.T).all():
        flows, distances = [a + a.T], [b]
    elif (a == a.T).all():
        flows, distances = [a], [b + b.T]
    else:
        flows, distances = [a, a.T], [b, b.T]
    columns = _filled_up(np.pad(np.swapaxes(flows, 1, 2), ((0, 0), (0, n % 2), (0, 0))), stored)
    paired = columns.reshape(len(flows), (n + 1) // 2, 2, -1, LANES).transpose(0, 3, 1, 4, 2)
    return Matrices(
        _filled_up(flows, stored),
        np.ascontiguousarray(paired.reshape(*paired.shape[:3], 2 * LANES)),
        np.array(distances, stored, order="C"),
        _filled_up(diagonals, kind),
        np.dtype(kind).type(np.iinfo(kind).max if a.dtype.kind == "i" else np.inf),
    )


def build(order: Array, data: Matrices) -> Assignment:
    n, width, kind = len(order), data.flows.shape[2], data.diagonals.dtype
    return Assignment(
        np.concatenate([order, [STALE, 0, 0]]),
        _filled_up(data.distances[:, order[:, None], order], data.distances.dtype),
        np.zeros((sum(range(n, 0, -LANES)), LANES), kind),
        np.zeros((5, width), kind),
        np.zeros(width, data.distances.dtype),
    )


@compiles
def order_of(state: Assignment, data: Matrices) -> Array:
    return state.order[:-3]


def value(state: Assignment, position: int, data: Matrices) -> int:
    return state.order[position]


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
    values.assign(target.placed, source.placed)


def cost(state: Assignment, data: Matrices) -> float:
    total = 0
    for i in range(data.flows.shape[1]):
        total += wide(data.diagonals[0, i]) * wide(data.diagonals[1, state.order[i]])
        for layer in range(len(data.flows)):
            for j in range(i):
                total += wide(data.flows[layer, i, j]) * wide(state.placed[layer, i, j])
    return total


def size(state: Assignment, data: Matrices) -> int:
    n = data.flows.shape[1]
    return n * n if n > 1 else 0


def pick(state: Assignment, k: int, data: Matrices) -> Move:
    return divmod(k, data.flows.shape[1])


def size_at(state: Assignment, position: int, data: Matrices) -> int:
    return data.flows.shape[1] - 1


def pick_at(state: Assignment, position: int, k: int, data: Matrices) -> Move:
    return (position, k) if k < position else (k + 1, position)


def is_pair(state: Assignment, move: Move, data: Matrices) -> bool:
    return move[1] < move[0]


def between(rows: Array, layer: int, r: int, s: int, k: int) -> Lanes:
    return lanes(rows, (layer, r, k)) - lanes(rows, (layer, s, k))


def _terms(flows: Array, placed: Array, layer: int, r: int, s: int, k: int) -> Lanes:
    return between(flows, layer, r, s, k) * between(placed, layer, s, r, k)


def delta(state: Assignment, move: Move, data: Matrices) -> float:
    r, s = move
    flows, placed = data.flows, state.placed
    own = data.diagonals[1, state.order[s]] - data.diagonals[1, state.order[r]]
    total = wide(data.diagonals[0, r] - data.diagonals[0, s]) * wide(own)
    for layer in range(len(flows)):
        sums = _terms(flows, placed, layer, r, s, 0)
        for k in range(LANES, flows.shape[2], LANES):
            sums = sums + _terms(flows, placed, layer, r, s, k)
        both = wide(placed[layer, r, s]) + wide(placed[layer, s, r])
        total += wide(sum_of(sums)) + wide(flows[layer, r, s]) * both
    return total


def _exchange(order: Array, placed: Array, r: int, s: int) -> None:
    n = len(order) - 3
    order[r], order[s] = order[s], order[r]
    order[n], order[n + 1], order[n + 2] = min(order[n] + 1, STALE), r, s
    for layer in range(len(placed)):
        for k in range(0, n, LANES):
            of_r = lanes(placed, (layer, r, k))
            put(placed, (layer, r, k), lanes(placed, (layer, s, k)))
            put(placed, (layer, s, k), of_r)
        i, j = np.uint64(r), np.uint64(s)
        for k in range(n):
            placed[layer, k, i], placed[layer, k, j] = placed[layer, k, j], placed[layer, k, i]


def _swapped(state: Assignment, move: Move, data: Matrices) -> Iterator[Change]:
    yield move[1], state.order[move[0]]
    yield move[0], state.order[move[1]]


@changing(_swapped)
def apply(state: Assignment, move: Move, data: Matrices) -> None:
    _exchange(state.order, state.placed, move[0], move[1])


def kick(state: Assignment, seed: int, data: Matrices) -> None:
    n = data.flows.shape[1]
    for _ in range(2 + seed % (2 + n // 5)):
        first = next_seed(seed)
        seed = next_seed(first)
        _exchange(state.order, state.placed, first % n, (first % n + 1 + seed % (n - 1)) % n)


def forbid(state: Assignment, move: Move, table: Array, until: int, data: Matrices) -> None:
    n = data.flows.shape[1]
    table[move[0] * n + state.order[move[0]]] = table[move[1] * n + state.order[move[1]]] = until


def expiry(state: Assignment, move: Move, table: Array, data: Matrices) -> int:
    """A swap is tabu while it would take both back to places that they have left."""
    n = data.flows.shape[1]
    return min(table[move[0] * n + state.order[move[1]]], table[move[1] * n + state.order[move[0]]])
