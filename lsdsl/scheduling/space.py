"""The space of schedules."""

import zlib
from collections.abc import Iterator
from functools import partial
from typing import Any

import attrs
import numpy as np

from lsdsl.base.marks import with_bounds
from lsdsl.base.rng import Random
from lsdsl.errors import LsdslError
from lsdsl.model.masks import as_mask
from lsdsl.model.pinning import strictly
from lsdsl.model.protocol import Fault, Function, Loadable, Space, Statement
from lsdsl.scheduling import arranging, faults, restating, starts
from lsdsl.scheduling.arranging import Schedule
from lsdsl.scheduling.instance import Tasks, checked
from lsdsl.scheduling.packing import may_get_stuck, packed
from lsdsl.scheduling.parts import Parts, Work, quick
from lsdsl.scheduling.pinning import with_pins
from lsdsl.scheduling.plan import OPTION, PLACE, STUCK, Plan, new_plan
from lsdsl.scheduling.shop import Fallback, Shop
from lsdsl.spaces.arrays import Array

_TRIES_FOR_A_FALLBACK = 60


def _side_by_side(schedule: Schedule) -> Array:
    n = len(schedule.start)
    values = np.empty(2 * n, schedule.start.dtype)
    values[:n], values[n:] = schedule.start, schedule.machine
    return values


def _inspected(tasks: Tasks, kind: Any, given: Any) -> tuple[Schedule, list[Fault]]:
    found = faults.as_schedule(given, tasks, kind)
    return found, faults.faults(found, tasks)


def _copied(tasks: Tasks, kind: Any, given: Any) -> Schedule:
    """A user's function may give a dict."""
    if type(given) is Schedule:
        return Schedule(*map(np.array, given))
    return faults.as_schedule(given, tasks, kind)


def _with_work(operator: Function, work: Work) -> Function:
    """An operator of the space, for a user's own to call."""
    bound = with_bounds(operator, work)
    vars(bound).update(number=operator.number, unbound=operator)  # type: ignore[attr-defined]
    return bound


def _tries(shop: Shop, plan: Schedule | None) -> Iterator[Plan]:
    load, first_try, rng = quick(arranging.load, shop), quick(starts.first_try, shop), Random(0)
    if plan is not None:
        load(tried := new_plan(False, shop), plan, shop)
        yield tried
    for _ in range(_TRIES_FOR_A_FALLBACK):
        yield first_try(rng, shop)


def _with_fallback(tasks: Tasks, shop: Shop, plan: Schedule | None) -> Shop:
    n = len(tasks.ranked)
    if not may_get_stuck(shop):
        return shop
    for tried in _tries(shop, plan):
        if not tried.notes[STUCK]:
            keys, options = tried.graph[PLACE, :n], tried.graph[OPTION, :n]
            return shop._replace(fallback=Fallback(keys.astype(np.float64), options.astype(np.int64)))
    x = tried.notes[STUCK] - 1
    if tasks.pinned is not None and tasks.pinned[x] >= 0:
        raise LsdslError(
            f"no schedule was found in which {tasks.the(x)} can keep its pinned start at "
            f"{tasks.pinned[x]:g}, since what must come before it ends too late: free it, or pin less"
        )
    raise LsdslError(
        f"no schedule was found that has room for {tasks.the(x)}. The last of the {tasks.capacity.shape[1]} "
        "columns of capacity holds from then on, and is too low for it: give a longer horizon, or end it "
        "on a working day"
    )


@attrs.frozen(eq=False, repr=False, kw_only=True)
class TaskSpace(Space):
    _tasks: Tasks
    _parts: Parts
    _mendable = faults.NAMES

    def _restated(self, statement: Statement, definition: Any) -> Statement:
        return restating.restated(statement, definition, self._parts)

    @property
    def _working(self) -> tuple[Loadable, Any]:
        return self._parts.workspace(lambda state, data: 0), Work(self._parts.shop)

    def _completed(self, solution: Any, rng: Random) -> Any:
        work = Work(self._parts.shop)
        return self._parts.read(self._parts.build(solution, work), work)

    def _pinned(self, solution: Any, where: Any) -> Space:
        old = self._tasks
        where = as_mask("where", where, old.ranked.shape) | (old.pinned is not None and old.pinned >= 0)
        if not where.any():
            return self
        plan = faults.as_schedule({"start": solution.start, "machine": solution.machine}, old, np.float64)
        new = with_pins(old, plan, where)
        return _space_of(new, f"{self.name} pinned {_mark(new.pinned, plan.machine * where)}", plan)


def _space_of(tasks: Tasks, name: str, plan: Schedule | None = None) -> Space:
    shop = packed(tasks)
    copy = partial(_copied, tasks, shop.lengths.dtype)
    parts = Parts(shop := _with_fallback(tasks, shop, plan), copy)
    work, inspected = Work(shop), partial(_inspected, tasks, shop.lengths.dtype)
    return TaskSpace(
        with_bounds(parts.start, work),
        neighborhoods=parts.neighborhoods(),
        crossovers=parts.crossovers,
        destroy=tuple(_with_work(operator, work) for operator in parts.destroy),
        repair=tuple(_with_work(operator, work) for operator in parts.repair),
        copy=copy,
        validate=strictly(inspected),
        distance=with_bounds(parts.distance, work),
        by_position=_side_by_side,
        size=max(len(shop.free), 1),
        name=name,
        _inspect=inspected,
        tasks=tasks,
        parts=parts,
    )


def _mark(*arrays: Array | None) -> str:
    """It tells instances apart in a space's name, which stored files hold."""
    mark = 0
    for values in arrays:
        for part in () if values is None else np.array_split(values, 1 + values.size // 2**20):
            mark = zlib.crc32(np.ascontiguousarray(part, "<f8").tobytes(), mark)
    return f"#{mark:08x}"


def space_of(tasks: Tasks) -> Space:
    n, count = tasks.duration.shape
    mark = _mark(tasks.duration, tasks.arcs, tasks.need, tasks.capacity, tasks.release, tasks.setup)
    return _space_of(tasks, f"tasks({n}{f' on {count} machines' * tasks.has_machines}, {mark})")


def tasks(
    duration: Any,
    before: Any = None,
    need: Any = None,
    capacity: Any = None,
    release: Any = 0,
    setup: Any = None,
) -> Space:
    """Schedules of n tasks. A solution has the arrays `start`, `end` and `machine`, and keeps these rules.

    `duration` has the shape (n,), or (n, machines) with inf where a task cannot run. A machine does one task
    at a time, with `setup[a, b]` between two that follow each other. In each row of `before`, the first task
    ends before the second starts. While it runs, a task has its row of `need` from the resources, whose
    `capacity` has the shape (resources,), or (resources, horizon) with a column for each unit of time. No
    task starts before its `release`, and each starts as early as their order allows.
    Moves: "mixed" (the default), "chain", "shift", "rebuild", and where they apply "machine" and "justify".
    Crossovers: "by_job", "by_time" (the default with resources) and "path".

    >>> problem = Problem(tasks([[3, 5], [4, 2], [2, 2]], before=[(0, 1)]), lambda s: s.end.max())
    >>> solve(problem, iterate_until(steps(200), sample(), accept_threshold(1)), seed=1).solution.end[:2]
    array([3, 5])
    """
    try:
        return space_of(checked(duration, before, need, capacity, release, setup))
    except LsdslError as error:
        raise LsdslError(f"tasks: {error}") from None
