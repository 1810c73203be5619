"""What a stage's code reads: its terms as rows, and the same rows again by each cell that they read."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from lsdsl.derived.graph import Graph
from lsdsl.derived.planning.forms import Form, Stage
from lsdsl.derived.value_cache import HEADER, WORK_OF_A_TERM

# A stage's description. Its code recomputes all of it, or follows the changed cells. A chain's can also
# mend a splice and test its symmetry, and that of pairs can update and build a table of gains.
# That of the nearest is told when a trial is kept.
IN_FULL, BY_CHANGES, BY_SPLICE, IS_SYMMETRIC, UPDATE_GAINS, BUILD_GAINS, KEEP = range(7)
FEEDS, FEED_COUNT, FULL_WORK, FIRST, GROUPS, PARTS, GROUP_STARTS = range(7, 14)
# GAINS is where its own words are in a cache.
ROWS, SLOTS, UNIFORMS, IS_CYCLE, GAINS, RANKS = range(14, 20)
# Of `SummedEntries`. The entries have the two functions and the address of the description of the sums,
# which have no work in such a trial.
PEEK, KEEP_PEEKED, SUMS, WORK_OF_A_PEEK = range(20, 24)
# The positions and the values of its `segment`, and a bit for each segment that it depends on.
OWN_START, OWN_WIDTH, OWN_LOWEST, OWN_BREADTH, DEPENDS_ON, DESCRIPTION = range(24, 30)
# A feed: an earlier stage, the work for each cell that changes there, and where each cell's rows start.
SOURCE, WORK_OF_A_CELL, STARTS, FEED = range(4)
# A slot is one of a term's reads: its rows, and its stretch of the feeds.
SLOT_ROWS, FIRST_FEED, LAST_FEED, SLOT = range(4)
# The solution counts as a stage.
FIRST_STAGE = 1
# Following a change takes longer than a term in a straight run.
_WORK_OF_A_ROW = _WORK_OF_FOLLOWING = 2 * WORK_OF_A_TERM
# A stage of no more work is sooner computed than asked whether it need be.
WORK_OF_A_CHOICE = 4 * WORK_OF_A_TERM
_ENDLESS = 2**31
# A change of one of k positions reaches about this share of the nearest's groups, over k.
_RANKS_REACHED = 10


class SummedEntries(NamedTuple):
    """Sums over positions, each read by its own entry alone. It `has_repeats` if one has a position twice."""

    sums: Form
    entries: Form
    has_repeats: bool


def row_length(form: Form, has_all_reads: bool) -> int:
    """In words of 32 bits: the cells that it reads, its target unless that is a total, and its constants."""
    return form.reads - (not has_all_reads) + (not form.is_total) + 2 * form.columns


class Tables:
    """`descriptions` holds addresses, so `kept` must live as long."""

    def __init__(self, graph: Graph, stages: list[Stage], first_entry: int) -> None:
        self.graph, self.kept, self._first_entry = graph, list[Any](), first_entry
        spans = [(HEADER, graph.width)]

        def is_moving(stage: Stage) -> bool:
            return bool(stage.reads or len(stage.choices) or stage.first >= first_entry)

        # Stages that read no cell never change, and come first.
        self.stages, self.fixed_count = (
            sorted(stages, key=is_moving),
            len(stages) - sum(map(is_moving, stages)),
        )
        self.spans = spans + [(stage.first, stage.size) for stage in self.stages]
        self.stage_of = np.zeros(max(first + size for first, size in self.spans), np.int32)
        for number, (first, size) in enumerate(self.spans):
            self.stage_of[first : first + size] = number
        self.descriptions = np.zeros((len(self.spans), DESCRIPTION), np.int64)
        self.bits = np.repeat(
            [1 << k % 63 for k in range(len(graph.segments))], [s.width for s in graph.segments]
        )
        # For each stage, those that it feeds: once for each of their slots.
        self._readers: dict[int, list[int]] = {}
        for number, stage in enumerate(self.stages, FIRST_STAGE):
            self._describe(number, stage)

    def address(self, values: Any, kind: Any = np.int64) -> int:
        self.kept.append(array := np.ascontiguousarray(values, kind))
        self.graph.reserve(array.nbytes, 1)
        return int(array.ctypes.data)

    def _rows(self, stage: Stage, skipped: int | None, order: Any) -> int:
        groups = np.repeat(np.arange(len(stage.counts), dtype=np.int32), stage.counts)
        words = [cells for slot, cells in enumerate(stage.reads) if slot != skipped]
        words += [] if stage.form.is_total else [stage.first + groups * stage.parts]
        self.graph.require_room(len(groups), 4 * row_length(stage.form, True))
        rows = np.empty((len(groups), row_length(stage.form, skipped is None)), np.int32)
        for place, column in enumerate(words):
            rows[:, place] = column[order]
        for k, column in enumerate(stage.columns):
            place = len(words) + 2 * k
            rows[:, place : place + 2] = column[order].view(np.int32).reshape(-1, 2)
        return self.address(rows, np.int32)

    def _feeds(self, stage: Stage, cells: Any) -> list[tuple[int, int, int]]:
        """`cells` are in order. Where a change recomputes its term's whole group, that is the work."""
        is_by_group = not stage.form.is_total and stage.form.name not in ("map", "sum", "scatter")
        is_sifted = stage.form.name in ("fold_maximum", "fold_minimum")
        each = WORK_OF_A_TERM * stage.counts.mean() if is_by_group and not is_sifted else _WORK_OF_A_ROW
        if stage.ranks:
            each = _WORK_OF_A_ROW * min(_RANKS_REACHED / stage.counts[0], 1)
        if stage.form.key is not None:
            each *= 2 / len(np.unique(stage.columns[stage.form.key][stage.reads[0] == cells[0]]))
        feeds = []
        for source in np.flatnonzero(np.bincount(self.stage_of[cells])).tolist():
            first, size = self.spans[source]
            starts = np.searchsorted(cells, np.arange(first, first + size + 1, dtype=np.int32))
            read = np.isin(self.bits, self.bits[cells[: starts[-1]] - HEADER]).sum() if source == 0 else size
            work = _WORK_OF_FOLLOWING + each * (starts[-1] - starts[0]) / read
            feeds.append((source, int(work), self.address(starts, np.int32) - 4 * first))
        return feeds

    def _describe(self, number: int, stage: Stage) -> None:
        description, feeds, slots = self.descriptions[number], list[tuple[int, int, int]](), []
        for slot, cells in enumerate(stage.reads):
            within = [stage.reads[1 - slot]] if stage.form.name == "pairs" else []
            within += [] if stage.form.key is None else [stage.columns[stage.form.key].view(np.int64)]
            order = np.lexsort((*within, cells))
            fed = self._feeds(stage, cells[order])
            slots.append((self._rows(stage, slot, order), len(feeds), len(feeds) + len(fed)))
            feeds += fed
        feeds += [(source, _ENDLESS, 0) for source in np.unique(self.stage_of[stage.choices]).tolist()]
        for source, _, _ in feeds:
            self._readers.setdefault(source, []).append(number)
        for cells in (*stage.reads, stage.choices):
            sources = self.stage_of[cells]
            bits = self.bits[cells[sources == 0] - HEADER], self.descriptions[np.unique(sources), DEPENDS_ON]
            description[DEPENDS_ON] |= np.bitwise_or.reduce(np.concatenate(bits))
        if stage.ranks:
            description[RANKS] = self.address([self.address(table, table.dtype) for table in stage.ranks])
        if own := stage.segment:
            lowest = own.domain[0] if own.breadth else 0
            description[OWN_START:DEPENDS_ON] = own.first, own.width, lowest, own.breadth
        description[FEEDS], description[FEED_COUNT] = self.address(feeds), len(feeds)
        description[FULL_WORK] = WORK_OF_A_TERM * (stage.counts.sum() + stage.size // 2)
        description[[FIRST, GROUPS, PARTS, IS_CYCLE]] = (
            stage.first,
            len(stage.counts),
            stage.parts,
            stage.is_cycle,
        )
        if stage.form.name != "map":
            description[GROUP_STARTS] = self.address(np.append(0, np.cumsum(stage.counts)), np.int32)
        description[ROWS], description[SLOTS] = self._rows(stage, None, slice(None)), self.address(slots)
        description[UNIFORMS] = self.address(stage.uniforms)

    def summed_entries(self, costs: Any) -> Iterator[tuple[Any, SummedEntries]]:
        """Each with the description of its entries. `costs` are cells."""
        for number, sums in enumerate(self.stages, FIRST_STAGE):
            form, (reader, *others) = sums.form, self._readers.get(number, [0])
            if (
                (form.name, form.reads, form.is_float, form.key) != ("sum", 1, False, None)
                or others
                or not reader
            ):
                continue
            if number in self.stage_of[costs]:
                continue
            entries = self.stages[reader - FIRST_STAGE]
            if len(sums.choices) or len(entries.choices) or self.stage_of[sums.reads[0]].any():
                continue
            if (entries.form.name, entries.form.reads) == ("map", 1) and entries.first >= self._first_entry:
                if np.array_equal(entries.reads[0], sums.first + np.arange(sums.size, dtype=np.int64)):
                    terms = np.repeat(entries.reads[0].astype(np.int64), sums.counts) << 32 | sums.reads[0]
                    work = _WORK_OF_FOLLOWING + _WORK_OF_A_ROW * len(terms) // self.graph.width
                    self.descriptions[reader, [SUMS, WORK_OF_A_PEEK]] = (
                        self.descriptions[number].ctypes.data,
                        work,
                    )
                    self.descriptions[number, PEEK] = -1
                    has_repeats = bool((np.diff(np.sort(terms)) == 0).any())
                    yield self.descriptions[reader], SummedEntries(form, entries.form, has_repeats)

    def only_stages(self) -> tuple[list[int], int]:
        """The addresses of the one total that each segment reaches, and of the last addition after it, or 0.

        For a segment that reaches more it is that of the solution's description, which has no functions.
        """
        described, count = self.descriptions, len(self.descriptions)
        addresses = described.ctypes.data + described.strides[0] * np.arange(count, dtype=np.int64)
        is_added = len(self.graph.segments) > 1 and described[-1, FULL_WORK] <= WORK_OF_A_CHOICE
        has_entries, found = self._first_entry < len(self.stage_of), []
        for segment in self.graph.segments:
            reached = np.flatnonzero(described[: count - is_added, DEPENDS_ON] & self.bits[segment.first])
            stage = self.stages[reached[0] - FIRST_STAGE] if len(reached) == 1 and not has_entries else None
            is_only = stage and stage.segment and stage.form.is_total and not len(stage.choices)
            found.append(int(addresses[reached[0] if is_only else 0]))
        return found, int(addresses[-1]) * bool(is_added)

    def watched_positions(self) -> Any:
        """Those that a stage reads which does not follow splices."""
        is_read = np.zeros(len(self.stage_of), bool)
        for stage in self.stages:
            for cells in () if stage.form.follows_splices else (*stage.reads, stage.choices):
                is_read[cells] = True
        return np.flatnonzero(is_read[HEADER : HEADER + self.graph.width])
