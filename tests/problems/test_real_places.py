"""Open paths, missing roads, shared addresses, one-way distances and short budgets."""

import itertools
import json
import sys

import numpy as np
import pytest
from problems.samples import rows
from support import compiles, distances

import recipes
from lsdsl import LsdslError, iterate_until, proposer, replace, search, solve, steps
from lsdsl.cli.main import run
from lsdsl.problems import QUBO, TSP
from lsdsl.problems.tsp import construction, curve, nearest, preparation
from lsdsl.run.encoding import instance_digest
from lsdsl.testing import check

pytestmark = [pytest.mark.filterwarnings("error::RuntimeWarning"), compiles("tsp")]
ENDS = [{"open_path": True}, {"first": 2}, {"last": 1}, {"first": 2, "last": 1}]


def best(problem, evaluations, **options):
    result = solve(problem, recipes.default_algorithm(problem), evaluations=evaluations, seed=1, **options)
    assert result.cost == pytest.approx(problem.evaluate(result.solution), rel=1e-12)
    return result


def held_karp(d, first=None, last=None, open_path=False):
    n, is_tour = len(d), not (open_path or first is not None or last is not None)
    reach = np.full((1 << n, n), np.inf)
    for city in [0] if is_tour else range(n) if first is None else [first]:
        reach[1 << city, city] = 0
    for visited in range(1 << n):
        onward = (reach[visited][:, None] + d).min(axis=0)
        for city in (c for c in range(n) if not visited >> c & 1):
            reach[visited | 1 << city, city] = min(reach[visited | 1 << city, city], onward[city])
    return (reach[-1] + d[:, 0]).min() if is_tour else reach[-1].min() if last is None else reach[-1, last]


@pytest.mark.parametrize("ends", ENDS, ids=str)
@pytest.mark.parametrize("skew", [0, pytest.param(40, marks=compiles("atsp"))])
def test_open_paths_are_the_shortest(ends, skew):
    for n in (3, 4, 5, 8, 13):
        d = distances(n, n) + np.random.default_rng(n).integers(0, skew + 1, (n, n)) * (
            1 - np.eye(n, dtype=int)
        )
        path = best(TSP.from_matrix(d, **ends), 6000).solution
        assert d[path[:-1], path[1:]].sum() == held_karp(d, **ends)
        assert (ends.get("first", path[0]), ends.get("last", path[-1])) == (path[0], path[-1])


@pytest.mark.parametrize("ends", ENDS, ids=str)
def test_the_moves_and_operators_of_a_path_keep_the_laws(ends):
    problem = TSP.from_matrix(distances(14), fixed_edges=[(5, 9)], **ends)
    check(problem, examples=6)
    result = solve(problem, recipes.adaptive_large_neighborhood_search(), evaluations=60, seed=1)
    assert result.cost == problem.evaluate(result.solution)


def test_a_path_through_many_places_with_no_matrix():
    along = np.random.default_rng(0).permutation(1500)
    problem = TSP.from_coordinates(np.column_stack([10 * along, 0 * along]), metric="EUC_2D", first=0)
    assert best(problem, 30_000).cost == 10 * (1499 + min(along[0], 1499 - along[0]))


def test_the_ends_are_part_of_the_instance_and_are_checked():
    problems = [TSP.generate(6, **ends) for ends in ({}, *ENDS)]
    assert len(set(map(instance_digest, problems))) == 5
    with pytest.raises(LsdslError, match="must begin at the city 2"):
        problems[2].evaluate(range(6))
    with pytest.raises(LsdslError, match="is a round trip"):
        TSP.generate(6, first=1, last=1)


@pytest.mark.parametrize("missing", [np.inf, sys.maxsize])
def test_missing_roads_are_avoided(missing):
    rng, n = np.random.default_rng(3), 14
    road, ring = np.triu(rng.random((n, n)) < 0.25, 1), rng.permutation(n)
    road[ring, np.roll(ring, 1)] = True
    d = rng.integers(1, 500, (n, n))
    result = best(TSP.from_matrix(np.where(road | road.T, d + d.T, missing).tolist()), 20_000)
    assert result.feasible and result.cost == held_karp(np.where(road | road.T, d + d.T, np.inf))


