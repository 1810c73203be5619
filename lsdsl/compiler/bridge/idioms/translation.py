"""A user's function, bound method or partial as a plain function that numba can take.

One that needs no change is its own translation. The originals stay as they are.
"""

import ast
import builtins
import copy
import functools
import inspect
from types import CellType, CodeType, FunctionType, MethodType, ModuleType
from typing import Any

from lsdsl.base.functions import cells_of, globals_of, names_in, own_function
from lsdsl.base.marks import is_library
from lsdsl.compiler.bridge.idioms import container_types  # noqa: F401  it teaches numba the containers
from lsdsl.compiler.bridge.idioms.spelling import Speller
from lsdsl.compiler.containers import as_it_compiles
from lsdsl.compiler.front.source import outline, tree_of


def _is_users(value: Any) -> bool:
    return isinstance(value, FunctionType) and own_function(value) is value and not is_library(value)


def _unwrapped(value: Any) -> tuple[Any, tuple[Any, ...], dict[str, Any]]:
    """The function behind a method, a partial or a callable object, and the arguments that it has already."""
    if isinstance(value, functools.partial):
        function, given, named = _unwrapped(value.func)
        return function, (*given, *value.args), named | value.keywords
    if isinstance(value, MethodType):
        return value.__func__, (value.__self__,), {}
    if not isinstance(value, FunctionType | type) and own_function(value) is None:
        if _is_users(call := inspect.getattr_static(type(value), "__call__", None)):
            return call, (value,), {}
    return value, (), {}


class Translator:
    def __init__(self) -> None:
        # By the identities of a function and its arguments, which are kept so that those stay theirs.
        self._made: dict[tuple[Any, ...], tuple[Any, Any]] = {}

    def of(self, value: Any, gives_entries: bool = False) -> Any:
        """`gives_entries` says that it is a violation."""
        function, given, named = _unwrapped(value)
        key = (
            id(function),
            *map(id, given),
            *((name, id(item)) for name, item in named.items()),
            gives_entries,
        )
        if key not in self._made:
            if _is_users(function):
                self._function(key, value, function, given, named, gives_entries)
            else:
                is_data = not (callable(value) or isinstance(value, ModuleType))
                self._made[key] = value, as_it_compiles(value) if is_data else value
        return self._made[key][1]

    def _function(
        self,
        key: Any,
        value: Any,
        function: Any,
        given: tuple[Any, ...],
        named: dict[str, Any],
        gives_entries: bool,
    ) -> None:
        code, signature = function.__code__, inspect.signature(function, follow_wrapped=False)
        bound = dict(signature.bind_partial(*given, **named).arguments)
        outside = globals_of(function) | dict(zip(code.co_freevars, cells_of(function), strict=True))
        referred: dict[str, Any] = {}

        def refer(item: Any) -> str:
            referred[name := f"outside{len(referred)}"] = item
            return name

        tree = tree_of(function)
        if tree and not set(bound) & set(outline(tree).writes):
            local = {
                node.id
                for node in ast.walk(tree)
                if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)
            }
            local |= {node.arg for node in ast.walk(tree) if isinstance(node, ast.arg)} - set(bound)
            visible = {
                name: item for name, item in (vars(builtins) | outside | bound).items() if name not in local
            }
            speller = Speller(visible, refer, gives_entries)
            tree = _spelled(copy.deepcopy(tree), speller, bound)
            is_spelled = speller.has_changed or bool(bound)
        elif bound:
            tree, outside, is_spelled = _calling(signature, bound), {"function": function}, True
        else:
            is_spelled = False
        scope: dict[str, Any] = {"__builtins__": builtins, "__name__": function.__module__}
        cells = () if is_spelled else tuple(CellType() for _ in code.co_freevars)
        made_anew = FunctionType(
            _code_of(tree, code) if is_spelled else code, scope, function.__name__, None, cells
        )
        self._made[key] = value, made_anew  # it may refer to itself
        values = outside | bound | referred
        needed = [*names_in(made_anew.__code__)[0], *made_anew.__code__.co_freevars]
        scope |= {name: self.of(values[name]) for name in needed if name in values}
        for cell, name in zip(cells, made_anew.__code__.co_freevars, strict=True):
            cell.cell_contents = scope.pop(name)
        kept = [p for p in signature.parameters.values() if p.name not in bound and p.default is not p.empty]
        defaults = {p.name: self.of(p.default) for p in kept}
        made_anew.__defaults__ = tuple(defaults[p.name] for p in kept if p.kind is not p.KEYWORD_ONLY) or None
        made_anew.__kwdefaults__ = {
            p.name: defaults[p.name] for p in kept if p.kind is p.KEYWORD_ONLY
        } or None
        news = [self.of(values[name]) for name in needed if name in values and values[name] is not function]
        olds = [values[name] for name in needed if name in values and values[name] is not function]
        pairs = zip([*news, *defaults.values()], [*olds, *(p.default for p in kept)], strict=True)
        if not is_spelled and all(new is old for new, old in pairs):
            self._made[key] = value, function


def _spelled(tree: Any, speller: Speller, bound: dict[str, Any]) -> Any:
    """Without the bound parameters. Defaults are set on the function, and annotations are dropped."""

    def kept(parameters: list[ast.arg]) -> list[ast.arg]:
        return [ast.arg(parameter.arg) for parameter in parameters if parameter.arg not in bound]

    old = tree.args
    tree.args = ast.arguments(
        [],
        kept(old.posonlyargs + old.args),
        old.vararg,
        kept(old.kwonlyargs),
        [None] * len(kept(old.kwonlyargs)),
        old.kwarg,
        [],
    )
    if isinstance(tree, ast.Lambda):
        tree.body = speller.entries(speller.visit(tree.body))
    else:
        tree.decorator_list, tree.returns, tree.body = [], None, list(map(speller.visit, tree.body))
    return tree


def _calling(signature: inspect.Signature, bound: dict[str, Any]) -> Any:
    """For a function whose source is not at hand."""
    free = ", ".join(name for name in signature.parameters if name not in bound)
    return ast.parse(f"lambda {free}: function({', '.join(signature.parameters)})").body[0].value  # type: ignore[attr-defined]


def _code_of(tree: Any, original: CodeType) -> CodeType:
    statement = ast.Expr(tree) if isinstance(tree, ast.Lambda) else tree
    module = ast.fix_missing_locations(ast.Module([ast.copy_location(statement, tree)], []))
    compiled = compile(module, original.co_filename, "exec", dont_inherit=True)
    return next(constant for constant in compiled.co_consts if isinstance(constant, CodeType))
