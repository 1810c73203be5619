"""What the built-in problems have beyond the protocol: checked numbers, and solutions as files."""

import os
from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from lsdsl.base.spreadsheet import write_text
from lsdsl.errors import LsdslError, shortened
from lsdsl.model.problem import Problem
from lsdsl.model.protocol import Function, Space
from lsdsl.problems.files.text import Text, read_text
from lsdsl.spaces.arrays import Array
from lsdsl.spaces.vectors import integers

Path = str | os.PathLike[str]

# Leaves room for a sum of a few costs in 64 bits.
_LARGEST_EXACT_COST = 2**60


class Instance(Problem, ABC):
    """A built-in problem, whose solutions can be written to a file and read back.

    If it comes from a file, `reading` is a dict that says how that was understood.
    """

    kind: str
    reading: dict[str, Any] | None = None
    _is_built_in = True

    def export(self, solution: Any) -> list[Any]:
        """The solution as plain lists, as `lsdsl solve --json` prints it."""
        return self._validated(solution, "the solution").tolist()

    def write_solution(self, solution: Any, path: Path) -> None:
        """Write the usual format of the field; or CSV, if the instance has names or the path ends in .csv."""
        as_csv = os.fspath(path).lower().endswith(".csv")
        write_text(path, self._format(self._validated(solution, "the solution"), as_csv))

    def read_solution(self, path: Path) -> Any:
        """Read what `write_solution` writes."""
        text = read_text(path)
        return self._validated(self._parse(text), f"the solution in {text.name}")

    def pinned(self, solution: Any, where: Any) -> Problem:
        """Its own moves know no pins, so this is a plain `Problem` with the same costs, and is slower."""
        plan = self._validated(solution, "the solution to pin")
        space, cost, native = self._plainly()
        return Problem(space, cost, maximize=self.maximize, native=native, name=self.name).pinned(plan, where)

    def _plainly(self) -> tuple[Space, Function, bool]:
        """A space with moves of bare solutions, the cost of one, and whether that can be compiled."""
        space, swap = self.space, integers(self.space.size, self.space.size).neighborhoods["swap"]
        start = partial(self._definition.start, data=self._prepared())
        return (
            Space(
                start,
                neighborhoods={"swap": swap},
                copy=space.copy,
                validate=space.validate,
                size=space.size,
                name=space.name,
            ),
            self.evaluate,
            False,
        )

    @abstractmethod
    def _format(self, solution: Array, as_csv: bool) -> str: ...

    @abstractmethod
    def _parse(self, text: Text) -> Any: ...


def numbers(what: str, given: Any, dimensions: int, is_copy: bool = False) -> Array:
    """A copy as finite floats, or as 64-bit integers if all are whole."""
    try:
        values = (np.asarray if is_copy else np.array)(given, order="C")
        values = values.astype(float) if values.dtype == object else values
    except (ValueError, TypeError):
        values = np.array("")
    if values.dtype.kind not in "biuf" or values.ndim != dimensions:
        raise LsdslError(
            f"{what} must be a {dimensions}-dimensional array of numbers, not {shortened(given)}"
        )
    if not np.isfinite(values).all():
        at = tuple(np.argwhere(~np.isfinite(values))[0].tolist())
        raise LsdslError(f"{what} must be finite, but holds {values[at]} at {list(at)}")
    limit = 2**53 if values.dtype.kind == "f" else 2**63 - 1
    is_whole = largest(values) <= limit and (values.dtype.kind != "f" or (values == np.floor(values)).all())
    return values.astype(np.int64 if is_whole else np.float64, copy=False)


def square(what: str, given: Any, is_copy: bool = False) -> Array:
    matrix = numbers(what, given, 2, is_copy)
    if matrix.shape[0] != matrix.shape[1] or not matrix.size:
        raise LsdslError(f"{what} must be square and not empty, but its shape is {matrix.shape}")
    return matrix


def largest(values: Array) -> float:
    return max(abs(values.max(initial=0).item()), abs(values.min(initial=0).item()))


def number_type(bound: float, *arrays: Array) -> type[Any]:
    """The type for these arrays, given a bound on any cost. Integers that could overflow become floats."""
    if not bound < 1e300:
        raise LsdslError("the numbers are so large that a cost would overflow even as a float")
    return (
        np.int64 if bound < _LARGEST_EXACT_COST and all(a.dtype.kind == "i" for a in arrays) else np.float64
    )


def checked_names(what: str, names: Sequence[str] | None, count: int) -> tuple[str, ...] | None:
    if names is not None and len(names) != count:
        raise LsdslError(f"there are {count} {what}, but {len(names)} names")
    return None if names is None else tuple(map(str, names))


def narrowed(kind: type[Any], longest: float) -> type[Any]:
    """Half the bytes keep twice the numbers in the processor's cache."""
    return np.int32 if kind is np.int64 and longest < 2**31 else kind
