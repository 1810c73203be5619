"""QAPLIB's instances and solutions."""

from collections.abc import Callable

import numpy as np

from lsdsl.base.spreadsheet import csv_text
from lsdsl.base.values import agree
from lsdsl.problems.files import limits
from lsdsl.problems.files.columns import find_header
from lsdsl.problems.files.numerals import after_title, read_numbers
from lsdsl.problems.files.table import read_table
from lsdsl.problems.files.text import Text
from lsdsl.spaces.arrays import Array


def parse_instance(text: Text) -> tuple[Array, list[float]]:
    """n, then two matrices of n by n, over any number of lines. Also the costs that some copies state:
    an optimum or a bound and the best known after n, or one on a last line of its own."""
    lines = after_title(text)
    n = text.size(lines[0], "facilities", read_numbers(text, lines[:1]).values[0], limits.QAP_SIZE)
    numbers = read_numbers(text, lines)
    header = len(numbers.row(0)) if len(numbers.row(0)) <= 3 and n > 1 else 1
    header = 1 if len(numbers.values) == 1 + 2 * n * n and header == 3 else header
    end = header + 2 * n * n
    has_last = len(numbers.values) == end + 1 and len(numbers.row(len(lines) - 1)) == 1 < len(numbers.row(1))
    values = numbers.expect(end + has_last, f"a QAP of size {n}")
    return values[header:end].reshape(2, n, n), [*values[1:header].tolist(), *values[end:].tolist()]


def format_solution(order: Array, cost: float, as_csv: bool) -> str:
    if as_csv:
        return csv_text(["facility", "location"], enumerate(order.tolist()))
    return f"{len(order)} {cost}\n{' '.join(map(str, (order + 1).tolist()))}\n"


def parse_solution(text: Text, n: int, evaluate: Callable[[Array], float]) -> Array:
    """n and the cost, then the permutation. Some files list its inverse, which their cost gives away."""
    table = read_table(text)
    if header := find_header(
        table, {"facility": ("facility",), "location": ("location",)}, ["facility", "location"]
    ):
        pairs = header.body.numbers([header["facility"], header["location"]])
        return pairs[np.argsort(pairs[:, 0]), 1]
    numbers = read_numbers(text, after_title(text))
    if numbers.values[0] != n:
        raise text.error(
            numbers.lines[0],
            f"the solution is of size {numbers.values[0]}, and the instance of {n}: "
            "give a solution of this instance",
        )
    base = int(numbers.expect(n + 2, f"a solution of size {n}")[2:].min() != 0)
    order = numbers.whole(np.arange(2, n + 2, dtype=np.int64), "a location", base, n - 1 + base) - base
    numbers.refuse_repeats(order, np.arange(2, n + 2, dtype=np.int64), "a location")
    stated, inverse = numbers.values[1].item(), np.argsort(order)
    return inverse if not agree(evaluate(order), stated, 0) and agree(evaluate(inverse), stated, 0) else order
