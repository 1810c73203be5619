"""Eliminating the bits that have at most three neighbors.

The best that such a bit can add is a function of its neighbors. If that is quadratic, as it always is for
two of them and in a cut for three, it takes the bit's place. What is left has the same optimum.
"""

from typing import NamedTuple

import numpy as np

from lsdsl.base.rng import Random
from lsdsl.problems.maxcut.flips import Quadratic, quadratic, totals
from lsdsl.spaces.arrays import Array

_MOST_NEIGHBORS, _MOST_ROUNDS = 3, 20
# It is not tried for less than this share of the bits, or so many, and ends with a round that gains less.
_WORTH_TRYING, _FEWEST, _WORTH_A_ROUND = 0.05, 20, 0.003
Pairs = tuple[Array, Array, Array]


class Layers(NamedTuple):
    """`core` is the function of the `kept` bits. The others are `dropped` in this order.

    For each of those, `ties` has three neighbors, and `pulls` their weights and then its own.
    """

    whole: Quadratic
    core: Quadratic
    kept: Array
    dropped: Array
    ties: Array
    pulls: Array


def is_worthwhile(data: Quadratic) -> bool:
    loose = int(np.count_nonzero(np.diff(data.starts) <= _MOST_NEIGHBORS))
    return loose >= max(_WORTH_TRYING * len(data.linear), _FEWEST) and not data.is_lopsided


def _merged(n: int, first: Array, second: Array, weights: Array) -> Pairs:
    """Each pair once in each order, sorted, and none of weight 0."""
    codes, pair = np.unique(np.concatenate([first * n + second, second * n + first]), return_inverse=True)
    summed = totals(len(codes), pair, np.tile(weights, 2))
    return codes[summed != 0] // n, codes[summed != 0] % n, summed[summed != 0]


def _coefficients(pulls: Array, sign: int) -> Array:
    """Of the best that each bit can add. Row k is for the product of the neighbors that k has set."""
    table = np.array([pulls[:, 3] + sum(pulls[:, j] for j in range(3) if k >> j & 1) for k in range(8)])
    table = sign * np.minimum(sign * table, 0)
    for j in range(3):
        for k in range(8):
            if k >> j & 1:
                table[k] -= table[k ^ 1 << j]
    return table


def _loose_bits(linear: Array, pairs: Pairs, is_left: Array, sign: int) -> tuple[Array, Array, Array]:
    """Some that can go, no two of them neighbors, with their ties and pulls. Few neighbors go first."""
    n, (rows, others, weights) = len(linear), pairs
    starts = np.searchsorted(rows, np.arange(n + 1, dtype=np.int64))
    degrees = np.diff(starts)
    loose = np.flatnonzero(is_left & (degrees <= _MOST_NEIGHBORS))
    edges = starts[loose, None] + np.arange(3, dtype=np.int64)
    edges[edges >= starts[loose + 1, None]] = len(rows)
    ties = np.where(edges < len(rows), np.append(others, 0)[edges], loose[:, None])
    pulls = np.column_stack([np.append(weights, weights.dtype.type(0))[edges], linear[loose]])
    turn = np.full(n, np.inf, np.float64)
    fits = _coefficients(pulls, sign)[7] == 0
    turn[loose[fits]] = degrees[loose[fits]] + Random(0).floats(int(fits.sum()))
    goes = fits & (turn[ties] >= turn[loose, None]).all(axis=1)
    return loose[goes], ties[goes], pulls[goes]


def eliminated(data: Quadratic) -> Layers:
    n, linear, is_left = len(data.linear), data.linear.copy(), np.ones(len(data.linear), np.bool_)
    rows = np.repeat(np.arange(n, dtype=np.int64), np.diff(data.starts))
    once = rows < data.others
    pairs, rounds = _merged(n, rows[once], data.others[once].astype(np.int64), data.weights[once]), []
    for _ in range(_MOST_ROUNDS):
        # One bit stays in any case, since it takes a move to settle the others.
        bits, ties, pulls = (
            part[: is_left.sum() - 1] for part in _loose_bits(linear, pairs, is_left, data.sign)
        )
        rounds.append((bits, ties, pulls))
        is_left[bits], table = False, _coefficients(pulls, data.sign)
        for j in range(3):
            np.add.at(linear, ties[:, j], table[1 << j])
        stays = is_left[pairs[0]] & is_left[pairs[1]] & (pairs[0] < pairs[1])
        added = [(ties[:, i], ties[:, j], table[1 << i | 1 << j]) for i, j in ((0, 1), (0, 2), (1, 2))]
        pairs = _merged(n, *map(np.concatenate, zip([part[stays] for part in pairs], *added, strict=True)))
        if len(bits) <= _WORTH_A_ROUND * is_left.sum():
            break
    numbers, once = np.cumsum(is_left) - 1, pairs[0] < pairs[1]
    core = quadratic(
        linear[is_left], (numbers[pairs[0][once]], numbers[pairs[1][once]], pairs[2][once]), data.sign
    )
    return Layers(data, core, np.flatnonzero(is_left), *map(np.concatenate, zip(*rounds, strict=True)))
