"""Lin and Kernighan's variable-depth neighborhood, with a 3-opt move as each link (Helsgaun 2000).

A move is a city and one of its two edges. It stands for the chain that starts by removing that
edge, if the chain shortens the tour, and for no change otherwise.
"""

from lsdsl.model.arrays import Array, Move
from lsdsl.model.protocol import Neighborhood
from lsdsl.model.vectors import same_index
from lsdsl.problems.tsp.changes import commit_flip, undo_flips
from lsdsl.problems.tsp.distances import Map, distance, is_fixed
from lsdsl.problems.tsp.moves import NO_MOVE, by_city, forward_path, plan_reversals
from lsdsl.problems.tsp.tour import ADDED, FOUND, FOUND_COUNT, FOUND_FOR, at, between, flip, step

_BREADTH = 5
_DEPTH = 30  # a tour's scratch space has room for 50
_ROUNDING = 1e-13


def _was_added(t: Array, a: int, b: int, links: int) -> bool:
    for entry in range(ADDED, ADDED + 4 * links, 2):
        if (t[entry] == a and t[entry + 1] == b) or (t[entry] == b and t[entry + 1] == a):
            return True
    return False


def _best_link(t: Array, t1: int, t2: int, gain: float, links: int, cities: Map) -> tuple[Move, float, bool]:
    """The first move that closes with a gain, else the most promising; its gain; whether it closes."""
    back = 0 if step(t, t1, 0) == t2 else 1
    # Partial gains are judged with the multipliers, which cancel once the tour is closed.
    points, after_t2 = cities.points, step(t, t2, back)
    best, best_gain, best_promise = NO_MOVE, gain, -1e308
    for first in range(_BREADTH):
        t3 = cities.near[t2, first] + 0
        if t3 < 0 or t3 == t1 or t3 == after_t2:
            continue
        g1 = gain - distance(cities, t2, t3)
        if g1 + points[t1, 2] - points[t3, 2] <= 0:
            continue
        for onward in range(2):
            t4 = step(t, t3, back ^ onward ^ 1)
            if is_fixed(cities, t3, t4):
                continue
            g2 = g1 + distance(cities, t3, t4)
            if not onward:
                closed = g2 - distance(cities, t4, t1)
                if closed > _ROUNDING * abs(g2):
                    return (t1, t2, t3, t4, -1, -1), closed, True
            beyond_t4 = step(t, t4, back ^ onward ^ 1)
            for second in range(_BREADTH):
                t5 = cities.near[t4, second] + 0
                if t5 < 0 or t5 == t3 or t5 == beyond_t4 or t5 == t1:
                    continue
                g3 = g2 - distance(cities, t4, t5)
                if g3 + points[t1, 2] - points[t5, 2] <= 0:
                    continue
                inside = between(t, t2, t5, t3, back)
                if onward and not inside:
                    continue
                for side in range(1 + onward):
                    t6 = step(t, t5, back ^ (side if inside else 1))
                    if t6 == t1 or is_fixed(cities, t5, t6):
                        continue
                    g4 = g3 + distance(cities, t5, t6)
                    closed = g4 - distance(cities, t6, t1)
                    if closed > _ROUNDING * abs(g4):
                        return (t1, t2, t3, t4, t5, t6), closed, True
                    promise = g4 + points[t6, 2]
                    if promise > best_promise and not _was_added(t, t5, t6, links):
                        best, best_gain, best_promise = (t1, t2, t3, t4, t5, t6), g4, promise
    return best, best_gain, False


def _chain_delta(t: Array, k: int, cities: Map) -> float:
    """Leaves the tour as it was, and the chain's reversals in its scratch space."""
    t1 = k // 2
    t2, end, closes = step(t, t1, k % 2), FOUND, False
    gain = distance(cities, t1, t2)
    for links in range(0 if is_fixed(cities, t1, t2) else _DEPTH):
        move, gain, closes = _best_link(t, t1, t2, gain, links, cities)
        if move[0] < 0 or (links == _DEPTH - 1 and not closes):
            break
        count, reversals = plan_reversals(t, move)
        for index in range(count):
            first, last = forward_path(t, reversals[index])
            flip(t, first, last)
            t[end], t[end + 1] = first, last
            end += 2
        if closes:
            break
        for index in range(4):
            t[ADDED + 4 * links + index] = move[index + 1]
        t2 = move[5]
    undo_flips(t, FOUND, end)
    t[FOUND_FOR], t[FOUND_COUNT] = k + 1, end - FOUND if closes else 0
    return -gain if closes else 0


def _apply_chain(t: Array, k: int, cities: Map) -> None:
    if t[FOUND_FOR] != k + 1:
        _chain_delta(t, k, cities)
    for entry in range(FOUND, FOUND + at(t, FOUND_COUNT), 2):
        commit_flip(t, at(t, entry), at(t, entry + 1))


def lin_kernighan() -> Neighborhood:
    return by_city(2, 4, move=same_index, delta=_chain_delta, apply=_apply_chain)
