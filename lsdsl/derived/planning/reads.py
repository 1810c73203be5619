"""Which positions each entry of a violation reads."""

from typing import Any, NamedTuple

import numpy as np

from lsdsl.compiler.compiled import Compiled
from lsdsl.derived.graph import Graph, Ids
from lsdsl.derived.planning.cutting import stretches
from lsdsl.derived.planning.passes import INPUT, SCATTER, Nodes
from lsdsl.derived.primitives import ARITIES, WEIGHTS, code_of, primitive_of

_NONE, _SEVERAL = -1, -2
# Beyond so many positions in all, the other entries are taken to read every position.
_MOST_LISTED = 10**7
# Counts are told apart if a term can fall into no more than this share of them.
_NARROW, _DEEPEST_LOOK = 0.25, 6


class Reads(NamedTuple):
    """An entry's positions are `positions[starts[entry] : ends[entry]]`. Entries may share a stretch."""

    starts: Any
    ends: Any
    positions: Any


def _operand_count(nodes: Nodes, node: int) -> int:
    is_input = nodes.codes[node] >> 1 == INPUT
    return 0 if is_input else nodes.arities[nodes.codes[node]] or nodes.operands[node, 1]


def _operand(nodes: Nodes, node: int, k: int) -> int:
    return (
        nodes.operands[node, k]
        if nodes.arities[nodes.codes[node]]
        else nodes.lists[nodes.operands[node, 0] + k]
    )


def _find_sources(nodes: Nodes, sources: Any) -> None:
    """A node that reads through one other node alone has that one's source. Any other is its own."""
    for node in range(len(sources)):
        found = _SEVERAL if nodes.codes[node] >> 1 == INPUT else _NONE
        for k in range(_operand_count(nodes, node)):
            operand = _operand(nodes, node, k)
            if operand >= 0 and sources[operand] != _NONE and sources[operand] != found:
                found = sources[operand] if found == _NONE else _SEVERAL
        sources[node] = node if found == _SEVERAL else found


def _list_inputs(nodes: Nodes, sources: Any, roots: Any, ends: Any) -> Any:
    """Those of each root, one stretch after the other, as far as there is room."""
    seen_by, found, waiting = np.full(len(sources), -1, np.int64), [0][:0], [0][:0]
    for number in range(len(roots)):
        if len(found) > _MOST_LISTED:
            break
        if roots[number] != _NONE:
            waiting.append(roots[number])
        while len(waiting):
            node = waiting.pop()
            if nodes.codes[node] >> 1 == INPUT:
                found.append(node)
            for k in range(_operand_count(nodes, node)):
                operand = _operand(nodes, node, k)
                if operand >= 0 and sources[operand] != _NONE and seen_by[sources[operand]] != number:
                    seen_by[sources[operand]] = number
                    waiting.append(sources[operand])
        ends[number] = len(found)
    return np.array(found, np.int64)


def _ranges(graph: Graph, ids: Ids, depth: int = 0) -> tuple[Any, Any]:
    """Bounds on each of these whole numbers, which are its own as far as it is a sum of an offset."""
    if (ids < 0).all():
        return (graph.values(ids, False).astype(float),) * 2
    name = (
        primitive_of(graph.codes.items[ids[0]]).name if graph.arity_of(ids) and depth < _DEEPEST_LOOK else ""
    )
    if name in ("add", "subtract"):
        (low, high), (least, most) = (_ranges(graph, graph.operands.items[ids, k], depth + 1) for k in (0, 1))
        return (low + least, high + most) if name == "add" else (low - most, high - least)
    if (
        name in ("within", "index")
        and ((found := _ranges(graph, graph.operands.items[ids, 0], depth + 1))[0] >= 0).all()
    ):
        return found
    low, high = graph.range_of(ids)
    return np.full(len(ids), low, float), np.full(len(ids), high, float)


def _with_counts_apart(graph: Graph, nodes: Nodes) -> Nodes:
    """A count of `np.bincount(offsets + x)` becomes a sum of the few terms that can fall into it."""
    lists, size = [nodes.lists], len(nodes.lists)
    for scatter in np.flatnonzero(nodes.codes >> 1 == SCATTER):
        start, count, parts = nodes.operands[scatter].tolist()
        terms = nodes.lists[start : start + count]
        low, high = (
            np.clip(end, 0, parts - 1).astype(np.int64) for end in _ranges(graph, nodes.operands[terms, 1])
        )
        widths = high + 1 - low
        if widths.sum() <= min(_NARROW * count * parts, _MOST_LISTED - size + len(nodes.lists)):
            counts = np.bincount(reached := stretches(low, widths), minlength=parts)
            own = slice(scatter + 1, scatter + 1 + parts)
            nodes.codes[own] = code_of("sum")
            nodes.operands[own, :2] = np.column_stack([size + np.cumsum(counts) - counts, counts])
            lists.append(np.repeat(terms, widths)[np.argsort(reached, kind="stable")])
            size += len(reached)
    return nodes._replace(lists=np.concatenate(lists))


def reads_of(graph: Graph, entries: Ids) -> Reads:
    """It spoils the graph."""
    nodes = Nodes(graph.codes.all(), graph.operands.all(), graph.lists.all(), ARITIES, WEIGHTS)
    nodes = _with_counts_apart(graph, nodes)
    sources = np.zeros(len(nodes.codes), np.int64)
    Compiled(_find_sources)(nodes, sources)
    roots, root_of = np.unique(sources[entries], return_inverse=True)
    ends = np.full(len(roots), -1, np.int64)
    found = Compiled(_list_inputs)(nodes, sources, roots, ends)
    if (listed := np.count_nonzero(ends >= 0)) < len(roots):
        found, root_of = np.append(found, np.arange(graph.width, dtype=np.int64)), np.minimum(root_of, listed)
        ends = np.append(ends[:listed], len(found))
    counts = np.diff(ends, prepend=0)
    offsets = np.repeat(np.arange(len(ends), dtype=np.int64) * graph.width, counts)
    return Reads((ends - counts)[root_of], ends[root_of], np.sort(found + offsets) - offsets)
