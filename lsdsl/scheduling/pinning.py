"""Tasks of which some keep the machine and the start that a plan gives them."""

import numpy as np

from lsdsl.errors import LsdslError
from lsdsl.scheduling.arranging import Schedule
from lsdsl.scheduling.faults import ROUNDING, faults
from lsdsl.scheduling.instance import Tasks
from lsdsl.spaces.arrays import Array


def _trimmed(tasks: Tasks, held: Array, start: Array, machine: Array) -> Array:
    """The lengths of the pinned tasks `held`, which are sorted by machine and then by start.

    One is shortened where rounding alone, as of 0.1 + 0.2 beside 0.3, would take it into another pinned task,
    the next step of a calendar, or a set-up.
    """
    length = tasks.duration[held, machine]
    end, starts = start + length, np.append(np.sort(start), np.inf)
    slack = ROUNDING * end.max()
    limits: list[tuple[float | Array, Array]] = [(0, starts[np.searchsorted(starts, end - slack)])]
    if tasks.capacity.shape[1] > 1:
        limits.append((0, np.rint(end)))
    if tasks.setup is not None:
        limits.append((tasks.setup[held, np.roll(held, -1)], np.roll(start, -1)))
    for gap, limit in limits:
        while True:
            excess = start + length + gap - limit
            if not (is_over := (excess > 0) & (excess <= slack) & (excess < length)).any():
                break
            length[is_over] -= excess[is_over]
    return length


def with_pins(tasks: Tasks, plan: Schedule, where: Array) -> Tasks:
    """The plan may be that of other tasks, before a breakdown, so only the pinned ones must fit these."""
    for _, reason in faults(plan, tasks._replace(release=0 * tasks.release), where):
        raise LsdslError(f"the pins do not fit: {reason}")
    held = np.flatnonzero(where)
    held = held[np.lexsort((plan.end[held], plan.start[held], plan.machine[held]))]
    machine, duration = np.maximum(plan.machine[held], 0), np.where(where[:, None], np.inf, tasks.duration)
    duration[held, machine] = _trimmed(tasks, held, plan.start[held], machine)
    release, pinned = np.where(where, 0.0, tasks.release), np.where(where, plan.start, -1.0)
    return tasks._replace(duration=duration, release=release, pinned=pinned)
