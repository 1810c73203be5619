"""The double bridge. A move is four cities in the order of the tour, each of which loses its next edge."""

from lsdsl.base.rng import Random
from lsdsl.problems.tsp.changes import commit_flip
from lsdsl.problems.tsp.distances import WIDTH, Map, distance, is_fixed
from lsdsl.problems.tsp.tour import between, step
from lsdsl.spaces.arrays import Array, Move

_LONGEST_WALK, _MOST_TRIES = 200, 300
# Long edges are far apart in a large tour, which makes a kick at them dear: their share falls with the size.
_SHARE_AT_LONG_EDGES, _LARGEST_FOR_FULL_SHARE = 0.3, 4000
_TIMES_LONGER = 5  # than a random edge, for one to count as long


def _edge_after(t: Array, city: int, cities: Map) -> float:
    return distance(cities, city, step(t, city, 0))


def _walked_to(t: Array, city: int, rng: Random, cities: Map) -> int:
    width = min(WIDTH - (cities.gap >= 0), len(cities.near) - 1)
    for _ in range(1 + rng.integers(_LONGEST_WALK)):
        city = cities.near[city, rng.integers(width)] + 0
    return city


def _long_edge_near(t: Array, taken: Move, tries: int, rng: Random, cities: Map) -> int:
    """Of some random edges, the longest for its distance from the first one taken, if any is."""
    best, highest = -1, -1.0
    for _ in range(tries):
        city = rng.integers(len(cities.near))
        score = _edge_after(t, city, cities) * 1.0
        if taken[0] >= 0:
            score /= 1e-300 + abs(distance(cities, taken[0], city) + _edge_after(t, taken[0], cities))
        if best < 0 or score > highest and city != taken[0] and city != taken[1] and city != taken[2]:
            best, highest = city, score
    return best


def _stands_out(t: Array, city: int, rng: Random, cities: Map) -> bool:
    others = 0.0
    for _ in range(_TIMES_LONGER):
        others += _edge_after(t, rng.integers(len(cities.near)), cities)
    return _edge_after(t, city, cities) > others


def draw_bridge(t: Array, rng: Random, cities: Map) -> Move:
    """Either by short random walks among candidates, or at long edges, which join clusters."""
    at_long_edges = rng.random() < _SHARE_AT_LONG_EDGES * min(_LARGEST_FOR_FULL_SHARE / len(cities.near), 1.0)
    tries = 1 + rng.integers(_MOST_TRIES) if at_long_edges else 1
    a = b = c = d = _long_edge_near(t, (-1, -1, -1), tries, rng, cities)
    at_long_edges = at_long_edges and _stands_out(t, a, rng, cities)
    for _ in range(3):
        b, c = c, d
        if at_long_edges:
            d = _long_edge_near(t, (a, b, c), tries, rng, cities)
        else:
            d = _walked_to(t, d, rng, cities)
        if d == a or d == b or d == c:  # the walk may be caught among a few cities
            d = step(t, d, 0)
    for _ in range(2):
        if not between(t, a, b, c, 0):
            b, c = c, b
        if not between(t, a, c, d, 0):
            c, d = d, c
    return a, b, c, d


def is_bridge(t: Array, move: Move, cities: Map) -> bool:
    for index in range(4):
        if move[index] == move[index - 1] or is_fixed(cities, move[index], step(t, move[index], 0)):
            return False
    return move[0] != move[2] and move[1] != move[3]


def bridge_delta(t: Array, move: Move, cities: Map) -> float:
    change: float = 0
    for index in range(4):
        city = move[index]
        change += distance(cities, city, step(t, move[index - 2], 0)) - distance(
            cities, city, step(t, city, 0)
        )
    return change


def apply_bridge(t: Array, move: Move, cities: Map) -> None:
    a, b, c, d = move
    after_a, after_b, after_c = step(t, a, 0), step(t, b, 0), step(t, c, 0)
    for first, last in ((after_a, d), (d, after_c), (c, after_b), (b, after_a)):
        commit_flip(t, first, last)
