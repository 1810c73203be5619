"""Routes as linked lists, held twice: as they are kept, and as the last trial has left them.

Nodes 0 to n - 1 are the items, and node n + r is both ends of the route r. A move changes the trial alone.
To keep it or to drop it copies the routes that it touched, one way or the other. So a move that is priced
and then applied is made once, and one that fails half way leaves the solution whole.
"""

from typing import NamedTuple

import numpy as np

from lsdsl.base.rng import next_seed
from lsdsl.spaces.arrays import Array, Move

# Each of these rows is the trial's, and the next one is what is kept.
KEPT = 1
AFTER, BEFORE, ROUTE = 0, 2, 4
# The ranks of a user's cost, and then the entries of the violation, have rows from DETAILS on.
COST, VIOLATION, LOAD, DETAILS = 0, 2, 4, 6
SIZE = 0
# The last row of `notes`: how soon each item that is out should be put back.
URGENCY = -1
# The other rows of `work`: the items that the trial took out, the routes that it touched, the items that
# a scan should look at again, a route for each of a user's functions, which may change it, the places that a
# repair has seen, and the header.
OUT, TOUCHED, IS_TOUCHED, WAITING, IS_WAITING, FOR_COST, FOR_VIOLATION, SEEN, HEADER = range(2, 11)
OUT_COUNT, TOUCHED_COUNT, WAITING_COUNT, ABSENT, IN_USE, IS_APPRAISED, SEED, FAMILY, MOVE = range(9)
# A repair may list some places twice.
_ROOM = 200


class Lists(NamedTuple):
    """`notes` has a column for each node, and `totals` one for each route. Route k holds what is in none."""

    links: Array
    notes: Array
    totals: Array
    work: Array


def empty_lists(n: int, k: int, notes: int, sums: int) -> Lists:
    links, totals = np.empty((6, n + k), np.uint32), np.zeros((2 * sums, k + 1), np.float64)
    work = np.zeros((HEADER + 1, n + k + _ROOM), np.int64)
    for layer in range(2):
        totals[LOAD + layer, k] = np.inf
        for node in range(n + k):
            links[AFTER + layer, node] = links[BEFORE + layer, node] = node
            links[ROUTE + layer, node] = k if node < n else node - n
    work[HEADER, ABSENT] = n
    return Lists(links, np.zeros((2 * notes + 1, n + k), np.float64), totals, work)


def route_count(state: Lists) -> int:
    return state.totals.shape[1] - 1


def item_count(state: Lists) -> int:
    return state.links.shape[1] - state.totals.shape[1] + 1


def chance(state: Lists) -> float:
    """The next number from 0 to 1 of those that a move's seed unfolds into."""
    state.work[HEADER, SEED] = seed = next_seed(state.work[HEADER, SEED])
    return seed * (1 / 2147483647)


def below(state: Lists, count: int) -> int:
    return int(chance(state) * count)


def touch(state: Lists, route: int) -> None:
    work = state.work
    if not work[IS_TOUCHED, route]:
        work[TOUCHED, work[HEADER, TOUCHED_COUNT]] = route
        work[HEADER, TOUCHED_COUNT] += 1
        work[IS_TOUCHED, route] = 1


def take_out(state: Lists, item: int) -> None:
    """At most once for each item in a trial. It may be in no route."""
    work = state.work
    work[OUT, work[HEADER, OUT_COUNT]] = item
    work[HEADER, OUT_COUNT] += 1
    if state.links[ROUTE, item] < route_count(state):
        unlink(state, item)


def unlink(state: Lists, item: int) -> None:
    """Unless it has been taken out before, it must be put back."""
    links, route = state.links, state.links[ROUTE, item]
    touch(state, route)
    before, after = links[BEFORE, item], links[AFTER, item]
    links[AFTER, before], links[BEFORE, after], links[ROUTE, item] = after, before, route_count(state)
    state.work[SIZE, route] -= 1


def put_after(state: Lists, item: int, node: int) -> None:
    links, route, after = state.links, state.links[ROUTE, node], state.links[AFTER, node]
    touch(state, route)
    links[AFTER, item], links[BEFORE, item], links[ROUTE, item] = after, node, route
    links[AFTER, node] = links[BEFORE, after] = item
    state.work[SIZE, route] += 1


def exchange(state: Lists, one: int, other: int) -> None:
    """The two vehicles exchange their routes. The totals are left as they were."""
    links, work, n = state.links, state.work, item_count(state)
    firsts = int(links[AFTER, n + one]), int(links[AFTER, n + other])
    work[SIZE, one], work[SIZE, other] = work[SIZE, other], work[SIZE, one]
    for route, item in ((one, firsts[1]), (other, firsts[0])):
        touch(state, route)
        node = n + route
        for _ in range(work[SIZE, route]):
            links[AFTER, node], links[BEFORE, item], links[ROUTE, item] = item, node, route
            node, item = item, int(links[AFTER, item])
        links[AFTER, node], links[BEFORE, n + route] = n + route, node


