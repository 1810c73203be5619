"""The stand-in for an array: an array of nodes. numpy itself moves them about, so views are views."""

from collections.abc import Callable, Iterator
from contextvars import ContextVar
from typing import Any

import numpy as np

from lsdsl.derived.graph import Graph, Ids, Untraceable

# So many operations take a few seconds to trace.
MOST_OPERATIONS = 400_000
# What stands in for each numpy function and ufunc method. The modules beside this one fill it.
RULES: dict[Any, Callable[..., Any]] = {}
_BRANCHES = "write np.where(condition, a, b) for an if, and & and | for 'and' and 'or'"


class Trace:
    def __init__(self, graph: Graph) -> None:
        self.graph, self.operations = graph, 0
        # The arrays of constants in the pool's own order, which nothing can write to, by their id.
        self.frozen: dict[int, Ids] = {}


CURRENT: ContextVar[Trace] = ContextVar("trace")


def graph() -> Graph:
    return CURRENT.get().graph


def rule(*functions: Any) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    def register(implementation: Callable[..., Any]) -> Callable[..., Any]:
        RULES.update(dict.fromkeys(functions, implementation))
        return implementation

    return register


class Symbolic:
    """What a `Traced` and a `Selection` share: operators and methods are numpy's functions of them."""

    dtype: np.dtype[Any]
    ndim: Any
    # `_add_operators` makes these, and all the others.
    __invert__: Callable[[Any], Any]
    __and__: Callable[[Any, Any], Any]
    __sub__: Callable[[Any, Any], Any]
    __gt__: Callable[[Any, Any], Any]
    __array_priority__ = 1000

    def __array_ufunc__(self, ufunc: Any, method: str, *given: Any, **options: Any) -> Any:
        return RULES[method](ufunc, *given, **options)

    def __array_function__(self, function: Any, kinds: Any, given: Any, options: Any) -> Any:
        return called(function, *given, **options)

    def __hash__(self) -> int:
        raise Untraceable("it uses the solution as a key of a dict or set", "index a numpy array with it")

    def __bool__(self) -> bool:
        return bool(known(self, "it branches on the solution", _BRANCHES))

    def __index__(self) -> int:
        why = "it needs a Python number that depends on the solution"
        return known(
            self, why, "index numpy arrays with it, and keep the lengths of loops and slices fixed"
        ).__index__()

    def __int__(self) -> int:
        return int(known(self, "it makes a Python number of the solution", "leave it a numpy value"))

    def __float__(self) -> float:
        return float(known(self, "it makes a Python number of the solution", "leave it a numpy value"))

    def __array__(self, dtype: Any = None, copy: Any = None) -> Any:
        why = "it hands the solution to code that cannot be followed"
        return np.array(known(self, why, "use numpy's functions as np.name"), dtype)

    def __round__(self, digits: int | None = None) -> Any:
        rounded = RULES[np.round](self, digits or 0)
        return rounded.astype(np.int64) if digits is None else rounded

    def __divmod__(self, other: Any) -> Any:
        return RULES["__call__"](np.divmod, self, other)

    def astype(self, dtype: Any, copy: bool = True) -> Any:
        return RULES["astype"](self, np.dtype(dtype))


def _add_operators() -> None:
    binary = {
        **dict(add="add", sub="subtract", mul="multiply", truediv="divide", floordiv="floor_divide"),
        **dict(mod="remainder", pow="power", lshift="left_shift", rshift="right_shift", matmul="matmul"),
        **{"and": "bitwise_and", "or": "bitwise_or", "xor": "bitwise_xor"},
    }
    others = {
        **dict(lt="less", le="less_equal", gt="greater", ge="greater_equal", eq="equal", ne="not_equal"),
        **dict(neg="negative", pos="positive", abs="absolute", invert="invert"),
    }

    def add(name: str, ufunc: Any) -> None:
        def in_place(a: Any, b: Any) -> Any:
            is_array = isinstance(a, Traced) and a.ndim
            return RULES["__call__"](ufunc, a, b, out=(a,) if is_array else None)

        setattr(Symbolic, f"__{name}__", lambda *given: RULES["__call__"](ufunc, *given))
        if name in binary:
            setattr(Symbolic, f"__r{name}__", lambda a, b: RULES["__call__"](ufunc, b, a))
            setattr(Symbolic, f"__i{name}__", in_place)

    for name, ufunc in (binary | others).items():
        add(name, getattr(np, ufunc))


def _add_methods() -> None:
    def add(name: str) -> None:
        setattr(Symbolic, name, lambda *given, **options: called(getattr(np, name), *given, **options))

    reductions = "sum prod max min any all mean var std argmax argmin cumsum cumprod argsort trace"
    for name in f"{reductions} dot clip round take repeat nonzero ravel squeeze swapaxes diagonal".split():
        add(name)


