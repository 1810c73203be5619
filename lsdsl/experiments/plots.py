"""Pictures, with matplotlib (the `plot` extra). Each function returns a figure, and opens no window."""

import importlib.util
import io
import os
import unicodedata
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from lsdsl.base.storage import write_atomically
from lsdsl.errors import LsdslError, one_of
from lsdsl.experiments.comparison import Comparison
from lsdsl.problems import TSP, VRP, Instance, JobShop
from lsdsl.problems.tsp.distances import GEO, eastward
from lsdsl.run.result import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_LABELS = 40
_PANELS_IN_A_ROW = 4
_LONGEST_NAME, _MOST_IN_A_LEGEND = 60, 500
_HATCHES = (None, "////", "....", "\\\\\\\\", "xxxx", "||||", "----", "ooo", "++++", "***")
_UNWRITABLE = ("Cc", "Cs", "Cn")


def _require_matplotlib() -> None:
    if importlib.util.find_spec("matplotlib") is None:
        raise LsdslError("pictures need matplotlib: install lsdsl with the extra [plot]")


def require_format(path: str | os.PathLike[str]) -> str:
    _require_matplotlib()
    return one_of("kind of picture", Path(path).suffix.lower()[1:], ("png", "svg", "pdf", "jpg"))


def _as_bytes(figure: Any, kind: str) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format=kind, dpi=110)
    return buffer.getvalue()


def save(figure: "Figure", path: str | os.PathLike[str]) -> None:
    try:
        write_atomically(Path(path), _as_bytes(figure, require_format(path)))
    except OSError as error:
        raise LsdslError(f"{path}: cannot write the picture: {error.strerror}") from None


def _figure(width: float, height: float) -> Any:
    _require_matplotlib()
    from matplotlib.figure import Figure

    figure: Any = Figure(figsize=(width, height), layout="constrained")
    figure._repr_png_ = lambda: _as_bytes(figure, "png")  # a notebook shows it without pyplot
    return figure


def _literal(name: str) -> str:
    """matplotlib would read what stands between dollar signs as a formula, and XML has no control codes."""
    name = "".join(
        " " if c.isspace() else "\ufffd" if unicodedata.category(c) in _UNWRITABLE else c for c in name
    )
    return (name if len(name) <= _LONGEST_NAME else f"{name[:44]}…{name[-15:]}").replace("$", r"\$")


def _label_axes(axes: Any, title: str) -> None:
    axes.set(title=_literal(title), xlabel="seconds", ylabel="best cost")
    axes.ticklabel_format(axis="y", style="plain", useOffset=False)
    axes.grid(alpha=0.3)


def _draw_history(axes: Any, result: Result) -> None:
    times, costs = [p.seconds for p in result.history], [p.cost for p in result.history]
    axes.step(
        np.maximum([*times, result.seconds][: 2 * len(times)], 1e-4), [*costs, *costs[-1:]], where="post"
    )
    _label_axes(axes, f"cost {result.cost:.10g} after {result.seconds:.1f} s")
    if not times:
        axes.text(0.5, 0.5, "no feasible solution", ha="center", transform=axes.transAxes)
    if times and result.seconds > 100 * times[0]:
        axes.set_xscale("log")


def _on_map(axes: Any, problem: TSP | VRP, is_on_globe: bool) -> tuple[Any, dict[str, Any]]:
    """Sets up the axes and names the places. Returns where these are, and the style of a line."""
    points, aspect = problem.coordinates, 1.0
    if points is None:
        raise LsdslError(f"{problem.name} has distances but no coordinates, so its solution cannot be drawn")
    if is_on_globe:
        # A degree of longitude shrinks towards the poles.
        points = np.column_stack([eastward(points[:, 0]), points[:, 1]])
        aspect = 1 / max(np.cos(np.radians((points[:, 1].min() + points[:, 1].max()) / 2)), 0.01)
        axes.xaxis.set_major_formatter(lambda east, _: f"{(east + 180) % 360 - 180:.8g}")
        axes.set(xlabel="longitude", ylabel="latitude")
    for name, point in zip(problem.names or (), points, strict=False):
        if len(points) <= _MOST_LABELS:
            axes.annotate(_literal(name), point, xytext=(4, 4), textcoords="offset points", fontsize=8)
    axes.set_aspect(aspect, adjustable="datalim")
    thin = min(1.0, (300 / len(points)) ** 0.3)
    return points, {
        "marker": "o" if len(points) < 2000 else "",
        "linewidth": 1.2 * thin,
        "markersize": 3 * thin,
    }


