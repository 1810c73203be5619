"""What a translated function calls in the place of numpy's forms that numba lacks. Indices are checked."""

import importlib.util
from collections.abc import Callable
from typing import Any

import numpy as np
from numba import types
from numba.cpython.unsafe.tuple import tuple_setitem
from numba.extending import overload, register_jitable
from numba.np.numpy_support import as_dtype

from lsdsl.base.marks import known_to_numba

_CHECKED = {"boundscheck": True}
_BLOCK = 128  # numpy halves a longer sum


def by_types(choose: Callable[..., Any], name: str = "") -> Any:
    """A function whose implementation `choose` gives for its arguments' types."""

    def stub(*arguments: Any) -> Any:
        raise NotImplementedError

    stub.__name__ = stub.__qualname__ = name or choose.__name__
    overload(stub, strict=False, jit_options=_CHECKED)(choose)
    return known_to_numba(stub)


@by_types
def as_array(value: Any) -> Any:
    if isinstance(value, types.Array):
        return lambda value: value
    return (
        (lambda value: np.array([value]))
        if isinstance(value, types.Number)
        else lambda value: np.array(value)
    )


@register_jitable
def _sum_of_a_block(values: Any, start: int, end: int) -> Any:
    total, rest = values.dtype.type(0), start
    if end - start >= 8:
        rest = end - (end - start) % 8
        a, b, c, d, e, f, g, h = total, total, total, total, total, total, total, total
        for k in range(start, rest, 8):
            a, b, c, d = a + values[k], b + values[k + 1], c + values[k + 2], d + values[k + 3]
            e, f, g, h = e + values[k + 4], f + values[k + 5], g + values[k + 6], h + values[k + 7]
        total = ((a + b) + (c + d)) + ((e + f) + (g + h))
    for k in range(rest, end):
        total += values[k]
    return total


@register_jitable
def _sum_in_halves(values: Any) -> Any:
    """`waiting` holds the ends of the right halves that are still to come, and 0 for an addition."""
    if len(values) <= _BLOCK:
        return _sum_of_a_block(values, 0, len(values))
    sums, waiting = np.empty(64, values.dtype), np.empty(128, np.int64)
    waiting[0], top, count, start = len(values), 1, 0, 0
    while top:
        top -= 1
        end = waiting[top]
        if end == 0:
            count -= 1
            sums[count - 1] += sums[count]
        elif end - start <= _BLOCK:
            sums[count], count, start = _sum_of_a_block(values, start, end), count + 1, end
        else:
            waiting[top], waiting[top + 1], waiting[top + 2] = 0, end, start + (end - start) // 16 * 8
            top += 3
    return sums[0]


@by_types
def sum_as_numpy(values: Any) -> Any:
    """numpy adds floats pairwise and numba in a row. At a limit, the last digit decides."""
    if not isinstance(values, types.Array):
        return lambda values: np.sum(values)
    if isinstance(values.dtype, types.Float) and values.ndim:
        return lambda values: _sum_in_halves(values.ravel())
    return lambda values: values.sum()


def _product_of_matrices(dtype: Any) -> Callable[..., Any]:
    def product(a: Any, b: Any) -> Any:
        if a.shape[1] != b.shape[0]:
            raise ValueError("matmul: the shapes do not fit")
        found = np.zeros((a.shape[0], b.shape[1]), dtype)
        for row in range(a.shape[0]):
            for column in range(b.shape[1]):
                total = found[row, column]
                for k in range(a.shape[1]):
                    total += a[row, k] * b[k, column]
                found[row, column] = total
        return found

    return product


def _sparse_times_vector(dtype: Any) -> Callable[..., Any]:
    def product(a: Any, b: Any) -> Any:
        if a.shape[1] != len(b):
            raise ValueError("matmul: the shapes do not fit")
        found = np.zeros(a.shape[0], dtype)
        for row in range(len(found)):
            for k in range(a.indptr[row], a.indptr[row + 1]):
                found[row] += a.data[k] * b[a.indices[k]]
        return found

    return product


@by_types
def matmul(a: Any, b: Any) -> Any:
    if "indptr" in getattr(a, "fields", ()) and getattr(b, "ndim", 0) == 1:
        return _sparse_times_vector(np.result_type(as_dtype(a[3].dtype), as_dtype(b.dtype)).type)
    if not all(isinstance(kind, types.Array) and kind.ndim in (1, 2) for kind in (a, b)):
        return None
    if (
        a.dtype == b.dtype
        and isinstance(a.dtype, types.Float | types.Complex)
        and importlib.util.find_spec("scipy")
    ):
        return lambda a, b: a @ b
    product = register_jitable(
        _product_of_matrices(np.result_type(as_dtype(a.dtype), as_dtype(b.dtype)).type)
    )
    return {
        (2, 2): lambda a, b: product(a, b),
        (2, 1): lambda a, b: product(a, b[:, None]).ravel(),
        (1, 2): lambda a, b: product(a[None, :], b).ravel(),
        (1, 1): lambda a, b: product(a[None, :], b[:, None])[0, 0],
    }[a.ndim, b.ndim]


