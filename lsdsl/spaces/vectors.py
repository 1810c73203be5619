"""The spaces of bits and of bounded integers."""

from collections.abc import Iterator, Sequence
from math import prod
from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from lsdsl.base.marks import changing, checked_by, with_bounds
from lsdsl.base.rng import Random
from lsdsl.errors import LsdslError, shortened, whole
from lsdsl.model.masks import shown
from lsdsl.model.protocol import Attributes, Neighborhood, Refill, Space
from lsdsl.spaces import arrays, changes, mixing, paths, stretches
from lsdsl.spaces.arrays import Array, Change, Changes
from lsdsl.spaces.changes import Limits, limit
from lsdsl.spaces.permutation import draw_seed

# More values than this are taken for amounts, in which a near value is a small change.
_MOST_LABELS = 32
_MOST_TRIED = 12


def _limits(shape: tuple[int, ...], k: Any) -> Limits:
    none = np.zeros(0, np.int64)
    if not np.iterable(k):
        return Limits(shape, whole("integers(n, k): k", k, 1, 2**63 - 1), none, none)
    each = arrays.for_each_position("integers(n, k): k", k, shape).ravel()
    if not ((each >= 1) & (each <= 2**53) & (each == np.floor(each))).all():
        raise LsdslError(f"integers(n, k): each k must be a whole number from 1 to 2**53, not {shortened(k)}")
    each = each.astype(np.int64)
    if each.min() == each.max():
        return Limits(shape, int(each[0]), none, none)
    return Limits(shape, int(each.max()), each, np.append(0, np.cumsum(each - 1)))


def _drawn(x: Array, free: Sequence[int], rng: Random, limits: Limits) -> Changes:
    positions, values = arrays.as_they_are(x, free)
    for place in range(len(positions)):
        values[place] = rng.integers(limit(limits, positions[place]))
    return positions, values


def _other_values(x: Array, changes: Changes, freed: int, rng: Random, limits: Limits) -> Array:
    """All that the position may have, or if they are many its old one and some others."""
    k, place = limit(limits, freed % x.size), arrays.place_of(freed % x.size, changes[0])
    rows = arrays.rows_like(changes[1], min(k, _MOST_TRIED))
    for row in range(len(rows)):
        rows[row, place] = row if k <= _MOST_TRIED else rng.integers(k) if row else x.flat[freed]
    return rows


def _is_within(x: Array, limits: Limits) -> bool:
    for position in range(x.size):
        if not 0 <= x.flat[position] < limit(limits, position):
            return False
    return True


def _neighborhoods(limits: Limits) -> dict[str, Neighborhood]:
    n, has_own_limits, is_flat = prod(limits.shape), len(limits.each) > 0, len(limits.shape) == 1
    tenure, count = arrays.usual_tenure(n), with_bounds(changes.change_count, limits)
    of_values = Attributes(
        count=min(n * limits.k, 2**20),
        forbid=changes.forbid_value,
        expiry=changes.value_expiry,
        tenure=tenure,
    )
    of_positions = Attributes(count=n, forbid=arrays.forbid_pair, expiry=arrays.pair_expiry, tenure=tenure)
    change = with_bounds(changes.own_change, limits) if has_own_limits else changes.change
    found = {
        "change": Neighborhood(
            size=count,
            move=change,
            size_at=with_bounds(changes.change_count_at, limits),
            move_at=changes.change_at,
            apply=changes.assign,
            tabu=of_values,
        ),
        "swap": Neighborhood(
            size=arrays.pair_count,
            move=arrays.pair if is_flat else arrays.pair_of_cells,
            draw=arrays.draw_pair if is_flat else arrays.draw_pair_of_cells,
            allowed=changes.differ
            if is_flat and not has_own_limits
            else with_bounds(changes.can_swap, limits),
            apply=arrays.swap if is_flat else changes.swap_cells,
            tabu=of_positions,
            **arrays.PAIRS_AT,
        ),
    }
    if limits.k > _MOST_LABELS:
        found["step"] = Neighborhood(
            size=with_bounds(changes.step_count, limits),
            move=with_bounds(changes.step, limits),
            size_at=with_bounds(changes.step_count_at, limits),
            move_at=with_bounds(changes.step_at, limits),
            allowed=changes.is_a_change,
            apply=changes.assign,
            tabu=of_values,
        )
    if not is_flat:
        found |= stretches.neighborhoods(limits, of_positions, of_values)
    return found | {"kick": Neighborhood(size=count, draw=draw_seed, apply=with_bounds(changes.kick, limits))}


