"""The tour structure, candidate lists and edge assembly, against plain lists and brute force."""

from collections import Counter

import numpy as np
import pytest
from support import compiles, distances

import recipes
from lsdsl import Random, solve
from lsdsl.compiler.compiled import Compiled
from lsdsl.problems import TSP
from lsdsl.problems.tsp import changes, model, nearest, tour
from lsdsl.testing.strategies import bare_search

pytestmark = compiles("tsp")


def edges(order):
    return {frozenset(pair) for pair in zip(order, np.roll(order, 1), strict=True)}


@pytest.mark.parametrize("n", [3, 4, 9, 50])
def test_reversals_match_a_list_and_are_undone_however_many(n):
    commit, rollback, between = map(Compiled, (changes.commit_flip, changes.rollback, tour.between))
    rng, cities, order = Random(n), TSP.from_matrix(distances(n)).data, list(range(n))
    state = model._build(np.array(order), cities)
    for flips in (5, 2000):
        changes.mark(state, None)
        marked = model._order(state, cities).tolist()
        for _ in range(flips):
            first, count = rng.integers(n), 1 + rng.integers(n)
            order = order[first:] + order[:first]
            commit(state, order[0], order[count - 1])
            order[:count] = order[:count][::-1]
            assert model._order(state, cities).tolist() == order[order.index(0) :] + order[: order.index(0)]
            middle, last = rng.integers(n), rng.integers(n)
            assert between(state, order[0], order[middle], order[last], 0) == (middle <= last)
        rollback(state, None)
        order = model._order(state, cities).tolist()
        assert order == marked


def test_the_nearest_in_each_quadrant_are_found():
    points = np.random.default_rng(0).random((300, 2)) ** 3
    for city, found in enumerate(nearest.around(points)):
        offsets = points - points[city]
        ranked = np.argsort((offsets**2).sum(axis=1))[1:]
        for quadrant in range(4):
            expected = [c for c in ranked if (offsets[c, 0] < 0) + 2 * (offsets[c, 1] < 0) == quadrant][:3]
            assert [c for c in found[quadrant] if c >= 0] == expected


def test_two_opt_draws_all_two_exchanges_uniformly():
    run = bare_search(TSP.from_matrix(distances(7)), 1)
    start = run.evaluate(np.arange(7))
    counts = Counter(frozenset(edges(run.random_neighbor(start, "two_opt").solution)) for _ in range(2800))
    assert len(counts) == 7 * 4 // 2 and all(150 < count < 250 for count in counts.values())


def test_edge_assembly_builds_children_from_the_parents_edges():
    run = bare_search(TSP.from_matrix(distances(150)), 1)
    parents = [run.definition.start(run.rng, run.operators.data) for _ in range(2)]
    first, second = map(edges, parents)
    children = [
        edges(run.operators.crossover(None).combine(parents, run.rng, run.operators.data)) for _ in range(30)
    ]
    assert all(len(child - first - second) < 20 for child in children)
    assert sum(bool(child & (first - second)) and bool(child & (second - first)) for child in children) > 20


@pytest.mark.parametrize(
    "points", [np.zeros((40, 2)), np.repeat([[0, 0], [9, 0], [9, 9], [0, 9]], 15, axis=0)]
)
def test_duplicate_points(points):
    problem = TSP.from_coordinates(points, metric="EUC_2D")
    assert (
        solve(problem, recipes.default_algorithm(problem), evaluations=5000, seed=1).cost == 4 * points.max()
    )


def test_a_large_instance_has_no_matrix():
    problem = TSP.generate(5000)
    result = solve(problem, recipes.default_algorithm(problem), evaluations=60_000, seed=1)
    assert problem._prepared().matrix.size == 0
    # The optimum of n random points is near 0.7124 sqrt(n area) (1 + 0.33 / sqrt(n)).
    assert result.cost == problem.evaluate(result.solution) < 1.04 * 0.7124 * 5000**0.5 * 10**6
