"""A tour as a two-level list (Fredman, Johnson, McGeoch and Ostheimer 1995): a reversal costs O(sqrt n).

Cities are linked within segments that each carry a reversal bit. All of it lives in one array,
since each further one costs every compiled call seven arguments. Unsigned indices spare a test for sign.
"""

import numpy as np

from lsdsl.spaces.arrays import Array

# The header, then room for the parts that other modules keep, then segments and cities.
SIZE, FLIPPED, SEGMENT_COUNT, QUEUE_HEAD, QUEUE_LENGTH, LOGGED, MARKED_QUEUE, FOUND_FOR, FOUND_COUNT = range(
    9
)
FOUND, ADDED, LOG, SEGMENTS, CITIES = 16, 336, 560, 3632, 6192
MOST_SEGMENTS = 320
# A city has two links (the first leads to higher numbers in its segment), then these.
PARENT, NUMBER = 2, 3
# A segment begins with its reversal bit. Its ends are its cities with the lowest and the highest number.
RANK, ENDS, AT_RANK = 1, 2, 4
_MIDDLE_NUMBER = 2**30


def at(t: Array, index: int) -> int:
    return np.int64(t[np.uint64(index)])  # type: ignore[return-value]


def segment_of(t: Array, city: int) -> int:
    return at(t, CITIES + 4 * city + PARENT)


def _raw_step(t: Array, city: int, back: int) -> int:
    return at(t, CITIES + 4 * city + (at(t, segment_of(t, city)) ^ back))


def step(t: Array, city: int, back: int) -> int:
    """The next city, or with `back` = 1 the previous one."""
    return _raw_step(t, city, back ^ at(t, FLIPPED))


def _place(t: Array, city: int) -> int:
    segment = segment_of(t, city)
    return (at(t, segment + RANK) << 32) + (at(t, CITIES + 4 * city + NUMBER) ^ (at(t, segment) * 0xFFFFFFFF))


def between(t: Array, first: int, middle: int, last: int, back: int) -> bool:
    """Whether the way from `first` to `last`, ends included, meets `middle`."""
    a, b, c = _place(t, first), _place(t, middle), _place(t, last)
    if back != at(t, FLIPPED):
        a, c = c, a
    return int(a <= b) + int(b <= c) + int(c < a) >= 2


def arrange(t: Array, order: Array) -> None:
    n = at(t, SIZE)
    count = max(min(int(n**0.5), MOST_SEGMENTS), 1)
    t[SEGMENT_COUNT], t[FLIPPED] = count, 0
    for rank in range(count):
        low, high, segment = rank * n // count, (rank + 1) * n // count, SEGMENTS + 8 * rank
        t[segment], t[segment + RANK], t[segment + AT_RANK] = 0, rank, segment
        t[segment + ENDS], t[segment + ENDS + 1] = order[low], order[high - 1]
        for position in range(low, high):
            city = CITIES + 4 * np.int64(order[position])
            t[city], t[city + 1] = order[(position + 1) % n], order[position - 1]
            t[city + PARENT], t[city + NUMBER] = segment, _MIDDLE_NUMBER + position


def write_order(t: Array, order: Array) -> None:
    city = 0
    for position in range(len(order)):
        order[position] = city
        city = step(t, city, 0)


def _number(t: Array, city: int) -> int:
    return at(t, CITIES + 4 * city + NUMBER)


def _length(t: Array, segment: int) -> int:
    return _number(t, at(t, segment + ENDS + 1)) - _number(t, at(t, segment + ENDS)) + 1


def _is_inside(t: Array, first: int, last: int) -> bool:
    return segment_of(t, first) == segment_of(t, last) and _place(t, first) <= _place(t, last)


def _reverse_inside(t: Array, low: int, high: int) -> None:
    segment = segment_of(t, low)
    turned = at(t, segment)
    if turned:
        low, high = high, low
    before, after = at(t, CITIES + 4 * low + 1), at(t, CITIES + 4 * high)
    city = low
    for number in range(_number(t, high), _number(t, low) - 1, -1):
        cell = CITIES + 4 * city
        city = at(t, cell)
        t[cell], t[cell + 1], t[cell + NUMBER] = t[cell + 1], city, number
    t[CITIES + 4 * high + 1], t[CITIES + 4 * low] = before, after
    t[CITIES + 4 * before + (at(t, segment_of(t, before)) ^ turned)] = high
    t[CITIES + 4 * after + (at(t, segment_of(t, after)) ^ turned ^ 1)] = low
    if at(t, segment + ENDS) == low:
        t[segment + ENDS] = high
    if at(t, segment + ENDS + 1) == high:
        t[segment + ENDS + 1] = low


