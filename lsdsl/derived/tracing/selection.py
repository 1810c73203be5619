"""Arrays whose length depends on the solution, such as `weights[x == 1]`: all the values, and a mask."""

from collections.abc import Callable, Sequence
from functools import reduce as folded
from math import inf
from typing import Any

import numpy as np

from lsdsl.derived.graph import Untraceable
from lsdsl.derived.tracing.elementwise import BOOL, FLOAT, INT, astype, where
from lsdsl.derived.tracing.indexing import checked, is_selecting, items_of, scattered, unless
from lsdsl.derived.tracing.reductions import axes_of, neutral, reduce
from lsdsl.derived.tracing.traced import Symbolic, Traced, graph, lifted, rule

Masks = tuple[Traced | None, ...]


def _refusal() -> Untraceable:
    return Untraceable(
        "it uses an array whose length depends on the solution for more than a sum or an extreme",
        "keep the whole array and multiply by the mask, or give bincount a minlength",
    )


class Selection(Symbolic):
    """`masks` tells, for each axis, which places are there. A `prefix` lacks only some at its end."""

    def __init__(self, values: Any, masks: Masks, is_prefix: bool = False) -> None:
        self.values, self.is_prefix, self.is_sliced = _apart(lifted(values)), is_prefix, False
        self.masks = tuple(None if mask is None else _apart(mask) for mask in masks)
        self.dtype, self.ndim = self.values.dtype, len(masks)

    @property
    def shape(self) -> tuple[Any, ...]:
        sizes = zip(self.masks, self.values.shape, strict=True)
        return tuple(size if mask is None else np.sum(mask) for mask, size in sizes)

    @property
    def size(self) -> Any:
        return folded(lambda a, b: a * b, self.shape)

    def is_there(self, axes: Sequence[int]) -> Any:
        """The mask of those axes, ready to broadcast."""
        masks = [
            mask.reshape(-1, *[1] * (self.ndim - 1 - axis))
            for axis, mask in enumerate(self.masks)
            if mask is not None and axis in axes
        ]
        return folded(np.logical_and, masks) if masks else True

    def __len__(self) -> int:
        raise _refusal()

    def __iter__(self) -> Any:
        raise _refusal()

    def __getitem__(self, index: Any) -> Any:
        found = _select(self.values, items_of(index), self.masks)
        self.is_sliced = found.is_sliced = True
        return found

    def copy(self, order: Any = "C") -> "Selection":
        return Selection(self.values, self.masks, self.is_prefix)

    def in_place(self, ufunc: Any, other: Any) -> Any:
        found = ufunc(self, other)
        if not isinstance(found, Selection):
            found = Selection(found, self.masks, self.is_prefix)
        if self.is_sliced or not np.can_cast(found.dtype, self.dtype, "same_kind"):
            raise _refusal()
        self.values = astype(found.values, self.dtype)
        return self


def _apart(array: Traced) -> Traced:
    """numpy copies what it selects, so a later write to the array must not show."""
    return array if array.is_frozen or not array.ndim else array.copy()


def _are_same(one: Traced | None, other: Traced | None) -> bool:
    if one is None or other is None:
        return one is other
    return one.shape == other.shape and graph().are_same(one.ids, other.ids)


def _whole(prefix: Selection) -> Traced:
    """It meets an array of its full length, so numpy raises if it is any shorter."""
    return unless(~prefix.masks[0][-1], prefix.values)  # type: ignore[index]


@rule("selected")
def _elementwise(function: Callable[..., Any], *given: Any) -> Any:
    selections = [value for value in given if isinstance(value, Selection)]
    others = [lifted(value) for value in given if not isinstance(value, Selection)]
    if all(each.is_prefix for each in selections) and any(other.size > 1 for other in others):
        return function(*(_whole(value) if isinstance(value, Selection) else value for value in given))
    masks: list[Traced | None] = []
    for axis in range(-max(value.ndim for value in (*selections, *others)), 0):
        found = [each.masks[axis] for each in selections if each.ndim >= -axis]
        mask = next((each for each in found if each is not None), None)
        fixed = [other.shape[axis] for other in others if other.ndim >= -axis]
        fixed += [s.values.shape[axis] for s in selections if s.ndim >= -axis and s.masks[axis] is None]
        if mask is not None and (
            max(fixed, default=1) > 1 or not all(m is None or _are_same(m, mask) for m in found)
        ):
            raise _refusal()
        masks.append(mask)
    values = function(*(value.values if isinstance(value, Selection) else value for value in given))
    return Selection(values, tuple(masks), all(each.is_prefix for each in selections))


@rule("reduce selected")
def _reduce(ufunc: Any, array: Selection, axis: Any, dtype: Any, initial: Any) -> Any:
    axes = axes_of(axis, array.ndim)
    is_there = array.is_there(axes)
    found = reduce(ufunc, array.values, axes, dtype, initial=initial, where=is_there)
    if ufunc.identity is None and initial is None and is_there is not True and not array.is_prefix:
        found = unless(~np.any(is_there), found)  # numpy raises on an empty one
    left = tuple(mask for each, mask in enumerate(array.masks) if each not in axes)
    return Selection(found, left) if any(mask is not None for mask in left) else found


