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
    ROUTE,
    SIZE,
    Lists,
    below,
    chance,
    item_count,
    route_count,
    take_out,
)

RUINS = STRINGS, SPLIT_STRINGS = 0, 1
USUAL_SIZE = 10.0
# A split string keeps a middle part, which grows by another item with this chance.
_LONGER_MIDDLE = 0.99
_MOST_ABSENT = 4
_TRIES_WITHOUT_NEAR = 20


def _take_string(state: Lists, item: int, length: int, middle: int) -> None:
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
        if not gap <= place < gap + middle:
            take_out(state, item)
        item = following


def _centre(state: Lists) -> int:
    """While some items are in no route, half of all ruins make room around one of them."""
    n, k = item_count(state), route_count(state)
    item = below(state, n)
    if state.work[HEADER, ABSENT] and chance(state) < 0.5:
        while state.links[ROUTE, item] != k:
            item = item + 1 if item + 1 < n else 0
    return item


def ruin(state: Lists, kind: int, amount: float, data: Any) -> None:
    """About that many items are taken out, in strings of up to as many."""
    links, work, n, k = state.links, state.work, item_count(state), route_count(state)
    longest = min(amount, max((n - work[HEADER, ABSENT]) / max(work[HEADER, IN_USE], 1), 1.0))
    strings, absent = 1 + int(chance(state) * (4 * amount / (1 + longest) - 1)), _MOST_ABSENT
    centre, width = _centre(state), data.near.shape[1]
    stride = 1 + below(state, n)
    for turn in range(1 + (width or min(n - 1, _TRIES_WITHOUT_NEAR))):
        item = int(data.near[centre, turn - 1]) if width and turn else (centre + turn * stride) % n
        if turn and item == centre:
            break
        route = links[ROUTE + KEPT, item]
        if route == k:
            if absent:
                take_out(state, item)
                absent -= 1
        elif not work[IS_TOUCHED, route]:
            size, middle = int(work[SIZE, route]), 0
            length = min(1 + int(chance(state) * min(size, longest)), size)
            if kind == SPLIT_STRINGS and 1 < length < size:
                middle = 1
                while length + middle < size and chance(state) < _LONGER_MIDDLE:
                    middle += 1
            _take_string(state, item, length, middle)
            strings -= 1
            if not strings:
                break
