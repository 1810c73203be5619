"""Which positions each entry of a violation reads."""

from typing import Any, NamedTuple

import numpy as np

from lsdsl.compiler.compiled import Compiled
from lsdsl.derived.graph import Graph, Ids
from lsdsl.derived.planning.passes import INPUT, Nodes
from lsdsl.derived.primitives import ARITIES, WEIGHTS

_NONE, _SEVERAL = -1, -2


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
    """Those of each root, one stretch after the other."""
    seen_by, found, waiting = np.full(len(sources), -1, np.int64), [0][:0], [0][:0]
    for number in range(len(roots)):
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


def reads_of(graph: Graph, entries: Ids) -> Reads:
    nodes = Nodes(graph.codes.all(), graph.operands.all(), graph.lists.all(), ARITIES, WEIGHTS)
    sources = np.zeros(len(nodes.codes), np.int64)
    Compiled(_find_sources)(nodes, sources)
    roots, root_of = np.unique(sources[entries], return_inverse=True)
    ends = np.zeros(len(roots), np.int64)
    found = Compiled(_list_inputs)(nodes, sources, roots, ends)
    counts = np.diff(ends, prepend=0)
    offsets = np.repeat(np.arange(len(roots), dtype=np.int64) * graph.width, counts)
    return Reads((ends - counts)[root_of], ends[root_of], np.sort(found + offsets) - offsets)
