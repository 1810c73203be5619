"""A violation with several entries, whose weights adapt."""

import itertools
import json
import shutil

import numpy as np
import pytest
from support import ROOT, every_recipe, path

import recipes
from lsdsl import (
    LsdslError,
    Problem,
    bits,
    generations,
    integers,
    search,
    solve,
    stalled,
    steps,
    stopper,
    uniform,
)
from lsdsl.engine import adapting
from lsdsl.evaluators.weights import WEIGHT

RNG = np.random.default_rng(3)
PROFIT, USE = RNG.integers(1, 99, 12), RNG.integers(1, 99, (3, 12)) * np.array([[1], [1e6], [1e-4]])
ROOM = USE.sum(axis=1) * 0.4
ANNEAL = recipes.simulated_annealing()
FORMS = {
    "a number": lambda x: np.maximum((USE @ x - ROOM) / ROOM, 0).sum(),
    "an array": lambda x: USE @ x - ROOM,
    "a list": lambda x: list(np.maximum(USE @ x - ROOM, 0)),
    "truths": lambda x: USE @ x > ROOM,
    "a dict": lambda x: {
        "first": USE[0] @ x - ROOM[0],
        "others": {"rows": (USE[1:] @ x - ROOM[1:])[:, None]},
    },
}


def knapsack(violation=FORMS["an array"], **options):
    return Problem(bits(12), lambda x: PROFIT @ x, maximize=True, violation=violation, **options)


@pytest.mark.parametrize("native", [False, True])
@pytest.mark.parametrize("form", FORMS)
def test_every_form_leads_to_the_optimum_though_the_scales_differ(form, native):
    everything = np.array(list(itertools.product((0, 1), repeat=12)))
    optimum = (everything @ PROFIT)[(everything @ USE.T <= ROOM).all(axis=1)].max()
    problem = knapsack(FORMS[form], native=native)
    options = {"evaluations": 10_000, "target": None if form == "an array" else optimum}
    result = solve(problem, recipes.default_algorithm(problem), **options, seed=1, fuse=False)
    assert (result.cost, result.feasible, result.violation, result.broken) == (optimum, True, 0, ())
    assert result.history[-1].cost == optimum


@pytest.mark.parametrize("native", [False, True])
def test_a_result_that_is_not_feasible_says_what_it_breaks(native):
    def broken(x):
        return {"kept": x[0, 0] - 5, "count": 7 - x.sum(), "cell": x + np.array([[0, 0, 0], [0, 3, 0]]) - 1}

    result = solve(
        Problem(bits((2, 3)), lambda x: x[1, 1], violation=broken, native=native),
        ANNEAL,
        evaluations=9000,
        seed=1,
        fuse=False,
    )
    assert (result.feasible, result.violation, result.cost) == (False, 4, 0)
    assert result.broken == (("count", (), 2), ("cell", (1, 1), 2)) and result.broken[1].where == (1, 1)
    assert "broken='count by 2; cell[1, 1] by 2'" in repr(result)


@pytest.mark.parametrize("fuse", [True, False])
def test_without_a_feasible_solution_the_cheapest_of_the_least_violating_is_found(fuse):
    problem = Problem(bits(40), lambda x: int(x.sum()), violation=lambda x: np.array([1, x[0]]))
    assert solve(problem, ANNEAL, evaluations=8000, seed=1, fuse=fuse).cost == 0
    assert solve(problem, recipes.tabu_search(until=stalled(50)), seed=1, fuse=fuse).stopped_by == "algorithm"
    assert all(
        event.cost == event.solution.sum() for event in search(problem, ANNEAL, evaluations=2000, fuse=fuse)
    )


@pytest.mark.parametrize(
    ("violation", "words"),
    [
        (lambda x: x[x > 0], "same names and shapes for every solution"),
        (lambda x: {"a": x} if x[0] else {"b": x}, "same names and shapes for every solution"),
        (lambda x: {"rest": np.where(x, np.nan, 0)}, "the violation 'rest' is NaN"),
        (lambda x: np.where(x.sum() > 8, np.nan, x), "the violation is NaN"),
        (lambda x: ["many"], "'many', which is not a number"),
    ],
)
def test_a_bad_violation_is_named(violation, words):
    with pytest.raises(LsdslError, match=words):
        solve(knapsack(violation), ANNEAL, evaluations=3000, seed=1)


