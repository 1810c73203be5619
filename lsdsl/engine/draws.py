"""Slots of GENERATE NEIGHBORS that run within another."""

from collections.abc import Iterable, Sequence
from typing import Any

import attrs

from lsdsl.base.marks import inlined
from lsdsl.engine.candidate import Candidate
from lsdsl.engine.counters import Counters


@attrs.frozen
class Ways:
    """A linked list, since the compiler keeps each running slot in variables of its own."""

    first: Any = None
    others: "Ways | None" = None

    def of(self, slots: tuple[Any, ...]) -> "Ways | None":
        return Ways(slots[0], self.of(slots[1:])) if slots else None


NO_WAYS = Ways()


@inlined
def _first_of(answer: Iterable[Candidate | None]) -> Candidate | None:
    for neighbor in answer:
        if neighbor is not None:
            return neighbor
    return None


@inlined
class Draws:
    """What `run.draws(slots)` gives."""

    def __init__(self, loop: Counters, ways: Any) -> None:
        self._first, self._ways = ways.first.start(loop, _first_of), ways
        if ways.others:
            self._others = Draws(loop, ways.others)

    def neighbor(self, way: int, cluster: Sequence[Candidate]) -> Candidate | None:
        """The first that the slot of that number gives, if any."""
        if self._ways.others:
            if way:
                return self._others.neighbor(way - 1, cluster)
        return self._first.send(cluster)
