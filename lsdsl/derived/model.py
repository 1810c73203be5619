"""A traced cost and violation, ready to run: the tables and code that its mirrors share."""

from math import inf
from typing import Any

import numpy as np

from lsdsl.derived import mirror
from lsdsl.derived.emitting.loading import driver_addresses, stage_addresses
from lsdsl.derived.graph import Graph, Ids, Inexact
from lsdsl.derived.mirror import HEADER, Mirror
from lsdsl.derived.planning import tables
from lsdsl.derived.planning.stages import Plan
from lsdsl.derived.planning.tables import FIRST_STAGE, Tables

# A longer tour, unless its distances are in a matrix, has its symmetry tested on a sample of this size.
_MOST_PAIRS = 10**7


class Model:
    """`cost` is a node, and `entries` are nodes that nothing else uses. `example` is a solution."""

    def __init__(self, graph: Graph, cost: Ids, entries: Ids, example: Any) -> None:
        self.dtype, plan = example.dtype, Plan(graph, cost, entries)
        self.tables = made = Tables(graph, plan.stages, plan.size - len(entries))
        for description, stage in zip(made.descriptions[FIRST_STAGE:], made.stages, strict=True):
            addresses = stage_addresses(stage.form)
            description[list(addresses)] = list(addresses.values())
        self.terms = int(made.descriptions[:, tables.FULL_WORK].sum()) // tables.WORK_OF_A_TERM
        self._first = first = self._laid_out(graph, plan, cost, entries)
        if mirror.run_on(first, mirror.REBUILD, example):
            raise Inexact("at the first solution an index is out of range, or argsort meets a tie")
        first[mirror.SPLICES] = self._splices(graph)
        made.graph = made.stages = made.stage_of = None  # type: ignore[assignment]

    def _laid_out(self, graph: Graph, plan: Plan, cost: Ids, entries: Ids) -> Mirror:
        made, size = self.tables, plan.size
        weights = 4 * size + 1 + 2 * len(made.spans)
        journal = weights + 2 * len(entries)
        notes, first_entry = journal + graph.width, size - len(entries)
        longest = max(
            [graph.width + 2, *(stage.parts for stage in made.stages if stage.form.name == "argsort")]
        )
        end, with_gains = notes + 2 * longest, np.flatnonzero(made.descriptions[:, tables.BUILD_GAINS])
        for number in with_gains:
            made.descriptions[number, tables.GAINS], end = (
                end,
                end + graph.width * int(graph.domain[1] + 1 - graph.domain[0]),
            )
        graph.reserve(end, 2 * 8)
        found = np.zeros(end, np.int64)
        found[: mirror.STAGES] = driver_addresses()
        watched = made.watched_positions()
        graph.pool.items.resize(max((end for end, _ in graph.tables.values()), default=0), refcheck=False)
        made.kept.append(graph.pool.items)
        has_picks = any(len(stage.choices) for stage in made.stages)
        fields = {
            mirror.STAGES: made.descriptions.ctypes.data,
            mirror.POOL: graph.pool.items.ctypes.data,
            mirror.CHOICES: made.address(
                plan.cells[np.maximum(graph.lists.all(), 0)] if has_picks else (), np.int32
            ),
            mirror.ENTRY_CELLS: made.address(plan.cells[entries], np.int32),
            mirror.WATCHED: made.address(watched, np.int32),
            mirror.WATCHED_BEFORE: made.address(
                np.searchsorted(watched, np.arange(graph.width + 1, dtype=np.int64)), np.int32
            ),
            mirror.OLD: size,
            mirror.CHANGED: 3 * size,
            mirror.SPANS: 4 * size + 1,
            mirror.NOTES: notes,
            mirror.COST_CELL: plan.cells[cost],
            mirror.WEIGHTS: weights,
            mirror.JOURNAL: journal,
            mirror.UNSAVED: graph.width,
            mirror.IS_ONE_CHAIN: [stage.form.name for stage in made.stages] == ["chain"],
            mirror.GAIN_STAGES: len(with_gains),
            mirror.FIRST_ENTRY: first_entry,
            mirror.FIRST_ENTRY_STAGE: made.stage_of[min(first_entry, size - 1)],
            mirror.WIDTH: graph.width,
            mirror.ENTRY_COUNT: len(entries),
            mirror.STAGE_COUNT: len(made.spans),
            mirror.FIRST_MOVING: FIRST_STAGE + made.fixed_count,
        }
        if graph.domain[1] < inf:
            low, high = map(int, graph.domain)
            fields |= {mirror.LOWEST: low, mirror.BREADTH: high + 1 - low}
            found[HEADER : HEADER + graph.width] = found[size + HEADER : size + HEADER + graph.width] = low
        found[list(fields)] = list(fields.values())
        return found

    def _splices(self, graph: Graph) -> int:
        pairs = graph.width**2 // 2
        stride = 1 if pairs <= len(graph.pool.items) else 1 + pairs // _MOST_PAIRS
        are_symmetric, probe = [], self.new_mirror()
        for description, stage in zip(
            self.tables.descriptions[FIRST_STAGE:], self.tables.stages, strict=True
        ):
            if stage.form.name == "chain":
                probe[mirror.REBUILD] = description[tables.IS_SYMMETRIC]
                are_symmetric.append(mirror.run(probe, mirror.REBUILD, description.ctypes.data, stride, 0))
        return 0 if not are_symmetric else 3 if all(are_symmetric) and not probe[mirror.FAILED] else 1

    def terms_in_trial(self, memory: Mirror) -> float:
        return int(memory[mirror.WORK]) / tables.WORK_OF_A_TERM

    def new_mirror(self) -> Mirror:
        """It must not outlive the model."""
        return self._first.copy()
