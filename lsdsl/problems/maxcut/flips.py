"""Flips of a quadratic function of bits, with a table of gains.

For tabu search the bits are in blocks that remember their best flips. A step looks again only at
the blocks that the last flip touched, or in which a tabu has expired: about sqrt(n) on a sparse graph.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from lsdsl.base.marks import changing, compiles
from lsdsl.base.rng import next_seed
from lsdsl.engine.counters import NEVER
from lsdsl.spaces.arrays import Array, Change

_VALID_UNTIL, _FREE, _BEST = range(3)
_IN_USE = -1  # the cell after the blocks: only a tabu search needs them kept up


class Quadratic(NamedTuple):
    """The sum of `linear[i] x[i]`, and of `weights x[i] x[j]` over pairs. Each pair is listed in both rows.

    `sign` is -1 if that sum is maximised. A block holds `1 << block_bits` bits. `is_lopsided` says that
    some weights are so large that a sum loses the others to rounding.
    """

    linear: Array
    starts: Array
    others: Array
    weights: Array
    sign: int
    block_bits: int
    is_lopsided: bool


class Sides(NamedTuple):
    """`field[i]` is what setting bit i adds to the cost, given the others."""

    bits: Array
    field: Array
    blocks: Array


def totals(n: int, indices: Array, values: Array) -> Array:
    found = np.zeros(n, values.dtype)
    np.add.at(found, indices, values)
    return found


def quadratic(linear: Array, pairs: tuple[Array, Array, Array], sign: int) -> Quadratic:
    n, (first, second, weights) = len(linear), pairs
    rows, others = np.concatenate([first, second]), np.concatenate([second, first])
    order = np.argsort(rows * n + others, kind="stable")
    block = max((n / (2 + len(rows) / n)) ** 0.5, 4)
    sizes = np.abs(np.concatenate([linear[linear != 0], weights[weights != 0]]))
    return Quadratic(
        linear,
        np.searchsorted(rows[order], np.arange(n + 1, dtype=np.int64)),
        others[order].astype(np.uint32),
        np.tile(weights, 2)[order],
        sign,
        round(np.log2(block)),
        bool(sizes.dtype.kind == "f" and sizes.max(initial=0) > 2**20 * sizes.min(initial=np.inf)),
    )


def _sum_field(state: Sides, i: int, data: Quadratic) -> None:
    total = data.linear[i]
    for edge in range(data.starts[i], data.starts[i + 1]):
        total += data.weights[edge] * state.bits[data.others[edge]]
    state.field[i] = total


def fill_field(state: Sides, data: Quadratic) -> None:
    for i in range(len(state.bits)):
        _sum_field(state, i, data)


def empty_state(bits: Array, data: Quadratic) -> Sides:
    blocks = np.zeros(3 * ((len(bits) - 1 >> data.block_bits) + 1) + 1, np.int64)
    return Sides(bits.astype(np.int8), np.empty_like(data.linear), blocks)


@compiles
def bits_in(state: Sides, data: Quadratic) -> Array:
    return state.bits.astype(np.int64)


def bit_at(state: Sides, i: int, data: Quadratic) -> int:
    return int(state.bits[i])


def load(state: Sides, bits: Array, data: Quadratic) -> None:
    for i in range(len(bits)):
        if state.bits[i] != bits[i]:
            flip(state, i, data)


def cost(state: Sides, data: Quadratic) -> float:
    total = 0
    for i in range(len(state.bits)):
        if state.bits[i]:
            total += data.linear[i]
            for edge in range(data.starts[i], data.starts[i + 1]):
                total += data.weights[edge] * (state.bits[data.others[edge]] & (data.others[edge] < i))
    return total


def size(state: Sides, data: Quadratic) -> int:
    return len(state.bits)


def gain(state: Sides, i: int, data: Quadratic) -> float:
    return (1 - 2 * state.bits[i]) * state.field[i]


def _refresh_around(state: Sides, i: int, data: Quadratic) -> None:
    state.blocks[3 * (i >> data.block_bits)] = 0
    for edge in range(data.starts[i], data.starts[i + 1]):
        other = data.others[edge]
        state.blocks[3 * (other >> data.block_bits)] = 0
        if data.is_lopsided and 1024 * abs(state.field[other]) < abs(data.weights[edge]):
            _sum_field(state, other, data)


def _flipped(state: Sides, i: int, data: Quadratic) -> Iterator[Change]:
    yield i, 1 - bit_at(state, i, data)


@changing(_flipped)
def flip(state: Sides, i: int, data: Quadratic) -> None:
    change = 1 - 2 * state.bits[i]
    state.bits[i] += change
    # An unsigned index needs no test for counting from the end.
    for edge in range(np.uint64(data.starts[i]), np.uint64(data.starts[i + 1])):
        state.field[data.others[edge]] += change * data.weights[edge]
    if state.blocks[_IN_USE] or data.is_lopsided:
        _refresh_around(state, i, data)


def kick(state: Sides, seed: int, data: Quadratic) -> None:
    """Flip the bits along a random walk, which now and then jumps."""
    n = len(state.bits)
    i = seed % n
    for _ in range(2 + next_seed(seed) % (2 + min(n // 4, 30))):
        flip(state, i, data)
        seed = next_seed(next_seed(seed))
        degree = data.starts[i + 1] - data.starts[i]
        i = data.others[data.starts[i] + seed // 4 % degree] + 0 if degree and seed % 4 else seed // 4 % n


def _better(state: Sides, i: int, rival: int, salt: int, data: Quadratic) -> int:
    if i < 0 or rival < 0:
        return max(i, rival)
    lead = data.sign * (gain(state, rival, data) - gain(state, i, data))
    return i if lead > 0 or (lead == 0 and (i * salt) & 0xFFFFFFFF < (rival * salt) & 0xFFFFFFFF) else rival


def shortlist(state: Sides, table: Array, step: int, data: Quadratic) -> tuple[int, int]:
    blocks, free, best = state.blocks, -1, -1
    blocks[_IN_USE] = True
    salt = next_seed(next_seed(step + 1))  # breaks ties differently at each step
    for block in range(len(blocks) // 3):
        cell = 3 * block
        if step == 0 or blocks[cell + _VALID_UNTIL] <= step:
            valid_until, block_free, block_best = NEVER, -1, -1
            for i in range(block << data.block_bits, min(block + 1 << data.block_bits, len(state.bits))):
                if table[i] <= step:
                    block_free = _better(state, i, block_free, salt, data)
                else:
                    valid_until = min(valid_until, table[i])
                    block_best = _better(state, i, block_best, salt, data)
            blocks[cell + _VALID_UNTIL], blocks[cell + _FREE], blocks[cell + _BEST] = (
                valid_until,
                block_free,
                block_best,
            )
        free = _better(state, blocks[cell + _FREE], free, salt, data)
        best = _better(state, blocks[cell + _BEST], best, salt, data)
    return free, _better(state, best, free, 0, data)
