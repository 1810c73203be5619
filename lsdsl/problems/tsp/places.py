"""Tables of places."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import NamedTuple

import numpy as np

from lsdsl.base.spreadsheet import from_text
from lsdsl.problems.files import limits
from lsdsl.problems.files.clock import are_ranges, are_times
from lsdsl.problems.files.columns import Header, Mapped, Spellings, find_header, lacking, numbered, words
from lsdsl.problems.files.forms import Account, Hints, ambiguous
from lsdsl.problems.files.numerals import counts_up, is_number
from lsdsl.problems.files.table import Table, read_table, without_title
from lsdsl.problems.files.text import Text
from lsdsl.problems.tsp.distances import ON_THE_GLOBE
from lsdsl.spaces.arrays import Array

NAMES = "name place city town location label site customer store stop address node id".split()
_COLUMNS = {
    "name": NAMES,
    "x": ("x", "xcoord", "xcoordinate", "coordx", "xpos", "easting"),
    "y": ("y", "ycoord", "ycoordinate", "coordy", "ypos", "northing"),
    "latitude": ("latitude", "lat", "latdeg", "latitudedeg"),
    "longitude": ("longitude", "lon", "lng", "long", "londeg", "longitudedeg"),
}
_GLOBE, _PLANE = ("latitude", "longitude"), ("x", "y")
_WEIGHTY = frozenset(
    "z altitude elevation height demand load capacity earliest latest ready due window service duration "
    "order sequence seq priority x y lat latitude lon lng longitude".split()
)
_OF_DELIVERIES = frozenset("demand load capacity earliest latest ready due window service".split())
_OTHER_AXES = "swap the columns with --columns, or for a plane add --metric euclidean"
NEEDED = "x and y, or latitude and longitude, for places"


class Places(NamedTuple):
    points: Array
    metric: str | None
    names: list[str] | None
    account: Account


def titled_header(table: Table, mapped: Mapped, more: Spellings = MappingProxyType({})) -> Header | None:
    """`more` are other columns that it may have."""
    wanted = [axes for axes in (_GLOBE, _PLANE) if set(axes) & set(mapped.values())] or [_GLOBE, _PLANE]
    headers = [
        (axes, header)
        for axes in wanted
        if (header := find_header(table, {**_COLUMNS, **more}, axes, mapped))
    ]
    # The labels of a matrix may be x and y too.
    headers = [(axes, h) for axes, h in headers if h.titles[h.fitting[axes[0]][0]] not in h.body.cells(0)]
    if not headers:
        return None
    axes, header = headers[0]
    if len(headers) > 1:
        columns = (",".join(f"{h.titles[h[axis]]}={axis}" for axis in pair) for pair, h in headers)
        readings = zip(("places on the globe", "places in a plane"), columns, strict=True)
        raise ambiguous(table.text, header.line, [(what, f"--columns {pair}") for what, pair in readings])
    return header.having({m: c for m, c in header.fitting.items() if m in ("name", *axes, *more)})


def _rows_of_places(table: Table) -> Table:
    """Without a title, or a first line that counts the places."""
    body = without_title(table)
    title = len(table.rows) - len(body.rows)
    for place, row in list(enumerate(table.rows[: title + 1]))[-2:]:
        if row[0].isdecimal() and not any(row[1:]):
            body = table.after(max(place + 1, title))
            if table.is_whole and row[0].lstrip("0") != str(len(body.rows)):
                raise table.text.cut_short(f"{row[0]} places are announced, but there are {len(body.rows)}")
    if body.delimiter == " " and len(set(map(len, body.rows))) > 1:  # names with spaces in them
        named = (len(row) > 3 and not is_number(row[-3]) for row in body.rows)
        rows = [
            [" ".join(r[:-2]), *r[-2:]] if joins else r for r, joins in zip(body.rows, named, strict=True)
        ]
        return body._replace(rows=rows)
    return body


def looks_bare(table: Table) -> bool:
    """Whether the rows may be two coordinates after names, if any, or after a number."""
    rows = _rows_of_places(table._replace(is_whole=False)).rows
    shape = [is_number(cell) for cell in rows[0] if cell] if rows and rows[0][0] else []
    return shape[-2:] == [True, True] and not any(shape[1:-2])


def _bare_header(table: Table, hints: Hints) -> Header:
    body, text = _rows_of_places(table), table.text
    width = sum(map(bool, body.rows[0])) if body.rows else 0
    if width < 2:
        raise lacking(table, NEEDED, {})
    for line, row in zip(body.lines, body.rows, strict=True):
        if any(row[width:]):
            raise text.error(
                line, f"without a header, each row must have the {width} cells of the first: add a header"
            )
    header = numbered(body, {"x": width - 2, "y": width - 1})
    if width == 2:
        return header
    name = max(
        range(width - 2), key=lambda column: (len(set(body.cells(column))), not body.is_numeric(column))
    )
    are_names = len(set(body.cells(name))) == len(body.rows) and not body.is_numeric(name)
    if not (hints.layout or are_names or counts_up(body.cells(name))):
        readings = [
            ("places", "--layout places"),
            ("another table", "--columns job,machine,duration or the like"),
        ]
        raise ambiguous(text, body.lines[0], readings)
    return header.having(header.fitting | {"name": [name]})


def _holds_times(cells: list[str]) -> bool:
    """Numbers such as 0100 or 1-2 may well be names."""
    return any(":" in cell or cell[-1:].isalpha() for cell in cells) and (
        are_times(cells) or are_ranges(cells)
    )


def _name_column(header: Header, axes: list[int]) -> int | None:
    """Of those that may hold the names, the likeliest one that tells the places apart."""
    body, titles = header.body, header.titles
    fitting = sorted(header.fitting.get("name", ()), key=lambda c: "name" not in titles[c].casefold())
    if fitting and (fitting[0] in header.settled or titles[fitting[0]].casefold() == "name"):
        return header.having({"name": fitting})["name"]
    free = (c for c in range(min(axes, default=len(titles))) if c not in header.settled)
    columns = [*fitting, *(c for c in free if all(body.cells(c)) and not body.is_numeric(c))]
    columns = [c for c in columns if c in header.settled or not _holds_times(body.cells(c)[:1000])]
    return max(columns, key=lambda column: len(set(body.cells(column))), default=None)


def parse_places(text: Text, hints: Hints) -> Places:
    table = read_table(text, limit=("cities", limits.CITIES))
    titled = titled_header(table, hints.columns)
    if titled is None and (hints.columns or not looks_bare(table)):
        raise lacking(table, NEEDED, hints.columns)
    found = places_in(titled or _bare_header(table, hints), hints, titled is not None)
    for place, doubt in enumerate(found.account["doubts"]):
        title, is_of_a_column, why = doubt.partition(" is ignored")
        if is_of_a_column and ("clock times" in why or not _OF_DELIVERIES.isdisjoint(words(title))):
            found.account["doubts"][place] += ". To route vehicles, add --capacity or --problem vrp"
    return found


def _may_be_degrees(points: Array) -> bool:
    reach = np.sort(abs(points).max(axis=0))
    return bool(reach[0] <= 90 and reach[1] <= 360)


def _look_like_degrees(points: Array) -> bool:
    """A map in a plane begins near 0. A region of the globe lies far from there, and needs many decimals."""
    span, gap = np.ptp(points, axis=0), np.maximum(points.min(axis=0), -points.max(axis=0))
    decimals = 1 if span.max() < 3 else 2
    is_fine = (abs(points - points.round(decimals)) > 1e-9).mean() > 0.5
    return bool(is_fine and abs(points).max() <= 180 and (gap > np.maximum(span, 2)).any())


def places_in(
    header: Header,
    hints: Hints,
    titled: bool,
    more: Mapping[str, int] = MappingProxyType({}),
    weighty: frozenset[str] = frozenset(),
) -> Places:
    """`more` are the columns that the caller reads. Without coordinates there is no metric."""
    text, has_points = header.body.text, "latitude" in header.fitting or "x" in header.fitting
    body, in_degrees = header.body, "latitude" in header.fitting
    metric = hints.metric or ("great_circle" if in_degrees else "euclidean")
    on_globe = metric in ON_THE_GLOBE
    # Where the columns are called x and y, x runs east. Without titles the latitude comes first.
    meanings = _GLOBE if in_degrees else _PLANE[::-1] if on_globe and titled else _PLANE
    axes = [
        header[axis] for axis in (meanings[::-1] if in_degrees and not on_globe else meanings) if has_points
    ]
    name = _name_column(header, axes)
    text.size(body.lines[-1], "cities", len(body.rows), limits.CITIES)
    names = [] if name is None else body.cells(name)
    if any(
        cell.casefold().rstrip(":") in ("total", "sum", "average") for cell in (body.rows[-1][0], *names[-1:])
    ):
        raise text.error(body.lines[-1], "this looks like a row of totals, not a place: remove or rename it")
    text.trust_names(names)
    points = body.numbers(axes) if has_points else np.zeros((0, 2), np.int64)
    beyond = np.argwhere(np.abs(points) > (90, 360))
    for row, axis in beyond[:on_globe]:
        raise text.error(
            body.lines[row], f"{points[row, axis]} is no {_GLOBE[axis]} in degrees: {_OTHER_AXES}"
        )
    used = (
        ({} if name is None else {"name": name})
        | dict(zip(_GLOBE if on_globe else _PLANE, axes, strict=False))
        | dict(more)
    )
    account = header.account(used) | {"doubts": header.doubts(list(used.values()), _WEIGHTY | weighty)}
    if not (on_globe or hints.metric) and points.dtype.kind == "f" and _may_be_degrees(points):
        if _look_like_degrees(points) or "speed" in hints.fleet and np.ptp(points, axis=0).max() < 2:
            account["doubts"].append(
                "the coordinates look like degrees, but are taken to lie in a plane: add "
                "--metric great_circle (x is then the longitude), or confirm with --metric euclidean"
            )
        else:
            account["notes"] = ["if these are degrees of latitude and longitude, add --metric great_circle"]
    return Places(
        points, metric if has_points else None, list(map(from_text, names)) if any(names) else None, account
    )
