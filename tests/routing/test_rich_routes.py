"""Routes with pairs, optional items, pins, mixed fleets, named violations and ranked costs."""

import itertools

import numpy as np
import pytest
from routing.deliveries import append_anywhere, deliveries, empty_one, every_solution, listed
from support import compiles, distances, path, with_every_recipe

import lsdsl as ls
from lsdsl import LsdslError, Problem, per_route, recipes, routes, solve
from lsdsl.testing import check

N, K, PAIRS = 6, 2, [(3, 0), (1, 4)]
D, OPTIONAL = distances(N + 1, 4), np.array([0, 1, 0, 0, 1, 1], bool)
PRIZE, DUE = np.array([0, 150, 0, 0, 150, 600]), np.array([1400, 900, 2000, 900, 1500, 700])
DEFAULT = recipes.ruin_and_recreate()


def cost(route, vehicle):
    length, at = 0, 0
    for item in route:
        length, at = length + D[at, item + 1] - PRIZE[item], item + 1
    return int(len(route) > 0), {"driven": (length + D[at, 0]) * (1 + vehicle), "stops": len(route)}


def broken(route, vehicle):
    now, late, at = 0, 0, 0
    for item in route:
        now, at = now + D[at, item + 1], item + 1
        late += max(now - DUE[item], 0)
    return {"late": late, "stops": (len(route) - 3 - vehicle) * 1e-6}


def has_whole_pairs(route):
    return all(
        (a in route) == (b in route) and (a not in route or route.index(a) < route.index(b)) for a, b in PAIRS
    )


def watching(route, vehicle):
    assert has_whole_pairs(route.tolist())
    return cost(route, vehicle)


def problem_of(own=watching, has_distances=True, **options):
    space = routes(N, K, distances=D[1:, 1:] if has_distances else None, optional=OPTIONAL, pairs=PAIRS)
    return Problem(space, per_route(own), violation=per_route(broken), **options)


def all_valid():
    for count in range(4):
        for out in itertools.combinations(np.flatnonzero(OPTIONAL), count):
            items = [item for item in range(N) if item not in out]
            for solution in every_solution(len(items), K):
                if all(map(has_whole_pairs, solution := [[items[k] for k in route] for route in solution])):
                    yield solution


def best_of(solutions):
    def score(solution):
        costs = [cost(route, v) for v, route in enumerate(solution)]
        return sum(c[0] for c in costs), sum(sum(c[1].values()) for c in costs)

    return min(score(s) for s in solutions if all(max(broken(r, v).values()) <= 0 for v, r in enumerate(s)))


@pytest.fixture(scope="module")
def valid():
    return list(all_valid())


@compiles("rules")
@pytest.mark.parametrize(("native", "has_distances"), [(False, False), (False, True), (True, True)])
def test_the_default_finds_the_best_of_all_plans(valid, native, has_distances):
    problem = problem_of(cost if native else watching, has_distances, native=native)
    result = solve(problem, recipes.default_algorithm(problem), evaluations=200, seed=1)
    assert result.feasible and result.cost == best_of(valid) and result.native == native
    assert result.cost[1] == sum(result.terms.values()) and listed(result.solution) in valid
    if native:
        unfused = solve(problem, DEFAULT, evaluations=200, seed=1, fuse=False)
        assert path(unfused) == path(result)


def test_simple_moves_reach_every_valid_plan_and_no_other(valid):
    search = ls.testing.strategies.bare_search(problem_of(), 0)
    seen, waiting = {str(valid[0])}, [valid[0]]
    while waiting and len(seen) < len(valid):
        for neighbor in search.neighbors(search.evaluate(waiting.pop()), "mixed"):
            if str(found := listed(neighbor.solution)) not in seen:
                seen.add(str(found))
                waiting.append(found)
    assert seen == set(map(str, valid))


def test_every_recipe_keeps_pairs_and_pins(valid):
    plan, where = [[3, 2, 0], [1, 4]], np.array([0, 0, 1, 1, 0, 1], bool)

    def holds(solution):
        return [item for item in solution[0] if where[item]] == [3, 2] and not where[solution[1]].any()

    problem = problem_of().pinned(plan, where)
    results = list(with_every_recipe(problem, 25, check=True))
    results.append(
        solve(
            problem,
            recipes.ruin_and_recreate(destroy=[empty_one], repair=problem.space.repair),
            evaluations=30,
        )
    )
    results.append(solve(problem, DEFAULT, evaluations=100, seed=1))
    assert all(holds(listed(result.solution)) and listed(result.solution) in valid for result in results)
    assert results[-1].cost == best_of(filter(holds, valid))
    check(problem, examples=2)


def test_users_moves_and_operators_keep_off_the_pins():
    def rotate(solution, rng):
        vehicle = rng.integers(3)
        solution[vehicle] = np.roll(solution[vehicle], 1)

    plan, where = [[0, 1, 2], [3, 4], [5, 6, 7]], np.isin(np.arange(8), [0, 2, 4])
    problem = deliveries(8, 3, neighborhoods={"rotate": rotate}, crossovers={"c": lambda p, rng: p[0][::-1]})
    own = recipes.ruin_and_recreate(destroy=[empty_one], repair=[append_anywhere])
    for algorithm in recipes.simulated_annealing(), recipes.genetic_algorithm(), own:
        found = solve(problem.pinned(plan, where), algorithm, evaluations=80, seed=1, check=True).solution
        assert [[item for item in route if where[item]] for route in found] == [[0, 2], [4], []]
    assert listed(solve(problem.pinned(plan, True), DEFAULT, evaluations=20).solution) == plan


