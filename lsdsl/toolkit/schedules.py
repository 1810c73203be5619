"""Numbers, sequences and generator functions as schedules."""

import inspect
import numbers
from collections.abc import Callable, Iterator, Sequence
from math import inf
from typing import Any

import attrs

from lsdsl.base.marks import compiled_as
from lsdsl.engine.view import Run
from lsdsl.errors import LsdslError, real
from lsdsl.toolkit.decorators import schedule
from lsdsl.toolkit.expressions import require
from lsdsl.toolkit.kinds import Coroutine, Schedule, ScheduleSlot

ScheduleLike = Schedule | float | Sequence[float] | Callable[[], Iterator[float]]


@schedule
def _constant(run: Run, value: float) -> Coroutine:
    yield
    while True:
        yield value


@schedule
def _listed(run: Run, values: Sequence[float]) -> Coroutine:
    yield
    while True:
        yield values[min(run.loop.steps, len(values) - 1)]


@schedule
def _generated(
    run: Run, function: Callable[[], Iterator[float]], check: Callable[[float], float]
) -> Coroutine:
    values, value, due = function(), 0.0, 0
    yield
    while True:
        if run.loop.steps >= due:
            value, due = check(next(values, value)), run.loop.steps + 1
        yield value


def _as_float(value: float) -> float:
    if value != value:
        raise LsdslError("each value of a schedule must be a number, not nan")
    return float(value)


def as_schedule(value: Any, where: str, low: float = -inf) -> ScheduleSlot:
    """A sequence or generator gives one value a step, and its last value holds from then on."""
    if isinstance(value, numbers.Real):
        value = _constant(float(real(where, value, low)))
    elif isinstance(value, tuple) and value:
        value = _listed([float(real(f"each value of {where}", item, low)) for item in value])
    elif inspect.isgeneratorfunction(function := getattr(value, "func", value)):
        check = compiled_as(_as_float)(lambda item: real(f"each value of {function.__name__}", item))
        value = attrs.evolve(_generated(value, check), is_users=True)  # type: ignore[misc]
    elif isinstance(value, Iterator):
        raise LsdslError(f"{where} is a generator object, which one run would use up: pass its function")
    return require(ScheduleSlot, value, where)
