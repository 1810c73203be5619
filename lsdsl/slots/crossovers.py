"""GENERATE NEIGHBORS from a whole cluster: the paper's hyper-neighborhoods."""

from collections.abc import Iterator, Sequence

from lsdsl.toolkit import (
    Candidate,
    Coroutine,
    Misfit,
    Neighbors,
    Run,
    expression,
    having,
    proposer,
    real,
    whole,
)

_IDLE_STEPS_FOR_AN_OPTIMUM = 20


def _children(
    run: Run, parents: Sequence[Candidate], name: str | None, count: int, mutation: float, mutates: bool
) -> Iterator[Candidate]:
    for _ in range(count or len(parents)):
        if not mutates:
            yield run.child(parents, name)
            continue
        luck, chance, times = 1 - run.rng.random(), mutation, 0
        while luck <= chance:
            chance, times = chance * mutation / 2, times + 1
        yield run.child(parents, name, mutations=times)


@proposer
def _crossover(run: Run, name: str | None, count: int, mutation: float, mutates: bool) -> Coroutine:
    cluster = yield
    while True:
        cluster = yield _children(run, cluster, name, count, mutation, mutates)


@expression
def crossover(name: str | None = None, *, children: int | None = None, mutation: float = 0.0) -> Neighbors:
    """Children of all the cluster's solutions: as many as there are parents, or `children`.

    With chance `mutation` a child also gets a random move, and then perhaps more (each with
    half that chance). For `local_optimum()`, 20 idle steps in a row count as proof.
    """
    mutation = float(real("crossover's mutation", mutation, 0, 1))
    brood = 0 if children is None else whole("crossover's children", children, 1)
    return having(
        _crossover(name, brood, mutation, mutation > 0),
        crossover=name,
        least_cluster=2,
        count=lambda size: brood or size,
        patience=_IDLE_STEPS_FOR_AN_OPTIMUM,
        is_stateless=True,
    )


@proposer
def _relink(run: Run, name: str | None, legs: int, tries: int) -> Coroutine:
    cluster = yield
    while True:
        if len(cluster) < 2:
            raise Misfit("a crossover needs clusters of two or more: use clusters=tournament()")
        origin = run.rng.integers(len(cluster))
        child = reached = cluster[origin]
        for leg in range(2 * legs // 3):
            here, guide = reached, cluster[(origin + 1 + leg % (len(cluster) - 1)) % len(cluster)]
            for turn in range(tries):
                tried = run.between(here, guide, 1 / (legs - leg), name)
                if turn == 0 or tried.cost < reached.cost:
                    reached = tried
            if leg < (legs + 2) // 3 or reached.cost < child.cost:
                child = reached
        cluster = yield (child,)


@expression
def relink(name: str | None = None, *, legs: int = 6, tries: int = 4) -> Neighbors:
    """Path relinking (Glover 1997): one child, the best on the middle third of a way between the parents.

    The way leads from one of them to another in `legs` equal parts, and each is the best of `tries` that are
    drawn. `name` is the crossover that draws them, and left out "path".
    """
    legs, tries = min(whole("relink's legs", legs, 2), 2**40), min(whole("relink's tries", tries, 1), 2**40)
    return having(
        _relink(name, legs, tries),
        crossover=name,
        least_cluster=2,
        count=lambda size: 1,
        patience=_IDLE_STEPS_FOR_AN_OPTIMUM,
        is_stateless=True,
    )


@proposer
def _all_children(run: Run, name: str | None, limit: int) -> Coroutine:
    cluster = yield
    while True:
        found = [child for child in run.children(cluster, name, limit=limit)]
        for _ in range(0 if len(found) else limit):
            found.append(run.child(cluster, name))
        cluster = yield found


@expression
def all_children(name: str | None = None, *, limit: int = 64) -> Neighbors:
    """Every child of the cluster if the crossover can list them within `limit`, else `limit` random ones.

    So `local_optimum()` is exact in the first case, and rests on one failed sample in the second.
    """
    limit = whole("all_children's limit", limit, 1)
    return having(_all_children(name, limit), crossover=name, least_cluster=2, patience=1)
