"""What a solution of routes must keep beyond holding each item once: pairs, optional items and pins."""

from typing import Any, NamedTuple

import numpy as np

from lsdsl.base.marks import compiles, in_line
from lsdsl.errors import LsdslError, shortened
from lsdsl.model.constraints import Breach
from lsdsl.model.masks import as_mask
from lsdsl.model.protocol import Fault
from lsdsl.routing.lists import (
    AFTER,
    HEADER,
    KEPT,
    OUT,
    OUT_COUNT,
    ROUTE,
    SIZE,
    TOUCHED,
    TOUCHED_COUNT,
    Lists,
    item_count,
    route_count,
)
from lsdsl.spaces.arrays import Array

NOBODY = -1
# The rows of `Rules.items`. HOME is the route that an item is pinned to, or k if it is pinned to none, and
# TURN its place among all pinned items. Each has NOBODY or 0 where it does not apply.
MATE, IS_SECOND, IS_OPTIONAL, HOME, TURN = range(5)


class Rules(NamedTuple):
    """`pinned` lists the pinned items of the routes in turn, and `near` has the nearest `free` ones."""

    items: Array
    pinned: Array
    free: Array
    near: Array
    has_pairs: bool
    has_optional: bool


def _checked_pairs(pairs: Any, n: int) -> Array:
    try:
        rows = np.array([] if pairs is None else pairs if isinstance(pairs, np.ndarray) else list(pairs))
    except (TypeError, ValueError):
        rows = np.array(None)
    if rows.size and (rows.dtype.kind not in "iu" or rows.shape[1:] != (2,)):
        raise LsdslError(f"routes: pairs must have a row of two items for each, not {shortened(pairs)}")
    rows = rows.astype(np.int64).reshape(-1, 2)
    for item in rows[(rows < 0) | (rows >= n)][:1]:
        raise LsdslError(f"routes: pairs hold {item}, which is no item from 0 to {n - 1}")
    for item in np.flatnonzero(np.bincount(rows.ravel(), minlength=n) > 1)[:1]:
        raise LsdslError(f"routes: item {item} occurs more than once in the pairs")
    return rows


def rules_of(optional: Any, pairs: Any, near: Array) -> Rules:
    n = len(near)
    items, (firsts, seconds) = np.zeros((TURN + 1, n), np.int64), _checked_pairs(pairs, n).T
    items[MATE] = items[HOME] = NOBODY
    items[MATE, firsts], items[MATE, seconds], items[IS_SECOND, seconds] = seconds, firsts, 1
    items[IS_OPTIONAL] = as_mask("routes: optional", optional, (n,))
    for first in firsts[items[IS_OPTIONAL, firsts] != items[IS_OPTIONAL, seconds]][:1]:
        raise LsdslError(
            f"routes: of the pair {first} and {items[MATE, first]}, both or neither may be optional"
        )
    everything = np.arange(n, dtype=np.int64)
    return Rules(items, everything[:0], everything, near, len(firsts) > 0, bool(items[IS_OPTIONAL].any()))


def with_pins(rules: Rules, solution: list[Array], where: Array) -> Rules:
    """It keeps the pins that it had, and its `near` is yet to be narrowed."""
    items, k, served = rules.items.copy(), len(solution), np.concatenate(solution)
    homes = np.full(len(where), k, np.int64)
    homes[served] = np.repeat(np.arange(k, dtype=np.int64), list(map(len, solution)))
    for item in np.flatnonzero(where & (homes == k) & (items[IS_OPTIONAL] == 0))[:1]:
        raise LsdslError(f"item {item} is to be pinned, but it is in no route, and is not optional")
    where = where | (items[HOME] != NOBODY)
    mates = items[MATE, where & (homes == k)]
    where[mates[mates != NOBODY]] = True
    items[HOME, where], pinned = homes[where], served[where[served]]
    items[TURN, pinned] = np.arange(len(pinned), dtype=np.int64)
    return rules._replace(items=items, pinned=pinned, free=np.flatnonzero(~where))


def faults(solution: list[Array], n: int, rules: Rules | None) -> list[Fault]:
    """Each with its reason. The solution holds no item twice."""
    routes, places = np.full((2, n), len(solution), np.int64)
    for number, route in enumerate(solution):
        routes[route], places[route] = number, np.arange(len(route), dtype=np.int64)
    is_out = routes == len(solution)
    found = {"missing": (is_out, "item {0}, counted from 0, is in no route")}
    if rules is not None:
        mates, is_second, is_optional, homes, _ = rules.items
        found["missing"] = (
            is_out & ((is_optional == 0) | ((mates != NOBODY) & ~is_out[mates])),
            found["missing"][1],
        )
        is_apart = (routes != routes[mates]) | (places > places[mates])
        found["pair"] = (
            (mates != NOBODY) & (is_second == 0) & ~is_out & ~is_out[mates] & is_apart,
            "item {0} must come before its mate, on the same route",
        )
        is_moved, earlier, later = (homes != NOBODY) & (homes != routes), rules.pinned[:-1], rules.pinned[1:]
        is_moved[later] |= (routes[earlier] == routes[later]) & (places[earlier] > places[later])
        found["pinned"] = is_moved, "item {0} is pinned, and has left its route or its turn"
    return [
        (Breach(name, (item,), 1), reason.format(item))
        for name, (is_wrong, reason) in found.items()
        for item in np.flatnonzero(is_wrong).tolist()
    ]


