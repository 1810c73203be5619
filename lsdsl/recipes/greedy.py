"""Algorithms from outside the paper that build solutions greedily."""

from lsdsl import (
    Algorithm,
    Stop,
    accept_threshold,
    boltzmann,
    construct,
    forever,
    geometric,
    iterate_until,
    keep_best,
    levels,
    reconstruct,
)
from lsdsl.recipes.descent import DESCENT
from lsdsl.toolkit import ScheduleLike


def grasp(
    *,
    alpha: float = 0.2,
    neighborhood: str | None = "place",
    local_search: Algorithm = DESCENT,
    until: Stop = forever(),
) -> Algorithm:
    """Beyond the paper, as Section 4's restarts: each start is built greedily, with some chance in it.

    That is the greedy randomised adaptive search procedure (Feo and Resende 1995).
    See `construct` for `alpha`.

    >>> solve(Problem(bits(12), sum), grasp(), evaluations=2000, seed=1).cost
    0
    """
    return levels(iterate_until(until, construct(neighborhood, alpha=alpha), keep_best()), local_search)


def iterated_greedy(
    *,
    count: int = 2,
    temperature: ScheduleLike = geometric(),
    neighborhood: str | None = "place",
    until: Stop = forever(),
) -> Algorithm:
    """Beyond the paper, in the class of Section 6.1.1: undo `count` decisions, and make each again greedily.

    That is the iterated greedy algorithm (Ruiz and Stützle 2007). For their local search, put a descent below
    it with `levels`.

    >>> solve(Problem(bits(12), sum), iterated_greedy(), evaluations=2000, seed=1).cost
    0
    """
    return iterate_until(
        until, reconstruct(neighborhood, count=count), accept_threshold(boltzmann(temperature))
    )
