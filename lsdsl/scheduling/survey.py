"""What a native objective cares about, learned before a run from its values on made-up schedules.

That only steers the moves. So a function that fails on such a schedule is one of which nothing is known.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from lsdsl.base.clock import now
from lsdsl.base.rng import Random
from lsdsl.base.values import clone
from lsdsl.compiler.compiled import Compiled
from lsdsl.compiler.containers import as_it_compiles
from lsdsl.model.constraints import total_of
from lsdsl.model.goals import total, value_of
from lsdsl.model.protocol import Function
from lsdsl.scheduling.arranging import Schedule
from lsdsl.scheduling.shop import OPTIONS, Shop, Survey
from lsdsl.spaces.arrays import Array

_SAMPLES, _HALVINGS = 6, 11
# The calls for the dues are at most so many, and read at most so many tasks in all, in that share of a run.
_MOST_CALLS, _MOST_TASKS_READ, _SHARE_OF_THE_TIME = 12_000, 10**8, 0.4

# From the most that a task may wait, to a schedule.
Sampler = Callable[[float, Random], Schedule]


def _unit(cost: Function, sign: int, users: Any, sample: Sampler, horizon: float) -> Any:
    """By what the cost is the makespan times, or 0."""
    rng, ratios = Random(0), []
    for turn in range(_SAMPLES):
        schedule = sample(2 + horizon * (turn + 1) / _SAMPLES**2, rng)
        makespan, value = schedule.end.max().item(), value_of(cost(schedule, users), "the cost", None)
        if isinstance(value, tuple):
            return 0
        ratios.append(
            value // makespan if isinstance(value, int) and not value % makespan else value / makespan
        )
    return ratios[0] if sign * ratios[0] > 0 and np.allclose(ratios, ratios[0], 1e-12, 0) else 0


class _Probe:
    """All tasks are early but an anchor, which ends at the horizon, so that the makespan hides the others."""

    def __init__(
        self, functions: Callable[[Schedule], Any], early: Schedule, horizon: Any, deadline: float
    ) -> None:
        self.functions, self.early, self.horizon, self.deadline = functions, early, horizon, deadline
        self.calls_left = min(_MOST_CALLS, _MOST_TASKS_READ // len(early.end))

    def _moved(self, schedule: Schedule, tasks: Any, end: Any) -> Schedule:
        moved = clone(schedule)
        moved.start[tasks] += end - moved.end[tasks]
        moved.end[tasks] = end
        return moved

    def anchor(self, x: int) -> None:
        self.base = self._moved(self.early, x, self.horizon)
        self.value = self.functions(clone(self.base))

    def minds(self, tasks: Any, end: Any) -> bool:
        self.calls_left = self.calls_left - 1 if now() < self.deadline else 0
        return self.functions(self._moved(self.base, tasks, end)) != self.value

    def watched(self, among: Array) -> list[int]:
        """By halving. When the calls are used up, all that are in doubt."""
        if not len(among) or self.calls_left <= 0:
            return among.tolist()
        if not self.minds(among, self.horizon):
            return []
        half = len(among) // 2
        return self.watched(among[:half]) + self.watched(among[half:]) if half else among.tolist()

    def _first_watched(self, among: Array) -> int:
        while half := len(among) // 2:
            among = among[:half] if self.minds(among[:half], self.horizon) else among[half:]
        return among[0]

    def adds_up(self, among: Array) -> bool:
        """Whether the delay of one costs as much when another is as late, unlike under a maximum.

        The algorithm depends on it, so it takes its few calls whatever the time.
        """
        if not len(among) or not self.minds(among, self.horizon):
            return False
        x, y = self._first_watched(among), self._first_watched(among[::-1])
        ends = self.horizon + self.horizon // 4 * np.array([(0, 0), (1, 1), (0, 1), (1, 0)])
        values = [self.functions(self._moved(self.base, [x, y], pair))[1] for pair in ends]
        return bool(x != y and np.allclose(np.add(*values[:2]), np.add(*values[2:]), 1e-9, 0))

    def minds_machines(self, machine: Array) -> bool:
        return self.functions(clone(self.base._replace(machine=machine))) != self.value

    def dues(self, watched: list[int]) -> Array:
        """For each task, the latest end that was seen to change nothing.

        A round halves the range of each, and only whole rounds count, so running out of calls favours none.
        """
        low = self.early.end[watched]
        high = np.full_like(low, self.horizon)
        for _ in range(_HALVINGS):
            # A geometric mean, since the horizon may lie far beyond any due.
            middle = np.maximum(np.sqrt(1.0 * low * high), low + (high - low) / 64).astype(low.dtype)
            middle = np.minimum(middle + (middle == low), high)
            late = [self.minds(x, end) for x, end in zip(watched, middle, strict=True) if self.calls_left > 0]
            if len(late) < len(watched):
                break
            low, high = np.where(late, low, middle), np.where(late, middle, high)
        return low


def _with_dues(probe: _Probe, shop: Shop) -> Survey:
    due, lasts = shop.survey.due.copy(), shop.lasts
    inner = np.setdiff1d(np.arange(len(due), dtype=np.int64), lasts)
    # An anchor hides its own end, so the first of the last tasks needs another.
    turns = [(lasts[-1], [lasts[:1]])] if len(lasts) > 1 else []
    for anchor, groups in [*turns, (lasts[0], [lasts[1:], inner])]:
        probe.anchor(anchor)
        watched = [x for group in groups for x in probe.watched(group)]
        due[watched] = probe.dues(watched)
    is_sum = probe.adds_up(np.delete(np.arange(len(due), dtype=np.int64), lasts[0]))
    firsts = shop.tasks[OPTIONS].astype(np.int64)
    minds_machines = any(probe.minds_machines(shop.machines[own]) for own in (firsts[:-1], firsts[1:] - 1))
    return Survey(np.flatnonzero(due < shop.never), due, 0, is_sum, minds_machines)


def _horizon(shop: Shop) -> Any:
    """Beyond the end of any schedule: all tasks in a row, after all that is fixed in time."""
    longest = np.maximum.reduceat(shop.lengths, shop.tasks[OPTIONS, :-1].astype(np.int64))
    fixed = (shop.release, shop.pinned and shop.pinned.start, shop.resources and shop.resources.times)
    latest = max((times.max() for times in fixed if times is not None), default=0)
    setups = 0 if shop.setup is None else shop.setup.max(axis=1).sum(dtype=longest.dtype)
    return latest + longest.sum() + setups + 1


def surveyed(
    cost: Function, violation: Any, sign: int, users: Any, sample: Sampler, deadline: float, shop: Shop
) -> Survey:
    """Both functions take a schedule and the user's data."""
    until, horizon = now() + _SHARE_OF_THE_TIME * (deadline - now()), _horizon(shop)
    with suppress(Exception), np.errstate(all="ignore"):
        if not violation and (unit := _unit(cost, sign, users, sample, float(horizon))):
            return Survey(shop.lasts[:0], shop.survey.due, unit, minds_machines=False)
        quick_cost, quick_violation = Compiled(cost), violation and Compiled(violation)
        data = as_it_compiles(users)

        def functions(schedule: Schedule) -> Any:
            broken = violation and total_of(quick_violation(clone(schedule), data), None)
            given = quick_cost(schedule, data)
            return broken, tuple(map(total, given)) if isinstance(given, tuple) else total(given)

        return _with_dues(_Probe(functions, sample(0.0, Random(0)), horizon, until), shop)
    return shop.survey
