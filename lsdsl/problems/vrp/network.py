"""The places of a VRP as its functions see them: the customers 0 to n - 1, and then the depot."""

from math import inf, sqrt
from typing import Any, NamedTuple

import numpy as np

from lsdsl.native.bridge import Compiled
from lsdsl.problems.tsp import distances as metrics
from lsdsl.problems.tsp.distances import EUC_2D, EUCLIDEAN, MATRIX, computed
from lsdsl.rewriting.marks import in_line, out_of_line
from lsdsl.spaces.arrays import Array

METRICS = (*metrics.METRICS, "truncated")
TRUNCATED = len(metrics.METRICS)
DEMAND, EARLIEST, LATEST, SERVICE = range(4)
_NEAR = 64
# In ranking near customers, a unit of waiting and one of lateness count as so much travel.
_WAIT, _LATENESS = 0.1, 0.5
# A margin for rounding, as a share of the capacity or of the latest time. No road takes less than `_NEVER`.
_MARGIN, _NEVER = 1e-12, 1e300
# Up to so many places a matrix is faster than a root, or than the angles of a great circle.
_SMALL, _SMALL_ON_THE_GLOBE = 400, 3000


class Network(NamedTuple):
    """`matrix` and `times` are empty where they are not used. A unit of distance takes `pace` in time.

    `note_count` is 3 if times can make a route infeasible, else 1.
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


def with_margins(network: Network) -> Network:
    """So that 0.1 + 0.2 fits into 0.3. The depot's service is the loading, before a vehicle may leave."""
    stops = network.stops.copy()
    margin = _MARGIN * abs(stops[EARLIEST : LATEST + 1])[np.isfinite(stops[EARLIEST : LATEST + 1])].max()
    stops[LATEST] = np.minimum(stops[LATEST] + margin, _NEVER)
    stops[EARLIEST, -1], stops[SERVICE, -1] = stops[EARLIEST, -1] + stops[SERVICE, -1], 0
    return network._replace(stops=stops, capacity=min(network.capacity * (1 + _MARGIN), _NEVER))


def _with_finite_distances(network: Network) -> Network:
    """A missing road is long, and makes the vehicle late."""
    if np.isfinite(network.matrix).all():
        return network
    places, is_there = np.arange(len(network.points), dtype=np.int64), network.matrix < inf
    times = travel_times(network, places[:, None], places)
    return network._replace(
        times=times, matrix=np.where(is_there, network.matrix, 10 * network.matrix[is_there].max())
    )


def _usual_pace(network: Network) -> float:
    n = len(network.near)
    customers = np.arange(n, dtype=np.int64)
    times, legs = network.times[n, :n], lengths(network, n, customers)
    is_usable = (times < inf) & (times > 0) & (legs > 0)
    return float(np.median(times[is_usable] / legs[is_usable])) if is_usable.any() else 1.0


def _awkwardness(network: Network, a: int, b: int) -> float:
    """The distance, and with windows the least wait and lateness on that way (Vidal and others 2013)."""
    length, stops = distance(network, a, b), network.stops
    if network.note_count == 1:
        return length
    time = stops[SERVICE, a] + travel_time(network, a, b, length)
    wait, lateness = (
        stops[EARLIEST, b] - time - stops[LATEST, a],
        stops[EARLIEST, a] + time - stops[LATEST, b],
    )
    return length + (_WAIT * max(wait, 0.0) + _LATENESS * max(lateness, 0.0)) / network.pace


def _find_near(network: Network, order: Array, along: Array, low: int, high: int, gaps: Array) -> None:
    """Outward in `order`, until `along`, whose differences are no more than distances, rules out the rest."""
    n, last = len(order), len(gaps) - 1
    for place in range(low, high):
        item, near = order[place], network.near[order[place]]
        for column in range(len(gaps)):
            gaps[column] = inf
        for step in range(1, n):
            is_open = False
            for other in (place + step, place - step):
                if 0 <= other < n and abs(along[other] - along[place]) < gaps[last]:
                    is_open, column = True, last
                    gap = min(
                        _awkwardness(network, item, order[other]),
                        _awkwardness(network, order[other], item),
                        _NEVER,
                    )
                    if gap < gaps[last]:
                        while column and gap < gaps[column - 1]:
                            gaps[column], near[column] = gaps[column - 1], near[column - 1]
                            column -= 1
                        gaps[column], near[column] = gap, order[other]
            if not is_open:
                break


_compiled_find_near = Compiled(_find_near)


def _along(network: Network) -> Array:
    """A coordinate of each customer that no distance falls short of, but by its rounding."""
    points = network.points[:-1]
    if network.metric == MATRIX:
        return np.zeros(len(points), np.float64)
    if network.metric in (metrics.GEO, metrics.GREAT_CIRCLE):
        return points[:, 0] * 111.0
    return points[:, np.ptp(points, axis=0).argmax()] / (10**0.5 if network.metric == metrics.ATT else 1)


def prepared(network: Network) -> Network:
    """With each customer's near ones, and with a matrix where that is faster."""
    n, along, network = len(network.near), _along(network), _with_finite_distances(with_margins(network))
    network = network._replace(pace=_usual_pace(network)) if len(network.times) else network
    most = _SMALL_ON_THE_GLOBE if network.metric in (metrics.GEO, metrics.GREAT_CIRCLE) else _SMALL
    if network.metric != MATRIX and n <= most:
        places = np.arange(n + 1, dtype=np.int64)
        network = network._replace(
            metric=MATRIX, matrix=np.array([lengths(network, a, places) for a in places])
        )
    network, order = (
        network._replace(near=np.zeros((n, min(_NEAR, n - 1)), np.uint32)),
        np.argsort(along, kind="stable"),
    )
    gaps, along = np.empty(network.near.shape[1], np.float64), along[order]
    for low in range(0, n if n > 1 else 0, 512):  # Python hears Ctrl-C in between
        _compiled_find_near(network, order, along, low, min(low + 512, n), gaps)
    return network
