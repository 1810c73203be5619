"""CSV as people and spreadsheets save it."""

import csv
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import islice
from operator import itemgetter
from typing import NamedTuple

from lsdsl.base.spreadsheet import from_text
from lsdsl.problems.files import limits, numerals
from lsdsl.problems.files.text import Text
from lsdsl.spaces.arrays import Array

LINES_TO_JUDGE_BY = 60
_NO_VALUE = ("-", "inf")
_LINES_TO_PEEK_AT, _LONGEST_PEEK = 200, 2**19


def _essence(name: str) -> str:
    """Without what a reader hardly sees: case, a final stop, hidden characters and the kind of gap."""
    shown = "".join(c for c in unicodedata.normalize("NFKC", name) if unicodedata.category(c) != "Cf")
    return re.sub(r"(?<=\w)[\s_\-‐–]+(?=\w)", " ", shown.casefold()).strip().rstrip(".")


class Table(NamedTuple):
    text: Text
    delimiter: str
    lines: list[int]
    rows: list[list[str]]
    # False if these are only the first rows of the file.
    is_whole: bool = True

    def after(self, count: int) -> "Table":
        return self._replace(lines=self.lines[count:], rows=self.rows[count:])

    def below(self, header: int) -> "Table":
        """The rows under a header, none of them wider than it."""
        width, body = len(self.rows[header]), self.after(header + 1)
        if not self.is_whole:
            return body
        if not body.rows:
            raise self.text.cut_short("no rows follow the header")
        for line, row in zip(body.lines, body.rows, strict=True):
            if any(row[width:]):
                raise self.text.error(
                    line,
                    f"there are {len(row)} cells, but the header has {width}: "
                    "put quotes around a cell that holds the separator",
                )
        named = max(index for index, cell in enumerate(self.rows[header]) if cell) + 1
        if len(body.rows[-1]) < named and body.lines[-1] == len(self.text.lines) - 1:
            raise self.text.cut_short(f"the last row has {len(body.rows[-1])} of the header's {named} cells")
        return body

    def cells(self, column: int) -> list[str]:
        return [row[column] if column < len(row) else "" for row in self.rows]

    def names(self, column: int, what: str) -> list[str]:
        cells = self.cells(column)
        if "" in cells:
            raise self.text.error(
                self.lines[cells.index("")], f"the {what} is missing: fill it in, or remove the row"
            )
        self.text.trust_names(cells)
        return list(map(from_text, cells))

    def refuse_near_twins(self, names: Sequence[str], what: str) -> None:
        """Saw and saw. may be one machine or two, and either guess would change the problem."""
        spellings: dict[str, str] = {}
        for name, line in sorted(
            dict(zip(names[::-1], self.lines[::-1], strict=True)).items(), key=itemgetter(1)
        ):
            first = spellings.setdefault(_essence(name), name)
            if first != name and len(name) > 1:
                raise self.text.error(
                    line, f"is the {what} {name!r} the same as {first!r}? Spell them alike, or apart"
                )

    def numbers(self, columns: Sequence[int]) -> Array:
        rows = list(zip(*map(self.cells, columns), strict=True))
        return numerals.parse(self.text, self.lines, rows, self.delimiter == ";").reshape(
            len(rows), len(columns)
        )

    def is_numeric(self, column: int) -> bool:
        return all(map(numerals.is_number, self.cells(column)))


def _delimiter(lines: Sequence[str]) -> str:
    """The one that splits most lines alike. Commas come last, since they may be decimal ones."""
    if stated := re.fullmatch(r'"?sep=(.)"?', lines[0].strip(" ")):
        return stated[1]
    unquoted = [re.sub(r'"[^"]*"', "", line) for line in lines]

    def agreement(delimiter: str) -> int:
        return max(
            Counter(line.count(delimiter) for line in unquoted if delimiter in line).values(), default=0
        )

    best = max(";\t|,", key=agreement)
    if best == "," and numerals.commas_are_decimal(unquoted):
        return " "
    return best if 2 * agreement(best) >= len(lines) or agreement(best) >= max(agreement(" "), 1) else " "


def _delimiter_of(text: Text) -> str:
    if text.sheet:
        return ","
    lines = (line[:_LONGEST_PEEK] for line in text.lines[: 4 * LINES_TO_JUDGE_BY])
    return _delimiter([line for line in lines if line.strip(' \t,;"')][:LINES_TO_JUDGE_BY] or [""])


def rows_of(
    text: Text, delimiter: str, start: int = 0, lenient: bool = False
) -> Iterator[tuple[int, list[str]]]:
    """Each row that is not blank, with its line and its trimmed cells."""
    lines = islice(text.lines, start, None)
    source = (" ".join(line.split()) if delimiter == " " else line for line in lines)
    reader = csv.reader((line + "\n" for line in source), delimiter=delimiter, skipinitialspace=True)
    first = start
    try:
        for row in reader:
            if not lenient and row and row[-1].endswith("\n") and start + reader.line_num == len(text.lines):
                raise text.error(
                    first, "a quotation mark is never closed: is the file cut short? If not, close it"
                )
            cells = list(map(str.strip, row))
            if any(cells) and not (cells[0].startswith("#") and not any(cells[1:])):
                yield first, cells
            first = start + reader.line_num
    except csv.Error as error:
        if not lenient:
            raise text.error(
                first, f"this is not valid CSV ({error}): save it again from a spreadsheet"
            ) from None


def _table(text: Text, delimiter: str, rows: Iterator[tuple[int, list[str]]]) -> Table:
    pairs = list(rows)
    return Table(text, delimiter, [line for line, _ in pairs], [row for _, row in pairs])


def peek(text: Text) -> Table:
    """A lenient look at the first rows."""
    lines: list[str] = []
    size = 0
    for line in text.lines[:_LINES_TO_PEEK_AT]:
        if size > 2 * _LONGEST_PEEK and len(lines) >= 12:
            break
        lines.append(line[:_LONGEST_PEEK])
        size += len(line)
    delimiter = _delimiter_of(text._replace(lines=lines))
    table = _table(text, delimiter, rows_of(text._replace(lines=lines), delimiter, lenient=True))
    return table._replace(is_whole=len(lines) == len(text.lines))


def read_table(text: Text, limit: tuple[str, int] = ("rows", limits.VERTICES)) -> Table:
    """`limit` names what the rows are, and says how many there may be."""
    delimiter, filled, (what, most) = peek(text).delimiter, text.filled(), limit
    if len(filled) > most + LINES_TO_JUDGE_BY:
        raise text.error(
            filled[most], f"{len(filled):,} rows are beyond the limit of {most:,} {what}: split the instance"
        )
    count = (
        len(text.lines[i].split()) if delimiter == " " else text.lines[i].count(delimiter) for i in filled
    )
    text.size(filled[0], "cells in a table", sum(count), limits.CELLS, 0)
    return _table(text, delimiter, rows_of(text, delimiter))


def without_title(table: Table) -> Table:
    """Without the first rows that are text or a count, and fill fewer cells than a header would."""
    width = max((sum(map(bool, row)) for row in table.rows[:LINES_TO_JUDGE_BY]), default=0)
    for place, row in enumerate(table.rows):
        has_data = any(cell in _NO_VALUE or numerals.is_number(cell) for cell in row[:100])
        if sum(map(bool, row)) >= max(width - 1, 2) or (has_data and len(row) > 1) or row == ["0"]:
            return table.after(place)
    return table
