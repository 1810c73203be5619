"""From an instance's map to the one that a run searches, in the time that the run has."""

from contextlib import suppress

import numpy as np

from lsdsl.base.clock import now
from lsdsl.problems.base import largest, narrowed, number_type, numbers
from lsdsl.problems.tsp import candidates
from lsdsl.problems.tsp.distances import COLUMNS, MATRIX, WIDTH, Map, flattened, lengths
from lsdsl.problems.tsp.nearest import OutOfTime
from lsdsl.problems.tsp.paths import Ends
from lsdsl.spaces.arrays import Array

_LARGEST_MATRIX = 1200
# Up to here the candidates take under a tenth of a second, and are made whatever the budget.
_ALWAYS_IN_FULL = 2000
# Proper candidates and a greedy tour take about so many times as long as the quick ones.
_TIMES_SLOWER_IN_FULL = 40
_MOST_SKEW, _FEWEST_GUIDED = 0.2, 13


def ceiling(matrix: Array) -> float:
    """Above the length of any tour that keeps to the roads, or infinite if no road is missing."""
    if matrix.dtype.kind != "f" or matrix.max(initial=0) < np.inf:
        return np.inf
    return 2 * len(matrix) * (largest(matrix[matrix < np.inf]) or 1)


def _with_detours(matrix: Array) -> Array:
    """A missing road becomes one so long that any tour with fewer of them is shorter."""
    if (limit := ceiling(matrix)) == np.inf:
        return matrix
    matrix = numbers("the distance matrix", np.minimum(matrix, 1.5 * limit), 2)
    return matrix.astype(narrowed(number_type(largest(matrix) * len(matrix), matrix), largest(matrix)))


def _with_gap(cities: Map, ends: Ends) -> Map:
    n = len(cities.points)
    near = np.vstack([cities.near, np.full(COLUMNS, -1, np.int32)])
    near[n, :WIDTH] = np.linspace(0, n - 1, WIDTH)
    if min(ends) < 0 or n < WIDTH:  # any city may become a free end
        candidates.put_first(near, np.append(np.full(n, n, np.int64), -1)[:, None])
    return cities._replace(
        points=np.vstack([cities.points, np.zeros(3)]),
        matrix=np.pad(cities.matrix, (0, 1)) if cities.matrix.size else cities.matrix,
        near=near,
        gap=n,
    )


def is_nearly_symmetric(matrix: Array) -> bool:
    """Whether short edges are about as long both ways, but for a cost of each city's own."""
    if (n := len(matrix)) < _FEWEST_GUIDED:
        return False
    some = np.linspace(0, n - 1, min(n, 64)).astype(np.int64)
    forth, back = (np.minimum(half.astype(float), 1e300) for half in (matrix[some], matrix[:, some].T))
    own = np.median(forth - back, axis=0)
    skew = np.minimum(np.abs(forth - back), np.abs(forth - back - own + own[some, None]))
    rows, short = np.arange(len(some), dtype=np.int64)[:, None], np.argsort(forth, axis=1)[:, 1:6]
    return bool(np.median(skew[rows, short]) <= _MOST_SKEW * np.median(np.abs(forth + back)[rows, short]))


def _guide(cities: Map, deadline: float) -> Map:
    """Twice the mean of both ways, which keeps whole numbers whole."""
    matrix = cities.matrix.astype(np.result_type(cities.matrix, np.int64))
    matrix = (matrix + matrix.T).astype(narrowed(matrix.dtype.type, 2 * largest(matrix)))
    return _with_any_candidates(cities._replace(matrix=matrix), None, False, deadline)


def _with_any_candidates(cities: Map, plane: Array | None, directed: bool, deadline: float) -> Map:
    if len(cities.points) <= _ALWAYS_IN_FULL or deadline == np.inf:
        return candidates.with_candidates(cities, plane, directed, np.inf)
    began, quick = now(), candidates.with_quick_candidates(cities)
    if cities.metric == MATRIX or _TIMES_SLOWER_IN_FULL * (now() - began) < deadline - now():
        with suppress(OutOfTime):
            return candidates.with_candidates(cities, plane, directed, began + 0.8 * (deadline - began))
    return quick


def prepare(instance: Map, directed: bool, guided: bool, ends: Ends | None, deadline: float) -> Map:
    n, everyone = len(instance.points), np.arange(len(instance.points), dtype=np.int64)
    cities = instance._replace(matrix=_with_detours(instance.matrix), fixed=instance.fixed[:0])
    plane = None if cities.metric == MATRIX else flattened(cities)
    if cities.metric != MATRIX and n <= _LARGEST_MATRIX:
        matrix = lengths(cities, everyone[:, None], everyone).astype(cities.matrix.dtype)
        np.fill_diagonal(matrix, 0)
        cities = cities._replace(metric=MATRIX, matrix=matrix)
    if n == 1:
        cities = cities._replace(near=np.full((1, COLUMNS), -1, np.int32))
    else:
        cities = _with_any_candidates(cities, plane, directed, deadline)

    def finished(cities: Map) -> Map:
        return (cities if ends is None else _with_gap(cities, ends))._replace(fixed=instance.fixed)

    guide = finished(_guide(cities, deadline)) if guided else None
    return finished(cities)._replace(guide=guide)
