"""Figures 1 to 3 of the paper, transcribed plainly: loops and recursion, no generators, no kernels.

The procedures are the expression's own slots. The counters that they read are kept here.
"""

from types import SimpleNamespace

from lsdsl import Random
from lsdsl.base.rng import split
from lsdsl.engine.counters import Counters
from lsdsl.engine.search import Budget
from lsdsl.run import setup
from lsdsl.run.driver import Driver


def figure_1(cost, solution):
    """Iterative improvement on bits. Returns every solution that it evaluates."""
    seen, position, tried = [tuple(solution)], -1, 0
    while tried < len(solution):
        position = (position + 1) % len(solution)
        neighbor = [bit ^ (index == position) for index, bit in enumerate(solution)]
        seen.append(tuple(neighbor))
        tried += 1
        if cost(neighbor) < cost(solution):
            solution, tried = neighbor, 0
    return seen


def figure_2(problem, algorithm, seed):
    search, top = (
        Driver(setup.make_operators(problem), Budget(), Random(seed)),
        setup.checked_plan(problem, algorithm),
    )
    population = setup.fill_population(search, [setup.first_member(search, [])], [], top.population)
    search.calibrate(top, population[0])
    figure_3(search, top, population)
    return search


class Tally(Counters):
    idle = stalled = 0

    def __init__(self, search, plan, group):
        start = SimpleNamespace(cost=min(c.cost for c in group), violation=0.0, drift=0.0)
        super().__init__(search, plan, start)

    def step(self, old, new):
        changed = sorted(map(id, old)) != sorted(map(id, new))
        self.steps += 1
        self.cost = min(c.cost for c in new)
        self.idle = 0 if sorted(c.cost for c in new) < sorted(c.cost for c in old) else self.idle + 1
        self.stalled = 0 if self.cost < self.best else self.stalled + 1
        self.best = min(self.best, self.cost)
        if changed:
            self.changes, self.optimum = self.changes + 1, False
        return changed


def figure_3(search, level, population):
    if level is None:
        return population
    generations = Tally(search, level.generations, population)
    is_done, generate_clusters, reduce_population = (
        slot.start(generations).send
        for slot in (level.generations.until, level.clusters, level.generations.reduce)
    )
    while not is_done(population):
        clusters, created, shared = generate_clusters(population), (), search.rng
        streams = (
            split(shared, len(clusters)) if level.is_top and len(clusters) > 1 else [shared] * len(clusters)
        )
        for cluster, stream in zip(clusters, streams, strict=True):
            search.rng = stream
            iterations = Tally(search, level.iterations, cluster)
            reduce_neighbors, generate_neighbors, create, has_ended = (
                slot.start(iterations).send
                for slot in (level.iterations.reduce, level.neighbors, level.create, level.iterations.until)
            )
            chosen, ran_out = create(cluster), 0
            while ran_out < 2 and not has_ended(cluster):
                neighbors = generate_neighbors(cluster)
                if not neighbors:
                    iterations.optimum, ran_out = True, ran_out + 1
                    continue
                ran_out = 0
                if level.lower:
                    search.settle(neighbors)
                neighbors = figure_3(search, level.lower, neighbors)
                reduced = reduce_neighbors((cluster, neighbors))
                if not reduced:
                    break
                search.settle(reduced)
                if iterations.step(cluster, reduced):
                    cluster = reduced
                    chosen = create(cluster)
            created += chosen
        search.rng = shared
        reduced = reduce_population((population, created))
        if not reduced:
            break
        generations.step(population, reduced)
        population = reduced
    return population
