"""The few statistics that a comparison needs, so that it does not need scipy."""

import math
import statistics
from collections.abc import Callable, Iterable, Sequence
from math import atan, copysign, isfinite
from typing import Any

import numpy as np

from lsdsl.model.goals import ranks_in, signed

_MOST_PAIRS_FOR_AN_EXACT_TEST = 200


def _t_coverage(t: float, freedom: int) -> float:
    """P(|T| < t) for Student's T, by the finite series in the angle atan(t / sqrt(freedom))."""
    angle = math.atan(t / math.sqrt(freedom))
    odd = freedom % 2
    term, total = math.cos(angle) if odd else 1.0, 0.0
    for power in range(odd, freedom - 1, 2):
        total += term
        term *= math.cos(angle) ** 2 * (power + 1) / (power + 2)
    return 2 / math.pi * (angle + math.sin(angle) * total) if odd else math.sin(angle) * total


def confidence_interval(values: Sequence[float], level: float = 0.95) -> tuple[float, float] | None:
    """Student's interval for the mean."""
    if len(values) < 2 or not all(map(math.isfinite, values)):
        return None
    low, high = 0.0, 1000.0
    for _ in range(60):
        middle = (low + high) / 2
        low, high = (middle, high) if _t_coverage(middle, len(values) - 1) < level else (low, middle)
    mean, margin = statistics.fmean(values), low * statistics.stdev(values) / math.sqrt(len(values))
    return mean - margin, mean + margin


def signed_rank_test(differences: Sequence[float]) -> tuple[float, float]:
    """Wilcoxon's two-sided p-value, and the sum of signed ranks. Zeros are dropped; ties share a rank."""
    values = np.array([d for d in differences if d != 0], dtype=float)
    if not len(values):
        return 1.0, 0.0
    ordered, sizes = np.sort(np.abs(values)), np.abs(values)
    doubled = np.searchsorted(ordered, sizes, "left") + np.searchsorted(ordered, sizes, "right") + 1
    positive, total = int(doubled[values > 0].sum()), int(doubled.sum())
    balance = (2 * positive - total) / 2
    if len(values) > _MOST_PAIRS_FOR_AN_EXACT_TEST:
        return math.erfc(abs(2 * balance) / math.sqrt(2 * float((doubled.astype(float) ** 2).sum()))), balance
    chances = np.zeros(total + 1)
    chances[0] = 1.0
    for rank in doubled:
        chances = (chances + np.concatenate([np.zeros(rank), chances[:-rank]])) / 2
    return min(2 * float(chances[: min(positive, total - positive) + 1].sum()), 1.0), balance


def holm(p_values: Sequence[float]) -> list[float]:
    """The p-values corrected for their number, by Holm's method."""
    corrected, highest = [0.0] * len(p_values), 0.0
    for place, index in enumerate(sorted(range(len(p_values)), key=p_values.__getitem__)):
        highest = corrected[index] = min(max(highest, (len(p_values) - place) * p_values[index]), 1.0)
    return corrected


def difference(one: Sequence[float], other: Sequence[float], scales: Sequence[float]) -> float:
    """Of two signed costs, for a test that goes by its size: any in a higher rank is the larger."""
    for rank, (mine, theirs, scale) in enumerate(zip(one, other, scales, strict=False)):
        if mine != theirs:
            share = (mine - theirs) / (scale or 1)
            return share if len(scales) == 1 else copysign(2 * (len(scales) - rank), share) + atan(share)
    return 0


def typical_ranks(average: Callable[[list[float]], float], costs: Iterable[Any]) -> list[float]:
    """The usual size of each rank, or of the one number."""
    finite = [ranks for cost in costs if all(map(isfinite, ranks := signed(1, cost)))] or [(1,)]
    return [average(list(map(abs, rank))) for rank in zip(*finite, strict=True)]


def by_rank(statistic: Callable[[Sequence[Any]], Any], costs: Sequence[Any]) -> Any:
    return tuple(map(statistic, zip(*costs, strict=True))) if ranks_in(costs[0]) else statistic(costs)
