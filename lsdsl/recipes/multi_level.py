"""Section 6.2: point-based algorithms with two levels."""

from lsdsl import (
    Algorithm,
    Stop,
    accept_threshold,
    boltzmann,
    forever,
    geometric,
    iterate_until,
    levels,
    sample,
)
from lsdsl.recipes.descent import DESCENT, iterative_improvement
from lsdsl.toolkit import ScheduleLike

EQUAL_OR_BETTER = 1e-300  # the test is strict, so the least positive threshold lets ties through


def iterated_local_search(
    *,
    local_search: Algorithm = DESCENT,
    kick: str = "kick",
    threshold: ScheduleLike = EQUAL_OR_BETTER,
    until: Stop = forever(),
) -> Algorithm:
    """Section 6.2: kick a local optimum, improve it again, and keep the result if it is no worse.

    >>> solve(Problem(bits(12), sum), iterated_local_search(), evaluations=2000, seed=1).cost
    0
    """
    return levels(
        iterate_until(until, sample(kick), accept_threshold(threshold)), local_search, initialize=local_search
    )


def large_step_markov_chain(
    *,
    temperature: ScheduleLike = geometric(),
    local_search: Algorithm = DESCENT,
    kick: str = "kick",
    until: Stop = forever(),
) -> Algorithm:
    """Section 6.2: simulated annealing among the local optima of any descent.

    >>> solve(Problem(bits(12), sum), large_step_markov_chain(), evaluations=2000, seed=1).cost
    0
    """
    return iterated_local_search(
        local_search=local_search, kick=kick, threshold=boltzmann(temperature), until=until
    )


def iterated_lin_kernighan(*, threshold: ScheduleLike = 0, until: Stop = forever()) -> Algorithm:
    """Section 6.2: kicks over the problem's variable-depth neighborhood, "deep".

    On a TSP that is Lin and Kernighan's. A problem without one uses its default neighborhood.

    >>> solve(Problem(bits(12), sum), iterated_lin_kernighan(), evaluations=2000, seed=1).cost
    0
    """
    return iterated_local_search(
        local_search=iterative_improvement(neighborhood="deep"), threshold=threshold, until=until
    )
