"""The proxy for an array: an array of nodes. numpy itself moves them about, so views are views."""

from collections.abc import Callable, Iterator
from contextvars import ContextVar
from typing import Any

import numpy as np

from lsdsl.derived.graph import Graph, Ids, Inexact, Untraceable
from lsdsl.derived.tracing.views import PossibleViews, owner_of

_STEPS_OF_ARRAYS = 200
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
        self.views = PossibleViews()
        # A look-up by the solution is one step for the function, but here names every element that it may
        # reach.
        self._surplus = 0

    @property
    def steps(self) -> int:
        """About how many operations on single numbers the function itself has made."""
        return self.graph.codes.size + self.graph.lists.size - self._surplus

    @property
    def work(self) -> int:
        """Its steps, and if it works on whole arrays, those that allocating a few of them is worth."""
        return self.steps + _STEPS_OF_ARRAYS * (self.steps > 2 * self.operations)

    def count_as(self, steps: int, before: int) -> None:
        self._surplus += max(self.steps - before - steps, 0)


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
        return RULES["convert"](rounded, np.dtype(np.int64)) if digits is None else rounded

    def __divmod__(self, other: Any) -> Any:
        return RULES["__call__"](np.divmod, self, other)

    def astype(self, dtype: Any, *, copy: bool = True) -> Any:
        return RULES["astype"](self, np.dtype(dtype)) if copy or np.dtype(dtype) != self.dtype else self

    def in_place(self, ufunc: Any, other: Any) -> Any:
        """What `self += other` and its like give."""
        raise NotImplementedError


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
        setattr(Symbolic, f"__{name}__", lambda *given: RULES["__call__"](ufunc, *given))
        if name in binary:
            setattr(Symbolic, f"__r{name}__", lambda a, b: RULES["__call__"](ufunc, b, a))
            setattr(Symbolic, f"__i{name}__", lambda a, b: a.in_place(ufunc, b))

    for name, ufunc in (binary | others).items():
        add(name, getattr(np, ufunc))


def _add_methods() -> None:
    def add(name: str) -> None:
        setattr(Symbolic, name, lambda *given, **options: called(getattr(np, name), *given, **options))

    reductions = "sum prod max min any all mean var std argmax argmin cumsum cumprod argsort trace"
    for name in f"{reductions} dot clip round take repeat nonzero ravel squeeze swapaxes diagonal".split():
        add(name)


class Traced(Symbolic):
    """One that `is_laid_out` has its nodes in memory as numpy has its numbers, so its views are numpy's too.

    A single number that is a view, such as `x[..., 0]`, has a `place` that stands for its memory.
    """

    place: Any = None

    def __init__(self, ids: Ids, dtype: Any, is_laid_out: bool | None = None) -> None:
        trace = CURRENT.get()
        trace.operations += 1
        if trace.operations > MOST_OPERATIONS:
            raise Untraceable(
                f"its Python loops make more than {MOST_OPERATIONS:,} operations", "work on whole arrays"
            )
        self.ids, self.dtype = ids, dtype
        self.is_laid_out = getattr(ids, "ndim", 0) < 2 if is_laid_out is None else is_laid_out

    shape = property(lambda self: np.shape(self.ids))
    ndim = property(lambda self: np.ndim(self.ids))
    size = property(lambda self: np.size(self.ids))
    T = property(lambda self: self.moved(np.transpose(self.ids)))
    flat = property(lambda self: Flat(self))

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
        """Some of its own nodes, in a view or a copy."""
        if not isinstance(ids, np.ndarray):
            return result(ids, self.dtype)
        is_view = isinstance(self.ids, np.ndarray) and owner_of(ids) is owner_of(self.ids)
        if ids.ndim:
            return Traced(ids, self.dtype, self.is_laid_out if is_view else None)
        return self.possible_view(Traced(np.int32(ids), self.dtype)) if is_view else result(ids, self.dtype)

    def possible_view(self, other: "Traced") -> Any:
        """`other`, with nodes of its own, where numpy may give a view of this array."""
        if not self.ndim:
            return other
        if not other.ndim:
            other.place = np.zeros(1, np.int32)
        memory, other.is_laid_out = other.ids if other.ndim else other.place, False
        memory.flags.writeable = self.ids.flags.writeable
        CURRENT.get().views.add(self.ids, memory)
        return other

    def rearranged(self, function: Callable[[Ids], Ids], order: Any = "C") -> Any:
        """By a function that gives a view or a copy, whichever the order in memory allows."""
        if str(order).upper() in ("A", "K") and self.ndim > 1:
            raise Inexact(f"order={order!r} depends on how numpy has laid an array out", 'use "C" or "F"')
        ids = function(np.asarray(self.ids))
        if self.is_laid_out or self.is_frozen:
            return self.moved(ids)
        return self.possible_view(Traced(ids.copy() if ids.ndim else np.int32(ids), self.dtype))

    def in_place(self, ufunc: Any, other: Any) -> Any:
        if self.place is not None:
            raise Inexact("it writes to a view of a single number", "index it without ...")
        return RULES["__call__"](ufunc, self, other, out=(self,) if self.ndim else None)

    def __len__(self) -> int:
        return len(self.ids)

    def __iter__(self) -> Iterator[Any]:
        return map(self.moved, self.ids)

    def __contains__(self, value: Any) -> bool:
        return bool(np.any(self == value))

    def __getitem__(self, index: Any) -> Any:
        if type(index) in (int, slice):
            return self.moved(self.ids[index])
        before = (trace := CURRENT.get()).steps
        found = RULES["get"](self, index)
        trace.count_as(getattr(getattr(found, "ids", self.ids), "size", 1), before)
        return found

    def __setitem__(self, index: Any, value: Any) -> None:
        before = (trace := CURRENT.get()).steps
        RULES["set"](self, index, value)
        if all(
            getattr(part, "ndim", 1) == 0 or type(part) is int
            for part in (index if type(index) is tuple else [index])
        ):
            trace.count_as(
                self.size // np.prod(self.shape[: len(index) if type(index) is tuple else 1]), before
            )

    def reshape(self, *shape: Any, **options: Any) -> Any:
        return self.rearranged(lambda ids: ids.reshape(*shape, **options), options.get("order"))

    def transpose(self, *axes: Any) -> Any:
        return self.moved(self.ids.transpose(*axes))

    def flatten(self, order: Any = "C") -> Any:
        return self.rearranged(lambda ids: ids.ravel(order), order).copy()

    def copy(self, order: Any = "C") -> Any:
        if not self.ndim:
            return result(self.ids, self.dtype)
        return Traced(np.array(self.ids, order=order), self.dtype, self.is_laid_out or order in ("C", "F"))

    def __copy__(self, memo: Any = None) -> Any:
        return self.copy("K")

    __deepcopy__ = __copy__

    def fill(self, value: Any) -> None:
        self[...] = value

    def sort(self, axis: int = -1) -> None:
        self[...] = RULES[np.sort](self, axis)

    def item(self) -> Any:
        return known(self).item() if self.is_known else result(np.ravel(self.ids).reshape(())[()], self.dtype)

    def tolist(self) -> Any:
        if self.ndim == 0:
            return self.item()
        return RULES["list"](known(self).tolist() if self.is_known else [item.tolist() for item in self])


