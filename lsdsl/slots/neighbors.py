"""GENERATE NEIGHBORS by moves. A procedure returns () when it has no neighbor left to offer."""

from collections.abc import Callable
from typing import Any

import numpy as np

from lsdsl.errors import LsdslError, brief, whole
from lsdsl.model.candidate import Candidate, Group
from lsdsl.model.loop import Loop
from lsdsl.model.moves import Moves
from lsdsl.model.protocol import Function
from lsdsl.model.rng import Random
from lsdsl.model.run import Run
from lsdsl.model.toolkit import Names, Toolkit, draw_allowed
from lsdsl.slots.expression import expression
from lsdsl.slots.kinds import Neighbors, Source
from lsdsl.slots.tabu import attributes_in_use

Generate = Callable[[Group], Group]


def _names(slot: str, names: tuple[Any, ...]) -> Names:
    names = tuple(name for name in names if name is not None)
    for name in names:
        if not isinstance(name, str):
            raise LsdslError(f"{slot} takes the names of neighborhoods, such as 'swap', not {brief(name)}")
    return names


def _moves(run: Run, names: Names) -> Moves:
    return run._toolkit.moves(names, estimates=run.loop.tabu is not None)


def _listable(slot: str, names: Names) -> Callable[[Toolkit], None]:
    def meet(toolkit: Toolkit) -> None:
        if not toolkit.can_list(names):
            raise LsdslError(
                f"{slot} must list the neighborhood {', '.join(toolkit.resolve(names))}, which can only "
                "be sampled: give the Neighborhood size= and move=, or use sample() with stalled(n)"
            )

    return meet


@expression
def sample(neighborhood: str | None = None, *, count: int = 1) -> Neighbors:
    """`count` random neighbors of each solution in the cluster."""
    names, count = _names("sample", (neighborhood,)), whole("sample's count", count, 1)

    def start(run: Run) -> Generate:
        moves = _moves(run, names)

        def generate(cluster: Group) -> Group:
            drawn = [run._sample(member, moves) for member in cluster for _ in range(count)]
            return tuple([neighbor for neighbor in drawn if neighbor is not None])

        return generate

    return Neighbors(
        start=start,
        source=Source("sample", names, count),
        count=lambda size: size * count,
        finds_optimum=False,
        meet=lambda toolkit: toolkit.moves(names),
    )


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


def scanner(moves: Moves, shuffle: bool) -> Function:
    """`next_index(state, count, loop, rng, data)`: the next move to try, or -1 when all have failed."""
    touched, per_site, first_size = moves.touched, moves.per_site, moves.first_size
    focused, in_stages = touched is not None and not shuffle, first_size is not None

    def next_index(state: Any, count: int, loop: Loop, rng: Random, data: Any) -> int:
        if focused:
            if loop.site_left == 0:
                site = touched(state, data)  # type: ignore[misc]
                if site >= 0:
                    loop.site_move = site * per_site
                    loop.site_left = per_site
                    loop.had_touched = True
            if loop.site_left > 0:
                loop.site_left -= 1
                loop.site_move += 1
                return loop.site_move - 1
            trusted = loop.trusts_touched and loop.had_touched
            loop.trusts_touched = False
            if trusted:
                return -1
        if loop.tried >= count:
            loop.tried = 0
            return -1
        loop.tried += 1
        if shuffle:
            if loop.tried == 1:
                loop.shuffle_key = rng.integers(2147483647)
            return _shuffled(loop.tried - 1, loop.shuffle_key, count)
        if in_stages:
            count = first_size(state, data)  # type: ignore[misc]
            if loop.tried > count:
                return loop.tried - 1
        loop.cursor = loop.cursor + 1 if loop.cursor + 1 < count else 0
        return loop.cursor

    return next_index


