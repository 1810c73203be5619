"""Running a fused loop in short turns, so that clocks, Ctrl-C and progress stay in Python."""

from collections.abc import Callable
from math import inf
from time import perf_counter, thread_time
from typing import Any

from lsdsl.base.clock import now
from lsdsl.base.primitives import Unfit
from lsdsl.base.values import assign
from lsdsl.compiler.packing import Packed
from lsdsl.compiler.python import interpreted
from lsdsl.compiler.running import ResumableCall
from lsdsl.derived.mirror import FAILED, UNSAVED, WIDTH
from lsdsl.engine.candidate import Group, Member
from lsdsl.engine.search import Search
from lsdsl.engine.states import BEST, CURRENT, MARKED, SPARE, States, layout
from lsdsl.errors import LsdslError, brief
from lsdsl.fusion.exchange import exchange_of, group_in, put_into, taken_from
from lsdsl.fusion.failures import InvalidCost
from lsdsl.fusion.ledger import NOWHERE, Ledger, SharedLedger
from lsdsl.fusion.stand_in import Point
from lsdsl.fusion.writer import LoopWriter
from lsdsl.model.protocol import Function
from lsdsl.template import Steps

_TURN_SECONDS = 0.01
_TURNS_OF_A_TIMED_LOOP = 200
_SHORTEST_TURN = 1e-4


def _entry(resume: Any, in_place: bool) -> Function:
    def walk(start: Any, states: States, ledger: Ledger, rng: Any, pricing: Any, data: Any) -> Any:
        point = Point(start[0], start[1], start[2], 0, 0, 0)
        is_done, group = resume((point,), states, ledger, rng, pricing, data, None)
        point = group[0] if is_done else point
        return is_done, (point.cost, point.violation, point.wear, point.serial)

    def breed(exchange: Any, states: States, ledger: Ledger, rng: Any, pricing: Any, data: Any) -> Any:
        given = taken_from(exchange, 0 if ledger.has_begun else len(exchange.costs), states[CURRENT])
        is_done, group = resume(given, states, ledger, rng, pricing, data, exchange)
        ledger.has_begun = True
        if is_done:
            ledger.exchanged = put_into(exchange, group)
        return is_done, None

    return walk if in_place else breed


class Kernel:
    """A fused loop, and how much work it does in a second. Threads may share it."""

    def __init__(self, writer: LoopWriter) -> None:
        self.writer, self.writers, self.rate = writer, writer.all(), 0.0
        self.unit = (
            writer.translator.unit(_entry(writer.routine, writer.in_place)) if writer.is_compiled else None
        )
        levels = {each for writer in self.writers for each in writer.level.all()}
        self.horizon = min(
            loop.until.horizon.seconds for each in levels for loop in (each.generations, each.iterations)
        )
        resolve = writer.operators.resolve
        self.names = tuple(sorted({name for each in levels for name in resolve(each.neighbors.names)}))
        self.reweighs = bool(writer.operators.costing.violation) and any(
            loop.reweighs for each in levels for loop in (each.generations, each.iterations)
        )
        self.has_users_inputs = any(each.has_users_code for each in self.writers)


