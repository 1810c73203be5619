"""Holding running costs against full ones: now and then in every run, and at each move under `check=True`."""

from collections.abc import Callable
from contextlib import suppress
from math import inf, isfinite
from typing import Any

from lsdsl.base.clock import now
from lsdsl.base.rng import Random
from lsdsl.engine.candidate import Member
from lsdsl.engine.operators import Names, Operators
from lsdsl.errors import LsdslError, shortened
from lsdsl.evaluators.backends import Difference
from lsdsl.evaluators.ranking import in_own_sense, side_by_side
from lsdsl.evaluators.reference import Misled
from lsdsl.evaluators.weights import Price, Pricing

_EVALUATIONS_BETWEEN = 200
_TIMES_LONGER_THAN_AN_AUDIT = 200
_ADVICE = "The result has its true cost, but the search was misled: check=True stops at the first wrong move"


def _differ(claimed: Any, true: Any, before: Any, pricing: Pricing) -> bool:
    if len(ranks := side_by_side(claimed, true)) > 1:
        return any(_differ(*pair, 0, pricing._replace(noise=0.0)) for pair in ranks)
    if claimed == true or isinstance(claimed, int) and isinstance(true, int):
        return bool(claimed != true)
    if not (isfinite(claimed) and isfinite(true)):
        return True
    scale = max(abs(claimed), abs(true), abs(before) if isfinite(before) else 0)
    return bool(abs(claimed - true) > max(1e-9, 1e3 * pricing.precision) * scale + 1e3 * pricing.noise)


def _in_full(operators: Operators, solution: Any, pricing: Pricing) -> Price:
    """By the problem's own functions."""
    return operators.evaluator.plain.measure(operators.state_of(solution), pricing, operators.data)


def _is_at_a_border(held: Member, true: Price, pricing: Pricing) -> bool:
    """Then rounding alone decides whether there is a penalty."""
    return bool(held.violation) != bool(true[1]) and not _differ(held.violation, true[1], 1, pricing)


def _wrong_delta(neighbor: Member, true: Price, pricing: Pricing) -> str | None:
    parent, moves = neighbor.parent, neighbor.moves
    assert parent is not None and moves is not None
    if _is_at_a_border(neighbor, true, pricing):
        return None
    for what, sign, before, claimed, found in (
        ("violation delta", 1, parent.violation, neighbor.violation, true[1]),
        ("delta", neighbor.operators.sign, parent.cost, neighbor.cost, true[0]),
    ):
        if _differ(claimed, found, before, pricing):
            return (
                f"wrong {what} in the neighborhood {moves.name!r} for the move {shortened(neighbor.move)} "
                f"on {shortened(parent.solution)}: it gave {sign * (claimed - before)}, "
                f"and the change is {sign * (found - before)}"
            )
    return None


def verify(neighbor: Member, pricing: Pricing) -> None:
    operators, moves = neighbor.operators, neighbor.moves
    assert moves is not None
    solution = operators.definition.validated(neighbor.solution, f"a {moves.name!r} neighbor")
    if fault := _wrong_delta(neighbor, _in_full(operators, solution, pricing), pricing):
        operators.reference.require_agreement([neighbor.built()], operators.data)
        raise LsdslError(fault)


