"""The true cost of the solution that a run hands back."""

from contextlib import ExitStack, suppress
from math import inf
from typing import Any, NamedTuple

from lsdsl.engine.candidate import Member
from lsdsl.engine.moves import penalty
from lsdsl.engine.search import Search
from lsdsl.errors import LsdslError
from lsdsl.model import values


class Finalist(NamedTuple):
    """Without what deltas and penalties have added, and to be minimised. The solution is a copy."""

    violation: float
    cost: Any
    solution: Any


def _costed_again(search: Search, candidate: Member, solution: Any) -> Finalist:
    operators, costing, violation = search.operators, search.operators.costing, 0

    def fresh_state() -> Any:
        return operators.state_of(search.problem.space.copy(solution))

    if costing.violation:
        violation = max(
            values.number(costing.violation(fresh_state(), operators.data), "the violation", solution), 0
        )
    # The run is over, so the cost may have the candidate's own solution.
    state = fresh_state() if operators.workspace else candidate.built()
    cost = operators.sign * values.number(costing.cost(state, operators.data), "the cost", solution)
    cost = inf if cost == -inf else cost
    search.audit.compare(candidate, (cost + penalty(violation, search.pricing), violation), search.pricing)
    return Finalist(violation, cost, solution)


def _finalist(search: Search, candidate: Member, after_error: bool) -> Finalist:
    solution = search.problem.space.copy(candidate.solution)
    if not search.definition.is_sealed:
        # After an error the user's function may fail again, and then the running value must do.
        with suppress(Exception) if after_error else ExitStack():
            return _costed_again(search, candidate, solution)
    return Finalist(
        candidate.violation, candidate.cost - penalty(candidate.violation, search.pricing), solution
    )


def _is_damaged(search: Search, finalist: Finalist) -> bool:
    try:
        search.definition.validated(finalist.solution, "the result")
    except LsdslError:
        return True
    return False


def true_best(search: Search, first: Member | None, after_error: bool) -> Finalist:
    """The run's best solution, or its first if that was misjudged and is truly better."""
    best = _finalist(search, search.best_known(), after_error)
    may_have_drifted = search.definition.has_deltas and isinstance(best.cost, float)
    if first is None or first is search.best_known() or not (search.audit.finding or may_have_drifted):
        return best
    finalists = best, _finalist(search, first, after_error)
    return min(
        finalists, key=lambda f: (bool(search.audit.finding) and _is_damaged(search, f), f.violation, f.cost)
    )
