"""Some of a problem's neighborhoods, as a coroutine draws and lists their moves."""

from collections.abc import Iterator
from math import inf
from typing import Any

from lsdsl.base.marks import inlined, is_known
from lsdsl.engine.candidate import Candidate, Member
from lsdsl.engine.counters import Counters
from lsdsl.engine.operators import Names
from lsdsl.engine.sites import Sites, below, free_sites
from lsdsl.errors import Misfit
from lsdsl.evaluators.moves import Moves


@inlined
class Neighborhoods:
    """What `run.moves(*names)` gives. Each neighbor costs one evaluation.

    Its parts are the named neighborhoods, and their moves are numbered one part after the other. If the
    loop's reduction `takes_estimates`, a neighbor's cost may be one until it is accepted.
    """

    def __init__(self, loop: Counters, names: Names, is_users: bool, may_estimate: bool) -> None:
        operators, estimates = loop.search.operators, may_estimate and loop.plan.reduce.takes_estimates
        self._loop, self._names, self._is_users = loop, names, is_users
        self._search: Any = loop.search
        self._is_confined = loop.plan.is_confined
        self._parts, self._joined, self._is_single = operators.parts_and_whole(names, estimates)

    @property
    def _whole(self) -> Moves:
        return self._joined or self._search.operators.moves(self._names)

    def _sites(self, parent: Member, moves: Moves) -> Sites:
        return Sites(self._search, self._search.state_of(parent), moves, self._is_confined)

    @property
    def efforts(self) -> list[float]:
        """For each part, about the time that a neighbor takes, in deltas that are written by hand."""
        return [float(moves.effort) for moves in self._parts]

    def size(self, candidate: Candidate) -> int:
        """How many moves are numbered. Some may not be allowed."""
        parent = self._search.usable(candidate)
        if not self._is_confined:
            return self._search.size_of(parent, self._whole)
        count = 0
        for moves in self._parts:
            for site in free_sites(self._search):
                count += self._sites(parent, moves).size(site)
        return count

    def first_size(self, candidate: Candidate) -> int:
        """How many of them are the first part's."""
        if self._is_confined or not self._whole.first_size:
            return self.size(candidate)
        return self._whole.first_size(
            self._search.state_of(self._search.usable(candidate)), self._search.data
        )

    def touched(self, candidate: Candidate) -> tuple[int, int]:
        """The first move and the number of moves of each site that has changed in turn, and then (0, 0)."""
        if self._is_confined or not self._whole.touched:
            return 0, 0
        site = self._whole.touched(self._search.state_of(self._search.usable(candidate)), self._search.data)
        return (site * self._whole.per_site, self._whole.per_site) if site >= 0 else (0, 0)

    @property
    def has_sites(self) -> bool:
        """Whether `touched` ever tells of any."""
        return not self._is_confined and self._whole.touched is not None

    def _listed(self, parent: Member, k: int) -> Iterator[Member]:
        if not self._is_confined:
            if not self._whole.pick:
                raise Misfit("to list its neighbors, a Neighborhood needs size= and move=")
            yield from self._search.listed(parent, self._whole, k)
            return
        for moves in self._parts:
            sites = self._sites(parent, moves)
            for site in free_sites(self._search):
                if 0 <= k < sites.size(site):
                    for move in sites.listed(site, k):
                        yield self._search.given(parent, moves, move)
                k -= sites.size(site)

    def neighbor(self, candidate: Candidate, k: int) -> Candidate | None:
        """The neighbor by the move of that number, or None if that is not allowed."""
        parent = self._search.usable(candidate)
        number = below(k, self.size(parent), "a move's number") if self._is_users else k
        for neighbor in self._listed(parent, number):
            return neighbor
        return None

    def neighbors(self, candidate: Candidate, *, at: int | None = None) -> Iterator[Candidate]:
        """Every neighbor in turn, or those by the moves `at` a position."""
        parent = self._search.usable(candidate)
        if is_known(at) and at is None:
            for k in range(self.size(parent)):
                yield from self._listed(parent, k)
            return
        for moves in self._parts:
            sites = self._sites(parent, moves)
            site = sites.of_position(at)
            for k in range(sites.size(site)):
                for move in sites.listed(site, k):
                    yield self._search.given(parent, moves, move)

    def shortlist(self, candidate: Candidate) -> Iterator[Candidate]:
        """Every neighbor, or if the reduction `takes_shortlists` only those that it could choose.

        That is the best of all, and the best whose move is not tabu. Some problems find them without a scan.
        """
        loop, search = self._loop, self._search
        attributes: Any = self._whole.tabu
        if self._is_confined or not (loop.plan.reduce.takes_shortlists and attributes):
            yield from self.neighbors(candidate)
            return
        parent, table, lowest_free = search.usable(candidate), search.table(loop, self._whole), inf
        is_short = attributes.shortlist is not None and loop.is_alone
        for neighbor in search.ahead(self._shortlisted(parent, table, is_short)):
            if is_short or neighbor.cost <= lowest_free:
                if not is_short and loop.is_alone and loop.plan.is_lowest:
                    move = search.move_of(neighbor, self._whole)
                    if attributes.expiry(search.state_of(parent), move, table, search.data) <= loop.steps:
                        lowest_free = neighbor.cost
                yield neighbor

    def _shortlisted(self, parent: Member, table: Any, is_short: bool) -> Iterator[Member]:
        """By the problem's own list if it `is_short`, and else all."""
        search, free, best = self._search, -1, -1
        attributes: Any = self._whole.tabu
        if attributes.shortlist and is_short:
            free, best = attributes.shortlist(search.state_of(parent), table, self._loop.steps, search.data)
        for turn in range(2 if is_short else self.size(parent)):
            k = (free if turn == 0 else best if best != free else -1) if is_short else turn
            if not is_short or k >= 0:
                yield from self._listed(parent, k)

    def _sampled(self, parent: Member, moves: Moves, at: int | None) -> Iterator[Member]:
        search = self._search
        if not (is_known(at) and at is None):
            sites = self._sites(parent, moves)
            for move in sites.drawn(sites.of_position(at)):
                yield search.given(parent, moves, move)
        elif not self._is_confined:
            yield from search.sampled(parent, moves)
        elif not moves.pick:  # a kick would leave what is free
            yield self._shaken(parent, search.operators.moves(), 2 + search.rng.integers(3))
        else:
            free = free_sites(search)
            first = search.rng.integers(len(free))
            for turn in range(len(free)):
                for move in self._sites(parent, moves).drawn(free[first - turn]):
                    yield search.given(parent, moves, move)

    def random_neighbor(
        self, candidate: Candidate, *, at: int | None = None, part: int | None = None
    ) -> Candidate | None:
        """By any move, one `at` a position, or one of that `part`. None if there is no such move."""
        parent, is_any = self._search.usable(candidate), is_known(part) and part is None
        if is_any and (self._is_single or (is_known(at) and at is None and not self._is_confined)):
            for neighbor in self._sampled(parent, self._whole, at):
                return neighbor
            return None
        chosen, k = self._search.rng.integers(len(self._parts)) if is_any else part, 0
        for moves in self._parts:
            if k == chosen:
                for neighbor in self._sampled(parent, moves, at):
                    return neighbor
            k += 1
        return None

    def _shaken(self, parent: Member, moves: Moves, times: int) -> Member:
        search = self._search
        state = search.operators.clone(search.state_of(parent))
        if not self._is_confined:
            return search.made_of(parent, moves.mutated(state, times, search.rng, search.data), moves.tally)
        listed, free = moves if moves.pick else search.operators.moves(), free_sites(search)
        for _ in range(times if len(free) else 0):
            for move in Sites(search, state, listed, self._is_confined).drawn(
                free[search.rng.integers(len(free))]
            ):
                state = listed.applied(state, move, search.data)
        return search.made_of(parent, state, moves.tally)

    def shaken(self, candidate: Candidate, times: int) -> Candidate:
        """After so many random moves in a row, of which only the last is evaluated."""
        return self._shaken(self._search.usable(candidate), self._whole, times)
