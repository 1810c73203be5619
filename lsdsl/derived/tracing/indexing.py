"""Indexing of the solution and by it: reading, writing, and adding at places."""

from math import prod
from typing import Any, NamedTuple

import numpy as np

from lsdsl.derived.graph import Ids, Inexact, Untraceable
from lsdsl.derived.primitives import code_of
from lsdsl.derived.tracing.elementwise import BOOL, FLOAT, INT, as_type, astype, where
from lsdsl.derived.tracing.traced import (
    CURRENT,
    RULES,
    Symbolic,
    Traced,
    graph,
    is_symbolic,
    known,
    lifted,
    result,
    rule,
)

_MOST_SHARED_PLACES = 16
_FIXED_SLICES = "keep the ends of slices fixed, and multiply by a mask such as np.arange(n) < end"


class _Index(NamedTuple):
    """`fixed` has zeros for what depends on the solution, which `moving` gives by axis."""

    fixed: tuple[Any, ...]
    moving: dict[int, Ids]
    # How many axes of the result follow those of the index arrays, given how many it has.
    before: int
    breadth: int

    def offsets(self, strides: Any, ndim: int) -> Ids:
        total: Any = None
        for axis, ids in self.moving.items():
            if strides[axis] != 1:
                ids = graph().apply("multiply", False, ids, graph().constant(int(strides[axis])))
            total = ids if total is None else graph().apply("add", False, total, ids)
        after = ndim - self.before - self.breadth
        return np.reshape(total, np.shape(total) + (1,) * after) if np.ndim(total) else total


def is_selecting(item: Any) -> bool:
    """Whether the number of places that it names depends on the solution."""
    if isinstance(item, Traced):
        return item.dtype.kind == "b" and not item.is_known
    return isinstance(item, Symbolic)


def items_of(index: Any) -> list[Any]:
    found: list[Any] = []
    for item in index if isinstance(index, tuple) else (index,):
        if isinstance(item, slice):
            ends = item.start, item.stop, item.step
            found.append(slice(*known(ends, "the ends of a slice depend on the solution", _FIXED_SLICES)))
        elif is_symbolic(item):
            found.append(item if isinstance(item, Symbolic) else lifted(item))
        elif isinstance(item := known(item), list | np.ndarray) and np.asarray(item).dtype == bool:
            found.extend(np.nonzero(item))
        else:
            found.append(item)
    return found


def checked(ids: Ids, size: int, how: str = "index") -> Ids:
    low, high = graph().range_of(ids)
    return ids if 0 <= low and high < size else graph().apply(how, False, ids, graph().constant(size))


def unless(is_beyond_the_rule: Any, value: Any) -> Any:
    """`value`, in a model that leaves the solutions with that condition to the function itself."""
    if not is_symbolic(is_beyond_the_rule):
        if is_beyond_the_rule:
            raise Inexact("it has no rule for these constants")
        return value
    return value + Traced(checked(as_type(is_beyond_the_rule, INT), 1, "within"), INT).astype(value.dtype)


