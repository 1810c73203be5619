"""What makes each recipe the algorithm that it is named after."""

import ast
import inspect
import itertools
import math
from collections import Counter

import numpy as np
import pytest
from support import Recorder, every_recipe, rugged

import recipes
from lsdsl import (
    LsdslError,
    Problem,
    bits,
    converged,
    generations,
    geometric,
    integers,
    iterate_until,
    keep_best,
    levels,
    reducer,
    replace,
    sample,
    solve,
    steps,
)
from lsdsl.algorithm import stack_of


def watched(algorithm, problem, **options):
    """Each step of the top level's iteration loop, as (old, new, kept), and the result."""
    level, log = stack_of(algorithm)[0], []

    @reducer
    def spy(run):
        reduce = level.iteration.reduce.start(run.loop)
        old, new = yield
        while True:
            kept = reduce.send((old, new)) or old
            log.append((old, new, kept))
            old, new = yield kept

    slot = spy()
    object.__setattr__(slot, "calibrates", level.iteration.reduce.calibrates)
    loop = iterate_until(level.iteration.until, level.iteration.neighbors, slot)
    top = generations(
        level.until, loop, size=level.size, clusters=level.clusters, create=level.create, reduce=level.reduce
    )
    first = levels(*level.firsts[0]) if level.firsts else None
    return log, solve(problem, levels(top, *stack_of(algorithm)[1:], initialize=first), seed=1, **options)


def flips(x):
    return [[bit ^ (i == j) for j, bit in enumerate(x)] for i in range(len(x))]


def is_local_optimum(cost, x):
    return all(cost(neighbor) >= cost(x) for neighbor in flips(list(x)))


PROBLEM, COST, _ = rugged("bits", 14)


@every_recipe
def test_a_recipe_is_one_expression_with_its_section_and_an_example(recipe):
    docstring, returned = ast.parse(inspect.getsource(recipe)).body[0].body
    assert (
        isinstance(returned, ast.Return)
        and "Section" in docstring.value.value
        and ">>>" in docstring.value.value
    )


