"""Stages: the terms of one shape at one level, wherever in the function they came from."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from lsdsl.derived.graph import Graph, Ids, Untraceable
from lsdsl.derived.planning import passes
from lsdsl.derived.planning.cutting import Cutting, cutting_of, stretches
from lsdsl.derived.planning.forms import Form, Source, Stage
from lsdsl.derived.planning.patterns import specialised
from lsdsl.derived.primitives import code_of, float_types, primitive_of
from lsdsl.derived.value_cache import HEADER

_MOST_STAGES, _MOST_FORMS = 3000, 150
# So many single sums of one shape keep a stage each, whose total then stays in a register.
_MOST_TOTALS_APART = 4


class _Batch(NamedTuple):
    """The nodes that one stage computes, and their terms."""

    level: int
    name: str
    is_float: bool
    owners: Ids
    counts: Any
    terms: Ids
    parts: int = 0
    is_negated: bool = False


def _runs(*keys: Any) -> list[Any]:
    """The places that agree in all keys, in rising order."""
    if not len(keys[0]):
        return []
    if not any(np.ptp(key.astype(np.int64)) for key in keys):
        return [np.arange(len(keys[0]), dtype=np.int64)]
    order = np.lexsort(keys)
    is_new = np.any([key[order[1:]] != key[order[:-1]] for key in keys], axis=0)
    if is_new.sum() > _MOST_STAGES:
        raise _too_irregular()
    return np.split(order, 1 + np.flatnonzero(is_new))


def _too_irregular() -> Untraceable:
    return Untraceable("it is a long chain of steps that each need the last", "work on whole arrays")


class _Terms:
    """Reads the form of terms that have one shape, and the columns in which they differ."""

    def __init__(self, graph: Graph, cutting: Cutting, cells: Any) -> None:
        self.graph, self.nodes, self.is_cell, self.cells = graph, cutting.nodes, cutting.cuts.is_cell, cells
        self.found: dict[str, list[Any]] = {"read": [], "column": [], "uniform": [], "step": []}
        self.hubs: list[Ids] = []
        self._seen: dict[tuple[int, int], list[tuple[Ids, Source]]] = {}

    def add(self, kind: str, item: Any) -> Source:
        self.found[kind].append(item)
        return kind, len(self.found[kind]) - 1

    def source(self, ids: Ids) -> Source:
        first = int(ids[0])
        if first < 0:
            values = self.graph.pool.items[~ids]
            return self.add("uniform", int(values[0])) if (ids == first).all() else self.add("column", values)
        seen = self._seen.setdefault((first, int(ids[-1])), [])
        for other, source in seen:
            if np.array_equal(ids, other):
                return source
        is_read = first >= len(self.is_cell) or self.is_cell[first]
        seen.append((ids, self.add("read", self.cells[ids]) if is_read else self.computed(ids)))
        return seen[-1][1]

    def computed(self, ids: Ids) -> Source:
        code, operands = int(self.nodes.codes[ids[0]]), self.nodes.operands
        arity = int(self.nodes.arities[code])
        if code >> 1 == passes.PICK:
            self.hubs.append(operands[ids, arity := 2])
        return self.add("step", (code, tuple(self.source(operands[ids, k]) for k in range(arity))))

    def stage(self, batch: _Batch) -> Stage:
        results: tuple[Source, ...]
        if batch.name == "scatter":
            results = tuple(self.source(self.nodes.operands[batch.terms, k]) for k in (1, 0))
        else:
            results = (self.computed(batch.terms) if batch.name == "map" else self.source(batch.terms),)
        if batch.is_negated:
            results = (self.add("step", (code_of("negative", batch.is_float), results)),)
        reads, columns, uniforms, steps = self.found.values()
        name = "total" if batch.name == "sum" and len(batch.owners) == 1 else batch.name
        form = Form(name, batch.is_float, tuple(steps), results, len(reads), len(columns), len(uniforms))
        hubs = np.unique(np.concatenate([np.zeros(0, np.int32), *self.hubs]))
        choices = self.cells[self.nodes.lists[stretches(*self.nodes.operands[hubs, :2].T)]]
        return Stage(form, 0, batch.counts, batch.parts or 1, reads, columns, uniforms, choices)


class Plan:
    """`cells` tells where each node's value is kept. The solution comes first, and the entries last."""

    def __init__(self, graph: Graph, cost: Ids, entries: Ids) -> None:
        self.cutting = cutting = cutting_of(graph, np.append(entries, cost))
        cutting.cuts.level[entries] = cutting.cuts.level.max() + 1  # nothing reads them
        self._partial_sums = len(cutting.is_needed)
        batches = sorted(self._batches(), key=lambda batch: batch.level)
        if len(batches) > _MOST_STAGES:
            raise _too_irregular()
        self.cells, self.stages = np.zeros(self._partial_sums, np.int32), list[Stage]()
        self.cells[: graph.width], self.size = (
            HEADER + np.arange(graph.width, dtype=np.int64),
            HEADER + graph.width,
        )
        for batch in batches:
            stage = specialised(_Terms(graph, cutting, self.cells).stage(batch), graph)
            made = (
                batch.owners[:, None] + 1 + np.arange(batch.parts, dtype=np.int64)
                if batch.parts
                else batch.owners
            )
            self.cells[made.ravel()] = self.size + np.arange(made.size, dtype=np.int64)
            stage.first, self.size = self.size, self.size + stage.size
            self.stages.append(stage)
        if len({stage.form for stage in self.stages}) > _MOST_FORMS:
            raise Untraceable(f"it has more than {_MOST_FORMS} different formulas", "work on whole arrays")

    def _batches(self) -> Iterator[_Batch]:
        nodes, _, is_needed, is_alone, cuts = self.cutting
        names = nodes.codes >> 1
        is_made = is_needed & cuts.is_cell & ~np.isin(names, (passes.INPUT, passes.PART, passes.CHOICES))
        single = np.flatnonzero(is_made & (nodes.arities[nodes.codes] > 0))
        for run in _runs(cuts.shape[single], cuts.level[single]):
            owners = single[run]
            is_float = float_types(nodes.codes[owners[0]])[-1]
            yield _Batch(cuts.level[owners[0]], "map", is_float, owners, np.ones(len(run), np.int64), owners)
        lists = np.flatnonzero(is_made & (nodes.arities[nodes.codes] == 0) & ~cuts.is_mixed)
        for run in _runs(nodes.operands[lists, 2], nodes.codes[lists], cuts.shape[lists], cuts.level[lists]):
            is_few = len(run) <= _MOST_TOTALS_APART and is_alone[lists[run]].all()
            for owners in lists[run, None] if is_few else [lists[run]]:
                starts, counts, parts = nodes.operands[owners].T
                code = nodes.codes[owners[0]]
                yield _Batch(
                    cuts.level[owners[0]],
                    primitive_of(code).name,
                    bool(code & 1),
                    owners,
                    counts,
                    nodes.lists[stretches(starts, counts)],
                    int(parts[0]),
                    bool(self.cutting.is_negated[starts[0]]),
                )
        mixed = np.flatnonzero(is_made & cuts.is_mixed)
        for run in _runs(
            nodes.codes[mixed], cuts.level[mixed], np.where(is_alone[mixed], self._rank(mixed), -1)
        ):
            yield from self._sums_by_shape(mixed[run])

    def _rank(self, sums: Ids) -> Any:
        is_few = self.cutting.is_alone[sums].sum() <= _MOST_TOTALS_APART
        return np.arange(len(sums), dtype=np.int64) * is_few

    def _sums_by_shape(self, sums: Ids) -> Iterator[_Batch]:
        """A sum over terms of several shapes is a sum over a partial sum for each."""
        nodes, is_negated, _, _, cuts = self.cutting
        level, is_float = cuts.level[sums[0]], bool(nodes.codes[sums[0]] & 1)
        places = stretches(*nodes.operands[sums, :2].T)
        terms, owners = nodes.lists[places], np.repeat(sums, nodes.operands[sums, 1])
        known = np.maximum(terms, 0)
        shapes = np.where(
            terms < 0, passes.CONSTANT, np.where(cuts.is_cell[known], passes.READ, cuts.shape[known])
        )
        partials, wholes = [], []
        for run in _runs(shapes, is_negated[places]):
            whole, counts = np.unique(owners[run], return_counts=True)
            partials.append(self._partial_sums + np.arange(len(whole), dtype=np.int64))
            wholes.append(whole)
            self._partial_sums += len(whole)
            yield _Batch(
                level - 1,
                "sum",
                is_float,
                partials[-1],
                counts,
                terms[run],
                0,
                bool(is_negated[places[run[0]]]),
            )
        order = np.argsort(whole := np.concatenate(wholes), kind="stable")
        counts = np.unique(whole, return_counts=True)[1]
        yield _Batch(level, "sum", is_float, sums, counts, np.concatenate(partials)[order])
