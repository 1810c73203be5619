"""A stable sort that compiles."""

from typing import Any

import numpy as np

from lsdsl.base.marks import compiled_as, own_unit


@own_unit
def _merge_sort(keys: Any) -> Any:
    n, width = len(keys), 1
    order, merged = np.empty(n, np.int64), np.empty(n, np.int64)
    for place in range(n):
        order[place] = place
    while width < n:
        for low in range(0, n, 2 * width):
            middle, high = min(low + width, n), min(low + 2 * width, n)
            left, right = low, middle
            for place in range(low, high):
                takes_right = left == middle or (right < high and keys[order[right]] < keys[order[left]])
                merged[place] = order[right if takes_right else left]
                left, right = left + (not takes_right), right + takes_right
        order, merged, width = merged, order, 2 * width
    return order


@compiled_as(_merge_sort)
def rising_order(keys: Any) -> Any:
    """The places of `keys` from the lowest up. Equal ones keep their order."""
    return np.argsort(keys, kind="stable").astype(np.int64, copy=False)
