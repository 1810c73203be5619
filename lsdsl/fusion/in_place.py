"""The search of loops on one solution, which is moved in place. Nothing is allocated.

A solution is a `Point`, and only the one in hand has a state. Its neighbors are priced and forgotten,
all but one. Each level above keeps a mark, to go back to if what the lower ones found is rejected.
"""

from collections.abc import Callable, Iterator
from typing import Any

from lsdsl.base.primitives import present, rarely
from lsdsl.engine.counters import Counters
from lsdsl.evaluators.moves import Moves
from lsdsl.evaluators.score import Score
from lsdsl.evaluators.states import BEST, CURRENT, SPARE
from lsdsl.fusion.failures import NotInPlace
from lsdsl.fusion.fused_search import FusedSearch, Point, Solutions
from lsdsl.fusion.status import IN_LOG, NOWHERE
from lsdsl.fusion.walk import NOBODY, Choice, Walk
from lsdsl.plan import Level
from lsdsl.template import Procedure, Steps, initialize_and_search, iterate


class InPlace(FusedSearch):
    def point(
        self, cost: float, violation: float, drift: float, serial: int, kind: int, ticket: Any
    ) -> Point:
        if self.is_compiled:
            return Point(cost, violation, drift, serial, kind, ticket)
        return cost, violation, drift, serial, kind, ticket  # type: ignore[return-value]

    def iterations(self, level: Level, cluster: Solutions) -> Walk:
        self.level, self.proposes_one = level, level.proposes_one
        self.current = self.latest = cluster[0]
        self.nobody = self.point(self.current.cost, 0.0, 0.0, 0, NOBODY, 0)
        return Walk(self, level, cluster)

    def call(self, procedure: Procedure, level: Level, group: Solutions) -> Steps:
        if procedure is initialize_and_search:
            return (yield from procedure(self, level, group))  # type: ignore[arg-type]
        if not level.is_bare:
            self.writer.refuse("")
        return self.call_lower(iterate, level, group, True)

    def after_step(self) -> None:
        """The loop pauses before a step, or if that has many evaluations before each."""

    @property
    def best(self) -> Score:
        status, latest = self.status, self.latest
        if latest.kind and not self.writer.estimates() and self.is_record(latest.cost, latest.violation):
            return Score(latest.violation, latest.cost)
        return Score(status.record_violation, status.record)

    @property
    def has_integer_arrays(self) -> bool:
        return self.writer.has_integer_arrays

    def zeros(self, key: object, count: int) -> Any:
        return self.writer.zeros(key, count)

    def refuse(self, reason: str) -> None:
        self.writer.refuse(reason)

    def members(self, cluster: Solutions) -> Iterator[Point]:
        yield self.current

    def is_alone(self, cluster: Solutions) -> bool:
        return True

    def state_of(self, member: Point) -> Any:
        return self.states[CURRENT]

    def size_of(self, member: Point, moves: Moves) -> int:
        held = self.writer.held_for(moves)
        if self.is_compiled and moves.has_our_size:
            return moves.size(self.states[CURRENT], self.data)
        if held.size < 0:
            held.size = moves.size(self.states[CURRENT], self.data)
        return held.size

    def usable(self, member: Point) -> Point:
        if member.serial != self.current.serial:
            raise NotInPlace
        return self.current

    def only(self, group: Solutions) -> Point:
        if len(group) != 1 or group[0] is None:
            raise NotInPlace
        return present(group[0])

    def gathering(self, loop: Counters) -> Choice:
        return Choice(self, loop)

    def gathered(self, found: Choice) -> Point:
        return found.leader

    def before_evaluation(self) -> None:
        if not self.proposes_one:
            self.pass_over()

    def given(self, member: Point, moves: Moves, move: Any) -> Point:
        return self.neighbor(member, moves, move, False, 0)

    def pass_over(self) -> None:
        self.save(self.latest)
        self.require_budget()

    def scratch_copy(self, member: Point) -> Any:
        self.writer.copy_out_of_line(self.states, SPARE, CURRENT, self.data)
        return self.states[SPARE]

    def repriced(self, point: Point) -> Point:
        """The one in hand."""
        if point.violation:
            self.scratch_copy(point)
            self.stand_at(self.point(self.spare_cost(), point.violation, 0.0, point.serial, 0, 0))
        return self.current

    def before_pause(self) -> None:
        """Python cannot see behind the undo log."""
        self.save_logged()

    def neighbor(self, member: Point, moves: Moves, move: Any, is_drawn: bool, ticket: int) -> Point:
        if moves.needs_focus:
            if not self.status.is_in_focus:
                rarely()
                self.operators.evaluator.focus(self.states[CURRENT], self.pricing)
                self.status.is_in_focus = True
        cost, violation, drift = self.evaluated(self.states, self.current, moves, move)
        if self.is_compiled:
            self.writer.held_for(moves).move = move
        kind = self.writer.kind_of(moves, is_drawn)
        self.latest = self.point(
            cost, violation, drift, self.status.evaluations, kind, ticket if self.is_compiled else move
        )
        return self.latest

    def with_move(
        self, neighbor: Point, place: int, is_latest: bool, act: Callable[[Moves, Any], None]
    ) -> None:
        """An earlier neighbor's move is drawn or picked again, on the state at `place`."""
        for kind in self.writer.kinds():
            if self.writer.has_one_kind() or neighbor.kind == kind.number:
                if not self.is_compiled:
                    act(kind.moves, neighbor.ticket)
                elif is_latest:
                    act(kind.moves, self.writer.held_for(kind.moves).move)
                else:
                    act(kind.moves, kind.recall(self.states[place], neighbor.ticket, self.rng, self.data))

    def save(self, neighbor: Point) -> None:
        """A neighbor that is a record is built only when it is clear that the loop does not move there."""
        if (
            not self.writer.estimates()
            and self.is_record(neighbor.cost, neighbor.violation)
            and neighbor.kind
        ):
            rarely()
            self.status.has_saved = False
            if self.level.neighbors.gives_moves:
                self.writer.copy_out_of_line(self.states, BEST, CURRENT, self.data)
                self.with_move(neighbor, BEST, True, lambda moves, move: self._apply_to_best(moves, move))
            else:
                self.writer.saver()(self.states, neighbor.kind, neighbor.ticket, self.rng, self.data)
            self.note_record(neighbor, BEST)
            self.note_saved()

    def _apply_to_best(self, moves: Moves, move: Any) -> None:
        moves.apply(self.states, BEST, move, self.data)

    def move_to(self, neighbor: Point, tabu: Any, step: int) -> Point:
        """Returns the neighbor with its true cost."""
        if self.writer.estimates() or not self.is_record(neighbor.cost, neighbor.violation):
            self.vacate(CURRENT)
        elif self.status.record_at == CURRENT:
            self.status.record_at = NOWHERE  # should the move fail half way
        self.with_move(
            neighbor, CURRENT, self.proposes_one, lambda moves, move: self._apply(moves, move, tabu, step)
        )
        cost, violation = neighbor.cost, neighbor.violation
        if self.writer.estimates():
            measured, violation = self.operators.measure(self.states[CURRENT], self.pricing, self.data)
            cost = self.as_cost(measured)
        arrived = self.point(cost, violation, neighbor.drift, neighbor.serial, 0, 0)
        if self.is_record(cost, violation):
            self.note_record(arrived, CURRENT)
        self.stand_at(arrived)
        if self.proposes_one and self.writer.leaves_trials():
            self.operators.evaluator.commit(self.pricing)
            self.status.is_in_focus = True
        return arrived

    def _apply(self, moves: Moves, move: Any, tabu: Any, step: int) -> None:
        if tabu:
            tabu.forbid(moves, move, step)
        moves.apply(self.states, CURRENT, move, self.data)

    def stand_at(self, point: Point) -> None:
        self.current = self.latest = point
        self.status.cost, self.status.violation = point.cost, point.violation
        if self.operators.evaluator.has_cache:
            self.status.is_in_focus = False
        for held in self.writer.all_held():
            held.size = -1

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
