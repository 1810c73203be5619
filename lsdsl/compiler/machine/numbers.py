"""The rules for arithmetic and casts. In a coroutine each gives what Python gives, or fails as `Unfit`."""

import math
import sys
from functools import partial, reduce
from typing import Any

import numpy as np

from lsdsl.base import primitives
from lsdsl.compiler import library
from lsdsl.compiler.ir import EXACT, USERS
from lsdsl.compiler.machine.builder import RULES, Unsupported, rule
from lsdsl.compiler.machine.conversions import Converter
from lsdsl.compiler.machine.types import (
    BOOL,
    FLOAT,
    INT,
    MIXED,
    NUMBERS,
    UNSIGNED,
    WHOLE,
    Value,
    boolean,
    element_type,
    integer,
    real,
)

_SIMPLE = {"+": "add", "-": "sub", "*": "mul"}
_BITWISE = {"&": "and", "|": "or", "^": "xor"}
_ORDERS = {"<": "lt", "<=": "le", ">": "gt", ">=": "ge", "==": "eq", "!=": "ne"}
PURE = "nounwind willreturn memory(none) nobuiltin"


def number(b: Converter, value: Value) -> Value:
    if (value := b.present(value)).type not in NUMBERS:
        raise Unsupported(f"it takes {value.type.public()} for a number")
    return b.for_a_callee(value)


def as_float(b: Converter, value: Value) -> str:
    return b.as_number(b.present(value), FLOAT).word


def intrinsic(b: Converter, name: str, *words: str) -> str:
    return b.external(f"llvm.{name}.f64", "double", *(("double", word) for word in words))


def of_c(b: Converter, name: str, *words: str) -> str:
    """The very function that Python calls, which LLVM must not replace by one that rounds otherwise."""
    return b.external(name, "double", *(("double", word) for word in words), traits=PURE)


def is_beyond(b: Converter, word: str, limit: float) -> str:
    """Or is no number."""
    return b.op("fcmp uge", intrinsic(b, "fabs", word), real(limit).word, "double")


def is_int(value: Value) -> str:
    return value.words[1] if value.type == MIXED else boolean(value.type in WHOLE).word


def _require_python_truth(b: Converter, differs: str) -> None:
    """numpy's truths add as `or` does, and are inverted as by `not`. Compiled code cannot tell them apart."""
    if b.mode == EXACT and b.module.has_numpy_scalars:
        b.fail_if(differs)


def arithmetic(symbol: str, b: Converter, left: Value, right: Value) -> Value:
    left, right = number(b, left), number(b, right)
    if left.type == right.type == BOOL:
        if symbol in _BITWISE:
            return boolean(b.op(_BITWISE[symbol], left.word, right.word, "i1"))
        if symbol in ("+", "-"):
            _require_python_truth(b, b.both(left.word, right.word) if symbol == "+" else "true")
    is_whole = left.type in WHOLE and right.type in WHOLE
    if symbol in (*_BITWISE, "<<", ">>") or (is_whole and symbol != "/"):
        return _of_ints(b, symbol, b.whole(left), b.whole(right))
    are_ints = b.both(is_int(left), is_int(right))
    for side in (left, right) if b.mode == EXACT and are_ints != "false" else ():
        if side.type in WHOLE:
            b.fail_if(b.both(are_ints, b.is_inexact(side)))
    result = _of_floats(b, symbol, as_float(b, left), as_float(b, right), right)
    if are_ints == "false" or symbol == "/":
        return real(result)
    is_negative_power = b.op("fcmp olt", as_float(b, right), "0.0", "double") if symbol == "**" else "false"
    b.fail_if(b.both(are_ints, b.either(is_beyond(b, result, 2.0**53), is_negative_power)))
    return Value(
        MIXED, (b.select(are_ints, b.op("fadd", result, "0.0", "double"), result, "double"), are_ints)
    )


def _of_floats(b: Converter, symbol: str, one: str, other: str, given: Value) -> str:
    if symbol in _SIMPLE:
        return b.op(f"f{_SIMPLE[symbol]}", one, other, "double")
    if symbol == "**":
        result = (
            b.op("fmul", one, one, "double")
            if given.known == 2 and b.mode != EXACT
            else of_c(b, "pow", one, other)
        )
        if b.mode == EXACT:
            b.fail_if(is_beyond(b, result, math.inf))
        return result
    if b.mode >= USERS:
        b.fail_if(b.op("fcmp oeq", other, "0.0", "double"), ZeroDivisionError, "division by zero")
    if symbol == "/":
        return b.op("fdiv", one, other, "double")
    return b.part(b.call(library.float_divmod, real(one), real(other)), symbol == "%").word


