"""Neighbors by destroy and repair operators, as a coroutine asks for them."""

from math import inf
from typing import Any

from lsdsl.base.marks import inlined
from lsdsl.engine.candidate import Candidate, Member
from lsdsl.engine.counters import Counters
from lsdsl.engine.rebuilding import Repair
from lsdsl.engine.sites import below, set_free_sites
from lsdsl.spaces.arrays import Changes
from lsdsl.spaces.permutation import draw_seed


@inlined
class Rebuilds:
    """What `run.rebuilds(destroy, repair)` gives. The operators of each kind are numbered from 0."""

    def __init__(self, loop: Counters, destroy: Any, repair: Any, is_users: bool) -> None:
        self._loop, self._is_users = loop, is_users
        self._search: Any = loop.search
        self._rebuilder = loop.search.operators.rebuilder(destroy, repair)

    @property
    def destroy_count(self) -> int:
        return self._rebuilder.destroy_count

    @property
    def repair_count(self) -> int:
        return self._rebuilder.repair_count

    def neighbor(self, candidate: Candidate, destroyer: int, repairer: int) -> Candidate | None:
        """By those two operators. On a space that has none it is a kick, or None."""
        search, rebuilder, parent = self._search, self._rebuilder, self._search.usable(candidate)
        if self._is_users:
            below(destroyer, self.destroy_count, "the number of a destroy operator")
            below(repairer, self.repair_count, "the number of a repair operator")
        if rebuilder.only_kicks:
            for neighbor in search.sampled(parent, rebuilder.moves):
                return neighbor
            return None
        if rebuilder.is_in_state:
            move = rebuilder.destroy[destroyer], rebuilder.repair[repairer], draw_seed(None, search.rng, None)
            return self._by(parent, move)
        neighbor, number = self._by(parent, self._move(parent, destroyer, repairer)), 0
        for repair in rebuilder.repair:
            if repair.algorithm and number == repairer:
                neighbor = search.improved(self._loop.plan.level_of(repair.algorithm), neighbor)
                search.note_source(neighbor, parent)
            number += 1
        return neighbor

    def _by(self, parent: Member, move: Any) -> Member:
        if self._rebuilder.moves:
            return self._search.given(parent, self._rebuilder.moves, move)
        neighbor = self._search.evaluate(move)
        self._search.note_source(neighbor, parent)
        return neighbor

    def _move(self, parent: Member, destroyer: int, repairer: int) -> Any:
        """To the rebuilt solution."""
        search, rebuilder = self._search, self._rebuilder
        solution = rebuilder.solution(search.state_of(parent), search.data)
        given, number = solution if rebuilder.only_reads else search.operators.copy_solution(solution), 0
        for destroy in rebuilder.destroy:
            if number == destroyer:
                partial = destroy(given, search.rng, search.data)
            number += 1
        number = 0
        for repair in rebuilder.repair:
            if number == repairer:
                if repair.algorithm:
                    set_free_sites(search, rebuilder.freed(partial))
                if repair.whole:
                    repaired = repair.whole(partial, search.rng, search.data)
                    move = rebuilder.move_to(solution, repaired, search.data)
                else:
                    changes = self._refilled(parent, solution, partial, repair)
                    move = rebuilder.move_by(solution, partial[0], changes, search.data)
            number += 1
        return move

    def _refilled(self, parent: Member, solution: Any, partial: Any, repair: Repair) -> Changes:
        """Each variant that is tried is an evaluation."""
        search, (x, free) = self._search, partial
        positions, values = repair.first(x, free, search.rng, search.data)  # type: ignore[misc]
        if repair.variants:
            for freed in free:
                lowest = inf
                for row in repair.variants(x, (positions, values), freed, search.rng, search.data):
                    cost = self._by(
                        parent, self._rebuilder.move_by(solution, x, (positions, row), search.data)
                    ).cost
                    search.pass_over()
                    if cost < lowest:
                        lowest, values = cost, row
        return positions, values