def _size_in_a_name(shape: tuple[int, ...]) -> object:
    return shape if len(shape) > 1 else shape[0]


def integers(n: int | Sequence[int], k: int | ArrayLike) -> Space:
    """Arrays of n integers from 0 to k - 1. `n` may be a shape, and `k` may give each position its own.

    Moves: "change" (the default; a pair of position and new value) and "swap" (two positions); for k above
    32 "step"; with a shape "exchange" (a stretch between two rows), "slide" and "fill" (within a row).
    Crossovers: "uniform" (the default), "segments" and "path"; with a shape first "rows".

    >>> integers((2, 3), [2, 5, 9])
    integers((2, 3), [[2, 5, 9], [2, 5, 9]])
    """
    shape = arrays.checked_shape("integers(n, k)", n)
    limits = _limits(shape, k)
    highest = limits.each.reshape(shape) if len(limits.each) else limits.k
    drawn, checked = with_bounds(_drawn, limits), checked_by(with_bounds(_is_within, limits))
    return Space(
        with_bounds(changes.start, limits),
        neighborhoods=_neighborhoods(limits),
        crossovers=mixing.crossovers(shape),
        distance=paths.differing_positions,
        destroy=(arrays.free_scattered, arrays.free_stretch),
        repair=(Refill(drawn), Refill(drawn, with_bounds(_other_values, limits))),
        copy=np.ndarray.copy,
        validate=checked(lambda solution: arrays.as_whole_numbers(solution, shape, highest)),
        size=prod(shape),
        name=f"integers({_size_in_a_name(shape)}, {shown(highest)})",
        shape=shape,
        domain=(0, limits.k - 1),
    )


def same_index(x: Any, k: int, data: Any) -> int:
    return k


def _one_at(x: Any, position: int, data: Any) -> int:
    return 1


def _same_position(x: Any, position: int, k: int, data: Any) -> int:
    return position


FLIPS_AT: dict[str, Any] = {"size_at": _one_at, "move_at": _same_position}


def _flipped(x: Array, position: int, data: Any) -> Iterator[Change]:
    yield position, 1 - x.flat[position]


@changing(_flipped)
def _flip(x: Array, position: int, data: Any) -> None:
    x[position] = 1 - x[position]


@changing(_flipped)
def _flip_cell(x: Array, position: int, data: Any) -> None:
    x.flat[position] = 1 - x.flat[position]


def forbid_position(x: Any, position: int, table: Array, until: int, data: Any) -> None:
    table[position] = until


def position_expiry(x: Any, position: int, table: Array, data: Any) -> int:
    return table[position]


def bits(n: int | Sequence[int]) -> Space:
    """Arrays of n zeros and ones. `n` may be a shape.

    Moves: "flip" (the default; a position), "swap" (two positions that differ), and with a shape those of
    `integers`, whose crossovers it has too.
    """
    shape = arrays.checked_shape("bits(n)", n)
    space, size = integers(shape, 2), prod(shape)
    tabu = Attributes(
        count=size, forbid=forbid_position, expiry=position_expiry, tenure=arrays.usual_tenure(size)
    )
    flip = Neighborhood(
        size=arrays.length, move=same_index, apply=_flip_cell if shape[1:] else _flip, tabu=tabu, **FLIPS_AT
    )
    others = {name: part for name, part in space.neighborhoods.items() if name != "change"}
    return attrs.evolve(space, neighborhoods={"flip": flip, **others}, name=f"bits({_size_in_a_name(shape)})")
