"""The functions of `base/lanes.py` as LLVM's vectors, which it fits to whatever the processor has."""

from collections.abc import Iterable
from functools import partial

from lsdsl.base import lanes
from lsdsl.base.lanes import LANES
from lsdsl.compiler.machine import arrays
from lsdsl.compiler.machine.builder import RULES, rule
from lsdsl.compiler.machine.conversions import Converter
from lsdsl.compiler.machine.types import Lanes, Value, constant, integer, real


def _address(b: Converter, array: Value, index: list[Value]) -> str:
    address = array.word
    for place, stride in zip(index, b.strides(array), strict=True):
        address = b.emit(f"getelementptr i8, ptr {address}, i64 {b.op('mul nsw', place.word, stride)}")
    return address


def _picked(b: Converter, vector: Value, places: Iterable[int]) -> Value:
    (kind,), chosen = vector.type.words, [f"i32 {place}" for place in places]
    word = b.emit(
        f"shufflevector {kind} {vector.word}, {kind} poison, <{len(chosen)} x i32> <{', '.join(chosen)}>"
    )
    return Value(Lanes(vector.type.element, len(chosen)), (word,))


def _loaded(b: Converter, array: Value, index: list[Value], count: int, width: int) -> Value:
    """So many elements, again and again up to `width` lanes, and of at least 32 bits."""
    kind, tag = Lanes(arrays.stored_as(array.type.dtype), count), b.module.tag(arrays.region_of(array.type))
    found = Value(kind, (b.emit(f"load {kind.words[0]}, ptr {_address(b, array, index)}, align 1{tag}"),))
    found = _picked(b, found, (lane % count for lane in range(width)))
    if kind.element != "i16":
        return found
    return Value(
        wide := Lanes("i32", width), (b.emit(f"sext {found.type.words[0]} {found.word} to {wide.words[0]}"),)
    )


def combined(name: str, b: Converter, one: Value, other: Value) -> Value:
    (kind,), is_whole = one.type.words, one.type.element.startswith("i")
    if name != "min":
        return Value(one.type, (b.op(name if is_whole else "f" + name, one.word, other.word, kind),))
    is_less = b.op("icmp slt" if is_whole else "fcmp olt", one.word, other.word, kind)
    truths = kind.replace(one.type.element, "i1")
    return Value(one.type, (b.emit(f"select {truths} {is_less}, {kind} {one.word}, {kind} {other.word}"),))


@rule(lanes.weighted_pairs)
def _weighted_pairs(b: Converter, array: Value, index: Value, weights: Value, at: Value) -> Value:
    """On 16 bits, LLVM knows this pattern as one instruction."""
    entries = _loaded(b, array, b.parts(index), 2 * LANES, 2 * LANES)
    products = combined("mul", b, entries, _loaded(b, weights, [at], 2, 2 * LANES))
    return combined("add", b, *(_picked(b, products, range(k, 2 * LANES, 2)) for k in (0, 1)))


@rule(lanes.put)
def _put(b: Converter, array: Value, index: Value, values: Value) -> Value:
    (kind,), word = Lanes(arrays.stored_as(array.type.dtype), LANES).words, values.word
    if kind != values.type.words[0]:
        word = b.emit(f"trunc {values.type.words[0]} {word} to {kind}")
    address = _address(b, array, b.parts(index))
    b.add(f"store {kind} {word}, ptr {address}, align 1{b.module.tag(arrays.region_of(array.type))}")
    return constant(None)


def _by_halves(name: str, b: Converter, values: Value) -> Value:
    count, element = LANES, values.type.element
    while count := count // 2:
        values = combined(name, b, *(_picked(b, values, range(k, k + count)) for k in (0, count)))
    word = b.emit(f"extractelement {values.type.words[0]} {values.word}, i32 0")
    if element.startswith("i"):
        return integer(word if element == "i64" else b.emit(f"sext {element} {word} to i64"))
    return real(word if element == "double" else b.emit(f"fpext float {word} to double"))


RULES[lanes.lanes] = lambda b, array, index: _loaded(b, array, b.parts(index), LANES, LANES)
RULES[lanes.spread] = lambda b, array, index: _loaded(b, array, b.parts(index), 1, LANES)
RULES[lanes.lesser] = partial(combined, "min")
RULES[lanes.least_of], RULES[lanes.sum_of] = partial(_by_halves, "min"), partial(_by_halves, "add")
