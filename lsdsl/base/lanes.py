"""Sixteen numbers side by side, for short loops that the compiler would vectorise badly or not at all.

Here lanes are a small array. `compiler/machine/vectors.py` makes them the processor's vectors, on which
compiled code has `+`, `-`, `*` and these functions. It checks no index, and counts none from the end.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from lsdsl.base.marks import primitive

LANES = 16
Lanes = NDArray[Any]


def whole_lanes(count: int) -> int:
    return -(-count // LANES) * LANES


def _run(array: NDArray[Any], index: tuple[int, ...], count: int) -> NDArray[Any]:
    return array[index[:-1]][index[-1] : index[-1] + count]


def _widened(values: NDArray[Any]) -> Lanes:
    return values.astype(np.int32 if values.dtype == np.int16 else values.dtype)


@primitive
def lanes(array: NDArray[Any], index: tuple[int, ...]) -> Lanes:
    """The entries from `index` on, along the last axis. Those of 16 bits get 32."""
    return _widened(_run(array, index, LANES))


@primitive
def spread(array: NDArray[Any], index: tuple[int, ...]) -> Lanes:
    """One entry in every lane."""
    return _widened(np.tile(_run(array, index, 1), LANES))


@primitive
def weighted_pairs(array: NDArray[Any], index: tuple[int, ...], weights: NDArray[Any], at: int) -> Lanes:
    """A lane for each two entries from `index` on: their sum, weighted by the two weights from `at` on."""
    products = _widened(_run(array, index, 2 * LANES)).reshape(LANES, 2) * weights[at : at + 2]
    return products[:, 0] + products[:, 1]


@primitive
def put(array: NDArray[Any], index: tuple[int, ...], values: Lanes) -> None:
    _run(array, index, LANES)[:] = values


@primitive
def lesser(one: Lanes, other: Lanes) -> Lanes:
    return np.minimum(one, other)


@primitive
def least_of(values: Lanes) -> Any:
    return values.min()


@primitive
def sum_of(values: Lanes) -> Any:
    """By halves, so that floats are rounded as in compiled code."""
    while len(values) > 1:
        values = values[: len(values) // 2] + values[len(values) // 2 :]
    return values[0]
