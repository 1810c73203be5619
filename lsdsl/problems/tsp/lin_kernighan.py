"""Lin and Kernighan's variable-depth neighborhood, with a 3-opt move as each link (Helsgaun 2000).

A move is a city and one of its two edges. It stands for the chain that starts by removing that
edge, if the chain shortens the tour, and for no change otherwise.
"""

from lsdsl.model.protocol import Neighborhood
from lsdsl.problems.tsp.changes import commit_found, undo_flips
from lsdsl.problems.tsp.distances import COLUMNS, LIKELIEST, WIDTH, Map, distance, is_fixed
from lsdsl.problems.tsp.moves import NO_MOVE, by_city, forward_path, plan_reversals
from lsdsl.problems.tsp.tour import ADDED, FOUND, FOUND_COUNT, FOUND_FOR, between, flip, step
from lsdsl.spaces.arrays import Array, Move, same_index

_RANKS = LIKELIEST + COLUMNS - WIDTH
_DEPTH = 25  # a tour's scratch space has room for 50
_ROUNDING = 1e-13
# A link that enters a cluster may slide to its exit: along so many edges, each so many times shorter.
_LONGEST_SLIDE, _TIMES_SHORTER = 30, 4


def _was_added(t: Array, a: int, b: int, links: int) -> bool:
    for entry in range(ADDED, ADDED + 4 * links, 2):
        if (t[entry] == a and t[entry + 1] == b) or (t[entry] == b and t[entry + 1] == a):
            return True
    return False


def _way_out(t: Array, city: int, back: int, reach: float, taken: Move, cities: Map) -> int:
    """Follow edges that are tiny beside `reach`: the city at which the tour leaves this cluster, or -1."""
    left = _LONGEST_SLIDE
    while left and city != taken[0] and city != taken[1] and city != taken[2] and city != taken[3]:
        following = step(t, city, back)
        length = distance(cities, city, following)
        if _TIMES_SHORTER * length >= reach:
            return city
        city, left = following, left - (length > 0)
    return -1


def _candidate(city: int, rank: int, cities: Map) -> int:
    return cities.near[city, rank if rank < LIKELIEST else rank + WIDTH - LIKELIEST] + 0


def _best_link(t: Array, t1: int, t2: int, gain: float, links: int, cities: Map) -> tuple[Move, float, bool]:
    """The first move that closes with a gain, else the most promising; its gain; whether it closes."""
    back = 0 if step(t, t1, 0) == t2 else 1
    # Partial gains are judged with the multipliers, which cancel once the tour is closed.
    points, after_t2 = cities.points, step(t, t2, back)
    best, best_gain, best_promise = NO_MOVE, gain, -1e308
    for first in range(_RANKS):
        near3 = _candidate(t2, first, cities)
        if near3 < 0:
            break
        reach3 = distance(cities, t2, near3)
        if reach3 >= gain + points[t1, 2] - points[near3, 2]:
            if first >= LIKELIEST:
                break
            continue
        for way3 in range(4):
            onward, t3, g1 = way3 & 1, near3, gain - reach3
            t4 = step(t, t3, back ^ onward ^ 1)
            lost3 = distance(cities, t3, t4)
            if way3 > 1:  # the same two ways again, from the exit of the cluster
                if _TIMES_SHORTER * lost3 >= reach3 and lost3 > 0:
                    continue
                t3 = _way_out(t, t4, back ^ onward ^ 1, max(reach3, 1e-300), (t1, t2, t1, t2), cities)
                if t3 < 0:
                    continue
                t4 = step(t, t3, back ^ onward ^ 1)
                g1, lost3 = gain - distance(cities, t2, t3), distance(cities, t3, t4)
            if t3 == t1 or t3 == after_t2 or is_fixed(cities, t3, t4):
                continue
            g2 = g1 + lost3
            if not onward:
                closed = g2 - distance(cities, t4, t1)
                if closed > _ROUNDING * abs(g2):
                    return (t1, t2, t3, t4, -1, -1), closed, True
            beyond_t4 = step(t, t4, back ^ onward ^ 1)
            for second in range(_RANKS):
                near5 = _candidate(t4, second, cities)
                if near5 < 0:
                    break
                reach5 = distance(cities, t4, near5)
                if reach5 >= g2 + points[t1, 2] - points[near5, 2]:
                    if second >= LIKELIEST:
                        break
                    continue
                if near5 == t3 or near5 == beyond_t4 or near5 == t1:
                    continue
                inside = between(t, t2, near5, t3, back)
                if onward and not inside:
                    continue
                for side in range(1 + onward):
                    way, t5, g3 = back ^ (side if inside else 1), near5, g2 - reach5
                    t6 = step(t, t5, way)
                    lost5 = distance(cities, t5, t6)
                    if _TIMES_SHORTER * lost5 < reach5 and t5 != t2:
                        out = _way_out(t, t6, way, reach5, (t1, t2, t3, t4), cities)
                        if out >= 0 and out != beyond_t4:
                            t5, t6 = out, step(t, out, way)
                            g3, lost5 = g2 - distance(cities, t4, t5), distance(cities, t5, t6)
                    if t6 == t1 or is_fixed(cities, t5, t6):
                        continue
                    g4 = g3 + lost5
                    closed = g4 - distance(cities, t6, t1)
                    if closed > _ROUNDING * abs(g4):
                        return (t1, t2, t3, t4, t5, t6), closed, True
                    promise = g4 + points[t6, 2]
                    if promise > best_promise and not _was_added(t, t5, t6, links):
                        best, best_gain, best_promise = (t1, t2, t3, t4, t5, t6), g4, promise
    return best, best_gain, False


def make_link(t: Array, move: Move, end: int) -> int:
    """Make the move on trial, and note its reversals in the tour's scratch space from `end` on."""
    count, reversals = plan_reversals(t, move)
    for index in range(count):
        first, last = forward_path(t, reversals[index])
        flip(t, first, last)
        t[end], t[end + 1] = first, last
        end += 2
    return end


def make_chain(t: Array, t1: int, back: int, cities: Map) -> tuple[int, float]:
    """Make a chain on trial: the end of its notes, and its gain if it closes with one, else 0."""
    t2, end = step(t, t1, back), FOUND
    gain, closes = distance(cities, t1, t2), False
    for links in range(0 if is_fixed(cities, t1, t2) else _DEPTH):
        move, gain, closes = _best_link(t, t1, t2, gain, links, cities)
        if move[0] < 0 or (links == _DEPTH - 1 and not closes):
            break
        end = make_link(t, move, end)
        if closes:
            break
        for index in range(4):
            t[ADDED + 4 * links + index] = move[index + 1]
        t2 = move[5]
    return end, gain if closes else 0


def _chain_delta(t: Array, k: int, cities: Map) -> float:
    """Leaves the tour as it was, and the chain's reversals in its scratch space."""
    end, gain = make_chain(t, k // 2, k % 2, cities)
    undo_flips(t, FOUND, end)
    t[FOUND_FOR], t[FOUND_COUNT] = k + 1, end - FOUND if gain > 0 else 0
    return -gain


def _apply_chain(t: Array, k: int, cities: Map) -> None:
    if t[FOUND_FOR] != k + 1:
        _chain_delta(t, k, cities)
    commit_found(t)


def lin_kernighan() -> Neighborhood:
    return by_city(2, 4, move=same_index, delta=_chain_delta, apply=_apply_chain)
