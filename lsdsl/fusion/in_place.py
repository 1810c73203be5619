"""The search of loops on one solution, which is moved in place. Nothing is allocated.

A solution is a `Point`, and only the one in hand has a state. Its neighbors are priced and forgotten,
all but one. Each level above keeps a mark, to go back to if what the lower ones found is rejected.
"""

from typing import Any

from lsdsl.base.primitives import as_words, rarely
from lsdsl.engine.counters import Counters
from lsdsl.evaluators.moves import Moves
from lsdsl.evaluators.score import Score
from lsdsl.evaluators.states import BEST, CURRENT, SPARE
from lsdsl.fusion.failures import NotInPlace
from lsdsl.fusion.fused_search import Kind, Point, Solutions
from lsdsl.fusion.looking import Looking
from lsdsl.fusion.one_solution import NOBODY, OneSolution
from lsdsl.fusion.status import IN_LOG, NOWHERE
from lsdsl.plan import Level
from lsdsl.procedures import Iterations
from lsdsl.template import Procedure, Steps, initialize_and_search, iterate


class InPlace(Looking):
    def point(self, cost: float, violation: float, drift: float, serial: int, kind: int, move: Any) -> Point:
        if self.is_compiled:
            return Point(cost, violation, drift, serial, kind, move)
        return cost, violation, drift, serial, kind, move  # type: ignore[return-value]

    def _without_move(self, cost: float, violation: float, drift: float, serial: int, kind: int = 0) -> Point:
        return self.point(
            cost, violation, drift, serial, kind, as_words(None, 0) if self.is_compiled else None
        )

    def at_rest(self, point: Point) -> Point:
        """As other loops may know it."""
        return self._without_move(point.cost, point.violation, point.drift, point.serial)

    def iterations(self, level: Level, cluster: Solutions) -> Iterations:
        return Iterations(self, level, cluster)  # type: ignore[arg-type]

    def taken_over(self, level: Level, cluster: Solutions) -> Solutions:
        self.level, self.proposes_one, self.moved_at = level, level.proposes_one, self.status.evaluations
        self.current = self.latest = cluster[0]
        self.begin_looking()
        self.nobody = self._without_move(self.current.cost, 0.0, 0.0, 0, NOBODY)
        return cluster

    def holder(self, loop: Counters, group: Solutions) -> OneSolution:
        return OneSolution(loop, group[0])

    def lowest(self, group: Solutions) -> Point:
        return group[0]

    def call(self, procedure: Procedure, level: Level, group: Solutions) -> Steps:
        if procedure is initialize_and_search:
            return (yield from procedure(self, level, group))  # type: ignore[arg-type]
        if not level.is_bare:
            self.writer.refuse("")
        return self.call_lower(iterate, level, group, True)

    def before_step(self) -> None:
        if self.proposes_one:
            self.require_budget()

    def after_step(self) -> None:
        """The loop pauses before a step, or if that has many evaluations before each."""

    @property
    def best(self) -> Score:
        status, latest = self.status, self.latest
        if latest.kind and not self.writer.estimates() and self.is_record(latest.cost, latest.violation):
            return self._score(latest.cost, latest.violation)
        return self._score(status.record, status.record_violation)

    def _score(self, cost: float, violation: float) -> Any:
        """Plain code reads it as it reads a point."""
        return Score(violation, cost) if self.is_compiled else (cost, violation)

    def refuse(self, reason: str) -> None:
        self.writer.refuse(reason)

    def is_alone(self, cluster: Solutions) -> bool:
        return True

    def state_of(self, member: Point) -> Any:
        return self.states[CURRENT]

    def size_of(self, member: Point, moves: Moves) -> int:
        if self.is_compiled and moves.has_our_size:
            return moves.size(self.states[CURRENT], self.data)
        known = self.writer.remembered(moves)
        if known.size < 0:
            known.size = moves.size(self.states[CURRENT], self.data)
        return known.size

    def usable(self, member: Point) -> Point:
        """As a parent. A step would lose track of neighbors that another slot makes."""
        if not self.writer.is_proposing():
            self.refuse("")
        if member is not self.current and member.serial != self.current.serial:
            raise NotInPlace
        return self.current

    def before_evaluation(self) -> None:
        if not self.proposes_one:
            self.pass_over()

    def pass_over(self) -> None:
        self.save(self.latest)
        self.require_budget()

    def scratch_copy(self, member: Point) -> Any:
        self.writer.copy_out_of_line(self.states, SPARE, CURRENT, self.data)
        self.in_spare = NOBODY
        return self.states[SPARE]

    def repriced(self, point: Point) -> Point:
        """The one in hand."""
        if point.violation:
            if self.operators.evaluator.prices_its_focus:
                self.require_focus()
                cost = self.operators.evaluator.price_in_focus(self.states[CURRENT], self.pricing, self.data)[
                    0
                ]
                self.stand_at(self._without_move(cost, point.violation, 0.0, point.serial))
                self.status.is_in_focus, self.tried = True, NOBODY
            else:
                self.scratch_copy(point)
                self.stand_at(self._without_move(self.spare_cost(), point.violation, 0.0, point.serial))
        return self.current

    def before_pause(self) -> None:
        """Python cannot see behind the undo log."""
        self.save_logged()

    def neighbor(self, member: Point, kind: Kind, move: Any) -> Point:
        if kind.moves.needs_focus:
            self.require_focus()
        cost, violation, drift = self.evaluated(self.states, self.current, kind.moves, move)
        held = as_words(move, kind.number) if self.is_compiled else move
        self.latest = self.point(cost, violation, drift, self.status.evaluations, kind.number, held)
        self.note_trial(self.latest, kind.moves)
        return self.latest

    def save(self, neighbor: Point) -> None:
        """A neighbor that is a record is built only when it is clear that the loop does not move there."""
        if (
            not self.writer.estimates()
            and self.is_record(neighbor.cost, neighbor.violation)
            and neighbor.kind
        ):
            rarely()
            self.status.has_saved = False
            self.writer.copy_out_of_line(self.states, BEST, CURRENT, self.data)
            for moves in self.kinds_of(neighbor):
                moves.apply_out_of_line(self.states, BEST, self.move_of(neighbor, moves), self.data)
            self.note_record(neighbor, BEST)
            self.note_saved()

    def move_to(self, neighbor: Point) -> Point:
        """Returns the neighbor with its true cost."""
        if self.level.iterations.reads_sources and self.is_compiled:
            self.note_changes(neighbor)
        if self.writer.estimates() or not self.is_record(neighbor.cost, neighbor.violation):
            self.vacate(CURRENT)
        elif self.status.record_at == CURRENT:
            self.status.record_at = NOWHERE  # should the move fail half way
        if self.writer.leaves_trials() and not self.proposes_one:
            self.require_trial(neighbor)
        for moves in self.kinds_of(neighbor):
            moves.apply(self.states, CURRENT, self.move_of(neighbor, moves), self.data)
        cost, violation = neighbor.cost, neighbor.violation
        if self.writer.estimates():
            measured, violation = self.operators.measure(self.states[CURRENT], self.pricing, self.data)
            cost = self.as_cost(measured)
        arrived = self._without_move(cost, violation, neighbor.drift, neighbor.serial)
        if self.is_record(cost, violation):
            self.note_record(arrived, CURRENT)
        self.stand_at(arrived)
        self.moved_at = self.status.evaluations
        if self.writer.leaves_trials():
            self.operators.evaluator.commit(self.pricing)
            self.status.is_in_focus = True
        return arrived

    def stand_at(self, point: Point) -> None:
        self.current = self.latest = point
        self.status.cost, self.status.violation = point.cost, point.violation
        if self.operators.evaluator.has_cache:
            self.status.is_in_focus = False
        for known in self.writer.all_remembered():
            known.size = -1

    def mark(self) -> None:
        """The workspace's undo log serves the lowest level that needs a mark. Others copy the state."""
        place = self.writer.mark_place
        if self.writer.uses_log:
            self.operators.workspace.mark(self.states[CURRENT], self.data)
        else:
            self.vacate(place)
            self.copy(place, CURRENT)
        if self.status.record_at == CURRENT:
            self.status.record_at = place

    def restore(self, target: int) -> None:
        """Put the marked solution into a state."""
        if not self.writer.uses_log:
            self.copy(target, self.writer.mark_place)
            return
        if target != CURRENT:
            self.writer.copy_out_of_line(self.states, target, CURRENT, self.data)
        self.operators.workspace.rollback(self.states[target], self.data)

    def save_logged(self) -> None:
        if self.writer.uses_log and self.status.record_at == IN_LOG:
            self.restore(BEST)
            self.note_saved()

    def go_back(self, old: Point) -> None:
        self.vacate(CURRENT)
        self.restore(CURRENT)
        if self.status.record_at == self.writer.mark_place:
            self.status.record_at = CURRENT
        self.stand_at(old)
