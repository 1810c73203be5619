"""Telling a user how their problem runs."""

from lsdsl.algorithm import iterate_until
from lsdsl.engine.operators import Operators
from lsdsl.model.problem import Problem
from lsdsl.model.protocol import Mixture, foresees
from lsdsl.run.options import Options
from lsdsl.run.session import Session
from lsdsl.run.solve import finish
from lsdsl.scheduling.space import TaskSpace
from lsdsl.slots.reducers import accept_threshold
from lsdsl.slots.sampling import sample
from lsdsl.slots.stops import forever

_SECONDS_FOR_A_MOVE = 0.2


def _priced_by(operators: Operators, name: str) -> str:
    backends, part, moves = (
        operators.backends,
        operators.definition.neighborhoods[name],
        operators.moves((name,)),
    )
    terms = (
        f", {backends.terms[name]:,.0f} of {backends.model.terms:,} terms" if name in backends.terms else ""
    )
    if foresees(part):
        return "from where it changes the plan" if isinstance(backends.space, TaskSpace) else "route by route"
    if part.delta or part.violation_delta or (isinstance(part, Mixture) and moves.drifts):
        return "by hand and derived" if moves.needs_focus else "by hand"
    return f"derived{terms}" if moves.needs_focus else "in full"


def _duration(seconds: float) -> str:
    unit, size = ("ns", 1e-9) if seconds < 1e-6 else ("µs", 1e-6) if seconds < 1e-3 else ("ms", 1e-3)
    return f"{seconds / size:.3g} {unit}"


def explain(problem: Problem) -> str:
    """A table of the route that each function takes, and of how each move is priced and how long that takes.

    Each neighborhood is timed in a descent of 0.2 s. With `native=True` that compiles each of them, once.

    >>> print(explain(Problem(bits(8), sum)))  # doctest: +ELLIPSIS
    cost: Python
    move 'flip': in full, ...
    move 'swap': in full, ...
    """
    lines = []
    for name in [name for name in getattr(problem, "neighborhoods", ()) if name != "kick"] or ["kick"]:
        descent = iterate_until(forever(), sample(name), accept_threshold(0))
        result = finish(session := Session(problem, descent, Options(seconds=_SECONDS_FOR_A_MOVE, seed=0)))
        assert session.search is not None
        way, seconds = _priced_by(session.search.operators, name), result.seconds / result.evaluations
        lines.append(f"move {name!r}: {way}, {_duration(seconds)}")
    return "\n".join([*(f"{name}: {route}" for name, route in result.routes.items()), *lines])
