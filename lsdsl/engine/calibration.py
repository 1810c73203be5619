"""Measuring the scale of a problem's costs from sampled moves, charged to the run."""

from bisect import bisect_right
from collections.abc import Iterator
from math import ceil, inf, isfinite, log2

from lsdsl.engine.candidate import Member
from lsdsl.engine.moves import penalty
from lsdsl.engine.operators import Names
from lsdsl.engine.rounding import is_gain
from lsdsl.engine.search import Search
from lsdsl.engine.services import Scale, ScaleKey

_SHARE_OF_BUDGET = 0.05
_HUGE = 10**6
# Solutions that a lower level has improved differ less than neighbors do.
_COOLER_ABOVE_A_LOWER_LEVEL = 0.3


def _pairs(
    search: Search, start: Member, names: Names, most: int, descend: bool
) -> Iterator[tuple[Member, ...]]:
    moves, current, began = search.operators.moves(names), start, search.seconds
    for _ in range(int(max(min(most, search.budget.evaluations * _SHARE_OF_BUDGET), 5))):
        if not (drawn := search.sampled(current, moves)):
            return
        neighbor = drawn[0]
        yield current, neighbor
        if neighbor.cost < current.cost or not descend or not isfinite(current.cost):
            search.settle((neighbor,))
            current = neighbor
        if search.seconds - began > search.budget.seconds * _SHARE_OF_BUDGET:
            return


def measure_scale(search: Search, start: Member, key: ScaleKey) -> Scale:
    hot, cold = _scale_of_moves(search, start, key.names)
    return Scale(float(max(hot * _COOLER_ABOVE_A_LOWER_LEVEL, cold) if key.is_above else hot), float(cold))


def _scale_of_moves(search: Search, start: Member, names: Names) -> Scale:
    """From a short descent: hot lets an ordinary rise pass now and then, cold not even a small one."""
    changes, lowest = [], start.cost
    for old, new in _pairs(
        search, start, names, min(100 + 10 * search.problem.space.size, 1000), descend=True
    ):
        low, high = sorted((old.cost, new.cost))
        if low < high < inf and (type(low) is int or is_gain(low, high, 0, search.pricing.precision)):
            changes.append(high - low)
        lowest = min(lowest, low)
    changes.sort()
    if changes:  # a huge cost that the descent has left behind only marks what is forbidden
        del changes[bisect_right(changes, _HUGE * max(abs(lowest), changes[len(changes) // 50])) :]
    if not changes:
        fallback = abs(start.cost) / 100 if isfinite(start.cost) and start.cost else 1.0
        return Scale(fallback, fallback / 100)
    return Scale(0.5 * changes[len(changes) // 2], 0.12 * changes[len(changes) // 50])


def weigh_violations(search: Search, start: Member) -> None:
    """Set the penalty from a random walk, and charge it to the candidates that exist already."""
    gains, units = [], []
    for old, new in _pairs(search, start, (), 200, descend=False):
        gains.append(abs(new.cost - old.cost))
        units += [abs(new.violation - old.violation), new.violation]
    gain = max((g for g in gains if isfinite(g)), default=0) or abs(start.cost) or 1
    unit = min((u for u in units if 0 < u and isfinite(u)), default=1.0)
    # A power of two in 1024ths, so that penalties add to integer costs without rounding.
    barrier = 2.0 ** ceil(log2(gain)) if isfinite(gain) else 1.0
    search.pricing = search.pricing._replace(barrier=barrier, unit=float(unit))
    assert search.best is not None
    for candidate in {start, search.best}:
        candidate.cost += penalty(candidate.violation, search.pricing)
