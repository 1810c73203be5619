"""Pictures of a result: its history and its solution."""

from typing import TYPE_CHECKING, Any

import numpy as np

from lsdsl.errors import LsdslError
from lsdsl.experiments.figures import label_axes, literal, new_figure
from lsdsl.experiments.gantt import can_be_charted, chart_of, draw_gantt
from lsdsl.model.goals import last_rank, spelled
from lsdsl.model.problem import Problem
from lsdsl.problems import TSP, VRP, Instance
from lsdsl.problems.tsp.distances import GEO, eastward
from lsdsl.run.result import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_LABELS = 40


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


def plot_gantt(problem: Problem, solution: Any) -> "Figure":
    """Of a job shop or `tasks`: a row for each machine, a colour for each job, each resource's load."""
    figure = new_figure(10, (chart := chart_of(problem, solution)).height)
    draw_gantt(figure, figure.add_gridspec()[0], chart)
    return figure


def plot_result(problem: Instance, result: Result) -> "Figure":
    """The solution, where it can be drawn, beside the history."""
    chart = chart_of(problem, result.solution) if can_be_charted(problem) else None
    if not (chart or isinstance(problem, TSP | VRP) and problem.coordinates is not None):
        return plot_history(result)
    figure = new_figure(14, chart.height if chart else 5.5)
    left, right = figure.add_gridspec(1, 2, width_ratios=(2, 1))
    if chart:
        draw_gantt(figure, left, chart)
    else:
        draw = _draw_routes if isinstance(problem, VRP) else _draw_tour
        draw(figure.add_subplot(left), problem, result.solution)  # type: ignore[arg-type]
    _draw_history(figure.add_subplot(right), result)
    return figure
