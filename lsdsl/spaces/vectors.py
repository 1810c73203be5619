"""The spaces of bits and of bounded integers."""

from collections.abc import Sequence
from math import prod
from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from lsdsl.base.marks import checked_by, compiled_as, compiles, with_bounds
from lsdsl.base.rng import Random
from lsdsl.errors import LsdslError, shortened, whole
from lsdsl.model.constraints import Breach
from lsdsl.model.masks import as_mask, shown
from lsdsl.model.pinning import strictly
from lsdsl.model.protocol import Assigning, Attributes, Fault, Function, Neighborhood, Pins, Refill, Space
from lsdsl.spaces import arrays, changes, mixing, narrowing, paths, stretches
from lsdsl.spaces.arrays import Array, Changes, Move
from lsdsl.spaces.changes import Limits, limit, permits, value_of
from lsdsl.spaces.flips import flips
from lsdsl.spaces.permutation import draw_seed

# More values than this are taken for amounts, in which a near value is a small change.
_MOST_LABELS = 32
_MOST_TRIED = 12


_NONE, _NO_MASK = np.zeros(0, np.int64), np.zeros(0, np.bool_)


def _with_counts(shape: tuple[int, ...], k: int, each: Array, *listing: Array) -> Limits:
    return Limits(shape, k, each, np.append(0, np.cumsum(each - 1)), *listing or (_NONE, _NONE, _NO_MASK))


def _limits(shape: tuple[int, ...], k: Any) -> Limits:
    if np.iterable(k):
        each = arrays.for_each_position("integers(n, k): k", k, shape).ravel()
        if not ((each >= 1) & (each <= 2**53) & (each == np.floor(each))).all():
            raise LsdslError(
                f"integers(n, k): each k must be a whole number from 1 to 2**53, not {shortened(k)}"
            )
        if each.min() < each.max():
            return _with_counts(shape, int(each.max()), each.astype(np.int64))
        k = int(each[0])
    return Limits(shape, whole("integers(n, k): k", k, 1, 2**63 - 1), _NONE, _NONE, _NONE, _NONE, _NO_MASK)


def _of_mask(shape: tuple[int, ...], allowed: Array) -> Limits:
    """It has a row for each position."""
    each = allowed.sum(axis=1, dtype=np.int64)
    for place in np.argwhere(each.reshape(shape) == 0)[:1].tolist():
        raise LsdslError(
            f"integers: no value is allowed at position {tuple(place) if place[1:] else place[0]}"
        )
    values = np.nonzero(allowed)[1].astype(np.int64)
    return _with_counts(shape, allowed.shape[1], each, np.cumsum(each) - each, values, allowed.ravel())


def _with_pins(limits: Limits, plan: Array, where: Array) -> Limits:
    if len(limits.allowed):
        only = plan.reshape(-1, 1) == np.arange(limits.k, dtype=np.int64)
        return _of_mask(
            limits.shape, np.where(where.reshape(-1, 1), only, limits.allowed.reshape(only.shape))
        )
    each = np.where(where.ravel(), 1, limits.each if len(limits.each) else min(limits.k, 2**53))
    return _with_counts(limits.shape, limits.k, each, np.where(where, plan, 0).ravel(), _NONE, _NO_MASK)


def _drawn(x: Array, free: Sequence[int], rng: Random, limits: Limits) -> Changes:
    positions, values = arrays.as_they_are(x, free)
    for place in range(len(positions)):
        values[place] = value_of(limits, positions[place], rng.integers(limit(limits, positions[place])))
    return positions, values


def _other_values(x: Array, changes: Changes, freed: int, rng: Random, limits: Limits) -> Array:
    """All that the position may have, or if they are many its old one and some others."""
    k, place = limit(limits, freed % x.size), arrays.place_of(freed % x.size, changes[0])
    rows = arrays.rows_like(changes[1], min(k, _MOST_TRIED))
    for row in range(len(rows)):
        if k <= _MOST_TRIED or row:
            rows[row, place] = value_of(limits, freed % x.size, row if k <= _MOST_TRIED else rng.integers(k))
        else:
            rows[row, place] = x.flat[freed]
    return rows


