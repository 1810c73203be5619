"""Random numbers that are the same in Python and in compiled code.

The generator is SplitMix64, whose state is a counter. Python draws from it in blocks, a kernel
one number at a time, and they hand over by passing the counter.
"""

from collections.abc import MutableSequence, Sequence
from functools import cache
from math import cos, log, pi, sqrt, trunc
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from lsdsl.base.marks import compiled_as, in_line, known_to_numba
from lsdsl.base.ordering import rising_order
from lsdsl.base.primitives import new

T = TypeVar("T")

STRIDE = 0x9E3779B97F4A7C15
FIRST_MIX = 0xBF58476D1CE4E5B9
SECOND_MIX = 0x94D049BB133111EB
_TOSSES = 2**17
_MASK = 2**64 - 1
_SMALLEST_BLOCK, _LARGEST_BLOCK = 16, 4096
# Descending, because a block is used from its end.
_OFFSETS = np.arange(_LARGEST_BLOCK, 0, -1, dtype=np.uint64) * np.uint64(STRIDE)
# numpy's search for overrides takes longer than the operation.
_put = getattr(np.putmask, "__wrapped__", np.putmask)


def scramble(z: Any) -> Any:
    z = (z ^ (z >> np.uint64(30))) * np.uint64(FIRST_MIX)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(SECOND_MIX)
    return z ^ (z >> np.uint64(31))


def _uniform(counters: NDArray[Any]) -> NDArray[np.float64]:
    return (scramble(counters) >> np.uint64(11)) * 2.0**-53


def standard_normal(one: float, other: float) -> float:
    """From two uniform numbers (Box and Muller)."""
    return sqrt(-2 * log(1 - one)) * cos(2 * pi * other)


class Random:
    """A seeded source of random numbers. Compiled functions can call its methods too."""

    __slots__ = ("_block", "_counter", "_next_size")

    def __init__(self, seed: int) -> None:
        self._block: list[float] = []
        self._seek(int(scramble(np.array([seed % _MASK], dtype=np.uint64))[0]))

    def random(self) -> float:
        """A float in [0, 1)."""
        return (self._block or self._refill()).pop()

    def integers(self, n: int) -> int:
        """An integer from 0 to n - 1."""
        return trunc((self._block or self._refill()).pop() * n)

    def normal(self, loc: float = 0.0, scale: float = 1.0) -> float:
        """A float from the normal distribution with this mean and standard deviation."""
        return loc + scale * standard_normal(self.random(), self.random())

    def choice(self, items: Sequence[T]) -> T:
        """One of `items`."""
        return items[self.integers(len(items))]

    def shuffle(self, items: MutableSequence[Any] | NDArray[Any]) -> None:
        """Put `items` in a random order, in place."""
        for last in range(len(items) - 1, 0, -1):
            other = self.integers(last + 1)
            items[last], items[other] = items[other], items[last]

    def floats(self, n: int) -> NDArray[np.float64]:
        """An array of n floats in [0, 1)."""
        counter = self._tell()
        self._seek(counter + int(n) * STRIDE)
        return _uniform(np.arange(1, n + 1, dtype=np.uint64) * np.uint64(STRIDE) + np.uint64(counter))

    def permutation(self, n: int) -> NDArray[np.int64]:
        """The numbers 0 to n - 1 in a random order."""
        return rising_order(self.floats(n))

    def _tell(self) -> int:
        return (self._counter - len(self._block) * STRIDE) & _MASK

    def _seek(self, counter: int) -> None:
        self._block, self._counter, self._next_size = [], counter & _MASK, _SMALLEST_BLOCK

    def _refill(self) -> list[float]:
        size = self._next_size
        self._block = _uniform(_OFFSETS[-size:] + np.uint64(self._counter)).tolist()
        self._counter = (self._counter + size * STRIDE) & _MASK
        self._next_size = min(4 * size, _LARGEST_BLOCK)
        return self._block


