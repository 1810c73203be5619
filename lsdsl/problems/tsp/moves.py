"""2-opt and Or-opt moves.

A move is six cities. It removes the edges (t1, t2), (t3, t4), (t5, t6) and adds (t2, t3), (t4, t5),
(t6, t1). In a 2-opt move t5 = t6 = -1, and (t4, t1) closes the tour. t1 = -1 marks no move at all.
"""

from typing import Any

from lsdsl.base.rng import Random
from lsdsl.model.protocol import Attributes, ByValue, Function, Neighborhood
from lsdsl.problems.tsp.changes import commit_flip, next_touched
from lsdsl.problems.tsp.distances import WIDTH, Map, distance, is_fixed
from lsdsl.problems.tsp.kicks import apply_bridge, bridge_delta, draw_bridge, is_bridge
from lsdsl.problems.tsp.tour import between, step
from lsdsl.spaces.arrays import Array, Move, draw_pair, draw_two, pair

NO_MOVE: Move = (-1, -1, -1, -1, -1, -1)


def plan_reversals(t: Array, move: Move) -> tuple[int, tuple[Move, Move, Move]]:
    """The reversals that make the move: how many, and for each a city outside and the path's two ends."""
    t1, t2, t3, t4, t5, t6 = move
    back = 0 if step(t, t1, 0) == t2 else 1
    if step(t, t3, back) != t4:
        return (1 if t5 < 0 else 2), ((t1, t2, t4), (t1, t4, t6), (t1, t1, t1))
    if step(t, t5, back) == t6:
        return 3, ((t1, t2, t3), (t1, t3, t6), (t3, t5, t2))
    return 2, ((t1, t2, t6), (t2, t5, t3), (t1, t1, t1))


def forward_path(t: Array, reversal: Move) -> tuple[int, int]:
    outside, near, far = reversal
    return (near, far) if step(t, outside, 0) == near else (far, near)


def _apply(t: Array, move: Move, cities: Map) -> None:
    count, reversals = plan_reversals(t, move)
    for index in range(count):
        first, last = forward_path(t, reversals[index])
        commit_flip(t, first, last)


def edges_delta(t: Array, move: Move, cities: Map) -> float:
    t1, t2, t3, t4, t5, t6 = move
    if t5 < 0:
        added = distance(cities, t1, t4) + distance(cities, t2, t3)
        return added - (distance(cities, t1, t2) + distance(cities, t4, t3))
    added = distance(cities, t1, t6) + distance(cities, t3, t2) + distance(cities, t5, t4)
    return added - (distance(cities, t1, t2) + distance(cities, t3, t4) + distance(cities, t5, t6))


def directed_two_opt_delta(t: Array, move: Move, cities: Map) -> float:
    change, city = edges_delta(t, move, cities), move[1]
    while city != move[3]:
        following = step(t, city, 0)
        change += distance(cities, following, city) - distance(cities, city, following)
        city = following
    return change


def is_move(t: Array, move: Move, cities: Map) -> bool:
    t1, t2, t3, t4, t5, t6 = move
    if t1 < 0 or (t5 < 0 and (t2 == t4 or t3 == t1)):
        return False
    return not (
        is_fixed(cities, t1, t2) or is_fixed(cities, t3, t4) or (t5 >= 0 and is_fixed(cities, t5, t6))
    )


def exchange(t: Array, t1: int, t4: int, back: int) -> Move:
    return t1, step(t, t1, back), step(t, t4, back), t4, -1, -1


def tour_length(t: Array, cities: Map) -> float:
    total: float = 0
    for city in range(len(cities.points)):
        total += distance(cities, city, step(t, city, 0))
    return total


def _pair_count(t: Array, cities: Map) -> int:
    n = len(cities.near)
    return n * (n - 1) // 2 if n > 3 else 0


def _two_opt(t: Array, k: int, cities: Map) -> Move:
    a, b = pair(cities.near, k, None)
    return exchange(t, a, b, 0)


def _two_opt_count_at(t: Array, city: int, cities: Map) -> int:
    return 2 * len(cities.near) if len(cities.near) > 3 else 0


def _two_opt_at(t: Array, city: int, k: int, cities: Map) -> Move:
    """Those that remove either of the city's edges."""
    own = step(t, city, 1) if k & 1 else city
    return NO_MOVE if own == k >> 1 else exchange(t, min(own, k >> 1), max(own, k >> 1), 0)


def _draw_two_opt(t: Array, rng: Random, cities: Map) -> Move:
    """The cities in either order make the same move, unless the direction of travel matters."""
    a, b = draw_two(len(cities.near), rng)
    return exchange(t, a, b, 0)


def _draw_directed_two_opt(t: Array, rng: Random, cities: Map) -> Move:
    a, b = draw_pair(cities.near, rng, None)
    return exchange(t, a, b, 0)


def _near_two_opt(t: Array, k: int, cities: Map) -> Move:
    city, other = k // (2 * WIDTH), cities.near[k // (2 * WIDTH), k // 2 % WIDTH] + 0
    return NO_MOVE if other < 0 else exchange(t, city, other, k % 2)


