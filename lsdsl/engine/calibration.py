"""Measuring the scale of a problem's costs from sampled moves, charged to the run."""

from bisect import bisect_right
from collections.abc import Iterator
from math import ceil, inf, isfinite, log2, sqrt
from typing import Any

import numpy as np

from lsdsl.engine.candidate import Member
from lsdsl.engine.operators import Names
from lsdsl.engine.search import Search
from lsdsl.engine.services import Scale, ScaleKey
from lsdsl.evaluators.ranking import Ranked
from lsdsl.evaluators.score import is_gain
from lsdsl.evaluators.weights import ENTRY, FLOOR, LOWEST_SHARE, UNIT, WEIGHT
from lsdsl.model.protocol import Rebuilds

_SHARE_OF_BUDGET = 0.05
_HUGE = 10**6
# Solutions that a lower level has improved differ less than neighbors do.
_COOLER_ABOVE_A_LOWER_LEVEL = 0.3
_RISES_ABOVE_A_LOWER_LEVEL = Scale(0.15, 0.005)
_MOST_RISES = 0.2
# Moves that belong to sites are those to near places, and many of them only swing to and fro.
_PROMISE_OF_SITES = 20
# Shares of the mean change of a rebuild. Many of those are tiny, so the share of rises is no guide there.
_OF_A_REBUILD = Scale(0.7, 0.012)
# The changes of rebuilds lie close together. Those beyond such a leap come of a mark for what is forbidden.
_LEAP = 5
# Parts that are not real freeze early, and would get too little of the time.
_COLD_ON_REALS, _COLD_BESIDE_REALS = 1e-13, 1e-5
# An equality of real numbers is met exactly only by luck, for which it must not be rewarded.
_STEP_OF_AN_EQUALITY = 1e-12
# Their steps may be of any size, so at first their largest entry costs no more than so many barriers.
_BARRIERS_ON_REALS = 1e3
# Of those of a float, so many can tell ranks apart, and the rest is left to rounding.
_BITS_OF_A_NUMBER = 46


def _pairs(
    search: Search, start: Member, names: Names, most: int, descend: bool
) -> Iterator[tuple[Member, ...]]:
    parts, current, began = search.operators.each_of(names), start, search.seconds
    for turn in range(int(max(min(most, search.budget.evaluations * _SHARE_OF_BUDGET), 5))):
        if not (
            drawn := search.sampled(current, parts[turn % len(parts)]) or search.sampled(current, parts[0])
        ):
            return
        neighbor = drawn[0]
        yield current, neighbor
        if neighbor.cost < current.cost or not descend or not isfinite(current.cost):
            search.settle((neighbor,))
            current = neighbor
        if search.seconds - began > search.budget.seconds * _SHARE_OF_BUDGET:
            return


def measure_scale(search: Search, start: Member, key: ScaleKey) -> Scale:
    if key.is_of_rises:
        return _shares_of_rises(search, start, key)
    hot, cold = (
        _scale_without_penalties(search, start, key.names)
        or _scale_of_moves(search, start, key.names)
        or _guessed(start)
    )
    if (space := search.problem.space).is_real:
        cold = hot * (_COLD_ON_REALS if all(leaf.is_real for leaf in space._leaves) else _COLD_BESIDE_REALS)
    return Scale(float(max(hot * _COOLER_ABOVE_A_LOWER_LEVEL, cold) if key.is_above else hot), float(cold))


