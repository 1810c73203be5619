"""`routes` and `per_route` in plain Python, against lists and brute force."""

import itertools
from concurrent.futures import ThreadPoolExecutor
from math import inf

import numpy as np
import pytest
from routing.deliveries import (
    append_anywhere,
    deliveries,
    empty_one,
    every_solution,
    fits,
    length,
    listed,
    true_cost,
)
from support import every_recipe

import recipes
from lsdsl import LsdslError, Neighborhood, Problem, per_route, permutation, routes, solve
from lsdsl.testing import check
from lsdsl.testing.strategies import bare_search

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def relocations(solution):
    for a, b in itertools.product(range(len(solution)), repeat=2):
        for i in range(len(solution[a])):
            for j in range(len(solution[b]) + 1):
                new = [list(route) for route in solution]
                new[b].insert(j, new[a].pop(i))
                yield new


def swaps(solution):
    for x, y in itertools.combinations(sum(solution, []), 2):
        yield [[{x: y, y: x}.get(item, item) for item in route] for route in solution]


def reversals(solution):
    for a, route in enumerate(solution):
        for i, j in itertools.combinations(range(len(route) + 1), 2):
            yield [*solution[:a], route[:i] + route[i:j][::-1] + route[j:], *solution[a + 1 :]]


def tails(solution):
    for a, b in itertools.combinations(range(len(solution)), 2):
        for i, j in itertools.product(range(len(solution[a]) + 1), range(len(solution[b]) + 1)):
            new = list(solution)
            new[a], new[b] = solution[a][:i] + solution[b][j:], solution[b][:j] + solution[a][i:]
            yield new


ON_LISTS = {"relocate": relocations, "swap": swaps, "reverse": reversals, "tails": tails}


@pytest.mark.parametrize("name", [*ON_LISTS, "mixed"])
@pytest.mark.parametrize(
    "start", [[[4, 0, 2, 5], [], [1, 3]], [[0], [1], [2, 3, 4, 5]], [[], [5, 4, 3, 2, 1, 0], []]]
)
def test_a_neighborhood_holds_what_its_name_says_at_the_true_cost(name, start):
    problem = deliveries(6, 3, violation=None)
    search = bare_search(problem, 0)
    found = {repr(listed(n.solution)): n.cost for n in search.neighbors(search.evaluate(start), name)}
    wanted = (new for kind, moves in ON_LISTS.items() if name in (kind, "mixed") for new in moves(start))
    assert found == {repr(new): true_cost(new, problem.data) for new in wanted if new != start}


def longest(solution, data):
    return max(length(route, vehicle, data) for vehicle, route in enumerate(solution))


def too_heavy(solution, data):
    return np.array([data[1][route].sum() - data[2] for route in solution])


STATED = {
    "per route": {},
    "no distances": {"has_distances": False},
    "maximised": {"maximize": True},
    "whole cost": {"cost": longest},
    "whole violation": {"violation": too_heavy},
    "all whole": {"cost": longest, "violation": too_heavy, "has_distances": False},
}


@pytest.mark.parametrize("name", STATED)
def test_the_laws_hold_and_the_default_finds_the_optimum(name):
    for n, k in ((1, 1), (2, 3), (7, 1), (30, 4)):
        check(deliveries(n, k, **STATED[name]), examples=1)
    for seed in range(2):
        problem = deliveries(5, 3, seed, **STATED[name])
        cost = longest if "cost" in STATED[name] else true_cost
        costs = [cost(s, problem.data) for s in every_solution(5, 3) if fits(s, problem.data)]
        optimum = max(costs) if problem.maximize else min(costs)
        result = solve(
            problem, recipes.default_algorithm(problem), evaluations=6000, target=optimum, seed=seed
        )
        assert result.feasible and result.cost == cost(result.solution, problem.data) == optimum
        assert type(result.cost) is int


@every_recipe
def test_every_recipe_gives_k_routes_at_their_true_cost(recipe):
    for n, k in ((1, 2), (9, 3)):
        problem = deliveries(n, k)
        result = solve(problem, recipe(), evaluations=70, seed=1, check=True)
        assert len(result.solution) == k and sorted(np.concatenate(result.solution)) == list(range(n))
        assert result.cost == true_cost(result.solution, problem.data)
        assert result.feasible == fits(result.solution, problem.data)


