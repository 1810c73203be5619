"""Python's values as the words that compiled code reads, and its results as Python's values."""

import ctypes
from array import array
from collections.abc import Iterable, Iterator
from functools import cache, lru_cache
from types import SimpleNamespace
from typing import Any

import numpy as np

from lsdsl.base.primitives import bits_of, float_of
from lsdsl.base.rng import CompiledRandom, Random, position, seek
from lsdsl.base.values import address_of
from lsdsl.compiler.containers import Lookup, Ragged
from lsdsl.compiler.front.writer import AnyLength
from lsdsl.compiler.machine import types
from lsdsl.compiler.machine.types import (
    BOOL,
    FLOAT,
    INT,
    LIST,
    MIXED,
    NONE,
    NUMBERS,
    TUPLE,
    UNSIGNED,
    Array,
    Constant,
    Kind,
    Optional,
    Record,
    Sequence,
    Tuple,
    Type,
)

RANDOM = Record(Kind.of(CompiledRandom, ["counter"]), [UNSIGNED])
_WORD = 2**64 - 1


def signed(word: int) -> int:
    return word - (word >> 63 << 64)


def words_at(address: int, count: int) -> list[int]:
    return memoryview(ctypes.string_at(address, 8 * count)).cast("q").tolist()


@cache
def _array_type(dtype: np.dtype[Any], ndim: int, is_contiguous: bool, is_writable: bool) -> Array | None:
    return Array(dtype, ndim, is_contiguous, is_writable) if ndim and types.has_elements(dtype) else None


@lru_cache(maxsize=4096)
def _tuple_type(kind: Any, items: tuple[Type, ...]) -> Tuple:
    return Tuple(items, Kind.of(kind) if hasattr(kind, "_fields") else None)


def are_alike(one: Any, other: Any) -> bool:
    """Whether they are packed alike."""
    if type(one) is not type(other):
        return False
    if isinstance(one, np.ndarray):
        return bool(one.__array_interface__ == other.__array_interface__)
    if isinstance(one, list | tuple):
        return len(one) == len(other) and all(map(are_alike, one, other))
    return repr(one) == repr(other)


