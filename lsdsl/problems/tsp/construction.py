"""A first tour, by greedy edges."""

import numpy as np

from lsdsl.base.rng import Random
from lsdsl.compiler.compiled import Compiled
from lsdsl.problems.tsp.curve import along_curve
from lsdsl.problems.tsp.distances import MATRIX, Map, distance, flattened, lengths
from lsdsl.problems.tsp.nearest import around
from lsdsl.spaces.arrays import Array

_NOISE = 0.3
_MOST_ENDS_TO_JOIN = 2000


def _link(edges: Array, directed: bool, links: Array, far_end: Array) -> None:
    """Take each edge that keeps the paths paths."""
    for index in range(len(edges)):
        a, b = edges[index, 0], edges[index, 1]
        slot_a = 0 if directed or links[a, 0] < 0 else 1
        slot_b = 1 if directed or links[b, 0] >= 0 else 0
        if a != b and links[a, slot_a] < 0 and links[b, slot_b] < 0 and far_end[a] != b:
            links[a, slot_a], links[b, slot_b] = b, a
            one, other = far_end[a], far_end[b]
            far_end[one], far_end[other] = other, one


def _join(cities: Map, directed: bool, links: Array, far_end: Array, ends: Array, order: Array) -> None:
    """Go from each path's end to the nearest other one."""
    city, placed, count = ends[0], 0, len(ends)
    while True:
        previous = -1
        while city >= 0:
            order[placed], far_end[city] = city, -1
            placed += 1
            city, previous = links[city, 0 if directed or links[city, 0] != previous else 1], city
        if placed == len(order):
            return
        shortest, index = np.inf, 0
        while index < count:
            if far_end[ends[index]] < 0:
                count -= 1
                ends[index] = ends[count]
                continue
            length = distance(cities, previous, ends[index])
            if length < shortest:
                city, shortest = ends[index], length
            index += 1


_compiled_link, _compiled_join = Compiled(_link), Compiled(_join)


def _shortest_first(cities: Map, among: Array, near: Array, rng: Random | None) -> Array:
    """The edges from each city `among` to its `near` ones, which are places in `among`."""
    rows, places = np.nonzero((near >= 0) & (near != cities.gap))
    first, second = among[rows], among[near[rows, places]]
    keys = lengths(cities, first, second).astype(float)
    if rng is not None and len(keys):
        keys = (keys - min(keys.min(), 0)) * (1 + (_NOISE + 10 / len(cities.points)) * rng.floats(len(keys)))
    keys[first == cities.gap] = np.inf
    order = np.argsort(keys)
    return np.column_stack([first[order], second[order]])


def greedy_tour(cities: Map, near: Array, directed: bool, rng: Random | None) -> Array:
    """Fixed edges come first. With `rng`, the order of the others is blurred, so that starts differ."""
    n = len(near)
    everyone, links, order = (
        np.arange(n, dtype=np.int64),
        np.full((n, 2), -1, np.int64),
        np.empty(n, np.int64),
    )
    far_end = everyone.copy()

    def link(edges: Array) -> Array:
        """Returns the ends of the paths."""
        _compiled_link(np.ascontiguousarray(edges, np.int64), directed, links, far_end)
        return np.flatnonzero(links[:, 1] < 0).astype(np.int64, copy=False)

    fixed, side = np.nonzero(cities.fixed[:, : 1 if directed else 2] >= 0)
    ends = link(np.column_stack([fixed, cities.fixed[fixed, side]]))
    if not cities.is_quick:
        ends = link(_shortest_first(cities, everyone, near, rng))
    # Joining takes time in the square of the paths. A matrix has that size anyway.
    while len(ends) > _MOST_ENDS_TO_JOIN and cities.metric != MATRIX:
        places = ends[ends != cities.gap]
        plane = flattened(cities)[places]
        if not cities.is_quick:
            ends = link(_shortest_first(cities, places, around(plane).reshape(len(places), -1), rng))
        if len(ends) > 0.9 * len(places):
            places = places[along_curve(plane)]
            for stride in (1, 2):  # the next end on the curve may be the path's own
                ends = link(np.column_stack([places[:-stride], places[stride:]]))
    _compiled_join(cities, directed, links, far_end, ends, order)
    return order
