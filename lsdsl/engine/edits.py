"""Neighbors by changes that a coroutine chooses itself."""

from typing import Any

import numpy as np

from lsdsl.base.marks import inlined
from lsdsl.engine.candidate import Candidate, Member
from lsdsl.engine.counters import Counters
from lsdsl.engine.sites import below
from lsdsl.errors import LsdslError, Misfit


@inlined
class Edits:
    """What `run.edits()` gives. Each neighbor costs one evaluation.

    `wholes` and `reals` list the positions that may each be given another value, from `low` to `high`.
    If the solution `is_order`, without pins, its elements may be swapped and its stretches spliced.
    """

    def __init__(self, loop: Counters, is_users: bool) -> None:
        self._search: Any = loop.search
        self._editor, self._is_users = loop.search.operators.editor, is_users

    @property
    def wholes(self) -> Any:
        return self._editor.wholes

    @property
    def reals(self) -> Any:
        return self._editor.reals

    @property
    def low(self) -> Any:
        return self._editor.low

    @property
    def high(self) -> Any:
        return self._editor.high

    @property
    def is_order(self) -> bool:
        return True if self._editor.is_order else False  # the compiler takes these for constants

    @property
    def is_of_wholes(self) -> bool:
        """Whether all positions are bits or integers."""
        return True if self._editor.is_of_wholes else False

    def is_whole(self, position: int) -> bool:
        """Whether it is among `wholes`."""
        editor = self._editor
        at = below(position, len(editor.low), "a position") if self._is_users else position
        return bool(editor.low[at] < editor.high[at] and not editor.is_real[at])

    def allows(self, position: int, value: float) -> bool:
        """Whether the space lets that position have that value."""
        editor = self._editor
        at = below(position, len(editor.low), "a position") if self._is_users else position
        if not editor.low[at] <= value <= editor.high[at]:
            return False
        if self._is_users and not (editor.is_real[at] or value == int(value)):
            return False
        if editor.has_masks:
            return editor.mask_starts[at] < 0 or bool(editor.allowed[editor.mask_starts[at] + int(value)])
        return True

    def _typed(self, value: float) -> float:
        return float(value) if self._editor.has_reals else int(value)

    def _parent(self, candidate: Candidate) -> Member:
        self._search.require_states()
        return self._search.usable(candidate)

    def values(self, candidate: Candidate) -> Any:
        """Like `run.values`, but quicker, for a candidate whose neighbors are to be made."""
        parent = self._parent(candidate)
        if self._is_users or not (self._search.is_compiled and self._editor.is_one_array):
            return self._search.values_of(parent)
        return self._search.state_of(parent).ravel()

    def assigned(self, candidate: Candidate, position: int, value: float) -> Candidate | None:
        """With that value at that position, or None if it is not allowed."""
        if not self.allows(position, value):
            return None
        move = int(position), self._typed(value), int(position), self._typed(value)
        return self._search.given(self._parent(candidate), self._editor.of_two, move)

    def assigned_all(self, candidate: Candidate, positions: Any, values: Any, count: int) -> Candidate | None:
        """With the first `count` of the values at those positions, or None if any is not allowed."""
        if self._is_users:
            below(count, min(len(positions), len(values), len(self.low)) + 1, "the count of changes")
        move = np.empty(2 * count, self._editor.dtype)
        for k in range(count):
            if not self.allows(positions[k], values[k]):
                return None
            move[2 * k] = positions[k]
            move[2 * k + 1] = self._typed(values[k])
        return self._search.given(self._parent(candidate), self._editor.of_many, move)

    def pass_over(self) -> None:
        """Tells that the last neighbor was only looked at. A slot with the trait `count` must say so."""
        self._search.pass_over()

    def _in_the_order(self, position: int) -> int:
        if not self._editor.is_order:
            raise Misfit("only a permutation without pins can be swapped or spliced")
        return below(position, len(self.low), "a position") if self._is_users else position

    def swapped(self, candidate: Candidate, one: int, other: int) -> Candidate:
        """With the elements at those two positions of an order in each other's places."""
        first, second, parent = self._in_the_order(one), self._in_the_order(other), self._parent(candidate)
        order = self._search.state_of(parent)
        move = first, int(order[second]), second, int(order[first])
        return self._search.given(parent, self._editor.of_two, move)

    def spliced(self, candidate: Candidate, first: int, last: int, shift: int = 0) -> Candidate:
        """With that stretch of an order reversed, or with its first `shift` elements moved to its end."""
        start, end = self._in_the_order(first), self._in_the_order(last)
        if self._is_users and start >= end:
            raise LsdslError("a stretch that is spliced must have a first position below its last")
        turn = below(shift, end + 1 - start, "the shift of a splice") if self._is_users else shift
        return self._search.given(self._parent(candidate), self._editor.of_splices, (start, end, turn))
