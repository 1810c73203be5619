"""Parallel tempering: each cluster has its own temperature, and neighbors on that ladder trade places."""

from math import exp, inf
from typing import Any

from lsdsl.toolkit import (
    Clusters,
    Coroutine,
    LsdslError,
    Run,
    Schedule,
    clusterer,
    expression,
    having,
    real,
    schedule,
)


def _rung(scale: Any, hot: float | None, cold: float | None, index: int, count: int) -> float:
    """From the coldest, at 0, up by a constant factor."""
    highest = max(scale.hot, 0.0 if cold is None else cold) if hot is None else hot
    lowest = min(scale.cold, highest) if cold is None else cold
    return lowest * (highest / lowest) ** (index / max(count - 1, 1))


def _ends(what: str, hot: float | None, cold: float | None) -> tuple[Any, Any]:
    hot, cold = (
        None if t is None else float(real(f"each of {what}'s temperatures", t, 1e-300, 1e300))
        for t in (hot, cold)
    )
    if hot is not None and cold is not None and hot < cold:
        raise LsdslError(f"{what}'s hot end, {hot}, is below its cold one, {cold}")
    return hot, cold


@schedule
def _ladder(run: Run, hot: float | None, cold: float | None) -> Coroutine:
    scale = run.scale if hot is None or cold is None else None
    temperature = _rung(scale, hot, cold, run.loop.index, run.loop.clusters)
    yield
    while True:
        yield temperature


@expression
def ladder(hot: float | None = None, cold: float | None = None) -> Schedule:
    """A constant for each cluster: `cold` for the first, and up by a constant factor to `hot` for the last.

    An end that is left out is calibrated.
    """
    hot, cold = _ends("ladder", hot, cold)
    return having(_ladder(hot, cold), calibrates=hot is None or cold is None)


@clusterer
def _replicas(run: Run, hot: float | None, cold: float | None) -> Coroutine:
    scale = run.cluster_scale if hot is None or cold is None else None
    population = yield
    while True:
        order = list(population)
        for place in range(run.loop.steps % 2, len(order) - 1, 2):
            colder, hotter = (
                _rung(scale, hot, cold, place, len(order)),
                _rung(scale, hot, cold, place + 1, len(order)),
            )
            gain = order[place].cost - order[place + 1].cost if order[place + 1].cost < inf else -inf
            if gain >= 0 or run.rng.random() < exp(max(gain * (1 / colder - 1 / hotter), -700.0)):
                order[place], order[place + 1] = order[place + 1], order[place]
        population = yield [(member,) for member in order]


@expression
def replicas(hot: float | None = None, cold: float | None = None) -> Clusters:
    """Each solution is a cluster, once neighbors on that `ladder` have traded places by Metropolis's rule.

    The even and the odd pairs take turns.
    """
    hot, cold = _ends("replicas", hot, cold)
    return having(_replicas(hot, cold), shape=lambda size: (size, 1))
