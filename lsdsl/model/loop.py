"""What a running loop knows about itself. In a kernel it is a record with the same fields."""

from math import inf
from typing import Any, NamedTuple

NEVER = 2**62


class Horizon(NamedTuple):
    """When a loop or a run is due to end."""

    steps: float = inf
    evaluations: float = inf
    seconds: float = inf


class Scale(NamedTuple):
    """The range of thresholds that suits a neighborhood."""

    hot: float
    cold: float


class Loop:
    """The counters of one loop, which stops and acceptance rules read.

    `steps`, `evaluations` and `seconds` count from its start. `cost` is its current (lowest) cost,
    `first` that at the start and `best` the lowest so far, all to be minimised. `stalled` counts
    the steps since `best` fell and `idle` those since the current solutions got cheaper. The other
    fields are the engine's own.
    """

    steps = evaluations = stalled = idle = 0
    seconds = 0.0
    violation = best_violation = 0.0

    # A local optimum is known when a scan runs out, or after `patience` idle steps.
    optimum = False
    patience = NEVER

    tie_key = 0

    # How far rounding may have moved `cost` and `best`: see rounding.py.
    wear = best_wear = precision = 0.0

    # Where a scan stands.
    cursor = -1
    tried = site_move = site_left = shuffle_key = 0
    trusts_touched = had_touched = False

    # What the slots of one loop share in Python.
    horizon = Horizon()
    scale: Scale | None = None
    tabu: Any = None
    tabu_table: Any = None

    def __init__(self, cost: Any, violation: float) -> None:
        self.cost = self.first = self.best = cost
        self.violation = self.best_violation = violation


def count_move(loop: Loop, cost: Any, violation: float, cheaper: bool) -> None:
    """Count a step that changed the current solutions."""
    loop.steps += 1
    loop.idle = 0 if cheaper else loop.idle + 1
    loop.cost = cost
    loop.violation = violation
    loop.optimum = False
    loop.tried = loop.site_left = 0
    if cost < loop.best:
        loop.best = cost
        loop.best_violation = violation
        loop.best_wear = loop.wear
        loop.stalled = 0
    else:
        loop.stalled += 1


def count_stay(loop: Loop) -> None:
    """Count a step that changed nothing."""
    loop.steps += 1
    loop.idle += 1
    loop.stalled += 1
