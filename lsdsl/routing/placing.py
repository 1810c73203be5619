"""Finding the best place for an item or a pair, by a user's functions of a route."""

from math import inf, nan
from typing import Any, NamedTuple

from lsdsl.base.marks import compiled_as, in_line, inlined
from lsdsl.model.protocol import Function
from lsdsl.routing import fleet, hints, lists
from lsdsl.routing.lists import (
    AFTER,
    BEFORE,
    COST,
    HEADER,
    KEPT,
    ROUTE,
    SEEN,
    SIZE,
    TOUCHED,
    TOUCHED_COUNT,
    VIOLATION,
    Lists,
)
from lsdsl.routing.per_route import Asking, gather
from lsdsl.routing.rules import IS_OPTIONAL, NOBODY

# An item is tried at the ends of so many ruined routes, and at so many places beside near items.
_MOST_ENDS, _ENOUGH = 8, 12
# A pair is tried in so many routes, and in more while it fits none.
_ROUTES_OF_A_PAIR = 8
# In a long route each of the two is tried at so many places, or twice as many if nothing is skipped.
_PLACES_OF_A_PAIR = 4


class Manner(NamedTuple):
    """How one repair goes about it.

    It overlooks a place with the chance `blink`. If it `skips`, it passes over what seems hopeless. If it
    `opens` it may use a free vehicle, and if it `upgrades` a route may change to one. An optional item stays
    out if it adds `most` or more.
    """

    blink: float
    skips: bool
    opens: bool
    upgrades: bool
    most: float


@inlined
class _Choice:
    """The best place so far: where the item adds the least violation, and of those the least cost."""

    def __init__(self, state: Lists, item: int, mate: int, manner: Manner, ask: Asking, data: Any) -> None:
        self.state, self.item, self.mate, self.manner, self.ask, self.data = (
            state,
            item,
            mate,
            manner,
            ask,
            data,
        )
        self.after = self.mates_after = self.vehicle = self.blocked = self.mates_blocked = NOBODY
        self.least = self.cheapest = self.blocked_rise = inf
        self.cost = self.violation = 0.0
        # What the item adds to the cost beside its detour.
        self.surcharge = nan
        if data.rules is not None and data.rules.items[IS_OPTIONAL, item]:
            self.least, self.cheapest = 0.0, manner.most
        self.is_due = self.least > 0

    def consider(self, after: int, mates_after: int, vehicle: int) -> float:
        """Returns the violation that the place adds, or NaN if it is too dear to ask."""
        state, item, mate, data, ask = self.state, self.item, self.mate, self.data, self.ask
        totals, route = state.totals, int(state.links[ROUTE, after])
        can_mend = self.least > -float(totals[VIOLATION, route])
        driven = float(data.survey.rates[route]) * hints.detour(state, item, after, mate, mates_after, data)
        if (
            self.manner.skips
            and not can_mend
            and vehicle == route
            and driven + self.surcharge >= self.cheapest
        ):
            return nan
        count = gather(state, route, item, after, mate, mates_after)
        if ask.knows_cost:
            cost = ask.cost(state, count, vehicle, NOBODY, data)
            rise = cost - float(totals[COST, route]) if cost < inf else inf
        else:
            cost, rise = 0.0, hints.guessed_rise(state, item, after, data)
        if vehicle != route:
            rise += ask.cost(state, 0, route, NOBODY, data) - float(totals[COST, vehicle])
        elif driven == driven and not self.surcharge < rise - driven:
            self.surcharge = rise - driven
        if not (rise < self.cheapest or can_mend):
            return nan
        violation = ask.violation(state, count, vehicle, NOBODY, data)
        added = violation - float(totals[VIOLATION, route]) if violation < inf else inf
        is_better = added < self.least or (added == self.least and rise < self.cheapest)
        if self.is_due or (is_better and lists.chance(state) >= self.manner.blink):
            self.after, self.mates_after, self.vehicle, self.is_due = after, mates_after, vehicle, False
            self.least, self.cheapest, self.cost, self.violation = added, rise, cost, violation
        if added > 0 and rise < self.blocked_rise and vehicle == route and state.work[SIZE, route]:
            self.blocked, self.mates_blocked, self.blocked_rise = after, mates_after, rise
        return added

    def take(self) -> None:
        """A free vehicle of another kind may first lift what has blocked the cheapest place."""
        state, data = self.state, self.data
        if self.manner.upgrades and self.blocked != NOBODY:
            offset = lists.below(state, fleet.kind_count(data))
            for turn in range(fleet.kinds_tried(data)):
                other = fleet.free_vehicle(state, offset + turn, data)
                if fleet.may_exchange(state, int(state.links[ROUTE, self.blocked]), other, data):
                    self.consider(self.blocked, self.mates_blocked, other)
        if self.after != NOBODY:
            route = int(state.links[ROUTE, self.after])
            lists.put_after(state, self.item, self.after)
            if self.mate != NOBODY:
                lists.put_after(state, self.mate, self.mates_after)
            if self.vehicle != route:
                lists.exchange(state, route, self.vehicle)
                self.ask.appraise(state, route, data)
            state.totals[COST, self.vehicle], state.totals[VIOLATION, self.vehicle] = (
                self.cost,
                self.violation,
            )


@in_line
def _where_it_was(state: Lists, item: int, offset: int) -> int:
    links, n, k = state.links, lists.item_count(state), lists.route_count(state)
    if links[ROUTE + KEPT, item] == k:
        return n + offset % k
    while links[ROUTE, item] == k:
        item = int(links[BEFORE + KEPT, item])
    return item


