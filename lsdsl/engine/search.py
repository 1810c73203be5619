"""The state of one search: its budget, its random numbers and the best solution so far."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property
from math import inf
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np

from lsdsl.base.clock import current_clock, mention_native
from lsdsl.base.digests import digest
from lsdsl.base.marks import inlined, quick
from lsdsl.base.rng import Random
from lsdsl.base.values import number
from lsdsl.engine.audit import Audit, verify
from lsdsl.engine.candidate import Group, Member
from lsdsl.engine.entries import amounts_in, broken_in, read_as_broken, shift_between
from lsdsl.engine.holder import OnGroups
from lsdsl.engine.operators import Names, Operators
from lsdsl.engine.referee import Referee
from lsdsl.engine.rounding import drift_after, has_drifted_far
from lsdsl.engine.services import Scale, ScaleKey
from lsdsl.engine.trace import count_try, new_trace
from lsdsl.evaluators.moves import Moves
from lsdsl.evaluators.positions import has_positions
from lsdsl.evaluators.ranking import Ranked, in_own_sense
from lsdsl.evaluators.score import is_better
from lsdsl.evaluators.states import CURRENT, State, States
from lsdsl.evaluators.weights import Pricing

PULSE_SECONDS = 0.02


class Budget(NamedTuple):
    """The target is in the search's own sense: to be minimised."""

    seconds: float = inf
    evaluations: float = inf
    target: float = -inf


class Spent(BaseException):
    """Ends every loop at once. No Exception, so that a user's handler does not swallow it."""

    def __init__(self, reason: str) -> None:
        self.reason = reason


@inlined
def priced(
    search: Any, states: States, parent: Member, moves: Moves, move: Any
) -> tuple[float, float, float]:
    """A neighbor's cost, violation and drift, in Python and in fused loops alike."""
    cost, violation = moves.price(states, move, parent.cost, parent.violation, search.pricing, search.data)
    if search.counts_effort:
        evaluator = search.operators.evaluator
        usual = moves.whole_effort
        search.add_effort(evaluator.effort(search.pricing, usual) if moves.leaves_trial else usual)
    drift = 0.0
    if moves.drifts and search.is_float(cost):
        if cost < parent.cost and has_drifted_far(parent.drift, parent.cost, cost, search.pricing.noise):
            cost, violation = moves.price_again(states, move, search.pricing, search.data)
        drift = drift_after(parent.drift, parent.cost, cost, search.pricing.noise)
    if search.is_traced:
        count_try(search, moves.tally_at(states[CURRENT], move, search.data), cost < parent.cost)
    return cost, violation, drift


