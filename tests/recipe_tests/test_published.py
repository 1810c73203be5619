"""What makes each recipe from outside the paper the algorithm of its own paper."""

import itertools
from collections import Counter

import numpy as np
import pytest
from support import distances, rugged, tour_length

import lsdsl as ls
import recipes
from lsdsl import Problem, accept_by_breaks, accept_least, bits, integers, permutation, solve, steps

RNG = np.random.default_rng(0)


def walk(problem, recipe, seed=1, **options):
    """The solutions that a recipe of one level stands on, step by step, and the weights there."""
    seen = []

    @ls.stopper
    def watching(run):
        (current,) = yield
        while True:
            seen.append((current.solution.copy(), [run.weight(entry) for entry in range(run.entries)]))
            (current,) = yield False

    solve(problem, recipe(watching()), seed=seed, **options)
    return seen


def test_min_conflicts_gives_a_queen_under_attack_the_row_with_the_fewest_attacks():
    def attacks(x):
        return np.array([x[i] == x[j] or abs(x[i] - x[j]) == j - i for i, j in pairs])

    def attacked(x):
        first, second = np.array(pairs).T
        return (x[first] == x[second]) | (abs(x[first] - x[second]) == second - first)

    def with_queen(x, column, row):
        return np.where(np.arange(12) == column, row, x)

    pairs = [*itertools.combinations(range(12), 2)]
    problem = Problem(integers(12, 12), lambda x: 0, violation=attacked)
    seen = walk(
        problem, lambda stop: recipes.focused_search(choice=accept_least(), until=stop), evaluations=650
    )
    moves = [
        (old, new)
        for (old, _), (new, _) in itertools.pairwise(seen)
        if (old != new).any() and attacks(old).any()
    ]
    for old, new in moves:
        (column,) = np.flatnonzero(old != new)
        assert any(column in pair for pair, is_broken in zip(pairs, attacks(old), strict=True) if is_broken)
        assert attacks(new).sum() == min(attacks(with_queen(old, column, row)).sum() for row in range(12))
    assert len(moves) > 8


def test_focus_finds_the_few_positions_to_blame_for_a_count():
    problem = Problem(integers(40, 60), lambda x: 0, violation=lambda x: np.bincount(x, minlength=60) - 1)
    start = [*range(39), 0]
    for seed in range(5):
        result = solve(problem, recipes.focused_search(until=steps(3)), start=start, seed=seed)
        assert result.feasible


def test_probsat_flips_a_variable_of_a_broken_clause_with_a_chance_that_falls_with_its_breaks():
    # At 0 only the first clause is broken, and its variables would break 0, 1 and 2 others.
    variables = np.array([[0, 1, 2], [1, 3, 4], [2, 3, 4], [2, 4, 5]])
    wanted = np.array([[1, 1, 1], [0, 1, 1], [0, 1, 1], [0, 1, 1]])
    problem, flips = (
        Problem(bits(6), lambda x: 0, violation=lambda x: (x[variables] != wanted).all(axis=1)),
        Counter(),
    )

    @ls.proposer
    def back_to_zero(run):
        yield
        while True:
            yield (run.evaluate(np.zeros(6, int)),)

    @ls.reducer
    def counting(run):
        old, new = yield
        while True:
            flips[tuple(np.flatnonzero(new[0].solution))] += 1
            old, new = yield old

    probsat = recipes.focused_search(choice=accept_by_breaks(), positions=None, until=steps(1))
    solve(problem, ls.levels(ls.iterate_until(steps(1500), back_to_zero(), counting()), probsat), seed=1)
    chances = (0.9 + np.arange(3)) ** -2.06
    assert sorted(flips) == [(0,), (1,), (2,)]
    assert [flips[k,] / 1500 for k in range(3)] == pytest.approx(chances / chances.sum(), abs=0.03)


def test_breakout_raises_the_weights_of_what_is_broken_at_a_local_optimum_and_no_others():
    edges = np.array([*itertools.combinations(range(5), 2)]).T  # five cannot all differ in three colours

    def clashes(x):
        return x[edges[0]] == x[edges[1]]

    seen = walk(
        Problem(integers(5, 3), lambda x: 0, violation=clashes),
        lambda stop: recipes.breakout(until=stop),
        evaluations=900,
    )
    rises = 0
    for (old, before), (new, after) in itertools.pairwise(seen):
        if before != after:
            rises += 1
            assert ((np.array(after) > before) == clashes(old)).all()
            others = (np.where(np.arange(5) == k, colour, old) for k in range(5) for colour in range(3))
            assert all(clashes(other) @ before >= clashes(old) @ before for other in others)
        else:
            assert clashes(new) @ before < clashes(old) @ before or (old == new).all()
    assert rises > 10


