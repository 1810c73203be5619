"""TSPLIB files (Reinelt 1991)."""

import re
from typing import NamedTuple

import numpy as np

from lsdsl.problems.files import limits
from lsdsl.problems.files.numerals import Numbers, read_numbers, starts_with_number
from lsdsl.problems.files.text import COMPLETE_IT, Text
from lsdsl.spaces.arrays import Array

_SECTIONS = "NODE_COORD|EDGE_WEIGHT|DISPLAY_DATA|FIXED_EDGES|TOUR|DEPOT|DEMAND|EDGE_DATA"
_FIELDS = (
    "NAME|TYPE|COMMENT|DIMENSION|CAPACITY|EDGE_WEIGHT_TYPE|EDGE_WEIGHT_FORMAT|EDGE_DATA_FORMAT"
    "|NODE_COORD_TYPE|DISPLAY_DATA_TYPE"
)
_KEYWORD = re.compile(rf'[\s"]*((?:{_SECTIONS})_SECTION|{_FIELDS}|EOF)\b(.*)', re.IGNORECASE)
_COORDINATE_METRICS = ("EUC_2D", "CEIL_2D", "ATT", "GEO")
# The triangle that a layout fills row by row. A triangle by columns is the other one by rows.
_TRIANGLES = {
    "UPPER_ROW": (True, 1),
    "LOWER_COL": (True, 1),
    "UPPER_DIAG_ROW": (True, 0),
    "LOWER_DIAG_COL": (True, 0),
    "LOWER_ROW": (False, 1),
    "UPPER_COL": (False, 1),
    "LOWER_DIAG_ROW": (False, 0),
    "UPPER_DIAG_COL": (False, 0),
}


class Entry(NamedTuple):
    line: int
    value: str
    body: list[int]


class Contents(NamedTuple):
    """Either `matrix` or `metric` is set. With a matrix, `points` are for drawing only."""

    metric: str | None
    points: Array | None
    matrix: Array | None
    fixed_edges: list[tuple[int, int]]


def is_tsplib(text: Text) -> bool:
    found = (_KEYWORD.match(line) for line in text.lines[:200])
    return any(
        match and ("_" in match[1] or (match[1].upper() == "DIMENSION" and re.search(r"\d", match[2])))
        for match in found
    )


def entries(text: Text, keywords: re.Pattern[str] = _KEYWORD) -> dict[str, Entry]:
    found: dict[str, Entry] = {}
    section: Entry | None = None
    for index in text.filled():
        line = text.lines[index]
        if section and starts_with_number(line):
            section.body.append(index)
        elif match := keywords.match(line):
            keyword, value = match[1].upper(), match[2].strip(' \t:;,="\xa0')
            if keyword == "EOF":
                for later in text.filled(index + 1):
                    if _KEYWORD.match(text.lines[later]) and "EOF" not in text.lines[later].upper():
                        raise text.error(later, "another instance follows EOF: give each a file of its own")
                break
            is_section = keyword.endswith("_SECTION")
            if keyword in found and (
                is_section or (keyword not in ("COMMENT", "NAME") and value != found[keyword].value)
            ):
                raise text.error(
                    index, f"{keyword} is given twice, here and on line {found[keyword].line + 1}: remove one"
                )
            if is_section and value:
                raise text.error(index, f"the data of {keyword} must begin on the next line")
            found[keyword] = Entry(index, value, [])
            section = found[keyword] if is_section else None
        elif section:
            raise text.error(
                index,
                f"{line.strip()[:40]!r} is neither numbers nor a TSPLIB keyword: correct or remove the line",
            )
        elif found and starts_with_number(line) and len(line.split()) > 1 and ":" not in line:
            raise text.error(
                index, "numbers stand outside any section: is a line such as NODE_COORD_SECTION missing?"
            )
    return found


def _required(text: Text, found: dict[str, Entry], keyword: str) -> Entry:
    if keyword not in found:
        raise text.cut_short(f"{keyword} is missing")
    return found[keyword]


def first_word(entry: Entry) -> str:
    return re.split(r"\W", entry.value.upper())[0]


def node_rows(text: Text, section: Entry, n: int, what: str) -> tuple[Array, list[int], int]:
    """The numbers after each node's own and their lines, in the nodes' order, and the number of the first.

    `what` names a line's numbers, with commas between them.
    """
    width = what.count(",") + 1
    numbers = read_numbers(text, section.body, width, what)
    if len(section.body) > n:
        raise text.error(
            section.body[n], f"there are {len(section.body)} nodes, but DIMENSION is {n}: correct one of them"
        )
    if len(section.body) < n:
        cause = (
            f"there are only {len(section.body)} nodes, but DIMENSION is {n}: "
            f"is the file cut short? {COMPLETE_IT}"
        )
        raise text.error(section.body[-1] if section.body else section.line, cause)
    positions = np.arange(0, width * n, width, dtype=np.int64)
    base = int(numbers.values[positions].min() != 0)
    nodes = numbers.whole(positions, "a node's number", base, n - 1 + base)
    numbers.refuse_repeats(nodes, positions, "this node")
    order = np.argsort(nodes)
    return numbers.values.reshape(n, width)[order, 1:], np.array(section.body)[order].tolist(), base


