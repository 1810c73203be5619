"""From a file, recognised by its content, or a name such as tsp:1000, to a problem."""

import os
import re
from collections.abc import Callable
from pathlib import PurePath
from typing import Any

from lsdsl.errors import LsdslError, one_of
from lsdsl.problems.base import Instance, Path
from lsdsl.problems.files import limits
from lsdsl.problems.files.numerals import is_all_numbers, is_number, split_lines
from lsdsl.problems.files.table import Table, read_table, without_title
from lsdsl.problems.files.text import Text, read_text
from lsdsl.problems.jobshop import files as jobshop_files
from lsdsl.problems.jobshop.model import JobShop
from lsdsl.problems.maxcut import files as maxcut_files
from lsdsl.problems.maxcut.model import MaxCut
from lsdsl.problems.qap import files as qap_files
from lsdsl.problems.qap.model import QAP
from lsdsl.problems.tsp import tables, tsplib
from lsdsl.problems.tsp.model import TSP

KINDS = ("tsp", "jobshop", "qap", "maxcut")
_GENERATORS: dict[str, tuple[Callable[..., Instance], str, int]] = {
    "tsp": (TSP.generate, "1000", limits.CITIES),
    "jobshop": (JobShop.generate, "15x15", limits.OPERATIONS),
    "qap": (QAP.generate, "50", limits.QAP_SIZE),
    "maxcut": (MaxCut.generate, "2000", limits.VERTICES),
}
_PEEK = 200


def read(
    source: Path, *, problem: str | None = None, instance: str | None = None, encoding: str | None = None
) -> Instance:
    """The problem in a file, or a generated one: "tsp:1000", "jobshop:15x15", "qap:50", "maxcut:2000".

    `problem` ("tsp", "jobshop", "qap" or "maxcut") overrides the recognition by content. `instance`,
    or "FILE:NAME", picks one from a file of several. `encoding` names a code page other than Windows-1252.

    >>> read("jobshop:3x2").machines
    [[1, 0], [0, 1], [0, 1]]
    """
    if problem is not None:
        one_of("problem", problem, KINDS)
    if isinstance(source, str) and ":" in source and not os.path.exists(source):
        path, _, suffix = source.rpartition(":")
        if os.path.isfile(path) and instance is None:
            source, instance = path, suffix
        elif re.fullmatch(r"[A-Za-z]{2,}:[^/\\]*", source):
            return _generated(source, problem)
    text = read_text(source, encoding)
    kind = problem or _recognise(text)
    if instance is not None and kind != "jobshop":
        raise LsdslError(
            f"{text.name}: only job shop files hold several instances, and this is a {kind} file"
        )
    name = PurePath(text.name.removesuffix(".gz")).stem
    try:
        return _build(text, kind, instance, name)
    except LsdslError as error:
        raise error if str(error).startswith(text.name) else LsdslError(f"{text.name}: {error}") from None


def _generated(source: str, problem: str | None) -> Instance:
    kind, _, size = source.lower().partition(":")
    generate, example, limit = _GENERATORS[one_of("kind of generated instance", kind, KINDS)]
    if problem not in (None, kind):
        raise LsdslError(f"{source} is not a {problem} instance")
    if not re.fullmatch(re.sub(r"\d+", "0*[1-9][0-9]{0,30}", example), size):
        raise LsdslError(f"{source}: a generated instance is written like {kind}:{example}")
    sizes = list(map(int, size.split("x")))
    if sizes[0] * (sizes[1:] or [1])[0] > limit:
        raise LsdslError(f"{source} is beyond the limit of {limit:,}")
    return generate(*sizes)


def _first_rows(text: Text) -> list[list[str]]:
    """The first lines of numbers, if the file is laid out as those of the public collections are."""
    lines = [text.lines[index][:100_000] for index in text.filled(0, min(len(text.lines), _PEEK))]
    first = next((place for place, line in enumerate(lines) if is_all_numbers(line)), len(lines))
    return split_lines(lines[first:])[0]


def _is_square(rows: list[list[str]]) -> bool:
    return len(rows) > 1 and {len(row) for row in rows} == {len(rows)} and rows[0][0] == rows[1][1] == "0"


def _recognise(text: Text) -> str:
    if tsplib.is_tsplib(text):
        return "tsp"
    peek, rows = read_table(text, _PEEK), _first_rows(text)
    if jobshop_files.has_own_words(text) or jobshop_files.is_operations_table(peek):
        return "jobshop"
    if tables.has_place_header(peek) or _is_square(rows):
        return "tsp"
    if rows and len(rows[0]) <= 2 and all(cell.isdigit() for cell in rows[0]):
        widths = [sum(map(is_number, row)) for row in rows[1:]]
        if len(rows[0]) == 1:
            return "qap"
        if widths[:1] == [3] or rows[0][1] == "0" and not widths:
            return "maxcut"
        if set(widths) != {2} or (peek.delimiter == " " and rows[0][0] != "0"):
            return "jobshop"
    if any(is_number(cell) for row in without_title(peek).rows for cell in row[1:]):
        return "tsp"
    raise text.error(
        text.filled()[0],
        "this is not TSPLIB, a job shop, QAPLIB, Gset, or a CSV of places, distances or operations",
    )


def _build(text: Text, kind: str, instance: str | None, name: str) -> Instance:
    if kind == "qap":
        return QAP(*qap_files.parse_instance(text), name=name)
    if kind == "maxcut":
        return MaxCut(*maxcut_files.parse_instance(text), name=name)
    if kind == "tsp":
        return _from_tsplib(text, name) if tsplib.is_tsplib(text) else _tsp_from_table(read_table(text), name)
    chosen = None
    if instance is None and not jobshop_files.has_own_words(text) and _is_table_of_operations(text):
        operations = jobshop_files.parse_table(read_table(text))
    else:
        operations, chosen = jobshop_files.parse_layout(text, instance)
    return JobShop(
        *operations[:2],
        job_names=operations.job_names,
        machine_names=operations.machine_names,
        name=chosen or name,
    )


def _is_table_of_operations(text: Text) -> bool:
    peek = without_title(read_table(text, _PEEK))
    return jobshop_files.is_operations_table(peek) or {len(row) for row in peek.rows} == {3}


def _from_tsplib(text: Text, name: str) -> TSP:
    contents = tsplib.parse(text)
    options: dict[str, Any] = {"fixed_edges": contents.fixed_edges, "name": name}
    if contents.metric:
        return TSP.from_coordinates(contents.points, metric=contents.metric, **options)
    problem = TSP.from_matrix(contents.matrix, **options)
    problem.coordinates = contents.points
    return problem


def _tsp_from_table(table: Table, name: str) -> TSP:
    if tables.has_place_header(table) or tables.is_bare_places(table):
        points, on_globe, names = tables.parse_places(table)
        return TSP.from_coordinates(
            points, metric="great_circle" if on_globe else "euclidean", names=names, name=name
        )
    matrix, names = tables.parse_matrix(table)
    return TSP.from_matrix(matrix, names=names, name=name)