class CompiledRandom:
    """The same methods, of a record that holds only the counter."""

    counter: Any

    def random(self) -> float:
        return random_bits(self) * 2.0**-53  # type: ignore[arg-type]

    def integers(self, n: int) -> int:
        return int(self.random() * n)

    def normal(self, loc: float = 0.0, scale: float = 1.0) -> float:
        return loc + scale * standard_normal(self.random(), self.random())

    def choice(self, items: Sequence[T]) -> T:
        if len(items) == 0:
            raise IndexError("there is nothing to choose from")
        return items[self.integers(len(items))]

    def shuffle(self, items: Any) -> None:
        for last in range(len(items) - 1, 0, -1):
            other = self.integers(last + 1)
            items[last], items[other] = items[other], items[last]

    def floats(self, n: int) -> NDArray[np.float64]:
        found = np.empty(n, np.float64)
        for index in range(n):
            found[index] = self.random()
        return found

    def permutation(self, n: int) -> NDArray[np.int64]:
        return rising_order(self.floats(n))


def _next_bits(rng: CompiledRandom) -> Any:
    rng.counter += np.uint64(STRIDE)
    return np.int64(scramble(rng.counter) >> np.uint64(11))


def _set_counter(rng: CompiledRandom, counter: int) -> None:
    rng.counter = counter


@known_to_numba
@compiled_as(_next_bits)
def random_bits(rng: Random) -> int:
    """The 53 bits of the next `random()`."""
    return int(rng.random() * 2**53)


@compiled_as(lambda rng: np.int64(rng.counter))
def position(rng: Random) -> int:
    return rng._tell()


@compiled_as(_set_counter)
def seek(rng: Random, counter: int) -> None:
    rng._seek(counter)


@compiled_as(lambda counter: new(CompiledRandom, counter=np.uint64(counter)))
def stream(counter: int) -> Random:
    """The numbers that follow a position."""
    rng = Random.__new__(Random)
    rng._seek(counter)
    return rng


def split(rng: Random, count: int) -> list[Random]:
    """Independent streams, whose first blocks are drawn in one array operation."""
    seeds = scramble(np.arange(count, dtype=np.uint64) + np.uint64(rng.integers(2**53)))
    counters = seeds[:, None] + _OFFSETS[-_SMALLEST_BLOCK:]
    streams = []
    for counter, block in zip(counters[:, 0].tolist(), _uniform(counters).tolist(), strict=True):
        new = Random.__new__(Random)
        new._counter, new._block, new._next_size = counter, block, 4 * _SMALLEST_BLOCK
        streams.append(new)
    return streams


def split_position(base: int, index: int) -> int:
    """In compiled code, where a stream of `split` begins, if that drew `base`."""
    return np.int64(scramble(np.uint64(base + index)))  # type: ignore[return-value]


def _blend_by_words(target: NDArray[Any], source: NDArray[Any], rng: Random) -> None:
    n = len(target)
    if n > _TOSSES // 16:
        for place in range(n):
            target[place] = source[place] if rng.random() < 0.5 else target[place]
        return
    first = rng.integers(_TOSSES - n)
    for low in range(0, n, 64):
        index, shift = np.uint64((first + low) >> 6), np.uint64(first & 63)
        word = (
            scramble(index) >> shift | scramble(index + np.uint64(1)) << np.uint64(1) << np.uint64(63) - shift
        )
        for toss in range(min(64, n - low)):
            at, mask = np.uint64(low + toss), -(np.int64(word) >> toss & 1)
            target[at] ^= (target[at] ^ source[at]) & mask


@compiled_as(_blend_by_words)
def blend(target: NDArray[Any], source: NDArray[Any], rng: Random) -> None:
    """Copy each whole number or not, by a stretch of a fixed row of tosses: that is faster than n draws."""
    n = len(target)
    if n > _TOSSES // 16:
        _put(target, rng.floats(n) < 0.5, source)
    else:
        first = rng.integers(_TOSSES - n)
        _put(target, _tosses()[first : first + n], source)


@cache
def _tosses() -> NDArray[np.bool_]:
    words = scramble(np.arange(_TOSSES // 64, dtype=np.uint64)).astype("<u8")
    return np.unpackbits(words.view(np.uint8), bitorder="little").view(np.bool_)


@in_line
def roulette(weights: Sequence[float], rng: Random) -> int:
    """An index, with chances in proportion to the weights."""
    total, chosen = 0.0, 0
    for weight in weights:
        total += weight
    left = rng.random() * total
    while chosen < len(weights) - 1 and left >= weights[chosen]:
        left, chosen = left - weights[chosen], chosen + 1
    return chosen


def next_seed(seed: int) -> int:
    """A step of a 31-bit generator, for a move that unfolds many choices from one drawn number."""
    return (seed * 48271) % 2147483647
