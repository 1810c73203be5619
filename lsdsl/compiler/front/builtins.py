"""Python's ways to loop and to collect, in forms that can be inlined. They compute in their caller's mode."""

import bisect
import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from lsdsl.base.marks import inlined
from lsdsl.base.ordering import rising_order
from lsdsl.base.primitives import as_tuple, compensated, lost_in_sum

Key = Callable[[Any], Any] | None


def each_of(items: Sequence[Any]) -> Iterator[Any]:
    place = 0
    while place < len(items):
        place += 1
        yield items[place - 1]


def _range(start: int, stop: int | None = None, step: int = 1) -> Iterator[int]:
    # A shift by 0 refuses floats, as range does.
    number, end = 0 if stop is None else start >> 0, (start if stop is None else stop) >> 0
    if step == 0:
        raise ValueError("range() arg 3 must not be zero")
    while number < end if step > 0 else number > end:
        yield number
        number += step


def _enumerate(iterable: Iterable[Any], start: int = 0) -> Iterator[Any]:
    for item in iterable:
        yield start, item
        start += 1


def _zip(first: Sequence[Any], second: Sequence[Any], *, strict: bool = False) -> Iterator[Any]:
    place = 0
    while place < min(len(first), len(second)):
        place += 1
        yield first[place - 1], second[place - 1]
    if strict and len(first) != len(second):
        raise ValueError("the arguments of zip() differ in length")


def _reversed(items: Sequence[Any]) -> Iterator[Any]:
    place = len(items)
    while 0 < place <= len(items):
        place -= 1
        yield items[place]


# These loops end by themselves. A problem's function polls only as they begin, which can halve its time.
COUNTED = each_of, _range, _zip, _reversed


def reversed_range(start: int, stop: int | None = None, step: int = 1) -> Iterator[int]:
    first, end = 0 if stop is None else start, start if stop is None else stop
    return range(first + (end - first - (1 if step > 0 else -1)) // step * step, first - step, -step)  # type: ignore[return-value]


def _count(start: Any = 0, step: Any = 1) -> Iterator[Any]:
    while True:
        yield start
        start += step


def _repeat(item: Any, times: int | None = None) -> Iterator[Any]:
    for _ in itertools.count() if times is None else range(times):
        yield item


def _cycle(items: Sequence[Any]) -> Iterator[Any]:
    while len(items):
        yield from items


@inlined
def collected(iterable: Iterable[Any]) -> list[Any]:
    items = []
    for item in iterable:
        items.append(item)  # noqa: PERF402
    return items


def _tuple(iterable: Iterable[Any]) -> Any:
    return as_tuple(collected(iterable))


@inlined
def _extreme(iterable: Iterable[Any], key: Key, highest: bool) -> Any:
    is_empty = True
    for item in iterable:
        rank = item if key is None else key(item)
        if is_empty:
            is_empty, found, record = False, item, rank
        elif rank > record if highest else rank < record:
            found, record = item, rank
    if is_empty:
        raise ValueError("min() or max() of an empty sequence")
    return found


def _min(iterable: Iterable[Any], *, key: Key = None) -> Any:
    return _extreme(iterable, key, False)


def _max(iterable: Iterable[Any], *, key: Key = None) -> Any:
    return _extreme(iterable, key, True)


def _sum(iterable: Iterable[Any], start: Any = 0) -> Any:
    lost = 0.0
    for item in iterable:
        lost, start = lost + lost_in_sum(start, item), start + item
    return compensated(start, lost)


def _any(iterable: Iterable[Any]) -> bool:
    for item in iterable:
        if item:
            return True
    return False


def _all(iterable: Iterable[Any]) -> bool:
    return not any(not item for item in iterable)


def _sorted(iterable: Iterable[Any], *, key: Key = None, reverse: bool = False) -> list[Any]:
    items = list(iterable)
    ranks = [item if key is None else key(item) for item in items]
    return [items[place] for place in rising_order([-rank if reverse else rank for rank in ranks])]


def _bisect_right(items: Sequence[Any], item: Any) -> int:
    low, high = 0, len(items)
    while low < high:
        middle = (low + high) // 2
        low, high = (low, middle) if item < items[middle] else (middle + 1, high)
    return low


def _pow(base: Any, exp: Any) -> Any:
    return base**exp


def _clip(a: Any, a_min: Any, a_max: Any) -> Any:
    return np.minimum(np.maximum(a, a_min), a_max)


BUILTINS: dict[Any, Callable[..., Any]] = {
    range: _range,
    enumerate: _enumerate,
    zip: _zip,
    reversed: _reversed,
    itertools.count: _count,
    itertools.repeat: _repeat,
    itertools.cycle: _cycle,
    list: collected,
    tuple: _tuple,
    min: _min,
    max: _max,
    sum: _sum,
    any: _any,
    all: _all,
    sorted: _sorted,
    bisect.bisect_right: _bisect_right,
    pow: _pow,
    np.clip: _clip,
}
