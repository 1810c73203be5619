"""A schedule as a Gantt chart, with the load of each resource below it."""

from collections.abc import Sequence
from heapq import heappop, heappush
from typing import Any, NamedTuple

import numpy as np

from lsdsl.errors import LsdslError
from lsdsl.experiments.figures import LONGEST_NAME, add_legend, literal
from lsdsl.model.goals import spelled
from lsdsl.model.problem import Problem, definition_of
from lsdsl.problems import JobShop
from lsdsl.scheduling.arranging import Schedule
from lsdsl.scheduling.faults import load_of
from lsdsl.scheduling.instance import Tasks
from lsdsl.scheduling.space import TaskSpace
from lsdsl.spaces.arrays import Array

_MOST_LABELS, _MOST_IN_A_LEGEND, _MOST_RESOURCES = 40, 500, 30
_HATCHES = (None, "////", "....", "\\\\\\\\", "xxxx", "||||", "----", "ooo", "++++", "***")
_HEIGHT_OF_BARS, _HEIGHT_OF_A_LOAD = 5.2, 0.9


class Chart(NamedTuple):
    """Each task has a label, and a job by number. The `schedule` has its row in the place of its machine."""

    title: str
    schedule: Schedule
    labels: Sequence[str]
    jobs: Array
    job_names: Sequence[str]
    row_names: Sequence[str]
    rows_are: str
    # Of each resource, what the tasks need and its capacity.
    resources: Sequence[tuple[Array, Array]] = ()

    @property
    def legend_shape(self) -> tuple[int, int]:
        """Columns and rows."""
        columns = max(130 // (min(max(map(len, ["1000", *self.job_names])), LONGEST_NAME) + 6), 1)
        return columns, -(-len(self.job_names) // columns) if len(self.job_names) <= _MOST_IN_A_LEGEND else 0

    @property
    def height(self) -> float:
        return _HEIGHT_OF_BARS + _HEIGHT_OF_A_LOAD * len(self.resources) + 0.17 * self.legend_shape[1]


def can_be_charted(problem: Problem) -> bool:
    return isinstance(problem, JobShop) or isinstance(problem.space, TaskSpace)


def _of_a_job_shop(shop: JobShop, solution: Any) -> Chart:
    start = np.concatenate(shop.export(solution))
    used, rows = np.unique(np.concatenate(shop.machines), return_inverse=True)
    names = shop.job_names or list(map(str, range(len(shop.machines))))
    return Chart(
        f"{shop.name}: makespan {shop.evaluate(solution):.10g}",
        Schedule(start, start + shop.data.lengths, rows),
        [names[job] for job in shop._jobs],
        shop._jobs,
        names,
        [shop.machine_names[machine] if shop.machine_names else str(machine) for machine in used],
        "machine",
    )


def _lanes(schedule: Schedule) -> Array:
    """As few rows as keep the tasks apart."""
    rows, taken = np.zeros(len(schedule.start), np.int64), list[tuple[float, int]]()
    for x in np.argsort(schedule.start, kind="stable").tolist():
        rows[x] = heappop(taken)[1] if taken and taken[0][0] <= schedule.start[x] else len(taken)
        heappush(taken, (schedule.end[x], rows[x]))
    return rows


def _chains(tasks: Tasks) -> Array:
    """A task gets the number of a predecessor that has no other successor."""
    firsts, n = tasks.arcs[:, 0], len(tasks.ranked)
    only = {y: x for x, y in tasks.arcs[np.bincount(firsts, minlength=n)[firsts] == 1].tolist()}
    numbers = np.arange(n, dtype=np.int64)
    for x in tasks.ranked.tolist():
        numbers[x] = numbers[only.get(x, x)]
    return np.unique(numbers, return_inverse=True)[1]


def _of_tasks(problem: Problem, tasks: Tasks, solution: Any) -> Chart:
    schedule, n = definition_of(problem).validated(solution, "the solution"), len(tasks.ranked)
    names, jobs = tasks.names or list(map(str, range(n))), getattr(problem, "jobs", None)
    numbers = {job: number for number, job in enumerate(dict.fromkeys(jobs or ()))}
    rows = schedule.machine
    row_names = getattr(problem, "machine_names", None) or list(map(str, range(tasks.duration.shape[1])))
    if not tasks.has_machines:
        rows = np.arange(n, dtype=np.int64) if n <= _MOST_LABELS else _lanes(schedule)
        row_names = names if n <= _MOST_LABELS else ()
    return Chart(
        f"{problem.name}: cost {spelled(problem.evaluate(schedule))}",
        schedule._replace(machine=rows),
        jobs or names,
        np.array([numbers[job] for job in jobs]) if jobs else _chains(tasks),
        list(numbers),
        row_names,
        "machine" if tasks.has_machines else "task",
        list(zip(tasks.need.T, tasks.capacity, strict=True))[:_MOST_RESOURCES],
    )


def chart_of(problem: Problem, solution: Any) -> Chart:
    if isinstance(problem, JobShop):
        return _of_a_job_shop(problem, solution)
    if not isinstance(getattr(problem, "space", None), TaskSpace):
        raise LsdslError(f"a Gantt chart is of a job shop or of a problem on tasks, not of {problem!r}")
    return _of_tasks(problem, problem.space._tasks, solution)  # type: ignore[attr-defined]


def _job_style(job: int) -> dict[str, Any]:
    """No two jobs look alike: twenty colours, and those again in other shades and under hatchings."""
    from matplotlib import colormaps

    shade, hatch = job // 20, job // 20 % len(_HATCHES)
    colour = np.array(colormaps["tab20"]((2 * job + job // 10 % 2) % 20)[:3])
    colour = 1 - (1 - colour) * (1 - 0.6 * (shade * 0.618 % 1))
    return {"facecolor": tuple(colour), "hatch": _HATCHES[hatch], "edgecolor": "0.15", "linewidth": 0.3}


def _draw_bars(axes: Any, chart: Chart) -> None:
    (start, end, rows), bars = chart.schedule, []
    jobs = chart.jobs if chart.job_names else chart.jobs % 20
    for job in range(jobs.max() + 1):
        own = jobs == job
        bars.append(axes.barh(rows[own], (end - start)[own], left=start[own], **_job_style(job))[0])
    backing = {"facecolor": "white", "alpha": 0.7, "linewidth": 0, "pad": 0.6}
    is_wide = end - start > 0.008 * end.max() * np.array([len(literal(label)) for label in chart.labels])
    for x in np.flatnonzero(is_wide).tolist() if rows.max() < _MOST_LABELS else ():
        centre = (start[x] + end[x]) / 2, rows[x]
        axes.text(*centre, literal(chart.labels[x]), ha="center", va="center", fontsize=7, bbox=backing)
    if len(chart.row_names) <= _MOST_LABELS:
        axes.set_yticks(range(len(chart.row_names)), list(map(literal, chart.row_names)))
    axes.invert_yaxis()
    axes.set(title=literal(chart.title), ylabel=chart.rows_are)
    columns, legend_rows = chart.legend_shape
    if legend_rows:
        spacing = {"columnspacing": 1, "handletextpad": 0.3, "handleheight": 1.2, "labelspacing": 0.3}
        add_legend(
            axes.figure, bars, list(map(literal, chart.job_names)), ncols=columns, fontsize=7, **spacing
        )


def draw_gantt(figure: Any, place: Any, chart: Chart) -> None:
    """Into that place of the figure's grid."""
    heights = [_HEIGHT_OF_BARS, *[_HEIGHT_OF_A_LOAD] * len(chart.resources)]
    grid, makespan = place.subgridspec(len(heights), 1, height_ratios=heights), chart.schedule.end.max()
    _draw_bars(axes := figure.add_subplot(grid[0]), chart)
    for number, (need, capacity) in enumerate(chart.resources):
        axes.tick_params(labelbottom=False)
        axes = figure.add_subplot(grid[number + 1], sharex=axes)
        times, load, room = load_of(chart.schedule, need, capacity)
        count = max(np.searchsorted(times, makespan), 1)
        edges = np.append(times[:count], makespan)
        axes.stairs(load[:count], edges, fill=True, alpha=0.6)
        axes.stairs(room[:count], edges, baseline=None, color="C3")
        axes.set_ylabel(f"resource {number}", fontsize=8)
    axes.set_xlabel("time")
