"""What compiled code has in the place of Python's random numbers, copies and conversions."""

from typing import Any, NamedTuple

import numpy as np
from numba import types
from numba.extending import (
    lower_builtin,
    models,
    overload,
    overload_method,
    register_jitable,
    register_model,
    type_callable,
    typeof_impl,
)

from lsdsl.errors import LsdslError
from lsdsl.model.rng import FIRST_MIX, SECOND_MIX, STRIDE
from lsdsl.model.values import wide
from lsdsl.native.banks import adopt, assign

_INLINE = {"forceinline": True}
_STRIDE, _FIRST_MIX, _SECOND_MIX = np.uint64(STRIDE), np.uint64(FIRST_MIX), np.uint64(SECOND_MIX)


class NativeRandom(NamedTuple):
    counter: Any


class _RandomType(types.NamedUniTuple):  # type: ignore[misc]
    """A type of its own: methods on numba's named tuples would hide fields of those names everywhere."""


register_model(_RandomType)(models.UniTupleModel)
typeof_impl.register(NativeRandom)(lambda rng, context: _RandomType(types.uint64[::1], 1, NativeRandom))


def _method(name: str, implementation: Any) -> None:
    def typed(rng: Any) -> Any:
        return implementation

    def typed_with_argument(rng: Any, n: Any) -> Any:
        return implementation

    chooser = typed if implementation.__code__.co_argcount == 1 else typed_with_argument
    overload_method(_RandomType, name, jit_options=_INLINE, strict=False)(chooser)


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


@overload(assign, strict=False)
def _typed_assign(target: Any, source: Any) -> Any:
    if isinstance(target, types.Array):
        return _assign_vector if target.ndim == 1 else _assign_rows
    if isinstance(target, types.BaseTuple):
        return _assign_members if len(target) else lambda target, source: None
    return None


def _adopt_array(state: Any, changed: Any) -> None:
    if changed.shape != state.shape:
        raise LsdslError("with native=True, a move cannot change the shape of a solution")
    if changed.ctypes.data != state.ctypes.data or changed.strides != state.strides:
        assign(state, changed.copy())  # it may be a view of the state


def _adopt_members(state: Any, changed: Any) -> None:
    adopt(state[0], changed[0])
    adopt(state[1:], changed[1:])


def _adopt_if_given(state: Any, changed: Any) -> None:
    if changed is not None:
        adopt(state, _unwrapped(changed))


def _unwrapped(value: Any) -> Any:
    return value


@type_callable(_unwrapped)
def _type_unwrapped(context: Any) -> Any:
    return lambda value: value.type


@type_callable(wide)
def _type_wide(context: Any) -> Any:
    whole = types.Integer | types.Boolean
    return lambda value: (
        types.int64 if isinstance(value, whole) else types.float64 if isinstance(value, types.Float) else None
    )


@lower_builtin(wide, types.Any)
@lower_builtin(_unwrapped, types.Any)
def _convert(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    value = context.cast(builder, arguments[0], signature.args[0], signature.return_type)
    context.nrt.incref(builder, signature.return_type, value)
    return value


@overload(adopt, jit_options=_INLINE, strict=False)
def _typed_adopt(state: Any, changed: Any) -> Any:
    if isinstance(changed, types.Optional):
        return _adopt_if_given
    if isinstance(changed, types.Array):
        return _adopt_array
    if isinstance(changed, types.BaseTuple) and len(changed):
        return _adopt_members
    return lambda state, changed: None
