"""The rules for arrays: making them, indexing, and views. `library.py` has all that takes a loop."""

import operator
from functools import partial, reduce
from typing import Any

import numpy as np

from lsdsl.base import primitives
from lsdsl.compiler import library
from lsdsl.compiler.errors import Refusal
from lsdsl.compiler.ir import CHECKED, EXACT, TRUSTED, USERS
from lsdsl.compiler.machine import numbers
from lsdsl.compiler.machine.builder import RULES, Unsupported, rule
from lsdsl.compiler.machine.conversions import Converter
from lsdsl.compiler.machine.types import (
    BOOL,
    FLOAT,
    INT,
    MIXED,
    NONE,
    NUMBERS,
    SLICE,
    UNSIGNED,
    Array,
    Constant,
    Sequence,
    Tuple,
    Value,
    boolean,
    constant,
    has_elements,
    integer,
    zero,
)

_NOTHING = constant(None)


def as_array(b: Converter, value: Value) -> Value:
    if not isinstance((value := b.present(value)).type, Array):
        raise Unsupported(f"it takes {value.type.public()} for an array")
    return value


def computable(b: Converter, value: Value) -> Value:
    """An array whose elements this code may compute with."""
    if b.mode >= USERS and not numbers.is_computed_alike(as_array(b, value).type.dtype, b.mode):
        raise Refusal(f"compiled code does not compute as numpy does with {b.present(value).type.dtype}")
    return as_array(b, value)


def shape_of(array: Value) -> tuple[str, ...]:
    return array.words[1 : 1 + array.type.ndim]


def _product(b: Converter, lengths: Any) -> str:
    return reduce(partial(b.op, "mul nsw"), lengths) if lengths else "1"


def stored_as(dtype: np.dtype[Any]) -> str:
    return {4: "float", 8: "double"}[dtype.itemsize] if dtype.kind == "f" else f"i{8 * dtype.itemsize}"


def region_of(kind: Array) -> str:
    return "" if kind.is_raw else stored_as(kind.dtype)


def _load(b: Converter, kind: Array, address: str) -> Value:
    stored = stored_as(kind.dtype)
    word = b.emit(f"load {stored}, ptr {address}{b.module.tag(region_of(kind))}")
    if kind.item == BOOL:
        return boolean(b.op("icmp ne", word, 0, stored))
    if kind.dtype.itemsize < 8:
        word = b.emit(
            f"{dict(f='fpext', i='sext', u='zext')[kind.dtype.kind]} {stored} {word} to {kind.item.words[0]}"
        )
    return Value(kind.item, (word,))


def _store(b: Converter, kind: Array, address: str, value: Value) -> None:
    if b.mode == EXACT and kind.item == INT:
        value = numbers.cast(np.int64, b, value)
    stored, word = stored_as(kind.dtype), b.as_number(b.present(value), kind.item).word
    if kind.dtype.itemsize < 8:
        cast = {"f": "fptrunc", "b": "zext"}.get(kind.dtype.kind, "trunc")
        word = b.emit(f"{cast} {kind.item.words[0]} {word} to {stored}")
    b.add(f"store {stored} {word}, ptr {address}{b.module.tag(region_of(kind))}")


def position(b: Converter, index: Value, length: str, what: str = "index is out of bounds") -> str:
    """Counted from the front. Where indices are checked, one comparison settles the usual case."""
    index = b.whole(index)
    word, may_be_negative = index.word, index.type != UNSIGNED and (index.known is None or index.known < 0)
    if b.mode < CHECKED:
        return (
            b.select(b.op("icmp slt", word, 0), b.op("add", word, length), word) if may_be_negative else word
        )
    if not may_be_negative:
        b.fail_if(b.op("icmp uge", word, length), IndexError, what)
        return word
    is_outside, before = b.op("icmp uge", word, length), b.label
    with b.when(is_outside, is_rare=True):
        b.fail_if(b.op("icmp uge", wrapped := b.op("add", word, length), length), IndexError, what)
        inside = b.label
    return b.emit(f"phi i64 [{word}, %{before}], [{wrapped}, %{inside}]")


def is_slice(value: Value) -> bool:
    return isinstance(value.type, Tuple) and value.type.kind == SLICE


def stretch(b: Converter, given: Value, length: str) -> tuple[str, str, str]:
    """The first place of a slice, how many it takes, and its step."""
    start, stop, step = (
        part if part.type == NONE else b.as_number(b.whole(part), INT) for part in b.parts(given)
    )
    if start.type == stop.type == step.type == NONE:
        return "0", length, "1"
    first, count = b.parts(b.call(library.stretch, start, stop, step, integer(length)))
    return first.word, count.word, "1" if step.type == NONE else step.word


