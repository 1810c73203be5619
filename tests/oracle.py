"""Figures 1 to 3 of the paper, transcribed plainly: loops and recursion, no generators, no kernels.

The procedures are the expression's own slots. The counters that they read are kept here.
"""

from lsdsl import Loop, Random
from lsdsl.bookkeeping import scale_key
from lsdsl.model.run import Budget, Run
from lsdsl.run import setup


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
    run = Run(setup.make_toolkit(problem), Budget(), Random(seed), fuse=False, check=False)
    population = setup.fill_population(run, [setup.first_member(run, [])], [], algorithm._levels[0].size or 1)
    setup.calibrate(run, algorithm, population[0])
    figure_3(run, algorithm._levels, 0, population)
    return run


class Counters:
    def __init__(self, run, until, group, scale):
        self.run, self.before = run, run.evaluations
        self.loop = run.loop = Loop(min(c.cost for c in group), 0.0)
        self.loop.horizon, self.loop.scale = until._horizon, run._scales.get(scale)
        self.stop = until._start(run)

    def refresh(self):
        self.run.loop = self.loop
        self.loop.evaluations = self.run.evaluations - self.before

    def go_on(self, group):
        self.refresh()
        return not self.stop(group)

    def step(self, old, new):
        loop, changed = self.loop, sorted(map(id, old)) != sorted(map(id, new))
        loop.steps += 1
        loop.cost = min(c.cost for c in new)
        loop.idle = 0 if sorted(c.cost for c in new) < sorted(c.cost for c in old) else loop.idle + 1
        loop.stalled = 0 if loop.cost < loop.best else loop.stalled + 1
        loop.best = min(loop.best, loop.cost)
        if changed:
            loop.tried, loop.optimum = 0, False
        return changed


def figure_3(run, levels, depth, population):
    if depth == len(levels):
        return population
    level, iteration = levels[depth], levels[depth].iteration
    generations = Counters(run, level.until, population, scale_key(None, True))
    generations.loop.patience = 1
    generate_clusters, reduce_population = level.clusters._start(run), level.reduce._start(run)
    while generations.go_on(population):
        clusters, created, shared = generate_clusters(population), (), run.rng
        streams = (
            shared._split(len(clusters)) if depth == 0 and len(clusters) > 1 else [shared] * len(clusters)
        )
        for cluster, stream in zip(clusters, streams, strict=True):
            run.rng = stream
            iterations = Counters(
                run, iteration.until, cluster, scale_key(iteration.neighbors, depth + 1 < len(levels))
            )
            reduce_neighbors, generate_neighbors = (
                iteration.reduce._start(run),
                iteration.neighbors._start(run),
            )
            create, ran_out = level.create._start(run), 0
            chosen = create(cluster)
            while ran_out < 2 and iterations.go_on(cluster):
                neighbors = generate_neighbors(cluster)
                if not neighbors:
                    iterations.loop.optimum, ran_out = True, ran_out + 1
                    continue
                ran_out = 0
                if depth + 1 < len(levels):
                    run._settle(neighbors)
                neighbors = figure_3(run, levels, depth + 1, neighbors)
                iterations.refresh()
                reduced = reduce_neighbors(cluster, neighbors)
                if not reduced:
                    break
                run._settle(reduced)
                if iterations.step(cluster, reduced):
                    cluster = reduced
                    chosen = create(cluster)
            created += chosen
        run.rng = shared
        generations.refresh()
        reduced = reduce_population(population, created)
        if not reduced:
            break
        generations.step(population, reduced)
        population = reduced
    return population