class Audit:
    """Changes nothing in the run: it works on copies, draws its own random numbers and is not charged.

    `finding` is the first fault that it saw, which `report` is told of.
    """

    def __init__(self, operators: Operators) -> None:
        self.operators = operators
        self.due = 0 if operators.definition.has_deltas else inf  # in evaluations
        self.finding: str | None = None
        self.report: Callable[[str], None] = lambda finding: None
        self._rests_until, self._count = -inf, 0

    def note(self, finding: str | None) -> None:
        if finding and self.finding is None:
            self.finding, self.due = finding, inf
            self.report(finding)

    def inspect(self, current: Member, names: Names, pricing: Pricing, evaluations: int) -> None:
        """Try a random move of one of the named neighborhoods, and then the running cost itself."""
        self.due, began = evaluations + _EVALUATIONS_BETWEEN, now()
        if began < self._rests_until or current.cost == inf:
            return
        operators = self.operators
        if operators.backends.is_checked:
            self._try_move(current, names[self._count % len(names)], pricing)
            if self._count:
                self._check_running_cost(current, names, pricing)
        elif self._count:
            self.compare(current, operators.measure(current.built(), pricing, operators.data), pricing, names)
        self._count += 1
        self._rests_until = now() + _TIMES_LONGER_THAN_AN_AUDIT * (now() - began)

    def _check_running_cost(self, current: Member, names: Names, pricing: Pricing) -> None:
        true = _in_full(self.operators, self.operators.problem.space.copy(current.solution), pricing)
        if not self._is_true(current, true, pricing):
            self._blame_a_route(current)
            self.compare(current, true, pricing, names)

    def rehearse(self, current: Member, names: Names, pricing: Pricing) -> None:
        """Compiles what `inspect` will call."""
        if self.due < inf and current.cost < inf and self.operators.backends.is_checked:
            for name in names:
                Audit(self.operators)._try_move(current, name, pricing)

    def _try_move(self, current: Member, name: str, pricing: Pricing) -> None:
        if name not in self.operators.definition.neighborhoods:
            return
        operators, moves = self.operators, self.operators.moves((name,))
        # Pricing a move may use working state as scratch.
        parent = current.private() if operators.workspace else current
        if not moves.drifts or not (count := moves.size(parent.built(), operators.data)):
            return
        is_found, move = moves.draw_allowed(parent.built(), count, Random(self._count), operators.data)
        if is_found:
            states = [parent.built(), None]
            if moves.needs_focus:
                operators.evaluator.focus(parent.built(), pricing)
            cost, violation = moves.price(
                states, move, parent.cost, parent.violation, pricing, operators.data
            )
            neighbor = Member(operators, None, cost, violation, 0.0, parent, moves, move)
            true = _in_full(operators, operators.solution_of(neighbor.built()), pricing)
            if _wrong_delta(neighbor, true, pricing):
                self._blame_a_route(parent, neighbor)
                # The running cost may have been off before this move.
                before = _in_full(operators, operators.problem.space.copy(parent.solution), pricing)
                if self._is_true(parent, before, pricing):
                    self._blame_the_compiled_delta(neighbor, true, pricing)
                    self.note(f"{_wrong_delta(neighbor, true, pricing)}. {_ADVICE}")
                self.compare(parent, before, pricing, (name,))

    def _blame_a_route(self, *members: Member) -> None:
        self.operators.reference.require_agreement([m.built() for m in members], self.operators.data)

    def _blame_the_compiled_delta(self, neighbor: Member, true: Price, pricing: Pricing) -> None:
        """If it is right in Python."""
        operators, parent, moves = self.operators, neighbor.parent, neighbor.moves
        assert parent is not None and moves is not None
        if not operators.backends.is_native:
            return
        plain, like = Operators(operators.problem), pricing._replace(cache=None)
        with suppress(Exception):
            own = plain.pricing_for(state := operators.clone(parent.built()), like)
            cost, violation = plain.moves(moves.names).price(
                [state, None], neighbor.move, parent.cost, parent.violation, own, operators.data
            )
            if not _wrong_delta(
                Member(operators, None, cost, violation, 0.0, parent, moves, neighbor.move), true, own
            ):
                reason = f"compiled, but not in Python, there is a {_wrong_delta(neighbor, true, pricing)}"
                raise Misled(Difference("delta", "compiled", reason))

    def _is_true(self, held: Member, true: Price, pricing: Pricing) -> bool:
        # A running cost has more rounding in it than one delta has.
        loose = pricing._replace(precision=10 * pricing.precision, noise=1e3 * pricing.noise)
        if _is_at_a_border(held, true, loose):
            return True
        return not (_differ(held.cost, true[0], 0, loose) or _differ(held.violation, true[1], 1, loose))

    def compare(self, held: Member, true: Price, pricing: Pricing, names: Names = ()) -> None:
        if self._is_true(held, true, pricing):
            return
        parts, sign = self.operators.definition.neighborhoods, self.operators.sign
        suspects = [repr(name) for name in names or parts if name in parts and parts[name].delta]
        cause = f"a wrong delta in the neighborhood {' or '.join(suspects)}, " if suspects else ""
        what, claimed, found = (
            ("violation", held.violation, true[1])
            if _differ(held.violation, true[1], 1, pricing)
            else ("cost", in_own_sense(sign, held.cost), in_own_sense(sign, true[0]))
        )
        self.note(
            f"the search took the {what} of {shortened(held.solution)} for {claimed}, and it is {found}. The "
            f"cause is {cause}a function that changes a solution which it does not own, or a random one. "
            + _ADVICE
        )
