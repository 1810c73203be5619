"""Several kinds of decision in one space."""

import itertools
import pickle

import numpy as np
import pytest
from support import compiles, distances, neighbors_of, path, with_every_recipe

import lsdsl as ls
from lsdsl import LsdslError, Problem, bits, integers, parts, permutation, reals, recipes, solve, subset
from lsdsl.testing import check

rng = np.random.default_rng(11)
D, W = distances(5), rng.integers(0, 300, (5, 2))
SPACE = parts(order=permutation(5), size=integers(5, 2), speed=reals(2, 0, 1))
ANNEALING = recipes.simulated_annealing()


def discrete(order, size):
    return D[order, np.roll(order, 1)].sum() + (W[order, size] * np.arange(5)).sum()


def cost(x):
    return discrete(x.order, x.size) + 100 * ((x.speed - x.size[:2] / 2 - 0.25) ** 2).sum()


def few(x):
    return x.size.sum() - 2


BEST = min(
    discrete(np.array(order), np.array(size))
    for order in itertools.permutations(range(5))
    for size in itertools.product(range(2), repeat=5)
    if sum(size) <= 2
)


def test_every_recipe_and_the_laws():
    problem = Problem(SPACE, cost, violation=few)
    for result in with_every_recipe(problem, 30, check=True):
        assert result.cost == cost(SPACE.validate(result.solution)) and result.solution.speed.dtype == float
    check(problem, examples=2)


@compiles("parts")
def test_the_default_finds_the_optimum_of_all_parts():
    problem = Problem(SPACE, cost, violation=few, native=True)
    result = solve(problem, recipes.default_algorithm(problem), evaluations=200_000, seed=1)
    assert BEST <= result.cost < BEST + 0.01 and result.native
    assert set(result.routes.values()) == {"derived"}


def test_the_moves_are_those_of_the_parts():
    problem, x = Problem(parts(a=bits(2), b=permutation(3)), lambda x: 0), {"a": [0, 1], "b": [2, 0, 1]}
    assert problem.neighborhoods == (
        "mixed",
        "a.flip",
        "a.swap",
        "b.mixed",
        "b.swap",
        "b.insert",
        "b.two_opt",
        "kick",
    )
    of_b = [(0, 1, *b) for b in neighbors_of(Problem(permutation(3), sum), x["b"], "mixed")]
    assert neighbors_of(problem, x, "mixed") == [(1, 1, 2, 0, 1), (0, 0, 2, 0, 1), *of_b]
    one, other = problem.space.validate(x), problem.space.validate(([1, 0], [2, 0, 1]))
    assert problem.space.distance(one, other) == 2


ENDS, CLIENTS = rng.integers(0, 9, (2, 90)), rng.integers(0, 50, (16, 9))
NESTED = parts(
    first=parts(sites=subset(9, 4), tour=permutation(5)), colour=integers(9, 3), ratio=reals(1, 0, 1)
)


def separate(x):
    """Each part has a stage of its own kind: the nearest, a chain and pairs."""
    tour = x.first.tour
    clashes = (x.colour[ENDS[0]] == x.colour[ENDS[1]]).sum()
    return (
        CLIENTS[:, x.first.sites].min(axis=1).sum() + D[tour, np.roll(tour, 1)].sum() + clashes + x.ratio[0]
    )


def both(x, rng):
    x.colour[rng.integers(9)], x.ratio[0] = rng.integers(3), rng.random()


def recoloured(x, move):
    yield 9 + move, (x.colour[move] + 1) % 3
    yield -1, x.ratio[0] / 2


@compiles("parts")
def test_derived_deltas_of_each_part_and_of_moves_that_change_several():
    several = {"both": both, "said": ls.Neighborhood(size=9, move=lambda x, k: k, changes=recoloured)}
    problem = Problem(NESTED, separate, neighborhoods=several, native="derived")
    for threshold in 0, 300:
        walk = ls.iterate_until(
            ls.forever(), ls.sample(*problem.neighborhoods), ls.accept_threshold(threshold)
        )
        solve(problem, walk, evaluations=700, seed=1, check=True)
    walk = ls.iterate_until(ls.forever(), ls.sample("both", "said", "mixed"), ls.accept_threshold(5))
    fused, plain = (solve(problem, walk, evaluations=3000, seed=1, fuse=fuse) for fuse in (True, False))
    assert not fused.unfused_because and path(fused) == path(plain)
    assert fused.routes == {"cost": "derived"}


