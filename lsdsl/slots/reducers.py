"""Reductions: which of the old and new solutions go on."""

from math import inf

from lsdsl.slots.schedules import ripened, wanted_rises
from lsdsl.toolkit import (
    Coroutine,
    Reducer,
    Run,
    Schedule,
    ScheduleLike,
    acceptor,
    as_schedule,
    expression,
    having,
    ranked,
    real,
    reducer,
    whole,
    without_repeats,
)

# So many rises more than were wanted bring a water level down to the current cost.
_RISES_IN_HAND = 50


@acceptor
def _accept_threshold(run: Run, threshold: Schedule) -> Coroutine:
    thresholds = run.follow(threshold)
    old, new = yield
    while True:
        rise = new.cost - old.cost if new.cost != old.cost else 0  # infinity less infinity is no number
        old, new = yield rise < thresholds.send(rise)


@expression
def accept_threshold(threshold: ScheduleLike) -> Reducer:
    """Accept when new - old < threshold (Section 6.1.1). A threshold of 0 is strict descent."""
    return _accept_threshold(as_schedule(threshold, "accept_threshold's threshold"))


@acceptor
def _accept_near_record(run: Run, deviation: Schedule) -> Coroutine:
    deviations = run.follow(deviation)
    old, new = yield
    while True:
        rise = new.cost - run.loop.best if new.cost != run.loop.best else 0
        old, new = yield rise < deviations.send(rise) or new.cost < old.cost


@expression
def accept_near_record(deviation: ScheduleLike) -> Reducer:
    """Accept a gain, or what is less than `deviation` above the loop's best cost (Dueck 1993)."""
    return _accept_near_record(as_schedule(deviation, "accept_near_record's deviation"))


@acceptor
def _accept_late(run: Run, length: int) -> Coroutine:
    old, new = yield
    history = [old.cost] * (
        length or min(1 + int(run.loop.expected_steps / (20 * run.problem.space.size)), 100_000)
    )
    used, began = len(history), 0
    while True:
        if run.loop.steps - began >= used:
            began = run.loop.steps - (run.loop.steps - began) % used
            if not length:  # it shrinks to nothing, so that the search settles whatever the problem
                used = 1 + int((len(history) - 1) * (1 - run.loop.progress) ** 2)
        index = (run.loop.steps - began) % used
        run.note_threshold(history[index] - old.cost)
        is_accepted = new.cost <= old.cost or new.cost < history[index]
        history[index] = new.cost if is_accepted and new.cost < inf else old.cost
        old, new = yield is_accepted


@expression
def accept_late(length: int | None = None) -> Reducer:
    """Accept what is no worse than now, or better than `length` steps ago (Burke and Bykov 2017).

    Left out, the length follows from the budget, and shrinks so that the search settles when that ends.
    """
    return _accept_late(0 if length is None else whole("accept_late's length", length, 1))


@acceptor
def _accept_below_falling(run: Run, rain: float) -> Coroutine:
    level = inf
    old, new = yield
    while True:
        level = old.cost if run.loop.steps == 0 or level == inf else level - rain
        run.note_threshold(level - old.cost)
        old, new = yield new.cost < old.cost or new.cost < level


@acceptor
def _accept_below_paced(run: Run) -> Coroutine:
    level, allowed, last_share, counted, due = inf, 0.0, 0.0, 0, 0
    old, new = yield
    while True:
        if run.loop.steps == 0 or level == inf:
            level = old.cost
        if run.loop.steps >= due:
            share = run.loop.progress
            if run.rises.hot > 0:
                wanted = wanted_rises(run, ripened(run, share, run.loop.expected_steps))
                allowed = min(allowed + wanted * (run.loop.steps - counted), run.loop.rises + _RISES_IN_HAND)
                closed = 0.0
                if run.loop.rises > allowed:
                    closed, allowed = (
                        min((run.loop.rises - allowed) / _RISES_IN_HAND, 1.0),
                        float(run.loop.rises),
                    )
            else:
                closed = min(abs(share - last_share) * 60 * run.problem.space.size, 1.0)
            if old.cost < level:
                level -= (level - old.cost) * closed
            last_share, counted = share, run.loop.steps
            due = counted + 1 + min(counted >> 8, 255)
        run.note_threshold(level - old.cost)
        old, new = yield new.cost <= old.cost or new.cost < level


@expression
def accept_below_level(rain: float | None = None) -> Reducer:
    """Accept a gain, or what lies under a water level that starts at the first cost (Dueck 1993).

    The level falls by `rain` a step. Left out, it falls whenever more steps rise than would in an annealing.
    """
    if rain is None:
        return having(_accept_below_paced(), calibrates=True)
    return _accept_below_falling(float(real("accept_below_level's rain", rain, 0)))


@reducer
def _keep_best(run: Run, distinct: bool) -> Coroutine:
    old, new = yield
    while True:
        order = ranked(old + new)
        best = run.distinct(order, len(old)) if distinct else without_repeats(order)
        if len(best) < len(old):
            best = without_repeats(best + order)
            best = best * (1 + len(old) // len(best))
        old, new = yield best[: len(old)]


@acceptor
def _accept_a_gain(run: Run) -> Coroutine:
    old, new = yield
    while True:
        old, new = yield new.cost < old.cost


@expression
def keep_best(*, distinct: bool = False) -> Reducer:
    """Keep the best of old and new together; old ones win ties.

    With `distinct`, a solution is kept twice only when there are too few different ones.
    """
    return having(_keep_best(bool(distinct)), contest=_accept_a_gain(), is_stateless=True)


@reducer
def _replace(run: Run, elite: int) -> Coroutine:
    old, new = yield
    while True:
        if elite or len(new) != len(old):
            fresh = ranked(new)[: max(len(old) - elite, 0)]
            new = ranked(old)[: len(old) - len(fresh)] + fresh
        old, new = yield new


@acceptor
def _accept_without_an_elite(run: Run, elite: int) -> Coroutine:
    yield
    while True:
        yield elite == 0


@expression
def replace(*, elite: int = 0) -> Reducer:
    """The new replace the old: the best of them if they are too many, else with the best old ones.

    The `elite` best old ones stay in any case.
    """
    elite = min(whole("replace's elite", elite), 2**62)
    return having(_replace(elite), contest=_accept_without_an_elite(elite), is_stateless=True)
