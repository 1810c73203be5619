"""Schedules: how a threshold or a temperature changes in the course of a loop."""

import inspect
import numbers
from collections.abc import Callable, Iterator, Sequence
from math import inf, log2
from typing import Any, ClassVar

import attrs

from lsdsl.errors import LsdslError, one_of, real
from lsdsl.model.loop import Horizon, Loop
from lsdsl.model.run import Run
from lsdsl.slots.expression import Expression, expression, require
from lsdsl.slots.kinds import Rule

# A schedule's memory. VALUE holds until step DUE, when the schedule's function is called again.
VALUE, DUE, PER_STEP, COUNTED, PER_EVALUATION, TIMED, PER_SECOND, START, END = range(9)
_FIRST_CYCLE = 2000


@attrs.frozen(eq=False, repr=False, kw_only=True)
class Schedule(Expression):
    """Its rule is `update(memory, loop)`, which sets VALUE and DUE."""

    _role: ClassVar[str] = (
        "a schedule: a number, a sequence, a generator function, or a curve like geometric()"
    )
    _rule: Callable[[Run], Rule]
    _fuses: bool = True
    _random: bool = False
    _calibrates: bool = False
    _paced: bool = False


ScheduleLike = Schedule | float | Sequence[float] | Callable[[], Iterator[float]]


def pace(run: Run, over: str) -> list[float]:
    """A memory from which `progress` can tell how far the loop, or else the run, has come."""
    horizon, counted, timed = run.loop.horizon, 0.0, 0.0
    if over == "run" or horizon == Horizon():
        horizon = Horizon(inf, run._budget.evaluations, run._budget.seconds)
        counted, timed = (run.evaluations - run._unpaced) / horizon.evaluations, run.seconds
    per_step, per_evaluation, per_second = (1 / max(limit, 1e-9) for limit in horizon)
    if 1 < horizon.steps < inf:
        per_step = 1 / (horizon.steps - 1)  # the last step gets the curve's end
    return [0.0, 0.0, per_step, counted, per_evaluation, timed * per_second, per_second]


def progress(memory: Any, loop: Loop) -> float:
    """From 0 to 1. With no end in sight it starts over, each cycle twice as long as the last."""
    # Long loops look less often, since a curve costs more to compute than a move.
    memory[DUE] = loop.steps + 1 + min(loop.steps >> 8, 255)
    if memory[PER_STEP] + memory[PER_EVALUATION] + memory[PER_SECOND] == 0:
        cycles = 1 + loop.steps / _FIRST_CYCLE
        return cycles / 2.0 ** int(log2(cycles)) - 1
    counted = max(loop.steps * memory[PER_STEP], memory[COUNTED] + loop.evaluations * memory[PER_EVALUATION])
    return min(max(counted, memory[TIMED] + loop.seconds * memory[PER_SECOND]), 1.0)


def _hold(memory: Any, loop: Loop) -> None:
    memory[DUE] = inf


def _next_in_sequence(memory: Any, loop: Loop) -> None:
    memory[VALUE] = memory[min(2 + loop.steps, len(memory) - 1)]
    memory[DUE] = loop.steps + 1


def _along_geometric(memory: Any, loop: Loop) -> None:
    memory[VALUE] = memory[START] * (memory[END] / memory[START]) ** progress(memory, loop)


def _along_linear(memory: Any, loop: Loop) -> None:
    memory[VALUE] = memory[START] + (memory[END] - memory[START]) * progress(memory, loop)


def _from_generator(function: Callable[[], Iterator[float]]) -> Rule:
    values = function()

    def update(memory: Any, loop: Loop) -> None:
        memory[VALUE] = real(f"each value of {function.__name__}", next(values, memory[VALUE]))
        memory[DUE] = loop.steps + 1

    return Rule(update, [0.0, 0.0])


def as_schedule(value: Any, where: str, low: float = -inf) -> Schedule:
    """A sequence or generator gives one value a step, and its last value holds from then on."""
    if isinstance(value, numbers.Real):
        constant = Rule(_hold, (real(where, value, low), inf))
        return Schedule(rule=lambda run: constant)
    if isinstance(value, tuple) and value:
        sequence = Rule(
            _next_in_sequence, (0.0, 0.0, *(real(f"each value of {where}", v, low) for v in value))
        )
        return Schedule(rule=lambda run: sequence)
    if inspect.isgeneratorfunction(getattr(value, "func", value)):
        return Schedule(rule=lambda run: _from_generator(value), fuses=False)
    if isinstance(value, Iterator):
        raise LsdslError(f"{where} is a generator object, which one run would use up: pass its function")
    return require(Schedule, value, where)


def _curve(update: Callable[[Any, Loop], None], start: Any, end: Any, over: str, low: float) -> Schedule:
    one_of("value of over=", over, ("loop", "run"))
    for value in (start, end):
        if value is not None and real("each end of a curve", value, 0, 1e300) < low:
            raise LsdslError("a geometric curve cannot touch 0: use a small positive number, or linear()")

    def rule(run: Run) -> Rule:
        scale = run.loop.scale
        if scale is None:
            return Rule(update, [*pace(run, over), start, end])
        first = max(scale.hot, end or 0) if start is None else start
        return Rule(update, [*pace(run, over), first, min(scale.cold, first / 2) if end is None else end])

    return Schedule(rule=rule, calibrates=start is None or end is None, paced=True)


@expression
def geometric(start: float | None = None, end: float | None = None, *, over: str = "loop") -> Schedule:
    """A curve that falls by a constant factor. An end that is left out is calibrated.

    It is laid over the loop's stop if that is a count or a time, else over the run's budget;
    `over="run"` asks for the latter in any case.
    """
    return _curve(_along_geometric, start, end, over, 1e-300)


@expression
def linear(start: float | None = None, end: float | None = None, *, over: str = "loop") -> Schedule:
    """A curve that falls by a constant amount; otherwise like `geometric`."""
    return _curve(_along_linear, start, end, over, 0)


@expression
def boltzmann(temperature: ScheduleLike) -> Schedule:
    """The random threshold -T ln u of simulated annealing, for a schedule of temperatures T."""
    schedule = as_schedule(temperature, "boltzmann's temperature", 0)
    if schedule._random:
        raise LsdslError("boltzmann takes a schedule of temperatures, not another boltzmann")
    return attrs.evolve(schedule, random=True)