def _indexed(b: Converter, array: Value, index: Value) -> Value:
    """The view that whole numbers and slices give, which has no axes if it is one element."""
    kind, indices = (
        array.type,
        b.parts(index) if isinstance(index.type, Tuple) and not is_slice(index) else [index],
    )
    if len(indices) > kind.ndim or any(part.type == BOOL for part in indices):
        raise Unsupported("it indexes an array in a way that compiled code lacks")
    address, axes, is_contiguous = array.word, list[tuple[str, str]](), kind.is_contiguous
    for axis, (length, stride) in enumerate(zip(shape_of(array), b.strides(array), strict=True)):
        if axis >= len(indices):
            axes.append((length, stride))
            continue
        is_contiguous = is_contiguous and not axes
        if is_slice(indices[axis]):
            first, count, step = stretch(b, indices[axis], length)
            is_contiguous = is_contiguous and step == "1"
            axes.append((count, b.op("mul", stride, step)))
        else:
            first = indices[axis].word if kind.is_raw else position(b, indices[axis], length)
        address = b.emit(f"getelementptr i8, ptr {address}, i64 {b.op('mul nsw', first, stride)}")
    words = [length for length, _ in axes] + [stride for _, stride in axes if not is_contiguous]
    return Value(kind.but(ndim=len(axes), is_contiguous=is_contiguous), (address, *words))


def get_item(b: Converter, array: Value, index: Value) -> Value:
    if isinstance(index.type, Array):
        return b.call(library.gathered, array, index)
    if (
        isinstance(index.type, Tuple)
        and len(index.type.items) == 2
        and isinstance(index.type.items[1], Array)
    ):
        rows, columns = b.parts(index)
        if is_slice(rows):
            return b.call(library.gathered_along, _indexed(b, array, rows), columns, integer(1))
    view = _indexed(b, array, index)
    return view if view.type.ndim else _load(b, computable(b, view).type, view.word)


def set_item(b: Converter, array: Value, index: Value, value: Value) -> None:
    view, value = _indexed(b, _writable(array), index), b.present(value)
    if not view.type.ndim:
        _store(b, view.type, view.word, value)
    else:
        b.call(library.copy_into if isinstance(value.type, Array) else library.fill, view, value)


def _writable(array: Value) -> Value:
    if not array.type.is_writable:
        raise Refusal("it writes to an array that is not its own")
    return array


def _dtype(b: Converter, given: Value, default: Any) -> np.dtype[Any]:
    if given.type != NONE and not isinstance(given.type, Constant):
        raise Unsupported("a dtype must be known")
    try:
        dtype = np.dtype(default if given.type == NONE else given.type.value)
    except TypeError as error:
        raise Refusal(str(error)) from None
    if not has_elements(dtype) or (b.mode == EXACT and not numbers.is_computed_alike(dtype, EXACT)):
        raise Refusal(f"compiled code does not compute as numpy does with {dtype}")
    return dtype


@rule(primitives.dtype_of)
def _dtype_of(b: Converter, value: Value) -> Value:
    if value.type not in NUMBERS or value.type == MIXED:
        raise Unsupported(f"no array holds {value.type.public()}")
    return constant(
        np.dtype({BOOL: np.bool_, INT: np.int64, UNSIGNED: np.uint64, FLOAT: np.float64}[value.type])
    )


def _lengths(b: Converter, shape: Value) -> list[str]:
    return [b.whole(part).word for part in (b.parts(shape) if isinstance(shape.type, Tuple) else [shape])]


@rule(np.empty)
def _empty(b: Converter, shape: Value, dtype: Value = _NOTHING) -> Value:
    kind, size = Array(_dtype(b, dtype, np.float64), len(lengths := _lengths(b, shape))), "1"
    for length in [*lengths, str(kind.dtype.itemsize)]:
        if not length.isdigit():
            b.fail_if(b.op("icmp slt", length, 0), ValueError, "negative dimensions are not allowed")
        size = b.external("llvm.umul.fix.sat.i64", "i64", ("i64", size), ("i64", length), ("i32", "0"))
    if not lengths:
        raise Unsupported("an array has no axes")
    return Value(kind, (b.allocate(size, False), *lengths))


@rule(np.full)
def _full(b: Converter, shape: Value, fill_value: Value, dtype: Value = _NOTHING) -> Value:
    value = numbers.number(b, fill_value)
    if value.type == MIXED and dtype.type == NONE:
        b.fail_if(value.words[1])
        value = b.as_number(value, FLOAT)
    b.call(
        library.fill, made := _empty(b, shape, _dtype_of(b, value) if dtype.type == NONE else dtype), value
    )
    return made


def _filled(value: int, b: Converter, shape: Value, dtype: Value = _NOTHING) -> Value:
    return _full(b, shape, integer(value), constant(_dtype(b, dtype, np.float64)))


def _like(make: Any, b: Converter, array: Value, dtype: Value = _NOTHING) -> Value:
    return make(b, _shape(b, as_array(b, array)), constant(_dtype(b, dtype, b.present(array).type.dtype)))


def _shape(b: Converter, array: Value) -> Value:
    return b.tuple_of(map(integer, shape_of(array)))


