"""The numbers of an expression: which may be tuned, and how far. The rest of it is its shape."""

import inspect
from collections.abc import Callable, Mapping
from functools import lru_cache
from math import inf
from typing import Any, NamedTuple

import lsdsl as ls
from lsdsl.algorithm import Generations, Iteration
from lsdsl.base.marks import is_library
from lsdsl.toolkit.expressions import Expression, call_of

# A number may be multiplied or divided by so much at a time, within its limits.
_REACH = 4
_LIMITS: dict[tuple[Any, str], tuple[float, float]] = {
    (ls.crossover, "mutation"): (0.02, 1),
    (ls.destroy_and_repair, "reaction"): (0.002, 1),
    (ls.keep_diverse, "spread"): (0.03, 1.2),
    (ls.converged, "within"): (0.02, 0.9),
    (ls.sample, "weights"): (0.002, 1),
    (ls.accept_least, "noise"): (0.001, 0.7),
    (ls.accept_by_breaks, "exponent"): (0.5, 20),
    (ls.mixture, "equal"): (0.02, 1),
    (ls.revisit, "after"): (0.1, 1),
    (ls.mend, "rise"): (0.02, 10),
    (ls.construct, "alpha"): (0.005, 1),
    (ls.reactive_tabu, "increase"): (1.01, 2),
    (ls.reactive_tabu, "decrease"): (0.5, 0.99),
}
_FROM_ONE = (ls.tabu, "tenure"), (ls.tournament, "entrants"), (ls.relink, "tries"), (ls.reconstruct, "count")
_UNKNOWN = inspect.Parameter("unknown", inspect.Parameter.KEYWORD_ONLY)
_SELECTIONS = ls.tournament, ls.by_rank, ls.by_fitness, ls.uniform


class Number(NamedTuple):
    value: float
    low: float
    high: float


Change = Callable[[str, Number], float]


@lru_cache(maxsize=256)
def _is_real(factory: Any, parameter: str) -> bool:
    """Whether a whole number here only happens to be whole, as a temperature of 2 does."""
    annotation = inspect.signature(factory).parameters.get(parameter, _UNKNOWN).annotation
    return "float" in (annotation if isinstance(annotation, str) else repr(annotation))


def _whole_limits(factory: Any, parameter: str, value: int) -> tuple[float, float]:
    """One of a kind, a pair of parents and a tenure for good are part of the shape."""
    if factory in _SELECTIONS and parameter == "size":
        return (3, 8) if value > 2 else (value, value)
    if (factory, parameter) in _FROM_ONE or not is_library(factory):
        return (value, value) if value >= 10**9 else (1, 8 if parameter == "entrants" else inf)
    return (1, 1) if value == 1 else (2, 1000 if parameter == "size" else inf)


def _number(factory: Any, parameter: str, value: Any) -> Number | None:
    """None for what is not tuned. That includes 0, and the threshold that only lets ties through."""
    if type(value) not in (int, float) or not 1e-200 < abs(value) < 1e200 or factory is ls.reached:
        return None
    if type(value) is float or _is_real(factory, parameter):
        value, (least, most) = float(value), _LIMITS.get((factory, parameter), (-inf, inf))
    else:
        least, most = _whole_limits(factory, parameter, value) if value > 0 else (-inf, -1)
    low, high = sorted((value / _REACH, value * _REACH))
    low, high = type(value)(min(max(low, least), value)), type(value)(max(min(high, most), value))
    return Number(value, low, high) if low < high else None


def _arguments(part: Expression) -> tuple[inspect.BoundArguments, dict[str, Any]]:
    """Those that the call spells, and all."""
    call = call_of(part)
    return inspect.signature(call.factory).bind(*call.args, **dict(call.kwargs)), dict(call.bound)