@rule("select")
def _select(array: Traced, items: list[Any], masks: Masks = ()) -> Any:
    masks = masks or (None,) * array.ndim
    first = items[0]
    if len(items) == 1 and isinstance(first, Traced) and first.ndim == array.ndim > 1 and is_selecting(first):
        if first.shape != array.shape or any(mask is not None for mask in masks):
            raise _refusal()
        return Selection(array.flat, (first.flat,))
    if all(
        isinstance(item, Selection) or np.ndim(item) == 0 and not isinstance(item, slice) for item in items
    ):
        if any(isinstance(item, Selection) and item.dtype != BOOL for item in items):
            if any(mask is not None for mask in masks):
                raise _refusal()
            found = _elementwise(lambda *index: array[index], *map(_harmless, items))
            return Selection(found.values, found.masks + (None,) * (found.values.ndim - found.ndim))
    kept, left, index = list[Traced | None](), list(masks), list[Any]()
    for item in items:
        if item is Ellipsis or (item is not None and not left):
            raise _refusal()
        mask = None if item is None else left.pop(0)
        size = None if item is None else array.shape[array.ndim - len(left) - 1]
        if (
            isinstance(item, Selection)
            and item.ndim == 1
            and item.dtype == BOOL
            and _are_same(mask, item.masks[0])
        ):
            mask, item = item.values & mask, slice(None)
        elif mask is not None and not (isinstance(item, slice) and item == slice(None)):
            raise _refusal()
        elif isinstance(item, Selection) and item.ndim == 1 and item.dtype != BOOL:
            mask, item = item.masks[0], _harmless(item).values
        elif is_selecting(item):
            if item.shape != (size,):
                raise _refusal()
            mask, item = item, slice(None)
        elif item is not None and not isinstance(item, slice) and np.ndim(item):
            raise _refusal()
        if item is None or isinstance(item, slice) or np.ndim(item):
            kept.append(mask)
        index.append(item)
    if sum(map(is_selecting, items)) > 1 or (array.ndim > 2 and len(kept) < len(items)):
        raise _refusal()
    return Selection(array[tuple(index)], (*kept, *left))


def _harmless(item: Any) -> Any:
    """An index that is not there must not be out of range."""
    if not isinstance(item, Selection) or item.values.is_known:
        return item
    return Selection(where(item.is_there(range(item.ndim)), item.values, 0), item.masks)


@rule("set selected")
def _set(array: Traced, items: list[Any], value: Any) -> None:
    mask = items[0]
    if len(items) > 1 or not isinstance(mask, Traced) or mask.shape != array.shape[: mask.ndim]:
        raise _refusal()
    if isinstance(value, Selection):
        if not _are_same(value.masks[0], mask.flat) or value.values.size != array.size:
            raise _refusal()
        value = value.values.reshape(array.shape)
    elif lifted(value).ndim > array.ndim - mask.ndim:
        raise _refusal()
    array[...] = where(
        mask.reshape(*mask.shape, *[1] * (array.ndim - mask.ndim)), astype(value, array.dtype), array
    )


@rule(np.flatnonzero)
def _flatnonzero(array: Any) -> Selection:
    mask = astype(lifted(array), BOOL).flat
    return Selection(np.arange(mask.size, dtype=np.int64), (mask,))


@rule(np.nonzero)
def _nonzero(array: Any) -> tuple[Selection, ...]:
    mask = astype(lifted(array), BOOL).flat
    return tuple(Selection(places.ravel(), (mask,)) for places in np.indices(array.shape))


@rule("crossed")
def _crossed(*sequences: Any) -> tuple[Selection, ...]:
    if not all(map(is_selecting, sequences)):
        raise _refusal()
    lists = [each if isinstance(each, Selection) else _flatnonzero(each) for each in sequences]
    axes = range(len(lists))
    return tuple(
        each[tuple(slice(None) if k == own else None for k in axes)] for own, each in enumerate(lists)
    )


@rule(np.bincount)
def _bincount(array: Any, weights: Any = None, minlength: int = 0) -> Any:
    dtype, amounts = (INT, 1) if weights is None else (FLOAT, weights)
    if isinstance(array, Selection):
        amounts = _elementwise(lambda places, amount: amount + 0 * places, array, amounts)
        amounts, array = (
            where(amounts.masks[0], amounts.values, neutral(np.add, dtype)),
            _harmless(array).values,
        )
    array = lifted(array).astype(INT) if lifted(array).dtype == BOOL else lifted(array)
    if array.is_float or array.ndim != 1:
        raise TypeError("bincount takes a vector of integers")
    high = graph().range_of(array.ids)[1]
    if high == inf and not minlength:
        raise Untraceable("the length of bincount's result is not known", "give it a minlength")
    size = minlength if high == inf else max(int(high) + 1, minlength)
    found = scattered(Traced(checked(array.ids, size, "within"), INT), amounts, size, dtype)
    if size == minlength:
        return found
    is_used = scattered(Traced(checked(array.ids, size, "within"), INT), 1, size, INT) > 0
    is_there: Any = np.logical_or.accumulate(is_used[::-1])[::-1] | (
        np.arange(size, dtype=np.int64) < minlength
    )
    return Selection(found, (is_there,), is_prefix=True)


@rule(np.unique)
def _unique(array: Any, *, return_counts: bool = False) -> Any:
    array = lifted(array)
    low, high = graph().range_of(array.ids)
    if array.is_float or high - low == inf:
        raise Untraceable(
            "unique has no rule for numbers of unknown range", "use np.bincount with a minlength"
        )
    counts = _bincount(array.flat.astype(INT) - int(low), minlength=int(high - low) + 1)
    values = Selection(np.arange(low, high + 1, dtype=np.int64).astype(array.dtype), (counts > 0,))
    return (values, Selection(counts, values.masks)) if return_counts else values
