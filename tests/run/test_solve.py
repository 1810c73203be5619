"""Budgets, seeds, events and results."""

import itertools

import pytest
from support import Recorder, rugged

import recipes
from lsdsl import LsdslError, Problem, Space, bits, permutation, search, solve

PROBLEM, COST, _ = rugged("permutation", 12)


def test_a_drawn_seed_is_reported_and_repeats_the_run():
    first = solve(PROBLEM, recipes.simulated_annealing(), evaluations=400)
    again = solve(PROBLEM, recipes.simulated_annealing(), evaluations=400, seed=first.seed)
    assert first.solution.tolist() == again.solution.tolist()


@pytest.mark.parametrize("budget", [1, 2, 7, 300])
def test_calibration_and_the_first_population_are_charged_to_the_budget(budget):
    recorder = Recorder(COST)
    result = solve(
        Problem(permutation(12), recorder), recipes.go_with_the_winners(), evaluations=budget, seed=1
    )
    assert (result.evaluations, len(recorder.seen), result.stopped_by) == (budget, budget, "evaluations")


def test_a_target_ends_the_run_at_the_evaluation_that_meets_it():
    recorder = Recorder(sum)
    result = solve(
        Problem(bits(30), recorder, maximize=True), recipes.iterated_local_search(), target=25, seed=1
    )
    assert (result.cost, result.stopped_by) == (25, "target")
    assert [sum(x) >= 25 for x in recorder.seen].index(True) == result.evaluations - 1


def test_a_curve_with_no_horizon_still_cools():
    assert solve(Problem(bits(60), sum), recipes.simulated_annealing(), target=0, seed=1).cost == 0


def test_search_can_be_stepped_watched_and_left():
    events = list(itertools.islice(search(PROBLEM, recipes.genetic_algorithm(), seed=1), 200))
    assert all(event.cost == COST(event.solution) for event in events)
    assert all(b.improved == (b.cost < a.cost) for a, b in itertools.pairwise(events))


def test_the_last_event_is_the_result():
    *_, last = search(PROBLEM, recipes.tabu_search(), evaluations=700, seed=1)
    result = solve(PROBLEM, recipes.tabu_search(), evaluations=700, seed=1)
    assert (last.cost, last.evaluations) == (result.cost, 700)


def test_the_history_is_bounded_and_ends_in_the_result():
    count = itertools.count()
    result = solve(
        Problem(bits(4), lambda x: -next(count)), recipes.multistart(), evaluations=5000, fuse=False
    )
    assert 500 < len(result.history) <= 1000 and (result.history[0].cost, result.history[-1].cost) == (
        0,
        -4999,
    )


def test_a_result_shows_as_escaped_html():
    problem = Problem(Space(lambda rng: "<b>"), len, neighborhoods={"same": lambda word, rng: word})
    assert "&lt;b&gt;" in solve(problem, recipes.late_acceptance(), evaluations=2)._repr_html_()


@pytest.mark.parametrize(
    "option",
    [
        {"seconds": -1},
        {"seconds": float("nan")},
        {"evaluations": 0},
        {"seed": 1.5},
        {"workers": 0},
        {"executor": 2},
        {"target": "low"},
    ],
)
def test_a_bad_option_is_named(option):
    with pytest.raises(LsdslError, match=f"^{next(iter(option))} must be"):
        solve(PROBLEM, recipes.iterative_improvement(), **option)
