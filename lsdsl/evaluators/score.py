"""How good a solution is, and the one comparison of two."""

from math import sqrt
from typing import Any, NamedTuple

from lsdsl.base.marks import inlined

# A cost is computed in full again after a million deltas, or once it has fallen a thousandfold.
MOST_DRIFT = 1024.0


class Score(NamedTuple):
    """The cost is to be minimised. Scores are ordered exactly as tuples. `is_better` allows for rounding."""

    violation: float
    cost: Any


def is_gain(cost: float, rival: float, drift: float, precision: float) -> bool:
    """Whether `cost`, which is below `rival`, is so by more than the rounding in `drift` between them."""
    if rival - cost > precision * (abs(cost) + 0.2 * min(sqrt(drift), MOST_DRIFT * abs(cost))):
        return True
    return abs(cost) < 2.0**53 and cost % 1 == 0 and rival % 1 == 0  # whole numbers add up exactly


@inlined
def is_better(violation: float, cost: Any, rivals_violation: float, rivals_cost: Any, search: Any) -> bool:
    """Less violation comes first, and then a cost that is lower by more than rounding.

    It takes the parts of both scores, since building them would show in a plain loop.
    """
    if search.is_constrained and violation != rivals_violation:
        return violation < rivals_violation
    return cost < rivals_cost and (
        not search.is_float(cost) or is_gain(cost, rivals_cost, 0.0, search.pricing.precision)
    )
