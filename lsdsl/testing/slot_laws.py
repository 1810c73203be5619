"""The laws of combinators. Each takes the slot, a problem, a seed and a size, and returns what is wrong."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any, NamedTuple

import lsdsl as ls
from lsdsl.algorithm import stack_of
from lsdsl.base.values import key
from lsdsl.engine.candidate import Group, Member
from lsdsl.engine.counters import Counters
from lsdsl.engine.groups import lowest
from lsdsl.engine.search import Spent
from lsdsl.engine.services import Scale, ScaleKey
from lsdsl.errors import Misfit
from lsdsl.evaluators.ranking import agree_in_all, in_own_sense
from lsdsl.plan import Level
from lsdsl.run.driver import Driver
from lsdsl.run.setup import fill_population, room_for_repairs
from lsdsl.testing import algorithm_laws
from lsdsl.testing.algorithm_laws import fresh
from lsdsl.testing.strategies import as_slot, bare_search, random_group

_STEPS = 12


class Exchange(NamedTuple):
    """One call of a slot: what it could choose from, and its answer."""

    given: Group
    expected_size: int | None
    answer: Any
    intact: bool


def _snapshot(group: Group) -> list[Any]:
    return [(member.cost, key(member.solution)) for member in group]


def stated_size(slot: Any, size: int) -> int:
    """The first from `size` on that the slot says it can serve."""
    if isinstance(slot, ls.Neighbors):
        return int(min(max(size, as_slot(slot).least_cluster), as_slot(slot).largest_cluster))
    for larger in range(size, size + 200) if isinstance(slot, ls.Clusters) else ():
        with suppress(ls.LsdslError):
            as_slot(slot).shape(larger)
            return larger
    return size


def _fitting_size(slot: Any, problem: ls.Problem, size: int) -> int:
    """A user's slot need not state that, so it is tried. If none fits, the laws will say what is wrong."""
    others = range(size, size + 200) if isinstance(slot, ls.Clusters) else (size, 1, 2, 3)
    sizes = (stated_size(slot, other) for other in others) if as_slot(slot).is_users else ()
    return next((other for other in sizes if _serves(slot, problem, other)), stated_size(slot, size))


def _serves(slot: Any, problem: ls.Problem, size: int) -> bool:
    is_clusterer = isinstance(slot, ls.Clusters)
    try:
        return all(exchange.answer or not is_clusterer for exchange in _driven(fresh(slot), problem, 0, size))
    except (ValueError, IndexError, ZeroDivisionError, AssertionError) as error:
        # `(current,) = yield` is how a coroutine says that it is for one solution.
        return not (is_clusterer or isinstance(error, Misfit) or "values to unpack" in str(error))


def _exchanges(slot: Any, problem: ls.Problem, seed: int, size: int) -> Iterator[Exchange]:
    return _driven(slot, problem, seed, _fitting_size(slot, problem, size))


def _following(search: Driver, group: Group, are_neighbors: bool) -> Group:
    if not are_neighbors:
        return random_group(search, len(group))
    name = search.problem.neighborhoods[0]
    return tuple(search.random_neighbor(member, name) or search.fresh_start() for member in group)


def _driven(slot: Any, problem: ls.Problem, seed: int, size: int) -> Iterator[Exchange]:
    """Drive one slot alone, on groups of fresh candidates and of their neighbors."""
    search, level = bare_search(problem, seed), Level(stack_of(placed(slot, size)), 1)
    search.pricing = search.pricing._replace(free=room_for_repairs(level))
    search.counts_effort = level.counts_effort
    group = fill_population(search, random_group(search, size), (), size)
    search.scales[ScaleKey()] = Scale(5.0, 0.5)
    plan = level.iterations._replace(until=ls.steps(_STEPS), scale_key=ScaleKey(), patience=_STEPS)
    loop = Counters(search, plan, lowest(group))
    coroutine, visited, reduces = slot.start(loop), group, isinstance(slot, ls.Reducer)
    for step in range(_STEPS):
        new = _following(search, group, step % 3 > 0)
        given = group + new if reduces else visited if isinstance(slot, ls.Creator) else group
        before = _snapshot(given)
        with suppress(Spent):
            answer = coroutine.send(
                (group, new) if reduces else 1.0 if isinstance(slot, ls.Schedule) else group
            )
            yield Exchange(given, size if reduces else None, answer, before == _snapshot(given))
            following = answer if reduces and len(answer) == size else new
            search.settle(following)
            loop.count_move(lowest(following), lowest(following).cost < loop.cost)
            group, visited = following, visited + following


