"""The search of loops on groups. Each member has a state of its own, and a group is a list."""

from collections.abc import Iterator
from typing import Any

from lsdsl.base.marks import as_written
from lsdsl.base.primitives import Unfit, as_tuple, as_words, boxed, present, read_only
from lsdsl.base.rng import position, seek, split_position
from lsdsl.base.values import assign, clone, digest, fits
from lsdsl.engine.holder import OnGroups
from lsdsl.evaluators.moves import Moves
from lsdsl.evaluators.score import Score
from lsdsl.evaluators.states import BEST, CURRENT, SPARE, State, States
from lsdsl.fusion.exchange import new_member, put_into
from lsdsl.fusion.failures import InvalidCost
from lsdsl.fusion.fused_search import FusedSearch, Kind, Point, Solution, Solutions
from lsdsl.plan import Level
from lsdsl.procedures import Generations, Iterations
from lsdsl.slots.kinds import Slot
from lsdsl.template import Procedure, Steps, for_all_clusters, iterate, local_search


def _first_different(group: Solutions, most: int) -> Solutions:
    found, seen = group[:0], [0] * (2 * len(group) + 1)
    for member in group:
        place = member.digest % len(seen)
        while seen[place] != 0 and seen[place] != member.digest:
            place = place + 1 if place + 1 < len(seen) else 0
        if seen[place] == 0 and len(found) < most:
            seen[place] = member.digest
            found.append(member)
    return found


def _beside_spare(state: State, states: States) -> States:
    """The two that a move needs."""
    return state, states[SPARE]