def test_only_changed_routes_are_costed_again():
    asked = []

    def counted(route, vehicle, data):
        asked.append(vehicle)
        return length(route, vehicle, data)

    problem = deliveries(60, 20, cost=per_route(counted), violation=None)
    solve(problem, recipes.simulated_annealing(temperature=50), evaluations=2000, seed=1)
    assert 2000 < len(asked) < 2.2 * 2000


def test_with_distances_moves_join_near_items_and_still_reach_far_ones():
    places = np.arange(200)
    search = bare_search(Problem(routes(200, 4, distances=abs(places[:, None] - places)), len), 0)
    start = search.fresh_start()
    moves = [search.random_neighbor(start, "swap").move for _ in range(600)]
    assert 0.85 < np.mean([abs(item - other) <= 12 for item, other, _ in moves]) < 0.99


def test_a_rebuild_removes_strings_of_neighbouring_routes():
    places = np.arange(120)
    space, solution = routes(120, 12, distances=abs(places[:, None] - places)), places.reshape(12, 10)
    rng, sizes = bare_search(deliveries(1, 1), 0).rng, []
    for _ in range(100):
        left, removed = space.destroy[0](solution, rng)
        assert sorted(np.concatenate([*left, removed])) == list(places) and np.ptp(removed) < 45
        assert all(np.ptp(part) == len(part) - 1 for r in solution if len(part := np.intersect1d(r, removed)))
        sizes.append(len(removed))
    assert 7 < np.mean(sizes) < 13


def test_the_crossover_hands_down_whole_routes_of_each_parent():
    problem, grid = deliveries(36, 6, violation=None), np.arange(36).reshape(6, 6)
    search, parents = bare_search(problem, 0), [list(grid), list(grid.T)]
    combine = search.operators.crossover(None).combine
    children = [listed(combine(parents, search.rng, search.data)) for _ in range(30)]
    assert all(child not in map(listed, parents) for child in children)
    assert all(any(route in listed(parent) for child in children for route in child) for parent in parents)


def turn_one(solution, rng):
    solution[0] = solution[0][::-1]


def shift(solution, k):
    return solution[k:] + solution[:k]


OWN = {
    "a function": ({"neighborhoods": {"turn": turn_one}}, recipes.simulated_annealing()),
    "a Neighborhood": (
        {"neighborhoods": {"shift": Neighborhood(size=3, move=lambda solution, k: k, apply=shift)}},
        recipes.steepest_descent(),
    ),
    "a crossover": (
        {"crossovers": {"shift": lambda parents, rng: shift(parents[0], 1)}},
        recipes.genetic_algorithm(),
    ),
    "operators": ({}, recipes.ruin_and_recreate(destroy=[empty_one], repair=[append_anywhere])),
    "a destroy": ({}, recipes.ruin_and_recreate(destroy=[empty_one], repair=routes(9, 3).repair)),
    "a repair": ({}, recipes.ruin_and_recreate(destroy=routes(9, 3).destroy, repair=[append_anywhere])),
}


@pytest.mark.parametrize("name", OWN)
def test_a_users_own_functions_get_solutions(name):
    options, algorithm = OWN[name]
    problem, start = deliveries(9, 3, violation=None, **options), [[0], [1, 2], [3, 4, 5, 6, 7, 8]]
    result = solve(problem, algorithm, evaluations=150, start=start, seed=1, check=True)
    assert result.cost == true_cost(result.solution, problem.data) <= true_cost(start, problem.data)
    assert name == "a function" or listed(result.solution) != start


def test_a_result_that_is_not_feasible_names_the_vehicle():
    def broken(route, vehicle):
        return {"stops": len(route) - 2, "banned": route * (vehicle == 1) * (route == 4)}

    problem = Problem(
        routes(5, 2), per_route(lambda route, vehicle: vehicle * len(route)), violation=per_route(broken)
    )
    assert solve(problem, recipes.ruin_and_recreate(), evaluations=200, seed=1).broken == (
        ("stops", (0,), 1),
    )
    start = solve(problem, recipes.ruin_and_recreate(), evaluations=1, start=[[0, 1], [2, 4, 3]])
    assert start.broken == (("banned", (1, 1), 4), ("stops", (1,), 1)) and start.violation == 5


