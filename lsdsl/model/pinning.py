"""Pins in a space that has no way of its own: its solutions need only have positions."""

from typing import Any

import attrs
import numpy as np

from lsdsl.base.marks import compiled_as
from lsdsl.base.values import clone, key
from lsdsl.errors import LsdslError, shortened
from lsdsl.model.constraints import Breach
from lsdsl.model.masks import as_mask, shown
from lsdsl.model.protocol import Fault, Function, Pins, Space


def moved_pins(values: Any, plan: Any, where: Any) -> list[Fault]:
    """Of two arrays of one shape."""
    return [
        (
            Breach("pinned", place, 1),
            f"position {place if place[1:] else place[0]} is pinned to {plan[place]}, "
            f"but holds {values[place]}",
        )
        for place in map(tuple, np.argwhere(where & (values != plan)).tolist())
    ]


def _values(space: Space, solution: Any) -> Any:
    found = space.by_position(solution) if space.by_position else solution
    if isinstance(found, np.ndarray):
        return found
    if not isinstance(found, list | tuple | str | range):
        raise LsdslError(
            f"the solution {shortened(solution)} has no positions to pin: give its Space by_position=, a "
            "function that returns an array with a value for each"
        )
    return np.fromiter(map(key, found), object, len(found))


def holding(plan: Any, where: Any) -> Function:
    """`hold(x)` for an array."""
    positions, values = np.flatnonzero(where), plan[where]

    def hold(x: Any) -> bool:
        for place in range(len(positions)):
            if positions[place] >= x.size or x.flat[positions[place]] != values[place]:
                return False
        return True

    return compiled_as(hold)(
        lambda x: np.shape(x) == plan.shape and bool((np.ravel(x)[positions] == values).all())
    )


def pinned(space: Space, solution: Any, where: Any) -> Space:
    """Without knowing what makes a solution valid, it starts from that one, and turns down what strays."""
    if own := space._pinned(solution, where):
        return own
    plan = _values(space, solution).copy()
    where = as_mask("where", where, plan.shape)
    is_array, earlier, copy = _values(space, solution) is solution, space._pins, space.copy
    own_hold = holding(plan, where) if is_array else lambda x: not faults(x)
    earlier_hold = earlier and earlier.hold

    def faults(other: Any) -> list[Fault]:
        if (values := _values(space, other)).shape != plan.shape:
            return [
                (Breach("pinned", (), 1), f"it has {values.shape} positions, and the pinned one {plan.shape}")
            ]
        return moved_pins(values, plan, where)

    def hold(x: Any) -> bool:
        return own_hold(x) and (not earlier_hold or earlier_hold(x))

    def inspected(other: Any) -> tuple[Any, list[Fault]]:
        found, earlier_faults = space._inspected(other)
        return found, earlier_faults + faults(found)

    def admits(x: Any, position: int, value: Any) -> bool:
        return is_free[position] or x.flat[position] == value

    kept = compiled_as(lambda new, old: new if hold(new) else clone(old))(
        lambda new, old: new if hold(np.asarray(new) if is_array else new) else copy(old)
    )
    mark, is_free = shown(np.where(where, plan, -1) if plan.dtype.kind in "biuf" else where), ~where.ravel()
    return attrs.evolve(
        space,
        start=compiled_as(lambda rng: clone(solution))(lambda rng: copy(solution)),
        validate=strictly(inspected),
        name=f"{space.name} pinned {mark}",
        size=max(space.size * int(is_free.sum()) // max(where.size, 1), 1),
        _pins=Pins(hold, kept, admits if is_array and not earlier else None, frozenset(), False),
        _inspect=inspected,
        _pin=None,
    )


def strictly(inspected: Function) -> Function:
    """A `validate` that lets no fault pass."""

    def validate(solution: Any) -> Any:
        found, faults = inspected(solution)
        for _, reason in faults:
            raise LsdslError(reason)
        return found

    return validate