def _draw_tour(axes: Any, problem: TSP, solution: Any) -> None:
    tour, (points, style) = problem.export(solution), _on_map(axes, problem, problem.data.metric >= GEO)
    axes.plot(*points[tour if problem._ends else [*tour, tour[0]]].T, **style)
    axes.set_title(_literal(f"{problem.name}: length {problem.evaluate(solution):.10g}"))


def _draw_routes(axes: Any, problem: VRP, solution: Any) -> None:
    routes, (points, style) = problem.export(solution), _on_map(axes, problem, problem._is_on_globe)
    faint = 1.0 if len(routes) <= 10 else 0.25  # many legs to the depot would hide the rest
    for number, route in enumerate(routes):
        colour = f"C{number}"
        axes.plot(*points[route].T, color=colour, **style)
        axes.plot(
            *points[[route[0], 0, route[-1]]].T, color=colour, linewidth=style["linewidth"], alpha=faint
        )
    axes.plot(*points[0], "ks", markersize=8)
    left = [breach.where[0] + 1 for breach in problem.broken(solution) if breach.name == "unserved"]
    axes.plot(*points[left].T, "rx", markersize=8)
    facts = (
        f"{len(routes)} routes, length {problem.evaluate(solution):.10g}"
        + f", {len(left)} unserved" * bool(left)
    )
    axes.set_title(f"{_literal(problem.name)}: {facts}")


