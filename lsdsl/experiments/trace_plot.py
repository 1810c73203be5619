"""The picture of a run's trace."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from lsdsl.errors import LsdslError
from lsdsl.experiments.figures import literal, new_figure, unit_of
from lsdsl.run.result import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Shares are drawn for so many stretches of the run, since those of single rows are mostly noise.
_STRETCHES = 100
Line = tuple[str, Any, Any]


def _of_each_loop(trace: dict[str, Any], name: str, by: str) -> Iterator[Line]:
    loops = sorted({*zip(trace["level"].tolist(), trace["loop"].tolist(), strict=True)})
    for level, loop in loops:
        rows = (trace["level"] == level) & (trace["loop"] == loop) & np.isfinite(trace[name])
        rows[-1] = False  # the result's
        if rows.any():
            yield (
                f"level {level}, {loop}" if len(loops) > 1 else "current",
                trace[by][rows],
                trace[name][rows],
            )


def _smoothed(line: Line) -> Line:
    label, *columns = line
    times, shares = (np.array_split(column, min(len(column), _STRETCHES)) for column in columns)
    return label, [part[-1] for part in times], [part.mean() for part in shares]


def _gains(trace: dict[str, Any], by: str) -> Iterator[Line]:
    ends = np.unique(np.linspace(0, len(trace[by]) - 1, _STRETCHES // 2).astype(np.int64))
    for name in (column.removesuffix(" tries") for column in trace if column.endswith(" tries")):
        tries, gains = (np.diff(trace[f"{name} {what}"][ends], prepend=0) for what in ("tries", "gains"))
        yield name, trace[by][ends][tries > 0], gains[tries > 0] / tries[tries > 0]


def plot_trace(result: Result, *, by: str = "evaluations") -> "Figure":
    """The columns of `result.trace` one above the other, `by` "evaluations" or "seconds"."""
    trace, by = result.trace, unit_of(by)
    if trace is None:
        raise LsdslError("the result has no trace: solve with trace=True")
    panels = {
        "cost": [*_of_each_loop(trace, "cost", by), ("best", trace[by], trace["best"])],
        "violation": [*_of_each_loop(trace, "violation", by)] if trace["violation"].any() else [],
        "threshold": [*_of_each_loop(trace, "threshold", by)],
        "accepted": [*map(_smoothed, _of_each_loop(trace, "accepted", by))],
        "gains per try": [*_gains(trace, by)],
    }
    shown = {title: lines for title, lines in panels.items() if lines}
    figure, colours = new_figure(8, 1 + 1.8 * len(shown)), {"best": "black"}
    column = figure.subplots(len(shown), sharex=True, squeeze=False)[:, 0]
    for axes, (title, lines) in zip(column, shown.items(), strict=True):
        for label, times, values in lines:
            colour = colours.setdefault(label, f"C{len(colours) - 1}")
            axes.plot(times, values, color=colour, linewidth=1, label=" " + literal(label))
        values = np.concatenate([line[2] for line in lines])
        if title != "cost" and values.min() >= 0 and values.max() > 30 * np.median(values) > 0:
            axes.set_yscale("log")
        axes.set_ylabel(title)
        axes.grid(alpha=0.3)
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize="small")
    column[-1].set_xlabel(by)
    return figure
