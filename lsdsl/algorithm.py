"""Algorithms as values: `iterate_until`, `generations` and `levels`. `template.py` runs them."""

from typing import Any, ClassVar

import attrs

from lsdsl.errors import LsdslError, whole
from lsdsl.model.candidate import Group
from lsdsl.model.run import Run
from lsdsl.slots.clusters import each
from lsdsl.slots.creators import final
from lsdsl.slots.expression import Expression, expression, require
from lsdsl.slots.kinds import Clusters, Creator, Neighbors, Reducer, Stop
from lsdsl.slots.reducers import replace
from lsdsl.slots.stops import steps

DEEPEST_NESTING = 100
LARGEST_POPULATION = 10**7


@attrs.frozen(eq=False, repr=False, kw_only=True)
class Algorithm(Expression):
    """An immutable description of a search, which knows no problem and holds no run state."""

    _role: ClassVar[str] = (
        "an algorithm: iterate_until(...), generations(...), levels(...) or a called recipe"
    )

    @property
    def _levels(self) -> tuple["Generations", ...]:
        raise NotImplementedError

    @property
    def _initialize(self) -> "Algorithm | None":
        return None


@attrs.frozen(eq=False, repr=False, kw_only=True)
class Iteration(Algorithm):
    _role: ClassVar[str] = "an iterate_until(...)"
    until: Stop
    neighbors: Neighbors
    reduce: Reducer
    _level: list["Generations"] = attrs.field(factory=list, init=False)

    @property
    def _levels(self) -> tuple["Generations", ...]:
        if not self._level:
            self._level.append(generations(_ONCE, self)._levels[0])
        return (self._level[0],)

    def works_on_a_copy(self, run: Run) -> bool:
        """Listing moves uses up a state's notes of what was touched, which other loops may still need."""
        source = self.neighbors._source
        return run._toolkit.workspace is not None and source is not None and source.how != "sample"


@attrs.frozen(eq=False, repr=False, kw_only=True)
class Generations(Algorithm):
    until: Stop
    iteration: Iteration
    size: int | None
    clusters: Clusters
    create: Creator
    reduce: Reducer

    @property
    def is_bare(self) -> bool:
        """Whether the level is no more than its iteration loop, run once on each solution."""
        return self.until is _ONCE

    @property
    def _levels(self) -> tuple["Generations", ...]:
        return (self,)

    def check_population(self, population: Group, depth: int) -> None:
        if self.size not in (None, len(population)):
            raise _size_disagrees(depth + 1, self.size, len(population))


@attrs.frozen(eq=False, repr=False, kw_only=True)
class Levels(Algorithm):
    stack: tuple[Generations, ...]
    first: Algorithm | None

    @property
    def _levels(self) -> tuple[Generations, ...]:
        return self.stack

    @property
    def _initialize(self) -> Algorithm | None:
        return self.first


_ONCE, _EACH, _FINAL, _REPLACE = steps(1), each(), final(), replace()


@expression
def iterate_until(until: Stop, neighbors: Neighbors, reduce: Reducer) -> Algorithm:
    """The inner loop of Figure 3: generate neighbors of a cluster and reduce, until `until`.

    On its own it is a whole level: one generation, in which each solution is a cluster.
    """
    require(Stop, until, "the first argument of iterate_until")
    require(Neighbors, neighbors, "the second argument of iterate_until")
    require(Reducer, reduce, "the third argument of iterate_until")
    if until._needs_optimum and not neighbors._finds_optimum:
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
        until=require(Stop, until, "the first argument of generations"),
        iteration=require(
            Iteration, iteration, "the second argument of generations (stack others with levels)"
        ),
        size=None if size is None else int(size),
        clusters=require(Clusters, clusters, "clusters="),
        create=require(Creator, create, "create="),
        reduce=require(Reducer, reduce, "reduce="),
    )
    if level.size is not None:
        sizes((level,), level.size)
    return level


@expression
def levels(*algorithms: Algorithm, initialize: Algorithm | None = None) -> Algorithm:
    """The recursion of Figure 3: each level improves the neighbors of the one before it.

    `initialize` improves the first population before the search begins.
    """
    if not algorithms:
        raise LsdslError("levels needs at least one algorithm")
    for index, algorithm in enumerate(algorithms):
        if require(Algorithm, algorithm, f"argument {index + 1} of levels")._initialize and index:
            raise LsdslError(
                "only the top level has a first population: move initialize= to the outer levels(...)"
            )
    if initialize is not None and require(Algorithm, initialize, "initialize=")._initialize:
        raise LsdslError("the algorithm given as initialize= cannot have an initialize= of its own")
    stack = tuple(level for algorithm in algorithms for level in algorithm._levels)
    if len(stack) > DEEPEST_NESTING:
        raise LsdslError(f"levels are limited to {DEEPEST_NESTING}, not {len(stack)}")
    sizes(stack, stack[0].size)
    return Levels(stack=stack, first=initialize or algorithms[0]._initialize)


Sizes = tuple[int | None, int | None, int | None, int | None]


def sizes(stack: tuple[Generations, ...], handed: int | None) -> list[Sizes]:
    """For each level its population, clusters, cluster size and neighbors; None where only a run can tell."""
    found: list[Sizes] = []
    for number, level in enumerate(stack, 1):
        if None not in (level.size, handed) and level.size != handed:
            raise _size_disagrees(number, level.size, handed)
        population, neighbors = level.size or handed, level.iteration.neighbors
        count, members = level.clusters._shape(population) if population else (None, None)
        if members is not None:
            _check_cluster(neighbors, level.clusters, members, population)
        handed = neighbors._count(members) if members else None
        found.append((population, count, members, handed))
    return found


def _size_disagrees(number: int, size: int | None, handed: int | None) -> LsdslError:
    return LsdslError(
        f"level {number} has size={size}, but it is handed {handed}: leave size= out, "
        "or generate that many neighbors above it"
    )


def _check_cluster(neighbors: Any, clusters: Clusters, members: int, population: int | None) -> None:
    if members < neighbors._least_cluster:
        raise LsdslError(
            f"{neighbors!r} needs clusters of two or more, but clusters={clusters!r} makes them of {members}: "
            "put it in generations(..., size=50, clusters=tournament())"
        )
    if neighbors._least_cluster > 1 and population == 1:
        raise LsdslError(f"{neighbors!r} needs a population of two or more: give generations a size=")
    if members > 1 and neighbors._source and neighbors._source.how in ("scan", "shuffle"):
        raise LsdslError(
            f"{neighbors!r} needs clusters of one, but clusters={clusters!r} makes them of {members}: "
            "use each(), or all_neighbors()"
        )


def can_end(algorithm: Algorithm) -> bool:
    """Whether the algorithm may end with no budget."""

    def ends(loop: Iteration) -> bool:
        return loop.until._can_end or bool(loop.reduce._tabu and loop.reduce._tabu.stops)

    first = algorithm._initialize
    return all(level.until._can_end and ends(level.iteration) for level in algorithm._levels) and (
        first is None or can_end(first)
    )
