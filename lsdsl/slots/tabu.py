"""Tabu search's reduction (Section 6.1.1)."""

from collections.abc import Callable, Iterator, Sequence
from math import inf

from lsdsl.toolkit import (
    NEVER,
    Candidate,
    Coroutine,
    Misfit,
    Reducer,
    Run,
    expression,
    having,
    one_of,
    real,
    reducer,
    whole,
)

SOLUTION_TENURE = (20, 60)
_STEPS_BETWEEN_CLEARINGS = 1024
# A search is trapped once so many solutions have each been visited more than so often.
_CHAOS, _OFTEN = 3, 3
_MOST_REMEMBERED = 2**18


def _has_attributes(run: Run, neighbor: Candidate, by: str | None) -> bool:
    if by == "attributes" and not run.has_attributes(neighbor):
        raise Misfit('tabu(by="attributes") needs a Neighborhood with tabu=Attributes(...)')
    return False if by == "solutions" else run.has_attributes(neighbor)


def _best_free(
    run: Run,
    current: Candidate,
    neighbors: Sequence[Candidate],
    is_free: Callable[[Candidate, Candidate], bool],
) -> Candidate:
    """Each of those that tie is equally likely. It is `current` if all are tabu."""
    chosen, lowest, ties = current, current.cost, 0
    for neighbor in reversed(neighbors):  # a shortlist ends in the best, which spares asking of the others
        if neighbor.cost <= lowest or ties == 0:
            if (neighbor.cost < inf or current.cost == inf) and is_free(current, neighbor):
                ties = ties + 1 if ties and neighbor.cost == lowest else 1
                if ties == 1 or run.rng.integers(ties) == 0:
                    chosen, lowest = neighbor, neighbor.cost
    return chosen


@reducer
def _tabu(
    run: Run, tenure: tuple[int, int] | None, aspiration: bool, by: str | None, stops: bool
) -> Coroutine:
    # For the digest of each solution that was left, the step from which it is not tabu.
    visited: dict[int, int] = {}

    def expiry(current: Candidate, neighbor: Candidate) -> int:
        if _has_attributes(run, neighbor, by):
            return run.expiry(neighbor)
        digest = run.digest(neighbor)
        return NEVER if digest == run.digest(current) else visited.get(digest, 0)

    def is_free(current: Candidate, neighbor: Candidate) -> bool:
        return (aspiration and neighbor.cost < run.loop.best) or expiry(current, neighbor) <= run.loop.steps

    def until(shortest: int, longest: int) -> int:
        if tenure is not None:
            shortest, longest = tenure
        return run.loop.steps + 1 + shortest + run.rng.integers(longest - shortest + 1)

    def forbid(current: Candidate, chosen: Candidate) -> None:
        if _has_attributes(run, chosen, by):
            shortest, longest = run.tenure(chosen)
            run.forbid(chosen, until(shortest, longest))
            return
        digest = run.digest(current)
        visited[digest] = max(until(SOLUTION_TENURE[0], SOLUTION_TENURE[1]), visited.get(digest, 0))
        if run.loop.steps % _STEPS_BETWEEN_CLEARINGS == _STEPS_BETWEEN_CLEARINGS - 1:
            still_tabu = [(key, end) for key, end in visited.items() if end > run.loop.steps]
            visited.clear()
            for key, end in still_tabu:
                visited[key] = end

    def moved(old: Sequence[Candidate], new: Sequence[Candidate]) -> Iterator[Candidate]:
        for current in old:
            chosen = _best_free(run, current, new, is_free)
            if chosen is not current:
                forbid(current, chosen)
                if len(old) > 1:
                    new = tuple([neighbor for neighbor in new if neighbor is not chosen])
            elif stops:
                return
            yield chosen

    old, new = yield
    while True:
        old, new = yield moved(old, new)


@expression
def tabu(
    tenure: int | tuple[int, int] | None = None,
    *,
    aspiration: bool = True,
    by: str | None = None,
    when_stuck: str = "release",
) -> Reducer:
    """Move to the best neighbor that is not tabu, even if it is worse.

    What a move undoes stays tabu for `tenure` steps: a number, a range to draw from, or the
    problem's own. `by` is "attributes" (the default where the neighborhood has them) or
    "solutions". With `aspiration`, a tabu neighbor that beats the loop's best is admitted. When all
    are tabu, `when_stuck` is "stop", or "release": stay while the oldest entries expire.
    """
    bounds = None
    if tenure is not None:
        pair = tenure if isinstance(tenure, tuple) and len(tenure) == 2 else (tenure, tenure)
        low = whole("tabu's tenure", pair[0])
        bounds = min(low, 2**50), min(whole("the upper end of tabu's tenure", pair[1], low), 2**50)
    if by is not None:
        one_of("value of by=", by, ("attributes", "solutions"))
    stops = one_of("value of when_stuck=", when_stuck, ("release", "stop")) == "stop"
    return having(
        _tabu(bounds, bool(aspiration), by, stops),
        can_end=stops,
        takes_estimates=True,
        takes_shortlists=by != "solutions",
    )


@reducer
def _reactive_tabu(run: Run, increase: float, decrease: float) -> Coroutine:
    # For the digest of each solution, the step of its last visit and the number of its visits.
    visits: dict[int, tuple[int, int]] = {}
    tenure, usual_cycle, reacted_at, often_repeated = 1.0, 1.0, 0, 0

    def is_free(current: Candidate, neighbor: Candidate) -> bool:
        if neighbor.cost < run.loop.best:
            return True
        if run.has_attributes(neighbor):
            return run.expiry(neighbor) <= run.loop.steps
        return visits.get(run.digest(neighbor), (-NEVER, 0))[0] + tenure < run.loop.steps

    def react(digest: int) -> None:
        nonlocal tenure, usual_cycle, reacted_at, often_repeated
        step = run.loop.steps
        last, count = visits.get(digest, (step, 0))
        if len(visits) >= _MOST_REMEMBERED:
            visits.clear()
        visits[digest] = step, count + 1
        often_repeated += count == _OFTEN
        if count and step - last < 2 * run.problem.space.size:
            usual_cycle += 0.1 * (step - last - usual_cycle)
            tenure, reacted_at = min(tenure * increase + 0.5, 1e9), step
        elif step - reacted_at > max(usual_cycle, tenure):
            tenure, reacted_at = max(tenure * decrease, 1.0), step

    def moved(old: Sequence[Candidate], new: Sequence[Candidate]) -> Iterator[Candidate]:
        nonlocal tenure
        for current in old:
            if often_repeated > _CHAOS:
                return
            chosen = _best_free(run, current, new, is_free)
            if chosen is current:
                tenure = max(tenure * decrease, 1.0)
            else:
                react(run.digest(chosen))
                run.forbid(chosen, run.loop.steps + 1 + int(tenure))
            yield chosen

    old, new = yield
    while True:
        old, new = yield moved(old, new)


@expression
def reactive_tabu(increase: float = 1.1, decrease: float = 0.9) -> Reducer:
    """`tabu` with a tenure that grows by `increase` when a solution comes round again, and else shrinks.

    It ends its loop when more than three solutions have each been visited more than three times.
    """
    increase = float(real("reactive_tabu's increase", increase, 1, 10))
    decrease = float(real("reactive_tabu's decrease", decrease, 0.01, 1))
    return having(
        _reactive_tabu(increase, decrease), can_end=True, takes_estimates=True, takes_shortlists=True
    )
