"""The scalar operations of a graph. Each has one rule for numpy and one for machine code.

A machine value is an int64 or a float64. Truths are 0 and 1, and narrower types are made by `narrow_*`.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir

from lsdsl.derived.emitting.ir import FLOAT, INT, Value
from lsdsl.derived.value_cache import FAILED

Rule = Callable[..., Value]


class Primitive(NamedTuple):
    """`signature` gives the operands' types and then the result's: i, f, or s for the operation's own.

    `weight` is about the time that it takes. Those without rules are the business of the stages.
    """

    name: str
    signature: str
    fold: Any = None
    of_ints: Rule | None = None
    of_floats: Rule | None = None
    weight: int = 1


def _library(name: str) -> Rule:
    return lambda *operands: operands[0].code.library(name, *operands)


_floor, _copysign = _library("llvm.floor.f64"), _library("llvm.copysign.f64")


def _must_round_down(rest: Value, divisor: Value) -> Value:
    return rest.differs(0) & (rest < 0).differs(divisor < 0)


def _divided(a: Value, b: Value) -> tuple[Value, Value]:
    """As numpy has it: rounded down, and 0 for a division by 0. The processor would trap on -1 too."""
    divisor = (b.equals(0) | b.equals(-1)).choose(1, b)
    rest = a % divisor
    down = _must_round_down(rest, b)
    quotient = b.equals(0).choose(0, b.equals(-1).choose(-a, a / divisor - down.count()))
    return quotient, down.choose(rest + b, rest)


def _float_remainder(a: Value, b: Value) -> Value:
    rest = a % b
    return _must_round_down(rest, b).choose(rest + b, rest.equals(0.0).choose(_copysign(rest, b), rest))


def _float_quotient(a: Value, b: Value) -> Value:
    rest = a % b
    near = (a - rest) / b - _must_round_down(rest, b).choose(a.like(1.0), 0.0)
    return b.equals(0.0).choose(a / b, _floor(near + 0.5))


def _power(base: Value, exponent: Value) -> Value:
    code = base.code
    fail_unless(exponent >= 0)
    found, square, left = code.variable(1), code.variable(base), code.variable(exponent)
    with code.repeat(lambda: left.get() > 0):
        found.set((left.get() & 1).equals(1).choose(found.get() * square.get(), found.get()))
        square.set(square.get() * square.get())
        left.set(left.get() >> 1)
    return found.get()


def fail_unless(condition: Value) -> None:
    """numpy would raise here, or give another shape. The user's own function is then asked."""
    with condition.code.when(~condition, likely=False):
        condition.code.memory[FAILED] = 1


def _within(index: Value, size: Value) -> Value:
    fail_unless(is_valid := index.is_within(size))
    return is_valid.choose(index, 0)


def _sign(a: Value) -> Value:
    return (a > 0).choose(1, (a < 0).choose(-1, a))


def _narrowing(name: str) -> Primitive:
    kind = np.dtype(name)
    widening = "sext" if kind.kind == "i" else "zext"
    return Primitive(
        f"narrow_{name}",
        "i>i",
        lambda a: a.astype(kind),
        lambda a: a.to("trunc", ir.IntType(8 * kind.itemsize)).to(widening, INT),
    )


def _of_both(name: str, signature: str, rule: Rule) -> Primitive:
    return Primitive(name, signature, getattr(np, name), rule, rule)


def _of_floats(name: str, rule: Rule, weight: int = 1) -> Primitive:
    return Primitive(name, "f" * getattr(np, name).nin + ">f", getattr(np, name), None, rule, weight)


def _to_int(a: Value) -> Value:
    fail_unless(a.code.library("llvm.fabs.f64", a) < 2.0**63)
    return a.code.library("llvm.fptosi.sat.i64.f64", a, returns=INT)


def _casting(name: str) -> Primitive:
    """Beyond the type's range it gives what numpy gives on this processor."""

    def cast(a: Value) -> Value:
        with np.errstate(invalid="ignore"):
            undefined, high, low = np.array([np.nan, np.inf, -np.inf]).astype(name).tolist()
        whole = a.code.library("llvm.fptosi.sat.i64.f64", a, returns=INT)
        beyond = (a > 0.0).choose(whole.like(high), (a < 0.0).choose(whole.like(low), undefined))
        return (a.code.library("llvm.fabs.f64", a) < -float(np.iinfo(name).min)).choose(whole, beyond)

    return Primitive(f"cast_{name}", "f>i", lambda a: a.astype(name), None, cast)


