"""A planner's table: a task to a row."""

from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from lsdsl.base.spreadsheet import from_text
from lsdsl.problems.files import limits
from lsdsl.problems.files.clock import is_blank
from lsdsl.problems.files.columns import Header, Mapped, find_header, lacking, words
from lsdsl.problems.files.forms import Account, Hints
from lsdsl.problems.files.numerals import is_number
from lsdsl.problems.files.table import Table, read_table
from lsdsl.problems.files.text import Text
from lsdsl.problems.jobshop import tables as operations
from lsdsl.problems.tasks import cells
from lsdsl.problems.tasks.benchmarks import Listing, durations_of
from lsdsl.problems.tasks.model import Dues
from lsdsl.spaces.arrays import Array

_LISTS = "machines", "eligiblemachines", "possiblemachines", "allowedmachines", "workcenters", "stations"
_DEPENDENCIES = "dependson", "dependencies", "prerequisites", "after"
_COLUMNS = operations.COLUMNS | {
    "machine": (*_LISTS, *operations.COLUMNS["machine"]),
    "task": ("task", "taskid", "taskname", "activity", "activityid", "id", "name"),
    "predecessors": ("predecessors", "predecessor", "preds", "pred", *_DEPENDENCIES),
    "release": ("release", "releasedate", "releasetime", "ready", "readytime", "earlieststart"),
    "due": ("due", "duedate", "duetime", "dueby", "deadline"),
    "weight": ("weight", "tardinessweight", "tardinesscost", "penalty"),
}
_WEIGHTY = operations.WEIGHTY | set(
    "weight crew workers staff resources capacity successors successor lag".split()
)
NEEDED = "duration, and machines or predecessors, for tasks"


def titled_header(table: Table, mapped: Mapped) -> Header | None:
    for needed in ("machine", "predecessors"):
        if header := find_header(table, _COLUMNS, (needed, "duration"), mapped):
            # In "Due (days)" or "Release time" the second word is no duration's.
            others = {c for what in ("release", "due") for c in header.fitting.get(what, ())}
            durations = [c for c in header.fitting["duration"] if c not in others]
            return header.having(header.fitting | {"duration": durations}) if durations else None
    return None


def _machines(header: Header) -> list[list[str]]:
    given = header.body.cells(column := header["machine"])
    known, is_a_list = frozenset(given), "".join(words(header.titles[column])) in _LISTS
    found = {cell: cells.listed(cell, known, is_a_list) for cell in known}
    return [found[cell] for cell in given]


def beyond_a_job_shop(text: Text, table: Table, mapped: Mapped) -> list[str]:
    """For a table with jobs and machines: the meanings of the columns that say more than a job shop holds."""
    if titled_header(table, mapped) is None:
        return []
    whole = table if table.is_whole else read_table(text, limit=("operations", limits.OPERATIONS))
    if (header := titled_header(whole, mapped)) is None:
        return []
    present = (what for what in ("predecessors", "release", "due") if what in header.fitting)
    filled = [what for what in present if not all(map(is_blank, header.body.cells(header[what])))]
    return filled + ["machine"] * any(len(own) > 1 for own in _machines(header))


