"""What a sheet shows beyond its values: merged cells, and formulas whose value was never saved."""

import io
import re
from collections import defaultdict
from collections.abc import Iterator
from itertools import chain, pairwise
from typing import Any, NamedTuple
from xml.etree.ElementTree import iterparse

# A row and a column, from 0.
Place = tuple[int, int]
# What stands in a cell for such a formula, before its address. No reader takes it for a number or a name.
UNSAVED = "formula in "
_TOTAL = re.compile(r"(SUM|SUBTOTAL|AVERAGE|COUNTA?|MIN|MAX)\([^()]*:[^()]*\)")
_WIDEST_FILLED = 1000


class Merge(NamedTuple):
    address: str
    top: int
    left: int
    bottom: int
    right: int


class Marks(NamedTuple):
    """`unsaved` has the address of each such formula, but for `totals`, which may be a line of their own."""

    merges: list[Merge]
    unsaved: dict[Place, str]
    totals: set[Place]


def marks_of(xml: bytes, awaits_calculation: bool) -> Marks:
    """Some programs save 0 for each formula, and ask for a calculation when the file is opened."""
    from openpyxl.utils import get_column_letter, range_boundaries

    marks, zeros, has_values, row, column = Marks([], {}, set()), dict[Place, str](), False, -1, -1
    if not re.search(rb"<(\w+:)?(f|mergeCell)[ />]", xml):
        return marks
    for event, element in iterparse(io.BytesIO(xml), ("start", "end")):
        tag = element.tag.rpartition("}")[2]
        if (event, tag) == ("start", "row"):
            row, column = int(element.get("r", row + 2)) - 1, -1
        elif event == "start":
            continue
        elif tag == "c":
            column = range_boundaries(element.get("r"))[0] - 1 if element.get("r") else column + 1
            if (formula := element.find("{*}f")) is not None:
                value, address = element.findtext("{*}v"), f"{get_column_letter(column + 1)}{row + 1}"
                if value == "0":
                    zeros[row, column] = address
                elif value or (value == "" and element.get("t") == "str"):
                    has_values = True
                else:
                    marks.unsaved[row, column] = address
                if _TOTAL.fullmatch(formula.text or ""):
                    marks.totals.add((row, column))
        elif tag == "mergeCell":
            left, top, right, bottom = (bound - 1 for bound in range_boundaries(element.get("ref")))
            marks.merges.append(Merge(element.get("ref"), top, left, bottom, right))
        elif tag == "row":
            element.clear()
    marks.unsaved.update(zeros if awaits_calculation and not has_values else {})
    return marks


def _at(row: list[Any], column: int) -> Any:
    return row[column] if column < len(row) else None


def _put(row: list[Any], column: int, value: Any) -> None:
    row += [None] * (column + 1 - len(row))
    row[column] = value


def _is_word(value: Any) -> bool:
    return isinstance(value, str) and not re.fullmatch(r"[\d:.,]+\s*([ap]m|h)?", value, re.IGNORECASE)


def _with_formulas(marks: Marks, rows: Iterator[list[Any]]) -> Iterator[list[Any]]:
    columns = defaultdict[int, list[int]](list)
    for number, column in marks.unsaved:
        columns[number].append(column)
    for number, row in enumerate(rows):
        for column in columns.get(number, ()):
            _put(row, column, None)
        is_total = all((number, column) in marks.totals for column in columns.get(number, ()))
        for column in () if is_total and not any(row) else columns.get(number, ()):
            _put(row, column, UNSAVED + marks.unsaved[number, column])
        yield row


def _is_upper_header(row: list[Any], below: list[Any], merges: list[Merge]) -> bool:
    """Whether each of its titles reaches down into the next row, or stands over several titles there."""
    tall = {merge.left for merge in merges if merge.bottom > merge.top}
    wide = {merge.left for merge in merges if merge.bottom == merge.top and _is_word(_at(below, merge.left))}
    filled = {column for column, value in enumerate(row) if value is not None}
    return len(filled) > 1 and bool(tall) and filled <= tall | wide and all(_is_word(row[c]) for c in filled)


def _join_titles(row: list[Any], below: list[Any], merges: list[Merge]) -> None:
    for merge in merges:
        for column in range(merge.left, (merge.right if merge.bottom == merge.top else merge.left) + 1):
            parts = _at(row, merge.left), _at(below, column)
            _put(below, column, " ".join(str(part) for part in parts if part is not None) or None)
    row.clear()


def rows_with(marks: Marks, rows: Iterator[list[Any]], merged: dict[Place, str]) -> Iterator[list[Any]]:
    """A merged value stands in each of its rows, and a number in each of its columns. `merged` notes where.

    Text that spans several columns, or that has its row to itself, is a heading and stands once.
    """
    beginning, under_way = defaultdict[int, list[Merge]](list), list[tuple[Merge, Any]]()
    for merge in marks.merges:
        beginning[merge.top].append(merge)
    has_header = False
    for number, (row, below) in enumerate(pairwise(chain(_with_formulas(marks, rows), [[]]))):
        merges, count = beginning.get(number, []), sum(value is not None for value in row)
        if not has_header and _is_upper_header(row, below, merges):
            _join_titles(row, below, merges)
        elif count > 1 or has_header:
            under_way += [(merge, _at(row, merge.left)) for merge in merges]
        has_header = has_header or sum(value is not None for value in row) > 1
        under_way = [
            (merge, value) for merge, value in under_way if merge.bottom >= number and value is not None
        ]
        for merge, value in under_way if count else ():
            right = merge.left if _is_word(value) else min(merge.right, merge.left + _WIDEST_FILLED)
            for column in range(merge.left + (number == merge.top), right + 1):
                _put(row, column, value)
                merged[number, column] = merge.address
        yield row
