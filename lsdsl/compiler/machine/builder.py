"""Writing the LLVM text of one function: instructions, branches, memory and failures."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from lsdsl.base.primitives import Unfit
from lsdsl.compiler import context
from lsdsl.compiler.errors import Refusal
from lsdsl.compiler.ir import EXACT, TRUSTED
from lsdsl.compiler.machine.module import Module
from lsdsl.compiler.machine.types import Type, Value

RULES: dict[object, Callable[..., Value]] = {}


def rule(*keys: object) -> Callable[[Any], Any]:
    """A key is a function, or a class of types and the name of an attribute or a method.

    The rule gets the builder and the values, writes their code, and returns the result.
    """

    def register(function: Any) -> Any:
        RULES.update(dict.fromkeys(keys, function))
        return function

    return register


class Unsupported(Refusal):
    """No rule takes these types. numba may."""


class Unreached(Exception):
    """It reads a value that nothing has given a type. Unless a later pass does, no run gets here."""


class Builder(ABC):
    def __init__(self, module: Module) -> None:
        self.module, self.mode, self.site = module, TRUSTED, 0
        # Identifies the operation that is being written, from one pass to the next.
        self.operation = 0
        self.begin()

    def begin(self) -> None:
        self.lines: list[str] = []
        self.allocas: list[str] = []
        self.failures: dict[int, str] = {}
        self.count, self.label, self.can_fail = 0, "entry", False

    @abstractmethod
    def call(self, function: Any, *args: Value, **named: Value) -> Value:
        """Of a function with a rule, or of one in the Python that compiles."""

    @abstractmethod
    def error_number(self, kind: type[BaseException], *words: str) -> int: ...

    @abstractmethod
    def note_change(self) -> None:
        """What has been written assumed a type that was too narrow, so another pass is needed."""

    def add(self, instruction: str) -> None:
        self.lines.append(instruction)

    def emit(self, instruction: str) -> str:
        self.count += 1
        self.lines.append(f"%v{self.count} = {instruction}")
        return f"%v{self.count}"

    def new_label(self) -> str:
        self.count += 1
        return f"label{self.count}"

    def start(self, label: str) -> None:
        self.label = label
        self.lines.append(f"{label}:")

    def branch(self, test: str, one: str, other: str, is_rare: bool = False) -> None:
        self.add(f"br i1 {test}, label %{one}, label %{other}{', !prof !0' * is_rare}")

    @contextmanager
    def when(self, test: str, is_rare: bool = False) -> Iterator[None]:
        inside, after = self.new_label(), self.new_label()
        self.branch(test, inside, after, is_rare)
        self.start(inside)
        yield
        self.add(f"br label %{after}")
        self.start(after)

    @contextmanager
    def in_mode(self, mode: int) -> Iterator[None]:
        outer, self.mode = self.mode, mode
        try:
            yield
        finally:
            self.mode = outer

    def fail(self, kind: type[BaseException], *words: str) -> None:
        self.add(f"br label %{self._failure(kind, *words)}")

    def fail_if(self, test: str, kind: type[BaseException] = Unfit, *words: str) -> None:
        """A coroutine is run again in Python, which raises its own error with its own traceback."""
        if test != "false":
            failure = self._failure(Unfit) if self.mode == EXACT else self._failure(kind, *words)
            self.branch(test, failure, after := self.new_label(), is_rare=True)
            self.start(after)

    def pass_on(self, has_failed: str) -> None:
        self.can_fail = True
        self.branch(has_failed, "failed", after := self.new_label(), is_rare=True)
        self.start(after)

    def _failure(self, kind: type[BaseException], *words: str) -> str:
        self.can_fail, number = True, self.error_number(kind, *words)
        return self.failures.setdefault(number, f"failure{number}")

    def write_failures(self) -> None:
        for number, label in self.failures.items():
            self.start(label)
            self.store_word("i64", str(number), self.offset("%context", context.ERROR), "context")
            self.store_word("ptr", "%inputs", self.offset("%context", context.FAILED_IN), "context")
            self.add("br label %failed")

    def op(self, name: str, one: str | int, other: str | int, kind: str = "i64") -> str:
        return self.emit(f"{name} {kind} {one}, {other}")

    def both(self, one: str, other: str) -> str:
        known = {"true": other, "false": one}.get(one) or {"true": one, "false": other}.get(other)
        return known or self.op("and", one, other, "i1")

    def either(self, one: str, other: str) -> str:
        known = {"true": one, "false": other}.get(one) or {"true": other, "false": one}.get(other)
        return known or self.op("or", one, other, "i1")

    def negated(self, test: str) -> str:
        return {"true": "false", "false": "true"}.get(test) or self.op("xor", test, "true", "i1")

    def select(self, test: str, one: str | int, other: str | int, kind: str = "i64") -> str:
        if test in ("true", "false"):
            return str(one if test == "true" else other)
        return self.emit(f"select i1 {test}, {kind} {one}, {kind} {other}")

    def chosen(self, test: str, one: Value, other: Value) -> Value:
        words = zip(one.words, other.words, one.type.words, strict=True)
        return Value(one.type, tuple(self.select(test, *each) for each in words))

    def external(self, name: str, returns: str, *args: tuple[str, str], traits: str = "") -> str:
        """Calls an intrinsic or a function of C's. Each argument is a type and a word."""
        self.module.declarations[name] = (
            f"declare {returns} @{name}({', '.join(k for k, _ in args)}) {traits}"
        )
        call = f"call {returns} @{name}({', '.join(map(' '.join, args))})"
        if returns != "void":
            return self.emit(call)
        self.add(call)
        return ""

    def room(self, kind: str) -> str:
        self.count += 1
        self.allocas.append(f"%v{self.count} = alloca {kind}")
        return f"%v{self.count}"

    def offset(self, address: str, words: str | int) -> str:
        return self.emit(f"getelementptr inbounds i64, ptr {address}, i64 {words}") if words else address

    def load_word(self, kind: str, address: str, region: str) -> str:
        """What lies in different regions never shares memory, which lets LLVM keep it in registers."""
        word = self.emit(f"load {'i64' if kind == 'i1' else kind}, ptr {address}{self.module.tag(region)}")
        return self.op("icmp ne", word, 0) if kind == "i1" else word

    def store_word(self, kind: str, word: str, address: str, region: str) -> None:
        if kind == "i1":
            kind, word = "i64", self.emit(f"zext i1 {word} to i64")
        self.add(f"store {kind} {word}, ptr {address}{self.module.tag(region)}")

    def load(self, kind: Type, address: str, region: str, first: int = 0) -> Value:
        words = enumerate(kind.words, first)
        return Value(kind, tuple(self.load_word(each, self.offset(address, k), region) for k, each in words))

    def store(self, values: Iterable[Value], address: str, region: str, first: int = 0) -> None:
        words = (pair for value in values for pair in zip(value.type.words, value.words, strict=True))
        for k, (kind, word) in enumerate(words, first):
            self.store_word(kind, word, self.offset(address, k), region)
