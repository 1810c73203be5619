"""Keeping a Python loop's counters, so that the template itself holds the search alone."""

from collections.abc import Callable
from math import inf

from lsdsl.algorithm import Generations, Iteration
from lsdsl.model.candidate import Group, by_cost
from lsdsl.model.clock import now
from lsdsl.model.loop import Loop, count_move, count_stay
from lsdsl.model.rounding import is_gain, settled
from lsdsl.model.run import Run
from lsdsl.model.toolkit import Names
from lsdsl.slots.kinds import FINAL, Neighbors, Reducer, Stop
from lsdsl.slots.reducers import Reduce

ScaleKey = tuple[Names, bool]

# A loop that has evaluated nothing for so many steps has nothing left to try.
_MOST_STEPS_WITHOUT_EVALUATIONS = 100


def scale_key(neighbors: Neighbors | None, has_lower: bool) -> ScaleKey:
    """Which sampled moves tell a loop's scale, and whether it compares solutions improved since."""
    if has_lower or neighbors is None:
        return (), True
    return (neighbors._source.names if neighbors._source else ()), False


def _guarded(run: Run, reducer: Reducer) -> Reduce:
    """The reducer's procedure, held to the rule that no finite cost gives way to an infinite one."""
    reduce = reducer._start(run)

    def guarded(old: Group, new: Group) -> Group:
        kept = reduce(old, new)
        for candidate in kept:
            if candidate._parent is None and candidate.cost < inf:
                continue
            if inf in map(by_cost, kept):
                dropped = sorted(
                    (c for c in old if c.cost < inf and c not in kept), key=by_cost, reverse=True
                )
                kept = tuple(dropped.pop() if dropped and c.cost == inf and c not in old else c for c in kept)
            run._settle(kept)
            break
        return kept

    return guarded


class Bookkeeper:
    def __init__(self, run: Run, until: Stop, group: Group) -> None:
        lowest = min(group, key=by_cost)
        self.run, self.until = run, until
        self.loop = run.loop = Loop(lowest.cost, lowest.violation)
        self.loop.horizon, self.loop.precision = until._horizon, run._tuning.precision
        self.loop.wear = self.loop.best_wear = lowest._wear
        self.counted_before, self.began = run.evaluations, now()
        self.last_count, self.last_evaluating_step, self.ran_out = run.evaluations, 0, 0
        self.is_done: Callable[[Group], bool] | None = None

    def may_continue(self, group: Group) -> bool:
        run, loop = self.run, self.loop
        if self.ran_out:
            # A stop that counts its calls must not hear twice of one step.
            return self.ran_out == 1 and not (self.until._needs_optimum and self._asks_to_stop(group))
        if run.evaluations > self.last_count:
            self.last_count, self.last_evaluating_step = run.evaluations, loop.steps
        elif loop.steps:
            run._require_budget()
            stuck = loop.steps - self.last_evaluating_step >= _MOST_STEPS_WITHOUT_EVALUATIONS
            if stuck and loop.horizon.steps == loop.horizon.seconds == inf:
                return False
        return not self._asks_to_stop(group)

    def _asks_to_stop(self, group: Group) -> bool:
        self._catch_up()
        if self.is_done is None:
            self.is_done = self.until._start(self.run)
        return self.is_done(group)

    def _catch_up(self) -> None:
        self.run.loop = loop = self.loop
        loop.evaluations = self.run.evaluations - self.counted_before
        loop.seconds = now() - self.began

    def reduction(self, reducer: Reducer) -> Reduce:
        reduce = _guarded(self.run, reducer)

        def reduce_now(old: Group, new: Group) -> Group:
            self._catch_up()
            self._drop_rounding(new)
            return reduce(old, new)

        return reduce_now

    def _drop_rounding(self, group: Group) -> None:
        loop = self.loop
        for candidate in group:
            if candidate.cost < loop.cost and type(candidate.cost) is float:
                if not (candidate._parent and candidate._moves and candidate._moves.estimated):
                    candidate.cost = settled(candidate.cost, candidate._wear, loop)

    def _is_cheaper(self, new: Group, old: Group) -> bool:
        """By the first difference, from the lowest costs up, that is more than rounding."""
        for one, other in zip(sorted(new, key=by_cost), sorted(old, key=by_cost), strict=False):
            if one.cost != other.cost:
                low, high = sorted((one.cost, other.cost))
                wear = abs(one._wear - other._wear)
                if len(old) == 1 or type(low) is int or is_gain(low, high, wear, self.loop.precision):
                    return one.cost < other.cost
        return False

    def count_no_neighbors(self) -> None:
        self.loop.optimum = True
        self.ran_out += 1

    def count_step(self, old: Group, new: Group) -> bool:
        """Count a step, and tell whether it changed anything."""
        self.ran_out = 0
        if old == new or (len(old) > 1 and sorted(map(id, old)) == sorted(map(id, new))):
            count_stay(self.loop)
            return False
        lowest = min(new, key=by_cost)
        self._drop_rounding((lowest,))  # an estimated neighbor has only now got its cost
        self.loop.wear = lowest._wear
        count_move(self.loop, lowest.cost, lowest.violation, self._is_cheaper(new, old))
        return True


def open_generations(run: Run, level: Generations, population: Group) -> Bookkeeper:
    level.check_population(population)
    books = Bookkeeper(run, level.until, population)
    books.loop.patience, books.loop.scale = 1, run._scales.get(scale_key(None, True))
    return books


class _Countdown:
    """The books of a loop whose slots read no counters. A genetic algorithm opens one for every pair."""

    __slots__ = ("left",)

    def __init__(self, steps: int) -> None:
        self.left = steps

    def may_continue(self, group: Group) -> bool:
        self.left -= 1
        return self.left >= 0

    def count_no_neighbors(self) -> None:
        self.left = 0

    def count_step(self, old: Group, new: Group) -> bool:
        return True


Visit = Callable[[Group], Group]


def open_iterations(
    run: Run, level: Generations, cluster: Group, top: bool, has_lower: bool
) -> tuple[Bookkeeper | _Countdown, Visit, Reduce, Visit]:
    """The books of an iteration loop, and its procedures to generate, reduce and create."""
    loop, steps = level.iteration, level.iteration.until._steps
    if steps is not None and id(level) in run._procedures:
        generate, reduce, create = run._procedures[id(level)]
        return _Countdown(steps), generate, reduce, create
    books = Bookkeeper(run, loop.until, cluster)
    prepare_loop(run, loop, top, has_lower)
    if not has_lower and not loop.neighbors._source:
        run._obstacles.setdefault(id(level), f"{loop.neighbors!r} runs in Python")
    reduce, generate, create = (
        books.reduction(loop.reduce),
        loop.neighbors._start(run),
        level.create._start(run),
    )
    is_stateless = loop.neighbors._is_stateless and loop.reduce._is_stateless
    if steps is not None and is_stateless and level.create._keeps == FINAL:
        reduce = _guarded(run, loop.reduce)
        run._procedures[id(level)] = generate, reduce, create
    return books, generate, reduce, create


def prepare_loop(run: Run, loop: Iteration, top: bool, has_lower: bool) -> None:
    run.loop.horizon, run.loop.trusts_touched = loop.until._horizon, not top
    run.loop.scale = run._scales.get(scale_key(loop.neighbors, has_lower))
