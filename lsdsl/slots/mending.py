"""GENERATE NEIGHBORS that looks for a feasible solution, whatever its cost, by weighing what stays broken."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from lsdsl.slots.drawing import any_value, near_value
from lsdsl.toolkit import (
    Candidate,
    Coroutine,
    Edits,
    Misfit,
    Neighborhoods,
    Neighbors,
    Run,
    expression,
    having,
    names_of,
    proposer,
    real,
)

# Weights so many times the run's own drown the cost, and prices that differ by less than this share are tied.
_HEAVY, _TIED = 2.0**20, 2.0**-10
# An entry that reads one position only forbids some of its values, and weighs so many times as much.
_OF_ONE_POSITION = 64
# Of an entry that reads no more positions than this, each is taken to be to blame.
_FEW = 4
# After so many neighbors a step takes any gain, after so many more no further position, and then it ends.
_ENOUGH, _MANY, _MOST = 100, 1000, 10_000
# Of more values than this, `_ENOUGH` are drawn.
_MOST_VALUES = 4096
# A value that breaks an entry all by itself is tried again with this chance, if there is room to note it.
_SECOND_CHANCE, _MOST_NOTES = 0.05, 2**24
# So many probes in a row must mend the entry for that.
_PROOFS = 4
# So many entries in a row without a move, and there is taken to be none.
_DRAWS = 100
_FEWEST_RAISES = 10


def _halve(run: Run, raised: list[int], first: Any, rise: float) -> None:
    """What the raised entries weigh beyond their first weights."""
    kept = 0
    for place in range(len(raised)):
        entry = raised[place]
        excess = (run.weight(entry) - first[entry]) / 2
        is_felt = excess >= rise * first[entry] / 2
        run.set_weight(entry, first[entry] + excess * is_felt)
        raised[kept] = entry
        kept += is_felt
    while len(raised) > kept:
        raised.pop()


def _is_to_blame(
    run: Run, moves: Neighborhoods, member: Candidate, position: int, entry: Any, amount: float
) -> bool:
    probe = moves.random_neighbor(member, at=position)
    return probe is not None and run.amounts(probe, entry)[0] < amount


def _other_values(
    run: Run, edits: Edits, member: Candidate, position: int, is_barred: Any
) -> Iterator[Candidate]:
    own, low = int(edits.values(member)[position]), int(edits.low[position])
    count = int(edits.high[position]) - low + 1
    start = run.rng.integers(count) if count > _ENOUGH else 0
    for turn in range(count if count <= _MOST_VALUES else _ENOUGH):
        value = low + start + turn - count * (start + turn >= count)
        if count > _MOST_VALUES:
            value = near_value(run, edits, position, own) if turn % 4 else any_value(run, edits, position)
        if value != own and not (
            len(is_barred) and is_barred[position, value] and run.rng.random() > _SECOND_CHANCE
        ):
            neighbor = edits.assigned(member, position, value)
            if neighbor is not None:
                yield neighbor


@proposer
def _mend(run: Run, names: tuple[str, ...], is_named: bool, rise: float, memory: float) -> Coroutine:
    if not (run.has_entries and run.has_positions):
        raise Misfit("mend() needs a problem with a violation, whose solutions have positions")
    moves, edits = run.moves(*names), run.edits()
    by_values = edits.is_of_wholes and not is_named
    size, width = len(edits.high), int(edits.high.max()) + 1 if by_values else 0
    is_barred = np.zeros((size if 0 < width <= _MOST_NOTES // max(size, 1) else 0, width), np.bool_)
    tie = _TIED * _HEAVY * run.weight(0) * run.least_step(0) if run.entries else 0.0
    # A position whose moves all cost this much more is held by an entry of its own, and counts as pinned.
    forbidding = tie / _TIED * _OF_ONE_POSITION
    first, raised, raises, entry = np.zeros(run.entries), [0][:0], 0, np.zeros(1, np.int64)
    for number in range(run.entries):
        heavy = _HEAVY * (_OF_ONE_POSITION if len(run.positions(number)) == 1 else 1)
        first[number] = min(heavy * run.weight(number), 1e90)
        run.set_weight(number, first[number])

    def raise_weight(number: int) -> None:
        nonlocal raises
        if run.weight(number) == first[number]:
            raised.append(number)
        run.set_weight(number, run.weight(number) + rise * first[number])
        raises += 1
        if raises > memory * run.problem.space.size + _FEWEST_RAISES:
            raises = 0
            _halve(run, raised, first, rise)

    def tried_at(member: Candidate, position: int) -> Iterator[Candidate]:
        if edits.is_of_wholes and not is_named:
            yield from _other_values(run, edits, member, position, is_barred)
        else:
            yield from moves.neighbors(member, at=position)

    def bar(member: Candidate, culprit: int, positions: Any, amount: float) -> None:
        """Its value, if any other seems to mend the entry: there, and wherever it would add as much."""
        for _ in range(_PROOFS):
            if not _is_to_blame(run, moves, member, culprit, entry, amount):
                return
        value = int(edits.values(member)[culprit])
        is_barred[culprit, value] = True
        for position in positions:
            neighbor = edits.assigned(member, position, value)
            if neighbor is not None and run.amounts(neighbor, entry)[0] >= 2 * amount:
                is_barred[position, value] = True

    def mended(member: Candidate) -> Candidate:
        """The best neighbor for one entry, or the member. A value that is alone to blame gets barred."""
        broken = run.broken(member)
        entry[0] = broken[run.rng.integers(len(broken))]
        positions, amount = run.positions(entry[0]), run.amounts(member, entry)[0]
        chosen, lowest, ties, tried, blamed, culprit = member, member.cost, 0, 0, 0, 0
        start = run.rng.integers(max(len(positions), 1))
        # If no probe finds a position to blame, all moves are searched for those that lower the entry.
        for turn in range(2 * len(positions)):
            position, is_again = positions[(start + turn) % len(positions)], turn >= len(positions)
            if is_again and (blamed or len(positions) <= _FEW):
                break
            if (
                is_again
                or len(positions) <= _FEW
                or _is_to_blame(run, moves, member, position, entry, amount)
            ):
                is_free = False
                for neighbor in tried_at(member, position):
                    tried, is_free = tried + 1, is_free or neighbor.cost < member.cost + forbidding
                    if neighbor.cost < lowest + tie and not (
                        is_again and run.amounts(neighbor, entry)[0] >= amount
                    ):
                        ties = 1 if neighbor.cost < lowest - tie else ties + 1
                        if ties == 1 or run.rng.integers(ties) == 0:
                            chosen, lowest = neighbor, neighbor.cost
                    if tried > _ENOUGH and (lowest < member.cost - tie or tried > _MOST):
                        break
                if is_free and not is_again:
                    blamed, culprit = blamed + 1, position
                if tried > _ENOUGH and (lowest < member.cost - tie or tried > _MANY):
                    blamed = 0
                    break
        if blamed == 1 and len(is_barred) and not is_barred[culprit, int(edits.values(member)[culprit])]:
            bar(member, culprit, positions, amount)
        if not lowest < member.cost - tie:
            raise_weight(entry[0])
        return chosen

    def next_neighbor(cluster: Sequence[Candidate]) -> Iterator[Candidate]:
        if len(cluster) > 1:
            raise Misfit("mend() needs clusters of one")
        member = cluster[0]
        if member.violation:
            # The heavy weights count from the second step on.
            counted = run.evaluations
            for _ in range(_DRAWS):
                chosen = mended(member) if run.loop.steps else member
                if run.evaluations > counted or not run.loop.steps:
                    yield chosen
                    return

    cluster = yield
    while True:
        cluster = yield next_neighbor(cluster)


@expression
def mend(neighborhood: str | None = None, *, rise: float = 0.35, memory: float = 0.12) -> Neighbors:
    """The best move at the positions that are to blame for a random broken entry, unless it is worse.

    The cost is ignored, and the loop ends at a feasible solution. Where no move gains, the entry's weight
    rises by `rise` times its first value. After `memory` raises for each position, all of them are halved.
    """
    names, rise = names_of("mend", (neighborhood,)), float(real("mend's rise", rise, 1e-2, 1e3))
    mending = _mend(names, bool(names), rise, float(real("mend's memory", memory, 0, 1e6)))
    return having(mending, neighborhoods=names, lists_moves=True, largest_cluster=1)
