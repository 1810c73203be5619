"""Distances between cities, from a matrix or from coordinates."""

from math import acos, asin, ceil, cos, floor, radians, sin, sqrt, trunc
from typing import Any, NamedTuple

import numpy as np

from lsdsl.base.values import wide
from lsdsl.compiler.compiled import Compiled
from lsdsl.errors import LsdslError
from lsdsl.problems.base import largest, numbers
from lsdsl.spaces.arrays import Array

METRICS = ("euclidean", "EUC_2D", "CEIL_2D", "ATT", "GEO", "great_circle")
EUCLIDEAN, EUC_2D, CEIL_2D, ATT, GEO, GREAT_CIRCLE = range(6)
MATRIX = -1
ON_THE_GLOBE = METRICS[GEO:]
# Of a city's candidates the first WIDTH are likely, with the LIKELIEST in front. The rest are far ones.
LIKELIEST, WIDTH, COLUMNS = 5, 8, 16
_EARTH_RADIUS = 6371.0088  # the mean, in km
_TSPLIB_RADIUS, _TSPLIB_PI = 6378.388, 3.141592


class Map(NamedTuple):
    """`points` holds x, y and the city's Held-Karp multiplier. `near` holds candidates, padded with -1.

    `matrix` and `fixed` are empty where they are not used. The type of `matrix` is that of a distance.
    `gap` is the city that closes an open path, or -1. `guide` is the symmetric map that is nearest to an
    asymmetric one, if any is near. `is_quick` says that there was no time for proper candidates.
    """

    metric: int
    points: Array
    matrix: Array
    near: Array
    fixed: Array
    gap: int = -1
    guide: Any = None
    is_quick: bool = False


def checked_places(points: Any, code: int) -> Array:
    places = numbers("the coordinates", points, 2).astype(float)
    if places.shape[1] != 2 or not len(places):
        raise LsdslError(f"the coordinates must be n rows of two numbers, but their shape is {places.shape}")
    if code == GREAT_CIRCLE and largest(places[:, 0]) > 90:
        raise LsdslError(f"a latitude lies between -90 and 90, but one is ±{largest(places[:, 0])}")
    return places


def _tsplib_angle(value: float) -> float:
    degrees = trunc(value)
    return _TSPLIB_PI * (degrees + 5.0 * (value - degrees) / 3.0) / 180.0


def _uncommon(metric: int, x1: float, y1: float, x2: float, y2: float) -> float:
    if metric == GEO:
        north1, north2 = _tsplib_angle(x1), _tsplib_angle(x2)
        q1, q2, q3 = cos(_tsplib_angle(y1) - _tsplib_angle(y2)), cos(north1 - north2), cos(north1 + north2)
        cosine = max(min(0.5 * ((1.0 + q1) * q2 - (1.0 - q1) * q3), 1.0), -1.0)
        return floor(_TSPLIB_RADIUS * acos(cosine) + 1.0)
    if metric == GREAT_CIRCLE:
        east = cos(radians(x1)) * cos(radians(x2)) * sin(radians(y2 - y1) / 2) ** 2
        return 2 * _EARTH_RADIUS * asin(min(sqrt(sin(radians(x2 - x1) / 2) ** 2 + east), 1.0))
    return ceil(sqrt(((x1 - x2) ** 2 + (y1 - y2) ** 2) / (10.0 if metric == ATT else 1.0)))


def computed(metric: int, points: Array, a: Any, b: Any) -> float:
    if metric > EUC_2D:
        return _uncommon(metric, points[a, 0], points[a, 1], points[b, 0], points[b, 1])
    dx, dy = points[a, 0] - points[b, 0], points[a, 1] - points[b, 1]
    length = sqrt(dx * dx + dy * dy)
    return floor(length + 0.5) if metric == EUC_2D else length


def distance(cities: Map, a: int, b: int) -> float:
    row, column = np.uint64(a), np.uint64(b)
    if cities.metric == MATRIX:
        return wide(cities.matrix[row, column])
    length = 0.0 if max(a, b) == cities.gap else computed(cities.metric, cities.points, row, column)
    return wide(cities.matrix.dtype.type(length))


def is_fixed(cities: Map, a: int, b: int) -> bool:
    return len(cities.fixed) > 0 and (cities.fixed[a, 0] == b or cities.fixed[a, 1] == b)


def _measure_pairs(cities: Map, first: Array, second: Array, lengths: Array) -> None:
    for index in range(len(lengths)):
        lengths[index] = distance(cities, first[index], second[index])


_compiled_measure = Compiled(_measure_pairs)


def lengths(cities: Map, first: Array, second: Array) -> Array:
    """The distances between two arrays of cities, which broadcast."""
    first, second = np.broadcast_arrays(first, second)
    if cities.matrix.size:
        return cities.matrix[first, second].astype(np.result_type(cities.matrix, np.int64))
    found = np.empty(first.shape, np.result_type(cities.matrix, np.int64))
    _compiled_measure(cities, first.astype(np.int64).ravel(), second.astype(np.int64).ravel(), found.ravel())
    return found


def eastward(longitudes: Array) -> Array:
    """The same meridians without a jump: the globe is cut open at the widest gap between them."""
    ordered = np.sort((longitudes + 180) % 360 - 180)
    west = ordered[np.argmax((ordered - np.roll(ordered, 1)) % 360)] - 1e-9
    return longitudes - 360 * np.floor((longitudes - west) / 360)


def flattened(cities: Map) -> Array:
    """Plane coordinates."""
    if cities.metric < GEO:
        return cities.points[:, :2]
    north, east = cities.points[:, 0], eastward(cities.points[:, 1])
    return np.column_stack([north, (east - east.mean()) * np.cos(np.radians(north))])
