"""What compiled code has in the place of Python's random numbers and copies."""

from typing import Any, NamedTuple

import numpy as np
from numba import types
from numba.extending import overload, overload_method, register_jitable

from lsdsl.model.rng import FIRST_MIX, SECOND_MIX, STRIDE
from lsdsl.native.banks import assign

_INLINE = {"forceinline": True, "_nrt": False}
_STRIDE, _FIRST_MIX, _SECOND_MIX = np.uint64(STRIDE), np.uint64(FIRST_MIX), np.uint64(SECOND_MIX)


class NativeRandom(NamedTuple):
    counter: Any


def _method(name: str, implementation: Any) -> None:
    def typed(rng: Any) -> Any:
        return implementation if rng.instance_class is NativeRandom else None

    def typed_with_argument(rng: Any, n: Any) -> Any:
        return typed(rng)

    chooser = typed if implementation.__code__.co_argcount == 1 else typed_with_argument
    overload_method(types.BaseNamedTuple, name, jit_options=_INLINE, strict=False)(chooser)


@register_jitable(**_INLINE)
def _random(rng: Any) -> Any:
    z = rng.counter[0] + _STRIDE
    rng.counter[0] = z
    z = (z ^ (z >> np.uint64(30))) * _FIRST_MIX
    z = (z ^ (z >> np.uint64(27))) * _SECOND_MIX
    return np.int64((z ^ (z >> np.uint64(31))) >> np.uint64(11)) * 2.0**-53


def _seek(rng: Any, n: Any) -> None:
    rng.counter[0] = n


_method("random", _random)
_method("integers", lambda rng, n: np.int64(_random(rng) * n))
_method("_tell", lambda rng: rng.counter[0])
_method("_seek", _seek)


def _assign_vector(target: Any, source: Any) -> None:
    for index in range(len(source)):
        target[index] = source[index]


def _assign_rows(target: Any, source: Any) -> None:
    for index in range(len(source)):
        assign(target[index], source[index])


def _assign_members(target: Any, source: Any) -> None:
    assign(target[0], source[0])
    assign(target[1:], source[1:])


@overload(assign, jit_options={"_nrt": False}, strict=False)
def _typed_assign(target: Any, source: Any) -> Any:
    if isinstance(target, types.Array):
        return _assign_vector if target.ndim == 1 else _assign_rows
    if isinstance(target, types.BaseTuple):
        return _assign_members if len(target) else lambda target, source: None
    return None
