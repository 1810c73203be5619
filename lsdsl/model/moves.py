"""The shorter ways to state a move, as neighborhoods with an `apply`. All functions take the data last."""

from typing import Any

import attrs

from lsdsl.base.marks import changing, checks_indices, compiled_as, in_line, wrapping
from lsdsl.base.rng import Random
from lsdsl.base.values import adopt, assign, clone, put_at
from lsdsl.errors import LsdslError
from lsdsl.model.protocol import Function, Neighborhood


def with_apply(part: Neighborhood, name: str, is_of_arrays: bool) -> Neighborhood:
    if (changes := part.changes) is None:
        return part
    if not is_of_arrays:
        raise LsdslError(f"{name!r} has changes=, which needs a Space with a shape=, and no workspace")

    @changing(changes)
    @wrapping(changes)
    @checks_indices
    @in_line
    def apply(x: Any, move: Any, data: Any) -> None:
        for position, value in list(changes(x, move, data)):  # all are read before any is written
            put_at(x, position, value)

    return attrs.evolve(part, apply=apply, changes=None)


def from_mutation(mutate: Function, copy: Function, is_native: bool | None = None) -> Neighborhood:
    """From `mutate(solution, rng)`: the move is the neighbor itself. `is_native` may not be known yet."""

    @wrapping(mutate)
    def draw_compiled(solution: Any, rng: Random, data: Any) -> Any:
        neighbor = clone(solution)
        adopt(neighbor, mutate(neighbor, rng, data))
        return neighbor

    def draw(solution: Any, rng: Random, data: Any) -> Any:
        neighbor = copy(solution)
        returned = mutate(neighbor, rng, data)
        return neighbor if returned is None else returned

    def apply_compiled(solution: Any, neighbor: Any, data: Any) -> None:
        assign(solution, neighbor)

    def apply(solution: Any, neighbor: Any, data: Any) -> Any:
        return copy(neighbor)

    if is_native:
        return Neighborhood(draw=draw_compiled, apply=apply_compiled)
    if is_native is None:
        compiled_as(draw_compiled)(wrapping(mutate)(draw))
        compiled_as(apply_compiled)(apply)
    return Neighborhood(draw=draw, apply=apply)
