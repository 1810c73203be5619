"""The one place where a file becomes lines, however it was saved."""

import codecs
import gzip
import io
import os
import re
import unicodedata
import zlib
from collections.abc import Collection, Iterable
from typing import IO, NamedTuple

from lsdsl.errors import LsdslError
from lsdsl.problems.files import limits, workbook
from lsdsl.problems.files.sheet_marks import UNSAVED

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)

COMPLETE_IT = "Fetch it again, or add what is missing"
SAVE_AGAIN = "open the workbook in a spreadsheet program, and save it"
_FILLED = re.compile(r'[ \t,;"\xa0]*+[^#]')


class Text(NamedTuple):
    """Lines are indexed from 0, and shown to the user from 1."""

    name: str
    lines: list[str]
    # The first line that looks wrong in the code page that had to be assumed.
    doubt: int | None = None
    sheet: workbook.Sheet | None = None

    def error(self, index: int, cause: str) -> LsdslError:
        """A formula without a value is the likeliest cause of any trouble near it."""
        unsaved = self.sheet.unsaved if self.sheet else {}
        for place in sorted(unsaved, key=lambda place: (unsaved[place] not in cause, place[0] != index))[:1]:
            cause += f". The formula in {unsaved[place]} has no saved value: {SAVE_AGAIN}"
        return LsdslError(f"{self.name}, line {index + 1}: {cause}")

    def trust_names(self, names: Iterable[str]) -> None:
        """Numbers are the same in every code page, but names are not."""
        for (line, _), address in self.sheet.unsaved.items() if self.sheet else ():
            if UNSAVED + address in (names := frozenset(names)):
                raise self.error(line, f"the name in {address} is missing")
        if self.doubt is not None and not all(map(str.isascii, names)):
            raise self.error(
                self.doubt, "this is neither UTF-8 nor Windows-1252: name the code page with --encoding"
            )

    def filled(self, first: int = 0, end: int | None = None) -> list[int]:
        """The lines that hold more than separators or a comment."""
        indices = range(first, len(self.lines) if end is None else end)
        return [index for index in indices if _FILLED.match(self.lines[index])]

    def cut_short(self, cause: str) -> LsdslError:
        last = next((index for index in reversed(range(len(self.lines))) if self.lines[index].strip()), 0)
        return self.error(last, f"{cause}: is the file cut short? {COMPLETE_IT}")

    def size(self, index: int, what: str, value: float, limit: int, least: int = 1) -> int:
        """A size that the file states, checked before anything is allocated for it."""
        if value != int(value) or value < least:
            raise self.error(
                index,
                f"the number of {what} must be a whole number of at least {least}, not {value}: correct it",
            )
        if value > limit:
            raise self.error(
                index, f"{int(value):,} {what} are beyond the limit of {limit:,}: split the instance"
            )
        return int(value)


def _bounded(stream: IO[bytes] | gzip.GzipFile, name: str) -> bytes:
    content = io.BytesIO()
    while piece := stream.read(2**22):
        if content.tell() + len(piece) > limits.FILE_BYTES:
            raise _too_large(name)
        if not any(piece[:64]) and not piece.strip(b"\0"):
            raise LsdslError(f"{name}: this is not a text file: save it as CSV or .xlsx")
        content.write(piece)
    return content.getvalue()


def _too_large(name: str) -> LsdslError:
    return LsdslError(
        f"{name}: its content is beyond the limit of {limits.FILE_BYTES // 2**20} MiB: split the instance"
    )


def _content(name: str) -> bytes:
    try:
        with open(name, "rb") as file:
            if os.fstat(file.fileno()).st_size > limits.FILE_BYTES:
                raise _too_large(name)
            return _bounded(gzip.GzipFile(fileobj=file) if file.peek(2)[:2] == b"\x1f\x8b" else file, name)
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise LsdslError(
            f"{name}: the gzip data is damaged or cut short ({error}): fetch the file again"
        ) from None
    except OSError as error:
        raise LsdslError(f"{name}: cannot read the file: {error.strerror}: check its path") from None


def _decoded(content: bytes, name: str, encoding: str | None) -> tuple[str, int | None]:
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise LsdslError(f"{name}: this is an archive or an old kind of workbook: save it as .xlsx or CSV")
    encoding = next((codec for mark, codec in _MARKS if content.startswith(mark)), encoding)
    if encoding is None and content[:400].count(0) > len(content[:400]) / 4:
        encoding = "utf-16-le" if content[1:400:2].count(0) > content[:400:2].count(0) else "utf-16-be"
    try:
        return content.decode(encoding or "utf-8"), None
    except LookupError:
        raise LsdslError(f"unknown encoding {encoding!r}: try utf-8, cp1252, cp1250 or cp1251") from None
    except UnicodeDecodeError as error:
        if encoding is not None:
            line = content[: error.start].count(b"\n") + 1
            raise LsdslError(
                f"{name}, line {line}: this is not valid {encoding}: is the file damaged? "
                "If not, name its code page with --encoding"
            ) from None
    # Western names have an accent here and there. A run of such bytes is another script, or damaged UTF-8.
    odd = re.search(rb"[\x80-\xff]{4}|[\xc2\xc3][\x80-\xbf]", content)
    doubt = odd and content[: odd.start()].count(b"\n")
    return content.decode("latin-1").translate(_WINDOWS_1252), doubt


_WINDOWS_1252 = {code: bytes([code]).decode("cp1252", "ignore") or chr(code) for code in range(0x80, 0xA0)}


def _lines(content: str, name: str) -> list[str]:
    if "\0" in content:
        line = content.count("\n", 0, content.index("\0")) + 1
        raise LsdslError(f"{name}, line {line}: this is not text: save the file as CSV or .xlsx")
    if max(content.count("\n"), content.count("\r") // 2) > limits.LINES:
        raise LsdslError(f"{name}: its lines are beyond the limit of {limits.LINES:,}: split the instance")
    return re.split(r"\r\r?\n|\r|\n", content) if "\r" in content else content.split("\n")


def read_text(
    path: str | os.PathLike[str],
    encoding: str | None = None,
    title: str | None = None,
    taken: Collection[str] = (),
) -> Text:
    """Of a workbook, the sheet with that `title`, or else the only one that is not `taken`."""
    if not isinstance(path, str | os.PathLike):
        raise LsdslError(f"a path is needed, not {path!r}")
    name, doubt = os.fspath(path), None
    sheet: workbook.Sheet | None
    if workbook.is_workbook(raw := _content(name)):
        lines, sheet = workbook.read_sheet(raw, name, title, taken)
    else:
        content, doubt = _decoded(raw, name, encoding)
        del raw  # a large file is held twice at the most
        lines, sheet = _lines(content, name), None
        lines[0], lines[-1] = lines[0].lstrip("\ufeff"), lines[-1].lstrip("\ufeff").rstrip("\x1a")
    lines = [line if line.isascii() else unicodedata.normalize("NFC", line) for line in lines]
    if not any(map(_FILLED.match, lines)):
        raise LsdslError(f"{name}, line 1: the file is empty: check that it was saved whole")
    return Text(name, lines, doubt, sheet)


def path_and_part(source: str | os.PathLike[str]) -> tuple[str | os.PathLike[str], str | None]:
    """FILE:NAME stands for a sheet of a workbook, or an instance of a collection."""
    if isinstance(source, str | os.PathLike) and not os.path.exists(source):
        path, _, part = os.fspath(source).rpartition(":")
        if os.path.isfile(path):
            return path, part
    return source, None
