"""Algorithms from outside the paper that look at what moves change or break, or at where they have been."""

from typing import Any

from lsdsl import (
    Algorithm,
    Reducer,
    Stop,
    accept_least,
    all_neighbors,
    break_out,
    focus,
    forever,
    guide,
    iterate_until,
    keep_best,
    levels,
    reactive_tabu,
    replace,
    sample,
)


def focused_search(
    *,
    choice: Reducer = accept_least(0.02),
    positions: int | None = 1,
    neighborhood: str | None = None,
    until: Stop = forever(),
) -> Algorithm:
    """Beyond the paper, in the class of Section 6.1.1: make a move at a position of a broken constraint.

    As it stands that is min-conflicts (Minton, Johnston, Philips and Laird 1992), with some noise. With
    `choice=accept_by_breaks(), positions=None` it is probSAT (Balint and Schöning 2012).

    >>> solve(Problem(bits(12), sum), focused_search(), evaluations=2000, seed=1).cost
    0
    """
    return iterate_until(until, focus(neighborhood, positions=positions), choice)


def breakout(*, rise: float = 1.0, neighborhood: str | None = None, until: Stop = forever()) -> Algorithm:
    """Beyond the paper, as Section 4's descent: at a local optimum the broken constraints gain weight.

    That is the breakout method (Morris 1993). Without a violation it ends at its first local optimum.

    >>> solve(Problem(bits(12), sum), breakout(), evaluations=2000, seed=1).cost
    0
    """
    return iterate_until(until, break_out(neighborhood, rise=rise), keep_best())


def guided_local_search(
    *,
    strength: float = 0.3,
    links: bool = False,
    costs: Any = None,
    neighborhood: str | None = None,
    until: Stop = forever(),
) -> Algorithm:
    """Beyond the paper, as Section 4's descent: the features of each local optimum get penalties.

    See `guide` for the options. For a tour, as in Voudouris and Tsang (1999), give `links=True` and the
    distances as `costs`.

    >>> solve(Problem(bits(12), sum), guided_local_search(), evaluations=2000, seed=1).cost
    0
    """
    return iterate_until(until, guide(neighborhood, strength=strength, links=links, costs=costs), replace())


def reactive_tabu_search(
    *,
    increase: float = 1.1,
    decrease: float = 0.9,
    neighborhood: str | None = None,
    kick: str = "kick",
    until: Stop = forever(),
) -> Algorithm:
    """Beyond the paper, with two levels as in Section 6.2: a tabu search that reacts to its own cycles.

    Its tenure grows when solutions come round again, and a kick frees it when that does not help
    (Battiti and Tecchiolli 1994).

    >>> solve(Problem(bits(12), sum), reactive_tabu_search(), evaluations=2000, seed=1).cost
    0
    """
    return levels(
        iterate_until(until, sample(kick), replace()),
        iterate_until(forever(), all_neighbors(neighborhood), reactive_tabu(increase, decrease)),
    )
