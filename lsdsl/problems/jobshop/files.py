"""Job shop files: the standard layout, Taillard's, collections of either, and CSV."""

import re
from typing import Any, NamedTuple

import numpy as np

from lsdsl.errors import LsdslError, one_of
from lsdsl.model.arrays import Array
from lsdsl.problems.files import limits
from lsdsl.problems.files.numerals import Numbers, after_title, is_all_numbers, is_number, read_numbers
from lsdsl.problems.files.table import Table, without_title
from lsdsl.problems.files.text import Text

COLUMNS = {
    "job": ("job", "jobname", "jobid", "jobno", "order", "orderid"),
    "machine": ("machine", "machinename", "machineid", "machineno", "resource", "workcenter", "station"),
    "duration": (
        "duration",
        "processingtime",
        "proctime",
        "time",
        "minutes",
        "hours",
        "durationmin",
        "length",
    ),
    "operation": ("operation", "step", "op", "sequence", "seq"),
}
_INSTANCE = re.compile(r'[\s"#]*instance[\s,;"]+([^\s,;"]+)[\s,;"]*', re.IGNORECASE)


class Operations(NamedTuple):
    machines: Any
    durations: Any
    job_names: list[str] | None = None
    machine_names: list[str] | None = None


def _lines_of(text: Text, word: str, lines: list[int]) -> list[int]:
    return [
        place for place, index in enumerate(lines) if text.lines[index].strip(' \t,;":').casefold() == word
    ]


def _named_parts(text: Text) -> list[tuple[str, int]]:
    found = ((_INSTANCE.fullmatch(line), index) for index, line in enumerate(text.lines) if len(line) < 200)
    return [(match[1], index) for match, index in found if match]


def has_own_words(text: Text) -> bool:
    lines = list(range(len(text.lines)))
    return (
        bool(_lines_of(text, "times", lines[:60]))
        or any("+++" in line for line in text.lines[:500])
        and bool(_named_parts(text))
    )


def _select(text: Text, instance: str | None) -> tuple[list[int], str | None]:
    """The lines of one instance, from its sizes on. Those of Taillard's collections go by number."""
    filled = [index for index in text.filled() if not text.lines[index].lstrip(' \t"').startswith("++")]
    parts = _named_parts(text)
    if not parts and len(tables := _lines_of(text, "times", filled)) > 1:
        parts = [(str(number), filled[max(place - 2, 0)]) for number, place in enumerate(tables, 1)]
    names = [name for name, _ in parts]
    if instance is None and len(parts) > 1:
        raise text.error(
            parts[1][1],
            f"the file holds {len(parts)} instances: choose with --instance from {', '.join(names)}",
        )
    if instance is not None:
        try:
            instance = one_of(
                "instance",
                {name.casefold(): name for name in names}.get(instance.casefold(), instance),
                names,
            )
        except LsdslError as error:
            raise LsdslError(f"{text.name}: {error}") from None
    if not parts:
        return after_title(text), None
    place = names.index(instance or names[0])
    end = parts[place + 1][1] if place + 1 < len(parts) else len(text.lines)
    lines = [index for index in filled if parts[place][1] < index < end]
    numeric = [at for at, index in enumerate(lines) if is_all_numbers(text.lines[index])]
    if not numeric:
        raise text.cut_short(f"the instance {names[place]} has no data")
    return lines[numeric[0] : numeric[-1] + 1], names[place]


def _machines(numbers: Numbers, positions: Array, count: int) -> Array:
    used = numbers.values[positions]
    base = int(used.min() >= 1 and used.max() >= count)
    return numbers.whole(positions, "a machine", base, count - 1 + base) - base


def _durations(numbers: Numbers, positions: Array) -> Array:
    for wrong in positions[numbers.values[positions] < 0][:1]:
        raise numbers.text.error(
            numbers.line_of(wrong), f"a duration cannot be negative, as {numbers.values[wrong]} is"
        )
    return numbers.values[positions]


def _taillard(text: Text, lines: list[int], jobs: int, count: int) -> Operations:
    middle = _lines_of(text, "machines", lines)
    if not middle:
        raise text.cut_short("the Machines block is missing")
    shape = f"a block of {jobs} jobs by {count} machines"
    times, machines = read_numbers(text, lines[1 : middle[0]]), read_numbers(text, lines[middle[0] + 1 :])
    times.expect(jobs * count, shape)
    machines.expect(jobs * count, shape)
    positions = np.arange(jobs * count).reshape(jobs, count)
    return Operations(_machines(machines, positions, count), _durations(times, positions))


