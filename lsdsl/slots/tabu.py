"""Tabu search's reduction (Section 6.1.1): over groups in Python, and as a sieve in a fused loop."""

from collections.abc import Hashable
from math import inf
from typing import Any

import attrs
import numpy as np

from lsdsl.base import values
from lsdsl.base.marks import inlined
from lsdsl.engine.candidate import Group, Member
from lsdsl.engine.counters import NEVER, Counters
from lsdsl.errors import Misfit, one_of, whole
from lsdsl.evaluators.moves import Moves
from lsdsl.evaluators.states import CURRENT, SPARE
from lsdsl.model.protocol import Attributes, Function
from lsdsl.slots.expression import expression
from lsdsl.slots.kinds import Coroutine, Reducer, ReducerSlot

SOLUTION_TENURE = (20, 60)
_LONGEST_FUSED_LIST = 1000


@attrs.frozen
class _Settings:
    tenure: tuple[int, int] | None
    aspiration: bool
    by: str | None
    stops: bool

    def attributes(self, moves: Moves | None) -> Attributes | None:
        found = moves.tabu if moves else None
        if self.by == "attributes" and found is None:
            raise Misfit('tabu(by="attributes") needs a Neighborhood with tabu=Attributes(...)')
        return None if self.by == "solutions" else found

    def shortlist(self, moves: Moves) -> Function | None:
        return getattr(self.attributes(moves), "shortlist", None)

    def tenures(self, attributes: Attributes | None) -> tuple[int, int]:
        return self.tenure or (attributes.tenure if attributes else SOLUTION_TENURE)

    def ring_size(self) -> int:
        return 2 * self.tenures(None)[1] + 3

    @property
    def has_short_lists(self) -> bool:
        return self.tenures(None)[1] <= _LONGEST_FUSED_LIST


class _Tabu:
    def __init__(self, loop: Counters, settings: _Settings) -> None:
        self.loop, self.search, self.settings = loop, loop.search, settings
        self.ties = self.tie_key = 0

    def may_lead(self, cost: float, leading: float, current: float) -> bool:
        return (self.ties == 0 or cost <= leading) and (cost < inf or current == inf)

    def leads(self, cost: float, leading: float, expiry: float) -> bool:
        """Whether a neighbor that may lead is admissible, and wins if it ties: by a hash, one time in `ties`.

        That draws nothing, since a fused loop chooses while it samples and Python does so afterwards.
        """
        if expiry > self.loop.steps and not (self.settings.aspiration and cost < self.loop.best):
            return False
        self.ties = self.ties + 1 if self.ties and cost == leading else 1
        mixed = ((self.tie_key + self.ties * 40503) * 48271) % 2147483647
        return self.ties == 1 or (mixed * mixed >> 16) % self.ties == 0

    def draw_expiry(self, attributes: Attributes | None, step: int) -> int:
        shortest, longest = self.settings.tenures(attributes)
        self.ties, self.tie_key = 0, self.search.rng.integers(2147483647)
        return step + 1 + shortest + self.search.rng.integers(longest - shortest + 1)


class _List(_Tabu):
    def __init__(self, loop: Counters, settings: _Settings) -> None:
        super().__init__(loop, settings)
        self.solutions: dict[Hashable, int] = {}
        self.tables: dict[str, Any] = {}

    def table(self, moves: Moves) -> Any:
        if moves.name not in self.tables and moves.tabu:
            self.tables[moves.name] = np.zeros(moves.tabu.count, np.int64)
        return self.tables[moves.name]

    def reduce(self, old: Group, new: Group) -> Group:
        kept, left = [], list(new)
        for current in old:
            chosen = current
            for neighbor in left:
                if self.may_lead(neighbor.cost, chosen.cost, current.cost):
                    chosen = (
                        neighbor
                        if self.leads(neighbor.cost, chosen.cost, self._expiry(current, neighbor))
                        else chosen
                    )
            if self.ties:
                left.remove(chosen)
                self._forbid(current, chosen)
            elif self.settings.stops:
                return ()
            kept.append(chosen)
        return tuple(kept)

    def _expiry(self, current: Member, new: Member) -> float:
        if new.parent and new.moves and (attributes := self.settings.attributes(new.moves)):
            return attributes.expiry(new.parent.built(), new.move, self.table(new.moves), self.search.data)
        return inf if new.key() == current.key() else self.solutions.get(new.key(), 0)

    def _forbid(self, current: Member, new: Member) -> None:
        attributes = self.settings.attributes(new.moves if new.parent else None)
        until = self.draw_expiry(attributes, self.loop.steps)
        if attributes and new.parent and new.moves:
            attributes.forbid(new.parent.built(), new.move, self.table(new.moves), until, self.search.data)
            return
        self.solutions[current.key()] = max(until, self.solutions.get(current.key(), 0))
        if self.loop.steps % 256 == 255:
            self.solutions = {key: end for key, end in self.solutions.items() if end > self.loop.steps}


@inlined
class _Sieve(_Tabu):
    """It sees each neighbor as that is priced. Its list of solutions is a ring of (digest, expiry) pairs."""

    search: Any  # a fused loop's `InPlace`

    def table(self, moves: Moves) -> Any:
        attributes, search = self.settings.attributes(moves), self.search
        if attributes:
            return search.zeros(moves, attributes.count)
        if not search.has_integer_arrays or not self.settings.has_short_lists:
            search.refuse("a list of solutions fuses for plain integer arrays, up to a tenure of 1000")
        return search.zeros(None, self.settings.ring_size())

    def prefers(self, neighbor: Member, leader: Member, moves: Moves, move: Any) -> bool:
        if not self.may_lead(neighbor.cost, leader.cost, self.loop.cost):
            return False
        attributes, states, data = self.settings.attributes(moves), self.search.states, self.search.data
        if attributes:
            expiry = attributes.expiry(states[CURRENT], move, self.table(moves), data)
        else:
            self.search.copy(SPARE, CURRENT)
            moves.apply(states, SPARE, move, data)
            expiry = _expiry_in_ring(
                self.table(moves), values.digest(states[SPARE]), values.digest(states[CURRENT])
            )
        return self.leads(neighbor.cost, leader.cost, expiry)

    def forbid(self, moves: Moves, move: Any, step: int) -> None:
        attributes, states = self.settings.attributes(moves), self.search.states
        until, table = self.draw_expiry(attributes, step), self.table(moves)
        if attributes:
            attributes.forbid(states[CURRENT], move, table, until, self.search.data)
        else:
            index = 1 + 2 * table[0] % (len(table) - 1)
            table[index], table[index + 1] = values.digest(states[CURRENT]), until
            table[0] += 1


def _expiry_in_ring(ring: Any, digest: int, current: int) -> int:
    until = 0
    for index in range(1, min(2 * ring[0], len(ring) - 1), 2):
        if ring[index] == digest:
            until = max(until, ring[index + 1])
    return NEVER if digest == current else until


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
    settings = _Settings(bounds, bool(aspiration), by, stops)

    def reduce(loop: Counters) -> Coroutine:
        loop.search.require_python()
        loop.tabu = _List(loop, settings)
        old, new = yield
        while True:
            old, new = yield loop.tabu.reduce(old, new)

    def contest(loop: Counters) -> Coroutine:
        loop.tabu = _Sieve(loop, settings)
        yield
        while True:
            if stops and loop.tabu.ties == 0:
                loop.has_ended = True
            yield loop.tabu.ties > 0

    return ReducerSlot(procedure=reduce, contest=contest, can_end=stops)
