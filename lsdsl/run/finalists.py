"""The solution that a run hands back, with what the problem's own functions say of it."""

from contextlib import ExitStack, suppress

from lsdsl.engine.candidate import Member
from lsdsl.engine.search import Search
from lsdsl.errors import LsdslError
from lsdsl.evaluators.reference import Truth


def _audited(search: Search, candidate: Member) -> Truth:
    truth = search.referee.truth_of(candidate)
    if not search.referee.watches:
        # Penalties are left out: they are those of their time, and leap where rounding takes an entry past 0.
        price = candidate.cost if candidate.violation or truth.violation else truth.cost
        # A built-in problem may search on a lower mark.
        if not search.operators.backends.is_checked and price != candidate.cost:
            price = search.operators.measure(search.scratch_copy(candidate), search.pricing, search.data)[0]
        search.audit.compare(candidate, (price, truth.violation), search.pricing)
    return truth


def _finalist(search: Search, candidate: Member, after_error: bool) -> Truth:
    if search.referee.is_needed:
        # After an error the user's function may fail again, and then the running value must do.
        with suppress(Exception) if after_error else ExitStack():
            return _audited(search, candidate)
    solution, cost = search.problem.space.copy(candidate.solution), candidate.cost
    if candidate.violation:
        with suppress(Exception):
            cost = search.operators.reference.cost_of(solution, search.data)
    return Truth(candidate.violation, cost, solution)


def _is_damaged(search: Search, finalist: Truth) -> bool:
    try:
        search.definition.validated(finalist.solution, "the result")
    except LsdslError:
        return True
    return False


def true_best(search: Search, first: Member | None, after_error: bool) -> Truth:
    """The run's best solution, or an earlier one if that was misjudged and the other is truly better."""
    record = search.best_known()
    finalists = [_finalist(search, record, after_error)]
    if failure := search.operators.reference.failure:
        search.audit.report(failure)
    may_have_drifted = search.definition.has_deltas and isinstance(finalists[0].cost, float)
    was_misjudged = not search.referee.is_true(record, finalists[0])
    rivals = [search.referee.confirmed] * was_misjudged + [first] * bool(
        search.audit.finding or may_have_drifted
    )
    finalists += [
        _finalist(search, rival, after_error)
        for rival in dict.fromkeys(rivals)
        if rival and rival is not record
    ]
    return min(finalists, key=lambda f: (bool(search.audit.finding) and _is_damaged(search, f), *f.score))
