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
    drop_trial,
    item_count,
    put_after,
    route_count,
    take_out,
)
from lsdsl.routing.rules import HOME, NOBODY, are_kept, unit_of
from lsdsl.spaces.arrays import Move

PUT_AFTER, PUT_BEFORE, SWAP, REVERSE, TAILS, DROP = range(6)
# The first kind of each neighborhood, and how many it has.
KINDS = {
    "mixed": (PUT_AFTER, 5),
    "relocate": (PUT_AFTER, 2),
    "swap": (SWAP, 1),
    "reverse": (REVERSE, 1),
    "tails": (TAILS, 1),
}
WITH_OPTIONAL = KINDS | {"mixed": (PUT_AFTER, 6), "drop": (DROP, 1)}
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
        if data.rules is not None and len(data.rules.free):
            item = int(data.rules.free[rng.integers(len(data.rules.free))])
        node = _partner(state, item, turn, data)
        if luck < _ANYWHERE:
            node = int(luck / _ANYWHERE * state.links.shape[1])
        return item, node, first + rng.integers(kinds)

    return {"size": size, "move": move, "draw": draw}


def _is_a_change(state: Lists, move: Move, data: Any) -> bool:
    links, n, k, (item, node, kind) = state.links, item_count(state), route_count(state), move
    own, other = links[ROUTE + KEPT, item], links[ROUTE + KEPT, node]
    if item == node or other == k:
        return False
    follows, leads = links[AFTER + KEPT, node] == item, links[BEFORE + KEPT, node] == item
    if kind == DROP:
        return own != k and node >= n
    if kind == SWAP:
        return node < n
    if kind == REVERSE:
        return own == other and not (follows and leads if node >= n else follows or leads)
    if kind == TAILS:
        return own != other and own != k
    return not (follows if kind == PUT_AFTER else leads)


def is_allowed(state: Lists, move: Move, data: Any) -> bool:
    """Rules are tested on the trial."""
    if not _is_a_change(state, move, data):
        return False
    if data.rules is None:
        return True
    if data.rules.items[HOME, move[0]] != NOBODY:
        return False
    drop_trial(state)
    make(state, move, data)
    return are_kept(state, data.rules)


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


def _put(state: Lists, item: int, node: int, kind: int) -> None:
    links = state.links
    before, after, is_served = (
        int(links[BEFORE, item]),
        links[AFTER, node],
        links[ROUTE, item] < route_count(state),
    )
    take_out(state, item)
    put_after(state, item, int(links[BEFORE, node]) if kind == PUT_BEFORE or after == item else node)
    if kind == SWAP and after != item:
        take_out(state, node)
        if is_served:
            put_after(state, node, before)


def _has_moved_pairs(state: Lists, move: Move, data: Any) -> bool:
    """What leaves its route takes its mate along. Two pairs change places one for one."""
    (first, second), node, kind = unit_of(move[0], data), move[1], move[2]
    if kind == DROP:
        take_out(state, first)
        if second != NOBODY:
            take_out(state, second)
        return True
    if second == NOBODY or kind > SWAP or state.links[ROUTE, first] == state.links[ROUTE, node]:
        return False
    if kind != SWAP:
        _put(state, first, node, kind)
        _put(state, second, first, PUT_AFTER)
        return True
    others_first, others_second = unit_of(node, data)
    if others_second != NOBODY:
        _put(state, first, others_first, SWAP)
        _put(state, second, others_second, SWAP)
    return others_second != NOBODY


def make(state: Lists, move: Move, data: Any) -> None:
    links, n, (item, node, kind) = state.links, item_count(state), move
    before, after = int(links[BEFORE, item]), int(links[AFTER, node])
    if data.rules is not None and _has_moved_pairs(state, move, data):
        return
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
        _put(state, item, node, kind)
