"""Moves of integers along the rows of an array with a shape. A row runs along the last axis."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from lsdsl.base.marks import changing, with_bounds
from lsdsl.base.rng import Random
from lsdsl.model.protocol import Attributes, Neighborhood
from lsdsl.spaces import narrowing
from lsdsl.spaces.arrays import Array, Change, Move
from lsdsl.spaces.changes import Limits, permits

# Lists hold stretches up to this length. One draw in ten of an exchange may be as long as a row.
_LONGEST = 7


def _stretch_count(x: Array) -> int:
    return x.shape[-1] * min(x.shape[-1], _LONGEST)


def _stretch(x: Array, k: int) -> tuple[int, int]:
    """Its first column and its length, which may reach beyond the row."""
    return k % x.shape[-1], 1 + k // x.shape[-1]


def _ends_in_its_row(x: Array, position: int, length: int) -> bool:
    return position % x.shape[-1] + length <= x.shape[-1]


def _exchange_count(x: Array, data: Any) -> int:
    rows = x.size // x.shape[-1]
    return rows * (rows - 1) // 2 * _stretch_count(x)


def _exchange(x: Array, k: int, data: Any) -> Move:
    width, (column, length) = x.shape[-1], _stretch(x, k % _stretch_count(x))
    rows, pair = x.size // width, k // _stretch_count(x)
    one = pair % rows
    return one * width + column, (one + 1 + pair // rows) % rows * width + column, length


def _draw_exchange(x: Array, rng: Random, data: Any) -> Move:
    width = x.shape[-1]
    rows, length = x.size // width, 1 + rng.integers(width if rng.random() < 0.1 else min(width, _LONGEST))
    one, column = rng.integers(rows), rng.integers(width + 1 - length)
    return one * width + column, (one + 1 + rng.integers(rows - 1)) % rows * width + column, length


def _start_for(position: int, length: int, k: int) -> int:
    """The moves at a position are those whose stretch begins there or, for odd k, ends there."""
    return position - (k & 1) * (length - 1)


def _exchange_count_at(x: Array, position: int, data: Any) -> int:
    return (x.size // x.shape[-1] - 1) * (2 * min(x.shape[-1], _LONGEST) - 1)


def _exchange_at(x: Array, position: int, k: int, data: Any) -> Move:
    width, others = x.shape[-1], x.size // x.shape[-1] - 1
    length = 1 + (k // others + 1) // 2
    one = _start_for(position, length, k // others)
    return one, (one + (1 + k % others) * width) % x.size, length


def _slide_count(x: Array, data: Any) -> int:
    width = x.shape[-1]
    return x.size * (width - 1) * min(width // 2, _LONGEST // 2)


def _slide(x: Array, k: int, data: Any) -> Move:
    width, position, rest = x.shape[-1], k % x.size, k // x.size
    return position, position + 1 + rest % (width - 1), 1 + rest // (width - 1)


def _draw_slide(x: Array, rng: Random, data: Any) -> Move:
    width = x.shape[-1]
    length = 1 + rng.integers(min(width // 2, _LONGEST // 2))
    row, room = rng.integers(x.size // width) * width, width + 2 - 2 * length
    one, other = rng.integers(room), rng.integers(room - 1)
    return row + min(one, other), row + (one - 1 if other < one else other) + length, length


def _slide_count_at(x: Array, position: int, data: Any) -> int:
    return x.shape[-1] * max(2 * min(x.shape[-1] // 2, _LONGEST // 2) - 1, 0)


def _slide_at(x: Array, position: int, k: int, data: Any) -> Move:
    width = x.shape[-1]
    length = 1 + (k // width + 1) // 2
    one, other = _start_for(position, length, k // width), position - position % width + k % width
    return min(one, other), max(one, other), length


def _can_exchange(x: Array, move: Move, limits: Limits) -> bool:
    """A stretch whose ends agree with the other's is a shorter one, and is left to that."""
    one, other, length = move
    if not (_ends_in_its_row(x, one, length) and x.flat[one] != x.flat[other]):
        return False
    if x.flat[one + length - 1] == x.flat[other + length - 1]:
        return False
    for k in range(length if len(limits.each) else 0):
        if not (permits(limits, other + k, x.flat[one + k]) and permits(limits, one + k, x.flat[other + k])):
            return False
    return True


