"""A problem on `tasks` that comes from a file. It has names and a file form, and no search of its own."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from lsdsl.base.marks import compiled_as
from lsdsl.model.problem import Problem
from lsdsl.problems.base import Instance
from lsdsl.problems.files.text import Text, read_text
from lsdsl.problems.tasks import plan_files
from lsdsl.scheduling.arranging import Schedule
from lsdsl.scheduling.instance import Tasks
from lsdsl.scheduling.space import space_of
from lsdsl.spaces.arrays import Array


class Dues(NamedTuple):
    """The k-th is met when the last of `tasks[firsts[k] : firsts[k + 1]]` has ended by `times[k]`."""

    tasks: Array
    firsts: Array
    times: Array
    weights: Array


def _makespan(schedule: Schedule) -> float:
    return schedule.end.max()


def _tardiness_by_element(schedule: Schedule, dues: Dues) -> float:
    total = 0
    for k in range(len(dues.times)):
        end = schedule.end[dues.tasks[dues.firsts[k]]]
        for place in range(dues.firsts[k] + 1, dues.firsts[k + 1]):
            end = max(end, schedule.end[dues.tasks[place]])
        total += dues.weights[k] * max(end - dues.times[k], 0)
    return total


@compiled_as(_tardiness_by_element)
def _tardiness(schedule: Schedule, dues: Dues) -> float:
    ends = np.maximum.reduceat(schedule.end[dues.tasks], dues.firsts[:-1])
    return (dues.weights * np.maximum(ends - dues.times, 0)).sum()


class Scheduling(Instance):
    """The cost is the weighted tardiness if there are due dates, and else the makespan.

    `names`, and `jobs` if there are any, have an entry for each task.
    """

    kind = "tasks"
    _is_built_in = False

    def __init__(
        self,
        tasks: Tasks,
        name: str,
        jobs: Sequence[str] | None = None,
        machine_names: Sequence[str] | None = None,
        dues: Dues | None = None,
    ) -> None:
        self.names, self.jobs = tuple(tasks.names), None if jobs is None else tuple(jobs)
        self.machine_names = None if machine_names is None else tuple(machine_names)
        cost = _makespan if dues is None else _tardiness
        super().__init__(space_of(tasks), cost, data=dues, native=True, name=name)

    def export(self, solution: Any) -> list[Any]:
        """A dict for each task, with its name, start and end, and its job and machine if it has any."""
        start, end, machine = (field.tolist() for field in self._validated(solution, "the solution"))
        machines = self.machine_names and [self.machine_names[m] for m in machine]
        columns = {"task": self.names, "job": self.jobs, "machine": machines, "start": start, "end": end}
        columns = {title: cells for title, cells in columns.items() if cells}
        return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]

    def read_solution(self, path: Any) -> Any:
        """Read what `write_solution` writes. As a start, a plan may break rules, as after a breakdown."""
        return self._definition.inspected(self._parse(text := read_text(path)), f"the plan in {text.name}")[0]

    def pinned(self, solution: Any, where: Any) -> Problem:
        return Problem.pinned(self, solution, where)

    def _format(self, solution: Any, as_csv: bool) -> str:
        return plan_files.format_plan(self.export(solution))

    def _parse(self, text: Text) -> Any:
        tasks = self.space._tasks  # type: ignore[attr-defined]
        return plan_files.parse_plan(text, tasks, self.jobs, self.machine_names)
