"""Flips on a sparse graph. A deep one flips a bit of the core, and sets all eliminated bits at their best.

A state holds the solution for the whole graph and for the core. A move keeps up only its own of the two,
and the other is made anew when it is next asked for.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from lsdsl.base.marks import out_of_line
from lsdsl.base.primitives import rarely
from lsdsl.model.protocol import Function
from lsdsl.problems.maxcut import flips
from lsdsl.problems.maxcut.elimination import Layers
from lsdsl.problems.maxcut.flips import Sides
from lsdsl.spaces.arrays import Array, Change

_BEHIND, _SLACK = range(2)
_NEITHER, _WHOLE, _CORE = range(3)


class Layered(NamedTuple):
    """`notes` tells which is behind, and what it would add to the cost to set the eliminated bits."""

    whole: Sides
    core: Sides
    notes: Array


def layered(whole: Sides, data: Layers) -> Layered:
    core = flips.empty_state(np.zeros(len(data.kept), np.int8), data.core)
    core.field[:] = data.core.linear
    return Layered(whole, core, np.array([_CORE, 0], data.whole.linear.dtype))


def _settled(core: Sides, data: Layers) -> Array:
    bits = np.zeros(len(data.whole.linear), np.int8)
    for k in range(len(data.kept)):
        bits[data.kept[k]] = core.bits[k]
    for k in range(len(data.dropped) - 1, -1, -1):
        field = data.pulls[k, 3]
        for j in range(3):
            field += data.pulls[k, j] * bits[data.ties[k, j]]
        bits[data.dropped[k]] = data.whole.sign * field < 0
    return bits


@out_of_line
def _catch_up(state: Layered, data: Layers) -> None:
    if state.notes[_BEHIND] == _WHOLE:
        flips.load(state.whole, _settled(state.core, data), data.whole)
    else:
        for k in range(len(data.kept)):
            if state.core.bits[k] != state.whole.bits[data.kept[k]]:
                flips.flip(state.core, k, data.core)
        settled = Sides(_settled(state.core, data), state.whole.field, state.whole.blocks)
        state.notes[_SLACK] = flips.cost(settled, data.whole) - flips.cost(state.whole, data.whole)
    state.notes[_BEHIND] = _NEITHER


def _require(layer: int, state: Layered, data: Layers) -> None:
    if state.notes[_BEHIND] == layer:
        rarely()
        _catch_up(state, data)


def reading(function: Function) -> Function:
    """That function of `flips.py`, which takes a state alone."""

    def read(state: Layered, data: Layers) -> Array:
        _require(_WHOLE, state, data)
        return function(state.whole, data.whole)

    return read


def bit_at(state: Layered, i: int, data: Layers) -> int:
    _require(_WHOLE, state, data)
    return flips.bit_at(state.whole, i, data.whole)


def flipped(state: Layered, i: int, data: Layers) -> Iterator[Change]:
    yield i, 1 - bit_at(state, i, data)


def changing(function: Function) -> Function:
    def change(state: Layered, how: int, data: Layers) -> None:
        _require(_WHOLE, state, data)
        function(state.whole, how, data.whole)
        state.notes[_BEHIND] = _CORE

    return change


def size(state: Layered, data: Layers) -> int:
    return len(state.whole.bits)


def gain(state: Layered, i: int, data: Layers) -> float:
    _require(_WHOLE, state, data)
    return flips.gain(state.whole, i, data.whole)


def shortlist(state: Layered, table: Array, step: int, data: Layers) -> tuple[int, int]:
    _require(_WHOLE, state, data)
    return flips.shortlist(state.whole, table, step, data.whole)


def deep_size(state: Layered, data: Layers) -> int:
    return len(data.kept)


def deep_gain(state: Layered, k: int, data: Layers) -> float:
    _require(_CORE, state, data)
    return flips.gain(state.core, k, data.core) + state.notes[_SLACK]


def deep_flip(state: Layered, k: int, data: Layers) -> None:
    _require(_CORE, state, data)
    flips.flip(state.core, k, data.core)
    state.notes[_BEHIND], state.notes[_SLACK] = _WHOLE, 0
