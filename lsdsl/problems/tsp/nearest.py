"""The cities around each city: the nearest in every direction, so that clusters stay connected."""

from collections.abc import Iterator
from math import inf

import numpy as np

from lsdsl.base.clock import now
from lsdsl.compiler.compiled import Compiled
from lsdsl.spaces.arrays import Array

_LEAF = 8
PER_QUADRANT = 3
_NEAREST_IN_A_MATRIX, _DIRECTIONS_IN_A_MATRIX = 12, 8


class OutOfTime(Exception):
    pass


def heed(deadline: float) -> None:
    if now() > deadline:
        raise OutOfTime


def in_blocks(count: int, size: int, deadline: float) -> Iterator[slice]:
    """Between blocks the clock is read, and Python hears Ctrl-C."""
    for low in range(0, count, size):
        heed(deadline)
        yield slice(low, min(low + size, count))


def _tree(points: Array, deadline: float) -> tuple[Array, Array, Array]:
    """A balanced k-d tree, built a level at a time: the points' order, the leaves' bounds, all boxes."""
    n = len(points)
    order, boxes = np.arange(n, dtype=np.int64), [np.zeros((1, 4))]
    ranks = np.argsort(np.argsort(points, axis=0), axis=0)
    for depth in range(64):
        heed(deadline)
        bounds = np.arange(2**depth + 1, dtype=np.int64) * n // 2**depth
        placed = points[order]
        low, high = np.minimum.reduceat(placed, bounds[:-1]), np.maximum.reduceat(placed, bounds[:-1])
        boxes.append(np.hstack([low, high]))
        if n <= _LEAF * 2**depth:
            break
        node = np.repeat(np.arange(2**depth, dtype=np.int64), np.diff(bounds))
        order = order[np.argsort(node * n + ranks[order, np.argmax(high - low, axis=1)[node]])]
    return order, bounds, np.vstack(boxes)


def _search(
    points: Array, tree: tuple[Array, Array], span: tuple[int, int], found: Array, gaps: Array, stack: Array
) -> None:
    bounds, boxes = tree
    leaves, last = len(bounds) - 1, PER_QUADRANT - 1
    for leaf in range(span[0], span[1]):
        for city in range(bounds[leaf], bounds[leaf + 1]):
            x, y = points[city, 0], points[city, 1]
            # From its own leaf upward, so that the bounds are tight before any far box is seen.
            top, node = 0, leaves + leaf
            for shift in range(40, -1, -1):
                if node >> shift > 1:
                    stack[top] = (node >> shift) ^ 1
                    top += 1
            stack[top] = node
            while top >= 0:
                node = stack[top]
                top -= 1
                west, south = boxes[node, 0] - x, boxes[node, 1] - y
                east, north = boxes[node, 2] - x, boxes[node, 3] - y
                gap = max(west, -east, 0.0) ** 2 + max(south, -north, 0.0) ** 2
                if not (
                    (east >= 0 and north >= 0 and gap < gaps[city, 0, last])
                    or (west < 0 and north >= 0 and gap < gaps[city, 1, last])
                    or (east >= 0 and south < 0 and gap < gaps[city, 2, last])
                    or (west < 0 and south < 0 and gap < gaps[city, 3, last])
                ):
                    continue
                if node < leaves:
                    stack[top + 1], stack[top + 2] = 2 * node, 2 * node + 1
                    top += 2
                    continue
                for other in range(bounds[node - leaves], bounds[node - leaves + 1]):
                    dx, dy = points[other, 0] - x, points[other, 1] - y
                    quadrant, gap, place = (dx < 0) + 2 * (dy < 0), dx * dx + dy * dy, last
                    if other != city and gap < gaps[city, quadrant, last]:
                        while place and gap < gaps[city, quadrant, place - 1]:
                            gaps[city, quadrant, place] = gaps[city, quadrant, place - 1]
                            found[city, quadrant, place] = found[city, quadrant, place - 1]
                            place -= 1
                        gaps[city, quadrant, place], found[city, quadrant, place] = gap, other


_compiled_search = Compiled(_search)


def around(points: Array, deadline: float = inf) -> Array:
    """For each point and quadrant the nearest others, or -1."""
    n = len(points)
    # A tiny fixed spread separates equal points, and those on one line of a grid.
    spread = np.modf(np.arange(n, dtype=np.int64)[:, None] * np.array([0.7548776662, 0.5698402910]))[0]
    points = points - points.min(axis=0)
    points = points / (points.max() or 1.0) + 1e-11 * spread
    order, bounds, boxes = _tree(points, deadline)
    found = np.full((n, 4, PER_QUADRANT), -1, dtype=np.int32)
    placed, gaps, stack = points[order], np.full(found.shape, np.inf, float), np.zeros(128, np.int64)
    for leaves in in_blocks(len(bounds) - 1, 2048, deadline):
        _compiled_search(placed, (bounds, boxes), (leaves.start, leaves.stop), found, gaps, stack)
    result = np.empty_like(found)
    result[order] = np.where(found < 0, -1, order.astype(np.int32)[found])
    return result


def _spread_out(matrix: Array, low: int, found: Array, is_open: Array) -> None:
    """A matrix has no quadrants. Take the nearest city, drop those that are nearer to it, and again."""
    n = len(matrix)
    for city in range(low, low + len(found)):
        row, chosen = matrix[city], city
        for turn in range(found.shape[1]):
            beyond, nearest = matrix[chosen], -1
            for step in range(1, n):
                other = city + step if city + step < n else city + step - n
                if turn == 0:
                    is_open[other] = True
                elif other == chosen or beyond[other] < row[other] or beyond[other] == 0:
                    is_open[other] = False
                if is_open[other] and (nearest < 0 or row[other] < row[nearest]):
                    nearest = other
            if nearest < 0:
                break
            found[city - low, turn] = chosen = nearest


_compiled_spread_out = Compiled(_spread_out)


def around_in_matrix(matrix: Array, deadline: float) -> tuple[Array, Array]:
    """For each city the nearest in several directions and then the nearest others, and which are which."""
    n = len(matrix)
    count = min(_NEAREST_IN_A_MATRIX, n - 1)
    pool = np.empty((n, _DIRECTIONS_IN_A_MATRIX + count), np.int32)
    for rows in in_blocks(n, 128, deadline):
        leads = np.full((rows.stop - rows.start, _DIRECTIONS_IN_A_MATRIX), -1, np.int32)
        _compiled_spread_out(matrix, rows.start, leads, np.empty(n, np.bool_))
        # Counting on from each city breaks ties differently in each row.
        others = (np.arange(n, dtype=np.int64)[rows, None] + np.arange(1, n, dtype=np.int64)) % n
        ranks = np.argpartition(np.take_along_axis(matrix[rows], others, axis=1), count - 1, axis=1)
        nearest = np.take_along_axis(others, ranks[:, :count], axis=1)
        nearest[(nearest[:, :, None] == leads[:, None]).any(axis=2)] = -1
        pool[rows] = np.hstack([leads, nearest])
    return pool, np.arange(pool.shape[1], dtype=np.int64) < _DIRECTIONS_IN_A_MATRIX
