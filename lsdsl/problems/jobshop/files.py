"""Job shop files: the standard layout, Taillard's, and collections of either."""

import re
from typing import Any, NamedTuple

import numpy as np

from lsdsl.errors import LsdslError, one_of
from lsdsl.problems.files import limits
from lsdsl.problems.files.numerals import Numbers, after_title, is_all_numbers, read_numbers
from lsdsl.problems.files.text import Text
from lsdsl.spaces.arrays import Array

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
    lines = list(range(min(len(text.lines), 60)))
    return (
        bool(_lines_of(text, "times", lines))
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


def checked_durations(numbers: Numbers, positions: Array) -> Array:
    for wrong in positions[numbers.values[positions] < 0][:1]:
        raise numbers.text.error(
            numbers.line_of(wrong),
            f"a duration cannot be negative, as {numbers.values[wrong]} is: correct it",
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
    positions = np.arange(jobs * count, dtype=np.int64).reshape(jobs, count)
    return Operations(_machines(machines, positions, count), checked_durations(times, positions))


def _two_blocks(text: Text, lines: list[int], jobs: int, count: int) -> tuple[Operations, str]:
    """Taillard's layout without its captions. The machines are the block in which each job visits each."""
    numbers = read_numbers(text, lines)
    if (np.diff(numbers.starts) == count).all():
        blocks = np.arange(2 * jobs * count, dtype=np.int64).reshape(2, jobs, count)
        for place, order in enumerate(("durations, then machines", "machines, then durations")):
            times, machines = blocks[place], blocks[1 - place]
            used = np.sort(numbers.values[machines])
            if used[0, 0] in (0, 1) and (used == used[0, 0] + np.arange(count, dtype=np.int64)).all():
                operations = Operations(
                    _machines(numbers, machines, count), checked_durations(numbers, times)
                )
                return operations, f"two blocks: {order}"
    cause = "there are two lines for each job, as in Taillard's layout: add its captions, Times and Machines"
    raise text.error(lines[jobs], cause)


def _standard(text: Text, lines: list[int], jobs: int, count: int) -> Operations:
    if len(lines) > jobs:
        raise text.error(
            lines[jobs],
            f"there are {len(lines)} lines of jobs, but the header says {jobs}: correct one of them",
        )
    if len(lines) < jobs:
        raise text.cut_short(f"there are only {len(lines)} lines of jobs, but the header says {jobs}")
    numbers = read_numbers(text, lines)
    widths = np.diff(numbers.starts)
    for job in np.flatnonzero(widths % 2)[:1]:
        raise text.error(
            lines[job],
            f"a job is pairs of machine and duration, but this line has {widths[job]} numbers: "
            "complete the last pair",
        )
    unfinished = lines[-1] == len(text.lines) - 1 and jobs > 1
    if unfinished and widths[-1] < 2 * count and (widths[:-1] == 2 * count).all():
        raise text.cut_short(f"the last job alone has only {widths[-1] // 2} operations, and no line end")
    text.size(lines[-1], "operations", len(numbers.values) // 2, limits.OPERATIONS)
    positions, cuts = np.arange(0, len(numbers.values), 2, dtype=np.int64), numbers.starts[1:-1] // 2
    return Operations(
        np.split(_machines(numbers, positions, count), cuts),
        np.split(checked_durations(numbers, positions + 1), cuts),
    )


def parse_layout(text: Text, instance: str | None) -> tuple[Operations, str | None, str]:
    """The operations, the name of the chosen instance, and the layout in words."""
    (head, *lines), name = _select(text, instance)
    sizes = read_numbers(text, [head], 2, "the header (jobs, machines)").values
    jobs = text.size(head, "jobs", sizes[0], limits.OPERATIONS)
    count = text.size(head, "machines", sizes[1], limits.OPERATIONS)
    if _lines_of(text, "times", lines[:1]):
        text.size(head, "operations", jobs * count, limits.OPERATIONS)
        return _taillard(text, lines, jobs, count), name, "two blocks: durations, then machines"
    if len(lines) == 2 * jobs and jobs > 1:
        text.size(head, "operations", jobs * count, limits.OPERATIONS)
        operations, layout = _two_blocks(text, lines, jobs, count)
        return operations, name, layout
    return _standard(text, lines, jobs, count), name, "a line of machines and durations for each job"
