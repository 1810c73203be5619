"""Columns of times, in minutes. What a cell leaves open, such as 0800 or 2:00, the others may settle."""

import re
from collections.abc import Sequence
from datetime import date
from typing import NamedTuple
from unicodedata import normalize

import numpy as np

from lsdsl.problems.files.clock import DAY, HALF_A_DAY, Time, as_clock, is_blank, time_in, unit_of
from lsdsl.problems.files.numerals import is_number
from lsdsl.problems.files.table import Table
from lsdsl.spaces.arrays import Array

Cells = Sequence[str]
_FLAGS = re.IGNORECASE | re.ASCII
_IN_DIGITS = re.compile(r"([0-4]?\d)([0-5]\d)\s*(h|hrs?\.?|hours|uhr)?", _FLAGS)
_DOTTED = re.compile(r"(\d{1,2})(?:[.,](\d\d?))?\s*(h|hrs?\.?|hours)?", _FLAGS)
_MINUTES_AND_SECONDS = re.compile(r"(?<![a-z:])m(m|in|ins|inutes)?\s*:\s*s(s|ec|ecs|econds)?\b", _FLAGS)
_HOURS_AND_MINUTES = re.compile(r"(?<![a-z])h(h|rs?|ours)?\s*:?\s*m(m|in|ins)\b|\bh:m\b", _FLAGS)
# Spreadsheets put a time of day that has no date on one of their first days.
_FIRST_DAY, _NO_DATE = date(1900, 1, 1).toordinal(), date(1900, 1, 2).toordinal()
# A window that ends before it begins, and so would last longer than this, is more likely a slip.
_LONGEST_NIGHT = 14 * 60


class Times(NamedTuple):
    """`values` has NaN for a blank. They are `in_minutes` if a cell or a title shows it."""

    values: Array
    in_minutes: bool
    doubts: list[str]


def _in_digits(cells: Cells, titles: str, is_real_time: bool, doubts: list[str]) -> dict[str, str]:
    """The cells that are clock times like 0800 or 1200 hrs, with a colon."""
    numbers = {
        c: _IN_DIGITS.fullmatch(c) for c in cells if is_number(c) and c != "0" or _IN_DIGITS.fullmatch(c)
    }
    found = {cell: match for cell, match in numbers.items() if match}
    is_shown = _HOURS_AND_MINUTES.search(titles) or any(
        len(match[1]) == 2 and (cell[0] == "0" or match[3]) for cell, match in found.items()
    )
    if is_shown and len(found) == len(numbers):
        return {cell: f"{match[1].zfill(2)}:{match[2]}" for cell, match in found.items()}
    may_be = len(found) == len(numbers) and all(
        4 <= int(m[1]) <= 24 and int(m[2]) % 5 == 0 for m in found.values()
    )
    if found and (is_shown or may_be and is_real_time):
        doubts.append(
            f"times such as {next(iter(found))!r} are read as numbers: if they are clock times, write "
            "them like 08:00 or put (hhmm) in the title, and if they are minutes, (min)"
        )
    return {}


def _dotted(cells: Cells, doubts: list[str]) -> dict[str, str]:
    """The cells that are clock times like 12.45h or 8.30, with a colon. Beside 8.75 those are hours."""
    found = {cell: match for cell in cells if (match := _DOTTED.fullmatch(cell))}
    parts = {match[2] for match in found.values() if match[2]}
    has_unit = any(match[2] and match[3] for match in found.values())
    are_hours = all(cell in found and int(found[cell][1]) <= 24 for cell in cells if is_number(cell))
    minutes = {part.ljust(2, "0") for part in parts}
    if not (are_hours and minutes - {"00"}) or "5" in parts or max(minutes) > "59":
        return {}
    is_round = all(part[1] in "05" for part in minutes)
    is_shown = bool(parts & (minutes - {"00", "25", "50"})) and (has_unit or is_round)
    if not (has_unit and is_shown) and (is_shown or is_round and minutes - {"00", "25", "50"} or has_unit):
        example = next(cell for cell, match in found.items() if match[2] and int(match[2]))
        way = "hours and minutes" if is_shown else "decimal fractions"
        doubts.append(
            f"times such as {example!r} are read as {way}: to leave no doubt, write them like 08:30"
        )
    return {c: f"{m[1]}:{(m[2] or '').ljust(2, '0')}" for c, m in found.items()} if is_shown else {}