def _is_within(x: Array, limits: Limits) -> bool:
    for position in range(x.size):
        if not permits(limits, position, x.flat[position]):
            return False
    return True


def _neighborhoods(limits: Limits) -> dict[str, Neighborhood]:
    n, has_own_limits, is_flat = prod(limits.shape), len(limits.each) > 0, len(limits.shape) == 1
    tenure = arrays.usual_tenure(int((limits.each > 1).sum()) if len(limits.firsts) else n)
    count = with_bounds(changes.change_count, limits)
    of_values = Attributes(
        count=min(n * limits.k, 2**20),
        forbid=changes.forbid_value,
        expiry=changes.value_expiry,
        tenure=tenure,
    )
    of_positions = Attributes(count=n, forbid=arrays.forbid_pair, expiry=arrays.pair_expiry, tenure=tenure)
    change = with_bounds(changes.own_change, limits) if has_own_limits else changes.change
    found = {
        "change": Assigning(
            bounds=changes.bounds_of(limits),
            size=count,
            move=change,
            size_at=with_bounds(changes.change_count_at, limits),
            move_at=with_bounds(changes.own_change_at, limits) if has_own_limits else changes.change_at,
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
    along_rows = {} if is_flat else stretches.neighborhoods(limits, of_positions, of_values)
    free = np.flatnonzero(limits.each > 1) if len(limits.firsts) else _NONE
    if len(limits.firsts):
        found = _among(found, limits, free)
        if along_rows and len(free):
            along_rows = stretches.within(along_rows, limits.each.reshape(limits.shape) > 1)
        elif along_rows:
            along_rows = {name: attrs.evolve(part, size=0) for name, part in along_rows.items()}
    kick = Neighborhood(size=count, draw=draw_seed, apply=with_bounds(changes.kick, (limits, free)))
    return found | along_rows | {"kick": kick}


def _among(found: dict[str, Neighborhood], limits: Limits, free: Array) -> dict[str, Neighborhood]:
    """The moves of the positions that have more than one value."""

    def draw(x: Array, rng: Random, data: Any) -> Move:
        position = int(free[rng.integers(len(free))])
        return changes.own_change_at(x, position, rng.integers(limit(limits, position) - 1), limits)

    found["change"] = attrs.evolve(found["change"], draw=draw)
    found["swap"] = narrowing.pairs_among(found["swap"], free, len(limits.each))
    if "step" in found:
        found["step"] = attrs.evolve(
            found["step"],
            size=changes.step_count(free, limits),
            move=lambda x, k, data: changes.step_at(x, int(free[k % len(free)]), k // len(free), limits),
        )
    return found


def _size_in_a_name(shape: tuple[int, ...]) -> object:
    return shape if len(shape) > 1 else shape[0]


def _keeping_to(limits: Limits) -> Function:
    @compiles
    def kept(new: Array, old: Array) -> Array:
        for position in range(new.size):
            if not permits(limits, position, new.flat[position]) and 0 <= new.flat[position] < limits.k:
                new.flat[position] = old.flat[position]
        return new

    return kept


def _space_of(limits: Limits, highest: Any, name: str, is_of_bits: bool = False) -> Space:
    shape, is_narrowed, moves = limits.shape, len(limits.firsts) > 0, _neighborhoods(limits)
    drawn, is_within, kept = with_bounds(_drawn, limits), with_bounds(_is_within, limits), _keeping_to(limits)

    def inspected(solution: Any) -> tuple[Array, list[Fault]]:
        x = arrays.as_whole_numbers(solution, shape, highest)
        if not len(limits.allowed):
            return x, []
        is_allowed = limits.allowed[np.arange(x.size, dtype=np.int64) * limits.k + x.ravel()].reshape(shape)
        return x, [
            (
                Breach("allowed", at, 1),
                f"position {at if at[1:] else at[0]} holds {x[at]}, which is not allowed",
            )
            for at in map(tuple, np.argwhere(~is_allowed).tolist())
        ]

    if is_of_bits:
        moves = {"flip": flips(limits), **{name: part for name, part in moves.items() if name != "change"}}
    crossovers = mixing.crossovers(shape)
    pins = Pins(
        compiled_as(lambda x: is_within(x, None))(
            lambda x: not inspected(x)[1] if len(limits.allowed) else is_within(x)
        ),
        compiled_as(kept)(lambda new, old: kept(inspected(new)[0], old)),
        lambda x, position, value: permits(limits, position % x.size, value),
        frozenset([*moves, *crossovers]),
        True,
    )
    return Space(
        with_bounds(changes.start, limits),
        neighborhoods=moves,
        crossovers=crossovers,
        distance=paths.differing_positions,
        destroy=narrowing.destroying(np.flatnonzero(limits.each > 1))
        if is_narrowed
        else (arrays.free_scattered, arrays.free_stretch),
        repair=(Refill(drawn), Refill(drawn, with_bounds(_other_values, limits))),
        copy=np.ndarray.copy,
        validate=checked_by(is_within)(strictly(inspected)),
        size=max(int((limits.each > 1).sum()), 1) if is_narrowed else prod(shape),
        name=name,
        shape=shape,
        domain=(0, limits.k - 1),
        _pins=pins if is_narrowed else None,
        _inspect=inspected if len(limits.allowed) else None,
    )


def _pinnable(limits: Limits, highest: Any, name: str, is_of_bits: bool = False) -> Space:
    def narrowed(plan: Array, where: Array) -> tuple[Space, Function]:
        narrow = _with_pins(limits, plan, where)
        return _space_of(narrow, highest, name, is_of_bits), _keeping_to(narrow)

    return narrowing.pinnable(_space_of(limits, highest, name, is_of_bits), narrowed)


def integers(n: int | Sequence[int], k: int | ArrayLike, allowed: ArrayLike | None = None) -> Space:
    """Arrays of n integers from 0 to k - 1. `n` may be a shape, and `k` may give each position its own.

    With the mask `allowed[position, value]`, a position takes only the values that are True there.
    Moves: "change" (the default; a pair of position and new value) and "swap" (two positions); for k above
    32 "step"; with a shape "exchange" (a stretch between two rows), "slide" and "fill" (within a row).
    Crossovers: "uniform" (the default), "segments" and "path"; with a shape first "rows".

    >>> integers((2, 3), [2, 5, 9])
    integers((2, 3), [[2, 5, 9], [2, 5, 9]])
    """
    shape = arrays.checked_shape("integers(n, k)", n)
    limits = _limits(shape, k)
    highest = limits.each.reshape(shape) if len(limits.each) else limits.k
    name = f"integers({_size_in_a_name(shape)}, {shown(highest)}"
    if allowed is not None:
        mask = as_mask("integers: allowed, by position and value,", allowed, (*shape, limits.k))
        mask &= np.arange(limits.k, dtype=np.int64) < np.expand_dims(highest, -1)
        limits, name = _of_mask(shape, mask.reshape(-1, limits.k)), f"{name}, allowed={shown(mask)}"
    return _pinnable(limits, highest, f"{name})")


def bits(n: int | Sequence[int]) -> Space:
    """Arrays of n zeros and ones. `n` may be a shape.

    Moves: "flip" (the default; a position), "swap" (two positions that differ), and with a shape those of
    `integers`, whose crossovers it has too.
    """
    shape = arrays.checked_shape("bits(n)", n)
    return _pinnable(_limits(shape, 2), 2, f"bits({_size_in_a_name(shape)})", is_of_bits=True)
