"""Rewriting the syntax of a user's function where numba lacks its form. All else is left as it is."""

import ast
import builtins
import inspect
import itertools
from collections.abc import Callable
from types import ModuleType
from typing import Any

import numpy as np

from lsdsl.compiler.bridge.idioms import arrays

UNKNOWN: Any = object()
_WIDE_TYPES = {int: np.int64, float: np.float64, bool: np.bool_}
_TAKING_A_TYPE = (
    "zeros ones empty full array asarray zeros_like ones_like empty_like full_like astype".split()
)
_TAKING_ITEMS = (sum, min, max, any, all, list, sorted, set)
_RUNNING = {"cumsum": np.add, "cumprod": np.multiply}
_AS_REDUCTIONS: dict[Any, str] = {np.add: "sum", np.maximum: "max", np.minimum: "min", np.multiply: "prod"}


def _is_among(value: Any, functions: Any) -> bool:
    return any(value is function for function in functions)


class Speller(ast.NodeTransformer):
    """`outside` has the value of each name that is not the function's own. `refer` gives a value a name."""

    def __init__(self, outside: dict[str, Any], refer: Callable[[Any], str], gives_entries: bool) -> None:
        self.outside, self.refer, self.gives_entries, self.has_changed = outside, refer, gives_entries, False

    def known(self, node: ast.AST) -> Any:
        """The value of a chain of attributes and constant keys from outside."""
        if isinstance(node, ast.Name):
            return self.outside.get(node.id, UNKNOWN)
        owner = self.known(node.value) if isinstance(node, ast.Attribute | ast.Subscript) else UNKNOWN
        if (
            owner is UNKNOWN
            or isinstance(owner, np.ndarray | list | set)
            or type(owner).__module__.startswith("numba")
        ):
            return UNKNOWN
        if isinstance(node, ast.Attribute):
            return UNKNOWN if isinstance(owner, dict) else getattr(owner, node.attr, UNKNOWN)
        assert isinstance(node, ast.Subscript)
        is_named = isinstance(node.slice, ast.Constant) and type(owner) is dict
        return owner.get(node.slice.value, UNKNOWN) if is_named else UNKNOWN  # type: ignore[attr-defined]

    def _name(self, value: Any) -> ast.expr:
        self.has_changed = True
        return ast.Name(self.refer(value), ast.Load())

    def _call(self, function: Any, *arguments: Any) -> ast.expr:
        given = [item if isinstance(item, ast.AST) else ast.Constant(item) for item in arguments]
        return ast.Call(self._name(function), given, [])  # type: ignore[arg-type]

    def visit(self, node: ast.AST) -> Any:
        new = super().visit(node)
        return ast.copy_location(new, node) if new is not node and hasattr(node, "lineno") else new

    def visit_Attribute(self, node: ast.Attribute | ast.Subscript) -> Any:
        """What belongs to an object is compiled in by itself, since numba cannot take the object."""
        owner = self.known(node.value)
        is_library = isinstance(owner, ModuleType | type | tuple | np.ufunc)
        value = self.known(node) if isinstance(node.ctx, ast.Load) else UNKNOWN
        if value is not UNKNOWN and (not is_library or isinstance(value, list | dict)):
            return self._name(value)
        return self.generic_visit(node)

    def visit_Subscript(self, node: ast.Subscript) -> Any:
        index, is_read = node.slice, isinstance(node.ctx, ast.Load)
        if self.known(node.value) is np.r_:
            return self._joined(np.concatenate, index.elts if isinstance(index, ast.Tuple) else [index], [])
        if (
            is_read
            and isinstance(index, ast.Call)
            and self.known(index.func) is np.ix_
            and len(index.args) == 2
        ):
            return self._call(arrays.crossed, *map(self.visit, (node.value, *index.args)))
        return self.visit_Attribute(node)

    def visit_BinOp(self, node: ast.BinOp) -> Any:
        """A list becomes an array, for which + and * mean something else."""
        sides = [self._as_display(side) or self.visit(side) for side in (node.left, node.right)]
        return (
            self._call(arrays.matmul, *sides)
            if isinstance(node.op, ast.MatMult)
            else ast.BinOp(sides[0], node.op, sides[1])
        )

    def _as_display(self, node: ast.expr) -> ast.expr | None:
        return self._call(list, self.visit(node)) if type(self.known(node)) is list else None

    def visit_SetComp(self, node: ast.SetComp) -> Any:
        return self._call(set, self.visit(ast.copy_location(ast.ListComp(node.elt, node.generators), node)))

    def visit_Return(self, node: ast.Return) -> Any:
        self.generic_visit(node)
        node.value = node.value and self.entries(node.value)
        return node

    def entries(self, node: ast.expr) -> ast.expr:
        """The names in a cost's or a violation's dict are known from a call in Python."""
        if self.gives_entries and isinstance(node, ast.Dict) and all(node.keys):
            values = node.values
        elif self.gives_entries and isinstance(node, ast.Tuple):
            return ast.copy_location(ast.Tuple(list(map(self.entries, node.elts)), ast.Load()), node)
        elif (
            self.gives_entries
            and isinstance(node, ast.Call)
            and self.known(node.func) is dict
            and not node.args
        ):
            values = [keyword.value for keyword in node.keywords]
        else:
            return node
        self.has_changed = True
        return ast.copy_location(ast.Tuple(list(map(self.entries, values)), ast.Load()), node)

    def _joined(self, function: Any, pieces: list[ast.expr], rest: list[ast.expr]) -> ast.expr:
        def as_array(piece: ast.expr) -> ast.expr:
            if isinstance(piece, ast.Slice):
                return self._call(
                    np.arange,
                    *(
                        self.visit(e) if e else d
                        for e, d in ((piece.lower, 0), (piece.upper, 0), (piece.step, 1))
                    ),
                )
            return self._call(arrays.as_array, self.visit(piece))

        return self._call(
            function, ast.Tuple(list(map(as_array, pieces)), ast.Load()), *map(self.visit, rest)
        )

    def visit_Call(self, node: ast.Call) -> Any:
        function, named = self.known(node.func), {keyword.arg: keyword.value for keyword in node.keywords}
        is_numpys = str(getattr(function, "__module__", "")).startswith("numpy")
        is_method = function is UNKNOWN and isinstance(node.func, ast.Attribute)
        name = node.func.attr if is_method else getattr(function, "__name__", "") if is_numpys else ""  # type: ignore[attr-defined]
        first = node.args[0] if node.args else None
        if self.gives_entries and name == "sum" and not named and len(node.args) == (not is_method):
            return self._call(arrays.sum_as_numpy, self.visit(first or node.func.value))  # type: ignore[attr-defined]
        if name in ("concatenate", "hstack", "vstack", "stack") and isinstance(first, ast.List | ast.Tuple):
            if set(named) <= {"axis"}:
                return self._joined(function, first.elts, [*node.args[1:], *named.values()])
        if isinstance(first, ast.GeneratorExp) and _is_among(function, _TAKING_ITEMS):
            node.args[0], self.has_changed = (
                ast.copy_location(ast.ListComp(first.elt, first.generators), first),
                True,
            )
        for place, argument in enumerate(node.args if name in _TAKING_A_TYPE else ()):
            node.args[place] = self._typed(argument)
        for keyword in node.keywords:
            keyword.value = self._typed(keyword.value) if keyword.arg == "dtype" else keyword.value
        original = node.func
        node.args, node.keywords = [*map(self.visit, node.args)], [*map(self.visit, node.keywords)]
        given = [self.visit(original.value), *node.args] if is_method else node.args  # type: ignore[attr-defined]
        try:
            found = self._in_other_words(function, name, given, {k.arg: k.value for k in node.keywords})
        except TypeError:  # other arguments than those that are known here
            found = None
        if found is None:
            node.func = ast.Attribute(given[0], name, ast.Load()) if is_method else self.visit(original)
        return found or node

    def _typed(self, node: ast.expr) -> ast.expr:
        kind = self.known(node)
        return (
            ast.copy_location(self._name(_WIDE_TYPES[kind]), node) if _is_among(kind, _WIDE_TYPES) else node
        )

    def _in_other_words(self, function: Any, name: str, given: list[Any], named: dict[Any, Any]) -> Any:
        def arguments(*signature: Any) -> list[Any]:
            """Each part of the signature is a name, or a name and its default."""
            kind = inspect.Parameter.POSITIONAL_OR_KEYWORD
            pairs = (
                part if isinstance(part, tuple) else (part, inspect.Parameter.empty) for part in signature
            )
            bound = inspect.Signature([inspect.Parameter(n, kind, default=d) for n, d in pairs]).bind(
                *given, **named
            )
            bound.apply_defaults()
            return list(bound.args)

        ufunc, method = getattr(function, "__self__", None), getattr(function, "__name__", "")
        if isinstance(ufunc, np.ufunc) and ufunc in arrays.ACCUMULATING:
            if method == "at":
                return self._call(arrays.APPLYING_AT[ufunc], *arguments("a", "indices", "b"))
            rule = arrays.ACCUMULATING[ufunc] if method == "accumulate" else None
            rule = arrays.REDUCING.get(_AS_REDUCTIONS.get(ufunc, "")) if method == "reduce" else rule
            return rule and self._call(rule, *arguments("array", ("axis", 0)))
        name = {"amax": "max", "amin": "min"}.get(name, name)
        if name in _RUNNING or (name in arrays.REDUCING and name != "sum"):
            array, axis = arguments("a", "axis")
            rule = arrays.ACCUMULATING[_RUNNING[name]] if name in _RUNNING else arrays.REDUCING[name]
            return self._call(rule, array, axis)
        if name in ("dot", "matmul") or function is np.matmul:
            return self._call(arrays.matmul, *arguments("a", "b"))
        if function is np.linalg.norm:
            return self._call(arrays.norm, *arguments("x", ("ord", None), ("axis", None)))
        if function is builtins.any or function is builtins.all:
            return self._call(
                arrays.any_of if function is builtins.any else arrays.all_of, *arguments("items")
            )
        if function is itertools.pairwise:
            (items,) = arguments("items")
            items = (
                self._call(np.arange, *items.args)
                if self.known(getattr(items, "func", items)) is range
                else items
            )
            ends = ast.Slice(None, ast.Constant(-1)), ast.Slice(ast.Constant(1))
            return self._call(zip, *(ast.Subscript(items, end, ast.Load()) for end in ends))
        return None
