"""The true cost of the solution that a run hands back."""

from contextlib import ExitStack, suppress
from math import inf
from typing import Any, NamedTuple

from lsdsl.errors import LsdslError
from lsdsl.model import values
from lsdsl.model.candidate import Candidate
from lsdsl.model.moves import penalty
from lsdsl.model.run import Run


class Finalist(NamedTuple):
    """Without what deltas and penalties have added, and to be minimised. The solution is a copy."""

    violation: float
    cost: Any
    solution: Any


def _costed_again(run: Run, candidate: Candidate, solution: Any) -> Finalist:
    toolkit, basics, violation = run._toolkit, run._toolkit.basics, 0

    def fresh_state() -> Any:
        return toolkit.state_of(run.problem.space.copy(solution))

    if basics.violation:
        violation = max(
            values.number(basics.violation(fresh_state(), toolkit.data), "the violation", solution), 0
        )
    # The run is over, so the cost may have the candidate's own solution.
    state = fresh_state() if toolkit.workspace else candidate._built()
    cost = toolkit.sign * values.number(basics.cost(state, toolkit.data), "the cost", solution)
    cost = inf if cost == -inf else cost
    run._audit.compare(candidate, (cost + penalty(violation, run._tuning), violation), run._tuning)
    return Finalist(violation, cost, solution)


def _finalist(run: Run, candidate: Candidate, after_error: bool) -> Finalist:
    solution = run.problem.space.copy(candidate.solution)
    if not run.problem._is_sealed:
        # After an error the user's function may fail again, and then the running value must do.
        with suppress(Exception) if after_error else ExitStack():
            return _costed_again(run, candidate, solution)
    return Finalist(candidate.violation, candidate.cost - penalty(candidate.violation, run._tuning), solution)


def _is_damaged(run: Run, finalist: Finalist) -> bool:
    try:
        run.problem._validated(finalist.solution, "the result")
    except LsdslError:
        return True
    return False


def true_best(run: Run, first: Candidate | None, after_error: bool) -> Finalist:
    """The run's best solution, or its first if that was misjudged and is truly better."""
    best = _finalist(run, run._best_known(), after_error)
    may_have_drifted = run.problem._has_deltas and isinstance(best.cost, float)
    if first is None or first is run._best_known() or not (run._audit.finding or may_have_drifted):
        return best
    finalists = best, _finalist(run, first, after_error)
    return min(
        finalists, key=lambda f: (bool(run._audit.finding) and _is_damaged(run, f), f.violation, f.cost)
    )
