"""Edge assembly crossover (Nagata and Kobayashi 1997)."""

from collections.abc import Sequence

import numpy as np

from lsdsl.base.rng import Random
from lsdsl.compiler.compiled import Compiled
from lsdsl.problems.tsp.distances import Map, distance, is_fixed
from lsdsl.spaces.arrays import Array

# Factors on the chance that a cycle is adopted, if it shortens the tour and if it does not.
_FAVORED, _DISFAVORED = 2.0, 0.3


def _links(tour: Array) -> Array:
    links = np.empty((len(tour), 2), np.int64)
    links[tour, 0], links[tour, 1] = np.roll(tour, -1), np.roll(tour, 1)
    return links


def _relink(links: Array, city: int, old: int, new: int, side: int) -> None:
    """`side` is tried first, which in a directed tour is always right."""
    links[city, side if links[city, side] == old else 1 - side] = new


def _alternating_cycles(
    links: Array, own: Array, directed: bool, share: float, rng: Random, cities: Map
) -> None:
    """Split the edges that the parents do not share into cycles, and adopt some of these in `links`.

    `own[0]` and `own[1]` hold each parent's edges of that kind. After the first, about `share` are adopted.
    """
    n = len(links)
    path, seen_at = np.empty(2 * n + 1, np.int64), np.full((2, n), -1, np.int64)
    offset, chance = rng.integers(n), 1.0
    for count in range(n):
        path[0], length = (count + offset) % n, 0
        while length or max(own[0, path[0], 0], own[0, path[0], 1]) >= 0:
            city, parent = path[length], length % 2
            seen_at[parent, city] = length
            side = rng.integers(2)
            side = side if own[parent, city, side] >= 0 else 1 - side
            other, own[parent, city, side] = own[parent, city, side], -1
            if not directed:
                _relink(own[parent], other, city, -1, 0)
            length += 1
            path[length], first = other, seen_at[1 - parent, other]
            if first < 0:
                continue
            gain = 0.0
            for index in range(first, length):
                one, other = path[index + index % 2], path[index + 1 - index % 2]
                gain += (1 - 2 * (index % 2)) * distance(cities, one, other)
            if rng.random() < chance * (_FAVORED if gain > 0 else _DISFAVORED):
                for index in range(first + first % 2, length, 2):
                    before = path[index - 1] if index > first else path[length - 1]
                    after = path[index + 2] if index + 2 <= length else path[first + 1]
                    _relink(links, path[index], path[index + 1], before, 0)
                    _relink(links, path[index + 1], path[index], after, 1)
                chance = share
            for index in range(first, length):
                seen_at[index % 2, path[index]] = -1
            length = first


def _trace(links: Array, first: int, directed: bool, order: Array) -> int:
    previous, city, count = links[first, 1], first, 0
    while count == 0 or city != first:
        order[count] = city
        count += 1
        previous, city = city, links[city, 0 if directed or links[city, 0] != previous else 1]
    return count


def _merge_subtours(links: Array, directed: bool, cities: Map, order: Array) -> None:
    """Join the smallest subtour to another by the cheapest exchange of two edges, until one is left."""
    n = len(links)
    label, sizes, firsts, tours = np.full(n, -1, np.int64), np.empty(n, np.int64), np.empty(n, np.int64), 0
    for city in range(n):
        if label[city] < 0:
            sizes[tours], firsts[tours] = _trace(links, city, directed, order), city
            for index in range(sizes[tours]):
                label[order[index]] = tours
            tours += 1
    for _ in range(tours - 1):
        small = 0
        for tour in range(tours):
            small = tour if sizes[tour] < sizes[small] else small
        count, cheapest, best = _trace(links, firsts[small], directed, order), np.inf, (0, 0, 0, 0)
        for anywhere in range(2):
            for index in range(count if cheapest == np.inf else 0):
                a, b = order[index], order[(index + 1) % count]
                for place in range(n if anywhere else cities.near.shape[1]):
                    d = place if anywhere else cities.near[a, place] + 0
                    if d < 0 or label[d] == small or is_fixed(cities, a, b):
                        continue
                    for side in range(1 if directed else 0, 2):
                        c = links[d, side]
                        added = distance(cities, a, d) + distance(cities, c, b)
                        change = added - distance(cities, a, b) - distance(cities, c, d)
                        if change < cheapest and not is_fixed(cities, c, d):
                            cheapest, best = change, (a, b, c, d)
        a, b, c, d = best
        for city, old, new, side in ((a, b, d, 0), (b, a, c, 1), (c, d, b, 0), (d, c, a, 1)):
            _relink(links, city, old, new, side)
        for index in range(count):
            label[order[index]] = label[d]
        sizes[label[d]] += count
        sizes[small] = 2 * n
    _trace(links, 0, directed, order)


_compiled_cycles, _compiled_merge = Compiled(_alternating_cycles), Compiled(_merge_subtours)


def edge_assembly(parents: Sequence[Array], rng: Random, cities: Map, directed: bool) -> Array:
    """One parent adopts some of the edges of each other one in turn."""
    first = rng.integers(len(parents))
    child = parents[first].copy()
    for other in (*parents[first + 1 :], *parents[:first]):
        adopt_edges(child, other, 0.5 * rng.random(), rng, cities, directed)
    return child


def adopt_edges(child: Array, other: Array, share: float, rng: Random, cities: Map, directed: bool) -> None:
    if len(child) > 3:
        mine, theirs = _links(child), _links(other)
        own = np.stack([mine, theirs])
        shared = mine == theirs
        own[:, shared] = -1
        if directed:
            own[0, :, 1] = own[1, :, 0] = -1
        else:
            own[0][mine == theirs[:, ::-1]] = own[1][theirs == mine[:, ::-1]] = -1
        _compiled_cycles(mine, own, directed, share, rng, cities)
        _compiled_merge(mine, directed, cities, child)
