"""What happens before the search: the first population, checks and calibration."""

from collections.abc import Sequence
from itertools import islice
from math import isfinite
from typing import Any

import numpy as np

from lsdsl.algorithm import Algorithm, every_level, sizes
from lsdsl.bookkeeping import scale_key
from lsdsl.errors import LsdslError
from lsdsl.model.calibration import measure_scale, weigh_violations
from lsdsl.model.candidate import Candidate, Group
from lsdsl.model.loop import Scale
from lsdsl.model.problem import Problem
from lsdsl.model.protocol import is_library
from lsdsl.model.rounding import DOUBLE_PRECISION
from lsdsl.model.run import Run
from lsdsl.model.toolkit import Toolkit
from lsdsl.native.bridge import Compiled
from lsdsl.native.references import cells_of, globals_of, own_function
from lsdsl.slots.neighbors import fresh_start

# Solutions that a lower level has improved differ less than neighbors do.
_COOLER_ABOVE_A_LOWER_LEVEL = 0.3


def make_toolkit(problem: Problem) -> Toolkit:
    return Toolkit(problem, Compiled) if problem.native else Toolkit(problem)


def population_size(algorithm: Algorithm) -> int:
    size = algorithm._levels[0].size or 1
    for stack in algorithm._stages:
        sizes(stack, size)
    return size


def meet(problem: Problem, algorithm: Algorithm) -> None:
    """Fail now if a slot asks for something that the problem lacks."""
    toolkit = Toolkit(problem)
    for level, _ in every_level(algorithm):
        level.iteration.neighbors._meet(toolkit)


def given_starts(problem: Problem, start: Any, size: int) -> list[Any]:
    """The user's start, or for the array spaces perhaps several, as valid copies."""
    if start is None:
        return []
    rows = problem.space.copy is np.ndarray.copy and isinstance(start, list | tuple | np.ndarray)
    if rows and getattr(start, "shape", None) != () and len(start) and all(np.iterable(row) for row in start):
        if len(start) > size:
            raise LsdslError(f"start holds {len(start)} solutions, but the population has room for {size}")
        return [problem._validated(row, f"start {index}") for index, row in enumerate(start)]
    return [problem._validated(start, "the start")]


def _holds_short_floats(value: Any, seen: set[int]) -> bool:
    if id(value) in seen:
        return False
    seen.add(id(value))
    if isinstance(value, np.ndarray | np.generic):
        return value.dtype.kind == "f" and value.dtype.itemsize < 8
    if function := own_function(getattr(value, "adapts", value)):
        value = () if is_library(function) else (*cells_of(function), *globals_of(function).values())
    members = value.values() if isinstance(value, dict) else value if isinstance(value, list | tuple) else ()
    return any(_holds_short_floats(member, seen) for member in islice(members, 50))


def precision(problem: Problem) -> float:
    """The share of a cost that rounding may move. Numbers of 32 bits blur the terms that a delta adds up."""
    deltas = [part.delta for part in problem._neighborhoods.values()]
    is_short = _holds_short_floats((problem.data, problem._cost, *deltas), set())
    return 1e-6 / max(problem.space.size, 1) ** 0.5 if is_short else DOUBLE_PRECISION


def first_member(run: Run, starts: Sequence[Any]) -> Candidate:
    """The first solution, from which the run learns the size of its costs and violations."""
    first = run.evaluate(starts[0]) if starts else fresh_start(run)
    solution = first.solution  # compiles the way to it now, or Ctrl-C would have to wait for that
    if isinstance(first.cost, int):
        refuse_overflow(run._toolkit, solution)
    run._tuning = run._tuning._replace(noise=1e-15 * abs(first.cost) if isfinite(first.cost) else 0.0)
    if run.problem._violation is not None:
        weigh_violations(run, first)
    return first


def fill_population(run: Run, members: Sequence[Candidate], starts: Sequence[Any], size: int) -> Group:
    given = [*members, *map(run.evaluate, starts)]
    return (*given, *(fresh_start(run) for _ in range(size - len(given))))


def calibrate(run: Run, algorithm: Algorithm, start: Candidate) -> None:
    for level, has_lower in every_level(algorithm):
        for reducer, key in (
            (level.reduce, scale_key(None, True)),
            (level.iteration.reduce, scale_key(level.iteration.neighbors, has_lower)),
        ):
            if reducer._calibrates and key not in run._scales:
                hot, cold = measure_scale(run, start, key[0])
                run._scales[key] = Scale(
                    max(hot * _COOLER_ABOVE_A_LOWER_LEVEL, cold) if key[1] else hot, cold
                )


def _widened(data: Any) -> Any:
    """`data` with floats for integer arrays that are too large to be indices, or `data` itself."""
    if isinstance(data, np.ndarray) and data.dtype.kind in "iu" and data.size:
        return data.astype(float) if max(int(data.max()), -int(data.min())) >= 2**31 else data
    if isinstance(data, tuple):
        parts = [_widened(part) for part in data]
        if any(new is not old for new, old in zip(parts, data, strict=True)):
            return type(data)(*parts) if hasattr(data, "_fields") else tuple(parts)
    return data


def refuse_overflow(toolkit: Toolkit, solution: Any) -> None:
    """Machine integers wrap in silence, so a cost from very large ones is computed again in floats."""
    if type(toolkit.problem) is not Problem or (data := _widened(toolkit.data)) is toolkit.data:
        return  # the built-in problems bound their costs when they are made
    try:
        estimate = float(toolkit.problem._cost(toolkit.problem.space.copy(solution), data))
    except (TypeError, IndexError, ValueError):
        return  # the function needs its integers, for bit masks perhaps
    if isfinite(estimate) and abs(estimate) >= 2**63:
        if not toolkit.workspace and abs(toolkit.basics.cost(toolkit.clone(solution), toolkit.data)) <= 2**63:
            raise LsdslError(
                f"the cost, about {estimate:.3g}, overflows 64-bit integers: give the data as floats"
            )
