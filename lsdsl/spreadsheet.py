"""Writing CSV in which the user's names stay text."""

import csv
import io
import os
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from lsdsl.errors import LsdslError
from lsdsl.storage import write_atomically

# What a spreadsheet would run as a formula, or turn into a number, a date or a truth value.
_NOT_TEXT = re.compile(
    r"\s*[=+\-@']|[\t\r]|\s*[\d.,:/\-\s%]+$|\s*[\d.]+e[+-]?\d+$|(true|false)$", re.IGNORECASE
)
_SAFE_NUMBER = re.compile(r"(0|[1-9]\d{0,10})$")


def as_text(name: str) -> str:
    """With the apostrophe by which spreadsheets mark text, where one is needed."""
    return f"'{name}" if _NOT_TEXT.match(name) and not _SAFE_NUMBER.match(name) else name


def from_text(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and as_text(cell[1:]) == cell else cell


def csv_text(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    for row in (header, *rows):
        writer.writerow([as_text(cell) if isinstance(cell, str) else cell for cell in row])
    # Without the mark, Excel reads anything beyond ASCII in a legacy code page.
    return text.getvalue() if text.getvalue().isascii() else "\ufeff" + text.getvalue()


def write_text(path: str | os.PathLike[str], text: str) -> None:
    try:
        write_atomically(Path(path), text.encode())
    except OSError as error:
        raise LsdslError(f"{path}: cannot write the file: {error.strerror}") from None
