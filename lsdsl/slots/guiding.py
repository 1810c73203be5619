"""Guided local search: a descent on the cost plus penalties for the features of its local optima."""

from collections.abc import Iterator, Sequence
from math import sqrt
from typing import Any

import numpy as np

from lsdsl.toolkit import (
    Candidate,
    Coroutine,
    LsdslError,
    Misfit,
    Neighbors,
    Run,
    expression,
    having,
    names_of,
    proposer,
    real,
)

# Real values are one feature within this share of the first solution's range.
_INTERVAL = 1 / 16
# After so many penalties in a row without a move, there is taken to be none.
_MOST_ROUNDS = 1000


@proposer
def _guide(run: Run, names: tuple[str, ...], strength: float, links: bool, costs: Any) -> Coroutine:
    moves = run.moves(*names)
    penalties: dict[tuple[Any, Any], int] = {}
    # A position sleeps once all its moves have failed. With links it goes by its value, which moves.
    asleep: dict[Any, bool] = {}
    weight, interval, highest, place = 0.0, 0.0, 0, 0

    def label(candidate: Candidate, position: int) -> Any:
        value = run.values(candidate)[position]
        return int(value // interval) if isinstance(value, float) else value

    def feature(candidate: Candidate, position: int) -> tuple[Any, Any]:
        if not links:
            return position, label(candidate, position)
        one, other = label(candidate, position), label(candidate, (position + 1) % len(run.values(candidate)))
        return min(one, other), max(one, other)

    def penalty(candidate: Candidate, position: int) -> int:
        return penalties.get(feature(candidate, position), 0)

    def added_penalty(member: Candidate, neighbor: Candidate) -> int:
        added, changed = 0, neighbor.changed
        for k in range(len(changed)):
            added += penalty(neighbor, changed[k]) - penalty(member, changed[k])
            if links and (changed[k] - changed[k - 1]) % len(run.values(member)) != 1:
                added += penalty(neighbor, changed[k] - 1) - penalty(member, changed[k] - 1)
        return added

    def cost_of(member: Candidate, position: int) -> float:
        if costs is None:
            return 1.0
        one, other = feature(member, position)
        return float(costs[one, other])

    def penalise(member: Candidate) -> None:
        """The features whose cost is highest for the penalties that they have had."""
        nonlocal weight, highest
        size = len(run.values(member))
        if weight == 0:
            usual = sum(cost_of(member, position) for position in range(size)) / size
            weight = strength * (sqrt(run.scale.hot * run.scale.cold) if costs is None else usual)
        utilities = [cost_of(member, position) / (1 + penalty(member, position)) for position in range(size)]
        most = max(utilities)
        for position in range(size):
            if utilities[position] == most:
                one, other = feature(member, position)
                penalties[one, other] = penalties.get((one, other), 0) + 1
                highest = max(highest, penalties[one, other])
                asleep[one], asleep[other if links else one] = False, False

    def wake(member: Candidate, neighbor: Candidate) -> None:
        if not links:
            asleep.clear()
            return
        old = set()
        for position in neighbor.changed:
            old.add(feature(member, position))
            old.add(feature(member, position - 1))
        for position in neighbor.changed:
            for k in range(2):
                one, other = feature(neighbor, position - k)
                if (one, other) not in old:
                    asleep[one], asleep[other] = False, False

    def improves(member: Candidate, neighbor: Candidate, most_removed: int) -> bool:
        rise = neighbor.cost - member.cost
        if rise < 0 and neighbor.cost < run.loop.best:
            return True
        if links and rise >= weight * most_removed:
            return False
        return rise + weight * added_penalty(member, neighbor) < 0

    def improving(cluster: Sequence[Candidate]) -> Iterator[Candidate]:
        nonlocal place, interval
        if len(cluster) > 1:
            raise Misfit("guide() needs clusters of one")
        member = cluster[0]
        size = len(run.values(member))
        if interval == 0:
            interval = _interval(run, member)
        for _ in range(_MOST_ROUNDS):
            for _ in range(size):
                place = (place + 1) % size
                key = label(member, place) if links else place
                if not asleep.get(key, False):
                    most_removed = (
                        penalty(member, place) + penalty(member, place - 1) + highest if links else 0
                    )
                    for neighbor in moves.neighbors(member, at=place):
                        if improves(member, neighbor, most_removed):
                            wake(member, neighbor)
                            yield neighbor
                            return
                    asleep[key] = True
            penalise(member)

    cluster = yield
    while True:
        cluster = yield improving(cluster) if run.has_positions else _cheaper(run, moves, cluster)


def _interval(run: Run, member: Candidate) -> float:
    values = run.values(member).copy()
    return float(_INTERVAL * (values.max() - values.min())) or 1.0 if isinstance(values[0], float) else 1.0


def _cheaper(run: Run, moves: Any, cluster: Sequence[Candidate]) -> Iterator[Candidate]:
    for neighbor in moves.neighbors(cluster[0]):
        if neighbor.cost < cluster[0].cost:
            yield neighbor
            return


@expression
def guide(
    *neighborhoods: str | None, strength: float = 0.3, links: bool = False, costs: Any = None
) -> Neighbors:
    """The first neighbor that is cheaper with penalties. Where there is none, features get penalties.

    A feature is a position with its value or, with `links`, two values that follow each other, either way
    round. `costs[position, value]`, or `costs[value, value]`, tells which features deserve a penalty first.
    A penalty weighs `strength` times their mean cost or, without `costs`, times an ordinary small rise.
    """
    names, strength = names_of("guide", neighborhoods), float(real("guide's strength", strength, 1e-9, 1e9))
    if costs is not None:
        try:
            costs = np.array(costs, np.float64)
        except (TypeError, ValueError):
            costs = np.zeros(0)
        if costs.ndim != 2 or not (np.isfinite(costs) & (costs >= 0)).all():
            raise LsdslError("guide's costs must be a table of numbers, none of them negative")
    return having(
        _guide(names, strength, bool(links), costs),
        neighborhoods=names,
        lists_moves=True,
        largest_cluster=1,
        patience=None,
        calibrates=costs is None,
    )
