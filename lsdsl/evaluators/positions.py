"""A solution as a value for each position, and what a move does to those values without being made."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from lsdsl.base.marks import as_written, compiled_as, in_line, inlined, is_ours, out_of_line
from lsdsl.base.values import key, size_of, value_at
from lsdsl.errors import Misfit, shortened
from lsdsl.evaluators.states import State
from lsdsl.model.definition import Definition
from lsdsl.model.protocol import Function, Neighborhood


def has_positions(solution: Any) -> bool:
    return isinstance(solution, np.ndarray | list | tuple | str | range)


@compiled_as(lambda solution: solution.ravel())
def _flat(solution: Any) -> Any:
    if isinstance(solution, np.ndarray):
        return solution.ravel()
    if not has_positions(solution):
        raise Misfit(
            f"the solution {shortened(solution)} has no positions: give its Space by_position=, a function "
            "that returns an array with a value for each"
        )
    are_numbers = set(map(type, solution)) <= {int, float, bool, np.int64, np.float64}
    return np.array(solution) if are_numbers else np.fromiter(map(key, solution), object, len(solution))


@out_of_line
def _differing_by_element(one: Any, other: Any) -> Any:
    found, count = np.empty(len(one), np.int64), 0
    for position in range(len(one)):
        found[count], count = position, count + (one[position] != other[position])
    return found[:count]


@compiled_as(_differing_by_element)
def differing(one: Any, other: Any) -> Any:
    """The positions in which they differ. Those that only one of them has count too."""
    shared, longest = sorted((len(one), len(other)))
    found = np.flatnonzero(one[:shared] != other[:shared])
    return found if shared == longest else np.append(found, np.arange(shared, longest, dtype=np.int64))


def _element(x: Any, position: int, data: Any) -> Any:
    return value_at(x, position)


class Preview(NamedTuple):
    """`changed(state, move, into, size, data)` lists the positions that a move changes, and counts them.

    `value(state, move, position, size, data)` is what a position would hold. There are `size` positions.
    """

    changed: Function
    value: Function


class Positions:
    """`value(state, position, data)` is None unless one position can be read without the others."""

    def __init__(self, definition: Definition) -> None:
        self.space, self.workspace = definition.problem.space, definition.workspace
        self.by_position = self.space.by_position
        self._is_of_parts = self.space._is_of_arrays and not (self.space.shape or self.workspace)
        is_bare = self._is_of_parts or not (self.workspace or self.by_position)
        self.value: Function | None = _element if is_bare else getattr(self.workspace, "value", None)

    @inlined
    def solution(self, state: State, data: Any) -> Any:
        return as_written(self.workspace.solution)(state, data) if self.workspace else state

    @inlined
    def values(self, state: State, data: Any) -> Any:
        """It may be a view of the state."""
        solution = self.solution(state, data)
        return _flat(self.by_position(solution) if self.by_position else solution)

    @inlined
    def count(self, state: State, data: Any) -> int:
        if self._is_of_parts:
            return size_of(state)
        return self.space.size if self.workspace and self.value else len(self.values(state, data))

    def preview(self, part: Neighborhood) -> Preview | None:
        """For compiled code, if the move says what it changes."""
        changes, splice = description_of(part)
        return _previewing(changes, splice, self.value) if self.value and (changes or splice) else None


def description_of(part: Neighborhood) -> tuple[Any, Any]:
    """Its `changes` and its `splice`. A user's own moves for one of our `apply`s may be any at all."""
    if is_ours(part.apply) and not all(
        map(is_ours, filter(None, (part.move, part.draw, part.move_at, part.draw_at)))
    ):
        return None, None
    return getattr(part.apply, "changes", None), getattr(part.apply, "splice", None)


def _source(position: int, first: int, last: int, shift: int) -> int:
    """Where a splice takes that position's value from."""
    if not first <= position <= last:
        return position
    ahead = position + shift
    return first + last - position if shift == 0 else ahead if ahead <= last else ahead - (last + 1 - first)


@in_line
def _listed(into: Any, count: int, position: int, is_changed: bool) -> int:
    """Keeps the list in order. If a move names a position twice, its last word counts."""
    place = count
    while place and into[place - 1] > position:
        place -= 1
    is_listed = place > 0 and into[place - 1] == position
    if is_changed and not is_listed:
        for later in range(count, place, -1):
            into[later] = into[later - 1]
        into[place] = position
        return count + 1
    if is_listed and not is_changed:
        for later in range(place, count):
            into[later - 1] = into[later]
        return count - 1
    return count


def _previewing(changes: Any, splice: Any, read: Function) -> Preview:
    @inlined
    def spliced(state: State, move: Any, data: Any) -> Iterator[Any]:
        if splice:
            stretch = splice(state, move, data)
            if not changes or stretch[1]:
                yield stretch

    @in_line
    def changed(state: State, move: Any, into: Any, size: int, data: Any) -> int:
        count = 0
        for first, last, shift in spliced(state, move, data):
            for position in range(first, last + 1):
                into[count] = position
                count += read(state, _source(position, first, last, shift), data) != read(
                    state, position, data
                )
            return count
        if changes:
            for position, new in changes(state, move, data):
                is_changed = read(state, position, data) != new
                count = _listed(into, count, position + size if position < 0 else position, is_changed)
        return count

    @in_line
    def value(state: State, move: Any, wanted: int, size: int, data: Any) -> Any:
        for first, last, shift in spliced(state, move, data):
            return read(state, _source(wanted, first, last, shift), data)
        found = read(state, wanted, data)
        if changes:
            for position, new in changes(state, move, data):
                if position == wanted or position + size == wanted:
                    found = float(new) if isinstance(found, float) else int(new)
        return found

    return Preview(changed, value)
