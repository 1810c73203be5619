"""CREATE: which of the clusters that a loop visited enter the new population."""

from lsdsl.toolkit import Coroutine, Creator, Run, creator, expression, having, lowest


@creator
def _final(run: Run) -> Coroutine:
    cluster = yield
    while True:
        cluster = yield cluster


@expression
def final() -> Creator:
    """The cluster as its loop left it."""
    return having(_final(), is_stateless=True)


@creator
def _best_visited(run: Run, include_start: bool) -> Coroutine:
    kept = yield
    if not include_start:
        kept = yield kept
    while True:
        cluster = yield kept
        if lowest(cluster).cost < lowest(kept).cost:
            kept = cluster


@expression
def best_visited(*, include_start: bool = True) -> Creator:
    """The best cluster that the loop visited. Without `include_start`, the start only if it never moved."""
    return _best_visited(bool(include_start))


@creator
def _first_improving(run: Run) -> Coroutine:
    start = yield
    kept = yield start
    while True:
        cluster = yield kept
        if lowest(start).cost <= lowest(kept).cost > lowest(cluster).cost:
            kept = cluster


@expression
def first_improving() -> Creator:
    """The first visited cluster that is better than the start; if there is none, the best after it."""
    return _first_improving()
