"""Telling a gain from rounding in float costs, in Python and in kernels alike.

A running cost is a full cost plus deltas. Its `drift` is the sum of the squares of the costs that it has
been through since, so the root of that measures its error. `precision` is the share of a cost that
rounding may move.
"""

from math import inf

from lsdsl.base.marks import inlined
from lsdsl.engine.counters import Counters
from lsdsl.evaluators.score import MOST_DRIFT, is_gain


def has_drifted_far(drift: float, old: float, new: float, noise: float) -> bool:
    """Whether `new`, a delta below `old`, must be computed in full.

    That is also so next to zero, where a gain within `noise` may be all that is left of larger terms.
    """
    if drift + old * old >= MOST_DRIFT * MOST_DRIFT * new * new:
        return True
    return old - new <= 10 * noise and abs(old) <= 100 * (old - new)


def drift_after(drift: float, old: float, new: float, noise: float) -> float:
    if old == inf or (new < old and has_drifted_far(drift, old, new, noise)):
        return 0.0
    return drift + old * old


@inlined
def settled(cost: float, drift: float, loop: Counters) -> float:
    """`cost`, or the loop's current or best cost if only rounding puts it below that.

    Every rule and stop then sees a tie, and errors cannot add up from one visit to the next.
    """
    if cost < loop.cost and not is_gain(
        cost, loop.cost, abs(drift - loop.drift), loop.search.pricing.precision
    ):
        return loop.cost
    if cost < loop.best < loop.cost:
        if not is_gain(cost, loop.best, abs(drift - loop.best_drift), loop.search.pricing.precision):
            return loop.best
    return cost
