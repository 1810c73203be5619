"""A traced cost and violation, ready to run: the tables and code that its caches share."""

from typing import Any

import numpy as np

from lsdsl.base.primitives import float_of
from lsdsl.base.records import leaves, mapped
from lsdsl.derived import value_cache
from lsdsl.derived.emitting.loading import driver_addresses, peeking_addresses, stage_addresses
from lsdsl.derived.graph import Graph, Ids, Inexact
from lsdsl.derived.planning import tables
from lsdsl.derived.planning.stages import Plan
from lsdsl.derived.planning.tables import FIRST_STAGE, Tables
from lsdsl.derived.value_cache import HEADER, ValueCache

# A longer tour, unless its distances are in a matrix, has its symmetry tested on a sample of this size.
_MOST_PAIRS = 10**7


class Model:
    """`cost` has a node for each rank, and nothing else uses those of `entries`. `example` is a solution."""

    def __init__(self, graph: Graph, cost: Ids, are_floats: Any, entries: Ids, example: Any) -> None:
        plan, self._widths = Plan(graph, cost, entries), [segment.width for segment in graph.segments]
        self.dtypes = [x.dtype for x in leaves(example)]
        self.are_floats = np.repeat([segment.is_float for segment in graph.segments], self._widths)
        self.ranks = np.column_stack([plan.cells[cost], are_floats]).astype(np.int64)
        self.entry_cells = plan.cells[entries].astype(np.int64)
        self.forms = [stage.form for stage in plan.stages]
        self.tables = made = Tables(graph, plan.stages, plan.size - len(entries))
        for description, stage in zip(made.descriptions[FIRST_STAGE:], made.stages, strict=True):
            addresses = stage_addresses(stage.form)
            description[list(addresses)] = list(addresses.values())
        for description, summed in made.summed_entries(plan.cells[cost]):
            addresses = peeking_addresses(summed)
            description[list(addresses)] = list(addresses.values())
        self.terms = int(made.descriptions[:, tables.FULL_WORK].sum()) // value_cache.WORK_OF_A_TERM
        self._first = first = self._laid_out(graph, plan, cost, entries)
        if value_cache.run_on(first, value_cache.REBUILD, example):
            raise Inexact("at the first solution an index is out of range, or argsort meets a tie")
        first[value_cache.SPLICES] = self._splices(graph)
        made.graph = made.stages = made.stage_of = None  # type: ignore[assignment]

    def _laid_out(self, graph: Graph, plan: Plan, cost: Ids, entries: Ids) -> ValueCache:
        made, size = self.tables, plan.size
        weights = 4 * size + 1 + 2 * len(made.spans)
        journal = weights + 2 * len(entries)
        broken_list = journal + graph.width
        notes, first_entry = broken_list + len(entries) + 1, size - len(entries)
        longest = max(
            [graph.width + 2, *(stage.parts for stage in made.stages if stage.form.name == "argsort")]
        )
        end, with_gains = notes + 2 * longest, np.flatnonzero(made.descriptions[:, tables.BUILD_GAINS])
        for number in with_gains:
            described = made.descriptions[number]
            described[tables.GAINS], end = (
                end,
                end + int(described[tables.OWN_WIDTH] * described[tables.OWN_BREADTH]),
            )
        keeping = np.flatnonzero(made.descriptions[:, tables.KEEP])
        for number in keeping:
            made.descriptions[number, tables.GAINS], end = (
                end,
                end + made.descriptions[number, tables.OWN_BREADTH] + 1,
            )
        graph.reserve(end, 2 * 8)
        found = np.zeros(end, np.int64)
        # At first each position has its lowest value.
        found[made.descriptions[keeping, tables.GAINS]] = made.descriptions[keeping, tables.OWN_WIDTH]
        found[: value_cache.STAGES] = driver_addresses()
        watched = made.watched_positions()
        graph.pool.items.resize(max((end for end, _ in graph.tables.values()), default=0), refcheck=False)
        made.kept.append(graph.pool.items)
        has_picks = any(len(stage.choices) for stage in made.stages)
        fields = {
            value_cache.STAGES: made.descriptions.ctypes.data,
            value_cache.POOL: graph.pool.items.ctypes.data,
            value_cache.CHOICES: made.address(
                plan.cells[np.maximum(graph.lists.all(), 0)] if has_picks else (), np.int32
            ),
            value_cache.ENTRY_CELLS: made.address(plan.cells[entries], np.int32),
            value_cache.ENTRY_NUMBERS: made.address(np.argsort(plan.cells[entries]), np.int32),
            value_cache.BROKEN_LIST: broken_list,
            value_cache.WATCHED: made.address(watched, np.int32),
            value_cache.WATCHED_BEFORE: made.address(
                np.searchsorted(watched, np.arange(graph.width + 1, dtype=np.int64)), np.int32
            ),
            value_cache.OLD: size,
            value_cache.CHANGED: 3 * size,
            value_cache.SPANS: 4 * size + 1,
            value_cache.NOTES: notes,
            value_cache.COST_CELL: plan.cells[cost[0]],
            value_cache.WEIGHTS: weights,
            value_cache.JOURNAL: journal,
            value_cache.UNSAVED: graph.width,
            value_cache.GAIN_STAGES: len(with_gains),
            value_cache.KEEPING_STAGES: len(keeping),
            value_cache.FIRST_ENTRY: first_entry,
            value_cache.FIRST_ENTRY_STAGE: made.stage_of[min(first_entry, size - 1)],
            value_cache.WIDTH: graph.width,
            value_cache.ENTRY_COUNT: len(entries),
            value_cache.STAGE_COUNT: len(made.spans),
            value_cache.FIRST_MOVING: FIRST_STAGE + made.fixed_count,
        }
        fields |= self._ranges(graph, with_gains)
        lows = np.repeat([s.domain[0] if s.breadth else 0 for s in graph.segments], self._widths)
        found[HEADER : HEADER + graph.width] = found[size + HEADER : size + HEADER + graph.width] = lows
        found[list(fields)] = list(fields.values())
        return found

    def _ranges(self, graph: Graph, with_gains: Any) -> dict[int, Any]:
        """The header's fields that tell what values the positions may have."""
        made, ranges = self.tables, [(s.domain[0] if s.breadth else 0, s.breadth) for s in graph.segments]
        starts, widths, _, breadths = made.descriptions[with_gains, tables.OWN_START : tables.DEPENDS_ON].T
        fields = {value_cache.WORK_OF_GAINS: (widths * (breadths // 2 + 1)).max(initial=0)}
        only, fields[value_cache.LAST_ADDITION] = made.only_stages()
        fields |= {value_cache.TOUCHED: 1, value_cache.ONLY_STAGE: only[0]}
        if len(ranges) == 1:
            return fields | {value_cache.LOWEST: ranges[0][0], value_cache.BREADTH: ranges[0][1]}
        own = [
            (*limits, made.bits[segment.first], segment.breadth * (segment.first in starts), address)
            for segment, limits, address in zip(graph.segments, ranges, only, strict=True)
        ]
        rows = np.repeat(np.array(own, np.int64), self._widths, axis=0)
        return fields | {value_cache.RANGES: made.address(rows) - rows.strides[0] * HEADER}

    def _splices(self, graph: Graph) -> int:
        are_symmetric, probe = [], self.new_cache()
        for description, stage in zip(
            self.tables.descriptions[FIRST_STAGE:], self.tables.stages, strict=True
        ):
            if stage.form.name == "chain":
                pairs = int(description[tables.OWN_WIDTH]) ** 2 // 2
                stride = 1 if pairs <= len(graph.pool.items) else 1 + pairs // _MOST_PAIRS
                probe[value_cache.REBUILD] = description[tables.IS_SYMMETRIC]
                are_symmetric.append(
                    value_cache.run(probe, value_cache.REBUILD, description.ctypes.data, stride, 0)
                )
        if not any(stage.form.follows_splices for stage in self.tables.stages):
            return 0
        return 3 if all(are_symmetric) and not probe[value_cache.FAILED] else 1

    def fitted(self, state: Any) -> Any:
        """As a cache can be run on it. If it is of another type, the cache will refuse it."""
        fits = [type(x) is np.ndarray and x.dtype for x in leaves(state)] == self.dtypes
        return mapped(np.ascontiguousarray, state) if fits else np.zeros(0)

    def ranks_in(self, memory: ValueCache) -> tuple[Any, ...]:
        """Those of the last trial."""
        cells = self.ranks.tolist()
        return tuple(
            float_of(memory.item(cell)) if is_float else memory.item(cell) for cell, is_float in cells
        )

    def terms_in_trial(self, memory: ValueCache) -> float:
        return int(memory[value_cache.WORK]) / value_cache.WORK_OF_A_TERM

    def new_cache(self) -> ValueCache:
        """It must not outlive the model."""
        return self._first.copy()
