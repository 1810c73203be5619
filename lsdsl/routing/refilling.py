"""Putting back what a ruin has taken out, on a problem with a user's functions of a route."""

from math import inf
from typing import Any

from lsdsl.base.marks import in_line
from lsdsl.model.protocol import Function
from lsdsl.routing import fleet, lists
from lsdsl.routing.lists import (
    AFTER,
    BEFORE,
    COST,
    DETAILS,
    FOR_COST,
    HEADER,
    KEPT,
    OUT,
    OUT_COUNT,
    ROUTE,
    SIZE,
    TOUCHED,
    TOUCHED_COUNT,
    URGENCY,
    VIOLATION,
    Lists,
)
from lsdsl.routing.parts import Costs
from lsdsl.routing.per_route import Asking
from lsdsl.routing.placing import Manner, placing
from lsdsl.routing.ruin import USUAL_SIZE
from lsdsl.routing.rules import HOME, IS_OPTIONAL, IS_SECOND, MATE, NOBODY, Rules, is_bound, unit_of

# The shares of repairs that pass over what seems hopeless, and that take in every optional item that fits.
_SKIPS, _GENEROUS = 0.9, 0.3
# In a mixed fleet, the shares that begin with an exchange of two vehicles, or by giving an item to a free one
# of any kind, and that may change a route's vehicle later.
_EXCHANGES, _FOUNDS, _UPGRADES = 0.15, 0.1, 0.5
# The share that first empties a whole route, if the cost is ranked or the fleet mixed.
_EMPTIES = 0.05
# Of those that find a ranked plan infeasible, the share that uses no other vehicle to mend it.
_HOLDS_OUT = 0.9
# The chances that the items are put back from the dearest on its own, or from the cheapest. Else at random.
_DEAR_FIRST, _CHEAP_FIRST = 0.4, 0.15
# With nothing to choose a place by, a rebuild had better be small.
_BLIND_SIZE = 1.5


@in_line
def _take_unit(state: Lists, item: int, data: Any) -> None:
    first, second = unit_of(item, data)
    lists.take_out(state, first)
    if second != NOBODY:
        lists.take_out(state, second)


@in_line
def _any_touched(state: Lists) -> int:
    return int(state.work[TOUCHED, lists.below(state, state.work[HEADER, TOUCHED_COUNT])])


def _is_mixed(data: Any) -> bool:
    return fleet.kind_count(data) > 1 or (data.rules is not None and len(data.rules.pinned) > 0)


def _loosening(ask: Asking) -> Function:
    appraise = ask.appraise

    def loosen(state: Lists, data: Any) -> bool:
        """Now and then it goes further than the ruin. Tells whether it has emptied a route."""
        work, links, n, luck = state.work, state.links, lists.item_count(state), lists.chance(state)
        is_mixed, route, other = fleet.kind_count(data) > 1, _any_touched(state), _any_touched(state)
        if luck < _EMPTIES and (is_mixed or len(data.survey.factors)):
            route = route if 0 < work[SIZE, route] < work[SIZE, other] else other
            if work[SIZE, route] and not fleet.is_tied(state, route, data):
                while work[SIZE, route]:
                    _take_unit(state, int(links[AFTER, n + route]), data)
                appraise(state, route, data)
                return True
        elif _EMPTIES <= luck < _EMPTIES + _FOUNDS and is_mixed and work[HEADER, OUT_COUNT]:
            route = fleet.free_vehicle(state, lists.below(state, fleet.kind_count(data)), data)
            first, second = unit_of(int(work[OUT, lists.below(state, work[HEADER, OUT_COUNT])]), data)
            if route != NOBODY:
                lists.put_after(state, first, n + route)
                if second != NOBODY:
                    lists.put_after(state, second, first)
                appraise(state, route, data)
        elif luck > 1 - _EXCHANGES and is_mixed:
            if lists.chance(state) < 0.5:
                other = fleet.free_vehicle(state, lists.below(state, fleet.kind_count(data)), data)
            if other == NOBODY or other == route:
                other = min(int(links[ROUTE, lists.below(state, n)]), lists.route_count(state) - 1)
            if fleet.may_exchange(state, route, other, data):
                lists.exchange(state, route, other)
                for each in (route, other):
                    appraise(state, each, data)
                    while work[SIZE, each] and state.totals[VIOLATION, each] > 0:
                        node = n + each
                        for _ in range(1 + lists.below(state, work[SIZE, each])):
                            node = int(links[AFTER, node])
                        _take_unit(state, node, data)
                        appraise(state, each, data)
        return False

    return loosen


