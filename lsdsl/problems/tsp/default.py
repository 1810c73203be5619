"""The TSP's default algorithm."""

from collections.abc import Callable
from math import inf

from lsdsl import (
    Algorithm,
    Schedule,
    Stop,
    accept_threshold,
    boltzmann,
    forever,
    iterate_until,
    levels,
    linear,
    replace,
    sample,
    seconds,
    steps,
)
from lsdsl.recipes import iterative_improvement
from lsdsl.recipes.pieces import USUAL_SECONDS, breeding
from lsdsl.toolkit.expressions import rounded

_TINY = 12


def default_algorithm(cities: int, typical_edge: Callable[[], float], budget: float | None) -> Algorithm:
    descent = iterative_improvement(neighborhood="deep")
    if cities <= _TINY:
        return levels(iterate_until(forever(), sample("kick"), replace()), descent, initialize=descent)

    def kicks(until: Stop, threshold: Schedule | float) -> Algorithm:
        return levels(iterate_until(until, sample("kick"), accept_threshold(threshold)), descent)

    def cooling(share_of_edge: float, over: str = "loop") -> Schedule:
        return boltzmann(linear(rounded(share_of_edge * typical_edge()), 0, over=over))

    if budget is None or not cities / 800 <= budget < inf:
        # Accepting worse tours pays only when there is time for many kicks at each city.
        return kicks(forever(), cooling(0.5) if cities < 2000 * (budget or USUAL_SECONDS) else 0)
    # One tour keeps the order of clusters that it settles on early; a population compares several.
    size = 2 * min(round(43 * (budget / cities) ** 0.25), 30)
    repair, count = descent, 10
    if budget >= cities / 100:
        # Chains that must gain never cross a plateau of equal tours, as on a grid. Cheap, warm moves do.
        warmth = accept_threshold(boltzmann(rounded(0.2 * typical_edge())))
        warming = iterate_until(steps(20 * cities), sample("near"), warmth)
        repair, count = levels(descent, initialize=warming), 3
    return levels(
        breeding(size, 0.3),
        levels(kicks(steps(count), cooling(0.35, "run")), initialize=repair),
        initialize=kicks(seconds(rounded(0.3 * budget / size)), cooling(0.75)),
    )
