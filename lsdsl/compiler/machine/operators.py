"""Python's operators and attributes, each handed to the rule for the types of its operands."""

import operator
from functools import partial, reduce
from types import FunctionType
from typing import Any

import numpy as np

from lsdsl.base import primitives
from lsdsl.base.marks import is_library
from lsdsl.compiler import context, heap, library
from lsdsl.compiler.errors import Refusal
from lsdsl.compiler.ir import EXACT, TRUSTED, USERS
from lsdsl.compiler.machine import arrays, math_functions, numbers, sequences, untyped, vectors  # noqa: F401
from lsdsl.compiler.machine.builder import RULES, Unsupported, rule
from lsdsl.compiler.machine.conversions import Converter, form_of
from lsdsl.compiler.machine.types import (
    BOOL,
    FIXED,
    FLOAT,
    INT,
    LIST,
    MIXED,
    NONE,
    NUMBERS,
    UNSIGNED,
    Array,
    Constant,
    Lanes,
    Method,
    Optional,
    Record,
    Sequence,
    Tuple,
    Value,
    boolean,
    constant,
    integer,
)

_ARITHMETIC = {
    "+": "add", "-": "sub", "*": "mul", "/": "truediv", "//": "floordiv", "%": "mod", "**": "pow",
    "<<": "lshift", ">>": "rshift", "&": "and", "|": "or", "^": "xor", "@": "matmul",
}  # fmt: skip
_COMPARISONS = {"<": "lt", "<=": "le", ">": "gt", ">=": "ge", "==": "eq", "!=": "ne"}
OPERATORS: dict[str, Any] = {
    symbol: getattr(operator, f"__{name}__") for symbol, name in (_ARITHMETIC | _COMPARISONS).items()
}
OPERATORS |= {f"{symbol}=": getattr(operator, f"i{name}") for symbol, name in _ARITHMETIC.items()}
OPERATORS |= {
    "negative": operator.neg,
    "positive": operator.pos,
    "~": operator.invert,
    "item": operator.getitem,
}
OPERATORS |= {"is": operator.is_, "is not": operator.is_not, "in": library.is_in, "not in": library.is_not_in}


def _of_arrays(b: Converter, function: Any, *values: Value) -> Value:
    """Element by element. The library does that for vectors of the types that need no rules of promotion."""
    kinds = {value.type.item if isinstance(value.type, Array) else value.type for value in values}
    are_vectors = all(
        value.type.ndim == 1 and numbers.is_computed_alike(value.type.dtype, EXACT)
        for value in values
        if isinstance(value.type, Array)
    )
    is_logic = function in (
        operator.and_,
        operator.or_,
        operator.xor,
        operator.invert,
        operator.eq,
        operator.ne,
    )
    is_odd = (
        function in (operator.pow, operator.matmul, operator.lshift, operator.rshift) and values[1].known != 2
    )
    if not are_vectors or not kinds <= NUMBERS or is_odd or (kinds == {BOOL} and not is_logic):
        raise Unsupported("it computes with arrays in a way that compiled code lacks")
    if MIXED in kinds and FLOAT not in kinds:
        b.fail_if(next(value.words[1] for value in values if value.type == MIXED))
    with b.in_mode(TRUSTED):
        return b.call(library.mapped if len(values) == 1 else library.combined, constant(function), *values)


def _elementwise(function: Any, of_numbers: Any, b: Converter, first: Value, *others: Value) -> Value:
    values = [b.present(value) for value in (first, *others)]
    if len(values) != getattr(function, "nin", len(values)):
        raise Unsupported("it gives a ufunc its output")
    if any(isinstance(value.type, Array) for value in values):
        return _of_arrays(b, function, *values)
    return of_numbers(b, *values)


def _binary(symbol: str, b: Converter, left: Value, right: Value) -> Value:
    if isinstance(left.type, Lanes):
        return vectors.combined(_ARITHMETIC[symbol], b, left, right)
    are_sequences = [isinstance(value.type, Tuple | Sequence) for value in (left, right)]
    if symbol == "+" and all(are_sequences):
        return sequences.concatenated(b, left, right)
    if symbol == "*" and any(are_sequences):
        return sequences.repeated(b, *((left, right) if are_sequences[0] else (right, left)))
    return numbers.arithmetic(symbol, b, left, right)


