"""Proxies for all that a function can see: its data, globals, closures, `self`, modules and builtins.

`table[x]` on a real array would never reach a symbolic `x`. The originals are left as they are.
"""

import builtins
import functools
import math
from collections.abc import Callable, Iterator
from enum import Enum
from types import CellType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from lsdsl.base.functions import cells_of, globals_of, own_function
from lsdsl.derived.graph import Untraceable
from lsdsl.derived.tracing import functions  # noqa: F401  it fills the table of rules
from lsdsl.derived.tracing.elementwise import converted
from lsdsl.derived.tracing.indexing import frozen
from lsdsl.derived.tracing.selection import Selection
from lsdsl.derived.tracing.traced import (
    RULES,
    Symbolic,
    Traced,
    called,
    is_supported,
    is_symbolic,
    known,
    lifted,
)

_MATH_NAMES = {"pow": "float_power", **{f"a{name}": f"arc{name}" for name in ("sin", "cos", "tan", "tan2")}}
_UNCHANGING = (type(None), bool, int, float, complex, str, bytes, range, slice, np.generic, np.dtype, Enum)


class _Listed:
    """A list or tuple of numbers can be indexed by the solution."""

    def __getitem__(self, index: Any) -> Any:
        if not isinstance(index, Symbolic):
            return super().__getitem__(index)  # type: ignore[misc]
        if is_symbolic(self):
            return lifted(self)[index]
        if "table" not in vars(self):
            try:
                vars(self)["table"] = frozen(np.array(known(self)))
            except ValueError:
                raise Untraceable("it indexes a ragged list by the solution", "pad it to an array") from None
        return vars(self)["table"][index]


class _List(_Listed, list[Any]):
    pass


def _forgetting_the_table(name: str) -> Callable[..., Any]:
    def change(self: _List, *given: Any, **options: Any) -> Any:
        vars(self).pop("table", None)
        return getattr(list, name)(self, *given, **options)

    return change


_CHANGES = "__setitem__ __delitem__ __iadd__ __imul__ append clear extend insert pop remove reverse sort"
for _name in _CHANGES.split():
    setattr(_List, _name, _forgetting_the_table(_name))


class _Tuple(_Listed, tuple[Any, ...]):
    pass


RULES["list"] = _List


def _converter(kind: Any) -> Any:
    """Like `int` or `np.int8`, also as a dtype and in `isinstance`."""

    class Converting(type):
        def __call__(cls, *given: Any) -> Any:
            if len(given) != 1 or not (is_symbolic(given) or isinstance(given[0], Traced) and given[0].ndim):
                return kind(*known(given))
            value = given[0] if isinstance(given[0], Symbolic) else lifted(given[0])
            return value.astype(kind, copy=False) if value.ndim else converted(value, np.dtype(kind))

        def __instancecheck__(cls, value: Any) -> bool:
            return isinstance(value, kind)

    return Converting(kind.__name__, (), {"dtype": np.dtype(kind), "stands_for": kind})


def _reducer(function: Callable[..., Any], ufunc: Any) -> Callable[..., Any]:
    def reduced(*given: Any, **options: Any) -> Any:
        if function in (min, max) and len(given) > 1:
            given = (given,)
        if "key" in options or not given:
            return function(*given, **options)
        items = given[0] if isinstance(given[0], Symbolic) else list(given[0])
        if not is_symbolic(items):
            return function(items, *given[1:], **options)
        if isinstance(items, list) and len(items) <= 3 and function in (min, max):
            return functools.reduce(ufunc, items)
        if function is sum and isinstance(items, list):
            return sum(items, *given[1:], **options)
        items = items if isinstance(items, Symbolic) else lifted(items)
        if function is sum and items.dtype.kind in "iu" and items.dtype.itemsize < 8:
            # Python adds one at a time, so it is the start that decides whether the sum wraps.
            start = [*given[1:], *options.values(), 0][0]
            return ufunc.reduce(items, dtype=(start + np.zeros((), items.dtype)).dtype) + start
        found = ufunc.reduce(items)
        return (
            sum([found], *given[1:], **options)
            if function is sum and len(given) + len(options) > 1
            else found
        )

    return reduced


