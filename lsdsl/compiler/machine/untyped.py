"""Values of several types in one variable or field, as bare words. A loop holds its neighbors' moves so."""

from lsdsl.base import primitives
from lsdsl.compiler.machine.builder import Unreached, rule
from lsdsl.compiler.machine.conversions import Converter
from lsdsl.compiler.machine.types import Value, Words, has_addresses, integer

_CASTS = {"double": ("bitcast", "bitcast"), "i1": ("zext", "trunc"), "ptr": ("ptrtoint", "inttoptr")}


@rule(primitives.as_words)
def _as_words(b: Converter, value: Value, key: Value) -> Value:
    known = b.keyed_types.get(key.known, value.type)
    if (kind := b.join(known, value.type)) != b.keyed_types.get(key.known):
        b.keyed_types[key.known] = kind
        if key.known in b.keys_in_use:
            b.note_change()
    b.keys_in_use.add(key.known)
    words = zip(kind.words, b.converted(value, kind).words, strict=True)
    bare = [
        b.emit(f"{_CASTS[each][0]} {each} {word} to i64") if each in _CASTS else word for each, word in words
    ]
    return Value(Words(len(bare), has_addresses(kind)), tuple(bare))


@rule(primitives.boxed)
def _boxed(b: Converter, words: Value) -> Value:
    b.store([words], address := b.allocate(8 * max(len(words.words), 1), True), "tuple")
    return integer(b.emit(f"ptrtoint ptr {address} to i64"))


@rule(primitives.from_words)
def _from_words(b: Converter, held: Value, key: Value) -> Value:
    b.keys_in_use.add(key.known)
    if (kind := b.keyed_types.get(key.known)) is None:
        raise Unreached
    if not isinstance(held.type, Words):
        held = b.load(Words(len(kind.words)), b.emit(f"inttoptr i64 {held.word} to ptr"), "tuple")
    if len(held.words) < len(kind.words):
        raise Unreached
    words = zip(kind.words, held.words, strict=False)
    own = [
        b.emit(f"{_CASTS[each][1]} i64 {word} to {each}") if each in _CASTS else word for each, word in words
    ]
    return Value(kind, tuple(own))
