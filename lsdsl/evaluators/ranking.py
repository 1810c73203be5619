"""Ranked costs: the one number that stands for the ranks in a search, and their exact comparison.

The number is a weighted sum. It follows the order of the ranks as far as 53 bits and the measured weights
allow, and always as far as the run's targets are concerned. Records are decided by the ranks themselves.
"""

from collections.abc import Iterable, Sequence
from functools import reduce
from math import inf, isinf
from typing import Any

import numpy as np

from lsdsl.base.marks import in_line
from lsdsl.base.primitives import fold_parts
from lsdsl.base.values import agree
from lsdsl.errors import LsdslError, shortened
from lsdsl.evaluators.score import is_gain
from lsdsl.model.goals import has_terms, ranks_in, signed, total, value_of

# The rows of a table, which has a column for each rank and a last one for the number. A rank is counted from
# its ORIGIN, and is not expected beyond REACH. A compiled loop keeps the ranks of its last TRIAL, of its
# RECORD, and of a CHALLENGER that has beaten that. The run's targets follow, the best first.
WEIGHT, ORIGIN, REACH, TRIAL, CHALLENGER, RECORD, GOALS = range(7)
_MARGIN_OF_A_GOAL = 1e-12
# Of a rank beside the next, until that has been measured.
_WEIGHT_AT_FIRST = 2.0**24


@in_line
def order_of(one: Any, other: Any, count: int, precision: float) -> int:
    """-1 if the first ranks are better, 1 if the others, and 0 if they differ by no more than rounding."""
    for rank in range(count):
        low, high = min(one[rank], other[rank]), max(one[rank], other[rank])
        if low < high and (precision == 0 or is_gain(low, high, 0.0, precision) or low == -inf):
            return -1 if one[rank] == low else 1
    return 0


@in_line
def number_of(ranks: Any, table: Any) -> float:
    count, found = len(table[WEIGHT]) - 1, 0.0
    for rank in range(count):
        found += table[WEIGHT][rank] * (ranks[rank] - table[ORIGIN][rank])
    if not abs(found) < inf:
        for rank in range(count):
            if ranks[rank] != ranks[rank]:
                return ranks[rank]
        return inf
    for row in range(GOALS, len(table)):
        border = table[row][count]
        if order_of(ranks, table[row], count, _MARGIN_OF_A_GOAL) <= 0:
            return min(found, border)
        found = max(found, _above(border))
    return found


def _above(number: float) -> float:
    """By more than rounding."""
    return number + _MARGIN_OF_A_GOAL * abs(number) + 1e-300


class Ranked(float):
    """A cost as a search in Python holds it. It computes as its number, and two compare by their `ranks`."""

    __slots__ = ("precision", "ranks")
    ranks: tuple[Any, ...]
    precision: float

    def __new__(cls, number: float, ranks: tuple[Any, ...], precision: float) -> "Ranked":
        made = super().__new__(cls, number)
        made.ranks, made.precision = ranks, precision
        return made

    def __reduce__(self) -> tuple[Any, ...]:
        return Ranked, (float(self), self.ranks, self.precision)

    def _sides(self, other: Any) -> tuple[Any, Any]:
        if type(other) is not Ranked or inf in (float(self), float(other)):
            return float(self), other * 1
        precision = max(self.precision, other.precision)
        if precision:
            return order_of(self.ranks, other.ranks, len(self.ranks), precision), 0
        return self.ranks, other.ranks

    def __lt__(self, other: Any) -> bool:
        one, other = self._sides(other)
        return one < other

    def __le__(self, other: Any) -> bool:
        one, other = self._sides(other)
        return one <= other

    def __gt__(self, other: Any) -> bool:
        one, other = self._sides(other)
        return one > other

    def __ge__(self, other: Any) -> bool:
        one, other = self._sides(other)
        return one >= other

    def __eq__(self, other: Any) -> bool:
        if type(other) is not Ranked:
            return float(self) == other
        one, other = self._sides(other)
        return one == other

    def __ne__(self, other: Any) -> bool:
        return not self == other

    __hash__ = float.__hash__


def in_own_sense(sign: int, cost: Any) -> Any:
    """A search's cost as its user sees it."""
    return signed(sign, cost.ranks) if type(cost) is Ranked else sign * cost


def side_by_side(one: Any, other: Any) -> list[tuple[Any, Any]]:
    """Each rank of two costs, or their numbers unless both know their ranks."""
    if type(one) is type(other) is Ranked:
        return list(zip(one.ranks, other.ranks, strict=True))
    return [(one * 1, other * 1)]


def agree_in_all(one: Any, other: Any, scale: Any = None) -> bool:
    """Whether two costs in a problem's own sense are equal up to rounding."""
    return ranks_in(one) == ranks_in(other) and all(
        agree(mine, theirs, theirs if scale is None else scale)
        for mine, theirs in zip(signed(1, one), signed(1, other), strict=True)
    )


