"""Section 7: the variants that the template suggests, and that its authors had not seen."""

from lsdsl import (
    Algorithm,
    Stop,
    all_children,
    best_visited,
    crossover,
    each,
    final,
    forever,
    generations,
    geometric,
    iterate_until,
    keep_best,
    local_optimum,
    replace,
    steps,
    tournament,
)
from lsdsl.recipes.genetic import genetic_algorithm
from lsdsl.recipes.point_based import simulated_annealing

WALK = simulated_annealing(temperature=geometric(over="run"), until=steps(1000))


def postponed_choice(*, copies: int = 4, walk: Algorithm = WALK, until: Stop = forever()) -> Algorithm:
    """Section 7.1: several copies of one solution walk on, and only then is the best one chosen.

    `walk` is an `iterate_until`: for a count, or to a local optimum as with
    `iterative_improvement(shuffle=True)`.

    >>> solve(Problem(bits(12), sum), postponed_choice(), evaluations=2000, seed=1).cost
    0
    """
    return generations(until, walk, clusters=each(copies=copies), reduce=replace())


def go_with_the_winners(
    *, size: int = 8, walk: Algorithm = WALK, intermediate: bool = False, until: Stop = forever()
) -> Algorithm:
    """Section 7.2: a population walks in clusters of one, and the better solutions are copied.

    A walk gives its final solution or, with `intermediate`, the best that it visited.

    >>> solve(Problem(bits(12), sum), go_with_the_winners(), evaluations=2000, seed=1).cost
    0
    """
    return generations(
        until,
        walk,
        size=size,
        clusters=tournament(size=1),
        create=best_visited() if intermediate else final(),
    )


def iterated_crossover(
    *,
    iterations: int | None = 3,
    size: int = 50,
    mutation: float = 0.5,
    operator: str | None = None,
    until: Stop = forever(),
) -> Algorithm:
    """Section 7.2: a cluster breeds several times in a row before it rejoins the population.

    With `iterations=None` it breeds, without mutation, until no child is better than one of its
    solutions: see `all_children`.

    >>> solve(Problem(bits(12), sum), iterated_crossover(), evaluations=2000, seed=1).cost
    0
    """
    return generations(
        until,
        iterate_until(local_optimum(), all_children(operator), keep_best(distinct=True))
        if iterations is None
        else iterate_until(
            steps(iterations), crossover(operator, mutation=mutation), keep_best(distinct=True)
        ),
        size=size,
        clusters=tournament(),
        reduce=keep_best(distinct=True),
    )


def multi_parent_genetic(
    *,
    parents: int = 3,
    size: int = 50,
    mutation: float = 0.5,
    operator: str | None = None,
    until: Stop = forever(),
) -> Algorithm:
    """Section 7.2: a genetic algorithm in which each child has three or more parents.

    >>> solve(Problem(bits(12), sum), multi_parent_genetic(), evaluations=2000, seed=1).cost
    0
    """
    return genetic_algorithm(
        size=size, selection=tournament(size=parents), mutation=mutation, operator=operator, until=until
    )
