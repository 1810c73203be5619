"""QAPLIB's instances and solutions."""

from collections.abc import Callable

import numpy as np

from lsdsl.model.arrays import Array
from lsdsl.model.values import agree
from lsdsl.problems.files import limits
from lsdsl.problems.files.numerals import after_title, read_numbers
from lsdsl.problems.files.table import read_table
from lsdsl.problems.files.text import Text
from lsdsl.spreadsheet import csv_text


def parse_instance(text: Text) -> Array:
    """n, then two matrices of n by n, over any number of lines."""
    lines = after_title(text)
    n = text.size(lines[0], "facilities", read_numbers(text, lines[:1]).values[0], limits.QAP_SIZE)
    numbers = read_numbers(text, lines)
    # Some copies give the best known cost after n.
    header = 2 if len(numbers.row(0)) == 2 and n > 1 else 1
    return numbers.expect(header + 2 * n * n, f"a QAP of size {n}")[header:].reshape(2, n, n)


def format_solution(order: Array, cost: float, as_csv: bool) -> str:
    if as_csv:
        return csv_text(["facility", "location"], enumerate(order.tolist()))
    return f"{len(order)} {cost}\n{' '.join(map(str, (order + 1).tolist()))}\n"


def parse_solution(text: Text, n: int, evaluate: Callable[[Array], float]) -> Array:
    """n and the cost, then the permutation. Some files list its inverse, which their cost gives away."""
    table = read_table(text)
    if header := table.find_header(
        {"facility": ("facility",), "location": ("location",)}, ["facility", "location"]
    ):
        pairs = table.below(header[0]).numbers([header[1]["facility"], header[1]["location"]])
        return pairs[np.argsort(pairs[:, 0]), 1]
    numbers = read_numbers(text, after_title(text))
    if numbers.values[0] != n:
        raise text.error(
            numbers.lines[0], f"the solution is of size {numbers.values[0]}, and the instance of {n}"
        )
    base = int(numbers.expect(n + 2, f"a solution of size {n}")[2:].min() != 0)
    order = numbers.whole(np.arange(2, n + 2), "a location", base, n - 1 + base) - base
    numbers.refuse_repeats(order, np.arange(2, n + 2), "a location")
    stated, inverse = numbers.values[1].item(), np.argsort(order)
    return inverse if not agree(evaluate(order), stated, 0) and agree(evaluate(inverse), stated, 0) else order
