"""numpy's other functions: those that only move elements, and those that are short in other words."""

from collections.abc import Callable
from math import inf
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from lsdsl.derived.graph import Inexact, Untraceable
from lsdsl.derived.tracing.elementwise import as_type, astype, where
from lsdsl.derived.tracing.indexing import unless
from lsdsl.derived.tracing.reductions import axes_of, matmul
from lsdsl.derived.tracing.selection import Selection
from lsdsl.derived.tracing.traced import (
    RULES,
    Traced,
    graph,
    is_symbolic,
    known,
    lifted,
    on_known,
    result,
    rule,
)

_MOVING = (
    "transpose swapaxes moveaxis squeeze expand_dims roll flip fliplr flipud rot90 tile repeat "
    "broadcast_to diagonal delete atleast_1d atleast_2d split array_split "
    "hsplit vsplit"
)
_FILLING, _LIKE = "triu tril diag", "zeros_like ones_like empty_like full_like"
_JOINING = "concatenate stack hstack vstack column_stack dstack"


def _on_views(*functions: Any) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """For a rule that also serves constant arrays, since what it gives may be written to."""

    def register(implementation: Callable[..., Any]) -> Callable[..., Any]:
        vars(implementation)["takes_known"] = True
        return rule(*functions)(implementation)

    return register


def _moving(function: Any) -> None:
    @_on_views(function)
    def moved(array: Any, *given: Any, **options: Any) -> Any:
        if not isinstance(array, Traced) and not is_symbolic(array):
            return on_known(function, array, *given, **options)
        array, why = lifted(array), f"{function.__name__} moves elements by what depends on the solution"
        ids = function(array.ids, *known(given, why), **{key: known(v, why) for key, v in options.items()})
        return list(map(array.moved, ids)) if isinstance(ids, list) else array.moved(ids)


def _joining(function: Any) -> None:
    @rule(function)
    def joined(arrays: Any, axis: Any = 0, *, dtype: Any = None, casting: str = "same_kind") -> Any:
        arrays = list(map(lifted, arrays))
        dtype = np.result_type(*{array.dtype for array in arrays}) if dtype is None else np.dtype(dtype)
        parts = [as_type(array, dtype) for array in arrays]
        return result(function(parts, axis) if axis != 0 else function(parts), dtype)


def _filling(function: Any) -> None:
    """It moves elements, and puts zeros in the other places."""

    @rule(function)
    def filled(array: Any, *given: Any, **options: Any) -> Any:
        array = lifted(array)
        places = function(
            np.arange(1, array.size + 1, dtype=np.int64).reshape(array.shape), *given, **options
        )
        found = array.moved(np.append(np.int32(graph().constant(0, array.is_float)), array.ids)[places])
        return array.possible_view(found) if function is np.diag and array.ndim == 2 else found


def _like(function: Any) -> None:
    @_on_views(function)
    def made(array: Any, *given: Any, **options: Any) -> Any:
        array = lifted(array)
        found = on_known(function, np.broadcast_to(array.dtype.type(0), array.shape), *given, **options)
        if isinstance(found, Traced) and array.ndim > 1:
            found.is_laid_out &= array.is_laid_out and array.ids.flags.c_contiguous
        return found


for _names, _add in ((_MOVING, _moving), (_JOINING, _joining), (_FILLING, _filling), (_LIKE, _like)):
    for _name in _names.split():
        _add(getattr(np, _name))
_moving(sliding_window_view)


@_on_views(np.asarray, np.asanyarray)
def _asarray(array: Any, dtype: Any = None) -> Any:
    if not isinstance(array, Traced | Selection) and not is_symbolic(array):
        return on_known(np.asarray, array, dtype)
    array = array if isinstance(array, Selection) else lifted(array)
    return array if dtype is None or np.dtype(dtype) == array.dtype else array.astype(dtype)


@rule(np.array)
def _array(array: Any, dtype: Any = None, *, copy: bool | None = True) -> Any:
    return _asarray(array, dtype).copy("K") if copy else _asarray(array, dtype)


@_on_views(np.ascontiguousarray)
def _ascontiguousarray(array: Any, dtype: Any = None) -> Any:
    return lifted(_asarray(array, dtype)).rearranged(np.ascontiguousarray)


@_on_views(np.ravel)
def _ravel(array: Any, order: str = "C") -> Any:
    return lifted(array).rearranged(lambda ids: ids.ravel(order), order)