def _relocation(t: Array, t2: int, t3: int, length: int, back: int, side: int) -> Move:
    """Or-opt: `length` cities from t2 on go next to t3."""
    if t3 < 0:
        return NO_MOVE
    t1, t4, t5 = step(t, t2, back ^ 1), step(t, t3, side), t2
    for _ in range(length - 1):
        t5 = step(t, t5, back)
        if t5 == t3 or t5 == t1:
            return NO_MOVE
    return NO_MOVE if t3 == t1 or t4 == t5 or t4 == t2 else (t1, t2, t3, t4, t5, step(t, t5, back))


def _or_opt(t: Array, k: int, cities: Map) -> Move:
    city, variant = k // (10 * WIDTH), k % 10 + 2  # a single city has one direction only
    other = cities.near[city, k // 10 % WIDTH] + 0
    return _relocation(t, city, other, 1 + variant // 4, variant // 2 % 2, variant % 2)


def _near(t: Array, k: int, cities: Map) -> Move:
    candidate, variant = k // 12, k % 12
    if variant < 2:
        return _near_two_opt(t, 2 * candidate + variant, cities)
    return _or_opt(t, 10 * candidate + variant - 2, cities)


def _directed_or_opt(t: Array, k: int, cities: Map) -> Move:
    """One to three cities go before a candidate of the last of them."""
    last, length = k // (3 * WIDTH), 1 + k % 3
    first, other = last, cities.near[last, k // 3 % WIDTH] + 0
    for _ in range(length - 1):
        first = step(t, first, 1)
    if other < 0 or length + 2 > len(cities.near) or between(t, first, other, step(t, last, 0), 0):
        return NO_MOVE
    return step(t, first, 1), first, step(t, other, 1), other, last, step(t, last, 0)


def swap_paths(t: Array, k: int, cities: Map) -> Move:
    """The one 3-opt move that reverses nothing: two adjoining paths change places."""
    t1 = k // (WIDTH * WIDTH)
    t2, t6 = step(t, t1, 0), cities.near[t1, k // WIDTH % WIDTH] + 0
    if t6 < 0 or t6 == t2:
        return NO_MOVE
    t5 = step(t, t6, 1)
    t4 = cities.near[t5, k % WIDTH] + 0
    if t4 < 0 or t4 == t6 or not between(t, t6, t4, t1, 0):
        return NO_MOVE
    return t1, t2, step(t, t4, 1), t4, t5, t6


def _edge(a: int, b: int, table: Array) -> int:
    return (min(a, b) * 40503 + max(a, b) * 7) % len(table)


def _forbid(t: Array, move: Move, table: Array, until: int, cities: Map) -> None:
    for index in range(0, 4 if move[4] < 0 else 6, 2):
        table[_edge(move[index], move[index + 1], table)] = until


def _expiry(t: Array, move: Move, table: Array, cities: Map) -> int:
    """A move is tabu while any edge that it adds is."""
    t1, t2, t3, t4, t5, t6 = move
    first = table[_edge(t2, t3, table)]
    if t5 < 0:
        return max(first, table[_edge(t4, t1, table)])
    return max(first, table[_edge(t4, t5, table)], table[_edge(t6, t1, table)])


def by_city(per_site: int, fewest: int, **parts: Any) -> Neighborhood:
    """A neighborhood with `per_site` moves at each city, in tours of at least `fewest`."""

    def size(t: Array, cities: Map) -> int:
        return len(cities.near) * per_site if len(cities.near) >= fewest else 0

    return ByValue(size=size, touched=next_touched, per_site=per_site, **parts)


def neighborhoods(n: int, directed: bool) -> dict[str, Neighborhood]:
    tabu = Attributes(
        count=64 * n + 1, forbid=_forbid, expiry=_expiry, tenure=(2 + min(n // 8, 30), 4 + min(n // 3, 90))
    )
    shared: dict[str, Any] = {"apply": _apply, "allowed": is_move, "tabu": tabu}

    def listed(per_site: int, move: Function) -> Neighborhood:
        return by_city(per_site, 3 if directed else 4, move=move, delta=edges_delta, **shared)

    two_opt_delta = directed_two_opt_delta if directed else edges_delta
    everywhere = {
        "two_opt": ByValue(
            size=_pair_count,
            move=_two_opt,
            size_at=_two_opt_count_at,
            move_at=_two_opt_at,
            draw=_draw_directed_two_opt if directed else _draw_two_opt,
            delta=two_opt_delta,
            **shared,
        ),
        "kick": Neighborhood(
            size=_pair_count, draw=draw_bridge, allowed=is_bridge, delta=bridge_delta, apply=apply_bridge
        ),
    }
    if directed:
        return {
            "near": listed(WIDTH * WIDTH, swap_paths),
            "or_opt": listed(3 * WIDTH, _directed_or_opt),
            **everywhere,
        }
    return {
        "near": listed(12 * WIDTH, _near),
        "near_two_opt": listed(2 * WIDTH, _near_two_opt),
        "or_opt": listed(10 * WIDTH, _or_opt),
        **everywhere,
    }