@every_recipe
@pytest.mark.parametrize(("kind", "n"), [("bits", 10), ("integers", 6), ("permutation", 6)])
def test_a_recipe_is_good_untuned(recipe, kind, n):
    problem, cost, everything = rugged(kind, n)
    ranked = sorted(map(cost, everything))
    result = solve(problem, recipe(), evaluations=6000, target=ranked[0], seed=1)
    assert (
        result.cost
        == cost(result.solution)
        <= ranked[len(ranked) // 10 if result.stopped_by == "algorithm" else 2]
    )


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize(
    "algorithm",
    [
        recipes.iterative_improvement(),
        recipes.iterative_improvement(shuffle=True),
        recipes.steepest_descent(),
        recipes.variable_depth(),
        recipes.variable_depth(first=True),
    ],
)
def test_a_descent_ends_in_a_true_local_optimum(algorithm, seed):
    result = solve(PROBLEM, algorithm, seed=seed)
    assert result.stopped_by == "algorithm" and is_local_optimum(COST, result.solution)


def test_steepest_descent_takes_the_best_of_all_neighbors():
    log, _ = watched(recipes.steepest_descent(), PROBLEM)
    assert len(log) > 2
    for (old,), _, (kept,) in log:
        assert kept.cost == min(old.cost, *map(COST, flips(old.solution.tolist())))


@pytest.mark.parametrize(
    "recipe",
    [
        recipes.multistart,
        recipes.iterated_local_search,
        recipes.large_step_markov_chain,
        recipes.variable_neighborhood_search,
        recipes.genetic_local_search,
    ],
)
def test_the_top_level_sees_local_optima_only(recipe):
    log, _ = watched(recipe(), PROBLEM, evaluations=1500)
    assert len(log) > 5 and all(is_local_optimum(COST, c.solution) for _, new, _ in log for c in new)


def test_a_large_step_chain_accepts_rises_and_iterated_local_search_does_not():
    for algorithm, rises in (
        (recipes.large_step_markov_chain(temperature=500), True),
        (recipes.iterated_local_search(), False),
    ):
        log, _ = watched(algorithm, rugged("permutation", 7)[0], evaluations=4000)
        assert any(kept[0].cost > old[0].cost for old, _, kept in log) == rises


def test_annealing_at_a_fixed_temperature_samples_the_boltzmann_distribution():
    problem, cost, everything = rugged("bits", 3)
    log, _ = watched(recipes.simulated_annealing(temperature=40, until=steps(40_000)), problem)
    visits = Counter(tuple(kept[0].solution.tolist()) for _, _, kept in log)
    weights = {x: math.exp(-cost(x) / 40) for x in everything}
    for x, weight in weights.items():
        assert visits[x] / len(log) == pytest.approx(weight / sum(weights.values()), abs=0.012)


def test_annealing_in_sweeps_flips_the_bits_in_turn_and_takes_some_rises():
    log, _ = watched(recipes.annealing_in_sweeps(temperature=40, until=steps(300)), PROBLEM)
    flipped = [np.flatnonzero(old.solution != new.solution).item() for (old,), (new,), _ in log]
    assert flipped == [step % 14 for step in range(300)]
    assert {kept is new for (old,), (new,), (kept,) in log if new.cost > old.cost} == {True, False}
    assert all(kept is new for (old,), (new,), (kept,) in log if new.cost <= old.cost)


def accepted_by(log, rule):
    best = log[0][0][0].cost
    outcomes = set()
    for step, ((old,), (new,), (kept,)) in enumerate(log):
        assert (kept is new) == rule(step, old.cost, new.cost, best)
        outcomes.add((kept is new, new.cost > old.cost))
        best = min(best, kept.cost)
    assert {(True, True), (False, True)} <= outcomes


def test_the_acceptance_rules():
    def log_of(algorithm):
        return watched(algorithm, PROBLEM, evaluations=400)[0]

    accepted_by(
        log_of(recipes.threshold_accepting(threshold=40)), lambda step, old, new, best: new - old < 40
    )
    accepted_by(
        log_of(recipes.record_to_record(deviation=60)),
        lambda step, old, new, best: new < best + 60 or new < old,
    )
    log = log_of(recipes.great_deluge(rain=0.5))
    accepted_by(log, lambda step, old, new, best: new < old or new < log[0][0][0].cost - 0.5 * step)
    log = log_of(recipes.late_acceptance(length=9))
    earlier = [log[0][0][0].cost] * 9 + [kept[0].cost for _, _, kept in log]
    accepted_by(log, lambda step, old, new, best: new <= old or new < earlier[step])


@pytest.mark.parametrize("aspiration", [True, False])
@pytest.mark.parametrize("sampled", [None, 1])
def test_tabu_search_takes_the_best_admissible_neighbor_and_nothing_tabu(aspiration, sampled):
    log, _ = watched(
        recipes.tabu_search(tenure=5, aspiration=aspiration, sampled=sampled, until=steps(200)), PROBLEM
    )
    taken, best = [], log[0][0][0].cost
    for (old,), new, (kept,) in log:
        free = [c for c in new if c.move not in taken[-5:] or (aspiration and c.cost < best)]
        assert kept in free and kept.cost == min(c.cost for c in free) if free else kept is old
        taken.append(None if kept is old else kept.move)
        best = min(best, kept.cost)


def test_aspiration_admits_a_tabu_move_to_a_record():
    costs = {(0, 0, 0): 5, (1, 0, 0): 6, (1, 1, 0): 7, (1, 1, 1): 8, (0, 1, 1): 1}
    problem = Problem(bits(3), lambda x: costs.get(tuple(x), 9))
    for aspiration, end in ((True, 1), (False, 8)):
        log, _ = watched(
            recipes.tabu_search(tenure=9, aspiration=aspiration, until=steps(4)), problem, start=[0, 0, 0]
        )
        assert log[-1][2][0].cost == end


def test_a_list_of_solutions_forbids_a_return():
    log, _ = watched(
        recipes.tabu_search(tenure=20, by="solutions", aspiration=False, until=steps(100)), PROBLEM
    )
    path = [tuple(kept[0].solution) for _, _, kept in log]
    assert all(x not in path[max(step - 21, 0) : step] for step, x in enumerate(path))


def test_when_all_is_tabu_the_search_stops_or_is_released():
    def run(when_stuck):
        algorithm = recipes.tabu_search(tenure=6, aspiration=False, when_stuck=when_stuck, until=steps(50))
        return solve(Problem(bits(3), sum), algorithm, seed=1).evaluations

    assert (run("stop"), run("release")) == (1 + 4 * 3, 1 + 50 * 3)


def test_variable_depth_chains_flip_each_bit_once_and_climb_out_of_local_optima():
    recorder = Recorder(lambda x: 0 if all(x) else 1 + sum(x))
    result = solve(Problem(bits(5), recorder), recipes.variable_depth(), start=[0] * 5, seed=1)
    # Two chains of five moves and one failed step: the second could start only with an emptied list.
    assert (result.cost, result.evaluations) == (0, 1 + 2 * 6 * 5)


def test_a_genetic_algorithm_stops_when_all_are_equal_and_needs_mutation_for_new_bits():
    alike = [[1] * 8] * 6
    assert (
        solve(
            Problem(bits(8), sum), recipes.genetic_algorithm(size=6, until=converged()), start=alike
        ).evaluations
        == 6
    )
    for mutation, improves in ((0, False), (0.5, True)):
        algorithm = recipes.genetic_algorithm(size=6, mutation=mutation, until=steps(20))
        assert (solve(Problem(bits(8), sum), algorithm, start=alike, seed=1).cost < 8) == improves


@pytest.mark.parametrize(
    "inner",
    [
        recipes.tabu_search(until=steps(5)),
        recipes.variable_depth(),
        recipes.iterated_local_search(until=steps(2)),
    ],
)
def test_genetic_local_search_takes_any_point_based_algorithm(inner):
    algorithm = recipes.genetic_local_search(local_search=inner, size=4, until=steps(3))
    assert (
        solve(PROBLEM, algorithm, seed=1).cost
        < solve(PROBLEM, recipes.genetic_algorithm(size=4, until=steps(3)), seed=1).cost
    )


def test_postponed_choice_goes_on_from_the_best_of_its_copies():
    walk = iterate_until(steps(3), sample(), replace())
    log, _ = watched(recipes.postponed_choice(copies=4, walk=walk, until=steps(5)), PROBLEM)
    rounds = [log[first : first + 12] for first in range(0, 60, 12)]
    for earlier, later in itertools.pairwise(rounds):
        assert {old[0].cost for old, _, _ in later[::3]} == {
            min(kept[0].cost for _, _, kept in earlier[2::3])
        }


@pytest.mark.parametrize("intermediate", [False, True])
def test_the_winners_are_copied_from_final_or_intermediate_solutions(intermediate):
    walk = iterate_until(steps(4), sample(), replace())
    log, _ = watched(
        recipes.go_with_the_winners(size=30, walk=walk, intermediate=intermediate, until=steps(2)), PROBLEM
    )
    walks = [
        [log[first][0][0], *(kept[0] for _, _, kept in log[first : first + 4])] for first in range(0, 240, 4)
    ]
    offered = [min(path, key=lambda c: c.cost) if intermediate else path[-1] for path in walks[:30]]
    chosen = [path[0] for path in walks[30:]]
    assert set(chosen) < set(offered) and np.mean([c.cost for c in chosen]) < np.mean(
        [c.cost for c in offered]
    )


def test_iterated_crossover_ends_when_no_child_beats_a_parent():
    problem, cost, _ = rugged("bits", 6)
    log, _ = watched(
        recipes.iterated_crossover(iterations=None, size=2, until=steps(1)), problem, start=[[0] * 6, [1] * 6]
    )
    first, second = log[-1][2]
    children = set(itertools.product(*zip(first.solution.tolist(), second.solution.tolist(), strict=True)))
    assert len(log) > 1 and sorted(map(cost, children))[:2] == sorted([first.cost, second.cost])
    assert len(watched(recipes.iterated_crossover(iterations=5, size=4, until=steps(1)), problem)[0]) == 2 * 5


def test_a_multi_parent_child_has_genes_of_all_its_parents():
    starts = [[value] * 9 for value in range(9)]
    algorithm = recipes.multi_parent_genetic(parents=3, size=9, mutation=0, until=steps(1))
    log, _ = watched(algorithm, Problem(integers(9, 9), sum), start=starts)
    for old, new, _ in log:
        assert len(old) == 3 and all(
            set(child.solution) == {parent.solution[0] for parent in old} for child in new
        )


def test_variable_neighborhood_descent_is_optimal_in_each_neighborhood():
    problem, _, _ = rugged("permutation", 8)
    found = solve(
        problem, recipes.variable_neighborhood_descent(neighborhoods=["swap", "insert", "two_opt"]), seed=1
    )
    for name in ("swap", "insert", "two_opt"):
        assert (
            solve(problem, recipes.iterative_improvement(neighborhood=name), start=found.solution).cost
            == found.cost
        )


def test_variable_neighborhood_search_kicks_harder_after_each_failure():
    recorder = Recorder(sum)
    idle = iterate_until(steps(0), sample(), keep_best())
    algorithm = recipes.variable_neighborhood_search(up_to=3, kick="flip", local_search=idle, until=steps(7))
    solve(Problem(bits(900), recorder), algorithm, start=[0] * 900, seed=1)
    assert list(map(sum, recorder.seen[1:])) == [1, 2, 3, 1, 2, 3, 1]


def test_adaptive_search_comes_to_prefer_the_operator_that_works():
    used = []

    def repair_with(value):
        def repair(partial, rng):
            used.append(value)
            x, position = partial
            x[position] = value
            return x

        return repair

    algorithm = recipes.adaptive_large_neighborhood_search(
        destroy=[lambda x, rng: (x, rng.integers(len(x)))],
        repair=[repair_with(0), repair_with(1)],
        temperature=0,
        until=steps(300),
    )
    solve(Problem(bits(2000), np.sum), algorithm, start=[1] * 2000, seed=1)
    assert used[150:].count(0) > 130


def test_islands_mix_only_through_migrants():
    starts = [[value] * 6 for value in (0, 0, 1, 1)]
    for migrants, mixes in ((0, False), (1, True)):
        log, _ = watched(
            recipes.island_model(count=2, size=2, epoch=0, migrants=migrants, until=steps(1)),
            Problem(bits(6), sum),
            start=starts,
        )
        assert all((len({c.cost for c in old}) == 2) == mixes for old, _, _ in log) and len(log) == 2


def test_heat_scales_the_ends_of_a_curve_and_the_share_of_rises():
    def rises(heat):
        annealing = recipes.simulated_annealing(temperature=geometric(heat=heat), until=steps(6000))
        log, _ = watched(annealing, rugged("permutation", 20)[0])
        rose = [kept[0].cost > old[0].cost for old, _, kept in log]
        return sum(rose[:2000]), sum(rose[-2000:])

    usual, hot_end, hot = rises(None), rises((1, 10)), rises(6)
    assert rises(1) == usual and hot_end[1] > 2 * usual[1] and hot[0] > 2 * usual[0]
    with pytest.raises(LsdslError, match="this one has both"):
        geometric(2, 1, heat=3)


def test_no_heat_makes_a_curve_end_above_its_given_start():
    annealing = recipes.simulated_annealing(temperature=geometric(1e-6, heat=1e9), until=steps(2000))
    log, _ = watched(annealing, rugged("permutation", 20)[0])
    assert all(kept[0].cost <= old[0].cost for old, _, kept in log)
