"""The rules for tuples, lists and records."""

from functools import partial
from typing import Any

from lsdsl.base import primitives
from lsdsl.compiler import heap, library
from lsdsl.compiler.containers import field_of, record_type
from lsdsl.compiler.errors import Refusal
from lsdsl.compiler.ir import EXACT, USERS
from lsdsl.compiler.machine import arrays
from lsdsl.compiler.machine.builder import RULES, Unreached, Unsupported, rule
from lsdsl.compiler.machine.conversions import ITEMS, ROOM, Converter, form_of
from lsdsl.compiler.machine.types import (
    FIXED,
    LIST,
    LOOSE,
    NONE,
    SLICE,
    TUPLE,
    Array,
    Constant,
    Kind,
    Record,
    Sequence,
    Tuple,
    Value,
    boolean,
    constant,
    has_addresses,
    integer,
)


@rule("tuple")
def _tuple(b: Converter, parts: list[Value], keys: tuple[str, ...] | None) -> Value:
    return b.tuple_of(parts, Kind.of(record_type(tuple(map(field_of, keys)))) if keys else None)


@rule("slice")
def _slice(b: Converter, parts: list[Value], detail: None) -> Value:
    return b.tuple_of(parts, SLICE)


@rule("list")
def _list(b: Converter, parts: list[Value], detail: None) -> Value:
    kind = Sequence(
        b.item_types.get(b.operation), LIST if b.mode >= USERS else LOOSE, frozenset({b.operation})
    )
    kinds = [*filter(None, [kind.item]), *(part.type for part in parts)]
    return b.sequence_of(parts, Sequence(b.joined(kinds) if kinds else None, kind.form, kind.sites))


def unpack(b: Converter, value: Value, count: int) -> list[Value]:
    if isinstance(value.type, Tuple):
        if len(value.type.items) != count:
            raise Refusal("it unpacks too many or too few values")
        return b.parts(value)
    b.fail_if(
        b.op("icmp ne", length(b, value).word, count), ValueError, "too many or too few values to unpack"
    )
    get = arrays.get_item if isinstance(value.type, Array) else get_item
    return [get(b, value, integer(index)) for index in range(count)]


@rule(len)
def length(b: Converter, value: Value) -> Value:
    if isinstance(kind := (value := b.present(value)).type, Tuple):
        return integer(len(kind.items))
    if not isinstance(kind, Array | Sequence):
        raise Unsupported(f"it asks for the length of {kind.public()}")
    return integer(value.words[1] if isinstance(kind, Array) else b.length(value))


def as_sequence(b: Converter, value: Value) -> Value:
    if not isinstance((value := b.present(value)).type, Tuple | Sequence):
        raise Unsupported(f"it takes {value.type.public()} for a sequence")
    return b.converted(value, b.as_sequence(value.type))


def _made_like(b: Converter, made: Value, kind: Sequence, form: str) -> Value:
    """A function of the library's has made it of these items, so it is widened with them."""
    return Value(Sequence(kind.item, form, kind.sites), made.words)


def _of_a_copy(kind: Sequence) -> str:
    return LIST if kind.form == FIXED and not kind.sites else kind.form


def _address(b: Converter, items: Value, index: Value) -> str:
    place = arrays.position(b, index, b.length(items), "list index out of range")
    if items.type.item is None:
        raise Unreached
    first = b.load_word("ptr", b.offset(items.word, ITEMS), "header")
    return b.offset(first, b.op("mul nsw", place, len(items.type.item.words)))


def _of_a_tuple(b: Converter, value: Value, index: Value) -> Value:
    kind = value.type
    if isinstance(index.type, Constant) and kind.kind and hasattr(kind.kind.python_class, "has_keys"):
        return field(b, value, field_of(index.type.value))
    if arrays.is_slice(index):
        ends = b.parts(index)
        if any(end.type != NONE and end.known is None for end in ends) or ends[2].known == 0:
            return get_item(b, as_sequence(b, value), index)
        return b.tuple_of(b.parts(value)[slice(*(end.known for end in ends))])
    if index.known is not None and -len(kind.items) <= index.known < len(kind.items):
        return b.part(value, index.known)
    place = arrays.position(b, index, str(len(kind.items)), "tuple index out of range")
    if not kind.items:
        raise Unreached
    if kind.is_boxed and len(set(kind.items)) == 1:
        return b.load(
            kind.items[0], b.offset(value.word, b.op("mul", place, len(kind.items[0].words))), "tuple"
        )
    item = b.joined(kind.items)
    found, *others = (b.converted(part, item) for part in b.parts(value))
    for number, other in enumerate(others, 1):
        found = b.chosen(b.op("icmp eq", place, number), other, found)
    return found


