"""What compiled code has in the place of Python's random numbers, copies and conversions."""

from typing import Any, NamedTuple

import numpy as np
from numba import types
from numba.core import cgutils
from numba.extending import models, overload, overload_method, register_jitable, register_model, typeof_impl

from lsdsl.derived.mirror import bits_of
from lsdsl.errors import LsdslError
from lsdsl.model import ordering
from lsdsl.model.rng import (
    FIRST_MIX,
    SECOND_MIX,
    STRIDE,
    position,
    random_bits,
    seek,
    standard_normal,
    stream,
)
from lsdsl.model.values import adopt, assign, clone, digest, wide
from lsdsl.native import entries, members, mirrors, vectors  # noqa: F401  they teach numba types and functions
from lsdsl.native.intrinsics import converted, primitive
from lsdsl.native.primitives import fits, present, row_of

_INLINE = {"forceinline": True}
_STRIDE, _FIRST_MIX, _SECOND_MIX = np.uint64(STRIDE), np.uint64(FIRST_MIX), np.uint64(SECOND_MIX)
_rising_order = register_jitable(vars(ordering.rising_order)["compiled_as"])


class NativeRandom(NamedTuple):
    counter: Any


class _RandomType(types.NamedUniTuple):  # type: ignore[misc]
    """A type of its own: methods on numba's named tuples would hide fields of those names everywhere."""


_RANDOM = _RandomType(types.uint64[::1], 1, NativeRandom)
register_model(_RandomType)(models.UniTupleModel)
typeof_impl.register(NativeRandom)(lambda rng, context: _RANDOM)


def _method(name: str, implementation: Any) -> None:
    def typed(rng: Any) -> Any:
        return implementation

    def typed_with_argument(rng: Any, n: Any) -> Any:
        return implementation

    chooser = typed if implementation.__code__.co_argcount == 1 else typed_with_argument
    overload_method(_RandomType, name, jit_options=_INLINE, strict=False)(chooser)


def _always(function: Any, implementation: Any) -> None:
    overload(function, jit_options=_INLINE, strict=False)(lambda *args: implementation)


@register_jitable(**_INLINE)
def _random_bits(rng: Any) -> Any:
    z = rng.counter[0] + _STRIDE
    rng.counter[0] = z
    z = (z ^ (z >> np.uint64(30))) * _FIRST_MIX
    z = (z ^ (z >> np.uint64(27))) * _SECOND_MIX
    return np.int64((z ^ (z >> np.uint64(31))) >> np.uint64(11))


@register_jitable(**_INLINE)
def _random(rng: Any) -> Any:
    return _random_bits(rng) * 2.0**-53


@register_jitable
def _floats(rng: Any, n: Any) -> Any:
    found = np.empty(n, np.float64)
    for index in range(n):
        found[index] = _random(rng)
    return found


def _choice(rng: Any, n: Any) -> Any:
    if len(n) == 0:
        raise IndexError("there is nothing to choose from")
    return n[np.int64(_random(rng) * len(n))]


def _shuffle(rng: Any, n: Any) -> None:
    for last in range(len(n) - 1, 0, -1):
        other = np.int64(_random(rng) * (last + 1))
        n[last], n[other] = n[other], n[last]


def _seek(rng: Any, counter: Any) -> None:
    rng.counter[0] = counter


def _as_random(counter: Any) -> Any:
    raise NotImplementedError


_method("random", _random)
_method("integers", lambda rng, n: np.int64(_random(rng) * n))
_method("choice", _choice)
_method("shuffle", _shuffle)
_method("floats", _floats)
_method("permutation", lambda rng, n: _rising_order(_floats(rng, n)))
_standard_normal = register_jitable(standard_normal)


@overload_method(_RandomType, "normal", jit_options=_INLINE)
def _typed_normal(rng, loc=0.0, scale=1.0):  # type: ignore[no-untyped-def]
    return lambda rng, loc=0.0, scale=1.0: loc + scale * _standard_normal(_random(rng), _random(rng))


_always(random_bits, _random_bits)
_always(position, lambda rng: np.int64(rng.counter[0]))
_always(seek, _seek)
_always(stream, lambda counter: _as_random((np.full(1, counter, np.uint64),)))


