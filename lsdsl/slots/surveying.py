"""A schedule of temperatures that first finds out where the search is neither molten nor frozen."""

from math import exp, log, sqrt
from typing import Any

import numpy as np

from lsdsl.toolkit import Coroutine, Run, Schedule, expression, having, rarely, real, schedule

# Its range reaches so many times beyond the calibrated ends, and is cut into so many stretches.
_BEYOND, _STRETCHES = 16, 24
# The share of the loop that goes into the survey, and that of each fall which is a descent.
_SURVEY, _DESCENT = 0.04, 0.02
# A stretch gets less time the further its share of rises is above the first of these, or below the last.
# Weights that go up and down stir a search as a temperature does, so under constraints it melts sooner.
_MOLTEN, _MOLTEN_UNDER_CONSTRAINTS, _FROZEN = 0.15, 0.04, 1e-6
# It gets more where that share falls steeply, as long as it is not as rare as this.
_RARE, _LEAST_TIME = 1e-4, 0.03
# It gets less, down to the last of these, once the second is left of the fall in cost since the first share.
_SETTING, _SETTLED, _LEAST_IF_SETTLED = 0.025, 0.2, 0.1
# With no more steps for each position than the first of these it only descends. The last allows all heat.
_SHORT, _ENOUGH_TO_SURVEY, _LONG = 10, 1000, 3000
# Up to so many falls of this share come before the last, one for so many steps for each position.
_MOST_TRIALS, _TRIAL, _STEPS_FOR_A_TRIAL = 3, 0.06, 80_000
# The constraints' weights move so many times as fast as usual, at the start and at the end of a fall.
_FIRST_HASTE, _LAST_HASTE = 8.0, 0.3


def _share_out(ends: Any, rises: Any, costs: Any, has_entries: bool) -> None:
    """`ends` gets the time that will have passed at the end of each stretch."""
    molten, setting = _MOLTEN_UNDER_CONSTRAINTS if has_entries else _MOLTEN, 0.0
    for stretch in range(_STRETCHES):
        share, excess = rises[stretch], costs[stretch] - costs[_STRETCHES - 1]
        time = min(1 / (1 + (share / molten) ** 2), share / (share + _FROZEN))
        before, after = rises[max(stretch - 1, 0)], rises[min(stretch + 1, _STRETCHES - 1)]
        time *= 1 + max(log((before + _RARE) / (after + _RARE)), 0.0)
        setting = excess if share > _SETTING else setting
        if not has_entries and 0 < setting and excess < _SETTLED * setting:
            time *= sqrt(max(excess / (_SETTLED * setting), _LEAST_IF_SETTLED**2))
        ends[stretch + 1] = ends[stretch] + _LEAST_TIME + time


def _place_at(share: float, ends: Any) -> float:
    """Within the range, from 0 to 1."""
    time, stretch = share * ends[_STRETCHES], 0
    while stretch + 1 < _STRETCHES and ends[stretch + 1] < time:
        stretch += 1
    return float(stretch + (time - ends[stretch]) / (ends[stretch + 1] - ends[stretch])) / _STRETCHES


def _share_of_a_fall(progress: float, trials: int) -> float:
    """`progress` counts from the end of the survey."""
    if progress < trials * _TRIAL:
        return progress / _TRIAL - int(progress / _TRIAL)
    return (progress - trials * _TRIAL) / (1 - trials * _TRIAL)


@schedule
def _surveyed(run: Run, heat: float) -> Coroutine:
    hot, span = heat * _BEYOND * run.scale.hot, log(run.scale.cold / run.scale.hot / _BEYOND**2)
    ends, rises, costs = np.zeros(_STRETCHES + 1), np.zeros(_STRETCHES), np.zeros(_STRETCHES)
    for stretch in range(_STRETCHES):
        ends[stretch + 1] = stretch + 1
    due, stretch, counted, risen, began, trials = 0, 0, 0, 0, 0.0, 0
    yield
    while True:
        if run.loop.steps >= due:
            rarely()
            sweeps, steps = run.loop.expected_steps / run.problem.space.size, run.loop.steps - counted
            if stretch < _STRETCHES and steps >= _SURVEY * run.loop.expected_steps / _STRETCHES:
                rises[stretch] = (run.loop.rises - risen) / steps
                costs[stretch] = max(min(float(run.loop.cost), 1e300), -1e300)
                stretch, counted, risen = stretch + 1, run.loop.steps, run.loop.rises
                began, trials = run.loop.progress, int(min(sweeps / _STEPS_FOR_A_TRIAL, _MOST_TRIALS))
                # Steps on real numbers shrink until they pass, at any temperature.
                if stretch == _STRETCHES and run.rises.hot > 0 and sweeps > _ENOUGH_TO_SURVEY:
                    _share_out(ends, rises, costs, run.has_entries)
            if stretch < _STRETCHES:
                share, place = 0.0, (stretch + 0.5) / _STRETCHES if sweeps > _ENOUGH_TO_SURVEY else 1.0
            else:
                began = min(began, run.loop.progress)  # without a budget, progress starts over
                share = _share_of_a_fall((run.loop.progress - began) / max(1 - began, 1e-9), trials)
                ripeness = min(max(log(sweeps / _SHORT) / log(_LONG / _SHORT), 0.0), 1.0)
                place = _place_at(1 - ripeness * (1 - share), ends)
            temperature = hot * exp(span * place) * (1.0 if share < 1 - _DESCENT else 1e-30)
            run.pace_weights(_FIRST_HASTE * (_LAST_HASTE / _FIRST_HASTE) ** share, min(temperature, 1e100))
            due = run.loop.steps + 1 + min(run.loop.steps >> 8, 255)
        yield temperature


@expression
def surveyed(*, heat: float = 1.0) -> Schedule:
    """Temperatures that fall through a wide range: once quickly, and then slowly where that seems to pay.

    That is where the survey has found few steps to rise, but not none. With time to spare, some short falls
    come before the long one. `heat` makes the range so many times as hot.
    """
    return having(_surveyed(float(real("surveyed's heat", heat, 1e-9, 1e9))), calibrates=True)
