"""Tables with a row for each operation."""

import re
from collections.abc import Sequence

import numpy as np

from lsdsl.problems.files import limits
from lsdsl.problems.files.columns import Header, Mapped, find_header, lacking, numbered, words
from lsdsl.problems.files.forms import Account, Hints, ambiguous
from lsdsl.problems.files.numerals import Numbers, is_number
from lsdsl.problems.files.table import Table, read_table, without_title
from lsdsl.problems.files.text import Text
from lsdsl.problems.files.times import numbers_or_minutes
from lsdsl.problems.jobshop.files import Operations, checked_durations
from lsdsl.spaces.arrays import Array

_SECONDS_IN = {"hours": 3600, "hrs": 3600, "minutes": 60, "mins": 60, "seconds": 1, "secs": 1, "days": 86400}
COLUMNS = {
    "job": ("job", "jobname", "jobid", "jobno", "order", "orderid"),
    "machine": ("machine", "machinename", "machineid", "machineno", "resource", "workcenter", "station"),
    "duration": ("duration", "processingtime", "proctime", "time", *_SECONDS_IN, "durationmin", "length"),
    "operation": ("operation", "step", "op", "sequence", "seq", "operationorder", "operationsequence"),
}
WEIGHTY = frozenset(
    [*COLUMNS["duration"], *"min sec setup changeover release due deadline quantity qty priority".split()]
    + "sequence seq step position pos rank stage predecessor after precedence".split()
)
IN_MINUTES = "the durations are in minutes"
NEEDED = "job, machine and duration for operations"


def titled_header(table: Table, mapped: Mapped) -> Header | None:
    return find_header(table, COLUMNS, ("job", "machine"), mapped)


def looks_bare(table: Table) -> bool:
    rows = without_title(table).rows
    shapes = ([is_number(cell) for cell in row if cell] for row in rows[:3])
    return bool(rows) and all(shape == [False, False, True] for shape in shapes) and all(rows[0][:3])


def _column_of_durations(header: Header, column: int, account: Account) -> Array:
    body, title = header.body, header.titles[column]
    times = numbers_or_minutes(body, body.cells(column), title)
    account["doubts"] += times.doubts
    account["notes"] += [IN_MINUTES] * times.in_minutes
    positions = np.arange(len(times.values) + 1, dtype=np.int64)
    return checked_durations(Numbers(body.text, times.values, body.lines, positions), positions[:-1])


def durations(header: Header, account: Account) -> tuple[Array, dict[str, int]]:
    """Columns such as hours and minutes are parts of one duration, which is then in the smallest unit."""
    first = header["duration"]
    units = {c: _SECONDS_IN.get("".join(words(header.titles[c])), 0) for c in header.fitting["duration"]}
    parts = sorted((column for column in units if units[column]), key=lambda column: -units[column])
    if not units[first] or len(parts) < 2:
        return _column_of_durations(header, first, account), {"duration": first}
    total = _column_of_durations(header, parts[0], account)
    for larger, column in zip(parts, parts[1:], strict=False):
        part, ratio = _column_of_durations(header, column, account), units[larger] // units[column]
        if (total % 1).any() or (part >= ratio).any() or units[larger] == _SECONDS_IN["days"]:
            titles = (header.titles[c] for c in (larger, column))
            readings = [(f"durations in {title}", f"--columns {title}=duration") for title in titles]
            raise ambiguous(header.body.text, header.line, readings)
        total = total * ratio + part
    return total, {f"duration, {header.titles[column]}": column for column in parts}


def _in_order(jobs: Sequence[str], steps: Sequence[float]) -> list[list[int]]:
    rows: dict[str, list[int]] = {job: [] for job in jobs}
    for row in sorted(range(len(jobs)), key=steps.__getitem__):
        rows[jobs[row]].append(row)
    return list(rows.values())