class OnCopies(OnGroups, FusedSearch):
    def generations(self, level: Level, population: Solutions) -> Generations:
        return Generations(self, level, population)

    def iterations(self, level: Level, cluster: Solutions) -> Iterations:
        return Iterations(self, level, cluster)

    def call(self, procedure: Procedure, level: Level, solutions: Solutions) -> Steps:
        if procedure is iterate and self.writer.moves_in_place(level):
            return self._in_place(level, solutions[0])
        if procedure is local_search and level.is_bare:
            return (yield from for_all_clusters(self, level, [(member,) for member in solutions]))
        if procedure is local_search or (procedure is iterate and level.iterations.is_watched):
            return self.call_lower(procedure, level, solutions, False)
        return (yield from procedure(self, level, solutions))

    def _in_place(self, level: Level, member: Solution) -> Solutions:
        self.vacate(CURRENT)
        assign(self.states[CURRENT], member.state)
        self.status.cost, self.status.violation, self.status.has_current = member.cost, member.violation, True
        self.status.is_in_focus = False
        point = Point(member.cost, member.violation, member.drift, 0, 0, as_words(None, 0))
        cost, violation, drift, serial, _, _ = self.call_lower(iterate, level, (point,), True)[0]
        if serial == 0 and not (level.neighbors.lists_moves and self.operators.workspace):
            return (member,)
        return (new_member(cost, violation, drift, clone(self.states[CURRENT])),)

    def in_turn(self, level: Level, clusters: Solutions) -> Iterator[Solutions]:
        has_streams = level.is_top and len(clusters) > 1
        if has_streams:
            base, resumed, counted = self.rng.integers(2**53), position(self.rng), self.evaluations
        for index in range(len(clusters)):
            if has_streams:
                seek(self.rng, split_position(base, index))
                self.status.unpaced = self.evaluations - counted
            yield clusters[index]
        if has_streams:
            seek(self.rng, resumed)
            self.status.unpaced = 0

    def after_step(self) -> None:
        self.status.steps_left -= 1
        if self.status.steps_left <= 0:
            self.suspend()

    def heed_clock(self) -> None:
        """That is Python's business, at each pause."""

    def before_pause(self) -> None:
        """Python can see all that it needs."""

    def before_evaluation(self) -> None:
        self.require_budget()

    @property
    def best(self) -> Score:
        return Score(self.status.record_violation, self.status.record)

    def check_size(self, level: Level, population: Solutions) -> None:
        if not level.takes_any_size and len(population) != (level.population or 0):
            raise Unfit

    def note_population(self, population: Solutions) -> None:
        if self.status.shows_population:
            self.status.exchanged = put_into(self.writer.exchange(), population)

    def answer(self, slot: Slot, group: Solutions, size: int | None) -> Solutions:
        if not slot.is_users:
            return group
        if size is not None and len(group) != size:
            raise Unfit
        return as_tuple([present(member) for member in group])

    def clusters(self, slot: Slot, clusters: Solutions) -> Solutions:
        if not slot.is_users:
            return clusters
        if len(clusters) == 0 or any(len(cluster) == 0 for cluster in clusters):
            raise Unfit
        return [as_tuple([self.usable(member) for member in cluster]) for cluster in clusters]

    def copies(self, cluster: Solutions) -> Solutions:
        return [new_member(m.cost, m.violation, m.drift, clone(m.state)) for m in cluster]

    def state_of(self, member: Solution) -> State:
        return member.state

    def size_of(self, member: Solution, moves: Moves) -> int:
        return moves.size(member.state, self.data)

    def is_estimate(self, member: Solution) -> bool:
        return False

    def usable(self, given: Solution) -> Solution:
        member = present(given)
        if self.writer.kinds() and member.kind:
            self.with_move(member, lambda moves, move: self._build(member, moves, move))
        return member

    def _build(self, member: Solution, moves: Moves, move: Any) -> None:
        member.state, member.kind = clone(member.state), 0
        moves.apply_out_of_line(_beside_spare(member.state, self.states), CURRENT, move, self.data)
        member.move = 0

    def settle(self, group: Solutions) -> None:
        if self.writer.kinds():
            for member in group:
                self.usable(member)

    def _solution(self, member: Solution) -> Any:
        workspace = self.operators.workspace
        state = self.usable(member).state
        return as_written(workspace.solution)(state, self.data) if workspace else state

    def solution_of(self, member: Solution) -> Any:
        return read_only(self._solution(member))

    def different(self, group: Solutions, most: int) -> Solutions:
        for member in group:
            if member.digest == 0:
                member.digest = digest(self._solution(member)) | 1
        return _first_different(group, most)

    def distance(self, one: Solution, other: Solution) -> float:
        apart = float(
            as_written(self.operators.distance)(self._solution(one), self._solution(other), self.data)
        )
        if apart != apart:
            raise Unfit
        return apart

    def neighbor(self, member: Solution, kind: Kind, move: Any) -> Solution:
        if kind.moves.needs_focus:
            self.operators.evaluator.focus(member.state, self.pricing)
            self.status.is_in_focus = False
        cost, violation, drift = self.evaluated(
            _beside_spare(member.state, self.states), member, kind.moves, move
        )
        neighbor = new_member(cost, violation, drift, member.state)
        neighbor.kind, neighbor.move = kind.number, boxed(as_words(move, kind.number))
        return self._offered(neighbor)

    def scratch_copy(self, member: Solution) -> State:
        assign(self.states[SPARE], member.state)
        return self.states[SPARE]

    def repriced(self, member: Solution) -> Solution:
        if member.violation:
            self.scratch_copy(member)
            member.cost, member.drift = self.spare_cost(), 0.0
        return member

    def evaluate_state(self, state: State) -> Solution:
        self.require_budget()
        if not fits(state, self.states[SPARE]):
            raise Unfit
        self.status.evaluations += 1
        assign(self.states[SPARE], state)  # a cost function may change what it is given
        cost, violation = self.operators.measure(self.states[SPARE], self.pricing, self.data)
        if self.is_invalid(cost, violation):
            raise InvalidCost
        return self._offered(new_member(self.as_cost(cost), violation, 0.0, state))

    def evaluate(self, solution: Any) -> Solution:
        own, workspace, like = clone(solution), self.operators.workspace, self.states[CURRENT]
        self.operators.require_valid(
            own, as_written(workspace.solution)(like, self.data) if workspace else like, self.data
        )
        return self._from_solution(own)

    def fresh_start(self) -> Solution:
        return self._from_solution(clone(as_written(self.operators.start)(self.rng, self.data)))

    def _from_solution(self, solution: Any) -> Solution:
        workspace = self.operators.workspace
        return self.evaluate_state(
            as_written(workspace.build)(solution, self.data) if workspace else solution
        )

    def _offered(self, member: Solution) -> Solution:
        if self.is_record(member.cost, member.violation):
            assign(self.states[BEST], self.usable(member).state)
            self.note_record(member, BEST)
            self.note_saved()
        return member
