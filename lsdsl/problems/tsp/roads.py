"""Tables with a row for each road: from, to, distance."""

import numpy as np

from lsdsl.problems.files import limits
from lsdsl.problems.files.columns import Header, Mapped, find_header, lacking, numbered
from lsdsl.problems.files.forms import Hints
from lsdsl.problems.files.numerals import Numbers
from lsdsl.problems.files.table import Table, read_table, without_title
from lsdsl.problems.files.text import Text
from lsdsl.problems.files.times import numbers_or_minutes
from lsdsl.problems.tsp.matrices import Distances
from lsdsl.problems.tsp.matrix_labels import NO_ROAD

_COLUMNS = {
    "from": ("from", "origin", "source", "fromcity", "city1", "start"),
    "to": ("to", "destination", "target", "dest", "tocity", "city2", "end"),
    "distance": "distance dist length km miles cost weight time traveltime duration minutes".split(),
}
_WEIGHTY = frozenset([*_COLUMNS["distance"], "toll", "oneway", "direction"])
NEEDED = "from, to and distance for roads"


def titled_header(table: Table, mapped: Mapped) -> Header | None:
    return find_header(table, _COLUMNS, list(_COLUMNS), mapped)


def parse_roads(text: Text, hints: Hints) -> Distances:
    """A road goes both ways, unless the table lists some road in both directions."""
    table = read_table(text, limit=("roads", limits.ROADS))
    header = titled_header(table, hints.columns)
    if header is None and (hints.columns or any(any(row[3:]) for row in without_title(table).rows)):
        raise lacking(table, NEEDED, hints.columns)
    header = header or numbered(without_title(table), {"from": 0, "to": 1, "distance": 2})
    body, used = header.body, {meaning: header[meaning] for meaning in _COLUMNS}
    ends = [
        name
        for pair in zip(*(body.names(used[end], "place") for end in ("from", "to")), strict=True)
        for name in pair
    ]
    body._replace(lines=[line for line in body.lines for _ in "ab"]).refuse_near_twins(ends, "place")
    cities = {name: city for city, name in enumerate(dict.fromkeys(ends))}
    n = text.size(body.lines[-1], "cities in a matrix", len(cities), limits.MATRIX_ROWS)
    first, second = np.array([cities[name] for name in ends], np.int64).reshape(-1, 2).T
    cells = body.cells(used["distance"])
    title = header.titles[used["distance"]]
    lengths, in_minutes, doubts = numbers_or_minutes(
        body, ["0" if cell in NO_ROAD else cell for cell in cells], title
    )
    codes, rows = first * n + second, np.arange(len(cells), dtype=np.int64)
    is_one_way = np.isin(second * n + first, codes[first != second]).any() or hints.metric == "asymmetric"
    Numbers(text, lengths, body.lines, np.arange(len(cells) + 1, dtype=np.int64)).refuse_repeats(
        codes, rows, "this road"
    )
    matrix = np.full((n, n), np.inf, float)
    lengths = np.where([cell in NO_ROAD for cell in cells], np.inf, lengths)
    if not is_one_way or hints.metric == "symmetric":
        matrix[second, first] = lengths
    matrix[first, second] = lengths
    notes = ["each row is a road one way" if is_one_way else "each row is a road both ways"]
    notes += ["the times are in minutes"] * in_minutes
    doubts += header.doubts(list(used.values()), _WEIGHTY)
    return Distances(matrix, list(cities), header.account(used) | {"notes": notes, "doubts": doubts})
