"""A time in one cell, as people write it. A clock time is so many minutes since midnight."""

import re
from collections.abc import Sequence
from datetime import date
from math import floor, isfinite
from typing import NamedTuple

from lsdsl.problems.files.numerals import is_number

DAY, HALF_A_DAY = 24 * 60, 12 * 60
BLANK = ("", "-", "–", "—")
_MINUTES_OF = {
    "h hr hrs hour hours": 60.0,
    "min mins minute minutes": 1.0,
    "s sec secs second seconds": 1 / 60,
}
UNITS = {word: factor for words, factor in _MINUTES_OF.items() for word in words.split()}

_FLAGS = re.IGNORECASE | re.ASCII
_HALF = r"(?P<half>[ap])(?:\.?m\.?)?"
_CLOCK = re.compile(
    r"(?:(?P<date>\d{4}-\d\d-\d\d)[ T]|(?P<days>\d{1,3}) days?, )?(?P<hours>\d{1,3})"
    r"(?:(?:[:h]|\.(?=\d\d\s*[apu]))(?P<minutes>[0-5]\d)(?::(?P<seconds>[0-5]\d(?:[.,]\d+)?))?|(?=\s*[apu]))"
    rf"\s*(?:{_HALF}|h|hrs?\.?|uhr)?",
    _FLAGS,
)
_AMOUNT = re.compile(
    rf"(\d+(?:[.,]\d\d?)?)\s*({'|'.join(sorted(UNITS, key=len, reverse=True))}|m)\.?\s*", _FLAGS
)
_NAMED = {"noon": "12 pm", "midday": "12 pm", "midnight": "12 am"}
_ANY_TIME = re.compile(r"any ?(time)?|all day|open|none|n/?a", _FLAGS)
_BETWEEN = re.compile(
    r"\s*[–—~]\s*|\s+(?:-|to|until|till|and|bis|à)\s+|(?<!\d{4}(?=-\d\d-\d\d))(?<!\d{4}-\d\d(?=-\d\d))\s*-\s*",
    _FLAGS,
)
_OPENS = re.compile(r"(?:after|from|not before|between|von|ab|>=?)\s*", _FLAGS)
_CLOSES = re.compile(r"(?:before|by|until|till|not after|bis|<=?)\s*", _FLAGS)
_SUFFIX = re.compile(r"\s*(h|hrs?\.?|hours|uhr)$", _FLAGS)
_SIGN_OF_A_CLOCK = re.compile(
    r"(?<![\d:])[0-4]?\d(:[0-5]\d|h[0-5]\d\b|\.[0-5]\d\s*(h|hrs?)\b|(\.\d\d)?\s*([ap]\.?m\b|uhr\b))"
    r"|^\d{1,4}\s*(h|hrs?)?\s*[-–—]\s*\d{1,4}\s*(h|hrs?)$|^[0-2]\d[0-5]\d\s*(h|hrs?|hours)$",
    _FLAGS,
)
_FOUR_DIGITS = re.compile(r"[0-2]\d[0-5][05](\s*[-–—]\s*[0-2]\d[0-5][05])?")
_ROUGH_RANGE = re.compile(
    r"(0?[5-9]|1\d|2[0-4])([.,][0-5][05])?\s*(?:[-–—]|to|bis)\s*([01]?\d|2[0-4])([.,][0-5][05])?"
)


class Time(NamedTuple):
    """`day` is the number of its date, or 0. One that `is_unsure` of its half of the day is like 2:00."""

    minutes: float
    day: int = 0
    has_half: bool = False
    is_unsure: bool = False
    is_padded: bool = False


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


def is_blank(cell: str) -> bool:
    return cell in BLANK or _ANY_TIME.fullmatch(cell) is not None


def _amount(cell: str) -> float | None:
    """Such as 90 s, 1 h 30 min, or 5:30 min."""
    cell = re.sub(r"^(\d+):([0-5]\d) ?min(ute)?s?\.?$", r"\1 min \2 s", cell, flags=_FLAGS)
    parts = list(_AMOUNT.finditer(cell))
    factors = [UNITS.get(part[2].lower(), 1.0) for part in parts]
    if (
        not parts
        or "".join(part[0] for part in parts) != cell
        or factors != sorted(set(factors), reverse=True)
    ):
        return None
    return sum(float(part[1].replace(",", ".")) * factor for part, factor in zip(parts, factors, strict=True))


def time_in(cell: str) -> Time | None:
    """None for a bare number, and for what is no time."""
    # A date with points has its day first everywhere. One with slashes may not, so it is no time.
    cell = re.sub(r"^(\d\d)\.(\d\d)\.(\d{4}),? ", r"\3-\2-\1 ", " ".join(cell.split()))
    if (amount := _amount(cell)) is not None:
        return Time(amount)
    if not (found := _CLOCK.fullmatch(_NAMED.get(cell.lower(), cell))):
        return None
    hours, half = int(found["hours"]), (found["half"] or "").lower()
    try:
        day = date.fromisoformat(found["date"]).toordinal() if found["date"] else 0
    except ValueError:
        return None
    if half and not 1 <= hours <= 12:
        return None
    is_unsure = 1 <= hours <= 12 and not (half or day or found["days"] or _SUFFIX.search(cell))
    hours = hours % 12 + 12 * (half == "p") if half else hours
    minutes = (
        60 * hours + int(found["minutes"] or 0) + float((found["seconds"] or "0").replace(",", ".")) / 60
    )
    return Time(minutes + DAY * int(found["days"] or 0), day, bool(half), is_unsure, found["hours"][0] == "0")


def ends_of(cell: str) -> tuple[str, str] | None:
    """Of a range such as 8-12 h, or "before 10:00". An end that is open is empty."""
    if is_blank(cell):
        return "", ""
    if closes := _CLOSES.match(cell):
        return "", cell[closes.end() :]
    opens = _OPENS.match(cell)
    ends = _BETWEEN.split(cell[opens.end() :] if opens else cell)
    if len(ends) != 2:
        return (ends[0], "") if opens and len(ends) == 1 else None
    first, last = ends
    if is_number(first) and (suffix := _SUFFIX.search(last)):
        return first + suffix[0], last
    return _beside(first, last), _beside(last, first)


def _beside(end: str, other: str) -> str:
    """In 9-5 pm and 8.30-12:00 the one end shows that the other is a clock time too."""
    found = re.fullmatch(r"(\d{1,2})(?:\.([0-5]\d))?", end)
    return f"{found[1]}:{found[2] or '00'}" if found and time_in(other) else end


def tell_of_clock_times(cells: Sequence[str]) -> bool:
    """Whether some cell has one in it, or all look like 0800 or like 8-12."""
    filled = [cell[:200] for cell in cells if not is_blank(cell)]
    if any(map(_SIGN_OF_A_CLOCK.search, filled)):
        return True
    if all(map(_FOUR_DIGITS.fullmatch, filled)):
        return any(cell[0] == "0" or len(cell) > 4 for cell in filled)
    return all(map(_ROUGH_RANGE.fullmatch, filled))


def are_times(cells: Sequence[str]) -> bool:
    """Whether a column holds clock times and nothing else."""
    return tell_of_clock_times(cells) and all(is_blank(c) or is_number(c) or time_in(c) for c in cells)


def are_ranges(cells: Sequence[str]) -> bool:
    pairs = [ends_of(cell) for cell in cells]
    ends = [end for pair in pairs if pair for end in pair]
    return (
        all(pairs) and tell_of_clock_times(cells) and all(not e or is_number(e) or time_in(e) for e in ends)
    )