@in_line
def unit_of(item: int, data: Any) -> tuple[int, int]:
    """The item and NOBODY, or its pair in their order."""
    if data.rules is None:
        return item, NOBODY
    mate = int(data.rules.items[MATE, item])
    return (mate, item) if data.rules.items[IS_SECOND, item] else (item, mate)


@in_line
def is_bound(item: int, rules: Rules) -> bool:
    """Whether it must stay on its route, or out of all: it is pinned, or its mate is."""
    mate = rules.items[MATE, item]
    return rules.items[HOME, item] != NOBODY or (mate != NOBODY and rules.items[HOME, mate] != NOBODY)


def _may_be_out(state: Lists, item: int, rules: Rules) -> bool:
    k, mate, home = route_count(state), rules.items[MATE, item], rules.items[HOME, item]
    is_alone = mate != NOBODY and state.links[ROUTE, mate] != k
    return rules.items[IS_OPTIONAL, item] != 0 and not is_alone and (home == NOBODY or home == k)


def _is_in_order(state: Lists, route: int, rules: Rules) -> bool:
    items, links, node, turn = rules.items, state.links, item_count(state) + route, NOBODY
    for _ in range(state.work[SIZE, route]):
        node = int(links[AFTER, node])
        mate = items[MATE, node]
        if items[HOME, node] != NOBODY:
            if items[HOME, node] != route or items[TURN, node] < turn:
                return False
            turn = items[TURN, node]
        if mate != NOBODY:
            ahead = node
            while ahead != mate and ahead < item_count(state) and not items[IS_SECOND, node]:
                ahead = int(links[AFTER, ahead])
            if links[ROUTE, mate] != route or ahead >= item_count(state):
                return False
    return True


def are_kept(state: Lists, rules: Rules) -> bool:
    """By the trial, if they are by what is kept."""
    work = state.work
    for item in work[OUT, : work[HEADER, OUT_COUNT]]:
        if state.links[ROUTE, item] == route_count(state) != state.links[ROUTE + KEPT, item]:
            if not _may_be_out(state, item, rules):
                return False
    for route in work[TOUCHED, : work[HEADER, TOUCHED_COUNT]]:
        if not _is_in_order(state, route, rules):
            return False
    return True


def hold_pins(solution: list[Array], rules: Rules) -> bool:
    turn = 0
    for route in range(len(solution)):
        for item in solution[route]:
            if rules.items[HOME, item] != NOBODY:
                if rules.items[HOME, item] != route or rules.items[TURN, item] != turn:
                    return False
                turn += 1
    return turn == len(rules.pinned)


def _with_pins_back(solution: Any, k: int, rules: Rules) -> list[list[int]]:
    """Pinned items take the places of their like, in their own order. Any that find none go to the end."""
    items, found, turn = rules.items, [[0][:0] for _ in range(k)], 0
    for route in range(k):
        for place in range(len(solution[route]) if route < len(solution) else 0):
            item = int(solution[route][place])
            if items[HOME, item] == NOBODY:
                found[route].append(item)
            elif items[HOME, item] == route:
                found[route].append(int(rules.pinned[turn]))
                turn += 1
        while turn < len(rules.pinned) and items[HOME, rules.pinned[turn]] == route:
            found[route].append(int(rules.pinned[turn]))
            turn += 1
    return found


@compiles
def mended(solution: Any, k: int, joins: bool, rules: Rules) -> list[Array]:
    """With its pins in place, and no pair apart. It must hold no item twice.

    One of a broken pair is put beside the other if that is pinned, or if it `joins`. Else both are left out.
    """
    items, routes, found = rules.items, _with_pins_back(solution, k, rules), []
    owners, places = np.full(items.shape[1], k, np.int64), np.zeros(items.shape[1], np.int64)
    for route in range(k):
        for place in range(len(routes[route])):
            owners[routes[route][place]], places[routes[route][place]] = route, place
    for route in range(k):
        kept = [0][:0]
        for item in routes[route]:
            mate, is_second = int(items[MATE, item]), items[IS_SECOND, item] != 0
            if mate == NOBODY or (owners[mate] == route and (places[mate] < places[item]) == is_second):
                kept.append(item)
            elif items[HOME, item] != NOBODY or (
                joins and items[HOME, mate] == NOBODY and (owners[mate] == k or not is_second)
            ):
                kept.append(mate if is_second else item)
                kept.append(item if is_second else mate)
        found.append(np.array(kept, np.int64))
    return found
