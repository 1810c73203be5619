"""Which column of a table means what: by its title, or as the user maps it."""

import re
from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import Any
from unicodedata import normalize

import attrs

from lsdsl.errors import LsdslError, one_of, shortened
from lsdsl.problems.files.clock import tell_of_clock_times
from lsdsl.problems.files.numerals import is_number
from lsdsl.problems.files.sheet_marks import UNSAVED
from lsdsl.problems.files.table import LINES_TO_JUDGE_BY, Table, without_title
from lsdsl.problems.files.text import SAVE_AGAIN

Spellings = Mapping[str, Sequence[str]]
# From the title of a column, or its number from 1, to one of OURS.
Mapped = Mapping[str, str]

NUMERIC = ("x", "y", "latitude", "longitude", "distance", "duration", "demand")
_TIMES = ("earliest", "latest", "window", "service")
# These are also usual titles of other things, so in demand=weight it is the title that comes second.
_OF_TASKS = ("task", "predecessors", "release", "due", "weight")
_OTHERS = ("name", "from", "to", "job", "machine", "operation", *NUMERIC, *_TIMES, "ignore")
OURS = (*_OTHERS, *_OF_TASKS)
_WIDEST_HEADER = 1000
_CELLS_TO_JUDGE_BY = 100_001  # every stop of the largest table
_LETTER = re.compile(r"[^\W\d_]")
_FILLERS = {"id", "no", "nr", "num", "number", "name", "code", "index", "idx", "ref", "of", "in"}
# These keep their meaning beside any other word, as in stop_lat.
_PLAIN_ANYWHERE = {"name", "x", "y", "lat", "latitude", "lon", "lng", "longitude", "distance", "duration"}


def words(title: str) -> list[str]:
    """Without case, punctuation or a unit in brackets."""
    bare = re.sub(r"[(\[].{0,40}?[)\]]", " ", normalize("NFKC", title[:200]))
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", bare).casefold())


def checked_mapping(given: Any) -> dict[str, str]:
    """From a dict, a list of our names in the order of the columns, or either as text with commas."""
    if isinstance(given, str):
        pairs = [item.rpartition("=") for item in given.split(",")]
        given = {title or place: ours for place, (title, _, ours) in enumerate(pairs, 1)}
    elif isinstance(given, list | tuple):
        given = dict(enumerate(given, 1))
    if not isinstance(given, Mapping):
        raise LsdslError(f'columns must be a dict such as {{"Ort": "name"}}, not {shortened(given)}')
    mapped: dict[str, str] = {}
    for title, ours in ((str(a).strip(), str(b or "ignore").strip()) for a, b in given.items()):
        if any(ours.casefold() not in known and title.casefold() in known for known in (_OTHERS, OURS)):
            title, ours = ours, title
        if ours.casefold() in mapped.values() and ours.casefold() != "ignore":
            raise LsdslError(f"two columns are mapped to {ours!r}: map one of them to ignore")
        mapped[title] = one_of("meaning of a column", ours.casefold(), OURS)
    return mapped


@attrs.frozen
class Header:
    """`fitting` holds for each meaning the columns that may have it, the likeliest first."""

    line: int
    titles: list[str]
    body: Table
    fitting: dict[str, list[int]]
    # The columns that the user has mapped, which are in no doubt.
    settled: frozenset[int] = frozenset()

    def __getitem__(self, meaning: str) -> int:
        """The column of that meaning. Two that fit equally well are refused."""
        first, *others = self.fitting[meaning]
        for other in others[:1]:
            if words(self.titles[first]) == words(self.titles[other]):
                cause = f"two columns are named {''.join(words(self.titles[first]))!r}"
            elif len(words(self.titles[first])) > 1 and meaning in NUMERIC[:4]:
                cause = f"both {self.titles[first]!r} and {self.titles[other]!r} may be the {meaning}"
            else:
                break
            raise self.error(f"{cause}: choose by its number or title, as in --columns {first + 1}={meaning}")
        return first

    def having(self, fitting: dict[str, list[int]]) -> "Header":
        return attrs.evolve(self, fitting=fitting)

    def error(self, cause: str) -> LsdslError:
        return self.body.text.error(self.line, cause)

    def unused(self, used: Sequence[int]) -> list[int]:
        return [c for c in range(len(self.titles)) if c not in used and any(self.body.cells(c))]

    def account(self, used: Mapping[str, int]) -> dict[str, Any]:
        return {
            "columns": {meaning: self.titles[column] for meaning, column in used.items()},
            "ignored": [self.titles[column] for column in self.unused(list(used.values()))],
        }

    def doubts(self, used: Sequence[int], weighty: frozenset[str], more: Sequence[int] = ()) -> list[str]:
        """About the ignored columns with clock times or formulas, with a `weighty` title, and `more`."""
        found = []
        for column in self.unused([*used, *self.settled]):
            title, cells = words(self.titles[column]), self.body.cells(column)
            is_weighty = not weighty.isdisjoint([*title, "".join(title)])
            mend = "give it a meaning with --columns"
            if any(cell.startswith(UNSAVED) for cell in (self.titles[column], *cells)):
                why, mend = "it holds formulas without a saved value", SAVE_AGAIN
            elif tell_of_clock_times(list(dict.fromkeys(cells))[:_CELLS_TO_JUDGE_BY]):
                why = "it holds clock times"
            elif column in more or is_weighty and any(re.search(r"\d", cell) for cell in cells[:1000]):
                why = "it looks as if it mattered"
            else:
                continue
            found.append(
                f"the column {self.titles[column]!r} is ignored, though {why}: {mend}, or confirm with "
                f"--columns {column + 1}=ignore"
            )
        return found


