"""CREATE: which of the clusters that a loop visited enter the new population."""

from collections.abc import Callable
from typing import Any

from lsdsl.model.candidate import Group
from lsdsl.model.run import Run
from lsdsl.slots.expression import expression
from lsdsl.slots.kinds import BEST_AFTER_START, BEST_VISITED, FINAL, FIRST_IMPROVING, Creator


def displaces(keeps: int, cost: Any, kept: Any, first: Any, kept_is_start: bool) -> bool:
    """Whether a newly visited cluster takes the place of the one kept so far."""
    if kept_is_start and keeps != BEST_VISITED:
        return True
    return cost < kept and not (keeps == FIRST_IMPROVING and kept < first)


def _keeper(keeps: int) -> Creator:
    def start(run: Run) -> Callable[[Group], Group]:
        origin: Group = ()
        kept: Group = ()

        def lowest(group: Group) -> float:
            return min(candidate.cost for candidate in group)

        def visit(cluster: Group) -> Group:
            nonlocal origin, kept
            if not origin:
                origin = kept = cluster
            elif displaces(keeps, lowest(cluster), lowest(kept), lowest(origin), kept is origin):
                kept = cluster
            return kept

        return visit

    return Creator(start=start, keeps=keeps)


@expression
def final() -> Creator:
    """The cluster as its loop left it."""
    return Creator(start=lambda run: tuple, keeps=FINAL)


@expression
def best_visited(*, include_start: bool = True) -> Creator:
    """The best cluster that the loop visited. Without `include_start`, the start only if it never moved."""
    return _keeper(BEST_VISITED if include_start else BEST_AFTER_START)


@expression
def first_improving() -> Creator:
    """The first visited cluster that is better than the start; if there is none, the best after it."""
    return _keeper(FIRST_IMPROVING)
