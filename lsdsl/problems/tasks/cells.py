"""The cells of a planner's table: lists of names, and points in time."""

import re
from collections.abc import Container, Sequence
from datetime import date

import numpy as np

from lsdsl.base.spreadsheet import from_text
from lsdsl.problems.files.clock import BLANK, DAY, UNITS, Time, is_blank, time_in
from lsdsl.problems.files.columns import Header
from lsdsl.problems.files.forms import Account
from lsdsl.problems.files.numerals import is_number
from lsdsl.spaces.arrays import Array

_SURELY_APART, _PERHAPS_APART = re.compile(r"[;|]"), re.compile(r"[,/\n]|\s+or\s+", re.IGNORECASE)
_CODE = re.compile(r"[^\W\d]*[-_]?\d+")
_MINUTES_IN = UNITS | dict.fromkeys(("d", "day", "days"), DAY) | dict.fromkeys(("week", "weeks"), 7 * DAY)
# A spreadsheet counts days, and shows this for a date in 2028 that has lost its format.
_USUAL_SERIAL = 47_000
_FIRST_REAL_DAY = date(1900, 3, 1).toordinal()


def _split(pattern: re.Pattern[str], cell: str) -> list[str]:
    return [part.strip() for part in pattern.split(cell) if part.strip()]


def listed(cell: str, known: Container[str], is_a_list: bool) -> list[str]:
    """The names in a cell. A comma, a slash or a space parts them only if the pieces look like names.

    They do if they are `known` or like M1. Under a title that says it `is_a_list`, commas always part them.
    """
    found = []
    for name in () if cell in BLANK else _split(_SURELY_APART, cell):
        parts = _split(_PERHAPS_APART, name)
        if not (is_a_list or all(map(_CODE.fullmatch, parts)) or any(part in known for part in parts)):
            parts = [name]
        for part in parts:
            pieces = part.split()
            are_names = all(piece in known or (is_a_list and _CODE.fullmatch(piece)) for piece in pieces)
            found += pieces if are_names else [part]
    return list(map(from_text, found))


def minutes_in(title: str) -> float | None:
    """Of the unit that a title names."""
    words = re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", title).casefold())
    return next((_MINUTES_IN[word] for word in words if word in _MINUTES_IN), None)


def numbers_in(header: Header, column: int, what: str) -> Array:
    """NaN for a cell that holds none."""
    body = header.body
    rows = [row for row, cell in enumerate(body.cells(column)) if is_number(cell)]
    values = np.full(len(body.rows), np.nan, np.float64)
    if rows:
        some = body._replace(lines=[body.lines[row] for row in rows], rows=[body.rows[row] for row in rows])
        values[rows] = some.numbers([column]).ravel()
    if what != "due" and (values < 0).any():
        row = int((values < 0).argmax())
        cause = f"a {what} cannot be negative, as {values[row]:g} is: correct it"
        raise body.text.error(body.lines[row], cause)
    return values


def _time(cell: str, is_due: bool) -> Time | None:
    """A day without a time lasts to its end, if something is due then."""
    if (found := time_in(f"{cell} 0:00") if re.fullmatch(r"[\d.-]{10}", cell) else time_in(cell)) is None:
        return None
    found = found._replace(day=found.day * (found.day > _FIRST_REAL_DAY))
    return found._replace(minutes=DAY) if is_due and found.day and not found.minutes else found


def points_in_time(header: Header, unit: float | None, account: Account) -> dict[str, Array]:
    """The releases and dues in the unit of the durations, which has so many minutes. A blank is NaN."""
    body = header.body
    columns = {str(what): header[what] for what in ("release", "due") if what in header.fitting}
    found, times = {what: numbers_in(header, c, what) for what, c in columns.items()}, {}
    for what, column in columns.items():
        title = header.titles[column]
        if (own := minutes_in(title)) and unit and "date" not in title.casefold():
            found[what] *= own / unit
        bare = found[what][~np.isnan(found[what])]
        if "date" in title.casefold() and len(bare) and (abs(bare - _USUAL_SERIAL) < 5000).all():
            account["doubts"].append(
                f"{title!r} is read as numbers: if they are dates, write them like 2026-03-01"
            )
        for row, (line, cell) in enumerate(zip(body.lines, body.cells(column), strict=True)):
            if is_number(cell) or is_blank(cell):
                continue
            if (time := _time(cell, what == "due")) is None:
                mend = "write a number, or a time like 8 h or 2026-03-01 08:30"
                raise body.text.error(line, f"{cell[:40]!r} is no {what} time: {mend}")
            if not unit:
                mend = "put (min), (h) or (days) in their title"
                raise body.text.error(line, f"{cell!r} is a time, but the durations have no unit: {mend}")
            times[what, row] = time
    first = min((time.day for (what, _), time in times.items() if time.day and what == "release"), default=0)
    for (what, row), time in times.items():
        if time.day and not first:
            mend = "add a column release, with that date in any row"
            raise body.text.error(body.lines[row], f"a date does not tell when the plan begins: {mend}")
        found[what][row] = (time.minutes + DAY * (time.day and time.day - first)) / unit  # type: ignore[operator]
    if first:
        dated = {key for key, time in times.items() if time.day}
        _begin_at_the_first_release(header, found, dated, account, first)
    return found


def _begin_at_the_first_release(
    header: Header, found: dict[str, Array], dated: Container[tuple[str, int]], account: Account, day: int
) -> None:
    for what, values in found.items():
        for row in np.flatnonzero(~np.isnan(values)).tolist():
            if (what, row) not in dated:
                raise header.body.text.error(
                    header.body.lines[row], "other times have a date, so give this one its date too"
                )
    found["release"] = np.nan_to_num(found["release"], nan=np.nanmin(found["release"]))
    account["notes"].append(f"time counts from {date.fromordinal(day)} 00:00, through nights and weekends")


def durations_by_machine(cell: str, count: int) -> Sequence[str]:
    """One for each of so many machines, if the cell lists them."""
    if count > 1 and not is_number(cell) and not time_in(cell):
        for pattern in (_SURELY_APART, re.compile(r"/|,\s+"), re.compile(r",|\s+")):
            if len(parts := _split(pattern, cell)) == count:
                return parts
    return [cell] * count
