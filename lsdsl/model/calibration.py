"""Measuring the scale of a problem's costs from sampled moves, charged to the run."""

from bisect import bisect_right
from collections.abc import Iterator
from math import ceil, inf, isfinite, log2

from lsdsl.model.candidate import Candidate
from lsdsl.model.loop import Scale
from lsdsl.model.moves import penalty
from lsdsl.model.rounding import is_gain
from lsdsl.model.run import Run
from lsdsl.model.toolkit import Names

_SHARE_OF_BUDGET = 0.05
_HUGE = 10**6


def _pairs(
    run: Run, start: Candidate, names: Names, most: int, descend: bool
) -> Iterator[tuple[Candidate, ...]]:
    moves, current, began = run._toolkit.moves(names), start, run.seconds
    for _ in range(int(max(min(most, run._budget.evaluations * _SHARE_OF_BUDGET), 5))):
        neighbor = run._sample(current, moves)
        if neighbor is None:
            return
        yield current, neighbor
        if neighbor.cost < current.cost or not descend or not isfinite(current.cost):
            run._settle((neighbor,))
            current = neighbor
        if run.seconds - began > run._budget.seconds * _SHARE_OF_BUDGET:
            return


def measure_scale(run: Run, start: Candidate, names: Names) -> Scale:
    """From a short descent: hot lets an ordinary rise pass now and then, cold not even a small one."""
    changes, lowest = [], start.cost
    for old, new in _pairs(run, start, names, min(100 + 10 * run.problem.space.size, 1000), descend=True):
        low, high = sorted((old.cost, new.cost))
        if low < high < inf and (type(low) is int or is_gain(low, high, 0, run._tuning.precision)):
            changes.append(high - low)
        lowest = min(lowest, low)
    changes.sort()
    if changes:  # a huge cost that the descent has left behind only marks what is forbidden
        del changes[bisect_right(changes, _HUGE * max(abs(lowest), changes[len(changes) // 50])) :]
    if not changes:
        fallback = abs(start.cost) / 100 if isfinite(start.cost) and start.cost else 1.0
        return Scale(fallback, fallback / 100)
    return Scale(0.5 * changes[len(changes) // 2], 0.12 * changes[len(changes) // 50])


def weigh_violations(run: Run, start: Candidate) -> None:
    """Set the penalty from a random walk, and charge it to the candidates that exist already."""
    gains, units = [], []
    for old, new in _pairs(run, start, (), 200, descend=False):
        gains.append(abs(new.cost - old.cost))
        units += [abs(new.violation - old.violation), new.violation]
    gain = max((g for g in gains if isfinite(g)), default=0) or abs(start.cost) or 1
    unit = min((u for u in units if 0 < u and isfinite(u)), default=1.0)
    # A power of two in 1024ths, so that penalties add to integer costs without rounding.
    barrier = 2.0 ** ceil(log2(gain)) if isfinite(gain) else 1.0
    run._tuning = run._tuning._replace(barrier=barrier, unit=float(unit))
    assert run.best is not None
    for candidate in {start, run.best}:
        candidate.cost += penalty(candidate.violation, run._tuning)
