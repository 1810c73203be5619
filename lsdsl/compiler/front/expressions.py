"""Translating expressions. What is known is worked out at once; the rest becomes code."""

import ast
import builtins
import operator
import sys
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import cache, partial
from types import FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from lsdsl.base.marks import is_library
from lsdsl.compiler.errors import Refusal
from lsdsl.compiler.front.builtins import collected
from lsdsl.compiler.front.values import NUMBERS, Code, Generator, Known, Nested, Record, Scope, Value, view_in
from lsdsl.compiler.front.writer import Writer
from lsdsl.compiler.ir import USERS, Const, Expr, Line, Op, Var

OPERATORS: dict[type, tuple[str, Callable[..., Any]]] = {
    ast.Add: ("+", operator.add),
    ast.Sub: ("-", operator.sub),
    ast.Mult: ("*", operator.mul),
    ast.Div: ("/", operator.truediv),
    ast.FloorDiv: ("//", operator.floordiv),
    ast.Mod: ("%", operator.mod),
    ast.Pow: ("**", operator.pow),
    ast.LShift: ("<<", operator.lshift),
    ast.RShift: (">>", operator.rshift),
    ast.BitAnd: ("&", operator.and_),
    ast.BitOr: ("|", operator.or_),
    ast.BitXor: ("^", operator.xor),
    ast.MatMult: ("@", operator.matmul),
    ast.USub: ("negative", operator.neg),
    ast.UAdd: ("positive", operator.pos),
    ast.Invert: ("~", operator.invert),
    ast.Not: ("not", operator.not_),
    ast.Eq: ("==", operator.eq),
    ast.NotEq: ("!=", operator.ne),
    ast.Lt: ("<", operator.lt),
    ast.LtE: ("<=", operator.le),
    ast.Gt: (">", operator.gt),
    ast.GtE: (">=", operator.ge),
    ast.Is: ("is", operator.is_),
    ast.IsNot: ("is not", operator.is_not),
    ast.In: ("in", lambda item, items: item in items),
    ast.NotIn: ("not in", lambda item, items: item not in items),
}
_ITERABLE = "_first_iterable"
_DATA = (*NUMBERS, np.ndarray, list, dict, set)


def _is_numbers(value: Any) -> bool:
    return all(map(_is_numbers, value)) if type(value) is tuple else isinstance(value, NUMBERS)


@cache
def handler_name(kind: str) -> str:
    return sys.intern(f"on_{kind}")


def send(generator: Any, value: Any) -> Any:
    return generator.send(value)


class Ready(ast.expr):
    """An expression that has been translated already."""

    def __init__(self, value: Value) -> None:
        self.value = value


