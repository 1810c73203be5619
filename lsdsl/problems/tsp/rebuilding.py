"""Removing some cities from a tour, and putting each back where it adds least."""

from typing import Any

import numpy as np

from lsdsl.base.marks import numbered
from lsdsl.base.rng import Random, stream
from lsdsl.compiler.compiled import Compiled
from lsdsl.model.protocol import Function, Rebuilds
from lsdsl.problems.tsp.changes import rearrange
from lsdsl.problems.tsp.distances import WIDTH, Map, distance, is_fixed
from lsdsl.problems.tsp.paths import Ends, closed, opened
from lsdsl.problems.tsp.tour import SIZE, at, write_order
from lsdsl.spaces.arrays import Array, Move, Partial
from lsdsl.spaces.permutation import as_permutation, draw_seed

_REGION, _PATH = range(2)
_LARGEST_REGION, _LONGEST_PATH = 40, 12


def _removed(tour: Array, kind: int, rng: Random, cities: Map) -> Array:
    """One city stays, and so do all that have a fixed edge."""
    n, first, count = len(tour), rng.integers(len(tour)), 0
    met, free = np.empty(_LARGEST_REGION, np.int64), np.empty(_LARGEST_REGION, np.int64)
    for turn in range(
        1 + rng.integers(_LARGEST_REGION if kind == _REGION else _LONGEST_PATH) if n > 1 else 0
    ):
        city = tour[(first + turn) % n]
        if kind == _REGION and turn:
            city = max(cities.near[met[rng.integers(turn)], rng.integers(min(n - 1, WIDTH))], 0)
        met[turn] = city
        is_free = count < n - 1 and not (
            len(cities.fixed) and max(cities.fixed[city, 0], cities.fixed[city, 1]) >= 0
        )
        for place in range(count):
            is_free = is_free and free[place] != city
        free[count], count = city, count + is_free
    return free[:count]


def _reinsert(tour: Array, free: Array, rng: Random, cities: Map) -> None:
    """Each beside one of its candidates, or where it was."""
    n = len(tour)
    after, before, was_after = np.empty((3, n), np.int64)
    for place in range(n):
        after[tour[place - 1]], before[tour[place]], was_after[tour[place]] = (
            tour[place],
            tour[place - 1],
            tour[place - 1],
        )
    for city in free:
        after[before[city]], before[after[city]], after[city] = after[city], before[city], -1
    rng.shuffle(free)
    for city in free:
        best, cheapest = was_after[city], np.inf
        while after[best] < 0:
            best = was_after[best]
        for turn in range(-1, 2 * cities.near.shape[1]):
            other = best if turn < 0 else cities.near[city, turn // 2]
            if other >= 0 and after[other] >= 0:
                a = before[other] if turn > 0 and turn % 2 else other
                b = after[a]
                added = distance(cities, a, city) + distance(cities, city, b) - distance(cities, a, b)
                if added < cheapest and (turn < 0 or not is_fixed(cities, a, b)):
                    best, cheapest = a, added
        after[city], before[city] = after[best], best
        before[after[best]] = city
        after[best] = city
    for place in range(1, n):
        tour[place] = after[tour[place - 1]]


def _rebuild(t: Array, move: Move, cities: Map) -> None:
    tour, rng = read(t, cities), stream(move[2])
    free = _removed(tour, move[0], rng, cities)
    _reinsert(tour, free, rng, cities)
    rearrange(t, tour, free)


def read(t: Array, cities: Map) -> Array:
    tour = np.empty(at(t, SIZE), np.int64)
    write_order(t, tour)
    return tour


def load(t: Array, tour: Array, cities: Map) -> None:
    rearrange(t, tour, tour)


def _count(t: Array, cities: Map) -> int:
    return at(t, SIZE) - 1


def _draw(t: Array, rng: Random, cities: Map) -> Move:
    return rng.integers(2), 0, draw_seed(t, rng, cities)


REBUILDS = Rebuilds(size=_count, draw=_draw, apply=_rebuild)
_compiled_removed, _compiled_reinsert = Compiled(_removed), Compiled(_reinsert)


def operators(ends: Ends | None) -> dict[str, Any]:
    """The same on solutions, to go with a user's own."""

    def removing(kind: int) -> Function:
        @numbered(kind)
        def remove(order: Array, rng: Random, cities: Map) -> Partial:
            tour = as_permutation(closed(order, cities.gap), len(cities.points))
            free = _compiled_removed(tour, kind, rng, cities)
            return tour[~np.isin(tour, free)], free.tolist()

        return remove

    @numbered(0)
    def insert_cheapest(partial: Partial, rng: Random, cities: Map) -> Array:
        kept, free = partial
        tour = as_permutation([*kept, *free], len(cities.points))
        kept = tour[: max(len(kept), 1)]
        if len(cities.fixed):  # the free cities stand after the last, where no fixed edge may be
            ties = (cities.fixed[kept] == np.roll(kept, -1)[:, None]) @ (2, 1)
            kept[:] = np.roll(kept, -1 - ties.argmin())
        _compiled_reinsert(tour, tour[len(kept) :].copy(), rng, cities)
        return opened(tour, ends)

    return {"destroy": (removing(_REGION), removing(_PATH)), "repair": (insert_cheapest,)}
