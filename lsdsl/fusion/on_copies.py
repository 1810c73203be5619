"""The search of loops on groups. Each member has a state of its own, and a group is a list."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from lsdsl.base.digests import digest
from lsdsl.base.marks import as_written, drained, inlined
from lsdsl.base.primitives import Unfit, address_of, as_tuple, as_words, boxed, from_words, pause, present
from lsdsl.base.rng import Random, position, seek, split_position
from lsdsl.base.values import assign, clone, fits
from lsdsl.engine.entries import amounts_in, broken_in, read_as_broken, shift_between
from lsdsl.engine.holder import OnGroups
from lsdsl.engine.sites import changed_by
from lsdsl.engine.trace import count_try
from lsdsl.evaluators.moves import Moves
from lsdsl.evaluators.positions import differing
from lsdsl.evaluators.score import Score
from lsdsl.evaluators.states import BEST, CURRENT, SPARE, State, States
from lsdsl.evaluators.weights import Pricing
from lsdsl.fusion.exchange import new_member, put_into
from lsdsl.fusion.failures import InvalidCost
from lsdsl.fusion.fused_search import FusedSearch, Kind, Point, Solution, Solutions, Writer
from lsdsl.fusion.status import Status
from lsdsl.fusion.views import Borrowed, protected
from lsdsl.plan import Level
from lsdsl.procedures import Generations, Iterations
from lsdsl.template import Procedure, Steps, for_all_clusters, initialize_and_search, iterate, local_search
from lsdsl.toolkit.kinds import Slot

# The key of a source's words. Those of moves are the numbers of their neighborhoods.
_SOURCE = -1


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


@inlined
def _boxed_source(state: State, violation: float) -> int:
    return boxed(as_words((state, violation), _SOURCE))


def _beside_spare(state: State, states: States) -> States:
    """The two that a move needs."""
    return state, states[SPARE]


class OnCopies(OnGroups, FusedSearch):
    """`in_focus` is the address of the member that the cache is known to be in focus on, or 0."""

    def __init__(
        self, writer: Writer, states: States, status: Status, rng: Random, pricing: Pricing, data: Any
    ) -> None:
        FusedSearch.__init__(self, writer, states, status, rng, pricing, data)
        self.in_focus = 0

    def suspend(self) -> None:
        pause()
        self.in_focus = 0

    def call_lower(self, procedure: Procedure, level: Level, group: Solutions, in_place: bool) -> Solutions:
        self.in_focus = 0
        return FusedSearch.call_lower(self, procedure, level, group, in_place)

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
        if serial == 0 and not (level.neighbors.uses_up_notes and self.operators.workspace):
            return (member,)
        return (new_member(cost, violation, drift, clone(self.states[CURRENT])),)

    def in_turn(self, level: Level, clusters: Solutions) -> Iterator[Solutions]:
        status, count = self.status, len(clusters)
        has_streams, outer = level.is_top and count > 1, self.cluster
        if has_streams:
            base, resumed, counted = self.rng.integers(2**53), position(self.rng), self.evaluations
        for index in range(count):
            if count > 1:
                status.cluster, status.clusters = index, count
            if has_streams:
                seek(self.rng, split_position(base, index))
                status.unpaced = self.evaluations - counted
            yield clusters[index]
        status.cluster, status.clusters = outer
        if has_streams:
            seek(self.rng, resumed)
            status.unpaced = 0

    def improved(self, level: Level, member: Solution) -> Solution:
        self.settle((member,))
        return self.lowest(drained(self.call(initialize_and_search, level, (member,))))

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

    def neighbors_in(self, answer: Solutions) -> Solutions:
        return as_tuple([present(member) for member in answer if member is not None])

    def is_neighbor(self, member: Solution) -> bool:
        return member.kind != 0

    def usable(self, given: Solution) -> Solution:
        """A neighbor has its parent's state until it is built, and from then on has that as its source."""
        member = present(given)
        if self.writer.kinds() and member.kind and not member.source:
            for moves in self.kinds_of(member):
                member.source = _boxed_source(member.state, member.parents_violation)
                member.state = moves.applied(clone(member.state), self.move_of(member, moves), self.data)
        return member

    def settle(self, group: Solutions) -> None:
        if self.writer.kinds():
            for member in group:
                if self.usable(member).kind:
                    member.kind = member.move = 0
                    if not self.writer.reads_sources:
                        member.source = 0

    def _source_of(self, member: Solution) -> tuple[State, float]:
        return from_words(member.source, _SOURCE)

    def parents_state(self, neighbor: Solution) -> State:
        return self._source_of(neighbor)[0] if neighbor.source else neighbor.state

    def note_source(self, member: Solution, parent: Solution) -> None:
        if self.writer.reads_sources:
            member.source = 0 if parent is None else _boxed_source(parent.state, parent.violation)

    def made_of(self, parent: Solution, state: State, tally: int) -> Solution:
        member = self.evaluate_state(state)
        if self.is_traced:
            count_try(self, tally, member.cost < parent.cost)
        self.note_source(member, parent)
        return member

    def any_state(self, member: Solution) -> State:
        return member.state

    def state_for(self, member: Solution) -> State:
        return self.usable(member).state

    def lasting(self, part: Any) -> Any:
        return protected(part)

    def value_of(self, member: Solution, position: int) -> Any:
        positions = self.operators.positions
        for moves in self.makers_of(member):
            if moves.preview and not member.source:
                size = positions.count(member.state, self.data)
                return moves.preview.value(
                    member.state, self.move_of(member, moves), position, size, self.data
                )
        return positions.value(self.state_for(member), position, self.data)

    def _require_sources(self) -> None:
        if not self.writer.reads_sources:
            self.writer.refuse("it asks how a candidate has changed, in a way that was not foreseen")

    def changed_of(self, member: Solution) -> Borrowed:
        self._require_sources()
        values, changed = self.operators.positions.values, np.empty(0, np.int64)
        if member.source:
            changed = differing(
                values(self._source_of(member)[0], self.data), values(member.state, self.data)
            )
        else:
            for moves in self.makers_of(member):
                changed = changed_by(self, member.state, moves, self.move_of(member, moves))
        return Borrowed(changed)

    def broken_in(self, member: Solution) -> Any:
        return broken_in(self, self.state_for(member), member.violation)

    def listed_as_broken(self, member: Solution) -> Any:
        return read_as_broken(self, member)

    def amounts_in(self, member: Solution, entries: Any) -> Any:
        return amounts_in(self, self.state_for(member), member.violation, entries)

    def shift_of(self, member: Solution, is_rise: bool) -> float:
        self._require_sources()
        state = self.state_for(member)
        if not member.source:
            return 0.0
        return shift_between(self, self._source_of(member), (state, member.violation), is_rise)

    def _solution(self, member: Solution) -> Any:
        return self.operators.positions.solution(self.state_for(member), self.data)

    def digest_of(self, member: Solution) -> int:
        if member.digest == 0:
            member.digest = 1 + digest(self._solution(member))
        return member.digest - 1

    def detach_record(self) -> None:
        """It is no member here."""

    def different(self, group: Solutions, most: int) -> Solutions:
        for member in group:
            self.digest_of(member)
        return _first_different(group, most)

    def distance(self, one: Solution, other: Solution) -> float:
        apart = float(
            as_written(self.operators.distance)(self._solution(one), self._solution(other), self.data)
        )
        if apart != apart:
            raise Unfit
        return apart

    def neighbor(self, member: Solution, kind: Kind, move: Any) -> Solution:
        if kind.moves.estimated:
            self.writer.refuse("")
        if kind.moves.needs_focus:
            if self.in_focus != address_of(member):
                self.operators.evaluator.focus(member.state, self.pricing)
                self.in_focus, self.status.is_in_focus = address_of(member), False
        cost, violation, drift = self.evaluated(
            _beside_spare(member.state, self.states), member, kind.moves, move
        )
        neighbor = new_member(cost, violation, drift, member.state)
        neighbor.kind, neighbor.move = kind.number, boxed(as_words(move, kind.number))
        neighbor.parents_violation = member.violation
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
