"""The syntax tree of a function, from a file or a notebook's cell, if that still holds its text."""

import ast
import dis
import linecache
from collections import Counter
from collections.abc import Iterator
from functools import lru_cache
from types import CodeType, FunctionType
from typing import NamedTuple

from lsdsl.base.functions import codes_in
from lsdsl.base.marks import is_library
from lsdsl.base.quiet import without_warnings

Tree = ast.FunctionDef | ast.Lambda
# The texts of users' files and cells that were read. A worker is sent them, as it may lack its own.
texts: dict[str, str] = {}
# The library's files do not change. Code objects of two files can be equal, so the key names the file.
_own_trees: dict[tuple[CodeType, str], Tree | None] = {}


_LOOPS = ast.For | ast.While | ast.ListComp | ast.GeneratorExp


class Outline(NamedTuple):
    """`writes` counts the places where each local name is written. Loops count twice.

    `sent` is the name that every yield assigns to, if nothing else does.
    """

    body: list[ast.stmt]
    writes: Counter[str]
    yields: bool
    has_loop: bool
    sent: str | None


def _own_nodes(node: ast.AST) -> Iterator[ast.AST]:
    yield node
    if not isinstance(node, Tree | ast.ListComp | ast.GeneratorExp):
        for child in ast.iter_child_nodes(node):
            yield from _own_nodes(child)


@lru_cache(maxsize=2048)
def outline(tree: Tree) -> Outline:
    body: list[ast.stmt]
    body = tree.body if isinstance(tree.body, list) else [ast.copy_location(ast.Return(tree.body), tree)]
    nodes = [node for statement in body for node in _own_nodes(statement)]
    again = [part for n in nodes if isinstance(n, ast.For | ast.AugAssign) for part in ast.walk(n.target)]
    writes = Counter(n.id for n in nodes + again if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Store))
    writes.update(node.name for node in nodes if isinstance(node, ast.FunctionDef))
    inner = (part for node in nodes if isinstance(node, ast.FunctionDef) for part in ast.walk(node))
    writes.update(name for part in inner if isinstance(part, ast.Nonlocal) for name in part.names * 2)
    yields = sum(isinstance(node, ast.Yield | ast.YieldFrom) for node in nodes)
    targets = Counter(
        getattr(node.targets[0], "id", None)
        for node in nodes
        if isinstance(node, ast.Assign) and isinstance(node.value, ast.Yield)
    )
    sent = next((name for name, count in targets.items() if name and count == yields == writes[name]), None)
    return Outline(body, writes, bool(yields), any(isinstance(node, _LOOPS) for node in nodes), sent)


def _gist(code: CodeType) -> list[str]:
    """Without what depends on how the text around the function was compiled."""
    return [
        repr(i.argval) if i.arg is not None and i.opcode not in dis.hasjrel else i.opname
        for part in codes_in(code)
        for i in dis.get_instructions(part)
        if i.opname not in ("PUSH_NULL", "EXTENDED_ARG") and not isinstance(i.argval, CodeType)
    ]


@lru_cache(maxsize=64)
def _trees(text: str) -> list[Tree]:
    return [node for node in ast.walk(ast.parse(text)) if isinstance(node, Tree)]


def _own_definition(code: CodeType, lines: list[str]) -> Tree | None:
    """Parses one function of the library's, which is far sooner done than its whole file."""
    last = max(end or 0 for part in codes_in(code) for _, end, _, _ in part.co_positions())
    text = "".join(lines[code.co_firstlineno - 1 : last])
    try:
        found = ast.parse(f"if 1:\n{text}" if text[:1] == " " else f"if 0: pass\n{text}").body[-1]
    except SyntaxError:  # its last line of code is not its last line
        return None
    found = found.body[0] if isinstance(found, ast.If) else found
    return found if isinstance(found, ast.FunctionDef) and found.name == code.co_name else None


def _spans(tree: ast.Lambda, code: CodeType) -> bool:
    body = tree.body
    return (body.lineno, body.end_lineno, body.col_offset, body.end_col_offset) in code.co_positions()


@lru_cache(maxsize=1024)
def _found(code: CodeType, text: str, may_be_stale: bool) -> Tree | None:
    with without_warnings():
        try:
            trees = _trees(text)
            if may_be_stale:
                anew = compile(text, "", "exec", ast.PyCF_ALLOW_TOP_LEVEL_AWAIT, dont_inherit=True)
                namesakes = (other for other in codes_in(anew) if other.co_firstlineno == code.co_firstlineno)
                if _gist(code) not in map(_gist, namesakes):
                    return None
        except (SyntaxError, ValueError):
            return None
    near = [
        tree
        for tree in trees
        if getattr(tree, "name", "<lambda>") == code.co_name
        and min(node.lineno for node in (tree, *getattr(tree, "decorator_list", ()))) == code.co_firstlineno
    ]
    return next((t for t in near if len(near) == 1 or isinstance(t, ast.Lambda) and _spans(t, code)), None)


def tree_of(function: FunctionType) -> Tree | None:
    code, file = function.__code__, function.__code__.co_filename
    if file == "<dynamic-code>":  # it has been through cloudpickle
        file = function.__globals__.get("__file__", file)
    if is_library(function):
        if (code, file) not in _own_trees:
            lines = linecache.getlines(file, function.__globals__)
            _own_trees[code, file] = _own_definition(code, lines) or _found(code, "".join(lines), False)
        return _own_trees[code, file]
    linecache.checkcache(file)
    for text in ("".join(linecache.getlines(file, function.__globals__)), texts.get(file)):
        if text and (tree := _found(code, text, True)):
            texts[file] = text
            return tree
    return None