def test_if_no_tour_keeps_to_the_roads_the_result_says_so(tmp_path, capsys):
    star = np.full((5, 5), np.inf)
    star[0] = star[:, 0] = 1
    problem = TSP.from_matrix(star)
    result = best(problem, 500, target=10**9)
    assert (result.feasible, result.cost, result.history, result.stopped_by) == (
        False,
        np.inf,
        (),
        "evaluations",
    )
    assert {
        (e.cost, e.feasible) for e in search(problem, recipes.default_algorithm(problem), evaluations=50)
    } == {(np.inf, False)}
    (path := tmp_path / "star.csv").write_text(rows(star))
    assert (
        run(["solve", str(path), "--evaluations", "500"])
        == run(["solve", str(path), "--evaluations", "500", "--json"])
        == 0
    )
    *text, last = capsys.readouterr().out.splitlines()
    found = json.loads(last)
    assert (found["cost"], found["feasible"], len(found["missing_roads"])) == (None, False, 3)
    assert any("no tour was found that keeps to the roads. This one lacks 3" in line for line in text)


@pytest.mark.parametrize(
    ("as_matrix", "stops", "spread"), [(True, 12, 0), (False, 40, 0), (True, 25, 3), (False, 25, 3)]
)
def test_many_stops_at_each_address_do_not_trap_the_search(as_matrix, stops, spread):
    rng = np.random.default_rng(stops)
    addresses = np.rint(rng.random((13, 2)) * 10**5)
    points = rng.permutation(np.repeat(addresses, stops, axis=0)) + spread * rng.normal(size=(13 * stops, 2))

    def matrix(points):
        return np.rint(np.linalg.norm(points[:, None] - points, axis=2))

    problem = TSP.from_matrix(matrix(points)) if as_matrix else TSP.from_coordinates(points, metric="EUC_2D")
    right = held_karp(matrix(addresses)) * (1.004 if spread else 1)
    assert best(problem, 200_000, target=right).cost <= right


@compiles("atsp")
def test_a_nearly_symmetric_matrix_is_searched_as_well_as_a_symmetric_one():
    d = distances(120)
    path = best(TSP.from_matrix(d, first=0), 100_000).cost
    d[:, 0] = 0
    assert best(problem := TSP.from_matrix(d), 300_000, target=1.002 * path).cost <= 1.002 * path
    assert "deep" in problem.neighborhoods
    assert "deep" not in TSP.from_matrix(np.random.default_rng(0).integers(1, 999, (40, 40))).neighborhoods


def test_the_curve_visits_a_grid_by_unit_steps():
    grid = np.array(list(itertools.product(range(16), repeat=2)), float)
    assert (
        np.abs(np.diff(grid[curve.along_curve(grid + 0.5 * (grid == 15))], axis=0)).sum(axis=1) == 1
    ).all()


def test_joining_the_greedy_paths_is_not_left_to_the_quadratic_step(monkeypatch):
    joined, join = [], construction._compiled_join
    monkeypatch.setattr(construction, "_MOST_ENDS_TO_JOIN", 50)
    monkeypatch.setattr(
        construction, "_compiled_join", lambda *args: joined.append(len(args[4])) or join(*args)
    )
    cost = best(TSP.generate(6000, first=7), 1).cost
    assert max(joined) <= 50 and cost < 1.25 * 0.7124 * 6000**0.5 * 10**6


@pytest.mark.parametrize("looks", [0, 3, 14])
def test_preparation_heeds_the_clock_and_a_quick_map_is_not_kept(monkeypatch, looks):
    ticks = itertools.count()
    monkeypatch.setattr(preparation, "now", lambda: 0.0)
    monkeypatch.setattr(nearest, "now", lambda: np.finfo(float).max * (next(ticks) >= looks))
    problem = TSP.generate(5000)
    assert best(problem, 1, seconds=100).cost < 1.5 * 0.7124 * 5000**0.5 * 10**6
    assert problem._map is None and next(ticks) == looks + 1


def test_an_invalid_solution_never_reaches_the_built_in_code():
    @proposer
    def careless(run):
        yield
        yield (run.evaluate(np.full(9, 10**6)),)

    with pytest.raises(LsdslError, match="a solution to evaluate is invalid"):
        solve(TSP.generate(9), iterate_until(steps(1), careless(), replace()))


@compiles("maxcut")
def test_huge_weights_leave_the_table_of_gains_exact():
    q = np.triu(np.random.default_rng(0).normal(size=(10, 10)))
    q[0, 1:6] = 1e18
    problem = QUBO(q)
    result = solve(problem, recipes.tabu_search(), start=[1] * 10, evaluations=3000, seed=1)
    assert result.cost == pytest.approx(min(map(problem.evaluate, itertools.product((0, 1), repeat=10))))


def test_saved_files_tell_a_tour_and_its_paths_apart():
    ends = [
        {},
        {"open_path": True},
        {"first": 0},
        {"last": 0},
        {"first": 0, "last": 1},
        {"first": 1, "last": 0},
    ]
    assert len({instance_digest(TSP.generate(20, **options)) for options in ends}) == len(ends)
