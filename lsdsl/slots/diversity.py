"""Slots that go by how far a population's solutions are apart."""

from collections.abc import Sequence
from math import inf

from lsdsl.toolkit import Candidate, Coroutine, Reducer, Run, Stop, expression, ranked, real, reducer, stopper

Group = Sequence[Candidate]


def _mean_distance(run: Run, group: Group) -> float:
    """From each solution to the one before it and to one half way round, since all pairs would take long."""
    total = 0.0
    for place in range(len(group)):
        for other in (place - 1, place - len(group) // 2):
            total += run.distance(group[place], group[other])
    return total / (2 * len(group))


def _spaced(run: Run, order: Group, count: int, least: float) -> Group:
    """The first that keep `least` from those before them, and when there is none, the farthest."""
    kept, nearest, seen = [order[0]], [inf] * len(order), [0] * len(order)
    nearest[0] = -inf
    while len(kept) < count:
        # `nearest` counts only the `seen` first of the kept, so the truth may be less: it is brought up
        # to date for the one that would be chosen, and no other.
        chosen = 0
        for place in range(len(order)):
            if nearest[place] > nearest[chosen] and not (nearest[chosen] >= least and nearest[chosen] > 0):
                chosen = place
        if seen[chosen] == len(kept):
            kept.append(order[chosen])
            nearest[chosen] = -inf
        while seen[chosen] < len(kept) and nearest[chosen] > -inf:
            nearest[chosen] = min(nearest[chosen], max(run.distance(order[chosen], kept[seen[chosen]]), 0.0))
            seen[chosen] += 1
    return tuple(kept)


@reducer
def _keep_diverse(run: Run, spread: float) -> Coroutine:
    old, new = yield
    widest = spread * _mean_distance(run, old)
    while True:
        least = widest * (1 - run.loop.progress) if widest < inf else 0.0
        old, new = yield _spaced(run, ranked(old + new), len(old), least)


@expression
def keep_diverse(spread: float = 0.3) -> Reducer:
    """Keep the best of old and new that lie far enough apart (after Segura and others 2016).

    The distance to keep starts at `spread` times the mean of the first population, and falls to 0 as the
    loop's stop or the budget comes near. Places that are left go to the solutions farthest from the kept.
    """
    return _keep_diverse(float(real("keep_diverse's spread", spread, 0, 100)))


@stopper
def _all_equal(run: Run) -> Coroutine:
    group = yield
    while True:
        is_level = all(member.cost == group[0].cost for member in group)
        group = yield is_level and len(run.distinct(group, 2)) == 1


@stopper
def _drawn_together(run: Run, within: float) -> Coroutine:
    group = yield
    first = _mean_distance(run, group)
    group = yield first == 0
    while True:
        group = yield _mean_distance(run, group) <= within * first


@expression
def converged(within: float = 0.0) -> Stop:
    """Stop when all solutions of the population, or of the cluster, are equal.

    With `within`, stop when their mean distance has fallen to that share of what it was at first.
    """
    within = float(real("converged's within", within, 0, 1))
    return _drawn_together(within) if within else _all_equal()
