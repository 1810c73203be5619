"""The decorators that turn a coroutine into a combinator. The built-in ones are made with them too."""

import dis
import functools
import inspect
from collections.abc import Callable, Iterable, Iterator
from itertools import pairwise
from typing import Any, Concatenate, ParamSpec, TypeVar

from lsdsl.base.functions import codes_in, functions_within
from lsdsl.base.marks import inlined, is_library, primed
from lsdsl.base.ordering import rising_order
from lsdsl.engine.candidate import Candidate, Group
from lsdsl.engine.counters import Counters
from lsdsl.engine.groups import ranked
from lsdsl.engine.view import Run
from lsdsl.errors import LsdslError, shortened
from lsdsl.model.protocol import Function
from lsdsl.toolkit import kinds
from lsdsl.toolkit.expressions import Expression, expression
from lsdsl.toolkit.kinds import Clusters, Coroutine, Creator, Neighbors, Procedure, Reducer, Schedule, Stop

P = ParamSpec("P")
E = TypeVar("E", bound=Expression)
Check = Callable[[str, Any, Any, Counters], Any]


def with_parameters_of(function: Function, build: Callable[..., E]) -> Callable[..., E]:
    """`build` as a factory with the name of `function`, and its parameters after the run."""
    signature = inspect.signature(function)
    if not signature.parameters:
        raise LsdslError(f"{function.__name__} must take the run as its first argument")
    functools.update_wrapper(build, function)
    del vars(build)["__wrapped__"]
    vars(build)["__signature__"] = signature.replace(parameters=list(signature.parameters.values())[1:])
    return expression(build)


def reads_scale(function: Any) -> bool:
    return any(
        after.argval in ("scale", "rises")
        and before.argval in ("run", *part.__code__.co_varnames[: part is function])
        for part in functions_within(function)
        for before, after in pairwise(dis.get_instructions(part))
    )


def mentioned_in(function: Any) -> frozenset[str]:
    """The names in its code, and in that of the functions which it names."""
    return frozenset(
        name
        for part in functions_within(function)
        for code in codes_in(part.__code__)
        for name in code.co_names
    )


def _expressions_in(values: Iterable[Any]) -> Iterator[Expression]:
    for value in values:
        if isinstance(value, Expression):
            yield value
        elif type(value) is tuple:
            yield from _expressions_in(value)


def _checked(coroutine: Coroutine, name: str, check: Check, loop: Counters) -> Coroutine:
    next(coroutine)
    question = yield
    while True:
        answer = coroutine.send(question)
        question = yield check(
            name, tuple(answer) if isinstance(answer, Iterator) else answer, question, loop
        )


def _from_coroutine(
    function: Function, make: Callable[..., E], check: Check, may_return: bool = False
) -> Callable[..., E]:
    if not inspect.isgeneratorfunction(function):
        raise LsdslError(f"{shortened(function)} must be a coroutine: a function that yields its answers")
    name, is_users = function.__name__, not is_library(function)
    mentions = functools.partial(mentioned_in, function)
    mentions = mentions if is_users else functools.cache(mentions)  # type: ignore[assignment]

    def build(*args: Any, **kwargs: Any) -> E:
        def to_the_end(run: Run) -> Coroutine:
            yield from function(run, *args, **kwargs)
            while may_return:
                yield True
            raise LsdslError(f"{name} returned while its loop was still running: yield inside 'while True'")

        @inlined
        def procedure(loop: Counters) -> Coroutine:
            if not is_users:
                return function(Run(loop, is_users), *args, **kwargs)
            if loop.search.is_fused:
                return to_the_end(Run(loop, is_users))
            return _checked(to_the_end(Run(loop)), name, check, loop)

        given = (*args, *kwargs.values())
        parts = tuple(_expressions_in(given))
        slots = [part for part in parts if isinstance(part, kinds.Slot)]
        helpers = [value for value in given if is_users and inspect.isfunction(value)]
        return make(
            procedure=procedure,
            calibrates=any(slot.calibrates for slot in slots) or (is_users and reads_scale(function)),
            is_users=is_users or any(slot.is_users for slot in slots),
            mentions=mentions().union(*(slot.mentions for slot in slots), *map(mentioned_in, helpers)),
            parts=parts,
        )

    return with_parameters_of(function, build)