def _points(text: Text, section: Entry, n: int) -> Array:
    return node_rows(text, section, n, "a node (number, x, y)")[0]


def _matrix(text: Text, found: dict[str, Entry], n: int, symmetric: bool) -> Array:
    entry = _required(text, found, "EDGE_WEIGHT_FORMAT")
    layout = first_word(entry)
    if layout != "FULL_MATRIX" and layout not in _TRIANGLES:
        raise text.error(
            entry.line,
            f"unknown EDGE_WEIGHT_FORMAT {entry.value!r}: use FULL_MATRIX, {', '.join(_TRIANGLES)}",
        )
    numbers = read_numbers(text, _required(text, found, "EDGE_WEIGHT_SECTION").body)
    what = f"a {layout} of DIMENSION {n}"
    if layout == "FULL_MATRIX":
        matrix = numbers.expect(n * n, what).reshape(n, n)
        for row, column in np.argwhere(np.tril(matrix != matrix.T))[:symmetric]:
            cause = f"TYPE is TSP, but {row + 1} to {column + 1} differs from the way back: use ATSP"
            raise text.error(numbers.line_of(row * n + column), cause)
        return matrix
    upper, gap = _TRIANGLES[layout]
    values = numbers.expect((n - gap) * (n - gap + 1) // 2, what)
    matrix, lower = np.zeros((n, n), values.dtype), np.tri(n, k=-gap, dtype=bool)
    matrix[lower.T if upper else lower] = values
    return matrix + matrix.T


def closed_list(numbers: Numbers) -> Numbers:
    """Without the -1 that ends a list of nodes."""
    end = len(numbers.values)
    while end and numbers.values[end - 1] == -1:
        end -= 1
    return numbers._replace(values=numbers.values[:end])


def _fixed_edges(text: Text, section: Entry | None, n: int) -> list[tuple[int, int]]:
    if section is None:
        return []
    listed = read_numbers(text, section.body)
    numbers = closed_list(listed)
    if len(numbers.values) % 2 or len(numbers.values) == len(listed.values):
        raise text.error((section.body or [section.line])[-1], "fixed edges are pairs of nodes, closed by -1")
    nodes = numbers.whole(np.arange(len(numbers.values), dtype=np.int64), "a fixed edge's node", 1, n) - 1
    return [(a, b) for a, b in nodes.reshape(-1, 2).tolist()]


def parse(text: Text) -> Contents:
    found = entries(text)
    kind = first_word(found["TYPE"]) if "TYPE" in found else None
    if kind not in (None, "TSP", "ATSP"):
        hint = (
            "this is a solution, to be given as a start" if kind == "TOUR" else "only TSP and ATSP are read"
        )
        raise text.error(found["TYPE"].line, f"TYPE is {found['TYPE'].value!r}: {hint}")
    return geometry(text, found, dimension(text, found, "cities", limits.CITIES), kind == "TSP")


def dimension(text: Text, found: dict[str, Entry], what: str, limit: int) -> int:
    stated = _required(text, found, "DIMENSION")
    if not re.fullmatch(r"[+-]?[0-9]{1,30}([.,]0*)?", stated.value):
        raise text.error(
            stated.line, f"DIMENSION must be a whole number, not {stated.value[:40]!r}: correct it"
        )
    return text.size(stated.line, what, int(re.split("[.,]", stated.value)[0]), limit)


def geometry(text: Text, found: dict[str, Entry], n: int, is_symmetric: bool) -> Contents:
    weights = _required(text, found, "EDGE_WEIGHT_TYPE")
    metric, fixed = first_word(weights), _fixed_edges(text, found.get("FIXED_EDGES_SECTION"), n)
    if metric == "EXPLICIT":
        text.size(found["DIMENSION"].line, "cities in a matrix", n, limits.MATRIX_ROWS)
        matrix, drawing = _matrix(text, found, n, is_symmetric), found.get("DISPLAY_DATA_SECTION")
        return Contents(None, drawing and _points(text, drawing, n), matrix, fixed)
    if metric == "EXACT_2D":
        metric = "euclidean"
    elif metric not in _COORDINATE_METRICS:
        known = ", ".join(_COORDINATE_METRICS)
        raise text.error(
            weights.line,
            f"EDGE_WEIGHT_TYPE {weights.value!r} is not supported: use {known}, EXACT_2D or EXPLICIT",
        )
    return Contents(metric, _points(text, _required(text, found, "NODE_COORD_SECTION"), n), None, fixed)
