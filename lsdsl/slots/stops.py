"""Stops: when a loop ends. Each is a coroutine, and a factory that checks its arguments."""

from typing import Any

from lsdsl.toolkit import NEVER, Coroutine, Run, Stop, expression, having, real, stopper, whole


@stopper
def _steps(run: Run, n: int) -> Coroutine:
    yield
    while True:
        yield run.loop.steps >= n


@expression
def steps(n: int) -> Stop:
    """Stop after n iterations, or n generations."""
    n = min(whole("steps(n): n", n), NEVER)
    return having(_steps(n), steps=n)


@stopper
def _evaluations(run: Run, n: int) -> Coroutine:
    yield
    while True:
        yield run.loop.evaluations >= n


@expression
def evaluations(n: int) -> Stop:
    """Stop after the step in which this loop, with its lower levels, reaches n evaluations."""
    n = min(whole("evaluations(n): n", n), NEVER)
    return having(_evaluations(n), evaluations=n)


@stopper
def _seconds(run: Run, s: float) -> Coroutine:
    yield
    while True:
        yield run.loop.seconds >= s


@expression
def seconds(s: float) -> Stop:
    """Stop after this loop has run for s seconds."""
    s = float(real("seconds(s): s", s, 0))
    return having(_seconds(s), seconds=s)


@stopper
def _stalled(run: Run, n: int) -> Coroutine:
    yield
    while True:
        yield run.loop.stalled >= n


@expression
def stalled(n: int) -> Stop:
    """Stop after n steps in a row that did not lower this loop's best cost."""
    return _stalled(min(whole("stalled(n): n", n, 1), NEVER))


@stopper
def _reached(run: Run, cost: Any) -> Coroutine:
    goal = run.goal(cost)
    yield
    while True:
        yield run.loop.best_feasible <= goal


@expression
def reached(cost: float | tuple[float, ...]) -> Stop:
    """Stop when this loop has held a feasible solution of this cost or better. A ranked cost is a tuple."""
    if isinstance(cost, tuple):
        cost = tuple(real("reached(cost): each rank", rank) for rank in cost)
        return having(_reached(cost), goal=cost)
    cost = real("reached(cost): cost", cost)
    return _reached(cost if abs(cost) < NEVER else float(cost))


@stopper
def _feasible(run: Run) -> Coroutine:
    yield
    while True:
        yield run.loop.violation == 0


@expression
def feasible() -> Stop:
    """Stop when the loop's solution keeps all constraints."""
    return _feasible()


@stopper
def _improved(run: Run) -> Coroutine:
    yield
    while True:
        yield run.loop.best < run.loop.first


@expression
def improved() -> Stop:
    """Stop when this loop has held a solution better than its start."""
    return _improved()


@stopper
def _local_optimum(run: Run) -> Coroutine:
    yield
    while True:
        yield run.loop.is_at_optimum


@expression
def local_optimum() -> Stop:
    """Stop when every neighbor has been tried in vain; for generations, after one without gain."""
    return having(_local_optimum(), needs_optimum=True)


@expression
def forever() -> Stop:
    """Never stop: the run's budget ends the loop."""
    return having(_steps(NEVER), can_end=False)


@stopper
def _sweeps(run: Run, n: float) -> Coroutine:
    yield
    while True:
        yield run.loop.steps >= n * run.problem.space.size


@expression
def sweeps(n: float) -> Stop:
    """Stop after n steps for each position of a solution."""
    return _sweeps(float(real("sweeps(n): n", n, 0)))
