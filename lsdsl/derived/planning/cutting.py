"""Which nodes keep their value in a cell, and which are computed within the terms of those."""

from functools import cache
from typing import Any, NamedTuple

import numpy as np

from lsdsl.compiler.compiled import Compiled
from lsdsl.derived.graph import Graph, Ids
from lsdsl.derived.planning import passes
from lsdsl.derived.planning.passes import Cuts, Nodes
from lsdsl.derived.primitives import ARITIES, WEIGHTS

_compiled = cache(Compiled)


class Cutting(NamedTuple):
    """`is_negated` goes with `nodes.lists`."""

    nodes: Nodes
    is_negated: Any
    is_needed: Any
    is_alone: Any
    cuts: Cuts


def stretches(starts: Any, counts: Any) -> Any:
    """The places from each start on, one stretch after the other."""
    return np.repeat(starts - (np.cumsum(counts) - counts), counts) + np.arange(counts.sum(), dtype=np.int64)


def _uses(nodes: Nodes, results: Ids) -> Any:
    uses = np.zeros(len(nodes.codes), np.int32)
    uses[results] = 1
    _compiled(passes.count_uses)(nodes, uses)
    return uses


def _with_flat_sums(graph: Graph, nodes: Nodes, results: Ids, is_alone: Any) -> tuple[Nodes, Any]:
    """Sums of sums, and the chains of additions that Python loops make, as one sum each."""
    codes, operands, count = nodes.codes, nodes.operands, len(nodes.codes)
    owner, is_negated = np.full(count, -1, np.int32), np.zeros(count, bool)
    _compiled(passes.find_sums)(
        nodes, _uses(nodes, results), is_alone, np.zeros(count, np.int32), owner, is_negated
    )
    inner = np.flatnonzero((owner >= 0) & (owner != np.arange(count, dtype=np.int64)))
    is_changed = np.zeros(count, bool)
    is_changed[inner] = is_changed[owner[inner]] = True
    sums = np.flatnonzero(is_changed & (codes >> 1 == passes.SUM))
    pairs = np.flatnonzero((owner >= 0) & (codes >> 1 != passes.SUM))
    holders = np.concatenate([np.repeat(sums, operands[sums, 1]), pairs, pairs])
    terms = np.concatenate([nodes.lists[stretches(*operands[sums, :2].T)], *operands[pairs, :2].T])
    signs, roots = is_negated[holders], owner[holders]
    signs[len(terms) - len(pairs) :] ^= codes[pairs] >> 1 == passes.SUBTRACT
    is_term = (terms < 0) | (owner[np.maximum(terms, 0)] != roots)
    is_felt = is_term & ~graph.are_zero(terms)
    is_term &= is_felt | (np.bincount(roots[is_felt], minlength=count) == 0)[roots]
    order = np.flatnonzero(is_term)[np.argsort(roots[is_term], kind="stable")]
    roots, starts, counts = np.unique(roots[order], return_index=True, return_counts=True)
    codes[roots] = 2 * passes.SUM + (codes[roots] & 1)
    operands[roots] = np.column_stack([len(nodes.lists) + starts, counts, np.zeros_like(counts)])
    negated = np.concatenate([np.zeros(len(nodes.lists), bool), signs[order]])
    return nodes._replace(lists=np.concatenate([nodes.lists, terms[order]])), negated


def cutting_of(graph: Graph, results: Ids) -> Cutting:
    count, blocks = graph.codes.size, np.array(graph.blocks)
    sizes = np.diff(blocks, append=count)
    blocks, sizes = blocks[sizes > 0], sizes[sizes > 0]
    is_alone = np.repeat(sizes == 1, sizes)
    nodes = Nodes(graph.codes.all(), graph.operands.all(), graph.lists.all(), ARITIES, WEIGHTS)
    nodes, is_negated = _with_flat_sums(graph, nodes, results, is_alone)
    uses = _uses(nodes, results)
    # The elements of one array are treated alike, which keeps its terms of one shape.
    uses = np.repeat(np.maximum.reduceat(uses, blocks), sizes) * (uses > 0)
    cuts = Cuts(*(np.zeros(count, kind) for kind in (bool, bool, np.int64, *[np.int32] * 5)))
    cuts.is_cell[results] = cuts.is_cell[nodes.codes >> 1 == passes.INPUT] = True
    while _compiled(passes.cut)(nodes, uses, is_negated, cuts):
        pass
    return Cutting(nodes, is_negated, uses > 0, is_alone, cuts)
