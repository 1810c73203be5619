"""Reductions: which of the old and new solutions go on."""

from collections.abc import Callable, Hashable
from math import inf, log
from typing import Any

from lsdsl.errors import real, whole
from lsdsl.model.candidate import Candidate, Group, by_cost
from lsdsl.model.loop import Loop
from lsdsl.model.rng import Random
from lsdsl.model.run import Run
from lsdsl.slots.expression import expression
from lsdsl.slots.kinds import Reducer, Rule
from lsdsl.slots.schedules import DUE, END, START, VALUE, ScheduleLike, as_schedule, pace, progress

Reduce = Callable[[Group, Group], Group]

# A rise of this many temperatures would pass twice in a billion tries, and is refused without a draw.
_LARGEST_LOG = 20.0


def reducer_from_rule(rule: Callable[[Run], Rule], fuses: bool = True, **traits: Any) -> Reducer:
    """Equally many are compared in pairs. Otherwise the best new ones challenge the worst old ones."""

    def start(run: Run) -> Reduce:
        accept, initial = rule(run)
        memory, loop, rng = list(initial), run.loop, run.rng

        def choose(old: Candidate, new: Candidate) -> Candidate:
            return new if accept(memory, loop, old.cost, new.cost, rng) else old

        def reduce(old: Group, new: Group) -> Group:
            if len(old) == len(new):
                return tuple(map(choose, old, new))
            kept = list(old)
            worst_first = sorted(range(len(old)), key=lambda index: -old[index].cost)
            for index, challenger in zip(worst_first, sorted(new, key=by_cost), strict=False):
                kept[index] = choose(old[index], challenger)
            return tuple(kept)

        return reduce

    return Reducer(start=start, rule=rule if fuses else None, **traits)


def _threshold_reducer(threshold: Any, where: str, from_record: bool) -> Reducer:
    schedule = as_schedule(threshold, where)
    random = schedule._random

    def rule(run: Run) -> Rule:
        update, memory = schedule._rule(run)

        def accept(memory: Any, loop: Loop, old: Any, new: Any, rng: Random) -> bool:
            if loop.steps >= memory[DUE]:
                update(memory, loop)
            base = loop.best if from_record else old
            rise = new - base if new != base else 0  # infinity less infinity is no number
            if random:
                if rise >= _LARGEST_LOG * memory[VALUE]:
                    return False
                if rise <= 0:
                    return True
                x, u = rise / memory[VALUE], 1 - rng.random()
                # The series is below exp(x), and settles most rejections without a logarithm.
                return u * (1 + x * (1 + x * (0.5 + x * 0.16))) < 1 and x < -log(u)
            return rise < memory[VALUE] or (from_record and new < old)

        return Rule(accept, memory)

    return reducer_from_rule(rule, schedule._fuses, calibrates=schedule._calibrates, paced=schedule._paced)


@expression
def accept_threshold(threshold: ScheduleLike) -> Reducer:
    """Accept when new - old < threshold (Section 6.1.1). A threshold of 0 is strict descent."""
    return _threshold_reducer(threshold, "accept_threshold's threshold", from_record=False)


@expression
def accept_near_record(deviation: ScheduleLike) -> Reducer:
    """Accept a gain, or what is less than `deviation` above the loop's best cost (Dueck 1993)."""
    return _threshold_reducer(deviation, "accept_near_record's deviation", from_record=True)


def _accept_late(memory: Any, loop: Loop, old: Any, new: Any, rng: Random) -> bool:
    if loop.steps == 0:
        for index in range(len(memory)):
            memory[index] = old
    index = loop.steps % len(memory)
    accepted = new <= old or new < memory[index]
    memory[index] = new if accepted and new < inf else old
    return accepted


