"""Sections 6.3 and 6.4: population-based algorithms."""

from lsdsl import (
    Algorithm,
    Clusters,
    Stop,
    crossover,
    forever,
    generations,
    iterate_until,
    keep_best,
    levels,
    steps,
    tournament,
    uniform,
)
from lsdsl.recipes.descent import DESCENT


def genetic_algorithm(
    *,
    size: int = 50,
    selection: Clusters = tournament(),
    mutation: float = 0.5,
    operator: str | None = None,
    until: Stop = forever(),
) -> Algorithm:
    """Section 6.3: selected parents have children, and the best different solutions survive.

    `operator` names the crossover. `until=steps(100) | converged()` stops on a count, or when all
    solutions are equal.

    >>> solve(Problem(bits(12), sum), genetic_algorithm(), evaluations=2000, seed=1).cost
    0
    """
    return generations(
        until,
        iterate_until(steps(1), crossover(operator, mutation=mutation), keep_best()),
        size=size,
        clusters=selection,
        reduce=keep_best(distinct=True),
    )


def genetic_local_search(
    *,
    local_search: Algorithm = DESCENT,
    size: int = 16,
    selection: Clusters = uniform(),
    mutation: float = 0.5,
    operator: str | None = None,
    until: Stop = forever(),
) -> Algorithm:
    """Section 6.4: a genetic algorithm in which any point-based algorithm improves every solution.

    >>> solve(Problem(bits(12), sum), genetic_local_search(), evaluations=2000, seed=1).cost
    0
    """
    return levels(
        genetic_algorithm(size=size, selection=selection, mutation=mutation, operator=operator, until=until),
        local_search,
        initialize=local_search,
    )