@register_jitable
def _in_three(array: Any, axis: int) -> tuple[Any, int]:
    """With one axis for all before this one, and one for all after it."""
    if not -array.ndim <= axis < array.ndim:
        raise IndexError("the axis is out of bounds")
    axis, before, after = axis % array.ndim, 1, 1
    for each in range(array.ndim):
        before *= array.shape[each] if each < axis else 1
        after *= array.shape[each] if each > axis else 1
    return np.ascontiguousarray(array).reshape(before, array.shape[axis], after), axis


def _reducing(function: Any) -> Any:
    def choose(array: Any, axis: Any) -> Any:
        dtype = function(np.ones(1, as_dtype(array.dtype))).dtype.type

        def reduced(array: Any, axis: int) -> Any:
            (rows, axis), shape = _in_three(array, axis), array.shape[1:]
            found = np.empty((rows.shape[0], rows.shape[2]), dtype)
            for i in range(rows.shape[0]):
                for j in range(rows.shape[2]):
                    found[i, j] = function(rows[i, :, j])
            for each in range(axis):
                shape = tuple_setitem(shape, each, array.shape[each])
            return found.reshape(shape)

        return reduced if array.ndim > 1 else lambda array, axis: function(_in_three(array, axis)[0])

    return by_types(choose, f"{function.__name__}_along")


def _accumulating(ufunc: Any) -> Any:
    def choose(array: Any, axis: Any) -> Any:
        dtype = ufunc.accumulate(np.ones(1, as_dtype(array.dtype))).dtype.type

        def accumulated(array: Any, axis: int) -> Any:
            rows = _in_three(array, axis)[0].astype(dtype)
            for i in range(rows.shape[0]):
                for k in range(1, rows.shape[1]):
                    for j in range(rows.shape[2]):
                        rows[i, k, j] = ufunc(rows[i, k - 1, j], rows[i, k, j])
            return rows.reshape(array.shape)

        return accumulated

    return by_types(choose, f"accumulated_{ufunc.__name__}")


def _applying_at(ufunc: Any) -> Any:
    def at_pairs(array: Any, index: Any, values: Any) -> None:
        for row, column, value in np.nditer((np.asarray(index[0]), np.asarray(index[1]), np.asarray(values))):
            array[row.item(), column.item()] = ufunc(array[row.item(), column.item()], value.item())

    def at_places(array: Any, index: Any, values: Any) -> None:
        for place, value in np.nditer((np.asarray(index), np.asarray(values))):
            array[place.item()] = ufunc(array[place.item()], value.item())

    def at_rows(array: Any, index: Any, values: Any) -> None:
        rows = np.broadcast_to(values, (len(index),) + array.shape[1:])
        for k in range(len(index)):
            array[index[k]] = ufunc(array[index[k]], rows[k])

    def choose(array: Any, index: Any, values: Any) -> Any:
        if isinstance(index, types.BaseTuple):
            return at_pairs if len(index) == array.ndim == 2 else None
        return at_places if array.ndim == 1 else at_rows

    return by_types(choose, f"{ufunc.__name__}_at")


REDUCING = {
    name: _reducing(getattr(np, name))
    for name in "sum max min any all mean prod std var argmax argmin".split()
}
_UFUNCS: tuple[Any, ...] = (
    np.add,
    np.subtract,
    np.multiply,
    np.maximum,
    np.minimum,
    np.logical_or,
    np.logical_and,
)
ACCUMULATING, APPLYING_AT = (
    {ufunc: make(ufunc) for ufunc in _UFUNCS} for make in (_accumulating, _applying_at)
)
_sum, _max = REDUCING["sum"], REDUCING["max"]


@by_types
def norm(array: Any, order: Any, axis: Any) -> Any:
    if isinstance(order, types.NoneType):
        if isinstance(axis, types.NoneType):
            return lambda array, order, axis: np.sqrt(((array * 1.0) ** 2).sum())
        return lambda array, order, axis: np.sqrt(_sum((array * 1.0) ** 2, axis))
    if isinstance(axis, types.NoneType):
        return (lambda array, order, axis: norm(array, order, 0)) if array.ndim == 1 else None

    def of_order(array: Any, order: Any, axis: Any) -> Any:
        sizes = np.abs(array * 1.0)
        if abs(order) == np.inf:
            return np.sign(order) * _max(np.sign(order) * sizes, axis)
        return _sum((sizes > 0) * 1.0, axis) if order == 0 else _sum(sizes**order, axis) ** (1 / order)

    return of_order


@by_types
def crossed(array: Any, rows: Any, columns: Any) -> Any:
    """`array[np.ix_(rows, columns)]`."""
    return lambda array, rows, columns: array[as_array(rows)][:, as_array(columns)]


@by_types
def any_of(items: Any) -> Any:
    def has_true(items: Any) -> bool:
        for item in items:  # noqa: SIM110
            if item:
                return True
        return False

    return has_true


@by_types
def all_of(items: Any) -> Any:
    return lambda items: not any_of([not item for item in items])
