"""A cluster's index, an algorithm that repairs, and the errors of services that have no meaning."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from support import Recorder, compiles, path, rugged

import lsdsl as ls
import recipes
from lsdsl import LsdslError, Problem, bits, destroy_and_repair, integers, iterate_until, solve, steps
from lsdsl.problems import read


@ls.proposer
def own_number(run):
    (current,) = yield
    while True:
        (current,) = yield (run.evaluate(np.array([run.loop.index, run.loop.clusters, run.loop.depth])),)


@ls.stopper
def until_each_has_its_number(run):
    population = yield
    while True:
        is_right = True
        for index, member in enumerate(population):
            is_right = is_right and member.solution[0] == index and member.solution[1] == 5
        population = yield is_right


@pytest.mark.parametrize("way", ["plain", "compiled", "workers"])
def test_a_cluster_knows_its_index_at_its_own_level_and_below(way):
    problem, own = (
        Problem(integers(3, 9), sum, native=way == "compiled"),
        iterate_until(steps(1), own_number(), ls.replace()),
    )
    top = ls.generations(
        until_each_has_its_number(), iterate_until(steps(1), ls.unchanged(), ls.replace()), size=5
    )
    with ThreadPoolExecutor(2) as pool:
        result = solve(
            problem, ls.levels(top, own), evaluations=99, seed=1, executor=pool if way == "workers" else None
        )
    assert (
        result.evaluations == 10
        and result.native == (way == "compiled")
        and not (result.native and result.unfused_because)
    )


def the_first_three(x, rng):
    return x, np.arange(3)


def repairing(algorithm, destroy=(), count=1):
    return iterate_until(steps(count), destroy_and_repair(destroy, [algorithm]), ls.keep_best())


@pytest.mark.parametrize("kind", ["integers", "permutation"])
@pytest.mark.parametrize(
    "inner",
    [
        recipes.tabu_search(until=steps(30)),
        recipes.simulated_annealing(until=steps(400)),
        recipes.iterated_local_search(until=steps(20)),
    ],
    ids=["tabu", "annealing", "kicks"],
)
def test_an_algorithm_that_repairs_finds_the_best_values_for_what_is_free_and_leaves_the_rest(kind, inner):
    problem, cost, everything = rugged(kind, 7)
    start = (2, 1, 0, 0, 1, 2, 0) if kind == "integers" else (2, 1, 0, 3, 4, 5, 6)
    fitting = {x for x in everything if x[3:] == start[3:]}
    seen = []

    @ls.stopper
    def noting(run):
        cluster = yield
        while True:
            seen.extend(tuple(member.solution) for member in cluster)
            cluster = yield False

    recorder = Recorder(cost)
    watched = ls.levels(inner, iterate_until(noting() | steps(0), ls.sample(), ls.replace()))
    solve(problem, repairing(watched, [the_first_three]), start=start, seed=1)
    assert len(set(seen)) > 3 and set(seen) <= fitting
    result = solve(Problem(problem.space, recorder), repairing(inner, [the_first_three]), start=start, seed=1)
    assert result.cost <= min(map(cost, fitting))


@compiles("repairs")
@pytest.mark.parametrize(
    "problem",
    [
        Problem(
            integers(20, 4),
            lambda x: abs(x[1:] - 2 * x[:-1]).sum(),
            violation=lambda x: x[:5] == x[5:10],
            native=True,
        ),
        Problem(
            ls.routes(9, 3),
            ls.per_route(lambda route, v: (route * np.arange(len(route))).sum() + v * len(route)),
            native=True,
        ),
        read("tsp:12"),
    ],
    ids=["integers", "routes", "tsp"],
)
def test_an_algorithm_repairs_in_compiled_loops_too(problem):
    algorithm = repairing(recipes.iterative_improvement(), count=5)
    compiled, plain = (solve(problem, algorithm, seed=1, fuse=fuse) for fuse in (True, False))
    assert compiled.native and not compiled.unfused_because and path(compiled) == path(plain)


def test_a_run_with_such_a_repair_goes_on_from_its_checkpoint(tmp_path):
    problem, algorithm = rugged("integers", 7)[0], repairing(recipes.iterative_improvement(), count=99)
    for budget in (100, 200):
        resumed = solve(
            problem, algorithm, evaluations=budget, seed=1, fuse=False, checkpoint=tmp_path / "run"
        )
    assert resumed.evaluations == 200


def asking(question):
    @ls.proposer
    def ask(run):
        (current,) = yield
        question(run, current)
        yield (current,)

    return iterate_until(steps(1), ask(), ls.replace())


FREE, CONSTRAINED = Problem(bits(4), sum), Problem(bits(4), sum, violation=lambda x: x[:2])
SETS = Problem(ls.Space(lambda rng: {1}, neighborhoods={"add": lambda x, rng: x | {rng.integers(9)}}), len)


@pytest.mark.parametrize(
    ("problem", "algorithm", "message"),
    [
        (FREE, asking(lambda run, x: run.positions(0)), "has no violation="),
        (FREE, asking(lambda run, x: run.set_weight(0, 1)), "has no violation="),
        (FREE, asking(lambda run, x: run.random_neighbor(x, at=4)), "at= must be a whole number from 0 to 3"),
        (FREE, asking(lambda run, x: [*run.neighbors(x, at=1.5)]), "at= must be a whole number"),
        (FREE, asking(lambda run, x: run.moves().neighbor(x, -1)), "a move's number"),
        (CONSTRAINED, asking(lambda run, x: run.positions(2)), "an entry must be a whole number from 0 to 1"),
        (CONSTRAINED, asking(lambda run, x: run.set_weight(0, -1)), "a weight must be a number from 0"),
        (
            SETS,
            asking(lambda run, x: run.random_neighbor(x).changed),
            "has no positions: give its Space by_position=",
        ),
        (FREE, repairing(recipes.multistart(until=steps(2))), "may change only what is free"),
        (SETS, repairing(recipes.late_acceptance(until=steps(2))), "has no positions"),
    ],
)
def test_a_service_without_a_meaning_says_so(problem, algorithm, message):
    with pytest.raises(LsdslError, match=message):
        solve(problem, algorithm, seed=1)


@ls.reducer
def remembering(run):
    """A dict, a set and a nonlocal, of which each shows in the run."""
    visits, pairs, total = {}, set(), 0

    def count(key):
        nonlocal total
        visits[key] = visits.get(key, 0) + 1
        total += visits[key]

    old, new = yield
    while True:
        for position in new[0].changed if len(pairs) < 30 else ():
            pairs.add((position, new[0].solution[position]))
        count(run.digest(new[0]) % 50)
        if run.loop.steps % 100 == 99:
            total += sum(key * value for key, value in visits.items())
            visits.clear()
            pairs.clear()
        old, new = yield new if (total + len(visits) + len(pairs) + ((1, 1) in pairs)) % 3 else old


def test_dicts_and_sets_compile():
    problem = Problem(integers(12, 3), lambda x: (x * np.arange(12) % 7).sum(), native=True)
    algorithm = iterate_until(steps(400), ls.sample(), remembering())
    compiled, plain = (solve(problem, algorithm, seed=1, fuse=fuse, trace=True) for fuse in (True, False))
    assert compiled.native and np.array_equal(compiled.trace["cost"], plain.trace["cost"])
