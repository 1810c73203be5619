"""Running a fused loop in short turns, so that clocks, Ctrl-C and progress stay in Python."""

from collections.abc import Callable
from math import inf
from time import perf_counter, thread_time
from typing import Any

from lsdsl.base.clock import now
from lsdsl.base.primitives import Unfit, as_words
from lsdsl.base.values import assign
from lsdsl.compiler.packing import Packed
from lsdsl.compiler.python import interpreted
from lsdsl.compiler.running import ResumableCall
from lsdsl.engine.candidate import Group, Member
from lsdsl.engine.search import Search
from lsdsl.errors import LsdslError, shortened
from lsdsl.evaluators.ranking import hold_record
from lsdsl.evaluators.states import BEST, CURRENT, MARKED, SPARE, States, layout
from lsdsl.fusion.exchange import exchange_of, group_in, put_into, taken_from
from lsdsl.fusion.failures import InvalidCost
from lsdsl.fusion.fused_search import Point
from lsdsl.fusion.status import NOWHERE, SharedStatus, Status
from lsdsl.fusion.writer import LoopWriter
from lsdsl.model.protocol import Function
from lsdsl.template import Steps

# The levels above so many take no time to speak of, and each costs a compilation.
MOST_LEVELS = 8
_TURN_SECONDS = 0.01
_TURNS_OF_A_TIMED_LOOP = 200
_SHORTEST_TURN = 1e-4


def _entry(resume: Any, in_place: bool) -> Function:
    def walk(start: Any, states: States, status: Status, rng: Any, pricing: Any, data: Any) -> Any:
        point = Point(start[0], start[1], start[2], 0, 0, as_words(None, 0))
        is_done, group = resume((point,), states, status, rng, pricing, data, None)
        point = group[0] if is_done else point
        return is_done, (point.cost, point.violation, point.drift, point.serial)

    def breed(exchange: Any, states: States, status: Status, rng: Any, pricing: Any, data: Any) -> Any:
        given = taken_from(exchange, 0 if status.has_begun else len(exchange.costs), states[CURRENT])
        is_done, group = resume(given, states, status, rng, pricing, data, exchange)
        status.has_begun = True
        if is_done:
            status.exchanged = put_into(exchange, group)
        return is_done, None

    return walk if in_place else breed


class Kernel:
    """A fused loop, and how much work it does in a second. Threads may share it."""

    def __init__(self, writer: LoopWriter) -> None:
        self.writer, self.writers, self.rate = writer, writer.all(), 0.0
        self.unit: Any = (
            writer.translator.unit(_entry(writer.callee, writer.in_place)) if writer.is_compiled else None
        )
        levels = {each for writer in self.writers for each in writer.level.all()}
        self.horizon = min(
            loop.until.horizon.seconds for each in levels for loop in (each.generations, each.iterations)
        )
        resolve = writer.operators.resolve
        self.names = tuple(sorted({name for each in levels for name in resolve(each.neighbors.names)}))
        self.reweighs = bool(writer.operators.evaluator.violation) and any(
            loop.reweighs for each in levels for loop in (each.generations, each.iterations)
        )
        self.changes_weights = self.reweighs or (
            bool(writer.operators.evaluator.violation)
            and any(loop.sets_weights for each in levels for loop in (each.generations, each.iterations))
        )
        self.has_users_inputs = any(each.has_users_code for each in self.writers)


