"""What Python and numpy do with loops, in the Python that compiles. Only the back end's rules call these."""

from math import copysign, fmod
from typing import Any

import numpy as np

from lsdsl.base.marks import in_line
from lsdsl.base.primitives import (
    address_of,
    call_c,
    dtype_of,
    example_of,
    is_contiguous,
    new_list,
    resize,
    unsupported,
)

# numpy adds floats in eight lanes, and halves a vector that is longer than this.
_BLOCK = 128


def float_divmod(one: float, other: float) -> tuple[float, float]:
    rest = fmod(one, other)
    quotient = (one - rest) / other
    if rest == 0:
        rest = copysign(0.0, other)
    elif (rest < 0) != (other < 0):
        rest, quotient = rest + other, quotient - 1
    if quotient == 0 or other == 0:
        return one / other if other == 0 else copysign(0.0, one / other), rest
    whole = np.floor(quotient)
    return whole + (quotient - whole > 0.5), rest


def rounding_error(one: float, other: float) -> float:
    """Of their sum, as Neumaier finds it."""
    total = one + other
    return (one - total) + other if abs(one) >= abs(other) else (other - total) + one


def power(base: int, exponent: int) -> int:
    result = 1
    while exponent > 0:
        result, base, exponent = result * base if exponent & 1 else result, base * base, exponent >> 1
    return result


def _end(end: int, length: int, lowest: int) -> int:
    return max(end + length, lowest) if end < 0 else min(end, length + lowest)


