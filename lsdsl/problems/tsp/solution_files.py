"""Tours as files: TSPLIB's format, or CSV with the user's names."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from lsdsl.base.spreadsheet import csv_text
from lsdsl.problems.files.columns import find_header
from lsdsl.problems.files.numerals import after_title, read_numbers
from lsdsl.problems.files.table import read_table
from lsdsl.problems.files.text import Text
from lsdsl.problems.tsp import tsplib
from lsdsl.spaces.arrays import Array


def as_tsplib(tour: Array, name: str, length: float) -> str:
    head = [f"NAME : {' '.join(name.split())}.tour", f"COMMENT : Length {length}", "TYPE : TOUR"]
    return "\n".join(
        [*head, f"DIMENSION : {len(tour)}", "TOUR_SECTION", *map(str, (tour + 1).tolist()), "-1", "EOF\n"]
    )


def as_csv(tour: Array, names: Sequence[str] | None, legs: Array) -> str:
    rows = [[city, leg] for city, leg in zip(tour.tolist(), legs.tolist(), strict=True)]
    if names is None:
        return csv_text(["index", "distance_to_next"], rows)
    return csv_text(["name", "index", "distance_to_next"], ([names[int(row[0])], *row] for row in rows))


def parse(text: Text, n: int, names: Sequence[str] | None) -> Any:
    if tsplib.is_tsplib(text):
        section = tsplib.entries(text).get("TOUR_SECTION")
        if section is None:
            raise text.cut_short("TOUR_SECTION is missing")
        return _listed(text, section.body, n)
    table, columns = read_table(text), {"name": ("name",), "index": ("index",)}
    numbered = {name: city for city, name in enumerate(names or ())}
    if len(numbered) == n and (header := find_header(table, columns, ["name"])):
        body = header.body
        visited = body.names(header["name"], "name") if "" not in numbered else body.cells(header["name"])
        for line, name in zip(body.lines, visited, strict=True):
            if name not in numbered:
                raise text.error(
                    line, f"the instance has no place named {name!r}: spell it as the instance does"
                )
        return [numbered[name] for name in visited]
    if header := find_header(table, columns, ["index"]):
        return header.body.numbers([header["index"]]).ravel()
    return _listed(text, after_title(text), n)


def _listed(text: Text, lines: Sequence[int], n: int) -> Array:
    numbers = tsplib.closed_list(read_numbers(text, lines))
    base = int(numbers.expect(n, f"a tour of {n} cities").min() != 0)
    tour = numbers.whole(np.arange(n, dtype=np.int64), "a city", base, n - 1 + base)
    numbers.refuse_repeats(tour, np.arange(n, dtype=np.int64), "a city")
    return tour - base
