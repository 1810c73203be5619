"""What the two searches of fused loops share. Their methods are inlined, and never called."""

from collections.abc import Iterator
from time import perf_counter
from typing import Any, NamedTuple, TypeAlias

import attrs
import numpy as np

from lsdsl.base.marks import inlined, is_known
from lsdsl.base.primitives import Unfit, from_words, pause, rarely
from lsdsl.base.rng import Random
from lsdsl.engine.counters import Counters
from lsdsl.engine.operators import Names
from lsdsl.engine.search import priced
from lsdsl.engine.services import Scale, ScaleKey
from lsdsl.evaluators.moves import Moves
from lsdsl.evaluators.ranking import crown, is_challenged
from lsdsl.evaluators.score import is_better
from lsdsl.evaluators.states import BEST, CURRENT, SPARE, States
from lsdsl.evaluators.weights import Pricing
from lsdsl.fusion.failures import InvalidCost
from lsdsl.fusion.status import Status
from lsdsl.fusion.views import SolutionView, ValuesView
from lsdsl.model.protocol import Function
from lsdsl.plan import Level
from lsdsl.template import Procedure

# A `Point` or a compiled member, a group of them, and the `LoopWriter` that is at work.
Solution: TypeAlias = Any
Solutions: TypeAlias = Solution
Writer: TypeAlias = Any


class Point(NamedTuple):
    """`serial` is its identity. A neighbor has a `move`, and `kind` is the number of its neighborhood.

    On a plain problem the fused code holds plain tuples, and reads these fields by their index.
    """

    cost: float
    violation: float
    drift: float
    serial: int
    kind: int
    move: Any

    def __eq__(self, other: Any) -> bool:
        return self.serial == other.serial


@attrs.frozen
class Kind:
    """A neighborhood, and the number by which one loop knows it."""

    number: Any
    moves: Moves


@attrs.frozen
class Mention:
    """A string in a coroutine, and the number that stands for it."""

    number: Any
    names: Names


class Readings(NamedTuple):
    """The counters, for a `Rule`."""

    steps: int
    evaluations: int
    seconds: float
    cost: float
    first: float
    best: float
    violation: float
    best_violation: float
    stalled: int
    idle: int


