"""Expressions are values, and a wrong one fails at once."""

import pickle

import attrs
import numpy as np
import pytest
from hypothesis import given
from support import every_recipe

import lsdsl
import recipes
from lsdsl import (
    LsdslError,
    Problem,
    accept_threshold,
    bits,
    classify,
    crossover,
    each,
    forever,
    generations,
    geometric,
    islands,
    iterate_until,
    keep_best,
    levels,
    local_optimum,
    replace,
    sample,
    scan,
    solve,
    steps,
    stopper,
    tabu,
    uniform,
)
from lsdsl.parsing import parse_algorithm, parse_expression
from lsdsl.testing import algorithms

WALK = iterate_until(steps(5), sample(), accept_threshold(0))


@given(algorithms())
def test_an_expression_prints_parses_and_pickles_as_itself(algorithm):
    for twin in (
        eval(repr(algorithm), vars(lsdsl)),
        parse_algorithm(repr(algorithm)),
        pickle.loads(pickle.dumps(algorithm)),
    ):
        assert twin == algorithm and hash(twin) == hash(algorithm) and repr(twin) == repr(algorithm)


@every_recipe
def test_a_recipe_prints_as_public_combinators(recipe):
    assert parse_algorithm(repr(recipe())) == recipe()
    assert parse_algorithm(recipe()._repr_markdown_().strip("`").removeprefix("python")) == recipe()


def test_equality_is_by_value_and_nothing_can_be_set():
    assert tabu(7) == tabu(tenure=7, aspiration=True) != tabu(8)
    assert (steps(1) | steps(2)) & steps(3) != steps(1) | steps(2) & steps(3)
    assert repr((steps(1) | steps(2)) & steps(3)) == "(steps(1) | steps(2)) & steps(3)"
    with pytest.raises(attrs.exceptions.FrozenInstanceError):
        WALK.until = forever()


def test_a_list_is_copied_into_the_expression():
    thresholds = [3, 2]
    slot = accept_threshold(thresholds)
    thresholds.clear()
    assert repr(slot) == "accept_threshold((3, 2))"


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda: iterate_until(steps(1), sample, keep_best()), r"second argument.*write sample\(\.\.\.\)"),
        (lambda: iterate_until(sample(), steps(1), keep_best()), "first argument.*must be a stop"),
        (lambda: iterate_until(local_optimum(), sample(), keep_best()), "use scan"),
        (lambda: generations(steps(1), WALK, reduce=each()), "reduce= must be a reduction"),
        (lambda: generations(steps(1), levels(WALK)), "stack others with levels"),
        (
            lambda: generations(steps(1), iterate_until(steps(1), crossover(), keep_best()), size=9),
            "two or more",
        ),
        (
            lambda: generations(
                steps(1), iterate_until(steps(1), scan(), keep_best()), size=4, clusters=uniform()
            ),
            "of one",
        ),
        (lambda: generations(steps(1), WALK, size=7, clusters=islands(2)), "multiple of 2"),
        (
            lambda: levels(generations(steps(1), WALK, size=3), generations(steps(1), WALK, size=5)),
            "level 2 has size=5, but it is handed 1",
        ),
        (lambda: levels(WALK, recipes.tabu_search), "left uncalled"),
        (lambda: levels(), "at least one"),
        (lambda: accept_threshold(t for t in (1, 2)), "generator object"),
        (lambda: accept_threshold(geometric), "left uncalled"),
        (lambda: geometric(5, 0), "cannot touch 0"),
        (lambda: steps(1) or steps(2), r"with \| and &"),
        (lambda: steps(-1), "at least 0"),
        (lambda: steps(), "missing a required argument"),
        (lambda: tabu(7, when_stuck="halt"), "release, stop"),
        (
            lambda: solve(Problem(bits(3), sum), iterate_until(steps(1), sample("flop"), keep_best())),
            "'flip'",
        ),
        (
            lambda: solve(Problem(bits(3), sum), iterate_until(steps(1), scan("kick"), keep_best())),
            "only be sampled",
        ),
        (
            lambda: solve(Problem(bits(3), sum), iterate_until(steps(1), crossover(), keep_best())),
            "two or more",
        ),
        (lambda: solve(Problem(bits(3), sum), recipes.simulated_annealing()), "never ends"),
        (lambda: solve(Problem(bits(3), sum), levels(WALK, recipes.tabu_search())), "never ends"),
    ],
)
def test_a_wrong_composition_names_the_slot_and_the_mend(build, words):
    with pytest.raises(LsdslError, match=words):
        build()


def test_classify_gives_the_papers_terms():
    found = classify(recipes.genetic_local_search(size=10))
    top, bottom = found.levels
    assert (found.kind, top.population, top.clusters, top.cluster_size, top.neighbors) == (
        "population-based",
        10,
        5,
        2,
        2,
    )
    assert (bottom.population, bottom.cluster_size, bottom.procedures["GENERATE NEIGHBORS"]) == (
        2,
        1,
        "scan()",
    )
    assert "REDUCE POPULATION: keep_best(distinct=True)" in str(found)
    assert classify(recipes.postponed_choice()).kind == "point-based"
    assert len(classify(recipes.three_level_search()).levels) == 3


def test_an_array_stays_an_array_as_a_parameter_of_a_combinator():
    @stopper
    def after(run, counts=None):
        yield
        while True:
            yield run.loop.steps >= (counts * 2).sum()

    given = np.array([1, 2, 3], np.uint8)
    stop, given[0] = after(given), 9
    assert solve(Problem(bits(8), sum), iterate_until(stop, sample(), replace())).evaluations == 13
    assert repr(stop) == "after(np.array([1, 2, 3], 'uint8'))"
    assert parse_expression(repr(stop), {"after": after}) == stop != after(np.array([1, 2, 3]))
    assert (
        after(counts=np.array([[1.5], [np.inf]]))
        == after(np.array([[1.5], [np.inf]]))
        != after([[1.5], [np.inf]])
    )