class Flat(Traced):
    """`array.flat`: what is read from it is a copy, and what is written to it reaches the array."""

    def __init__(self, array: Traced) -> None:
        self.array, self.dtype, self.is_laid_out = array, array.dtype, True

    ids = property(lambda self: np.ravel(self.array.ids))

    def __getitem__(self, index: Any) -> Any:
        found = super().__getitem__(index)
        return found.copy() if isinstance(index, slice) or index is Ellipsis else found

    def in_place(self, ufunc: Any, other: Any) -> Any:
        return ufunc(self, other)

    def __setitem__(self, index: Any, value: Any) -> None:
        (flat := self.copy())[index] = value
        self.array[...] = flat.reshape(self.array.shape)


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
    """The real value behind a proxy. An array is a copy, so it refuses to be written to."""
    if isinstance(value, Symbolic):
        if not isinstance(value, Traced) or not value.is_known:
            raise Untraceable(why, mend)
        values = np.array(graph().values(value.ids, value.is_float), value.dtype)
        values.flags.writeable = False
        return values[()]
    if isinstance(value, list | tuple) and not hasattr(value, "_fields"):
        return (list if isinstance(value, list) else tuple)(known(item, why, mend) for item in value)
    return getattr(value, "stands_for", value)


def proxied(value: Any, sources: list[tuple[Traced, Any]]) -> Any:
    """What real code has returned, with its arrays ready to meet the solution.

    `sources` are the arrays that it was given, each with the real one that it got in its place.
    """
    if type(value) in (list, tuple):
        return type(value)(proxied(item, sources) for item in value)
    if not (type(value) is np.ndarray and value.ndim and is_supported(value.dtype)):
        return value
    found = lifted(value)
    found.is_laid_out |= value.flags.c_contiguous and all(source.ndim < 2 for source, _ in sources)
    for source, real in sources:
        if np.may_share_memory(value, real):
            source.possible_view(found)
    return found


def on_known(function: Any, *given: Any, **options: Any) -> Any:
    name = getattr(function, "__name__", "a function")
    why = f"{name} has no rule for what depends on the solution"
    real, real_options = known(given, why), {key: known(value, why) for key, value in options.items()}
    pairs = zip((*given, *options.values()), (*real, *real_options.values()), strict=True)
    return proxied(function(*real, **real_options), [pair for pair in pairs if isinstance(pair[0], Traced)])


def called(function: Any, *given: Any, **options: Any) -> Any:
    found = RULES.get(function)
    if found and (hasattr(found, "takes_known") or is_symbolic((*given, *options.values()))):
        return found(*given, **options)
    return on_known(function, *given, **options)


_add_operators()
_add_methods()
