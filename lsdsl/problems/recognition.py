"""Which forms a file may be in, by a look at its first lines and a count of the rest."""

import re

from lsdsl.errors import LsdslError
from lsdsl.problems.files import limits
from lsdsl.problems.files.columns import lacking
from lsdsl.problems.files.forms import Form, Hints, ambiguous
from lsdsl.problems.files.numerals import after_title, counts_up, is_all_numbers, is_number, rough_cells
from lsdsl.problems.files.table import Table, peek, without_title
from lsdsl.problems.files.text import Text
from lsdsl.problems.jobshop import tables as operations
from lsdsl.problems.jobshop.files import has_own_words
from lsdsl.problems.jobshop.forms import LAYOUT, OPERATIONS
from lsdsl.problems.kinds import FORMS, KINDS
from lsdsl.problems.maxcut.forms import GRAPH, QUBO_DICT
from lsdsl.problems.qap.forms import QAPLIB
from lsdsl.problems.tasks import tables as tasks
from lsdsl.problems.tasks.benchmarks import is_psplib
from lsdsl.problems.tasks.forms import PSPLIB, TABLE, benchmark_form, form_with_jobs
from lsdsl.problems.tsp import places, roads, tsplib
from lsdsl.problems.tsp.forms import MATRIX, PLACES, ROADS, TSPLIB
from lsdsl.problems.tsp.matrices import looks_like_a_matrix
from lsdsl.problems.tsp.matrix_labels import has_void_diagonal, has_words_above, is_text, mirrors_its_labels
from lsdsl.problems.vrp import vrplib
from lsdsl.problems.vrp.forms import SOLOMON, VRPLIB

_TITLED = ((OPERATIONS, operations), (PLACES, places), (ROADS, roads), (TABLE, tasks))
_NEEDED = "; or ".join(module.NEEDED for _, module in _TITLED)
_WHOLE = re.compile(r"-?\d{1,30}")
_LONGEST_LOOK = 100_000


def _holds_two_matrices(text: Text, lines: list[int], n: int) -> bool:
    if not 1 < n <= limits.QAP_SIZE or len(lines) > 2 * n * n + 1:
        return False
    return sum(len(rough_cells(text.lines[index])) for index in lines) - 2 * n * n in (0, 1)


def _after_one_size(text: Text, line: int, n: int, lines: list[int], table: Table) -> list[Form]:
    """A QAP, or a count of places."""
    body = table.after(sum(index <= line for index in table.lines))
    widths = {sum(map(bool, row)) for row in body.rows}
    if n == 1 or not body.rows or _holds_two_matrices(text, lines, n):
        return [QAPLIB]
    if len(lines) == n and widths == {n} and has_void_diagonal(body, 0, 0):
        raise ambiguous(
            text, line, [(MATRIX.what, MATRIX.option), ("a QAP that is cut short", QAPLIB.option)]
        )
    if all(row[place : place + 1] == [str(n)] for place, row in enumerate(body.rows, 1)):
        return [MATRIX]  # a lower half, with this number on its diagonal
    are_places = is_text(body.rows[0][0]) or counts_up(body.cells(0)) or (widths == {2} and n > 2)
    return [PLACES] if are_places and places.looks_bare(table) else [QAPLIB]


def _lists_machines(rows: list[list[str]], n: int, count: int) -> bool:
    """Whether it has a job shop's pairs, or some row of a second block visits each machine once."""
    numberings = [{str(first + machine) for machine in range(n)} for first in (0, 1)]
    return count == n or len(rows) <= n or any(set(row) in numberings for row in rows[n:])


def _after_sizes(text: Text, sizes: list[int], lines: list[int], table: Table) -> list[Form]:
    """The first line of numbers may be sizes, or data like the rest."""
    (first, second, *more), count = sizes, len(lines)
    rows = [rough_cells(text.lines[index][:_LONGEST_LOOK]) for index in lines[:100]]
    widths = [sum(map(is_number, row[:100])) for row in rows]
    is_table, is_spaced = set(widths) == {len(sizes)}, table.delimiter == " "
    fitting = (
        (GRAPH, not more and count == second and widths[:1] in ([], [2], [3])),
        (LAYOUT, count in (first, 2 * first) and not (is_table and (more or not is_spaced))),
        (QAPLIB, len(sizes) <= 3 and _holds_two_matrices(text, lines, first)),
    )
    forms = [form for form, fits in fitting if fits]
    if first == second and QAPLIB in forms:  # a size and a stated cost, or the sizes of a square job shop
        is_shop = LAYOUT in forms and _lists_machines(rows, first, count)
        forms = [form for form in forms if form is not (QAPLIB if is_shop else LAYOUT)]
    if is_table and not more and is_spaced and second <= first and LAYOUT in forms:
        return forms
    if is_table and not more and is_spaced and not forms:
        # Numbers that could all be vertices are more likely a graph that has lost a line.
        if all(cell.isdecimal() and 0 < int(cell[:30]) <= first for row in rows for cell in row[:2]):
            return [GRAPH]
    if is_table or (more and not forms):
        return [*forms, *_in_a_table(text, table)]
    return forms or [GRAPH if widths[:1] == [3] and (second != 3 or count < first) else LAYOUT]


