"""An expression from text: calls of public names on literals. Nothing is passed to `eval`."""

import ast
import inspect
import operator
from collections.abc import Callable, Mapping
from functools import cache
from typing import Any

import numpy as np

import lsdsl
from lsdsl import recipes
from lsdsl.algorithm import DEEPEST_NESTING
from lsdsl.base.quiet import without_warnings
from lsdsl.errors import LsdslError, one_of
from lsdsl.toolkit.expressions import Expression, require
from lsdsl.toolkit.kinds import Algorithm, Stop

LONGEST_EXPRESSION = 100_000
_ARITHMETIC: dict[type, Callable[[Any, Any], Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
}


def _builds_an_expression(value: Any) -> bool:
    kind = inspect.signature(value).return_annotation if inspect.isfunction(value) else None
    return isinstance(kind, type) and issubclass(kind, Expression)


def recipe_names() -> list[str]:
    """The recipes that need no problem."""
    return [name for name in recipes.__all__ if name != "default_algorithm"]


@cache
def _factories() -> dict[str, Callable[..., Any]]:
    combinators = {name: getattr(lsdsl, name) for name in lsdsl.__all__}
    found = {name: value for name, value in combinators.items() if _builds_an_expression(value)}
    return found | {name: getattr(recipes, name) for name in recipe_names()}


def parse_algorithm(text: str, known: Mapping[str, Any] | None = None) -> Algorithm:
    return require(Algorithm, parse_expression(text, known), "the expression")


def parse_expression(text: str, known: Mapping[str, Any] | None = None) -> Any:
    """`known` has more names: of a user's combinators, and of functions that these take."""
    if len(text) > LONGEST_EXPRESSION:
        raise LsdslError(f"an expression is limited to {LONGEST_EXPRESSION:,} characters")
    source = text.strip()
    if source.replace("-", "_").isidentifier():
        source = one_of("recipe", source.replace("-", "_"), recipe_names()) + "()"
    try:
        with without_warnings():
            tree = ast.parse(source, mode="eval")
    except (SyntaxError, ValueError, RecursionError, MemoryError) as error:
        cause = getattr(error, "msg", str(error))
        if "too many nested" in cause or isinstance(error, RecursionError | MemoryError):
            raise _too_deep() from None
        raise LsdslError(
            f"the expression cannot be read at character {getattr(error, 'offset', 1)}: {cause}"
        ) from None
    return _value(tree.body, _factories() | dict(known or {}), 0)


def _too_deep() -> LsdslError:
    return LsdslError(f"an expression's nesting is limited to {DEEPEST_NESTING}")


def _value(node: ast.AST, factories: dict[str, Callable[..., Any]], depth: int) -> Any:
    if depth > DEEPEST_NESTING:
        raise _too_deep()

    def inner(child: ast.AST) -> Any:
        return _value(child, factories, depth + 1)

    match node:
        case ast.Constant(value=int() | float() | str() | None):
            if isinstance(node.value, int) and abs(node.value) > 1e300:
                raise LsdslError("a number in the expression is too large")
            return node.value
        case ast.Tuple(elts=items) | ast.List(elts=items):
            return tuple(map(inner, items))
        case ast.UnaryOp(op=ast.USub() | ast.UAdd()):
            return _calculate(operator.mul, -1 if isinstance(node.op, ast.USub) else 1, inner(node.operand))
        case ast.BinOp(op=ast.BitOr() | ast.BitAnd()):
            left = require(Stop, inner(node.left), "each side of | or &")
            return left | inner(node.right) if isinstance(node.op, ast.BitOr) else left & inner(node.right)
        case ast.BinOp() if type(node.op) in _ARITHMETIC:
            return _calculate(_ARITHMETIC[type(node.op)], inner(node.left), inner(node.right))
        case ast.Name(id=name) if name in factories and name not in _factories():
            return factories[name]
        case ast.Name(id=name):
            raise LsdslError(f"{one_of('name', name, factories)} was left uncalled: write {name}(...)")
        case ast.Call(func=ast.Attribute(value=ast.Name(id="np"), attr="array"), keywords=[]):
            try:
                return np.array(*map(inner, node.args))
            except (TypeError, ValueError, OverflowError) as error:
                raise LsdslError(f"np.array(): {error}") from None
        case ast.Call(func=ast.Name(id=name)) if all(keyword.arg for keyword in node.keywords):
            factory = factories[one_of("name", name, factories)]
            args, kwargs = list(map(inner, node.args)), {str(k.arg): inner(k.value) for k in node.keywords}
            if len(kwargs) < len(node.keywords):
                raise LsdslError(f"{name}(): a keyword is given twice")
            try:
                return factory(*args, **kwargs)
            except TypeError as error:
                raise LsdslError(f"{name}(): {str(error).removeprefix(name + '() ')}") from None
    raise LsdslError(
        f"only calls of combinators and recipes on numbers, strings and lists are allowed, "
        f"not the {type(node).__name__} at character {getattr(node, 'col_offset', 0) + 1}"
    )


def _calculate(operation: Callable[[Any, Any], Any], left: Any, right: Any) -> Any:
    if not all(isinstance(value, int | float) for value in (left, right)):
        raise LsdslError("arithmetic in an expression is for numbers only")
    try:
        # Floats first: they overflow at once, where integers would fill the memory.
        estimate = operation(float(left), float(right))
        if isinstance(estimate, complex) or (abs(estimate) > 1e300 and isinstance(left * right, int)):
            raise OverflowError
        return operation(left, right)
    except ArithmeticError:
        raise LsdslError("a number in the expression is too large, or undefined") from None
