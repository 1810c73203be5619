"""The protocol: own types, deltas, constraints, and costs that are not ordinary numbers."""

import itertools
import math
import re

import numpy as np
import pytest
from support import distances, every_recipe, reversal_delta, routing, tour_length

import recipes
from lsdsl import (
    LsdslError,
    Neighborhood,
    Problem,
    Space,
    accept_late,
    accept_threshold,
    bits,
    iterate_until,
    permutation,
    replace,
    sample,
    solve,
    steps,
    tabu,
)

VALUES, WEIGHTS = np.random.default_rng(1).integers(5, 60, (2, 10))


def knapsack(limit, scale=1):
    return Problem(
        bits(10), lambda x: x @ VALUES * scale, maximize=True, violation=lambda x: max(x @ WEIGHTS - limit, 0)
    )


@every_recipe
def test_every_recipe_gives_a_feasible_knapsack_with_its_true_value(recipe):
    result = solve(knapsack(120), recipe(), evaluations=2500, seed=1)
    optimum = max(
        x @ VALUES for x in map(np.array, itertools.product((0, 1), repeat=10)) if x @ WEIGHTS <= 120
    )
    assert result.feasible and result.solution @ WEIGHTS <= 120 and result.cost == result.solution @ VALUES
    assert result.cost >= (0.5 if result.stopped_by == "algorithm" else 0.9) * optimum


def test_with_no_feasible_solution_the_least_violating_one_is_given():
    result = solve(knapsack(-3), recipes.tabu_search(), evaluations=500, seed=1)
    assert (result.feasible, result.violation, result.cost, result.history) == (False, 3, 0, ())


def test_the_search_crosses_infeasible_solutions():
    problem = Problem(bits(10), lambda x: x @ VALUES, violation=lambda x: abs(x.sum() - 4))
    result = solve(problem, recipes.tabu_search(), evaluations=3000, seed=1)
    assert result.cost == sum(sorted(VALUES)[:4])


def test_violation_deltas_give_the_same_run():
    def excess(x):
        return max(x @ WEIGHTS - 120, 0)

    fast = Problem(
        bits(10),
        lambda x: x @ VALUES,
        maximize=True,
        violation=excess,
        deltas={"flip": lambda x, i: (1 - 2 * x[i]) * VALUES[i]},
        violation_deltas={
            "flip": lambda x, i: max(x @ WEIGHTS + (1 - 2 * x[i]) * WEIGHTS[i] - 120, 0) - excess(x)
        },
    )
    options = [(knapsack(120), False), (fast, False), (fast, True)]
    results = [
        solve(p, recipes.simulated_annealing(), evaluations=300, seed=2, check=check) for p, check in options
    ]
    assert len({(r.cost, tuple(r.solution)) for r in results}) == 1


@pytest.mark.parametrize("fuse", [True, False])
@pytest.mark.parametrize("rule", [replace(), accept_threshold(math.inf), tabu(1), accept_late(2)])
def test_infinity_is_never_accepted_over_a_finite_cost(rule, fuse):
    seen = []

    def cost(x):
        seen.append(x.sum())
        return math.inf if x.sum() > 2 else 1.0

    solve(Problem(bits(8), cost), iterate_until(steps(300), sample(), rule), start=[0] * 8, seed=1, fuse=fuse)
    assert max(seen) == 3


def test_a_search_finds_its_way_out_of_infinity():
    problem = Problem(
        bits(6),
        lambda x: math.inf if x[0] or x[1] else float(x.sum()),
        deltas={"flip": lambda x, i: math.inf if i < 2 else 1.0 - 2 * x[i]},
    )
    assert solve(problem, recipes.simulated_annealing(), start=[1] * 6, evaluations=900, seed=1).cost == 0


@pytest.mark.parametrize("bad", [math.nan, None, "3", [1], 1j, np.ones(2)])
def test_a_cost_that_is_no_number_shows_the_solution(bad):
    problem = Problem(bits(3), lambda x: bad if x.sum() == 1 else x.sum())
    with pytest.raises(LsdslError, match=re.escape("for the solution [0, 0, 1]")):
        solve(problem, recipes.iterative_improvement(), start=[1, 1, 1])


