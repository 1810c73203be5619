"""Hilbert's curve, along which cities make a tour some 40% too long in the time of one sort."""

import numpy as np

from lsdsl.compiler.compiled import Compiled
from lsdsl.spaces.arrays import Array

_BITS = 24


def _measure(cells: Array, positions: Array) -> None:
    for index in range(len(positions)):
        x, y, position = cells[index, 0], cells[index, 1], 0
        for bit in range(_BITS - 1, -1, -1):
            right, up = (x >> bit) & 1, (y >> bit) & 1
            position = 4 * position + ((3 * right) ^ up)
            # The lower quadrants hold the curve transposed, and the right one of them mirrored too.
            mirror, transposed = -(right & (up ^ 1)), (x ^ y) & (up - 1)
            x, y = x ^ mirror ^ transposed, y ^ mirror ^ transposed
        positions[index] = position


_compiled_measure = Compiled(_measure)


def along_curve(plane: Array) -> Array:
    """The points' order."""
    offsets = plane - np.array([plane[:, 0].min(), plane[:, 1].min()])
    cells = np.ascontiguousarray(offsets * ((2**_BITS - 1) / (offsets.max() or 1.0)), np.int64)
    _compiled_measure(cells, positions := np.empty(len(plane), np.int64))
    return np.argsort(positions).astype(np.int64, copy=False)
