"""Algorithms as values: `iterate_until`, `generations` and `levels`. `template.py` runs them."""

from typing import ClassVar

import attrs

from lsdsl.engine.candidate import Group
from lsdsl.errors import LsdslError, Misfit, whole
from lsdsl.slots.clusters import each
from lsdsl.slots.creators import final
from lsdsl.slots.reducers import replace
from lsdsl.slots.stops import steps
from lsdsl.toolkit.expressions import expression, require
from lsdsl.toolkit.kinds import (
    Algorithm,
    Clusters,
    ClustersSlot,
    Creator,
    CreatorSlot,
    Neighbors,
    NeighborsSlot,
    Reducer,
    ReducerSlot,
    Stop,
    StopSlot,
)

DEEPEST_NESTING = 100
LARGEST_POPULATION = 10**7


@attrs.frozen(eq=False, repr=False, kw_only=True, slots=False)
class Iteration(Algorithm):
    _role: ClassVar[str] = "an iterate_until(...)"
    until: StopSlot
    neighbors: NeighborsSlot
    reduce: ReducerSlot


@attrs.frozen(eq=False, repr=False, kw_only=True, slots=False)
class Generations(Algorithm):
    until: StopSlot
    iteration: Iteration
    size: int | None
    clusters: ClustersSlot
    create: CreatorSlot
    reduce: ReducerSlot
    # The stacks of levels that improve this level's population before it begins.
    firsts: tuple["Stack", ...] = ()

    @property
    def is_bare(self) -> bool:
        """Whether its generations are no more than its iteration loop, run once on each solution."""
        return self.until is _ONCE

    def check_population(self, population: Group) -> None:
        if self.size not in (None, len(population)):
            raise _size_disagrees("a level", self.size, len(population))
        self.clusters.shape(len(population))


@attrs.frozen(eq=False, repr=False, kw_only=True, slots=False)
class Levels(Algorithm):
    stack: "Stack"


def stack_of(algorithm: Algorithm) -> "Stack":
    if isinstance(algorithm, Iteration):
        algorithm = generations(_ONCE, algorithm)
    return algorithm.stack if isinstance(algorithm, Levels) else (require(Generations, algorithm, "a level"),)


def stages_of(algorithm: Algorithm) -> tuple["Stack", ...]:
    """What runs at the top level, in turn: each `initialize`, then the algorithm itself."""
    stack = stack_of(algorithm)
    return (*stack[0].firsts, stack)


Stack = tuple[Generations, ...]
_ONCE, _EACH, _FINAL, _REPLACE = steps(1), each(), final(), replace()


@expression
def iterate_until(until: Stop, neighbors: Neighbors, reduce: Reducer) -> Algorithm:
    """The inner loop of Figure 3: generate neighbors of a cluster and reduce, until `until`.

    On its own it is a whole level: one generation, in which each solution is a cluster.
    """
    until = require(StopSlot, until, "the first argument of iterate_until")
    neighbors = require(NeighborsSlot, neighbors, "the second argument of iterate_until")
    reduce = require(ReducerSlot, reduce, "the third argument of iterate_until")
    if until.needs_optimum and neighbors.patience is None:
        raise LsdslError(
            f"local_optimum() cannot tell when {neighbors!r} has tried every neighbor: "
            "use scan() or all_neighbors(), or stop with stalled(n)"
        )
    return Iteration(until=until, neighbors=neighbors, reduce=reduce)


@expression
def generations(
    until: Stop,
    iteration: Algorithm,
    *,
    size: int | None = None,
    clusters: Clusters = _EACH,
    create: Creator = _FINAL,
    reduce: Reducer = _REPLACE,
) -> Algorithm:
    """The outer loop of Figure 3: form clusters, iterate on each, and reduce the population.

    Left out, `size` is 1 at the top level, and at a lower one whatever the level above hands down.
    """
    if size is not None and whole("generations' size", size, 1) > LARGEST_POPULATION:
        raise LsdslError(f"generations' size is limited to {LARGEST_POPULATION}, not {size}")
    level = Generations(
        until=require(StopSlot, until, "the first argument of generations"),
        iteration=require(
            Iteration, iteration, "the second argument of generations (stack others with levels)"
        ),
        size=None if size is None else int(size),
        clusters=require(ClustersSlot, clusters, "clusters="),
        create=require(CreatorSlot, create, "create="),
        reduce=require(ReducerSlot, reduce, "reduce="),
    )
    if level.size is not None:
        sizes((level,), level.size)
    return level


@expression
def levels(*algorithms: Algorithm, initialize: Algorithm | None = None) -> Algorithm:
    """The recursion of Figure 3: each level improves the neighbors of the one before it.

    `initialize` improves the population of the first level before that level begins.
    """
    if not algorithms:
        raise LsdslError("levels needs at least one algorithm")
    for index, algorithm in enumerate(algorithms, 1):
        require(Algorithm, algorithm, f"argument {index} of levels")
    top, *lower = (level for algorithm in algorithms for level in stack_of(algorithm))
    if len(lower) >= DEEPEST_NESTING:
        raise LsdslError(f"levels are limited to {DEEPEST_NESTING}, not {len(lower) + 1}")
    if initialize is not None:
        top = attrs.evolve(
            top, firsts=(*stages_of(require(Algorithm, initialize, "initialize=")), *top.firsts)
        )
    for stack in (*top.firsts, (top, *lower)):
        sizes(stack, top.size)
    return Levels(stack=(top, *lower))


Sizes = tuple[int | None, int | None, int | None, int | None]


def sizes(stack: tuple[Generations, ...], handed: int | None) -> list[Sizes]:
    """For each level its population, clusters, cluster size and neighbors, or None."""
    found: list[Sizes] = []
    for number, level in enumerate(stack, 1):
        if None not in (level.size, handed) and level.size != handed:
            raise _size_disagrees(f"level {number}", level.size, handed)
        population, neighbors = level.size or handed, level.iteration.neighbors
        count, members = level.clusters.shape(population) if population else (None, None)
        if members is not None:
            _check_cluster(neighbors, level.clusters, members, population)
        handed = neighbors.count(members) if members else None
        found.append((population, count, members, handed))
    return found


def _size_disagrees(which: str, size: int | None, handed: int | None) -> LsdslError:
    return Misfit(
        f"{which} has size={size}, but it is handed {handed}: leave size= out, "
        "or generate that many neighbors above it"
    )


def _check_cluster(
    neighbors: NeighborsSlot, clusters: Clusters, members: int, population: int | None
) -> None:
    if members < neighbors.least_cluster:
        raise LsdslError(
            f"{neighbors!r} needs clusters of two or more, but {clusters!r} makes them of {members}: "
            "put it in generations(..., size=50, clusters=tournament())"
        )
    if neighbors.least_cluster > 1 and population == 1:
        raise LsdslError(f"{neighbors!r} needs a population of two or more: give generations a size=")
    if members > neighbors.largest_cluster:
        raise LsdslError(
            f"{neighbors!r} needs clusters of one, but clusters={clusters!r} makes them of {members}: "
            "use each(), or all_neighbors()"
        )
