"""The variable-depth neighborhood of a matrix that is nearly symmetric, as real roads are.

Moves that reverse nothing search such a matrix poorly. So Lin-Kernighan chains are found on its symmetric
guide and then priced truly, beside the best exchange of two paths and the best reversal at each city.
"""

from lsdsl.model.protocol import Neighborhood
from lsdsl.problems.tsp.changes import commit_found, undo_flips
from lsdsl.problems.tsp.distances import WIDTH, Map, distance
from lsdsl.problems.tsp.lin_kernighan import make_chain, make_link
from lsdsl.problems.tsp.moves import (
    NO_MOVE,
    by_city,
    directed_two_opt_delta,
    edges_delta,
    exchange,
    is_move,
    swap_paths,
    tour_length,
)
from lsdsl.problems.tsp.tour import FOUND, FOUND_COUNT, FOUND_FOR, flip, step
from lsdsl.spaces.arrays import Array, Move, same_index

_ROUNDING = 1e-13


def _keeps_its_ends(t: Array, back: int, cities: Map) -> bool:
    """Whether a path still runs from its first city to its last."""
    if len(cities.fixed) == 0:
        return True
    first, last = cities.fixed[cities.gap, 0], cities.fixed[cities.gap, 1]
    return (first < 0 or step(t, cities.gap, back) == first) and (
        last < 0 or step(t, cities.gap, back ^ 1) == last
    )


def _best_direct_move(t: Array, city: int, cities: Map) -> Move:
    best, lowest, lost = NO_MOVE, 0.0, distance(cities, city, step(t, city, 0))
    for column in range(WIDTH):
        other = cities.near[city, column] + 0
        for variant in range(WIDTH + 1 if distance(cities, city, other) < lost else 0):
            if variant < WIDTH:
                move = swap_paths(t, (city * WIDTH + column) * WIDTH + variant, cities)
            else:
                move = exchange(t, city, other, 0)
            if is_move(t, move, cities) and edges_delta(t, move, cities) < lowest:
                change = (
                    edges_delta(t, move, cities)
                    if variant < WIDTH
                    else directed_two_opt_delta(t, move, cities)
                )
                if change < lowest:
                    best, lowest = move, change
    return best


def _delta(t: Array, k: int, cities: Map) -> float:
    """Leaves the tour as it was, and the reversals in its scratch space."""
    city, end, changes = k // 3, FOUND, False
    if k % 3 < 2:
        end, gain = make_chain(t, city, k % 3, cities.guide)
        changes = gain > 0
    else:
        move = _best_direct_move(t, city, cities)
        if move[0] >= 0:
            end, changes = make_link(t, move, end), True
    after = change = distance(cities, city, city)
    if changes:
        after, way_back, second = tour_length(t, cities), after, step(t, city, 0)
        for other in range(len(cities.points)):
            way_back += distance(cities, other, step(t, other, 1))
        if _keeps_its_ends(t, 1, cities) and (way_back < after or not _keeps_its_ends(t, 0, cities)):
            flip(t, second, city)
            t[end], t[end + 1] = second, city
            after, end = way_back, end + 2
    undo_flips(t, FOUND, end)
    if changes:
        change = after - tour_length(t, cities)
        changes = change < -_ROUNDING * abs(after)
    t[FOUND_FOR], t[FOUND_COUNT] = k + 1, end - FOUND if changes else 0
    return change if changes else 0


def _apply(t: Array, k: int, cities: Map) -> None:
    if t[FOUND_FOR] != k + 1:
        _delta(t, k, cities)
    commit_found(t)


def guided_chains() -> Neighborhood:
    return by_city(3, 4, move=same_index, delta=_delta, apply=_apply)