def get_item(b: Converter, items: Value, index: Value) -> Value:
    if isinstance(items.type, Tuple):
        return _of_a_tuple(b, items, index)
    if arrays.is_slice(index):
        stretch = map(integer, arrays.stretch(b, index, b.length(items)))
        return _made_like(b, b.call(library.part_of, items, *stretch), items.type, _of_a_copy(items.type))
    return b.load(items.type.item, _address(b, items, index), "item")


def changeable(b: Converter, items: Value, item: Value | None = None) -> tuple[Value, Value]:
    if not isinstance(items.type, Sequence) or (b.mode >= USERS and form_of(items.type) != LIST):
        raise Refusal("it changes a sequence that is no list of its own")
    if item is None:
        return items, constant(None)
    kind = b.widened(items.type, item.type)
    return Value(kind, items.words), b.converted(item, kind.item)  # type: ignore[arg-type]


def set_item(b: Converter, items: Value, index: Value, item: Value) -> None:
    items, item = changeable(b, items, item)
    b.store([item], _address(b, items, index), "item")


@rule((Sequence, "append"))
def _append(b: Converter, items: Value, item: Value) -> Value:
    items, item = changeable(b, items, item)
    _resize(b, items, integer(b.op("add", place := b.length(items), 1)))
    first = b.load_word("ptr", b.offset(items.word, ITEMS), "header")
    b.store([item], b.offset(first, b.op("mul nsw", place, len(item.words))), "item")
    return constant(None)


@rule((Sequence, "insert"))
def _insert(b: Converter, items: Value, index: Value, item: Value) -> Value:
    items, item = changeable(b, items, item)
    return _exactly(b, library.insert, items, b.whole(index), item)


def _exactly(b: Converter, function: Any, *args: Value) -> Value:
    """An item that is an int or a float reaches the function as it is."""
    with b.in_mode(EXACT):
        return b.call(function, *args)


def _alike(b: Converter, one: Value, other: Value) -> tuple[Value, Value, Sequence]:
    kinds = [b.as_sequence(b.present(value).type) for value in (one, other)]
    kind = b.join(*kinds)
    assert isinstance(kind, Sequence)
    return b.converted(b.present(one), kind), b.converted(b.present(other), kind), kind


@rule((Sequence, "extend"))
def extend(b: Converter, items: Value, more: Value) -> Value:
    if not isinstance(more.type, Tuple | Sequence):
        raise Unsupported("it extends a list by what is no list")
    return b.call(library.extend, *_alike(b, changeable(b, items)[0], more)[:2])


def _changing(function: Any, b: Converter, items: Value, *args: Value) -> Value:
    if items.type.item is None and function in (library.pop, library.remove):
        raise Unreached
    return _exactly(b, function, changeable(b, items)[0], *args)


for _function in (library.pop, library.remove, library.clear, library.reverse):
    RULES[Sequence, _function.__name__] = partial(_changing, _function)
RULES[Sequence, "sort"] = lambda b, items, *, reverse=constant(False): _changing(
    library.sort, b, items, reverse
)
for _kind in (Sequence, Tuple):
    RULES[_kind, "index"] = lambda b, items, item: b.call(library.index, items, item)
    RULES[_kind, "count"] = lambda b, items, item: b.call(library.count, items, item)
RULES[Sequence, "copy"] = lambda b, items: get_item(b, items, b.tuple_of([constant(None)] * 3, SLICE))


