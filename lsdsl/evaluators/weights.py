"""What a search needs beside the problem to price a solution: measured scales, weights and a cache."""

from math import floor
from typing import Any, NamedTuple

import numpy as np

from lsdsl.base.marks import compiled_as
from lsdsl.derived.value_cache import LARGEST_ENTRY

DOUBLE_PRECISION = 1e-14
# Times the precision, this share of a violation's least step may be rounding.
ROUNDING_OF_A_STEP = 1e5
Price = tuple[float, float]
# The rows of `Pricing.weights`. A broken entry costs WEIGHT * (ENTRY + UNIT), where UNIT is its least step.
# The weight stays above FLOOR. ENTRY is that of the last solution that was read, and STREAK counts the
# turns in a row in which it was broken.
WEIGHT, UNIT, FLOOR, ENTRY, STREAK, ROWS = range(6)
# A weight may fall until its largest entry costs this share of the barrier.
LOWEST_SHARE = 1e-6
_GRAINS_OF_A_BARRIER = 2.0**24


class Pricing(NamedTuple):
    """`noise` is the rounding in a cost as large as the first. No sampled move gained `barrier`.

    A violation up to `slack` may be rounding. The search takes it for none, and leaves it to the referee.
    """

    noise: float = 0.0
    barrier: float = 1.0
    precision: float = DOUBLE_PRECISION
    slack: float = 0.0
    # These belong to one search, which changes them. `free` has the positions that a repair may change,
    # and `ranks` is the table of ranking.py.
    weights: Any = None
    cache: Any = None
    free: Any = None
    ranks: Any = None
    trace: Any = None


def in_grains(penalty: float, pricing: Pricing) -> float:
    """In multiples of a power of two, so that it adds to an integer cost, and leaves it, without a trace."""
    grains = penalty * (_GRAINS_OF_A_BARRIER / pricing.barrier)
    return (
        max(floor(grains + 0.5), 1) * (pricing.barrier / _GRAINS_OF_A_BARRIER)
        if 0 < grains < 1e15
        else penalty
    )


@compiled_as(lambda weights, row: weights[row, 0])
def first_of(weights: Any, row: int) -> float:
    return weights.item(row, 0)


def penalty(violation: float, pricing: Pricing) -> float:
    """For a violation that is weighed as one number."""
    if violation == 0:
        return 0
    weight = first_of(pricing.weights, WEIGHT)
    return in_grains(weight * (violation + first_of(pricing.weights, UNIT)), pricing) if weight else 0.0


def _weighed_by_element(weights: Any) -> Price:
    violation = charged = 0.0
    for k in range(weights.shape[1]):
        if not weights[ENTRY, k] <= 0:
            violation += weights[ENTRY, k]
            charged += weights[WEIGHT, k] * (min(weights[ENTRY, k], LARGEST_ENTRY) + weights[UNIT, k])
    return violation, charged


@compiled_as(_weighed_by_element)
def weighed(weights: Any) -> Price:
    """The sum of the broken entries, and their penalty."""
    weight, unit, _, entry, _ = weights[:, ~(weights[ENTRY] <= 0)]
    return float(entry.sum()), float(weight @ (np.minimum(entry, LARGEST_ENTRY) + unit))
