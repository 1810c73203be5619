"""What the loops of a traced run write down, in Python and in compiled code alike.

Each kind of loop at each level has a track of rows, one for every so many of its steps. When the track is
full, every other row is dropped.
"""

from typing import Any, NamedTuple

import numpy as np

from lsdsl.base.marks import compiled_as, inlined, out_of_line
from lsdsl.base.primitives import rarely

_MOST_ROWS = 500
# Of a track: the steps and changes of its finished loops, its rows, and the steps from one to the next.
_STEPS, _CHANGES, COUNT, _STRIDE = 0, 1, 2, 3
# Of a row. The tallies follow.
FIELDS = (
    "steps",
    "changes",
    "evaluations",
    "seconds",
    "cost",
    "violation",
    "best",
    "best_violation",
    "threshold",
)
_FIELD_COUNT = len(FIELDS)


class Trace(NamedTuple):
    """`tallies` has two counts for each neighborhood: its tries, and those of them that gained.

    Before them stands the place of the last count that rose.
    """

    tallies: Any
    tracks: Any
    rows: Any


def new_trace(levels: int, neighborhoods: int, is_compiled: bool) -> Trace:
    """Python counts far sooner in a list."""
    tallies, tracks = np.zeros(2 + 2 * neighborhoods, np.int64), np.zeros((2 * levels, 4), np.int64)
    tracks[:, _STRIDE] = 1
    rows = np.zeros((2 * levels, _MOST_ROWS, _FIELD_COUNT + len(tallies)), np.float64)
    return Trace(tallies if is_compiled else tallies.tolist(), tracks, rows)


def tally_of(number: int) -> int:
    """The first of that neighborhood's two places."""
    return 2 + 2 * number


@inlined
def count_try(search: Any, tally: int, is_gain: bool) -> None:
    tallies = search.tallies
    tallies[tally] += 1
    if is_gain:
        tallies[tally + 1] += 1
    if search.traces_levels:
        tallies[0] = tally + is_gain


def way_back(trace: Trace, evaluations: int) -> Any:
    """A function that forgets what is written from now on."""
    tallies, counts = trace.tallies.copy(), trace.tracks[:, :COUNT].copy()

    def go_back() -> None:
        trace.tallies[:], trace.tracks[:, :COUNT] = tallies, counts
        for track, rows in zip(trace.tracks, trace.rows, strict=True):
            track[COUNT] = (rows[: track[COUNT], FIELDS.index("evaluations")] <= evaluations).sum()

    return go_back


@inlined
def _next_due(tracks: Any, track: int) -> int:
    return int((tracks[track, COUNT] + 1) * tracks[track, _STRIDE] - tracks[track, _STEPS])


def _fill_by_element(row: Any, fields: tuple[float, ...], tallies: Any) -> None:
    for k in range(_FIELD_COUNT):
        row[k] = fields[k]
    for k in range(len(tallies)):
        row[_FIELD_COUNT + k] = tallies[k]


@compiled_as(_fill_by_element)
def _fill(row: Any, fields: tuple[float, ...], tallies: Any) -> None:
    row[:] = (*fields, *tallies)


@out_of_line
def _write_row(trace: Trace, track: int, fields: tuple[float, ...]) -> int:
    """Returns the step of this loop at which the next is due."""
    counts, rows = trace.tracks[track], trace.rows[track]
    count, stride, before = int(counts[COUNT]), int(counts[_STRIDE]), int(counts[_STEPS])
    _fill(rows[count], fields, trace.tallies)
    if before:
        rows[count, _STEPS] += before
        rows[count, _CHANGES] += counts[_CHANGES]
    count += 1
    if count == len(rows):
        count, stride = count // 2, 2 * stride
        counts[_STRIDE] = stride
        for kept in range(count):
            rows[kept] = rows[2 * kept + 1]
    counts[COUNT] = count
    return (count + 1) * stride - before


@inlined
class Recorder:
    """Of one running loop."""

    def __init__(self, loop: Any, track: int) -> None:
        self.loop, self.search, self.track = loop, loop.search, track
        self.due, self.proposed = _next_due(self.search.pricing.trace.tracks, track), 0

    def before_neighbors(self) -> None:
        self.search.pricing.trace.tallies[0] = 0

    def before_lower_levels(self) -> None:
        self.proposed = self.search.pricing.trace.tallies[0]

    def after_lower_levels(self) -> None:
        """A step that gains only through them counts for the neighborhood that it tried last."""
        tallies = self.search.pricing.trace.tallies
        if self.loop.idle == 0 and self.proposed > 0 and self.proposed % 2 == 0:
            tallies[self.proposed + 1] += 1

    def after_step(self) -> None:
        loop, search = self.loop, self.search
        if loop.steps >= self.due:
            rarely()
            best = search.best
            fields = (
                float(loop.steps), float(loop.changes), float(search.evaluations), float(search.seconds),
                float(loop.cost), float(loop.violation), float(best.cost), float(best.violation),
                float(loop.threshold),
            )  # fmt: skip
            self.due = _write_row(search.pricing.trace, self.track, fields)

    def close(self) -> None:
        tracks = self.search.pricing.trace.tracks
        tracks[self.track, _STEPS] += self.loop.steps
        tracks[self.track, _CHANGES] += self.loop.changes