def test_routes_and_a_users_space_as_parts():
    def grow(word, rng):
        return word[1:] + "ab"[rng.integers(2)]

    def length(x):
        legs = (
            D[route[:-1], route[1:]].sum() * (1 + x.big[v]) + 400 * (len(route) > 2 + 3 * x.big[v])
            for v, route in enumerate(x.tours)
        )
        return sum(legs) + x.word.count("a")

    def shrink(x, rng):
        x.big[:] = 0

    space = parts(
        tours=ls.routes(5, 2),
        big=bits(2),
        word=ls.Space(lambda rng: "aa", neighborhoods={"grow": grow}, size=2),
    )
    problem = Problem(space, length, neighborhoods={"shrink": shrink})
    best = min(
        length(space.validate(([order[:cut], order[cut:]], big, "bb")))
        for order in itertools.permutations(range(5))
        for cut in range(3)
        for big in itertools.product(range(2), repeat=2)
    )
    assert solve(problem, recipes.default_algorithm(problem), evaluations=1500, seed=1).cost == best
    check(problem, examples=2)
    lacking = {"tours": [[4], [1]], "big": [1, 1], "word": "ab"}
    assert [breach.where for breach in problem.broken(lacking)] == [("tours", 0), ("tours", 2), ("tours", 3)]
    pinned = problem.pinned(lacking, {"tours": [0, 1, 0, 0, 1], "word": [True, False]})
    for algorithm in recipes.ruin_and_recreate(), recipes.genetic_algorithm():
        x = solve(pinned, algorithm, evaluations=80, seed=1, start=lacking).solution
        assert 4 in x.tours[0] and 1 in x.tours[1] and x.word[0] == "a"


def test_pins_by_name():
    plan = SPACE.start(ls.Random(0))

    def watching(x):
        assert (x.speed == plan.speed).all() and (x.order[:2] == plan.order[:2]).all()
        return cost(x)

    problem = Problem(
        SPACE,
        watching,
        neighborhoods={
            "slow": lambda x, rng: x._replace(size=1 - x.size, speed=x.speed / rng.choice([1, 2]))
        },
    )
    problem = problem.pinned(plan, {"speed": True, "order": np.arange(5) < 2})
    for algorithm in (
        recipes.default_algorithm(problem),
        recipes.genetic_algorithm(),
        recipes.ruin_and_recreate(),
    ):
        assert solve(problem, algorithm, evaluations=150, seed=1).cost < cost(plan)


def test_checkpoints_workers_and_batches(tmp_path):
    problem, genetic = Problem(SPACE, cost), recipes.genetic_algorithm()
    alone = solve(problem, genetic, evaluations=200, seed=1)
    assert solve(problem, genetic, evaluations=200, seed=1, workers=2).cost == alone.cost
    assert pickle.loads(pickle.dumps(alone)).solution.order.tolist() == alone.solution.order.tolist()
    stacked = Problem(SPACE, lambda x: [cost(type(x)(*row)) for row in zip(*x, strict=True)], batch=True)
    asker = ls.ask_tell(SPACE, genetic, evaluations=200, seed=1)
    while solutions := asker.ask():
        for x in solutions:
            asker.tell(x, cost(x))
    assert solve(stacked, genetic, evaluations=200, seed=1).cost == asker.result.cost == alone.cost
    solve(problem, genetic, evaluations=200, seed=1, checkpoint=tmp_path / "run")
    again = solve(problem, genetic, evaluations=200, checkpoint=tmp_path / "run")
    assert again.cost == alone.cost and (again.solution.speed == alone.solution.speed).all()


def test_a_cost_that_changes_its_solution_does_no_harm():
    def careless(x):
        value, x.order[:] = cost(x), 0
        return value

    result = solve(Problem(SPACE, careless), recipes.genetic_algorithm(), evaluations=100, seed=1)
    assert result.cost == cost(SPACE.validate(result.solution))


GOOD = {"order": range(5), "size": [0] * 5, "speed": [0, 0]}


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (parts, "needs spaces by name"),
        (lambda: parts(a=3), "a must be a space"),
        (lambda: parts(_a=bits(2)), "underscore"),
        (lambda: parts(a=ls.Space(lambda rng: 0)), "a has no moves"),
        (lambda: parts(a=integers(2, 2**60), b=reals(1, 0, 1)), r"within 2\*\*53"),
        (lambda: SPACE.validate({"order": range(5)}), "lacks the part 'size'"),
        (lambda: SPACE.validate(GOOD | {"sped": 1}), "did you mean 'speed'"),
        (lambda: SPACE.validate(GOOD | {"size": [2] * 5}), "in the part 'size', position 0 holds 2"),
        (lambda: SPACE.validate([1, 2]), "must be a dict with the parts order, size, speed"),
        (lambda: Problem(SPACE, cost).pinned(GOOD, [True] * 12), "dict by name"),
        (lambda: Problem(SPACE, cost).pinned(GOOD, {"sizes": True}), "did you mean 'size'"),
        (
            lambda: Problem(SPACE, cost).pinned(GOOD, {"size": [True] * 2}),
            "in the part 'size', where must be",
        ),
        (
            lambda: Problem(parts(a=ls.routes(3, 2)), ls.per_route(max)),
            "per_route belongs to the space routes",
        ),
    ],
)
def test_mistakes_are_named(mistake, message):
    with pytest.raises(LsdslError, match=message):
        mistake()
