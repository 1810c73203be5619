"""The options of a run, checked before it starts."""

import os
import secrets
from concurrent.futures import Executor
from math import inf
from typing import Any

import attrs

from lsdsl.engine.search import Budget
from lsdsl.errors import LsdslError, real, shortened, whole
from lsdsl.evaluators.ranking import Ranking
from lsdsl.model.goals import checked_goal, ranks_in
from lsdsl.model.problem import Problem, definition_of

MOST_WORKERS = 4096


def _checked(check: Any, *arguments: Any) -> Any:
    name, *bounds = arguments
    return attrs.field(
        default=None, converter=lambda value: value if value is None else check(name, value, *bounds)
    )


def _executor(name: str, value: Any) -> Executor:
    if hasattr(value, "get_executor"):  # a Dask client
        return value.get_executor()
    if not callable(getattr(value, "submit", None)):
        raise LsdslError(f"{name} must be a concurrent.futures executor, not {shortened(value)}")
    return value


def _workers(name: str, value: Any) -> int:
    return int(real(name, whole(name, value, 1), 1, MOST_WORKERS))


@attrs.frozen(kw_only=True)
class Options:
    seconds: float | None = _checked(real, "seconds", 0)
    evaluations: int | None = _checked(whole, "evaluations", 1)
    target: Any = _checked(checked_goal, "target")
    seed: int | None = _checked(whole, "seed")
    workers: int | None = _checked(_workers, "workers")
    executor: Executor | None = _checked(_executor, "executor")
    start: Any = None
    checkpoint: str | os.PathLike[str] | None = None
    check: bool = False
    fuse: bool = True
    cache: bool = False
    trace: bool = False

    def budget(self, problem: Problem) -> Budget:
        return Budget(
            inf if self.seconds is None else self.seconds,
            inf if self.evaluations is None else self.evaluations,
            -inf if self.target is None else self._goal(problem),
        )

    def _goal(self, problem: Problem) -> float:
        if ranks_in(self.target):
            return Ranking(-1 if problem.maximize else 1).goal(self.target)
        return definition_of(problem).goal(self.target)

    @property
    def is_parallel(self) -> bool:
        return self.executor is not None or (self.workers or 1) > 1


def draw_seed() -> int:
    return secrets.randbelow(2**31)