def _parsed(shape: tuple[int, ...], items: list[Any]) -> _Index:
    fixed, moving, axis, kept, places, befores = list(items), {}, 0, 0, [], []
    skipped = len(shape) - sum(item is not None and item is not Ellipsis for item in items)
    if skipped < 0:
        raise IndexError("too many indices for array")
    for place, item in enumerate(items):
        if item is None or item is Ellipsis or isinstance(item, slice):
            kept += skipped if item is Ellipsis else 1
            axis += skipped if item is Ellipsis else item is not None
            continue
        if isinstance(item, Traced):
            if item.is_float:
                raise IndexError("arrays used as indices must be of integer (or boolean) type")
            moving[axis] = checked(item.ids, shape[axis])
            fixed[place] = np.broadcast_to(0, item.shape) if item.ndim else 0
        places.append(place)
        befores.append(kept)
        axis += 1
    arrays = np.broadcast_shapes(*(np.shape(fixed[place]) for place in places))
    graph().require_room(prod(arrays) * (prod(shape) // max(_reach(shape, items, skipped), 1)))
    are_adjacent = places[-1] - places[0] == len(places) - 1
    return _Index(tuple(fixed), moving, befores[0] if are_adjacent else 0, len(arrays))


def _reach(shape: tuple[int, ...], items: list[Any], skipped: int) -> int:
    """The product of the lengths of the axes that are not sliced."""
    sizes, found = iter(shape), 1
    for item in items:
        for _ in range(skipped if item is Ellipsis else item is not None):
            size = next(sizes)
            found *= 1 if item is Ellipsis or isinstance(item, slice) else size
    return found


def _strides(array: Any) -> list[int]:
    return [stride // array.itemsize for stride in array.strides]


def frozen(values: Any) -> Traced:
    """A constant array in which the solution may look things up, at no cost in nodes."""
    table = lifted(np.asarray(values))
    table.ids.base.flags.writeable = table.ids.flags.writeable = False
    CURRENT.get().frozen[id(table.ids.base)] = table.ids.base
    if values.size:
        first = ~int(table.ids.flat[0])
        extremes = (0, 0) if table.is_float else (int(values.min()), int(values.max()))
        graph().tables[first] = first + values.size, extremes
    return table


def _places(places: Any) -> Ids:
    """As constants that are shared along each axis on which they do not differ."""
    few = places = np.asarray(places)
    for axis in range(places.ndim if places.size else 0):
        few = few if np.diff(few, axis=axis).any() else few.take([0], axis)
    if few.size > _MOST_SHARED_PLACES:
        return np.broadcast_to(graph().constants(few, False), places.shape)
    ids = np.array([graph().constant(place) for place in few.ravel().tolist()], np.int32)
    return np.broadcast_to(ids.reshape(few.shape), places.shape) if places.ndim else ids[0]


def _looked_up_further(array: Traced, index: _Index) -> Ids | None:
    """`table[x][:, x]` is one lookup, if the places along the second index are evenly spaced."""
    if not graph().are_all("lookup", array.ids):
        return None
    offsets, bases = np.moveaxis(graph().operands.items[array.ids, :2], -1, 0)
    places, strides = graph().values(bases, False), {}
    for axis in index.moving:
        steps = np.diff(places, axis=axis)
        strides[axis] = steps.flat[0] if steps.size else 0
        if np.diff(offsets, axis=axis).any() or (steps != strides[axis]).any():
            return None
    first = offsets[index.fixed]
    moved = graph().apply("add", False, first, index.offsets(strides, np.ndim(first)))
    return graph().apply("lookup", array.is_float, moved, _places(places[index.fixed]))


def _read(array: Traced, index: _Index) -> Ids:
    if array.is_known:
        table = array if array.is_frozen else frozen(known(array))
        places = ~table.ids[index.fixed]
        offsets = index.offsets(_strides(table.ids), np.ndim(places))
        return graph().apply("lookup", array.is_float, offsets, _places(places))
    if (further := _looked_up_further(array, index)) is not None:
        return further
    choices = graph().as_nodes(array.ids, array.is_float).ravel()
    hub = graph().gather("choices", array.is_float, choices, [array.size])[0]
    numbers = graph().operands.items[hub, 0] + np.arange(array.size, dtype=np.int64).reshape(array.shape)
    places = numbers[index.fixed]
    offsets = index.offsets(_strides(numbers), np.ndim(places))
    return graph().apply("pick", array.is_float, offsets, _places(places), hub)


@rule("get")
def get(array: Traced, index: Any) -> Any:
    items = items_of(index)
    if any(map(is_selecting, items)):
        return RULES["select"](array, items)
    if not any(isinstance(item, Traced) for item in items):
        return array.moved(array.ids[tuple(items)])
    found = array.moved(_read(array, _parsed(array.shape, items)))
    if isinstance(found, Traced) and found.ndim and all(getattr(item, "ndim", 0) == 0 for item in items):
        return array.possible_view(found)
    return found


def _flat_places(array: Traced, items: list[Any]) -> Traced:
    numbers, index = np.arange(array.size, dtype=np.int64).reshape(array.shape), _parsed(array.shape, items)
    places = numbers[index.fixed]
    offsets = index.offsets(_strides(numbers), np.ndim(places))
    if np.any(places):
        return Traced(graph().apply("add", False, offsets, _places(places)), INT)
    return Traced(np.broadcast_to(offsets, np.shape(places)), INT)


def _alike(ids: Ids, is_float: bool) -> Ids:
    return ids if np.all(ids < 0) else graph().as_nodes(ids, is_float)


def scattered(places: Traced, values: Any, size: int, dtype: Any) -> Traced:
    """The sum of the values at each of `size` places, which are known to be in range."""
    is_float = dtype.kind == "f"
    if is_float and not lifted(values).is_float:  # integers are added faster, and to the same sum
        return astype(scattered(places, values, size, INT), dtype)
    amounts = np.broadcast_to(as_type(values, dtype), places.shape).ravel()
    if not len(amounts):
        return lifted(np.zeros(size, dtype))
    pairs = graph().apply("placed", is_float, _alike(amounts, is_float), _alike(np.ravel(places.ids), False))
    if len(pairs) == 1:  # a Python loop's many single additions then become one sum for each place
        return where(
            places.reshape(1) == np.arange(size, dtype=np.int64), result(amounts, dtype), dtype.type(0)
        )
    return Traced(graph().gather("scatter", is_float, pairs, [len(pairs)], size)[0], dtype)


def _require_writable(array: Any) -> None:
    if not isinstance(array, Traced) or not np.ndim(array.ids) or not array.ids.flags.writeable:
        raise Untraceable("it writes to an array that it did not make", "make the array within the function")
    CURRENT.get().views.require_alone(array.ids)


@rule("at")
def _at(ufunc: Any, array: Any, index: Any, values: Any) -> None:
    _require_writable(array)
    if ufunc not in (np.add, np.subtract) or array.dtype == BOOL:
        raise Untraceable(f"{ufunc.__name__}.at has no rule", "compare with np.arange(k)[:, None] and reduce")
    items, wide = items_of(index), FLOAT if array.is_float else INT
    if any(map(is_selecting, items)) or (lifted(values).is_float and not array.is_float):
        raise Untraceable(
            "add.at gets a selection, or floats for integers", "multiply the values by the mask"
        )
    if any(isinstance(item, Traced) for item in items):
        added = scattered(_flat_places(array, items), values, array.size, wide)
    else:
        places = np.arange(array.size, dtype=np.int64).reshape(array.shape)[tuple(items)]
        order = np.argsort(places, axis=None, kind="stable")
        terms = np.broadcast_to(as_type(values, wide), np.shape(places)).ravel()[order]
        added = Traced(graph().sums(terms, np.ravel(places)[order], array.size, array.is_float), wide)
    array[...] = ufunc(array, added.reshape(array.shape))


def _increase(array: Traced, places: Traced, value: Any) -> Any:
    """What `array[place] += amount` adds, or None if that is not how `value` came about."""
    operands, add = graph().operands.items, code_of("add", array.is_float)
    if not isinstance(value, Traced) or value.ndim or places.ndim or graph().codes.items[value.ids] != add:
        return None
    before, amount = operands[value.ids, :2]
    if graph().are_all("pick", before):
        start, count, _ = operands[operands[before, 2]]
        is_same = np.array_equal(graph().lists.items[start : start + count], array.ids.ravel())
        place = graph().values(operands[before, 1], False) - start
        offset = (
            graph().apply("add", False, operands[before, 0], _places(place)) if place else operands[before, 0]
        )
        if is_same and graph().are_same(np.ravel(offset), np.ravel(places.ids)):
            return result(amount, array.dtype)
    return None


def is_the_order(ids: Ids) -> bool:
    """Whether these are the positions of a permutation, each once."""
    ordered = np.sort(ids, axis=None)
    if not (segment := graph().segment_of(ordered)):
        return False
    return segment.is_order and np.array_equal(
        ordered - segment.first, np.arange(segment.width, dtype=np.int64)
    )


@rule("set")
def _set(array: Traced, index: Any, value: Any) -> None:
    _require_writable(array)
    items = items_of(index)
    if any(map(is_selecting, items)):
        RULES["set selected"](array, items, value)
        return
    if not any(isinstance(item, Traced) for item in items):
        array.ids[tuple(items)] = as_type(value, array.dtype)
        return
    places, wide = _flat_places(array, items), FLOAT if array.is_float else INT
    if (amount := _increase(array, places, value)) is not None:
        array[...] = array + scattered(places, amount, array.size, wide).reshape(array.shape)
        return
    value = astype(value, array.dtype)
    if is_the_order(places.ids) and array.size == places.size:
        array[...] = scattered(places, value, array.size, wide).reshape(array.shape)
        return
    hits = scattered(places, 1, array.size, INT).reshape(array.shape)
    if np.size(value) > 1:
        if not (orders := [item for item in items if isinstance(item, Traced) and is_the_order(item.ids)]):
            raise Untraceable("it writes several values to places that may coincide", "use np.add.at")
        if places.size != orders[0].size:
            raise Untraceable("it writes whole rows to places that depend on the solution", "use np.add.at")
        value = scattered(places, value, array.size, wide).reshape(array.shape)
    array[...] = where(hits, value, array)


@rule(np.take)
def _take(array: Any, indices: Any, axis: int | None = None) -> Any:
    array, indices = lifted(array), indices if isinstance(indices, Symbolic) else lifted(indices)
    indices = indices.astype(INT) if indices.dtype == BOOL else indices
    found = array.flat[indices] if axis is None else array[(slice(None),) * (axis % array.ndim) + (indices,)]
    return found.copy("K") if isinstance(found, Traced) and not indices.ndim else found


@rule(np.take_along_axis)
def _take_along_axis(array: Any, indices: Any, axis: int | None = -1) -> Any:
    array = lifted(array)
    if axis is None:
        return array.flat[indices]
    index = list(np.ix_(*map(np.arange, array.shape)))
    index[axis] = indices
    return array[tuple(index)]


@rule(np.ix_)
def _ix(*sequences: Any) -> tuple[Any, ...]:
    if any(map(is_selecting, sequences)):
        return RULES["crossed"](*sequences)
    last = len(sequences) - 1
    return tuple(
        lifted(*items_of(items)).reshape(*[1] * k, -1, *[1] * (last - k)) for k, items in enumerate(sequences)
    )