def ordered_rows(header: Header, jobs: Sequence[str]) -> tuple[list[list[int]], dict[str, int]]:
    """By the columns that number the operations, which must agree, or else as the rows stand."""
    body, orders = header.body, {}
    for column in header.fitting.get("operation", ()):
        filled = list(filter(None, body.cells(column)))
        if filled and (2 * sum(map(is_number, filled)) > len(filled) or column in header.settled):
            steps, seen = body.numbers([column]).ravel().tolist(), set()
            for line, job, step in zip(body.lines, jobs, steps, strict=True):
                if (job, step) in seen:
                    raise body.text.error(
                        line, f"the job {job!r} has two operations numbered {step}: renumber them"
                    )
                seen.add((job, step))
            orders[column] = _in_order(jobs, steps)
    for column, order in orders.items():
        if any(order != other for other in orders.values()):
            titles = (header.titles[column] for column in orders)
            readings = [(f"in the order of {title}", f"--columns {title}=operation") for title in titles]
            raise ambiguous(body.text, header.line, readings)
        return order, {"operation": column}
    return _in_order(jobs, range(len(jobs))), {}


def _hints_at_an_order(cells: Sequence[str], jobs: Sequence[list[int]], is_titled_so: bool) -> bool:
    """Whether the column numbers each job's operations, and in another order than theirs."""
    found = [re.fullmatch(r"\D*(\d{1,9})\D*", cell) for cell in cells]
    if not all(found):
        return False
    numbers = [[int(found[row][1]) for row in job] for job in jobs]  # type: ignore[index]
    longest = sorted(sorted(numbers, key=len)[-1])
    is_alike = is_titled_so or len(jobs) > 1 and all(sorted(job) == longest[: len(job)] for job in numbers)
    return is_alike and len(set(longest)) == len(longest) and any(job != sorted(job) for job in numbers)


def other_orders(header: Header, used: dict[str, int], jobs: Sequence[list[int]]) -> list[int]:
    """The unused columns that seem to put the jobs' rows in another order."""
    titled, others = header.fitting.get("operation", ()), header.unused(list(used.values()))
    return [c for c in others if _hints_at_an_order(header.body.cells(c), jobs, c in titled)]


def _header(table: Table, mapped: Mapped) -> Header:
    if header := titled_header(table, mapped):
        if "duration" in header.fitting:
            return header
    elif not mapped and (body := without_title(table)).rows and is_number(body.cells(2)[0]):
        for line, row in zip(body.lines, body.rows, strict=True):
            if any(row[3:]):
                raise table.text.error(line, "without a header, each row must be job, machine, duration")
        return numbered(body, {"job": 0, "machine": 1, "duration": 2})
    raise lacking(table, NEEDED, mapped)


def parse_table(text: Text, hints: Hints) -> tuple[Operations, Account]:
    header = _header(read_table(text, limit=("operations", limits.OPERATIONS)), hints.columns)
    body, used = header.body, {"job": header["job"], "machine": header["machine"]}
    text.size(body.lines[-1], "operations", len(body.rows), limits.OPERATIONS)
    jobs, machines = body.names(used["job"], "job"), body.names(used["machine"], "machine")
    body.refuse_near_twins(jobs, "job")
    body.refuse_near_twins(machines, "machine")
    of_durations: Account = {"doubts": [], "notes": []}
    times, of_times = durations(header, of_durations)
    ordered, of_order = ordered_rows(header, jobs)
    used |= of_times | of_order
    orders = [] if of_order else other_orders(header, used, ordered)
    numbers = {name: number for number, name in enumerate(dict.fromkeys(machines))}
    operations = Operations(
        [[numbers[machines[row]] for row in job] for job in ordered],
        [times[job] for job in ordered],
        list(dict.fromkeys(jobs)),
        list(numbers),
    )
    return operations, header.account(used) | {
        "doubts": header.doubts(list(used.values()), WEIGHTY, orders) + of_durations["doubts"],
        "notes": ["each job's operations are done in the order of their rows"] * (not of_order)
        + of_durations["notes"],
    }
