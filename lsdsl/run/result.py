"""What a run gives back."""

import html
from typing import Any, NamedTuple

import attrs

from lsdsl.errors import shortened
from lsdsl.evaluators.ranking import order_of
from lsdsl.model.constraints import Breach, summary
from lsdsl.model.goals import signed

_LONGEST_HISTORY = 1000


class Point(NamedTuple):
    """A moment at which the best feasible cost improved."""

    seconds: float
    evaluations: int
    cost: Any


class History:
    """Keeps a bounded number of points, by thinning out the older ones."""

    def __init__(self, sign: int) -> None:
        self.sign = sign
        self.points: list[Point] = []

    def _is_better(self, cost: Any, other: Any) -> bool:
        return signed(self.sign, cost) < signed(self.sign, other)

    def note(self, point: Point) -> None:
        if self.points and not self._is_better(point.cost, self.points[-1].cost):
            return
        if len(self.points) >= _LONGEST_HISTORY:
            self.points[: _LONGEST_HISTORY // 2] = self.points[: _LONGEST_HISTORY // 2 : 2]
        self.points.append(point)

    def retract(self, cost: Any) -> None:
        """Forgets the points that are better than the true record, which has that cost."""
        while self.points and self._is_better(self.points[-1].cost, cost):
            self.points.pop()

    def ending_in(self, last: Point, precision: float) -> tuple[Point, ...]:
        """The points, the last one with the true cost of the result, which may differ by rounding."""
        true = signed(self.sign, last.cost)
        earlier = [
            point
            for point in self.points
            if order_of(true, signed(self.sign, point.cost), len(true), precision) < 0
        ]
        reached = self.points[len(earlier)] if len(earlier) < len(self.points) else last
        return (*earlier, reached._replace(cost=last.cost))


@attrs.frozen(kw_only=True, eq=False)
class Event:
    """The state of a run after a step: the best `solution` so far and its `cost`."""

    cost: Any
    feasible: bool
    improved: bool
    evaluations: int
    seconds: float
    seed: int
    _best: Any = attrs.field(repr=False)

    @property
    def solution(self) -> Any:
        return self._best.solution


@attrs.frozen(kw_only=True, eq=False, repr=False)
class Result:
    """The best solution that a run evaluated, with its true cost in the problem's own sense.

    `stopped_by` is "seconds", "evaluations", "target", "algorithm", "interrupt" or "error".
    `native` tells whether the innermost loop ran compiled, and `unfused_because` why not. `routes` tells
    how the cost and the violation ran. `broken` has the `name`, `where` and `amount` of each breach.
    With `trace=True`, `trace` is a dict of equally long columns. A ranked `cost` is a tuple, and `terms` has
    those that the cost names.
    """

    solution: Any
    cost: Any
    feasible: bool
    violation: float
    evaluations: int
    seconds: float
    seed: int
    stopped_by: str
    native: bool
    unfused_because: str | None
    algorithm: str
    history: tuple[Point, ...]
    broken: tuple[Breach, ...] = ()
    routes: dict[str, str] = attrs.field(factory=dict)
    trace: dict[str, Any] | None = None
    terms: dict[str, Any] = attrs.field(factory=dict)

    def _facts(self) -> dict[str, str]:
        facts = {"cost": repr(self.cost)}
        if self.terms:
            facts |= {"terms": repr(self.terms)}
        if not self.feasible:
            facts |= {"feasible": "False", "violation": repr(self.violation)}
        if self.broken:
            facts |= {"broken": repr(summary(self.broken))}
        facts |= {
            "evaluations": str(self.evaluations),
            "seconds": f"{self.seconds:.3f}",
            "seed": str(self.seed),
        }
        facts |= {"stopped_by": repr(self.stopped_by), "native": str(self.native)}
        return facts | {"solution": shortened(self.solution)}

    def __repr__(self) -> str:
        return f"Result({', '.join(f'{name}={value}' for name, value in self._facts().items())})"

    def _repr_html_(self) -> str:
        rows = (
            f'<tr><th>{name}</th><td style="text-align:left">{html.escape(value)}</td></tr>'
            for name, value in (self._facts() | {"algorithm": self.algorithm}).items()
        )
        return f"<table>{''.join(rows)}</table>"
