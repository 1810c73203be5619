"""GENERATE NEIGHBORS by small moves in an order."""

from collections.abc import Iterator, Sequence

import numpy as np

from lsdsl.slots.drawing import distance_up_to, place_of
from lsdsl.toolkit import (
    Candidate,
    Coroutine,
    Neighbors,
    Run,
    expression,
    having,
    one_of,
    proposer,
)

_KINDS = "insert", "splice", "swap", "values"


@proposer
def _nearby(run: Run, is_insertion: bool, is_splice: bool, is_by_value: bool) -> Coroutine:
    edits = run.edits()
    places = np.zeros(len(edits.low), np.int64)

    def moved(member: Candidate) -> Candidate:
        gap = distance_up_to(run.rng, len(places) - 1)
        one = run.rng.integers(len(places) - gap)
        if is_insertion:
            return edits.spliced(member, one, one + gap, 1 if run.rng.random() < 0.5 else gap)
        if is_splice:
            return edits.spliced(member, one, one + gap, run.rng.integers(gap + 1))
        if is_by_value:
            order = edits.values(member)
            return edits.swapped(member, place_of(one, order, places), place_of(one + gap, order, places))
        return edits.swapped(member, one, one + gap)

    def drawn(cluster: Sequence[Candidate]) -> Iterator[Candidate]:
        for member in cluster:
            if len(places) > 1:
                yield moved(member)

    cluster = yield
    while True:
        cluster = yield drawn(cluster)


@expression
def nearby(kind: str = "insert") -> Neighbors:
    """A random move in an order, over a distance that is as often 1 as 2 or 3, as 4 to 7, and so on.

    It is an "insert", a "swap", a "splice", which reverses or rotates a stretch, or a swap of near "values".
    """
    kind = one_of("kind of nearby move", kind, _KINDS)
    drawing = _nearby(kind == "insert", kind == "splice", kind == "values")
    return having(drawing, edits=("order",), count=lambda size: size, patience=None)
