"""Loops, variables and arithmetic over llvmlite's builder, so that what emits code reads like that code."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from llvmlite import ir

INT, FLOAT, SHORT = ir.IntType(64), ir.DoubleType(), ir.IntType(32)


def _arithmetic(of_ints: str, of_floats: str = "") -> Callable[["Value", Any], "Value"]:
    def operate(self: "Value", other: Any) -> "Value":
        name = of_floats if self.is_float else of_ints
        return self.code.emit(name, self.raw, self.like(other).raw)

    return operate


def _comparison(symbol: str) -> Callable[["Value", Any], "Value"]:
    def compare(self: "Value", other: Any) -> "Value":
        of_floats = "fcmp_unordered" if symbol == "!=" else "fcmp_ordered"
        return self.code.emit(
            of_floats if self.is_float else "icmp_signed", symbol, self.raw, self.like(other).raw
        )

    return compare


class Value:
    def __init__(self, code: "Code", raw: Any) -> None:
        self.code, self.raw = code, raw

    @property
    def is_float(self) -> bool:
        return getattr(self.raw.type, "element", self.raw.type) == FLOAT

    def like(self, other: Any) -> "Value":
        return other if isinstance(other, Value) else Value(self.code, self.raw.type(other))

    __add__, __sub__ = _arithmetic("add", "fadd"), _arithmetic("sub", "fsub")
    __mul__, __truediv__ = _arithmetic("mul", "fmul"), _arithmetic("sdiv", "fdiv")
    __mod__ = _arithmetic("srem", "frem")
    __and__, __or__, __xor__ = _arithmetic("and_"), _arithmetic("or_"), _arithmetic("xor")
    __lshift__, __rshift__ = _arithmetic("shl"), _arithmetic("ashr")
    __lt__, __le__, __gt__, __ge__ = _comparison("<"), _comparison("<="), _comparison(">"), _comparison(">=")
    equals, differs = _comparison("=="), _comparison("!=")

    def __neg__(self) -> "Value":
        return self.code.emit("fneg" if self.is_float else "neg", self.raw)

    def __invert__(self) -> "Value":
        return self.code.emit("not_", self.raw)

    def is_within(self, size: Any) -> "Value":
        """Whether 0 <= self < size."""
        return self.code.emit("icmp_unsigned", "<", self.raw, self.like(size).raw)

    def is_finite(self) -> "Value":
        return (self - self).equals(0.0)

    def choose(self, one: Any, other: Any) -> "Value":
        model = next((v for v in (one, other) if isinstance(v, Value)), self.code.number(0))
        return self.code.emit("select", self.raw, model.like(one).raw, model.like(other).raw)

    def count(self) -> "Value":
        """A truth as 0 or 1."""
        return self.to("zext", INT)

    def to(self, conversion: str, kind: Any) -> "Value":
        return self.code.emit(conversion, self.raw, kind)

    def bits(self) -> "Value":
        return self.to("bitcast", INT)


class Variable:
    def __init__(self, code: "Code", first: Value) -> None:
        with code.builder.goto_entry_block():
            self.code, self.cell = code, code.builder.alloca(first.raw.type)
        self.set(first)

    def get(self) -> Value:
        return self.code.emit("load", self.cell)

    def set(self, value: Value) -> None:
        self.code.builder.store(value.raw, self.cell)

    def add(self, amount: Any) -> None:
        self.set(self.get() + amount)


class Array:
    """Nothing is checked. One that `is_fixed` never changes, so its loads may leave a loop."""

    def __init__(self, code: "Code", pointer: Any, is_fixed: bool = False) -> None:
        self.code, self.pointer, self.is_fixed = code, pointer, is_fixed

    def after(self, offset: Any) -> "Array":
        moved = self.code.builder.gep(self.pointer, [self.code.number(offset).raw])
        return Array(self.code, moved, self.is_fixed)

    def of(self, kind: Any) -> "Array":
        return Array(self.code, self.code.builder.bitcast(self.pointer, kind.as_pointer()), self.is_fixed)

    def __getitem__(self, index: Any) -> Value:
        loaded = self.code.builder.load(self.after(index).pointer, align=4)
        if self.is_fixed:
            loaded.set_metadata("invariant.load", self.code.module.add_metadata([]))
        value = Value(self.code, loaded)
        return value.to("zext", INT) if loaded.type == SHORT else value

    def __setitem__(self, index: Any, value: Any) -> None:
        self.code.builder.store(self.code.number(value).raw, self.after(index).pointer)


class Code:
    """A function from the address of a cache's memory and three whole numbers to a whole number."""

    SIGNATURE = ir.FunctionType(INT, [INT.as_pointer(), INT, INT, INT])

    def __init__(self, module: Any, name: str) -> None:
        self.module, self.function = module, ir.Function(module, self.SIGNATURE, name)
        self.function.attributes.add("nounwind")
        self.builder = ir.IRBuilder(self.function.append_basic_block())
        self.builder.branch(body := self.function.append_basic_block())
        self.builder.position_at_end(body)
        self.memory = Array(self, self.function.args[0])
        self.arguments = [Value(self, argument) for argument in self.function.args[1:]]

    def emit(self, instruction: str, *operands: Any) -> Value:
        return Value(self, getattr(self.builder, instruction)(*operands))

    def number(self, value: Any) -> Value:
        if isinstance(value, Value):
            return value
        return Value(self, FLOAT(value) if isinstance(value, float) else INT(int(value)))

    def variable(self, first: Any) -> Variable:
        return Variable(self, self.number(first))

    def array_at(self, address: Value, kind: Any = INT, is_fixed: bool = True) -> Array:
        return Array(self, address.to("inttoptr", kind.as_pointer()).raw, is_fixed)

    def pair(self, first: Value, second: Value) -> Value:
        """Two floats that the processor adds at the price of one."""
        half = self.builder.insert_element(ir.VectorType(FLOAT, 2)(None), first.raw, SHORT(0))
        return self.emit("insert_element", half, second.raw, SHORT(1))

    def half(self, pair: Value, which: int) -> Value:
        return self.emit("extract_element", pair.raw, SHORT(which))

    def library(self, name: str, *operands: Value, returns: Any = FLOAT) -> Value:
        """A function of C's mathematical library, or an intrinsic."""
        kind = ir.FunctionType(returns, [operand.raw.type for operand in operands])
        if name not in self.module.globals:
            ir.Function(self.module, kind, name).attributes.add("readnone")
        return self.emit("call", self.module.globals[name], [operand.raw for operand in operands])

    def move(self, target: Array, source: Array, words: Value) -> None:
        """The two may overlap."""
        pointers, size = [target.pointer, source.pointer], (words * 8).raw
        memmove = self.module.declare_intrinsic("llvm.memmove", [*(p.type for p in pointers), INT])
        self.builder.call(memmove, [*pointers, size, ir.IntType(1)(0)])

    def call(self, target: "Code | Value", *arguments: Any) -> Value:
        function = (
            target.function
            if isinstance(target, Code)
            else target.to("inttoptr", self.SIGNATURE.as_pointer()).raw
        )
        given = [self.number(argument).raw for argument in (*arguments, 0, 0, 0)[:3]]
        return self.emit("call", function, [self.memory.pointer, *given])

    def give(self, value: Any) -> None:
        self.builder.ret(self.number(value).raw)

    def when(self, condition: Value, likely: bool | None = None) -> Any:
        return self.builder.if_then(condition.raw, likely)

    def either(self, condition: Value) -> Any:
        return self.builder.if_else(condition.raw)

    @contextmanager
    def repeat(self, condition: Callable[[], Value]) -> Iterator[None]:
        head, body, end = (self.function.append_basic_block() for _ in range(3))
        self.builder.branch(head)
        self.builder.position_at_end(head)
        self.builder.cbranch(condition().raw, body, end)
        self.builder.position_at_end(body)
        yield
        self.builder.branch(head)
        self.builder.position_at_end(end)

    @contextmanager
    def loop(self, first: Any, end: Any, stride: int = 1) -> Iterator[Value]:
        index = self.variable(first)
        with self.repeat(lambda: index.get() < end):
            yield index.get()
            index.add(stride)
