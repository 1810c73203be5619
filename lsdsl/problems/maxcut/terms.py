"""A quadratic function's terms, from the forms in which users hold them."""

from collections.abc import Hashable, Mapping
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from lsdsl.errors import LsdslError, shortened
from lsdsl.problems.base import numbers, square
from lsdsl.problems.files import limits
from lsdsl.spaces.arrays import Array


class Terms(NamedTuple):
    """`labels` are those of the variables, unless they are their numbers."""

    size: int
    rows: Array
    columns: Array
    values: Array
    labels: tuple[Hashable, ...] | None = None


def _from_dict(what: str, terms: Mapping[Any, Any]) -> Terms:
    """dimod's form: {(u, v): bias}."""
    if not terms or not all(isinstance(pair, tuple) and len(pair) == 2 for pair in terms):
        raise LsdslError(
            f"{what} must map pairs of variables to numbers, such as {{(0, 1): -2}}: {shortened(terms)}"
        )
    labels = tuple(dict.fromkeys(label for pair in terms for label in pair))
    are_numbers = all(isinstance(label, Integral) and 0 <= int(label) < limits.VERTICES for label in labels)
    places = {label: int(label) if are_numbers else place for place, label in enumerate(labels)}
    rows, columns = np.array([[places[u], places[v]] for u, v in terms], np.int64).T
    values = numbers(what, list(terms.values()), 1)
    return Terms(max(places.values()) + 1, rows, columns, values, None if are_numbers else labels)


def terms_of(what: str, matrix: Any) -> Terms:
    """Of a dense or scipy.sparse matrix, or of a dict by pairs."""
    if isinstance(matrix, Terms):
        return matrix
    if hasattr(matrix, "tocoo"):
        sparse = matrix.tocoo()
        if sparse.shape[0] != sparse.shape[1] or not sparse.shape[0]:
            raise LsdslError(f"{what} must be square and not empty, but its shape is {sparse.shape}")
        rows, columns = sparse.row.astype(np.int64), sparse.col.astype(np.int64)
        return Terms(sparse.shape[0], rows, columns, numbers(what, sparse.data, 1))
    if isinstance(matrix, Mapping):
        return _from_dict(what, matrix)
    dense = square(what, matrix)
    rows, columns = np.nonzero(dense)
    return Terms(len(dense), rows.astype(np.int64), columns.astype(np.int64), dense[rows, columns])
