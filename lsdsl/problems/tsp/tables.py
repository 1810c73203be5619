"""CSV files of places, and of distances."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lsdsl.model.arrays import Array
from lsdsl.problems.files import limits, numerals
from lsdsl.problems.files.table import Table, without_title
from lsdsl.spreadsheet import from_text

NAMES = (
    "name",
    "place",
    "city",
    "town",
    "location",
    "label",
    "site",
    "customer",
    "stop",
    "address",
    "node",
    "id",
)
_COLUMNS = {
    "name": NAMES,
    "x": ("x", "xcoord", "xcoordinate", "coordx", "xpos", "easting"),
    "y": ("y", "ycoord", "ycoordinate", "coordy", "ypos", "northing"),
    "latitude": ("latitude", "lat", "latdeg", "latitudedeg"),
    "longitude": ("longitude", "lon", "lng", "long", "londeg", "longitudedeg"),
}
_NO_DISTANCE = ("", "-", "–", "—", "x", "X", "inf", "Inf", "∞")


class Places(NamedTuple):
    points: Array
    on_globe: bool
    names: list[str] | None


def has_place_header(table: Table) -> bool:
    for axes in (("latitude", "longitude"), ("x", "y")):
        if header := table.find_header(_COLUMNS, axes):
            # The labels of a matrix may be x and y too.
            return table.rows[header[0]][header[1][axes[0]]] not in table.after(header[0] + 1).cells(0)
    return False


def _named_columns(table: Table) -> tuple[Table, list[int], int | None, bool]:
    globe, plane = (
        table.find_header(_COLUMNS, ("latitude", "longitude")),
        table.find_header(_COLUMNS, ("x", "y")),
    )
    if globe and plane:
        raise table.text.error(
            table.lines[globe[0]], "there are both x, y and latitude, longitude: keep one pair"
        )
    header, columns = globe or plane  # type: ignore[misc]
    body, axes = (
        table.below(header),
        [columns[axis] for axis in (("latitude", "longitude") if globe else "xy")],
    )
    labelled = (c for c in range(min(axes)) if all(body.cells(c)) and not body.is_numeric(c))
    return body, axes, columns.get("name", next(labelled, None)), bool(globe)


def is_bare_places(table: Table) -> bool:
    """Whether the rows are x and y, or a name and these. Two such rows with a zero diagonal are a matrix."""
    rows = without_title(table).rows
    shape = [numerals.is_number(cell) for cell in rows[0] if cell] if rows and rows[0][0] else []
    if shape not in ([True, True], [False, True, True]) or _labels_of_columns(without_title(table)):
        return False
    return len(rows) != 2 or not rows[0][len(shape) - 2] == rows[1][-1] == "0"


def parse_places(table: Table) -> Places:
    text, name = table.text, None
    if has_place_header(table):
        body, axes, name, on_globe = _named_columns(table)
    else:
        body, on_globe = without_title(table), False
        width = sum(map(bool, body.rows[0]))
        axes, name = [width - 2, width - 1], 0 if width == 3 else None
        for line, row in zip(body.lines, body.rows, strict=True):
            if any(row[width:]) or width not in (2, 3):
                raise text.error(line, "without a header, each row must be x, y or name, x, y")
        if name is not None and len(set(body.cells(0))) < len(body.rows):
            raise text.error(
                body.lines[0], "these may be places or operations: add a header such as name,x,y"
            )
    text.size(body.lines[-1], "cities", len(body.rows), limits.CITIES)
    if name is not None and body.cells(name)[-1].casefold().rstrip(":") in ("total", "sum", "average"):
        raise text.error(body.lines[-1], "this looks like a row of totals, not a place: remove or rename it")
    text.trust_names(() if name is None else body.cells(name))
    points = body.numbers(axes)
    for row, axis in np.argwhere(np.abs(points) > (90, 360))[:on_globe]:
        raise text.error(
            body.lines[row], f"{points[row, axis]} is no {('latitude', 'longitude')[axis]} in degrees"
        )
    return Places(
        points,
        on_globe,
        list(map(from_text, body.cells(name))) if name is not None and any(body.cells(name)) else None,
    )


def _trimmed(table: Table) -> Table:
    """Without the columns at either side that are empty in every row."""
    used = {index for row in table.rows for index, cell in enumerate(row) if cell}
    low, high = min(used), max(used) + 1
    return table._replace(rows=[row[low:high] for row in table.rows])


def _labels_first(table: Table) -> Table:
    """With the column that repeats the header's labels moved to the left, if it stands elsewhere."""
    header, body = table.rows[0], table.after(1)
    for column, cell in enumerate(body.rows[0] if body.rows else ()):
        if column and cell and cell in header and not numerals.is_number(cell) and cell not in _NO_DISTANCE:
            return table._replace(
                rows=[[*row[column : column + 1], *row[:column], *row[column + 1 :]] for row in table.rows]
            )
    return table


