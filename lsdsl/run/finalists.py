"""The true cost of the solution that a run hands back."""

from contextlib import ExitStack, suppress
from typing import Any, NamedTuple

from lsdsl.engine.candidate import Member
from lsdsl.engine.search import Search
from lsdsl.errors import LsdslError
from lsdsl.model.constraints import Breach


class Finalist(NamedTuple):
    """Without what deltas and penalties have added, and to be minimised. The solution is a copy."""

    violation: float
    cost: Any
    solution: Any
    broken: tuple[Breach, ...] = ()


def _costed_again(search: Search, candidate: Member, solution: Any) -> Finalist:
    operators, violation, broken = search.operators, 0, tuple[Breach, ...]()
    costing = operators.costing.plain or operators.costing

    def fresh_state() -> Any:
        return operators.state_of(search.problem.space.copy(solution))

    if costing.violation and (violation := costing.violation(fresh_state(), operators.data)):
        broken = operators.routes.breaches(fresh_state(), violation, operators.data)
    # The run is over, so the cost may have the candidate's own solution.
    cost = operators.true_cost(fresh_state() if operators.workspace else candidate.built())
    # Penalties are left out: they are those of their time, and leap where rounding takes an entry past 0.
    price = candidate.cost if candidate.violation or violation else cost
    search.audit.compare(candidate, (price, violation), search.pricing)
    return Finalist(violation, cost, solution, broken)


def _finalist(search: Search, candidate: Member, after_error: bool) -> Finalist:
    solution, cost = search.problem.space.copy(candidate.solution), candidate.cost
    if not search.definition.is_sealed or search.operators.costing.plain:
        # After an error the user's function may fail again, and then the running value must do.
        with suppress(Exception) if after_error else ExitStack():
            return _costed_again(search, candidate, solution)
    if candidate.violation:
        with suppress(Exception):
            cost = search.operators.true_cost(search.scratch_copy(candidate))
    return Finalist(candidate.violation, cost, solution)


def _is_damaged(search: Search, finalist: Finalist) -> bool:
    try:
        search.definition.validated(finalist.solution, "the result")
    except LsdslError:
        return True
    return False


def true_best(search: Search, first: Member | None, after_error: bool) -> Finalist:
    """The run's best solution, or its first if that was misjudged and is truly better."""
    best = _finalist(search, search.best_known(), after_error)
    while best.violation and search.earlier_bests:
        best = min(best, _finalist(search, search.earlier_bests.pop(), after_error), key=lambda f: f[:2])
    may_have_drifted = search.definition.has_deltas and isinstance(best.cost, float)
    if first is None or first is search.best_known() or not (search.audit.finding or may_have_drifted):
        return best
    finalists = best, _finalist(search, first, after_error)
    return min(
        finalists, key=lambda f: (bool(search.audit.finding) and _is_damaged(search, f), f.violation, f.cost)
    )