def _fitting(parts: Mapping[int, list[str]], spellings: Sequence[str]) -> list[int]:
    """`parts` has the words of each column's title. Whole titles come first, in the spellings' order."""
    whole = [column for name in spellings for column, found in parts.items() if "".join(found) == name]
    partly = [
        column
        for name in spellings
        for column, found in parts.items()
        if name in found and (name in _PLAIN_ANYWHERE or set(found) - {name} <= _FILLERS)
    ]
    return list(dict.fromkeys(whole + partly))


def _places_of(row: Sequence[str], mapped: Mapped) -> dict[int, str] | None:
    folded, places = [cell.casefold() for cell in row], {}
    for title, meaning in mapped.items():
        if title in row or title.casefold() in folded:
            places[row.index(title) if title in row else folded.index(title.casefold())] = meaning
        elif title.isdecimal() and 0 < int(title) <= len(row):
            places[int(title) - 1] = meaning
        else:
            return None
    return places


def _header(table: Table, place: int, spellings: Spellings, places: Mapping[int, str]) -> Header:
    titles, settled = table.rows[place], frozenset(places)
    # Most rows that are tried are numbers, and a matrix has hundreds in each.
    parts = {c: words(title) for c, title in enumerate(titles) if c not in settled and _LETTER.search(title)}
    fitting = {meaning: _fitting(parts, names) for meaning, names in spellings.items()}
    fitting |= {meaning: [column] for column, meaning in places.items() if meaning in spellings}
    titles = [title or f"column {column}" for column, title in enumerate(titles, 1)]
    return Header(
        table.lines[place], titles, table, {m: found for m, found in fitting.items() if found}, settled
    )


def numbered(body: Table, columns: Mapping[str, int], settled: Sequence[int] = ()) -> Header:
    """The header of a table that has none."""
    titles = [f"column {column + 1}" for column in range(max(map(len, body.rows)))]
    return Header(body.lines[0], titles, body, {m: [c] for m, c in columns.items()}, frozenset(settled))


def find_header(
    table: Table, spellings: Spellings, needed: Sequence[str], mapped: Mapped = MappingProxyType({})
) -> Header | None:
    """The first row that has the needed columns. Its `body` is what follows."""
    if mapped and all(map(str.isdecimal, mapped)) and set(needed) <= set(mapped.values()):
        table = without_title(table)
        places = {int(number) - 1: meaning for number, meaning in mapped.items()}
        first = dict(enumerate(table.rows[0]))
        if all(is_number(first.get(c, "")) for c, meaning in places.items() if meaning in NUMERIC):
            return numbered(table, {m: c for c, m in places.items() if m in spellings}, list(places))
    for place, row in enumerate(table.rows[:LINES_TO_JUDGE_BY]):
        if len(row) <= _WIDEST_HEADER and (found := _places_of(row, mapped)) is not None:
            header = _header(table, place, spellings, found)
            if all(meaning in header.fitting for meaning in needed):
                return attrs.evolve(header, body=table.below(place))
    return None


def lacking(table: Table, needed: str, mapped: Mapped) -> LsdslError:
    """For a table whose header does not have what is needed."""
    table = without_title(table)
    row = table.rows[0] if table.rows else []
    absent = [title for title in mapped if _places_of(row, {title: ""}) is None]
    found = ", ".join(repr(title) for title in row[:30])
    cause = (
        f"--columns names {absent[0]!r}, but the columns are {found}"
        if absent
        else f"the columns are {found}"
    )
    return table.text.error(
        table.lines[0] if table.rows else 0,
        f"{cause}; needed are {needed}. Map them with --columns TITLE=NAME,... (in Python, columns=)",
    )
