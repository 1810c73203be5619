"""Holding running costs against full ones: now and then in every run, and at each move under `check=True`."""

from collections.abc import Callable
from math import inf, isfinite
from typing import Any

from lsdsl.errors import LsdslError, brief
from lsdsl.model.candidate import Candidate
from lsdsl.model.clock import now
from lsdsl.model.moves import Price, Tuning
from lsdsl.model.rng import Random
from lsdsl.model.toolkit import Names, Toolkit, draw_allowed

_EVALUATIONS_BETWEEN = 200
_TIMES_LONGER_THAN_AN_AUDIT = 200
_ADVICE = "The result has its true cost, but the search was misled: check=True stops at the first wrong move"


def _differ(claimed: Any, true: Any, before: Any, tuning: Tuning) -> bool:
    if claimed == true or isinstance(claimed, int) and isinstance(true, int):
        return bool(claimed != true)
    if not (isfinite(claimed) and isfinite(true)):
        return True
    scale = max(abs(claimed), abs(true), abs(before) if isfinite(before) else 0)
    return bool(abs(claimed - true) > max(1e-9, 1e3 * tuning.precision) * scale + 1e3 * tuning.noise)


def _in_full(toolkit: Toolkit, solution: Any, tuning: Tuning) -> Price:
    return toolkit.measure(toolkit.state_of(solution), tuning, toolkit.data)


def _wrong_delta(neighbor: Candidate, true: Price, tuning: Tuning) -> str | None:
    parent, moves = neighbor._parent, neighbor._moves
    assert parent is not None and moves is not None
    for what, sign, before, claimed, found in (
        ("violation delta", 1, parent.violation, neighbor.violation, true[1]),
        ("delta", neighbor._toolkit.sign, parent.cost, neighbor.cost, true[0]),
    ):
        if _differ(claimed, found, before, tuning):
            return (
                f"wrong {what} in the neighborhood {moves.name!r} for the move {brief(neighbor.move)} "
                f"on {brief(parent.solution)}: it gave {sign * (claimed - before)}, "
                f"and the change is {sign * (found - before)}"
            )
    return None


def verify(neighbor: Candidate, tuning: Tuning) -> None:
    toolkit, moves = neighbor._toolkit, neighbor._moves
    assert moves is not None
    solution = toolkit.problem._validated(neighbor.solution, f"a {moves.name!r} neighbor")
    if fault := _wrong_delta(neighbor, _in_full(toolkit, solution, tuning), tuning):
        raise LsdslError(fault)


class Audit:
    """Changes nothing in the run: it works on copies, draws its own random numbers and is not charged.

    `finding` is the first fault that it saw, which `report` is told of.
    """

    def __init__(self, toolkit: Toolkit) -> None:
        self.toolkit = toolkit
        self.due = 0 if toolkit.problem._has_deltas else inf  # in evaluations
        self.finding: str | None = None
        self.report: Callable[[str], None] = lambda finding: None
        self._rests_until, self._count = -inf, 0

    def note(self, finding: str | None) -> None:
        if finding and self.finding is None:
            self.finding, self.due = finding, inf
            self.report(finding)

    def inspect(self, current: Candidate, names: Names, tuning: Tuning, evaluations: int) -> None:
        """Try a random move of one of the named neighborhoods, and then the running cost itself."""
        self.due, began = evaluations + _EVALUATIONS_BETWEEN, now()
        if began < self._rests_until or current.cost == inf:
            return
        toolkit = self.toolkit
        # The laws cover the built-in moves, and to call them from here would double their compile time.
        if not toolkit.problem._is_built_in:
            self._try_move(current, names[self._count % len(names)], tuning)
        if self._count and toolkit.problem._is_built_in:
            self.compare(current, toolkit.measure(current._built(), tuning, toolkit.data), tuning, names)
        elif self._count:
            solution = toolkit.problem.space.copy(current.solution)
            self.compare(current, _in_full(toolkit, solution, tuning), tuning, names)
        self._count += 1
        self._rests_until = now() + _TIMES_LONGER_THAN_AN_AUDIT * (now() - began)

    def _try_move(self, current: Candidate, name: str, tuning: Tuning) -> None:
        toolkit, moves = self.toolkit, self.toolkit.moves((name,))
        # Pricing a move may use working state as scratch.
        parent = current._private() if toolkit.workspace else current
        drawn = draw_allowed(moves, parent._built(), Random(self._count), toolkit.data) if moves.wears else ()
        for move in drawn:
            bank = [parent._built(), None]
            cost, violation = moves.price(bank, move, parent.cost, parent.violation, tuning, toolkit.data)
            neighbor = Candidate(toolkit, None, cost, violation, 0.0, parent, moves, move)
            true = _in_full(toolkit, toolkit.solution_of(neighbor._built()), tuning)
            if _wrong_delta(neighbor, true, tuning):
                # The running cost may have been off before this move.
                before = _in_full(toolkit, toolkit.problem.space.copy(parent.solution), tuning)
                if self._is_true(parent, before, tuning):
                    self.note(f"{_wrong_delta(neighbor, true, tuning)}. {_ADVICE}")
                self.compare(parent, before, tuning, (name,))

    def _is_true(self, held: Candidate, true: Price, tuning: Tuning) -> bool:
        # A running cost has more rounding in it than one delta has.
        loose = tuning._replace(precision=10 * tuning.precision, noise=1e3 * tuning.noise)
        return not (_differ(held.cost, true[0], 0, loose) or _differ(held.violation, true[1], 1, loose))

    def compare(self, held: Candidate, true: Price, tuning: Tuning, names: Names = ()) -> None:
        if self._is_true(held, true, tuning):
            return
        parts, sign = self.toolkit.problem._neighborhoods, self.toolkit.sign
        suspects = [repr(name) for name in names or parts if name in parts and parts[name].delta]
        cause = f"a wrong delta in the neighborhood {' or '.join(suspects)}, " if suspects else ""
        what, claimed, found = (
            ("violation", held.violation, true[1])
            if _differ(held.violation, true[1], 1, tuning)
            else ("cost", sign * held.cost, sign * true[0])
        )
        self.note(
            f"the search took the {what} of {brief(held.solution)} for {claimed}, and it is {found}. The "
            f"cause is {cause}a function that changes a solution which it does not own, or a random one. "
            + _ADVICE
        )
