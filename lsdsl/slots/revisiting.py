"""GENERATE NEIGHBORS that goes back to the best feasible solution, which weights have made a search leave."""

from collections.abc import Iterator, Sequence
from math import inf

import numpy as np

from lsdsl.slots.mixing import count_of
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
)

# It looks whether to go back after so many steps, and so many more for each position.
_LEAST_STAY, _FOR_A_POSITION = 2000, 4


@proposer
def _revisit(run: Run, ways: tuple[Neighbors], after: float) -> Coroutine:
    draws, edits = run.draws(ways), run.edits()
    best, positions, values = np.zeros(len(edits.wholes), np.int64), edits.wholes.copy(), edits.wholes.copy()
    lowest, due = inf, 0

    def differences(member: Candidate) -> int:
        x, count = edits.values(member), 0
        for k in range(len(best)):
            positions[count], values[count] = edits.wholes[k], best[k]
            count += x[edits.wholes[k]] != best[k]
        return count

    def next_neighbor(cluster: Sequence[Candidate]) -> Iterator[Candidate | None]:
        nonlocal lowest, due
        if len(cluster) > 1:
            raise Misfit("revisit() needs clusters of one")
        member, count = cluster[0], 0
        if member.cost < lowest and not member.violation:
            rarely()
            lowest, x = float(member.cost), edits.values(member)
            for k in range(len(best)):
                best[k] = x[edits.wholes[k]]
        if run.loop.steps >= due:
            rarely()
            due = run.loop.steps + _LEAST_STAY + _FOR_A_POSITION * len(best)
            if member.cost > lowest and run.loop.progress > after:
                count = differences(member)
        yield edits.assigned_all(member, positions, values, count) if count else draws.neighbor(0, cluster)

    cluster = yield
    while True:
        cluster = yield next_neighbor(cluster)


@expression
def revisit(neighbors: Neighbors, *, after: float = 0.75) -> Neighbors:
    """One neighbor by that slot, or now and then the bits and integers of the loop's best feasible solution.

    It goes back only `after` that share of the loop, and only from a solution that is worse.
    """
    if not isinstance(neighbors, Neighbors):
        raise LsdslError(f"revisit takes a slot, such as sample(), not {neighbors!r:.200}")
    return having(
        _revisit((neighbors,), float(real("revisit's after", after, 0, 1))),
        neighborhoods=getattr(neighbors, "names", ()),
        edits=("wholes",),
        count=count_of([neighbors]),
        largest_cluster=1,
        patience=None,
    )
