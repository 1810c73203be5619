"""The driver of a problem that costs many solutions in one call.

A new candidate waits until any cost is read, and all that wait are then costed together. They are offered in
the order in which they were made, so the run is the one that costing each at once would give.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

from lsdsl.base.rng import Random
from lsdsl.engine.candidate import Group, Member
from lsdsl.engine.operators import Operators
from lsdsl.engine.search import Budget, Spent
from lsdsl.engine.trace import count_try
from lsdsl.evaluators.memo import bytes_in
from lsdsl.evaluators.moves import Moves
from lsdsl.evaluators.states import State
from lsdsl.plan import Level
from lsdsl.procedures import Iterations
from lsdsl.run.driver import Driver
from lsdsl.template import Procedure, Steps, for_all_clusters

_MOST_SOLUTIONS, _MOST_BYTES = 2**16, 2**27
# A coroutine that names one of these would notice if later clusters had gone ahead of it.
_WHOLE_RUN = frozenset(
    "best evaluate fresh_start moves random_neighbor neighbors rebuilds child children between".split()
)


class _Waiting(Member):
    __slots__ = ("cost_waiting",)
    cost_waiting: Callable[[], None]

    def __getattr__(self, name: str) -> Any:
        """Python asks only for what is not set."""
        if name in ("cost", "violation"):
            self.cost_waiting()
        return object.__getattribute__(self, name)


class _Entry(NamedTuple):
    member: Member
    # The number of its evaluation, and what the trace counts it against.
    number: int
    parent: Member | None
    tally: int


def _may_put_off(level: Level) -> bool:
    """Whether the last reduction of each cluster can wait until all clusters have made their neighbors."""
    plan = level.iterations
    slots = plan.until, plan.reduce, level.create
    if level.lower or plan.until.count is None or plan.sets_weights or plan.reweighs:
        return False
    # Below the top, the clusters share one stream of random numbers.
    draws = not level.is_top and any("rng" in slot.mentions for slot in slots)
    return not draws and not any(slot.is_users and slot.mentions & _WHOLE_RUN for slot in slots)


class _PuttingOff(Iterations):
    """In the place of its result, such a loop gives a function that takes its last step."""

    last: tuple[Group, Group] | None = None

    def may_continue(self, group: Group) -> bool:
        return self.last is None and super().may_continue(group)

    def reduce_neighbors(self, cluster: Group, neighbors: Group) -> Group:
        if self.steps + 1 < self.plan.until.count:
            return super().reduce_neighbors(cluster, neighbors)
        self.last = cluster, neighbors
        return cluster

    def create(self) -> Any:
        search: Any = self.search
        then = search.evaluations, search.rng, search.unpaced, search.cluster

        def finish() -> Group:
            now = search.evaluations, search.rng, search.unpaced, search.cluster
            search.evaluations, search.rng, search.unpaced, search.cluster = then
            try:
                if self.last:
                    Iterations.reduce_neighbors(self, *self.last)
                return Iterations.create(self)
            finally:
                search.evaluations, search.rng, search.unpaced, search.cluster = now

        return (finish,)


class Batching(Driver):
    """The answers reach the evaluator through the run's memo."""

    def __init__(self, operators: Operators, budget: Budget, rng: Random, check: bool = False) -> None:
        super().__init__(operators, budget, rng, check)
        self._waiting: list[_Entry] = []
        self._room = _MOST_SOLUTIONS
        self._put_off: set[Level] = set()

    def call(self, procedure: Procedure, level: Level, solutions: Any) -> Steps:
        if procedure is for_all_clusters and len(solutions) > 1 and _may_put_off(level):
            if not (self.spread and level.is_top):
                return self._side_by_side(level, solutions)
        return super().call(procedure, level, solutions)

    def _side_by_side(self, level: Level, clusters: Sequence[Group]) -> Steps:
        self._put_off.add(level)
        try:
            unfinished: Any = yield from for_all_clusters(self, level, clusters)
        finally:
            self._put_off.remove(level)
        self.cost_waiting()
        return tuple(member for finish in unfinished for member in finish())

    def iterations(self, level: Level, cluster: Group) -> Iterations:
        return (_PuttingOff if level in self._put_off else Iterations)(self, level, cluster)

    def _waits(self, state: State, parent: Member | None = None, tally: int = 0) -> Member:
        self.require_budget()
        if len(self._waiting) >= self._room:
            self.cost_waiting()
        if not self._waiting:
            self._room = min(_MOST_SOLUTIONS, 1 + _MOST_BYTES // bytes_in(state))
        self.evaluations += 1
        member = _Waiting(self.operators, state, 0, 0)
        del member.cost, member.violation
        member.cost_waiting = self.cost_waiting
        self._waiting.append(_Entry(member, self.evaluations, parent, tally))
        return member

    def evaluate_state(self, state: State) -> Member:
        return self._waits(state)

    def made_of(self, parent: Member, state: State, tally: int) -> Member:
        member = self._waits(state, parent, tally)
        self.note_source(member, parent)
        return member

    def given(self, parent: Member, moves: Moves, move: Any) -> Member:
        if moves.drifts or moves.estimated:
            self.cost_waiting()
            return super().given(parent, moves, move)
        state = Member(self.operators, None, 0, 0, 0.0, parent, moves, move).built()
        member = self._waits(state, parent, moves.tally_at(parent.state, move, self.data))
        member.parent, member.moves, member.move = parent, moves, move
        return member

    def ahead(self, neighbors: Iterable[Member]) -> Iterable[Member]:
        return list(neighbors)

    def _answers(self, name: str, solutions: list[Any]) -> list[Any]:
        def of_many(some: list[Any]) -> list[Any]:
            return self.definition.batched[name](
                [*map(self.problem.space.copy, some)], self.definition.users_part(self.data)
            )

        backends = self.operators.backends
        return backends.memo.of_many(name, of_many, solutions) if backends.is_cached else of_many(solutions)

    def cost_waiting(self) -> None:
        waiting, self._waiting = self._waiting, []
        if not waiting:
            return
        operators, counted, memo = self.operators, self.evaluations, self.operators.backends.memo
        solutions = [operators.solution_of(entry.member.state) for entry in waiting]
        self.evaluations = waiting[0].number - 1
        answers = {name: self._answers(name, solutions) for name in self.definition.batched}
        for place, (member, number, parent, tally) in enumerate(waiting):
            of_the_record, memo.pinned = memo.pinned, {}
            own = memo.keep(solutions[place], {name: answers[name][place] for name in answers})
            if self.best is None:
                self._meet(member.state)
            self.evaluations = number
            member.cost, member.violation = operators.measure(member.state, self.pricing, self.data)
            if parent and self.is_traced:
                count_try(self, tally, member.cost < parent.cost)
            memo.pinned = own if self._is_record(member) else of_the_record
            self.offer(member)
        self.evaluations = counted

    def require_budget(self) -> None:
        """Nothing that has been counted is left without a cost when the run ends."""
        try:
            super().require_budget()
        except Spent:
            self.cost_waiting()
            raise


def driver_for(operators: Operators, budget: Budget, rng: Random, check: bool = False) -> Driver:
    return (Batching if operators.definition.batched else Driver)(operators, budget, rng, check)
