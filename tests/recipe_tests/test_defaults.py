"""Untuned, every recipe holds its own against a descent, and the default suits any problem."""

import functools

import numpy as np
import pytest
from bench.models import from_gallery
from support import RECIPES, ROOT, compiles, routing

import recipes
from lsdsl import Neighborhood, Problem, Space, bits, reals, solve
from lsdsl.problems import read

DESCENTS = ("iterative_improvement", "steepest_descent", "variable_neighborhood_descent")


def small_ward():
    scope = {"np": np}
    page = (ROOT / "docs" / "gallery" / "roster.md").read_text()
    exec(page[page.index("rng, each") : page.index("problem = roster")], scope)
    ward = scope["ward"]
    ward = {name: value[:4] if len(value) == 12 else value for name, value in ward.items()}
    return ward | {"cover": np.minimum(ward["cover"], 1)}


@functools.cache
def model(page):
    rng = np.random.default_rng(0)
    weights, use = rng.integers(1, 1000, (3, 40)), rng.integers(5, 25, (4, 24))
    arguments = {
        "knapsack": (weights.sum(axis=0) // 3 + rng.integers(0, 500, 40), weights, weights.sum(axis=1) // 4),
        "assignment": (rng.integers(10, 50, (4, 24)), use, 0.85 * use.sum(axis=1) / 4),
        "colouring": (40, np.argwhere(np.triu(rng.random((40, 40)) < 0.5, 1)), 6),
        "flow-shop": (rng.integers(1, 100, (5, 14)),),
        "rastrigin": (rng.uniform(-4, 4, 5),),
        "roster": (small_ward(),),
    }
    return from_gallery(page)(*arguments[page])


def standing(problem, algorithm, seed, enough=(1, 0)):
    # A step of these sees every neighbor, and a real variable has 72.
    is_slow = "all_neighbors" in repr(algorithm) and "reals" in problem.name
    target = None if enough[0] else enough[1] * (-1 if problem.maximize else 1)
    result = solve(
        problem, algorithm, evaluations=50_000 if is_slow else 6000, target=target, seed=seed, fuse=False
    )
    return result.violation, -result.cost if problem.maximize else result.cost


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(p, marks=compiles(p))
        for p in ("knapsack", "assignment", "colouring", "flow-shop", "rastrigin", "roster")
    ],
)
def test_no_recipe_ends_behind_every_descent(page):
    problem = model(page)
    descents = sorted(standing(problem, recipes.iterative_improvement(), seed) for seed in range(5))
    # These two are of one kind, whole numbers under constraints, and share the recipes between them.
    names = {"assignment": RECIPES[::2], "roster": RECIPES[1::2]}.get(page, RECIPES)
    found = {
        name: standing(problem, getattr(recipes, name)(), 1, descents[-1])
        for name in names
        if name not in DESCENTS
    }
    worst = descents[-1][0], descents[-1][1] + 1e-9
    # One run of any of them may end in as poor a local optimum as the worst of five descents.
    again = {name: standing(problem, getattr(recipes, name)(), 2) for name in found if found[name] > worst}
    assert {name: value for name, value in again.items() if value > worst} == {}
    assert standing(problem, recipes.default_algorithm(problem), 1) <= (descents[2][0], descents[2][1] + 1e-2)


def test_the_temperature_does_not_depend_on_a_feasible_start():
    problem = model("knapsack")
    full, empty = (
        np.mean(
            [
                solve(
                    problem,
                    recipes.simulated_annealing(),
                    start=[x] * 40,
                    evaluations=15_000,
                    seed=s,
                    fuse=False,
                ).cost
                for s in range(3)
            ]
        )
        for x in (1, 0)
    )
    assert full == pytest.approx(empty, rel=0.02)


def test_an_anneal_on_real_variables_gets_cold():
    assert (
        solve(
            Problem(reals(3, -5, 5), lambda x: x @ x),
            recipes.simulated_annealing(),
            evaluations=10_000,
            seed=1,
        ).cost
        < 1e-9
    )


def test_an_anneal_is_still_gaining_late_and_already_early():
    history = solve(routing(60), recipes.simulated_annealing(), evaluations=300_000, seed=1).history
    at = lambda share: min(point.cost for point in history if point.evaluations <= share * 300_000)  # noqa: E731
    assert at(0.25) < 1.4 * at(1) and at(0.5) > at(1)


@compiles("tsp")
def test_an_anneal_over_moves_to_near_places_does_not_freeze_early():
    runs = [
        solve(read("tsp:200"), recipes.simulated_annealing(), evaluations=4_000_000, seed=s) for s in range(3)
    ]
    assert np.median([run.history[-1].evaluations for run in runs]) > 2_000_000


def test_the_default_runs_on_moves_that_can_only_be_sampled():
    def nudge(x, rng):
        x[rng.integers(3)] += rng.choice([-1, 1])

    drawn = Neighborhood(draw=lambda x, rng: rng.integers(3), apply=lambda x, k: [*x[:k], 0, *x[k + 1 :]])
    for moves in ({"nudge": nudge}, {"kick": nudge}, {"nudge": nudge, "clear": drawn}):
        problem = Problem(Space(lambda rng: [9, -7, 4], neighborhoods=moves), lambda x: sum(map(abs, x)))
        assert solve(problem, recipes.default_algorithm(problem), evaluations=3000, seed=1).cost == 0


def test_the_default_follows_the_problem_and_the_budget():
    def default(problem, seconds=None):
        return repr(recipes.default_algorithm(problem, seconds=seconds))

    assert "sample('two_opt', 'swap', 'insert', weights='adaptive')" in default(routing(9))
    assert "mixture('change', 'swap', 'exchange', 'slide', 'fill', recall()," in default(model("roster"))
    assert "boltzmann" in default(Problem(bits(9000), sum), 60) and "boltzmann" not in default(
        Problem(bits(9000), sum), 1
    )
    sites = Neighborhood(size=9, move=lambda x, k: k, apply=lambda x, k: x, touched=lambda x: -1)
    assert (
        recipes.default_algorithm(Problem(bits(9), sum, neighborhoods={"near": sites}))
        == recipes.iterated_local_search()
    )
