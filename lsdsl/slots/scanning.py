"""GENERATE NEIGHBORS by listing moves: one at a time, or all at once."""

from collections.abc import Callable
from typing import Any

from lsdsl.base.marks import inlined
from lsdsl.base.primitives import rarely
from lsdsl.engine.candidate import Member
from lsdsl.engine.counters import Counters
from lsdsl.engine.operators import Names, Operators
from lsdsl.errors import LsdslError, Misfit
from lsdsl.evaluators.moves import Moves
from lsdsl.slots.expression import expression
from lsdsl.slots.kinds import Coroutine, Neighbors, NeighborsSlot
from lsdsl.slots.neighbors import checked_names


def _listable(slot: str, names: Names) -> Callable[[Operators], None]:
    def meet(operators: Operators) -> None:
        if not operators.can_list(names):
            raise LsdslError(
                f"{slot} must list the neighborhood {', '.join(operators.resolve(names))}, which can only "
                "be sampled: give the Neighborhood size= and move=, or use sample() with stalled(n)"
            )

    return meet


def _shuffled(position: int, key: int, count: int) -> int:
    """A permutation of range(count), chosen by `key`, that needs no table."""
    half = 1
    while 1 << 2 * half < count:
        half += 1
    mask = (1 << half) - 1
    while True:
        left, right = position >> half, position & mask
        for turn in range(6):
            mixed = ((key + (right * 6 + turn) * 40503) % 2147483647 * 48271) % 2147483647
            left, right = right, left ^ (mixed * mixed >> 20) & mask
        position = left << half | right
        if position < count:
            return position


@inlined
class _Cursor:
    """Where a scan stands. Touched sites come first, and below the top level they may be all."""

    def __init__(self, loop: Counters, moves: Moves, shuffle: bool) -> None:
        self.loop, self.moves, self.shuffle = loop, moves, shuffle
        self.last, self.tried, self.changes, self.key = -1, 0, 0, 0
        self.site_move = self.site_left = 0
        self.has_tried_all, self.had_touched = False, False

    def next_index(self, member: Member) -> int:
        """The next move to try, or -1 when all have failed."""
        search, moves = self.loop.search, self.moves
        if self.changes != self.loop.changes:
            self.changes, self.tried, self.site_left = self.loop.changes, 0, 0
        if moves.touched is not None and not self.shuffle:
            if self.site_left == 0:
                site = moves.touched(search.state_of(member), search.data)
                if site >= 0:
                    self.site_move, self.site_left, self.had_touched = (
                        site * moves.per_site,
                        moves.per_site,
                        True,
                    )
            if self.site_left > 0:
                self.site_left -= 1
                self.site_move += 1
                return self.site_move - 1
            is_trusted = self.had_touched and not self.has_tried_all and self.loop.depth > 0
            self.has_tried_all = True
            if is_trusted:
                return -1
        count = search.size_of(member, moves)
        if self.tried >= count:
            rarely()
            self.tried = 0
            return -1
        self.tried += 1
        if self.shuffle:
            if self.tried == 1:
                self.key = search.rng.integers(2147483647)
            return _shuffled(self.tried - 1, self.key, count)
        if moves.first_size is not None:
            count = moves.first_size(search.state_of(member), search.data)
            if self.tried > count:
                return self.tried - 1
        self.last = self.last + 1 if self.last + 1 < count else 0
        return self.last


@expression
def scan(*neighborhoods: str | None, shuffle: bool = False) -> Neighbors:
    """The neighbors of one solution, one at a time and each once, until a move is accepted.

    The order is fixed, and goes on from the last move, or random with `shuffle`. Of several
    neighborhoods each is tried only when those before it have failed; "*" names all of them.
    """
    names, shuffle = checked_names("scan", neighborhoods), bool(shuffle)

    def scanning(loop: Counters) -> Coroutine:
        search = loop.search
        moves = search.operators.moves(names, loop.tabu is not None)
        cursor = _Cursor(loop, moves, shuffle)
        cluster = yield
        while True:
            if not search.is_alone(cluster):
                raise Misfit("scan() needs clusters of one: use all_neighbors()")
            found, is_found = search.gathering(loop), False
            for member in search.members(cluster):
                while not is_found and (k := cursor.next_index(member)) >= 0:
                    for neighbor in search.listed(member, moves, k):
                        found.append(neighbor)
                        is_found = True
            cluster = yield search.gathered(found)

    meet = _listable("scan()", names)
    return NeighborsSlot(
        procedure=scanning, names=names, count=lambda size: 1, largest_cluster=1, lists_moves=True, meet=meet
    )


@expression
def all_neighbors(*neighborhoods: str | None) -> Neighbors:
    """Every neighbor of each solution in the cluster."""
    names = checked_names("all_neighbors", neighborhoods)

    def listing(loop: Counters) -> Coroutine:
        search = loop.search
        moves = search.operators.moves(names, loop.tabu is not None)
        shortlist: Any = loop.tabu.settings.shortlist(moves) if loop.tabu else None
        cluster = yield
        while True:
            found, is_short = search.gathering(loop), shortlist is not None and search.is_alone(cluster)
            for member in search.members(cluster):
                if is_short:
                    free, best = shortlist(
                        search.state_of(member), loop.tabu.table(moves), loop.steps, search.data
                    )
                for turn in range(2 if is_short else search.size_of(member, moves)):
                    k = (free if turn == 0 else best if best != free else -1) if is_short else turn
                    if not is_short or k >= 0:
                        for neighbor in search.listed(member, moves, k):
                            found.append(neighbor)
            cluster = yield search.gathered(found)

    return NeighborsSlot(
        procedure=listing, names=names, patience=1, lists_moves=True, meet=_listable("all_neighbors()", names)
    )