def _reviewing(ask: Asking) -> tuple[Function, Function]:
    appraise = ask.appraise

    def drop_unless_it_pays(state: Lists, item: int, mate: int, data: Any) -> None:
        links, totals, route = state.links, state.totals, int(state.links[ROUTE, item])
        cost, violation, mates_after = totals[COST, route], totals[VIOLATION, route], NOBODY
        if mate != NOBODY:
            mates_after = int(links[BEFORE, mate])
            lists.unlink(state, mate)
        after = int(links[BEFORE, item])
        lists.unlink(state, item)
        appraise(state, route, data)
        if totals[VIOLATION, route] > violation or not totals[COST, route] < cost:
            lists.put_after(state, item, after)
            if mate != NOBODY:
                lists.put_after(state, mate, mates_after)
            totals[COST, route], totals[VIOLATION, route] = cost, violation

    def shift(state: Lists, item: int, rules: Rules, data: Any) -> None:
        """To its best place on its own side of its mate, which is pinned."""
        links, totals, route, mate = (
            state.links,
            state.totals,
            int(state.links[ROUTE, item]),
            rules.items[MATE, item],
        )
        head, best, least, cheapest = lists.item_count(state) + route, int(links[BEFORE, item]), inf, inf
        node, end = (int(mate), head) if rules.items[IS_SECOND, item] else (head, int(mate))
        lists.unlink(state, item)
        while True:
            lists.put_after(state, item, node)
            appraise(state, route, data)
            lists.unlink(state, item)
            broken, cost = totals[VIOLATION, route], totals[COST, route]
            if broken < least or (broken == least and cost < cheapest):
                best, least, cheapest = node, broken, cost
            if (node := int(links[AFTER, node])) == end:
                break
        lists.put_after(state, item, best)
        totals[COST, route], totals[VIOLATION, route] = cheapest, least

    def shift_half_pinned(state: Lists, rules: Rules, data: Any) -> None:
        """A ruin leaves those alone, since a user's function is given no half of a pair."""
        route = _any_touched(state)
        node, chosen, met = lists.item_count(state) + route, NOBODY, 0
        for _ in range(state.work[SIZE, route]):
            node = int(state.links[AFTER, node])
            if rules.items[HOME, node] == NOBODY and is_bound(node, rules):
                met += 1
                chosen = node if lists.below(state, met) == 0 else chosen
        if chosen != NOBODY:
            shift(state, chosen, rules, data)

    return drop_unless_it_pays, shift_half_pinned


def costs_by(ask: Asking, has_distances: bool) -> Costs:
    (place_one, place_two), (drop_unless_it_pays, shift_half_pinned) = placing(ask), _reviewing(ask)
    loosen, reassign, (cost_of, _, appraise, knows_cost, _) = _loosening(ask), fleet.reassigning(ask), ask

    def sort_out(state: Lists, data: Any) -> None:
        luck, vehicle = lists.chance(state), lists.below(state, lists.route_count(state))
        for item in state.work[OUT, : state.work[HEADER, OUT_COUNT]]:
            state.notes[URGENCY, item] = lists.chance(state)
            first, second = unit_of(int(item), data)
            if knows_cost and luck < _DEAR_FIRST + _CHEAP_FIRST and first == item:
                state.work[FOR_COST, 0], state.work[FOR_COST, 1] = first, second
                alone = cost_of(state, 1 + (second != NOBODY), vehicle, NOBODY, data)
                state.notes[URGENCY, item] = alone if luck < _DEAR_FIRST else -alone
        lists.sort_out(state)

    def refill(state: Lists, blink: float, data: Any) -> None:
        work, k, is_mixed = state.work, lists.route_count(state), fleet.kind_count(data) > 1
        is_ranked, is_ruined = len(data.survey.factors) > 0, work[HEADER, TOUCHED_COUNT] > 0
        holds_out = is_ruined and loosen(state, data)
        if is_ranked and not holds_out and state.totals[VIOLATION + KEPT, k] > 0:
            holds_out = lists.chance(state) < _HOLDS_OUT
        most = 0.0 if lists.chance(state) >= (_GENEROUS if knows_cost else 0.5) else inf
        upgrades = is_mixed and lists.chance(state) < _UPGRADES
        usual = Manner(blink, lists.chance(state) < _SKIPS, not (holds_out and is_ranked), upgrades, most)
        sort_out(state, data)
        for item in work[OUT, : work[HEADER, OUT_COUNT]]:
            (first, second), manner = unit_of(int(item), data), usual
            while first == item and state.links[ROUTE, item] == k:
                if data.rules is not None and second != NOBODY:
                    if place_two(state, first, second, manner, data):
                        break
                elif place_one(state, first, second, manner, data):
                    break
                manner = Manner(blink, False, manner.opens or not manner.skips, upgrades, most)
        if data.rules is not None:
            for item in work[OUT, : work[HEADER, OUT_COUNT] if knows_cost and most > 0 else 0]:
                first, second = unit_of(int(item), data)
                if first == item and data.rules.items[IS_OPTIONAL, item] and state.links[ROUTE, item] < k:
                    drop_unless_it_pays(state, first, second, data)
            if is_ruined and data.rules.has_pairs and len(data.rules.pinned):
                shift_half_pinned(state, data.rules, data)
        if is_mixed:
            reassign(state, data)
        for place in range(work[HEADER, TOUCHED_COUNT] if len(state.totals) > DETAILS else 0):
            appraise(state, int(work[TOUCHED, place]), data)

    return Costs(
        appraise, refill, True, USUAL_SIZE if knows_cost or has_distances else _BLIND_SIZE, _is_mixed
    )
