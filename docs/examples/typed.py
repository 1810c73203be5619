"""A program with type annotations, which passes `mypy --strict`."""

from collections.abc import Generator

import numpy as np
from numpy.typing import NDArray

import recipes
from lsdsl import (
    Algorithm,
    Candidate,
    Problem,
    Result,
    Run,
    bits,
    iterate_until,
    levels,
    reducer,
    sample,
    search,
    solve,
    stalled,
    steps,
)
from lsdsl.problems import JobShop

Group = tuple[Candidate, ...]


@reducer
def tolerant(run: Run, slack: float) -> Generator[Group | None, tuple[Group, Group], None]:
    old, new = yield None
    while True:
        old, new = yield (new if new[0].cost < run.loop.best + slack else old)


def ones(solution: NDArray[np.int64]) -> int:
    return int(solution.sum())


kicks: Algorithm = iterate_until(steps(50) | stalled(9), sample("kick"), tolerant(2))
algorithm = levels(kicks, recipes.iterative_improvement())
result: Result = solve(Problem(bits(10), ones), algorithm, seed=1)
costs: list[float] = [event.cost for event in search(Problem(bits(10), ones), algorithm, seed=1)]
print(result.cost, len(costs), recipes.default_algorithm(JobShop.generate(3, 3), seconds=1))
