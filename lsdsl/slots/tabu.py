"""Tabu search's reduction (Section 6.1.1)."""

from collections.abc import Callable, Hashable
from math import inf
from typing import Any

import numpy as np

from lsdsl.errors import LsdslError, one_of, whole
from lsdsl.model.candidate import Candidate, Group
from lsdsl.model.loop import Loop
from lsdsl.model.protocol import Attributes
from lsdsl.model.rng import Random
from lsdsl.model.run import Run
from lsdsl.slots.expression import expression
from lsdsl.slots.kinds import Reducer, TabuSettings

_SOLUTION_TENURE = (20, 60)


def attributes_in_use(settings: TabuSettings, attributes: Attributes | None) -> Attributes | None:
    if settings.by == "attributes" and attributes is None:
        raise LsdslError('tabu(by="attributes") needs a Neighborhood with tabu=Attributes(...)')
    return None if settings.by == "solutions" else attributes


def tenure_range(settings: TabuSettings, attributes: Attributes | None) -> tuple[int, int]:
    return settings.tenure or (attributes.tenure if attributes else _SOLUTION_TENURE)


def draw_expiry(tenure: tuple[int, int], loop: Loop, rng: Random) -> int:
    loop.tie_key = rng.integers(2147483647)
    return loop.steps + 1 + tenure[0] + rng.integers(tenure[1] - tenure[0] + 1)


def is_admissible(cost: Any, expiry: int, aspiration: bool, loop: Loop) -> bool:
    return expiry <= loop.steps or (aspiration and cost < loop.best)


def wins_tie(ties: int, loop: Loop) -> bool:
    """Whether the latest of `ties` equally good neighbors is chosen: by a hash, one time in `ties`.

    It draws nothing, since a kernel chooses while it samples and Python does so afterwards.
    """
    mixed = ((loop.tie_key + ties * 40503) * 48271) % 2147483647
    return (mixed * mixed >> 16) % ties == 0


class _TabuList:
    def __init__(self, run: Run, settings: TabuSettings) -> None:
        self.run, self.loop, self.settings = run, run.loop, settings
        self.solutions: dict[Hashable, int] = {}
        self.tables: dict[str, Any] = {}

    def __call__(self, old: Group, new: Group) -> Group:
        kept, left = [], list(new)
        for current in old:
            chosen = self._choose(current, left)
            if chosen is None and self.settings.stops:
                return ()
            if chosen is not None:
                left.remove(chosen)
                self._forbid(current, chosen)
            kept.append(chosen or current)
        return tuple(kept)

    def _attributes(self, neighbor: Candidate) -> tuple[Attributes | None, Any]:
        moves = neighbor._moves if neighbor._parent is not None else None
        attributes = attributes_in_use(self.settings, moves.tabu if moves else None)
        if attributes is None or moves is None:
            return None, None
        if moves.name not in self.tables:
            shared = self.loop.tabu_table
            self.tables[moves.name] = np.zeros(attributes.count, np.int64) if shared is None else shared
        return attributes, self.tables[moves.name]

    def _expiry(self, current: Candidate, neighbor: Candidate) -> float:
        attributes, table = self._attributes(neighbor)
        if attributes is None or neighbor._parent is None:
            key = neighbor._key()
            return inf if key == current._key() else self.solutions.get(key, 0)
        return attributes.expiry(neighbor._parent._built(), neighbor.move, table, self.run._toolkit.data)

    def _choose(self, current: Candidate, neighbors: list[Candidate]) -> Candidate | None:
        chosen, ties = None, 0
        for neighbor in neighbors:
            if (chosen and neighbor.cost > chosen.cost) or (neighbor.cost == inf and current.cost < inf):
                continue
            expiry: Any = self._expiry(current, neighbor)
            if is_admissible(neighbor.cost, expiry, self.settings.aspiration, self.loop):
                ties = ties + 1 if chosen and neighbor.cost == chosen.cost else 1
                if ties == 1 or wins_tie(ties, self.loop):
                    chosen = neighbor
        return chosen

    def _forbid(self, current: Candidate, chosen: Candidate) -> None:
        attributes, table = self._attributes(chosen)
        until = draw_expiry(tenure_range(self.settings, attributes), self.loop, self.run.rng)
        if attributes is None or chosen._parent is None:
            self.solutions[current._key()] = max(until, self.solutions.get(current._key(), 0))
            if self.loop.steps % 256 == 255:
                self.solutions = {key: end for key, end in self.solutions.items() if end > self.loop.steps}
        else:
            attributes.forbid(chosen._parent._built(), chosen.move, table, until, self.run._toolkit.data)


@expression
def tabu(
    tenure: int | tuple[int, int] | None = None,
    *,
    aspiration: bool = True,
    by: str | None = None,
    when_stuck: str = "release",
) -> Reducer:
    """Move to the best neighbor that is not tabu, even if it is worse.

    What a move undoes stays tabu for `tenure` steps: a number, a range to draw from, or the
    problem's own. `by` is "attributes" (the default where the neighborhood has them) or
    "solutions". With `aspiration`, a tabu neighbor that beats the loop's best is admitted. When all
    are tabu, `when_stuck` is "stop", or "release": stay while the oldest entries expire.
    """
    bounds = None
    if tenure is not None:
        pair = tenure if isinstance(tenure, tuple) and len(tenure) == 2 else (tenure, tenure)
        low = whole("tabu's tenure", pair[0])
        bounds = min(low, 2**50), min(whole("the upper end of tabu's tenure", pair[1], low), 2**50)
    if by is not None:
        one_of("value of by=", by, ("attributes", "solutions"))
    stops = one_of("value of when_stuck=", when_stuck, ("release", "stop")) == "stop"
    settings = TabuSettings(bounds, bool(aspiration), by, stops)

    def start(run: Run) -> Callable[[Group, Group], Group]:
        run.loop.tabu = settings
        return _TabuList(run, settings)

    return Reducer(start=start, tabu=settings)
