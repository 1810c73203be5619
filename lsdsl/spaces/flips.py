"""The move that flips a bit."""

from collections.abc import Iterator
from math import prod
from typing import Any

import attrs
import numpy as np

from lsdsl.base.marks import changing, with_bounds
from lsdsl.model.protocol import Assigning, Attributes, Neighborhood
from lsdsl.spaces import arrays, changes, narrowing
from lsdsl.spaces.arrays import Array, Change
from lsdsl.spaces.changes import Limits


def _one_at(x: Any, position: int, data: Any) -> int:
    return 1


def _same_position(x: Any, position: int, k: int, data: Any) -> int:
    return position


FLIPS_AT: dict[str, Any] = {"size_at": _one_at, "move_at": _same_position}


def _flipped(x: Array, position: int, data: Any) -> Iterator[Change]:
    yield position, 1 - x.flat[position]


@changing(_flipped)
def _flip(x: Array, position: int, data: Any) -> None:
    x[position] = 1 - x[position]


@changing(_flipped)
def _flip_cell(x: Array, position: int, data: Any) -> None:
    x.flat[position] = 1 - x.flat[position]


def forbid_position(x: Any, position: int, table: Array, until: int, data: Any) -> None:
    table[position] = until


def position_expiry(x: Any, position: int, table: Array, data: Any) -> int:
    return table[position]


def flips(limits: Limits) -> Neighborhood:
    size, apply = prod(limits.shape), _flip_cell if limits.shape[1:] else _flip
    tabu = Attributes(
        count=size, forbid=forbid_position, expiry=position_expiry, tenure=arrays.usual_tenure(size)
    )
    bounds = changes.bounds_of(limits)
    flip = Assigning(
        size=arrays.length, move=arrays.same_index, apply=apply, tabu=tabu, bounds=bounds, **FLIPS_AT
    )
    if not len(limits.firsts):
        return flip
    free = np.flatnonzero(limits.each > 1)
    return attrs.evolve(
        narrowing.over(flip, free, lambda place: int(free[place])),
        size_at=with_bounds(changes.change_count_at, limits),
        tabu=attrs.evolve(tabu, tenure=arrays.usual_tenure(len(free))),
    )
