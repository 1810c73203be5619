"""A sheet of an .xlsx workbook as lines of CSV, by openpyxl (the `xlsx` extra)."""

import io
import zipfile
from collections.abc import Iterator
from contextlib import closing
from typing import Any

from lsdsl.errors import LsdslError, one_of
from lsdsl.problems.files import limits
from lsdsl.quiet import without_warnings

_MOST_ROWS = 2**20  # of any sheet


def is_workbook(content: bytes) -> bool:
    return content.startswith(b"PK\x03\x04") and b"xl/workbook." in content


def _cell(value: Any) -> str:
    if value is None or isinstance(value, int | float):
        return "" if value is None else repr(value)
    return '"' + " ".join(str(value).splitlines()).replace('"', '""') + '"'


def _lines(sheet: Any) -> Iterator[str]:
    sheet.reset_dimensions()  # some programs state a wrong size
    size = 0
    for number, row in enumerate(sheet.iter_rows(values_only=True)):
        size += len(line := ",".join(map(_cell, row)))
        if size > limits.FILE_BYTES or number >= _MOST_ROWS:
            raise LsdslError(f"its cells are beyond the limit of {limits.FILE_BYTES // 2**20} MiB")
        yield line


def _chosen_sheet(book: Any, wanted: str | None) -> Any:
    if wanted is not None:
        return book[one_of("sheet", wanted, [sheet.title for sheet in book.worksheets])]
    shown = (sheet for sheet in book.worksheets if sheet.sheet_state == "visible")
    filled = [sheet for sheet in shown if any(line.strip(',"') for line in _lines(sheet))]
    if len(filled) > 1:
        titles = ", ".join(sheet.title for sheet in filled)
        raise LsdslError(f"the workbook has {len(filled)} sheets: choose with --instance from {titles}")
    return (filled or book.worksheets)[0]


def sheet_lines(content: bytes, name: str, wanted: str | None) -> tuple[list[str], str]:
    """A line for each row, so that messages name the rows rightly, and the title of the sheet."""
    try:
        from openpyxl import load_workbook
    except ImportError:
        cause = "a workbook needs openpyxl: install lsdsl with the extra [xlsx], or save the sheet as CSV"
        raise LsdslError(f"{name}: {cause}") from None
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(part.file_size for part in archive.infolist()) > limits.FILE_BYTES:
                raise LsdslError(f"its content is beyond the limit of {limits.FILE_BYTES // 2**20} MiB")
        with without_warnings():  # about styles and extensions
            with closing(load_workbook(io.BytesIO(content), read_only=True, data_only=True)) as book:
                sheet = _chosen_sheet(book, wanted)
                return [*_lines(sheet), ""], sheet.title
    except LsdslError as error:
        raise LsdslError(f"{name}: {error}") from None
    except Exception as error:  # damage shows as any error of zipfile, zlib, XML or openpyxl
        raise LsdslError(f"{name}: the workbook is damaged ({type(error).__name__}: {error})") from None
