"""The expressions that a design can reach, their numbers, and the race among them."""

from contextlib import suppress

import pytest
from support import every_recipe, rugged

import lsdsl as ls
import recipes
from lsdsl.design.edits import edited
from lsdsl.design.menu import Facts, Menu
from lsdsl.design.numbers import Tunable, shape_of
from lsdsl.design.race import Race
from lsdsl.design.tiers import tier_of
from lsdsl.parsing import parse_algorithm
from lsdsl.run.setup import checked_plan

PROBLEM = rugged("permutation", 8)[0]


def menu(seed):
    return Menu([PROBLEM], Facts(2000, {"moves": [30, 1], "rebuild": [60, 2]}), ls.Random(seed))


def cost(algorithm):
    return ls.solve(PROBLEM, algorithm, evaluations=300, seed=1, fuse=False).history[-1][1:]


@every_recipe
def test_a_recipe_taken_apart_is_the_same_search_and_any_of_its_numbers_keep_its_shape(recipe):
    assert cost(tier_of(recipe()).expression()) == cost(recipe())
    for is_absolute in (False, True):
        tunable = Tunable(menu(0).spelled_out(recipe(), is_absolute))
        for end in (1, 2):
            extreme = tunable.at({name: number[end] for name, number in tunable.numbers.items()})
            checked_plan(PROBLEM, extreme)
            assert (
                shape_of(extreme) == shape_of(tunable.algorithm) and parse_algorithm(repr(extreme)) == extreme
            )


def test_what_tells_a_recipe_from_its_kin_is_not_tuned():
    def ranges(algorithm):
        return [number[1:] for number in Tunable(algorithm).numbers.values()]

    assert ranges(recipes.genetic_algorithm()) == [(0.125, 1), (12, 200), (1, 8)]
    assert (2, 12) in ranges(recipes.iterated_crossover()) and (3, 8) in ranges(
        recipes.multi_parent_genetic()
    )
    assert ranges(recipes.iterated_local_search(local_search=recipes.tabu_search(until=ls.stalled(40)))) == [
        (10, 160)
    ]


def test_edits_of_the_default_reach_every_slot_and_class_and_all_of_them_run():
    found = []
    for seed in range(240):
        choices, algorithm = menu(seed), recipes.default_algorithm(PROBLEM)
        for _ in range(14):
            with suppress(ls.LsdslError):
                if other := edited(algorithm, choices):
                    checked_plan(PROBLEM, other)
                    found.append(algorithm := other)
        if seed % 6 == 0:
            assert cost(algorithm)[1] < 500
    words = {word for algorithm in found for word in shape_of(algorithm)}
    slots = """each tournament by_rank by_fitness uniform islands sample scan all_neighbors shake restart
    unchanged destroy_and_repair crossover relink accept_threshold accept_late accept_below_level
    accept_near_record tabu keep_best keep_diverse replace final best_visited first_improving converged
    geometric linear boltzmann construct reconstruct guide reactive_tabu replicas ladder
    mixture recall nearby surveyed"""
    assert {*slots.split(), *map(repr, (*PROBLEM.neighborhoods, *PROBLEM.crossovers))} <= words
    classes = [ls.classify(algorithm).levels for algorithm in found]
    assert {len(levels) for levels in classes} == {1, 2, 3, 4}
    tops = {(top.population > 1, top.clusters > 1, top.cluster_size) for top, *_ in classes}
    assert {(False, True, 1), (True, True, 1), (True, True, 2), (True, True, 3)} <= tops
    assert any("steps(3), crossover" in repr(algorithm) for algorithm in found)


def test_edits_look_at_constraints_where_there_are_some():
    problem, words = ls.Problem(ls.bits(8), sum, violation=lambda x: x[:-1] == x[1:]), set()
    for seed in range(300):
        choices = Menu([problem], Facts(2000, {"moves": [3, 1], "rebuild": [6, 2]}), ls.Random(seed))
        if (other := edited(recipes.simulated_annealing(), choices)) and {*shape_of(other)} - words:
            words |= {*shape_of(other)}
            assert ls.solve(problem, other, evaluations=50, seed=1).evaluations == 50
    assert {"focus", "accept_least", "accept_by_breaks", "break_out", "mend", "ejection_chain"} <= words


@pytest.mark.parametrize("seed", range(5))
def test_the_race_finds_one_of_the_best_through_noise_and_scales_and_spends_little_on_the_worst(seed):
    race, rng = Race(3), ls.Random(seed)
    waiting = list(rng.permutation(60))
    while (run := race.next_run()) or race.promote(is_final=not waiting) or waiting:
        if run:
            entry, block = run
            race.record(entry, block, (0, 1000 ** (block % 3) * (int(entry.text) + rng.normal(0, 6))))
        elif waiting and not any(not entry.has_finished(entry.rung) for entry in race.entries.values()):
            race.enter(None, str(waiting.pop()))
    runs = [len(race.entries[str(quality)].results) for quality in range(60)]
    assert int(race.order()[0].text) < 6 and sum(runs[30:]) < sum(runs[:10]) / 2
