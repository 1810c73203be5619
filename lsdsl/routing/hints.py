"""Guesses that spare a repair most calls of a user's functions: by the distances, and by pairs of items."""

from math import inf, nan
from typing import Any

from lsdsl.base.marks import in_line, out_of_line
from lsdsl.model.protocol import Function
from lsdsl.routing import lists
from lsdsl.routing.fleet import kinds_tried
from lsdsl.routing.lists import AFTER, FOR_VIOLATION, OUT, SIZE, URGENCY, Lists
from lsdsl.routing.rules import NOBODY, unit_of

# What `Survey.order` knows of the item of a row, and that of a column.
_UNKNOWN, _EITHER, _EARLIER, _LATER = range(4)


@in_line
def _leg(one: int, other: int, data: Any) -> float:
    """The distances know nothing of the ends of a route."""
    return float(data.distances[one, other]) if max(one, other) < len(data.distances) else nan


@in_line
def detour(state: Lists, item: int, after: int, mate: int, mates_after: int, data: Any) -> float:
    following, last = int(state.links[AFTER, after]), mate if mates_after == item else item
    added = _leg(after, item, data) + _leg(last, following, data) - _leg(after, following, data)
    if mate == NOBODY:
        return added
    if mates_after == item:
        return added + _leg(item, mate, data)
    following = int(state.links[AFTER, mates_after])
    return (
        added
        + _leg(mates_after, mate, data)
        + _leg(mate, following, data)
        - _leg(mates_after, following, data)
    )


@in_line
def detour_of_one(state: Lists, item: int, after: int, data: Any) -> float:
    """That at either end of a route is taken for nothing. Without distances it is as good as random."""
    if not len(data.distances):
        return float((item * 40503 + after + state.work[OUT, 0]) * 2654435761 % 1021)
    added = detour(state, item, after, NOBODY, NOBODY, data)
    return added if added == added else -inf


def longest_detour(state: Lists, item: int, route: int, first: int, count: int, data: Any) -> float:
    """That of the last of so many best places in the route, from its place `first` on."""
    size, node = int(state.work[SIZE, route]), lists.item_count(state) + route
    if size - first < count:
        return inf
    best = state.notes[URGENCY, :count]
    best[:] = inf
    for place in range(size + 1):
        added, rank = detour_of_one(state, item, node, data) if place >= first else inf, count - 1
        if -inf < added < best[rank]:
            while rank and best[rank - 1] > added:
                best[rank], rank = best[rank - 1], rank - 1
            best[rank] = added
        node = int(state.links[AFTER, node])
    return float(best[count - 1])


def guessed_rise(state: Lists, item: int, after: int, data: Any) -> float:
    """In the place of a cost of the whole solution."""
    n, following, d = lists.item_count(state), int(state.links[AFTER, after]), data.distances
    if not len(d):
        return lists.chance(state)
    if min(after, following) >= n:
        return d[item, lists.below(state, n)] * 4.0
    added = (d[after, item] if after < n else 0.0) + (d[item, following] if following < n else 0.0)
    return (added - d[after, following] if max(after, following) < n else added) * (1 + lists.chance(state))


def _merge(state: Lists, one: int, other: int, turns: int, data: Any) -> tuple[int, bool]:
    """Gathers their units, where each bit of `turns` says whose item comes next.

    Returns the length, or 0 if those are no such turns, and whether `one` comes first.
    """
    (mine, my_next), (theirs, their_next) = unit_of(one, data), unit_of(other, data)
    count, is_first = 0, False
    while mine != NOBODY or theirs != NOBODY:
        if turns & 1:
            item, mine, my_next = mine, my_next, NOBODY
        else:
            item, theirs, their_next = theirs, their_next, NOBODY
        if item == NOBODY:
            return 0, False
        state.work[FOR_VIOLATION, count], count, turns = item, count + 1, turns >> 1
        is_first = item == other or (is_first and item != one)
    return (0 if turns else count), is_first


def ordering(violation_of: Function, is_known: bool) -> Function:
    """`is_backwards(state, one, other, is_before, data)`: whether that order breaks more than the other.

    It asks about a route of just these, once. Under windows such an order mostly stays bad in any route.
    """

    @out_of_line
    def learn(state: Lists, one: int, other: int, data: Any) -> None:
        survey, forwards, backwards = data.survey, inf, inf
        for kind in range(kinds_tried(data)):
            for turns in range(1, 16 if data.rules is not None and data.rules.has_pairs else 3):
                count, is_first = _merge(state, one, other, turns, data)
                if count and (forwards if is_first else backwards) > 0:
                    amount = violation_of(
                        state, count, int(survey.vehicles[survey.starts[kind]]), NOBODY, data
                    )
                    forwards = min(forwards, amount) if is_first else forwards
                    backwards = backwards if is_first else min(backwards, amount)
        is_later, is_earlier = forwards > backwards * (1 + 1e-9), backwards > forwards * (1 + 1e-9)
        survey.order[one, other] = _LATER if is_later else _EARLIER if is_earlier else _EITHER
        survey.order[other, one] = _EARLIER if is_later else _LATER if is_earlier else _EITHER

    @in_line
    def is_backwards(state: Lists, one: int, other: int, is_before: bool, data: Any) -> bool:
        order = data.survey.order
        if not is_known or other >= len(order):
            return False
        if order[one, other] == _UNKNOWN:
            learn(state, one, other, data)
        return bool(order[one, other] == (_LATER if is_before else _EARLIER))

    return is_backwards
