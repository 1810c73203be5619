"""The few states that pricing and fused loops work on, by index, and how compiled code copies them."""

from typing import Any

import numpy as np

from lsdsl.base.values import assign
from lsdsl.model.protocol import Function

# The solution in hand, scratch, the run's best, CREATE's choice, and where each upper level stands.
CURRENT, SPARE, BEST, KEPT, MARKED = range(5)
State = Any
States = Any  # a list in Python, a tuple in compiled code


def is_assignable(state: State) -> bool:
    if isinstance(state, tuple):
        return all(map(is_assignable, state))
    return isinstance(state, np.ndarray) and state.ndim > 0 and state.dtype.kind in "biuf"


def copier_in_place(own_assign: Function | None) -> Function:
    def copy(states: States, target: int, source: int, data: Any) -> None:
        assign(states[target], states[source])

    def copy_own_way(states: States, target: int, source: int, data: Any) -> None:
        own_assign(states[target], states[source], data)  # type: ignore[misc]

    return copy if own_assign is None else copy_own_way


def layout(state: State) -> Any:
    """What two states must share for one to be assigned to the other."""
    return (type(state), *map(layout, state)) if isinstance(state, tuple) else (state.dtype, state.shape)
