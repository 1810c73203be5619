"""Memory that a run shares with its helper processes: a few counters, and places for states."""

import mmap
from collections.abc import Iterator
from typing import Any

import numpy as np

from lsdsl.evaluators.states import State

MOST_SHARES = 256
_LINE = 64  # bytes that processors pass to each other together


def _arrays_of(state: State) -> list[Any]:
    return [array for part in state for array in _arrays_of(part)] if isinstance(state, tuple) else [state]


def _room_for(array: Any) -> int:
    return -(-array.nbytes // _LINE) * _LINE


class Board:
    """`claims` holds for each share of the clusters the last generation in which someone took it on.

    `posted[0]` is the present generation. For each helper, `seen` is the last that it has begun, or -1 until
    it is ready, and `sent` counts its messages. Two may claim one share at once, which only wastes the work.
    """

    def __init__(self, path: str, like: State, places: int, helpers: int) -> None:
        self._like, self._size = like, sum(map(_room_for, _arrays_of(like)))
        lengths = 1, helpers, helpers, MOST_SHARES
        starts = np.cumsum([0, *(8 * length + _LINE for length in lengths)]).tolist()
        self._first = _LINE * (1 + starts[-1] // _LINE)
        with open(path, "r+b") as file:
            file.truncate(self._first + places * self._size)
            self._memory = mmap.mmap(file.fileno(), 0)
        self.posted, self.seen, self.sent, self.claims = (
            memoryview(self._memory)[start : start + 8 * length].cast("q")
            for start, length in zip(starts, lengths, strict=False)
        )
        self._views: dict[int, list[Any]] = {}

    def _at(self, place: int) -> list[Any]:
        if place not in self._views:
            offset, self._views[place] = self._first + place * self._size, []
            for array in _arrays_of(self._like):
                self._views[place].append(np.ndarray(array.shape, array.dtype, self._memory, offset))
                offset += _room_for(array)
        return self._views[place]

    def put(self, place: int, state: State) -> None:
        """Raises ValueError for a state of another shape or type."""
        for view, array in zip(self._at(place), _arrays_of(state), strict=True):
            if type(array) is not np.ndarray or array.shape != view.shape or array.dtype != view.dtype:
                raise ValueError("the state does not fit")
            view[...] = array

    def get(self, place: int) -> State:
        return _built(self._like, iter(self._at(place)))


def _built(like: State, arrays: Iterator[Any]) -> State:
    if not isinstance(like, tuple):
        return next(arrays).copy()
    parts = [_built(part, arrays) for part in like]
    return type(like)(*parts) if hasattr(like, "_fields") else tuple(parts)