def test_check_names_the_move_whose_delta_is_wrong():
    def wrong(tour, move, d):
        return reversal_delta(tour, move, d) + (move == (2, 5))

    problem = Problem(permutation(7), tour_length, data=distances(7), deltas={"two_opt": wrong})
    with pytest.raises(LsdslError, match=r"wrong delta in the neighborhood 'two_opt' for the move \(2, 5\)"):
        solve(problem, recipes.tabu_search(), evaluations=500, seed=1, check=True)


def test_float_costs_do_not_drift_and_rounding_makes_no_cycle():
    problem = routing(15, scale=0.1)
    result = solve(problem, recipes.simulated_annealing(), evaluations=20_000, seed=1)
    assert result.cost == tour_length(result.solution, problem.data)
    noisy = Problem(bits(5), lambda x: 1.0, deltas={"flip": lambda x, i: 0.3 - (0.1 + 0.2)})
    assert solve(noisy, recipes.iterative_improvement(), evaluations=100).evaluations == 6


def test_integers_stay_exact_and_overflow_is_refused():
    assert solve(Problem(bits(9), lambda x: 10**30 + int(x.sum())), recipes.steepest_descent()).cost == 10**30
    wrapping = Problem(bits(40), lambda x, d: x @ d, data=np.full(40, 2**61))
    with pytest.raises(LsdslError, match="overflows"):
        solve(wrapping, recipes.steepest_descent(), seed=1)


@every_recipe
def test_every_recipe_runs_on_a_type_of_the_users_own(recipe):
    letters = Neighborhood(
        size=4 * 3,
        move=lambda word, k: divmod(k, 3),
        apply=lambda w, m: w[: m[0]] + "abc"[m[1]] + w[m[0] + 1 :],
    )
    words = Space(
        lambda rng: "".join(rng.choice("abc") for _ in range(4)),
        crossovers={"halves": lambda p, rng: p[0][:2] + p[-1][2:]},
    )
    problem = Problem(
        words,
        lambda word: sum(a != b for a, b in zip(word, "cabb", strict=True)),
        neighborhoods={"letter": letters},
    )
    assert solve(problem, recipe(), evaluations=1500, target=0, seed=1).solution == "cabb"


def test_a_plain_function_is_a_neighborhood():
    problem = Problem(
        Space(lambda rng: {"x": 30}),
        lambda s: abs(s["x"]),
        neighborhoods={"nudge": lambda s, rng: s.update(x=s["x"] + rng.choice((-1, 1)))},
    )
    assert solve(problem, recipes.simulated_annealing(), evaluations=1000, seed=1).solution == {"x": 0}


def test_a_rejected_move_copies_nothing():
    copies = []
    space = Space(lambda rng: [0] * 50, copy=lambda x: copies.append(1) or list(x))
    raise_one = Neighborhood(
        size=50, move=lambda x, k: k, delta=lambda x, k: 1, apply=lambda x, k: x.__setitem__(k, 1)
    )
    for fuse in (True, False):
        assert (
            solve(
                Problem(space, sum, neighborhoods={"raise": raise_one}),
                recipes.iterative_improvement(),
                fuse=fuse,
            ).evaluations
            == 51
        )
    assert len(copies) <= 8


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda: Problem(permutation, sum), "needs a space"),
        (lambda: Problem(bits(3), 5), "must be a function"),
        (lambda: Problem(bits(3), lambda x, data: 0), "no data="),
        (lambda: Problem(bits(3), lambda: 0), r"must take \(solution\)"),
        (lambda: Problem(bits(3), sum, deltas={"flop": sum}), "did you mean 'flip'"),
        (lambda: Problem(Space(lambda rng: 0), abs), "no moves"),
        (lambda: Neighborhood(apply=print), "needs size="),
        (lambda: bits(0), "at least 1"),
    ],
)
def test_a_wrong_problem_is_refused(build, words):
    with pytest.raises(LsdslError, match=words):
        build()
