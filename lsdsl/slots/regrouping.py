"""GENERATE NEIGHBORS that moves all positions with one value at once."""

from collections.abc import Iterator, Sequence

import numpy as np

from lsdsl.slots.drawing import any_value
from lsdsl.toolkit import Candidate, Coroutine, Neighbors, Run, expression, having, proposer


@proposer
def _regroup(run: Run) -> Coroutine:
    edits = run.edits()
    positions, values = np.zeros(len(edits.low), np.int64), np.zeros(len(edits.low), np.int64)

    def regrouped(cluster: Sequence[Candidate]) -> Iterator[Candidate | None]:
        for member in cluster:
            x, drawn = edits.values(member), int(edits.wholes[run.rng.integers(len(edits.wholes))])
            one, other, is_trade = int(x[drawn]), any_value(run, edits, drawn), run.rng.random() < 0.5
            count = 0
            for position in edits.wholes:
                if x[position] == one or (is_trade and x[position] == other):
                    positions[count], values[count] = position, other if x[position] == one else one
                    count += edits.allows(position, values[count])
            if count > 1 and one != other:
                neighbor = edits.assigned_all(member, positions, values, count)
                # Where values are mere names, a trade changes nothing and takes long to make.
                if neighbor is not None and neighbor.cost != member.cost:
                    yield neighbor
                else:
                    edits.pass_over()

    cluster = yield
    while True:
        cluster = yield regrouped(cluster)


@expression
def regroup() -> Neighbors:
    """All positions with one value take another, and half the time those with the other take the first.

    That closes or moves a site, a bin or a cluster in one move. Some draws give no neighbor.
    """
    return having(_regroup(), edits=("wholes",), count=lambda size: size, patience=None)
