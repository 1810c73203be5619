"""What a search needs beside the problem to price a solution: measured scales, weights and a mirror."""

from math import ceil
from typing import Any, NamedTuple

import numpy as np

from lsdsl.derived.mirror import REWEIGH, run_on
from lsdsl.model.protocol import compiled_as

DOUBLE_PRECISION = 1e-14
Price = tuple[float, float]
# The rows of `Pricing.weights`. A broken entry costs WEIGHT * (ENTRY + UNIT), where UNIT is its least step.
# ENTRY is that of the last solution that was measured, and TREND counts its weight's like changes in a row.
WEIGHT, UNIT, ENTRY, TREND = range(4)
_GRAINS_OF_A_BARRIER = 2.0**24
P = dict(up=0.02, down=0.009, acc=0.05, most=0.2, period=2.0, base=200)
import json
import os

P.update(json.loads(os.environ.get("PW", "{}")))
_UP, _DOWN, _ACC, _MOST = P["up"], P["down"], P["acc"], P["most"]
# How far a weight may get from where it began.
_REACH = 1e6


class Pricing(NamedTuple):
    """`noise` is the rounding in a cost as large as the first. `barrier` is more than a sampled move gains."""

    noise: float = 0.0
    barrier: float = 1.0
    precision: float = DOUBLE_PRECISION
    # These two belong to one search, which changes them.
    weights: Any = None
    mirror: Any = None


def in_grains(penalty: float, pricing: Pricing) -> float:
    """Rounded up to a power of two, so that it adds to an integer cost, and leaves it, without a trace."""
    grains = penalty * (_GRAINS_OF_A_BARRIER / pricing.barrier)
    return ceil(grains) * (pricing.barrier / _GRAINS_OF_A_BARRIER) if grains < 1e15 else penalty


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
            charged += weights[WEIGHT, k] * (min(weights[ENTRY, k], 1e150) + weights[UNIT, k])
    return violation, charged


@compiled_as(_weighed_by_element)
def weighed(weights: Any) -> Price:
    """The sum of the broken entries, and their penalty."""
    weight, unit, entry, _ = weights[:, ~(weights[ENTRY] <= 0)]
    return float(entry.sum()), float(weight @ (np.minimum(entry, 1e150) + unit))


def _adapt_by_element(weights: Any, is_feasible: bool, pace: float, barrier: float) -> None:
    for k in range(weights.shape[1]):
        if is_feasible or weights[ENTRY, k] > 0:
            trend = min(weights[TREND, k], 0) - 1 if is_feasible else max(weights[TREND, k], 0) + 1
            factor = 1 + min(
                pace * (_DOWN if is_feasible else _UP) * (1 + _ACC * abs(trend)),
                max(_MOST, min(pace * _UP, 1.0)),
            )
            weight, first = (
                weights[WEIGHT, k] * (1 / factor if is_feasible else factor),
                barrier / weights[UNIT, k],
            )
            weights[WEIGHT, k], weights[TREND, k] = min(max(weight, first / _REACH**2), first * _REACH), trend


@compiled_as(_adapt_by_element)
def adapt(weights: Any, is_feasible: bool, pace: float, barrier: float) -> None:
    """All weights fall while the search is feasible. While it is not, those of the broken entries rise."""
    _adapt_by_element(weights, is_feasible, pace, barrier)


def tell_mirror(pricing: Pricing) -> None:
    """After the weights have changed."""
    run_on(pricing.mirror, REWEIGH, pricing.weights[:ENTRY])
