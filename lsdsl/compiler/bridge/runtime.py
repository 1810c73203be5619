"""What numba needs of the library's own: its random numbers, and the copying that a space's functions do."""

import functools
from typing import Any, NamedTuple

import numpy as np
from numba import types
from numba.extending import models, overload, overload_method, register_jitable, register_model

from lsdsl.base import ordering, rng
from lsdsl.base.primitives import rarely
from lsdsl.base.values import assign

_INLINE = {"forceinline": True}
_scramble, _standard_normal = register_jitable(**_INLINE)(rng.scramble), register_jitable(rng.standard_normal)
_rising_order = register_jitable(vars(ordering.rising_order)["compiled_as"])
_STRIDE = np.uint64(rng.STRIDE)


class _Counter(NamedTuple):
    counter: Any


class _RandomType(types.NamedUniTuple):  # type: ignore[misc]
    """A type of its own: methods on numba's named tuples would hide fields of those names everywhere."""


RANDOM = _RandomType(types.uint64[::1], 1, _Counter)
register_model(_RandomType)(models.UniTupleModel)


@register_jitable(**_INLINE)
def _random_bits(rng: Any) -> Any:
    rng.counter[0] += _STRIDE
    return np.int64(_scramble(rng.counter[0]) >> np.uint64(11))


@register_jitable(**_INLINE)
def _random(rng: Any) -> Any:
    return _random_bits(rng) * 2.0**-53


def _permutation(rng: Any, n: Any) -> Any:
    return _rising_order(rng.floats(n))


def _normal(rng: Any, loc: Any = 0.0, scale: Any = 1.0) -> Any:
    return loc + scale * _standard_normal(rng.random(), rng.random())


def _assign(target: Any, source: Any) -> None:
    target[:] = source


def _choosing(implementation: Any) -> Any:
    """numba wants a function from types to an implementation, with the same parameters."""
    return functools.wraps(implementation)(lambda *args, **named: implementation)


_METHODS = {name: vars(rng.CompiledRandom)[name] for name in ("integers", "choice", "shuffle", "floats")}
for _name, _method in (
    _METHODS | {"random": _random, "permutation": _permutation, "normal": _normal}
).items():
    overload_method(_RandomType, _name, jit_options=_INLINE, strict=False)(_choosing(_method))
overload(rng.random_bits, jit_options=_INLINE, strict=False)(_choosing(_random_bits))
overload(assign, strict=False)(_choosing(_assign))
overload(rarely, jit_options=_INLINE)(lambda: lambda: None)
