"""A space from outside the package is derived and fused as ours are. `tests/bench/speed.py` times it."""

import itertools
import re

import attrs
import numpy as np
import pytest
from outside_space import teams
from support import path

import recipes
from lsdsl import LsdslError, Neighborhood, Problem, Space, explain, routes, solve
from lsdsl.testing import check

FEUDS = np.random.default_rng(0).integers(0, 9, (2, 40))


def feuds_within_teams(x):
    return (x[FEUDS[0]] == x[FEUDS[1]]).sum()


@pytest.mark.parametrize("recipe", [recipes.simulated_annealing, recipes.tabu_search])
def test_it_runs_derived_and_fused_and_finds_the_optimum(recipe, without_numba):
    fused, plain = (
        solve(
            Problem(teams(3, 3), feuds_within_teams, native=native),
            recipe(),
            evaluations=3000,
            seed=1,
            fuse=bool(native),
        )
        for native in ("derived", False)
    )
    everything = map(np.array, set(itertools.permutations(np.arange(9) % 3)))
    assert fused.native and not fused.unfused_because and fused.routes == {"cost": "derived"}
    assert fused.cost == plain.cost == min(map(feuds_within_teams, everything))
    assert recipe is recipes.simulated_annealing or path(fused) == path(plain)


def test_a_move_costs_what_it_changes_and_the_laws_hold():
    problem = Problem(teams(30, 100), lambda x: (x[1:] == x[:-1]).sum(), native=True)
    assert re.search(r"move 'trade': derived, \d\d? of 2,999 terms", explain(problem))
    check(Problem(teams(3, 3), feuds_within_teams, native=True))


def with_changes(changes):
    return attrs.evolve(
        teams(3, 3), neighborhoods={"odd": Neighborhood(size=9, move=lambda x, k: k, changes=changes)}
    )


def again_and_again(x, k):
    for turn in range(500):
        yield (k + turn) % 9, turn % 3


def from_the_end(x, k):
    return [(-1 - k, 1)]


@pytest.mark.parametrize("changes", [again_and_again, from_the_end])
def test_any_changes_that_python_takes_give_its_run(changes):
    native, plain = (
        solve(
            Problem(with_changes(changes), feuds_within_teams, native=native),
            recipes.threshold_accepting(threshold=2),
            evaluations=200,
            seed=1,
        )
        for native in ("derived", False)
    )
    assert path(native) == path(plain)


def test_a_change_beyond_the_solution_is_an_error():
    with pytest.raises(IndexError):
        solve(
            Problem(with_changes(lambda x, k: [(k + 5, 0)]), feuds_within_teams, native=True),
            recipes.tabu_search(),
            evaluations=99,
        )


@pytest.mark.parametrize(
    "make, words",
    [
        (lambda: Neighborhood(size=1, move=max), "either apply= or changes="),
        (lambda: Neighborhood(size=1, move=max, apply=max, changes=max), "either apply= or changes="),
        (lambda: Space(max, shape=9), "shape must be a tuple"),
        (lambda: Space(max, domain=(3, 0)), "domain must be"),
        (lambda: Space(max, domain=(0, 0.5)), "domain must be"),
        (lambda: Problem(attrs.evolve(teams(3, 3), shape=None), sum), "needs a Space with a shape="),
        (lambda: Problem(routes(3, 2), len, neighborhoods=teams(3, 3).neighborhoods), "no array"),
    ],
)
def test_what_cannot_work_is_refused(make, words):
    with pytest.raises(LsdslError, match=words):
        make()
