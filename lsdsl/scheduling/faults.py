"""A given schedule in its proper form, and the rules of its tasks that it breaks."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from lsdsl.errors import LsdslError, shortened
from lsdsl.model.constraints import Breach
from lsdsl.model.protocol import Fault
from lsdsl.scheduling.arranging import Schedule
from lsdsl.scheduling.instance import Tasks
from lsdsl.scheduling.shop import NO_MACHINE
from lsdsl.spaces.arrays import Array

NAMES = "allowed", "duration", "release", "before", "machine", "capacity", "pinned"
# An excess up to this share of the latest time, or of a capacity, is no fault.
ROUNDING = 1e-12


def _field(name: str, given: Any, n: int) -> Array:
    try:
        values = np.asarray(given)
    except ValueError:
        values = np.array(None)
    if values.dtype.kind not in "iuf" or values.shape != (n,) or not np.isfinite(values).all():
        raise LsdslError(
            f"its {name} must be a finite number for each of the {n} tasks, not {shortened(given)}"
        )
    return values


def _lengths(tasks: Tasks, machine: Array) -> Array:
    return tasks.duration[np.arange(len(machine), dtype=np.int64), np.maximum(machine, 0)]


def as_schedule(given: Any, tasks: Tasks, kind: Any) -> Schedule:
    """From anything with those fields. The ends may be left out, and so may machines that are no choice."""
    n, count = tasks.duration.shape
    if isinstance(given, Mapping):
        fields = [given.get(name) for name in Schedule._fields]
    elif type(given) in (tuple, list) and len(given) == 3 and all(map(np.iterable, given)):
        fields = list(given)
    else:
        fields = [getattr(given, name, None) for name in Schedule._fields]
    start, end, machine = fields
    if start is None:
        raise LsdslError(
            f"a schedule has start, end and machine, as fields or in a dict, unlike {shortened(given)}"
        )
    if not tasks.has_machines:
        machine = np.full(n, NO_MACHINE, np.int64)
    elif machine is None and (tasks.duration < np.inf).sum() == n:
        machine = tasks.duration.argmin(axis=1)
    machine = _field("machine", machine, n)
    if tasks.has_machines and (is_unknown := (machine % 1 != 0) | (machine >= count) | (machine < 0)).any():
        x = is_unknown.argmax()
        raise LsdslError(f"the machines are 0 to {count - 1}, but {tasks.the(x)} is on {machine[x]}")
    start, machine = _field("start", start, n), machine.astype(np.int64)
    end = start + np.nan_to_num(_lengths(tasks, machine), posinf=0) if end is None else _field("end", end, n)
    times = np.array([start, end], np.float64)
    times = times.astype(kind) if (times % 1 == 0).all() and abs(times).max() <= 2**53 else times
    return Schedule(times[0].copy(), times[1].copy(), machine)


def _of_single_tasks(s: Schedule, tasks: Tasks, slack: float) -> Iterator[Fault]:
    length, is_pinned = _lengths(tasks, s.machine), tasks.pinned is not None and tasks.pinned >= 0
    for x in np.flatnonzero(length == np.inf).tolist():
        is_held = tasks.pinned is not None and tasks.pinned[x] >= 0
        lack = (
            f"is pinned to machine {tasks.duration[x].argmin()}, not" if is_held else "cannot run on machine"
        )
        yield Breach("pinned" if is_held else "allowed", (x,), 1), f"{tasks.the(x)} {lack} {s.machine[x]}"
    off = np.where(length < np.inf, abs(s.end - s.start - length), 0)
    for x in np.flatnonzero(off > slack).tolist():
        said = f"{tasks.the(x)} takes {length[x]:g}, but runs from {s.start[x]:g} to {s.end[x]:g}"
        yield Breach("duration", (x,), off[x].item()), said
    lead = tasks.release - s.start
    for x in np.flatnonzero(lead > slack).tolist():
        said = f"{tasks.the(x)} starts at {s.start[x]:g}, before its release at {tasks.release[x]:g}"
        yield Breach("release", (x,), lead[x].item()), said
    for x in np.flatnonzero(is_pinned & (s.start != tasks.pinned)).tolist():
        said = f"{tasks.the(x)} is pinned to start at {tasks.pinned[x]:g}, not at {s.start[x]:g}"
        yield Breach("pinned", (x,), 1), said


def _overlaps(name: str, s: Schedule, tasks: Tasks, pairs: Array, gaps: Any, slack: float) -> Iterator[Fault]:
    excess = s.end[pairs[:, 0]] + gaps - s.start[pairs[:, 1]]
    for row in np.flatnonzero(excess > slack):
        x, y = pairs[row].tolist()
        place = f"on machine {s.machine[y]}, " * (name == "machine")
        said = (
            f"{place}{tasks.the(y)} starts at {s.start[y]:g}, {excess[row]:g} too early to follow "
            f"{tasks.the(x)}"
        )
        yield Breach(name, (x, y), excess[row].item()), said


def _on_machines(s: Schedule, tasks: Tasks, among: Array, slack: float, has_all: bool) -> Iterator[Fault]:
    order = among[np.lexsort((s.end[among], s.start[among], s.machine[among]))]
    pairs, gaps = np.column_stack([order[:-1], order[1:]]), np.zeros(max(len(order) - 1, 0), np.int64)
    if tasks.setup is not None and has_all:
        # Times do not tell the order of tasks that share an instant, and so not their set-ups.
        ties = np.pad((np.diff([s.start[order], s.end[order], s.machine[order]]) == 0).all(axis=0), 1)
        gaps = np.where(ties[:-2] | ties[1:-1] | ties[2:], 0, tasks.setup[pairs[:, 0], pairs[:, 1]])
    is_shared = s.machine[pairs[:, 0]] == s.machine[pairs[:, 1]]
    yield from _overlaps("machine", s, tasks, pairs[is_shared], gaps[is_shared], slack)


def load_of(s: Schedule, need: Array, capacity: Array, slack: float = 0) -> tuple[Array, Array, Array]:
    """Of one resource: the times at which either changes, and from each on its load and its capacity."""
    uses = np.flatnonzero((need > 0) & (s.end - slack > s.start))
    changes = np.flatnonzero(np.diff(capacity, prepend=-1))
    times, places = np.unique(
        np.concatenate([s.start[uses], s.end[uses] - slack, changes]), return_inverse=True
    )
    steps = np.concatenate([need[uses], -need[uses], 0 * changes]).astype(np.longdouble)
    load = np.cumsum(steps[np.argsort(places, kind="stable")])[np.cumsum(np.bincount(places)) - 1]
    return times, load.astype(np.float64), capacity[np.clip(times, 0, len(capacity) - 1).astype(np.int64)]


def _of_resources(s: Schedule, tasks: Tasks, among: Array, slack: float) -> Iterator[Fault]:
    own = Schedule(*(field[among] for field in s))
    for resource, capacity in enumerate(tasks.capacity):
        times, load, room = load_of(own, need := tasks.need[among, resource], capacity, slack)
        is_over = load - room > ROUNDING * capacity.max()
        for step in np.flatnonzero(is_over & ~np.append(False, is_over[:-1])):
            time = times[step].item()
            running = among[(need > 0) & (own.start <= time) & (time < own.end - slack)]
            said = (
                f"at {time:g} resource {resource} has {room[step]:g}, but {load[step]:g} for "
                f"{tasks.the(running)}"
            )
            yield Breach("capacity", (resource, int(time)), (load - room)[step].item()), said


def faults(s: Schedule, tasks: Tasks, where: Any = None) -> list[Fault]:
    """Of all tasks, or of those marked among themselves."""
    where = np.ones(len(s.start), np.bool_) if where is None else where
    among = tasks.ranked[where[tasks.ranked]]
    slack = ROUNDING * abs(s.end).max() if s.end.dtype.kind == "f" else 0
    found = [fault for fault in _of_single_tasks(s, tasks, slack) if where[fault[0].where[0]]]
    found += _overlaps("before", s, tasks, tasks.arcs[where[tasks.arcs].all(axis=1)], 0, slack)
    if tasks.has_machines:
        found += _on_machines(s, tasks, among, slack, bool(where.all()))
    return found + list(_of_resources(s, tasks, among, slack))