def _options(
    header: Header, labels: Sequence[str], account: Account
) -> tuple[Array, Any, dict[str, int], float | None]:
    """The durations, the machines' names, the columns used, and the minutes in a unit of duration."""
    body, column = header.body, header["duration"]
    machines = _machines(header) if "machine" in header.fitting else [[""]] * len(labels)
    lines, rows = [], []
    for line, row, cell, own, label in zip(
        body.lines, body.rows, body.cells(column), machines, labels, strict=True
    ):
        if not own:
            raise body.text.error(line, f"the task {label!r} has no machine: fill it in, or remove the row")
        if len(set(own)) < len(own):
            raise body.text.error(line, f"the task {label!r} lists a machine twice: remove one")
        lines += [line] * len(own)
        padded = row + [""] * (column - len(row))
        rows += [
            [*padded[:column], part, *row[column + 1 :]]
            for part in cells.durations_by_machine(cell, len(own))
        ]
    spread = body._replace(lines=lines, rows=rows)
    times, used = operations.durations(attrs.evolve(header, body=spread), account)
    smallest = header.titles[[*used.values()][-1]]
    unit = 1.0 if operations.IN_MINUTES in account["notes"] else cells.minutes_in(smallest)
    if "machine" not in header.fitting:
        return times, None, used, unit
    flat = [name for own in machines for name in own]
    body.text.trust_names(flat)
    spread.refuse_near_twins(flat, "machine")
    numbers, left = {name: number for number, name in enumerate(dict.fromkeys(flat))}, iter(times.tolist())
    options = [{numbers[name]: next(left) for name in own} for own in machines]
    return durations_of(body.text, header.line, options, len(numbers)), list(numbers), used, unit


def _names(header: Header, jobs: Sequence[str] | None) -> list[str]:
    """Without a column for them, tasks go by their steps in their jobs, or else by their rows, from 1."""
    body, counted = header.body, [str(row + 1) for row in range(len(header.body.rows))]
    if "task" not in header.fitting:
        steps = body.cells(header["operation"]) if "operation" in header.fitting else counted
        is_needed = "predecessors" in header.fitting and all(steps)
        return list(map(from_text, steps)) if is_needed else counted
    names, seen = body.names(header["task"], "task"), set()
    for line, key in zip(body.lines, zip(names, jobs or names, strict=True), strict=True):
        if key in seen and jobs and "predecessors" not in header.fitting:
            return counted
        if key in seen:
            raise body.text.error(
                line, f"the task {key[0]!r} has two rows: rename one, or list its machines in one cell"
            )
        seen.add(key)
    return names


def _predecessors(header: Header, names: Sequence[str], jobs: Sequence[str] | None) -> list[tuple[int, int]]:
    """A name means the task of the same job, or else the only one that has it."""
    body, rows, arcs = header.body, dict[str, list[int]](), []
    for row, name in enumerate(names):
        rows.setdefault(name, []).append(row)
    in_job = {key: row for row, key in enumerate(zip(names, jobs or names, strict=True))}
    for row, (line, cell) in enumerate(zip(body.lines, body.cells(header["predecessors"]), strict=True)):
        is_one = from_text(cell) in rows
        for name in [from_text(cell)] if is_one else () if is_blank(cell) else cells.listed(cell, rows, True):
            # A spreadsheet may have given a number a point in one column alone.
            name = next((form for form in (name, name.removesuffix(".0"), f"{name}.0") if form in rows), name)
            found = [in_job[name, jobs[row]]] if jobs and (name, jobs[row]) in in_job else rows.get(name, [])
            subject = f"the predecessor {name[:40]!r} of {names[row]!r}"
            if not found:
                raise body.text.error(line, f"{subject} is no task of the table: correct it")
            if len(found) > 1:
                raise body.text.error(line, f"{subject} is the name of several tasks: rename them")
            arcs.append((found[0], row))
    return arcs


def _weights(header: Header) -> Array:
    if "weight" not in header.fitting:
        return np.full(len(header.body.rows), np.nan, np.float64)
    for line, cell in zip(header.body.lines, header.body.cells(header["weight"]), strict=True):
        if not (is_number(cell) or is_blank(cell)):
            raise header.body.text.error(line, f"the weight {cell[:40]!r} is not a number: write one there")
    return cells.numbers_in(header, header["weight"], "weight")