def _in_place(symbol: str, b: Converter, left: Value, right: Value) -> Value:
    left = b.present(left)
    if isinstance(left.type, Sequence) and (form := form_of(left.type)) in (LIST, FIXED):
        if symbol != "+" or form == FIXED:
            raise Refusal("it changes a sequence in place in a way that compiled code lacks")
        sequences.extend(b, left, right)
        return left
    result = RULES[OPERATORS[symbol]](b, left, right)
    if not isinstance(left.type, Array):
        return result
    if result.type.item != left.type.item or not left.type.is_writable:
        raise Refusal("it changes an array in place in a way that numpy does not allow")
    b.call(library.copy_into, left, result)
    return left


def _own_equality(value: Value) -> Any:
    kind = getattr(value.type, "kind", None)
    found = kind and vars(kind.python_class).get("__eq__")
    return found if is_library(found) else None


def _equal(b: Converter, left: Value, right: Value, is_identity: bool = False) -> str:
    for one, other in ((left, right), (right, left)):
        if isinstance(one.type, Optional):
            inner = Value(one.type.inner, one.words[1:])
            ways = [
                partial(lambda v, w: boolean(_equal(b, v, w, is_identity)), v, other)
                for v in (inner, constant(None))
            ]
            return b.negated(one.word) if other.type == NONE else b.lazily(one.word, *ways).word
    one, other = left.type, right.type
    if NONE in (one, other) or isinstance(one, Constant) or isinstance(other, Constant):
        return boolean(
            one == other
            or (isinstance(one, Constant) and isinstance(other, Constant) and bool(one.value == other.value))
        ).word
    if isinstance(one, Record) and isinstance(other, Record):
        return b.op("icmp eq", left.word, right.word, "ptr")
    if own := _own_equality(left):
        return b.call(own, left, right).word
    if (
        one in NUMBERS
        and other in NUMBERS
        and (not is_identity or (one == other == BOOL and not b.module.has_numpy_scalars))
    ):
        return numbers.compared("==", b, left, right).word
    if not is_identity and isinstance(one, Tuple) and isinstance(other, Tuple):
        if len(one.items) != len(other.items):
            return "false"
        return reduce(b.both, map(partial(_equal, b), b.parts(left), b.parts(right)), "true")
    if not is_identity and isinstance(one, Tuple | Sequence) and isinstance(other, Tuple | Sequence):
        if b.mode < USERS or form_of(b.as_sequence(one)) == form_of(b.as_sequence(other)) != FIXED:
            return b.call(library.are_equal, left, right).word
    raise Unsupported(f"it compares {one.public()} with {other.public()}")


def _ordered(symbol: str, b: Converter, left: Value, right: Value) -> Value:
    if not (isinstance(left.type, Tuple) and isinstance(right.type, Tuple)) or _own_equality(left):
        return numbers.compared(symbol, b, left, right)
    found = numbers.compared(symbol, b, *(sequences.length(b, value) for value in (left, right)))
    for one, other in list(zip(b.parts(left), b.parts(right), strict=False))[::-1]:
        found = b.chosen(_equal(b, one, other), found, _ordered(symbol, b, one, other))
    return found


def _equality(function: Any, b: Converter, left: Value, right: Value) -> Value:
    is_identity = function in (operator.is_, operator.is_not)
    if not is_identity and any(isinstance(value.type, Array) for value in (left, right)):
        return _of_arrays(b, function, left, right)
    found = _equal(b, left, right, is_identity)
    return boolean(found if function in (operator.eq, operator.is_) else b.negated(found))


for _function in (abs, *(key for key in RULES if isinstance(key, np.ufunc))):
    RULES[_function] = partial(_elementwise, _function, RULES[_function])
for _symbol in _ARITHMETIC:
    RULES[OPERATORS[_symbol]] = partial(_elementwise, OPERATORS[_symbol], partial(_binary, _symbol))
    RULES[OPERATORS[f"{_symbol}="]] = partial(_in_place, _symbol)
for _symbol in ("<", "<=", ">", ">="):
    RULES[OPERATORS[_symbol]] = partial(_elementwise, OPERATORS[_symbol], partial(_ordered, _symbol))
for _function in (operator.eq, operator.ne, operator.is_, operator.is_not):
    RULES[_function] = partial(_equality, _function)
RULES[operator.neg] = partial(_elementwise, operator.neg, numbers.negative)
RULES[operator.invert] = partial(_elementwise, operator.invert, numbers.inverted)
RULES[operator.pos] = lambda b, value: numbers.arithmetic("*", b, value, integer(1))


def _holder(b: Converter, owner: Value) -> tuple[Any, Value]:
    if not isinstance((owner := b.present(owner)).type, Array | Tuple | Sequence):
        raise Unsupported(f"it indexes {owner.type.public()}")
    if b.mode == EXACT and _own_equality(owner):
        raise Refusal("it indexes a candidate")
    return arrays if isinstance(owner.type, Array) else sequences, owner


