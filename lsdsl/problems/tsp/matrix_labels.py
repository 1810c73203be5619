"""Telling from the first rows of a matrix whether it has labels above and at the left."""

from lsdsl.problems.files.forms import ambiguous
from lsdsl.problems.files.numerals import counts_up, is_number
from lsdsl.problems.files.table import Table


def _in_any_case(words: str) -> frozenset[str]:
    return frozenset(form for word in words.split() for form in (word, word.upper(), word.title()))


NO_ROAD = _in_any_case("inf +inf infinity ∞")
BLANK = _in_any_case("- – — x na n/a #n/a nan null none") | {"", "NaN"}
MARKS = NO_ROAD | BLANK


def is_text(cell: str) -> bool:
    return cell not in MARKS and not is_number(cell)


def has_words_above(head: Table) -> bool:
    top = head.rows[0]
    cells = top[1:] if len(top) > 3 else list(filter(None, top[1:]))
    return 2 * sum(map(is_text, cells[:100])) >= max(len(cells[:100]), 1) + (len(cells) == 2)


def _diagonal(head: Table, above: int, left: int) -> list[str]:
    rows = head.rows[above : above + max(map(len, head.rows)) - left]
    return [row[left + i] if left + i < len(row) else "" for i, row in enumerate(rows)]


def has_void_diagonal(head: Table, above: int, left: int) -> bool:
    cells = _diagonal(head, above, left)
    return bool(cells) and all(cell in MARKS or cell and not cell.strip("0.,e+") for cell in cells)


def mirrors_its_labels(head: Table) -> bool:
    top, side = head.rows[0][1:], head.after(1).cells(0)
    return len(top) > 1 < len(side) and top[: len(side)] == side[: len(top)]


def _are_numbers_labels(head: Table) -> tuple[bool, bool]:
    corner, *top = head.rows[0]
    side, diagonal = head.after(1).cells(0), _diagonal(head, 1, 1)
    mirrored = mirrors_its_labels(head) or top == side
    counted = counts_up(top) and counts_up(side) and len(top) > 2
    if corner not in MARKS and not is_number(corner):
        return True, True
    if corner in MARKS and corner not in diagonal[:1]:
        return (mirrored or counted or sorted(top) == sorted(side),) * 2
    if counts_up(top) and counts_up(side) and corner == "":
        return True, True
    if counted or (mirrored and corner == ""):
        n = max(map(len, head.rows))
        readings = [
            (f"the distances of {n} cities", "--layout matrix"),
            (f"those of {n - 1} with numbers as labels", "--layout labelled_matrix"),
        ]
        raise ambiguous(head.text, head.lines[0], readings)
    if has_void_diagonal(head, 0, 0) or {*diagonal} == {corner}:
        return False, False
    above = has_void_diagonal(head, 1, 0) and head.rows[0] != head.rows[1] and all(map(str.isdecimal, top))
    return above, not above and has_void_diagonal(head, 0, 1) and all(map(str.isdecimal, side))


def labels_of(head: Table, layout: str | None) -> tuple[bool, bool]:
    """Whether the first row holds labels, and whether the first column does."""
    above, side = has_words_above(head), head.after(1).cells(0) or head.cells(0)
    left = is_text(side[0]) or is_text(side[-1])
    if layout is not None:
        return (True, True) if layout == "labelled_matrix" else (above, left)
    is_shifted = has_void_diagonal(head, 1, 1)
    if above:
        is_counted = counts_up(side) and is_shifted and not has_void_diagonal(head, 1, 0)
        return True, left or head.rows[0][1:] == side or is_counted
    if left:
        is_level = has_void_diagonal(head, 0, 1) or len(set(_diagonal(head, 0, 1))) == 1
        return head.rows[0][1:] == side or (is_shifted and not is_level), True
    return _are_numbers_labels(head)