def sort_out(state: Lists) -> None:
    """The most urgent first."""
    out, urgency, count = state.work[OUT], state.notes[URGENCY], state.work[HEADER, OUT_COUNT]
    gap = count + 1
    while gap > 1:
        gap = gap // 3 + 1 if gap > 20 else 1
        for place in range(gap, count):
            item = out[place]
            while place >= gap and urgency[out[place - gap]] < urgency[item]:
                out[place], place = out[place - gap], place - gap
            out[place] = item


def _end_trial(state: Lists, source: int) -> None:
    links, notes, totals, work = state
    n, target = item_count(state), 1 - source
    work[HEADER, FAMILY] = 0
    for place in range(work[HEADER, OUT_COUNT]):
        item = work[OUT, place]
        links[ROUTE + target, item] = links[ROUTE + source, item]
    for place in range(work[HEADER, TOUCHED_COUNT]):
        route = work[TOUCHED, place]
        work[IS_TOUCHED, route], work[SIZE + target, route] = 0, work[SIZE + source, route]
        for row in range(0, len(totals), 2):
            totals[row + target, route] = totals[row + source, route]
        node = np.uint32(n + route)
        for _ in range(work[SIZE + source, route] + 1):
            after = links[AFTER + source, node]
            links[AFTER + target, node], links[BEFORE + target, after] = after, node
            links[ROUTE + target, node] = route
            for row in range(0, len(notes) - 1, 2):
                notes[row + target, node] = notes[row + source, node]
            node = after
    work[HEADER, OUT_COUNT] = work[HEADER, TOUCHED_COUNT] = 0


def drop_trial(state: Lists) -> None:
    _end_trial(state, KEPT)


def keep_trial(state: Lists) -> None:
    links, work, n = state.links, state.work, item_count(state)
    for place in range(work[HEADER, TOUCHED_COUNT]):
        old, new = work[SIZE + KEPT, work[TOUCHED, place]], work[SIZE, work[TOUCHED, place]]
        work[HEADER, ABSENT] += old - new
        work[HEADER, IN_USE] += min(new, 1) - min(old, 1)
    for place in range(work[HEADER, OUT_COUNT]):
        item = work[OUT, place]
        for row in (AFTER, BEFORE):
            if links[row, item] != links[row + KEPT, item]:
                for node in (np.uint32(item), links[row, item], links[row + KEPT, item]):
                    if node < n and not work[IS_WAITING, node]:
                        work[WAITING, work[HEADER, WAITING_COUNT]], work[IS_WAITING, node] = node, 1
                        work[HEADER, WAITING_COUNT] += 1
    _end_trial(state, 0)


def next_waiting(state: Lists, data: object) -> int:
    work = state.work
    if not work[HEADER, WAITING_COUNT]:
        return -1
    work[HEADER, WAITING_COUNT] -= 1
    item = int(work[WAITING, work[HEADER, WAITING_COUNT]])
    work[IS_WAITING, item] = 0
    return item


def is_trial_of(state: Lists, family: int, move: Move) -> bool:
    work = state.work
    return (
        work[HEADER, FAMILY] == family
        and work[HEADER, MOVE] == move[0]
        and work[HEADER, MOVE + 1] == move[1]
        and work[HEADER, MOVE + 2] == move[2]
    )


def name_trial(state: Lists, family: int, move: Move) -> None:
    """`family` tells one kind of move from another, and is not 0."""
    work = state.work
    work[HEADER, MOVE], work[HEADER, MOVE + 1], work[HEADER, MOVE + 2] = move[0], move[1], move[2]
    work[HEADER, FAMILY] = family


def change_in(state: Lists, row: int) -> float:
    """What the trial adds to a total. Each item that is in no route is a violation of 1."""
    work, new, old, left_out = state.work, 0.0, 0.0, 0
    for place in range(work[HEADER, TOUCHED_COUNT]):
        route = work[TOUCHED, place]
        new, old = new + state.totals[row, route], old + state.totals[row + KEPT, route]
        left_out += work[SIZE + KEPT, route] - work[SIZE, route]
    return float(new) - float(old) + (float(left_out) if row == VIOLATION else 0.0)


def total(state: Lists, row: int) -> float:
    found = float(state.work[HEADER, ABSENT]) if row == VIOLATION else 0.0
    for route in range(route_count(state)):
        found += state.totals[row + KEPT, route]
    return float(found)


def empty_route(state: Lists) -> int:
    """One at random, or -1."""
    k = route_count(state)
    route = below(state, k)
    for _ in range(k):
        if not state.work[SIZE, route]:
            return route
        route = route + 1 if route + 1 < k else 0
    return -1
