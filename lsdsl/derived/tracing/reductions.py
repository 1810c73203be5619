"""Sums, extremes, running totals, orders and products of matrices."""

from math import inf, prod
from typing import Any

import numpy as np

from lsdsl.derived.graph import Ids, Inexact, Untraceable
from lsdsl.derived.tracing.elementwise import BOOL, FLOAT, INT, as_type, astype, narrowed
from lsdsl.derived.tracing.indexing import is_the_order, scattered, unless
from lsdsl.derived.tracing.traced import (
    RULES,
    Symbolic,
    Traced,
    graph,
    is_symbolic,
    known,
    lifted,
    on_known,
    result,
    rule,
)

_LONGEST_UNROLLED = 16
# So few floats, such as the squares in a distance, are sooner added anew than kept as a running sum.
_FEW_FLOATS = 3
_FOR_TRUTHS: dict[Any, Any] = {np.maximum: np.logical_or, np.minimum: np.logical_and}
_FOR_TRUTHS |= {np.bitwise_or: np.logical_or, np.bitwise_and: np.logical_and}


def axes_of(axis: Any, ndim: int) -> tuple[int, ...]:
    given = range(ndim) if axis is None else axis if isinstance(axis, tuple) else (axis,)
    return tuple(range(ndim)[each] for each in given)


def _rows(ids: Ids, axes: tuple[int, ...]) -> tuple[Ids, tuple[int, ...]]:
    """A row for each result, and the shape of the results."""
    moved = np.moveaxis(np.asarray(ids), axes, range(-len(axes), 0))
    shape = moved.shape[: moved.ndim - len(axes)]
    return moved.reshape(prod(shape), prod(moved.shape[len(shape) :])), shape


def _have_the_same_inputs(rows: Ids, depth: int = 0) -> bool:
    """Whether the terms of each row differ only in constants, like the coordinates of two places."""
    if (rows < 0).all() or (rows == rows[:, :1]).all():
        return True
    arity = graph().arity_of(rows)
    return (
        depth < 12
        and arity > 0
        and all(_have_the_same_inputs(graph().operands.items[rows, k], depth + 1) for k in range(arity))
    )


def _summed(rows: Ids, is_float: bool) -> Ids:
    count, length = rows.shape
    is_short = is_float and length <= _FEW_FLOATS
    if (
        1 < length <= _LONGEST_UNROLLED
        and graph().arity_of(rows)
        and (is_short or _have_the_same_inputs(rows))
    ):
        total = rows[:, 0]
        for column in rows.T[1:]:
            total = graph().apply("add", is_float, total, column)
        return total
    return graph().sums(rows.ravel(), np.repeat(np.arange(count, dtype=np.int32), length), count, is_float)


def _gathered(name: str, rows: Ids, is_float: bool, parts: int = 0) -> Ids:
    if not rows.shape[1]:
        raise ValueError("zero-size array to reduction operation which has no identity")
    operands = graph().as_nodes(rows, is_float).ravel()
    return graph().gather(name, is_float, operands, np.full(len(rows), rows.shape[1], np.int64), parts)


def _type_of(ufunc: Any, array: Traced, dtype: Any) -> Any:
    return ufunc.reduce(np.zeros(1, array.dtype), dtype=dtype and np.dtype(dtype)).dtype


def neutral(ufunc: Any, dtype: Any) -> Any:
    if ufunc not in (np.maximum, np.minimum):
        return np.array(ufunc.identity).astype(dtype)[()]
    low, high = {"f": (-inf, inf), "b": (0, 1)}.get(dtype.kind) or (np.iinfo(dtype).min, np.iinfo(dtype).max)
    return dtype.type(low if ufunc is np.maximum else high)