def weights_after(algorithm, tmp_path, **options):
    solve(knapsack(), algorithm, seed=1, checkpoint=(file := tmp_path / "run.json"), **options)
    weights = json.loads(file.read_text())["weights"]
    file.unlink()
    return np.array(weights[WEIGHT])


@every_recipe
def test_every_recipe_that_repeats_adapts_the_weights(recipe, tmp_path):
    budget = {
        "three_level_search": 30_000,
        "population_restarts": 30_000,
        "go_with_the_winners": 9000,
        "postponed_choice": 5000,
        "reactive_tabu_search": 10_000,
    }.get(recipe.__name__, 2500)
    first = weights_after(recipes.iterative_improvement(), tmp_path, evaluations=budget)
    ends_at_an_optimum = "local_optimum" in repr(recipe()).split(",")[0]
    assert (weights_after(recipe(), tmp_path, evaluations=budget) == first).all() == ends_at_an_optimum


def test_the_weights_come_down_to_the_price_of_a_resource(tmp_path):
    weights = weights_after(ANNEAL, tmp_path, evaluations=40_000)
    assert ((weights * USE.mean(axis=1) < 5 * PROFIT.mean()) & (weights > 0)).all()


def test_a_turn_of_the_weights_touches_the_broken_entries_and_only_now_and_then_all(monkeypatch):
    lowerings, lower = [], adapting._lower
    monkeypatch.setattr(adapting, "_lower", lambda *given: lowerings.append(lower(*given)))
    cells, seen = np.arange(3000) % 600, []

    @stopper
    def watching(run):
        while True:
            seen.append((run.weight(0), run.weight(1), len(lowerings)))
            yield False

    problem = Problem(bits(600), np.sum, violation=lambda x: np.append(1, -x[cells]), native="derived")
    solve(
        problem,
        recipes.simulated_annealing(temperature=1, until=watching()),
        evaluations=6000,
        fuse=False,
        seed=1,
    )
    early = [(broken, kept) for broken, kept, count in seen if count == 0]
    assert len({broken for broken, _ in early}) > 1 and len({kept for _, kept in early}) == 1


@pytest.mark.parametrize("native", [False, True])
def test_workers_give_the_result_of_one(native):
    breed = generations(
        steps(12),
        recipes.simulated_annealing(temperature=9, until=steps(150)),
        size=4,
        clusters=uniform(size=1),
    )
    one, two = (
        solve(knapsack(native=native), breed, seed=1, workers=workers, fuse=False) for workers in (None, 2)
    )
    assert path(one) == path(two)
    assert solve(knapsack(native=native), ANNEAL, seed=1, workers=2, evaluations=9000, fuse=False).feasible


def test_a_checkpoint_keeps_the_weights(tmp_path):
    def run(evaluations):
        solve(knapsack(), ANNEAL, evaluations=evaluations, seed=1, checkpoint=tmp_path / "run.json")
        return json.loads((tmp_path / "run.json").read_text())["weights"]

    assert run(9000) == run(9050)


@pytest.mark.parametrize("name", ["checkpoint-1-infeasible.json", "checkpoint-2.json"])
@pytest.mark.parametrize("entries", [False, True])
def test_a_stored_checkpoint_with_an_infeasible_best_opens(name, entries, tmp_path):
    """Also for a violation that has been split into entries since."""
    file = shutil.copy(ROOT / "tests" / "release" / "saved" / name, tmp_path)
    saved = json.loads((tmp_path / name).read_text())
    broken = (lambda x: np.array([2.5, x[0]])) if entries else (lambda x: 2.5 + x[0])
    problem = Problem(integers(6, 3), lambda x: x @ np.arange(6), violation=broken)
    result = solve(problem, ANNEAL, evaluations=saved["evaluations"], checkpoint=file)
    assert result.solution.tolist() == saved["best"]["solution"]["items"] and not result.feasible
    assert solve(problem, ANNEAL, evaluations=3000, checkpoint=file).cost == 0
