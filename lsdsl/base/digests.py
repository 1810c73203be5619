"""A number for each solution, which is the same in Python and in compiled code.

It is a sum of each half word times a factor for its place, so numpy finds it by one product.
"""

from functools import lru_cache
from typing import Any

import numpy as np

from lsdsl.base.marks import compiled_as
from lsdsl.base.primitives import bits_of, fold_parts
from lsdsl.base.rng import FIRST_MIX, STRIDE, scramble
from lsdsl.base.values import key

_LOW_HALF, _MASK = 2**32 - 1, 2**62 - 1
_NEXT_PART = 6364136223846793005


def _factors_at(place: Any) -> tuple[Any, Any]:
    factor = scramble((place + np.uint64(1)) * np.uint64(STRIDE))
    return factor, (factor ^ (factor >> np.uint64(32))) * np.uint64(FIRST_MIX)


@lru_cache(maxsize=64)
def _factors(count: int) -> Any:
    return np.column_stack(_factors_at(np.arange(count, dtype=np.uint64))).ravel()


def _term(place: int, value: Any) -> int:
    word, (low, high) = np.int64(bits_of(value)), _factors_at(np.uint64(place))
    return (word & _LOW_HALF) * np.int64(low) + (word >> 32 & _LOW_HALF) * np.int64(high)  # type: ignore[return-value]


def _by_element(solution: Any, found: int = 0) -> int:
    if isinstance(solution, tuple):
        return fold_parts(_by_element, solution, found)
    if isinstance(solution, list):
        for item in solution:
            found = _by_element(item, found)
        return found
    total, values = found * _NEXT_PART + solution.size, solution.ravel()
    for place in range(len(values)):
        total += _term(place, values[place])
    return total & _MASK


def with_value(found: int, place: int, old: Any, new: Any) -> int:
    """For compiled code: an array's digest, once that place holds another value."""
    return (found - _term(place, old) + _term(place, new)) & _MASK


@compiled_as(_by_element)
def digest(solution: Any, found: int = 0) -> int:
    """From 0 to 2**62. Equal solutions have equal digests, and others next to never."""
    if isinstance(solution, list | tuple):
        kinds = set(map(type, solution))
        if kinds != {float} and not (kinds == {int} and max(map(abs, solution)) < 2**63):
            for item in solution:
                found = digest(item, found)
            return found
        solution = np.array(solution)
    if not isinstance(solution, np.ndarray) or solution.dtype.kind not in "biuf":
        return hash((found, key(solution), solution == -1 if type(solution) is int else 0)) & _MASK
    halves = (
        np.ascontiguousarray(solution, "<f8" if solution.dtype.kind == "f" else "<i8").ravel().view("<u4")
    )
    return (found * _NEXT_PART + solution.size + int(halves.dot(_factors(solution.size)))) & _MASK
