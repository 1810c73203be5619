"""What a loop that moves in place can tell of a candidate, though only the one in hand has a state.

It knows that one and its neighbors. If it is asked about any other, the loop is run again on copies.
"""

from typing import Any

import numpy as np

from lsdsl.base.digests import digest, with_value
from lsdsl.base.primitives import rarely
from lsdsl.base.values import clone
from lsdsl.derived.value_cache import changed_entries, read_broken
from lsdsl.engine.entries import added, amounts_in, broken_in, corrected, read_as_broken, rise, shift_between
from lsdsl.engine.sites import changed_by
from lsdsl.evaluators.moves import Moves
from lsdsl.evaluators.states import CURRENT, SPARE, State
from lsdsl.fusion.failures import NotInPlace
from lsdsl.fusion.fused_search import FusedSearch, Point
from lsdsl.fusion.one_solution import NOBODY
from lsdsl.fusion.views import Borrowed, protected
from lsdsl.plan import Level

# What so many of the last neighbors break is at hand.
_NOTED = 64


def _lasting(part: Any) -> Any:
    return protected(clone(part) if isinstance(part, np.ndarray) else part)


class Looking(FusedSearch):
    """`tried`, `in_spare` and `digested` hold serials: of the cache's trial, and of what else is at hand."""

    level: Level
    current: Point
    # Neighbors with a higher serial are those of the solution in hand.
    moved_at: int

    def begin_looking(self) -> None:
        self.tried = self.in_spare = self.digested = self.last_digested = NOBODY
        self.known_digest = self.last_digest = 0
        if self.operators.evaluator.follows_entries and "breaks" in self.level.iterations.mentions:
            self.noted, self.noted_breaks = np.full(_NOTED, NOBODY, np.int64), np.zeros(_NOTED, np.float64)
        if self.level.iterations.reads_sources:
            self.require_states()
            self.last_changed = np.empty(0, np.int64)

    def is_neighbor(self, candidate: Point) -> bool:
        """Or else the solution in hand."""
        if self.level.lower:
            self.writer.refuse("")
        if candidate.serial <= self.moved_at and candidate.serial != self.current.serial:
            raise NotInPlace
        return candidate.serial > self.moved_at

    def has_attributes(self, candidate: Point) -> bool:
        """A constant where that is true, so that a rule's other way need not compile."""
        if self.writer.kinds_with_attributes() != "all":
            return FusedSearch.has_attributes(self, candidate)
        if not self.is_neighbor(candidate):
            raise NotInPlace
        return True

    def parents_state(self, neighbor: Point) -> State:
        return self.states[CURRENT]

    def any_state(self, candidate: Point) -> State:
        return self.states[CURRENT]

    def state_for(self, candidate: Point) -> State:
        """It is good until the next neighbor is priced or looked at."""
        place = CURRENT
        for moves in self.makers_of(candidate):
            if self.in_spare != candidate.serial:
                self.writer.copy_out_of_line(self.states, SPARE, CURRENT, self.data)
                moves.apply_out_of_line(self.states, SPARE, self.move_of(candidate, moves), self.data)
            place, self.in_spare = SPARE, candidate.serial
        return self.states[place]

    def lasting(self, part: Any) -> Any:
        return _lasting(part)

    def value_of(self, candidate: Point, position: int) -> Any:
        positions, state = self.operators.positions, self.states[CURRENT]
        for moves in self.makers_of(candidate):
            if not moves.preview:
                return positions.value(self.state_for(candidate), position, self.data)
            size = positions.count(state, self.data)
            return moves.preview.value(state, self.move_of(candidate, moves), position, size, self.data)
        return positions.value(state, position, self.data)

    def _changed_by(self, neighbor: Point) -> Any:
        changed = self.last_changed
        for moves in self.kinds_of(neighbor):
            changed = changed_by(self, self.states[CURRENT], moves, self.move_of(neighbor, moves))
        return changed

    def note_changes(self, neighbor: Point) -> None:
        """Before the move is made."""
        if "changed" in self.level.iterations.mentions:
            self.last_changed = self._changed_by(neighbor)

    def changed_of(self, candidate: Point) -> Borrowed:
        if not self.level.iterations.reads_sources:
            self.writer.refuse("")
        return Borrowed(
            self._changed_by(candidate) if self.is_neighbor(candidate) else self.last_changed.copy()
        )

    def digest_of(self, candidate: Point) -> int:
        """A neighbor's follows from the changes, and serves for the next step if the loop moves there."""
        positions, current = self.operators.positions, self.current
        if self.digested != current.serial:
            if self.last_digested == current.serial:
                self.known_digest = self.last_digest
            else:
                self.known_digest = digest(positions.solution(self.states[CURRENT], self.data))
            self.digested = current.serial
        found = self.known_digest
        for moves in self.makers_of(candidate):
            if self.is_compiled and moves.preview and self.writer.has_arrays:
                for position in changed_by(self, self.states[CURRENT], moves, self.move_of(candidate, moves)):
                    old = positions.value(self.states[CURRENT], position, self.data)
                    found = with_value(found, position, old, self.value_of(candidate, position))
            else:
                found = digest(positions.solution(self.state_for(candidate), self.data))
            self.last_digested, self.last_digest = candidate.serial, found
        return found

    def require_focus(self) -> None:
        if not self.status.is_in_focus:
            rarely()
            self.operators.evaluator.focus(self.states[CURRENT], self.pricing)
            self.status.is_in_focus, self.tried = True, NOBODY

    def require_trial(self, neighbor: Point) -> None:
        """Makes it the cache's trial again, which counts as no evaluation."""
        self.require_focus()
        if self.tried != neighbor.serial:
            self.tried, here = neighbor.serial, self.current
            for moves in self.kinds_of(neighbor):
                if moves.leaves_trial:
                    move = self.move_of(neighbor, moves)
                    moves.try_again(self.states, move, here.cost, here.violation, self.pricing, self.data)
                    self.in_spare = NOBODY
                else:
                    self.operators.measure(self.state_for(neighbor), self.pricing, self.data)

    def broken_in(self, candidate: Point) -> Any:
        self.require_states()
        if not self.operators.evaluator.follows_entries:
            return broken_in(self, self.state_for(candidate), candidate.violation)
        is_trial, into = self.is_neighbor(candidate), self.scratch(self.pricing.weights.shape[1] + 1)
        self.require_focus()
        if is_trial:
            self.require_trial(candidate)
        return Borrowed(into[: read_broken(self.pricing.cache, into, is_trial) if candidate.violation else 0])

    def listed_as_broken(self, member: Point) -> Any:
        """Of the solution in hand."""
        if self.is_compiled and self.operators.evaluator.follows_entries:
            self.require_focus()
            into = self.scratch(self.pricing.weights.shape[1] + 1)
            return into[: read_broken(self.pricing.cache, into, False) if member.violation else 0].copy()
        return read_as_broken(self, member)

    def amounts_in(self, candidate: Point, entries: Any) -> Any:
        self.require_states()
        if not self.operators.evaluator.follows_entries:
            return amounts_in(self, self.state_for(candidate), candidate.violation, entries)
        is_trial, found = self.is_neighbor(candidate), np.empty(len(entries), np.float64)
        self.require_focus()
        if is_trial:
            self.require_trial(candidate)
        for k in range(len(entries)):
            found[k] = self.operators.evaluator.amount(entries[k], is_trial, self.pricing)
        return found

    def shift_of(self, neighbor: Point, is_rise: bool) -> float:
        self.require_states()
        if not self.is_neighbor(neighbor):
            raise NotInPlace
        if not self.operators.evaluator.follows_entries:
            here = self.states[CURRENT], self.current.violation
            return shift_between(self, here, (self.state_for(neighbor), neighbor.violation), is_rise)
        if "breaks" in self.level.iterations.mentions and is_rise:
            if self.noted[neighbor.serial & (_NOTED - 1)] == neighbor.serial:
                return self.noted_breaks[neighbor.serial & (_NOTED - 1)]
        self.require_trial(neighbor)
        return self._shift_of_the_trial(is_rise)

    def _shift_of_the_trial(self, is_rise: bool) -> float:
        total = lost = 0.0
        for old, new in changed_entries(self.pricing.cache):
            total, lost = added(total, lost, rise(old, new) if is_rise else rise(new, old))
        return corrected(total, lost)

    def note_trial(self, neighbor: Point, moves: Moves) -> None:
        """A reduction asks what a move breaks when the cache has long gone on to another."""
        self.tried, self.in_spare = neighbor.serial if moves.leaves_trial else NOBODY, NOBODY
        if self.operators.evaluator.follows_entries and moves.leaves_trial:
            if "breaks" in self.level.iterations.mentions:
                self.noted[neighbor.serial & (_NOTED - 1)] = neighbor.serial
                self.noted_breaks[neighbor.serial & (_NOTED - 1)] = self._shift_of_the_trial(True)
