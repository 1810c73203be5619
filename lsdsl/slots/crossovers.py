"""GENERATE NEIGHBORS from a whole cluster: the paper's hyper-neighborhoods."""

from itertools import islice
from typing import Any

from lsdsl.base.marks import as_written, inlined, quick
from lsdsl.engine.candidate import Group, Member
from lsdsl.engine.counters import Counters
from lsdsl.engine.services import Services
from lsdsl.errors import Misfit, real, whole
from lsdsl.evaluators.states import State
from lsdsl.slots.expression import expression
from lsdsl.slots.kinds import Coroutine, Neighbors, NeighborsSlot, Procedure

_IDLE_STEPS_FOR_AN_OPTIMUM = 20


@quick
def _require_parents(cluster: Group) -> None:
    if len(cluster) < 2:
        raise Misfit("a crossover needs clusters of two or more: use clusters=tournament()")


@inlined
def _solution(search: Services, member: Member) -> Any:
    workspace = search.operators.workspace
    return as_written(workspace.solution)(member.state, search.data) if workspace else member.state


@inlined
def _parents(search: Services, cluster: Group) -> list[Any]:
    _require_parents(cluster)
    return [_solution(search, member) for member in cluster]


@quick
def _state_of_child(search: Services, child: Any, cluster: Group) -> State:
    solution = search.operators.definition.validated(child, "a crossover's child") if search.check else child
    workspace = search.operators.workspace
    if not workspace:
        return solution
    state = as_written(workspace.build)(solution, search.data)
    if workspace.inherit:
        as_written(workspace.inherit)(state, cluster[0].state, search.data)
    return state


def _hyper(name: str | None, procedure: Procedure, **traits: Any) -> Neighbors:
    return NeighborsSlot(
        procedure=procedure, least_cluster=2, meet=lambda operators: operators.crossover(name), **traits
    )


@expression
def crossover(name: str | None = None, *, children: int | None = None, mutation: float = 0.0) -> Neighbors:
    """Children of all the cluster's solutions: as many as there are parents, or `children`.

    With chance `mutation` a child also gets a random move, and then perhaps more (each with
    half that chance). For `local_optimum()`, 20 idle steps in a row count as proof.
    """
    mutation = float(real("crossover's mutation", mutation, 0, 1))
    brood, mutates = 0 if children is None else whole("crossover's children", children, 1), mutation > 0

    def breed(loop: Counters) -> Coroutine:
        search = loop.search
        combine = as_written(search.operators.crossover(name).combine)
        cluster = yield
        while True:
            parents, born = _parents(search, cluster), []
            for _ in range(brood or len(cluster)):
                state = _state_of_child(search, combine(parents, search.rng, search.data), cluster)
                if mutates:
                    luck, chance, times = 1 - search.rng.random(), mutation, 0
                    while luck <= chance:
                        chance, times = chance * mutation / 2, times + 1
                    if times:
                        state = search.operators.moves().mutated(state, times, search.rng, search.data)
                born.append(search.evaluate_state(state))
            cluster = yield tuple(born)

    return _hyper(
        name, breed, count=lambda size: brood or size, patience=_IDLE_STEPS_FOR_AN_OPTIMUM, is_stateless=True
    )


@expression
def relink(name: str | None = None, *, legs: int = 6, tries: int = 4) -> Neighbors:
    """Path relinking (Glover 1997): one child, the best on the middle third of a way between the parents.

    The way leads from one of them to another in `legs` equal parts, and each is the best of `tries` that are
    drawn. `name` is the crossover that draws them, and left out "path".
    """
    legs, tries = min(whole("relink's legs", legs, 2), 2**40), min(whole("relink's tries", tries, 1), 2**40)
    first_kept, last = (legs + 2) // 3, 2 * legs // 3

    def walk(loop: Counters) -> Coroutine:
        search = loop.search
        between = as_written(search.operators.path(name))
        cluster = yield
        while True:
            _require_parents(cluster)
            origin = search.rng.integers(len(cluster))
            child = reached = cluster[origin]
            for leg in range(last):
                guide = cluster[(origin + 1 + leg % (len(cluster) - 1)) % len(cluster)]
                here, there = _solution(search, reached), _solution(search, guide)
                for turn in range(tries):
                    drawn = between(here, there, 1 / (legs - leg), search.rng, search.data)
                    tried = search.evaluate_state(_state_of_child(search, drawn, cluster))
                    if turn == 0 or tried.cost < reached.cost:
                        reached = tried
                if leg < first_kept or reached.cost < child.cost:
                    child = reached
            cluster = yield (child,)

    return _hyper(name, walk, count=lambda size: 1, patience=_IDLE_STEPS_FOR_AN_OPTIMUM, is_stateless=True)


@expression
def all_children(name: str | None = None, *, limit: int = 64) -> Neighbors:
    """Every child of the cluster if the crossover can list them within `limit`, else `limit` random ones.

    So `local_optimum()` is exact in the first case, and rests on one failed sample in the second.
    """
    limit = whole("all_children's limit", limit, 1)

    def breed(loop: Counters) -> Coroutine:
        search = loop.search
        search.require_python()
        operator = search.operators.crossover(name)
        cluster = yield
        while True:
            parents = _parents(search, cluster)
            listed = (
                list(islice(operator.children(parents, search.data), limit + 1))
                if operator.children
                else None
            )
            drawn = (operator.combine(parents, search.rng, search.data) for _ in range(limit))
            born = listed if listed is not None and len(listed) <= limit else drawn
            cluster = yield tuple(search.evaluate_state(_state_of_child(search, c, cluster)) for c in born)

    return _hyper(name, breed, patience=1)
