"""The rules for `round`, the functions of `math`, and their namesakes in numpy."""

import math
from functools import partial

import numpy as np

from lsdsl.compiler.ir import EXACT, USERS
from lsdsl.compiler.machine.builder import RULES, Unsupported, rule
from lsdsl.compiler.machine.conversions import Converter
from lsdsl.compiler.machine.numbers import (
    PURE,
    arithmetic,
    as_float,
    extreme,
    intrinsic,
    is_beyond,
    number,
    of_c,
    rounded,
)
from lsdsl.compiler.machine.types import (
    FLOAT,
    INT,
    WHOLE,
    Value,
    boolean,
    integer,
    real,
)


@rule(round)
def _round(b: Converter, value: Value, ndigits: Value | None = None) -> Value:
    if ndigits is None:
        return rounded("roundeven", b, value)
    value, digits = number(b, value), b.whole(ndigits)
    if b.mode != EXACT:
        raise Unsupported("it rounds to digits")
    b.fail_if(b.op("icmp ugt", digits.word, 22))  # up to there, powers of ten are exact
    if value.type in WHOLE:
        return b.as_number(value, INT)
    scale = of_c(b, "pow", real(10.0).word, as_float(b, digits))
    nearest = intrinsic(b, "roundeven", scaled := b.op("fmul", value.word, scale, "double"))
    # Only a product that was rounded onto a half can lie on its wrong side.
    is_half = is_beyond(b, b.op("fsub", scaled, nearest, "double"), 0.5)
    lost = intrinsic(b, "fma", value.word, scale, b.emit(f"fneg double {scaled}"))
    b.fail_if(b.either(b.both(is_half, b.truth(real(lost))), is_beyond(b, scaled, 2.0**52)))
    return Value(value.type, (b.op("fdiv", nearest, scale, "double"), *value.words[1:]))


def _mathematical(name: str, is_checked: bool, b: Converter, first: Value, *others: Value) -> Value:
    words = [as_float(b, number(b, value)) for value in (first, *others)]
    if name == "log" and is_checked and len(words) == 2:
        return arithmetic("/", b, *(_mathematical(name, True, b, real(word)) for word in words))
    if len(words) != 1 + (name in _OF_TWO):
        raise Unsupported(f"{name} does not take {len(words)} arguments")
    result = (intrinsic if name in _INTRINSIC else of_c)(b, name, *words)
    if is_checked and b.mode == EXACT:
        b.fail_if(is_beyond(b, result, math.inf))
    return real(result)


def _numpys_rounding(name: str, b: Converter, value: Value) -> Value:
    if number(b, value).type != FLOAT and b.mode >= USERS:
        raise Unsupported("what numpy gives for a whole number depends on its version")
    return _mathematical(name, False, b, value)


def _is_such(order: str, b: Converter, value: Value) -> Value:
    size = intrinsic(b, "fabs", as_float(b, number(b, value)))
    return boolean(b.op(f"fcmp {order}", size, real(math.inf).word, "double"))


_INTRINSIC = ("sqrt", "fabs", "copysign", "floor", "ceil", "roundeven", "trunc")
_OF_ONE = (
    "sqrt fabs exp expm1 exp2 log log2 log10 log1p sin cos tan asin acos atan sinh cosh tanh erf erfc".split()
)
_OF_TWO = ("atan2", "pow", "copysign", "fmod")
for _name in (*_OF_ONE, *_OF_TWO):
    RULES[getattr(math, _name)] = partial(_mathematical, _name, True)
    if _ufunc := getattr(np, _name, None) if _name != "pow" else None:
        RULES[_ufunc] = partial(_mathematical, _name, False)
for _order, _name in (("uno", "isnan"), ("oeq", "isinf"), ("olt", "isfinite")):
    RULES[getattr(math, _name)] = RULES[getattr(np, _name)] = partial(_is_such, _order)
RULES |= {getattr(math, name): partial(rounded, name) for name in ("floor", "ceil", "trunc")}
RULES |= {np.floor: partial(_numpys_rounding, "floor"), np.ceil: partial(_numpys_rounding, "ceil")}
RULES |= {np.rint: partial(_numpys_rounding, "roundeven")}
for _name, _factor in (("radians", math.pi / 180), ("degrees", 180 / math.pi)):
    RULES[getattr(math, _name)] = partial(lambda f, b, angle: arithmetic("*", b, angle, real(f)), _factor)


@rule(math.ldexp)
def _ldexp(b: Converter, value: Value, exponent: Value) -> Value:
    bounded = extreme("<", b, extreme(">", b, b.whole(exponent), integer(-9999)), integer(9999))
    short = b.emit(f"trunc i64 {bounded.word} to i32")
    result = b.external("ldexp", "double", ("double", as_float(b, value)), ("i32", short), traits=PURE)
    if b.mode == EXACT:
        b.fail_if(is_beyond(b, result, math.inf))
    return real(result)


@rule(math.frexp)
def _frexp(b: Converter, value: Value) -> Value:
    pair = b.external("llvm.frexp.f64.i32", "{double, i32}", ("double", as_float(b, value)))
    fraction, short = (b.emit(f"extractvalue {{double, i32}} {pair}, {k}") for k in (0, 1))
    return b.tuple_of([real(fraction), integer(b.emit(f"sext i32 {short} to i64"))])


@rule(math.hypot)
def _hypot(b: Converter, one: Value, other: Value) -> Value:
    """Python has its own, which rounds correctly as C's nearly always does."""
    return real(of_c(b, "hypot", as_float(b, one), as_float(b, other)))
