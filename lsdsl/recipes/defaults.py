"""The algorithm that `lsdsl solve` uses."""

from math import inf

from lsdsl import Algorithm, Problem, accept_threshold, boltzmann, forever, geometric, iterate_until, sample
from lsdsl.engine.editing import has_bare_arrays
from lsdsl.model.definition import Definition
from lsdsl.model.problem import definition_of
from lsdsl.model.protocol import Mixture, Neighborhood, Rebuilds, foresees
from lsdsl.recipes.beyond import ruin_and_recreate
from lsdsl.recipes.drafts import for_drafts
from lsdsl.recipes.multi_level import EQUAL_OR_BETTER, iterated_local_search
from lsdsl.recipes.pieces import for_schedules
from lsdsl.scheduling.space import TaskSpace

# About the evaluations of a second in plain Python, without deltas.
_PLAIN_RATE = 30_000


def _is_quick(part: Neighborhood) -> bool:
    return part.delta is not None or foresees(part)


def _is_a_draft(definition: Definition) -> bool:
    """Whether it is native functions of arrays, with no delta that moves of a slot's choice would lack."""
    has_deltas = definition.has_deltas or definition.has_violation_deltas
    return bool(definition.problem.native) and has_bare_arrays(definition) and not has_deltas


def default_algorithm(problem: Problem, *, seconds: float | None = None) -> Algorithm:
    """A good algorithm for `problem`, chosen by what it offers and the time that it will have.

    A built-in problem has its own. On `tasks`, a native makespan without resources or pins gets a population
    of tabu searches. A cost `per_route` gets ruin and recreate, and a problem whose moves tell what they
    touched iterated local search. Native functions of arrays get annealing over a `mixture` of ways to move,
    after a `portfolio` has found a feasible solution. Any other gets annealing over its own moves or, with
    too little time for that, a descent.

    >>> solve(problem := Problem(bits(12), sum), default_algorithm(problem), evaluations=2000, seed=1).cost
    0
    """
    definition = definition_of(problem)
    if own := definition.own_algorithm(seconds):
        return own
    if isinstance(problem.space, TaskSpace) and not definition.own_neighborhoods:
        # With no time, the survey finds only the kind of objective, which is all that counts here.
        return for_schedules(definition.prepared(deadline=-inf).shop, bool(definition.violation), seconds)
    parts = definition.neighborhoods
    if isinstance(parts.get("rebuild"), Rebuilds):
        if _is_quick(parts["rebuild"]) and not definition.own_neighborhoods:
            return ruin_and_recreate()
        parts = {
            name: parts[name] for name in parts if name in ("mixed", "rebuild", *definition.own_neighborhoods)
        }
    elif (first := next(iter(parts.values()))).touched and first.move:
        return iterated_local_search()
    names = [
        name
        for name, part in parts.items()
        if name not in ("kick", "deep") and (not isinstance(part, Mixture) or part.delta)
    ] or [next(iter(parts))]
    if _is_a_draft(definition):
        return for_drafts(problem, names)
    # Under constraints most gains only undo what the last rise broke, so they say little of a move's worth.
    # There it draws evenly, but leaves out what would be far slower than the moves with deltas by hand.
    if definition.violation and definition.has_deltas and not problem.native:
        names = [
            name for name in names if _is_quick(parts[name]) or name in definition.own_neighborhoods
        ] or names
    adapts = len(names) > 1 and not definition.violation
    moves = sample(*names, weights="adaptive") if adapts else sample(*names)
    is_fast = problem.native or definition.has_deltas
    is_short = seconds is not None and not is_fast and seconds * _PLAIN_RATE < 20 * problem.space.size
    return iterate_until(
        forever(), moves, accept_threshold(EQUAL_OR_BETTER if is_short else boltzmann(geometric()))
    )
