"""The VRP against a plain checker and brute force, and under every recipe."""

import csv
import itertools
import sys
from math import inf

import numpy as np
import pytest
from routing.deliveries import append_anywhere, empty_one, every_solution, listed
from support import DATA, RECIPES, compiles, distances, needs_data

import recipes
from lsdsl import LsdslError, solve
from lsdsl.problems import VRP, read
from lsdsl.testing import check

pytestmark = [compiles("vrp"), pytest.mark.filterwarnings("error::RuntimeWarning")]
KINDS = ("loads", "windows", "one way", "missing roads")


def instance(kind, n, seed, vehicles=None):
    """The one-way distances and times break the triangle inequality."""
    rng = np.random.default_rng(seed)
    d = distances(n + 1, seed) / 7 if kind in KINDS[:2] else rng.integers(10, 99, (n + 1, n + 1)) * 1.0
    options = {"demands": np.append(0, rng.integers(1, 10, n)) / 10, "capacity": 1.8, "vehicles": vehicles}
    if kind == "missing roads":
        d[1:, 1:][rng.random((n, n)) < 0.5] = inf
    elif kind != "loads":
        opens = rng.integers(100, 500, n + 1)
        options |= {"windows": np.column_stack([opens, opens + 120]), "service": rng.integers(0, 30, n + 1)}
        options["windows"][0], options["service"][0] = (0, 900), 5
    if kind == "one way":
        options["times"] = rng.integers(10, 200, d.shape)
    return VRP.from_matrix(d, **options), d, options


def checked_length(routes, d, options):
    """Infinite if a route cannot be driven."""
    total, times = 0, options.get("times", d)
    windows, service = options.get("windows", [(0, inf)] * len(d)), options.get("service", [0] * len(d))
    for route in filter(len, routes):
        path, time = [0, *(item + 1 for item in route), 0], 0
        for a, b in itertools.pairwise(path):
            total, time = total + d[a][b], max(time + service[a] + times[a][b], windows[b][0])
            total = inf if time > windows[b][1] + 1e-9 else total
        total = inf if round(sum(options["demands"][path]), 9) > options["capacity"] else total
    return total


def is_whole(solution, n):
    return sorted(sum(listed(solution), [])) == list(range(n))


@pytest.mark.parametrize("kind", KINDS)
def test_the_default_agrees_with_brute_force(kind):
    for n, seed in itertools.product((1, 2, 5), range(4)):
        problem, d, options = instance(kind, n, seed, vehicles=3)
        optimum = min(checked_length(routes, d, options) for routes in every_solution(n, 3))
        result = solve(problem, recipes.default_algorithm(problem), evaluations=2000, seed=seed)
        assert result.feasible == (optimum < inf) == is_whole(result.solution, n)
        assert result.cost == pytest.approx(checked_length(result.solution, d, options))
        assert not result.feasible or result.cost == pytest.approx(optimum)


@pytest.mark.parametrize("kind", KINDS)
def test_what_is_broken_is_what_the_checker_refuses(kind):
    problem, d, options = instance(kind, 5, 1)
    for routes in itertools.islice(every_solution(5, 3), 0, None, 29):
        result = solve(problem, recipes.ruin_and_recreate(), evaluations=1, start=routes)
        assert result.feasible == (checked_length(routes, d, options) < inf) == (not problem.broken(routes))
        assert result.violation == sum(breach.amount for breach in result.broken)


@pytest.mark.parametrize("kind", KINDS)
def test_the_laws_hold_and_no_rebuild_goes_wrong(kind, few_draws):
    for n, vehicles in ((1, None), (3, 1), (25, None), (25, 3)):
        problem, d, options = instance(kind, n, n, vehicles)
        check(problem, examples=1)
        result = solve(problem, recipes.ruin_and_recreate(), evaluations=150, seed=1, check=True)
        assert result.cost == pytest.approx(checked_length(result.solution, d, options))


def test_every_recipe_runs_and_so_do_a_users_operators():
    problem, d, options = instance("windows", 14, 1)
    own = recipes.ruin_and_recreate(destroy=[empty_one], repair=[append_anywhere])
    for algorithm in (own, *(getattr(recipes, name)() for name in RECIPES)):
        result = solve(problem, algorithm, evaluations=80, seed=1, check=True)
        assert result.feasible and is_whole(result.solution, 14)
        assert result.cost == pytest.approx(checked_length(result.solution, d, options))


@pytest.mark.parametrize("vehicles", [None, 9])
def test_fused_and_unfused_runs_are_identical(vehicles):
    problem = instance("one way", 60, 2, vehicles)[0]
    fused, plain = (
        solve(problem, recipes.ruin_and_recreate(), evaluations=2500, seed=1, fuse=f) for f in (True, False)
    )
    assert fused.native and fused.cost == plain.cost and listed(fused.solution) == listed(plain.solution)