def test_a_start_that_lacks_items_gets_them_where_they_cost_least():
    problem, idle = deliveries(7, 2), ls.iterate_until(ls.steps(0), ls.sample(), ls.replace())
    start = [[4, 0, 2], [5, 1, 6]]
    ways = [[[*r[:k], 3, *r[k:]] if r is own else r for r in start] for own in start for k in range(4)]
    best = min(problem.evaluate(way) for way in ways if not problem.broken(way))
    assert problem.evaluate(solve(problem, idle, start=start, seed=1, evaluations=1).solution) == best
    filled = solve(problem_of(), idle, start=[[0], [1]], seed=1, evaluations=1).solution
    assert {0, 2, 3} <= set(np.concatenate(filled).tolist()) and 5 not in np.concatenate(filled)


def test_a_planners_own_plan_is_explained():
    problem = Problem(problem_of().space, per_route(cost), violation=per_route(broken))
    found = problem.broken([[0, 3, 5], [1]])
    assert [breach[:2] for breach in found] == [
        ("missing", (2,)),
        ("missing", (4,)),
        ("pair", (3,)),
        ("late", (0,)),
    ]
    assert found[-1].amount == broken([0, 3, 5], 0)["late"]


@pytest.mark.parametrize("is_ranked", [False, True])
def test_each_name_has_a_weight_of_its_own(is_ranked):
    @ls.stopper
    def noting(run):
        yield
        weights.extend(run.weight(entry) for entry in range(run.entries))
        yield True

    weights = []
    problem = problem_of(cost if is_ranked else lambda route, vehicle: cost(route, vehicle)[1])
    solve(problem, ls.iterate_until(noting(), ls.sample(), ls.replace()), seed=1)
    assert len(weights) == 2 * (K if is_ranked else 1) and weights[-1] > 1e4 * weights[0]


def test_a_whole_route_changes_its_vehicle():
    """The truck pays only for all eight, and any single one is cheaper by van."""
    capacity, fixed = [1] * 8 + [8], [10] * 8 + [60]
    problem = Problem(
        routes(8, 9, distances=np.ones((8, 8))),
        per_route(lambda route, v: fixed[v] * (len(route) > 0)),
        violation=per_route(lambda route, v: len(route) - capacity[v]),
    )
    assert (
        solve(problem, DEFAULT, start=[[k] for k in range(8)], target=60, evaluations=600, seed=1).cost == 60
    )


def test_a_ranked_cost_empties_routes_though_that_is_further():
    def cost(route, vehicle):
        return int(len(route) > 0), len(route) ** 3

    problem = Problem(routes(12, 12), per_route(cost), violation=per_route(lambda route, v: len(route) - 4))
    assert solve(problem, DEFAULT, target=(3, 192), evaluations=400, seed=1).cost == (3, 192)


ZONE = np.arange(9) % 3


@compiles("rules")
def test_sets_compile():
    def zones(route, vehicle):
        return (
            len({ZONE[item] for item in route}) ** 2
            + len(set(ZONE[item] for item in route))
            + len(set(route))
        )  # noqa: C401

    result = solve(
        Problem(routes(9, 3), per_route(zones), native=True),
        DEFAULT,
        target=15,
        evaluations=999,
        seed=1,
        fuse=False,
    )
    assert (result.cost, result.routes["cost"]) == (15, "compiled")


def splits(solution, rng):
    return [np.array([0, 3, 2]), np.zeros(0, int)]


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: routes(4, 2, pairs=[(0, 1), (1, 2)]), "item 1 occurs more than once"),
        (lambda: routes(4, 2, pairs=[(0, 4)]), "4, which is no item"),
        (lambda: routes(4, 2, pairs=[0, 1]), "a row of two items"),
        (lambda: routes(4, 2, pairs=[(0, 1)], optional=[1, 0, 0, 0]), "both or neither"),
        (lambda: routes(4, 2, optional=[2, 3]), "optional must be True or False for each of 4"),
        (lambda: problem_of().evaluate([[0, 3, 2]]), "item 3 must come before its mate"),
        (lambda: problem_of().evaluate([[3, 0, 2, 1]]), "item 4, counted from 0, is in no route"),
        (lambda: problem_of().pinned([[3, 0]], True), "item 2 is to be pinned, but it is in no route"),
        (lambda: problem_of().pinned([[3, 0, 2]], True).evaluate([[2, 3, 0]]), "item 2 is pinned"),
        (
            lambda: solve(
                problem_of(neighborhoods={"s": splits}), recipes.simulated_annealing(), evaluations=9
            ),
            "wrong order",
        ),
        (
            lambda: solve(
                problem_of(lambda route, v: (1, 2) if len(route) else 5), DEFAULT, evaluations=100, seed=1
            ),
            "one form",
        ),
    ],
)
def test_mistakes_are_named(mistake, message):
    with pytest.raises(LsdslError, match=message):
        mistake()
