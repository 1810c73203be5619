"""Slots that look at what is broken: they draw moves from there, choose among them, or raise its weight."""

from collections.abc import Iterator, Sequence

import numpy as np

from lsdsl.toolkit import (
    Candidate,
    Coroutine,
    Misfit,
    Neighborhoods,
    Neighbors,
    Reducer,
    Run,
    expression,
    having,
    names_of,
    proposer,
    real,
    reducer,
    whole,
)

# So many draws in a row without a move, and there is taken to be none.
_DRAWS = 100
# At a feasible local optimum all weights fall to this share.
_EASING = 0.7
# The chances of so many whole numbers of breaks are worked out once.
_TABLED = 32
# Of an entry that reads no more positions than this, any is taken to be to blame.
_FEW = 4


def _positions_of_an_entry(run: Run, moves: Neighborhoods, member: Candidate, most: int) -> Iterator[int]:
    """Or `most` of them. If nothing is broken, any one position."""
    if not run.has_entries:
        yield run.rng.integers(len(run.values(member)))
        return
    broken = run.broken(member)
    positions = run.positions(broken[run.rng.integers(len(broken))] if len(broken) else 0)
    count = 1 if not len(broken) else most if 0 < most < len(positions) else len(positions)
    for turn in range(count):
        if not len(broken):
            position = run.rng.integers(len(run.values(member)))
        elif count == len(positions):
            position = positions[turn]
        else:
            # A count of a value reads all positions, of which only those that have the value can lower it.
            for _ in range(len(positions)):
                position = positions[run.rng.integers(len(positions))]
                if len(positions) <= _FEW or _is_to_blame(run, moves, member, position):
                    break
        yield position


def _is_to_blame(run: Run, moves: Neighborhoods, member: Candidate, position: int) -> bool:
    probe = moves.random_neighbor(member, at=position)
    return probe is not None and run.mends(probe) > 0


def _at_some(run: Run, moves: Neighborhoods, member: Candidate, most: int) -> Iterator[Candidate]:
    if not run.has_positions:
        yield from moves.neighbors(member)
        return
    for position in _positions_of_an_entry(run, moves, member, most):
        yield from moves.neighbors(member, at=position)


@proposer
def _focus(run: Run, names: tuple[str, ...], most: int) -> Coroutine:
    moves = run.moves(*names)

    def focused(cluster: Sequence[Candidate]) -> Iterator[Candidate]:
        for member in cluster:
            counted, draws = run.evaluations, 0
            while run.evaluations == counted and draws < _DRAWS:
                draws += 1
                yield from _at_some(run, moves, member, most)

    cluster = yield
    while True:
        cluster = yield focused(cluster)


@expression
def focus(*neighborhoods: str | None, positions: int | None = None) -> Neighbors:
    """The neighbors by the moves at the positions that a random broken entry of the violation reads.

    With `positions`, only so many are drawn, and by preference ones at which a random move mends something.
    Where nothing is broken, one of all is drawn.
    """
    names = names_of("focus", neighborhoods)
    most = 0 if positions is None else whole("focus's positions", positions, 1)
    return having(_focus(names, most), neighborhoods=names, lists_moves=True, patience=None)


def _least(run: Run, current: Candidate, neighbors: Sequence[Candidate], noise: float) -> Candidate:
    if current.violation and run.rng.random() < noise:
        return run.rng.choice(neighbors)
    chosen, ties = current, 0
    for neighbor in neighbors:
        if neighbor.cost <= chosen.cost:
            ties = ties + 1 if neighbor.cost == chosen.cost else 1
            if ties == 1 or run.rng.integers(ties) == 0:
                chosen = neighbor
    return chosen


@reducer
def _accept_least(run: Run, noise: float) -> Coroutine:
    old, new = yield
    while True:
        old, new = yield (_least(run, current, new, noise) for current in old)


@expression
def accept_least(noise: float = 0.0) -> Reducer:
    """Move to the cheapest neighbor unless it is worse. Ties are drawn.

    While constraints are broken, any neighbor is taken instead with chance `noise`.
    """
    return _accept_least(float(real("accept_least's noise", noise, 0, 1)))


