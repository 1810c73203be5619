"""What a tour remembers of its changes: the cities that they touched, and a log to undo them."""

from typing import Any

from lsdsl.problems.tsp.tour import (
    CITIES,
    FOUND,
    FOUND_COUNT,
    FOUND_FOR,
    LOG,
    LOGGED,
    MARKED_QUEUE,
    QUEUE_HEAD,
    QUEUE_LENGTH,
    SEGMENTS,
    SIZE,
    arrange,
    at,
    flip,
    step,
    write_order,
)
from lsdsl.spaces.arrays import Array

# After the cities come four rows of n: the queue, who is in it, and the queue and the tour at the mark.
_QUEUE, _IS_QUEUED, _QUEUE_AT_MARK, _TOUR_AT_MARK = range(4, 8)
_LOG_SIZE = SEGMENTS - LOG
# Values of LOGGED beyond the log's size.
UNMARKED, _SPILLED = _LOG_SIZE + 1, _LOG_SIZE + 2


def storage_size(n: int) -> int:
    return CITIES + 8 * n


def _row(t: Array, row: int) -> int:
    return CITIES + row * at(t, SIZE)


def _queued(t: Array, place: int) -> int:
    place += at(t, QUEUE_HEAD)
    return _row(t, _QUEUE) + (place if place < at(t, SIZE) else place - at(t, SIZE))


def touch(t: Array, city: int) -> None:
    if not t[_row(t, _IS_QUEUED) + city]:
        t[_row(t, _IS_QUEUED) + city] = 1
        t[_queued(t, at(t, QUEUE_LENGTH))] = city
        t[QUEUE_LENGTH] += 1


def next_touched(t: Array, data: Any) -> int:
    if not t[QUEUE_LENGTH]:
        return -1
    city = at(t, _queued(t, 0))
    t[_row(t, _IS_QUEUED) + city] = 0
    t[QUEUE_HEAD] = _queued(t, 1) - _row(t, _QUEUE)
    t[QUEUE_LENGTH] -= 1
    return city


def undo_flips(t: Array, first: int, end: int) -> None:
    for entry in range(end - 2, first - 2, -2):
        flip(t, at(t, entry + 1), at(t, entry))


def _spill(t: Array) -> None:
    """The log cannot go on, so the marked tour is written out instead."""
    undo_flips(t, LOG, LOG + at(t, LOGGED))
    write_order(t, t[_row(t, _TOUR_AT_MARK) :])
    for entry in range(LOG, LOG + at(t, LOGGED), 2):
        flip(t, at(t, entry), at(t, entry + 1))
    t[LOGGED] = _SPILLED


def commit_flip(t: Array, first: int, last: int) -> None:
    """Every applied move is made of these."""
    if t[LOGGED] == _LOG_SIZE:
        _spill(t)
    if t[LOGGED] < _LOG_SIZE:
        t[LOG + at(t, LOGGED)], t[LOG + at(t, LOGGED) + 1] = first, last
        t[LOGGED] += 2
    for city in (step(t, first, 1), first, last, step(t, last, 0)):
        touch(t, city)
    t[FOUND_FOR] = 0
    flip(t, first, last)


def commit_found(t: Array) -> None:
    """Make the reversals that a search has left in the scratch space."""
    for entry in range(FOUND, FOUND + at(t, FOUND_COUNT), 2):
        commit_flip(t, at(t, entry), at(t, entry + 1))


def rearrange(t: Array, order: Array, moved: Array) -> None:
    if t[LOGGED] <= _LOG_SIZE:
        _spill(t)
    t[FOUND_FOR] = 0
    arrange(t, order)
    for city in moved:
        touch(t, city)


def mark(t: Array, data: Any) -> None:
    t[LOGGED], t[MARKED_QUEUE] = 0, t[QUEUE_LENGTH]
    for place in range(at(t, QUEUE_LENGTH)):
        t[_row(t, _QUEUE_AT_MARK) + place] = t[_queued(t, place)]


def rollback(t: Array, data: Any) -> None:
    if t[LOGGED] == _SPILLED:
        arrange(t, t[_row(t, _TOUR_AT_MARK) :])
    else:
        undo_flips(t, LOG, LOG + at(t, LOGGED))
    t[LOGGED], t[FOUND_FOR] = 0, 0
    while t[QUEUE_LENGTH]:
        next_touched(t, None)
    for place in range(at(t, MARKED_QUEUE)):
        touch(t, at(t, _row(t, _QUEUE_AT_MARK) + place))


def start_tour(t: Array, order: Array) -> None:
    t[SIZE], t[LOGGED] = len(order), UNMARKED
    arrange(t, order)
    for city in order:
        touch(t, city)


def inherit(child: Array, parent: Array) -> None:
    """Leave in the queue only the cities at which the child differs from a settled parent."""
    if parent[QUEUE_LENGTH]:
        return
    for place in range(at(child, QUEUE_LENGTH)):
        city = next_touched(child, None)
        a, b, c, d = step(child, city, 0), step(child, city, 1), step(parent, city, 0), step(parent, city, 1)
        # An empty queue would ask for a scan of every city.
        if min(a, b) != min(c, d) or max(a, b) != max(c, d) or place == 0:
            touch(child, city)