def _members(answer: Any) -> list[Member]:
    if not isinstance(answer, tuple | list):
        return []
    return [member for item in answer for member in (item if isinstance(item, tuple) else (item,))]


def keeps_sizes(slot: Any, problem: ls.Problem, seed: int, size: int) -> str | None:
    for _, expected, answer, _ in _exchanges(slot, problem, seed, size):
        ends_loop = expected and as_slot(slot).can_end and len(answer) < expected
        if not ends_loop and (not answer or (expected and len(answer) != expected)):
            return f"it answered with {len(answer)} where {expected or 'at least one'} was due"
    return None


def invents_nothing(slot: Any, problem: ls.Problem, seed: int, size: int) -> str | None:
    for given, _, answer, _ in _exchanges(slot, problem, seed, size):
        for member in _members(answer):
            if member not in given:
                return f"{member} is none of those that it was given"
    return None


def gives_valid_neighbors(slot: Any, problem: ls.Problem, seed: int, size: int) -> str | None:
    for exchange in _exchanges(slot, problem, seed, size):
        for member in exchange.answer:
            true, held = problem.evaluate(member.solution), in_own_sense(member.operators.sign, member.cost)
            if not member.violation and not agree_in_all(held, true):
                return f"{member} really costs {true}"
    return None


def _told_by_traits(slot: Any, size: int) -> tuple[int | None, int | None]:
    return slot.shape(size) if isinstance(slot, ls.Clusters) else (slot.count(size), None)  # type: ignore[attr-defined]


def keeps_its_traits(slot: Any, problem: ls.Problem, seed: int, size: int) -> str | None:
    """Those that `having` has given it: how many clusters or neighbors, and how large."""
    for given, _, answer, _ in _exchanges(slot, problem, seed, size):
        count, members = _told_by_traits(slot, len(given))
        may_be_fewer = isinstance(slot, ls.Neighbors)
        if count is not None and len(answer) != count and not (may_be_fewer and len(answer) < count):
            return f"it answered with {len(answer)}, and its traits say {count}"
        if members is not None and any(len(cluster) != members for cluster in answer):
            return f"its traits say that each cluster has {members}"
    return None


def mutates_nothing(slot: Any, problem: ls.Problem, seed: int, size: int) -> str | None:
    intact = all(exchange.intact for exchange in _exchanges(slot, problem, seed, size))
    return None if intact else "it changed a candidate that it was given"


def _answers(slot: Any, problem: ls.Problem, seed: int, size: int) -> list[Any]:
    return [
        _snapshot(tuple(_members(answer))) if isinstance(answer, tuple | list) else answer
        for _, _, answer, _ in _exchanges(slot, problem, seed, size)
    ]


def same_seed_same_run(slot: Any, problem: ls.Problem, seed: int, size: int) -> str | None:
    same = _answers(fresh(slot), problem, seed, size) == _answers(fresh(slot), problem, seed, size)
    return None if same else "two runs with one seed differ: draw from run.rng alone"


def leaves_no_state(slot: Any, problem: ls.Problem, seed: int, size: int) -> str | None:
    used, unused = fresh(slot), fresh(slot)
    expected = _answers(unused, problem, seed, size)
    _answers(used, problem, seed + 1, size)
    same = _answers(used, problem, seed, size) == expected
    return None if same else "an earlier run changed its answers: keep state in the coroutine's own variables"


