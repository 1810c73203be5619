"""Decorators that turn a user's coroutine, or rule, into a combinator like the built-in ones."""

import functools
import inspect
from collections.abc import Callable, Generator
from typing import Any, Concatenate, ParamSpec, TypeVar

from lsdsl.errors import LsdslError, brief
from lsdsl.model.candidate import Candidate, Group
from lsdsl.model.run import Run
from lsdsl.slots.expression import Expression, expression
from lsdsl.slots.kinds import Clusters, Creator, Neighbors, Reducer, Rule, Stop
from lsdsl.slots.reducers import reducer_from_rule
from lsdsl.slots.stops import stop_from_rule

P = ParamSpec("P")
E = TypeVar("E", bound=Expression)
Coroutine = Generator[Any, Any, None]


def _factory(function: Callable[..., Any], make: Callable[[Callable[[Run], Any]], E]) -> Callable[..., E]:
    """A factory with the parameters of `function` after the run."""
    signature = inspect.signature(function)
    if not signature.parameters:
        raise LsdslError(f"{function.__name__} must take the run as its first argument")

    @functools.wraps(function)
    def build(*args: Any, **kwargs: Any) -> E:
        return make(lambda run: function(run, *args, **kwargs))

    del build.__wrapped__
    build.__signature__ = signature.replace(parameters=list(signature.parameters.values())[1:])  # type: ignore[attr-defined]
    return expression(build)


def _from_coroutine(
    function: Callable[..., Coroutine], kind: type[Any], shape: Callable[[str, Any, Any], Any], **traits: Any
) -> Callable[..., Any]:
    if not inspect.isgeneratorfunction(function):
        raise LsdslError(f"{brief(function)} must be a coroutine: a function that yields its answers")
    name = function.__name__

    def start(create: Callable[[Run], Coroutine], run: Run) -> Callable[..., Any]:
        coroutine, finished = create(run), False
        next(coroutine)

        def ask(*question: Any) -> Any:
            nonlocal finished
            try:
                if not finished:
                    return shape(name, coroutine.send(question if kind is Reducer else question[0]), question)
            except StopIteration:
                finished = True
            if kind is Stop:
                return True
            raise LsdslError(f"{name} returned while its loop was still running: yield inside 'while True'")

        return ask

    return _factory(function, lambda create: kind(start=functools.partial(start, create), **traits))


def _group(name: str, answer: Any, question: Any) -> Group:
    if not isinstance(answer, tuple | list) or not all(isinstance(c, Candidate) for c in answer):
        raise LsdslError(f"{name} must yield a tuple of candidates, not {brief(answer)}")
    return tuple(answer)


def _as_many(name: str, answer: Any, question: Any) -> Group:
    group = _group(name, answer, question)
    if len(group) != len(question[0]):
        raise LsdslError(
            f"{name} must keep the size {len(question[0])}, but it yielded {len(group)} candidates"
        )
    return group


def _groups(name: str, answer: Any, question: Any) -> list[Group]:
    if not isinstance(answer, tuple | list) or not answer or not all(answer):
        raise LsdslError(f"{name} must yield a list of clusters, none of them empty, not {brief(answer)}")
    return [_group(name, cluster, question) for cluster in answer]


def stopper(function: Callable[Concatenate[Run, P], Coroutine]) -> Callable[P, Stop]:
    """A stop: is sent the cluster or population before each step, and yields True to end the loop."""
    return _from_coroutine(function, Stop, lambda name, answer, question: bool(answer), reads_clock=True)


def clusterer(function: Callable[Concatenate[Run, P], Coroutine]) -> Callable[P, Clusters]:
    """GENERATE CLUSTERS: is sent the population, and yields a list of tuples of its members."""
    return _from_coroutine(function, Clusters, _groups)


def proposer(function: Callable[Concatenate[Run, P], Coroutine]) -> Callable[P, Neighbors]:
    """GENERATE NEIGHBORS: is sent the cluster, and yields candidates, or () at a local optimum."""
    return _from_coroutine(function, Neighbors, _group)


def reducer(function: Callable[Concatenate[Run, P], Coroutine]) -> Callable[P, Reducer]:
    """A reduction: is sent (old, new), and yields a tuple as long as old."""
    return _from_coroutine(function, Reducer, _as_many)


def creator(function: Callable[Concatenate[Run, P], Coroutine]) -> Callable[P, Creator]:
    """CREATE: is sent the start and then each visited cluster, and yields its choice so far."""
    return _from_coroutine(function, Creator, _group)


def _checked_rule(create: Callable[[Run], Any], name: str) -> Callable[[Run], Rule]:
    def rule(run: Run) -> Rule:
        made = create(run)
        if not isinstance(made, Rule):
            raise LsdslError(f"{name} must return Rule(function, memory), not {brief(made)}")
        return Rule(made.function, [float(value) for value in made.memory])

    return rule


def acceptance_rule(function: Callable[Concatenate[Run, P], Rule]) -> Callable[P, Reducer]:
    """A reduction that fuses, from a function that returns its `Rule`."""
    name = function.__name__
    return _factory(function, lambda create: reducer_from_rule(_checked_rule(create, name), paced=True))


def stop_rule(function: Callable[Concatenate[Run, P], Rule]) -> Callable[P, Stop]:
    """A stop that fuses, from a function that returns its `Rule`. It must not write to its memory."""
    name = function.__name__
    return _factory(function, lambda create: stop_from_rule(_checked_rule(create, name), reads_clock=True))
