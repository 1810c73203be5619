"""What happens before the search: the first population, and checks."""

from collections.abc import Iterable, Sequence
from itertools import islice
from math import inf, isfinite
from typing import Any

import numpy as np

from lsdsl.algorithm import sizes, stack_of, stages_of
from lsdsl.base.functions import cells_of, globals_of, own_function
from lsdsl.base.marks import is_library
from lsdsl.engine.calibration import scales_of_ranks, weigh_violations
from lsdsl.engine.candidate import Group, Member
from lsdsl.engine.operators import Operators
from lsdsl.engine.search import Search
from lsdsl.errors import LsdslError
from lsdsl.evaluators.backends import Backends, Difference
from lsdsl.evaluators.trusted import TrustedBackends
from lsdsl.evaluators.weights import DOUBLE_PRECISION, WEIGHT
from lsdsl.model.goals import value_of
from lsdsl.model.problem import Problem, definition_of
from lsdsl.plan import Level
from lsdsl.toolkit.kinds import Algorithm


def make_operators(
    problem: Problem, distrusted: Iterable[Difference] = (), is_cached: bool = False
) -> Operators:
    definition = definition_of(problem)
    kind = TrustedBackends if definition.is_built_in else Backends
    return Operators(problem, kind(definition, bool(problem.native), distrusted, is_cached))


def checked_plan(problem: Problem, algorithm: Algorithm) -> Level:
    """Fail now if sizes disagree, or a slot asks for something that the problem lacks."""
    for stack in stages_of(algorithm):
        sizes(stack, stack_of(algorithm)[0].size or 1)
    plan, operators = Level(stack_of(algorithm), 1), Operators(problem)
    for level in plan.all():
        level.neighbors.meet(operators)
    return plan


def room_for_repairs(plan: Level) -> Any:
    """Anything but None tells `pricing_for` to make it."""
    return () if any(level.repairs and level.helpers for level in plan.all()) else None


def _depth(value: Any) -> int:
    """How many times all of it can be indexed."""
    if isinstance(value, np.ndarray) and value.dtype != object:
        return value.ndim
    is_nested = isinstance(value, list | tuple | range | np.ndarray) and np.iterable(value)
    return 1 + min(map(_depth, value), default=0) if is_nested else int(np.iterable(value))


def given_starts(problem: Problem, start: Any, size: int) -> list[Any]:
    """The user's start, or for the array spaces perhaps several, as copies that may lack items."""
    if start is None:
        return []
    if problem.space.copy is np.ndarray.copy and _depth(start) > len(problem.space.shape or [0]):
        if len(start) > size:
            raise LsdslError(f"start holds {len(start)} solutions, but the population has room for {size}")
        return [definition_of(problem).validated(row, f"start {index}") for index, row in enumerate(start)]
    return [definition_of(problem).inspected(start, "the start", problem.space._tolerated)[0]]


def _holds_short_floats(value: Any, seen: set[int]) -> bool:
    if id(value) in seen:
        return False
    seen.add(id(value))
    if isinstance(value, np.ndarray | np.generic):
        return value.dtype.kind == "f" and value.dtype.itemsize < 8
    if function := own_function(getattr(value, "adapts", value)):
        value = (*cells_of(function), *(() if is_library(function) else globals_of(function).values()))
    members = value.values() if isinstance(value, dict) else value if isinstance(value, list | tuple) else ()
    return any(_holds_short_floats(member, seen) for member in islice(members, 50))


def precision(problem: Problem) -> float:
    """The share of a cost that rounding may move. Numbers of 32 bits blur the terms that a delta adds up."""
    deltas = [part.delta for part in definition_of(problem).neighborhoods.values()]
    is_short = _holds_short_floats((problem.data, definition_of(problem).cost, *deltas), set())
    return 1e-6 / max(problem.space.size, 1) ** 0.5 if is_short else DOUBLE_PRECISION


def first_member(search: Search, starts: Sequence[Any]) -> Member:
    first = search.evaluate(starts[0]) if starts else search.fresh_start()
    _ = first.solution  # compiles the way to it now, or Ctrl-C would have to wait for that
    return first


def fill_population(search: Search, members: Sequence[Member], starts: Sequence[Any], size: int) -> Group:
    """From its first member a new run learns the size of its costs and violations."""
    given = [*members, *map(search.evaluate, starts)]
    population = (*given, *(search.fresh_start() for _ in range(size - len(given))))
    first = population[0]
    ranking = search.operators.backends.ranking
    if first.cost < inf and ranking.count is None:
        ranking.count = 0
    if ranking.count and search.pricing.ranks is None:
        search.set_ranks(scales_of_ranks(search, first), population)
    if isinstance(first.cost, int):
        refuse_overflow(search.operators, first.solution)
    if not search.pricing.noise and isfinite(first.cost):
        search.pricing = search.pricing._replace(noise=1e-15 * abs(first.cost))
    if search.is_constrained and not search.pricing.weights[WEIGHT].any():
        weigh_violations(search, first)
        for member in population[1:]:
            search.repriced(member)
    return population


def _widened(data: Any) -> Any:
    """`data` with floats for integer arrays that are too large to be indices, or `data` itself."""
    if isinstance(data, np.ndarray) and data.dtype.kind in "iu" and data.size:
        return data.astype(float) if max(int(data.max()), -int(data.min())) >= 2**31 else data
    if isinstance(data, tuple):
        parts = [_widened(part) for part in data]
        if any(new is not old for new, old in zip(parts, data, strict=True)):
            return type(data)(*parts) if hasattr(data, "_fields") else tuple(parts)
    return data


def refuse_overflow(operators: Operators, solution: Any) -> None:
    """Machine integers wrap in silence, so a cost from very large ones is computed again in floats."""
    own = operators.definition.users_part(operators.data)
    if type(operators.problem) is not Problem or (data := _widened(own)) is own:
        return  # the built-in problems bound their costs when they are made
    data = operators.data._replace(users=data) if operators.definition.adds_data else data
    try:
        given = operators.definition.cost(operators.problem.space.copy(solution), data)
        estimate = float(value_of(given, "the cost", solution))
    except (TypeError, IndexError, ValueError):
        return  # the function needs its integers, for bit masks perhaps
    if isfinite(estimate) and abs(estimate) >= 2**63:
        if not operators.workspace and abs(operators.reference.cost_of(solution, operators.data)) <= 2**63:
            raise LsdslError(
                f"the cost, about {estimate:.3g}, overflows 64-bit integers: give the data as floats"
            )
