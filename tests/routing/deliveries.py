"""A small routing problem as a user writes it, and all its solutions."""

import itertools

import numpy as np
from support import distances

from lsdsl import Problem, per_route, routes


def length(route, vehicle, data):
    """The last vehicle is dearer."""
    total, at = 0, 0
    for item in route:
        total, at = total + data[0][at, item + 1], item + 1
    return (total + data[0][at, 0]) * (1 + (vehicle == 2))


def overload(route, vehicle, data):
    return {"load": data[1][route].sum() - data[2], "stops": len(route) - 12}


def deliveries(n, k, seed=0, has_distances=True, cost=per_route(length), **options):
    d, demands = distances(n + 1, seed), np.random.default_rng(seed).integers(1, 10, n)
    data = d, demands, int(max(1.3 * demands.sum() / k, 12))
    space = routes(n, k, distances=d[1:, 1:] if has_distances else None)
    return Problem(space, cost, **{"violation": per_route(overload), "data": data, **options})


def every_solution(n, k):
    for order in itertools.permutations(range(n)):
        for cuts in itertools.combinations_with_replacement(range(n + 1), k - 1):
            yield [list(order[low:high]) for low, high in itertools.pairwise((0, *cuts, n))]


def true_cost(solution, data):
    return sum(length(route, vehicle, data) for vehicle, route in enumerate(solution))


def fits(solution, data):
    return all(data[1][list(route)].sum() <= data[2] and len(route) <= 12 for route in solution)


def listed(solution):
    return [[int(item) for item in route] for route in solution]


def empty_one(solution, rng):
    vehicle = rng.integers(len(solution))
    removed, solution[vehicle] = solution[vehicle], solution[vehicle][:0]
    return solution, removed


def append_anywhere(partial, rng):
    solution, removed = partial
    for item in removed:
        vehicle = rng.integers(len(solution))
        solution[vehicle] = np.append(solution[vehicle], item)
    return solution
