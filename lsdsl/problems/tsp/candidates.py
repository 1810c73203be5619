"""Preparing a run's map: the distance matrix where it pays, and each city's candidate neighbors."""

import numpy as np

from lsdsl.model.arrays import Array
from lsdsl.problems.tsp.alpha import alpha_nearness
from lsdsl.problems.tsp.construction import greedy_tour, lengths
from lsdsl.problems.tsp.distances import GEO, MATRIX, Map
from lsdsl.problems.tsp.moves import WIDTH
from lsdsl.problems.tsp.nearest import around

_LARGEST_MATRIX = 1200
_NEAREST_IN_A_MATRIX = 16
# Cities times rounds of the ascent, which bounds its time; with too few rounds it is left out.
_ASCENT_WORK, _MOST_ROUNDS, _FEWEST_ROUNDS = 600_000, 80, 20


def _nearest_in_matrix(matrix: Array) -> Array:
    n = len(matrix)
    count, found = min(_NEAREST_IN_A_MATRIX, n - 1), []
    for low in range(0, n, 256):
        # Counting on from each city breaks ties differently in each row.
        columns = (np.arange(low, min(low + 256, n))[:, None] + np.arange(1, n)) % n
        rows = np.take_along_axis(matrix[low : low + 256], columns, axis=1)
        found.append(np.take_along_axis(columns, np.argpartition(rows, count - 1, axis=1)[:, :count], axis=1))
    return np.vstack(found)


def _flattened(cities: Map) -> Array:
    """Plane coordinates. The globe is cut open at the widest gap between longitudes."""
    if cities.metric < GEO:
        return cities.points[:, :2]
    north, east = cities.points[:, 0], cities.points[:, 1] % 360
    ordered = np.sort(east)
    east = (east - ordered[np.argmax((ordered - np.roll(ordered, 1)) % 360)]) % 360
    return np.column_stack([north, (east - east.mean()) * np.cos(np.radians(north))])


def _best_of_rows(pool: Array, keys: Array) -> Array:
    best = np.take_along_axis(pool, np.argsort(np.where(pool < 0, np.inf, keys), axis=1)[:, :WIDTH], axis=1)
    # Random walks may draw any of a city's first candidates, so short rows repeat themselves.
    near = np.full((len(pool), WIDTH), -1, np.int32)
    near[:, : best.shape[1]] = np.where(best < 0, best[:, :1], best)
    return near


def _by_alpha(cities: Map, pool: Array, rounds: int) -> Map:
    n = len(pool)
    tour = greedy_tour(cities, pool, False, None)  # its edges make the graph connected
    first, place = np.nonzero(pool >= 0)
    a, b = np.concatenate([first, tour]), np.concatenate([pool[first, place], np.roll(tour, 1)])
    codes = np.sort(np.concatenate([a * n + b, b * n + a]))
    first, second = np.divmod(codes[np.diff(codes, prepend=-1) > 0], n)
    length = lengths(cities, first, second).astype(float)
    alpha, pi = alpha_nearness(n, first, second, length, rounds)
    ranked = np.lexsort((length, np.where(alpha < 1e-9 * np.abs(length), 0, alpha), first))
    place = np.arange(len(first)) - np.searchsorted(first, first)
    pool = np.full((n, WIDTH), -1)
    pool[first[place < WIDTH], place[place < WIDTH]] = second[ranked][place < WIDTH]
    points = np.column_stack([cities.points[:, :2], pi])
    return cities._replace(points=points, near=_best_of_rows(pool, np.arange(WIDTH)))


def prepare(cities: Map, directed: bool) -> Map:
    n, everyone = len(cities.points), np.arange(len(cities.points))
    if n == 1:
        return cities._replace(
            metric=MATRIX,
            matrix=np.zeros((1, 1), cities.matrix.dtype),
            near=np.full((1, WIDTH), -1, np.int32),
        )
    quadrants = around(_flattened(cities)) if cities.metric != MATRIX and n > _NEAREST_IN_A_MATRIX else None
    if cities.metric != MATRIX and n <= _LARGEST_MATRIX:
        matrix = lengths(cities, everyone[:, None], everyone).astype(cities.matrix.dtype)
        cities = cities._replace(metric=MATRIX, matrix=matrix)
    pool = _nearest_in_matrix(cities.matrix) if quadrants is None else quadrants.reshape(n, -1)
    rounds = min(_ASCENT_WORK // n, _MOST_ROUNDS)
    if not directed and rounds >= _FEWEST_ROUNDS and n > WIDTH:
        return _by_alpha(cities, pool, rounds)
    keys = lengths(cities, everyone[:, None], np.maximum(pool, 0)).astype(float)
    if quadrants is not None:  # the nearest of each quadrant comes before all others
        keys[:, :: quadrants.shape[2]] -= keys.max()
    return cities._replace(near=_best_of_rows(pool, keys))