def _renumber(t: Array, segment: int) -> None:
    city = at(t, segment + ENDS)
    for offset in range(_length(t, segment)):
        t[CITIES + 4 * city + NUMBER] = _MIDDLE_NUMBER + offset
        city = at(t, CITIES + 4 * city)


def _split_before(t: Array, city: int) -> None:
    """Make `city` the first of a segment, by handing one part of its own to the adjoining one."""
    segment = segment_of(t, city)
    turned = at(t, segment)
    first, last = at(t, segment + ENDS + turned), at(t, segment + ENDS + 1 - turned)
    if city == first:
        return
    head, tail = abs(_number(t, city) - _number(t, first)), abs(_number(t, last) - _number(t, city)) + 1
    previous, following = _raw_step(t, first, 1), _raw_step(t, last, 0)
    # Counting the receiver's length keeps the segments about equal.
    if 2 * head + _length(t, segment_of(t, previous)) < 2 * tail + _length(t, segment_of(t, following)):
        city, count, edge, back = first, head, previous, 1
    else:
        city, count, edge, back = last, tail, following, 0
    receiver = segment_of(t, edge)
    outward, inward = turned ^ back, at(t, receiver) ^ back ^ 1
    number = _number(t, edge)
    for _ in range(count):
        cell = CITIES + 4 * city
        outer, edge, city = edge, city, at(t, cell + (outward ^ 1))
        number += 1 - 2 * inward
        t[cell + inward], t[cell + (inward ^ 1)] = city, outer
        t[cell + PARENT], t[cell + NUMBER] = receiver, number
    t[receiver + ENDS + (inward ^ 1)] = edge
    t[segment + ENDS + (outward ^ 1)] = city
    if abs(number - _MIDDLE_NUMBER) > _MIDDLE_NUMBER // 2:
        _renumber(t, receiver)


def _reverse_segments(t: Array, a: int, b: int, c: int, d: int) -> None:
    total = at(t, SEGMENT_COUNT)
    low, high = at(t, segment_of(t, b) + RANK), at(t, segment_of(t, c) + RANK)
    count = high - low + 1 if low <= high else high - low + 1 + total
    t[CITIES + 4 * a + at(t, segment_of(t, a))] = c
    t[CITIES + 4 * c + at(t, segment_of(t, c))] = a
    t[CITIES + 4 * d + (at(t, segment_of(t, d)) ^ 1)] = b
    t[CITIES + 4 * b + (at(t, segment_of(t, b)) ^ 1)] = d
    if 2 * count > total:  # reversing the rest, and then the direction of travel, comes to the same
        low, high, count = at(t, segment_of(t, d) + RANK), at(t, segment_of(t, a) + RANK), total - count
        t[FLIPPED] ^= 1
    for _ in range((count + 1) // 2):
        one, other = at(t, SEGMENTS + 8 * low + AT_RANK), at(t, SEGMENTS + 8 * high + AT_RANK)
        t[one], t[other] = at(t, one) ^ 1, at(t, other) ^ 1
        t[one + RANK], t[other + RANK] = high, low
        t[SEGMENTS + 8 * low + AT_RANK], t[SEGMENTS + 8 * high + AT_RANK] = other, one
        low = low + 1 if low + 1 < total else 0
        high = high - 1 if high else total - 1


def flip(t: Array, b: int, c: int) -> None:
    """Reverse the path from `b` forward to `c`."""
    if at(t, FLIPPED):
        b, c = c, b
    a, d = _raw_step(t, b, 1), _raw_step(t, c, 0)
    if d == b:
        t[FLIPPED] ^= 1
        return
    for cut in range(2):
        inside = _is_inside(t, b, c)
        if inside or _is_inside(t, d, a):
            _reverse_inside(t, b if inside else d, c if inside else a)
            t[FLIPPED] ^= not inside
            return
        _split_before(t, d if cut else b)
    _reverse_segments(t, a, b, c, d)
