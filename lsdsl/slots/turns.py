"""GENERATE NEIGHBORS by whole algorithms, which take turns."""

from math import inf

from lsdsl.toolkit import (
    Algorithm,
    Coroutine,
    LsdslError,
    Misfit,
    Neighbors,
    Run,
    expression,
    having,
    proposer,
)

# A turn has at least so many evaluations, and so many more for each position.
_SHORTEST, _FOR_A_POSITION = 1000, 20
# Its effort is this share of all before it, times the algorithm's claim.
_GROWTH = 0.7
# So much of an algorithm's credit is left after each of its turns. One without any has the least claim.
_FADING, _LEAST_CLAIM = 0.5, 0.25


def _gain(before: float, after: float) -> float:
    """As a share, from 0 to 1."""
    if not after < before:
        return 0.0
    return 1.0 if before == inf else (before - after) / (abs(before) + abs(after))


@proposer
def _portfolio(run: Run, algorithms: tuple[Algorithm, ...]) -> Coroutine:
    """Effort is counted and not timed, so that a seed fixes the run."""
    credits, efforts = [0.0] * len(algorithms), [1.0] * len(algorithms)
    shortest, spent = _SHORTEST + _FOR_A_POSITION * run.problem.space.size, 0.0
    cluster = yield
    while True:
        if len(cluster) > 1:
            raise Misfit("portfolio() needs clusters of one")
        member, turn = cluster[0], run.loop.steps % len(algorithms)
        began, counted, before = run.effort, run.evaluations, member.violation
        claim = max(credits[turn] / max(credits), _LEAST_CLAIM) if any(credits) else 1.0
        length = max(shortest, int(_GROWTH * spent * claim / efforts[turn]))
        found = run.improved(member, algorithms[turn], length)
        used = max(run.evaluations - counted, 1)
        efforts[turn] = max((run.effort - began) / used, 1.0)
        spent += efforts[turn] * used
        gain = _gain(before, found.violation) if before else _gain(member.cost, found.cost)
        credits[turn] = _FADING * credits[turn] + gain
        cluster = yield (found,)


@expression
def portfolio(*algorithms: Algorithm) -> Neighbors:
    """The outcome of a turn of the next algorithm. Turns grow, and most for those that have lately gained.

    An algorithm begins each turn afresh from the loop's solution, and takes the turn for its whole budget.
    """
    if not algorithms or not all(isinstance(algorithm, Algorithm) for algorithm in algorithms):
        raise LsdslError(
            f"portfolio takes algorithms, such as recipes.tabu_search(), not {algorithms!r:.200}"
        )
    return having(_portfolio(algorithms), count=lambda size: 1, largest_cluster=1, patience=None)
