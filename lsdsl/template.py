"""Figures 2 and 3 of Vaessens, Aarts and Lenstra (1998), as three nested generators.

Comments in capitals name the paper's procedures. Each generator yields after every step, and
returns what its loop has made. The run's budget ends them all by raising `Spent`.
"""

from collections.abc import Generator, Sequence

from lsdsl.algorithm import Stack
from lsdsl.bookkeeping import open_generations, open_iterations
from lsdsl.model.candidate import Group
from lsdsl.model.run import Run
from lsdsl.native import plan
from lsdsl.native.fused import fused_iterations

Search = Generator[None, None, Group]


def search_from(run: Run, levels: Stack, population: Group, initialized: bool = False) -> Search:
    """Figure 2."""
    if not initialized:
        population = yield from initialize(run, levels, population, top=True)
    run._population = population
    return (yield from local_search(run, levels, population, top=True))


def initialize(run: Run, levels: Stack, population: Group, top: bool) -> Search:
    """INITIALIZE, where the expression asks for more than the solutions at hand."""
    for first in levels[0].firsts:
        population = yield from local_search(run, first, population, top)
    return population


def local_search(run: Run, levels: Stack, population: Group, top: bool) -> Search:
    """LOCAL SEARCH(l, P), where `levels` are l and those below it."""
    level = levels[0]
    books = open_generations(run, level, population)
    generate_clusters, reduce_population = level.clusters._start(run), books.reduction(level.reduce)

    while books.may_continue(population):  # CONTINUE POPULATION GENERATION
        clusters = generate_clusters(population)  # GENERATE CLUSTERS
        created = yield from for_all_clusters(run, levels, clusters, top)  # CREATE
        reduced = reduce_population(population, created)  # REDUCE POPULATION
        if not reduced:
            break
        books.count_step(population, reduced)
        population = reduced
        if top and run._population:
            run._population = population
        yield
    return population


def for_all_clusters(run: Run, levels: Stack, clusters: Sequence[Group], top: bool) -> Search:
    """The clusters are independent. At the top each has its own random stream, so workers can share them."""
    created: list[Group] = []
    if not top or len(clusters) == 1:
        for cluster in clusters:
            created.append((yield from iterate(run, levels, cluster, top)))
    elif run._spread:
        created = yield from run._spread(levels, clusters, run.rng._split(len(clusters)))
    else:
        shared, counted = run.rng, run.evaluations
        for cluster, stream in zip(clusters, shared._split(len(clusters)), strict=True):
            run.rng, run._unpaced = stream, run.evaluations - counted
            created.append((yield from iterate(run, levels, cluster, top)))
        run.rng, run._unpaced = shared, 0
    return tuple([member for group in created for member in group])


def iterate(run: Run, levels: Stack, cluster: Group, top: bool) -> Search:
    """The iterations on one cluster C. Returns what CREATE takes from them."""
    level, lower = levels[0], levels[1:]
    if level.iteration.neighbors._source:
        if plan.fuses(run, level, lower, cluster):
            return (yield from fused_iterations(run, level, lower, cluster, top))
        if level.iteration.works_on_a_copy(run):
            cluster = tuple(member._private() for member in cluster)
    books, generate_neighbors, reduce_neighbors, create = open_iterations(
        run, level, cluster, top, bool(lower)
    )
    chosen = create(cluster)

    while books.may_continue(cluster):  # CONTINUE ITERATION
        neighbors = generate_neighbors(cluster)  # GENERATE NEIGHBORS
        if not neighbors:
            books.count_no_neighbors()
            continue
        if lower:
            run._settle(neighbors)
            neighbors = yield from initialize(run, lower, neighbors, top=False)
            neighbors = yield from local_search(run, lower, neighbors, top=False)  # LOCAL SEARCH(l + 1, Q)
        reduced = reduce_neighbors(cluster, neighbors)  # REDUCE NEIGHBORS
        if not reduced:
            break
        if books.count_step(cluster, reduced):
            cluster = reduced
            chosen = create(cluster)
        yield
    return chosen
