"""Flexible job shops, and projects in the layouts of PSPLIB and Patterson."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from lsdsl.problems.files import limits
from lsdsl.problems.files.numerals import Numbers, after_title, is_all_numbers, read_numbers, rough_cells
from lsdsl.problems.files.text import Text
from lsdsl.spaces.arrays import Array

_CAPTIONS = "PRECEDENCERELATIONS", "REQUESTSDURATIONS", "RESOURCEAVAILABILITIES"
_LINES_TO_LOOK_AT, _LONGEST_LOOK = 60, 100_000


class Listing(NamedTuple):
    """The arguments of `tasks`, and for each task its line, its name and perhaps its job."""

    arguments: dict[str, Any]
    lines: Sequence[int]
    names: Sequence[str]
    jobs: Sequence[str] | None = None
    machine_names: Sequence[str] | None = None


class _Reader:
    """Takes numbers one after the other, however they are spread over lines."""

    def __init__(self, numbers: Numbers) -> None:
        self.numbers, self.values, self.place = numbers, numbers.values.tolist(), 0

    @property
    def line(self) -> int:
        return self.numbers.line_of(self.place)

    def amount(self, what: str, low: int = 0, high: int | None = None) -> Any:
        """With an upper limit, it must be whole."""
        if self.place == len(self.values):
            raise self.numbers.text.cut_short(f"{what} is missing")
        value = self.values[self.place]
        if value < low or (high is not None and (value > high or value % 1)):
            wanted = "cannot be negative" if high is None else f"must be a whole number from {low} to {high}"
            raise self.numbers.text.error(self.line, f"{what} {wanted}, but is {value}: correct it")
        self.place += 1
        return value if high is None else int(value)

    def finish(self, what: str) -> None:
        if self.place < len(self.values):
            raise self.numbers.text.error(
                self.line, f"numbers follow the last of {what}: remove them, or correct the stated size"
            )

    def end_a_line(self, what: str) -> None:
        if self.numbers.starts[np.searchsorted(self.numbers.starts, self.place)] != self.place:
            raise self.numbers.text.error(self.line, f"{what} ends within this line: correct its counts")


def _counted(count: int, first: int = 1) -> list[str]:
    return list(map(str, range(first, first + count)))


def durations_of(text: Text, line: int, options: Sequence[dict[int, float]], count: int) -> Array:
    """From a dict by machine for each task."""
    text.size(line, "tasks times machines", len(options) * count, limits.CELLS)
    duration = np.full((len(options), count), np.inf, np.float64)
    for task, own in enumerate(options):
        duration[task, list(own)] = list(own.values())
    return duration


def _first_rows(text: Text) -> list[list[int]]:
    """After any title, as far as they are whole numbers. The first may have a fraction after its sizes."""
    rows = list[list[int]]()
    for index in text.filled(0, min(len(text.lines), 4 * _LINES_TO_LOOK_AT))[:_LINES_TO_LOOK_AT]:
        if not rows and not is_all_numbers(text.lines[index]):
            continue
        if len(text.lines[index]) > _LONGEST_LOOK:
            break
        cells = rough_cells(text.lines[index])
        if not rows and len(cells) <= 4:
            cells[2:] = ["0"] * bool(cells[2:])
        if not all(re.fullmatch(r"\d{1,15}", cell) for cell in cells):
            break
        rows.append(list(map(int, cells)))
    return rows


def _is_a_job(row: list[int], count: int) -> bool:
    place = 1
    for _ in range(min(row[0], len(row))):
        if place >= len(row) or not row[place] or max(row[place + 1 :: 2][: row[place]], default=0) > count:
            return False
        place += 1 + 2 * row[place]
    return place == len(row) > 1


def looks_flexible(text: Text) -> bool:
    """The last line that is looked at may be cut short. Short lines may be a plain job shop's by chance."""
    head, *rows = _first_rows(text) or [[]]
    if len(head) not in (2, 3) or not rows or not all(_is_a_job(row, head[1]) for row in rows[:-1] or rows):
        return False
    are_pairs = all(len(row) in (4, 6, 8) and max(row[::2]) <= head[1] for row in rows)
    return len(rows) > head[0] or not are_pairs


def parse_flexible(text: Text) -> Listing:
    head, *lines = after_title(text)
    if not lines:
        raise text.cut_short("no job follows the numbers of jobs and machines")
    header = _Reader(read_numbers(text, [head]))
    job_count, count = (
        header.amount(f"the number of {what}", 1, limits.OPERATIONS) for what in ("jobs", "machines")
    )
    reader, options, jobs, at = _Reader(read_numbers(text, lines)), list[dict[int, float]](), [], []
    for job in _counted(job_count):
        for _ in range(
            reader.amount(f"job {job}'s number of operations", 1, limits.OPERATIONS - len(options))
        ):
            options.append({})
            jobs.append(job)
            at.append(reader.line)
            for _ in range(reader.amount(f"the number of machines of an operation of job {job}", 1, count)):
                machine = reader.amount(f"a machine of job {job}", 0, count)
                if machine in options[-1]:
                    raise text.error(
                        reader.line, f"an operation of job {job} lists machine {machine} twice: remove one"
                    )
                options[-1][machine] = reader.amount(f"a duration of job {job}")
        reader.end_a_line(f"job {job}")
    reader.finish(f"the {job_count} jobs")
    duration = durations_of(text, head, options, count + 1)
    first = int((duration[:, 0] == np.inf).all())
    for task in np.flatnonzero(duration[:, count] < np.inf)[: 1 - first]:
        raise text.error(at[task], f"there are {count} machines, but both 0 and {count} occur: correct one")
    before = [(x - 1, x) for x in range(1, len(jobs)) if jobs[x - 1] == jobs[x]]
    arguments = {"duration": duration[:, first : first + count], "before": before}
    return Listing(arguments, at, _counted(len(jobs)), jobs, _counted(count, first))