def _standard(text: Text, lines: list[int], jobs: int, count: int) -> Operations:
    if len(lines) == 2 * jobs and jobs > 1:
        raise text.error(
            lines[jobs],
            "there are two lines for each job: Taillard's blocks need the captions Times and Machines",
        )
    if len(lines) > jobs:
        raise text.error(lines[jobs], f"there are {len(lines)} lines of jobs, but the header says {jobs}")
    if len(lines) < jobs:
        raise text.cut_short(f"there are only {len(lines)} lines of jobs, but the header says {jobs}")
    numbers = read_numbers(text, lines)
    widths = np.diff(numbers.starts)
    for job in np.flatnonzero(widths % 2)[:1]:
        raise text.error(
            lines[job], f"a job is pairs of machine and duration, but this line has {widths[job]} numbers"
        )
    unfinished = lines[-1] == len(text.lines) - 1 and jobs > 1
    if unfinished and widths[-1] < 2 * count and (widths[:-1] == 2 * count).all():
        raise text.cut_short(f"the last job alone has only {widths[-1] // 2} operations, and no line end")
    text.size(lines[-1], "operations", len(numbers.values) // 2, limits.OPERATIONS)
    positions, cuts = np.arange(0, len(numbers.values), 2), numbers.starts[1:-1] // 2
    return Operations(
        np.split(_machines(numbers, positions, count), cuts),
        np.split(_durations(numbers, positions + 1), cuts),
    )


def parse_layout(text: Text, instance: str | None) -> tuple[Operations, str | None]:
    (head, *lines), name = _select(text, instance)
    sizes = read_numbers(text, [head], 2, "the header (jobs, machines)").values
    jobs = text.size(head, "jobs", sizes[0], limits.OPERATIONS)
    count = text.size(head, "machines", sizes[1], limits.OPERATIONS)
    if _lines_of(text, "times", lines[:1]):
        text.size(head, "operations", jobs * count, limits.OPERATIONS)
        return _taillard(text, lines, jobs, count), name
    return _standard(text, lines, jobs, count), name


def is_operations_table(table: Table) -> bool:
    if table.find_header(COLUMNS, ("job", "machine")):
        return True
    rows = without_title(table).rows
    return bool(rows) and all(
        [is_number(cell) for cell in row] == [False, False, True] and row[0] for row in rows[:3]
    )


def parse_table(table: Table) -> Operations:
    """A job's operations are done in the order of their rows, or of a numbered column such as "step"."""
    if header := table.find_header(COLUMNS, ("job", "machine")):
        body, columns = table.below(header[0]), header[1]
        if "duration" not in columns:
            raise table.text.error(table.lines[header[0]], "there is no column named duration")
    else:
        body, columns = without_title(table), {"job": 0, "machine": 1, "duration": 2}
        for line, row in zip(body.lines, body.rows, strict=True):
            if any(row[3:]):
                raise table.text.error(line, "without a header, each row must be job, machine, duration")
    table.text.size(body.lines[-1], "operations", len(body.rows), limits.OPERATIONS)
    jobs, machines = body.names(columns["job"], "job"), body.names(columns["machine"], "machine")
    body.refuse_near_twins(jobs, "job")
    body.refuse_near_twins(machines, "machine")
    times = body.numbers([columns["duration"]]).ravel()
    times = _durations(
        Numbers(table.text, times, body.lines, np.arange(len(times) + 1)), np.arange(len(times))
    )
    numbered = "operation" in columns and body.is_numeric(columns["operation"])
    steps = body.numbers([columns["operation"]]).ravel() if numbered else np.arange(len(jobs))
    rows: dict[str, dict[float, int]] = {job: {} for job in jobs}
    for place, (job, step) in enumerate(zip(jobs, steps.tolist(), strict=True)):
        if rows[job].setdefault(step, place) != place:
            raise table.text.error(body.lines[place], f"the job {job!r} has two operations numbered {step}")
    ordered = [[job[step] for step in sorted(job)] for job in rows.values()]
    numbers = {name: number for number, name in enumerate(dict.fromkeys(machines))}
    return Operations(
        [[numbers[machines[row]] for row in job] for job in ordered],
        [times[job] for job in ordered],
        list(rows),
        list(numbers),
    )