def _of_ints(b: Converter, symbol: str, left: Value, right: Value) -> Value:
    one, other = left.word, right.word
    kind = UNSIGNED if UNSIGNED in (left.type, right.type) else INT
    if b.mode >= USERS and kind == UNSIGNED:
        raise Unsupported("it computes with a number beyond 2**63")
    if symbol in _SIMPLE and b.mode == EXACT:
        pair = b.external(
            f"llvm.s{_SIMPLE[symbol]}.with.overflow.i64", "{i64, i1}", ("i64", one), ("i64", other)
        )
        b.fail_if(b.emit(f"extractvalue {{i64, i1}} {pair}, 1"))
        return integer(b.emit(f"extractvalue {{i64, i1}} {pair}, 0"))
    if symbol in _SIMPLE or symbol in _BITWISE:
        return Value(kind, (b.op((_SIMPLE | _BITWISE)[symbol], one, other),))
    if symbol in ("<<", ">>"):
        return Value(left.type, (_shifted(b, symbol, left, right),))
    if symbol == "**":
        if b.mode >= USERS:
            b.fail_if(
                b.op("icmp slt", other, 0), ValueError, "Integers to negative integer powers are not allowed."
            )
        if b.mode == EXACT:
            b.fail_if(is_beyond(b, of_c(b, "pow", as_float(b, left), as_float(b, right)), 2.0**62))
        return _of_ints(b, "*", left, left) if right.known == 2 else b.call(library.power, left, right)
    if symbol not in ("//", "%"):
        raise Unsupported(f"it has {symbol} between numbers")
    return Value(kind, (_divided(b, one, other, symbol == "%"),))


def _shifted(b: Converter, symbol: str, left: Value, right: Value) -> str:
    name = "shl" if symbol == "<<" else "lshr" if left.type == UNSIGNED else "ashr"
    if right.known == 0:
        return left.word
    if b.mode < USERS:
        return b.op(name, left.word, b.op("and", right.word, 63))
    is_long = b.op("icmp ugt", right.word, 63)
    count = b.select(is_long, 63, right.word)
    result = b.op(name, left.word, count)
    if b.mode == EXACT:
        b.fail_if(b.op("icmp slt", right.word, 0))
        if symbol == "<<":
            b.fail_if(b.either(is_long, b.op("icmp ne", b.op("ashr", result, count), left.word)))
    return b.select(is_long, 0, result) if symbol == "<<" else result


def _divided(b: Converter, one: str, other: str, gives_rest: bool) -> str:
    """Rounding down. The processor would trap on 0 and -1, so those are divided by 1."""
    if b.mode >= USERS:
        b.fail_if(b.op("icmp eq", other, 0), ZeroDivisionError, "division by zero")
    if b.mode == EXACT:
        b.fail_if(b.op("icmp eq", one, -(2**63)))
    if other.isdigit() and (known := int(other)) and not known & (known - 1):
        return b.op("and", one, known - 1) if gives_rest else b.op("ashr", one, known.bit_length() - 1)
    is_odd = b.op("icmp ule", b.op("add", other, 1), 1)
    divisor = b.select(is_odd, 1, other)
    rest = b.op("srem", one, divisor)
    is_over = b.both(b.op("icmp ne", rest, 0), b.op("icmp slt", b.op("xor", rest, divisor), 0))
    if gives_rest:
        return b.select(is_over, b.op("add", rest, divisor), rest)
    quotient = b.op("sub", b.op("sdiv", one, divisor), b.emit(f"zext i1 {is_over} to i64"))
    return b.select(is_odd, b.op("mul", one, other), quotient)


def compared(symbol: str, b: Converter, left: Value, right: Value) -> Value:
    left, right, order = number(b, left), number(b, right), _ORDERS[symbol]
    if left.known is not None and right.known is not None and UNSIGNED not in (left.type, right.type):
        return boolean(getattr(left.known, f"__{order}__")(right.known))
    if left.type in WHOLE and right.type in WHOLE:
        sign = "" if order in ("eq", "ne") else "u" if left.type == right.type == UNSIGNED else "s"
        return boolean(b.op(f"icmp {sign}{order}", b.whole(left).word, b.whole(right).word))
    one, other = as_float(b, left), as_float(b, right)
    for side in (left, right) if b.mode == EXACT else ():
        if side.type in WHOLE and (is_inexact := b.is_inexact(side)) != "false":
            b.fail_if(b.both(is_inexact, b.op("fcmp oeq", one, other, "double")))
    return boolean(b.op("fcmp une" if order == "ne" else f"fcmp o{order}", one, other, "double"))


def negative(b: Converter, value: Value) -> Value:
    if (value := number(b, value)).type == FLOAT:
        return real(b.emit(f"fneg double {value.word}"))
    if value.type == MIXED:
        return arithmetic("*", b, value, integer(-1))
    _require_python_truth(b, boolean(value.type == BOOL).word)
    return arithmetic("-", b, integer(0), value)


def inverted(b: Converter, value: Value) -> Value:
    if (value := number(b, value)).type == BOOL:
        if b.mode != EXACT:
            return boolean(b.negated(value.word))
        _require_python_truth(b, "true")
    return Value((value := b.whole(value)).type, (b.op("xor", value.word, -1),))


def absolute(b: Converter, value: Value) -> Value:
    if (value := number(b, value)).type not in WHOLE:
        return Value(value.type, (intrinsic(b, "fabs", value.word), *value.words[1:]))
    word = b.whole(value).word
    if b.mode == EXACT:
        b.fail_if(b.op("icmp eq", word, -(2**63)))
    return integer(b.external("llvm.abs.i64", "i64", ("i64", word), ("i1", "false")))