def _sorted(items: Any, *, key: Any = None, reverse: bool = False) -> Any:
    items = list(items)
    if key is None and is_symbolic(items):
        return list(np.sort(lifted(items))[:: -1 if reverse else 1])
    return sorted(items, key=key, reverse=reverse)


def _set(items: Any = ()) -> Any:
    """Enough for counting the values that a solution uses."""
    items = items if isinstance(items, Symbolic) else list(items)
    return np.unique(lifted(items)) if is_symbolic(items) else set(items)


def _isinstance(value: Any, kinds: Any) -> bool:
    if isinstance(value, Traced):
        value = np.zeros((1,) * value.ndim, value.dtype)[()]
    return isinstance(getattr(value, "stands_for", value), known(kinds))


_BUILTINS = vars(builtins) | {
    **{kind.__name__: _converter(kind) for kind in (int, float, bool)},
    **{f.__name__: _reducer(f, u) for f, u in ((min, np.minimum), (max, np.maximum), (sum, np.add))},
    **{f.__name__: _reducer(f, u) for f, u in ((any, np.logical_or), (all, np.logical_and))},
    "len": lambda value: value.shape[0] if isinstance(value, Selection) else len(value),
    "set": _set,
    "sorted": _sorted,
    "isinstance": _isinstance,
}


def _of_math(name: str, *given: Any, start: Any = 1) -> Any:
    if name == "dist":
        return np.linalg.norm(lifted(given[0]).astype(float) - lifted(given[1]))
    if name == "fsum":
        return np.sum(lifted(given[0]).astype(float))
    if name == "prod":
        factors = lifted(given[0])
        return start * np.prod(factors, 0, dtype=(start * np.zeros((), factors.dtype)).dtype)
    ufunc = getattr(np, _MATH_NAMES.get(name, name), None)
    if not isinstance(ufunc, np.ufunc) or len(given) != ufunc.nin or name == "remainder":
        raise Untraceable(f"math.{name} has no rule for what depends on the solution")
    found = ufunc(*(lifted(value).astype(float) for value in given))
    return converted(found, np.dtype(np.int64)) if name in ("floor", "ceil", "trunc") else found


class _Proxy:
    """Any other object, module or foreign function: what comes out of it gets a proxy."""

    __array_ufunc__ = None

    def __init__(self, real: Any, surroundings: "Surroundings") -> None:
        vars(self).update(stands_for=real, _proxy_of=surroundings.proxy_of)

    def __getattr__(self, name: str) -> Any:
        real = self.stands_for
        member = getattr(type(real), name, None)
        if isinstance(member, property) and own_function(member.fget) and not _is_foreign_data(real):
            return self._proxy_of(member.fget)(self)
        return self._proxy_of(getattr(real, name))

    def __setattr__(self, name: str, value: Any) -> None:
        raise Untraceable("it changes an object that outlives the call", "keep what it computes in variables")

    def __call__(self, *given: Any, **options: Any) -> Any:
        real = self.stands_for
        owner, name = getattr(real, "__self__", None), getattr(real, "__name__", "")
        if isinstance(real, np.ufunc):
            return RULES["__call__"](real, *given, **options)
        if isinstance(owner, np.ufunc) and name in RULES and (name == "at" or is_symbolic(given)):
            return RULES[name](owner, *given, **options)
        if owner is math and is_symbolic(
            given := tuple(list(v) if isinstance(v, Iterator) else v for v in given)
        ):
            return _of_math(name, *given, **options)
        if hasattr(owner, "tocsr") and name == "dot":
            return RULES[np.matmul](owner, *given)
        if "random" in str(getattr(real, "__module__", None) or type(owner).__module__):
            raise Untraceable("it draws random numbers")
        if own_function(call := getattr(type(real), "__call__", None)) and not _is_foreign_data(real):  # noqa: B004
            return self._proxy_of(call)(self, *given, **options)
        if str(getattr(real, "__module__", "")).lstrip("_") in ("itertools", "functools", "operator", "copy"):
            return real(*given, **options)
        found = called(real, *given, **options)
        return self._proxy_of(found) if _is_foreign_data(found) else found

    def __getitem__(self, index: Any) -> Any:
        real = self.stands_for
        if (real is np.r_ or real is np.c_) and is_symbolic(index):
            pieces = [
                np.r_[p] if isinstance(p, slice) else p for p in (index if type(index) is tuple else [index])
            ]
            return RULES[np.hstack if real is np.r_ else np.column_stack](pieces)
        found = real[known(index, f"it indexes a {type(real).__name__} by the solution", "use a numpy array")]
        return lifted(found) if real is np.r_ or real is np.c_ else self._proxy_of(found)

    def __matmul__(self, other: Any) -> Any:
        return RULES["__call__"](np.matmul, self, other)

    def __mul__(self, other: Any) -> Any:
        is_matrix = hasattr(self.stands_for, "tocsr") and "matrix" in type(self.stands_for).__name__
        return RULES["__call__"](np.matmul if is_matrix else np.multiply, self, other)

    def __len__(self) -> int:
        return len(self.stands_for)

    def __bool__(self) -> bool:
        return bool(self.stands_for)

    def __iter__(self) -> Iterator[Any]:
        if isinstance(self.stands_for, Iterator):
            raise Untraceable("it uses up an iterator that outlives the call")
        return map(self._proxy_of, self.stands_for)