@rule(operator.getitem)
def _get_item(b: Converter, owner: Value, index: Value) -> Value:
    rules, owner = _holder(b, owner)
    return rules.get_item(b, owner, b.present(index))


@rule(operator.setitem)
def _set_item(b: Converter, owner: Value, index: Value, value: Value) -> Value:
    rules, owner = _holder(b, owner)
    rules.set_item(b, owner, b.present(index), value)
    return constant(None)


@rule(getattr)
def _attribute(b: Converter, owner: Value, given: Value) -> Value:
    name, kind = given.type.value, (owner := b.present(owner)).type
    if isinstance(kind, Constant) and hasattr(kind.value, name):
        return constant(getattr(kind.value, name))
    if isinstance(kind, Array) and name in arrays.ATTRIBUTES:
        return arrays.ATTRIBUTES[name](b, owner)
    if isinstance(kind, Tuple | Record) and kind.kind:
        method = getattr(kind.kind.python_class, name, None) if isinstance(kind, Record) else None
        if not isinstance(method, FunctionType):
            return sequences.field(b, owner, name)
        RULES.setdefault((Record, name), partial(_method_of_a_record, name))
    elif (type(kind), name) not in RULES and not (
        isinstance(kind, Array) and callable(getattr(np.ndarray, name, None))
    ):
        raise Unsupported(f"compiled code has no .{name} of {kind.public()}")
    return Value(Method(kind, name), owner.words)


def _method_of_a_record(name: str, b: Converter, owner: Value, *args: Value, **named: Value) -> Value:
    if b.mode >= USERS and name == "shuffle" and args and isinstance(args[0].type, Sequence):
        sequences.changeable(b, args[0])
    return b.call(getattr(owner.type.kind.python_class, name), owner, *args, **named)


@rule(isinstance)
def _is_instance(b: Converter, value: Value, of: Value) -> Value:
    classes = {
        BOOL: bool,
        INT: int,
        UNSIGNED: int,
        FLOAT: float,
        Array: np.ndarray,
        Tuple: tuple,
        Sequence: list,
    }
    own = classes.get(value.type) or classes.get(type(value.type), object)
    return boolean(issubclass(own, of.type.value))


@rule(primitives.same_type)
def _same_type(b: Converter, one: Value, other: Value) -> Value:
    return boolean(one.type.public() == other.type.public())


@rule(primitives.unsupported)
def _unsupported(b: Converter, reason: Value) -> Value:
    raise Unsupported(reason.type.value)


@rule(primitives.present)
def _present(b: Converter, value: Value) -> Value:
    return b.present(value)


@rule(primitives.rarely)
def _rarely(b: Converter) -> Value:
    b.external("llvm.sideeffect", "void")
    b.lines[-1] += " cold"
    return constant(None)


@rule("poll")
def _poll(b: Converter, values: list[Value], detail: None) -> Value:
    left = b.op("sub", b.load_word("i64", address := b.offset("%context", context.FUEL), "context"), 1)
    b.store_word("i64", left, address, "context")
    with b.when(b.op("icmp slt", left, 0), is_rare=True):
        b.pass_on(b.call(heap.is_interrupted).word)
    return constant(None)


@rule(primitives.context)
def _context(b: Converter) -> Value:
    return Value(Array(None, 1), ("%context", str(context.WORDS)))


@rule(primitives.stack_bottom)
def _stack_bottom(b: Converter) -> Value:
    b.external("llvm.eh.unwind.init", "void")
    return integer(b.emit(f"ptrtoint ptr {b.external('llvm.stacksave.p0', 'ptr')} to i64"))


@rule(primitives.call_address)
def _call_address(b: Converter, address: Value, *args: Value) -> Value:
    code = b.emit(f"inttoptr i64 {address.word} to ptr")
    return integer(b.emit(f"call i64 {code}({', '.join([f'i64 {b.whole(arg).word}' for arg in args])})"))


@rule(primitives.call_c)
def _call_c(b: Converter, name: Value, *args: Value) -> Value:
    words = [b.whole(arg).word for arg in args]
    if name.type.value != "memmove":
        return integer(
            b.external(name.type.value, "i64", *(("i64", word) for word in words), traits="nobuiltin")
        )
    target, source = (("ptr", b.emit(f"inttoptr i64 {word} to ptr")) for word in words[:2])
    b.external("llvm.memmove.p0.p0.i64", "void", target, source, ("i64", words[2]), ("i1", "false"))
    return args[0]
