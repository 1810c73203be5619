"""Writing the body of a function or a generator in the place of its call."""

from abc import abstractmethod
from collections.abc import Callable
from typing import Any

from lsdsl.compiler.errors import Refusal
from lsdsl.compiler.front.builtins import each_of
from lsdsl.compiler.front.coroutines import (
    from_first_yield,
    in_one_pass,
    labelled,
    resumable,
    until_suspended,
)
from lsdsl.compiler.front.source import Tree, outline
from lsdsl.compiler.front.statements import Statements
from lsdsl.compiler.front.values import NONE, NUMBERS, Code, Generator, Known, Scope, Value, view_in
from lsdsl.compiler.ir import Const, Exit, Expr, Flow, Line, Loop, Op, Suspend, Var, falls_through

_DEEPEST = 60


def _is_plain(expression: Expr) -> bool:
    """Whether it only gathers variables, and so may be written more than once."""
    if isinstance(expression, Op):
        return expression.name == "tuple" and all(map(_is_plain, expression.args))
    return isinstance(expression, Var | Const)


class Generators(Statements):
    depth = 0

    @abstractmethod
    def inline(
        self, function: Any, args: list[Value], named: dict[str, Value], caller: Scope | None
    ) -> Value: ...

    def body(self, tree: Tree, scope: Scope) -> Value:
        """Write the function's statements, and return its result."""
        label, result = self.label(), self.variable("result")
        returns: list[tuple[Value, Line]] = []

        def on_return(value: Value) -> None:
            returns.append((value, Line(Const(None), result, self.site)))
            self.flow += [returns[-1][1], Exit(label)]

        if self.depth == _DEEPEST:
            raise Refusal("it is recursive")
        scope.on_return, self.depth = on_return, self.depth + 1
        with self.aside() as flow:
            self.statements(outline(tree).body, scope)
            if falls_through(flow):
                on_return(NONE)
        self.depth -= 1
        if len(returns) == 1 and flow[-2:-1] and flow[-2] is returns[0][1]:
            value, line = returns[0]
            self.flow += flow[:-2]
            if not (scope.is_users and isinstance(value, Code) and isinstance(value.expr, Op)):
                return value
            self.flow.append(Line(value.expr, result, line.site))  # so that an error names its own line
            return Code(result, local=True)
        for value, line in returns:
            line.value = self.code(value)
        self.flow += labelled(label, flow)
        has_result = any(isinstance(value, Code) or value.value is not None for value, _ in returns)
        return Code(result, local=True) if has_result else NONE

    def loop_over(self, items: Value, body: Callable[[Value, Expr | None], None], scope: Scope) -> Value:
        if view_in(items):
            items = self.ask(items, "__iter__")
        held = items.value if isinstance(items, Known) else None
        if isinstance(held, tuple) and not any(isinstance(item, (*NUMBERS, str, tuple)) for item in held):
            for item in held:
                if falls_through(self.flow):
                    body(Known(item), None)
            return NONE
        if not isinstance(held, Generator) and not self.is_compiled:
            return self._by_iterator(items, body)
        if not isinstance(held, Generator):
            return self.loop_over(self.inline(each_of, [Code(self.sequence(items))], {}, scope), body, scope)
        if held.is_used or held.made_in != self.inside:
            raise Refusal("it goes through one generator twice")
        held.is_used, held.scope.on_yield = True, body
        return self.body(held.tree, held.scope)

    def _by_iterator(self, items: Value, body: Callable[[Value, Expr | None], None]) -> Value:
        """The back end that writes Python makes a `for` of it."""
        iterator, item = self.stored(Code(self.calling(iter, self.code(items)))), self.variable("item")
        ended, outer = self.label(), self.inside
        with self.aside() as flow:
            self.inside = ended
            self.add(Op("next", (iterator.expr,)), item)
            self.branch(Op("ended", (item,)), [Exit(ended)], [])
            body(Code(item, local=True), None)
            self.inside = outer
        self.flow += labelled(ended, [Loop(flow)])
        return NONE

    def _flow_of(self, generator: Generator) -> Flow:
        if generator.flow is None:
            if generator.is_used:
                raise Refusal("it goes through one generator twice")
            generator.is_used = True

            def suspend(value: Value, target: Expr | None) -> None:
                if generator.then is not NONE and value is not NONE:
                    value = self.call(generator.then, [value], {}, self.library_scope)
                answer = self.code(value)
                self.flow.append(Suspend(generator.place, answer, target, self.site))

            generator.scope.on_yield = suspend
            outer, self.inside = self.inside, generator.made_in  # its body runs once for each that is made
            with self.aside() as generator.flow:
                self.body(generator.tree, generator.scope)
                self.inside = outer
                if falls_through(self.flow):
                    generator.finished = self.variable("finished")
                    self.flow.append(Loop([Line(Const(True), generator.finished), Suspend(generator.place)]))
        return generator.flow

    def prime(self, generator: Generator, owner: object) -> None:
        try:
            flow, label = self._flow_of(generator), self.label()
        except Refusal as refusal:
            refusal.owner = owner
            raise
        generator.is_primed = True

        def leave(node: Suspend) -> Flow:
            return [Line(node.value, None, node.site)] if isinstance(node.value, Op) else []

        self.flow += labelled(label, until_suspended(flow, generator.place, label, leave))

    def step(self, generator: Generator, sent: Value, default: Value | None) -> Value:
        # A first step resumes at no yield, so the None that it sends must not become a variable's type.
        is_first = generator.flow is None and generator.made_in == self.inside
        flow, place = self._flow_of(generator), generator.place
        answer, label = self.variable("answer"), self.label()
        question = self.code(sent)
        if not _is_plain(question):
            question = self.stored(Code(question)).expr
        fallback = default and self.stored(default).expr

        def leave(node: Suspend) -> Flow:
            return [] if node.value is None else [Line(node.value, answer, node.site)]

        def enter(node: Suspend) -> Flow:
            return [] if node.target is None else [Line(question, node.target, node.site)]

        quick = in_one_pass(flow, place, leave, enter) if generator.is_primed else None
        if is_first:
            quick = labelled(label, until_suspended(flow, place, label, leave))
        rest, leave_rest = from_first_yield(flow, place, leave) if generator.is_primed else (flow, leave)
        if generator.finished:
            self.add(Const(False), generator.finished)
        self.flow += quick or labelled(label, resumable(rest, place, label, leave_rest, enter))
        if generator.finished:
            failure = Op("raise", (self.reference(RuntimeError), Const("generator raised StopIteration")))
            ending = Line(fallback, answer, self.site) if fallback else Line(failure, None, self.site)
            self.branch(generator.finished, [ending], [])
        return Code(answer, local=True)
