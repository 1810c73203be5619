"""A solution as users see it, a list of arrays, and its way into the lists and out of them."""

from typing import Any

import numpy as np

from lsdsl.base.marks import compiles
from lsdsl.errors import LsdslError, shortened
from lsdsl.routing.lists import (
    AFTER,
    KEPT,
    ROUTE,
    SIZE,
    Lists,
    empty_lists,
    item_count,
    keep_trial,
    put_after,
    route_count,
    take_out,
)
from lsdsl.routing.rules import IS_OPTIONAL, unit_of
from lsdsl.spaces.arrays import Array

Solution = list[Array]


def copied(solution: Any) -> Solution:
    return [np.array(route, np.int64) for route in solution]


def _as_route(given: Any, number: int, n: int) -> Array:
    try:
        route = np.array(given if isinstance(given, np.ndarray) else list(given))
    except (TypeError, ValueError):
        route = np.array(None)
    if route.ndim != 1 or route.dtype.kind not in "iuf":
        raise LsdslError(f"route {number} must be a sequence of items, not {shortened(given)}")
    for item in route[~((route >= 0) & (route < n) & (route == np.floor(route)))][:1]:
        raise LsdslError(f"route {number} holds {item}, which is no item from 0 to {n - 1}")
    return route.astype(np.int64)


def as_routes(solution: Any, n: int, k: int, is_whole: bool) -> Solution:
    """It may lack items. One that `is_whole` is filled up to k routes, and others lose their empty ones."""
    if not np.iterable(solution) or isinstance(solution, str | dict):
        raise LsdslError(f"it must be a list of routes, not {shortened(solution)}")
    routes = [_as_route(route, number, n) for number, route in enumerate(solution)]
    routes = routes if is_whole else [route for route in routes if len(route)]
    if len(routes) > k:
        raise LsdslError(f"it has {len(routes)} routes, but there may be only {k}")
    nothing = np.zeros(0, np.int64)
    counts = np.bincount(np.concatenate([nothing, *routes]), minlength=n)
    for item in np.flatnonzero(counts > 1)[:1]:
        raise LsdslError(f"item {item}, counted from 0, occurs {counts[item]} times")
    return routes + [nothing] * (k - len(routes)) * is_whole


def flattened(solution: Any, is_whole: bool, data: Any) -> Array:
    """The k lengths, and then the items. All that enters the lists comes through this check."""
    n, k = len(data.near), data.route_count
    flat, places, end = np.zeros(k + n, np.int64), np.zeros(n, np.int64), k
    if len(solution) > k:
        raise LsdslError("a solution has more routes than there are vehicles")
    for number in range(len(solution)):
        flat[number] = len(solution[number])
        for item in solution[number]:
            if not 0 <= item < n or item != int(item) or places[int(item)]:
                raise LsdslError("a solution holds an item twice, or something that is no item")
            flat[end], places[int(item)] = item, number * (n + k) + end
            end += 1
    if data.rules is not None:
        for item in range(n if is_whole else 0):
            first, second = unit_of(item, data)
            if not places[item] and (places[first] or not data.rules.items[IS_OPTIONAL, item]):
                raise LsdslError("a solution lacks an item")
            if item == second and places[item]:
                if not 0 < places[first] < places[item] or places[first] // (n + k) != places[item] // (
                    n + k
                ):
                    raise LsdslError("a solution has a pair on two routes, or in the wrong order")
    elif is_whole and end < k + n:
        raise LsdslError("a solution lacks an item")
    return flat


def placements(solution: Solution, n: int) -> Array:
    """For each item, a number that tells its route and the item before it, or -1 if it is in no route."""
    found = np.full(n, -1, np.int64)
    for number in range(len(solution)):
        before = n
        for item in solution[number]:
            found[item], before = number * (n + 1) + before, item
    return found


def _routes(state: Lists, with_empty: bool, layer: int = KEPT) -> Solution:
    """Views of one new array."""
    items, found, end = np.empty(item_count(state), np.int64), [], 0
    for route in range(route_count(state)):
        start, end, node = end, end + state.work[SIZE + layer, route], item_count(state) + route
        for place in range(start, end):
            items[place] = node = state.links[AFTER + layer, node]
        if with_empty or end > start:
            found.append(items[start:end])
    return found


@compiles
def all_routes(state: Lists, data: Any) -> Solution:
    return _routes(state, True)


@compiles
def used_routes(state: Lists, data: Any) -> Solution:
    return _routes(state, False)


def routes_of_trial(state: Lists) -> Solution:
    return _routes(state, True, 0)


def try_flat(state: Lists, flat: Array) -> None:
    """Make the trial that solution. Routes that it has unchanged are not touched."""
    links, n, k = state.links, item_count(state), route_count(state)
    for is_emptied in (False, True):
        end = k
        for route in range(k):
            start, end, node = end, end + flat[route], n + route
            is_same = state.work[SIZE, route] == flat[route]
            for place in range(start, end if is_same else start):
                is_same, node = is_same and links[AFTER, node] == flat[place], flat[place]
            while not is_same and links[AFTER, n + route] < n:
                take_out(state, links[AFTER, n + route])
            for place in range(start, end if is_emptied and not is_same else start):
                if links[ROUTE + KEPT, flat[place]] == k:
                    take_out(state, flat[place])
                put_after(state, flat[place], flat[place - 1] if place > start else n + route)


def lists_of(solution: Any, is_whole: bool, data: Any) -> Lists:
    state = empty_lists(len(data.near), data.route_count, data.note_count, data.total_count)
    try_flat(state, flattened(solution, is_whole, data))
    keep_trial(state)
    return state
