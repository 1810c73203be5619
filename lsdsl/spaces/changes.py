"""Moves of integers at one or two positions. In an array with a shape, positions count row by row."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from lsdsl.base.marks import changing, compiled_as
from lsdsl.base.rng import Random, next_seed
from lsdsl.model.protocol import Bounds
from lsdsl.spaces import arrays
from lsdsl.spaces.arrays import Array, Change, Move


class Limits(NamedTuple):
    """Each position has `k` values, or so many as it has in `each`. `starts` is where its changes begin.

    Its values are those from 0 or, if there are `firsts`, from its own on. If there are `values`, those are
    listed there, and `firsts` tells where. The mask `allowed` then has k truths for each position.
    """

    shape: tuple[int, ...]
    k: int
    each: Array
    starts: Array
    firsts: Array
    values: Array
    allowed: Array


def limit(limits: Limits, position: int) -> int:
    return int(limits.each[position]) if len(limits.each) else limits.k


def value_of(limits: Limits, position: int, place: int) -> int:
    if not len(limits.firsts):
        return place
    place += int(limits.firsts[position])
    return int(limits.values[place]) if len(limits.values) else place


def place_of(limits: Limits, position: int, value: int) -> int:
    if not len(limits.values):
        return value - value_of(limits, position, 0)
    low, high = 0, limit(limits, position)
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if value_of(limits, position, middle) <= value else (low, middle)
    return low


def permits(limits: Limits, position: int, value: int) -> bool:
    if len(limits.allowed):
        return 0 <= value < limits.k and bool(limits.allowed[position * limits.k + value])
    return 0 <= value - value_of(limits, position, 0) < limit(limits, position)


def bounds_of(limits: Limits) -> Bounds:
    if len(limits.values):
        return Bounds(
            limits.values[limits.firsts], limits.values[limits.firsts + limits.each - 1], limits.allowed
        )
    low = limits.firsts if len(limits.firsts) else 0
    return Bounds(low, low + (limits.each if len(limits.each) else limits.k) - 1)


def start(rng: Random, limits: Limits) -> Array:
    x = np.empty(limits.shape, np.int64)
    _scale(rng.floats(x.size), x.reshape(-1), limits)
    return x


def _scale_by_element(shares: Array, x: Array, limits: Limits) -> None:
    for position in range(len(x)):
        x[position] = value_of(limits, position, int(shares[position] * limit(limits, position)))


@compiled_as(_scale_by_element)
def _scale(shares: Array, x: Array, limits: Limits) -> None:
    x[:] = shares * (limits.each if len(limits.each) else limits.k)
    if len(limits.firsts):
        x[:] = limits.values[x + limits.firsts] if len(limits.values) else x + limits.firsts


def change_count(x: Array, limits: Limits) -> int:
    return int(limits.starts[-1]) if len(limits.each) else x.size * (limits.k - 1)


def change(x: Array, index: int, limits: Limits) -> Move:
    position, value = index % x.size, index // x.size
    return position, (value + 1 if value >= x.flat[position] else value)


def own_change(x: Array, index: int, limits: Limits) -> Move:
    """With a limit for each position."""
    low, high = 0, x.size
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if limits.starts[middle] <= index else (low, middle)
    return own_change_at(x, low, int(index - limits.starts[low]), limits)


def own_change_at(x: Array, position: int, place: int, limits: Limits) -> Move:
    value = value_of(limits, position, place)
    return position, (value_of(limits, position, place + 1) if value >= x.flat[position] else value)


def change_count_at(x: Array, position: int, limits: Limits) -> int:
    return limit(limits, position) - 1


def change_at(x: Array, position: int, value: int, data: Any) -> Move:
    return position, (value + 1 if value >= x.flat[position] else value)


def _octaves(limits: Limits) -> int:
    count = 1
    while limits.k >> count > 2:
        count += 1
    return count


def step_count(x: Array, limits: Limits) -> int:
    return 2 * x.size * _octaves(limits)


def step(x: Array, index: int, limits: Limits) -> Move:
    """Up or down by 1, 2, 4 and so on, as far as the limits let it."""
    return step_at(x, index % x.size, index // x.size, limits)


def step_count_at(x: Array, position: int, limits: Limits) -> int:
    return 2 * _octaves(limits)


def step_at(x: Array, position: int, turn: int, limits: Limits) -> Move:
    place = place_of(limits, position, int(x.flat[position])) + (1 << (turn >> 1)) * (1 - 2 * (turn & 1))
    return position, value_of(limits, position, max(min(place, limit(limits, position) - 1), 0))


def is_a_change(x: Array, move: Move, data: Any) -> bool:
    return x.flat[move[0]] != move[1]


def _assigned(x: Array, move: Move, data: Any) -> Iterator[Change]:
    yield move[0], move[1]


@changing(_assigned)
def assign(x: Array, move: Move, data: Any) -> None:
    x.flat[move[0]] = move[1]


def differ(x: Array, move: Move, data: Any) -> bool:
    return x[move[0]] != x[move[1]]


def can_swap(x: Array, move: Move, limits: Limits) -> bool:
    one, other = x.flat[move[0]], x.flat[move[1]]
    return one != other and permits(limits, move[1], one) and permits(limits, move[0], other)


@changing(arrays.swapped)
def swap_cells(x: Array, move: Move, data: Any) -> None:
    i, j = move[0], move[1]
    x.flat[i], x.flat[j] = x.flat[j], x.flat[i]


def kick(x: Array, seed: int, bounds: tuple[Limits, Array]) -> None:
    """At some of the free positions, or of all if none are listed."""
    limits, free = bounds
    for _ in range(2 + seed % (2 + min((len(free) or x.size) // 8, 6))):
        position = next_seed(seed)
        seed = next_seed(position)
        position = int(free[position % len(free)]) if len(free) else position % x.size
        if (k := limit(limits, position)) > 1:
            place = place_of(limits, position, int(x.flat[position])) + 1 + seed % (k - 1)
            x.flat[position] = value_of(limits, position, place % k)


def forbid_value(x: Array, move: Move, table: Array, until: int, data: Any) -> None:
    table[(x.flat[move[0]] * x.size + move[0]) % len(table)] = until


def value_expiry(x: Array, move: Move, table: Array, data: Any) -> int:
    return table[(move[1] * x.size + move[0]) % len(table)]
