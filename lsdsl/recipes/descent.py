"""Section 4: iterative improvement."""

from lsdsl import (
    Algorithm,
    Stop,
    accept_threshold,
    all_neighbors,
    forever,
    iterate_until,
    keep_best,
    levels,
    local_optimum,
    restart,
    scan,
)


def iterative_improvement(*, neighborhood: str | None = None, shuffle: bool = False) -> Algorithm:
    """Section 4, Figure 1: take the first better neighbor, until there is none.

    Each neighbor is tried once, in a fixed order or, with `shuffle`, a random one.

    >>> solve(Problem(bits(12), sum), iterative_improvement(shuffle=True), seed=1).cost
    0
    """
    return iterate_until(local_optimum(), scan(neighborhood, shuffle=shuffle), accept_threshold(0))


def steepest_descent(*, neighborhood: str | None = None) -> Algorithm:
    """Section 4: take the best neighbor, until none is better.

    >>> solve(Problem(bits(12), sum), steepest_descent(), seed=1).cost
    0
    """
    return iterate_until(local_optimum(), all_neighbors(neighborhood), keep_best())


DESCENT = iterative_improvement()


def multistart(*, local_search: Algorithm = DESCENT, until: Stop = forever()) -> Algorithm:
    """Section 4: a local search from one fresh start after another.

    >>> solve(Problem(bits(12), sum), multistart(until=steps(3)), seed=1).cost
    0
    """
    return levels(iterate_until(until, restart(), keep_best()), local_search)