@in_line
def _place(state: Lists, item: int, turn: int, ends: int, offset: int, data: Any) -> int:
    """The node after which the item is tried in that turn, or NOBODY. Those below 0 are of free vehicles."""
    links, n, width = state.links, lists.item_count(state), data.near.shape[1]
    if turn < 0:
        route = fleet.free_vehicle(state, offset - turn, data)
        return NOBODY if route == NOBODY else n + route
    if turn == 0:
        return _where_it_was(state, item, offset)
    if turn <= 2 * ends:
        node = n + int(state.work[TOUCHED, (turn - 1) // 2])
    elif width:
        node = int(data.near[item, (turn - 1) // 2 - ends])
    else:
        node = (offset + turn * 2654435761) % links.shape[1]
    if links[ROUTE, node] == lists.route_count(state):
        return NOBODY
    return int(links[BEFORE, node]) if turn % 2 == 0 and (width or turn <= 2 * ends) else node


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


def placing(ask: Asking) -> tuple[Function, Function]:
    """Each takes `(state, item, mate, manner, data)`, and tells whether it has settled the matter.

    Unless its manner `skips`, or does not `open`, it always has.
    """
    is_backwards = hints.ordering(ask.violation, ask.knows_violation)

    def place_one(state: Lists, item: int, mate: int, manner: Manner, data: Any) -> bool:
        """A route in which two places in a row add the same violation is taken to be full."""
        choice, ends = (
            _Choice(state, item, NOBODY, manner, ask, data),
            min(state.work[HEADER, TOUCHED_COUNT], _MOST_ENDS),
        )
        offset, first_near = lists.below(state, state.links.shape[1]), 1 + 2 * ends
        seen, full, tried, last_route, last_added = 0, 0, 0, NOBODY, 0.0
        for turn in range(-fleet.kinds_tried(data), first_near + 2 * (data.near.shape[1] or _ENOUGH)):
            node = _place(state, item, turn, ends, offset, data)
            if node == NOBODY or _is_passed_over(state, node, seen, full):
                continue
            route, state.work[SEEN, seen], seen = int(state.links[ROUTE, node]), node, seen + 1
            if not (manner.opens or state.work[SIZE, route]):
                continue
            if manner.skips and (
                is_backwards(state, item, node, False, data)
                or is_backwards(state, item, int(state.links[AFTER, node]), True, data)
            ):
                continue
            added = choice.consider(node, NOBODY, route)
            if added == added:
                if manner.skips and route == last_route and added == last_added > 0:
                    state.work[SEEN, -1 - full], full = route, full + 1
                last_route, last_added = route, added
            tried += turn >= 0 and not added > 0
            if tried >= first_near + _ENOUGH and choice.least <= 0:
                break
        choice.take()
        return not choice.is_due

    @in_line
    def earliest(state: Lists, item: int, route: int, data: Any) -> int:
        """How many items of the route should come before it."""
        node, count = int(state.links[BEFORE, lists.item_count(state) + route]), int(state.work[SIZE, route])
        while count and not is_backwards(state, item, node, True, data):
            node, count = int(state.links[BEFORE, node]), count - 1
        return count

    def place_two(state: Lists, item: int, mate: int, manner: Manner, data: Any) -> bool:
        choice, links, n = _Choice(state, item, mate, manner, ask, data), state.links, lists.item_count(state)
        ends, offset = min(state.work[HEADER, TOUCHED_COUNT], _MOST_ENDS), lists.below(state, links.shape[1])
        seen = tried = 0
        for turn in range(-fleet.kinds_tried(data), 1 + 2 * ends + 2 * (data.near.shape[1] or _ENOUGH)):
            node = _place(state, mate if turn % 2 else item, turn, ends, offset, data)
            if node == NOBODY or _is_passed_over(state, n + int(links[ROUTE, node]), seen, 0):
                continue
            route = int(links[ROUTE, node])
            node, state.work[SEEN, seen], seen = n + route, n + route, seen + 1
            size, first, second = int(state.work[SIZE, route]), 0, 0
            if manner.skips:
                first, second = earliest(state, item, route, data), earliest(state, mate, route, data)
            count = _PLACES_OF_A_PAIR * (2 - manner.skips)
            longest = hints.longest_detour(state, item, route, first, count, data)
            mates_longest = hints.longest_detour(state, mate, route, max(first, second), count, data)
            for place in range(size + 1 if size or manner.opens else 0):
                other, is_near = (
                    node,
                    place >= first and hints.detour_of_one(state, item, node, data) <= longest,
                )
                for later in range(place, size + 1 if is_near else place + (place >= first)):
                    is_mates_near = hints.detour_of_one(state, mate, other, data) <= mates_longest
                    if later >= second and (is_mates_near or (is_near and later == place)):
                        choice.consider(node, item if later == place else other, route)
                    other = int(links[AFTER, other])
                    if manner.skips and is_backwards(state, mate, other, False, data):
                        break
                node = int(links[AFTER, node])
                if manner.skips and (
                    is_backwards(state, item, node, False, data)
                    or is_backwards(state, mate, node, False, data)
                ):
                    break
            tried += size > 0
            if tried >= _ROUTES_OF_A_PAIR and choice.least <= 0:
                break
        choice.take()
        return not choice.is_due

    return place_one, place_two