_IN_C = "sin cos tan sinh cosh tanh exp exp2 expm1 log log2 log10 log1p cbrt hypot"
_INVERSES = "sin cos tan sinh cosh tanh tan2"
_ALL = [
    # Leaves, and what stands for a list of operands: `a` is its start, `b` its length, `c` its parts.
    *(Primitive(name, ">s") for name in ("input", "sum", "scatter", "argmax", "argsort", "choices")),
    *(Primitive(f"fold_{name}", ">s") for name in ("maximum", "minimum", "multiply")),
    *(Primitive(f"scan_{name}", ">s") for name in ("maximum", "minimum", "multiply", "add")),
    Primitive("part", "s>s"),
    Primitive("placed", "si>s"),  # a value, and the part of a scatter that it goes to
    Primitive("lookup", "ii>s"),  # a constant, at the sum of these places
    Primitive("pick", "iis>s"),  # likewise one of the choices
    Primitive("copy", "s>s", None, lambda a: a, lambda a: a),
    _of_both("add", "ss>s", lambda a, b: a + b),
    _of_both("subtract", "ss>s", lambda a, b: a - b),
    _of_both("multiply", "ss>s", lambda a, b: a * b),
    _of_both("negative", "s>s", lambda a: -a),
    _of_both("square", "s>s", lambda a: a * a),
    _of_both("sign", "s>s", _sign),
    _of_both("maximum", "ss>s", lambda a, b: ((a > b) | a.differs(a)).choose(a, b)),
    _of_both("minimum", "ss>s", lambda a, b: ((a < b) | a.differs(a)).choose(a, b)),
    _of_both("fmax", "ss>s", lambda a, b: ((a > b) | b.differs(b)).choose(a, b)),
    _of_both("fmin", "ss>s", lambda a, b: ((a < b) | b.differs(b)).choose(a, b)),
    _of_both("less", "ss>i", lambda a, b: (a < b).count()),
    _of_both("less_equal", "ss>i", lambda a, b: (a <= b).count()),
    _of_both("greater", "ss>i", lambda a, b: (a > b).count()),
    _of_both("greater_equal", "ss>i", lambda a, b: (a >= b).count()),
    _of_both("equal", "ss>i", lambda a, b: a.equals(b).count()),
    _of_both("not_equal", "ss>i", lambda a, b: a.differs(b).count()),
    _of_both("where", "iss>s", lambda c, a, b: c.differs(0).choose(a, b)),
    Primitive("absolute", "s>s", np.absolute, lambda a: (a < 0).choose(-a, a), _library("llvm.fabs.f64")),
    Primitive("floor_divide", "ss>s", np.floor_divide, lambda a, b: _divided(a, b)[0], _float_quotient, 6),
    Primitive("remainder", "ss>s", np.remainder, lambda a, b: _divided(a, b)[1], _float_remainder, 6),
    Primitive("power", "ss>s", np.power, _power, _library("pow"), 12),
    Primitive("bitwise_and", "ii>i", np.bitwise_and, lambda a, b: a & b),
    Primitive("bitwise_or", "ii>i", np.bitwise_or, lambda a, b: a | b),
    Primitive("bitwise_xor", "ii>i", np.bitwise_xor, lambda a, b: a ^ b),
    Primitive("invert", "i>i", np.invert, lambda a: ~a),
    Primitive("left_shift", "ii>i", np.left_shift, lambda a, b: b.is_within(64).choose(a << (b & 63), 0)),
    Primitive("right_shift", "ii>i", np.right_shift, lambda a, b: a >> b.is_within(64).choose(b, 63)),
    Primitive("index", "ii>i", None, lambda a, size: _within((a < 0).choose(a + size, a), size)),
    Primitive("within", "ii>i", None, _within),
    Primitive("to_float", "i>f", lambda a: a, lambda a: a.to("sitofp", FLOAT)),
    Primitive("to_int", "f>i", lambda a: a, None, _to_int),
    *map(_casting, ("int32", "int64")),
    *map(_narrowing, ("int8", "int16", "int32", "uint8", "uint16", "uint32")),
    Primitive(
        "narrow_float32",
        "f>f",
        np.float32,
        None,
        lambda a: a.to("fptrunc", ir.FloatType()).to("fpext", FLOAT),
    ),
    _of_floats("divide", lambda a, b: a / b, 2),
    _of_floats("fmod", lambda a, b: a % b, 6),
    _of_floats("copysign", _copysign),
    *(_of_floats(name, _library(f"llvm.{name}.f64")) for name in ("sqrt", "floor", "ceil", "trunc", "rint")),
    *(_of_floats(name, _library(name), 12) for name in _IN_C.split()),
    *(_of_floats(f"arc{name}", _library(f"a{name}"), 12) for name in _INVERSES.split()),
]
PRIMITIVES = {primitive.name: primitive for primitive in _ALL}
_NUMBERS = {primitive.name: 2 * number for number, primitive in enumerate(_ALL)}


def code_of(name: str, is_float: bool = False) -> int:
    """The operation on that type, as the graph holds it. The lowest bit tells the type."""
    return _NUMBERS[name] + is_float


def primitive_of(code: int) -> Primitive:
    return _ALL[code >> 1]


def float_types(code: int) -> list[bool]:
    """Whether each operand, and then the result, is a float."""
    return [
        letter == "f" or (letter == "s" and bool(code & 1))
        for letter in primitive_of(code).signature.replace(">", "")
    ]


ARITIES = np.repeat([primitive.signature.index(">") for primitive in _ALL], 2)
WEIGHTS = np.repeat([primitive.weight for primitive in _ALL], 2)
