"""The working state of `parts`, where some part has one, as routes do."""

from collections.abc import Sequence
from typing import Any

from lsdsl.base.marks import compiled_as, from_each
from lsdsl.base.values import adopt, assign
from lsdsl.model.protocol import (
    Function,
    Loadable,
)
from lsdsl.spaces.part_moves import Part
from lsdsl.spaces.part_operators import copying, written


def workspace_of(kind: Any, parts: Sequence[Part]) -> Loadable:
    """A part without working state is its own. Users' functions get copies of it."""

    def access(part: Part, name: str) -> Function:
        of, own, copy = part.of, part.data, copying(part)
        function = part.space._working and getattr(part.space._working[0], name)
        return lambda x, data: function(of(x), own(data)) if function else copy(of(x))

    def loading(part: Part) -> Function:
        of, own, load = part.of, part.data, part.space._working and part.space._working[0].load

        def in_place(state: Any, packed: Any, data: Any) -> Any:
            if load:
                adopt(of(state), load(of(state), of(packed), own(data)))
            else:
                assign(of(state), of(packed))

        @compiled_as(in_place)
        def loaded(state: Any, packed: Any, data: Any) -> Any:
            return (
                load(of(state), of(packed), own(data)) or of(state) if load else part.space.copy(of(packed))
            )

        return loaded

    builds, reads, packs = (
        tuple(access(part, name) for part in parts) for name in ("build", "read", "packed")
    )
    loads, read = tuple(map(loading, parts)), written(lambda state, data: from_each(kind, reads, state, data))

    def load(state: Any, packed: Any, data: Any) -> None:
        for own in loads:
            own(state, packed, data)

    return Loadable(
        build=written(lambda solution, data: from_each(kind, builds, solution, data)),
        solution=read,
        cost=lambda state, data: 0,
        read=read,
        packed=lambda solution, data: from_each(kind, packs, solution, data),
        load=compiled_as(load)(lambda state, packed, data: from_each(kind, loads, state, packed, data)),
    )
