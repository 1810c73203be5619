"""Writing a routine as an LLVM function, for the types of its arguments.

Types are found by writing it: a variable's type only ever widens, and the pass that widens none is the
result.
"""

import operator
from functools import partial
from typing import Any
from weakref import WeakKeyDictionary

from lsdsl.base.primitives import Unfit
from lsdsl.compiler.errors import Refusal
from lsdsl.compiler.ir import (
    TRUSTED,
    Const,
    Expr,
    If,
    Input,
    Line,
    Op,
    Pause,
    Ref,
    Routine,
    Var,
)
from lsdsl.compiler.machine.builder import RULES, Unreached
from lsdsl.compiler.machine.calls import Caller, returned
from lsdsl.compiler.machine.graph import BasicBlock, Graph, Statement, Web
from lsdsl.compiler.machine.module import Failure, Function, Module
from lsdsl.compiler.machine.operators import OPERATORS
from lsdsl.compiler.machine.sequences import unpack
from lsdsl.compiler.machine.types import (
    BOOL,
    NEVER,
    Tuple,
    Type,
    Value,
    boolean,
    constant,
    zero,
)

_MOST_PASSES, _DEEPEST = 40, 100
# In instructions.
_MOST_INLINED = 400
_graphs: WeakKeyDictionary[Routine, Graph] = WeakKeyDictionary()


def lowered(module: Module, routine: Routine, arguments: tuple[Type, ...], is_apart: bool) -> Function:
    key = routine, arguments, is_apart
    if key not in module.functions:
        if sum(found is None for found in module.functions.values()) > _DEEPEST:
            raise Refusal("it is recursive")
        module.functions[key] = None
        try:
            module.functions[key] = Lowering(module, routine, arguments, is_apart).function(
                len(module.functions)
            )
        except Refusal as refusal:
            module.functions[key] = refusal
    if not isinstance(found := module.functions[key], Function):
        raise found or Refusal("it is recursive")
    return found


def _as_parameters(kind: Type, is_a_loops: bool) -> tuple[str, ...]:
    """A tuple never changes. Told so, LLVM moves what is computed from it out of the loop."""
    if is_a_loops and isinstance(kind, Tuple) and kind.is_boxed:
        return (f"ptr noalias readonly align 8 dereferenceable({8 * len(kind.parts)})",)
    return kind.words


