"""Guided local search: a descent on the cost plus penalties for the features of its local optima."""

from collections.abc import Iterator, Sequence
from math import inf, sqrt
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
# After so many penalties in a row without a move, and one more for each position, there is taken to be none.
_MOST_ROUNDS = 100


def _changed_links(old: Any, new: Any) -> Iterator[int]:
    for position in range(len(old)):
        if old[position] != new[position] or old[position - 1] != new[position - 1]:
            yield position


@proposer
def _guide(run: Run, names: tuple[str, ...], strength: float, links: bool, costs: Any) -> Coroutine:
    moves = run.moves(*names)
    penalties: dict[tuple[Any, Any], int] = {}
    # A position sleeps once all its moves have failed. With links it goes by its value, which moves.
    asleep: dict[Any, bool] = {}
    weight, interval, place = 0.0, 0.0, 0

    def label(value: Any) -> Any:
        return int(value // interval) if run.problem.space.is_real else value

    def feature(values: Any, position: int) -> tuple[Any, Any]:
        """With `links` it is that from the position before."""
        if not links:
            return position, label(values[position])
        one, other = label(values[position]), label(values[position - 1])
        return min(one, other), max(one, other)

    def penalty(values: Any, position: int) -> int:
        return penalties.get(feature(values, position), 0)

    def added_penalty(values: Any, neighbor: Candidate) -> int:
        if not links:
            return sum(penalty(run.values(neighbor), k) - penalty(values, k) for k in neighbor.changed)
        new = run.values(neighbor).copy()
        return sum(penalty(new, k) - penalty(values, k) for k in _changed_links(values, new))

    def cost_of(values: Any, position: int) -> float:
        if costs is None:
            return 1.0
        one, other = feature(values, position)
        return float(costs[one, other])

    def penalise(values: Any) -> None:
        """The features whose cost is highest for the penalties that they have had."""
        nonlocal weight
        if weight == 0:
            usual = sum(cost_of(values, k) for k in range(len(values))) / len(values)
            weight = strength * (sqrt(run.scale.hot * run.scale.cold) if costs is None else usual)
        utilities = [cost_of(values, k) / (1 + penalty(values, k)) for k in range(len(values))]
        most = max(utilities)
        for position in range(len(values)):
            if utilities[position] == most:
                one, other = feature(values, position)
                penalties[one, other] = penalties.get((one, other), 0) + 1
                asleep[one], asleep[other if links else one] = False, False

    def wake(values: Any, neighbor: Candidate) -> None:
        if not links:
            asleep.clear()
            return
        new, old = run.values(neighbor).copy(), set()
        for position in _changed_links(values, new):
            old.add(feature(values, position))
        for position in _changed_links(values, new):
            one, other = feature(new, position)
            if (one, other) not in old:
                asleep[one], asleep[other] = False, False

    def most_saved(values: Any) -> float:
        """With links, a move at this place is worth a look only if it could pay by that place's penalties."""
        return weight * (penalty(values, place) + penalty(values, place + 1 - len(values))) if links else inf

    def improving(cluster: Sequence[Candidate]) -> Iterator[Candidate]:
        nonlocal place, interval
        if len(cluster) > 1:
            raise Misfit("guide() needs clusters of one")
        member = cluster[0]
        values = run.values(member).copy()
        if run.problem.space.is_real and interval == 0:
            interval = float(_INTERVAL * (values.max() - values.min())) or 1.0
        for _ in range(_MOST_ROUNDS + len(values)):
            for _ in range(len(values)):
                place = place + 1 if place + 1 < len(values) else 0
                key = label(values[place]) if links else place
                if not asleep.get(key, False):
                    limit = most_saved(values)
                    for neighbor in moves.neighbors(member, at=place):
                        rise = neighbor.cost - member.cost
                        is_record = rise < 0 and neighbor.cost < run.loop.best
                        if is_record or (
                            rise < limit and rise + weight * added_penalty(values, neighbor) < 0
                        ):
                            wake(values, neighbor)
                            yield neighbor
                            return
                    asleep[key] = True
            penalise(values)

    cluster = yield
    while True:
        cluster = yield improving(cluster) if run.has_positions else _cheaper(run, moves, cluster)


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
