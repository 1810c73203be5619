"""Subsets, and integers of which only some are allowed."""

import itertools

import numpy as np
import pytest
from support import compiles, neighbors_of, with_every_recipe

import lsdsl as ls
from lsdsl import LsdslError, Problem, integers, recipes, solve, subset
from lsdsl.testing import check

rng = np.random.default_rng(3)
D = rng.integers(0, 12, (20, 11))  # with ties


def served(x):
    return D[:, x].min(axis=1).sum()


@pytest.mark.parametrize("k", [3, 10, 11])
def test_every_recipe_keeps_to_subsets(k):
    def cost(x):
        assert len(set(x.tolist())) == k and 0 <= x.min() <= x.max() < 11
        return served(x)

    problem = Problem(subset(11, k), cost)
    best = min(served(list(x)) for x in itertools.combinations(range(11), k))
    assert min(result.cost for result in with_every_recipe(problem)) == best
    check(problem, examples=2)


def test_the_exchanges_of_a_subset_and_its_distance():
    problem = Problem(subset(5, 2), sum)
    assert sorted(neighbors_of(problem, [3, 0], "exchange")) == [
        (1, 0),
        (2, 0),
        (3, 1),
        (3, 2),
        (3, 4),
        (4, 0),
    ]
    assert problem.space.distance(np.array([3, 0]), np.array([0, 3]), None) == 0
    assert problem.space.distance(np.array([3, 0]), np.array([0, 4]), None) == 1


WEIGHTS, REAL = rng.integers(1, 9, 20), rng.random((40, 20))
NEAREST = {
    "few of many": (subset(11, 3), served),
    "many": (subset(11, 7), lambda x: (WEIGHTS * D.T[x]).min(axis=0).sum() + 3 * x.sum()),
    "the worst, of floats": (subset(40, 8), lambda x: np.sqrt(REAL[x]).max(axis=0).min()),
    "with repeats": (integers(6, 11), served),
}


@compiles("nearest")
@pytest.mark.parametrize("name", NEAREST)
def test_the_nearest_site_is_derived_rightly(name):
    problem = Problem(*NEAREST[name], native="derived")
    walk = ls.iterate_until(ls.forever(), ls.sample(problem.neighborhoods[0], "kick"), ls.accept_threshold(4))
    for algorithm in walk, recipes.genetic_algorithm():
        assert solve(problem, algorithm, evaluations=700, seed=1, check=True).routes == {"cost": "derived"}


@compiles("nearest")
def test_an_exchange_does_not_cost_all_clients_times_all_sites():
    points = rng.random((300, 2))
    d = np.linalg.norm(points[:, None] - points, axis=2)
    line = ls.explain(Problem(subset(300, 40), lambda x: d[x].min(axis=0).sum(), native=True)).splitlines()[1]
    changed, _, every = line.split(", ")[1].replace(",", "").split()[:3]
    assert int(changed) < 300 and int(every) > 300 * 40


@pytest.mark.parametrize(("shape", "k"), [((7,), 4), ((3, 4), 3), ((4,), 50)])
def test_no_recipe_proposes_what_is_not_allowed(shape, k):
    allowed, costs = rng.random((*shape, k)) < 0.5, rng.integers(0, 99, (*shape, k))
    allowed[..., 1] |= ~allowed.any(axis=-1)

    def cost(x):
        assert np.take_along_axis(allowed, x[..., None], -1).all()
        return np.take_along_axis(costs, x[..., None], -1).sum()

    def anything(x, rng):
        x.flat[rng.integers(x.size)] = rng.integers(k)

    space = integers(shape, k, allowed=allowed)
    problem, free = Problem(space, cost), Problem(integers(shape, k), np.sum)
    assert (
        min(r.cost for r in with_every_recipe(problem, 150))
        == np.where(allowed, costs, 99).min(axis=-1).sum()
    )
    check(problem, examples=2)
    x = space.start(ls.Random(0))
    for name in set(problem.neighborhoods) - {"kick", "step"}:
        wanted = {
            y for y in neighbors_of(free, x, name) if allowed.reshape(-1, k)[np.arange(x.size), y].all()
        }
        assert set(neighbors_of(problem, x, name)) == wanted
    careless = Problem(
        space, cost, neighborhoods={"any": anything}, crossovers={"c": lambda p, rng: p[0] * 0}
    )
    solve(careless, recipes.genetic_algorithm(), evaluations=100, seed=1)


def test_a_planners_value_that_is_not_allowed_is_explained():
    problem = Problem(
        integers(3, [2, 3, 3], allowed=[True, False, True]), sum, violation=lambda x: x.sum() - 2
    )
    assert problem.broken([0, 1, 2]) == (("allowed", (1,), 1), ("violation", (), 1))
    assert problem.broken([0, 2, 0]) == () and set(neighbors_of(problem, [0, 2, 0], "change")) == {
        (0, 0, 0),
        (0, 2, 2),
    }
    with pytest.raises(LsdslError, match="position 1 holds 1, which is not allowed"):
        problem.evaluate([0, 1, 2])
    with pytest.raises(LsdslError, match="not allowed, and so cannot be pinned"):
        problem.pinned([0, 1, 2], True)


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: subset(3, 4), "no 4 different items among 3"),
        (lambda: subset(3, 0), "k must be a whole number of at least 1"),
        (lambda: subset(5, 2).validate([1, 1]), "item 1 is chosen more than once"),
        (lambda: subset(5, 2).validate([1, 5]), "position 1 holds 5"),
        (
            lambda: integers(2, 2, allowed=[[True, False], [False, False]]),
            "no value is allowed at position 1",
        ),
        (lambda: integers(3, 2, allowed=np.ones((2, 3), bool)), r"True or False for each of \(3, 2\)"),
        (lambda: integers(2, 3, allowed=[0, 1, 2]), "True or False"),
    ],
)
def test_mistakes_are_named(mistake, message):
    with pytest.raises(LsdslError, match=message):
        mistake()
