"""Schedules as files: a line of start times for each job, or CSV with the user's names."""

from typing import Any, Protocol

from lsdsl.base.spreadsheet import csv_text
from lsdsl.problems.files.columns import find_header
from lsdsl.problems.files.numerals import after_title, read_numbers
from lsdsl.problems.files.table import read_table
from lsdsl.problems.files.text import Text
from lsdsl.problems.jobshop.tables import COLUMNS


class Jobs(Protocol):
    size: int
    machines: list[list[int]]
    durations: list[list[float]]
    job_names: tuple[str, ...] | None
    machine_names: tuple[str, ...] | None


def format_schedule(shop: Jobs, starts: list[Any], as_csv: bool) -> str:
    if not as_csv and not shop.job_names:
        return "".join(" ".join(map(str, job)) + "\n" for job in starts)
    rows = (
        [
            shop.job_names[job] if shop.job_names else job,
            step + 1,
            shop.machine_names[machine] if shop.machine_names else machine,
            start,
            start + duration,
        ]
        for job, times in enumerate(starts)
        for step, (start, machine, duration) in enumerate(
            zip(times, shop.machines[job], shop.durations[job], strict=True)
        )
    )
    return csv_text(["job", "operation", "machine", "start", "end"], rows)


def parse_schedule(shop: Jobs, text: Text) -> list[Any]:
    table = read_table(text)
    if header := find_header(table, {**COLUMNS, "start": ("start", "starttime")}, ("job", "start")):
        body = header.body
        starts: dict[str, list[float]] = {
            name: [] for name in shop.job_names or map(str, range(len(shop.machines)))
        }
        times = body.numbers([header["start"]]).ravel().tolist()
        for line, job, start in zip(body.lines, body.names(header["job"], "job"), times, strict=True):
            if job not in starts:
                raise text.error(
                    line, f"the instance has no job named {job!r}: spell it as the instance does"
                )
            starts[job].append(start)
        return [sorted(job) for job in starts.values()]
    numbers = read_numbers(text, after_title(text))
    numbers.expect(shop.size, f"a schedule of {shop.size} operations")
    return [numbers.row(job) for job in range(len(numbers.lines))]