@reducer
def _accept_by_breaks(run: Run, exponent: float, offset: float) -> Coroutine:
    chances = [(offset + breaks) ** -exponent for breaks in range(_TABLED)]

    def drawn(current: Candidate, neighbors: Sequence[Candidate]) -> Candidate:
        if not current.violation:
            return _least(run, current, neighbors, 0.0)
        chosen, total = current, 0.0
        for neighbor in neighbors:
            breaks = run.breaks(neighbor)
            is_tabled = breaks < _TABLED and breaks == int(breaks)
            chance = chances[int(breaks)] if is_tabled else (offset + breaks) ** -exponent
            total += chance
            if run.rng.random() * total < chance:
                chosen = neighbor
        return chosen

    old, new = yield
    while True:
        old, new = yield (drawn(current, new) for current in old)


@expression
def accept_by_breaks(exponent: float = 2.06, offset: float = 0.9) -> Reducer:
    """Move to a neighbor with chances in proportion to (offset + what it breaks) ** -exponent.

    The defaults are those of probSAT for 3-SAT (Balint and Schöning 2012). A feasible solution goes on as
    with `accept_least()`.
    """
    exponent = float(real("accept_by_breaks' exponent", exponent, 0, 50))
    return _accept_by_breaks(exponent, float(real("accept_by_breaks' offset", offset, 1e-3, 1e3)))


@proposer
def _break_out(run: Run, names: tuple[str, ...], rise: float) -> Coroutine:
    moves = run.moves(*names)
    first_weights = [run.weight(entry) for entry in range(run.entries)] if run.has_entries else [0.0]
    # The positions that have not been tried since the solution or the weights changed.
    untried, is_listed = [0][:0], np.zeros(0, np.bool_)
    changes = -1

    def list_positions(member: Candidate) -> None:
        nonlocal is_listed
        untried.clear()
        size = len(run.values(member)) if run.has_positions else 1
        if run.has_positions and run.has_entries and member.violation:
            is_listed = np.zeros(size, np.bool_) if len(is_listed) < size else is_listed
            for entry in run.broken(member):
                for position in run.positions(entry):
                    if not is_listed[position]:
                        is_listed[position] = True
                        untried.append(position)
            for position in untried:
                is_listed[position] = False
        else:
            for position in range(size):
                untried.append(position)

    def next_neighbors(cluster: Sequence[Candidate]) -> Iterator[Candidate]:
        nonlocal changes
        if len(cluster) > 1:
            raise Misfit("break_out() needs clusters of one")
        member, counted = cluster[0], run.evaluations
        if changes != run.loop.changes:
            changes = run.loop.changes
            list_positions(member)
        while len(untried) and run.evaluations == counted:
            drawn = run.rng.integers(len(untried))
            position, untried[drawn] = untried[drawn], untried[-1]
            untried.pop()
            yield from moves.neighbors(member, at=position if run.has_positions else None)
        if run.has_entries and run.evaluations == counted:
            changes = -1
            for entry in run.broken(member):
                run.set_weight(entry, min(run.weight(entry) + rise * first_weights[entry], 1e99))
            for entry in range(0 if member.violation else run.entries):
                run.set_weight(entry, max(_EASING * run.weight(entry), 1e-6 * first_weights[entry]))

    cluster = yield
    while True:
        cluster = yield next_neighbors(cluster)


@expression
def break_out(*neighborhoods: str | None, rise: float = 1.0) -> Neighbors:
    """The moves at one position after another of the broken entries. When all fail, those entries weigh more.

    A weight rises by `rise` times its first value. A feasible solution is tried at every position, and when
    that fails all weights fall. Without a violation the search then ends.
    """
    names, rise = names_of("break_out", neighborhoods), float(real("break_out's rise", rise, 1e-9, 1e9))
    return having(_break_out(names, rise), neighborhoods=names, lists_moves=True, largest_cluster=1)
