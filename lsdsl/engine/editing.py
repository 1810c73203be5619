"""Moves that a coroutine spells out itself, and what a space must offer for them to be valid."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from lsdsl.base.marks import changing, compiled_as, is_ours
from lsdsl.base.values import put_at
from lsdsl.evaluators.moves import Moves
from lsdsl.model.definition import Definition
from lsdsl.model.protocol import Assigning, Bounds, Neighborhood, Reordering, Space
from lsdsl.spaces.arrays import Array, Change

EDIT = "edit"
EDITED = {"wholes": "bits or integers", "reals": "reals", "order": "a permutation without pins"}
# Beyond this, a whole number would not survive being held as a float.
_LARGEST = 2**53


def _two_changes(x: Any, move: Any, data: Any) -> Iterator[Change]:
    yield move[0], move[1]
    if move[2] != move[0]:
        yield move[2], move[3]


@changing(_two_changes)
def _change_two(x: Any, move: Any, data: Any) -> None:
    put_at(x, move[0], move[1])
    if move[2] != move[0]:
        put_at(x, move[2], move[3])


def _listed_changes(x: Any, move: Array, data: Any) -> Iterator[Change]:
    for k in range(len(move) // 2):
        yield int(move[2 * k]), move[2 * k + 1]


@changing(_listed_changes)
def _change_listed(x: Any, move: Array, data: Any) -> None:
    for k in range(len(move) // 2):
        put_at(x, int(move[2 * k]), move[2 * k + 1])


def _reverse(x: Array, first: int, last: int) -> None:
    for k in range((last + 1 - first) // 2):
        x[first + k], x[last - k] = x[last - k], x[first + k]


def _splice_by_element(x: Array, move: Any, data: Any) -> None:
    first, last, shift = move
    if shift:
        _reverse(x, first, first + shift - 1)
        _reverse(x, first + shift, last)
    _reverse(x, first, last)


@changing(None, lambda x, move, data: move)
@compiled_as(_splice_by_element)
def _splice(x: Array, move: Any, data: Any) -> None:
    first, last, shift = move
    stretch = x[first : last + 1]
    stretch[:] = np.concatenate([stretch[shift:], stretch[:shift]]) if shift else stretch[::-1]


def _bounds_of(leaf: Space) -> Bounds | None:
    first = next(iter(leaf.neighborhoods.values()), None)
    is_fit = isinstance(first, Assigning) and (leaf.is_real or leaf.domain[1] <= _LARGEST)
    return first.bounds if is_fit and is_ours(first.allowed or first.apply) else None  # type: ignore[union-attr]


def has_bare_arrays(definition: Definition) -> bool:
    return definition.problem.space._is_of_arrays and not definition.workspace


def _may_be_edited(definition: Definition) -> bool:
    """A user's moves in the place of the space's may be there to keep a rule."""
    return has_bare_arrays(definition) and definition.own_neighborhoods.isdisjoint(
        definition.problem.space.neighborhoods.keys() - {"kick"}
    )


def _is_free_order(space: Space) -> bool:
    swap = space.neighborhoods.get("swap")
    return isinstance(swap, Reordering) and not swap.allowed and space.is_order and not space._pins


class Editor:
    """The tables have a place for each position. One that cannot be edited has a `low` above its `high`."""

    def __init__(self, operators: Any) -> None:
        self.operators, space = operators, operators.problem.space
        leaves = space._leaves if _may_be_edited(operators.definition) else ()
        self.is_order = bool(leaves) and _is_free_order(space)
        self.has_reals = any(leaf.is_real for leaf in leaves)
        self.dtype = np.float64 if self.has_reals else np.int64
        sizes = [int(np.prod(leaf.shape)) for leaf in leaves]
        self.low, self.high = np.ones(sum(sizes), self.dtype), np.zeros(sum(sizes), self.dtype)
        self.is_real = np.repeat([leaf.is_real for leaf in leaves], sizes).astype(bool)
        # Where each position's truths begin in `allowed`, or -1 if it has none.
        self.mask_starts, self.allowed = np.full(sum(sizes), -1, np.int64), np.zeros(0, bool)
        for leaf, size, end in zip(leaves, sizes, np.cumsum(sizes), strict=True):
            if bounds := _bounds_of(leaf):
                own = slice(end - size, end)
                self.low[own], self.high[own] = bounds.low, bounds.high
                if len(bounds.allowed):
                    width = len(bounds.allowed) // size
                    self.mask_starts[own] = len(self.allowed) + width * np.arange(size, dtype=np.int64)
                    self.allowed = np.append(self.allowed, bounds.allowed)
        self.is_of_wholes = bool(leaves) and not self.has_reals and all(map(_bounds_of, leaves))
        self.is_one_array = bool(leaves) and space.shape is not None
        self.has_masks = len(self.allowed) > 0
        self.wholes = np.flatnonzero((self.low < self.high) & ~self.is_real)
        self.reals = np.flatnonzero((self.low < self.high) & self.is_real)
        for table in (self.low, self.high, self.wholes, self.reals):
            table.flags.writeable = False

    def has(self, kind: str) -> bool:
        return self.is_order if kind == "order" else len(getattr(self, kind)) > 0

    def foreseen(self, mentions: frozenset[str]) -> list[Moves]:
        """The moves that code with these names will make here."""
        if self.is_order:
            wanted = {"swapped": "of_two", "spliced": "of_splices"}
        else:
            wanted = {"assigned_all": "of_many"} | ({"assigned": "of_two"} if len(self.wholes) else {})
        return [getattr(self, kind) for name, kind in wanted.items() if name in mentions]

    def _moves(self, apply: Any) -> Moves:
        return self.operators.given_moves(EDIT, Neighborhood(draw=is_given, apply=apply))

    @cached_property
    def of_two(self) -> Moves:
        """A move is a position, its value, and another with its value, which may be the same."""
        return self._moves(_change_two)

    @cached_property
    def of_many(self) -> Moves:
        """A move is an array in which each position is followed by its value."""
        return self._moves(_change_listed)

    @cached_property
    def of_splices(self) -> Moves:
        return self._moves(_splice)


def is_given(state: Any, rng: Any, data: Any) -> int:
    """In the place of `draw`, for moves that a slot makes itself."""
    raise NotImplementedError
