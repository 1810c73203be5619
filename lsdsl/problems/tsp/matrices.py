"""Tables of distances, from each row to each column. They are read a block of rows at a time."""

from collections.abc import Iterator, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from lsdsl.base.spreadsheet import from_text
from lsdsl.problems.files import limits, numerals
from lsdsl.problems.files.clock import time_in
from lsdsl.problems.files.forms import Account, Hints
from lsdsl.problems.files.table import Table, peek, rows_of, without_title
from lsdsl.problems.files.text import Text
from lsdsl.problems.tsp.matrix_labels import MARKS, NO_ROAD, has_void_diagonal, is_text, labels_of
from lsdsl.spaces.arrays import Array

_NUMBER, _BLANK, _NO_ROAD = range(3)


class Distances(NamedTuple):
    matrix: Array
    names: list[str] | None
    account: Account


def _in_minutes(cell: str) -> str:
    """With so many decimals that no reader takes them for thousands."""
    time = ":" in cell and time_in(cell)
    return f"{time.minutes:.12f}" if time and not time.day else cell


class _Order(NamedTuple):
    """Which cells of a row count: those from `first` on, with the one at `label` moved to the front."""

    first: int
    label: int

    def __call__(self, row: list[str]) -> list[str]:
        if self.label > self.first:
            row.insert(self.first, row.pop(self.label) if self.label < len(row) else "")
        while row and not row[-1]:
            row.pop()
        if ":" in "".join(row):
            row = list(map(_in_minutes, row))
        return row[self.first :] if self.first else row


def _order_of(head: Table) -> _Order:
    first = min(next(column for column, cell in enumerate(row) if cell) for row in head.rows)
    cells = enumerate(head.rows[1] if len(head.rows) > 1 else ())
    return _Order(first, next((c for c, cell in cells if is_text(cell) and cell in head.rows[0]), first))


def _head(text: Text) -> tuple[Table, _Order]:
    head = without_title(peek(text))
    if not head.rows:
        raise text.cut_short("there are no distances")
    order = _order_of(head)
    return head._replace(rows=[order(list(row)) for row in head.rows]), order


def looks_like_a_matrix(text: Text) -> bool:
    """For a table with words above: some of them label rows too, or its shape and diagonal are a matrix's."""
    head = _head(text)[0]
    top, body = head.rows[0], head.after(1)
    if any(map(is_text, set(top) & set(body.cells(0)))):
        return True
    is_square = len(body.rows) == len(top) and not any(is_text(cell) for row in body.rows[:3] for cell in row)
    return is_square or has_void_diagonal(head, 1, 0) or has_void_diagonal(head, 1, 1)


class _Grid(NamedTuple):
    lines: list[int]
    labels: list[str]
    values: Array
    marks: Array


def _stacked(rows: Sequence[Array], width: int, filler: int) -> Array:
    grid = np.full((len(rows), width), filler, np.result_type(*{row.dtype for row in rows}))
    for place, row in enumerate(rows):
        grid[place, : len(row)] = row
    return grid


