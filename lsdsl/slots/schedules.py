"""Schedules: how a threshold or a temperature changes in the course of a loop."""

from math import exp, inf, log, pi, sin
from typing import Any

from lsdsl.toolkit import (
    Coroutine,
    LsdslError,
    Run,
    Schedule,
    ScheduleLike,
    as_schedule,
    expression,
    having,
    one_of,
    rarely,
    real,
    schedule,
)

# Factors on the calibrated ends of a curve, the hot and the cold.
Heat = tuple[float, float]

# A rise of this many temperatures would pass twice in a billion tries, and is refused without a draw.
_LARGEST_LOG = 20.0
# A measured curve may be corrected by so many powers of e in a run, but only by so much for one rise, and
# not to more than so many times its hot end.
_GAIN, _MOST_FOR_ONE_RISE, _HOTTEST = 40.0, 0.05, 4.0
_MOST_RISES = 0.45


@schedule
def _curve(
    run: Run, start: float | None, end: float | None, heat: Heat, is_geometric: bool, over_run: bool
) -> Coroutine:
    first = max(heat[0] * run.scale.hot, 0.0 if end is None else end) if start is None else start
    last = min(heat[1] * run.scale.cold, first / 2) if end is None else end
    due = 0
    yield
    while True:
        if run.loop.steps >= due:
            rarely()
            share = run.progress if over_run else run.loop.progress
            value = first * (last / first) ** share if is_geometric else first + (last - first) * share
            # Long loops look less often, since a curve costs more to compute than a move.
            due = run.loop.steps + 1 + min(run.loop.steps >> 8, 255)
        yield value


def ripened(run: Run, share: float, steps: float) -> float:
    """A search too short to see each neighbor many times starts part of the way down, or at the end."""
    ripeness = min(max(log(max(5 * steps * run.rises.cold, 1e-9)) / log(100), 0.0), 1.0)
    return 1 - ripeness * (1 - share) if run.rises.hot > 0 else share


def wanted_rises(run: Run, share: float, heat: Heat = (1.0, 1.0)) -> float:
    """The share of steps that should rise. It lingers half way, where most of a search's gain is made."""
    lingering = share + 0.6 * sin(2 * pi * share) / (2 * pi)
    hot = min(heat[0] * run.rises.hot, _MOST_RISES)
    return hot * min(heat[1] * run.rises.cold / hot, 1.0) ** lingering


@schedule
def _observed_curve(run: Run, heat: Heat, is_geometric: bool, over_run: bool) -> Coroutine:
    """The measured curve, times a factor that steers the share of rises along a like curve of its own."""
    hot = heat[0] * run.scale.hot
    cold = min(heat[1] * run.scale.cold, hot / 2)
    due, counted, rises, correction = 0, 0, 0, 0.0
    yield
    while True:
        if run.loop.steps >= due:
            rarely()
            steps = run.loop.expected_steps
            share = (
                ripened(run, run.progress, run.expected_steps)
                if over_run
                else ripened(run, run.loop.progress, steps)
            )
            value = hot * (cold / hot) ** share if is_geometric else hot + (cold - hot) * share
            if run.rises.hot > 0:
                wanted = wanted_rises(
                    run, share if is_geometric else log(value / hot) / log(cold / hot), heat
                )
                lack = wanted * (run.loop.steps - counted) - (run.loop.rises - rises)
                step = max(min(lack * min(_GAIN / (wanted * steps), _MOST_FOR_ONE_RISE), 0.2), -0.2)
                correction = max(min(correction + step, log(_HOTTEST * hot / value)), -_LARGEST_LOG)
                value *= exp(correction)
            counted, rises = run.loop.steps, run.loop.rises
            due = counted + 1 + min(counted >> 5, 255)
        yield value


def _checked_heat(heat: Any) -> Heat:
    hot, cold = heat if isinstance(heat, tuple) and len(heat) == 2 else (1 if heat is None else heat,) * 2
    return float(real("a curve's heat", hot, 1e-9, 1e9)), float(real("a curve's heat", cold, 1e-9, 1e9))


def _checked_curve(
    start: float | None, end: float | None, heat: Any, is_geometric: bool, over: str
) -> Schedule:
    if heat is not None and None not in (start, end):
        raise LsdslError("a curve's heat acts on the ends that are left out, and this one has both")
    start, end = (
        None if v is None else float(real("each end of a curve", v, 0, 1e300)) for v in (start, end)
    )
    if is_geometric and any(value is not None and value < 1e-300 for value in (start, end)):
        raise LsdslError("a geometric curve cannot touch 0: use a small positive number, or linear()")
    over_run = one_of("value of over=", over, ("loop", "run")) == "run"
    if start is None and end is None:
        return having(_observed_curve(_checked_heat(heat), is_geometric, over_run), calibrates=True)
    return having(
        _curve(start, end, _checked_heat(heat), is_geometric, over_run),
        calibrates=start is None or end is None,
    )


@expression
def geometric(
    start: float | None = None,
    end: float | None = None,
    *,
    over: str = "loop",
    heat: float | Heat | None = None,
) -> Schedule:
    """A curve that falls by a constant factor. An end that is left out is calibrated.

    With both left out it also follows the search, and falls further while too many steps raise the cost.
    It is laid over the loop's stop if that is a count or a time, else over the run's budget;
    `over="run"` asks for the latter in any case. `heat` makes what is calibrated so many times as hot, or
    as a pair each end. Unlike a temperature, that carries over to instances with another scale of costs.
    """
    return _checked_curve(start, end, heat, True, over)


@expression
def linear(
    start: float | None = None,
    end: float | None = None,
    *,
    over: str = "loop",
    heat: float | Heat | None = None,
) -> Schedule:
    """A curve that falls by a constant amount; otherwise like `geometric`."""
    return _checked_curve(start, end, heat, False, over)


@schedule
def _boltzmann(run: Run, cooling: Schedule) -> Coroutine:
    temperatures = run.follow(cooling)
    rise = yield
    while True:
        temperature = temperatures.send(rise)
        if rise >= _LARGEST_LOG * temperature:
            threshold = -inf
        elif rise <= 0:
            threshold = inf
        else:
            x, u = rise * (1 / temperature), 1 - run.rng.random()
            # The series is below exp(x), and settles most rejections without a logarithm.
            # In this form few of its operations wait for each other, or for the rise.
            threshold = -temperature * log(u) if u * x * x * (0.5 + x * 0.16) < 1 - u - u * x else -inf
        rise = yield threshold


@expression
def boltzmann(temperature: ScheduleLike) -> Schedule:
    """The random threshold -T ln u of simulated annealing, for a schedule of temperatures T."""
    cooling = as_schedule(temperature, "boltzmann's temperature", 0)
    if cooling.is_random:
        raise LsdslError("boltzmann takes a schedule of temperatures, not another boltzmann")
    return having(_boltzmann(cooling), is_random=True)