class Traced(Symbolic):
    def __init__(self, ids: Ids, dtype: Any) -> None:
        trace = CURRENT.get()
        trace.operations += 1
        if trace.operations > MOST_OPERATIONS:
            raise Untraceable(
                f"its Python loops make more than {MOST_OPERATIONS:,} operations", "work on whole arrays"
            )
        self.ids, self.dtype = ids, dtype

    shape = property(lambda self: np.shape(self.ids))
    ndim = property(lambda self: np.ndim(self.ids))
    size = property(lambda self: np.size(self.ids))
    T = property(lambda self: self.moved(np.transpose(self.ids)))
    flat = property(lambda self: self.moved(np.ravel(self.ids)))

    @property
    def is_float(self) -> bool:
        return self.dtype.kind == "f"

    @property
    def is_known(self) -> bool:
        return self.is_frozen or bool(np.all(self.ids < 0))

    @property
    def is_frozen(self) -> bool:
        return id(getattr(self.ids, "base", None)) in CURRENT.get().frozen

    def moved(self, ids: Ids) -> Any:
        return result(ids, self.dtype)

    def __len__(self) -> int:
        return len(self.ids)

    def __iter__(self) -> Iterator[Any]:
        return map(self.moved, self.ids)

    def __contains__(self, value: Any) -> bool:
        return bool(np.any(self == value))

    def __getitem__(self, index: Any) -> Any:
        return self.moved(self.ids[index]) if type(index) in (int, slice) else RULES["get"](self, index)

    def __setitem__(self, index: Any, value: Any) -> None:
        RULES["set"](self, index, value)

    def reshape(self, *shape: Any, **options: Any) -> Any:
        return self.moved(np.asarray(self.ids).reshape(*shape, **options))

    def transpose(self, *axes: Any) -> Any:
        return self.moved(self.ids.transpose(*axes))

    def flatten(self, order: Any = "C") -> Any:
        return self.moved(np.asarray(self.ids).flatten(order))

    def copy(self, order: Any = "C") -> Any:
        return self.moved(np.array(self.ids, order=order))

    def fill(self, value: Any) -> None:
        self[...] = value

    def sort(self, axis: int = -1) -> None:
        self[...] = RULES[np.sort](self, axis)

    def item(self) -> Any:
        return known(self).item() if self.is_known else self.reshape(())

    def tolist(self) -> Any:
        if self.ndim == 0:
            return self.item()
        return RULES["list"](known(self).tolist() if self.is_known else [item.tolist() for item in self])


def result(ids: Ids, dtype: Any) -> Any:
    """A single constant is numpy's own scalar, which can steer loops and index lists."""
    if isinstance(ids, np.ndarray) and ids.ndim:
        return Traced(ids, dtype)
    if ids >= 0:
        return Traced(np.int32(ids), dtype)
    CURRENT.get().operations += 1
    return dtype.type(graph().values(ids, dtype.kind == "f"))


def is_supported(dtype: Any) -> bool:
    return dtype.kind in "biu" or dtype in (np.float32, np.float64)


def lifted(value: Any) -> Traced:
    """Any array, number or nested list as a `Traced`."""
    if isinstance(value, Traced):
        return value
    if isinstance(value, list | tuple) and is_symbolic(value):
        return RULES[np.stack](list(map(lifted, value)))
    values = np.asarray(known(value))
    if not is_supported(values.dtype) or (values.dtype == np.uint64 and np.any(values >= 2**63)):
        raise Untraceable(f"it computes with {values.dtype} values", "use arrays of integers or floats")
    is_float = values.dtype.kind == "f"
    if values.ndim == 0:
        return Traced(np.int32(graph().constant(values.item(), is_float)), values.dtype)
    return Traced(graph().constants(values, is_float), values.dtype)


def is_symbolic(value: Any) -> bool:
    """Whether it depends on the solution."""
    if isinstance(value, Symbolic):
        return not (isinstance(value, Traced) and value.is_known)
    if isinstance(value, slice):
        return is_symbolic((value.start, value.stop, value.step))
    return isinstance(value, list | tuple) and any(map(is_symbolic, value))


def known(
    value: Any, why: str = "it needs a value that does not depend on the solution", mend: str = ""
) -> Any:
    """The real value behind a stand-in. An array is a copy, so it refuses to be written to."""
    if isinstance(value, Symbolic):
        if not isinstance(value, Traced) or not value.is_known:
            raise Untraceable(why, mend)
        values = np.array(graph().values(value.ids, value.is_float), value.dtype)
        values.flags.writeable = False
        return values[()]
    if isinstance(value, list | tuple) and not hasattr(value, "_fields"):
        return (list if isinstance(value, list) else tuple)(known(item, why, mend) for item in value)
    return getattr(value, "stands_for", value)


def stood_in(value: Any) -> Any:
    """What real code has returned, with its arrays ready to meet the solution."""
    if type(value) in (list, tuple):
        return type(value)(map(stood_in, value))
    return lifted(value) if type(value) is np.ndarray and value.ndim and is_supported(value.dtype) else value


def on_known(function: Any, *given: Any, **options: Any) -> Any:
    name = getattr(function, "__name__", "a function")
    why = f"{name} has no rule for what depends on the solution"
    return stood_in(function(*known(given, why), **{key: known(v, why) for key, v in options.items()}))


def called(function: Any, *given: Any, **options: Any) -> Any:
    found = RULES.get(function)
    if found and (hasattr(found, "takes_known") or is_symbolic((*given, *options.values()))):
        return found(*given, **options)
    return on_known(function, *given, **options)


_add_operators()
_add_methods()
