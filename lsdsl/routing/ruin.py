"""Taking items out of routes: as strings of neighbouring routes (Christiaens and Vanden Berghe 2020)."""

from typing import Any

from lsdsl.routing.lists import (
    ABSENT,
    AFTER,
    BEFORE,
    HEADER,
    IN_USE,
    IS_TOUCHED,
    KEPT,
    OUT,
    OUT_COUNT,
    ROUTE,
    SIZE,
    VIOLATION,
    Lists,
    below,
    chance,
    item_count,
    route_count,
    take_out,
    touch,
)
from lsdsl.routing.rules import MATE, NOBODY, Rules, is_bound

RUINS = STRINGS, SPLIT_STRINGS = 0, 1
USUAL_SIZE = 10.0
# A split string keeps a middle part, which grows by another item with this chance.
_LONGER_MIDDLE = 0.99
# So many items that are in no route are tried again or, if they are optional, up to so many times the amount.
_MOST_ABSENT, _OPTIONAL = 4, 2.0
_TRIES_WITHOUT_NEAR = 20
_AT_A_FAULT = 0.5


def _take_string(state: Lists, item: int, length: int, middle: int, data: Any) -> None:
    """A stretch of `length + middle` around the item, all but `middle` of them in a row."""
    links, n, span = state.links, item_count(state), length + middle
    behind, node = 0, links[BEFORE, item]
    while behind < span - 1 and node < n:
        behind, node = behind + 1, links[BEFORE, node]
    ahead, node = 0, links[AFTER, item]
    while ahead < span - 1 and node < n:
        ahead, node = ahead + 1, links[AFTER, node]
    least = span - 1 - ahead
    for _ in range(least + below(state, behind - least + 1)):
        item = links[BEFORE, item]
    gap = 1 + below(state, length - 1)
    for place in range(span):
        following = links[AFTER, item]
        if not (gap <= place < gap + middle or (data.rules is not None and is_bound(item, data.rules))):
            take_out(state, item)
        item = following


def _in_a_broken_route(state: Lists) -> int:
    route, met = 0, 0
    for other in range(route_count(state)):
        if state.totals[VIOLATION + KEPT, other] > 0:
            met += 1
            route = other if below(state, met) == 0 else route
    node = item_count(state) + route
    for _ in range(1 + below(state, state.work[SIZE, route])):
        node = int(state.links[AFTER, node])
    return node


def _centre(state: Lists, data: Any) -> int:
    """While some items are in no route, half of all ruins make room around one of them.

    Likewise while a user's violation finds fault with some routes.
    """
    n, k = item_count(state), route_count(state)
    if state.totals[VIOLATION + KEPT, k] > 0 and chance(state) < _AT_A_FAULT:
        item = _in_a_broken_route(state)
        if item < n and (data.rules is None or not is_bound(item, data.rules)):
            return item
    if data.rules is not None:
        free = data.rules.free
        item = int(free[below(state, len(free))])
        if (
            state.links[ROUTE, item] == k and chance(state) < 0.5
        ):  # but most optional ones may be out for good
            for _ in range(_TRIES_WITHOUT_NEAR):
                item = item if state.links[ROUTE, item] < k else int(free[below(state, len(free))])
        return item
    item = below(state, n)
    if state.work[HEADER, ABSENT] and chance(state) < 0.5:
        while state.links[ROUTE, item] != k:
            item = item + 1 if item + 1 < n else 0
    return item


def _take_mates(state: Lists, rules: Rules) -> None:
    out, count = state.work[OUT], state.work[HEADER, OUT_COUNT]
    for place in range(count):
        mate = rules.items[MATE, out[place]]
        for other in range(count):
            mate = NOBODY if out[other] == mate else mate
        if mate != NOBODY:
            take_out(state, mate)


def ruin(state: Lists, kind: int, amount: float, data: Any) -> None:
    """About that many items are taken out, in strings of up to as many."""
    links, work, n, k = state.links, state.work, item_count(state), route_count(state)
    longest = min(amount, max((n - work[HEADER, ABSENT]) / max(work[HEADER, IN_USE], 1), 1.0))
    strings, absent = 1 + int(chance(state) * (4 * amount / (1 + longest) - 1)), _MOST_ABSENT
    near, count = data.near, n
    if data.rules is not None:
        near, count, absent = (
            data.rules.near,
            len(data.rules.free),
            1 + int(chance(state) * _OPTIONAL * amount),
        )
        if count == 0:
            return
    centre, width = _centre(state, data), near.shape[1]
    first, stride = below(state, count), 1 + below(state, count)
    for turn in range(1 + (width or min(count - 1, _TRIES_WITHOUT_NEAR))):
        item = int(near[centre, turn - 1]) if width and turn else centre
        if turn and not width:
            item = (first + turn * stride) % count
            if turn > 1 and (turn - 1) * stride % count == 0:
                break
            if data.rules is not None:
                item = int(data.rules.free[item])
        route = links[ROUTE + KEPT, item]
        if route == k:
            if absent and (turn == 0 or item != centre):
                take_out(state, item)
                absent -= 1
        elif strings and not work[IS_TOUCHED, route]:
            size, middle = int(work[SIZE, route]), 0
            length = min(1 + int(chance(state) * min(size, longest)), size)
            if kind == SPLIT_STRINGS and 1 < length < size:
                middle = 1
                while length + middle < size and chance(state) < _LONGER_MIDDLE:
                    middle += 1
            touch(state, route)
            _take_string(state, item, length, middle, data)
            strings -= 1
        if not strings and (data.rules is None or not (absent and data.rules.has_optional)):
            break
    if data.rules is not None and data.rules.has_pairs:
        _take_mates(state, data.rules)
