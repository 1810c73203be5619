"""Translating statements."""

import ast
from abc import abstractmethod
from collections.abc import Callable
from os.path import basename

from lsdsl.compiler.errors import Origin, Refusal
from lsdsl.compiler.front.builtins import COUNTED
from lsdsl.compiler.front.coroutines import labelled
from lsdsl.compiler.front.expressions import OPERATORS, Expressions, handler_name
from lsdsl.compiler.front.values import NONE, NUMBERS, Code, Known, Nested, Record, Scope, Value, view_in
from lsdsl.compiler.ir import USERS, Const, Exit, Expr, Line, Loop, Op, Pause, Suspend, falls_through


def origin_in(scope: Scope, line: int) -> Origin:
    code = scope.function.__code__
    return Origin(code.co_name, basename(code.co_filename), line)


class Statements(Expressions):
    # The label of the innermost loop that is being written.
    inside = 0

    @abstractmethod
    def loop_over(self, items: Value, body: Callable[[Value, Expr | None], None], scope: Scope) -> Value:
        """Write `body(item, target)` for each item, and return what a generator returns."""

    def statements(self, nodes: list[ast.stmt], scope: Scope) -> None:
        outer = self.origin
        for node in nodes:
            if not falls_through(self.flow):
                break
            self.origin = origin_in(scope, node.lineno) if scope.is_users else outer
            try:
                handler = getattr(self, handler_name(type(node).__name__), None)
                if handler is None:
                    raise Refusal(f"it has a {type(node).__name__.lower()} statement")
                handler(node, scope)
            except Refusal as refusal:
                refusal.origin = refusal.origin or self.origin
                raise
            except Exception as error:
                if self.origin is None:
                    raise
                raise Refusal(str(error), self.origin) from error  # Python may yet make sense of it
        self.origin = outer

    def on_Pass(self, node: ast.Pass, scope: Scope) -> None:
        pass

    def on_Nonlocal(self, node: ast.Nonlocal, scope: Scope) -> None:
        if scope.outer is None or not all(name in scope.outer.home_of(name).writes for name in node.names):
            raise Refusal("it changes a variable from outside")
        scope.shared.update(node.names)

    def on_Expr(self, node: ast.Expr, scope: Scope) -> None:
        if isinstance(node.value, ast.Yield):
            scope.on_yield(self._yielded(node.value, scope), None)
        elif isinstance(value := self.value(node.value, scope), Code) and isinstance(value.expr, Op):
            self.add(value.expr)

    def _yielded(self, node: ast.Yield, scope: Scope) -> Value:
        return self.value(node.value, scope) if node.value else NONE

    def on_Yield(self, node: ast.Yield, scope: Scope) -> Value:
        scope.on_yield(self._yielded(node, scope), sent := self.variable("sent"))
        return Code(sent, local=True)

    def on_YieldFrom(self, node: ast.YieldFrom, scope: Scope) -> Value:
        return self.loop_over(self.value(node.value, scope), scope.on_yield, scope)

    def on_Return(self, node: ast.Return, scope: Scope) -> None:
        scope.on_return(self.value(node.value, scope) if node.value else NONE)

    def on_FunctionDef(self, node: ast.FunctionDef, scope: Scope) -> None:
        if node.decorator_list:
            raise Refusal("it decorates a function")
        self.assign(ast.Name(node.name), Known(Nested(node, scope)), scope)

    def on_Import(self, node: ast.Import, scope: Scope) -> None:
        raise Refusal("it imports: do that at the top of the file")

    on_ImportFrom = on_Import

    def on_Assign(self, node: ast.Assign, scope: Scope) -> None:
        target, source = node.targets[0], node.value
        if len(node.targets) > 1:
            value = self.value(source, scope)
            value = self.stored(value) if isinstance(value, Code) else value
            for target in node.targets:
                self.assign(target, value, scope)
        elif isinstance(source, ast.Yield) and scope.sent:
            scope.on_yield(self._yielded(source, scope), None)
            scope.names[scope.sent[0]] = scope.sent[1]
        elif isinstance(source, ast.Yield) and _holds_only_names(target):
            scope.on_yield(self._yielded(source, scope), self._place(target, scope))
        elif isinstance(target, ast.Tuple) and isinstance(source, ast.Tuple):
            self._assign_each(target.elts, self.values(source.elts, scope), scope)
        else:
            self.assign(target, self.value(source, scope), scope)

    def on_AnnAssign(self, node: ast.AnnAssign, scope: Scope) -> None:
        if node.value:
            self.on_Assign(ast.Assign([node.target], node.value), scope)

    def on_NamedExpr(self, node: ast.NamedExpr, scope: Scope) -> Value:
        if scope.outer:
            raise Refusal("it uses := in a nested function or comprehension")
        self.assign(node.target, self.value(node.value, scope), scope)
        return self.on_Name(node.target, scope)

    def on_AugAssign(self, node: ast.AugAssign, scope: Scope) -> None:
        symbol, target = OPERATORS[type(node.op)][0], node.target
        if isinstance(target, ast.Subscript):
            owner, index = self._item(target, scope)
            if view_in(owner):
                key = self.stored(index)
                old = self.stored(self.ask(owner, "__getitem__", key)).expr
                new = Op(symbol + "=", (old, self.code(self.value(node.value, scope))), scope.mode)
                self.ask(owner, "__setitem__", key, Code(new))
                return
            place: Expr = Op("item", (self.stored(owner).expr, self.stored(index).expr), scope.mode)
        else:
            if isinstance(target, ast.Name):
                self.on_Name(target, scope)  # it must have been set
            place = self._place(target, scope)
        with self.aside() as statements:
            change = self.code(self.value(node.value, scope))
        old = self.stored(Code(place)).expr if statements else place
        self.flow += statements
        self.add(Op(symbol + "=", (old, change), scope.mode), place)

    def assign(self, target: ast.expr, value: Value, scope: Scope) -> None:
        if (
            isinstance(target, ast.Tuple | ast.List)
            and isinstance(value, Known)
            and isinstance(value.value, tuple)
        ):
            parts = [self.fetched(lambda k=k: value.now()[k], scope) for k in range(len(value.value))]  # type: ignore[misc]
            self._assign_each(
                target.elts, [Known(p.value, True) if value.literal else p for p in parts], scope
            )
        elif isinstance(target, ast.Subscript):
            value = self.stored(value) if isinstance(value, Code) and not value.local else value
            owner, index = self._item(target, scope)
            if view_in(owner):
                self.ask(owner, "__setitem__", index, value)
            else:
                self.add(self.code(value), Op("item", (self.code(owner), self.code(index)), scope.mode))
        elif not self._binds(target, value, scope):
            self.add(self.code(value), self._place(target, scope))

    def _assign_each(self, targets: list[ast.expr], values: list[Value], scope: Scope) -> None:
        if len(targets) != len(values):
            raise Refusal("it unpacks too many or too few values")
        left = [pair for pair in zip(targets, values, strict=True) if not self._binds(*pair, scope)]
        if any(isinstance(target, ast.Subscript) for target, _ in left):
            for target, value in [(target, self.stored(value)) for target, value in left]:
                self.assign(target, value, scope)
        elif left:
            parts = Op("tuple", tuple(self.code(value) for _, value in left))
            self.add(parts, Op("tuple", tuple(self._place(target, scope) for target, _ in left)))

    def _binds(self, target: ast.expr, value: Value, scope: Scope) -> bool:
        """What is known, and is the only value that a name or field ever gets, needs no variable."""
        if isinstance(value, Code) and not value.fixed:
            return False
        if isinstance(target, ast.Name) and scope.writes[target.id] == 1 and target.id not in scope.shared:
            is_snapshot = isinstance(value, Known) and value.read and isinstance(value.value, NUMBERS)
            # A view changes whenever its own line runs again, which a second name must not.
            if (view := view_in(value)) and view.has_a_name:
                return False
            if not is_snapshot and not _is_variable(scope.names.get(target.id)):
                if view:
                    view.has_a_name = True
                scope.names[target.id] = value
                self._note_set(target, scope)
                return True
        if isinstance(target, ast.Attribute) and not scope.is_users:
            owner = self.value(target.value, scope)
            if isinstance(owner, Known) and isinstance(record := owner.value, Record):
                is_number = isinstance(value, Known) and isinstance(value.value, NUMBERS)
                is_flag = isinstance(value, Known) and type(value.value) is bool and not value.is_written
                if (is_flag or not is_number) and not _is_variable(record.fields.get(target.attr)):
                    record.fields[target.attr] = value
                    return True
        return False

    def _item(self, target: ast.Subscript, scope: Scope) -> list[Value]:
        owner, index = self.values([target.value, target.slice], scope)
        if isinstance(owner, Known) and not view_in(owner):
            raise Refusal(f"it changes {ast.unparse(target.value)}, which is not its own")
        return [owner, index]

    def _note_set(self, target: ast.Name, scope: Scope) -> None:
        if target.id in scope.flags:
            self.add(Const(True), scope.flags[target.id])

    def _place(self, target: ast.expr, scope: Scope) -> Expr:
        if isinstance(target, ast.Tuple | ast.List):
            return Op("tuple", tuple(self._place(part, scope) for part in target.elts), scope.mode)
        if isinstance(target, ast.Name):
            scope = scope.home_of(target.id) if target.id in scope.shared else scope
            if not _is_variable(scope.names.get(target.id)):
                scope.names[target.id] = Code(self.variable(target.id), local=True)
            self._note_set(target, scope)
            return self.code(scope.names[target.id])
        if isinstance(target, ast.Attribute) and not scope.is_users:
            if isinstance(owner := self.value(target.value, scope), Code):
                return Op("attribute", (owner.expr,), scope.mode, target.attr)
            if isinstance(record := owner.value, Record):
                if target.attr not in record.fields:
                    record.fields[target.attr] = Code(self.variable(target.attr))
                assert _is_variable(record.fields[target.attr]), f"{target.attr} was taken for a constant"
                return self.code(record.fields[target.attr])
        raise Refusal(f"it assigns to {ast.unparse(target)}")

    def on_If(self, node: ast.If, scope: Scope) -> None:
        if (truth := self.truth(test := self.value(node.test, scope), scope)) is not None:
            return self.statements(node.body if truth else node.orelse, scope)
        with self.aside() as body:
            self.statements(node.body, scope)
        with self.aside() as orelse:
            self.statements(node.orelse, scope)
        self.branch(self.code(test), body, orelse)

    def on_While(self, node: ast.While, scope: Scope) -> None:
        broken, ended, outer = self.label(), self.label(), self.inside
        with self.aside() as whole:
            with self.aside() as body:
                self.inside = broken
                if (truth := self.truth(test := self.value(node.test, scope), scope)) is None:
                    self.branch(Op("not", (self.code(test),)), [Exit(ended)], [])
                self.flow += [Exit(ended)] * (truth is False)
                self._turn(node.body, broken, scope)
                self.inside = outer
            # A loop that surely yields lets its caller do that.
            if scope.mode >= USERS and not any(isinstance(part, Suspend | Pause) for part in body):
                polling = self.flow if scope.mode == USERS and scope.function in COUNTED else body
                polling.insert(0, Line(Op("poll"), None, self.site))
            self.flow += labelled(ended, [Loop(body)])
            self.statements(node.orelse, scope)
        self.flow += labelled(broken, whole)

    def on_For(self, node: ast.For, scope: Scope) -> None:
        items = node.iter
        if isinstance(items, ast.IfExp) and getattr(items.orelse, "elts", None) == []:
            # The empty display has no type that it could share with the other items.
            loop = ast.copy_location(ast.For(node.target, items.body, node.body, node.orelse), node)
            return self.on_If(ast.copy_location(ast.If(items.test, [loop], node.orelse), node), scope)
        broken = self.label()

        def turn(item: Value, sent_to: Expr | None) -> None:
            if (
                isinstance(node.target, ast.Name)
                and isinstance(item, Known)
                and not scope.is_users
                and not item.literal
                and not isinstance(item.value, NUMBERS)
                and item.value is not None
            ):
                scope.names[node.target.id] = item
            else:
                self.assign(node.target, item, scope)
            self._turn(node.body, broken, scope)
            if sent_to and falls_through(self.flow):
                self.add(Const(None), sent_to)

        with self.aside() as whole:
            self.loop_over(self.value(node.iter, scope), turn, scope)
            self.statements(node.orelse, scope)
        self.flow += labelled(broken, whole)

    def _turn(self, nodes: list[ast.stmt], broken: int, scope: Scope) -> None:
        if falls_through(self.flow):
            scope.loops.append((broken, continued := self.label()))
            with self.aside() as body:
                self.statements(nodes, scope)
            scope.loops.pop()
            self.flow += labelled(continued, body)

    def on_Break(self, node: ast.Break, scope: Scope) -> None:
        self.flow.append(Exit(scope.loops[-1][0]))

    def on_Continue(self, node: ast.Continue, scope: Scope) -> None:
        self.flow.append(Exit(scope.loops[-1][1]))

    def on_Raise(self, node: ast.Raise, scope: Scope) -> None:
        call = node.exc if isinstance(node.exc, ast.Call) else None
        parts = self.values([call.func, *call.args] if call else [node.exc or ast.Constant(None)], scope)
        kind, *words = (part.value if isinstance(part, Known) else None for part in parts)
        if (
            not isinstance(kind, type)
            or not all(isinstance(word, str) for word in words)
            or (call and call.keywords)
        ):
            raise Refusal("it raises an exception with more than a fixed message")
        self.add(Op("raise", (self.reference(kind), *map(Const, words))))

    def on_Assert(self, node: ast.Assert, scope: Scope) -> None:
        if scope.is_users and __debug__:
            failure = ast.Raise(ast.Call(ast.Name("AssertionError"), [node.msg] if node.msg else [], []))
            self.on_If(ast.If(node.test, [], [ast.copy_location(failure, node)]), scope)


def _is_variable(value: Value | None) -> bool:
    return isinstance(value, Code) and not value.fixed


def _holds_only_names(target: ast.expr) -> bool:
    return (
        all(map(_holds_only_names, target.elts))
        if isinstance(target, ast.Tuple)
        else isinstance(target, ast.Name)
    )
