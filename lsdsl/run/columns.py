"""A run's trace as the columns that `Result.trace` holds."""

from collections.abc import Sequence
from math import inf, nan
from typing import Any

import numpy as np

from lsdsl.engine.trace import COUNT, FIELDS, Trace, tally_of
from lsdsl.evaluators.score import Score
from lsdsl.run.result import Point


def _rows_in_order(trace: Trace) -> Any:
    """Each has its track and its share of accepted steps in front. Of two at once the inner is first."""
    parts = []
    for track in reversed(range(len(trace.tracks))):
        rows = trace.rows[track, : trace.tracks[track, COUNT]]
        steps, changes = np.diff(rows[:, :2], axis=0, prepend=0).T
        parts.append(
            np.column_stack([np.full(len(rows), track, np.float64), changes / np.maximum(steps, 1), rows])
        )
    rows = np.concatenate(parts)
    return rows[np.argsort(rows[:, 2 + FIELDS.index("evaluations")], kind="stable")]


def _spread_out(seconds: Any, evaluations: Any) -> Any:
    """A compiled loop learns the time only between its turns."""
    is_known = np.diff(seconds, prepend=-inf) > 0
    return np.where(is_known, seconds, np.interp(evaluations, evaluations[is_known], seconds[is_known]))


def columns_of(
    trace: Trace, names: Sequence[str], end: Point, result: Score, sign: int, ceiling: float
) -> dict[str, Any]:
    """The last row is the result's. `names` are those of the tallies."""
    rows = _rows_in_order(trace)
    blank = np.array([[1, nan, *[nan] * len(FIELDS), *trace.tallies]])
    rows = np.concatenate([rows, rows[-1:] if len(rows) else blank])
    track, accepted, *rest = rows.T.copy()
    fields, tallies = dict(zip(FIELDS, rest, strict=False)), np.array(rest[len(FIELDS) :])
    tallies[:, -1] = trace.tallies
    last = end.evaluations, end.seconds, result.cost, result.violation, result.cost, result.violation
    for name, value in zip(FIELDS[2:], last, strict=False):
        fields[name][-1] = value
    # No record that has proved false may show.
    is_feasible = (fields["best_violation"] == 0) & (fields["best"] < ceiling) & (not result.violation)
    columns = {
        "evaluations": fields["evaluations"].astype(np.int64),
        "seconds": _spread_out(np.maximum.accumulate(fields["seconds"]), fields["evaluations"]),
        "level": track.astype(np.int64) // 2,
        "loop": np.where(track % 2, "iterations", "generations"),
        "cost": sign * np.where(fields["cost"] < ceiling, fields["cost"], inf) + 0.0,
        "best": sign * np.where(is_feasible, np.maximum(fields["best"], float(result.cost)), nan) + 0.0,
        "violation": fields["violation"],
        "threshold": fields["threshold"],
        "accepted": accepted,
    }
    for number, name in enumerate(names):
        tries, gains = tallies[tally_of(number) :][:2].astype(np.int64)
        if tries[-1]:
            columns |= {f"{name} tries": tries, f"{name} gains": gains}
    return columns
