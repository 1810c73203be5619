"""Remembering what a problem's functions have said of each solution, within a limit of memory."""

import copy
import sys
import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from typing import Any

import numpy as np

from lsdsl.base import values
from lsdsl.model.protocol import Function

MOST_BYTES = 256 * 2**20
# What the dictionary takes for an entry, beside its key and its value.
_BYTES_OF_AN_ENTRY = 200
_UNKNOWN = object()


def bytes_in(value: Any) -> int:
    if isinstance(value, np.ndarray):
        return 128 + value.nbytes
    parts = value.values() if isinstance(value, dict) else value
    is_container = isinstance(value, dict | tuple | list | frozenset)
    return sys.getsizeof(value) + (sum(map(bytes_in, parts)) if is_container else 0)


def _key(name: str, solution: Any) -> Hashable:
    """A user's own space may have arrays of several shapes."""
    is_table = isinstance(solution, np.ndarray) and solution.ndim > 1
    return name, solution.shape if is_table else None, values.key(solution)


class Memo:
    """Beyond `MOST_BYTES` it forgets what was asked for longest ago. Threads may share it."""

    def __init__(self) -> None:
        self._entries: OrderedDict[Hashable, tuple[Any, int]] = OrderedDict()
        self._bytes, self._lock = 0, threading.Lock()
        # These come first, and are not forgotten.
        self.pinned: dict[Hashable, Any] = {}

    def _recalled(self, key: Hashable) -> Any:
        with self._lock:
            if (entry := self._entries.get(key)) is None:
                return self.pinned.get(key, _UNKNOWN)
            self._entries.move_to_end(key)
            return self.pinned.get(key, entry[0])

    def _keep(self, key: Hashable, value: Any) -> Any:
        """A function may give all its answers in one array."""
        value = value if isinstance(value, int | float | np.generic) else copy.deepcopy(value)
        size = _BYTES_OF_AN_ENTRY + bytes_in(key) + bytes_in(value)
        with self._lock:
            self._bytes += size - self._entries.pop(key, (None, 0))[1]
            self._entries[key] = value, size
            while self._bytes > MOST_BYTES and len(self._entries) > 2:
                self._bytes -= self._entries.popitem(last=False)[1][1]
        return value

    def keep(self, solution: Any, answers: dict[str, Any]) -> dict[Hashable, Any]:
        """Returns them as they can be `pinned`."""
        return {(key := _key(name, solution)): self._keep(key, value) for name, value in answers.items()}

    def of_many(
        self, name: str, function: Callable[[list[Any]], list[Any]], solutions: list[Any]
    ) -> list[Any]:
        """`function` gets each solution that is not known, once."""
        keys = [_key(name, solution) for solution in solutions]
        found = {key: self._recalled(key) for key in keys}
        if new := {key: x for key, x in zip(keys, solutions, strict=True) if found[key] is _UNKNOWN}:
            found |= zip(new, function(list(new.values())), strict=True)
        return [found[key] for key in keys]

    def around(
        self, name: str, function: Function, solution_of: Callable[[Any, Any], Any] | None
    ) -> Function:
        """`function(state, data)`, called only for a solution that is not known."""

        def remembering(state: Any, data: Any) -> Any:
            key = _key(name, solution_of(state, data) if solution_of else state)
            value = self._recalled(key)
            return self._keep(key, function(state, data)) if value is _UNKNOWN else value

        vars(remembering)["wraps"] = function
        return remembering
