"""What is fixed about some tasks, in the form that compiled code reads.

Number n stands for no task: it takes no time, and saves tests. Whatever exists in two directions has the
earlier one first, so one piece of code serves both. A field that is None leaves its code out.
"""

from typing import Any, NamedTuple

import numpy as np

from lsdsl.base.marks import compiled_as
from lsdsl.spaces.arrays import Array

# The rows of `Shop.tasks`: one predecessor and one successor; the first of its options; its column in the
# tabu table; and an order of all tasks that keeps the precedences.
BEFORE, AFTER, OPTIONS, SLOT, RANKED = range(5)
NO_MACHINE = -1
_WIDEST_TABU_ROW = 256


class Joins(NamedTuple):
    """Each task's further predecessors and successors: `others[firsts[side, x] : firsts[side, x + 1]]`."""

    firsts: Array
    others: Array


class Resources(NamedTuple):
    """Amounts are packed into words, each below a `guard` bit that a subtraction clears if it is too small.

    From `times[k]` on there is `room[k]`, and there is never more than `most`. `uses` has a bit for each
    resource that a task needs. `words` is their number, if it is not 1.
    """

    need: Array
    guard: Array
    times: Array
    room: Array
    most: Array
    uses: Array
    words: int | None


class Pinned(NamedTuple):
    """`start` is negative for a free task. `then` links each machine's pinned tasks from its `first` on."""

    start: Array
    first: Array
    then: Array


class Fallback(NamedTuple):
    """Priorities and options that are known to give a schedule, where not all do."""

    keys: Array
    options: Array


class Survey(NamedTuple):
    """The objective cares for the ends of the `watched` tasks, once they are beyond `due`.

    If it is a multiple of the makespan, `unit` is that factor. If it `is_sum`, each end counts by itself.
    """

    watched: Array
    due: Array
    unit: float = 0
    is_sum: bool = False
    minds_machines: bool = True


class Shop(NamedTuple):
    """An option is one of `machines` with one of `lengths`. `lasts` have no successor, `free` no pin.

    `never` is beyond the end of any schedule.
    """

    tasks: Array
    machines: Array
    lengths: Array
    machine_count: int
    width: int
    lasts: Array
    free: Array
    never: float
    joins: Joins | None = None
    release: Any = None
    setup: Any = None
    resources: Resources | None = None
    pinned: Pinned | None = None
    fallback: Fallback | None = None
    survey: Any = None


def _unsigned_at(table: Array, row: int, column: int) -> int:
    return np.int64(table[np.uint64(row), np.uint64(column)])  # type: ignore[return-value]


@compiled_as(_unsigned_at)
def at(table: Array, row: int, column: int) -> int:
    """Unsigned indices spare compiled code the test for a negative one."""
    return table.item(row, column)


@compiled_as(lambda values, place: values[np.uint64(place)])
def get(values: Array, place: int) -> Any:
    return values.item(place)


def task_count(shop: Shop) -> int:
    return shop.tasks.shape[1] - 1


def option_count(x: int, shop: Shop) -> int:
    return at(shop.tasks, OPTIONS, x + 1) - at(shop.tasks, OPTIONS, x)


def is_serial(shop: Shop) -> bool:
    """Whether the order on the machines leaves the times open, so that tasks are booked one by one."""
    return shop.resources is not None or shop.pinned is not None


def is_pinned(x: int, shop: Shop) -> bool:
    if shop.pinned is not None:
        return get(shop.pinned.start, x) >= 0
    return False


def _neighbors(arcs: Array, n: int) -> tuple[Array, Joins | None]:
    first, firsts, others = np.full((2, n + 1), n, np.int64), np.zeros((2, n + 1), np.int64), list[Array]()
    for side in (BEFORE, AFTER):
        own, other = arcs[np.argsort(arcs[:, 1 - side], kind="stable")][:, [1 - side, side]].T
        is_first = np.diff(own, prepend=-1) > 0
        first[side, own[is_first]] = other[is_first]
        offset = sum(map(len, others))
        firsts[side] = offset + np.searchsorted(own[~is_first], np.arange(n + 1, dtype=np.int64))
        others.append(other[~is_first])
    further = np.concatenate(others).astype(np.uint32)
    return first, Joins(firsts.astype(np.uint32), further) if len(further) else None


def _slots(owners: Array, machines: Array, n: int) -> Array:
    """Two tasks that may share a machine should not share a slot."""
    if len(owners) > n or machines[0] == NO_MACHINE:
        return np.arange(n, dtype=np.int64) % _WIDEST_TABU_ROW
    by_machine, slots = np.argsort(machines, kind="stable"), np.empty(n, np.int64)
    in_order = machines[by_machine]
    slots[by_machine] = np.arange(n, dtype=np.int64) - np.searchsorted(in_order, in_order)
    return slots % _WIDEST_TABU_ROW


def shop_of(owners: Array, machines: Array, lengths: Array, arcs: Array, ranked: Array) -> Shop:
    """From the task, the machine and the length of each option, task by task, and distinct arcs."""
    n = len(ranked)
    (neighbors, joins), slots = _neighbors(arcs, n), _slots(owners, machines, n)
    firsts = np.searchsorted(owners, np.arange(n + 1, dtype=np.int64))
    tasks = np.vstack([neighbors, firsts, np.append(slots, 0), np.append(ranked, n)])
    lasts = np.flatnonzero(neighbors[AFTER, :n] == n)
    return Shop(
        np.ascontiguousarray(tasks, np.uint32),
        np.ascontiguousarray(machines, np.int64),
        np.ascontiguousarray(lengths),
        int(machines.max()) + 1,
        int(slots.max()) + 1,
        lasts,
        np.arange(n, dtype=np.int64),
        2**61 if lengths.dtype.kind == "i" else 1e305,
        joins,
    )
