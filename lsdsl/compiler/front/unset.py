"""Finding the local names that a function may read before it has set them."""

import ast
from functools import lru_cache

from lsdsl.compiler.front.source import Tree, outline

# The names that are surely set at a place, or None where the function cannot get.
Set = frozenset[str] | None


def _shared(*ways: Set) -> Set:
    reached = [way for way in ways if way is not None]
    return frozenset.intersection(*reached) if reached else None


class _Reader:
    def __init__(self) -> None:
        self.unsure: set[str] = set()
        self._breaks: list[list[Set]] = []

    def read(self, node: ast.AST, known: frozenset[str]) -> None:
        self.unsure |= {
            name.id
            for name in ast.walk(node)
            if isinstance(name, ast.Name) and isinstance(name.ctx, ast.Load) and name.id not in known
        }

    def block(self, nodes: list[ast.stmt], known: Set) -> Set:
        for node in nodes:
            known = None if known is None else self._statement(node, known)
        return known

    def _statement(self, node: ast.stmt, known: frozenset[str]) -> Set:
        if isinstance(node, ast.If):
            self.read(node.test, known)
            return _shared(self.block(node.body, known), self.block(node.orelse, known))
        if isinstance(node, ast.For | ast.While):
            return self._loop(node, known)
        self.read(node, known)
        if isinstance(node, ast.AugAssign) and isinstance(node.target, ast.Name):
            self.unsure |= {node.target.id} - known
        if isinstance(node, ast.Break):
            self._breaks[-1].append(known)
        if isinstance(node, ast.Break | ast.Continue | ast.Return | ast.Raise):
            return None
        if isinstance(node, ast.FunctionDef):
            return known | {node.name}
        if isinstance(node, ast.AnnAssign) and node.value:
            return known | _names_in(node.target)
        return known.union(*map(_names_in, node.targets)) if isinstance(node, ast.Assign) else known

    def _loop(self, node: ast.For | ast.While, known: frozenset[str]) -> Set:
        self.read(head := node.iter if isinstance(node, ast.For) else node.test, known)
        self._breaks.append([])
        self.block(node.body, known | _names_in(node.target) if isinstance(node, ast.For) else known)
        is_endless = isinstance(node, ast.While) and isinstance(head, ast.Constant) and head.value
        return _shared(*self._breaks.pop(), self.block(node.orelse, None if is_endless else known))


def _names_in(target: ast.expr) -> set[str]:
    return {n.id for n in ast.walk(target) if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Store)}


@lru_cache(maxsize=2048)
def unsure_names(tree: Tree) -> list[str]:
    reader, parameters = _Reader(), (node.arg for node in ast.walk(tree.args) if isinstance(node, ast.arg))
    reader.block(outline(tree).body, frozenset(parameters))
    return sorted(reader.unsure & set(outline(tree).writes))