class KernelRun:
    """One run of a kernel, from the group that it is given to the one that it returns."""

    def __init__(self, kernel: Kernel, search: Search, group: Group, spares: list[Any]) -> None:
        self.kernel, self.search, self.group, self.writer = kernel, search, group, kernel.writer
        writer, first, best, clone = kernel.writer, group[0], search.best, search.operators.clone
        assert best is not None
        self.is_exact, state = not writer.has_floats, first.built()
        self.ledger = Ledger(best.cost, best.violation, first.cost, first.cost, violation=first.violation)
        ledger, count = self.ledger, MARKED + max(writer.level.height, 1)
        ledger.evaluations, ledger.unpaced, ledger.has_current = (
            search.evaluations,
            search.unpaced,
            writer.in_place,
        )
        ledger.most_evaluations, ledger.most_seconds = search.most_evaluations, search.most_seconds
        self.corrections = search.referee.corrections
        self.data = search.data
        if not writer.is_compiled:
            self.states: States = [clone(state), *[None] * count]
            self.resume = interpreted(writer.routine)
            self._hold_record(best)
            return
        routes = search.operators.routes
        self.data = routes.natives.data if routes.loops_take_data else None
        if routes.model and layout(state) != layout(routes.example):
            raise Unfit
        if routes.model:
            search.pricing.mirror[UNSAVED] = state.size
        shape = layout(state)
        if any(layout(member.built()) != shape for member in group[1:]):
            raise Unfit
        if self.is_exact and not all(type(member.cost) is int for member in (best, *group)):
            raise Unfit
        if len(spares) < count - 1 or layout(spares[0]) != shape:
            spares[:] = [clone(state) for _ in range(count - 1)]
        self.states = (clone(state), *spares[: count - 1])
        self._hold_record(best)
        start = first.cost if self.is_exact else float(first.cost), float(first.violation), float(first.wear)
        self.given: Any = start if writer.in_place else exchange_of(group, self.is_exact)
        self.shared = SharedLedger(ledger, self.is_exact)
        self.call = ResumableCall(
            routes.natives.compiler,
            kernel.unit,
            self.given,
            self.states,
            Packed.record(self.shared.kind, self.shared.words),
            search.rng,
            search.pricing,
            self.data,
        )

    def _hold_record(self, best: Member) -> None:
        """The loop must be able to price an infeasible record again."""
        if self.kernel.reweighs and best.violation:
            if not self.writer.is_compiled:
                self.states[BEST] = self.search.scratch_copy(best)
            elif layout(best.built()) == layout(self.states[BEST]):
                assign(self.states[BEST], best.built())
            else:
                raise Unfit
            self.ledger.record_at, self.ledger.saved, self.ledger.saved_violation = (
                BEST,
                best.cost,
                best.violation,
            )
            self.ledger.has_saved = True

    def _heed_referee(self) -> None:
        """The loop pauses at each feasible record up to its target, and gives up one that was false."""
        search, ledger, referee, best = self.search, self.ledger, self.search.referee, self.search.best
        # Under a wrong delta every step could seem to meet the target.
        target = -inf if search.audit.finding and referee.corrections else search.budget.target
        ledger.target = inf if referee.wants_next_record else target
        if self.corrections != referee.corrections and best:
            if self.is_exact and type(best.cost) is not int:
                raise Unfit
            self.corrections, ledger.record, ledger.record_violation = (
                referee.corrections,
                best.cost,
                best.violation,
            )
            ledger.record_at, ledger.has_saved = NOWHERE, False
            if search.operators.routes.model:
                search.pricing.mirror[UNSAVED] = search.pricing.mirror[WIDTH]
            self._hold_record(best)

    def _resume(self) -> tuple[bool, Any]:
        search, first = self.search, self.group[0]
        self.ledger.is_in_focus = False
        if not self.writer.is_compiled:
            start = ((first.cost, first.violation, first.wear, 0, 0, 0),)
            is_done, group = self.resume(
                start, self.states, self.ledger, search.rng, search.pricing, self.data, None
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
        kernel, search, ledger = self.kernel, self.search, self.ledger
        horizon = min(kernel.horizon, search.most_seconds)
        turn = min(_TURN_SECONDS, max(horizon / _TURNS_OF_A_TIMED_LOOP, _SHORTEST_TURN))
        ledger.shows_population = show_population is not None
        search.heed_clock()  # a short loop is done in its first turn
        try:
            self._read_inputs()
            while True:
                self._heed_referee()
                began, counted, ledger.seconds = now(), ledger.evaluations, search.seconds
                allowed = max(min(turn, search.most_seconds - ledger.seconds), 0)
                ledger.pause_time = perf_counter() + allowed
                ledger.steps_left = work = 1 + int(kernel.rate * allowed)
                ledger.pause_at = int(min(ledger.evaluations + work, search.most_evaluations))
                is_done, found = self._turn(show_population)
                done = max(ledger.evaluations - counted, work - ledger.steps_left)
                if done > 0:
                    kernel.rate = min(done / max(now() - began, 1e-7), 4 * kernel.rate + 4 / turn)
                if search.evaluations >= search.audit.due:
                    held = Member(search.operators, self.states[CURRENT], ledger.cost, ledger.violation)
                    search.audit.inspect(
                        held if ledger.has_current else search.best_known(),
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
        search, ledger = self.search, self.ledger
        try:
            return self._resume()
        except InvalidCost:
            raise self._invalid_cost() from None
        except IndexError as error:
            if self.writer.is_compiled:
                error.add_note("An index went out of range in a function compiled by native=True.")
            raise
        finally:
            search.evaluations = ledger.evaluations
            if show_population and ledger.exchanged:
                show_population(group_in(self.given, ledger.exchanged, self.group, search.operators))
            self._publish()

    def _publish(self) -> None:
        """Hand the best solution that the loop holds to the search."""
        ledger, search = self.ledger, self.search
        if ledger.record_at >= 0 and ledger.record_at != BEST:
            place, cost, violation = ledger.record_at, ledger.record, ledger.record_violation
        elif ledger.has_saved:
            place, cost, violation = BEST, ledger.saved, ledger.saved_violation
        else:
            return
        assert search.best is not None
        is_stale = self.kernel.reweighs and violation > 0
        if is_stale:
            search.reprice_record()
        if (violation, -inf if is_stale else cost) < search.best.rank:
            found = Member(search.operators, search.operators.clone(self.states[place]), cost, violation)
            search.offer(search.repriced(found) if is_stale else found)

    def _outcome(self, found: Any) -> Group:
        operators = self.search.operators
        if not self.writer.in_place:
            return group_in(self.given, self.ledger.exchanged, self.group, operators)
        *numbers, serial = found
        if serial == 0 and not (self.writer.level.neighbors.lists_moves and operators.workspace):
            return self.group
        return (Member(operators, self.states[CURRENT], *numbers),)

    def _invalid_cost(self) -> Exception:
        operators, spare, memory = self.search.operators, self.states[SPARE], self.search.pricing.mirror
        is_the_models = memory is not None and (memory[FAILED] or not operators.definition.has_deltas)
        cost, _ = operators.measure(
            spare, self.search.pricing, operators.data
        )  # raises if the cost itself is NaN
        if is_the_models:
            return Unfit(f'only numpy can cost {brief(spare)}. If argsort meets a tie, give it kind="stable"')
        shown = f"on the way to {brief(operators.solution_of(spare))}"
        if isinstance(cost, int):
            return LsdslError(
                f"costs are integers, but a delta is NaN, a fraction or beyond 2**62 {shown}: use floats"
            )
        return LsdslError(f"a delta is NaN {shown}")
