"""The cities around each city: the nearest in every quadrant, so that clusters stay connected."""

import numpy as np

from lsdsl.model.arrays import Array
from lsdsl.native.bridge import Compiled

_LEAF = 8
PER_QUADRANT = 3


def _tree(points: Array) -> tuple[Array, Array, Array]:
    """A balanced k-d tree, built a level at a time: the points' order, the leaves' bounds, all boxes."""
    n = len(points)
    order, boxes = np.arange(n), [np.zeros((1, 4))]
    ranks = np.argsort(np.argsort(points, axis=0), axis=0)
    for depth in range(64):
        bounds = np.arange(2**depth + 1) * n // 2**depth
        placed = points[order]
        low, high = np.minimum.reduceat(placed, bounds[:-1]), np.maximum.reduceat(placed, bounds[:-1])
        boxes.append(np.hstack([low, high]))
        if n <= _LEAF * 2**depth:
            break
        node = np.repeat(np.arange(2**depth), np.diff(bounds))
        order = order[np.argsort(node * n + ranks[order, np.argmax(high - low, axis=1)[node]])]
    return order, bounds, np.vstack(boxes)


def _search(points: Array, bounds: Array, boxes: Array, found: Array, gaps: Array, stack: Array) -> None:
    leaves, last = len(bounds) - 1, PER_QUADRANT - 1
    for leaf in range(leaves):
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


def around(points: Array) -> Array:
    """For each point and quadrant the nearest others, or -1."""
    n = len(points)
    # A tiny fixed spread separates equal points, and those on one line of a grid.
    spread = np.modf(np.arange(n)[:, None] * np.array([0.7548776662, 0.5698402910]))[0]
    points = points - points.min(axis=0)
    points = points / (points.max() or 1.0) + 1e-11 * spread
    order, bounds, boxes = _tree(points)
    found = np.full((n, 4, PER_QUADRANT), -1, dtype=np.int32)
    _compiled_search(
        points[order], bounds, boxes, found, np.full(found.shape, np.inf), np.zeros(128, np.int64)
    )
    result = np.empty_like(found)
    result[order] = np.where(found < 0, -1, order.astype(np.int32)[found])
    return result
