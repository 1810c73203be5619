"""The kinds of slot: a public class for each, and under it the class whose fields the engine reads.

A slot's `procedure(loop)` is a coroutine, and `traits.py` sets the other fields.
"""

from collections.abc import Callable, Generator
from math import inf
from typing import Any, ClassVar

import attrs

from lsdsl.base.marks import inlined, primed
from lsdsl.engine.counters import NEVER, Counters, Horizon
from lsdsl.engine.editing import EDITED
from lsdsl.engine.operators import Names, Operators
from lsdsl.errors import LsdslError, Misfit
from lsdsl.toolkit.expressions import Expression, call_of, expression, require

Coroutine = Generator[Any, Any, Any]
Procedure = Callable[[Counters], Coroutine]


class Algorithm(Expression):
    """An immutable description of a search, which knows no problem and holds no run state."""

    _role: ClassVar[str] = (
        "an algorithm: iterate_until(...), generations(...), levels(...) or a called recipe"
    )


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
    # The names in its code, and the expressions among its arguments.
    mentions: frozenset[str] = frozenset()
    parts: tuple[Expression, ...] = ()
    collect: ClassVar[Any] = None

    @inlined
    def start(
        self, loop: Counters, then: Callable[[Any], Any] | None = None, question: Any = None
    ) -> Coroutine:
        """Each answer goes through `then`, since it may be a generator."""
        return primed(self.procedure(loop), self, then or self.collect, question)


@attrs.frozen(eq=False, repr=False, kw_only=True, slots=False)
class StopSlot(Stop, Slot):
    horizon: Horizon = Horizon()
    # If it is nothing but a count of steps.
    count: int | None = None
    can_end: bool = True
    needs_optimum: bool = False
    # A ranked cost that it hands to `run.goal`, which is then exact in compiled code too.
    goal: Any = None


@attrs.frozen(eq=False, repr=False, kw_only=True, slots=False)
class ClustersSlot(Clusters, Slot):
    # From the size of the population: how many clusters, and how large. None where it is not known.
    shape: Callable[[int], tuple[int | None, int | None]] = lambda size: (None, None)
    collect: ClassVar[Any] = list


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
    lists_moves: bool = False
    # The crossover that it needs, in a tuple, since None names the default.
    crossovers: tuple[str | None, ...] = ()
    # The kinds of position that it edits, of which the space must have one.
    edits: tuple[str, ...] = ()
    # It makes neighbors of its neighbors, so there is no use in trying to move its solution in place.
    walks: bool = False
    collect: ClassVar[Any] = staticmethod(lambda answer: tuple(c for c in answer if c is not None))

    @property
    def uses_up_notes(self) -> bool:
        """Those that a state keeps of what was touched, which other loops may still need."""
        return not self.mentions.isdisjoint(("touched", "shortlist"))

    def meet(self, operators: Operators) -> None:
        """Fails at once, and not deep in a run, if the problem lacks what the slot needs."""
        resolved = operators.resolve(self.names)
        for way in self.parts:
            if isinstance(way, NeighborsSlot):
                way.meet(operators)
        if self.edits and not any(map(operators.editor.has, self.edits)):
            wanted = " or ".join(EDITED[kind] for kind in self.edits)
            raise Misfit(f"{call_of(self).factory.__name__}() needs {wanted}, with positions that are free")
        for name in self.crossovers:
            operators.crossover(name)
        if self.lists_moves and not operators.can_list(self.names):
            raise LsdslError(
                f"{call_of(self).factory.__name__}() must list the neighborhood {', '.join(resolved)}, "
                "which can only be sampled: give the Neighborhood size= and move=, "
                "or use sample() with stalled(n)"
            )


@attrs.frozen(eq=False, repr=False, kw_only=True, slots=False)
class ReducerSlot(Reducer, Slot):
    # If one solution can be held against its best neighbor alone: is sent the two, and yields True to accept.
    contest: Procedure | None = None
    # It may answer with too few, which ends its loop.
    can_end: bool = False
    takes_estimates: bool = False
    takes_shortlists: bool = False
    collect: ClassVar[Any] = tuple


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
        mentions=left.mentions | right.mentions,
        parts=(left, right),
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
