"""Figures 2 and 3 of Vaessens, Aarts and Lenstra (1998), as three nested generators.

Comments in capitals name the paper's procedures. Each generator yields after every step, and
returns what its loop has made. The run's budget ends them all by raising `Spent`.
"""

from collections.abc import Generator, Sequence

from lsdsl.algorithm import Algorithm, Generations
from lsdsl.model.candidate import Group
from lsdsl.model.run import Run
from lsdsl.native import plan
from lsdsl.native.fused import fused_iterations
from lsdsl.bookkeeping import open_generations, open_iterations

Search = Generator[None, None, Group]
Stack = Sequence[Generations]


def search_from(run: Run, algorithm: Algorithm, population: Group, initialized: bool = False) -> Search:
    """Figure 2."""
    if algorithm._initialize and not initialized:  # INITIALIZE
        population = yield from local_search(run, algorithm._initialize._levels, population, 0)
    run._population = population
    return (yield from local_search(run, algorithm._levels, population, 0))


def local_search(run: Run, stack: Stack, population: Group, depth: int) -> Search:
    """LOCAL SEARCH(l, P): the generations of the level at `depth`, which calls on those below it."""
    level = stack[depth]
    level.check_population(population, depth)
    books = open_generations(run, level, population)
    generate_clusters, reduce_population = level.clusters._start(run), books.reduction(level.reduce)

    while books.may_continue(population):  # CONTINUE POPULATION GENERATION
        clusters = generate_clusters(population)  # GENERATE CLUSTERS
        created = yield from for_all_clusters(run, stack, clusters, depth)  # CREATE
        reduced = reduce_population(population, created)  # REDUCE POPULATION
        if not reduced:
            break
        population = books.count_generation(population, reduced)
        if depth == 0 and run._population:
            run._population = population
        yield
    return population


def for_all_clusters(run: Run, stack: Stack, clusters: Sequence[Group], depth: int) -> Search:
    """The clusters are independent. At the top level each has its own random stream, for workers' sake."""
    created: list[Group] = []
    if depth > 0 or len(clusters) == 1:
        for cluster in clusters:
            created.append((yield from iterate(run, stack, cluster, depth)))
    elif run._spread:
        created = yield from run._spread(run, stack, clusters, run.rng._split(len(clusters)))
    else:
        shared, counted = run.rng, run.evaluations
        for cluster, run.rng in zip(clusters, shared._split(len(clusters)), strict=True):
            run._unpaced = run.evaluations - counted
            created.append((yield from iterate(run, stack, cluster, depth)))
        run.rng, run._unpaced = shared, 0
    return tuple([member for group in created for member in group])


def iterate(run: Run, stack: Stack, cluster: Group, depth: int) -> Search:
    """The iterations on one cluster C. Returns what CREATE takes from them."""
    level, lower = stack[depth], stack[depth + 1 :]
    if plan.fuses(run, level, lower, cluster):
        return (yield from fused_iterations(run, level, lower, cluster, depth))

    if run._toolkit.workspace and level.iteration.works_on_a_copy(run):
        cluster = tuple(member._private() for member in cluster)
    books, generate_neighbors, reduce_neighbors, create = open_iterations(
        run, level, cluster, depth, bool(lower)
    )
    chosen = create(cluster)

    while books.may_continue(cluster):  # CONTINUE ITERATION
        neighbors = generate_neighbors(cluster)  # GENERATE NEIGHBORS
        if not neighbors:
            books.count_no_neighbors()
            continue
        if lower:
            run._settle(neighbors)
            neighbors = yield from local_search(run, stack, neighbors, depth + 1)  # LOCAL SEARCH(l + 1, Q)
        reduced = reduce_neighbors(cluster, neighbors)  # REDUCE NEIGHBORS
        if not reduced:
            break
        if books.count_iteration(cluster, reduced):
            cluster = reduced
            chosen = create(cluster)
        yield
    return chosen
