"""Vehicles that differ: finding a free one of each kind, and giving whole routes to other vehicles."""

from typing import Any

from lsdsl.base.marks import in_line
from lsdsl.model.protocol import Function
from lsdsl.routing import lists
from lsdsl.routing.lists import AFTER, COST, HEADER, SIZE, TOUCHED, TOUCHED_COUNT, VIOLATION, Lists
from lsdsl.routing.per_route import Asking, as_it_is
from lsdsl.routing.rules import HOME, NOBODY

# Of more kinds, so many are tried at a time.
_MOST_KINDS = 6


def kind_count(data: Any) -> int:
    return len(data.survey.starts) - 1


def kinds_tried(data: Any) -> int:
    return min(kind_count(data), _MOST_KINDS)


def free_vehicle(state: Lists, turn: int, data: Any) -> int:
    """One at random of the kind whose turn it is, or NOBODY."""
    survey, kind = data.survey, turn % kind_count(data)
    first, end = survey.starts[kind], survey.starts[kind + 1]
    place = first + lists.below(state, end - first)
    for _ in range(end - first):
        if not state.work[SIZE, survey.vehicles[place]]:
            return int(survey.vehicles[place])
        place = place + 1 if place + 1 < end else first
    return NOBODY


@in_line
def is_tied(state: Lists, route: int, data: Any) -> bool:
    """Whether a pin keeps it on its vehicle."""
    if data.rules is not None:
        node = lists.item_count(state) + route
        for _ in range(state.work[SIZE, route] if len(data.rules.pinned) else 0):
            node = int(state.links[AFTER, node])
            if data.rules.items[HOME, node] != NOBODY:
                return True
    return False


@in_line
def may_exchange(state: Lists, route: int, other: int, data: Any) -> bool:
    if other == NOBODY or data.survey.kinds[route] == data.survey.kinds[other]:
        return False
    return not (is_tied(state, route, data) or is_tied(state, other, data))


def reassigning(ask: Asking) -> Function:
    cost_of, violation_of, appraise = ask.cost, ask.violation, ask.appraise

    def reassign(state: Lists, data: Any) -> None:
        """Each route that the trial has touched takes a free vehicle, or another's, if that is a gain."""
        totals, count, offset = state.totals, state.work[HEADER, TOUCHED_COUNT], lists.below(state, 2**20)
        for place in range(count):
            route = int(state.work[TOUCHED, place])
            best, least, cheapest = NOBODY, 0.0, 0.0
            for turn in range(kinds_tried(data) + min(place, _MOST_KINDS) if state.work[SIZE, route] else 0):
                if turn < kinds_tried(data):
                    other = free_vehicle(state, offset + turn, data)
                else:
                    other = int(state.work[TOUCHED, place - 1 - (turn - kinds_tried(data))])
                if not may_exchange(state, route, other, data):
                    continue
                rise = cost_of(state, as_it_is(state, route), other, NOBODY, data) - float(
                    totals[COST, route]
                )
                rise += cost_of(state, as_it_is(state, other), route, NOBODY, data) - float(
                    totals[COST, other]
                )
                added = -float(totals[VIOLATION, route]) - float(totals[VIOLATION, other])
                if rise < cheapest or added < least:
                    added += violation_of(state, as_it_is(state, route), other, NOBODY, data)
                    added += violation_of(state, as_it_is(state, other), route, NOBODY, data)
                    if added < least or (added == least and rise < cheapest):
                        best, least, cheapest = other, added, rise
            if best != NOBODY:
                lists.exchange(state, route, best)
                appraise(state, route, data)
                appraise(state, best, data)

    return reassign