@_on_views(np.reshape)
def _reshape(array: Any, shape: Any, order: str = "C", **options: Any) -> Any:
    return lifted(array).reshape(known(shape), order=order, **options)


RULES[np.copy] = lambda array, order="K": lifted(array).copy(order)


@_on_views(np.fromiter)
def _fromiter(items: Any, dtype: Any, count: int = -1) -> Any:
    return _asarray(list(items)[: None if count < 0 else count], dtype)


@_on_views(np.fill_diagonal)
def _fill_diagonal(array: Any, value: Any) -> None:
    array[(np.arange(min(array.shape), dtype=np.int64),) * array.ndim] = value


@rule(np.full)
def _full(shape: Any, fill_value: Any, dtype: Any = None) -> Any:
    return np.broadcast_to(_asarray(fill_value, dtype), known(shape)).copy()


@rule(np.pad)
def _pad(array: Any, pad_width: Any, mode: Any = "constant", constant_values: Any = 0) -> Any:
    array = lifted(array)
    if mode in ("edge", "wrap", "reflect", "symmetric"):
        return array.moved(np.pad(array.ids, known(pad_width), mode))
    if mode != "constant":
        raise Untraceable(f"pad has no rule for the mode {mode!r}")
    filler = as_type(constant_values, array.dtype)
    return array.moved(np.pad(array.ids, known(pad_width), constant_values=filler))


def _spliced(function: Any, array: Any, values: Any, call: Callable[[Any, Any], Any]) -> Any:
    array, values = lifted(array), lifted(values)
    dtype = array.dtype if function is np.insert else np.result_type(array.dtype, values.dtype)
    return result(call(as_type(array, dtype), as_type(values, dtype)), dtype)


@rule(np.append)
def _append(array: Any, values: Any, axis: int | None = None) -> Any:
    return _spliced(np.append, array, values, lambda a, b: np.append(a, b, axis))


@rule(np.insert)
def _insert(array: Any, place: Any, values: Any, axis: int | None = None) -> Any:
    return _spliced(np.insert, array, values, lambda a, b: np.insert(a, known(place), b, axis))


@rule(np.diff)
def _diff(array: Any, n: int = 1, axis: int = -1, prepend: Any = None, append: Any = None) -> Any:
    array = lifted(array)
    if n == 0:
        return array
    axis = axes_of(axis, array.ndim)[0]
    edge, before = (*array.shape[:axis], 1, *array.shape[axis + 1 :]), (slice(None),) * axis
    pieces = [lifted(piece) for piece in (prepend, array, append) if piece is not None]
    array = np.concatenate([piece if piece.ndim else np.broadcast_to(piece, edge) for piece in pieces], axis)
    for _ in range(n):
        later, earlier = array[(*before, slice(1, None))], array[(*before, slice(-1))]
        array = later != earlier if array.dtype == bool else later - earlier
    return array


@rule(np.mean)
def _mean(array: Any, axis: Any = None, *, keepdims: bool = False) -> Any:
    array = _asarray(array)
    return np.sum(array, axis, keepdims=keepdims) / _count(array, axis)


def _count(array: Any, axis: Any) -> Any:
    count = 1
    for each in axes_of(axis, array.ndim):
        count = count * array.shape[each]
    return count


def _at_least_0(count: Any) -> Any:
    return np.maximum(count, 0) if isinstance(count, Traced) else max(count, 0)


@rule(np.var)
def _var(array: Any, axis: Any = None, *, ddof: int = 0, keepdims: bool = False) -> Any:
    array = _asarray(array)
    centred = array - _mean(array, axis, keepdims=axis is not None)
    return np.sum(centred**2, axis, keepdims=keepdims) / _at_least_0(_count(array, axis) - ddof)


@rule(np.average)
def _average(array: Any, axis: int | None = None, weights: Any = None) -> Any:
    if weights is None:
        return _mean(array, axis)
    array, weights = lifted(array), lifted(weights)
    if weights.shape != array.shape and axis is not None:
        weights = weights.reshape(-1, *[1] * (array.ndim - 1 - axis % array.ndim))
    return np.sum(array * weights, axis) / np.sum(np.broadcast_to(weights, array.shape), axis)


