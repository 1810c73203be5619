"""Gset graphs, QUBOs, and solutions as one side for each vertex."""

import ast
import re
from typing import Any

import numpy as np

from lsdsl.base.spreadsheet import csv_text
from lsdsl.problems.files import limits
from lsdsl.problems.files.columns import find_header
from lsdsl.problems.files.numerals import after_title, read_numbers, rough_cells
from lsdsl.problems.files.table import read_table
from lsdsl.problems.files.text import Text
from lsdsl.spaces.arrays import Array


def parse_instance(text: Text) -> tuple[int, Array, Array]:
    """The number of vertices, the edges counted from 0, and their weights (1 if no line has one)."""
    head, *lines = after_title(text)
    sizes = read_numbers(text, [head], 2, "the header (vertices, edges)").values
    n = text.size(head, "vertices", sizes[0], limits.VERTICES)
    m = text.size(head, "edges", sizes[1], limits.EDGES, least=0)
    if len(lines) < m:
        raise text.cut_short(f"there are only {len(lines)} edges, but the header says {m}")
    if len(lines) > m:
        raise text.error(
            lines[m], f"there are {len(lines)} edges, but the header says {m}: correct one of them"
        )
    weighted = m < 2 or any(len(rough_cells(text.lines[index])) != 2 for index in lines)
    width = 2 + weighted
    numbers = read_numbers(text, lines, width, "an edge (vertex, vertex, weight)")
    starts = numbers.starts[:-1]
    edges = numbers.whole(starts[:, None] + np.arange(2, dtype=np.int64), "a vertex", 1, n) - 1
    numbers.refuse_repeats(edges.min(axis=1) * n + edges.max(axis=1), starts, "this edge")
    return n, edges, numbers.values[starts + 2] if weighted else np.ones(m)


def parse_dict(text: Text) -> dict[Any, Any]:
    """A dict as Python prints it, alone or with the offset of 0 that dimod's `to_qubo` adds."""
    source = re.sub(r"\bnp\.\w+\(([^()]*)\)", r"\1", "\n".join(text.lines)).strip()
    text.size(0, "characters in a dict", len(source), limits.DICT_CHARACTERS)
    try:
        value = ast.literal_eval(source)
    except (SyntaxError, ValueError, TypeError, RecursionError, MemoryError) as error:
        line = text.filled()[0] + (getattr(error, "lineno", None) or 1) - 1
        raise text.error(
            line, "this is no dict of pairs, such as {(0, 0): -1, (0, 1): 2}: write it as Python prints one"
        ) from None
    terms, *offset = value if isinstance(value, tuple) else (value,)
    if not isinstance(terms, dict) or any(offset):
        raise text.error(text.filled()[0], "a QUBO is a dict of pairs, and has no offset: leave that out")
    return terms


def format_solution(sides: Array, as_csv: bool) -> str:
    if as_csv:
        return csv_text(["vertex", "side"], enumerate(sides.tolist()))
    return "".join(f"{side}\n" for side in sides.tolist())


def parse_solution(text: Text, n: int) -> Array:
    """Sides are 0 and 1, or -1 and 1."""
    table = read_table(text)
    if header := find_header(table, {"vertex": ("vertex",), "side": ("side",)}, ["vertex", "side"]):
        pairs = header.body.numbers([header["vertex"], header["side"]])
        return pairs[np.argsort(pairs[:, 0]), 1]
    numbers = read_numbers(text, after_title(text))
    numbers.expect(n, f"a cut of {n} vertices")
    sides = numbers.whole(np.arange(n, dtype=np.int64), "a side", -1, 1)
    if (sides == 0).any() and (sides < 0).any():
        raise text.error(
            numbers.line_of(int(sides.argmin())),
            "sides are 0 and 1, or -1 and 1, but here are all three: keep to one pair",
        )
    return np.maximum(sides, 0)
