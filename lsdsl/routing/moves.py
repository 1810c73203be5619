"""Moves within and between routes. Each is (item, node, kind), and brings the two together."""

from typing import Any

from lsdsl.base.rng import Random
from lsdsl.model.protocol import Function
from lsdsl.routing.lists import (
    AFTER,
    BEFORE,
    KEPT,
    ROUTE,
    Lists,
    item_count,
    put_after,
    route_count,
    take_out,
)
from lsdsl.spaces.arrays import Move

PUT_AFTER, PUT_BEFORE, SWAP, REVERSE, TAILS = range(5)
# The first kind of each neighborhood, and how many it has.
KINDS = {
    "mixed": (PUT_AFTER, 5),
    "relocate": (PUT_AFTER, 2),
    "swap": (SWAP, 1),
    "reverse": (REVERSE, 1),
    "tails": (TAILS, 1),
}
# An item is listed with so many near items and ends of routes. So many draws go anywhere.
_NEAR, _ENDS, _ANYWHERE = 12, 4, 0.06


def partner_count(n: int, k: int, has_near: bool) -> int:
    return _NEAR + _ENDS if has_near and n > _NEAR and n + k > 2 * (_NEAR + _ENDS) else n + k


def _partners(state: Lists, data: Any) -> int:
    return partner_count(item_count(state), route_count(state), data.near.shape[1] > 0)


def _partner(state: Lists, item: int, turn: int, data: Any) -> int:
    n, k = item_count(state), route_count(state)
    if _partners(state, data) == n + k:
        return turn
    if turn < _NEAR:
        return int(data.near[item, turn])
    return n + (int(state.links[ROUTE + KEPT, item]) if turn == _NEAR else item * _ENDS + turn) % k


def listing(first: int, kinds: int) -> dict[str, Function]:
    def size(state: Lists, data: Any) -> int:
        return item_count(state) * _partners(state, data) * kinds

    def move(state: Lists, index: int, data: Any) -> Move:
        item, turn = divmod(index // kinds, _partners(state, data))
        return item, _partner(state, item, turn, data), first + index % kinds

    def draw(state: Lists, rng: Random, data: Any) -> Move:
        item, turn, luck = rng.integers(item_count(state)), rng.integers(_partners(state, data)), rng.random()
        node = _partner(state, item, turn, data)
        if luck < _ANYWHERE:
            node = int(luck / _ANYWHERE * state.links.shape[1])
        return item, node, first + rng.integers(kinds)

    return {"size": size, "move": move, "draw": draw}


def is_a_change(state: Lists, move: Move, data: Any) -> bool:
    links, n, k, (item, node, kind) = state.links, item_count(state), route_count(state), move
    own, other = links[ROUTE + KEPT, item], links[ROUTE + KEPT, node]
    if item == node or other == k:
        return False
    follows, leads = links[AFTER + KEPT, node] == item, links[BEFORE + KEPT, node] == item
    if kind == SWAP:
        return node < n
    if kind == REVERSE:
        return own == other and not (follows and leads if node >= n else follows or leads)
    if kind == TAILS:
        return own != other and own != k
    return not (follows if kind == PUT_AFTER else leads)


def _reverse(state: Lists, first: int, last: int) -> None:
    while first != last:
        following = int(state.links[AFTER, first])
        take_out(state, first)
        put_after(state, first, last)
        first = following


def _hand_over(state: Lists, first: int, end: int, node: int) -> None:
    """The items from `first` up to `end`, which stays, come to follow `node`."""
    while first != end:
        following = int(state.links[AFTER, first])
        take_out(state, first)
        put_after(state, first, node)
        node, first = first, following


def make(state: Lists, move: Move, data: Any) -> None:
    links, n, (item, node, kind) = state.links, item_count(state), move
    before, after = int(links[BEFORE, item]), int(links[AFTER, node])
    if kind == TAILS:
        _hand_over(state, item, n + int(links[ROUTE, item]), node)
        _hand_over(state, after, n + int(links[ROUTE, node]), before)
    elif kind == REVERSE:
        ahead = item
        while ahead != node and ahead < n:
            ahead = int(links[AFTER, ahead])
        first, last = (int(links[AFTER, item]), node) if ahead == node else (node, before)
        _reverse(state, after if node >= n else first, int(links[BEFORE, node]) if node >= n else last)
    else:
        is_served = links[ROUTE, item] < route_count(state)
        take_out(state, item)
        put_after(state, item, int(links[BEFORE, node]) if kind == PUT_BEFORE or after == item else node)
        if kind == SWAP and after != item:
            take_out(state, node)
            if is_served:
                put_after(state, node, before)