class Ranking:
    """What a run knows of the form of its cost. `count` is None at first, and 0 if that has no ranks."""

    def __init__(self, sign: int) -> None:
        self.sign, self.has_terms = sign, False
        self.count: int | None = None
        self._table: list[list[float]] = []

    def read(self, given: Any, solution: Any) -> Any:
        """What the problem's function has given, as a number or a tuple of numbers."""
        if isinstance(given, dict | tuple) and not self.has_terms:
            self.has_terms = has_terms(given)
        return value_of(given, "the cost", solution)

    def from_compiled(self, given: Any) -> Any:
        """Compiled code gives a tuple for a dict too."""
        is_ranked = self.count or (self.count is None and isinstance(given, tuple))
        return tuple(map(total, given)) if is_ranked and np.iterable(given) else total(given)

    def cost_of(self, value: Any, solution: Any, precision: float = 0.0) -> Any:
        """The search's cost for what was `read`."""
        if not ranks_in(value) and isinstance(value, float) and isinf(value):
            return inf
        if self.count is None:
            self.count = ranks_in(value)
        if ranks_in(value) != self.count:
            had = f"{self.count} ranks" if self.count else "one number"
            raise LsdslError(
                f"the cost must keep one form, but it is {shortened(value)} for the solution "
                f"{shortened(solution)}, and has been {had}"
            )
        return self.ranked(signed(self.sign, value), precision) if self.count else self.sign * value

    def ranked(self, ranks: tuple[Any, ...], precision: float) -> Ranked:
        if self._table:
            return Ranked(number_of(ranks, self._table), ranks, precision)
        number = reduce(lambda found, rank: found * _WEIGHT_AT_FIRST + rank, ranks, 0.0)
        return Ranked(number if abs(number) < inf else inf, ranks, precision)

    def require_fit(self, goal: Any, what: str) -> None:
        if self.count is not None and ranks_in(goal) != self.count:
            wanted = (
                f"a tuple of {self.count}, with an infinity where any will do" if self.count else "a number"
            )
            raise LsdslError(f"{what} must have the form of the cost, {wanted}, not {shortened(goal)}")

    def goal(self, target: Sequence[Any]) -> Ranked:
        """The highest cost that meets it."""
        self.require_fit(target, "a target")
        ranks = signed(self.sign, target)
        known = (row[-1] for row in self._table[GOALS:] if row[:-1] == list(map(float, ranks)))
        return Ranked(
            next(known, _near(ranks, self._table) if self._table else 0.0), ranks, _MARGIN_OF_A_GOAL
        )

    def table_for(self, scales: Any, targets: Iterable[Sequence[Any]]) -> Any:
        """From the rows before `TRIAL`."""
        goals = sorted({signed(self.sign, target) for target in targets})
        table, border = np.zeros((GOALS + len(goals), len(scales[0]) + 1), np.float64), -inf
        table[:TRIAL, :-1] = scales
        for row, ranks in enumerate(goals, GOALS):
            border = max(_near(ranks, table.tolist()), _above(_above(border)) if row > GOALS else -inf)
            table[row] = *ranks, border
        return table

    def adopt(self, table: Any) -> None:
        self.count, self._table = table.shape[1] - 1, table.tolist()


def _near(ranks: Sequence[Any], table: list[list[float]]) -> float:
    """The number of a goal, whose lower ranks may be far beyond any solution's."""
    found = table[WEIGHT][0] * (ranks[0] - table[ORIGIN][0])
    for rank, weight, origin, reach in list(zip(ranks, *table[:TRIAL], strict=False))[1:]:
        found += weight * min(max(rank - origin, -reach), reach)
    return min(max(found, -1e300), 1e300)


@in_line
def _noted(rank: Any, place: int, sign: int, into: Any) -> int:
    into[place] = sign * float(total(rank))
    return place + 1


@in_line
def note_trial(given: Any, sign: int, table: Any) -> float:
    """For compiled code: the number of those ranks, which are a tuple or an array."""
    if isinstance(given, tuple):
        fold_parts(_noted, given, 0, sign, table[TRIAL])
    else:
        for rank in range(len(given)):
            _noted(given[rank], rank, sign, table[TRIAL])
    return number_of(table[TRIAL], table)


@in_line
def _copy_row(table: Any, target: int, source: int) -> None:
    for rank in range(table.shape[1] - 1):
        table[target, rank] = table[source, rank]


@in_line
def challenge(table: Any, precision: float) -> None:
    """For compiled code, after a feasible trial. Its loop makes it the record before it tries another."""
    if order_of(table[TRIAL], table[RECORD], table.shape[1] - 1, precision) < 0:
        _copy_row(table, CHALLENGER, TRIAL)
        table[CHALLENGER, -1] = 1


def is_challenged(table: Any) -> bool:
    return table[CHALLENGER, -1] != 0


@in_line
def crown(table: Any) -> None:
    if is_challenged(table):
        _copy_row(table, RECORD, CHALLENGER)
        table[CHALLENGER, -1] = 0


def hold_record(table: Any, cost: Any, violation: float) -> None:
    is_known = type(cost) is Ranked and cost < inf and not violation
    table[RECORD, :-1], table[CHALLENGER, -1] = cost.ranks if is_known else inf, 0