class Packed:
    """Values one after the other. It keeps alive all that their words refer to.

    Compiled code can change its `lists` and `streams`, so a call ends with `take_back`.
    """

    def __init__(self, values: Iterable[Any] = (), form: str = LIST) -> None:
        self.words, self.form = array("q"), form
        self.kept: list[Any] = []
        self.lists: list[tuple[list[Any], Sequence, array[int], bytes]] = []
        self.streams: list[tuple[Random, array[int]]] = []
        self.values = list(values)
        self.types = tuple([self._add(value, self.words) for value in self.values])

    @staticmethod
    def record(kind: Record, fields: Any) -> "Packed":
        """`fields` is a buffer of its words, which compiled code then changes in place."""
        packed = Packed()
        packed.types, packed.words, packed.kept = (kind,), array("q", [address_of(fields)]), [fields]
        return packed

    def _boxed(self, words: "array[int]") -> int:
        self.kept.append(words)
        return words.buffer_info()[0]

    def _add(self, value: Any, words: "array[int]") -> Type:
        kind: Any = type(value)
        if kind is int and -(2**63) <= value < 2**63:
            words.append(value)
            return INT
        if kind is Packed:
            self.kept.append(value)
            words += value.words
            return value.types[0]
        if kind is tuple or (isinstance(value, tuple) and kind not in (AnyLength, Lookup, Ragged)):
            parts = array("q")
            made = _tuple_type(kind, tuple([self._add(part, parts) for part in value]))
            words.extend([self._boxed(parts)] if made.is_boxed else parts)
            return made
        if kind is np.ndarray and (flags := value.flags).aligned:
            if found := _array_type(value.dtype, value.ndim, flags.c_contiguous, flags.writeable):
                self.kept.append(value)
                words.extend(
                    (address_of(value), *value.shape, *(() if found.is_contiguous else value.strides))
                )
                return found
        if kind is Random:
            self.streams.append((value, counter := array("q", [signed(position(value))])))
            words.append(self._boxed(counter))
            return RANDOM
        if value is None:
            return NONE
        if isinstance(value, bool | np.bool_ | np.integer) or (
            isinstance(value, int) and -(2**63) <= value < 2**63
        ):
            words.append(signed(int(value)) if kind is np.uint64 else int(value))
            return BOOL if kind in (bool, np.bool_) else UNSIGNED if kind is np.uint64 else INT
        if isinstance(value, float | np.float32):
            words.append(bits_of(float(value)))
            return FLOAT
        if kind in (list, AnyLength) and (sequence := self._sequence(value, words)):
            return sequence
        from lsdsl.compiler.bridge.opaque import Held

        self.kept.append(held := Held(value))
        words.append(held.address)
        return held.type

    def _sequence(self, value: Any, words: "array[int]") -> Type | None:
        block = array("q", [len(value), 0, 0])
        kinds = {self._add(item, block) for item in value}
        if len(kinds) > 1 and kinds <= NUMBERS:
            is_whole = not kinds & {FLOAT}
            if not is_whole and any(float(item) != item for item in value if item == item):
                return None
            rows = (
                [int(v)] if is_whole else [bits_of(float(v)), not isinstance(v, float | np.floating)]
                for v in value
            )
            block[3:], kinds = (
                array("q", [word for row in rows for word in row]),
                {INT if is_whole else MIXED},
            )
        if len(kinds) > 1:
            return None
        kind = Sequence(kinds.pop() if kinds else None, TUPLE if type(value) is AnyLength else self.form)
        words.append(address := self._boxed(block))
        block[1], block[2] = len(block) - 3, address + 24
        if kind.form == LIST:
            self.lists.append((value, kind, block, block.tobytes()))
        return kind

    def hand_over(self) -> None:
        """Python may have drawn numbers since the last call."""
        for rng, counter in self.streams:
            counter[0] = signed(position(rng))

    def take_back(self) -> None:
        for rng, counter in self.streams:
            seek(rng, counter[0])
        for value, kind, block, before in self.lists:
            if block.tobytes() != before:
                value[:] = unpacked(kind, iter([block.buffer_info()[0]]))


def unpacked(kind: Type, words: Iterator[int]) -> Any:
    """Arrays are copies, since compiled code's memory does not last."""
    if kind is INT:
        return next(words)
    if kind in NUMBERS:
        word = next(words)
        if kind == MIXED:
            return int(float_of(word)) if next(words) else float_of(word)
        return float_of(word) if kind == FLOAT else bool(word) if kind == BOOL else word & _WORD
    if isinstance(kind, Tuple):
        words = iter(words_at(next(words), len(kind.parts))) if kind.is_boxed else words
        parts = [unpacked(item, words) for item in kind.items]
        return kind.kind.python_class(*parts) if kind.kind else tuple(parts)
    if isinstance(kind, Array):
        address, *sizes = (next(words) for _ in kind.words)
        layout = {
            "shape": tuple(sizes[: kind.ndim]),
            "strides": tuple(sizes[kind.ndim :]) or None,
            "version": 3,
        }
        described = layout | {"data": (address, True), "typestr": kind.dtype.str}
        return np.array(SimpleNamespace(__array_interface__=described), order="C")
    if isinstance(kind, Sequence):
        length, _, first = words_at(next(words), 3)
        words = iter(words_at(first, length * len(kind.item.words) if kind.item else 0))
        items = [unpacked(kind.item, words) for _ in range(length) if kind.item]
        return tuple(items) if kind.form == TUPLE else items
    if isinstance(kind, Optional):
        is_present, *inner = (next(words) for _ in kind.words)
        return unpacked(kind.inner, iter(inner)) if is_present else None
    if kind == NONE or isinstance(kind, Constant):
        return getattr(kind, "value", None)
    raise TypeError(f"compiled code cannot hand {kind} to Python")
