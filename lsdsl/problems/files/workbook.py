"""A sheet of an .xlsx workbook as lines of CSV, by openpyxl (the `xlsx` extra)."""

import io
import re
import zipfile
from collections.abc import Collection, Iterator
from contextlib import closing
from datetime import datetime, time, timedelta
from typing import Any, NamedTuple

from lsdsl.base.quiet import without_warnings
from lsdsl.errors import LsdslError, one_of
from lsdsl.problems.files import limits
from lsdsl.problems.files.sheet_marks import Marks, Place, marks_of, rows_with

_MOST_ROWS = 2**20  # of any sheet
_AS_CLOCK = re.compile(r'[#0]?0(\\:|":"|:)00')
_TOO_LARGE = f"beyond the limit of {limits.FILE_BYTES // 2**20} MiB: save the one sheet as CSV"


class Sheet(NamedTuple):
    """`others` are the titles of the workbook's other sheets. `merged` names the range that filled a cell."""

    title: str
    others: tuple[str, ...]
    merged: dict[Place, str]
    unsaved: dict[Place, str]


def is_workbook(content: bytes) -> bool:
    return content.startswith(b"PK\x03\x04") and b"xl/workbook." in content


def _as_shown(value: datetime | time | timedelta, shape: str, epoch: datetime) -> str:
    """A time of day is a fraction, so 24:30 comes as half past midnight on the calendar's first day."""
    from openpyxl.utils.datetime import to_excel

    days = to_excel(value, epoch)
    shows_date = re.search("[dy]", re.sub(r'\[.*?\]|".*?"|\\.', "", shape.lower()))
    if days < 0 or (isinstance(value, datetime) and (shows_date or days > 60)):
        return str(value)
    minutes, milliseconds = divmod(round(days * 86_400_000), 60_000)
    seconds = (
        f":{milliseconds / 1000:06.3f}".removesuffix(".000") if milliseconds or "s" in shape.lower() else ""
    )
    return f"{minutes // 60:02}:{minutes % 60:02}{seconds}"


def _value(cell: Any, epoch: datetime) -> Any:
    value = cell.value
    if isinstance(value, datetime | time | timedelta):
        return _as_shown(value, cell.number_format, epoch)
    if type(value) is int and 0 <= value < 4800 and _AS_CLOCK.fullmatch(cell.number_format):
        return f"{value // 100:02}:{value % 100:02}"
    return value


def _cell(value: Any) -> str:
    if value is None or isinstance(value, int | float):
        return "" if value is None else repr(value)
    return '"' + " ".join(str(value).splitlines()).replace('"', '""') + '"'


def _rows(sheet: Any) -> Iterator[list[Any]]:
    sheet.reset_dimensions()  # some programs state a wrong size
    epoch = sheet.parent.epoch
    for number, row in enumerate(sheet.iter_rows()):
        if number >= _MOST_ROWS:
            raise LsdslError(f"its cells are {_TOO_LARGE}")
        yield [_value(cell, epoch) for cell in row]


def _lines(rows: Iterator[list[Any]]) -> Iterator[str]:
    size = 0
    for row in rows:
        size += len(line := ",".join(map(_cell, row)))
        if size > limits.FILE_BYTES:
            raise LsdslError(f"its cells are {_TOO_LARGE}")
        yield line


def _is_filled(sheet: Any) -> bool:
    return sheet.sheet_state == "visible" and any(line.strip(',"') for line in _lines(_rows(sheet)))


def _chosen_sheet(book: Any, wanted: str | None, taken: Collection[str]) -> Any:
    if wanted is not None:
        return book[one_of("sheet", wanted, [sheet.title for sheet in book.worksheets])]
    filled = [sheet for sheet in book.worksheets if sheet.title not in taken and _is_filled(sheet)]
    if len(filled) > 1:
        titles = ", ".join(sheet.title for sheet in filled)
        raise LsdslError(
            f"the workbook has {len(filled)} sheets: choose with --instance from {titles}, or write "
            "FILE:SHEET. A sheet of distances between stops goes into --matrix SHEET"
        )
    if not filled and any(sheet.title in taken for sheet in book.worksheets):
        raise LsdslError("the workbook has no other sheet: put the stops and their matrix on a sheet each")
    return (filled or book.worksheets)[0]


def _marks(archive: zipfile.ZipFile, sheet: Any) -> Marks:
    """openpyxl tells of neither in a sheet that it reads row by row."""
    settings = next(archive.read(name) for name in archive.namelist() if name.endswith("xl/workbook.xml"))
    return marks_of(archive.read(sheet._worksheet_path), b'fullCalcOnLoad="1"' in settings)


def read_sheet(
    content: bytes, name: str, wanted: str | None, taken: Collection[str]
) -> tuple[list[str], Sheet]:
    """A line for each row, so that messages name the rows rightly. `taken` sheets serve elsewhere."""
    try:
        from openpyxl import load_workbook
    except ImportError:
        cause = "a workbook needs openpyxl: install lsdsl with the extra [xlsx], or save the sheet as CSV"
        raise LsdslError(f"{name}: {cause}") from None
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive, without_warnings():  # of styles and extensions
            if sum(part.file_size for part in archive.infolist()) > limits.FILE_BYTES:
                raise LsdslError(f"its content is {_TOO_LARGE}")
            with closing(load_workbook(io.BytesIO(content), read_only=True, data_only=True)) as book:
                sheet = _chosen_sheet(book, wanted, taken)
                marks, merged = _marks(archive, sheet), dict[Place, str]()
                lines = [*_lines(rows_with(marks, _rows(sheet), merged)), ""]
                others = tuple(other.title for other in book.worksheets if other is not sheet)
                return lines, Sheet(sheet.title, others, merged, marks.unsaved)
    except LsdslError as error:
        raise LsdslError(f"{name}: {error}") from None
    except Exception as error:  # damage shows as any error of zipfile, zlib, XML or openpyxl
        cause = f"the workbook is damaged ({type(error).__name__}: {error})"
        raise LsdslError(f"{name}: {cause}: save it again, or save the sheet as CSV") from None
