"""What the array spaces share for pins: their moves are listed and drawn among the free positions alone."""

from collections.abc import Callable
from typing import Any

import attrs
import numpy as np

from lsdsl.base.marks import checked_by, compiled_as, compiles
from lsdsl.base.rng import Random
from lsdsl.errors import LsdslError
from lsdsl.model.masks import as_mask, shown
from lsdsl.model.pinning import holding, moved_pins, strictly
from lsdsl.model.protocol import Fault, Function, Neighborhood, Pins, Space
from lsdsl.spaces import arrays
from lsdsl.spaces.arrays import Array, Move, Partial

# From the plan and the mask of all pins: the space, and `kept(new, old)`, which may change `new`.
Narrowing = Callable[[Array, Array], tuple[Space, Function]]


def pinnable(space: Space, narrowed: Narrowing, earlier: Any = False) -> Space:
    """`earlier` marks the pins that it has already. A changed copy of it is pinned like any user's space."""

    def pin(own: Space, plan: Array, where: Any) -> Space | None:
        if any(
            getattr(own, field) is not getattr(space, field)
            for field in ("start", "neighborhoods", "crossovers")
        ):
            return None
        where = as_mask("where", where, plan.shape) | earlier
        for breach, reason in space._inspected(plan)[1]:
            if where[breach.where]:
                raise LsdslError(f"{reason}, and so cannot be pinned")
        return pinnable(_pinned(space, *narrowed(plan, where), plan, where), narrowed, where)

    return attrs.evolve(space, _pin=pin)


def _pinned(space: Space, narrow: Space, kept: Function, plan: Array, where: Array) -> Space:
    hold, is_free = holding(plan, where), ~where.ravel()
    is_valid, own = narrow.validate.checked_by, narrow._pins  # type: ignore[union-attr]

    def inspected(solution: Any) -> tuple[Array, list[Fault]]:
        found, faults = space._inspected(solution)
        faults = [fault for fault in faults if fault[0].name != "pinned" and not where[fault[0].where]]
        return found, faults + moved_pins(found, plan, where)

    def admits(x: Array, position: int, value: Any) -> bool:
        return is_free[position] or x.flat[position] == value

    def fit(new: Any, old: Array) -> Array:
        return kept(space._inspected(new)[0], old)

    aware = frozenset([*narrow.neighborhoods, *narrow.crossovers])
    return attrs.evolve(
        narrow,
        validate=checked_by(lambda x, data: hold(x) and is_valid(x, data))(strictly(inspected)),
        name=f"{space.name} pinned {shown(np.where(where, plan, -1))}",
        size=max(int(is_free.sum()), 1),
        _inspect=inspected,
        _pins=Pins(
            own.hold if own else hold, compiled_as(kept)(fit), own.admits if own else admits, aware, True
        ),
    )


def putting_back(plan: Array, where: Array) -> Function:
    positions, values = np.flatnonzero(where), plan[where]

    def kept(new: Array, old: Array) -> Array:
        for place in range(len(positions)):
            new.flat[positions[place]] = values[place]
        return new

    return kept


def over(part: Neighborhood, stand_in: Array, real: Function) -> Neighborhood:
    """Its moves are those that it has on an array like `stand_in`, made `real(move)`."""
    size, pick, draw = part.size, part.move, part.draw
    return attrs.evolve(
        part,
        size=lambda x, data: size(stand_in, data),  # type: ignore[operator, misc]
        move=lambda x, k, data: real(pick(stand_in, k, data)),  # type: ignore[misc]
        draw=draw and (lambda x, rng, data: real(draw(stand_in, rng, data))),
    )


def pairs_among(part: Neighborhood, free: Array, size: int) -> Neighborhood:
    """Of one whose moves begin with two positions, in either order."""
    places = np.full(size, -1, np.int64)
    places[free] = np.arange(len(free), dtype=np.int64)
    size_at: Any = part.size_at
    pick_at: Any = part.move_at

    def real(move: Move) -> Move:
        return (int(free[move[0]]), int(free[move[1]])) + move[2:]

    def count_at(x: Array, position: int, data: Any) -> int:
        return size_at(free, int(places[position]), data) if places[position] >= 0 else 0

    def move_at(x: Array, position: int, k: int, data: Any) -> Move:
        return real(pick_at(free, int(places[position]), k, data))

    return attrs.evolve(over(part, free, real), size_at=count_at, move_at=move_at)


def destroying(free: Array) -> tuple[Function, ...]:
    def among_the_free(destroy: Function) -> Function:
        @compiles
        def freed(x: Array, rng: Random) -> Partial:
            return x, [int(free[place]) for place in destroy(free, rng)[1]]

        return freed

    return tuple(map(among_the_free, (arrays.free_scattered, arrays.free_stretch))) if len(free) else ()