def _in_a_table(text: Text, table: Table) -> list[Form]:
    """One without a header that we know."""
    body = without_title(table)
    if not any(is_number(cell) for row in body.rows for cell in row[:100] if len(row) > 1):
        raise text.error(
            text.filled()[0],
            "this is not TSPLIB, a job shop, QAPLIB, a graph, a QUBO or a table of numbers: "
            "say what it is with --problem, or its columns with --columns",
        )
    if mirrors_its_labels(body) or body.rows[0] == ["0"]:
        return [MATRIX]
    if operations.looks_bare(table):
        return [OPERATIONS] if set(body.cells(0)).isdisjoint(body.cells(1)) else [OPERATIONS, ROADS]
    if not places.looks_bare(table):
        if has_words_above(body) and not looks_like_a_matrix(text):
            raise lacking(table, _NEEDED, {})
        return [MATRIX]
    width, count, is_named = sum(map(bool, body.rows[0])), len(body.rows), is_text(body.rows[0][0])
    shapes = ((above, left) for above in (0, 1) for left in (0, 1) if count - above == width - left > 1)
    if any(has_void_diagonal(body, above, left) for above, left in shapes if left or not is_named):
        return [MATRIX]
    if count == width == 3 and not is_named:
        return [PLACES, MATRIX] if counts_up(body.cells(0)) else [MATRIX]
    return [PLACES]


def _is_header(body: Table, line: int) -> bool:
    """Whether the table's first row labels the numbers on `line`, or is that line and has an empty corner."""
    if not body.rows or body.lines[0] > line:
        return False
    if body.lines[0] == line:
        return not body.rows[0][0] and any(body.cells(0))
    is_full = len(body.rows[0]) == max(map(len, body.rows))
    return mirrors_its_labels(body) or is_full and (len(body.rows[0]) > 3 and has_void_diagonal(body, 1, 0))


def _by_content(text: Text, hints: Hints, kind: str | None = None) -> list[Form]:
    if is_psplib(text):
        return [PSPLIB]
    if tsplib.is_tsplib(text):
        return [VRPLIB if kind != "tsp" and vrplib.is_vrplib(text) else TSPLIB]
    if vrplib.is_solomon(text):
        return [SOLOMON]
    if has_own_words(text):
        return [LAYOUT]
    table, filled = peek(text), text.filled()
    if text.lines[filled[0]].lstrip().startswith(("{", "({")):
        return [QUBO_DICT]
    for form, module in _TITLED:
        if module.titled_header(table, hints.columns):
            return [form_with_jobs(text, table, hints) if form is OPERATIONS and kind is None else form]
    if hints.columns:
        raise lacking(table, _NEEDED, hints.columns)
    if kind in (None, "tasks") and (benchmark := benchmark_form(text)):
        return [benchmark]
    if not any(is_all_numbers(text.lines[index]) for index in filled[:200]):
        return _in_a_table(text, table)
    line, *lines = after_title(text)
    cells = rough_cells(text.lines[line][:_LONGEST_LOOK])
    are_sizes = len(cells) <= 6 and all(map(_WHOLE.fullmatch, cells)) and int(cells[0]) > 0
    if not are_sizes or _is_header(without_title(table), line):
        return _in_a_table(text, table)
    if len(cells) == 1:
        return _after_one_size(text, line, int(cells[0]), lines, table)
    return _after_sizes(text, list(map(int, cells)), lines, table)


def possible_forms(text: Text, kind: str | None, hints: Hints) -> list[Form]:
    """The likeliest first. `kind` and the layout override what the content suggests."""
    allowed = [f for f in FORMS if kind in (None, f.kind) and hints.layout in (None, *f.layouts)]
    if not allowed:
        raise LsdslError(
            f"the layout {hints.layout!r} is not one of a {kind} file: leave out --layout or --problem"
        )
    if len(allowed) == 1:
        return allowed
    if kind is None:
        return _by_content(text, hints)
    try:
        if found := [form for form in _by_content(text, hints, kind) if form in allowed]:
            return found
    except LsdslError:
        if KINDS[kind].has_places:
            raise
    guess = KINDS[kind].guess(text, hints)
    return _in_a_table(text, peek(text)) if guess is None else guess or allowed[:1]
