"""The workspace and the neighborhoods of a quadratic function of bits."""

from typing import Any

import attrs

from lsdsl.base import marks
from lsdsl.compiler.compiled import Compiled
from lsdsl.model.protocol import Attributes, Loadable, Neighborhood
from lsdsl.problems.maxcut import flips, settling
from lsdsl.problems.maxcut.elimination import Layers
from lsdsl.problems.maxcut.settling import changing, reading
from lsdsl.spaces.arrays import Array, same_index
from lsdsl.spaces.flips import FLIPS_AT, forbid_position, position_expiry
from lsdsl.spaces.permutation import draw_seed

_fill_field = Compiled(flips.fill_field)


def _build(solution: Array, data: flips.Quadratic) -> flips.Sides:
    state = flips.empty_state(solution, data)
    _fill_field(state, data)
    return state


def _build_layered(solution: Array, data: Layers) -> settling.Layered:
    return settling.layered(_build(solution, data.whole), data)


_PLAIN = Loadable(
    build=_build,
    solution=flips.bits_in,
    cost=flips.cost,
    read=flips.bits_in,
    load=flips.load,
    value=flips.bit_at,
)
_read_layered = Compiled(reading(flips.bits_in))
_LAYERED = Loadable(
    build=_build_layered,
    solution=marks.compiled_as(reading(flips.bits_in))(lambda state, data: _read_layered(state, data)),
    cost=reading(flips.cost),
    read=reading(flips.bits_in),
    load=changing(flips.load),
    value=settling.bit_at,
)
_LAYERED_FLIP, _LAYERED_KICK = marks.changing(settling.flipped)(changing(flips.flip)), changing(flips.kick)


def parts_of(n: int, is_sparse: bool) -> tuple[Loadable, dict[str, Neighborhood]]:
    own: Any = settling if is_sparse else flips
    flip, kick = (_LAYERED_FLIP, _LAYERED_KICK) if is_sparse else (flips.flip, flips.kick)
    tenure = 1 + n // 100, 2 + min(n // 3, 10 + n // 8)
    tabu = Attributes(count=n, forbid=forbid_position, expiry=position_expiry, tenure=tenure)
    found = {
        "flip": Neighborhood(
            size=own.size,
            move=same_index,
            delta=own.gain,
            apply=flip,
            tabu=attrs.evolve(tabu, shortlist=own.shortlist),
            **FLIPS_AT,
        ),
        "kick": Neighborhood(size=own.size, draw=draw_seed, apply=kick),
    }
    if is_sparse:
        found["deep"] = Neighborhood(
            size=settling.deep_size,
            move=same_index,
            delta=settling.deep_gain,
            apply=settling.deep_flip,
            tabu=tabu,
        )
    return _LAYERED if is_sparse else _PLAIN, found
