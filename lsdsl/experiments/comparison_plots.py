"""Pictures of a comparison."""

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from lsdsl.errors import LsdslError
from lsdsl.experiments.comparison import Comparison
from lsdsl.experiments.figures import add_legend, label_axes, literal, new_figure, unit_of
from lsdsl.model.goals import last_rank, signed, spelled
from lsdsl.run.result import Point

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PANELS_IN_A_ROW = 4


def _costs_at(runs: list[dict[str, Any]], times: Any, by: str) -> Any:
    """A row for each run, with NaN before its first feasible solution."""
    rows = []
    for run in runs:
        points = [Point(*point) for point in run["history"]]
        moments, costs = [getattr(point, by) for point in points], [last_rank(point.cost) for point in points]
        rows.append(np.array([np.nan, *costs])[np.searchsorted(moments, times, "right")])
    return np.array(rows)


def _quartiles(values: Any, sign: int) -> Any:
    """Of each column. A run with no solution yet ranks last, so that it hides no more than its share."""
    ordered = sign * np.sort(sign * values, axis=0)
    places = np.array([0.25, 0.5, 0.75]) * (len(values) - 1)
    below, above = ordered[np.floor(places).astype(np.int64)], ordered[np.ceil(places).astype(np.int64)]
    return below + (above - below) * (places % 1)[:, None]


def _as_gaps(costs: Any, runs: list[dict[str, Any]], comparison: Comparison) -> Any:
    """In percent of the best known cost, or else of the best of these runs."""
    instance, sign = runs[0]["instance"], -1 if runs[0]["maximize"] else 1
    found = (run["cost"] for run in comparison.runs if run["instance"] == instance and run["feasible"])
    best = last_rank(comparison.best_known.get(instance, min(found, key=partial(signed, sign), default=sign)))
    return sign * (costs - best) * (100 / abs(best) if best else 1)


def _scale_to_the_ends(axes: Any, ends: Any) -> None:
    """Logarithmic, but for a stretch around 0 if a curve gets there."""
    positive = ends[ends > 0]
    low, high = (positive.min(), positive.max()) if len(positive) else (0.01, 1)
    if (ends <= 0).any():
        axes.set_yscale("symlog", linthresh=10 ** np.floor(np.log10(low)))
    else:
        axes.set_yscale("log")
    axes.set(
        ylim=(min(1.5 * np.nanmin(ends, initial=low), low / 1.5) - low / 10 * (ends <= 0).any(), 4 * high)
    )
    axes.yaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_minor_formatter(lambda y, _: f"{y:g}" if f"{y:e}"[0] in "25" else "")
    axes.set_ylabel("gap, %")


def _panels(comparison: Comparison) -> Iterator[tuple[Any, str, dict[str, list[dict[str, Any]]]]]:
    """Axes for each instance, with its name and its runs by algorithm."""
    cells = comparison._cells()
    if not cells:
        raise LsdslError("the comparison holds no runs")
    columns = min(len(cells), _PANELS_IN_A_ROW)
    rows = -(-len(cells) // columns)
    figure = new_figure(max(4.2 * columns, 7), 3.6 * rows + 1)
    for place, (instance, cell) in enumerate(cells.items(), 1):
        yield figure.add_subplot(rows, columns, place), instance, cell


def _style(comparison: Comparison, name: str) -> dict[str, str]:
    index = list(dict.fromkeys(run["algorithm"] for run in comparison.runs)).index(name)
    return {"color": f"C{index}", "linestyle": ("-", "--", ":")[index // 10 % 3]}


def _with_legend(figure: Any, lines: dict[str, Any]) -> "Figure":
    most = min(len(figure.axes), _PANELS_IN_A_ROW) + 1
    add_legend(figure, lines.values(), list(map(literal, lines)), ncols=min(len(lines), most))
    return figure


def plot_comparison(comparison: Comparison, *, gaps: bool = False, by: str = "seconds") -> "Figure":
    """For each instance, each algorithm's median best cost, in a band between the quartiles.

    It is drawn `by` "seconds" or "evaluations". With `gaps` it shows the distance from the best known cost,
    on a scale that tells the ends apart.
    """
    by, lines = unit_of(by), {}
    for axes, instance, cell in _panels(comparison):
        # The first moments are left out: their costs would flatten all that follows.
        times = np.linspace(0.05, 1, 200) * max(run[by] for runs in cell.values() for run in runs)
        ends = []
        for name, runs in cell.items():
            costs = _costs_at(runs, times, by)
            shown = _as_gaps(costs, runs, comparison) if gaps else costs
            better, median, worse = _quartiles(shown, -1 if runs[0]["maximize"] and not gaps else 1)
            ends.append(median[-1])
            style = _style(comparison, name)
            (lines[name],) = axes.plot(times, median, **style)
            axes.fill_between(times, better, worse, color=style["color"], alpha=0.2, linewidth=0)
        if instance in comparison.best_known and not gaps:
            lines["best known"] = axes.axhline(
                last_rank(comparison.best_known[instance]), color="black", linestyle=":", linewidth=1
            )
        label_axes(axes, instance, by)
        if gaps:
            _scale_to_the_ends(axes, np.array(ends))
    return _with_legend(axes.figure, lines)


def plot_times_to_target(comparison: Comparison, *, by: str = "seconds") -> "Figure":
    """For each instance, the share of each algorithm's runs that have reached the target by then."""
    by, lines, rows = unit_of(by), {}, comparison.times_to_target()
    for axes, instance, cell in _panels(comparison):
        end = max(run[by] for runs in cell.values() for run in runs)
        own = [row for row in rows if row["instance"] == instance]
        first = min([end / 100, *(max(row[by], 1e-6) for row in own if row["reached"])])
        for name, runs in cell.items():
            times = sorted(max(row[by], 1e-6) for row in own if row["algorithm"] == name and row["reached"])
            shares = np.array([*range(len(times) + 1), len(times)]) / len(runs)
            moments = [first, *times, end]
            (lines[name],) = axes.step(moments, shares, where="post", **_style(comparison, name))
        axes.set(
            title=literal(f"{instance}, to {spelled(own[0]['target'], 9)}"), xscale="log", ylim=(-0.02, 1.02)
        )
        axes.set(xlabel=by, ylabel="share of runs")
        axes.grid(alpha=0.3)
    return _with_legend(axes.figure, lines)