def concatenated(b: Converter, one: Value, other: Value) -> Value:
    if isinstance(one.type, Tuple) and isinstance(other.type, Tuple):
        return b.tuple_of([*b.parts(one), *b.parts(other)])
    forms = {
        form_of(Sequence(kind.item, _of_a_copy(kind)))
        for kind in (b.as_sequence(v.type) for v in (one, other))
    }
    if b.mode == EXACT and len(forms) > 1:
        raise Refusal("it adds a list and a tuple")
    one, other, kind = _alike(b, one, other)
    return _made_like(
        b, b.call(library.concatenated, one, other), kind, forms.pop() if b.mode >= USERS else LOOSE
    )


def repeated(b: Converter, items: Value, times: Value) -> Value:
    items = as_sequence(b, items)
    return _made_like(b, b.call(library.repeated, items, b.whole(times)), items.type, _of_a_copy(items.type))


@rule(primitives.as_tuple)
def _as_tuple(b: Converter, items: Value) -> Value:
    return _made_like(b, items, items.type, TUPLE)


@rule(primitives.as_group)
def _as_group(b: Converter, value: Value) -> Value:
    if isinstance(value.type, Tuple) and all(
        isinstance(getattr(k, "inner", k), Record) for k in value.type.items
    ):
        return as_sequence(b, value)
    return value


@rule(primitives.new_list)
def _new_list(b: Converter, like: Value, count: Value) -> Value:
    kind = b.as_sequence(like.type)
    b.fail_if(b.op("icmp ugt", count.word, 2**40), MemoryError)
    return b.new_sequence(kind, count.word, b.op("mul", count.word, len(kind.item.words) if kind.item else 0))


@rule(primitives.resize)
def _resize(b: Converter, items: Value, count: Value) -> Value:
    _reserve(b, items, count)
    b.store([count], items.word, "header")
    return constant(None)


@rule(primitives.reserve)
def _reserve(b: Converter, items: Value, count: Value) -> Value:
    words = b.op("mul", count.word, len(items.type.item.words) if items.type.item else 0)
    with b.when(
        b.op("icmp sgt", words, b.load_word("i64", b.offset(items.word, ROOM), "header")), is_rare=True
    ):
        b.call(
            heap.make_room,
            b.call(primitives.address_of, items),
            integer(words),
            boolean(has_addresses(items.type.item)),
        )
    return constant(None)


@rule(primitives.each_part)
def _each_part(b: Converter, function: Value, first: Value, *others: Value) -> Value:
    if not all(isinstance(v.type, Tuple) and len(v.type.items) == len(first.type.items) for v in others):
        raise Refusal("two solutions have different parts")
    rows = zip(*map(b.parts, (first, *others)), strict=True)
    return b.tuple_of([b.call(function.type.value, *row) for row in rows], first.type.kind)


@rule(primitives.fold_parts)
def _fold_parts(b: Converter, function: Value, parts: Value, total: Value, *rest: Value) -> Value:
    for part in b.parts(parts):
        total = b.call(function.type.value, part, total, *rest)
    return total


@rule(primitives.new)
def _new(b: Converter, of: Value, **fields: Value) -> Value:
    values = list(map(b.for_a_callee, fields.values()))
    kind = Record(Kind.of(of.type.value, fields), (value.type for value in values))
    b.module.makes_records = True
    record = Value(kind, (b.allocate(8 * len(kind.layout.parts), "ptr" in kind.layout.parts),))
    for name, value in zip(fields, values, strict=True):
        _set_field(b, record, constant(name), value)
    return record


def field(b: Converter, owner: Value, name: str) -> Value:
    kind = owner.type
    if name not in kind.kind.fields:
        raise Refusal(f"it reads {name}")
    index = kind.kind.fields.index(name)
    if isinstance(kind, Tuple):
        return b.part(owner, index)
    return b.load(kind.layout.items[index], owner.word, f"field {name}", kind.layout.offsets[index])


@rule(setattr)
def _set_field(b: Converter, owner: Value, name: Value, value: Value) -> Value:
    kind = (owner := b.present(owner)).type
    if not isinstance(kind, Record) or name.type.value not in kind.kind.fields:
        raise Refusal(f"it assigns to {name.type.value}")
    index = kind.kind.fields.index(name.type.value)
    value = b.converted(value, kind.layout.items[index])
    b.store([value], owner.word, f"field {name.type.value}", kind.layout.offsets[index])
    return constant(None)
