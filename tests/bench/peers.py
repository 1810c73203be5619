"""The specialised solvers, and costs computed without lsdsl. Each takes a file that it reads itself."""

import itertools
import time

import numpy as np


def read_points(path):
    rows = path.read_text().partition("NODE_COORD_SECTION")[2].replace("EOF", "").split()
    return np.array(rows, float).reshape(-1, 3)[:, 1:]


def tour_cost(points, tour):
    assert sorted(tour) == list(range(len(points)))
    return int(np.floor(np.linalg.norm(points[tour] - points[np.roll(tour, 1)], axis=1) + 0.5).sum())


def _matrix(points):
    return np.floor(np.linalg.norm(points[:, None] - points, axis=2) + 0.5).astype(int).tolist()


def fast_tsp(points, seconds, seed):
    import fast_tsp

    return fast_tsp.find_tour(_matrix(points), seconds)  # it takes no seed


def lkh(points):
    import elkai

    cities = elkai.Coordinates2D({str(city): tuple(point) for city, point in enumerate(points.tolist())})
    return [int(city) for city in cities.solve_tsp(runs=1)[:-1]]


def read_jobs(path):
    rows = [line.split() for line in path.read_text().splitlines() if line.strip() and line[0] != "#"]
    return np.array(rows[1:], int).reshape(len(rows) - 1, -1, 2)


def makespan(jobs, starts):
    starts = np.array(starts)
    ends = starts + jobs[:, :, 1]
    assert (starts >= 0).all() and (starts[:, 1:] >= ends[:, :-1]).all()
    for machine in np.unique(jobs[:, :, 0]):
        spans = sorted(zip(starts[jobs[:, :, 0] == machine], ends[jobs[:, :, 0] == machine], strict=True))
        assert all(a[1] <= b[0] for a, b in itertools.pairwise(spans))
    return int(ends.max())


def cp_sat(jobs, seconds, seed):
    from ortools.sat.python import cp_model

    model, horizon, machines = cp_model.CpModel(), int(jobs[:, :, 1].sum()), {}
    starts = [[model.new_int_var(0, horizon, "") for _ in job] for job in jobs]
    end = model.new_int_var(0, horizon, "")
    for job, times in zip(jobs.tolist(), starts, strict=True):
        for (machine, duration), start, following in zip(job, times, [*times[1:], end], strict=True):
            machines.setdefault(machine, []).append(model.new_fixed_size_interval_var(start, duration, ""))
            model.add(following >= start + duration)
    for intervals in machines.values():
        model.add_no_overlap(intervals)
    model.minimize(end)
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds, solver.parameters.num_workers = seconds, 8
    solver.parameters.random_seed = seed
    solver.solve(model)
    return [[solver.value(start) for start in times] for times in starts]


def read_matrices(path):
    n, *numbers = map(int, path.read_text().split())
    return np.array(numbers).reshape(2, n, n)


def assignment_cost(matrices, p):
    assert sorted(p) == list(range(len(matrices[0])))
    return int((matrices[0] * matrices[1][np.ix_(p, p)]).sum())


def faq(matrices, seconds, seed):
    from scipy.optimize import quadratic_assignment

    options, deadline, found = (
        {"P0": "randomized", "rng": np.random.default_rng(seed)},
        time.time() + seconds,
        [],
    )
    while time.time() < deadline:
        found.append(quadratic_assignment(*matrices, options=options))
    return min(found, key=lambda result: result.fun).col_ind.tolist()


def read_graph(path):
    n, _, *numbers = map(int, path.read_text().split())
    return n, np.array(numbers).reshape(-1, 3) - (1, 1, 0)


def cut(graph, sides):
    sides, (first, second, weights) = np.array(sides), graph[1].T
    assert len(sides) == graph[0] and set(sides) <= {0, 1}
    return int(weights[sides[first] != sides[second]].sum())


def dwave_annealing(graph, seconds, seed):
    """One anneal, as long as a trial anneal says that the time allows."""
    import dimod
    from dwave.samplers import SimulatedAnnealingSampler

    n, edges = graph
    model = dimod.BQM.from_ising(dict.fromkeys(range(n), 0), {(i, j): w for i, j, w in edges.tolist()})
    sampler, began = SimulatedAnnealingSampler(), time.time()
    sampler.sample(model, num_sweeps=3000, seed=seed)
    sweeps = int(3000 * seconds / (time.time() - began))
    best = sampler.sample(model, num_sweeps=sweeps, seed=seed).first.sample
    return [int(best[vertex] > 0) for vertex in range(n)]