class Search(OnGroups):
    """`fusion/` has two searches of its own, which offer slots the same methods."""

    is_fused = is_compiled = False

    def __init__(self, operators: Operators, budget: Budget, rng: Random, check: bool = False) -> None:
        self.operators, self.budget, self.rng, self.check = operators, budget, rng, check
        self.problem, self.definition = operators.problem, operators.definition
        self.most_seconds, self.most_evaluations = float(budget.seconds), float(budget.evaluations)
        self.best: Member | None = None
        self.evaluations = 0
        # It is counted only if a slot asks, and in numbers that add up exactly.
        self.effort, self.counts_effort = 0.0, False
        # The count of evaluations at which the present turn of `Run.improved` began.
        self.turn_began = 0
        self.clock = current_clock()
        self.began = self.clock.now()
        # The processor time spent in compiled loops, during which other threads can run.
        self.unlocked_seconds = 0.0
        self.pricing, self.audit = Pricing(), Audit(operators)
        # The ranked costs that the run and its stops aim at.
        self.goals: Sequence[Any] = ()
        self.scales: dict[ScaleKey, Scale] = {}
        # Evaluations of a generation's earlier clusters, which a curve must not see: on workers it cannot.
        self.unpaced = 0
        # Which of a generation's clusters it works on, and how many those are.
        self.cluster = 0, 1
        self.on_best: Callable[[int], None] | None = None
        self.on_pulse: Callable[[], None] | None = None
        # What has been found and spent elsewhere, ahead of its turn to be merged.
        self.unmerged_best: Member | None = None
        self.unmerged_evaluations = 0
        self.referee = Referee(self)
        self.is_constrained = self.definition.violation is not None
        # Whether it writes a trace, and one of several levels.
        self.is_traced = self.traces_levels = False
        self.slow_after = inf
        self._pulse_at = 0.0
        self._costs_a_copy = self.definition.has_plain_arrays
        self._costs_a_clone = self.problem.space._is_of_arrays and not self.definition.workspace

    @property
    def seconds(self) -> float:
        return self.clock.now() - self.began

    @property
    def data(self) -> Any:
        return self.operators.data

    @cached_property
    def has_positions(self) -> bool:
        return self.problem.space.by_position is not None or has_positions(
            self.best_known().lasting_solution()
        )

    def begin_trace(self, levels: int) -> None:
        operators, self.is_traced, self.traces_levels = self.operators, True, levels > 1
        trace = new_trace(levels, len(operators.tallied), operators.backends.is_native)
        self.pricing, self.tallies = self.pricing._replace(trace=trace), trace.tallies

    def cost_waiting(self) -> None:
        """With batch=True, costs the candidates that have been made and have no cost yet."""

    def ahead(self, neighbors: Iterable[Member]) -> Iterable[Member]:
        """Neighbors that will all be wanted. With batch=True they are all made before any is read."""
        return neighbors

    def add_effort(self, effort: float) -> None:
        self.effort += effort

    def is_float(self, cost: float) -> bool:
        return type(cost) is float

    def best_known(self) -> Member:
        assert self.best is not None
        return min(self.best, self.unmerged_best or self.best, key=lambda member: member.score)

    def evaluations_known(self) -> int:
        spent = self.evaluations + self.unmerged_evaluations
        return int(min(spent, max(self.budget.evaluations, self.evaluations)))

    def evaluate(self, solution: Any) -> Member:
        if self.problem.space.validate:
            solution = self.definition.validated(solution, "a solution to evaluate")
        elif self._costs_a_copy:
            solution = np.array(solution, subok=True)
        return self.evaluate_state(self.operators.state_of(solution))

    def fresh_start(self) -> Member:
        self.require_budget()
        solution = self.definition.start(self.rng, self.data)
        solution = np.array(solution, subok=True) if self._costs_a_copy else solution
        return self.evaluate_state(self.operators.state_of(solution))

    @quick
    def evaluate_state(self, state: State) -> Member:
        operators, best = self.operators, self.best
        if best is None:
            self._meet(state)
        # The run's clock is never ahead of the plain one, so this test is safe, and it is quicker.
        if (
            self.evaluations >= self.most_evaluations
            or perf_counter() - self.clock.account[0] >= self._pulse_at
        ):
            self.require_budget()
        self.evaluations += 1
        given = (
            state.copy() if self._costs_a_copy else operators.clone(state) if self._costs_a_clone else state
        )
        cost, violation = operators.measure(given, self.pricing, operators.data)
        member = Member(operators, state, cost, violation)
        if best is None or cost < best.cost or best.violation:
            self.offer(member)
        return member

    def _meet(self, first: State) -> None:
        self.pricing = self.operators.pricing_for(first, self.pricing)

    def scratch_copy(self, member: Member) -> State:
        return self.operators.clone(member.built())

    def repriced(self, member: Member) -> Member:
        """With the penalty of the present weights."""
        if member.violation:
            member.cost, member.violation = self.operators.measure(
                self.scratch_copy(member), self.pricing, self.data
            )
            member.drift = 0.0
        return member

    def detach_record(self) -> None:
        """So that it keeps its price when new weights change that of a loop's solutions."""
        if (best := self.best) and best.violation:
            self.best = Member(self.operators, best.state, best.cost, best.violation, best.drift)

    def reprice_record(self) -> None:
        for member in filter(None, (self.best, self.unmerged_best)):
            if member is not self.referee.corrected:
                self.repriced(member)

    def set_weights(self, weights: Any, members: Iterable[Member]) -> None:
        self.pricing.weights[:] = weights
        self.pricing = self.pricing._replace(slack=self.operators.slack(self.pricing))
        self.operators.evaluator.reweigh(self.pricing)
        self.reprice_record()
        for member in members:
            self.repriced(member)

    def set_ranks(self, scales: Any, members: Iterable[Member]) -> None:
        """Gives a ranked cost its number."""
        ranking = self.operators.backends.ranking
        self.pricing = self.pricing._replace(ranks=ranking.table_for(scales, self.goals))
        ranking.adopt(self.pricing.ranks)
        if type(target := self.budget.target) is Ranked:
            self.budget = self.budget._replace(target=ranking.goal(in_own_sense(ranking.sign, target)))
        for member in filter(None, (*members, self.best, self.referee.confirmed)):
            if type(member.cost) is Ranked:
                member.cost = ranking.ranked(member.cost.ranks, member.cost.precision)

    def random_neighbor(self, member: Member, name: str) -> Member | None:
        """This and the next are for checks of a problem, which need no loop."""
        return next(iter(self.sampled(member, self.operators.moves((name,)))), None)

    def neighbors(self, member: Member, name: str) -> Iterator[Member]:
        moves = self.operators.moves((name,))
        return (new for k in range(self.size_of(member, moves)) for new in self.listed(member, moves, k))

    def usable(self, member: Member) -> Member:
        """With a state, and a true cost."""
        if member.parent is not None:
            if self.is_estimate(member):
                self.settle((member,))
            member.built()
        return member

    def named(self, name: str | None) -> Iterable[Names]:
        return [() if name is None else (name,)]

    @quick
    def made_of(self, parent: Member, state: State, tally: int) -> Member:
        member = self.evaluate_state(state)
        member.source = parent.state, parent.violation
        if self.is_traced:
            count_try(self, tally, member.cost < parent.cost)
        return member

    def note_source(self, member: Member, parent: Member | None) -> None:
        member.source = (parent.state, parent.violation) if parent else None

    def values_of(self, member: Member) -> Any:
        values = self.operators.positions.values(member.built(), self.data).view()
        values.flags.writeable = False
        return values

    def digest_of(self, member: Member) -> int:
        return digest(member.lasting_solution())

    def broken_in(self, member: Member) -> Any:
        return broken_in(self, member.built(), member.violation)

    def listed_as_broken(self, member: Member) -> Any:
        return read_as_broken(self, member)

    def amounts_in(self, member: Member, entries: Any) -> Any:
        return amounts_in(self, member.built(), member.violation, entries)

    def shift_of(self, member: Member, is_rise: bool) -> float:
        source = member.made_from
        return shift_between(self, source, (member.built(), member.violation), is_rise) if source else 0.0

    def makers_of(self, neighbor: Member) -> Iterable[Moves]:
        return (neighbor.moves,) if neighbor.parent and neighbor.moves else ()

    def has_attributes(self, neighbor: Member) -> bool:
        return bool(neighbor.parent and neighbor.moves and neighbor.moves.tabu)

    def move_of(self, neighbor: Member, moves: Moves) -> Any:
        return neighbor.move

    def parents_state(self, neighbor: Member) -> State:
        return neighbor.parent and neighbor.parent.state

    def table(self, loop: Any, moves: Moves) -> Any:
        tables = vars(loop).setdefault("tables", {})
        if moves.names not in tables and moves.tabu:
            tables[moves.names] = np.zeros(moves.tabu.count, np.int64)
        return tables[moves.names]

    def state_of(self, member: Member) -> State:
        return member.built()

    def size_of(self, member: Member, moves: Moves) -> int:
        return moves.size(member.built(), self.data)

    def sampled(self, member: Member, moves: Moves) -> Group:
        """One random neighbor, or none if there seems to be none."""
        if count := self.size_of(member, moves):
            is_found, move = moves.draw_allowed(member.state, count, self.rng, self.data)
            if is_found:
                return (self.given(member, moves, move),)
        return ()

    def listed(self, member: Member, moves: Moves, k: int) -> Group:
        """The k-th neighbor, or none if its move is not allowed."""
        assert moves.pick is not None
        move = moves.pick(member.built(), k, self.data)
        is_allowed = moves.allowed is None or moves.allowed(member.state, move, self.data)
        return (self.given(member, moves, move),) if is_allowed else ()

    def require_states(self) -> None:
        """A slot that calls this is fused only if it is compiled."""

    def different(self, group: Group, most: int) -> Group:
        """The first members with different solutions."""
        seen: dict[object, Member] = {}
        for member in group:
            if len(seen) >= most:
                break
            seen.setdefault(member.known_key or member.key(), member)
        return tuple(seen.values())

    def distance(self, one: Member, other: Member) -> float:
        first, second = one.lasting_solution(), other.lasting_solution()
        return float(number(self.operators.distance(first, second, self.data), "the distance", first))

    def given(self, parent: Member, moves: Moves, move: Any) -> Member:
        """The neighbor by that move."""
        self.require_budget()
        self.evaluations += 1
        if moves.needs_focus:
            self.operators.evaluator.focus(parent.state, self.pricing)
        neighbor = Member(
            self.operators,
            None,
            *priced(self, [parent.state, None], parent, moves, move),
            parent,
            moves,
            move,
        )
        if not moves.estimated:
            if self.check:
                verify(neighbor, self.pricing)
            elif self.evaluations >= self.audit.due:
                self.audit.inspect(parent, moves.names, self.pricing, self.evaluations)
            self.offer(neighbor)
        return neighbor

    def is_estimate(self, member: Member) -> bool:
        return member.parent is not None and member.moves is not None and member.moves.estimated

    @quick
    def settle(self, group: Group) -> None:
        """Turn the accepted neighbors into solutions of their own, with true costs."""
        for member in group:
            if member.parent is not None:
                state, was_estimate = member.built(), self.is_estimate(member)
                member.source, member.parent = (member.parent.state, member.parent.violation), None
                if was_estimate:
                    member.cost, member.violation = self.operators.measure(state, self.pricing, self.data)
                    self.offer(member)

    def require_budget(self) -> None:
        if self.evaluations >= self.most_evaluations:
            raise Spent("evaluations")
        self.heed_clock()

    def heed_clock(self) -> None:
        """The one place where a busy run looks at the clock and at the outside world."""
        if self.clock.now() >= self._pulse_at and self.best is not None:
            if self.seconds >= self.most_seconds:
                raise Spent("seconds")
            self._pulse_at = min(self.clock.now() + PULSE_SECONDS, self.began + self.most_seconds)
            if self.seconds > self.slow_after:
                self.slow_after = inf
                mention_native()
            self.referee.review_if_due()
            if self.on_pulse:
                self.on_pulse()

    def _is_record(self, member: Member) -> bool:
        best = self.best
        return best is None or is_better(member.violation, member.cost, best.violation, best.cost, self)

    def offer(self, member: Member, age: int = 0) -> None:
        """It was found `age` evaluations ago."""
        best, referee, target = self.best, self.referee, self.budget.target
        if (best and member.cost >= best.cost and not best.violation) or not self._is_record(member):
            return
        member.built()
        meets_target = member.cost <= target and not member.violation
        if (meets_target and referee.is_needed) or (referee.wants_next_record and not member.violation):
            member = referee.judged(member)
            if not self._is_record(member):
                return
            meets_target = referee.truth_of(member).score <= (0, target)
        self.best = member
        if self.on_best:
            self.on_best(age)
        if meets_target:
            raise Spent("target")