@pytest.mark.parametrize("forbidden", [inf, 1e30])
@pytest.mark.parametrize("is_violation", [False, True])
def test_forbidden_routes_are_left_behind_without_a_trace(forbidden, is_violation):
    def ban(route, vehicle, data):
        return forbidden * (len(route) > 3) if forbidden < inf or len(route) > 3 else 0

    def with_ban(route, vehicle, data):
        return length(route, vehicle, data) + ban(route, vehicle, data)

    options = (
        {"violation": per_route(ban)} if is_violation else {"cost": per_route(with_ban), "violation": None}
    )
    problem = deliveries(8, 3, **options)
    result = solve(problem, recipes.ruin_and_recreate(), evaluations=150, seed=1, start=[range(8)])
    assert result.feasible and max(map(len, result.solution)) == 3
    assert result.cost == true_cost(result.solution, problem.data)


@pytest.mark.parametrize("error", [KeyboardInterrupt, ZeroDivisionError])
def test_a_failure_within_a_rebuild_leaves_the_best_solution_whole(error):
    for last in range(300, 1500, 170):
        calls = itertools.count()

        def failing(route, vehicle, data):
            if next(calls) == last:  # noqa: B023
                raise error
            saved = route.copy()
            route.fill(0)
            return length(saved, vehicle, data)

        problem = deliveries(12, 3, cost=per_route(failing), violation=None)
        try:
            result = solve(problem, recipes.ruin_and_recreate(), evaluations=500, seed=1)
        except ZeroDivisionError as caught:
            result = caught.result
        assert sorted(np.concatenate(result.solution)) == list(range(12)) and result.evaluations < 500
        assert result.cost == true_cost(result.solution, problem.data)


def test_checkpoints_and_workers(tmp_path):
    algorithm, path = recipes.genetic_algorithm(size=4), tmp_path / "run.json"
    alone = solve(deliveries(9, 3), algorithm, evaluations=80, seed=1, checkpoint=path)
    resumed = solve(deliveries(9, 3, has_distances=False), algorithm, evaluations=81, checkpoint=path)
    assert resumed.cost <= alone.cost and resumed.evaluations == 81
    with ThreadPoolExecutor(2) as threads:
        for options in ({"workers": 2}, {"executor": threads}):
            spread = solve(deliveries(9, 3), algorithm, evaluations=80, seed=1, **options)
            assert listed(spread.solution) == listed(alone.solution)


def started(problem, algorithm=recipes.ruin_and_recreate(), **options):
    return solve(problem, algorithm, evaluations=30, seed=1, **options)


@pytest.mark.parametrize(
    ("act", "words"),
    [
        (lambda: routes(0, 1), "n must be a whole number of at least 1"),
        (lambda: routes(3, 2, distances=np.zeros((4, 4))), "leave the depots out"),
        (lambda: routes(2, 2, distances=[[0, np.nan], [1, 0]]), "from 0 to 1 is NaN"),
        (lambda: per_route(3), "takes a function"),
        (lambda: Problem(routes(3, 2), per_route(lambda route: 0)), r"must take \(route, vehicle\)"),
        (lambda: Problem(routes(3, 2), per_route(length)), "no data="),
        (lambda: Problem(routes(3, 2), lambda route, vehicle: 0), "goes inside per_route"),
        (lambda: Problem(permutation(3), per_route(length)), "belongs to the space routes"),
        (lambda: Problem(routes(3, 2), len, deltas={"swap": len}), "per_route takes the place"),
        (lambda: started(Problem(routes(3, 2), per_route(lambda route, v: route[0]))), "the empty route"),
        (lambda: started(Problem(routes(3, 2), per_route(lambda route, v: np.nan))), "is NaN"),
        (lambda: started(deliveries(3, 2), start=[[0, 1], [1, 2]]), "item 1, counted from 0, occurs 2 times"),
        (lambda: deliveries(3, 2).evaluate([[0, 1], []]), "item 2, counted from 0, is in no route"),
        (lambda: started(deliveries(3, 2), start=[[0], [1], [2]]), "3 routes"),
        (lambda: started(deliveries(3, 2), start=[[1, 2], [3]]), "holds 3"),
        (lambda: started(deliveries(3, 2), start=[0, 1, 2]), "route 0 must be a sequence"),
        (
            lambda: started(
                deliveries(9, 2), recipes.ruin_and_recreate(destroy=[empty_one], repair=[lambda p, rng: p[0]])
            ),
            "a repaired solution is invalid",
        ),
        (
            lambda: started(
                deliveries(4, 2, crossovers={"bad": lambda p, rng: [[0, 1, 2]]}),
                recipes.genetic_algorithm(size=4),
            ),
            "lacks an item",
        ),
    ],
)
def test_mistakes_are_named(act, words):
    with pytest.raises(LsdslError, match=words):
        act()
