"""GENERATE NEIGHBORS by listing moves: one at a time, or all at once."""

from collections.abc import Iterator, Sequence

from lsdsl.toolkit import (
    Candidate,
    Coroutine,
    Misfit,
    Neighbors,
    Run,
    expression,
    having,
    names_of,
    proposer,
    rarely,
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


@proposer
def _scan(run: Run, names: tuple[str, ...], shuffle: bool) -> Coroutine:
    """Touched sites come first, and below the top level they may be all."""
    moves = run.moves(*names)
    last, tried, changes, key, site_move, site_left = -1, 0, 0, 0, 0, 0
    has_tried_all = had_touched = False

    def next_number(member: Candidate) -> int:
        """That of the next move to try, or -1 when all have failed."""
        nonlocal last, tried, changes, key, site_move, site_left, has_tried_all, had_touched
        if changes != run.loop.changes:
            changes, tried, site_left = run.loop.changes, 0, 0
        if moves.has_sites and not shuffle:
            if site_left == 0:
                site_move, site_left = moves.touched(member)
            if site_left > 0:
                site_move, site_left, had_touched = site_move + 1, site_left - 1, True
                return site_move - 1
            is_trusted, has_tried_all = had_touched and not has_tried_all and run.loop.depth > 0, True
            if is_trusted:
                return -1
        count = moves.size(member)
        if tried >= count:
            rarely()
            tried = 0
            return -1
        tried += 1
        if shuffle:
            if tried == 1:
                key = run.rng.integers(2147483647)
            return _shuffled(tried - 1, key, count)
        count = moves.first_size(member)
        if tried > count:
            return tried - 1
        last = last + 1 if last + 1 < count else 0
        return last

    def next_neighbor(cluster: Sequence[Candidate]) -> Iterator[Candidate]:
        if len(cluster) > 1:
            raise Misfit("scan() needs clusters of one: use all_neighbors()")
        for member in cluster:
            while True:
                number = next_number(member)
                if number < 0:
                    return
                neighbor = moves.neighbor(member, number)
                if neighbor is not None:
                    yield neighbor
                    return

    cluster = yield
    while True:
        cluster = yield next_neighbor(cluster)


@expression
def scan(*neighborhoods: str | None, shuffle: bool = False) -> Neighbors:
    """The neighbors of one solution, one at a time and each once, until a move is accepted.

    The order is fixed, and goes on from the last move, or random with `shuffle`. Of several
    neighborhoods each is tried only when those before it have failed; "*" names all of them.
    """
    names = names_of("scan", neighborhoods)
    return having(
        _scan(names, bool(shuffle)),
        neighborhoods=names,
        lists_moves=True,
        count=lambda size: 1,
        largest_cluster=1,
    )


@proposer
def _all_neighbors(run: Run, names: tuple[str, ...]) -> Coroutine:
    moves = run.moves(*names)
    cluster = yield
    while True:
        cluster = yield (neighbor for member in cluster for neighbor in moves.shortlist(member))


@expression
def all_neighbors(*neighborhoods: str | None) -> Neighbors:
    """Every neighbor of each solution in the cluster."""
    names = names_of("all_neighbors", neighborhoods)
    return having(_all_neighbors(names), neighborhoods=names, lists_moves=True, patience=1)