def _shares_of_rises(search: Search, start: Member, key: ScaleKey) -> Scale:
    """Hot, each decision has about one worse neighbor that would pass. Cold, the whole solution has one."""
    if search.problem.space.is_real:
        return Scale(0.0, 0.0)  # steps shrink until they pass, at any temperature
    if key.is_above:
        return _RISES_ABOVE_A_LOWER_LEVEL
    if _are_rebuilds(search, key.names):
        return Scale(0.0, 0.0)
    size = search.problem.space.size
    counts = [search.size_of(start, moves) for moves in search.operators.each_of(key.names)]
    counts = [int(count) for count in counts if count > 1] or [size**2 // 2]
    # Of several neighborhoods the first matters most, unless constraints take the others to keep them.
    count = max(counts) if search.is_constrained else min(sqrt(counts[0] * max(counts)), 4 * counts[0])
    if search.operators.each_of(key.names)[0].touched:
        count /= _PROMISE_OF_SITES
    count = max(count, size)
    # Weights that go up and down stir a search as a temperature does.
    hot, cold = (0.3, 0.05) if search.is_constrained else (0.7, 0.5)
    hot = min(hot * size / count, _MOST_RISES)
    return Scale(hot, min(cold / count, hot / 10))


def _are_rebuilds(search: Search, names: Names) -> bool:
    parts = search.definition.neighborhoods
    return all(isinstance(parts.get(name), Rebuilds) for name in search.operators.resolve(names))


def _guessed(start: Member) -> Scale:
    hot = abs(start.cost) / 100 if isfinite(start.cost) and start.cost else 1.0
    return Scale(hot, hot / 100)


def _scale_without_penalties(search: Search, start: Member, names: Names) -> Scale | None:
    """The weights will follow the temperature, so they must not set it."""
    if not search.is_constrained:
        return None
    weights, free = search.pricing.weights.copy(), start.private()
    search.set_weights(weights * (np.arange(len(weights), dtype=np.int64) != WEIGHT)[:, None], [free])
    try:
        return _scale_of_moves(search, free, names)
    finally:
        search.set_weights(weights, [start])


def _scale_of_moves(search: Search, start: Member, names: Names) -> Scale | None:
    """From a short descent: hot lets an ordinary rise pass now and then, cold not even a small one."""
    changes, lowest = [], start.cost
    for old, new in _pairs(
        search, start, names, min(100 + 10 * search.problem.space.size, 1000), descend=True
    ):
        low, high = sorted((old.cost * 1, new.cost * 1))
        if low < high < inf and (type(low) is int or is_gain(low, high, 0, search.pricing.precision)):
            changes.append(high - low)
        lowest = min(lowest, low)
    changes.sort()
    if changes:  # a huge cost that the descent has left behind only marks what is forbidden
        del changes[bisect_right(changes, _HUGE * max(abs(lowest), changes[len(changes) // 50])) :]
    if not changes:
        return None
    if _are_rebuilds(search, names):
        leaps = (
            k for k in range(len(changes) // 10 + 1, len(changes)) if changes[k] > _LEAP * changes[k - 1]
        )
        usual = changes[: next(leaps, None) or 1 + len(changes) * 19 // 20]
        return Scale(*(share * sum(usual) / len(usual) for share in _OF_A_REBUILD))
    return Scale(0.5 * changes[len(changes) // 2], 0.12 * changes[len(changes) // 50])


def scales_of_ranks(search: Search, start: Member) -> Any:
    """The first rows of a ranking's table, from a random walk.

    The least step of a rank is to outweigh all that the next can reach. Where a float has too few bits for
    that, it still outweighs any single move.
    """
    walk = [start.cost, *(new.cost for _, new in _pairs(search, start, (), 200, descend=False))]
    count = search.operators.backends.ranking.count or 1
    seen = np.array(
        [cost.ranks for cost in walk if type(cost) is Ranked and cost < inf] or [(0,) * count], float
    )
    changes, largest = np.abs(np.diff(seen, axis=0)), np.abs(seen).max(axis=0)
    changes[changes <= 100 * search.pricing.precision * largest] = 0
    leap, least = changes.max(axis=0, initial=0), np.where(changes > 0, changes, inf).min(axis=0, initial=inf)
    travel = search.problem.space.size * leap
    origins = np.where((0 < travel) & (1e3 * travel < largest), seen[0], 0.0)
    reaches = 2 * np.maximum(np.abs(seen - origins).max(axis=0), travel)
    reaches[reaches == 0] = _HUGE
    steps = np.where((seen % 1 == 0).all(axis=0), 1.0, np.minimum(least, reaches / 1e3) / 16)
    wanted, needed = (np.log2(4 * np.maximum(span, steps)[1:] / steps[:-1]) for span in (reaches, leap))
    lack = max(np.log2(reaches[0] / steps[-1]) + wanted.sum() - _BITS_OF_A_NUMBER, 0) / max(count - 1, 1)
    powers = np.append(np.cumsum(np.ceil(np.maximum(wanted - lack, needed))[::-1])[::-1], 0)
    return np.array([2.0 ** (powers - max(powers.max() - 600, 0)), origins, reaches])


def _entries(search: Search, member: Member) -> Any:
    if search.operators.backends.is_single or not member.violation:
        return np.full(search.pricing.weights.shape[1], member.violation, np.float64)
    search.operators.evaluator.broken(search.scratch_copy(member), search.pricing, search.data)
    return np.maximum(search.pricing.weights[ENTRY], 0)


def weigh_violations(search: Search, start: Member) -> None:
    """The first weights, from a random walk: to break any entry costs more than a move there gained."""
    gain, before, backends = 0.0, _entries(search, start), search.operators.backends
    largest, was_kept = before.copy(), before <= 0
    steps, seen = np.full((2, len(before)), inf, np.float64)
    rounding = 100 * search.pricing.precision
    with np.errstate(invalid="ignore"):
        for old, new in _pairs(search, start, (), 200, descend=False):
            gain = max(gain, abs(new.cost - old.cost) if isfinite(new.cost - old.cost) else 0)
            after = _entries(search, new)
            # What rounding leaves of a move is no step.
            change, least = abs(after - before), rounding * np.maximum(after, before)
            steps = np.fmin(steps, np.where(change > least, change, inf))
            largest, was_kept = np.maximum(largest, after), was_kept | (after <= 0)
            seen, before = np.fmin(seen, np.where(after > least, after, inf)), after
    # An entry that the walk did not change is taken to be like the others in its array.
    sizes = [1] if backends.is_single or backends.layout is None else backends.layout.sizes
    least = [part.min(initial=inf) for part in np.split(np.minimum(steps, seen), np.cumsum(sizes)[:-1])]
    units = np.where(steps < inf, np.minimum(steps, seen), np.repeat(least, sizes))
    units = np.where(units < inf, np.maximum(units, 1e-100), 1.0)
    gain = gain or abs(start.cost) or 1
    barrier = 2.0 ** ceil(log2(gain)) if isfinite(gain) else 1.0
    search.pricing, weights = search.pricing._replace(barrier=barrier), np.zeros_like(search.pricing.weights)
    weights[WEIGHT], weights[UNIT] = barrier / units, units
    if all(leaf.is_real for leaf in search.problem.space._leaves):
        weights[UNIT, ~was_kept] *= _STEP_OF_AN_EQUALITY
        weights[WEIGHT] = np.minimum(
            weights[WEIGHT], _BARRIERS_ON_REALS * barrier / np.clip(largest, units, 1e100)
        )
    weights[FLOOR] = LOWEST_SHARE * barrier / np.clip(largest, units, 1e100)
    search.set_weights(weights, [start])
