"""What a few calls tell of a user's functions of a route: their form, and where a repair should look.

Only the form is relied on. A wrong guess at the rest costs time, or makes a good place less likely.
"""

import re
from collections.abc import Mapping
from math import inf, isclose, nan
from typing import Any, NamedTuple

import numpy as np

from lsdsl.base.rng import Random
from lsdsl.errors import LsdslError
from lsdsl.model.constraints import parts_of, total_of
from lsdsl.model.goals import ranks_in, signed, value_of
from lsdsl.model.protocol import Function
from lsdsl.routing.guide import Guide
from lsdsl.routing.lists import DETAILS
from lsdsl.routing.rules import IS_SECOND, MATE, NOBODY
from lsdsl.spaces.arrays import Array

# The lengths of the routes that are tried, in items or pairs.
_LENGTHS = 1, 5, 20
# Beyond so many vehicles all count as alike, and beyond so many items their order is not remembered.
_MOST_VEHICLES, _MOST_ORDERED = 2000, 8000
# In a repair a step of one rank counts so many times the largest value of the next.
_RANK_APART = 1e4


class Form:
    """The number of the cost's ranks, and the names of the violation's entries, if it has several."""

    def __init__(self) -> None:
        self.rank_count, self.is_ranked, self.names = 0, False, list[Any]()


class Survey(NamedTuple):
    """A repair adds up ranks by their `factors`, and entries by their `shares`. Without any these are empty.

    Vehicles of one of the `kinds` have answered alike, and those of kind c are
    `vehicles[starts[c] : starts[c + 1]]`. A vehicle's `rate` is its cost for a unit of the distances, or NaN
    if that does not explain it. `order` remembers which of two items should come first, if that matters.
    """

    factors: Array
    shares: Array
    kinds: Array
    vehicles: Array
    starts: Array
    rates: Array
    order: Array


def entries_of(given: Any) -> dict[Any, Any]:
    """A route's violation by name or by number, if it has such parts."""
    if isinstance(given, Mapping):
        return dict(given)
    return dict(enumerate(given)) if isinstance(given, tuple) else {}


def _require_empty_routes(function: Function, users: Any) -> None:
    try:
        function(np.zeros(0, np.int64), 0, users)
    except Exception as error:
        # Any other error the search will meet too, unless the function runs only compiled.
        if isinstance(error, IndexError | ValueError) and re.search("size 0|zero-size|empty", str(error)):
            raise LsdslError(
                f"per_route's function must take the empty route of an unused vehicle, but raises {error!r}: "
                "begin it with `if len(route) == 0: return 0`, or with zeros in the form of its other answers"
            ) from error


class _Surveyor:
    def __init__(self, cost: Function | None, violation: Function | None, guide: Guide) -> None:
        self.cost, self.violation, self.guide = cost, violation, guide
        self.units = []
        for item in Random(0).permutation(len(guide.near)).tolist():
            mate = NOBODY if guide.rules is None else int(guide.rules.items[MATE, item])
            if mate == NOBODY or not guide.rules.items[IS_SECOND, item]:  # type: ignore[union-attr]
                self.units.append([item] if mate == NOBODY else [item, mate])
            if len(self.units) == _LENGTHS[-1]:
                break

    def _asked(self, function: Function | None, units: list[list[int]], vehicle: int) -> Any:
        """None if it fails. The search will report that, if it ever gets there."""
        try:
            return function and function(np.array(sum(units, []), np.int64), vehicle, self.guide.users)
        except Exception:
            return None

    def costed(self, units: list[list[int]], vehicle: int) -> Any:
        try:
            return value_of(self._asked(self.cost, units, vehicle), "", None)
        except LsdslError:
            return None

    def broken(self, units: list[list[int]], vehicle: int) -> Any:
        given = self._asked(self.violation, units, vehicle)
        try:
            total_of(given, None)
        except (LsdslError, ValueError):
            return 0
        return given

    def answers(self, vehicle: int) -> list[tuple[Any, Any]]:
        some = (self.units[-length:] for length in _LENGTHS)
        return [(self.costed(units, vehicle), self.broken(units, vehicle)) for units in some]

    def rate(self, vehicle: int) -> float:
        """If the cost of other orders between the same ends follows their distance."""
        first, *inner, last = self.units if len(self.units) > 5 else ([], [])
        costs, lengths, distances = [], [], self.guide.distances
        for turn in range(4 if inner and len(distances) else 0):
            units = [first, *(inner[place] for place in Random(turn).permutation(len(inner))), last]
            if (cost := self.costed(units, vehicle)) is None:
                return nan
            items = sum(units, [])
            costs.append(signed(1, cost)[-1])
            lengths.append(float(distances[items[:-1], items[1:]].sum()))
        rates = np.diff(costs) / np.diff(lengths)
        is_steady = len(rates) and all(isclose(rate, rates[0], rel_tol=1e-3) for rate in rates)
        return float(rates[0]) if is_steady else nan

    def minds_order(self) -> bool:
        one, other = (_spelled(self.broken(units, 0)) for units in (self.units, self.units[::-1]))
        return len(one) != len(other) or not np.allclose(one, other)


