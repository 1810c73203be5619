"""Stops and acceptance rules as a function with a memory, adapted to coroutines."""

from collections.abc import Callable, Sequence
from typing import Any, Concatenate, NamedTuple, ParamSpec

from lsdsl.engine.counters import Counters
from lsdsl.engine.view import Run
from lsdsl.errors import LsdslError, shortened
from lsdsl.model.protocol import Function
from lsdsl.toolkit.decorators import in_pairs, reads_scale, with_parameters_of
from lsdsl.toolkit.kinds import Coroutine, Reducer, Stop, StopSlot

P = ParamSpec("P")


class Rule(NamedTuple):
    """A function that can be compiled, and the numbers that it keeps.

    A stop is `function(memory, loop)`. An acceptance rule is `function(memory, loop, old, new, rng)`
    on two costs, and may write to its memory.
    """

    function: Callable[..., Any]
    memory: Sequence[Any] = ()


def _adapter(function: Function, procedure: Function, make: Function) -> Function:
    def build(*args: Any, **kwargs: Any) -> Any:
        def rule(run: Run) -> Rule:
            made = function(run, *args, **kwargs)
            if not isinstance(made, Rule):
                raise LsdslError(
                    f"{function.__name__} must return Rule(function, memory), not {shortened(made)}"
                )
            return Rule(made.function, [float(value) for value in made.memory])

        vars(rule)["made_by"] = function
        return make(procedure=lambda loop: procedure(loop, rule), calibrates=reads_scale(function))

    return with_parameters_of(function, build)


def _accepting(loop: Counters, rule: Callable[[Run], Rule]) -> Coroutine:
    accept, memory = loop.search.rule(rule, loop)
    old, new = yield
    while True:
        old, new = yield accept(memory, loop.search.counters(loop), old.cost, new.cost, loop.search.rng)


def _stopping(loop: Counters, rule: Callable[[Run], Rule]) -> Coroutine:
    is_done, memory = loop.search.rule(rule, loop)
    yield
    while True:
        yield is_done(memory, loop.search.counters(loop))


def acceptance_rule(function: Callable[Concatenate[Run, P], Rule]) -> Callable[P, Reducer]:
    """An `acceptor` from a function that returns its `Rule`."""
    return _adapter(function, _accepting, in_pairs)


def stop_rule(function: Callable[Concatenate[Run, P], Rule]) -> Callable[P, Stop]:
    """A `stopper` from a function that returns its `Rule`."""
    return _adapter(function, _stopping, StopSlot)
