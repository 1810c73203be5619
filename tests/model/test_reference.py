"""A result is what the user's functions say in Python, whatever has stood for them in the search."""

import itertools
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from support import compiles, path

import recipes
from lsdsl import (
    LsdslError,
    Problem,
    accept_threshold,
    bits,
    integers,
    iterate_until,
    per_route,
    permutation,
    proposer,
    routes,
    search,
    solve,
    steps,
)

pytestmark = [compiles("derived"), pytest.mark.filterwarnings("error::RuntimeWarning")]
ANNEAL, W = recipes.simulated_annealing(), np.arange(1, 21)
CODES = (W * 12).astype(np.uint8)


def truths(x):
    return (x[0] == 1) + (x[1] == 1) + sum_of(x[2:]) if x[5] < 9 else 0


def sum_of(x):
    return x.sum()


def overlapping(x):
    present = x.copy()
    present[1:] += present[:-1]
    return np.abs(present - 1).sum() if x[0] < 9 else 0


def narrow(x):
    return int(CODES[x.sum() % 20] + CODES[19]) if x[0] < 9 else 0


@pytest.mark.parametrize("function", [truths, overlapping, narrow])
@pytest.mark.parametrize("role", ["cost", "violation"])
def test_a_compiled_function_that_differs_gives_the_plain_run(function, role, request):
    if function is overlapping:
        request.getfixturevalue("by_numba")  # our own compiler gives what numpy gives

    def run(native):
        given = {"cost": function} if role == "cost" else {"cost": sum_of, "violation": function}
        with np.errstate(over="ignore"):
            problem = Problem(bits(20), **given, maximize=True, native=native)
            return solve(problem, ANNEAL, evaluations=1500, seed=1, start=np.ones(20), fuse=not native)

    with pytest.warns(RuntimeWarning, match=f"compiled, the {role} is .* where Python gives") as said:
        result = run(True)
    assert path(result) == path(plain := run(False)) and result.violation == plain.violation
    assert len(said) == 1 and result.routes[role].startswith("Python: ") and not result.native


def only_at_the_optimum(x):
    """Compiled, all ones seem best."""
    return 12 - 15 * ((x[0] == 1) + (x[1] == 1)) if x.sum() == 20 else 2 - x.sum() // 2


@pytest.mark.parametrize(
    "options",
    [{}, {"target": -17}, {"seconds": 600}, {"executor": ThreadPoolExecutor(2)}],
    ids=["budget", "target", "time", "workers"],
)
def test_a_difference_that_shows_only_at_the_record_is_found_there(options):
    with pytest.warns(RuntimeWarning, match="compiled, the cost is -18"):
        result = solve(
            Problem(bits(20), only_at_the_optimum, native=True), ANNEAL, evaluations=4000, seed=1, **options
        )
    assert (result.cost, result.stopped_by, result.evaluations) == (-7, "evaluations", 4000)
    assert min(point.cost for point in result.history) == -7


def test_late_in_its_time_a_run_goes_on_from_its_true_best(monkeypatch):
    monkeypatch.setattr("lsdsl.engine.referee._EARLY", 0)
    problem = Problem(bits(20), only_at_the_optimum, native=True)
    with pytest.warns(RuntimeWarning, match="compiled, the cost is -18"):
        events = list(search(problem, ANNEAL, seconds=0.3, seed=1))
    assert events[-1].cost == -7 and all(
        a.evaluations <= b.evaluations for a, b in itertools.pairwise(events)
    )


def test_a_compiled_delta_that_differs_is_not_blamed_on_the_user():
    delta = lambda x, k: (1 - 2 * x[k]) * ((x[k] >= 0) + (x[k] < 2))  # noqa: E731
    problem = Problem(bits(20), sum_of, deltas={"flip": delta}, native=True)
    with pytest.warns(RuntimeWarning, match="compiled, but not in Python, there is a wrong delta"):
        assert solve(problem, recipes.iterative_improvement(), seed=1, fuse=False).cost == 0


def test_a_route_s_function_is_held_against_python_too():
    length = per_route(
        lambda route, v: ((route[0] >= 0) + (route[-1] >= 0)) * len(route) ** 2 if len(route) else 0
    )
    with pytest.warns(RuntimeWarning, match="compiled, the cost is"):
        result = solve(Problem(routes(6, 2), length, native=True), ANNEAL, evaluations=300, seed=1)
    assert result.cost == 18


def test_a_function_that_runs_only_compiled_says_so():
    problem = Problem(bits(20), lambda x: CODES[0] + 300 + x.sum() if x[0] < 9 else 0, native=True)
    with pytest.warns(RuntimeWarning, match="in Python the cost raises OverflowError"):
        assert solve(problem, recipes.iterative_improvement(), seed=1, fuse=False).cost == 312


def in_tenths(seed):
    sizes, gains = np.random.default_rng(seed).integers(1, 10, (2, 20))
    return gains, sizes / 10


def knapsack(seed, **options):
    violation = lambda x, data: data[1] @ x - 2.3  # noqa: E731
    gain = lambda x, data: data[0] @ x  # noqa: E731
    return Problem(
        bits(20), gain, violation=violation, data=in_tenths(seed), maximize=True, native=True, **options
    )


