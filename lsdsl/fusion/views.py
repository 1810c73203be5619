"""What a compiled coroutine gets in the place of an array or a cluster. Reading them copies nothing."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from lsdsl.base.marks import checks_indices, in_line, inlined
from lsdsl.base.primitives import Unfit, read_only, same_type
from lsdsl.base.values import clone


@inlined
class Borrowed:
    """Numbers in the room of the line that has asked for them."""

    def __init__(self, items: Any) -> None:
        self._items = items

    def __getitem__(self, index: Any) -> Any:
        if not isinstance(index, int):
            return self.as_value()[index]
        if not -len(self._items) <= index < len(self._items):
            raise Unfit
        return self._items[index]

    def __len__(self) -> int:
        return len(self._items)

    @property
    def size(self) -> int:
        return len(self._items)

    def __iter__(self) -> Iterator[int]:
        for place in range(len(self._items)):
            yield self._items[np.uint64(place)]

    def as_value(self) -> Any:
        return self._items.copy()


@checks_indices
def _item(whole: Any, index: Any) -> Any:
    return whole[index]


@in_line
def _position(index: Any, shape: Any) -> int:
    """Row by row."""
    position = 0
    for axis in range(len(shape)):
        if not -shape[axis] <= index[axis] < shape[axis]:
            raise Unfit
        position = position * shape[axis] + (index[axis] + shape[axis] if index[axis] < 0 else index[axis])
    return position


def protected(part: Any) -> Any:
    """What code can be given of a state, which it must not change."""
    if isinstance(part, np.ndarray):
        return read_only(part)
    return clone(part) if isinstance(part, tuple) or isinstance(part, list) else part


@inlined
class SolutionView:
    """A candidate's solution."""

    _is_flat = False

    def __init__(self, search: Any, candidate: Any) -> None:
        self._search, self._candidate = search, candidate

    def _whole(self) -> Any:
        positions, state = self._search.operators.positions, self._search.state_for(self._candidate)
        return (positions.values if self._is_flat else positions.solution)(state, self._search.data)

    def _shape(self) -> Any:
        positions, state = self._search.operators.positions, self._search.any_state(self._candidate)
        return (
            (positions.count(state, self._search.data),)
            if self._is_flat or positions.workspace
            else state.shape
        )

    def __getitem__(self, index: Any) -> Any:
        search = self._search
        if search.operators.positions.value and search.writer.has_arrays:
            shape, axes = self._shape(), index if isinstance(index, tuple) else (index,)
            if same_type(axes, shape):
                return search.value_of(self._candidate, _position(axes, shape))
        return search.lasting(_item(self._whole(), index))

    def __len__(self) -> int:
        if self._search.operators.positions.value and self._search.writer.has_arrays:
            return self._shape()[0]
        return len(self._whole())

    def __iter__(self) -> Any:
        return (item for item in self.as_value())

    @property
    def flat(self) -> Any:
        if self._search.operators.positions.by_position:
            return self.as_value().flat
        return ValuesView(self._search, self._candidate)

    def as_value(self) -> Any:
        return self._search.lasting(self._whole())


class ValuesView(SolutionView):
    """Its values by position."""

    _is_flat = True


@inlined
class Alone:
    """The cluster of a loop that moves its solution in place."""

    def __init__(self, search: Any) -> None:
        self._search = search

    def __getitem__(self, index: int) -> Any:
        return self.as_value()[index]

    def __len__(self) -> int:
        return 1

    def __iter__(self) -> Iterator[Any]:
        yield self._search.current

    def as_value(self) -> Any:
        return (self._search.current,)
