"""GENERATE NEIGHBORS by deciding one position after another greedily."""

from collections.abc import Sequence
from math import inf

from lsdsl.toolkit import (
    Candidate,
    Coroutine,
    Neighborhoods,
    Neighbors,
    Run,
    expression,
    having,
    names_of,
    proposer,
    real,
    whole,
)


def _decisions(run: Run, member: Candidate, count: int) -> list[int]:
    """So many different positions, or in an order elements."""
    size = len(run.values(member)) if run.has_positions else 1
    if 2 * count > size:
        return [int(position) for position in run.rng.permutation(size)[:count]]
    found = [run.rng.integers(size)]
    while len(found) < count:
        position = run.rng.integers(size)
        if position not in found:
            found.append(position)
    return found


def _position_of(run: Run, member: Candidate, decision: int) -> int | None:
    if not run.has_positions:
        return None
    if not run.problem.space.is_order:
        return decision
    return int((run.values(member) == decision).argmax())


def _decided(run: Run, moves: Neighborhoods, member: Candidate, decision: int, alpha: float) -> Candidate:
    """Any of the choices whose cost is within that share of the way from the lowest to the highest."""
    choices = [member]
    for neighbor in moves.neighbors(member, at=_position_of(run, member, decision)):
        choices.append(neighbor)
    lowest = min(choice.cost for choice in choices)
    highest = max(choice.cost if choice.cost < inf else lowest for choice in choices)
    reach = alpha * (highest - lowest) if lowest < highest else 0.0
    return run.rng.choice(
        [choice for choice in choices if choice.cost == lowest or choice.cost - lowest <= reach]
    )


@proposer
def _construct(run: Run, name: str | None, alpha: float) -> Coroutine:
    moves = run.moves(name)

    def constructed() -> Candidate:
        member = run.fresh_start()
        for decision in _decisions(run, member, 2**40):
            member = _decided(run, moves, member, decision, alpha)
        return member

    cluster = yield
    while True:
        cluster = yield (constructed() for _ in cluster)


@expression
def construct(neighborhood: str | None = "place", *, alpha: float = 0.2) -> Neighbors:
    """A fresh start in which each position, in random order, is decided by one of its better moves.

    It draws from those within `alpha` of the way from the best to the worst: 0 is greedy, and 1 random.
    In an order it is each element's place that is decided.
    """
    names, alpha = names_of("construct", (neighborhood,)), float(real("construct's alpha", alpha, 0, 1))
    return having(
        _construct(neighborhood, alpha), neighborhoods=names, lists_moves=True, patience=None, walks=True
    )


def _decided_greedily(run: Run, moves: Neighborhoods, member: Candidate, decision: int) -> Candidate:
    chosen, ties = member, 1
    for neighbor in moves.neighbors(member, at=_position_of(run, member, decision)):
        if neighbor.cost <= chosen.cost:
            ties = ties + 1 if neighbor.cost == chosen.cost else 1
            if ties == 1 or run.rng.integers(ties) == 0:
                chosen = neighbor
    return chosen


@proposer
def _reconstruct(run: Run, name: str | None, count: int) -> Coroutine:
    moves = run.moves(name)

    def reconstructed(member: Candidate) -> Candidate:
        decisions = _decisions(run, member, count)
        for decision in decisions:
            member = moves.random_neighbor(member, at=_position_of(run, member, decision)) or member
        for decision in decisions:
            member = _decided_greedily(run, moves, member, decision)
        return member

    cluster: Sequence[Candidate] = yield
    while True:
        cluster = yield (reconstructed(member) for member in cluster)


@expression
def reconstruct(neighborhood: str | None = "place", *, count: int = 2) -> Neighbors:
    """So many positions are spoilt by a random move each, and then decided again, each by its best move.

    In an order those are elements, and their places are decided.
    """
    names, count = names_of("reconstruct", (neighborhood,)), whole("reconstruct's count", count, 1, 2**40)
    return having(
        _reconstruct(neighborhood, count), neighborhoods=names, lists_moves=True, patience=None, walks=True
    )
