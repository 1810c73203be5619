"""What the problem's own functions say of a solution, as Python runs them. That is the meaning of a problem.

A derived model, compiled code and deltas only stand for those functions, and are held against them here.
"""

from collections.abc import Iterable
from math import inf
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np

from lsdsl.compiler.errors import CompileError
from lsdsl.derived.value_cache import LARGEST_ENTRY
from lsdsl.errors import shortened
from lsdsl.evaluators.backends import Backends, Difference
from lsdsl.evaluators.ranking import in_own_sense, side_by_side
from lsdsl.evaluators.score import Score
from lsdsl.evaluators.states import State
from lsdsl.model.constraints import Breach, breaches, total_of
from lsdsl.model.goals import terms_of
from lsdsl.model.protocol import Function

# Floats that differ by less than this share may be one sum, taken in another order.
_ROUNDING = 1e-6


class Truth(NamedTuple):
    """The cost is to be minimised, and holds no penalty. The solution is a copy."""

    violation: float
    cost: Any
    solution: Any
    broken: tuple[Breach, ...] = ()

    @property
    def score(self) -> Score:
        return Score(self.violation, self.cost)


class Misled(BaseException):
    """The search must begin again: without the route that has this `difference`, or else with more care."""

    def __init__(self, difference: Difference | None) -> None:
        super().__init__(difference)
        self.difference = difference


class Reference:
    """`seconds` is how long Python last took. `failure` tells of a function that ran only compiled."""

    def __init__(self, backends: Backends) -> None:
        self.backends, self.definition, self.space = backends, backends.definition, backends.space
        self.sign = -1 if self.definition.problem.maximize else 1
        self.seconds = 0.0
        self.failure: str | None = None
        # The usual size of each function's values in each rank, beside which a value near 0 is rounded.
        self._sizes = {("violation", 0): 1.0}

    def of(self, solution: Any, data: Any) -> Truth:
        began, backends, self.failure = perf_counter(), self.backends, None
        violation, broken = 0, tuple[Breach, ...]()
        if "violation" in backends.functions:
            given = self._asked("violation", solution, data)
            if violation := total_of(given, solution):
                itemised = getattr(backends.functions["violation"], "itemised", None)
                if itemised and not self.failure:
                    broken = itemised(self.space.copy(solution), data)
                else:
                    broken = breaches(given, solution)
        cost = self.cost_of(solution, data)
        self.seconds = perf_counter() - began
        return Truth(violation, cost, self.space.copy(solution), broken)

    def cost_of(self, solution: Any, data: Any) -> Any:
        return self._as_cost(self._asked("cost", solution, data), solution)

    def _as_cost(self, given: Any, solution: Any) -> Any:
        ranking = self.backends.ranking
        return ranking.cost_of(ranking.read(given, solution), solution)

    def terms_of(self, solution: Any, data: Any) -> dict[str, Any]:
        has_any = self.backends.ranking.has_terms
        return terms_of(self._asked("cost", solution, data), solution) if has_any else {}

    def _state_of(self, solution: Any, data: Any) -> State:
        workspace, solution = self.definition.workspace, self.space.copy(solution)
        return workspace.build(solution, data) if workspace else solution

    def _number_by(self, function: Function, name: str, solution: Any, data: Any) -> Any:
        """None if it gives none. If the search ever gets there, it reports that itself."""
        try:
            with np.errstate(all="ignore"):
                given = function(self._state_of(solution, data), data)
                return self._as_cost(given, solution) if name == "cost" else total_of(given, solution)
        except CompileError:
            raise
        except Exception:
            return None

    def _asked(self, name: str, solution: Any, data: Any) -> Any:
        backends, function = self.backends, self.backends.functions[name]
        if form := backends.true_form(name):
            return form(self._state_of(solution, data), data)
        # Compiled code does not warn of a division by 0 either. An overflow changes the meaning.
        quiet: dict[str, Any] = {"divide": "ignore", "invalid": "ignore"} if backends.is_native else {}
        try:
            with np.errstate(**quiet):
                if name == "cost":
                    return backends.cost_of_solution(self.space.copy(solution), data)
                return function(self._state_of(solution, data), data)
        except Exception as error:
            if name not in backends.compiled:
                raise
            value = backends.called(function, name)(self._state_of(solution, data), data)
            self.failure = (
                f"in Python the {name} raises {type(error).__name__} ({error}) for {shortened(solution)}, "
                "so the "
                "result has the value of its compiled form, which could not be checked"
            )
            return value

    def are_close(self, name: str, claimed: Any, true: Any) -> bool:
        return all(
            self._are_close(name, rank, *pair) for rank, pair in enumerate(side_by_side(claimed, true))
        )

    def _are_close(self, name: str, rank: int, claimed: Any, true: Any) -> bool:
        if claimed == true or name == "violation" and min(claimed, true) >= LARGEST_ENTRY:
            return True
        if type(claimed) is type(true) is int or max(abs(claimed), abs(true)) > 1e308:
            return False
        size = max(abs(claimed), abs(true), self._sizes.get((name, rank), 0.0))
        return bool(abs(claimed - true) <= max(_ROUNDING, 1e3 * self.backends.precision) * size)

    def require_agreement(self, states: Iterable[State], data: Any) -> None:
        """Raises `Misled` if a derived or compiled form differs from Python on one of them."""
        if difference := self.first_difference(states, data):
            raise Misled(difference)

    def first_difference(self, states: Iterable[State], data: Any) -> Difference | None:
        """Between a function in Python and its derived or compiled form."""
        forms, sizes = self.backends.forms(), dict[tuple[str, int], list[float]]()
        for state in states if forms else ():
            solution = self.definition.workspace.solution(state, data) if self.definition.workspace else state
            self.seconds = 0.0
            for name, form in forms.items():
                claimed, began = self._number_by(form, name, solution, data), perf_counter()
                true = self._number_by(own := self.backends.functions[name], name, solution, data)
                self.seconds += perf_counter() - began
                if claimed is None or true is None:
                    continue
                for rank, (value, _) in enumerate(side_by_side(true, true)):
                    sizes.setdefault((name, rank), []).extend([abs(value)] * (abs(value) < inf))
                # Nothing can be held against a function that is random.
                if (
                    not self.are_close(name, claimed, true)
                    and self._number_by(own, name, solution, data) == true
                ):
                    route = "derived" if name in self.backends.derived else "compiled"
                    sign = self.sign if name == "cost" else 1
                    claimed, true = in_own_sense(sign, claimed), in_own_sense(sign, true)
                    said = f"the {name} is {claimed} for {shortened(solution)}, where Python gives {true}"
                    return Difference(name, route, f"{route}, {said}")
        for key, found in sizes.items():
            if len(found) > 1:
                self._sizes[key] = max(self._sizes.get(key, 0.0), sorted(found)[(len(found) - 1) // 2])
        return None