class KernelRun:
    """One run of a kernel, from the group that it is given to the one that it returns."""

    def __init__(self, kernel: Kernel, search: Search, group: Group, spares: list[Packed]) -> None:
        self.kernel, self.search, self.group, self.writer = kernel, search, group, kernel.writer
        writer, first, best, clone = kernel.writer, group[0], search.best, search.operators.clone
        assert best is not None
        self.is_exact, state = not writer.has_floats, first.built()
        self.status = Status(best.cost, best.violation, first.cost, first.cost, violation=first.violation)
        status, count = self.status, MARKED + max(writer.level.height, 1)
        status.evaluations, status.unpaced, status.has_current = (
            search.evaluations,
            search.unpaced,
            writer.in_place,
        )
        status.most_evaluations, status.most_seconds = search.most_evaluations, search.most_seconds
        status.turn_began, status.effort = search.turn_began, search.effort
        (status.cluster, status.clusters), self.corrections = search.cluster, search.referee.corrections
        self.data = search.data
        self.recorded = 0
        self.published: tuple[int, float] | None = None
        if not writer.is_compiled:
            self.states: States = [clone(state), *[None] * count]
            self.resume = interpreted(writer.routine)
            self._hold_record(best)
            return
        backends = search.operators.backends
        self.data = backends.natives.data if backends.loops_take_data else None
        if not search.operators.evaluator.takes(state):
            raise Unfit
        search.operators.evaluator.forget_saved(search.pricing)
        shape = layout(state)
        if any(layout(member.built()) != shape for member in group[1:]):
            raise Unfit
        if self.is_exact and not all(type(member.cost) is int for member in (best, *group)):
            raise Unfit
        if len(spares) < count - 1 or layout(spares[0].values[0]) != shape:
            spares[:] = [Packed([clone(state)]) for _ in range(count - 1)]
        self.states = (clone(state), *(spare.values[0] for spare in spares[: count - 1]))
        self._hold_record(best)
        start = first.cost if self.is_exact else float(first.cost), float(first.violation), float(first.drift)
        self.given: Any = start if writer.in_place else exchange_of(group, self.is_exact)
        self.shared = SharedStatus(status, self.is_exact)
        # Always equally many, so that a loop has the same code at any level.
        padding = spares[:1] * (MARKED + MOST_LEVELS - count)
        self.call = ResumableCall(
            kernel.unit,
            self.given,
            (self.states[CURRENT], *spares[: count - 1], *padding),
            Packed.record(self.shared.kind, self.shared.words),
            search.rng,
            search.pricing,
            backends.natives.compiler.packed(self.data),
        )

    def _hold_record(self, best: Member) -> None:
        """The loop must know a record's ranks, and be able to price an infeasible one again."""
        if self.writer.operators.evaluator.notes_ranks:
            hold_record(self.search.pricing.ranks, best.cost, best.violation)
        if self.kernel.reweighs and best.violation:
            if not self.writer.is_compiled:
                self.states[BEST] = self.search.scratch_copy(best)
            elif layout(best.built()) == layout(self.states[BEST]):
                assign(self.states[BEST], best.built())
            else:
                raise Unfit
            self.status.record_at, self.status.saved, self.status.saved_violation = (
                BEST,
                best.cost,
                best.violation,
            )
            self.status.has_saved = True

    def _heed_referee(self) -> None:
        """The loop pauses at each feasible record up to its target, and gives up one that was false."""
        search, status, referee, best = self.search, self.status, self.search.referee, self.search.best
        # Under a wrong delta every step could seem to meet the target.
        target = -inf if search.audit.finding and referee.corrections else search.budget.target
        status.target = inf if referee.wants_next_record else target
        if self.corrections != referee.corrections and best:
            if self.is_exact and type(best.cost) is not int:
                raise Unfit
            self.corrections, status.record, status.record_violation = (
                referee.corrections,
                best.cost,
                best.violation,
            )
            status.record_at, status.has_saved = NOWHERE, False
            search.operators.evaluator.forget_saved(search.pricing)
            self._hold_record(best)

    def _resume(self) -> tuple[bool, Any]:
        search, first = self.search, self.group[0]
        self.status.is_in_focus = False
        if not self.writer.is_compiled:
            start = ((first.cost, first.violation, first.drift, 0, 0, 0),)
            is_done, group = self.resume(
                start, self.states, self.status, search.rng, search.pricing, self.data, None
            )
            return is_done, is_done and group[0][:4]
        self.shared.write()
        began = thread_time()
        try:
            return self.call.resume()
        finally:
            search.unlocked_seconds += thread_time() - began
            self.shared.read()

    def _read_inputs(self) -> None:
        """A user's code elsewhere may change what a coroutine reads."""
        if self.kernel.has_users_inputs and self.writer.is_compiled:
            for writer in self.kernel.writers:
                writer.require_unchanged()
            self.call.read_inputs()

    def steps(self, show_population: Callable[[Group], None] | None) -> Steps:
        kernel, search, status = self.kernel, self.search, self.status
        horizon = min(kernel.horizon, search.most_seconds)
        turn = min(_TURN_SECONDS, max(horizon / _TURNS_OF_A_TIMED_LOOP, _SHORTEST_TURN))
        status.shows_population = show_population is not None
        search.heed_clock()  # a short loop is done in its first turn
        try:
            self._read_inputs()
            while True:
                self._heed_referee()
                began, counted, status.seconds = now(), status.evaluations, search.seconds
                allowed = max(min(turn, search.most_seconds - status.seconds), 0)
                status.pause_time = perf_counter() + allowed
                status.steps_left = work = 1 + int(kernel.rate * allowed)
                status.pause_at = int(min(status.evaluations + work, search.most_evaluations))
                is_done, found = self._turn(show_population)
                done = max(status.evaluations - counted, work - status.steps_left)
                if done > 0:
                    kernel.rate = min(done / max(now() - began, 1e-7), 4 * kernel.rate + 4 / turn)
                if search.evaluations >= search.audit.due:
                    held = Member(search.operators, self.states[CURRENT], status.cost, status.violation)
                    search.audit.inspect(
                        held if status.has_current else search.best_known(),
                        kernel.names,
                        search.pricing,
                        search.evaluations,
                    )
                if is_done:
                    return self._outcome(found)
                yield
                search.require_budget()
                self._read_inputs()
        finally:
            if self.writer.is_compiled:
                self.call.close()

    def _turn(self, show_population: Callable[[Group], None] | None) -> tuple[bool, Any]:
        search, status = self.search, self.status
        try:
            return self._resume()
        except InvalidCost:
            raise self._invalid_cost() from None
        except IndexError as error:
            if self.writer.is_compiled:
                error.add_note("An index went out of range in a function compiled by native=True.")
            raise
        finally:
            search.evaluations, search.effort = status.evaluations, status.effort
            if show_population and status.exchanged:
                show_population(group_in(self.given, status.exchanged, self.group, search.operators))
            self._publish()

    def _publish(self) -> None:
        """Hand the best solution that the loop holds to the search."""
        status, search = self.status, self.search
        if status.record_at >= 0 and status.record_at != BEST:
            place, cost, violation = status.record_at, status.record, status.record_violation
        elif status.has_saved:
            place, violation = BEST, status.saved_violation
            cost = status.record if status.record_at == BEST else status.saved
        else:
            return
        assert search.best is not None
        if self.writer.operators.evaluator.notes_ranks and not violation:
            if self.published == (mark := (status.recorded, cost)):
                return
            self.published, state = mark, search.operators.clone(self.states[place])
            cost = search.operators.measure(state, search.pricing, search.data)[0]
        if self.kernel.reweighs and 0 < violation == search.best.violation:
            # The loop has priced its record again, and has judged which of the two is better.
            search.detach_record()
            search.best.cost = cost if status.recorded <= self.recorded else inf
        self.recorded = status.recorded
        if (violation, cost) < search.best.score:
            found = Member(search.operators, search.operators.clone(self.states[place]), cost, violation)
            search.offer(found, search.evaluations - status.recorded)

    def _outcome(self, found: Any) -> Group:
        operators = self.search.operators
        if not self.writer.in_place:
            return group_in(self.given, self.status.exchanged, self.group, operators)
        *numbers, serial = found
        if serial == 0 and not (self.writer.level.neighbors.uses_up_notes and operators.workspace):
            return self.group
        return (Member(operators, self.states[CURRENT], *numbers),)

    def _invalid_cost(self) -> Exception:
        operators, spare = self.search.operators, self.states[SPARE]
        is_the_models = operators.evaluator.may_have_failed(
            self.search.pricing, operators.definition.has_deltas
        )
        cost, _ = operators.measure(
            spare, self.search.pricing, operators.data
        )  # raises if the cost itself is NaN
        if is_the_models:
            return Unfit(
                f'only numpy can cost {shortened(spare)}. If argsort meets a tie, give it kind="stable"'
            )
        shown = f"on the way to {shortened(operators.solution_of(spare))}"
        if isinstance(cost, int):
            return LsdslError(
                f"costs are integers, but a delta is NaN, a fraction or beyond 2**62 {shown}: use floats"
            )
        return LsdslError(f"a delta is NaN {shown}")
