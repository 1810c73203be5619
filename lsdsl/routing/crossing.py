"""A crossover that hands down whole routes, so that a child keeps what is good in each parent."""

from typing import Any

import numpy as np

from lsdsl.base.marks import compiled_as
from lsdsl.routing.lists import (
    AFTER,
    KEPT,
    ROUTE,
    SIZE,
    Lists,
    below,
    empty_route,
    item_count,
    keep_trial,
    put_after,
    route_count,
    take_out,
)
from lsdsl.spaces.arrays import Array


def _heir(state: Lists, route: Array, is_filled: Array) -> int:
    """The vehicle that has most of these items, of those that have not been given a route yet."""
    shared, k = np.zeros(len(is_filled), np.int64), route_count(state)
    heir = k
    for item in route:
        owner = int(state.links[ROUTE + KEPT, item])
        if not is_filled[owner]:
            shared[owner] += 1
            heir = owner if shared[owner] > shared[heir] else heir
    return heir if heir < k else empty_route(state)


def _neighbors_in(solution: Any, n: int) -> Array:
    """For each item the lower and the higher of its two neighbors. A route's end is -1, and no route -2."""
    found = np.full((2, n), -2, np.int64)
    for route in solution:
        for place in range(len(route)):
            before, after = (
                route[place - 1] if place else -1,
                route[place + 1] if place + 1 < len(route) else -1,
            )
            found[0, route[place]], found[1, route[place]] = min(before, after), max(before, after)
    return found


def _broken_by_element(one: Any, other: Any, data: Any) -> int:
    mine, theirs, count = _neighbors_in(one, len(data.near)), _neighbors_in(other, len(data.near)), 0
    for item in range(len(data.near)):
        count += mine[0, item] != theirs[0, item] or mine[1, item] != theirs[1, item]
    return count


def _neighbors_at_once(solution: Any, n: int) -> Array:
    end = np.full(1, -1, np.int64)
    chain = np.concatenate([end, *(part for route in solution for part in (route, end))])
    found, places = np.full((2, n), -2, np.int64), np.flatnonzero(chain >= 0)
    found[:, chain[places]] = np.sort([chain[places - 1], chain[places + 1]], axis=0)
    return found


@compiled_as(_broken_by_element)
def with_other_neighbors(one: Any, other: Any, data: Any) -> int:
    """The distance of two solutions: how many items have another neighbor in the other."""
    n = len(data.near)
    return int((_neighbors_at_once(one, n) != _neighbors_at_once(other, n)).any(axis=0).sum())


def adopt_routes(state: Lists, donor: Any, share: float, keeps_vehicles: bool, data: Any) -> None:
    """That share of the donor's routes, near each other, replace those most like them.

    The other items of those are left out. If vehicles differ, a route had better keep its own.
    """
    n, k, width = item_count(state), route_count(state), data.near.shape[1]
    owners, used = np.full(n, -1, np.int64), 0
    for number in range(len(donor)):
        used += len(donor[number]) > 0
        for item in donor[number]:
            owners[item] = number
    is_filled, is_taken = np.zeros(k + 1, np.bool_), np.zeros(len(donor), np.bool_)
    is_filled[k], wanted, centre = True, min(1 + int(share * used), used), below(state, n)
    for _ in range(4 * wanted + 20):
        centre = int(data.near[centre, below(state, width)]) if width else below(state, n)
        number = owners[centre]
        if wanted and number >= 0 and not is_taken[number]:
            route, heir = donor[number], _heir(state, donor[number], is_filled)
            if keeps_vehicles:
                heir = int(number) if not is_filled[number] else -1
            if heir >= 0:
                is_taken[number], is_filled[heir], wanted = True, True, wanted - 1
                if used == 1 and len(route):  # or a child would be one of its parents
                    first = below(state, len(route))
                    _splice(state, route[first : first + 1 + below(state, len(route))])
                else:
                    _replace(state, heir, route)
                keep_trial(state)


def _splice(state: Lists, stretch: Array) -> None:
    for place in range(1, len(stretch) if state.links[ROUTE, stretch[0]] < route_count(state) else 0):
        take_out(state, stretch[place])
        put_after(state, stretch[place], stretch[place - 1])


def _replace(state: Lists, heir: int, route: Array) -> None:
    node = item_count(state) + heir
    while state.work[SIZE, heir]:
        take_out(state, state.links[AFTER, node])
    for item in route:
        if state.links[ROUTE + KEPT, item] != heir:
            take_out(state, item)
        put_after(state, item, node)
        node = item