@expression
def scan(*neighborhoods: str | None, shuffle: bool = False) -> Neighbors:
    """The neighbors of one solution, one at a time and each once, until a move is accepted.

    The order is fixed, and goes on from the last move, or random with `shuffle`. Of several
    neighborhoods each is tried only when those before it have failed; "*" names all of them.
    """
    names = _names("scan", neighborhoods)

    def start(run: Run) -> Generate:
        moves, loop, data = _moves(run, names), run.loop, run._toolkit.data
        next_index, pick = scanner(moves, shuffle), moves.pick
        assert pick is not None

        def generate(cluster: Group) -> Group:
            if len(cluster) != 1:
                raise LsdslError(f"scan() needs clusters of one, not of {len(cluster)}: use all_neighbors()")
            state = cluster[0]._built()
            count = moves.size(state, data)
            while (k := next_index(state, count, loop, run.rng, data)) >= 0:
                move = pick(state, k, data)
                if moves.allowed is None or moves.allowed(state, move, data):
                    return (run._neighbor(cluster[0], moves, move),)
            return ()

        return generate

    source = Source("shuffle" if shuffle else "scan", names)
    return Neighbors(start=start, source=source, count=lambda size: 1, meet=_listable("scan()", names))


@expression
def all_neighbors(*neighborhoods: str | None) -> Neighbors:
    """Every neighbor of each solution in the cluster."""
    names = _names("all_neighbors", neighborhoods)

    def start(run: Run) -> Generate:
        moves, loop, data = _moves(run, names), run.loop, run._toolkit.data
        attributes = attributes_in_use(loop.tabu, moves.tabu) if loop.tabu else None
        shortlist, pick = attributes.shortlist if attributes else None, moves.pick
        loop.patience = 1
        if attributes and shortlist:
            loop.tabu_table = np.zeros(attributes.count, np.int64)

        def generate(cluster: Group) -> Group:
            if shortlist is None or pick is None or len(cluster) > 1:
                return tuple(neighbor for member in cluster for neighbor in run._listed(member, moves))
            state = cluster[0]._built()
            indices = dict.fromkeys(shortlist(state, loop.tabu_table, loop.steps, data))
            return tuple(run._neighbor(cluster[0], moves, pick(state, k, data)) for k in indices if k >= 0)

        return generate

    return Neighbors(start=start, source=Source("all", names), meet=_listable("all_neighbors()", names))


def mutate(run: Run, state: Any, moves: Moves, times: int) -> Any:
    """`state` after random moves, made in place and without evaluations."""
    bank, data = [state], run._toolkit.data
    for _ in range(times):
        for move in draw_allowed(moves, bank[0], run.rng, data):
            moves.apply(bank, 0, move, data)
    return bank[0]


def _for_each(make: Callable[[Run, Candidate], Candidate], **traits: Any) -> Neighbors:
    def start(run: Run) -> Generate:
        return lambda cluster: tuple([make(run, member) for member in cluster])

    return Neighbors(start=start, count=lambda size: size, finds_optimum=False, **traits)


@expression
def shake(neighborhood: str | None = "kick", *, up_to: int = 5) -> Neighbors:
    """One random move, and one more after each failure; after `up_to`, or a gain, one again."""
    names, up_to = _names("shake", (neighborhood,)), whole("shake's up_to", up_to, 1)

    def make(run: Run, member: Candidate) -> Candidate:
        state = run._toolkit.clone(member._built())
        return run._evaluate_state(mutate(run, state, run._toolkit.moves(names), 1 + run.loop.idle % up_to))

    return _for_each(make, meet=lambda toolkit: toolkit.moves(names))


def fresh_start(run: Run) -> Candidate:
    run._require_budget()
    return run.evaluate(run.problem._start(run.rng, run._toolkit.data))


@expression
def restart() -> Neighbors:
    """A fresh start in the place of each solution: every solution is a neighbor of every other."""
    return _for_each(lambda run, member: fresh_start(run))


@expression
def unchanged() -> Neighbors:
    """The cluster itself, which thereby becomes the next level's population."""
    return _for_each(lambda run, member: member)