def stretch(start: Any, stop: Any, step: Any, length: int) -> tuple[int, int]:
    """The first place of a slice, and how many it takes."""
    if step is None or step > 0:
        first = 0 if start is None else _end(start, length, 0)
        span = max((length if stop is None else _end(stop, length, 0)) - first, 0)
        return first, span if step is None else -(-span // step)
    if step == 0:
        raise ValueError("slice step cannot be zero")
    first = length - 1 if start is None else _end(start, length, -1)
    return first, -(max(first - (-1 if stop is None else _end(stop, length, -1)), 0) // step)


def fill(array: Any, value: Any) -> None:
    if not isinstance(value, int) and not isinstance(value, float):
        unsupported("it fills an array with what is no number")
    items = array.flat if is_contiguous(array) else array
    for place in range(len(items)):
        items[place] = value


def copy_into(target: Any, source: Any) -> None:
    """As `target[...] = source`, which is right even where the two overlap."""
    if target.ndim != source.ndim:
        unsupported("it broadcasts an array to more axes")
    are_alike = target.shape == source.shape and target.dtype == source.dtype
    if are_alike and is_contiguous(target) and is_contiguous(source):
        call_c("memmove", address_of(target), address_of(source), target.size * target.itemsize)
    elif target.dtype == source.dtype:
        _copy_apart(own := np.empty(source.shape, source.dtype), source)
        _copy_apart(target, own)
    else:
        _copy_apart(target, source)


def _copy_apart(target: Any, source: Any) -> None:
    step = int(len(source) == len(target))
    if not step and len(source) != 1:
        raise ValueError("could not broadcast input array into the shape of the target")
    for place in range(len(target)):
        if target.ndim == 1:
            target[place] = source[place * step]
        else:
            _copy_apart(target[place], source[place * step])


def counting(first: int, end: int, dtype: Any) -> Any:
    found = np.empty(max(end - first, 0), dtype)
    for place in range(len(found)):
        found[place] = first + place
    return found


def array_of(items: Any, dtype: Any) -> Any:
    found = np.empty(len(items), dtype)
    for place in range(len(items)):
        found[place] = items[place]
    return found


def gathered(array: Any, index: Any) -> Any:
    """`array[index]`, by a vector of places or of truths."""
    if array.ndim == 2:
        return gathered_along(array, index, 0)
    if array.ndim != 1 or index.ndim != 1 or isinstance(example_of(index), float):
        unsupported("it indexes by an array in a way that compiled code lacks")
    is_mask = isinstance(example_of(index), bool)
    if is_mask and len(index) != len(array):
        raise IndexError("boolean index did not match indexed array")
    found, count = np.empty(len(index), array.dtype), 0
    for turn in range(len(index)):
        place = turn if is_mask else int(index[turn])
        if not -len(array) <= place < len(array):
            raise IndexError("index is out of bounds")
        found[count], count = array[place], count + (not is_mask or index[turn] != 0)
    return found[:count]


def gathered_along(table: Any, index: Any, axis: int) -> Any:
    """`table[index]` or `table[:, index]`, by a vector of places."""
    if (
        table.ndim != 2
        or index.ndim != 1
        or isinstance(example_of(index), float)
        or isinstance(example_of(index), bool)
    ):
        unsupported("it indexes by an array in a way that compiled code lacks")
    places = np.empty(len(index), np.uint64)
    for turn in range(len(index)):
        if not -table.shape[axis] <= index[turn] < table.shape[axis]:
            raise IndexError("index is out of bounds")
        places[turn] = index[turn] + table.shape[axis] if index[turn] < 0 else index[turn]
    found = np.empty((table.shape[0], len(places)) if axis else (len(places), table.shape[1]), table.dtype)
    for row in range(found.shape[0]):
        source, target = table[row if axis else places[row]], found[row]
        for column in range(len(target)):
            target[column] = source[places[column]] if axis else source[column]
    return found


def accumulated(operation: Any, values: Any) -> Any:
    """`operation.accumulate(values)`, of a vector of 64-bit numbers."""
    if not isinstance(values, np.ndarray) or values.ndim != 1 or values.itemsize != 8:
        unsupported("it accumulates in a way that compiled code lacks")
    found, so_far = np.empty(len(values), values.dtype), values[0] if len(values) else example_of(values)
    for place in range(len(values)):
        found[place] = so_far = operation(so_far, values[place]) if place else so_far
    return found


def mapped(operation: Any, array: Any) -> Any:
    found = np.empty(len(array), dtype_of(operation(example_of(array))))
    for place in range(len(array)):
        found[place] = operation(array[place])
    return found


def _length(value: Any) -> int:
    return len(value) if isinstance(value, np.ndarray) else 1


def _element(value: Any, place: int) -> Any:
    return value[np.uint64(place)] if isinstance(value, np.ndarray) else value


def combined(operation: Any, one: Any, other: Any) -> Any:
    count = _length(other) if _length(one) == 1 else _length(one)
    if _length(other) != count and _length(other) != 1:
        raise ValueError("operands could not be broadcast together")
    found = np.empty(count, dtype_of(operation(example_of(one), example_of(other))))
    if not (isinstance(one, np.ndarray) and isinstance(other, np.ndarray)) or len(one) == len(other):
        for place in range(count):
            found[place] = operation(_element(one, place), _element(other, place))
    else:
        for place in range(count):
            found[place] = operation(_element(one, place % len(one)), _element(other, place % len(other)))
    return found


def _sum_of_a_block(values: Any) -> float:
    total, whole = 0.0, len(values) & ~7
    if whole:
        a = b = c = d = e = f = g = h = 0.0
        for k in range(0, whole, 8):
            a, b, c, d = a + values[k], b + values[k + 1], c + values[k + 2], d + values[k + 3]
            e, f, g, h = e + values[k + 4], f + values[k + 5], g + values[k + 6], h + values[k + 7]
        total = ((a + b) + (c + d)) + ((e + f) + (g + h))
    for k in range(whole, len(values)):
        total += values[k]
    return total


def _pairwise(values: Any) -> float:
    """In numpy's order. `waiting` has the ends of the second halves, with the sums of the first."""
    if len(values) <= _BLOCK:
        return _sum_of_a_block(values)
    waiting, low, high = [(0, 0.0, False)][:0], 0, len(values)
    while True:
        while high - low > _BLOCK:
            waiting.append((high, 0.0, False))
            high = low + ((high - low) // 2 & ~7)
        total = _sum_of_a_block(values[low:high])
        while len(waiting) and waiting[-1][2]:
            total = waiting.pop()[1] + total
        if not len(waiting):
            return total
        low, high, waiting[-1] = high, waiting[-1][0], (waiting[-1][0], total, True)


def _sum(values: Any) -> Any:
    if isinstance(example_of(values), float):
        return _pairwise(values)
    total = 0
    for value in values:
        total += value
    return total


def _mean(values: Any) -> float:
    return _pairwise(values) / len(values)


def _place_of_extreme(values: Any, is_highest: bool) -> int:
    """The first NaN wins."""
    if not len(values):
        raise ValueError("zero-size array to a reduction that has no identity")
    found, record = 0, values[0]
    for place in range(len(values)):
        value = values[place]
        if value != value:
            return place
        if value > record if is_highest else value < record:
            found, record = place, value
    return found


def _argmin(values: Any) -> int:
    return _place_of_extreme(values, False)


def _argmax(values: Any) -> int:
    return _place_of_extreme(values, True)


def _further(one: Any, other: Any, is_highest: bool) -> Any:
    return max(one, other) if is_highest else min(one, other)


@in_line
def _extreme(values: Any, is_highest: bool) -> Any:
    """Whole numbers have no NaN to look out for, and so can be taken four at once."""
    if isinstance(example_of(values), float) or len(values) < 4:
        return values[_place_of_extreme(values, is_highest)]
    a, b, c, d = values[-4], values[-3], values[-2], values[-1]
    for k in range(len(values) >> 2):
        a, b = (
            _further(a, values[np.uint64(4 * k)], is_highest),
            _further(b, values[np.uint64(4 * k + 1)], is_highest),
        )
        c, d = (
            _further(c, values[np.uint64(4 * k + 2)], is_highest),
            _further(d, values[np.uint64(4 * k + 3)], is_highest),
        )
    return _further(_further(a, b, is_highest), _further(c, d, is_highest), is_highest)


def _min(values: Any) -> Any:
    return _extreme(values, False)


def _max(values: Any) -> Any:
    return _extreme(values, True)


def _any(values: Any) -> bool:
    return any(values)


def _all(values: Any) -> bool:
    return all(values)


REDUCTIONS = {f.__name__[1:]: f for f in (_sum, _mean, _argmin, _argmax, _min, _max, _any, _all)}


def part_of(items: Any, first: int, count: int, step: int) -> Any:
    found = new_list(items, count)
    for place in range(count):
        found[place] = items[first + place * step]
    return found


def extend(items: Any, more: Any) -> None:
    first, count = len(items), len(more)
    resize(items, first + count)
    for place in range(count):
        items[first + place] = more[place]


def concatenated(one: Any, other: Any) -> Any:
    found = new_list(one, len(one) + len(other))
    resize(found, 0)
    extend(found, one)
    extend(found, other)
    return found


def repeated(items: Any, times: int) -> Any:
    found = new_list(items, len(items) * min(max(times, 0), 2**41))
    for place in range(len(found)):
        found[place] = items[place] if place < len(items) else found[place - len(items)]
    return found


def insert(items: Any, place: int, item: Any) -> None:
    place = _end(place, len(items), 0)
    resize(items, len(items) + 1)
    for later in range(len(items) - 1, place, -1):
        items[later] = items[later - 1]
    items[place] = item


def pop(items: Any, place: int = -1) -> Any:
    if not -len(items) <= place < len(items):
        raise IndexError("pop index out of range")
    item = items[place]
    for later in range(place % len(items) + 1, len(items)):
        items[later - 1] = items[later]
    resize(items, len(items) - 1)
    return item


def remove(items: Any, item: Any) -> None:
    pop(items, index(items, item))


def clear(items: Any) -> None:
    resize(items, 0)


def reverse(items: Any) -> None:
    for place in range(len(items) // 2):
        items[place], items[-1 - place] = items[-1 - place], items[place]


def sort(items: Any, reverse: bool) -> None:
    if reverse:  # equal items keep their order
        items.reverse()
    for place, item in enumerate(sorted(items)):
        items[place] = item
    if reverse:
        items.reverse()


def index(items: Any, item: Any) -> int:
    for place in range(len(items)):
        if items[place] == item:
            return place
    raise ValueError("the item is not in the sequence")


def count(items: Any, item: Any) -> int:
    return sum(other == item for other in items)


@in_line
def is_in(item: Any, items: Any) -> bool:
    if isinstance(items, tuple) and len(items) == 2:
        return bool(items[0] == item or items[1] == item)
    for other in items.flat if isinstance(items, np.ndarray) else items:
        if other == item:
            return True
    return False


def is_not_in(item: Any, items: Any) -> bool:
    return not is_in(item, items)


def are_equal(one: Any, other: Any) -> bool:
    return len(one) == len(other) and all(one[place] == other[place] for place in range(len(one)))