def _agreeing(factory: Any, given: dict[str, Any], is_top: bool) -> None:
    """Numbers that are drawn one by one must still fit each other."""
    if factory is ls.tabu and isinstance(given["tenure"], tuple):
        given["tenure"] = tuple(sorted(given["tenure"]))
    if factory in (ls.geometric, ls.linear) and given["start"] and given["end"]:
        given["end"] = min(given["start"], given["end"])
    if factory in (ls.ladder, ls.replicas) and given["hot"] and given["cold"]:
        given["cold"] = min(given["hot"], given["cold"])
    if factory is ls.generations and not is_top:
        given["size"] = None  # whatever is handed down
    if factory is ls.generations and given["size"] and call_of(given["clusters"]).factory is ls.islands:
        count, migrants = dict(call_of(given["clusters"]).bound).values()
        given["size"] = count * max(round(given["size"] / count), migrants + 1, 2)


def _changed(value: Any, path: str, owner: tuple[Any, str], change: Change, is_top: bool) -> Any:
    factory, parameter = owner
    if isinstance(value, tuple):
        if parameter in ("threshold", "temperature", "deviation"):  # a schedule, step by step
            return value
        return tuple(
            _changed(item, f"{path}.{k}", owner, change, is_top and k == 0) for k, item in enumerate(value)
        )
    if not isinstance(value, Expression):
        number = _number(factory, parameter, value)
        return value if number is None else change(path, number)
    factory, (spelled, before) = call_of(value).factory, _arguments(value)
    if isinstance(value, Generations | Iteration):
        path = repr(value)  # a level that stands twice, as a local search does, has one set of numbers
    given = dict(before)
    for name, old in before.items():
        if isinstance(old, dict):
            given[name] = {k: _changed(v, f"{path}.{k}", (factory, k), change, False) for k, v in old.items()}
        elif is_top or (factory, name) != (ls.generations, "size"):
            given[name] = _changed(
                old, f"{path}.{name}", (factory, name), change, is_top and name != "initialize"
            )
    _agreeing(factory, given, is_top)
    spelled.arguments.update({name: new for name, new in given.items() if new is not before[name]})
    return factory(*spelled.args, **spelled.kwargs)


def _listed(algorithm: ls.Algorithm) -> list[tuple[str, Number]]:
    found: list[tuple[str, Number]] = []

    def note(path: str, number: Number) -> float:
        found.append((path, number))
        return number.value

    _changed(algorithm, "", (None, ""), note, True)
    return found


def shape_of(algorithm: ls.Algorithm) -> tuple[str, ...]:
    """Equal for expressions that differ in their tunable numbers alone, which mostly share compiled code."""
    parts: list[str] = []

    def visit(value: Any, owner: tuple[Any, str]) -> None:
        if isinstance(value, Expression):
            parts.append(call_of(value).factory.__name__)
            for name, argument in call_of(value).bound:
                visit(argument, (call_of(value).factory, name))
        elif isinstance(value, tuple | dict):
            parts.append(str(len(value)))
            for item in value.values() if isinstance(value, dict) else value:
                visit(item, owner)
        else:
            parts.append(getattr(value, "__name__", repr(value)) if _number(*owner, value) is None else "#")

    visit(_changed(algorithm, "", (None, ""), lambda path, number: number.value, True), (None, ""))
    return tuple(parts)


class Tunable:
    """An expression as a function of its numbers."""

    def __init__(self, algorithm: ls.Algorithm) -> None:
        self.algorithm, listed = algorithm, _listed(algorithm)
        self._names = {path: str(k) for k, path in enumerate(dict(listed))}
        self._order = [self._names[path] for path, _ in listed]
        self.numbers = {self._names[path]: number for path, number in listed}

    def at(self, values: Mapping[str, float]) -> ls.Algorithm:
        return _changed(self.algorithm, "", (None, ""), lambda path, _: values[self._names[path]], True)

    def values_in(self, other: ls.Algorithm) -> dict[str, float]:
        """Those of an expression of this shape."""
        return {name: number.value for name, (_, number) in zip(self._order, _listed(other), strict=True)}

    def around(self, values: Mapping[str, float]) -> dict[str, Number]:
        """The ranges, had it these numbers."""
        listed = _listed(self.at(values))
        return {name: number for name, (_, number) in zip(self._order, listed, strict=True)}