@rule(np.median)
def _median(array: Any, axis: int | None = None) -> Any:
    ordered = np.moveaxis(np.sort(lifted(array), axis), axis or 0, 0)
    middle = (ordered[(len(ordered) - 1) // 2] * 1.0 + ordered[len(ordered) // 2]) / 2
    return np.where(np.isnan(ordered[-1]), ordered[-1], middle) if ordered.dtype.kind == "f" else middle


@rule(np.linalg.norm)
def _norm(array: Any, ord: Any = None, axis: Any = None, keepdims: bool = False) -> Any:
    array = _asarray(array)
    array = array if array.dtype.kind == "f" else array.astype(float)
    if len(axes_of(axis, array.ndim)) > 1 and ord not in (None, "fro"):
        raise Untraceable("this norm of a matrix has no rule")
    if ord in (inf, -inf):
        return (np.max if ord > 0 else np.min)(abs(array), axis, keepdims=keepdims)
    if ord in (None, 2, "fro"):
        return np.sqrt(np.sum(array**2, axis, keepdims=keepdims))
    terms = (array != 0) * 1.0 if ord == 0 else abs(array) if ord == 1 else abs(array) ** ord
    total = np.sum(terms, axis, keepdims=keepdims)
    return total if ord in (0, 1) else total ** (1 / ord)


@rule(np.dot)
def _dot(one: Any, other: Any) -> Any:
    dimensions = [len(v.shape) if hasattr(v, "shape") else lifted(v).ndim for v in (one, other)]
    if dimensions[1] > 2:
        raise Untraceable("dot has no rule for more than two dimensions", "use @ or np.einsum")
    return matmul(one, other) if min(dimensions) else np.multiply(lifted(one), lifted(other))


@rule(np.isin)
def _isin(array: Any, values: Any, *, invert: bool = False) -> Any:
    found = np.any(lifted(array)[..., None] == lifted(values).flat, axis=-1)
    return ~found if invert else found


@rule(np.searchsorted)
def _searchsorted(array: Any, values: Any, side: str = "left") -> Any:
    array, values = lifted(array), lifted(values)[..., None]
    found = np.sum(~(array >= values) if side == "left" else ~(array > values), axis=-1)
    return unless(~np.all(array[:-1] <= array[1:]), found)


@rule(np.convolve)
def _convolve(one: Any, other: Any, mode: str = "full") -> Any:
    one, other = sorted(map(lifted, (one, other)), key=len, reverse=True)
    width = len(other)
    margins: Any = {"full": width - 1, "same": (width // 2, (width - 1) // 2), "valid": 0}[mode]
    return matmul(sliding_window_view(np.pad(one, margins), width), other[::-1])


@rule(np.correlate)
def _correlate(one: Any, other: Any, mode: str = "valid") -> Any:
    one, other = lifted(one), lifted(other)
    if len(one) < len(other):
        return _convolve(other, one[::-1], mode)[::-1]
    return _convolve(one, other[::-1], mode)


@rule(np.interp)
def _interp(x: Any, xp: Any, fp: Any) -> Any:
    places, values = np.asarray(known(xp), float), np.asarray(known(fp), float)
    if not (np.diff(places) > 0).all():
        raise Inexact("interp gets places that do not rise", "sort them, and give each once")
    piece = np.clip(_searchsorted(places, x, "right") - 1, 0, len(places) - 2)
    slopes = lifted(np.diff(values) / np.diff(places))
    inside = slopes[piece] * (x - lifted(places)[piece]) + lifted(values)[piece]
    return where(x <= places[0], values[0], where(x >= places[-1], values[-1], inside))


RULES[np.std] = lambda *given, **options: np.sqrt(_var(*given, **options))
RULES[np.ptp] = lambda array, axis=None: np.max(array, axis) - np.min(array, axis)
RULES[np.count_nonzero] = lambda array, axis=None: np.sum(astype(_asarray(array), np.dtype(bool)), axis)
RULES[np.outer] = lambda one, other: lifted(one).flat[:, None] * lifted(other).flat
RULES[np.inner] = lambda one, other: _dot(one, lifted(other).T)
RULES[np.vdot] = lambda one, other: matmul(lifted(one).flat, lifted(other).flat)
RULES[np.trace] = lambda array, offset=0: np.sum(np.diagonal(array, offset), -1)
RULES[np.array_equal] = lambda a, b: lifted(a).shape == lifted(b).shape and np.all(lifted(a) == b)
_on_views(np.shape)(lambda array: _asarray(array).shape)
_on_views(np.ndim)(lambda array: array.ndim if hasattr(array, "ndim") else lifted(array).ndim)
_on_views(np.size)(lambda array, axis=None: _count(_asarray(array), axis))