@primitive(_as_random, lambda counter: _RANDOM)
def _retyped(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    context.nrt.incref(builder, _RANDOM, arguments[0])
    return arguments[0]


def _type_wide(value: Any) -> Any:
    is_whole = isinstance(value, types.Integer | types.Boolean)
    return types.int64 if is_whole else types.float64 if isinstance(value, types.Float) else None


primitive(wide, _type_wide)(converted)


def _by_shape(function: Any, of_array: Any, of_members: Any, of_nothing: Any, of_list: Any = None) -> None:
    """A state is an array or a tuple of states, which is taken apart into its first member and the rest."""

    def choose(state: Any, *others: Any) -> Any:
        if isinstance(state, types.Array):
            return of_array(state, *others)
        if isinstance(state, types.List):
            return of_list
        return (of_members if len(state) else of_nothing) if isinstance(state, types.BaseTuple) else None

    overload(function, strict=False)(choose)


def _assign_vector(target: Any, source: Any) -> None:
    for index in range(len(source)):
        target[index] = source[index]


def _assign_rows(target: Any, source: Any) -> None:
    for index in range(len(source)):
        assign(target[index], source[index])


def _assign_members(target: Any, source: Any) -> None:
    assign(target[0], source[0])
    assign(target[1:], source[1:])


def _digest_array(array: Any) -> int:
    found = 1469598103934665603
    for value in array.flat:
        found = (found ^ (found >> 29) ^ bits_of(value)) * 6364136223846793005 + 1
    return found


def _digest_list(items: Any) -> int:
    found = 0
    for item in items:
        found = found * 31 + digest(item)
    return found


def _clones(state: Any) -> Any:
    raise NotImplementedError


def _copy_bytes(target: Any, source: Any) -> None:
    raise NotImplementedError


@primitive(_copy_bytes, lambda target, source: types.none)
def _moved_bytes(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    target, source = map(context.make_helper, (builder, builder), signature.args, arguments)
    count = builder.select(
        builder.icmp_signed("<", target.nitems, source.nitems), target.nitems, source.nitems
    )
    size = context.get_abi_sizeof(context.get_data_type(signature.args[0].dtype))
    cgutils.raw_memmove(builder, target.data, source.data, count, size)
    return context.get_dummy_value()


def _assigner(target: Any, source: Any) -> Any:
    """A loop would be vectorised anew wherever it is inlined, which takes the compiler long."""
    is_alike = isinstance(source, types.Array) and (target.dtype, target.ndim) == (source.dtype, source.ndim)
    if is_alike and target.layout == source.layout == "C" and target.mutable:
        return lambda target, source: _copy_bytes(target, source)
    return _assign_vector if target.ndim == 1 else _assign_rows


_by_shape(assign, _assigner, _assign_members, lambda a, b: None)
_by_shape(
    digest, lambda a: _digest_array, lambda s: digest(s[0]) * 31 + digest(s[1:]), lambda s: 0, _digest_list
)
_by_shape(
    row_of,
    lambda a, _: lambda a, k: a[k],
    lambda s, k: (row_of(s[0], k),) + row_of(s[1:], k),
    lambda s, k: (),
)
_by_shape(_clones, None, lambda s: (clone(s[0]),) + _clones(s[1:]), lambda s: ())
_by_shape(
    fits,
    lambda a, b: (lambda a, b: a.shape == b.shape) if a == b else None,
    lambda a, b: fits(a[0], b[0]) and fits(a[1:], b[1:]),
    lambda a, b: True,
)


@overload(clone, strict=False)
def _typed_clone(state: Any) -> Any:
    if isinstance(state, types.BaseNamedTuple):
        kind = state.instance_class
        return lambda state: kind(*_clones(state))
    if isinstance(state, types.List):
        return lambda state: [clone(item) for item in state]
    return (lambda state: state.copy()) if isinstance(state, types.Array) else lambda state: _clones(state)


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
        adopt(state, present(changed))


@overload(adopt, jit_options=_INLINE, strict=False)
def _typed_adopt(state: Any, changed: Any) -> Any:
    if isinstance(changed, types.Optional):
        return _adopt_if_given
    if isinstance(changed, types.Array):
        return _adopt_array
    if isinstance(changed, types.BaseTuple) and len(changed):
        return _adopt_members
    return lambda state, changed: None