def looks_like_patterson(text: Text) -> bool:
    """By its first activity, which takes nothing and has successors."""
    head, *rows = _first_rows(text) or [[]]
    if len(head) != 2 or len(rows) < 2 or len(rows[0]) != head[1] or len(rows[1]) < head[1] + 3:
        return False
    return not any(rows[1][: head[1] + 1]) and all(0 < value <= head[0] for value in rows[1][head[1] + 1 :])


def _successors(reader: _Reader, task: int, n: int) -> list[tuple[int, int]]:
    count = reader.amount(f"activity {task + 1}'s number of successors", 0, n)
    return [(task, reader.amount(f"a successor of activity {task + 1}", 1, n) - 1) for _ in range(count)]


def _request(reader: _Reader, task: int, count: int) -> list[float]:
    """The duration and the needs."""
    return [
        reader.amount(f"{'a need' if k else 'the duration'} of activity {task + 1}") for k in range(1 + count)
    ]


def _project(requests: list[list[float]], before: Any, capacity: list[float], lines: list[int]) -> Listing:
    table = np.array(requests)
    arguments = {"duration": table[:, 0], "before": before, "need": table[:, 1:], "capacity": capacity}
    return Listing(arguments, lines, _counted(len(table)))


def parse_patterson(text: Text) -> Listing:
    reader = _Reader(read_numbers(text, after_title(text)))
    n = reader.amount("the number of activities", 1, limits.OPERATIONS)
    count = reader.amount("the number of resources", 0, limits.CELLS // n)
    capacity, requests, before, lines = [reader.amount("a capacity") for _ in range(count)], [], [], []
    for task in range(n):
        reader.end_a_line(f"activity {task}" if task else "the list of capacities")
        lines.append(reader.line)
        requests.append(_request(reader, task, count))
        before += _successors(reader, task, n)
    reader.finish(f"the {n} activities")
    return _project(requests, before, capacity, lines)


def _caption(line: str) -> str:
    return re.sub(r"[^A-Z]", "", line[:200].upper())


def is_psplib(text: Text) -> bool:
    first = map(_caption, text.lines[: 2 * _LINES_TO_LOOK_AT])
    return any(line == _CAPTIONS[0] or line.startswith("JOBSINCLSUPERSOURCESINK") for line in first)


def _sections(text: Text) -> list[list[int]]:
    """The lines of numbers under each caption."""
    found: dict[str, list[int]] = {}
    lines: list[int] = []
    for index in text.filled():
        if (caption := _caption(text.lines[index])) in _CAPTIONS:
            lines = found.setdefault(caption, [])
        elif re.match(r'[\s,;"]*\d', text.lines[index]):
            lines.append(index)
        elif text.lines[index].lstrip(' \t"').startswith("***"):
            lines = []
    for caption, what in zip(_CAPTIONS, ("precedences", "durations", "capacities"), strict=True):
        if not found.get(caption):
            raise text.cut_short(f"the table of {what} is missing")
    return [found[caption] for caption in _CAPTIONS]


def _stated(text: Text, caption: str, end: int) -> tuple[int, int] | None:
    """The line and the number of an entry above the tables."""
    for index, line in enumerate(text.lines[:end]):
        if _caption(line).startswith(caption) and (number := re.search(r"\d{1,12}", line)):
            return index, int(number[0])
    return None


def _begin_activity(reader: _Reader, task: int, what: str) -> None:
    reader.amount(f"the number of activity {task + 1}", task + 1, task + 1)
    line = reader.line
    if reader.amount(f"activity {task + 1}'s {what}") != 1:
        raise reader.numbers.text.error(line, f"activity {task + 1} has several modes: keep one for each")


def parse_psplib(text: Text) -> Listing:
    of_arcs, of_requests, of_capacities = _sections(text)
    for caption in ("NONRENEWABLE", "DOUBLYCONSTRAINED"):
        if (stated := _stated(text, caption, of_arcs[0])) and stated[1]:
            raise text.error(stated[0], "only renewable resources can be read: take the others out")
    line, n = _stated(text, "JOBS", of_arcs[0]) or (of_arcs[0], len(of_arcs))
    n = text.size(line, "activities", n, limits.OPERATIONS)
    arcs, needs, room = (
        _Reader(read_numbers(text, lines)) for lines in (of_arcs, of_requests, of_capacities)
    )
    count = (_stated(text, "RENEWABLE", of_arcs[0]) or (0, len(room.values)))[1]
    capacity, requests, before, lines = [room.amount("a capacity") for _ in range(count)], [], [], []
    room.finish(f"the {count} capacities")
    for task in range(n):
        _begin_activity(arcs, task, "number of modes")
        before += _successors(arcs, task, n)
        lines.append(needs.line)
        _begin_activity(needs, task, "mode")
        requests.append(_request(needs, task, count))
        for reader in (arcs, needs):
            reader.end_a_line(f"activity {task + 1}")
    for reader in (arcs, needs):
        reader.finish(f"the {n} activities")
    return _project(requests, before, capacity, lines)
