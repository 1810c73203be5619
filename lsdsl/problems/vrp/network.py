"""The places of a VRP as its functions see them: the customers 0 to n - 1, and then the depot."""

from math import inf, sqrt
from typing import Any, NamedTuple

import numpy as np

from lsdsl.base.marks import in_line, out_of_line
from lsdsl.compiler.compiled import Compiled
from lsdsl.problems.tsp import distances as metrics
from lsdsl.problems.tsp.distances import EUC_2D, EUCLIDEAN, MATRIX, computed
from lsdsl.spaces.arrays import Array

METRICS = (*metrics.METRICS, "truncated")
TRUNCATED = len(metrics.METRICS)
DEMAND, EARLIEST, LATEST, SERVICE = range(4)
# Later than any time, and yet finite.
NEVER = 1e300


class Network(NamedTuple):
    """`matrix` and `times` are empty where they are not used. A unit of distance takes `pace` in time.

    `note_count` is 3 if times can make a route infeasible, else 1. In a search, a missing road has the length
    `no_road`.
    """

    near: Array
    route_count: int
    note_count: int
    metric: int
    points: Array
    matrix: Array
    times: Array
    pace: float
    stops: Array
    capacity: float
    is_symmetric: bool
    no_road: float = inf
    # As in routing/guide.py.
    total_count: int = 3
    rules: None = None


@out_of_line
def _uncommon(metric: int, points: Array, a: Any, b: Any) -> float:
    return computed(metric, points, a, b)


@in_line
def distance(network: Network, a: Any, b: Any) -> float:
    metric, points, a, b = network.metric, network.points, np.uint64(a), np.uint64(b)
    if metric == MATRIX:
        return network.matrix[a, b]
    if EUC_2D < metric < TRUNCATED:
        return _uncommon(metric, points, a, b)
    dx, dy = points[a, 0] - points[b, 0], points[a, 1] - points[b, 1]
    length = sqrt(dx * dx + dy * dy)
    if metric == EUCLIDEAN:
        return length
    return np.floor(length + 0.5) if metric == EUC_2D else np.floor(10 * length) * 0.1


def travel_time(network: Network, a: Any, b: Any, length: float) -> float:
    return network.times[np.uint64(a), np.uint64(b)] if len(network.times) else length * network.pace


def _measure(network: Network, first: Array, second: Array, lengths: Array) -> None:
    for index in range(len(lengths)):
        a, b = first[index], second[index]
        lengths[index] = distance(network, a, b) if a != b else 0.0


_compiled_measure = Compiled(_measure)


def lengths(network: Network, first: Any, second: Any) -> Array:
    """The distances between two arrays of places, which broadcast."""
    first, second = np.broadcast_arrays(first, second)
    if network.metric == MATRIX:
        return network.matrix[first, second]
    found = np.empty(first.shape, np.float64)
    _compiled_measure(network, first.astype(np.int64).ravel(), second.astype(np.int64).ravel(), found.ravel())
    return found


def travel_times(network: Network, first: Any, second: Any) -> Array:
    legs = lengths(network, first, second)
    return np.where(
        legs < inf, network.times[first, second] if len(network.times) else legs * network.pace, inf
    )


def are_whole(values: Array) -> bool:
    return bool((values == np.floor(values)).all())


def has_whole_lengths(network: Network) -> bool:
    if network.metric == MATRIX:
        return are_whole(network.matrix)
    return network.metric in (EUC_2D, metrics.CEIL_2D, metrics.ATT, metrics.GEO)
