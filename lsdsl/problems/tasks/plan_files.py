"""A plan as CSV, with a row for each task."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from lsdsl.base.spreadsheet import csv_text
from lsdsl.problems.files.columns import find_header
from lsdsl.problems.files.table import read_table
from lsdsl.problems.files.text import Text
from lsdsl.scheduling.instance import Tasks
from lsdsl.spaces.arrays import Array

_COLUMNS = {"task": ("task",), "job": ("job",), "machine": ("machine",), "start": ("start", "starttime")}


def format_plan(rows: list[dict[str, Any]]) -> str:
    return csv_text(list(rows[0]), (list(row.values()) for row in rows))


def _named_in_turn(listed: Sequence[str], starts: Array, tasks: Tasks, jobs: Sequence[str]) -> list[str]:
    """A job shop's plan has no tasks: the rows of each job are its tasks, in the order of their starts."""
    waiting, found = {job: list[str]() for job in (*jobs, *listed)}, list(listed)
    for x in tasks.ranked[::-1].tolist():
        waiting[jobs[x]].append(tasks.names[x])
    for row in np.argsort(starts, kind="stable").tolist():
        found[row] = (waiting[listed[row]] or [f"of {listed[row]}"]).pop()
    return found


def parse_plan(text: Text, tasks: Tasks, jobs: Any, machines: Any) -> dict[str, Any]:
    """The rows may come in any order. The ends follow from the durations."""
    table, names, n = read_table(text), tasks.names, len(tasks.names)
    if jobs and not find_header(table, _COLUMNS, ["task"]):
        keys = ["job"]
    else:
        keys = ["task"] if len(set(names)) == n else ["task", "job"]
    needed = [*keys, *["machine"] * bool(machines), "start"]
    if not (header := find_header(table, _COLUMNS, needed)):
        raise text.error(text.filled()[0], f"a plan needs the columns {', '.join(needed)}")
    body = header.body
    given = {what: body.names(header[what], what) for what in needed[:-1]}
    starts = body.numbers([header["start"]]).ravel()
    if "task" not in given:
        given["task"] = _named_in_turn(given["job"], starts, tasks, jobs)
    left = {key: x for x, key in enumerate(zip(names, jobs if "job" in given else [""] * n, strict=True))}
    rows, numbers = np.empty(n, np.int64), {name: number for number, name in enumerate(machines or ())}
    for row, line in enumerate(body.lines):
        key = given["task"][row], given["job"][row] if "job" in given else ""
        if key not in left:
            raise text.error(
                line, f"the task {key[0]!r} is listed twice, or is none of the instance's: correct it"
            )
        if machines and given["machine"][row] not in numbers:
            raise text.error(
                line, f"the instance has no machine {given['machine'][row]!r}: spell it as that does"
            )
        rows[left.pop(key)] = row
    for name, _ in left:
        raise text.cut_short(f"the plan lacks the task {name!r}")
    return {"start": starts[rows], "machine": machines and [numbers[given["machine"][row]] for row in rows]}
