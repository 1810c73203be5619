"""What a route of a VRP costs and breaks, and where a customer fits, each place checked in constant time."""

from math import inf

import numpy as np

from lsdsl.base.marks import out_of_line
from lsdsl.model.protocol import Function
from lsdsl.problems.vrp.network import DEMAND, EARLIEST, LATEST, SERVICE, Network, distance, travel_time
from lsdsl.routing import lists
from lsdsl.routing.lists import (
    AFTER,
    BEFORE,
    COST,
    HEADER,
    IN_USE,
    LOAD,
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
from lsdsl.spaces.arrays import Move

# A node's notes: the distance to the next, the soonest that the vehicle leaves, and the latest that service
# may begin if the rest of the route is to be on time (Savelsbergh 1992).
LEG, LEAVES, DUE = 0, 2, 4
# A stop that is late, has no road or is beyond the capacity is worse than one left out, which counts 1.
FAULT = 2
# Which customers are put back first. Each order is as likely as it is frequent here.
_AT_RANDOM, _LARGE, _FAR, _CLOSE, _TIGHT, _EARLY, _LATE = range(7)
_ORDERS = (*[_AT_RANDOM] * 4, *[_LARGE] * 4, _FAR, _FAR, _CLOSE, _TIGHT, _TIGHT, _EARLY, _LATE)
_UNTIMED_ORDERS = _ORDERS.index(_TIGHT)
# A customer is tried at so many places beside near ones, twice as many with windows, and at the ends of the
# ruined routes. If the best adds over this share of a trip of its own, so many other routes are tried too.
_PLACES, _MOST_RUINED, _POOR, _MOST_ROUTES = 14, 20, 0.1, 50
# This share of repairs leaves a customer out rather than add a missing road. The others can build a route
# of which no part can be driven by itself, such as a ring.
_STRICT = 0.05


def _note_dues(state: Lists, node: int, network: Network, is_whole: bool) -> None:
    """From that node back to the depot, or until nothing changes."""
    links, notes, stops, n = state.links, state.notes, network.stops, lists.item_count(state)
    while node < n:
        after = links[AFTER, node]
        time = stops[SERVICE, node] + travel_time(network, node, min(after, n), notes[LEG, node])
        due = min(notes[DUE, after] - time, stops[LATEST, node])
        if due == notes[DUE, node] and not is_whole:
            break
        notes[DUE, node], node = due, links[BEFORE, node]


def appraise(state: Lists, route: int, network: Network) -> None:
    links, notes, stops, n = state.links, state.notes, network.stops, lists.item_count(state)
    node, size, is_timed = n + route, state.work[SIZE, route], network.note_count > 1
    length, load, faults, gaps, time = 0.0, 0.0, 0, 0, stops[EARLIEST, n]
    for _ in range(size + 1):
        after = links[AFTER, node]
        here, there = min(node, n), min(after, n)
        notes[LEG, node] = leg = distance(network, here, there) if size else 0.0
        length, load = length + leg, load + stops[DEMAND, there]
        faults += load > network.capacity and stops[DEMAND, there] > 0
        gaps += leg >= network.no_road
        if is_timed:
            notes[LEAVES, node], time = time, time + travel_time(network, here, there, leg)
            if time > stops[LATEST, there]:
                faults, gaps = faults + 1, gaps - (leg >= network.no_road)
            time = max(min(time, stops[LATEST, there]), stops[EARLIEST, there]) + stops[SERVICE, there]
        node = after
    if is_timed:
        notes[DUE, node] = stops[LATEST, n]
        _note_dues(state, links[BEFORE, node], network, True)
    state.totals[COST, route], state.totals[VIOLATION, route] = length, FAULT * (faults + gaps)
    state.totals[LOAD, route] = inf if faults else load


def _cheapest(
    state: Lists, item: int, count: int, best: int, cheapest: float, blink: float, network: Network
) -> tuple[int, float]:
    """Of so many listed nodes, the one after which the item adds least and makes no one late."""
    notes, stops, n = state.notes, network.stops, lists.item_count(state)
    for place in range(count):
        node = np.uint32(state.work[SEEN, place])
        after = state.links[AFTER, node]
        here, there = min(node, n), min(after, n)
        if network.note_count > 1 and (
            notes[LEAVES, node] > stops[LATEST, item] or notes[DUE, after] < stops[EARLIEST, item]
        ):
            continue
        to_item, onward = distance(network, here, item), distance(network, item, there)
        added = to_item + onward - notes[LEG, node]
        if added >= cheapest:
            continue
        if network.note_count > 1:
            begins = max(
                notes[LEAVES, node] + travel_time(network, here, item, to_item), stops[EARLIEST, item]
            )
            arrives = begins + stops[SERVICE, item] + travel_time(network, item, there, onward)
            if begins > stops[LATEST, item] or arrives > notes[DUE, after]:
                continue
        if lists.chance(state) >= blink:
            best, cheapest = int(node), added
    return best, cheapest


def _put(state: Lists, item: int, node: int, network: Network) -> None:
    links, notes, stops, n = state.links, state.notes, network.stops, lists.item_count(state)
    route, old = links[ROUTE, node], notes[LEG, node]
    lists.put_after(state, item, node)
    notes[LEG, node] = distance(network, min(node, n), item)
    notes[LEG, item] = distance(network, item, min(links[AFTER, item], n))
    state.totals[COST, route] += notes[LEG, node] + notes[LEG, item] - old
    state.totals[LOAD, route] += stops[DEMAND, item]
    gaps = int(notes[LEG, node] >= network.no_road) + int(notes[LEG, item] >= network.no_road)
    state.totals[VIOLATION, route] += FAULT * (gaps - int(old >= network.no_road))
    if network.note_count > 1:
        notes[LEAVES, item] = notes[DUE, item] = -inf
        _note_dues(state, item, network, False)
        while item < n:
            time = notes[LEAVES, node] + travel_time(network, min(node, n), item, notes[LEG, node])
            time = max(time, stops[EARLIEST, item]) + stops[SERVICE, item]
            if time == notes[LEAVES, item]:
                break
            notes[LEAVES, item], node, item = time, item, links[AFTER, item]


def _insert(state: Lists, item: int, blink: float, most: float, network: Network) -> None:
    """It stays out if each place adds `most` or more."""
    links, totals, work = state.links, state.totals, state.work
    n, k, room = (
        lists.item_count(state),
        lists.route_count(state),
        network.capacity - network.stops[DEMAND, item],
    )
    count, enough = 0, _PLACES * (2 if network.note_count > 1 else 1)
    for other in network.near[item]:
        work[SEEN, count], work[SEEN, count + 1] = other, links[BEFORE, other]
        count += 2 * (totals[LOAD, links[ROUTE, other]] <= room)
        if count >= enough:
            break
    for place in range(min(work[HEADER, TOUCHED_COUNT], _MOST_RUINED)):
        route = work[TOUCHED, place]
        if totals[LOAD, route] <= room and work[SIZE, route]:
            work[SEEN, count], work[SEEN, count + 1], count = n + route, links[BEFORE, n + route], count + 2
    best, cheapest = _cheapest(state, item, count, -1, most, blink, network)
    alone = distance(network, n, item) + distance(network, item, n)
    if best < 0 or cheapest > _POOR * alone:
        span = min(k, work[HEADER, IN_USE] + 5)
        route, count = lists.below(state, span), 0
        for _ in range(min(span, _MOST_ROUTES)):
            route = route + 1 if route + 1 < span else 0
            if totals[LOAD, route] <= room and work[SIZE, route]:
                node = np.uint32(n + route)
                for _ in range(work[SIZE, route] + 1 if best < 0 else 2):
                    work[SEEN, count], count, node = node, count + 1, links[BEFORE, node]
        best, cheapest = _cheapest(state, item, count, best, cheapest, blink, network)
    if alone < cheapest:
        route = 0
        while route < k and work[SIZE, route]:
            route += 1
        work[SEEN, 0] = n + route
        best, cheapest = _cheapest(state, item, int(route < k), best, cheapest, 0.0, network)
    if best >= 0:
        _put(state, item, best, network)


def _urgency(state: Lists, item: int, order: int, network: Network) -> float:
    stops = network.stops
    if order == _AT_RANDOM:
        return lists.chance(state)
    if order == _LARGE:
        return stops[DEMAND, item] * (1 + 1e-9 * lists.chance(state))
    if order == _FAR or order == _CLOSE:
        return distance(network, len(network.near), item) * (1 if order == _FAR else -1)
    if order == _TIGHT:
        return stops[EARLIEST, item] - stops[LATEST, item]
    return -stops[EARLIEST, item] if order == _EARLY else stops[LATEST, item]


def refill(state: Lists, blink: float, network: Network) -> None:
    work, count = state.work, state.work[HEADER, OUT_COUNT]
    order = _ORDERS[lists.below(state, len(_ORDERS) if network.note_count > 1 else _UNTIMED_ORDERS)]
    for place in range(count):
        state.notes[URGENCY, work[OUT, place]] = _urgency(state, work[OUT, place], order, network)
    lists.sort_out(state)
    most = network.no_road / 2
    if most < inf and lists.chance(state) >= _STRICT:
        most = inf
    for place in range(count):
        _insert(state, work[OUT, place], blink, most, network)


COSTS = Costs(appraise, refill, is_whole=False)


def totalled(begin: Function, row: int) -> Function:
    @out_of_line
    def total(state: Lists, network: Network) -> float:
        begin(state, network)
        return lists.total(state, row)

    return total


def by_deltas(attempt: Function) -> dict[str, Function]:
    def delta(state: Lists, move: Move, network: Network) -> float:
        attempt(state, move, False, network)
        return lists.change_in(state, COST)

    def violation_delta(state: Lists, move: Move, network: Network) -> float:
        attempt(state, move, False, network)
        return lists.change_in(state, VIOLATION)

    return {"delta": delta, "violation_delta": violation_delta}
