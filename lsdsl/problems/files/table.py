"""CSV as people and spreadsheets save it."""

import csv
import re
import unicodedata
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from lsdsl.model.arrays import Array
from lsdsl.problems.files import numerals
from lsdsl.problems.files.text import Text
from lsdsl.spreadsheet import from_text

_LINES_TO_JUDGE_BY = 60
Spellings = Mapping[str, Sequence[str]]


def _word(cell: str) -> str:
    """A column's name without case, punctuation or a unit in brackets."""
    return re.sub(r"[(\[].{0,40}?[)\]]|[\W_]", "", cell[:200].casefold())


class Table(NamedTuple):
    text: Text
    delimiter: str
    lines: list[int]
    rows: list[list[str]]

    def after(self, count: int) -> "Table":
        return self._replace(lines=self.lines[count:], rows=self.rows[count:])

    def find_header(self, spellings: Spellings, needed: Sequence[str]) -> tuple[int, dict[str, int]] | None:
        """The first row that names the needed columns, and where each known column is."""
        for place, row in enumerate(self.rows[:_LINES_TO_JUDGE_BY]):
            words = list(map(_word, row))
            best = {
                key: next((name for name in names if name in words), None) for key, names in spellings.items()
            }
            if all(best[key] for key in needed):
                for name in filter(None, best.values()):
                    if words.count(name) > 1:
                        raise self.text.error(self.lines[place], f"two columns are named {name!r}")
                return place, {key: words.index(name) for key, name in best.items() if name}
        return None

    def below(self, header: int) -> "Table":
        """The rows under a header, none of them wider than it."""
        width, body = len(self.rows[header]), self.after(header + 1)
        if not body.rows:
            raise self.text.cut_short("no rows follow the header")
        for line, row in zip(body.lines, body.rows, strict=True):
            if any(row[width:]):
                raise self.text.error(line, f"there are {len(row)} cells, but the header has {width}")
        named = max(index for index, cell in enumerate(self.rows[header]) if cell) + 1
        if len(body.rows[-1]) < named and body.lines[-1] == len(self.text.lines) - 1:
            raise self.text.cut_short(f"the last row has {len(body.rows[-1])} of the header's {named} cells")
        return body

    def cells(self, column: int) -> list[str]:
        return [row[column] if column < len(row) else "" for row in self.rows]

    def names(self, column: int, what: str) -> list[str]:
        cells = self.cells(column)
        if "" in cells:
            raise self.text.error(self.lines[cells.index("")], f"the {what} is missing")
        self.text.trust_names(cells)
        return list(map(from_text, cells))

    def refuse_near_twins(self, names: Sequence[str], what: str) -> None:
        """Saw and saw. may be one machine or two, and either guess would change the problem."""
        spellings: dict[str, str] = {}
        for line, name in zip(self.lines, names, strict=True):
            first = spellings.setdefault(unicodedata.normalize("NFKC", name).casefold().rstrip("."), name)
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
    return best if 2 * agreement(best) >= len(lines) or agreement(best) >= agreement(" ") > 0 else " "


def read_table(text: Text, most_lines: int | None = None) -> Table:
    """Rows of trimmed cells, without the blank ones. With `most_lines`, a lenient look at the start."""
    lines = text.lines[:most_lines]
    sample = [line[:5000] for line in lines[: 4 * _LINES_TO_JUDGE_BY] if line.strip(' \t,;"')] or [""]
    delimiter = _delimiter(sample[:_LINES_TO_JUDGE_BY])
    source = (" ".join(line.split()) if delimiter == " " else line for line in lines)
    reader = csv.reader((line + "\n" for line in source), delimiter=delimiter, skipinitialspace=True)
    table, first = Table(text, delimiter, [], []), 0
    try:
        for row in reader:
            if most_lines is None and row and row[-1].endswith("\n") and reader.line_num == len(lines):
                raise text.error(first, "a quotation mark is never closed: is the file cut short?")
            cells = [cell.strip() for cell in row]
            is_comment = cells and cells[0].startswith("#") and not any(cells[1:])
            if any(cells) and not is_comment:
                table.lines.append(first)
                table.rows.append(cells)
            first = reader.line_num
    except csv.Error as error:
        if most_lines is None:
            raise text.error(first, f"this is not valid CSV ({error})") from None
    return table


def without_title(table: Table) -> Table:
    """Without the first rows that are text, and fill fewer cells than a header would."""
    width = max((sum(map(bool, row)) for row in table.rows[:_LINES_TO_JUDGE_BY]), default=0)
    for place, row in enumerate(table.rows):
        if sum(map(bool, row)) >= max(width - 1, 2) or (len(row) > 1 and any(map(numerals.is_number, row))):
            return table.after(place)
    return table
