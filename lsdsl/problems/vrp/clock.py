"""Times as people write them. A clock time is so many minutes since midnight."""

import re
from collections.abc import Sequence
from datetime import date
from math import floor, isfinite

import numpy as np

from lsdsl.problems.files.numerals import is_number
from lsdsl.problems.files.table import Table
from lsdsl.spaces.arrays import Array

DAY = 24 * 60
_CLOCK = re.compile(
    r"(?:(?P<date>\d{4}-\d\d-\d\d)[ T]|(?P<days>\d{1,3}) days?, )?(?P<hours>\d{1,3})"
    r"(?:[:h](?P<minutes>[0-5]\d)(?::(?P<seconds>[0-5]\d(?:[.,]\d+)?))?|(?=\s*[ap]))\s*(?:(?P<half>[ap])\.?m\.?|h|uhr)?",
    re.IGNORECASE | re.ASCII,
)
_MINUTES_OF = {
    "h hr hrs hour hours": 60.0,
    "min mins minute minutes": 1.0,
    "s sec secs second seconds": 1 / 60,
}
UNITS = {word: factor for words, factor in _MINUTES_OF.items() for word in words.split()}
_AMOUNT = re.compile(rf"(\d+(?:[.,]\d\d?)?)\s*({'|'.join(UNITS)})\.?", re.IGNORECASE | re.ASCII)
BLANK = ("", "-", "–", "—")
# Spreadsheets put a time of day that has no date on one of their first days.
_NO_DATE = date(1900, 1, 2).toordinal()


def as_clock(minutes: float) -> str:
    """To the nearest second. Hours count on past midnight."""
    if not isfinite(minutes):
        return str(minutes)
    whole, seconds = divmod(floor(abs(minutes) * 60 + 0.5), 60)
    return f"{'-' if minutes < 0 else ''}{whole // 60:02}:{whole % 60:02}" + f":{seconds:02}" * (seconds > 0)


def unit_of(title: str) -> float | None:
    """In minutes, if the title names one."""
    words = re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", title).casefold())
    return next((UNITS[word] for word in words[1:] if word in UNITS), None) if ":" not in title else None


def _minutes(cell: str) -> tuple[float, int]:
    """With the number of its date, or 0. Raises ValueError."""
    cell = " ".join(cell.split())
    if amount := _AMOUNT.fullmatch(cell):
        return float(amount[1].replace(",", ".")) * UNITS[amount[2].lower()], 0
    if not (found := _CLOCK.fullmatch(cell)) or (found["half"] and not 1 <= int(found["hours"]) <= 12):
        raise ValueError(cell)
    hours = int(found["hours"]) % 12 + 12 * (found["half"] in "pP") if found["half"] else int(found["hours"])
    minutes = (
        60 * hours + int(found["minutes"] or 0) + float((found["seconds"] or "0").replace(",", ".")) / 60
    )
    day = date.fromisoformat(found["date"]).toordinal() if found["date"] else 0
    return minutes + DAY * int(found["days"] or 0), day if day > _NO_DATE else 0


def read_times(
    body: Table, columns: Sequence[Sequence[str]], units: Sequence[float | None], are_moments: bool
) -> tuple[Array, bool]:
    """A row for each column, with NaN for a blank, and whether they are known to be minutes.

    Moments count from the midnight before the first date. Among clock times, a bare number could be any unit.
    """
    values, days = np.full((2, len(columns), len(body.rows)), np.nan, np.float64)
    bare = []
    for row, (cells, unit) in enumerate(zip(columns, units, strict=True)):
        plain = [place for place, cell in enumerate(cells) if is_number(cell)]
        numbers = body._replace(lines=[body.lines[p] for p in plain], rows=[[cells[p]] for p in plain])
        values[row, plain] = numbers.numbers([0]).ravel() * (unit or 1) if plain else ()
        bare += [(place, cells[place]) for place in plain if unit is None and values[row, place]]
        for place in np.flatnonzero(np.isnan(values[row])).tolist():
            try:
                if cells[place] not in BLANK:
                    values[row, place], days[row, place] = _minutes(cells[place])
            except ValueError:
                cause = (
                    f"{cells[place][:40]!r} is neither a number nor a time such as 08:30 or 2026-03-01 08:30"
                )
                raise body.text.error(body.lines[place], cause) from None
    has_clock = not np.isnan(days).all()
    for place, cell in sorted(bare)[: has_clock and are_moments]:
        raise body.text.error(body.lines[place], f"{cell!r} stands among clock times: write it like 08:30")
    if (days > 0).any():
        for place in np.flatnonzero((days == 0).any(axis=0))[:1]:
            raise body.text.error(body.lines[place], "other times have a date, so this one needs one too")
        values += DAY * np.nan_to_num(days - np.nanmin(days))
    return values, has_clock or any(units)