def _parsed(body: Table, cells: Cells, unit: float | None) -> tuple[list[Time | None], list[int]]:
    """With the rows whose number has no unit."""
    plain = [row for row, cell in enumerate(cells) if is_number(cell)]
    numbers = body._replace(lines=[body.lines[row] for row in plain], rows=[[cells[row]] for row in plain])
    known = dict(zip(plain, numbers.numbers([0]).ravel().tolist() if plain else (), strict=True))
    times = [
        Time(known[row] * (unit or 1)) if row in known else time_in(cell) for row, cell in enumerate(cells)
    ]
    for line, cell, time in zip(body.lines, cells, times, strict=True):
        if time is None and not is_blank(cell):
            cause = f"{cell[:40]!r} is neither a number nor a time"
            raise body.text.error(line, f"{cause}: write it like 08:30, 2026-03-01 08:30 or 15 min")
    return times, [row for row in plain if unit is None and known[row]]


def _with_dates(body: Table, columns: list[list[Time | None]]) -> list[list[Time | None]]:
    """From the midnight before the first date."""
    days = {time.day for column in columns for time in column if time}
    is_dated = max(days, default=0) > _NO_DATE
    for line, row in zip(body.lines, zip(*columns, strict=True), strict=True):
        if is_dated and any(time and time.day <= _NO_DATE and (time.minutes or time.day) for time in row):
            raise body.text.error(line, "other times have a date, so give this one its date too")
    first = (
        min(day for day in days if day > _NO_DATE) if is_dated else max(min(days, default=0), _FIRST_DAY - 1)
    )
    return [
        [t and t._replace(minutes=t.minutes + DAY * max(t.day - first, 0)) for t in column]
        for column in columns
    ]


def _in_one_half(opens: Time, closes: Time) -> tuple[float, float]:
    """An end that does not tell its half of the day lies as near as it can to the one that does."""
    first, last = opens.minutes, closes.minutes
    if opens.is_unsure and closes.has_half and opens.is_padded <= closes.is_padded:
        first = (last - ((last - first) % HALF_A_DAY or HALF_A_DAY)) % DAY
    elif closes.is_unsure and opens.has_half and closes.is_padded <= opens.is_padded:
        last = (first + ((last - first) % HALF_A_DAY or HALF_A_DAY)) % DAY
    return first, last


def _window(body: Table, line: int, opens: Time, closes: Time) -> tuple[float, float]:
    """Of two clock times."""
    first, last = _in_one_half(opens, closes)
    if first <= last or opens.day or closes.day or first >= DAY:
        return first, last
    is_evening = first > HALF_A_DAY + 59 or opens.has_half
    if last == 0 or (is_evening and last + DAY - first <= _LONGEST_NIGHT):
        return first, last + DAY
    afternoon = f", or in the afternoon {as_clock(last + HALF_A_DAY)}" * (first < last + HALF_A_DAY < DAY)
    raise body.text.error(
        line,
        f"the window closes at {as_clock(last)}, before it opens at {as_clock(first)}: if it closes on the "
        f"next day, write {as_clock(last + DAY)}{afternoon}",
    )


