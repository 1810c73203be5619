"""Pictures of a result: its history and its solution."""

from typing import TYPE_CHECKING, Any

import numpy as np

from lsdsl.errors import LsdslError
from lsdsl.experiments.figures import LONGEST_NAME, add_legend, label_axes, literal, new_figure
from lsdsl.model.goals import last_rank, spelled
from lsdsl.problems import TSP, VRP, Instance, JobShop
from lsdsl.problems.tsp.distances import GEO, eastward
from lsdsl.run.result import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_LABELS = 40
_MOST_IN_A_LEGEND = 500
_HATCHES = (None, "////", "....", "\\\\\\\\", "xxxx", "||||", "----", "ooo", "++++", "***")


def _draw_history(axes: Any, result: Result) -> None:
    times, costs = [p.seconds for p in result.history], [last_rank(p.cost) for p in result.history]
    axes.step(
        np.maximum([*times, result.seconds][: 2 * len(times)], 1e-4), [*costs, *costs[-1:]], where="post"
    )
    label_axes(axes, f"cost {spelled(result.cost)} after {result.seconds:.1f} s")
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
            axes.annotate(literal(name), point, xytext=(4, 4), textcoords="offset points", fontsize=8)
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
    axes.set_title(literal(f"{problem.name}: length {problem.evaluate(solution):.10g}"))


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
    axes.set_title(f"{literal(problem.name)}: {facts}")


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
    columns = max(130 // (min(longest, LONGEST_NAME) + 6), 1)
    return columns, -(-len(problem.machines) // columns) if len(problem.machines) <= _MOST_IN_A_LEGEND else 0


def _gantt_height(problem: JobShop) -> float:
    return 5.2 + 0.17 * _legend_shape(problem)[1]


def _draw_gantt(axes: Any, problem: JobShop, solution: Any) -> None:
    makespan, used = problem.evaluate(solution), sorted({m for job in problem.machines for m in job})
    row = {machine: index for index, machine in enumerate(used)}
    labels = [literal(name) for name in problem.job_names or map(str, range(len(problem.machines)))]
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
            range(len(used)), [literal(names[machine]) if names else str(machine) for machine in used]
        )
    axes.invert_yaxis()
    axes.set(title=literal(f"{problem.name}: makespan {makespan:.10g}"), xlabel="time", ylabel="machine")
    columns, legend_rows = _legend_shape(problem)
    if legend_rows:
        spacing = {"columnspacing": 1, "handletextpad": 0.3, "handleheight": 1.2, "labelspacing": 0.3}
        add_legend(axes.figure, bars, labels, ncols=columns, fontsize=7, **spacing)


def plot_history(result: Result) -> "Figure":
    """The best cost against time."""
    figure = new_figure(7, 4.5)
    _draw_history(figure.subplots(), result)
    return figure


def plot_tour(problem: TSP, solution: Any) -> "Figure":
    """The tour through the instance's coordinates."""
    figure = new_figure(7, 6.5)
    _draw_tour(figure.subplots(), problem, solution)
    return figure


def plot_routes(problem: VRP, solution: Any) -> "Figure":
    """Each route in a colour, with a square for the depot and a cross for each customer who is left out."""
    figure = new_figure(7, 6.5)
    _draw_routes(figure.subplots(), problem, solution)
    return figure


def plot_gantt(problem: JobShop, solution: Any) -> "Figure":
    """A row for each machine, and a colour or hatching for each job, which the legend names."""
    figure = new_figure(10, _gantt_height(problem))
    _draw_gantt(figure.subplots(), problem, solution)
    return figure


def plot_result(problem: Instance, result: Result) -> "Figure":
    """The solution, where it can be drawn, beside the history."""
    is_on_map = isinstance(problem, TSP | VRP) and problem.coordinates is not None
    if not is_on_map and not isinstance(problem, JobShop):
        return plot_history(result)
    height = _gantt_height(problem) if isinstance(problem, JobShop) else 5.5
    figure, draw = (
        new_figure(14, height),
        _draw_routes if isinstance(problem, VRP) else _draw_tour if is_on_map else _draw_gantt,
    )
    left, right = figure.subplots(1, 2, width_ratios=(2, 1))
    draw(left, problem, result.solution)  # type: ignore[arg-type]
    _draw_history(right, result)
    return figure
