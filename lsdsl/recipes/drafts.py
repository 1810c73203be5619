"""The default algorithm for a problem that is no more than functions of arrays."""

from collections.abc import Sequence

from lsdsl import (
    Algorithm,
    Neighbors,
    Problem,
    accept_threshold,
    boltzmann,
    correlated,
    ejection_chain,
    feasible,
    forever,
    iterate_until,
    levels,
    mend,
    mixture,
    nearby,
    portfolio,
    recall,
    regroup,
    replace,
    revisit,
    surveyed,
)
from lsdsl.engine.operators import Operators
from lsdsl.model.problem import definition_of

# A correlated step takes a time that grows with the square of their number, or under constraints the cube.
_MOST_REALS = 200
# The memory of the search for a feasible solution that is slow to forget what was hard to mend.
_LONG_MEMORY = 4.0


def ways_for(problem: Problem) -> list[Neighbors]:
    """The slots that suit it, beside its own neighborhoods."""
    editor, ways = Operators(problem).editor, list[Neighbors]()
    has_many_values = (editor.high - editor.low)[editor.wholes].max(initial=0) > 1
    if editor.is_order:
        ways += [recall(), *map(nearby, ("insert", "splice", "swap", "values"))]
    if len(editor.wholes):
        ways += [recall(), *[regroup()] * int(has_many_values)]
    if len(editor.wholes) and definition_of(problem).violation:
        ways += [ejection_chain(), *[ejection_chain(shifts=True)] * int(has_many_values)]
    return ways + [correlated()] * (1 < len(editor.reals) <= _MOST_REALS)


def for_drafts(problem: Problem, names: Sequence[str]) -> Algorithm:
    """Annealing in all ways that suit the space. Before it, three rules take turns until one is feasible."""
    definition, space, moves = definition_of(problem), problem.space, mixture(*names, *ways_for(problem))
    if definition.violation and Operators(problem).editor.has("wholes") and not space.is_real:
        moves = revisit(moves)
    annealing = iterate_until(forever(), moves, accept_threshold(boltzmann(surveyed())))
    name = "swap" if space.is_order and "swap" in names else None
    part = definition.neighborhoods[name or next(iter(definition.neighborhoods))]
    # Real numbers may never meet an equality exactly.
    if not (definition.violation and part.move and part.move_at) or space.is_real:
        return annealing
    # Annealing comes first, since where that soon gets there the others need not be compiled.
    rules = (
        annealing,
        iterate_until(feasible(), mend(name), replace()),
        iterate_until(feasible(), mend(name, memory=_LONG_MEMORY), replace()),
    )
    return levels(annealing, initialize=iterate_until(feasible(), portfolio(*rules), replace()))
