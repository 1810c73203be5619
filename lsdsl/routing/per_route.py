"""A user's function of one route: costing a route by it, and finding an item's best place by it."""

from math import inf
from typing import Any

import attrs
import numpy as np

from lsdsl.base.marks import compiled_as, in_line, out_of_line, wrapping
from lsdsl.base.values import number
from lsdsl.errors import LsdslError, shortened
from lsdsl.model.constraints import positive_sum, total_of
from lsdsl.model.protocol import Function
from lsdsl.routing import lists
from lsdsl.routing.lists import (
    AFTER,
    BEFORE,
    BUFFER,
    COST,
    HEADER,
    KEPT,
    OUT,
    OUT_COUNT,
    ROUTE,
    SEEN,
    SIZE,
    TOUCHED,
    TOUCHED_COUNT,
    URGENCY,
    VIOLATION,
    Lists,
)
from lsdsl.routing.parts import Costs
from lsdsl.routing.ruin import USUAL_SIZE
from lsdsl.spaces.arrays import Array

# An item is tried at the ends of so many ruined routes, and at so many places beside near items.
_MOST_ENDS, _ENOUGH = 8, 12
# In so many cases of all, routes that seem full are passed over.
_SKIPS = 0.9
# The chances that the items are put back from the dearest on its own, or from the cheapest. Else at random.
_DEAR_FIRST, _CHEAP_FIRST = 0.4, 0.15
# With nothing to choose a place by, a rebuild had better be small.
_BLIND_SIZE = 1.5
# In the place of the node that an item follows: the route as it is, and the item as all of it.
_AS_IT_IS, _ALONE = -1, -2


@attrs.frozen
class PerRoute:
    function: Function
    is_per_route = True

    def __call__(self, solution: Any, *data: Any) -> Any:
        """So that it can be a part of a function of the whole solution."""
        function = self.function
        return sum(function(np.asarray(route, np.int64), v, *data) for v, route in enumerate(solution))


def per_route(function: Function) -> Function:
    """A cost or a violation on `routes`: the sum of `function(route, vehicle)` over all k routes.

    Only the routes that a move changes are costed again. The function may take `data` last, and it must take
    an empty route, and one that lacks items while a solution is rebuilt.

    >>> problem = Problem(routes(4, 2), per_route(lambda route, vehicle: (1 + vehicle) * len(route) ** 2))
    >>> problem.evaluate([[0, 3, 1], [2]])
    11
    """
    if not callable(function):
        raise LsdslError(f"per_route takes a function of (route, vehicle), not {shortened(function)}")
    return PerRoute(function)


@in_line
def _gather_without_branches(state: Lists, route: int, item: int, after: int) -> int:
    links, buffer, node, count = (
        state.links,
        state.work[BUFFER],
        np.uint32(lists.item_count(state) + route),
        0,
    )
    for _ in range(0 if after == _ALONE else state.work[SIZE, route]):
        buffer[np.uint64(count)], count = item, count + (node == after)
        buffer[np.uint64(count)] = node = links[AFTER, node]
        count += 1
    buffer[count] = item
    return count + (node == after or after == _ALONE)


@compiled_as(_gather_without_branches)
def _gather(state: Lists, route: int, item: int, after: int) -> int:
    """Into the buffer, with the item after that node. Returns the length."""
    following, nodes = state.links[AFTER].item, [lists.item_count(state) + route]
    for _ in range(0 if after == _ALONE else state.work.item(SIZE, route)):
        nodes.append(following(nodes[-1]))
    if after != _AS_IT_IS:
        nodes.insert(1 if after == _ALONE else nodes.index(after) + 1, item)
    state.work[BUFFER, : len(nodes) - 1] = nodes[1:]
    return len(nodes) - 1


def _not_nan(value: Any) -> float:
    if value != value:
        raise LsdslError("the cost or the violation of a route is NaN")
    return value * 1.0


@compiled_as(lambda value, route: _not_nan(value))
def _as_cost(value: Any, route: Array) -> float:
    return float(number(value, "the cost of a route", route))


@compiled_as(lambda value, route: _not_nan(positive_sum(value)))
def _as_amount(value: Any, route: Array) -> float:
    return float(total_of(value, route))


def _nothing(state: Lists, route: int, item: int, after: int, data: Any) -> float:
    return 0.0


def _asking(function: Function | None, sign: int, is_violation: bool) -> Function:
    """`ask(state, route, item, after, data)`: its value for the route, with the item after that node."""
    if function is None:
        return _nothing
    read = _as_amount if is_violation else _as_cost

    @out_of_line
    @wrapping(function)
    def ask(state: Lists, route: int, item: int, after: int, data: Any) -> float:
        items = state.work[BUFFER, : _gather(state, route, item, after)]
        value = sign * read(function(items, route, data.users), items)
        return inf if value == -inf else value

    return ask


def _detour(state: Lists, route: int, item: int, after: int, data: Any) -> float:
    """A guess by the distances alone, which know nothing of the ends of a route."""
    n, following, d = lists.item_count(state), int(state.links[AFTER, after]), data.distances
    if not len(d):
        return lists.chance(state)
    if min(after, following) >= n:
        return d[item, lists.below(state, n)] * 4
    added = (d[after, item] if after < n else 0.0) + (d[item, following] if following < n else 0.0)
    return (added - d[after, following] if max(after, following) < n else added) * (1 + lists.chance(state))