def _can_slide(x: Array, move: Move, limits: Limits) -> bool:
    one, other, length = move
    is_apart = one + length <= other and _ends_in_its_row(x, one, other + length - one)
    return is_apart and _can_exchange(x, move, limits)


def _exchanged(x: Array, move: Move, data: Any) -> Iterator[Change]:
    one, other, length = move
    for k in range(length):
        yield one + k, x.flat[other + k]
        yield other + k, x.flat[one + k]


@changing(_exchanged)
def _apply_exchange(x: Array, move: Move, data: Any) -> None:
    one, other, length = move
    for k in range(length):
        x.flat[one + k], x.flat[other + k] = x.flat[other + k], x.flat[one + k]


def _fill_count(x: Array, limits: Limits) -> int:
    return x.size * limits.k * (min(x.shape[-1], _LONGEST - 2) - 1)


def _fill(x: Array, k: int, limits: Limits) -> Move:
    rest = k // x.size
    return k % x.size, rest % limits.k, 2 + rest // limits.k


def _fill_count_at(x: Array, position: int, limits: Limits) -> int:
    return 2 * _fill_count(x, limits) // x.size


def _fill_at(x: Array, position: int, k: int, limits: Limits) -> Move:
    length = 2 + k // 2 // limits.k
    return _start_for(position, length, k), k // 2 % limits.k, length


def _can_fill(x: Array, move: Move, limits: Limits) -> bool:
    position, value, length = move
    if not _ends_in_its_row(x, position, length) or value in (
        x.flat[position],
        x.flat[position + length - 1],
    ):
        return False
    for k in range(length if len(limits.each) else 0):
        if not permits(limits, position + k, value):
            return False
    return True


def _filled(x: Array, move: Move, data: Any) -> Iterator[Change]:
    for k in range(move[2]):
        yield move[0] + k, move[1]


@changing(_filled)
def _apply_fill(x: Array, move: Move, data: Any) -> None:
    for k in range(move[2]):
        x.flat[move[0] + k] = move[1]


def neighborhoods(limits: Limits, of_positions: Attributes, of_values: Attributes) -> dict[str, Neighborhood]:
    return {
        "exchange": Neighborhood(
            size=_exchange_count,
            move=_exchange,
            draw=_draw_exchange,
            size_at=_exchange_count_at,
            move_at=_exchange_at,
            allowed=with_bounds(_can_exchange, limits),
            apply=_apply_exchange,
            tabu=of_positions,
        ),
        "slide": Neighborhood(
            size=_slide_count,
            move=_slide,
            draw=_draw_slide,
            size_at=_slide_count_at,
            move_at=_slide_at,
            allowed=with_bounds(_can_slide, limits),
            apply=_apply_exchange,
            tabu=of_positions,
        ),
        "fill": Neighborhood(
            size=with_bounds(_fill_count, limits),
            move=with_bounds(_fill, limits),
            size_at=with_bounds(_fill_count_at, limits),
            move_at=with_bounds(_fill_at, limits),
            allowed=with_bounds(_can_fill, limits),
            apply=_apply_fill,
            tabu=of_values,
        ),
    }


def within(found: dict[str, Neighborhood], is_free: Array) -> dict[str, Neighborhood]:
    """Listed and drawn in the rows, and between the columns, that have a free position."""
    is_free = is_free.reshape(-1, is_free.shape[-1])
    rows, columns = np.flatnonzero(is_free.any(axis=1)), np.flatnonzero(is_free.any(axis=0))
    positions = rows[:, None] * is_free.shape[1] + np.arange(columns[0], columns[-1] + 1, dtype=np.int64)
    width = positions.shape[1]

    def real_pair(move: Move) -> Move:
        one, other, length = move
        is_inside = other < positions.size and one // width == (one + length - 1) // width
        return int(positions.flat[one]), int(positions.flat[other if is_inside else one]), length

    def real_slide(move: Move) -> Move:
        one, other, length = move
        return real_pair((one, other if (other + length - 1) // width == one // width else one, length))

    def real_fill(move: Move) -> Move:
        return int(positions.flat[move[0]]), move[1], move[2]

    reals = {"exchange": real_pair, "slide": real_slide, "fill": real_fill}
    return {name: narrowing.over(part, positions, reals[name]) for name, part in found.items()}