@rule("reduce")
def reduce(
    ufunc: Any,
    array: Any,
    axis: Any = 0,
    dtype: Any = None,
    *,
    keepdims: bool = False,
    initial: Any = None,
    where: Any = True,
) -> Any:
    if isinstance(array, Symbolic) and not isinstance(array, Traced):
        if keepdims or where is not True:
            raise Inexact("it reduces a selection with keepdims= or where=", "join the masks with &")
        return RULES["reduce selected"](ufunc, array, axis, dtype, initial)
    array = lifted(array)
    kind, axes = _type_of(ufunc, array, dtype), axes_of(axis, array.ndim)
    if where is not True:
        array = np.where(where, array, neutral(ufunc, array.dtype))
    rows, shape = _rows(as_type(array, kind), axes)
    name = (_FOR_TRUTHS.get(ufunc, ufunc) if kind == BOOL else ufunc).__name__
    if name in ("logical_or", "logical_and"):
        flags = Traced(rows, BOOL)
        count = reduce(np.add, flags if name == "logical_or" else ~flags, 1)
        ids = as_type(count > 0 if name == "logical_or" else count == 0, BOOL)
    elif name == "add" and kind != BOOL:
        ids = _summed(rows, kind.kind == "f")
    elif name in ("maximum", "minimum", "multiply"):
        ids = _gathered(f"fold_{name}", rows, kind.kind == "f")
    else:
        raise Untraceable(f"{name}.reduce has no rule")
    if keepdims:
        shape = tuple(1 if axis in axes else size for axis, size in enumerate(array.shape))
    found = result((ids if kind.kind == "f" else narrowed(ids, kind)).reshape(shape), kind)
    return found if initial is None else ufunc(found, kind.type(initial))


def _reducing(ufunc: Any, *functions: Any) -> None:
    def reduced(array: Any, axis: Any = None, **options: Any) -> Any:
        return reduce(ufunc, array, axis, **options)

    rule(*functions)(reduced)


_reducing(np.add, np.sum)
_reducing(np.multiply, np.prod)
_reducing(np.maximum, np.max, np.amax)
_reducing(np.minimum, np.min, np.amin)
_reducing(np.logical_or, np.any)
_reducing(np.logical_and, np.all)


def _along(name: str, array: Traced, axis: int, kind: Any) -> Ids:
    """An operation that gives a row for each row."""
    axes = axes_of(axis, array.ndim)
    rows, shape = _rows(as_type(array, kind), axes)
    parts = _gathered(name, rows, kind.kind == "f", rows.shape[1]) if rows.size else rows
    return np.moveaxis(parts.reshape(*shape, rows.shape[1]), -1, axes[0]).copy()


@rule("accumulate")
def accumulate(ufunc: Any, array: Any, axis: int = 0, dtype: Any = None) -> Any:
    if not is_symbolic(array):
        return on_known(ufunc.accumulate, array, axis, dtype)
    array = lifted(array)
    kind = _type_of(ufunc, array, dtype)
    names = dict(logical_or="maximum", logical_and="minimum")
    if kind == BOOL:
        names |= dict(bitwise_or="maximum", bitwise_and="minimum", add="maximum")
    name = names.get(ufunc.__name__, ufunc.__name__)
    if name not in ("add", "multiply", "maximum", "minimum"):
        raise Untraceable(f"{name}.accumulate has no rule")
    return result(narrowed(_along(f"scan_{name}", array, axis, kind), kind), kind)


def _flat_unless(array: Any, axis: int | None) -> tuple[Traced, int]:
    return (lifted(array).flat, 0) if axis is None else (lifted(array), axis)


RULES[np.cumsum] = lambda a, axis=None, dtype=None: accumulate(np.add, *_flat_unless(a, axis), dtype)
RULES[np.cumprod] = lambda a, axis=None, dtype=None: accumulate(np.multiply, *_flat_unless(a, axis), dtype)


@rule(np.argmax)
def _argmax(array: Any, axis: int | None = None) -> Any:
    array, axis = _flat_unless(array, axis)
    rows, shape = _rows(array.ids, axes_of(axis, array.ndim))
    return result(_gathered("argmax", rows, array.is_float).reshape(shape), INT)


@rule(np.argmin)
def _argmin(array: Any, axis: int | None = None) -> Any:
    array = lifted(array)
    return _argmax(-array if array.is_float else ~array.astype(INT), axis)


@rule(np.argsort)
def _argsort(array: Any, axis: int | None = -1, kind: str | None = None, *, stable: bool = False) -> Any:
    array, axis = _flat_unless(array, axis)
    if array.ndim == 1 and is_the_order(array.ids):
        return scattered(array, np.arange(array.size, dtype=np.int64), array.size, INT)
    is_stable = stable or kind in ("stable", "mergesort")
    if not (array.is_float or is_stable):
        raise Untraceable(
            "the order in which argsort puts equal numbers is numpy's secret", 'add kind="stable"'
        )
    order = result(_along("argsort", array, axis, array.dtype), INT)
    if is_stable:
        return order
    rising = np.moveaxis(RULES[np.take_along_axis](array, order, axis), axis, 0)
    return unless(~np.all(rising[:-1] < rising[1:]), order)


