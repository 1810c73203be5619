"""The default on small instances of the benchmark's first drafts, against what is known of them."""

import itertools
import sys

import numpy as np
import pytest
from support import ROOT, compiles, path

import recipes
from lsdsl import (
    Problem,
    bits,
    correlated,
    integers,
    iterate_until,
    keep_best,
    parts,
    permutation,
    reals,
    replace,
    sample,
    solve,
    steps,
    subset,
)

sys.path.append(str(ROOT / "tests" / "bench"))
from drafts import models  # noqa: E402


def by_default(problem, evaluations, **options):
    result = solve(problem, recipes.default_algorithm(problem), evaluations=evaluations, seed=1, **options)
    assert options.get("fuse") is False or (result.native and not result.unfused_because)
    return result


@compiles("drafts of integers")
def test_a_latin_square_with_holes():
    rng = np.random.default_rng(0)
    given = rng.permutation((np.arange(20)[:, None] + rng.permutation(20)) % 20)
    given[rng.random(given.shape) < 0.42] = -1
    square = by_default(models.latin_square(given).problem(), 10**7, target=0).solution
    assert all(sorted(line) == [*range(20)] for line in (*square, *square.T))
    assert (square == given)[given >= 0].all()


@compiles("drafts of integers")
def test_sites_are_closed_though_no_single_move_gains_by_it():
    rng = np.random.default_rng(0)
    distance, opening = rng.integers(0, 30, (60, 8)), rng.integers(300, 400, 8)
    choices = (list(sites) for k in range(1, 9) for sites in itertools.combinations(range(8), k))
    optimum = min(distance[:, sites].min(axis=1).sum() + opening[sites].sum() for sites in choices)
    problem = models.facilities(distance, np.ones(60, int), np.full(8, 60), opening).problem()
    assert by_default(problem, 500_000).cost == optimum


@compiles("drafts of orders")
def test_a_tour_comes_near_the_best_known():
    """That is the length which the built-in `TSP` finds."""
    places = np.random.default_rng(0).random((300, 2))
    distance = (1e4 * np.linalg.norm(places[:, None] - places, axis=2)).astype(np.int64)
    assert by_default(models.tour(distance).problem(), 5_000_000).cost < 1.03 * 129_389


@compiles("drafts of reals")
def test_a_rotated_ellipsoid():
    rng = np.random.default_rng(0)
    rotation, shift = np.linalg.qr(rng.normal(size=(10, 10)))[0], rng.uniform(-4, 4, 10)
    assert by_default(models.ellipsoid(rotation, shift).problem(), 200_000).cost < 1e-12


def test_a_hot_walk_is_seldom_on_a_bound():
    seen = []
    problem = Problem(reals(4, 0, 1), lambda x: seen.extend(x) or 0)
    solve(problem, iterate_until(steps(4000), sample("step", "pair"), replace()), seed=1)
    assert np.isin(seen, (0, 1)).mean() < 0.01


def test_long_steps_do_not_put_two_points_into_one_corner():
    def spread(x):
        assert x[0] != x[1]
        return -abs(x.sum() - 1) + 1e-3 / abs(x[0] - x[1])

    algorithm = iterate_until(steps(300), correlated(), keep_best())
    assert solve(Problem(reals(2, 0, 1), spread), algorithm, seed=1).cost < -0.9


@compiles("drafts of reals")
@pytest.mark.filterwarnings("ignore:rounding takes the violation")
def test_a_way_along_equalities_that_have_no_tolerance():
    slope = np.arange(1, 7)
    problem = Problem(
        reals(6, -2, 2), lambda x: slope @ x, violation=lambda x: [abs(x @ x - 1), abs(x.sum())], native=True
    )
    result = by_default(problem, 1_000_000)
    assert result.cost == pytest.approx(-(17.5**0.5), rel=1e-4) and result.violation < 1e-9


@compiles("drafts of integers")
def test_a_run_that_never_gets_feasible_is_the_same_fused_or_not():
    u, v = np.triu_indices(9, 1)
    problem = Problem(integers(9, 4), lambda x: x @ x, violation=lambda x: x[u] == x[v], native=True)
    fused, plain = (by_default(problem, 7000, fuse=fuse) for fuse in (True, False))
    assert path(fused) == path(plain) and fused.violation == 6


ODD = {
    "one bit": (bits(1), lambda x: x[0], lambda x: 1 - x, 1),
    "one value": (integers(3, 1), lambda x: x.sum(), lambda x: x, 0),
    "one element": (permutation(1), lambda x: x[0], None, 0),
    "ranked": (integers(4, 3), lambda x: (x.max(), -x[0]), lambda x: 1 - x, (1, -1)),
    "infinite": (permutation(4), lambda x: np.where(x[0] == 3, 1.0 * x[1], np.inf), None, 0),
    "vast": (integers(2, 2**62), lambda x: (x >> 60).sum(), lambda x: 1 - (x >> 60), 2),
    "subset": (subset(6, 2), lambda x: x.sum(), lambda x: 3 - x, 7),
    "parts": (parts(a=integers(2, 3), b=permutation(3)), lambda x: x.a.sum() + x.b[0], lambda x: 1 - x.a, 2),
    "with reals": (parts(a=bits(2), b=reals(2, 0, 1)), lambda x: x.a.sum() + x.b.sum(), lambda x: 1 - x.a, 2),
}


@pytest.mark.parametrize("name", ODD)
def test_odd_problems(name):
    space, cost, violation, optimum = ODD[name]
    result = by_default(Problem(space, cost, violation=violation, native=True), 2500, fuse=False)
    assert result.feasible and result.cost == pytest.approx(optimum, abs=1e-3)


def test_moves_of_the_users_in_the_place_of_the_spaces_are_not_bypassed():
    def to_even(x, rng):
        x[rng.integers(4)] = 2 * rng.integers(3)

    moves = {"change": to_even, "swap": to_even}
    problem = Problem(integers(4, 5), lambda x: abs(x - 1).sum(), neighborhoods=moves, native=True)
    assert by_default(problem, 2000, start=[4] * 4, fuse=False).cost == 4