def _labels_of_columns(table: Table) -> bool:
    first = table.rows[0]
    is_text = [cell not in _NO_DISTANCE and not numerals.is_number(cell) for cell in first]
    return 2 * sum(is_text[1:]) >= max(len(first) - 1, 1) + (len(first) == 3) or (
        first[1:] == table.after(1).cells(0) and not numerals.is_number(first[0])
    )


def _by_labels(table: Table, labels: Sequence[str]) -> tuple[Table, list[int], list[str]]:
    """Rows and columns may be in different orders. A column of remarks is passed over."""
    body, text = table.after(1), table.text
    names = body.names(0, "name")
    if len(set(names)) < len(names):
        again = next(place for place, name in enumerate(names) if name in names[:place])
        raise text.error(body.lines[again], f"{names[again]!r} has two rows")
    columns = {from_text(label).casefold(): column for column, label in enumerate(labels) if column}
    columns |= {from_text(label): column for column, label in enumerate(labels) if column}
    for line, name in zip(body.lines, names, strict=True):
        if name not in columns and name.casefold() not in columns:
            raise text.error(line, f"the row {name!r} has no column of that name")
    chosen = [columns.get(name) or columns[name.casefold()] for name in names]
    for column in sorted(set(range(1, len(labels))) - set(chosen)):
        if labels[column] and body.is_numeric(column):
            raise text.cut_short(f"the column {labels[column]!r} has no row of that name")
    return body, chosen, names


def parse_matrix(table: Table) -> tuple[Array, list[str] | None]:
    """With labels above, at the left, both or neither. One half may be left blank if it mirrors the other."""
    table, text = _labels_first(_trimmed(without_title(table))), table.text
    header, names = table.rows[0], None
    text.size(
        table.lines[0], "cities in a matrix", max(len(header), len(table.rows)) - 1, limits.MATRIX_ROWS, 0
    )
    above = _labels_of_columns(table)
    body = table.after(above)
    if not body.rows:
        raise text.cut_short("no distances follow the labels")
    first_cells = body.cells(0)
    left = any(
        cell not in _NO_DISTANCE and not numerals.is_number(cell)
        for cell in first_cells[-1:] + first_cells[:1]
    )
    if above and (left or header[1:] == first_cells):
        lacks_corner = header[0] in first_cells and header.count(header[0]) == 1
        labels = ["", *header] if lacks_corner else header
        body, columns, names = _by_labels(table, labels)
        widest = len(labels)
    else:
        n = max(map(len, table.rows)) - left
        if len(body.rows) < n:
            raise text.cut_short(f"a matrix with {n} columns has only {len(body.rows)} rows")
        if len(body.rows) > n:
            cause = f"a matrix with {n} columns has {len(body.rows)} rows; places need a header like name,x,y"
            raise text.error(body.lines[n], cause)
        text.trust_names(header)
        columns, widest = list(range(left, n + left)), n + left
        names = body.names(0, "name") if left else list(map(from_text, header)) if above else None
    return _distances(body, columns, widest), names


def _distances(body: Table, columns: list[int], widest: int) -> Array:
    rows = [[row[column] if column < len(row) else "" for column in columns] for row in body.rows]
    for index, (line, row) in enumerate(zip(body.lines, body.rows, strict=True)):
        if any(row[widest:]):
            raise body.text.error(
                line, f"there are {len(row)} cells, which is more than the matrix has columns"
            )
        if rows[index][index] in _NO_DISTANCE:
            rows[index][index] = "0"
    blank = np.array([[not cell for cell in row] for row in rows])
    upper = np.triu(np.ones(blank.shape, bool), 1)
    halved = (blank == upper).all() or (blank == upper.T).all()
    if halved:
        rows = [[cell or "0" for cell in row] for row in rows]
    matrix = numerals.parse(body.text, body.lines, rows, body.delimiter == ";").reshape(blank.shape)
    return np.where(blank, matrix.T, matrix)