def _spelled(violation: Any) -> tuple[float, ...]:
    return tuple(
        value for _, part in parts_of(violation, np.asarray) for value in np.sort(part, None).tolist()
    )


def _factors(costs: list[Any], count: int) -> Array:
    seen = np.abs(np.array([cost for cost in costs if ranks_in(cost) == count > 0], np.float64))
    if not len(seen):
        return np.ones(count, np.float64)
    seen[seen == inf] = 0
    largest = np.where(seen.max(axis=0) > 0, seen.max(axis=0), 1e3)
    steps = np.where((seen % 1 == 0).all(axis=0), 1.0, largest / 1e3)
    return np.minimum(np.append(np.cumprod((_RANK_APART * largest[1:] / steps[:-1])[::-1])[::-1], 1), 1e200)


def _shares(violations: list[Any], names: list[Any]) -> Array:
    """So that the entries count alike, whatever their units."""
    largest = np.zeros(len(names), np.float64)
    for given in violations:
        for name, part in entries_of(given).items() if names else ():
            size = max((abs(value) for value in _spelled(part) if abs(value) < inf), default=0)
            largest[names.index(name)] = max(largest[names.index(name)], size)
    return 1 / np.where(largest > 0, largest, 1.0)


def surveyed(cost: Function | None, violation: Function | None, sign: int, form: Form, guide: Guide) -> Guide:
    """Fills in the `form` too."""
    n, k, surveyor = len(guide.near), guide.route_count, _Surveyor(cost, violation, guide)
    for function in filter(None, (cost, violation)):
        _require_empty_routes(function, guide.users)
    with np.errstate(all="ignore"):
        answers = [
            surveyor.answers(vehicle)
            for vehicle in range(k if k <= _MOST_VEHICLES and (cost or violation) else 1)
        ]
        numbers: dict[Any, int] = {}
        marks = (tuple((cost, _spelled(broken)) for cost, broken in answer) for answer in answers)
        kinds = np.resize([numbers.setdefault(mark, len(numbers)) for mark in marks], k)
        vehicles = np.argsort(kinds, kind="stable")
        starts = np.searchsorted(kinds[vehicles], np.arange(len(numbers) + 1, dtype=np.int64))
        examples = vehicles[starts[:-1]].tolist()
        rates = np.array([sign * surveyor.rate(vehicle) for vehicle in examples], np.float64)[kinds]
        seen = [(surveyor.costed([], 0), surveyor.broken([], 0)), *(a for v in examples for a in answers[v])]
        costs, violations = map(list, zip(*seen, strict=True))
        ordered = n if n <= _MOST_ORDERED and surveyor.minds_order() else 0
    names = list(dict.fromkeys(name for given in violations for name in entries_of(given)))
    form.rank_count, form.names = max(map(ranks_in, costs)), names if names[1:] else []
    form.is_ranked = form.rank_count > 0
    factors, shares = _factors(costs, form.rank_count), _shares(violations, form.names)
    survey = Survey(factors, shares, kinds, vehicles, starts, rates, np.zeros((ordered, ordered), np.int8))
    return guide._replace(survey=survey, total_count=DETAILS // 2 + len(factors) + len(shares))