def _dues(header: Header, due: Array, groups: list[list[int]], arcs: Any, account: Account) -> Dues:
    """A job has one due date if its rows agree on it, or its first row alone has one."""
    weight = _weights(header)
    found = list[tuple[list[int], float, float]]()
    goes_on = np.zeros(len(due), np.bool_)
    job_of = {row: job for job, rows in enumerate(groups) for row in rows}
    goes_on[[x for x, y in arcs if job_of[x] == job_of[y]]] = True
    for rows in groups:
        dated = [row for row in rows if due[row] == due[row]]
        weights = {w for w in weight[rows].tolist() if w == w}
        is_one = len(set(due[dated])) == 1 and (len(dated) > 1 or dated[0] == min(rows))
        if is_one and len(weights) > 1:
            cause = f"this job has one due date, but the weights {sorted(weights)}: give it one weight"
            raise header.body.text.error(header.body.lines[min(rows)], cause)
        usual = weights.pop() if len(weights) == 1 else 1.0
        if is_one:
            found.append(([row for row in rows if not goes_on[row]] or rows, due[dated[0]], usual))
        else:
            found += [
                ([row], due[row], weight[row] if weight[row] == weight[row] else usual) for row in dated
            ]
    members, times, weights_of_all = zip(*found, strict=True)
    account["notes"].append(f"the cost is the weighted tardiness, over {len(found)} due dates")
    firsts = np.cumsum([0, *map(len, members)], dtype=np.int64)
    table = np.array([times, weights_of_all])
    is_whole = (table % 1 == 0).all() and abs(table).max() < 2**31 and table[1].sum() < 2**20
    times_and_weights = table.astype(np.int64) if is_whole else table
    return Dues(np.concatenate(members).astype(np.int64), firsts, *times_and_weights.copy())


def _precedences(
    header: Header, names: Sequence[str], jobs: Any, account: Account
) -> tuple[Any, list[list[int]], dict[str, int]]:
    """The arcs, the rows of each job, and the column that numbers its steps."""
    arcs = _predecessors(header, names, jobs) if "predecessors" in header.fitting else []
    if not jobs:
        return arcs, [[row] for row in range(len(names))], {}
    groups, used = operations.ordered_rows(header, jobs)
    if any(jobs[x] == jobs[y] for x, y in arcs):
        account["notes"].append("the predecessors alone say in which order a job's tasks are done")
        return arcs, groups, used
    account["notes"] += ["each job's tasks are done in the order of their rows"] * (not used)
    return arcs + [pair for rows in groups for pair in zip(rows, rows[1:], strict=False)], groups, used


def parse_table(text: Text, hints: Hints) -> tuple[Listing, Dues | None, Account]:
    table = read_table(text, limit=("tasks", limits.OPERATIONS))
    if (header := titled_header(table, hints.columns)) is None:
        raise lacking(table, NEEDED, hints.columns)
    body, account = header.body, Account(doubts=[], notes=[])
    text.size(body.lines[-1], "tasks", len(body.rows), limits.OPERATIONS)
    if jobs := body.names(header["job"], "job") if "job" in header.fitting else None:
        body.refuse_near_twins(jobs, "job")
    names = _names(header, jobs)
    duration, machine_names, used, unit = _options(header, names, account)
    arcs, groups, of_steps = _precedences(header, names, jobs, account)
    times = cells.points_in_time(header, unit, account)
    has_dues = "due" in times and not np.isnan(times["due"]).all()
    dues = _dues(header, times["due"], groups, arcs, account) if has_dues else None
    account["notes"] += ["the cost is the makespan"] * (not has_dues)
    meanings = "task", "job", "predecessors", "machine", "release", "due", *["weight"] * has_dues
    used = {what: header[what] for what in meanings if what in header.fitting} | used | of_steps
    besides = {what: column for what, column in used.items() if what != "task"}
    orders = operations.other_orders(header, besides, groups) if jobs and not of_steps else []
    for column in {*orders} & {used.get("task")} - header.settled:
        account["doubts"].append(
            f"the rows of a job are not in the order of {header.titles[column]!r}, and are taken as they "
            f"stand: say --columns {column + 1}=operation, or confirm with {column + 1}=task"
        )
    arguments = {"duration": duration, "before": arcs, "release": np.nan_to_num(times.get("release", 0))}
    account["doubts"] += header.doubts(list(used.values()), _WEIGHTY, orders)
    return Listing(arguments, body.lines, names, jobs, machine_names), dues, header.account(used) | account
