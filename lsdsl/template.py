"""Figures 2 and 3 of Vaessens, Aarts and Lenstra (1998), as nested generators.

Comments in capitals name the paper's procedures. Each generator yields after every step, and returns
what its loop has made. Python runs them as they stand, and `fusion/` hands the same ones to the compiler.
"""

from collections.abc import Callable, Generator, Iterator, Sequence
from typing import Any, Protocol

from lsdsl.engine.candidate import Group, Member
from lsdsl.plan import Level
from lsdsl.procedures import Generations, Iterations

Steps = Generator[None, None, Group]
Procedure = Callable[["Engine", Level, Any], Steps]


class Engine(Protocol):
    """`call` runs one of the generators below: as it stands, fused, or on workers."""

    def call(self, procedure: Procedure, level: Level, solutions: Any) -> Steps: ...
    def generations(self, level: Level, population: Group) -> Generations: ...
    def iterations(self, level: Level, cluster: Group) -> Iterations: ...
    def in_turn(self, level: Level, clusters: Sequence[Group]) -> Iterator[Group]: ...


def initialize_and_search(engine: Engine, level: Level, population: Group) -> Steps:
    """Figure 2."""
    for first in level.firsts:  # INITIALIZE, where the expression asks for more than the solutions at hand
        population = yield from engine.call(local_search, first, population)
    return (yield from engine.call(local_search, level, population))


def local_search(engine: Engine, level: Level, population: Group) -> Steps:
    """Figure 3: LOCAL SEARCH(l, P)."""
    loop = engine.generations(level, population)
    while loop.may_continue(population):  # CONTINUE POPULATION GENERATION
        clusters = loop.generate_clusters(population)  # GENERATE CLUSTERS
        created = yield from engine.call(for_all_clusters, level, clusters)
        population = loop.reduce_population(population, created)  # REDUCE POPULATION
        yield
    return loop.result(population)


def for_all_clusters(engine: Engine, level: Level, clusters: Sequence[Group]) -> Steps:
    created: list[Member] = []
    for cluster in engine.in_turn(level, clusters):
        created.extend((yield from engine.call(iterate, level, cluster)))
    return tuple(created)


def iterate(engine: Engine, level: Level, cluster: Group) -> Steps:
    loop = engine.iterations(level, cluster)
    cluster = loop.start
    while loop.may_continue(cluster):  # CONTINUE ITERATION
        neighbors = loop.generate_neighbors(cluster)  # GENERATE NEIGHBORS
        if loop.ran_out:
            continue
        if level.lower:  # LOCAL SEARCH(l + 1, Q)
            neighbors = yield from engine.call(initialize_and_search, level.lower, loop.hand_down(neighbors))
        cluster = loop.reduce_neighbors(cluster, neighbors)  # REDUCE NEIGHBORS
        yield
    return loop.create()  # CREATE
