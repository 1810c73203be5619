"""The moves at one site: a position, an item of a route or a city of a tour."""

from collections.abc import Iterator
from operator import index
from typing import Any

from lsdsl.base.marks import compiled_as, inlined
from lsdsl.base.primitives import Unfit
from lsdsl.errors import LsdslError, Misfit, shortened
from lsdsl.evaluators.moves import DRAWS_BEFORE_GIVING_UP, Moves
from lsdsl.evaluators.positions import differing
from lsdsl.evaluators.states import State

# After so many draws that were not allowed, going through all moves is sooner done.
_DRAWS_BEFORE_LISTING = 6


@inlined
def _below_or_unfit(value: int, limit: int, what: str) -> int:
    if not 0 <= value >> 0 < limit:
        raise Unfit
    return int(value)


@compiled_as(_below_or_unfit)
def below(value: Any, limit: int, what: str) -> int:
    """A number that a coroutine gives, and that unchecked code will index by."""
    if not hasattr(value, "__index__") or not 0 <= index(value) < limit:
        raise LsdslError(f"{what} must be a whole number from 0 to {limit - 1}, not {shortened(value)}")
    return index(value)


@inlined
def changed_by(search: Any, state: State, moves: Moves, move: Any) -> Any:
    """The positions that a move changes. The array is good until this line runs again."""
    positions, data = search.operators.positions, search.data
    if search.is_compiled and moves.preview:
        size = positions.count(state, data)
        into = search.scratch(size)
        return into[: moves.preview.changed(state, move, into, size, data)]
    search.require_states()
    moved = moves.applied(search.operators.clone(state), move, data)
    return differing(positions.values(state, data), positions.values(moved, data))


@inlined
def free_sites(search: Any) -> Any:
    """`Pricing.free` holds their number, then a flag for each position, and then their list."""
    free = search.pricing.free
    return free[1 + len(free) // 2 :][: free[0]]


@inlined
def set_free_sites(search: Any, sites: Any) -> None:
    free, size = search.pricing.free, len(search.pricing.free) // 2
    for site in free_sites(search):
        free[1 + site] = 0
    free[0] = 0
    for given in sites:
        site = below(
            given + size if given < 0 else given, size, "each position that a destroy operator frees"
        )
        if not free[1 + site]:
            free[1 + site], free[1 + size + free[0]] = 1, site
            free[0] += 1


@inlined
class Sites:
    """Of one solution and one neighborhood. If it `is_confined`, a move may change only what is free."""

    def __init__(self, search: Any, state: State, moves: Moves, is_confined: bool) -> None:
        self.search, self.state, self.moves, self.is_confined = search, state, moves, is_confined

    def of_position(self, position: Any) -> int:
        search, positions = self.search, self.search.operators.positions
        if self.moves.is_by_value:
            values = positions.values(self.state, search.data)
            return int(values[below(position, len(values), "at=")])
        return below(position, positions.count(self.state, search.data), "at=")

    def size(self, site: int) -> int:
        """Some of these may be no moves of the site, or not allowed."""
        if self.moves.size_at:
            return int(self.moves.size_at(self.state, site, self.search.data))
        if not self.moves.pick:
            raise Misfit("to list the moves at a position, a Neighborhood needs size= and move=")
        return self.moves.size(self.state, self.search.data)

    def _pick(self, site: int, k: int) -> Any:
        state, data = self.state, self.search.data
        if self.moves.pick_at:
            return self.moves.pick_at(state, site, k, data)
        return self.moves.pick(state, k, data)  # type: ignore[misc]

    def _admits(self, site: int, move: Any) -> bool:
        search, moves, state = self.search, self.moves, self.state
        if moves.allowed and not moves.allowed(state, move, search.data):
            return False
        # In a route or a tour a move also changes the places of what it passes.
        must_stay = self.is_confined and search.operators.positions.value is not None
        if moves.pick_at and not must_stay:
            return True
        is_there = moves.pick_at is not None
        for position in changed_by(search, state, moves, move):
            if must_stay and not search.pricing.free[1 + position]:
                return False
            is_there = is_there or position == site
        return is_there

    def listed(self, site: int, k: int) -> Iterator[Any]:
        """That move, if it is one."""
        move = self._pick(site, k)
        if self._admits(site, move):
            yield move

    def drawn(self, site: int) -> Iterator[Any]:
        """One move or none. All are equally likely, unless the neighborhood draws them itself."""
        search, moves, state = self.search, self.moves, self.state
        is_drawn = moves.draw_at is not None or not (moves.pick_at or moves.pick)
        count = self.size(site) if moves.pick_at or moves.pick else moves.size(state, search.data)
        draws = DRAWS_BEFORE_GIVING_UP if is_drawn else _DRAWS_BEFORE_LISTING
        turn, chosen, met, is_found = 0 if count else draws + 1, 0, 0, False
        while turn <= draws and not is_found:
            if moves.draw_at:
                move = moves.draw_at(state, site, search.rng, search.data)
            elif is_drawn:
                move = moves.draw(state, count, search.rng, search.data)
            else:
                chosen = search.rng.integers(count)
                for k in range(count if turn == draws else 0):
                    if self._admits(site, self._pick(site, k)):
                        met += 1
                        chosen = k if search.rng.integers(met) == 0 else chosen
                move = self._pick(site, chosen)
            turn, is_found = turn + 1, self._admits(site, move)
        if is_found:
            yield move