def _is_foreign_data(value: Any) -> bool:
    return type(value).__module__.startswith(("scipy.", "pandas", "numba."))


class Surroundings:
    def __init__(self) -> None:
        # By id, with the original, which keeps the id its own.
        self._made: dict[int, tuple[Any, Any]] = {}

    def proxy_of(self, value: Any) -> Any:
        if isinstance(value, (*_UNCHANGING, Symbolic, _Proxy, set, frozenset)):
            return value
        if id(value) not in self._made:
            self._made[id(value)] = value, self._new(value)
        return self._made[id(value)][1]

    def _new(self, value: Any) -> Any:
        if type(value) is np.ndarray or isinstance(value, np.memmap):
            return (
                value[()]
                if value.ndim == 0
                else frozen(value)
                if is_supported(value.dtype)
                else _Proxy(value, self)
            )
        if isinstance(value, tuple) and hasattr(value, "_fields"):
            return type(value)(*map(self.proxy_of, value))
        if type(value) in (list, tuple):
            return (_List if isinstance(value, list) else _Tuple)(map(self.proxy_of, value))
        if type(value) is dict:
            return {key: self.proxy_of(item) for key, item in value.items()}
        if isinstance(value, type):
            return (
                _converter(value)
                if issubclass(value, np.number | np.bool_) or value in (int, float, bool)
                else value
            )
        if isinstance(value, functools.partial):
            return functools.partial(
                self.proxy_of(value.func), *self.proxy_of(value.args), **self.proxy_of(value.keywords)
            )
        if (
            isinstance(value, MethodType)
            and own_function(value.__func__)
            and not _is_foreign_data(value.__self__)
        ):
            return MethodType(self.proxy_of(value.__func__), self.proxy_of(value.__self__))
        if isinstance(value, FunctionType) and own_function(value):
            return self._function(value)
        if (
            not isinstance(value, ModuleType)
            and getattr(builtins, str(getattr(value, "__name__", "")), None) is value
        ):
            return _BUILTINS[value.__name__]  # type: ignore[union-attr]
        return _Proxy(value, self)

    def _function(self, function: FunctionType) -> FunctionType:
        importing = {"__import__": lambda *given: self.proxy_of(__import__(*given))}
        scope: dict[str, Any] = {"__builtins__": _BUILTINS | importing, "__name__": function.__module__}
        cells = tuple(CellType() for _ in function.__closure__ or ())
        proxy = FunctionType(function.__code__, scope, function.__name__, None, cells)
        self._made[id(function)] = function, proxy  # it may refer to itself
        scope |= {name: self.proxy_of(value) for name, value in globals_of(function).items()}
        for cell, value in zip(cells, cells_of(function), strict=True):
            cell.cell_contents = self.proxy_of(value)
        proxy.__defaults__ = tuple(map(self.proxy_of, function.__defaults__ or ())) or None
        proxy.__kwdefaults__ = self.proxy_of(function.__kwdefaults__)
        return proxy
