"""The one place where text becomes numbers, with a decimal point or a decimal comma."""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from lsdsl.problems.files.text import COMPLETE_IT, Text
from lsdsl.spaces.arrays import Array

# Cells become numbers so many at a time, since as strings they take eight times the room.
CELLS_IN_A_BLOCK = 200_000

_PLAIN = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_FOREIGN = re.compile(r"[^0-9eE+\-. ]")
_GROUPED = {mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+", re.ASCII) for mark in ".,"}
_FRACTION = {mark: re.compile(rf"\{mark}(\d{{1,2}}|\d{{4,}})(?!\d)", re.ASCII) for mark in ".,"}
_SPACED = re.compile(r"[+-]?\d{1,3}([ \xa0\u202f'’]\d{3})+([.,]\d+)?", re.ASCII)
_NUMERIC_START = re.compile(r"[\s,;\"]*[+\-−]?[.,]?\d")
_NUMERIC_LINE = re.compile(r"[\d\s.,;\"eE+\-−]*")
_DECIMAL_COMMA = re.compile(r"[+-]?[\d.]+,\d+([eE][+-]?\d+)?")


def _tidy(cell: str) -> str:
    cell = cell.strip().replace("−", "-")
    return re.sub(r"[ \xa0\u202f'’]", "", cell) if _SPACED.fullmatch(cell) else cell


def is_number(cell: str) -> bool:
    cell = _tidy(cell)
    forms = cell.replace(",", "."), cell.replace(",", ""), cell.replace(".", "").replace(",", ".")
    return any(map(_PLAIN.fullmatch, forms[:2])) or (
        _PLAIN.fullmatch(forms[2]) is not None and _GROUPED["."].match(cell) is not None
    )


def _decimal_mark(text: Text, cells: Sequence[tuple[int, str]], semicolons: bool) -> str:
    """The mark that only a fraction can explain. 1,234 alone may be a fraction or a thousand."""
    marked = [(line, cell) for line, cell in cells if "," in cell or "." in cell]
    for _, cell in marked:
        if "," in cell and "." in cell:
            return "," if cell.rfind(",") > cell.rfind(".") else "."
    for mark, other in (",.", ".,"):
        if any(mark in cell and not _GROUPED[mark].fullmatch(cell) for _, cell in marked):
            return mark
        if any(cell.count(mark) > 1 for _, cell in marked):
            return other
    line, cell = next(((line, cell) for line, cell in marked if "," in cell), marked[0])
    if "," in cell and semicolons:
        return ","
    if "," not in cell and len(marked) == len(cells):
        return "."
    raise text.error(
        line, f"{cell!r} may be a fraction or thousands: write numbers without thousands separators"
    )


def _with_points(text: Text, cells: list[tuple[int, str]], semicolons: bool) -> list[str]:
    if not any("," in cell or (semicolons and "." in cell) for _, cell in cells):
        return [cell for _, cell in cells]
    mark = _decimal_mark(text, cells, semicolons)
    group = "." if mark == "," else ","
    for line, cell in cells:
        if group in cell and not _GROUPED[group].fullmatch(cell.partition(mark)[0]):
            raise text.error(
                line,
                f"{cell!r} is not a number with the decimal mark {mark!r} that others have: "
                "write all with the same",
            )
    return [cell.replace(group, "").replace(mark, ".") for _, cell in cells]


def _convert(cells: Sequence[str]) -> Array | None:
    if _FOREIGN.search(" ".join(cells)):
        return None
    for kind in (np.int64, np.float64):
        try:
            values = np.array(cells, kind)
            return values if np.isfinite(values).all() else None
        except (ValueError, OverflowError):
            continue
    return None


def _quickly(cells: Sequence[str], semicolons: bool) -> Array | None:
    """The usual case: at most one kind of mark, which some number shows to be a decimal one."""
    joined = " ".join(cells)
    if "," not in joined:
        return None if semicolons and "." in joined and not _FRACTION["."].search(joined) else _convert(cells)
    if "." in joined or not _FRACTION[","].search(joined):
        return None
    return _convert([cell.replace(",", ".") for cell in cells])


def parse(text: Text, lines: Sequence[int], rows: Sequence[Sequence[str]], semicolons: bool) -> Array:
    """All cells of `rows`, which stand on `lines`, as one array of integers or floats."""
    flat = list(chain.from_iterable(rows))
    if (values := _quickly(flat, semicolons)) is not None:
        return values
    cells = [(line, _tidy(cell)) for line, row in zip(lines, rows, strict=True) for cell in row]
    for line, cell in cells:
        if not is_number(cell):
            cause = f"{cell[:40]!r} is not a number" if cell else "a number is missing"
            raise text.error(line, f"{cause}: write one there, without a unit, or remove the row")
    plain = _with_points(text, cells, semicolons)
    values = _convert(plain)
    if values is None:
        line, cell = next(pair for pair, cell in zip(cells, plain, strict=True) if _convert([cell]) is None)
        raise text.error(line, f"{cell[:40]!r} is not a finite number: write a smaller one")
    return values


def counts_up(cells: Sequence[str]) -> bool:
    """Whether these are whole numbers, each one more than the last. `numpy.savetxt` spells them as floats."""
    first = float(cells[0]) if cells and _PLAIN.fullmatch(cells[0]) else -1.0
    if first < 0 or not first.is_integer():
        return False
    return all(_PLAIN.fullmatch(cell) and float(cell) - first == place for place, cell in enumerate(cells))


def starts_with_number(line: str) -> bool:
    return _NUMERIC_START.match(line) is not None


def is_all_numbers(line: str) -> bool:
    """Not a date, which a title may hold. The start of a long line tells enough."""
    line = line if len(line) < 10_000 else line[:10_000].rstrip("eE+-−.,")
    return (
        starts_with_number(line)
        and bool(_NUMERIC_LINE.fullmatch(line))
        and all(map(is_number, rough_cells(line)))
    )


def rough_cells(line: str) -> list[str]:
    """The cells of one line, taken by itself."""
    return split_lines([line])[0][0]


def commas_are_decimal(lines: Sequence[str]) -> bool:
    spaced = False
    for line in lines:
        if "," in line:
            cells = line.split()
            if not all(_DECIMAL_COMMA.fullmatch(cell) for cell in cells if "," in cell):
                return False
            spaced |= len(cells) > 1
    return spaced


def split_lines(lines: Iterable[str]) -> tuple[list[list[str]], bool]:
    """The cells of lines that hold numbers, and whether semicolons part them."""
    bare = [line.partition("#")[0].replace('"', " ") for line in lines]
    if any(";" in line.rstrip("; \t") for line in bare):
        return [line.replace(";", " ").split() for line in bare], True
    bare = [line.rstrip("; \t") for line in bare]
    keeps_commas = commas_are_decimal(bare)
    return [(line if keeps_commas else line.replace(",", " ")).split() for line in bare], False


class Numbers(NamedTuple):
    """The numbers on some lines: those of `lines[i]` are `values[starts[i]:starts[i + 1]]`."""

    text: Text
    values: Array
    lines: Sequence[int]
    starts: Array

    def line_of(self, position: int) -> int:
        return self.lines[min(int(np.searchsorted(self.starts, position, "right")), len(self.lines)) - 1]

    def row(self, index: int) -> Array:
        return self.values[self.starts[index] : self.starts[index + 1]]

    def expect(self, count: int, what: str) -> Array:
        """Exactly `count` values."""
        if len(self.values) > count:
            raise self.text.error(
                self.line_of(count),
                f"there are more than the {count} numbers of {what}: "
                "remove the rest, or correct the stated size",
            )
        if len(self.values) < count:
            cause = f"only {len(self.values)} of the {count} numbers of {what} are there"
            raise (
                self.text.error(self.lines[-1], f"{cause}: is the file cut short? {COMPLETE_IT}")
                if self.lines
                else self.text.cut_short(cause)
            )
        return self.values

    def whole(self, positions: Array, what: str, low: int, high: int) -> Array:
        """The values at `positions`, which must be whole numbers from `low` to `high`."""
        values = self.values[positions]
        for wrong in positions[(values != np.floor(values)) | (values < low) | (values > high)][:1].tolist():
            cause = (
                f"{what} must be a whole number from {low} to {high}, not {self.values[wrong]}: correct it"
            )
            raise self.text.error(self.line_of(wrong), cause)
        return values.astype(np.int64)

    def refuse_repeats(self, values: Array, positions: Array, what: str) -> None:
        order = np.argsort(values, kind="stable")
        for again in np.sort(order[1:][np.diff(values[order]) == 0])[:1]:
            raise self.text.error(self.line_of(int(positions[again])), f"{what} is listed twice: remove one")


def _blocks(text: Text, lines: Sequence[int]) -> Iterator[Sequence[int]]:
    first = size = 0
    for end, index in enumerate(lines, 1):
        size += len(text.lines[index])
        if size > 8 * CELLS_IN_A_BLOCK and end < len(lines) - 100:
            yield lines[first:end]
            first, size = end, 0
    yield lines[first:]


def read_numbers(text: Text, lines: Sequence[int], columns: int | None = None, what: str = "") -> Numbers:
    """With `columns`, each line holds that many numbers. Remarks may follow, or more columns in all lines."""
    values, widths = [], [0]
    for block in _blocks(text, lines):
        rows, semicolons = split_lines(text.lines[index] for index in block)
        if columns is not None:
            uneven = any(len(row) == columns for row in rows)
            for index, row in zip(block, rows, strict=True):
                if len(row) < columns or (uneven and len(row) > columns and is_number(row[columns])):
                    raise text.error(
                        index,
                        f"{what} takes {columns} numbers, but this line has {len(row)}: correct the line",
                    )
            rows = [row[:columns] for row in rows]
        values.append(parse(text, block, rows, semicolons))
        widths += map(len, rows)
    return Numbers(text, np.concatenate(values), lines, np.cumsum(widths, dtype=np.int64))


def is_eof(line: str) -> bool:
    return line.strip(' \t,;"').upper() == "EOF"


def after_title(text: Text) -> list[int]:
    """The lines from the first that is all numbers, less a closing EOF."""
    filled = text.filled()
    first = next((place for place, index in enumerate(filled) if is_all_numbers(text.lines[index])), None)
    if first is None:
        raise text.error(
            filled[0], "no line of numbers follows: say what the file is with --problem or --layout"
        )
    return filled[first : -1 if is_eof(text.lines[filled[-1]]) else None]