def read_windows(body: Table, columns: Sequence[Cells], titles: Sequence[str], is_real_time: bool) -> Times:
    """From the cells of their two ends, a row for each. `is_real_time` says that bare numbers are minutes."""
    doubts, units = list[str](), [unit_of(title) for title in titles]
    filled, spelled = [cell for column in columns for cell in column if not is_blank(cell)], dict[str, str]()
    if set(units) <= {None, 60}:
        spelled = _in_digits(filled, " ".join(titles), is_real_time, doubts) or _dotted(filled, doubts)
    columns = [[spelled.get(cell, cell) for cell in column] for column in columns]
    parsed = [_parsed(body, cells, unit) for cells, unit in zip(columns, units, strict=True)]
    is_clock = [[not (is_number(cell) or is_blank(cell)) for cell in column] for column in columns]
    has_clock = any(map(any, is_clock))
    bare = sorted((row, cells[row]) for cells, (_, rows) in zip(columns, parsed, strict=True) for row in rows)
    for row, cell in bare[:has_clock]:
        raise body.text.error(body.lines[row], f"{cell!r} stands among clock times: write it like 08:30")
    opening, closing = _with_dates(body, [times for times, _ in parsed])
    values = np.array([[t.minutes if t else np.nan for t in end] for end in (opening, closing)], np.float64).T
    has_halves = any(time and time.has_half for time in (*opening, *closing))
    for row, (line, opens, closes) in enumerate(zip(body.lines, opening, closing, strict=True)):
        if opens and closes and is_clock[0][row] and is_clock[1][row]:
            values[row] = _window(body, line, opens, closes)
        ends = [time for time in (opens, closes) if time]
        is_unsure = ends and all(t.is_unsure and not t.is_padded for t in ends) and ends[0].minutes < 5 * 60
        if is_unsure and (has_halves or np.nanmax(values) < HALF_A_DAY + 60) and not doubts:
            doubts.append(
                f"on line {line + 1}, {as_clock(ends[0].minutes)} is read as early in the morning: write "
                f"{as_clock(ends[0].minutes + HALF_A_DAY)} for the afternoon, or confirm with a leading 0"
            )
    return Times(values, has_clock or any(units), doubts)


def _in_seconds(body: Table, line: int, cell: str, title: str) -> str:
    """Under a title that says mm:ss."""
    if re.fullmatch(r"0?0:\d\d:[\d.,]+", cell) or ":" not in cell:
        return cell
    if not (found := re.fullmatch(r"(\d{1,4}):([0-5]\d(?:[.,]\d+)?)", cell)):
        raise body.text.error(line, f"{cell!r} is not as the title {title!r} says: write it like 05:30")
    return f"{int(found[1]) // 60}:{int(found[1]) % 60:02}:{found[2]}"


def read_durations(body: Table, cells: Cells, title: str, unit: float | None, usual: float = np.inf) -> Times:
    """`unit` is that of a bare number, if it is known. What is longer than `usual` may have been misread."""
    doubts, title = [], normalize("NFKC", title)
    if _MINUTES_AND_SECONDS.search(title):
        cells = [_in_seconds(body, line, cell, title) for line, cell in zip(body.lines, cells, strict=True)]
        unit = 1.0
    elif not _HOURS_AND_MINUTES.search(title):
        in_two_parts = [(row, cell) for row, cell in enumerate(cells) if re.fullmatch(r"\d+:[0-5]\d", cell)]
        row, cell = max(in_two_parts, key=lambda pair: int(pair[1][:-3]), default=(0, "0:00"))
        mend = "put (mm:ss) or (h:mm) in the title"
        if int(cell[:-3]) and unit and unit <= 1:
            raise body.text.error(
                body.lines[row], f"{cell!r} under {title!r} may be hours or minutes: {mend}"
            )
        if 60 * int(cell[:-3]) >= usual and not unit:
            doubts.append(f"{cell!r} under {title!r} is read as hours and minutes: {mend}")
    for cell in [cell for cell in cells if re.fullmatch(r"\d+[.,](15|30|45)\s*h\w*\.?", cell, _FLAGS)][:1]:
        doubts.append(
            f"{cell!r} under {title!r} is read as a decimal fraction: for minutes, write it like 1:30"
        )
    (times,) = _with_dates(body, [_parsed(body, cells, unit)[0]])
    values = np.array([time.minutes if time else np.nan for time in times], np.float64)
    return Times(values, bool(unit) or not all(is_number(cell) or is_blank(cell) for cell in cells), doubts)


def numbers_or_minutes(body: Table, cells: Cells, title: str) -> Times:
    """A column of numbers as they are, or, if some cells are times such as 1:30, all in minutes."""
    if not any(not is_number(cell) and time_in(cell) for cell in cells):
        return Times(body._replace(rows=[[cell] for cell in cells]).numbers([0]).ravel(), False, [])
    unit = unit_of(f"in {title}")  # here a title may be its unit alone
    for line, cell in zip(body.lines, cells, strict=True):
        if is_blank(cell) or (is_number(cell) and cell.strip("0.,") and not unit):
            raise body.text.error(line, f"{cell!r} stands among times: write it like 1:30 or 90 min")
    return read_durations(body, cells, title, unit)