@rule(np.arange)
def _arange(b: Converter, start: Value, stop: Value | None = None, *, dtype: Value = _NOTHING) -> Value:
    first, end = (integer(0), start) if stop is None else (start, stop)
    return b.call(library.counting, b.whole(first), b.whole(end), constant(_dtype(b, dtype, np.int64)))


@rule((Array, "astype"))
def _astype(b: Converter, array: Value, dtype: Value) -> Value:
    b.call(library.copy_into, made := _like(_empty, b, array, dtype), array)
    return made


@rule((Array, "copy"), np.copy)
def _copy(b: Converter, array: Value) -> Value:
    array = as_array(b, array)
    with b.in_mode(TRUSTED):
        return _astype(b, array, _NOTHING)


@rule(np.array)
def _array(b: Converter, items: Value, dtype: Value = _NOTHING) -> Value:
    if isinstance(items.type, Tuple):
        items = b.converted(items, b.as_sequence(items.type))
    if not isinstance(items.type, Sequence):
        return _astype(b, as_array(b, items), dtype)
    if items.type.item not in NUMBERS:
        raise Unsupported("it makes an array of what is no number")
    item = FLOAT if items.type.item == MIXED else items.type.item
    return b.call(library.array_of, items, constant(_dtype(b, dtype, _dtype_of(b, zero(item)).type.value)))


@rule(np.asarray)
def _asarray(b: Converter, items: Value) -> Value:
    return items if isinstance(items.type, Array) else _array(b, items)


@rule((Array, "fill"))
def _fill(b: Converter, array: Value, value: Value) -> Value:
    return b.call(library.fill, _writable(array), numbers.number(b, value))


@rule((Array, "ravel"))
def _flat(b: Converter, array: Value) -> Value:
    if array.type.ndim == 1:
        return array
    if not array.type.is_contiguous:
        raise Unsupported("it flattens an array that is not contiguous")
    return Value(array.type.but(ndim=1), (array.word, _product(b, shape_of(array))))


@rule((Array, "reshape"))
def _reshape(b: Converter, array: Value, shape: Value, *more: Value) -> Value:
    lengths, size = _lengths(b, b.tuple_of([shape, *more]) if more else shape), _product(b, shape_of(array))
    if not array.type.is_contiguous or not lengths:
        raise Unsupported("it reshapes an array that is not contiguous")
    if "-1" in lengths:
        known = _product(b, [length for length in lengths if length != "-1"])
        lengths[lengths.index("-1")] = numbers.arithmetic("//", b, integer(size), integer(known)).word
    for length in lengths:
        b.fail_if(b.op("icmp ugt", length, b.op("or", size, 2**20)), ValueError, "cannot reshape the array")
    b.fail_if(b.op("icmp ne", _product(b, lengths), size), ValueError, "cannot reshape the array")
    return Value(array.type.but(ndim=len(lengths)), (array.word, *lengths))


def _transposed(b: Converter, array: Value) -> Value:
    if array.type.ndim == 1:
        return array
    return Value(
        array.type.but(is_contiguous=False), (array.word, *shape_of(array)[::-1], *b.strides(array)[::-1])
    )


def _reduced(function: Any, b: Converter, array: Value) -> Value:
    return b.call(function, _flat(b, computable(b, array)))


@rule(np.cumsum, (Array, "cumsum"))
def _cumsum(b: Converter, array: Value) -> Value:
    return b.call(library.accumulated, constant(operator.add), computable(b, array))


RULES |= {np.zeros: partial(_filled, 0), np.ones: partial(_filled, 1)}
RULES |= {
    getattr(np, f"{name}_like"): partial(_like, RULES[getattr(np, name)])
    for name in ("empty", "zeros", "ones")
}
for _name, _function in library.REDUCTIONS.items():
    RULES[Array, _name] = RULES[getattr(np, _name)] = partial(_reduced, _function)
ATTRIBUTES = {
    "shape": _shape,
    "flat": _flat,
    "T": _transposed,
    "size": lambda b, array: integer(_product(b, shape_of(array))),
    "ndim": lambda b, array: integer(array.type.ndim),
    "itemsize": lambda b, array: integer(array.type.dtype.itemsize),
    "dtype": lambda b, array: constant(array.type.dtype),
}


@rule(primitives.example_of)
def _example_of(b: Converter, value: Value) -> Value:
    return zero(value.type.item) if isinstance(value.type, Array) else value


@rule(primitives.is_contiguous)
def _is_contiguous(b: Converter, value: Value) -> Value:
    return boolean(isinstance(value.type, Array) and value.type.is_contiguous)


@rule(primitives.read_only)
def _read_only(b: Converter, value: Value) -> Value:
    return Value(as_array(b, value).type.but(is_writable=False), value.words)


@rule(primitives.address_of)
def _address_of(b: Converter, array: Value) -> Value:
    return integer(b.emit(f"ptrtoint ptr {array.word} to i64"))


@rule(primitives.words_at)
def _words_at(b: Converter, address: Value) -> Value:
    return Value(Array(None, 1), (b.emit(f"inttoptr i64 {address.word} to ptr"), str(2**60)))
