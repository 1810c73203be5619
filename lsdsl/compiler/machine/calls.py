"""Writing a call: by a rule, of a routine in the same unit, or of a unit that is compiled apart."""

import inspect
import math
from abc import abstractmethod
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import cache
from types import FunctionType
from typing import Any

import numpy as np

from lsdsl.compiler import context, library
from lsdsl.compiler.errors import Refusal
from lsdsl.compiler.front.translator import is_static, is_worth_a_unit, static_routine
from lsdsl.compiler.ir import (
    EXACT,
    TRUSTED,
    USERS,
    Routine,
    Unit,
)
from lsdsl.compiler.machine.builder import RULES, Unreached, Unsupported
from lsdsl.compiler.machine.conversions import Converter
from lsdsl.compiler.machine.module import Call, Function, Operation
from lsdsl.compiler.machine.types import (
    FLOAT,
    NEVER,
    Array,
    Constant,
    Kind,
    Lanes,
    Method,
    Sequence,
    Type,
    Value,
    constant,
)


def returned(kind: Type) -> str:
    return f"{{{', '.join(['i1', *kind.words])}}}"


class Caller(Converter):
    routine: Routine
    is_apart: bool
    has_changed: bool
    # What the function calls, the instructions that inlining adds to it, and the size of its frame.
    needs: list[Function | Call]
    inlined_size: int
    frame_words: int

    @abstractmethod
    def call_routine(self, routine: Routine, args: tuple[Value, ...]) -> Value:
        """Writes the callee too, for these types."""

    def call_value(self, callee: Value, args: list[Value], named: dict[str, Value]) -> Value:
        kind = callee.type
        if isinstance(kind, Constant):
            return self.call(kind.value, *args, **named)
        if not isinstance(kind, Method):
            raise Refusal(f"it calls {kind.public()}")
        owner = Value(kind.owner, callee.words)
        return self._by_rule(
            (type(kind.owner), kind.method), Operation(kind.method, tuple(named)), [owner, *args], named
        )

    def call(self, function: Any, *args: Value, **named: Value) -> Value:
        if isinstance(function, Routine):
            return self.call_routine(function, args)
        if isinstance(function, Unit):
            try:
                if function.is_linked and function.routine:
                    return self.call_routine(function.routine, args)
            except Refusal:
                pass
            return self.call_unit(function, args)
        if isinstance(function, FunctionType) and function not in RULES:
            function = getattr(function, "compiled_as", function)
            if not is_static(function):
                return self._by_rule(function, Operation(function, tuple(named)), list(args), named)
            if named:
                args = tuple(_in_order(function, args, named))
            if hasattr(function, "is_a_unit") or (
                self.is_apart and is_worth_a_unit(function) and function.__module__ != library.__name__
            ):
                return self.call_unit(function, args)
            return self.call_routine(static_routine(function), args)
        if isinstance(function, type) and hasattr(function, "_fields"):
            return self.tuple_of(_in_order(function, args, named), Kind.of(function))
        return self._by_rule(function, Operation(function, tuple(named)), list(args), named)

    def _by_rule(self, key: Any, operation: Operation, args: list[Value], named: dict[str, Value]) -> Value:
        mode = self.mode
        if (
            mode == EXACT
            and (any(isinstance(a.type, Array) for a in args) or _is_numpys(key))
            and key is not len
        ):
            self.has_changed |= not self.module.has_numpy_scalars
            self.module.has_numpy_scalars = True
        try:
            if key not in RULES or not _takes(RULES[key], 1 + len(args), tuple(named)):
                name = getattr(operation.function, "__name__", operation.function)
                raise Unsupported(f"compiled code has no {name} for that")
            return RULES[key](self, *args, **named)
        except Unsupported:
            values = [self.present(value) for value in (*args, *named.values())]
            # A user's function goes to numba as a whole. Of Python's own values numba's meaning may differ.
            is_of_math = getattr(key, "__module__", "") == "math"
            has_arrays = any(isinstance(value.type, Array) for value in values)
            if mode == USERS or not (_is_numpys(key) or is_of_math or has_arrays):
                raise
            if key is getattr:
                operation, values = Operation(values[1].type.value, is_attribute=True), values[:1]
            with self.in_mode(TRUSTED):
                result = self.call_unit(operation, tuple(values))
            if is_of_math and mode == EXACT and result.type == FLOAT:  # Python may have raised an error
                self.fail_if(self.negated(RULES[math.isfinite](self, result).word))
            return result

    def handed_over(self, args: tuple[Value, ...]) -> tuple[Value, ...]:
        """It would be a waste to compile a callee for a list whose items the next pass will know."""
        if self.has_changed and any(isinstance(arg.type, Sequence) and not arg.type.item for arg in args):
            raise Unreached
        return tuple(map(self.for_a_callee, args))

    def call_function(self, callee: Function, args: Iterable[Value], frame: str = "") -> Value:
        self.needs.append(callee)
        self.inlined_size += callee.size * callee.is_inlined
        words = [
            f"{kind} {word}" for arg in args for kind, word in zip(arg.type.words, arg.words, strict=True)
        ]
        words[:0] = [f"ptr {frame}"] * bool(frame)
        kind = returned(callee.result)
        whole = self.emit(
            f"call {kind} @{callee.symbol}({', '.join(['ptr %context', 'ptr %inputs', *words])})"
        )
        if callee.can_fail:
            self.pass_on(self.emit(f"extractvalue {kind} {whole}, 0"))
        if callee.result == NEVER:
            raise Unreached
        count = len(callee.result.words)
        return Value(
            callee.result, tuple(self.emit(f"extractvalue {kind} {whole}, {k + 1}") for k in range(count))
        )

    def call_unit(self, target: Any, args: tuple[Value, ...]) -> Value:
        args = self.handed_over(args)
        if any(isinstance(arg.type, Lanes) for arg in args):
            raise Refusal("lanes stay within a unit")
        self.needs.append(call := self.module.call_of(target, tuple(arg.type for arg in args)))
        given = self.room(f"[{sum(len(arg.words) for arg in args)} x i64]")
        kind, frame_words = call.outcome
        result = self.room(f"[{len(kind.words)} x i64]")
        self.store(args, given, "")
        code, inputs = (
            self.load_word("ptr", self.offset("%inputs", call.offset + k), "input") for k in (0, 1)
        )
        with self._lending(frame_words):
            status = self.emit(f"call i64 {code}(ptr %context, ptr {inputs}, ptr {given}, ptr {result})")
        self.pass_on(self.op("icmp ne", status, 0))
        if kind == NEVER:
            raise Unreached
        return self.load(kind, result, "")

    def given_frame(self) -> str:
        return self.load_word("ptr", self.offset("%context", context.FRAME), "context")

    @contextmanager
    def _lending(self, words: int) -> Iterator[None]:
        """Meanwhile the context points to so many words of this routine's frame."""
        if not words:
            yield
            return
        own, place = self.given_frame(), self.offset("%context", context.FRAME)
        lent = self.offset("%frame" if self.routine.pauses else own, self.frame_words)
        self.frame_words += words
        self.store_word("ptr", lent, place, "context")
        yield
        self.store_word("ptr", own, place, "context")


def _is_numpys(function: Any) -> bool:
    return isinstance(function, np.ufunc) or str(getattr(function, "__module__", "")).startswith("numpy")


@cache
def _takes(function: Any, count: int, keywords: tuple[str, ...]) -> bool:
    try:
        return bool(inspect.signature(function).bind(*range(count), **dict.fromkeys(keywords)))
    except TypeError:
        return False


def _in_order(function: Any, args: tuple[Value, ...], named: dict[str, Value]) -> list[Value]:
    try:
        bound = inspect.signature(function).bind(*args, **named)
    except TypeError as error:
        raise Refusal(str(error)) from None
    bound.apply_defaults()
    return [value if isinstance(value, Value) else constant(value) for value in bound.arguments.values()]
