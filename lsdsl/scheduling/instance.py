"""The arguments of `tasks`, checked and in one form."""

from collections.abc import Iterator, Set
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from lsdsl.errors import LsdslError, shortened
from lsdsl.spaces.arrays import Array

_MOST_TASKS, _MOST_NAMED = 10**7, 8
# Whole numbers up to this are exact as floats too, in which priorities are held.
_LATEST_WHOLE_TIME = 2**53


class TaskError(LsdslError):
    """`task` is the first that is at fault, by which a reader finds the line."""

    def __init__(self, message: str, task: int = 0) -> None:
        super().__init__(message)
        self.task = task


class Tasks(NamedTuple):
    """`duration` has a column for each machine, or one if there is none. `capacity` has one for each time.

    `ranked` is an order that keeps the `arcs`. `pinned` is None, or a start for each task, which is negative
    if it is free. Such a task may run on one machine only. `names` are for messages.
    """

    duration: Array
    has_machines: bool
    arcs: Array
    ranked: Array
    need: Array
    capacity: Array
    release: Array
    setup: Any
    pinned: Any = None
    names: Any = None

    def named(self, tasks: Any, joint: str = ", ") -> str:
        found = [repr(self.names[x]) if self.names else str(x) for x in np.ravel(tasks)[:_MOST_NAMED]]
        more = np.size(tasks) - len(found)
        return joint.join(found) + (f" and {more} more" if more else "")

    def the(self, tasks: Any) -> str:
        return f"the task{'s' * (np.size(tasks) > 1)} {self.named(tasks)}"


def _numbers(what: str, given: Any, shapes: str, *dimensions: int) -> Array:
    """It may be the user's own array."""
    try:
        values = np.asarray(given)
        values = values.astype(np.float64) if values.dtype == object and given is not None else values
    except (ValueError, TypeError):
        values = np.array("")
    if values.dtype.kind not in "biuf" or values.ndim not in dimensions:
        raise LsdslError(f"{what} must be numbers in the shape {shapes}, not {shortened(given)}")
    if values.size and not values.min() >= 0:
        place = tuple(np.argwhere(~(values >= 0))[0].tolist())
        raise LsdslError(
            f"{what} cannot be negative or NaN, but is {values[place]}" + f" at {list(place)}" * bool(place)
        )
    return values


def _finite(what: str, given: Any, shapes: str, *fitting: tuple[int, ...]) -> Array:
    values = _numbers(what, given, shapes, *map(len, fitting))
    if values.shape not in fitting:
        raise LsdslError(
            f"{what} must have the shape {shapes}, which is {fitting[0]} here, not {values.shape}"
        )
    if values.size and values.max() == np.inf:
        raise LsdslError(f"{what} must be finite, but is inf at {np.argwhere(values == np.inf)[0].tolist()}")
    return values


def _arcs(before: Any, n: int) -> Array:
    if isinstance(before, Set | Iterator):
        before = list(before)
    if before is None or (np.iterable(before) and not list(islice(before, 1))):
        return np.zeros((0, 2), np.int64)
    arcs = _numbers("before", before, "(m, 2)", 2)
    if arcs.shape[1] != 2 or arcs.dtype.kind == "b":
        raise LsdslError(f"before must have a row of two tasks for each precedence, not {shortened(before)}")
    for row in np.flatnonzero(((arcs >= n) | (arcs != np.floor(arcs))).any(axis=1))[:1]:
        raise LsdslError(f"the tasks are 0 to {n - 1}, but row {row} of before is {arcs[row].tolist()}")
    return np.column_stack(np.divmod(np.unique(arcs.astype(np.int64) @ [n, 1]), n))


def _ranked(tasks: Tasks) -> Array:
    """Raises an error that shows a cycle, if there is one."""
    n, (firsts, seconds) = len(tasks.duration), tasks.arcs.T
    waiting, cuts = np.bincount(seconds, minlength=n).tolist(), np.searchsorted(firsts, range(n + 1)).tolist()
    ranked, successors = [x for x in range(n) if not waiting[x]], seconds.tolist()
    for x in ranked:
        for y in successors[cuts[x] : cuts[x + 1]]:
            waiting[y] -= 1
            if not waiting[y]:
                ranked.append(y)
    if len(ranked) == n:
        return np.array(ranked, np.int64)
    held_by = {y: x for x, y in tasks.arcs.tolist() if waiting[x] and waiting[y]}
    x, seen = next(iter(held_by)), dict[int, int]()
    while x not in seen:
        seen[x], x = len(seen), held_by[x]
    cycle = [x, *reversed(list(seen)[seen[x] :])]
    raise TaskError(f"the precedences have a cycle: {tasks.named(cycle, ' before ')}", x)


