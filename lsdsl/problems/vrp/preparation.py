"""A VRP's network as the search takes it: with margins, lengths for missing roads, and near customers."""

from math import inf

import numpy as np

from lsdsl.compiler.compiled import Compiled
from lsdsl.problems.tsp import distances as metrics
from lsdsl.problems.tsp.distances import MATRIX
from lsdsl.problems.vrp.margins import with_margins
from lsdsl.problems.vrp.network import (
    EARLIEST,
    LATEST,
    NEVER,
    SERVICE,
    Network,
    distance,
    lengths,
    travel_time,
    travel_times,
)
from lsdsl.spaces.arrays import Array

_NEAR = 64
# In ranking near customers, a unit of waiting and one of lateness count as so much travel.
_WAIT, _LATENESS = 0.1, 0.5
# Up to so many places a matrix is faster than a root, or than the angles of a great circle.
_SMALL, _SMALL_ON_THE_GLOBE = 400, 3000
_MOST_MARKS = 3


def _outweighing(longest: float, count: int) -> float:
    """More than any solution's length, which has at most two legs for each of so many places."""
    return float(np.ceil(4 * count * longest))


def _with_lower_marks(matrix: Array, marks_left: int = _MOST_MARKS) -> Array:
    """A length that outweighs any solution without it ranks solutions alike at any size.

    So it gets the least such size, beside which the other lengths are not lost to rounding.
    """
    mark = matrix.max()
    others = matrix < mark
    second = matrix.max(where=others, initial=0)
    if not (marks_left and 0 < _outweighing(second, len(matrix)) < mark):
        return matrix
    lower = _with_lower_marks(np.where(others, matrix, 0), marks_left - 1)
    return np.where(others, lower, _outweighing(lower.max(), len(matrix)))


def _with_roads_everywhere(network: Network) -> Network:
    """A missing road is long, and takes no time. The search may use it on its way, at a violation."""
    if not len(network.matrix) and np.isfinite(network.times).all():
        return network
    places = np.arange(len(network.points), dtype=np.int64)
    has_gaps = np.isinf(network.matrix).any() or np.isinf(network.times).any()
    given = lengths(network, places[:, None], places) if has_gaps else network.matrix
    is_missing = travel_times(network, places[:, None], places) == inf if has_gaps else False
    matrix = _with_lower_marks(np.where(is_missing, 0, given) if has_gaps else given)
    if matrix is given:
        return network
    if (network.stops[LATEST] < NEVER).any():
        times = np.where(is_missing, 0, travel_times(network, places[:, None], places))
    else:
        times, network = np.zeros((0, 0), np.float64), network._replace(note_count=1)
    no_road = _outweighing(matrix.max() or 1, len(matrix)) if has_gaps else inf
    matrix = np.where(is_missing, no_road, matrix)
    is_symmetric = bool((matrix == matrix.T).all())
    return network._replace(
        metric=MATRIX, matrix=matrix, times=times, no_road=no_road, is_symmetric=is_symmetric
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
                        NEVER,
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
    network = _with_roads_everywhere(with_margins(network))
    n, along = len(network.near), _along(network)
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