def _expected_steps(run: Run) -> float:
    horizon = run.loop.horizon
    counted = min(horizon.steps, horizon.evaluations, run._budget.evaluations)
    timed = min(horizon.seconds, run._budget.seconds) * (2e7 if run.problem.native else 1e5)
    return min(counted, timed) if min(counted, timed) < inf else 1e6


@expression
def accept_late(length: int | None = None) -> Reducer:
    """Accept what is no worse than now, or better than `length` steps ago (Burke and Bykov 2017).

    Left out, the length is chosen so that the search settles about when its budget ends.
    """
    if length is not None:
        length = whole("accept_late's length", length, 1)

    def rule(run: Run) -> Rule:
        chosen = length or min(1 + int(_expected_steps(run) / (30 * run.problem.space.size)), 100_000)
        return Rule(_accept_late, [0.0] * chosen)

    return reducer_from_rule(rule, paced=length is None)


def _accept_below_falling(memory: Any, loop: Loop, old: Any, new: Any, rng: Random) -> bool:
    memory[0] = old if loop.steps == 0 or memory[0] == inf else memory[0] - memory[1]
    return new < old or new < memory[0]


def _accept_below_paced(memory: Any, loop: Loop, old: Any, new: Any, rng: Random) -> bool:
    if loop.steps == 0 or memory[VALUE] == inf:
        memory[VALUE] = old
    if loop.steps >= memory[DUE]:
        share = progress(memory, loop)
        if loop.steps and old < memory[VALUE]:
            memory[VALUE] -= (memory[VALUE] - old) * min(abs(share - memory[START]) * memory[END], 1.0)
        memory[START] = share
    return new <= old or new < memory[VALUE]


@expression
def accept_below_level(rain: float | None = None) -> Reducer:
    """Accept a gain, or what lies under a water level that starts at the first cost (Dueck 1993).

    The level falls by `rain` a step. Left out, it closes in on the current cost over the budget.
    """
    if rain is None:
        return reducer_from_rule(
            lambda run: Rule(_accept_below_paced, [*pace(run, "loop"), 0.0, 6.0 * run.problem.space.size]),
            paced=True,
        )
    rain = real("accept_below_level's rain", rain, 0)
    return reducer_from_rule(lambda run: Rule(_accept_below_falling, [0.0, rain]))


def _best(old: Group, new: Group) -> Group:
    ranked, count = sorted(dict.fromkeys(old + new), key=by_cost), len(old)
    return tuple(ranked[:count] if len(ranked) >= count else (ranked * count)[:count])


def _best_different(old: Group, new: Group) -> Group:
    ranked, count = sorted(old + new, key=by_cost), len(old)
    seen: dict[Hashable, Candidate] = {}
    for candidate in ranked:
        seen.setdefault(candidate._known_key or candidate._key(), candidate)
        if len(seen) == count:
            return tuple(seen.values())
    return (tuple(dict.fromkeys([*seen.values(), *ranked])) * count)[:count]


@expression
def keep_best(*, distinct: bool = False) -> Reducer:
    """Keep the best of old and new together; old ones win ties.

    With `distinct`, a solution is kept twice only when there are too few different ones.
    """
    return Reducer(
        start=lambda run: _best_different if distinct else _best,
        rule=lambda run: Rule(lambda memory, loop, old, new, rng: new < old),
        is_stateless=True,
    )


@expression
def replace(*, elite: int = 0) -> Reducer:
    """The new replace the old: the best of them if they are too many, else with the best old ones.

    The `elite` best old ones stay in any case.
    """
    elite = whole("replace's elite", elite)

    def reduce(old: Group, new: Group) -> Group:
        if len(new) == len(old) and not elite:
            return new
        fresh = sorted(new, key=by_cost)[: max(len(old) - elite, 0)]
        return (*sorted(old, key=by_cost)[: len(old) - len(fresh)], *fresh)

    always = Rule(lambda memory, loop, old, new, rng: True)
    return Reducer(start=lambda run: reduce, rule=None if elite else lambda run: always, is_stateless=True)