def _resources(need: Any, capacity: Any, n: int) -> tuple[Array, Array]:
    if (need is None) != (capacity is None):
        raise LsdslError("need= and capacity= go together: give both, or neither")
    if need is None:
        return np.zeros((n, 0), np.float64), np.zeros((0, 1), np.float64)
    room = _numbers("capacity", capacity, "(resources,) or (resources, horizon)", 0, 1, 2)
    room = room.reshape(room.shape + (1,) * (2 - room.ndim)).astype(np.float64)
    if len(room) and not room.size:
        raise LsdslError("capacity has no column: it needs one for each unit of time")
    shapes = [(n, len(room)), *[(n,)] * (len(room) == 1)]
    need = _finite("need", need, "(n, resources)", *shapes).astype(np.float64).reshape(shapes[0])
    return need, np.minimum(room, need.sum(axis=0)[:, None]) if np.isinf(room).any() else room


def _require_room(tasks: Tasks) -> None:
    most = tasks.capacity.max(axis=1, initial=0)
    is_above = tasks.need > most * (1 + 1e-15)
    for resource in np.flatnonzero(is_above.any(axis=0))[:1]:
        above = np.flatnonzero(is_above[:, resource])
        raise TaskError(
            f"the need of {tasks.the(above)} is above the capacity of resource {resource}: "
            f"{tasks.need[:, resource].max():g}, where there is at most {most[resource]:g}",
            above[0],
        )


def _is_whole(values: Array) -> bool:
    return values.dtype.kind != "f" or all((row == np.floor(row)).all() for row in np.atleast_2d(values))


def time_type(tasks: Tasks) -> Any:
    """Times are whole numbers if all that make them are."""
    given = [
        values for values in (tasks.duration, tasks.release, tasks.setup, tasks.pinned) if values is not None
    ]
    longest = tasks.duration.max(axis=1, where=tasks.duration < np.inf, initial=0)
    with np.errstate(over="ignore"):
        latest = longest.sum() + sum(
            float(values.max()) * len(longest) ** (values.ndim - 1) for values in given[1:]
        )
    if not latest < 1e300:
        raise LsdslError("the times are so large that they would overflow")
    return np.int64 if latest < _LATEST_WHOLE_TIME and all(map(_is_whole, given)) else np.float64


def checked(
    duration: Any,
    before: Any = None,
    need: Any = None,
    capacity: Any = None,
    release: Any = 0,
    setup: Any = None,
    names: Any = None,
) -> Tasks:
    lengths = _numbers("duration", duration, "(n,) or (n, machines)", 1, 2)
    n, has_machines = len(lengths), lengths.ndim == 2
    if not 0 < n <= _MOST_TASKS:
        raise LsdslError(f"there must be from 1 to {_MOST_TASKS:,} tasks, not {n}")
    if setup is not None and not has_machines:
        raise LsdslError(
            "set-ups are between tasks on a machine: for one machine, give duration the shape (n, 1)"
        )
    release = _finite("release", release, "(n,), or be one number", (n,), ())
    tasks = Tasks(
        lengths.astype(np.float64).reshape(n, -1 if lengths.size else 0),
        has_machines,
        _arcs(before, n),
        np.zeros(0, np.int64),
        *_resources(need, capacity, n),
        np.broadcast_to(release, n).astype(np.float64),
        None if setup is None else _padded(_finite("setup", setup, "(n, n)", (n, n))),
        names=names,
    )
    if len(lost := np.flatnonzero((tasks.duration == np.inf).all(axis=1))):
        lack = "no machine: the duration is inf on each" if has_machines else "no finite duration"
        raise LsdslError(f"{tasks.the(lost)} {'have' if len(lost) > 1 else 'has'} {lack}")
    _require_room(tasks)
    return tasks._replace(ranked=_ranked(tasks))


def _padded(setup: Array) -> Array:
    """With a row and a column for no task, and narrow, since it may be the largest thing in memory."""
    whole_types = (np.int16, np.int64) if _is_whole(setup) else ()
    kind = next((kind for kind in whole_types if setup.max() < np.iinfo(kind).max // 2), np.float64)
    padded = np.zeros((len(setup) + 1,) * 2, kind)
    padded[:-1, :-1] = setup
    return padded