class Lowering(Caller):
    def __init__(self, module: Module, routine: Routine, arguments: tuple[Type, ...], is_apart: bool) -> None:
        super().__init__(module)
        self.routine, self.arguments, self.is_apart = routine, arguments, is_apart
        self.graph = _graphs.get(routine) or _graphs.setdefault(routine, Graph(routine))
        self.item_types, self.keyed_types, self.result = {}, {}, Web("the result")
        self.types: dict[Web, Type] = {}

    def begin(self) -> None:
        super().begin()
        # A direct web's value, or another's address for each word.
        self.values: dict[Web | str, Value] = {}
        self.homes: dict[Web, list[str]] = {}
        self.touched: set[Web] = set()
        self.keys_in_use = set()
        self.needs = []
        self.resumptions: list[str] = []
        self.frame_words, self.inlined_size, self.has_changed = 1, 0, False

    def note_change(self) -> None:
        self.has_changed = True

    def error_number(self, kind: type[BaseException], *words: str) -> int:
        failure = Failure(kind, words, self.routine if self.site else None, self.site)
        return self.module.failures.setdefault(failure, len(self.module.failures) + 1)

    def function(self, number: int) -> Function:
        for _ in range(_MOST_PASSES):
            self.begin()
            refusal = self._pass()
            if not self.has_changed:
                break
        else:
            refusal = Refusal("a variable has no one type", next(filter(None, self.routine.origins), None))
        if refusal:
            refusal.routine = refusal.routine or (self.routine if self.routine.pauses else None)
            raise refusal
        self.write_failures()
        return self._assembled(
            f"{''.join(filter(str.isalnum, self.routine.name.encode('ascii', 'ignore').decode()))}.{number}"
        )

    def _assembled(self, name: str) -> Function:
        routine, result, size = self.routine, self._result_type(), len(self.lines) + self.inlined_size
        is_inlined = (
            size < _MOST_INLINED and not self.graph.has_loop
            if routine.is_in_line is None
            else routine.is_in_line
        )
        traits = (
            "alwaysinline"
            if is_inlined
            else "noinline"
            if routine.is_in_line is False or routine.pauses
            else ""
        )
        declared = (word for kind in self.arguments for word in _as_parameters(kind, routine.pauses))
        words = [f"{word} %a{k}" for k, word in enumerate(declared)]
        parameters = ["ptr %context", "ptr %inputs", *["ptr noalias %frame"] * routine.pauses, *words]
        ways_in = " ".join(f"i64 {place}, label %{label}" for place, label in enumerate(self.resumptions, 1))
        resuming = [
            "%place = load i64, ptr %frame",
            "store i64 0, ptr %frame",
            f"switch i64 %place, label %block0 [{ways_in}]",
        ]
        text = [
            f"define internal {returned(result)} @f{name}({', '.join(parameters)}) nounwind {traits} {{",
            "entry:",
            *self.allocas,
            *(resuming if routine.pauses else ["br label %block0"]),
            *self.lines,
            "failed:",
            f"ret {returned(result)} {{i1 true{''.join(f', {word} poison' for word in result.words)}}}",
            "}",
        ]
        return Function(
            f"f{name}",
            result.public(),
            "\n".join(text),
            self.can_fail,
            size,
            is_inlined,
            self.frame_words,
            self.needs,
        )

    def _result_type(self) -> Type:
        if self.routine.pauses:
            return Tuple([BOOL, self.types.get(self.result, NEVER)])
        return self.types.get(self.result, NEVER)

    def _pass(self) -> Refusal | None:
        """A refusal counts only in the last, since an earlier one may come of too narrow a type."""
        first_refusal, reached = None, {self.graph.blocks[0]}
        self._take_arguments()
        for block in self.graph.blocks:
            if block in reached:
                self.start(block.label)
                try:
                    reached.update(self._block(block))
                except Unreached:
                    self.fail(
                        Unfit if self.keeps_ints else IndexError,
                        "an item or a variable is read before it is set",
                    )
                except Refusal as refusal:
                    refusal.origin = refusal.origin or self.routine.origins[self.site]
                    first_refusal = first_refusal or refusal
        return first_refusal

    def _take_arguments(self) -> None:
        names, defaults, first = self.routine.parameters, self.routine.defaults, 0
        if not 0 <= len(names) - len(self.arguments) <= len(defaults):
            raise Refusal(f"{self.routine.name} does not take {len(self.arguments)} arguments")
        for name, kind in zip(names, self.arguments, strict=False):
            self.values[name] = Value(kind, tuple(f"%a{first + k}" for k in range(len(kind.words))))
            first += len(kind.words)
        for name, default in list(zip(names[::-1], defaults[::-1], strict=False))[
            : len(names) - len(self.arguments)
        ]:
            self.values[name] = self.value(default)
        self.allocas, self.lines = self.allocas + self.lines, []

    def _block(self, block: BasicBlock) -> list[BasicBlock]:
        """Returns the blocks that it can go on to."""
        ways = block.successors
        for statement in block.statements:
            self.statement: Statement = statement
            if isinstance(node := statement.node, Pause):
                self._pause(block)
                return ways
            self.site, self.mode = node.site, TRUSTED
            self.keeps_ints = bool(node.site) and self.routine.pauses
            if isinstance(node, Line):
                self._line(node)
            elif isinstance(node, If) and (test := self.test(node.test)) in ("true", "false"):
                ways = [ways[test == "false"]]
            else:
                self.branch(test, ways[0].label, ways[1].label)
                return ways
        if ways:
            self.add(f"br label %{ways[0].label}")
        return ways

    def _pause(self, block: BasicBlock) -> None:
        self.touched |= {self.result, *block.saved}
        typed = [web for web in block.saved if web in self.types]
        words = [pair for web in typed for pair in zip(self.types[web].words, self._home(web), strict=True)]
        first, self.frame_words = self.frame_words, self.frame_words + len(words)
        for place, (kind, home) in enumerate(words, first):
            self.store_word(
                kind, self.emit(f"load {kind}, ptr {home}"), self.offset("%frame", place), "frame"
            )
        self.resumptions.append(self.new_label())
        self.add(f"store i64 {len(self.resumptions)}, ptr %frame")
        self._give(self.tuple_of([boolean(False), zero(self.types.get(self.result, NEVER))]))
        self.start(self.resumptions[-1])
        for place, (kind, home) in enumerate(words, first):
            self.add(
                f"store {kind} {self.load_word(kind, self.offset('%frame', place), 'frame')}, ptr {home}"
            )
        self.add(f"br label %{block.successors[0].label}")

    def _give(self, value: Value) -> None:
        kind, whole = returned(value.type), "zeroinitializer"
        for k, (word, each) in enumerate(zip(value.words, value.type.words, strict=True), 1):
            whole = self.emit(f"insertvalue {kind} {whole}, {each} {word}, {k}")
        self.add(f"ret {kind} {whole}")

    def _line(self, line: Line) -> None:
        value = line.value
        if isinstance(value, Op) and value.name == "return":
            result = self._fitted(self.result, self.value(value.args[0]))
            self._give(self.tuple_of([boolean(True), result]) if self.routine.pauses else result)
        elif isinstance(value, Op) and value.name == "raise":
            kind, *words = (self.value(part).type.value for part in value.args)
            self.fail(kind, *words)
        elif line.target is None:
            self.value(value)
        else:
            for target, part in self._paired(line.target, value):
                self._assign(target, part)

    def _paired(self, target: Expr, value: Expr) -> list[tuple[Expr, Value]]:
        """Without building a tuple that is only taken apart."""
        if isinstance(target, Op) and isinstance(value, Op) and target.name == value.name == "tuple":
            if len(target.args) == len(value.args):
                return [
                    pair for each in zip(target.args, value.args, strict=True) for pair in self._paired(*each)
                ]
        return [(target, self.value(value))]

    def _assign(self, target: Expr, value: Value) -> None:
        if isinstance(target, Var):
            return self._set(self.statement.writes[target.name], value)
        assert isinstance(target, Op)
        owner = [] if target.name == "tuple" else list(map(self.value, target.args))
        self.mode, self.operation = target.mode, id(target)
        if target.name == "item":
            self.call(operator.setitem, *owner, value)
        elif target.name == "attribute":
            self.call(setattr, *owner, constant(target.detail), value)
        else:
            parts = unpack(self, self.present(value), len(target.args))
            for pair in zip(target.args, parts, strict=True):
                self._assign(*pair)

    def _fitted(self, web: Web, value: Value) -> Value:
        if value.type == NEVER:
            raise Unreached
        kind = self.join(self.types[web], value.type) if web in self.types else value.type
        if kind != self.types.get(web):
            self.types[web], self.has_changed = kind, self.has_changed or web in self.touched
            self.homes.pop(web, None)
        self.touched.add(web)
        return self.converted(value, kind)

    def _home(self, web: Web) -> list[str]:
        if web not in self.homes:
            self.homes[web] = list(map(self.room, words := self.types[web].words))
            for word, address in zip(words, self.homes[web], strict=True) if web.may_be_unset else ():
                self.allocas.append(f"store {word} zeroinitializer, ptr {address}")
        return self.homes[web]

    def _set(self, web: Web, value: Value) -> None:
        if web.is_direct:
            self.values[web] = value
            return
        value = self._fitted(web, value)
        for kind, word, address in zip(value.type.words, value.words, self._home(web), strict=True):
            self.add(f"store {kind} {word}, ptr {address}")

    def _get(self, name: str) -> Value:
        web = self.statement.reads.get(name) or name
        if web in self.values:
            if self.values[web].type == NEVER:  # the result of a loop that can only pause or fail
                raise Unreached
            return self.values[web]
        self.touched.add(web)  # type: ignore[arg-type]
        if isinstance(web, str) or web not in self.types:
            raise Unreached
        kind = self.types[web]
        homes = zip(kind.words, self._home(web), strict=True)
        return Value(kind, tuple(self.emit(f"load {word}, ptr {address}") for word, address in homes))

    def test(self, expression: Expr) -> str:
        """Its truth, for which the values of an `and` or an `or` need no common type."""
        if not isinstance(expression, Op) or expression.name not in ("and", "or", "not"):
            return self.truth(self.value(expression))
        first, is_and = self.test(expression.args[0]), expression.name == "and"
        if expression.name == "not":
            return self.negated(first)
        ways = [lambda: boolean(self.test(expression.args[1])), lambda: boolean(not is_and)]
        return self.lazily(first, *(ways if is_and else ways[::-1])).word

    def value(self, expression: Expr) -> Value:
        if isinstance(expression, Var):
            return self._get(expression.name)
        if isinstance(expression, Const):
            return constant(expression.value)
        if isinstance(expression, Ref):
            return constant(self.routine.references[expression.number])
        if isinstance(expression, Input):
            offset, kind = self.module.inputs[self.routine][expression.number]
            return self.load(kind, "%inputs", "input", offset)
        name, args = expression.name, expression.args
        if name == "not":
            return boolean(self.test(expression))
        if name == "if":
            return self.lazily(self.test(args[0]), *(partial(self.value, part) for part in args[1:]))
        if name in ("and", "or"):
            first = self.value(args[0])
            ways: list[Any] = [
                partial(self.value, args[1]),
                lambda: self.present(first) if name == "or" else first,
            ]
            return self.lazily(self.truth(first), *(ways if name == "and" else ways[::-1]))
        values = [self.value(part) for part in args]
        self.mode, self.operation = expression.mode, id(expression)
        if name == "call":
            count = len(values) - len(keywords := expression.detail or ())
            return self.call_value(
                values[0], values[1:count], dict(zip(keywords, values[count:], strict=True))
            )
        if name in OPERATORS:
            return self.call(OPERATORS[name], *values)
        if name == "attribute":
            return self.call(getattr, values[0], constant(expression.detail))
        return RULES[name](self, values, expression.detail)

    def call_routine(self, routine: Routine, args: tuple[Value, ...]) -> Value:
        args = self.handed_over(args)
        is_apart = self.is_apart and (routine.is_apart or not routine.origins[1:])
        return self.call_function(
            lowered(self.module, routine, tuple(arg.type for arg in args), is_apart), args
        )