@in_line
def _place(state: Lists, item: int, turn: int, ends: int, offset: int, data: Any) -> int:
    """The node after which the item is tried in that turn, or -1."""
    links, n, width = state.links, lists.item_count(state), data.near.shape[1]
    if turn == 0:  # where it was
        if links[ROUTE + KEPT, item] == lists.route_count(state):
            return n + offset % lists.route_count(state)
        while links[ROUTE, item] == lists.route_count(state):
            item = int(links[BEFORE + KEPT, item])
        return item
    if turn == 1:
        route = lists.empty_route(state)
        return n + route if route >= 0 else -1
    if turn < 2 + 2 * ends:
        node = n + int(state.work[TOUCHED, (turn - 2) // 2])
    elif width:
        node = int(data.near[item, (turn - 2) // 2 - ends])
    else:
        node = (offset + turn * 2654435761) % links.shape[1]
    if links[ROUTE, node] == lists.route_count(state):
        return -1
    return int(links[BEFORE, node]) if turn % 2 and (width or turn < 2 + 2 * ends) else node


@in_line
def _is_listed(state: Lists, node: int, seen: int, full: int) -> bool:
    work, route, found = state.work, state.links[ROUTE, node], False
    for place in range(seen):
        found |= work[SEEN, place] == node
    for place in range(full):
        found |= work[SEEN, -1 - place] == route
    return found


@compiled_as(_is_listed)
def _is_passed_over(state: Lists, node: int, seen: int, full: int) -> bool:
    """The nodes that were seen are listed from the front of their row, and the full routes from its end."""
    row = state.work[SEEN]
    return node in row[:seen].tolist() or (full > 0 and state.links.item(ROUTE, node) in row[-full:].tolist())


def costs_by(cost: Function | None, violation: Function | None, sign: int, has_distances: bool) -> Costs:
    """Each is a function of a route that takes the data, or None if it is one of the whole solution."""
    cost_of, violation_of, knows_cost = (
        _asking(cost, sign, False),
        _asking(violation, 1, True),
        cost is not None,
    )
    price = cost_of if knows_cost else _detour

    def appraise(state: Lists, route: int, data: Any) -> None:
        state.totals[COST, route] = cost_of(state, route, 0, _AS_IT_IS, data)
        state.totals[VIOLATION, route] = violation_of(state, route, 0, _AS_IT_IS, data)

    def insert(state: Lists, item: int, blink: float, data: Any) -> None:
        """Where it adds the least violation, and among such places the least cost.

        A route in which two places in a row add the same violation is mostly taken to be full.
        """
        totals, ends = state.totals, min(state.work[HEADER, TOUCHED_COUNT], _MOST_ENDS)
        best, least, cheapest, best_violation, best_cost = -1, inf, inf, 0.0, 0.0
        offset, first_near, skips = (
            lists.below(state, state.links.shape[1]),
            2 + 2 * ends,
            lists.chance(state) < _SKIPS,
        )
        seen, full, tried, last_route, last_added = 0, 0, 0, -1, 0.0
        for turn in range(first_near + 2 * (data.near.shape[1] or _ENOUGH)):
            node = _place(state, item, turn, ends, offset, data)
            if node < 0 or _is_passed_over(state, node, seen, full):
                continue
            route, state.work[SEEN, seen], seen = int(state.links[ROUTE, node]), node, seen + 1
            value = price(state, route, item, node, data)
            rise = value - totals[COST, route] if value < inf else inf
            if rise < cheapest or least > -totals[VIOLATION, route]:
                broken = violation_of(state, route, item, node, data)
                added = broken - totals[VIOLATION, route] if broken < inf else inf
                is_better = added < least or (added == least and rise < cheapest)
                if best < 0 or (is_better and lists.chance(state) >= blink):
                    best, least, cheapest, best_violation, best_cost = node, added, rise, broken, value
                if skips and route == last_route and added == last_added > 0:
                    state.work[SEEN, -1 - full], full = route, full + 1
                last_route, last_added = route, added
                tried -= added > 0
            tried += 1
            if tried >= first_near + _ENOUGH and least <= 0:
                break
        lists.put_after(state, item, best)
        route = int(state.links[ROUTE, best])
        totals[COST, route], totals[VIOLATION, route] = best_cost if knows_cost else 0.0, best_violation

    def refill(state: Lists, blink: float, data: Any) -> None:
        luck, vehicle = lists.chance(state), lists.below(state, lists.route_count(state))
        for item in state.work[OUT, : state.work[HEADER, OUT_COUNT]]:
            state.notes[URGENCY, item] = lists.chance(state)
            if knows_cost and luck < _DEAR_FIRST + _CHEAP_FIRST:
                alone = cost_of(state, vehicle, item, _ALONE, data)
                state.notes[URGENCY, item] = alone if luck < _DEAR_FIRST else -alone
        lists.sort_out(state)
        for place in range(state.work[HEADER, OUT_COUNT]):
            insert(state, int(state.work[OUT, place]), blink, data)

    return Costs(appraise, refill, True, sign, USUAL_SIZE if knows_cost or has_distances else _BLIND_SIZE)
