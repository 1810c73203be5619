"""How the outermost loop adapts the constraints' weights, in a time that follows the broken entries."""

from typing import Any

import numpy as np

from lsdsl.base.marks import compiled_as, inlined, out_of_line
from lsdsl.evaluators.weights import FLOOR, LOWEST_SHARE, STREAK, UNIT, WEIGHT

# The weights have a turn after so many evaluations, and one more for each decision. That lets a search
# answer to the last turn.
_LEAST_PERIOD = 700
# What all weights have to fall is saved up for so many evaluations for each entry, in deltas by hand.
_EVALUATIONS_FOR_AN_ENTRY = 6
# A run moves them at least as far as in so many turns, and aims to be feasible in this share of its turns.
_TURNS, _FEASIBLE_TURNS = 2000, 0.3
# What a turn adds to a broken entry's weight, and takes from all in a feasible search, or else from the kept.
_RISE, _FALL, _EASING = 0.008, 0.005, 0.006
# After so many like turns in a row, a weight is taken to be far off, and moves ever faster.
_LONG_STREAK = 40.0
# How far a weight may rise above its first value or, lest rounding outweigh the cost, above its floor.
_REACH, _REACH_ON_REALS = 1e6, 1e11
# Real numbers seldom meet an equality exactly. No weight need rise for this share of the largest entry.
_ROUNDING = 1e-10


def _rounding(pricing: Any) -> float:
    floors = pricing.weights[FLOOR]
    return (
        float(_ROUNDING * LOWEST_SHARE * pricing.barrier / floors.min())
        if len(floors) and floors.min()
        else 0.0
    )


def _factor(rate: float, pace: float, streak: float) -> float:
    return 1 + min(pace * rate * (1 + (streak / _LONG_STREAK) ** 2), 0.2 + pace * rate)


@out_of_line
def _raise(
    weights: Any, broken: Any, before: Any, pace: float, eased: float, barrier: float, is_real: bool
) -> None:
    """Both lists are in rising order. The broken entries get back what all will lose by being `eased`."""
    place = 0
    for entry in before:
        while place < len(broken) and broken[place] < entry:
            place += 1
        if place == len(broken) or broken[place] != entry:
            weights[STREAK, entry] = 0
    for entry in broken:
        weights[STREAK, entry] = streak = max(weights[STREAK, entry], 0) + pace
        weight = weights[WEIGHT, entry] * _factor(_RISE, pace, streak) * eased
        most = _REACH_ON_REALS * weights[FLOOR, entry] if is_real else _REACH * barrier / weights[UNIT, entry]
        weights[WEIGHT, entry] = min(weight, most)


@out_of_line
def _lower_by_element(weights: Any, factor: float, lift: float) -> None:
    for entry in range(weights.shape[1]):
        weights[WEIGHT, entry] = max(weights[WEIGHT, entry] / factor, lift * weights[FLOOR, entry])


@compiled_as(_lower_by_element)
def _lower(weights: Any, factor: float, lift: float) -> None:
    weights[WEIGHT] = np.maximum(weights[WEIGHT] / factor, lift * weights[FLOOR])


@inlined
class Adaptation:
    """The weights of broken entries rise. Others fall: all in a feasible search, else only with `ease`.

    A schedule may set the `haste` of that, and the `temperature` below which no broken entry's price falls.
    """

    def __init__(self, search: Any) -> None:
        self.search, self.period = search, _LEAST_PERIOD + search.problem.space.size
        self.turns, self.turned_at, self.lowered_at = 0, search.evaluations, search.evaluations
        self.was_feasible, self.ease, self.streak, self.fall = False, 1.0, 0.0, 1.0
        self.rounding = _rounding(search.pricing) if search.problem.space.is_real else 0.0
        self.haste, self.temperature, self.broken = 1.0, 0.0, np.zeros(0, np.int64)

    def is_due(self, members: int) -> bool:
        return self.search.evaluations - self.turned_at >= self.period + 10 * members

    def turn(self, leader: Any, progress: float) -> None:
        """By the loop's best solution. They move further after a long wait, and in a run of few turns."""
        search, pricing = self.search, self.search.pricing
        waited = (search.evaluations - self.turned_at) / self.period
        self.turned_at, self.turns = search.evaluations, self.turns + 1
        pace = max(min(max(waited, progress / self.turns * _TURNS), 50.0), 1.0)
        is_feasible = leader.violation <= self.rounding
        was_feasible, self.was_feasible = self.was_feasible or is_feasible, False
        self.ease = max(min(self.ease + 0.02 * pace * (was_feasible - _FEASIBLE_TURNS), 1.0), 0.0)
        pace = min(pace * self.haste, 50.0)
        broken = self.broken[:0] if is_feasible else search.listed_as_broken(leader)
        self.streak, eased = self.streak + pace if is_feasible else 0.0, 1 + pace * self.ease * _EASING
        self.fall = min(self.fall * (_factor(_FALL, pace, self.streak) if is_feasible else eased), 1e100)
        _raise(pricing.weights, broken, self.broken, pace, eased, pricing.barrier, self.rounding > 0)
        self.broken = broken
        saving = _EVALUATIONS_FOR_AN_ENTRY * pricing.weights.shape[1] / search.operators.usual_effort
        if search.evaluations - self.lowered_at >= saving:
            _lower(pricing.weights, self.fall, max(self.temperature / (LOWEST_SHARE * pricing.barrier), 1.0))
            self.fall, self.lowered_at = 1.0, search.evaluations
            search.operators.evaluator.reweigh(pricing)
            search.reprice_record()
        else:
            for entry in broken:
                search.operators.evaluator.reweigh_entry(entry, pricing)