def _read_grid(
    rows: Iterator[tuple[int, list[str]]], head: Table, left: bool, skipped: Sequence[int]
) -> _Grid:
    """`skipped` are columns of remarks."""
    lines: list[int] = []
    labels, values, marks = [], [], []
    while block := list(islice(rows, 1 + numerals.CELLS_IN_A_BLOCK // max(map(len, head.rows)))):
        for line, row in block:
            head.text.size(line, "cities in a matrix", len(row) - left - len(skipped), limits.MATRIX_ROWS, -9)
            for column in skipped:
                row[column : column + 1] = [""][: len(row) > column]
            labels.append(row.pop(0) if left else "")
            marks.append(np.zeros(len(row), np.int8))
            for place in () if MARKS.isdisjoint(row) else [p for p, cell in enumerate(row) if cell in MARKS]:
                marks[-1][place], row[place] = _NO_ROAD if row[place] in NO_ROAD else _BLANK, "0"
        lines += (numbers := [line for line, _ in block])
        cells = [row for _, row in block]
        parsed = numerals.parse(head.text, numbers, cells, head.delimiter == ";")
        values += np.split(parsed, np.cumsum([len(row) for row in cells])[:-1])
    if not lines:
        raise head.text.cut_short("no distances follow the labels")
    width = max(*map(len, values), len(head.rows[0]) - left)
    width += width + 1 == len(lines) and left  # a last column that is all blank
    return _Grid(lines, labels, _stacked(values, width, 0), _stacked(marks, width, _BLANK))


def _columns_by_labels(text: Text, grid: _Grid, names: list[str], labels: Sequence[str]) -> list[int] | None:
    """Rows and columns may be in different orders. None if they are labelled in different ways."""
    columns = {from_text(label).casefold(): column for column, label in enumerate(labels)}
    columns |= {from_text(label): column for column, label in enumerate(labels)}
    found = [columns.get(name, columns.get(name.casefold())) for name in names]
    are_counted = numerals.counts_up(names) and numerals.counts_up(labels)
    if found.count(None) == len(found) or (are_counted and None in found):
        return None
    for line, name, column in zip(grid.lines, names, found, strict=True):
        if column is None:
            raise text.error(line, f"the row {name!r} has no column of that name: spell both alike")
    for column in sorted(set(range(grid.values.shape[1])) - set(found)):
        for row in np.flatnonzero(grid.marks[:, column] != _BLANK)[:1]:
            if column >= len(labels):
                raise text.error(
                    grid.lines[row],
                    "there are more cells than the matrix has columns: remove them, or label their columns",
                )
            if labels[column]:
                raise text.cut_short(f"the column {labels[column]!r} has no row of that name")
    return [column for column in found if column is not None]


def _squared(text: Text, grid: _Grid, top: list[str] | None, left: bool) -> tuple[_Grid, list[str] | None]:
    names, columns, n = None, None, grid.values.shape[1]
    if left:
        names = Table(text, "", grid.lines, [[label] for label in grid.labels]).names(0, "name")
    if names and top is not None:
        if len(set(names)) < len(names):
            again = next(place for place, name in enumerate(names) if name in names[:place])
            raise text.error(grid.lines[again], f"{names[again]!r} has two rows: remove or rename one")
        columns = _columns_by_labels(text, grid, names, top)
    if columns is not None:
        chosen: slice | list[int] = slice(len(columns)) if columns == list(range(len(columns))) else columns
        return grid._replace(values=grid.values[:, chosen], marks=grid.marks[:, chosen]), names
    if len(grid.lines) < n:
        raise text.cut_short(f"a matrix with {n} columns has only {len(grid.lines)} rows")
    if len(grid.lines) > n:
        cause = f"a matrix with {n} columns has {len(grid.lines)} rows; for places, see --columns"
        raise text.error(grid.lines[n], cause)
    if top is not None and (names is None or numerals.counts_up(names) and any(map(is_text, top))):
        text.trust_names(top)
        names = list(map(from_text, top)) if len(top) == n else names
    return grid, names


def _completed(text: Text, grid: _Grid, hints: Hints) -> tuple[Array, Account]:
    """One half may be blank, or all zeros, if it mirrors the other."""
    matrix, blank, n = grid.values, grid.marks == _BLANK, len(grid.lines)
    account: Account = {"notes": [], "doubts": []}
    has_diagonal = len(set(matrix.diagonal().tolist())) > 1
    np.fill_diagonal(blank, False)
    if (grid.marks == _NO_ROAD).sum() > (grid.marks.diagonal() == _NO_ROAD).sum():
        matrix = matrix.astype(float, copy=False)
        matrix[grid.marks == _NO_ROAD] = np.inf
    for half in (np.tri(n, k=-1, dtype=bool), ~np.tri(n, dtype=bool)):
        is_blank = n > 1 and np.array_equal(blank, half)
        is_zero = (
            n > 2 and not np.any(matrix, where=half) and not blank.any() and np.any(matrix, where=half.T)
        )
        if is_blank and has_diagonal:
            raise text.error(grid.lines[0], "half a matrix must include its diagonal: write zeros there")
        if is_blank or (is_zero and hints.metric != "asymmetric"):
            np.copyto(matrix, matrix.T, where=half)
            blank[:] = False
            account["notes"].append("one half of the matrix mirrors the other")
            if is_zero and hints.metric is None:
                account["doubts"].append(
                    "one half of the matrix is all zeros, and is taken to mirror the other: confirm with "
                    "--metric symmetric, or keep the zeros with --metric asymmetric"
                )
    for row in np.flatnonzero(blank.any(axis=1))[:1]:
        raise text.error(grid.lines[row], "a number is missing; where there is no road, write inf")
    if has_diagonal and hints.layout is None:
        account["doubts"].append(
            "this is read as a matrix, but its diagonal is not constant, and is ignored: confirm with "
            "--layout matrix, or see --columns for a table of places"
        )
    return matrix, account


def parse_matrix(text: Text, hints: Hints) -> Distances:
    """With labels above, at the left, both or neither."""
    head, order = _head(text)
    rows = len(text.filled(head.lines[0]))
    text.size(head.lines[0], "cities in a matrix", min(len(head.rows[0]), rows) - 1, limits.MATRIX_ROWS, -1)
    above, left = labels_of(head, hints.layout)
    text.size(head.lines[0], "rows of a matrix", rows - above, limits.MATRIX_ROWS, 0)
    top, body = head.rows[0] if above else None, head.after(above)
    if top is not None and left:
        widest = max(map(len, body.rows), default=0)
        lacks_corner = top[0] in body.cells(0) and top.count(top[0]) == 1 or top[0] and widest == len(top) + 1
        top = top if lacks_corner else top[1:]
    remarks = [
        column
        for column in range(1, len(top or ()) + 1 if left else 0)
        if any(is_text(row[column]) for row in body.rows[:1] + body.rows[-1:] if column < len(row))
        and (head.is_whole or column > len(body.rows))
        and top
        and top[column - 1] not in body.cells(0)
    ]
    stream = islice(rows_of(text, head.delimiter, head.lines[0]), above, None)
    grid = _read_grid(((line, order(row)) for line, row in stream), head, left, remarks)
    grid, names = _squared(text, grid, top, left)
    matrix, account = _completed(text, grid, hints)
    sides = " and ".join(side for side, has in (("above", above), ("at the left", left)) if has)
    account["notes"].insert(0, f"labels {sides}" if sides else "no labels")
    ignored = [top[column - 1] or f"column {column + 1}" for column in remarks if top]
    return Distances(matrix, names, account | {"ignored": ignored})