@pytest.mark.parametrize("metric", ["euclidean", "EUC_2D", "truncated", "ATT", "great_circle"])
def test_distances_computed_on_the_way_are_those_of_the_matrix(metric, monkeypatch):
    points = np.random.default_rng(0).random((90, 2)) * 80
    problems = [VRP.from_coordinates(points, metric=metric, demands=1, capacity=9) for _ in range(2)]
    tabled = problems[0]._prepared()
    for limit in ("_SMALL", "_SMALL_ON_THE_GLOBE"):
        monkeypatch.setattr(f"lsdsl.problems.vrp.preparation.{limit}", 0)
    assert not problems[1]._prepared().matrix.size and tabled.matrix.size
    nearest = np.sort(tabled.matrix[:89, :89] + np.diag([inf] * 89))[:, :50]
    assert (np.take_along_axis(tabled.matrix[:89], problems[1]._prepared().near[:, :50], 1) == nearest).all()
    one, other = (solve(p, recipes.ruin_and_recreate(), evaluations=3000, seed=1).cost for p in problems)
    assert one == other and (type(one) is int) == (metric in ("EUC_2D", "ATT"))


def test_a_fleet_that_is_too_small_leaves_out_as_few_as_it_can_and_names_them():
    problem = VRP.from_coordinates(
        [[x, 0] for x in range(7)], demands=[0, 3, 9, 4, 3, 5, 5], capacity=10, vehicles=2
    )
    result = solve(problem, recipes.default_algorithm(problem), evaluations=5000, seed=1)
    assert not result.feasible and result.broken == (("unserved", (1,), 1),) and result.violation == 1
    assert sorted(map(sorted, problem.export(result.solution))) == [[1, 3, 4], [5, 6]]


def test_a_fleet_with_no_room_to_spare_is_enough():
    rng = np.random.default_rng(0)
    demands = np.diff(
        [[0, *sorted(rng.choice(range(1, 40), 5, replace=False)), 40] for _ in range(8)]
    ).ravel()
    problem = VRP.from_coordinates(rng.random((49, 2)), demands=[0, *demands], capacity=40, vehicles=8)
    assert solve(problem, recipes.default_algorithm(problem), evaluations=40_000, seed=1).feasible


def test_fractions_that_just_fit():
    tenths = np.full((3, 3), 0.1)
    problem = VRP.from_matrix(tenths, demands=[0, 0.1, 0.2], capacity=0.3, windows=[(0, 0.3)] * 3, vehicles=1)
    assert solve(problem, recipes.default_algorithm(problem), evaluations=50).feasible


def test_a_window_that_only_a_detour_reaches():
    problem = VRP.from_matrix([[0, 1, 50], [1, 0, 1], [1, 1, 0]], windows=[(0, 99), (0, 99), (0, 5)])
    assert problem.export(
        solve(problem, recipes.default_algorithm(problem), evaluations=200, seed=1).solution
    ) == [[1, 2]]


def test_the_timetable_with_a_depot_that_is_not_first():
    windows = [(20, 30), (0, 100), (40, 50)]
    problem = VRP.from_coordinates(
        [[6, 0], [0, 0], [6, 8]],
        depot="hub",
        names=["a", "hub", "b"],
        demands=[2, 0, 3],
        windows=windows,
        service=4,
        speed=2,
    )
    assert problem.names == ("hub", "a", "b")
    assert problem.timetable([[0, 1]]) == [
        [(0, 17, 17, 17, 5, 0), (1, 20, 20, 24, 3, 6), (2, 28, 40, 44, 0, 8), (0, 49, 49, 49, 0, 10)]
    ]


def test_a_checkpoint_knows_its_instance(tmp_path):
    first = solve(read("vrp:30"), recipes.ruin_and_recreate(), evaluations=500, checkpoint=tmp_path / "run")
    assert (
        solve(read("vrp:30"), recipes.ruin_and_recreate(), evaluations=900, checkpoint=tmp_path / "run").cost
        <= first.cost
    )
    with pytest.raises(LsdslError, match="another instance"):
        solve(
            read("vrp:30", capacity=700),
            recipes.ruin_and_recreate(),
            evaluations=9,
            checkpoint=tmp_path / "run",
        )


LINE = [[0, 0], [3, 4], [6, 8]]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (
            {"demands": [0, 1, 12], "capacity": 10},
            "the customer 2 has a demand of 12, above the capacity of 10",
        ),
        ({"demands": [0, -1, 1], "names": "abc"}, "the customer 'b' has a demand of -1, but pickups"),
        ({"demands": [1, 1, 1]}, "the depot has a demand"),
        ({"demands": [1, 1]}, "the depot included"),
        ({"demands": [0, np.nan, 1]}, "must be finite"),
        ({"demands": [0, 10**400, 1]}, "the demands must be numbers"),
        ({"windows": [(0, None), (0, 9), (0, 99)]}, "or inf for no limit"),
        ({"service": np.nan}, "the service times must be finite, but hold nan$"),
        (
            {"windows": [(0, 99), (0, 99), (0, 9)]},
            "2 is out of reach: its window closes at 9, and no vehicle is there before 10",
        ),
        (
            {"windows": [(0, 20), (0, 99), (0, 99)], "service": 1},
            "back from it before 21, and the depot closes at 20",
        ),
        ({"windows": [(0, 99), (7, 6), (0, 99)]}, "closes at 6, before it opens at 7"),
        ({"vehicles": 0}, "vehicles must be"),
        ({"speed": 0}, "the speed must be"),
        ({"depot": 3}, "the depot must be one from 0 to 2"),
    ],
)
def test_an_instance_that_cannot_be_served_says_why(options, words):
    with pytest.raises(LsdslError, match=words):
        VRP.from_coordinates(LINE, **options)


