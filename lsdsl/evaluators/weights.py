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
# turns in a row in which it was broken or, below 0, in which the search was feasible.
WEIGHT, UNIT, FLOOR, ENTRY, STREAK, ROWS = range(6)
_GRAINS_OF_A_BARRIER = 2.0**24
# What a turn adds to a broken entry's weight, and takes from all in a feasible search, or else from the kept.
_RISE, _FALL, _EASING = 0.008, 0.005, 0.006
# After so many like turns in a row, a weight is taken to be far off, and moves ever faster.
_LONG_STREAK = 40.0
# How far a weight may rise above its first value.
_REACH = 1e6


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


def _adapt_by_element(weights: Any, is_feasible: bool, ease: float, pace: float, barrier: float) -> None:
    for k in range(weights.shape[1]):
        weight, streak = weights[WEIGHT, k], weights[STREAK, k]
        if is_feasible:
            streak = min(streak, 0) - pace
            weight /= 1 + min(pace * _FALL * (1 + (streak / _LONG_STREAK) ** 2), 0.2 + pace * _FALL)
        elif weights[ENTRY, k] > 0:
            streak = max(streak, 0) + pace
            weight *= 1 + min(pace * _RISE * (1 + (streak / _LONG_STREAK) ** 2), 0.2 + pace * _RISE)
        else:
            streak, weight = 0, weight / (1 + pace * ease * _EASING)
        weights[WEIGHT, k] = min(max(weight, weights[FLOOR, k]), _REACH * barrier / weights[UNIT, k])
        weights[STREAK, k] = streak


@compiled_as(_adapt_by_element)
def adapt(weights: Any, is_feasible: bool, ease: float, pace: float, barrier: float) -> None:
    """The weights of broken entries rise. Others fall: all in a feasible search, else only with `ease`."""
    weight, unit, floor, entry, streak = weights
    is_broken, rate = (entry > 0) & (not is_feasible), _FALL if is_feasible else _RISE
    streak[:] = (
        np.minimum(streak, 0) - pace if is_feasible else np.where(is_broken, np.maximum(streak, 0) + pace, 0)
    )
    factor = 1 + np.minimum(pace * rate * (1 + (streak / _LONG_STREAK) ** 2), 0.2 + pace * rate)
    lowered = weight / (factor if is_feasible else 1 + pace * ease * _EASING)
    weight[:] = np.minimum(
        np.maximum(np.where(is_broken, weight * factor, lowered), floor), _REACH * barrier / unit
    )
