"""The data that the functions of `routes` get."""

from typing import Any, NamedTuple

import numpy as np

from lsdsl.routing.rules import Rules
from lsdsl.spaces.arrays import Array

_NEAR = 40
_ROWS_AT_ONCE = 256


class Guide(NamedTuple):
    """`near` has a row for each item, `users` is the problem's own data, and `survey` is that of survey.py.

    A state has so many notes for each node, and so many totals for each route.
    """

    near: Array
    route_count: int
    distances: Array
    rules: Rules | None = None
    users: Any = None
    survey: Any = None
    note_count: int = 0
    total_count: int = 3


def nearest(matrix: Array, among: Array) -> Array:
    """By the shorter of the two ways. Counting on from each item breaks ties differently in each row."""
    n = len(among)
    near = np.zeros((len(matrix), min(_NEAR, max(n - 1, 0))), np.uint32)
    for low in range(0, n if n > 1 else 0, _ROWS_AT_ONCE):
        places = np.arange(low, min(low + _ROWS_AT_ONCE, n), dtype=np.int64)
        rows, others = among[places], among[(places[:, None] + np.arange(1, n, dtype=np.int64)) % n]
        gaps = np.take_along_axis(np.minimum(matrix[rows], matrix[:, rows].T), others, axis=1)
        some = np.argpartition(gaps, near.shape[1] - 1, axis=1)[:, : near.shape[1]]
        order = np.argsort(np.take_along_axis(gaps, some, axis=1), axis=1, kind="stable")
        near[rows] = np.take_along_axis(others, np.take_along_axis(some, order, axis=1), axis=1)
    return near
