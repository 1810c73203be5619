"""The space of n items in k ordered lists."""

from functools import partial
from typing import Any

import attrs
import numpy as np

from lsdsl.errors import LsdslError, shortened, whole
from lsdsl.model.protocol import Function, Space, Statement
from lsdsl.routing import restating
from lsdsl.routing.crossing import with_other_neighbors
from lsdsl.routing.parts import DESTROY, Parts
from lsdsl.routing.per_route import costs_by
from lsdsl.routing.restating import Guide
from lsdsl.routing.solutions import as_routes, copied, placements
from lsdsl.spaces.arrays import Array

_NEAR = 40
_ROWS_AT_ONCE = 256
_MOST_NODES = 10**8


def _checked_distances(distances: Any, n: int) -> Array:
    try:
        matrix = np.asarray(distances)
    except ValueError:
        matrix = np.array(None)
    if matrix.dtype.kind not in "iuf" or matrix.ndim != 2:
        raise LsdslError(f"routes: distances must be a matrix of numbers, not {shortened(distances)}")
    if matrix.shape != (n, n):
        mend = ": leave the depots out, as in d[1:, 1:]" * (min(matrix.shape) > n)
        raise LsdslError(
            f"routes: distances are between the {n} items, but their shape is {matrix.shape}{mend}"
        )
    for row, column in np.argwhere(np.isnan(matrix))[:1] if matrix.dtype.kind == "f" else ():
        raise LsdslError(f"routes: the distance from {row} to {column} is NaN")
    return matrix


def _nearest(matrix: Array) -> Array:
    """By the shorter of the two ways. Counting on from each item breaks ties differently in each row."""
    n = len(matrix)
    near = np.empty((n, min(_NEAR, n - 1)), np.uint32)
    for low in range(0, n if n > 1 else 0, _ROWS_AT_ONCE):
        rows = slice(low, min(low + _ROWS_AT_ONCE, n))
        others = (np.arange(n, dtype=np.int64)[rows, None] + np.arange(1, n, dtype=np.int64)) % n
        gaps = np.take_along_axis(np.minimum(matrix[rows], matrix[:, rows].T), others, axis=1)
        some = np.argpartition(gaps, near.shape[1] - 1, axis=1)[:, : near.shape[1]]
        order = np.argsort(np.take_along_axis(gaps, some, axis=1), axis=1, kind="stable")
        near[rows] = np.take_along_axis(others, np.take_along_axis(some, order, axis=1), axis=1)
    return near


def _by_guide(operator: Function, guide: Guide) -> Function:
    """An operator of the space, for a user's own to call."""

    def guided(solution: Any, rng: Any) -> Any:
        return operator(solution, rng, guide)

    vars(guided).update(number=operator.number, unbound=operator)  # type: ignore[attr-defined]
    return guided


def fields_of_space(parts: Parts, guide: Any, is_whole: bool) -> dict[str, Any]:
    n, k = len(guide.near), guide.route_count
    return {
        "destroy": tuple(_by_guide(operator, guide) for operator in DESTROY),
        "repair": tuple(_by_guide(operator, guide) for operator in parts.repair),
        "copy": copied,
        "distance": with_other_neighbors,
        "validate": partial(as_routes, n=n, k=k, is_whole=is_whole),
        "by_position": lambda solution: placements(solution, n),
        "size": n,
        "name": f"routes({n}, {k})",
    }


@attrs.frozen(eq=False, repr=False, kw_only=True)
class _Routes(Space):
    _guide: Guide

    def _restated(self, statement: Statement, definition: Any) -> Statement:
        return restating.restated(statement, definition, self._guide)


def routes(n: int, k: int, *, distances: Any = None) -> Space:
    """The items 0 to n - 1 in k ordered lists, which may be empty: routes, or jobs on parallel machines.

    A solution is a list of k arrays. With `distances`, an n by n matrix, moves look at near items first.
    Moves: "mixed" (the default, all of the next four), "relocate", "swap", "reverse", "tails", and "rebuild"
    (remove strings, and insert each item where it costs least). Crossovers: "routes" and "path".
    See `per_route`.

    >>> routes(5, 2).validate([[3, 0, 4, 1, 2]])
    [array([3, 0, 4, 1, 2]), array([], dtype=int64)]
    """
    n, k = whole("routes(n, k): n", n, 1), whole("routes(n, k): k", k, 1)
    if n + k > _MOST_NODES:
        raise LsdslError(f"routes(n, k): n + k is limited to {_MOST_NODES:,}")
    matrix = np.zeros((0, 0), np.float64) if distances is None else _checked_distances(distances, n)
    guide = Guide(np.zeros((n, 0), np.uint32) if distances is None else _nearest(matrix), k, matrix)
    parts = Parts(costs_by(None, None, 1, distances is not None), guide)
    return _Routes(
        lambda rng: restating.start(rng, guide),
        neighborhoods=parts.neighborhoods(False, False),
        crossovers=parts.crossovers,
        guide=guide,
        **fields_of_space(parts, guide, is_whole=True),
    )