def _group(name: str, answer: Any, question: Any, loop: Counters) -> Group:
    if not isinstance(answer, tuple | list) or not all(isinstance(c, Candidate) for c in answer):
        raise LsdslError(f"{name} must yield a tuple of candidates, not {shortened(answer)}")
    return tuple(answer)


def _neighbors(name: str, answer: Any, question: Any, loop: Counters) -> Group:
    is_group = isinstance(answer, tuple | list)
    return _group(name, [c for c in answer if c is not None] if is_group else answer, question, loop)


def _as_many(name: str, answer: Any, question: Any, loop: Counters) -> Group:
    group, size = _group(name, answer, question, loop), len(question[0])
    if len(group) > size or (len(group) < size and not loop.plan.reduce.can_end):
        raise LsdslError(f"{name} must keep the size {size}, but it yielded {len(group)} candidates")
    return group


def _groups(name: str, answer: Any, question: Any, loop: Counters) -> list[Group]:
    if not isinstance(answer, tuple | list) or not answer or not all(answer):
        raise LsdslError(f"{name} must yield a list of clusters, none of them empty, not {shortened(answer)}")
    return [_group(name, cluster, question, loop) for cluster in answer]


def _as_it_is(name: str, answer: Any, question: Any, loop: Counters) -> Any:
    return answer


def stopper(function: Callable[Concatenate[Run, P], Coroutine]) -> Callable[P, Stop]:
    """A stop: is sent the cluster or population before each step, and yields True to end the loop."""
    return _from_coroutine(
        function, kinds.StopSlot, lambda name, answer, question, loop: bool(answer), may_return=True
    )


def clusterer(function: Callable[Concatenate[Run, P], Coroutine]) -> Callable[P, Clusters]:
    """GENERATE CLUSTERS: is sent the population, and yields a list of tuples of its members."""
    return _from_coroutine(function, kinds.ClustersSlot, _groups)


def proposer(function: Callable[Concatenate[Run, P], Coroutine]) -> Callable[P, Neighbors]:
    """GENERATE NEIGHBORS: is sent the cluster, and yields candidates, or () at a local optimum.

    They may come from a generator, and any None among them is left out.
    """
    return _from_coroutine(function, kinds.NeighborsSlot, _neighbors)


def reducer(function: Callable[Concatenate[Run, P], Coroutine]) -> Callable[P, Reducer]:
    """A reduction: is sent (old, new), and yields a tuple as long as old."""
    return _from_coroutine(function, kinds.ReducerSlot, _as_many)


def creator(function: Callable[Concatenate[Run, P], Coroutine]) -> Callable[P, Creator]:
    """CREATE: is sent the start and then each visited cluster, and yields its choice so far."""
    return _from_coroutine(function, kinds.CreatorSlot, _group)


def schedule(function: Callable[Concatenate[Run, P], Coroutine]) -> Callable[P, Schedule]:
    """A schedule: is sent each rise in cost that is to be judged, and yields the threshold for it."""
    return _from_coroutine(function, kinds.ScheduleSlot, _as_it_is)


def in_pairs(procedure: Procedure, **traits: Any) -> Reducer:
    """Equally many are compared in pairs. Otherwise the best new ones challenge the worst old ones."""

    def reduce(loop: Counters) -> Coroutine:
        accepts = primed(procedure(loop))
        old, new = yield
        while True:
            kept = list(old)
            places = [place for place in range(len(old))]
            if len(old) != len(new):
                places, new = list(rising_order([-member.cost for member in old])), ranked(new)
            for turn in range(min(len(old), len(new))):
                if accepts.send((old[places[turn]], new[turn])):
                    kept[places[turn]] = new[turn]
            old, new = yield tuple(kept)

    return kinds.ReducerSlot(procedure=reduce, contest=procedure, **traits)


def acceptor(function: Callable[Concatenate[Run, P], Coroutine]) -> Callable[P, Reducer]:
    """A reduction that judges one pair at a time: is sent two candidates (old, new), and yields True for new.

    Equally many are paired in order. Otherwise the best new ones challenge the worst old ones.
    """
    return _from_coroutine(function, in_pairs, _as_it_is)
