"""GENERATE NEIGHBORS that gives one whole new solution, or the same, for each in the cluster."""

from collections.abc import Callable
from typing import Any

from lsdsl.engine.candidate import Member
from lsdsl.engine.counters import Counters
from lsdsl.engine.groups import ranked
from lsdsl.engine.operators import Names
from lsdsl.errors import LsdslError, shortened, whole
from lsdsl.slots.expression import expression
from lsdsl.slots.kinds import Coroutine, Neighbors, NeighborsSlot


def checked_names(slot: str, names: tuple[Any, ...]) -> Names:
    names = tuple(name for name in names if name is not None)
    for name in names:
        if not isinstance(name, str):
            raise LsdslError(
                f"{slot} takes the names of neighborhoods, such as 'swap', not {shortened(name)}"
            )
    return names


def _for_each(make: Callable[[Counters, Member], Member], **traits: Any) -> Neighbors:
    def procedure(loop: Counters) -> Coroutine:
        cluster = yield
        while True:
            found = loop.search.solutions()
            for member in cluster:
                found.append(make(loop, member))
            cluster = yield tuple(found)

    return NeighborsSlot(procedure=procedure, count=lambda size: size, patience=None, **traits)


@expression
def shake(neighborhood: str | None = "kick", *, up_to: int = 5) -> Neighbors:
    """One random move, and one more after each failure; after `up_to`, or a gain, one again."""
    names, up_to = checked_names("shake", (neighborhood,)), whole("shake's up_to", up_to, 1)

    def shaken(loop: Counters, member: Member) -> Member:
        search, operators = loop.search, loop.search.operators
        state = operators.clone(search.state_of(member))
        return search.evaluate_state(
            operators.moves(names).mutated(state, 1 + loop.idle % up_to, search.rng, search.data)
        )

    return _for_each(shaken, meet=lambda operators: operators.moves(names))


@expression
def restart(*, keep: int = 0) -> Neighbors:
    """A fresh start in the place of each solution: every solution is a neighbor of every other.

    The cluster's `keep` best stay, as long as that leaves one place for a fresh start.
    """
    keep = min(whole("restart's keep", keep), 2**62)
    if not keep:
        return _for_each(lambda loop, member: loop.search.fresh_start(), is_stateless=True)

    def renew(loop: Counters) -> Coroutine:
        cluster = yield
        while True:
            found = loop.search.solutions()
            for member in ranked(cluster):
                found.append(
                    member if len(found) < min(keep, len(cluster) - 1) else loop.search.fresh_start()
                )
            cluster = yield tuple(found)

    return NeighborsSlot(procedure=renew, count=lambda size: size, patience=None, is_stateless=True)


@expression
def unchanged() -> Neighbors:
    """The cluster itself, which thereby becomes the next level's population."""
    return _for_each(lambda loop, member: member, is_stateless=True)