class Expressions(Writer, ABC):
    # For the back end that writes Python, which can call anything.
    is_compiled = True

    @abstractmethod
    def call(self, callee: Value, args: list[Value], named: dict[str, Value], scope: Scope) -> Value: ...

    def ask(self, view: Value, method: str, *args: Value) -> Value:
        if not hasattr(view.value.kind, method):  # type: ignore[union-attr]
            raise Refusal(getattr(view.value.kind, "limit", "it changes what is not its own"))  # type: ignore[union-attr]
        return self.call(self.attribute(view, method, self.library_scope), [*args], {}, self.library_scope)

    def code(self, value: Value) -> Expr:
        return super().code(self.ask(value, "as_value") if view_in(value) else value)

    def value(self, node: ast.expr, scope: Scope) -> Value:
        handler = getattr(self, handler_name(type(node).__name__), None)
        if handler is None:
            raise Refusal(f"it holds {ast.unparse(node)}")
        return handler(node, scope)

    def values(self, nodes: Sequence[ast.expr], scope: Scope) -> list[Value]:
        """From left to right: if one needs statements, those before it are computed ahead of these."""
        found: list[Value] = []
        for node in nodes:
            flow, written = self.flow, len(self.flow)
            value = self.value(node, scope)
            if len(flow) > written and found:
                statements, flow[written:] = flow[written:], []
                found = [self.stored(v) if isinstance(v, Code) and not v.fixed else v for v in found]
                flow += statements
            found.append(value)
        return found

    def is_settled(self, value: Value, scope: Scope) -> bool:
        """Whether the code may depend on this value. A user's flags are inputs, like all numbers."""
        if not isinstance(value, Known) or value.literal:
            return isinstance(value, Known)
        if view_in(value):
            return False
        return not isinstance(value.value, _DATA) or (type(value.value) is bool and not scope.is_users)

    def truth(self, value: Value, scope: Scope) -> bool | None:
        return bool(value.value) if isinstance(value, Known) and self.is_settled(value, scope) else None

    def fetched(self, read: Callable[[], Any], scope: Scope) -> Any:
        try:
            known = Known(read(), read=read if scope.is_users else None)
        except (AttributeError, LookupError, TypeError, ValueError) as error:
            raise Refusal(str(error)) from None
        if isinstance(known.value, Code):
            return known.value
        if (
            scope.is_users
            and not isinstance(known.value, (*NUMBERS, np.ndarray))
            and not callable(known.value)
        ):
            self.assumptions.append((known, self.origin))
        return known

    def on_Constant(self, node: ast.Constant, scope: Scope) -> Value:
        return Known(node.value, literal=True, is_written=True)

    def on_Name(self, node: ast.Name, scope: Scope) -> Value:
        name, home = node.id, scope.home_of(node.id)
        if name in home.flags:
            words = Const(f"cannot access local variable {name!r} where it is not associated with a value")
            failure = Line(Op("raise", (self.reference(UnboundLocalError), words)), None, self.site)
            self.branch(home.flags[name], [], [failure])
        if name in home.writes or name in home.names:
            return home.names.get(name) or home.names.setdefault(name, Code(self.variable(name), local=True))
        function = home.function
        if name in function.__code__.co_freevars and function.__closure__:
            cell = function.__closure__[function.__code__.co_freevars.index(name)]
            return self.fetched(lambda: cell.cell_contents, scope)
        home_of = function.__globals__ if name in function.__globals__ else vars(builtins)
        if not scope.is_users:
            return Known(value := home_of[name], _is_numbers(value))
        return self.fetched(
            lambda: (function.__globals__ if name in function.__globals__ else vars(builtins))[name], scope
        )

    def on_Attribute(self, node: ast.Attribute, scope: Scope) -> Value:
        return self.attribute(self.value(node.value, scope), node.attr, scope)

    def attribute(self, owner: Value, name: str, scope: Scope) -> Value:
        if isinstance(owner, Code) or isinstance(held := owner.value, np.ndarray):
            return self.member(owner if isinstance(owner, Code) else Code(self.code(owner)), name, scope)
        if isinstance(held, Generator) and name == "send":
            return Known(partial(send, held))
        if isinstance(held, Record):
            if name in held.fields:
                return held.fields[name]
            if not hasattr(held.kind, name) and hasattr(held.kind, "as_value"):
                return self.member(Code(self.code(owner)), name, scope)
            if not hasattr(held.kind, name):
                raise Refusal(getattr(held.kind, "limit", f"it reads {name}") * scope.is_users)
            if isinstance(found := getattr(held.kind, name), property):
                return self.call(Known(found.fget), [owner], {}, scope)
            return Known(MethodType(found, held)) if isinstance(found, FunctionType) else Known(found, True)
        if isinstance(held, ModuleType) and held.__name__.partition(".")[0] in ("math", "numpy", "lsdsl"):
            if hasattr(held, name):
                return Known(getattr(held, name), literal=_is_numbers(getattr(held, name)))
        if isinstance(found := getattr(type(held), name, None), property) and not is_library(found.fget):
            raise Refusal(f"it reads the property {name}")
        return self.fetched(lambda: getattr(held, name), scope)

    def on_Subscript(self, node: ast.Subscript, scope: Scope) -> Value:
        owner, index = self.values([node.value, node.slice], scope)
        if view_in(owner):
            return self.ask(owner, "__getitem__", index)
        if isinstance(owner, Known) and isinstance(index, Known) and self.is_settled(index, scope):
            if not isinstance(owner.value, np.ndarray):
                found = self.fetched(lambda: owner.now()[index.value], scope)
                return Known(found.value, literal=True) if owner.literal else found
        return Code(Op("item", (self.sequence(owner), self.code(index)), scope.mode))

    def on_Slice(self, node: ast.Slice, scope: Scope) -> Value:
        ends = self.values([end or ast.Constant(None) for end in (node.lower, node.upper, node.step)], scope)
        return Code(Op("slice", tuple(map(self.code, ends))))

    def on_Tuple(self, node: ast.Tuple, scope: Scope) -> Value:
        items = self.values(node.elts, scope)
        if not items:
            return Code(self.display([], scope.is_users))
        if all(isinstance(item, Known) and item.literal for item in items):
            return Known(tuple(item.value for item in items if isinstance(item, Known)), literal=True)
        if any(isinstance(item, Known) and callable(item.value) for item in items) and not scope.is_users:
            return Known(
                tuple(item.value if isinstance(item, Known) else self.stored(item) for item in items)
            )
        return Code(self.display(list(map(self.code, items)), scope.is_users))

    def on_List(self, node: ast.List, scope: Scope) -> Value:
        return Code(Op("list", tuple(map(self.code, self.values(node.elts, scope))), scope.mode))

    def on_Dict(self, node: ast.Dict, scope: Scope) -> Value:
        """A table, or that of a violation, which the search reads as a tuple."""
        if not node.keys and scope.mode != USERS:
            return self.call(Known(dict), [], {}, scope)
        keys = tuple(key.value if isinstance(key, ast.Constant) else None for key in node.keys)
        if scope.mode != USERS or not all(isinstance(key, str) for key in keys) or len({*keys}) < len(keys):
            raise Refusal(f"it holds {ast.unparse(node)}")
        return Code(Op("tuple", tuple(map(self.code, self.values(node.values, scope))), scope.mode, keys))

    def on_BinOp(self, node: ast.BinOp, scope: Scope) -> Value:
        (symbol, apply), (left, right) = OPERATORS[type(node.op)], self.values([node.left, node.right], scope)
        if isinstance(left, Known) and isinstance(right, Known) and left.literal and right.literal:
            try:
                return Known(apply(left.value, right.value), literal=True)
            except (ArithmeticError, TypeError, ValueError) as error:
                raise Refusal(str(error)) from None
        if any(isinstance(side, Known) and isinstance(side.value, str) for side in (left, right)):
            raise Refusal("it computes with strings")
        return Code(Op(symbol, (self.code(left), self.code(right)), scope.mode))

    def on_UnaryOp(self, node: ast.UnaryOp, scope: Scope) -> Value:
        (symbol, apply), operand = OPERATORS[type(node.op)], self.value(node.operand, scope)
        if isinstance(operand, Known) and self.is_settled(operand, scope):
            return Known(apply(operand.value), literal=True)
        return Code(Op(symbol, (self.code(operand),), scope.mode))

    def on_Compare(self, node: ast.Compare, scope: Scope) -> Value:
        first, second = sides = self.values([node.left, node.comparators[0]], scope)
        if len(node.ops) > 1:  # the rest of a chain is computed only if its first link holds
            if isinstance(second, Code) and not isinstance(second.expr, Var):
                sides = [self.stored(side) if isinstance(side, Code) else side for side in sides]
            left, middle = map(Ready, sides)
            links = (
                ast.Compare(left, node.ops[:1], [middle]),
                ast.Compare(middle, node.ops[1:], node.comparators[1:]),
            )
            return self.on_BoolOp(ast.BoolOp(ast.And(), [*links]), scope)
        symbol, apply = OPERATORS[type(node.ops[0])]
        if symbol in ("in", "not in") and (view := view_in(second)) and hasattr(view.kind, "__contains__"):
            found = self.code(self.ask(second, "__contains__", first))
            return Code(found if symbol == "in" else Op("not", (found,)))
        if isinstance(first, Known) and isinstance(second, Known):
            if second.value is None or all(self.is_settled(side, scope) for side in sides):
                if not isinstance(second.value, tuple) or second.literal or isinstance(first.value, str):
                    return Known(bool(apply(first.value, second.value)), literal=True)
        return Code(self.comparison(symbol, self.code(first), self.code(second), scope.mode))

    def on_Ready(self, node: Ready, scope: Scope) -> Value:
        return node.value

    def on_BoolOp(self, node: ast.BoolOp, scope: Scope) -> Value:
        is_or, (first, *others) = isinstance(node.op, ast.Or), node.values
        rest = others[0] if len(others) == 1 else ast.BoolOp(node.op, others)
        if (truth := self.truth(left := self.value(first, scope), scope)) is not None:
            return left if truth == is_or else self.value(rest, scope)
        with self.aside() as statements:
            value = self.value(rest, scope)
            if not statements and not scope.is_users and self.truth(value, scope) is (not is_or):
                return left
            right = self.code(value)
            if not statements:
                return Code(Op("or" if is_or else "and", (self.code(left), right), scope.mode))
            self.add(right, result := self.variable("result"))
        self.add(self.code(left), result)
        self.branch(Op("not", (result,)) if is_or else result, statements, [])
        return Code(result, local=True)

    def on_IfExp(self, node: ast.IfExp, scope: Scope) -> Value:
        if (truth := self.truth(test := self.value(node.test, scope), scope)) is not None:
            return self.value(node.body if truth else node.orelse, scope)
        result, branches, choices = self.variable("result"), [], []
        for part in (node.body, node.orelse):
            with self.aside() as statements:
                choices.append(self.code(self.value(part, scope)))
                self.add(choices[-1], result)
            branches.append(statements)
        if all(len(statements) == 1 for statements in branches):
            return Code(Op("if", (self.code(test), *choices), scope.mode))
        self.branch(self.code(test), *branches)
        return Code(result, local=True)

    def on_JoinedStr(self, node: ast.JoinedStr, scope: Scope) -> Value:
        parts = self.values(
            [part.value if isinstance(part, ast.FormattedValue) else part for part in node.values], scope
        )
        if scope.is_users or not all(isinstance(part, Known) for part in parts):
            raise Refusal("it formats a string")
        return Known("".join(str(part.value) for part in parts if isinstance(part, Known)))

    def on_Lambda(self, node: ast.Lambda, scope: Scope) -> Value:
        return Known(Nested(node, scope))

    def on_GeneratorExp(self, node: ast.GeneratorExp | ast.ListComp, scope: Scope) -> Value:
        """As in Python, the first iterable is computed at once, and outside."""
        body: ast.stmt = ast.Expr(ast.Yield(node.elt))
        for clause in reversed(node.generators):
            for test in reversed(clause.ifs):
                body = ast.If(test, [body], [])
            items = ast.Name(_ITERABLE, ast.Load()) if clause is node.generators[0] else clause.iter
            body = ast.For(clause.target, items, [body], [])
        arguments = ast.arguments([], [ast.arg(_ITERABLE)], None, [], [], None, [])
        tree = ast.FunctionDef(name="<genexpr>", args=arguments, body=[body], decorator_list=[])
        nested = Nested(ast.fix_missing_locations(ast.copy_location(tree, node)), scope)
        return self.call(Known(nested), [self.value(node.generators[0].iter, scope)], {}, scope)

    def on_ListComp(self, node: ast.ListComp, scope: Scope) -> Value:
        return self.call(Known(collected), [self.on_GeneratorExp(node, scope)], {}, scope)

    def on_Call(self, node: ast.Call, scope: Scope) -> Value:
        given = [arg.value if isinstance(arg, ast.Starred) else arg for arg in node.args]
        callee, *values = self.values([node.func, *given, *(word.value for word in node.keywords)], scope)
        args: list[Value] = []
        named: dict[str, Value] = {}
        for part, value in zip([*node.args, *node.keywords], values, strict=True):
            if isinstance(part, ast.keyword) and part.arg:
                named[part.arg] = value
            elif not isinstance(part, ast.keyword | ast.Starred):
                args.append(value)
            elif not isinstance(value, Known):
                raise Refusal("it unpacks arguments")
            elif isinstance(part, ast.keyword):
                named |= {name: Known(item) for name, item in value.value.items()}
            else:
                args += map(Known, value.value)
        return self.call(callee, args, named, scope)
