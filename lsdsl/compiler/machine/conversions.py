"""Taking tuples apart and building them, and finding and reaching the one type of values that meet."""

from collections.abc import Callable, Iterable
from functools import reduce

from lsdsl.compiler import heap
from lsdsl.compiler.errors import Refusal
from lsdsl.compiler.ir import EXACT
from lsdsl.compiler.machine.builder import Builder, Unreached, Unsupported
from lsdsl.compiler.machine.types import (
    BOOL,
    FIXED,
    FLOAT,
    INT,
    LIST,
    LOOSE,
    MIXED,
    NONE,
    NUMBERS,
    TUPLE,
    UNSIGNED,
    WHOLE,
    Array,
    Constant,
    Kind,
    Method,
    Optional,
    Record,
    Sequence,
    Tuple,
    Type,
    Value,
    Words,
    boolean,
    integer,
    zero,
)

LENGTH, ROOM, ITEMS, HEADER = range(4)
# The site of a sequence that is made from a tuple, which can be made of any wider type.
_OF_A_TUPLE = frozenset({0})
_EXACT_INTS = 2**53


class Converter(Builder):
    # Whether an int that meets a float stays an int, and the item type of each display of a list.
    keeps_ints = False
    item_types: dict[int, Type]
    # What was turned into words under each key, and the keys whose type this pass has relied on.
    keyed_types: dict[int | None, Type]
    keys_in_use: set[int | None]

    def allocate(self, size: str | int, has_addresses: bool) -> str:
        address = self.call(heap.allocate, integer(size), boolean(has_addresses))
        return self.emit(f"inttoptr i64 {address.word} to ptr")

    def part(self, value: Value, index: int) -> Value:
        item, first = value.type.items[index], value.type.offsets[index]
        if value.type.is_boxed:
            return self.load(item, value.word, "tuple", first)
        return Value(item, value.words[first : first + len(item.words)])

    def parts(self, value: Value) -> list[Value]:
        return [self.part(value, index) for index in range(len(value.type.items))]

    def tuple_of(self, parts: Iterable[Value], kind: Kind | None = None) -> Value:
        parts = list(parts)
        made = Tuple((part.type for part in parts), kind)
        if not made.is_boxed:
            return Value(made, tuple(word for part in parts for word in part.words))
        self.store(parts, address := self.allocate(8 * len(made.parts), True), "tuple")
        return Value(made, (address,))

    def new_sequence(self, kind: Sequence, length: str | int, room: str | int) -> Value:
        """With `room` words for its items right behind the header."""
        size = (
            8 * (HEADER + room) if isinstance(room, int) else self.op("shl", self.op("add", room, HEADER), 3)
        )
        address = self.allocate(size, True)
        self.store([integer(length), integer(room)], address, "header")
        self.store_word("ptr", self.offset(address, HEADER), self.offset(address, ITEMS), "header")
        return Value(kind, (address,))

    def sequence_of(self, parts: list[Value], kind: Sequence) -> Value:
        parts = [self.converted(part, kind.item) for part in parts if kind.item]
        words = sum(len(part.words) for part in parts)
        made = self.new_sequence(kind, len(parts), max(words, 8 - HEADER))
        self.store(parts, self.offset(made.word, HEADER), "item")
        return made

    def present(self, value: Value) -> Value:
        if not isinstance(value.type, Optional):
            return value
        self.fail_if(self.negated(value.word), TypeError, "a value is None where that cannot be used")
        return Value(value.type.inner, value.words[1:])

    def length(self, value: Value) -> str:
        return self.load_word("i64", value.word, "header")

    def truth(self, value: Value) -> str:
        kind = value.type
        if kind == BOOL:
            return value.word
        if value.known is not None:
            return boolean(bool(value.known)).word
        if kind in NUMBERS:
            return (
                self.op("icmp ne", value.word, 0)
                if kind in WHOLE
                else self.op("fcmp une", value.word, "0.0", "double")
            )
        if isinstance(kind, Optional):
            inner = Value(kind.inner, value.words[1:])
            return self.lazily(value.word, lambda: boolean(self.truth(inner)), lambda: boolean(False)).word
        if isinstance(kind, Sequence):
            return self.op("icmp ne", self.length(value), 0)
        if kind == NONE or isinstance(kind, Tuple | Record | Constant):
            return boolean(bool(getattr(kind, "items", getattr(kind, "value", kind != NONE)))).word
        raise Unsupported(f"it asks whether a {kind} is true")

    def lazily(self, test: str, one: Callable[[], Value], other: Callable[[], Value]) -> Value:
        """`one() if test else other()`."""
        if test in ("true", "false"):
            return one() if test == "true" else other()
        labels, found = [self.new_label(), self.new_label()], list[tuple[Value, str]]()
        self.branch(test, *labels)  # type: ignore[arg-type]
        for label, way in zip(labels, (one, other), strict=True):
            self.start(label)
            try:
                found.append((way(), tail := self.new_label()))
                self.add(f"br label %{tail}")
            except Unreached:
                self.fail(UnboundLocalError, "a variable or an item is read before it is set")
        if not found:
            raise Unreached
        kind, end, ends = self.joined(value.type for value, _ in found), self.new_label(), []
        for value, tail in found:
            self.start(tail)
            ends.append((self.converted(value, kind).words, self.label))
            self.add(f"br label %{end}")
        self.start(end)
        choices = [
            ", ".join(f"[{words[k]}, %{label}]" for words, label in ends) for k in range(len(kind.words))
        ]
        return Value(
            kind,
            tuple(self.emit(f"phi {word} {each}") for word, each in zip(kind.words, choices, strict=True)),
        )

    def joined(self, kinds: Iterable[Type]) -> Type:
        return reduce(self.join, kinds)

    def join(self, one: Type, other: Type) -> Type:
        """The narrowest type that holds both."""
        if one == other:
            return one
        if one in NUMBERS and other in NUMBERS:
            if one in WHOLE and other in WHOLE:
                return INT
            return MIXED if self.keeps_ints or MIXED in (one, other) else FLOAT
        if NONE in (one, other) or isinstance(one, Optional) or isinstance(other, Optional):
            return Optional(
                self.joined(getattr(kind, "inner", kind) for kind in (one, other) if kind != NONE)
            )
        if isinstance(one, Tuple) and isinstance(other, Tuple) and len(one.items) == len(other.items):
            return Tuple(map(self.join, one.items, other.items), one.kind if one.kind == other.kind else None)
        if isinstance(one, Words) and isinstance(other, Words):
            return Words(max(len(one.words), len(other.words)), one.has_addresses or other.has_addresses)
        if isinstance(one, Method) and isinstance(other, Method):
            return Method(self.join(one.owner, other.owner), one.method)
        if isinstance(one, Tuple | Sequence) and isinstance(other, Tuple | Sequence):
            return self._join_sequences(self.as_sequence(one), self.as_sequence(other))
        if (
            isinstance(one, Array)
            and isinstance(other, Array)
            and (one.dtype, one.ndim) == (other.dtype, other.ndim)
        ):
            return one.but(
                is_contiguous=one.is_contiguous and other.is_contiguous,
                is_writable=one.is_writable and other.is_writable,
            )
        raise Refusal(f"one variable holds values of two kinds: {one.public()}, and {other.public()}")

    def as_sequence(self, kind: Tuple | Sequence) -> Sequence:
        if isinstance(kind, Sequence):
            return kind
        if kind.kind:
            raise Refusal(f"it takes a {kind.kind.name} for a sequence")
        return Sequence(self.joined(kind.items) if kind.items else None, TUPLE, _OF_A_TUPLE)

    def _join_sequences(self, one: Sequence, other: Sequence) -> Sequence:
        forms = {form_of(one), form_of(other)}
        if one.item:
            other = self.widened(other, one.item)
        if other.item:
            one = self.widened(one, other.item)
        form = one.form if one.form == other.form else forms.pop() if len(forms) == 1 else FIXED
        return Sequence(one.item, form, one.sites | other.sites)

    def widened(self, kind: Sequence, item: Type) -> Sequence:
        """Its type, once it can hold such an item too."""
        wider = self.join(kind.item, item) if kind.item else item
        if wider == kind.item:
            return kind
        if kind.item and not kind.sites and not _is_held_alike(kind.item, wider):
            raise Refusal(f"a sequence of {kind.item.public()} is to hold {item.public()}")
        for site in kind.sites - _OF_A_TUPLE:
            if (own := self.join(self.item_types.get(site, wider), wider)) != self.item_types.get(site):
                self.item_types[site] = own
                self.note_change()
        return Sequence(wider, kind.form, kind.sites)

    def converted(self, value: Value, kind: Type) -> Value:
        """To a type that a join has given."""
        given = value.type
        if given == kind:
            return value
        if isinstance(kind, Optional):
            if given == NONE:
                return zero(kind)
            if not isinstance(given, Optional):
                return Value(kind, ("true", *self.converted(value, kind.inner).words))
            inner = Value(given.inner, value.words[1:])
            return self.lazily(value.word, lambda: self.converted(inner, kind), lambda: zero(kind))
        if kind in NUMBERS:
            return self.as_number(self.present(value), kind)
        if isinstance(given, Optional):
            return self.converted(self.present(value), kind)
        if isinstance(given, Tuple) and isinstance(kind, Tuple) and len(given.items) == len(kind.items):
            if _is_held_alike(given, kind):
                return Value(kind, value.words)
            return self.tuple_of(map(self.converted, self.parts(value), kind.items), kind.kind)
        if isinstance(given, Words) and isinstance(kind, Words):
            return Value(kind, (*value.words, *zero(kind).words[len(value.words) :]))
        if isinstance(given, Method) and isinstance(kind, Method):
            return Value(kind, self.converted(Value(given.owner, value.words), kind.owner).words)
        if isinstance(given, Tuple) and isinstance(kind, Sequence):
            return self.sequence_of(self.parts(value), kind)
        if isinstance(given, Sequence) and isinstance(kind, Sequence):
            return Value(kind, value.words)  # if their items differ, another pass follows
        if isinstance(given, Array) and isinstance(kind, Array) and self.join(given, kind) == kind:
            return Value(
                kind,
                value.words if kind.is_contiguous else (*value.words[: 1 + kind.ndim], *self.strides(value)),
            )
        raise Refusal(f"it gives {given.public()} where {kind.public()} is needed")

    def strides(self, array: Value) -> list[str]:
        """In bytes."""
        if not array.type.is_contiguous:
            return list(array.words[1 + array.type.ndim :])
        found = [str(array.type.dtype.itemsize)]
        for length in array.words[:1:-1]:
            found.insert(0, self.op("mul nsw", found[0], length))
        return found[: array.type.ndim]

    def as_number(self, value: Value, kind: Type) -> Value:
        given, word = value.type, value.words[0] if value.words else ""
        if given not in NUMBERS:
            raise Unsupported(f"it takes {given.public()} for a number")
        if given == kind or kind == BOOL:
            return value if given == kind else boolean(self.truth(value))
        if given == BOOL:
            return self.as_number(
                integer(self.emit(f"zext i1 {word} to i64") if value.known is None else value.known), kind
            )
        if kind in WHOLE:
            return Value(
                kind,
                (
                    word
                    if given in WHOLE
                    else self.emit(f"freeze i64 {self.emit(f'fptosi double {word} to i64')}"),
                ),
            )
        if given in WHOLE:
            if kind == MIXED:
                self.require_exact(value)
            word = self.emit(f"{'uitofp' if given == UNSIGNED else 'sitofp'} i64 {word} to double")
        return Value(kind, (word, boolean(given in WHOLE).word)[: len(kind.words)])

    def is_inexact(self, value: Value) -> str:
        """Whether a float may not hold that whole number."""
        if value.type == BOOL or value.known is not None:
            return boolean(abs(value.known or 0) > _EXACT_INTS).word
        return self.op("icmp ugt", self.op("add", value.word, _EXACT_INTS), 2 * _EXACT_INTS)

    def require_exact(self, value: Value) -> None:
        self.fail_if(self.is_inexact(value))

    def whole(self, value: Value) -> Value:
        """As an index or a count."""
        value = self.present(value)
        if value.type == MIXED:
            self.fail_if(self.negated(value.words[1]), TypeError, "a float is used as a whole number")
        elif value.type not in WHOLE:
            raise Unsupported(f"it takes {value.type.public()} for a whole number")
        return value if value.type == UNSIGNED else self.as_number(value, INT)

    def for_a_callee(self, value: Value) -> Value:
        """Outside a coroutine, an int that may be a float is one."""
        if value.type == MIXED and self.mode != EXACT:
            return self.as_number(value, FLOAT)
        return Value(value.type.public(), value.words)


def form_of(kind: Sequence) -> str:
    if kind.form != LOOSE:
        return kind.form
    return TUPLE if isinstance(getattr(kind.item, "inner", kind.item), Record) else LIST


def _is_held_alike(one: Type, other: Type) -> bool:
    if isinstance(one, Tuple) and isinstance(other, Tuple):
        return len(one.items) == len(other.items) and all(map(_is_held_alike, one.items, other.items))
    if isinstance(one, Sequence) and isinstance(other, Sequence):
        return not (one.item and other.item) or _is_held_alike(one.item, other.item)
    return one == other or (isinstance(one, Array) and isinstance(other, Array) and one.words == other.words)
