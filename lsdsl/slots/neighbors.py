"""GENERATE NEIGHBORS that gives one whole new solution, or the same, for each in the cluster."""

from lsdsl.toolkit import Coroutine, Neighbors, Run, expression, having, names_of, proposer, ranked, whole


def _one_for_each(size: int) -> int:
    return size


@proposer
def _shake(run: Run, names: tuple[str, ...], up_to: int) -> Coroutine:
    moves = run.moves(*names)
    cluster = yield
    while True:
        cluster = yield (moves.shaken(member, 1 + run.loop.idle % up_to) for member in cluster)


@expression
def shake(neighborhood: str | None = "kick", *, up_to: int = 5) -> Neighbors:
    """One random move, and one more after each failure; after `up_to`, or a gain, one again."""
    names, up_to = names_of("shake", (neighborhood,)), whole("shake's up_to", up_to, 1)
    return having(_shake(names, up_to), neighborhoods=names, count=_one_for_each, patience=None)


@proposer
def _restart(run: Run) -> Coroutine:
    cluster = yield
    while True:
        cluster = yield (run.fresh_start() for _ in cluster)


@proposer
def _restart_beside_the_best(run: Run, keep: int) -> Coroutine:
    cluster = yield
    while True:
        kept = min(keep, len(cluster) - 1)
        cluster = yield (
            member if rank < kept else run.fresh_start() for rank, member in enumerate(ranked(cluster))
        )


@expression
def restart(*, keep: int = 0) -> Neighbors:
    """A fresh start in the place of each solution: every solution is a neighbor of every other.

    The cluster's `keep` best stay, as long as that leaves one place for a fresh start.
    """
    keep = min(whole("restart's keep", keep), 2**62)
    fresh = _restart_beside_the_best(keep) if keep else _restart()
    return having(fresh, count=_one_for_each, patience=None, is_stateless=True)


@proposer
def _unchanged(run: Run) -> Coroutine:
    cluster = yield
    while True:
        cluster = yield cluster


@expression
def unchanged() -> Neighbors:
    """The cluster itself, which thereby becomes the next level's population."""
    return having(_unchanged(), count=_one_for_each, patience=None, is_stateless=True)