def test_guided_local_search_leaves_a_local_optimum_by_its_longest_edge():
    d = distances(12)

    def edges(tour):
        return {tuple(sorted(pair)) for pair in zip(tour, np.roll(tour, 1), strict=True)}

    problem = Problem(permutation(12), tour_length, data=d)
    for seed in range(4):
        optimum = solve(problem, recipes.iterative_improvement(), seed=seed).solution
        seen = walk(
            problem,
            lambda stop: recipes.guided_local_search(strength=50, links=True, costs=d, until=stop | steps(1)),
            start=optimum,
            evaluations=5000,
        )
        assert max(edges(optimum), key=d.__getitem__) in edges(optimum) - edges(seen[1][0])


def test_guided_local_search_gets_near_the_optimum_where_a_descent_does_not():
    problem, cost, everything = rugged("integers", 8, seed=1)
    optimum = min(map(cost, everything))
    plain, guided = (
        np.mean([solve(problem, recipe(), evaluations=2000, seed=seed).cost for seed in range(4)])
        for recipe in (recipes.iterative_improvement, recipes.guided_local_search)
    )
    assert guided < 1.05 * optimum < 1.15 * optimum < plain


def test_reactive_tabu_search_lengthens_its_tenure_until_it_leaves_a_basin():
    """To get out of it, seven bits must be set against the slope."""
    problem = Problem(bits(12), lambda x: x.sum() if x.sum() < 7 else -x.sum())

    def without_kicks(increase):
        loop = ls.iterate_until(steps(400), ls.all_neighbors(), ls.reactive_tabu(increase))
        return solve(problem, ls.generations(steps(1), loop), start=[0] * 12, seed=1)

    fixed = ls.iterate_until(steps(400), ls.all_neighbors(), ls.tabu(1))
    assert solve(problem, fixed, start=[0] * 12, seed=1).cost == 0 and without_kicks(2).cost == -12


def test_reactive_tabu_search_kicks_when_it_is_trapped():
    result = solve(
        Problem(bits(3), sum), recipes.reactive_tabu_search(), evaluations=1000, seed=1, trace=True
    )
    assert 3 < result.trace["kick tries"][-1] < 25


@pytest.mark.parametrize(("alpha", "allowed"), [(0, {0}), (0.5, {0, 1, 2}), (1, {0, 1, 2, 3, 4})])
def test_grasp_draws_each_decision_from_a_restricted_list_and_then_descends(alpha, allowed):
    starts = []

    @ls.stopper
    def noting(run):
        starts.extend((yield)[0].solution.tolist())
        while True:
            yield True

    nothing = ls.iterate_until(noting(), ls.sample(), ls.replace())
    solve(
        Problem(integers(6, 5), sum),
        recipes.grasp(alpha=alpha, local_search=nothing, until=steps(20)),
        seed=1,
    )
    assert set(starts) == allowed and len(starts) == 6 * 20
    assert solve(Problem(integers(6, 5), sum), recipes.grasp(alpha=alpha, until=steps(1)), seed=1).cost == 0


def test_iterated_greedy_takes_a_job_out_and_puts_it_back_in_its_best_place():
    problem, cost, _ = rugged("permutation", 7)
    seen = walk(
        problem, lambda stop: recipes.iterated_greedy(count=1, temperature=1e9, until=stop), evaluations=300
    )

    def is_best_place_of(job, old, new):
        rest = old[old != job]
        return (rest == new[new != job]).all() and cost(new) == min(
            cost(np.insert(rest, k, job)) for k in range(7)
        )

    for (old, _), (new, _) in itertools.pairwise(seen):
        assert any(is_best_place_of(job, old, new) for job in range(7))
    assert len({cost(x) for x, _ in seen}) > 2


def test_parallel_tempering_samples_each_rung_at_its_own_temperature():
    """Without the right rule for trades, the rungs' Boltzmann distributions would blur."""
    ones = []

    @ls.stopper
    def noting(run):
        population = yield
        while True:
            ones.append([member.cost for member in population])
            population = yield False

    tempering = recipes.parallel_tempering(
        size=3, cold=0.4, hot=3.6, interval=steps(1), until=noting() | steps(6000)
    )
    solve(Problem(bits(3), sum), tempering, seed=1)
    expected = 3 / (1 + np.exp(1 / np.array([0.4, 1.2, 3.6])))
    assert np.mean(ones, axis=0) == pytest.approx(expected, abs=0.06)
    assert abs(np.diff(ones, axis=0)).max() > 1  # no single flip does that