@rule(np.sort)
def _sort(array: Any, axis: int | None = -1, kind: str | None = None) -> Any:
    array, axis = _flat_unless(array, axis)
    return RULES[np.take_along_axis](array, _argsort(array, axis, stable=True), axis)


def _times_matrix(matrix: Any, columns: Any, dtype: Any) -> Any:
    """A constant matrix, dense or sparse, times a symbolic one, with terms only where it is not 0."""
    if hasattr(matrix, "tocsr"):
        entries = matrix.tocsr().tocoo()
        rows, inner, weights = entries.row, entries.col, entries.data
    else:
        graph().require_room(np.count_nonzero(matrix) * columns.shape[1])
        rows, inner = np.nonzero(matrix)
        weights = matrix[rows, inner]
    if matrix.shape[1] != columns.shape[0]:
        raise ValueError(f"matmul: shapes {matrix.shape} and {columns.shape} do not fit")
    height, width, is_float = matrix.shape[0], columns.shape[1], dtype.kind == "f"
    graph().require_room(len(rows) * width)
    factors = graph().constants(weights.astype(dtype), is_float)
    terms = graph().apply("multiply", is_float, factors, as_type(columns, dtype).T[:, inner])
    groups = (np.arange(width, dtype=np.int64)[:, None] * height + rows).ravel()
    sums = graph().sums(terms.ravel(), groups, height * width, is_float).reshape(width, height).T.copy()
    return astype(Traced(sums, FLOAT if is_float else INT), dtype)


@rule(np.matmul)
def matmul(one: Any, other: Any) -> Any:
    if any(isinstance(value, Symbolic) and not isinstance(value, Traced) for value in (one, other)):
        if (one.ndim, other.ndim) != (1, 1):
            raise Untraceable(
                "it multiplies matrices whose shape depends on the solution", "multiply by the mask"
            )
        return (one * other).sum()
    a, b = (
        lifted(value)
        if is_symbolic(value)
        else real
        if hasattr(real := known(value), "tocsr")
        else np.asarray(real)
        for value in (one, other)
    )
    if not (a.ndim and b.ndim):
        raise ValueError("matmul: an operand does not have enough dimensions")
    dtype, inner = np.result_type(a.dtype, b.dtype), b.shape[-2 if b.ndim > 1 else 0]
    if a.shape[-1] != inner:
        raise ValueError(f"matmul: shapes {a.shape} and {b.shape} do not fit")
    left, right = a.reshape(1, -1) if a.ndim == 1 else a, b.reshape(-1, 1) if b.ndim == 1 else b
    if max(a.ndim, b.ndim) > 2 or isinstance(a, Traced) == isinstance(b, Traced):
        products = lifted(left)[..., :, :, None] * lifted(right)[..., None, :, :]
        found = astype(products.sum(axis=-2), dtype)
    elif isinstance(b, Traced):
        found = _times_matrix(left, right, dtype)
    else:
        found = _times_matrix(right.T, left.T, dtype).T
    return found[..., 0 if a.ndim == 1 else slice(None), 0 if b.ndim == 1 else slice(None)]


@rule(np.einsum)
def _einsum(subscripts: str, *operands: Any, optimize: Any = False) -> Any:
    given, arrow, wanted = subscripts.replace(" ", "").partition("->")
    if "." in subscripts:
        raise Untraceable("einsum with ... has no rule", "name every axis")
    letters = sorted(set(given) - {","})
    wanted = wanted if arrow else "".join(letter for letter in letters if given.count(letter) == 1)
    order, total = [*wanted, *(letter for letter in letters if letter not in wanted)], None
    for names, operand in zip(given.split(","), map(lifted, operands), strict=True):
        own = "".join(letter for letter in order if letter in names)
        ids = np.einsum(f"{names}->{own}", operand.ids)[
            tuple(slice(None) if k in own else None for k in order)
        ]
        total = operand.moved(ids) if total is None else total * operand.moved(ids)
    assert total is not None
    found = astype(reduce(np.add, total, tuple(range(len(wanted), len(order)))), total.dtype)
    is_view = len(operands) == 1 and len(wanted) == len(order) and isinstance(found, Traced)
    return lifted(operands[0]).possible_view(found) if is_view else found
