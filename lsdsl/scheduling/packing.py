"""From checked tasks to the shop that a search works on."""

from fractions import Fraction
from math import lcm

import numpy as np

from lsdsl.scheduling.instance import Tasks, time_type
from lsdsl.scheduling.shop import NO_MACHINE, Pinned, Resources, Shop, Survey, shop_of
from lsdsl.spaces.arrays import Array

_BITS, _FINEST = 63, 2**52


def _as_whole(need: Array, capacity: Array) -> tuple[Array, Array]:
    """Of one resource, in a unit in which tenths and thirds are exact. Others fit up to rounding."""
    amounts, scale, most = np.unique(np.append(need, capacity)), 1, max(capacity.max(), need.max())
    for amount in amounts[amounts % 1 != 0].tolist():
        if scale * most <= _FINEST:
            scale = lcm(scale, Fraction(amount).limit_denominator(10**6).denominator)
    if scale * most <= _FINEST and np.allclose(amounts * scale, np.rint(amounts * scale), 1e-14, 0):
        return np.rint(need * scale).astype(np.int64), np.rint(capacity * scale).astype(np.int64)
    need, capacity = np.floor(need / most * _FINEST), np.ceil(capacity / most * _FINEST) + 1
    return need.astype(np.int64), capacity.astype(np.int64)


def _resources(tasks: Tasks, kind: type) -> Resources | None:
    """Without those of which there is always enough for all."""
    scarce = np.flatnonzero(tasks.need.sum(axis=0) > tasks.capacity.min(axis=1))
    if not len(scarce):
        return None
    times = np.flatnonzero(np.diff(tasks.capacity[scarce], prepend=-1).any(axis=0))
    words, used, uses = list[Array](), _BITS, np.zeros(len(tasks.need), np.int64)
    for turn, resource in enumerate(scarce):
        need, room = _as_whole(tasks.need[:, resource], tasks.capacity[resource, times])
        width = int(max(room.max(), need.max())).bit_length() + 1
        if used + width > _BITS:
            words, used = [*words, np.zeros(len(need) + len(room) + 2, np.int64)], 0
        guard = 1 << width - 1
        words[-1] |= np.concatenate([[guard, guard + room.max()], guard + room, need]) << used
        used += width
        uses |= (need > 0).astype(np.int64) << turn % _BITS
    guards, most, rooms, needs = (
        part.copy() for part in np.split(np.array(words), [1, 2, 2 + len(times)], axis=1)
    )
    return Resources(
        needs,
        guards.ravel(),
        times.astype(kind),
        rooms.T.copy(),
        most.ravel(),
        uses,
        len(words) if words[1:] else None,
    )


def _pinned(tasks: Tasks, shop: Shop) -> Pinned:
    n, length = len(tasks.ranked), tasks.duration.min(axis=1)
    first, then = np.full(shop.machine_count, n, np.int64), np.full(n, n, np.int64)
    held = tasks.ranked[tasks.pinned[tasks.ranked] >= 0]
    for x in held[np.lexsort((length[held], tasks.pinned[held]))][::-1] if tasks.has_machines else ():
        machine = tasks.duration[x].argmin()
        first[machine], then[x] = x, first[machine]
    return Pinned(tasks.pinned.astype(shop.lengths.dtype), first, then)


def packed(tasks: Tasks) -> Shop:
    """With the survey of an objective of which nothing is known."""
    kind, (owners, machines) = time_type(tasks), np.nonzero(tasks.duration < np.inf)
    lengths = tasks.duration[owners, machines].astype(kind)
    shop = shop_of(
        owners, machines + NO_MACHINE * (not tasks.has_machines), lengths, tasks.arcs, tasks.ranked
    )
    shop = shop._replace(
        release=tasks.release.astype(kind) if tasks.release.any() else None,
        setup=tasks.setup if tasks.setup is not None and tasks.setup.any() else None,
        resources=_resources(tasks, kind),
        survey=Survey(shop.lasts, np.full(len(tasks.ranked), shop.never, kind)),
    )
    if tasks.pinned is None:
        return shop
    return shop._replace(pinned=_pinned(tasks, shop), free=np.flatnonzero(tasks.pinned < 0))


def may_get_stuck(shop: Shop) -> bool:
    """Pins, and a calendar that ends low, leave some orders without a schedule."""
    if resources := shop.resources:
        if (resources.guard & ~(resources.room[-1] - resources.need.T)).any():
            return True
    return shop.pinned is not None
