"""A coroutine's dicts and sets, as views over lists. Their keys are whole numbers, or tuples of them."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from lsdsl.base.marks import inlined, own_unit
from lsdsl.base.primitives import Unfit, fold_parts, rarely, unsupported

_FIRST_SIZE, _EMPTY = 8, -1


def _hashed(key: Any, found: int = 0) -> int:
    if isinstance(key, tuple):
        return fold_parts(_hashed, key, found)
    if not isinstance(key, int):
        unsupported("a key must be a whole number, or a tuple of them")
    mixed = (found + key + 1) * 6364136223846793005
    return mixed ^ (mixed >> 32)


@own_unit
def _index_of(hashes: list[int], size: int) -> Any:
    index = np.full(size, _EMPTY, np.int64)
    for place in range(len(hashes)):
        cell = hashes[place] & (size - 1)
        while index[cell] != _EMPTY:
            cell = (cell + 1) & (size - 1)
        index[cell] = place
    return index


@inlined
class _Keys:
    """The keys are in the order in which they came. `_index` has their places, by open addressing."""

    limit = "a dict or a set compiles if it has one name, and is neither copied nor shrunk but by clear()"

    def __init__(self) -> None:
        self._keys: list[Any] = []
        self._hashes, self._index = [0][:0], np.full(_FIRST_SIZE, _EMPTY, np.int64)

    def _cell(self, key: Any) -> int:
        cell = _hashed(key) & (len(self._index) - 1)
        while self._index[cell] != _EMPTY and self._keys[self._index[cell]] != key:
            cell = (cell + 1) & (len(self._index) - 1)
        return cell

    def _add(self, cell: int, key: Any) -> None:
        self._index[cell] = len(self._hashes)
        self._keys.append(key)
        self._hashes.append(_hashed(key))
        if 2 * len(self._hashes) > len(self._index):
            rarely()
            self._index = _index_of(self._hashes, 4 * len(self._index))

    def __contains__(self, key: Any) -> bool:
        return self._index[self._cell(key)] != _EMPTY

    def __len__(self) -> int:
        return len(self._hashes)

    def clear(self) -> None:
        self._keys.clear()
        self._hashes.clear()
        self._index = np.full(_FIRST_SIZE, _EMPTY, np.int64)


class Set(_Keys):
    """It cannot be looped over, since Python's order would be another."""

    def __getitem__(self, key: Any) -> Any:
        raise Unfit

    def add(self, key: Any) -> None:
        if self._index[cell := self._cell(key)] == _EMPTY:
            self._add(cell, key)


class Dict(_Keys):
    def __init__(self) -> None:
        _Keys.__init__(self)
        self._values: list[Any] = []

    def __getitem__(self, key: Any) -> Any:
        if (place := self._index[self._cell(key)]) == _EMPTY:
            raise Unfit
        return self._values[place]

    def __setitem__(self, key: Any, value: Any) -> None:
        if self._index[cell := self._cell(key)] == _EMPTY:
            self._values.append(value)
            self._add(cell, key)
        else:
            self._values[self._index[cell]] = value

    def get(self, key: Any, default: Any = None) -> Any:
        place = self._index[self._cell(key)]
        return default if place == _EMPTY else self._values[place]

    def _places(self) -> Iterator[int]:
        count = len(self._hashes)
        for place in range(count):
            yield place
            if len(self._hashes) != count:
                raise Unfit

    def __iter__(self) -> Iterator[Any]:
        return (self._keys[place] for place in self._places())

    keys = __iter__

    def values(self) -> Iterator[Any]:
        return (self._values[place] for place in self._places())

    def items(self) -> Iterator[Any]:
        return ((self._keys[place], self._values[place]) for place in self._places())

    def clear(self) -> None:
        _Keys.clear(self)
        self._values.clear()