def _job_styles(count: int) -> list[dict[str, Any]]:
    """No two jobs look alike: twenty colours, and those again in other shades and under hatchings."""
    from matplotlib import colormaps

    styles = []
    for job in range(count):
        shade, hatch = job // 20, job // 20 % len(_HATCHES)
        colour = np.array(colormaps["tab20"]((2 * job + job // 10 % 2) % 20)[:3])
        colour = 1 - (1 - colour) * (1 - 0.6 * (shade * 0.618 % 1))
        styles.append(
            {"facecolor": tuple(colour), "hatch": _HATCHES[hatch], "edgecolor": "0.15", "linewidth": 0.3}
        )
    return styles


def _legend_shape(problem: JobShop) -> tuple[int, int]:
    """Columns and rows."""
    longest = max(map(len, problem.job_names or ["1000"]))
    columns = max(130 // (min(longest, _LONGEST_NAME) + 6), 1)
    return columns, -(-len(problem.machines) // columns) if len(problem.machines) <= _MOST_IN_A_LEGEND else 0


def _gantt_height(problem: JobShop) -> float:
    return 5.2 + 0.17 * _legend_shape(problem)[1]


def _draw_gantt(axes: Any, problem: JobShop, solution: Any) -> None:
    makespan, used = problem.evaluate(solution), sorted({m for job in problem.machines for m in job})
    row = {machine: index for index, machine in enumerate(used)}
    labels = [_literal(name) for name in problem.job_names or map(str, range(len(problem.machines)))]
    bars, backing = [], {"facecolor": "white", "alpha": 0.7, "linewidth": 0, "pad": 0.6}
    for job, (starts, style) in enumerate(
        zip(problem.export(solution), _job_styles(len(labels)), strict=True)
    ):
        rows, durations = [row[machine] for machine in problem.machines[job]], problem.durations[job]
        bars.append(axes.barh(rows, durations, left=starts, **style)[0])
        for y, start, duration in zip(rows, starts, durations, strict=True):
            if duration > 0.008 * len(labels[job]) * makespan and len(used) <= _MOST_LABELS:
                centre = start + duration / 2, y
                axes.text(*centre, labels[job], ha="center", va="center", fontsize=7, bbox=backing)
    if len(used) <= _MOST_LABELS:
        names = problem.machine_names
        axes.set_yticks(
            range(len(used)), [_literal(names[machine]) if names else str(machine) for machine in used]
        )
    axes.invert_yaxis()
    axes.set(title=_literal(f"{problem.name}: makespan {makespan:.10g}"), xlabel="time", ylabel="machine")
    columns, legend_rows = _legend_shape(problem)
    if legend_rows:
        spacing = {"columnspacing": 1, "handletextpad": 0.3, "handleheight": 1.2, "labelspacing": 0.3}
        _legend(axes.figure, bars, labels, ncols=columns, fontsize=7, **spacing)


def _legend(figure: Any, handles: Any, labels: list[str], **options: Any) -> None:
    shown = [" " + label for label in labels]  # a label that starts with _ would be hidden
    figure.legend(handles, shown, loc="outside lower center", frameon=False, **options)


def plot_history(result: Result) -> "Figure":
    """The best cost against time."""
    figure = _figure(7, 4.5)
    _draw_history(figure.subplots(), result)
    return figure


def plot_tour(problem: TSP, solution: Any) -> "Figure":
    """The tour through the instance's coordinates."""
    figure = _figure(7, 6.5)
    _draw_tour(figure.subplots(), problem, solution)
    return figure


def plot_routes(problem: VRP, solution: Any) -> "Figure":
    """Each route in a colour, with a square for the depot and a cross for each customer who is left out."""
    figure = _figure(7, 6.5)
    _draw_routes(figure.subplots(), problem, solution)
    return figure


def plot_gantt(problem: JobShop, solution: Any) -> "Figure":
    """A row for each machine, and a colour or hatching for each job, which the legend names."""
    figure = _figure(10, _gantt_height(problem))
    _draw_gantt(figure.subplots(), problem, solution)
    return figure


def plot_result(problem: Instance, result: Result) -> "Figure":
    """The solution, where it can be drawn, beside the history."""
    is_on_map = isinstance(problem, TSP | VRP) and problem.coordinates is not None
    if not is_on_map and not isinstance(problem, JobShop):
        return plot_history(result)
    height = _gantt_height(problem) if isinstance(problem, JobShop) else 5.5
    figure, draw = (
        _figure(14, height),
        _draw_routes if isinstance(problem, VRP) else _draw_tour if is_on_map else _draw_gantt,
    )
    left, right = figure.subplots(1, 2, width_ratios=(2, 1))
    draw(left, problem, result.solution)  # type: ignore[arg-type]
    _draw_history(right, result)
    return figure


def _costs_at(runs: list[dict[str, Any]], times: Any) -> Any:
    """A row for each run, with NaN before its first feasible solution."""
    rows = []
    for run in runs:
        moments, costs = [point[0] for point in run["history"]], [point[2] for point in run["history"]]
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
    found = (sign * run["cost"] for run in comparison.runs if run["instance"] == instance and run["feasible"])
    best = comparison.best_known.get(instance, sign * min(found, default=1))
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


def plot_comparison(comparison: Comparison, *, gaps: bool = False) -> "Figure":
    """For each instance, each algorithm's median best cost against time, in a band between the quartiles.

    With `gaps` it shows the distance from the best known cost, on a scale that tells the ends apart.
    """
    cells = comparison._cells()
    if not cells:
        raise LsdslError("the comparison holds no runs")
    columns = min(len(cells), _PANELS_IN_A_ROW)
    rows = -(-len(cells) // columns)
    names = list(dict.fromkeys(run["algorithm"] for run in comparison.runs))
    figure, lines = _figure(max(4.2 * columns, 7), 3.6 * rows + 1), {}
    for place, (instance, cell) in enumerate(cells.items(), 1):
        axes = figure.add_subplot(rows, columns, place)
        # The first moments are left out: their costs would flatten all that follows.
        times = np.linspace(0.05, 1, 200) * max(run["seconds"] for runs in cell.values() for run in runs)
        ends = []
        for name, runs in cell.items():
            costs = _costs_at(runs, times)
            shown = _as_gaps(costs, runs, comparison) if gaps else costs
            better, median, worse = _quartiles(shown, -1 if runs[0]["maximize"] and not gaps else 1)
            ends.append(median[-1])
            index = names.index(name)
            (lines[name],) = axes.plot(
                times, median, color=f"C{index}", linestyle=("-", "--", ":")[index // 10 % 3]
            )
            axes.fill_between(times, better, worse, color=f"C{index}", alpha=0.2, linewidth=0)
        if instance in comparison.best_known and not gaps:
            lines["best known"] = axes.axhline(
                comparison.best_known[instance], color="black", linestyle=":", linewidth=1
            )
        _label_axes(axes, instance)
        if gaps:
            _scale_to_the_ends(axes, np.array(ends))
    _legend(figure, lines.values(), list(map(_literal, lines)), ncols=min(len(lines), columns + 1))
    return figure