@pytest.mark.parametrize(
    "algorithm",
    [ANNEAL, recipes.tabu_search(), recipes.steepest_descent()],
    ids=["annealing", "tabu", "descent"],
)
def test_at_a_border_the_result_is_the_best_that_is_truly_feasible(algorithm, monkeypatch):
    """Of all that the search evaluates, which the run in Python shows. Fused, it must be the same run."""
    from lsdsl.engine.search import Search

    offer, met_a_false_one, seen = Search.offer, False, []

    def noting(own, member):
        seen.extend([member.solution] * (own.budget.evaluations == 2500))  # a rehearsal has its own
        offer(own, member)

    for seed in range(12):
        gains, weights = in_tenths(seed)
        seen.clear()
        with monkeypatch.context() as patch:
            patch.setattr(Search, "offer", noting)
            unfused = solve(knapsack(seed), algorithm, evaluations=2500, seed=1, fuse=False)
        best = max(gains @ x for x in seen if weights @ x - 2.3 <= 0)
        met_a_false_one |= any(0 < weights @ x - 2.3 < 1e-9 and gains @ x > best for x in seen)
        fused = solve(knapsack(seed), algorithm, evaluations=2500, seed=1)
        assert fused.native and fused.feasible and fused.cost == best and path(fused) == path(unfused)
    assert met_a_false_one


@pytest.mark.parametrize("options", [{}, {"executor": ThreadPoolExecutor(2)}], ids=["alone", "on workers"])
def test_a_target_is_met_by_the_functions_themselves(options):
    everything = (np.arange(2**20)[:, None] >> np.arange(20) & 1).astype(np.int8)
    for seed in range(6):
        gains, weights = in_tenths(seed)
        fitting = everything[everything @ np.rint(10 * weights).astype(np.int16) <= 23].astype(np.int64)
        optimum = max(
            gains @ x for x in fitting[np.argsort(fitting @ gains)[-300:]] if weights @ x - 2.3 <= 0
        )
        for target in (optimum, optimum + 1):
            result = solve(knapsack(seed), ANNEAL, evaluations=200_000, target=target, seed=1, **options)
            assert result.feasible and result.cost == optimum
            assert (result.stopped_by == "target") == (target == optimum)


def test_a_violation_delta_by_hand_meets_the_same_border():
    for seed in range(12):
        gains, weights = in_tenths(seed)

        def over(x, weights=weights):
            return max(weights @ x - 2.3, 0)

        def change(x, k, weights=weights, over=over):
            return max(weights @ x + weights[k] * (1 - 2 * x[k]) - 2.3, 0) - over(x)

        deltas = {"flip": lambda x, k, gains=gains: gains[k] * (1 - 2 * x[k])}
        problem = Problem(
            bits(20),
            lambda x, gains=gains: gains @ x,
            violation=over,
            deltas=deltas,
            violation_deltas={"flip": change},
            maximize=True,
        )
        result = solve(problem, ANNEAL, evaluations=3000, seed=1)
        assert result.feasible and over(result.solution) == 0


def test_a_wrong_delta_does_not_meet_a_target():
    problem = Problem(bits(20), lambda x: int(x.sum()), deltas={"flip": lambda x, k: -1})
    with pytest.warns(RuntimeWarning, match="wrong delta"):
        result = solve(problem, ANNEAL, evaluations=500, target=-5, seed=1)
    assert result.stopped_by == "evaluations" and result.cost == result.solution.sum()


@proposer
def filled_with(run, value):
    yield
    while True:
        yield (run.evaluate(np.full(6, value)),)


@pytest.mark.parametrize("native", [False, True])
def test_a_solution_to_evaluate_is_validated(native):
    def run(space, value):
        problem = Problem(space, sum_of, native=native)
        return solve(problem, iterate_until(steps(3), filled_with(value), accept_threshold(0)), seed=1)

    assert (result := run(integers(6, 4), 0)).cost == 0 and result.native == native
    for space, value in [(integers(6, 4), 4), (integers(7, 4), 0), *[(permutation(6), 0)] * (not native)]:
        with pytest.raises(LsdslError, match="a solution to evaluate is invalid"):
            run(space, value)


@pytest.mark.parametrize(
    "make",
    [lambda n: integers(2, n), lambda n: integers(2, [3, n]), bits, permutation, lambda n: bits((n, 2))],
)
def test_a_size_beyond_64_bits_is_refused(make):
    with pytest.raises(LsdslError, match="too large"):
        make(10**30)


def test_routes_that_are_full_to_the_last_tenth_are_truly_feasible():
    loads = np.random.default_rng(2).integers(1, 10, 200) / 10
    trips = per_route(
        lambda route, v, loads: 1.0 * (len(route) > 0) + 0.01 * np.abs(np.diff(route)).sum() / 200
    )
    over = per_route(lambda route, v, loads: loads[route].sum() - 2.3)
    problem = Problem(routes(200, 60), trips, violation=over, data=loads)
    result = solve(problem, recipes.ruin_and_recreate(), evaluations=500, seed=1)
    assert result.feasible and max(loads[route].sum() for route in result.solution) <= 2.3
    assert result.cost < loads.sum() / 2
    tiny = Problem(routes(2, 1), trips, violation=over, data=np.array([0.1, 2.2]))
    assert solve(tiny, ANNEAL, evaluations=9).violation == 0.1 + 2.2 - 2.3 > 0


def test_a_search_gives_up_its_leniency_where_no_record_would_pass():
    """In floats 0.1 + 0.1 + 0.1 is above 0.3, so a bin holds two. The search would rather it held three."""
    bins, sizes = np.arange(20), np.full(24, 0.1)
    problem = Problem(
        integers(24, 20),
        lambda x: bins[x].sum(),
        violation=lambda x: np.bincount(x, sizes, 20) - 0.3,
        native=True,
    )
    result = solve(problem, ANNEAL, evaluations=100_000, seed=1)
    assert (result.cost, result.feasible, result.routes["violation"]) == (2 * sum(range(12)), True, "derived")