def extreme(symbol: str, b: Converter, first: Value, second: Value, *others: Value) -> Value:
    def better(leader: Value, rival: Value) -> Value:
        kind = b.join((leader := b.present(leader)).type, (rival := b.present(rival)).type)
        return b.chosen(
            compared(symbol, b, rival, leader).word, b.converted(rival, kind), b.converted(leader, kind)
        )

    return reduce(better, (first, second, *others))


def _numpys_extreme(symbol: str, b: Converter, one: Value, other: Value) -> Value:
    """It gives a float if either is one, and NaN if either is that."""
    one, other = number(b, one), number(b, other)
    if one.type in WHOLE and other.type in WHOLE or MIXED in (one.type, other.type):
        return extreme(symbol, b, one, other)
    first, second = as_float(b, one), as_float(b, other)
    wins = b.either(
        compared(symbol, b, real(second), real(first)).word, b.op("fcmp uno", second, second, "double")
    )
    return real(b.select(wins, second, first, "double"))


def rounded(rounding: str, b: Converter, value: Value) -> Value:
    if (value := number(b, value)).type in WHOLE:
        return b.as_number(value, INT)
    if b.mode == EXACT:
        b.fail_if(is_beyond(b, value.word, 2.0**63))
    return b.as_number(real(intrinsic(b, rounding, value.word) if rounding else value.word), INT)


def cast(dtype: Any, b: Converter, value: Value) -> Value:
    """As numpy converts to that dtype, and as wide as compiled code computes."""
    dtype, value = np.dtype(dtype), number(b, value)
    if b.mode >= USERS and not is_computed_alike(dtype, b.mode):
        raise Unsupported(f"compiled code does not compute as numpy does with {dtype}")
    if dtype.kind in "iu":
        value = rounded("", b, value)
    value, bits = b.as_number(value, element_type(dtype)), 8 * dtype.itemsize
    if bits == 64 or dtype.kind == "b":
        return value
    if dtype.kind == "f":
        return real(b.emit(f"fpext float {b.emit(f'fptrunc double {value.word} to float')} to double"))
    narrow = b.emit(f"trunc i64 {value.word} to i{bits}")
    return integer(b.emit(f"{'sext' if dtype.kind == 'i' else 'zext'} i{bits} {narrow} to i64"))


def is_computed_alike(dtype: np.dtype[Any], mode: int) -> bool:
    """Narrow integers are widened, as numba does for a function. Python's own run then judges the result."""
    return dtype in (np.int64, np.float64, np.bool_) or (dtype.kind == "i" and mode != EXACT)


for _dtype in (
    np.bool_,
    np.int8,
    np.int16,
    np.int32,
    np.int64,
    np.uint8,
    np.uint16,
    np.uint32,
    np.uint64,
    np.float32,
    np.float64,
):
    RULES[_dtype] = partial(cast, _dtype)
RULES |= {int: partial(rounded, ""), float: partial(cast, np.float64)}
RULES |= {min: partial(extreme, "<"), max: partial(extreme, ">")}
RULES |= {np.minimum: partial(_numpys_extreme, "<"), np.maximum: partial(_numpys_extreme, ">")}
RULES |= {abs: absolute, np.abs: absolute, bool: lambda b, value: boolean(b.truth(value))}


def _compensates(b: Converter, *values: Value) -> bool:
    """From Python 3.12 on, `sum` makes up for the rounding of its own floats, but not of numpy's."""
    are_floats = all(value.type in (FLOAT, MIXED) for value in values)
    return sys.version_info >= (3, 12) and b.mode == EXACT and are_floats and not b.module.has_numpy_scalars


@rule(primitives.lost_in_sum)
def _lost_in_sum(b: Converter, total: Value, item: Value) -> Value:
    if not _compensates(b, total, item):
        return real(0.0)
    lost = b.call(library.rounding_error, real(as_float(b, total)), real(as_float(b, item)))
    return real(b.select(b.either(is_int(total), is_int(item)), "0.0", lost.word, "double"))


@rule(primitives.compensated)
def _compensated(b: Converter, total: Value, lost: Value) -> Value:
    if not _compensates(b, total):
        return total
    is_needed = b.both(b.truth(lost), b.negated(is_beyond(b, lost.word, math.inf)))
    word = b.select(is_needed, b.op("fadd", total.words[0], lost.word, "double"), total.words[0], "double")
    return Value(total.type, (word, *total.words[1:]))


@rule(divmod)
def _divmod(b: Converter, left: Value, right: Value) -> Value:
    return b.tuple_of([arithmetic("//", b, left, right), arithmetic("%", b, left, right)])


@rule(primitives.bits_of)
def _bits_of(b: Converter, value: Value) -> Value:
    if (value := number(b, value)).type in WHOLE:
        return b.as_number(value, INT)
    return integer(b.emit(f"bitcast double {value.word} to i64"))


@rule(primitives.float_of)
def _float_of(b: Converter, bits: Value) -> Value:
    return real(b.emit(f"bitcast i64 {bits.word} to double"))
