"""Stops: when a loop ends. Each rule is written once, and serves Python and kernels alike."""

from collections.abc import Callable
from functools import partial
from typing import Any

from lsdsl.errors import real, whole
from lsdsl.model.candidate import Group
from lsdsl.model.loop import NEVER, Horizon, Loop
from lsdsl.model.run import Run
from lsdsl.slots.expression import expression
from lsdsl.slots.kinds import Rule, Stop


def stop_from_rule(rule: Callable[[Run], Rule], **traits: Any) -> Stop:
    def start(run: Run) -> Callable[[Group], bool]:
        function, memory = rule(run)
        done = partial(function, memory, run.loop)
        return lambda group: done()

    return Stop(start=start, rule=rule, **traits)


def _stop(function: Callable[[Any, Loop], bool], limit: float = 0, **traits: Any) -> Stop:
    rule = Rule(function, (limit,))
    return stop_from_rule(lambda run: rule, **traits)


def has_taken_steps(limit: Any, loop: Loop) -> bool:
    return loop.steps >= limit[0]


@expression
def steps(n: int) -> Stop:
    """Stop after n iterations, or n generations."""
    n = whole("steps(n): n", n)
    return _stop(has_taken_steps, min(n, NEVER), horizon=Horizon(steps=n), steps=n)


@expression
def evaluations(n: int) -> Stop:
    """Stop after the step in which this loop, with its lower levels, reaches n evaluations."""
    n = whole("evaluations(n): n", n)
    return _stop(lambda limit, loop: loop.evaluations >= limit[0], n, horizon=Horizon(evaluations=n))


@expression
def seconds(s: float) -> Stop:
    """Stop after this loop has run for s seconds."""
    s = real("seconds(s): s", s, 0)
    return _stop(
        lambda limit, loop: loop.seconds >= limit[0], s, horizon=Horizon(seconds=s), reads_clock=True
    )


@expression
def stalled(n: int) -> Stop:
    """Stop after n steps in a row that did not lower this loop's best cost."""
    return _stop(lambda limit, loop: loop.stalled >= limit[0], whole("stalled(n): n", n, 1))


def _has_reached(limit: Any, loop: Loop) -> bool:
    return loop.best <= limit[0] and loop.best_violation == 0


@expression
def reached(cost: float) -> Stop:
    """Stop when this loop has held a feasible solution of this cost or better."""
    cost = real("reached(cost): cost", cost)
    return stop_from_rule(lambda run: Rule(_has_reached, (run.problem._goal(cost),)))


@expression
def improved() -> Stop:
    """Stop when this loop has held a solution better than its start."""
    return _stop(lambda limit, loop: loop.best < loop.first)


@expression
def local_optimum() -> Stop:
    """Stop when every neighbor has been tried in vain; for generations, after one without gain."""
    return _stop(lambda limit, loop: loop.optimum or loop.idle >= loop.patience, needs_optimum=True)


@expression
def forever() -> Stop:
    """Never stop: the run's budget ends the loop."""
    return _stop(has_taken_steps, NEVER, can_end=False)


def _all_equal(group: Group) -> bool:
    first = group[0]
    return all(c.cost == first.cost for c in group) and len({c._key() for c in group}) == 1


@expression
def converged() -> Stop:
    """Stop when all solutions of the population, or of the cluster, are equal."""
    return Stop(start=lambda run: _all_equal)
