"""Ufuncs and conversions, with numpy's types: narrow integers wrap, and 32-bit floats round."""

import math
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from lsdsl.derived.graph import Ids, Untraceable
from lsdsl.derived.primitives import PRIMITIVES
from lsdsl.derived.tracing.traced import (
    RULES,
    Symbolic,
    Traced,
    graph,
    is_supported,
    is_symbolic,
    lifted,
    on_known,
    result,
    rule,
)

BOOL, INT, FLOAT = np.dtype(bool), np.dtype(np.int64), np.dtype(np.float64)
_OF_TRUTHS = dict(add="bitwise_or", multiply="bitwise_and", absolute="copy")
_LOGICAL = dict(logical_and=np.bitwise_and, logical_or=np.bitwise_or, logical_xor=np.bitwise_xor)
_IN_OTHER_WORDS: dict[str, Callable[..., Any]] = {
    "logical_not": lambda a: a == 0,
    "positive": lambda a: a * 1,
    "fabs": lambda a: abs(a * 1.0),
    "float_power": lambda a, b: a.astype(float) ** b,
    "divmod": lambda a, b: (a // b, a % b),
    "isnan": lambda a: a != a,
    "isinf": lambda a: abs(a) == math.inf,
    "isfinite": lambda a: abs(a) < math.inf,
    "heaviside": lambda a, b: np.where(a == 0, b, (a > 0) * 1.0),
    "logaddexp": lambda a, b: np.maximum(a, b) + np.log1p(np.exp(-abs(a - b))),
    **dict.fromkeys(("radians", "deg2rad"), lambda a: a * (math.pi / 180)),
    **dict.fromkeys(("degrees", "rad2deg"), lambda a: a * (180 / math.pi)),
}


def narrowed(ids: Ids, dtype: Any) -> Ids:
    if dtype.itemsize == 8 or dtype.kind == "b":
        return ids
    if not is_supported(dtype):
        raise Untraceable(f"it computes with {dtype} values", "use arrays of 64-bit integers or floats")
    return graph().apply(f"narrow_{dtype.name}", dtype.kind == "f", ids)


def as_type(value: Any, dtype: Any) -> Ids:
    """The nodes of `value` as that type."""
    if type(value) in (int, float, bool):
        return np.int32(graph().constant(dtype.type(value).item(), dtype.kind == "f"))
    value = lifted(value)
    ids, source = value.ids, value.dtype
    if source == dtype:
        return ids
    if dtype.kind == "b":
        return graph().apply("not_equal", value.is_float, ids, graph().constant(0, value.is_float))
    if value.is_float != (dtype.kind == "f"):
        ids = graph().apply("to_int" if value.is_float else "to_float", value.is_float, ids)
    if dtype == np.uint64 and source.kind not in "bu":
        raise Untraceable("it turns signed numbers into unsigned ones", "use int64")
    return ids if np.can_cast(source, dtype) and is_supported(dtype) else narrowed(ids, dtype)


@rule("convert")
def converted(value: Any, dtype: Any) -> Any:
    """As `int()` does it, which raises for a NaN."""
    if not isinstance(value, Traced) and isinstance(value, Symbolic):
        return RULES["selected"](lambda values: converted(values, dtype), value)
    return result(np.array(as_type(value, dtype)), dtype)


@rule("astype")
def astype(value: Any, dtype: Any) -> Any:
    """numpy makes some integer of a NaN, which the function may then mask."""
    if not isinstance(value, Traced) and isinstance(value, Symbolic):
        return RULES["selected"](lambda values: astype(values, dtype), value)
    if isinstance(value, Traced) and value.is_float and dtype.kind in "iu":
        through = "int32" if np.can_cast(dtype, np.int32) else "int64"
        value = Traced(graph().apply(f"cast_{through}", True, value.ids), INT)
    return converted(value, dtype)


def _type_of(value: Any) -> Any:
    """Python's numbers take the type of the array that they meet."""
    return type(value) if type(value) in (int, float) else value.dtype


def _operand(value: Any) -> Any:
    return value if type(value) in (int, float) else lifted(value)


@cache
def _loop_of(ufunc: Any, *types: Any) -> tuple[Any, ...]:
    return ufunc.resolve_dtypes((*types, None))


def common_type(*values: Any) -> Any:
    return np.result_type(*(value if type(value) in (int, float) else value.dtype for value in values))


def _unwrapped(ids: Ids, dtype: Any) -> Ids:
    """To wrap a sum once gives what wrapping each step gives, and keeps a loop's additions one sum."""
    return graph().operands.items[ids, 0] if graph().are_all(f"narrow_{dtype.name}", ids) else ids


def _computed(ufunc: Any, given: list[Any]) -> Any:
    name = ufunc.__name__
    if name in _IN_OTHER_WORDS:
        return _IN_OTHER_WORDS[name](*map(lifted, given))
    if name in _LOGICAL:
        return _computed(_LOGICAL[name], [Traced(as_type(value, BOOL), BOOL) for value in given])
    if name not in PRIMITIVES:
        raise Untraceable(f"{name} has no rule for what depends on the solution")
    *types, dtype = _loop_of(ufunc, *map(_type_of, given))
    is_float = types[0].kind == "f"
    if name == "add" and dtype.kind == "b" and not any(np.ndim(getattr(value, "ids", 0)) for value in given):
        raise Untraceable("numpy and Python do not add two truths alike", "write int() around one")
    if dtype.kind == "b" and not is_float:  # numpy compares any two integers rightly
        types = [INT if kind.kind != "b" and kind != np.uint64 else kind for kind in types]
    operands = list(map(as_type, given, types))
    if name in ("add", "subtract") and dtype.kind in "iu" and dtype.itemsize < 8:
        operands = [_unwrapped(ids, dtype) for ids in operands]
    if name == "power" and type(given[1]) in (int, float) and given[1] in (2, 0.5):
        name, operands = "square" if given[1] == 2 else "sqrt", operands[:1]
    elif types[0].kind == "b" and name == "invert":
        name, operands = "bitwise_xor", [*operands, graph().constant(1)]
    elif types[0].kind == "b":
        name = _OF_TRUTHS.get(name, name)
    if not is_float and name in ("floor", "ceil", "trunc"):
        name = "copy"
    primitive = PRIMITIVES[name]
    if not (primitive.of_floats if is_float else primitive.of_ints):
        raise Untraceable(f"{name} has no rule for {types[0]} values")
    if dtype == np.uint64 and name in ("subtract", "negative", "invert", "left_shift", "multiply"):
        raise Untraceable("it computes with uint64 values, which wrap", "use int64")
    return result(narrowed(graph().apply(name, is_float, *operands), dtype), dtype)


@rule("__call__")
def _ufunc(ufunc: Any, *given: Any, out: Any = None, dtype: Any = None) -> Any:
    if len(given) > ufunc.nin:
        given, out = given[: ufunc.nin], given[ufunc.nin :]
    if dtype is not None:
        types = (_type_of(v if isinstance(v, Symbolic) else _operand(v)) for v in given)
        loop = ufunc.resolve_dtypes((*types, None), signature=(*[None] * ufunc.nin, np.dtype(dtype)))
        given = tuple(map(astype, given, loop))
    if not any(isinstance(value, Traced) and value.ndim == 0 for value in given) and not is_symbolic(given):
        found = on_known(ufunc, *given)
    elif ufunc is np.matmul:
        found = RULES[np.matmul](*given)
    elif any(isinstance(value, Symbolic) and not isinstance(value, Traced) for value in given):
        found = RULES["selected"](ufunc, *given)
    else:
        found = _computed(ufunc, list(map(_operand, given)))
    if out is None:
        return found
    target = out[0] if isinstance(out, tuple) else out
    if not np.can_cast(found.dtype, target.dtype, "same_kind"):
        raise TypeError(f"cannot cast the output of {ufunc.__name__} from {found.dtype} to {target.dtype}")
    target[...] = found
    return target


@rule("outer")
def _outer(ufunc: Any, one: Any, other: Any) -> Any:
    one, other = lifted(one), lifted(other)
    return ufunc(one.reshape(*one.shape, *[1] * other.ndim), other)


@rule(np.where)
def where(condition: Any, *choices: Any) -> Any:
    if not choices:
        return RULES[np.nonzero](condition)
    if any(isinstance(v, Symbolic) and not isinstance(v, Traced) for v in (condition, *choices)):
        return RULES["selected"](where, condition, *choices)
    one, other = map(_operand, choices)
    dtype = common_type(one, other)
    operands = as_type(condition, BOOL), as_type(one, dtype), as_type(other, dtype)
    return result(graph().apply("where", dtype.kind == "f", *operands), dtype)


@rule(np.clip)
def _clip(a: Any, a_min: Any = None, a_max: Any = None, *, min: Any = None, max: Any = None) -> Any:
    if a_min is a_max is min is max is None:
        return np.array(a)
    for ufunc, bound in ((np.maximum, a_min), (np.maximum, min), (np.minimum, a_max), (np.minimum, max)):
        a = a if bound is None else ufunc(a, bound)
    return a


@rule(np.round, np.around)
def _round(a: Any, decimals: int = 0) -> Any:
    if a.dtype.kind != "f" and decimals >= 0:
        example = np.zeros(1, a.dtype)  # numpy's versions differ in whether this is a copy
        return a if np.round(example) is example else np.array(a)
    scale = 10.0 ** abs(decimals)
    return (np.rint(a * scale) / scale if decimals >= 0 else np.rint(a / scale) * scale).astype(a.dtype)


@rule(np.select)
def _select(conditions: Any, choices: Any, default: Any = 0) -> Any:
    for condition, choice in reversed(list(zip(conditions, choices, strict=True))):
        default = where(condition, choice, default)
    return default


@rule(np.isclose)
def _isclose(a: Any, b: Any, rtol: float = 1e-5, atol: float = 1e-8) -> Any:
    b = b * 1.0
    return (abs(a - b) <= atol + rtol * abs(b)) & np.isfinite(b) | (a == b)
