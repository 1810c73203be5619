"""A function that costs many solutions in one call."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from lsdsl.base.records import is_record, mapped
from lsdsl.errors import LsdslError, shortened
from lsdsl.model.protocol import Function


def stacked(solutions: Sequence[Any]) -> Any:
    """Arrays of one shape get a first axis. Parts are stacked each. Anything else comes as a list."""
    if is_record(first := solutions[0]):
        return mapped(lambda *parts: stacked(parts), *solutions)
    are_alike = all(type(each) is np.ndarray and each.shape == first.shape for each in solutions)
    return np.array(solutions) if are_alike else list(solutions)


def unstacked(solutions: Any) -> list[Any]:
    if not is_record(solutions):
        return list(solutions)
    return [type(solutions)(*parts) for parts in zip(*map(unstacked, solutions), strict=True)]


def _is_a_rank(item: Any) -> bool:
    """Of all solutions, and not the cost of one."""
    return all(map(_is_a_rank, item.values())) if isinstance(item, Mapping) else getattr(item, "ndim", 0) > 0


def _rows(answer: Any, count: int, role: str) -> list[Any]:
    if isinstance(answer, Mapping):
        parts = {name: _rows(part, count, f"{role} {name!r}") for name, part in answer.items()}
        return [{name: rows[k] for name, rows in parts.items()} for k in range(count)]
    if role == "the cost" and isinstance(answer, tuple) and answer and all(map(_is_a_rank, answer)):
        ranks = zip(*(_rows(rank, count, "each rank of the cost") for rank in answer), strict=True)
        return [type(answer)(*row) if hasattr(answer, "_fields") else row for row in ranks]
    if hasattr(answer, "__array__"):
        answer = np.array(answer)
    if not hasattr(answer, "__len__") or getattr(answer, "ndim", 1) == 0 or len(answer) != count:
        raise LsdslError(
            f"with batch=True, {role} must give an answer for each of the {count} solutions "
            f"along its first axis, but it gave {shortened(answer)}"
        )
    return list(answer)


def of_many(function: Function, role: str) -> Function:
    """From `function(stacked, data)`, one that takes a list of solutions and gives a list of answers."""
    return lambda solutions, data: _rows(function(stacked(solutions), data), len(solutions), role)


def of_one(many: Function, has_data: bool) -> Function:
    if has_data:
        return lambda solution, data: many([solution], data)[0]
    return lambda solution: many([solution], None)[0]
