"""Telling a gain from rounding in float costs, in Python and in kernels alike.

A running cost is a full cost plus deltas. Its `wear` is the sum of the squares of the costs that it has
been through since, so the root of that measures its error. `precision` is the share of a cost that
rounding may move.
"""

from math import inf, sqrt

from lsdsl.base.marks import inlined
from lsdsl.engine.counters import Counters

# A cost is computed in full again after a million deltas, or once it has fallen a thousandfold.
_MOST_WEAR = 1024.0


def is_gain(cost: float, rival: float, wear: float, precision: float) -> bool:
    """Whether `cost`, which is below `rival`, is so by more than the rounding in `wear` between them."""
    if rival - cost > precision * (abs(cost) + 0.2 * min(sqrt(wear), _MOST_WEAR * abs(cost))):
        return True
    return abs(cost) < 2.0**53 and cost % 1 == 0 and rival % 1 == 0  # whole numbers add up exactly


def is_worn_out(wear: float, old: float, new: float, noise: float) -> bool:
    """Whether `new`, a delta below `old`, must be computed in full.

    That is also so next to zero, where a gain within `noise` may be all that is left of larger terms.
    """
    if wear + old * old >= _MOST_WEAR * _MOST_WEAR * new * new:
        return True
    return old - new <= 10 * noise and abs(old) <= 100 * (old - new)


def wear_after(wear: float, old: float, new: float, noise: float) -> float:
    if old == inf or (new < old and is_worn_out(wear, old, new, noise)):
        return 0.0
    return wear + old * old


@inlined
def settled(cost: float, wear: float, loop: Counters) -> float:
    """`cost`, or the loop's current or best cost if only rounding puts it below that.

    Every rule and stop then sees a tie, and errors cannot add up from one visit to the next.
    """
    if cost < loop.cost and not is_gain(
        cost, loop.cost, abs(wear - loop.wear), loop.search.pricing.precision
    ):
        return loop.cost
    if cost < loop.best < loop.cost:
        if not is_gain(cost, loop.best, abs(wear - loop.best_wear), loop.search.pricing.precision):
            return loop.best
    return cost
