"""GENERATE NEIGHBORS in several ways, each of which gets more of the effort the more it gains."""

from collections.abc import Callable, Iterator, Sequence
from math import inf
from typing import Any

from lsdsl.slots.sampling import sample
from lsdsl.toolkit import (
    Candidate,
    Coroutine,
    LsdslError,
    Misfit,
    Neighbors,
    Run,
    expression,
    having,
    proposer,
    rarely,
    real,
    roulette,
)

# A way keeps its turn for this much effort, which the processor can foresee better than a draw at each step.
_EFFORT_OF_A_TURN = 20.0
# What it takes to make a move, and to find that a way has none, which a neighborhood knows after many draws.
_EFFORT_OF_A_CHANGE, _EFFORT_OF_A_MISS, _EFFORT_OF_MANY_DRAWS = 3.0, 2.0, 500.0
# Shares are set anew after so many turns, and so much of the past is then remembered.
_PERIOD, _MEMORY = 256, 0.98
# After so many misses in a row the ways are asked one after the other, in at most so many rounds.
_MISSES, _ROUNDS = 30, 10


def _share_out(
    weights: list[float], gains: list[float], efforts: list[float], turns: list[float], equal: float
) -> None:
    total = 0.0
    for way in range(len(weights)):
        total += gains[way] / efforts[way]
    for way in range(len(weights)):
        earned = gains[way] / efforts[way] / total if 0 < total < inf else 0.0
        weights[way] = (equal / len(weights) + (1 - equal) * earned) * turns[way] / efforts[way]
        gains[way] *= _MEMORY
        efforts[way] = _MEMORY * efforts[way] + 1e-6 * _EFFORT_OF_A_TURN
        turns[way] = _MEMORY * turns[way] + 1e-6


@proposer
def _mixture(run: Run, ways: tuple[Neighbors, ...], of_a_miss: tuple[float, ...], equal: float) -> Coroutine:
    """Effort is counted and not timed, so that a seed fixes the run."""
    draws, count = run.draws(ways), len(ways)
    weights, gains, efforts, turns = [1.0] * count, [0.0] * count, [_EFFORT_OF_A_TURN] * count, [1.0] * count
    way, began, gain, changes, left = 0, run.effort, 0.0, 0, count

    def next_turn() -> None:
        nonlocal way, began, left
        efforts[way] += run.effort - began
        turns[way] += 1
        left -= 1
        if left == 0:
            left = min(_PERIOD, count + run.loop.steps // 64)
            _share_out(weights, gains, efforts, turns, equal)
        way, began = roulette(weights, run.rng), run.effort

    def drawn(cluster: Sequence[Candidate]) -> Iterator[Candidate]:
        nonlocal gain, changes, began, way
        if len(cluster) > 1:
            raise Misfit("mixture() needs clusters of one")
        if changes != run.loop.changes:
            changes = run.loop.changes
            gains[way] += gain
            efforts[way] += _EFFORT_OF_A_CHANGE
        for misses in range(_MISSES + _ROUNDS * count):
            if run.effort - began >= _EFFORT_OF_A_TURN or misses >= _MISSES:
                rarely()
                next_turn()
                way = way if misses < _MISSES else misses % count
            neighbor = draws.neighbor(way, cluster)
            if neighbor is not None:
                gain = (
                    float(cluster[0].cost - neighbor.cost) if neighbor.cost < cluster[0].cost < 1e300 else 0.0
                )
                yield neighbor
                return
            began -= of_a_miss[way]

    cluster = yield
    while True:
        cluster = yield drawn(cluster)


def count_of(ways: Sequence[Any]) -> Callable[[int], int | None]:
    """One neighbor, which is promised only if each way promises to evaluate no other."""
    is_one = all(way.count(1) == 1 for way in ways)
    return lambda size: 1 if is_one else None


@expression
def mixture(*ways: Neighbors | str, equal: float = 0.25) -> Neighbors:
    """One neighbor in one of the ways: slots such as `recall()`, or names, which stand for `sample(name)`.

    The share `equal` of the effort is divided equally, and the rest by what each has lately gained for it.
    """
    slots = tuple(sample(way) if isinstance(way, str) else way for way in ways)
    if not slots or not all(isinstance(slot, Neighbors) for slot in slots):
        raise LsdslError(
            f"mixture takes names of neighborhoods, and slots such as recall(), not {ways!r:.200}"
        )
    named = [getattr(slot, "names", ()) for slot in slots]
    names = dict.fromkeys(name for own in named for name in own)
    of_a_miss = tuple(_EFFORT_OF_MANY_DRAWS if own else _EFFORT_OF_A_MISS for own in named)
    mixing = _mixture(slots, of_a_miss, float(real("mixture's equal", equal, 1e-3, 1)))
    return having(mixing, neighborhoods=names, count=count_of(slots), largest_cluster=1, patience=None)
