"""The five kinds of slot. Each has `_start(run)`, which gives the procedure for one loop."""

from collections.abc import Callable, Sequence
from typing import Any, ClassVar, NamedTuple

import attrs

from lsdsl.errors import LsdslError
from lsdsl.model.candidate import Group
from lsdsl.model.loop import Horizon
from lsdsl.model.run import Run
from lsdsl.model.toolkit import Names, Toolkit
from lsdsl.slots.expression import Expression, expression, require


class Rule(NamedTuple):
    """The form in which a stop or an acceptance rule fuses: a function and the numbers that it keeps.

    A stop is `function(memory, loop)`. An acceptance rule is `function(memory, loop, old, new, rng)`
    on two costs, and may write to its memory.
    """

    function: Callable[..., Any]
    memory: Sequence[Any] = ()


def _field(default: Any) -> Any:
    return attrs.field(default=default)


@attrs.frozen(eq=False, repr=False, kw_only=True)
class Stop(Expression):
    """CONTINUE POPULATION GENERATION or CONTINUE ITERATION. Join stops with `|` and `&`."""

    _role: ClassVar[str] = "a stop, such as steps(100)"
    _start: Callable[[Run], Callable[[Group], bool]]
    _rule: Callable[[Run], Rule] | None = None
    _horizon: Horizon = Horizon()
    _steps: int | None = None  # if it is nothing but a count
    _can_end: bool = True
    _needs_optimum: bool = False
    _reads_clock: bool = False

    def __or__(self, other: "Stop") -> "Stop":
        return _either(self, require(Stop, other, "each side of |"))

    def __and__(self, other: "Stop") -> "Stop":
        return _both(self, require(Stop, other, "each side of &"))

    def __bool__(self) -> bool:
        raise LsdslError("join stops with | and &, not with 'or' and 'and'")

    def __repr__(self) -> str:
        assert self._call is not None
        symbol = {_either: "|", _both: "&"}.get(self._call.factory)
        if symbol is None:
            return super().__repr__()
        left, right = self._call.args
        bracket_left = symbol == "&" and left._call.factory is _either
        bracket_right = right._call.factory in (_either, self._call.factory)
        return (
            f"{f'({left!r})' if bracket_left else left} {symbol} {f'({right!r})' if bracket_right else right}"
        )


def _join(left: Stop, right: Stop, both: bool) -> Stop:
    def start(run: Run) -> Callable[[Group], bool]:
        first, second = left._start(run), right._start(run)
        # Both are always asked, since a user's stop may count its calls.
        return lambda group: (all if both else any)([first(group), second(group)])

    def rule(run: Run) -> Rule:
        assert left._rule is not None and right._rule is not None
        (first, first_memory), (second, second_memory) = left._rule(run), right._rule(run)

        def done(memory: Any, loop: Any) -> bool:
            if both:
                return first(memory[0], loop) and second(memory[1], loop)
            return first(memory[0], loop) or second(memory[1], loop)

        return Rule(done, (first_memory, second_memory))

    def later(a: float, b: float) -> float:
        return max(a, b) if max(a, b) < float("inf") else min(a, b)

    return Stop(
        start=start,
        rule=rule if left._rule and right._rule else None,
        horizon=Horizon(*map(later if both else min, left._horizon, right._horizon)),  # type: ignore[arg-type]
        can_end=(all if both else any)([left._can_end, right._can_end]),
        needs_optimum=left._needs_optimum or right._needs_optimum,
        reads_clock=left._reads_clock or right._reads_clock,
    )


@expression
def _either(left: Stop, right: Stop) -> Stop:
    return _join(left, right, both=False)


@expression
def _both(left: Stop, right: Stop) -> Stop:
    return _join(left, right, both=True)


@attrs.frozen(eq=False, repr=False, kw_only=True)
class Clusters(Expression):
    """GENERATE CLUSTERS."""

    _role: ClassVar[str] = "a way to form clusters, such as each() or tournament()"
    _start: Callable[[Run], Callable[[Group], Sequence[Group]]]
    # From the size of the population: how many clusters, and how large. None where it is not known.
    _shape: Callable[[int], tuple[int | None, int | None]] = _field(lambda size: (None, None))


class Source(NamedTuple):
    """Neighbors in the form that fuses: `how` is "sample", "scan", "shuffle" or "all"."""

    how: str
    names: Names
    amount: int = 1


@attrs.frozen(eq=False, repr=False, kw_only=True)
class Neighbors(Expression):
    """GENERATE NEIGHBORS."""

    _role: ClassVar[str] = "a way to generate neighbors, such as sample() or scan()"
    _start: Callable[[Run], Callable[[Group], Group]]
    _source: Source | None = None
    _count: Callable[[int], int | None] = _field(lambda size: None)
    _least_cluster: int = 1
    _finds_optimum: bool = True
    _is_stateless: bool = False
    # Fails at once, not deep in a run, if the problem lacks what the slot needs.
    _meet: Callable[[Toolkit], object] = _field(lambda toolkit: None)


class TabuSettings(NamedTuple):
    tenure: tuple[int, int] | None
    aspiration: bool
    by: str | None
    stops: bool


@attrs.frozen(eq=False, repr=False, kw_only=True)
class Reducer(Expression):
    """REDUCE NEIGHBORS or REDUCE POPULATION. A procedure that returns () ends its loop."""

    _role: ClassVar[str] = "a reduction, such as accept_threshold(0) or keep_best()"
    _start: Callable[[Run], Callable[[Group, Group], Group]]
    _rule: Callable[[Run], Rule] | None = None
    _tabu: TabuSettings | None = None
    _is_stateless: bool = False
    _calibrates: bool = False
    _paced: bool = False


FINAL, BEST_VISITED, BEST_AFTER_START, FIRST_IMPROVING = range(4)


@attrs.frozen(eq=False, repr=False, kw_only=True)
class Creator(Expression):
    """CREATE. Its procedure sees each cluster that a loop visits, and returns its choice so far."""

    _role: ClassVar[str] = "a way to create the new population, such as best_visited()"
    _start: Callable[[Run], Callable[[Group], Group]]
    _keeps: int | None = None