def test_a_speed_is_not_ignored_beside_travel_times():
    with pytest.raises(LsdslError, match="not by both"):
        VRP.from_matrix([[0, 10], [10, 0]], times=[[0, 5], [5, 0]], speed=100)


def test_bad_matrices_are_refused():
    for matrix, words in (
        ([[0, 1], [inf, 0]], "no roads lead there"),
        ([[0, -1], [1, 0]], r"-1.0 at \[0, 1\]"),
        ([[0]], "at least one"),
    ):
        with pytest.raises(LsdslError, match=words):
            VRP.from_matrix(matrix)


@needs_data
def test_every_published_solution_is_feasible_at_its_cost():
    rows = [
        row
        for row in csv.DictReader((DATA / "best_known.csv").read_text().splitlines())
        if row["file"].startswith("vrp/")
    ]
    assert len(rows) == 12
    for row in rows:
        problem = read(DATA / row["file"])
        start = problem.read_solution((DATA / row["file"]).with_suffix(".sol"))
        result = solve(problem, recipes.ruin_and_recreate(), evaluations=1, start=start)
        assert result.feasible and str(result.cost) == row["best_known"]


@pytest.mark.parametrize("no_limit", [inf, 1e9, 1e15, sys.maxsize])
def test_a_huge_limit_gives_the_others_no_margin(no_limit):
    for opens in (0, -no_limit):
        windows = [(0, no_limit), (opens, 14.9995), (0, 14.9995)]  # the second stop is reached at 15
        problem = VRP.from_coordinates([(0, 0), (10, 0), (10, 5)], windows=windows)
        assert [breach.name for breach in problem.broken([[0, 1]])] == ["late"]
        assert len(solve(problem, recipes.ruin_and_recreate(), evaluations=200, seed=1).solution) == 2


@pytest.mark.parametrize("origin", [0, 1_800_000_000_000, 1_800_000_000_000_000])
def test_whole_numbers_have_no_margin(origin):
    drive = [[0, 600, 600], [600, 0, 300], [600, 300, 0]]
    for excess, broken in ((0, []), (1, ["late", "over capacity"])):
        windows = [(origin, origin + end) for end in (3600, 600, 900 - excess)]
        problem = VRP.from_matrix(
            drive, windows=windows, demands=[0, origin + 1, excess], capacity=origin + 1
        )
        assert [breach.name for breach in problem.broken([[0, 1]])] == broken


def test_fractions_have_a_margin_also_before_time_0():
    drive = [[0, 0.1, 9], [9, 0, 0.2], [0.1, 9, 0]]
    for origin in (0, -0.3):
        windows = [(origin, inf), (origin, inf), (origin, origin + 0.3)]
        assert not VRP.from_matrix(drive, windows=windows, demands=[0, 0.1, 0.2], capacity=0.3).broken(
            [[0, 1]]
        )


@pytest.mark.parametrize("mark", [inf, 1e9, sys.maxsize])
def test_missing_roads_do_as_well_with_any_mark(mark):
    has_road = np.triu(np.random.default_rng(0).random((60, 60)) < 0.5, 1)

    def mean_cost(mark):
        problem = VRP.from_matrix(np.where(has_road | has_road.T, distances(60), mark), demands=1, capacity=8)
        results = [solve(problem, recipes.ruin_and_recreate(), evaluations=20_000, seed=s) for s in range(3)]
        assert all(result.feasible for result in results)
        return np.mean([result.cost for result in results])

    assert mean_cost(mark) < 1.03 * mean_cost(7000)


def test_a_mark_that_must_be_driven_counts_in_full():
    problem = VRP.from_matrix([[0, 1, 2], [1e18, 0, 1e12], [1e18, 4, 0]])
    result = solve(problem, recipes.ruin_and_recreate(), evaluations=300, target=1e17, seed=1)
    assert (result.cost, result.stopped_by, listed(result.solution)) == (1e18, "evaluations", [[1, 0]])


@pytest.mark.parametrize(
    ("n", "is_one_way", "vehicles"), [(6, False, None), (40, False, 1), (40, True, None)]
)
def test_a_network_that_is_a_ring_is_driven_round(n, is_one_way, vehicles):
    order = np.append(0, 1 + np.random.default_rng(0).permutation(n - 1))
    ring = np.roll(np.eye(n, dtype=bool), 1, axis=1)[np.ix_(order, order)]
    problem = VRP.from_matrix(np.where(ring if is_one_way else ring | ring.T, 1, inf), vehicles=vehicles)
    result = solve(problem, recipes.default_algorithm(problem), evaluations=20_000, seed=1)
    assert result.feasible and result.cost == n