def placed(slot: Any, size: int) -> ls.Algorithm:
    """A level with the slot in its place."""
    parts: dict[type, Any] = {ls.Stop: ls.steps(3), ls.Neighbors: ls.sample(), ls.Reducer: ls.keep_best()}
    parts |= {ls.Clusters: ls.each(), ls.Creator: ls.final()}
    slot = ls.accept_threshold(slot) if isinstance(slot, ls.Schedule) else slot
    parts[kind_of(slot)] = slot | ls.steps(4) if isinstance(slot, ls.Stop) else slot
    if isinstance(slot, ls.Neighbors):
        parts[ls.Clusters] = ls.uniform(size=size, count=2)
    loop = ls.iterate_until(
        ls.steps(3) if parts[ls.Stop].needs_optimum else parts[ls.Stop],
        parts[ls.Neighbors],
        parts[ls.Reducer],
    )
    return ls.generations(
        parts[ls.Stop],
        loop,
        size=size,
        clusters=parts[ls.Clusters],
        create=parts[ls.Creator],
        reduce=parts[ls.Reducer],
    )


def works_at_any_level(slot: Any, problem: ls.Problem, seed: int, size: int) -> str | None:
    size = _fitting_size(slot, problem, size)
    level = placed(slot, size)
    above = ls.iterate_until(ls.steps(2), ls.sample("kick", count=size), ls.keep_best())
    below = ls.iterate_until(ls.steps(2), ls.sample(), ls.accept_threshold(0))
    for algorithm in (
        level,
        ls.levels(level, below),
        ls.levels(above, level),
        ls.levels(above, level, below),
    ):
        result = ls.solve(problem, algorithm, seed=seed, evaluations=1500)
        if not agree_in_all(result.cost, problem.evaluate(result.solution)):
            return f"in {algorithm!r} the result's cost is not that of its solution"
    return None


def compiled_and_plain_agree(slot: Any, problem: ls.Problem, seed: int, size: int) -> str | None:
    size = _fitting_size(slot, problem, 4 if isinstance(slot, ls.Clusters) else 1)
    if size > 1:
        algorithm = placed(slot, size)
    else:
        reduce = ls.accept_threshold(slot if isinstance(slot, ls.Schedule) else 3)
        loop = ls.iterate_until(
            slot if isinstance(slot, ls.Stop) else ls.steps(60 if isinstance(slot, ls.Creator) else 300),
            slot if isinstance(slot, ls.Neighbors) else ls.scan(shuffle=True),
            slot if isinstance(slot, ls.Reducer) else reduce,
        )
        algorithm = ls.generations(ls.steps(4), loop, create=slot) if isinstance(slot, ls.Creator) else loop
    return algorithm_laws.compiled_and_plain_agree(algorithm, problem, seed, 300)


def kind_of(slot: Any) -> Any:
    return next((kind for kind in BY_KIND if isinstance(slot, kind)), None)


SlotLaw = Callable[[Any, ls.Problem, int, int], str | None]
_FOR_ALL: list[SlotLaw] = [
    mutates_nothing,
    same_seed_same_run,
    leaves_no_state,
    works_at_any_level,
    compiled_and_plain_agree,
]
_FOR_CHOOSERS: list[SlotLaw] = [keeps_sizes, invents_nothing, *_FOR_ALL]
BY_KIND: dict[type, list[SlotLaw]] = {
    ls.Stop: _FOR_ALL,
    ls.Schedule: _FOR_ALL,
    ls.Clusters: [keeps_sizes, invents_nothing, keeps_its_traits, *_FOR_ALL],
    ls.Neighbors: [gives_valid_neighbors, keeps_its_traits, *_FOR_ALL],
    ls.Reducer: _FOR_CHOOSERS,
    ls.Creator: _FOR_CHOOSERS,
}
