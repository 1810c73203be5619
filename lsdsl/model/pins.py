"""Keeping moves and crossovers that know nothing of pins away from them."""

from collections.abc import Iterator, Sequence
from typing import Any

import attrs

from lsdsl.base.marks import as_written, checks_indices, in_line, inlined, is_ours, wrapping
from lsdsl.base.rng import Random
from lsdsl.base.values import clone
from lsdsl.model.protocol import Crossover, Function, Neighborhood, Pins, Workspace


def as_changed(state: Any, returned: Any) -> Any:
    """By a function that changes it in place, or returns a new one."""
    if returned is None:
        return state
    return returned


def guarded(part: Neighborhood, pins: Pins, workspace: Workspace | None, copy: Function) -> Neighborhood:
    """Without the moves that touch a pin. Unless they say what they change, it must make them to see."""
    own, apply, hold, admits = part.allowed, part.apply, pins.hold, pins.admits
    changes = (
        None
        if workspace or admits is None or getattr(apply, "splice", None)
        else getattr(apply, "changes", None)
    )
    read, copy = (workspace.solution, clone) if workspace else (None, copy)

    @checks_indices
    @in_line
    def allowed(state: Any, move: Any, data: Any) -> bool:
        if own and not own(state, move, data):
            return False
        if changes:
            for position, value in changes(state, move, data):
                if not admits(state, position, value):  # type: ignore[misc]
                    return False
            return True
        moved = copy(state)
        moved = as_changed(moved, apply(moved, move, data))
        return hold(read(moved, data) if read else moved)

    if not all(map(is_ours, filter(None, (own, apply)))):
        wrapping(apply)(allowed)
    tabu = part.tabu and attrs.evolve(part.tabu, shortlist=None)
    return attrs.evolve(part, allowed=allowed, tabu=tabu)


def mending(crossover: Crossover, pins: Pins, copy: Function) -> Crossover:
    """Its children get their pins back."""
    own, listed, own_between, kept = crossover.combine, crossover.children, crossover.between, pins.kept

    @inlined
    def combine(parents: Sequence[Any], rng: Random, data: Any) -> Any:
        first = copy(parents[0])
        return kept(as_written(own)(parents, rng, data), first)

    @inlined
    def children(parents: Sequence[Any], data: Any = None) -> Iterator[Any]:
        first = copy(parents[0])
        for child in as_written(listed)(parents, data):  # type: ignore[misc]
            yield kept(child, first)

    @inlined
    def between(one: Any, other: Any, share: float, rng: Random, data: Any) -> Any:
        first = copy(one)
        return kept(as_written(own_between)(one, other, share, rng, data), first)  # type: ignore[misc]

    if not all(map(is_ours, filter(None, (own, own_between)))):
        wrapping(own)(combine)
    return Crossover(combine, children=listed and children, between=own_between and between)
