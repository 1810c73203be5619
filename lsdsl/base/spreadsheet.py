"""Writing CSV in which the user's names stay text."""

import csv
import io
import os
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from lsdsl.base.storage import write_atomically
from lsdsl.errors import LsdslError

# What a spreadsheet would run as a formula, or turn into a number, a date or a truth value.
# Months are those of English and of the larger languages of western Europe, whole or cut short.
_MONTH = (
    r"(jan(uary|uar|v|vier|eiro|uari)?|feb(ruary|ruar|rero|braio|ruari)?|f[ée]v(r|rier|ereiro)?|mar(ch|s|zo|ço)?"
    r"|mär(z)?|mrz|maart|mrt|apr(il|ile)?|a[bv]r(il)?|ma[iy]o?|mei|mag(gio)?|jun(e|io?|ho)?|juin|giu(gno)?"
    r"|jul(y|io?|ho)?|juil(let)?|lug(lio)?|aug(ust|ustus)?|août|ago(sto)?|sept?(ember|embre|iembre)?"
    r"|set(tembre|embro)?|o[ck]t(ober|obre|ubre)?|ott(obre)?|out(ubro)?|nov(ember|embre|iembre|embro)?"
    r"|de[cz](ember|embro)?|déc(embre)?|dic(iembre|embre)?|ene(ro)?|gen(naio)?)"
)
_DIGITS = r"[\d.,:/\-\s]"
_NOT_TEXT = re.compile(
    "|".join(
        [
            r"\s*[=+\-@']|[\t\r]",
            r"[\s($€£¥]*[\d.,:/\-\s%]+[\s)$€£¥]*$",
            r"\s*[\d.,]+e[+-]?\d+\s*$",
            r"\s*(true|false|#n/a|#[a-z/0]+[!?])\s*$",
            rf"(?=.*\d){_DIGITS}*{_MONTH}{_DIGITS}*([ap]m)?$",
            rf"\s*\d{_DIGITS}*(t[\d:.]+z?|[ap]m| [ap])\s*$",
        ]
    ),
    re.IGNORECASE,
)
_SAFE_NUMBER = re.compile(r"(0|[1-9]\d{0,10})$")


class Literal(str):
    """A cell that a spreadsheet should read as the number or the time that it is."""


def as_text(name: str) -> str:
    """With the apostrophe by which spreadsheets mark text, where one is needed."""
    return f"'{name}" if _NOT_TEXT.match(name[:100]) and not _SAFE_NUMBER.match(name) else name


def from_text(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and as_text(cell[1:]) == cell else cell


def csv_text(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    for row in (header, *rows):
        writer.writerow(
            [
                as_text(cell) if isinstance(cell, str) and not isinstance(cell, Literal) else cell
                for cell in row
            ]
        )
    # Without the mark, Excel reads anything beyond ASCII in a legacy code page.
    return text.getvalue() if text.getvalue().isascii() else "\ufeff" + text.getvalue()


def write_text(path: str | os.PathLike[str], text: str) -> None:
    try:
        write_atomically(Path(path), text.encode())
    except OSError as error:
        raise LsdslError(f"{path}: cannot write the file: {error.strerror}") from None