@inlined
class FusedSearch:
    is_fused, check = True, False
    # What each kind does in its own way.
    state_of: Function
    size_of: Function
    is_neighbor: Function
    neighbor: Function
    before_evaluation: Function
    before_pause: Function

    def __init__(
        self, writer: Writer, states: States, status: Status, rng: Random, pricing: Pricing, data: Any
    ) -> None:
        self.writer, self.operators, self.problem = writer, writer.operators, writer.operators.problem
        self.states, self.status, self.rng, self.pricing, self.data = states, status, rng, pricing, data
        self.is_compiled, self.has_floats = writer.is_compiled, writer.has_floats
        self.has_positions = writer.context.has_positions
        self.is_traced, self.traces_levels = writer.context.is_traced, writer.level.lower is not None
        if self.is_traced:
            self.tallies = pricing.trace.tallies
        self.is_constrained = writer.operators.evaluator.violation is not None
        self.counts_effort = writer.context.counts_effort

    @property
    def evaluations(self) -> int:
        return self.status.evaluations

    @property
    def effort(self) -> float:
        return self.status.effort

    def add_effort(self, effort: float) -> None:
        self.status.effort += effort

    @property
    def unpaced(self) -> int:
        return self.status.unpaced

    @property
    def turn_began(self) -> int:
        return self.status.turn_began

    @property
    def seconds(self) -> float:
        return self.status.seconds

    @property
    def most_evaluations(self) -> float:
        return self.status.most_evaluations

    @property
    def most_seconds(self) -> float:
        return self.status.most_seconds

    @property
    def cluster(self) -> tuple[int, int]:
        return self.status.cluster, self.status.clusters

    def scale(self, key: ScaleKey) -> Scale:
        return self.writer.scale(key)

    def is_float(self, cost: float) -> bool:
        return self.has_floats if self.is_compiled else type(cost) is float

    def rule(self, factory: Function, loop: Counters) -> tuple[Function, Any]:
        function, memory = self.writer.rule(factory)
        return function, memory.copy() if self.is_compiled else [number for number in memory]

    def counters(self, loop: Counters) -> Readings:
        return Readings(
            loop.steps, loop.evaluations, loop.seconds, loop.cost, loop.first, loop.best,
            loop.violation, loop.best_violation, loop.stalled, loop.idle,
        )  # fmt: skip

    def improved_within(self, level: Level, member: Solution, evaluations: int) -> Solution:
        """Turns are few and long, so the loop that hands them out stays in Python."""
        self.writer.refuse("")

    def require_states(self) -> None:
        if not self.is_compiled:
            self.writer.refuse("")

    def cost_waiting(self) -> None:
        """A fused loop costs each candidate as it is made."""

    def ahead(self, neighbors: Solutions) -> Solutions:
        return neighbors

    def suspend(self) -> None:
        pause()

    def require_budget(self) -> None:
        """Python resumes the loop only if it may evaluate again."""
        if self.is_compiled:
            # Testing again makes the top of the loop its only way in, which LLVM needs to optimise it.
            while self.status.evaluations >= self.status.pause_at:
                rarely()
                self.suspend()
        elif self.status.evaluations >= self.status.pause_at or (
            self.writer.watches_clock and perf_counter() >= self.status.pause_time
        ):
            self.suspend()

    def call_lower(self, procedure: Procedure, level: Level, group: Solutions, in_place: bool) -> Solutions:
        """Each loop is a function with a frame of its own, and its pause is its caller's too."""
        lower, exchange = (
            self.writer.lower(procedure, level, in_place),
            None if in_place else self.writer.exchange(),
        )
        while True:
            is_done, found = lower(
                group, self.states, self.status, self.rng, self.pricing, self.data, exchange
            )
            if is_done:
                return found
            self.before_pause()
            pause()

    def copy(self, target: int, source: int) -> None:
        self.operators.evaluator.copy(self.states, target, source, self.data)

    def spare_cost(self) -> float:
        return self.as_cost(self.writer.measure_out_of_line(self.states[SPARE], self.pricing, self.data)[0])

    def reprice_record(self) -> None:
        status = self.status
        if status.record_violation and status.record_at >= 0:
            self.writer.copy_out_of_line(self.states, SPARE, status.record_at, self.data)
            status.record = self.spare_cost()

    def is_record(self, cost: float, violation: float) -> bool:
        if self.operators.evaluator.notes_ranks and violation == self.status.record_violation == 0:
            return is_challenged(self.pricing.ranks)
        return is_better(violation, cost, self.status.record_violation, self.status.record, self)

    def note_record(self, solution: Solution, place: int) -> None:
        status = self.status
        status.record, status.record_violation, status.record_at = solution.cost, solution.violation, place
        status.recorded = status.evaluations
        if self.operators.evaluator.notes_ranks:
            crown(self.pricing.ranks)
        if solution.cost <= status.target and solution.violation == 0:
            status.pause_at = 0

    def note_saved(self) -> None:
        self._hold_as_saved()
        self.operators.evaluator.forget_saved(self.pricing)

    def _hold_as_saved(self) -> None:
        status = self.status
        status.saved, status.saved_violation = status.record, status.record_violation
        status.has_saved, status.record_at = True, BEST

    def vacate(self, place: int) -> None:
        """Before a state is changed."""
        if self.status.record_at == place:
            rarely()
            self.status.has_saved = False
            if self.is_compiled and self.operators.evaluator.has_cache:
                if place == CURRENT and self.status.is_in_focus:
                    if self.operators.evaluator.save(self.states[BEST], self.pricing):
                        self._hold_as_saved()
                        return
            self.writer.copy_out_of_line(self.states, BEST, place, self.data)
            self.note_saved()

    def is_invalid(self, cost: float, violation: float) -> bool:
        if not self.has_floats:
            return cost != int(cost) or not -(2**62) <= cost <= 2**62
        return cost != cost or (self.is_constrained and violation != violation)

    def as_cost(self, cost: float) -> float:
        return cost if not self.is_compiled else float(cost) if self.has_floats else int(cost)

    def evaluated(
        self, states: States, parent: Solution, moves: Moves, move: Any
    ) -> tuple[float, float, float]:
        self.status.evaluations += 1
        cost, violation, drift = priced(self, states, parent, moves, move)
        if self.is_compiled and self.is_invalid(cost, violation):
            rarely()
            self.writer.copy_out_of_line(states, SPARE, CURRENT, self.data)
            moves.apply_out_of_line(states, SPARE, move, self.data)
            raise InvalidCost
        return self.as_cost(cost), violation, drift

    def kinds_of(self, neighbor: Solution) -> Iterator[Moves]:
        """Its neighborhood, if it is known to have one."""
        for kind in self.writer.kinds():
            if self.writer.has_one_kind() or neighbor.kind == kind.number:
                yield kind.moves

    def makers_of(self, candidate: Solution) -> Iterator[Moves]:
        if self.writer.kinds() and self.is_neighbor(candidate):
            yield from self.kinds_of(candidate)

    def move_of(self, neighbor: Solution, moves: Moves) -> Any:
        return (
            from_words(neighbor.move, self.writer.kind_of(moves).number)
            if self.is_compiled
            else neighbor.move
        )

    def users_move(self, candidate: Solution) -> Any:
        for moves in self.makers_of(candidate):
            return self.move_of(candidate, moves)
        raise Unfit

    def has_attributes(self, candidate: Solution) -> bool:
        found = False
        for moves in self.makers_of(candidate):
            if moves.tabu:
                found = True
        return found if self.writer.kinds_with_attributes() else False

    def table(self, loop: Counters, moves: Moves) -> Any:
        return self.writer.table(moves)

    def scratch(self, size: int) -> Any:
        """Room for so many numbers, which belongs to the line that asks."""
        room = self.writer.scratch()
        if len(room.items) < size:
            rarely()
            room.items = np.empty(size, np.int64)
        return room.items

    def solution_of(self, candidate: Solution) -> SolutionView:
        self.require_states()
        return SolutionView(self, candidate)

    def values_of(self, candidate: Solution) -> SolutionView:
        self.require_states()
        return ValuesView(self, candidate)

    def sampled(self, member: Solution, moves: Moves) -> Iterator[Solution]:
        kind = self.writer.kind_of(moves)
        self.before_evaluation()
        count = self.size_of(member, moves)
        if count:
            if moves.allowed is None:
                yield self.neighbor(
                    member, kind, moves.draw(self.state_of(member), count, self.rng, self.data)
                )
            else:
                is_found, move = moves.draw_allowed(self.state_of(member), count, self.rng, self.data)
                if is_found:
                    yield self.neighbor(member, kind, move)

    def listed(self, member: Solution, moves: Moves, k: int) -> Iterator[Solution]:
        move = moves.pick(self.state_of(member), k, self.data)  # type: ignore[misc]
        if moves.allowed is None or moves.allowed(self.state_of(member), move, self.data):
            yield self.given(member, moves, move)

    def given(self, member: Solution, moves: Moves, move: Any) -> Solution:
        kind = self.writer.kind_of(moves)
        self.before_evaluation()
        return self.neighbor(member, kind, move)

    def named(self, name: Any) -> Iterator[Names]:
        """In compiled code a name that is chosen while it runs is a number."""
        if is_known(name):
            yield self.operators.names_of(name)
            return
        for mention in self.writer.mentioned():
            if name == mention.number:
                yield mention.names
                return
        raise Unfit
