"""A first tour, by greedy edges."""

import numpy as np

from lsdsl.model.arrays import Array
from lsdsl.model.rng import Random
from lsdsl.native.bridge import Compiled
from lsdsl.problems.tsp.distances import Map, distance, measure_pairs

_NOISE = 0.3
_measure_pairs = Compiled(measure_pairs)


def lengths(cities: Map, first: Array, second: Array) -> Array:
    """The distances between two arrays of cities, which broadcast."""
    first, second = np.broadcast_arrays(first, second)
    if cities.matrix.size:
        return cities.matrix[first, second].astype(np.result_type(cities.matrix, np.int64))
    found = np.empty(first.shape, np.result_type(cities.matrix, np.int64))
    _measure_pairs(cities, first.astype(np.int64).ravel(), second.astype(np.int64).ravel(), found.ravel())
    return found


def _join(
    cities: Map, edges: Array, directed: bool, links: Array, far_end: Array, ends: Array, order: Array
) -> None:
    """Take each edge that keeps the paths paths, then go from each path's end to the nearest other one."""
    for index in range(len(edges)):
        a, b = edges[index, 0], edges[index, 1]
        slot_a = 0 if directed or links[a, 0] < 0 else 1
        slot_b = 1 if directed or links[b, 0] >= 0 else 0
        if links[a, slot_a] < 0 and links[b, slot_b] < 0 and far_end[a] != b:
            links[a, slot_a], links[b, slot_b] = b, a
            one, other = far_end[a], far_end[b]
            far_end[one], far_end[other] = other, one
    count = 0
    for city in range(len(order)):
        if links[city, 1] < 0:
            ends[count] = city
            count += 1
    city, placed = ends[0], 0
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


_compiled_join = Compiled(_join)


def greedy_tour(cities: Map, near: Array, directed: bool, rng: Random | None) -> Array:
    """Fixed edges come first. With `rng`, the order of the others is blurred, so that starts differ."""
    n = len(near)
    first, place = np.nonzero(near >= 0)
    second = near[first, place]
    keys = lengths(cities, first, second).astype(float)
    if rng is not None and len(keys):
        keys = (keys - min(keys.min(), 0)) * (1 + (_NOISE + 10 / n) * rng.floats(len(keys)))
    fixed, side = np.nonzero(cities.fixed[:, : 1 if directed else 2] >= 0)
    edges = np.vstack(
        [
            np.column_stack([fixed, cities.fixed[fixed, side]]),
            np.column_stack([first, second])[np.argsort(keys)],
        ]
    )
    order = np.empty(n, np.int64)
    _compiled_join(cities, edges, directed, np.full((n, 2), -1), np.arange(n), np.empty(n, np.int64), order)
    return order
