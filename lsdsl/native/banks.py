"""Copying between the states of a kernel's bank, which compiled code must do without allocating."""

from typing import Any

import numpy as np

from lsdsl.model.protocol import Function
from lsdsl.model.values import clone


def assign(target: Any, source: Any) -> None:
    """Copy an array, or a tuple of arrays, in place."""
    if isinstance(target, tuple):
        for part, origin in zip(target, source, strict=True):
            assign(part, origin)
    else:
        target[...] = source


assign.known_to_numba = True  # type: ignore[attr-defined]


def is_assignable(state: Any) -> bool:
    if isinstance(state, tuple):
        return all(map(is_assignable, state))
    return isinstance(state, np.ndarray) and state.ndim > 0 and state.dtype.kind in "biuf"


def bank_copier(own_assign: Function | None) -> Function:
    def copy(bank: Any, target: int, source: int, data: Any) -> None:
        assign(bank[target], bank[source])

    def copy_own_way(bank: Any, target: int, source: int, data: Any) -> None:
        own_assign(bank[target], bank[source], data)  # type: ignore[misc]

    return copy if own_assign is None else copy_own_way


def adopt(state: Any, changed: Any) -> None:
    """A kernel cannot replace a state, so it copies in what a move's `apply` has returned, if anything."""
    if changed is not None:
        assign(state, clone(changed))


adopt.known_to_numba = True  # type: ignore[attr-defined]


def layout(state: Any) -> Any:
    """What two states must share for one to be assigned to the other."""
    return (type(state), *map(layout, state)) if isinstance(state, tuple) else (state.dtype, state.shape)
