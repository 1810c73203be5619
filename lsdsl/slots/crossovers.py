"""GENERATE NEIGHBORS from a whole cluster: the paper's hyper-neighborhoods."""

from collections.abc import Callable
from itertools import islice
from operator import attrgetter
from typing import Any

from lsdsl.errors import LsdslError, real, whole
from lsdsl.model.candidate import Candidate, Group
from lsdsl.model.run import Run
from lsdsl.slots.expression import expression
from lsdsl.slots.kinds import Neighbors
from lsdsl.slots.neighbors import Generate, mutate

_IDLE_STEPS_FOR_AN_OPTIMUM = 20
_state_of = attrgetter("_state")


def _parents(run: Run, cluster: Group) -> list[Any]:
    if len(cluster) < 2:
        raise LsdslError("a crossover needs clusters of two or more: use clusters=tournament()")
    states = [*map(_state_of, cluster)]
    return list(map(run._toolkit.solution_of, states)) if run._toolkit.workspace else states


def _child(run: Run, solution: Any, cluster: Group, mutation: float) -> Candidate:
    toolkit, state = run._toolkit, solution
    if solution is None:
        raise LsdslError("a crossover must return the child, but it returned None")
    if run._check:
        state = run.problem._validated(solution, "a crossover's child")
    if toolkit.workspace:
        state = toolkit.state_of(state)
        if toolkit.workspace.inherit:
            toolkit.workspace.inherit(state, cluster[0]._built(), toolkit.data)
    if mutation and (luck := 1 - run.rng.random()) <= mutation:
        times = 1
        while luck <= mutation * (mutation / 2) ** times:
            times += 1
        state = mutate(run, state, toolkit.moves(), times)
    return run._evaluate_state(state)


def _hyper(name: str | None, start: Callable[[Run], Generate], **traits: Any) -> Neighbors:
    return Neighbors(start=start, least_cluster=2, meet=lambda toolkit: toolkit.crossover(name), **traits)


@expression
def crossover(name: str | None = None, *, children: int | None = None, mutation: float = 0.0) -> Neighbors:
    """Children of all the cluster's solutions: as many as there are parents, or `children`.

    With chance `mutation` a child also gets a random move, and then perhaps more (each with
    half that chance). For `local_optimum()`, 20 idle steps in a row count as proof.
    """
    mutation = real("crossover's mutation", mutation, 0, 1)
    if children is not None:
        children = whole("crossover's children", children, 1)

    def start(run: Run) -> Generate:
        combine, data = run._toolkit.crossover(name).combine, run._toolkit.data
        brood = range(children or 0)
        run.loop.patience = _IDLE_STEPS_FOR_AN_OPTIMUM

        def generate(cluster: Group) -> Group:
            parents, born = _parents(run, cluster), []
            for _ in brood or cluster:
                born.append(_child(run, combine(parents, run.rng, data), cluster, mutation))
            return tuple(born)

        return generate

    return _hyper(name, start, count=lambda size: children or size, is_stateless=True)


@expression
def all_children(name: str | None = None, *, limit: int = 64) -> Neighbors:
    """Every child of the cluster if the crossover can list them within `limit`, else `limit` random ones.

    So `local_optimum()` is exact in the first case, and rests on one failed sample in the second.
    """
    limit = whole("all_children's limit", limit, 1)

    def start(run: Run) -> Generate:
        operator, data = run._toolkit.crossover(name), run._toolkit.data
        run.loop.patience = 1

        def generate(cluster: Group) -> Group:
            parents = _parents(run, cluster)
            listed = list(islice(operator.children(parents, data), limit + 1)) if operator.children else None
            if listed is not None and len(listed) <= limit:
                return tuple(_child(run, child, cluster, 0) for child in listed)
            return tuple(
                _child(run, operator.combine(parents, run.rng, data), cluster, 0) for _ in range(limit)
            )

        return generate

    return _hyper(name, start)
