"""The kinds of slot: a public class for each, and under it the class whose fields the engine reads.

A slot's `procedure(loop)` is a coroutine. `engine/services.py` lists what it may ask of `loop.search`.
"""

from collections.abc import Callable, Generator
from math import inf
from typing import Any, ClassVar

import attrs

from lsdsl.base.marks import primed
from lsdsl.engine.counters import NEVER, Counters, Horizon
from lsdsl.engine.operators import Names, Operators
from lsdsl.errors import LsdslError
from lsdsl.slots.expression import Expression, call_of, expression, require

Coroutine = Generator[Any, Any, Any]
Procedure = Callable[[Counters], Coroutine]


class Stop(Expression):
    """CONTINUE POPULATION GENERATION or CONTINUE ITERATION. Join stops with `|` and `&`."""

    _role: ClassVar[str] = "a stop, such as steps(100)"

    def __or__(self, other: "Stop") -> "Stop":
        return _either(self, require(Stop, other, "each side of |"))

    def __and__(self, other: "Stop") -> "Stop":
        return _both(self, require(Stop, other, "each side of &"))

    def __bool__(self) -> bool:
        raise LsdslError("join stops with | and &, not with 'or' and 'and'")

    def __repr__(self) -> str:
        call = call_of(self)
        symbol = {_either: "|", _both: "&"}.get(call.factory)
        if symbol is None:
            return super().__repr__()
        left, right = call.args
        bracket_left = symbol == "&" and call_of(left).factory is _either
        bracket_right = call_of(right).factory in (_either, call.factory)
        return (
            f"{f'({left!r})' if bracket_left else left} {symbol} {f'({right!r})' if bracket_right else right}"
        )


class Clusters(Expression):
    """GENERATE CLUSTERS."""

    _role: ClassVar[str] = "a way to form clusters, such as each() or tournament()"


class Neighbors(Expression):
    """GENERATE NEIGHBORS."""

    _role: ClassVar[str] = "a way to generate neighbors, such as sample() or scan()"


class Reducer(Expression):
    """REDUCE NEIGHBORS or REDUCE POPULATION."""

    _role: ClassVar[str] = "a reduction, such as accept_threshold(0) or keep_best()"


class Creator(Expression):
    """CREATE. It sees each cluster that a loop visits, and answers with its choice so far."""

    _role: ClassVar[str] = "a way to create the new population, such as best_visited()"


class Schedule(Expression):
    """A threshold that changes in the course of a loop."""

    _role: ClassVar[str] = (
        "a schedule: a number, a sequence, a generator function, or a curve like geometric()"
    )


@attrs.frozen(eq=False, repr=False, kw_only=True, slots=False)
class Slot:
    procedure: Procedure
    # It reads `run.scale`, which is then measured before the search.
    calibrates: bool = False
    # It remembers nothing and reads no counters, so a short loop need keep none.
    is_stateless: bool = False
    is_users: bool = False

    def start(self, loop: Counters) -> Coroutine:
        return primed(self.procedure(loop), self)


@attrs.frozen(eq=False, repr=False, kw_only=True, slots=False)
class StopSlot(Stop, Slot):
    horizon: Horizon = Horizon()
    # If it is nothing but a count of steps.
    count: int | None = None
    can_end: bool = True
    needs_optimum: bool = False


@attrs.frozen(eq=False, repr=False, kw_only=True, slots=False)
class ClustersSlot(Clusters, Slot):
    # From the size of the population: how many clusters, and how large. None where it is not known.
    shape: Callable[[int], tuple[int | None, int | None]] = lambda size: (None, None)


@attrs.frozen(eq=False, repr=False, kw_only=True, slots=False)
class NeighborsSlot(Neighbors, Slot):
    # The neighborhoods that it takes its moves from.
    names: Names = ()
    # From the size of the cluster: how many neighbors, if that is known.
    count: Callable[[int], int | None] = lambda size: None
    least_cluster: int = 1
    largest_cluster: float = inf
    # After so many idle steps a local optimum is assumed. None if it can never tell one.
    patience: int | None = NEVER
    # Listing moves uses up a state's notes of what was touched, which other loops may still need.
    lists_moves: bool = False
    # Fails at once, not deep in a run, if the problem lacks what the slot needs.
    meet: Callable[[Operators], object] = lambda operators: None


@attrs.frozen(eq=False, repr=False, kw_only=True, slots=False)
class ReducerSlot(Reducer, Slot):
    """A procedure that answers () ends its loop."""

    # If one solution can be held against its best neighbor alone: is sent the two, and yields True to accept.
    contest: Procedure | None = None
    can_end: bool = False


@attrs.frozen(eq=False, repr=False, kw_only=True, slots=False)
class CreatorSlot(Creator, Slot):
    pass


@attrs.frozen(eq=False, repr=False, kw_only=True, slots=False)
class ScheduleSlot(Schedule, Slot):
    is_random: bool = False


def _join(left: Any, right: Any, both: bool) -> Stop:
    def joined(loop: Counters) -> Coroutine:
        first, second = left.start(loop), right.start(loop)
        group = yield
        while True:
            # Both are always asked, since a stop may count its questions.
            one, other = first.send(group), second.send(group)
            group = yield (bool(one) and bool(other)) if both else (bool(one) or bool(other))

    def later(a: float, b: float) -> float:
        return max(a, b) if max(a, b) < inf else min(a, b)

    return StopSlot(
        procedure=joined,
        calibrates=left.calibrates or right.calibrates,
        is_users=left.is_users or right.is_users,
        horizon=Horizon(*map(later if both else min, left.horizon, right.horizon)),  # type: ignore[arg-type]
        can_end=(all if both else any)([left.can_end, right.can_end]),
        needs_optimum=left.needs_optimum or right.needs_optimum,
    )


@expression
def _either(left: Stop, right: Stop) -> Stop:
    return _join(left, right, both=False)


@expression
def _both(left: Stop, right: Stop) -> Stop:
    return _join(left, right, both=True)
