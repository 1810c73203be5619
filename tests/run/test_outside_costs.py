"""`batch=True`, `cache=True` and `ask_tell` change how costs are got, and not the run."""

import gc
import json
import random
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from support import Recorder, compiles, distances, every_recipe, path, reversal_delta, tour_length

import recipes
from lsdsl import (
    LsdslError,
    Problem,
    Space,
    Workspace,
    accept_threshold,
    acceptor,
    ask_tell,
    bits,
    boltzmann,
    each,
    forever,
    generations,
    geometric,
    integers,
    iterate_until,
    keep_best,
    per_route,
    permutation,
    proposer,
    reals,
    reducer,
    routes,
    sample,
    search,
    solve,
    steps,
)
from lsdsl.problems import read

TABLE = np.random.default_rng(0).integers(0, 50, (10, 3, 3))
SPACE, GENETIC = integers(10, 3), recipes.genetic_algorithm(size=20)


def cost(x):
    return TABLE[np.arange(10), np.roll(x, 1, -1), x].sum(axis=-1)


def violation(x):
    return {"ones": (x == 1).sum(axis=-1) - 2, "pairs": x[..., :3] == x[..., 3:6]}


class Batches(list):
    def __call__(self, stacked):
        self.append([tuple(x) for x in stacked.tolist()])
        return cost(stacked)


def whole(result):
    return *path(result), result.violation, result.broken


def told(asker, measure=cost, limits=None):
    """The batches, each of which is answered in a shuffled order."""
    batches = []
    while solutions := asker.ask():
        batches.append([tuple(x) for x in solutions])
        for x in random.Random(0).sample(solutions, len(solutions)):
            asker.tell(x, measure(x), **({"violation": limits(x)} if limits else {}))
    return batches


@every_recipe
def test_each_recipe_costs_the_same_solutions_in_the_same_order(recipe):
    recorder, batches, options = Recorder(cost), Batches(), {"evaluations": 333, "seed": 1}
    plain = solve(Problem(SPACE, recorder, maximize=True), recipe(), **options, fuse=False)
    batched = solve(Problem(SPACE, batches, maximize=True, batch=True), recipe(), **options)
    asker = ask_tell(SPACE, recipe(), maximize=True, **options)
    assert told(asker) == batches and sum(batches, []) == recorder.seen
    assert whole(plain) == whole(batched) == whole(asker.result)
    assert [point[1:] for point in plain.history] == [point[1:] for point in batched.history]


@pytest.mark.parametrize(
    "algorithm", [GENETIC, recipes.simulated_annealing(), recipes.tabu_search(), recipes.breakout()]
)
def test_constraints_are_told_too(algorithm):
    asker = ask_tell(SPACE, algorithm, evaluations=1200, seed=2)
    count = sum(map(len, told(asker, limits=violation)))
    batched = solve(
        Problem(SPACE, cost, violation=violation, batch=True), algorithm, evaluations=1200, seed=2
    )
    assert whole(asker.result) == whole(batched) and count == batched.evaluations and batched.feasible
    if algorithm != recipes.breakout():  # it reads the positions of entries, which needs a violation to trace
        plain = solve(Problem(SPACE, cost, violation=violation), algorithm, evaluations=1200, seed=2)
        assert whole(plain) == whole(batched)


@acceptor
def by_chance(run):
    old, new = yield
    while True:
        old, new = yield new.cost < old.cost or run.rng.random() < run.evaluations / 1000


@pytest.mark.parametrize("rule", [keep_best(), by_chance(), accept_threshold(boltzmann(geometric(9, 1)))])
def test_a_generation_of_mutations_is_one_batch(rule):
    strategy = generations(
        forever(),
        iterate_until(steps(1), sample(), rule),
        size=5,
        clusters=each(copies=3),
        reduce=keep_best(),
    )
    asker = ask_tell(SPACE, strategy, evaluations=100, seed=3)
    assert [*map(len, told(asker))] == [5, *[15] * 6, 5]
    assert whole(asker.result) == whole(solve(Problem(SPACE, cost), strategy, evaluations=100, seed=3))


def test_a_population_and_a_neighborhood_come_whole():
    assert {*map(len, told(ask_tell(SPACE, GENETIC, evaluations=200, seed=1)))} == {20}
    assert [*map(len, told(ask_tell(SPACE, recipes.tabu_search(), evaluations=61, seed=1)))] == [
        1,
        20,
        20,
        20,
    ]


def test_a_target_ends_the_run_where_it_would_have():
    target = solve(Problem(SPACE, cost), GENETIC, evaluations=90, seed=1).cost
    asker = ask_tell(SPACE, GENETIC, target=target, seed=1)
    told(asker)
    assert whole(asker.result) == whole(solve(Problem(SPACE, cost), GENETIC, target=target, seed=1))


@proposer
def wasteful(run):
    yield
    while True:
        yield [run.fresh_start() for _ in range(3)]


@reducer
def stay(run):
    old, new = yield
    while True:
        old, new = yield old


def test_a_candidate_that_nobody_reads_still_counts():
    batches = Batches()
    result = solve(Problem(SPACE, batches, batch=True), iterate_until(steps(5), wasteful(), stay()), seed=1)
    assert result.cost == cost(np.array(sum(batches, []))).min() and result.evaluations == 16


def test_batches_with_data_deltas_routes_and_other_solutions():
    d = distances(8)

    def lengths(tours, d):
        return d[np.roll(tours, 1, 1), tours].sum(axis=1)

    def longest(plan):
        return max(d[route, np.roll(route, 1)].sum() for route in plan)

    def mutate(word, rng):
        return word[1:] + rng.choice("ab")

    words = Space(lambda rng: "aaaa", neighborhoods={"shift": mutate})
    for space, one, many, options in (
        (permutation(8), tour_length, lengths, {"data": d, "deltas": {"two_opt": reversal_delta}}),
        (routes(8, 2), longest, lambda plans: [longest(plan) for plan in plans], {}),
        (words, lambda word: word.count("a"), lambda all: [word.count("a") for word in all], {}),
    ):
        pair = Problem(space, one, **options), Problem(space, many, batch=True, **options)
        plain, batched = (
            solve(
                p,
                recipes.iterated_local_search(local_search=recipes.late_acceptance(until=steps(9))),
                evaluations=300,
                seed=1,
            )
            for p in pair
        )
        assert plain.cost == batched.cost == pair[1].evaluate(plain.solution)
        assert repr(plain.solution) == repr(batched.solution)


def test_batches_go_with_the_other_ways_to_run(tmp_path):
    problem, options = Problem(SPACE, cost, batch=True), {"evaluations": 200, "seed": 1}
    expected = path(solve(problem, GENETIC, **options))
    with ThreadPoolExecutor(2) as pool:
        assert path(solve(problem, GENETIC, **options, executor=pool)) == expected
    assert path(solve(problem, GENETIC, **options, checkpoint=tmp_path / "run", check=True)) == expected
    assert [*search(problem, GENETIC, **options)][-1].cost == expected[0]
    assert solve(problem, GENETIC, seconds=0.01).stopped_by == "seconds"


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Problem(SPACE, lambda x: x.sum(), batch=True), "an answer for each of the 20 solutions"),
        (lambda: Problem(SPACE, lambda x: x.sum(axis=0), batch=True), "an answer for each of the 20"),
        (lambda: Problem(SPACE, lambda x: x, batch=True), "which is not a number"),
        (lambda: Problem(SPACE, lambda x: np.full(len(x), np.nan), batch=True), "the cost is NaN"),
        (lambda: Problem(SPACE, cost, violation=lambda x: 0, batch=True), "the violation must give"),
        (lambda: Problem(SPACE, lambda x, data: 0, batch=True), "has no data="),
        (lambda: Problem(SPACE, cost, batch=True, native=True), "not with native="),
        (
            lambda: Problem(
                SPACE, cost, batch=True, workspace=Workspace(build=cost, solution=cost, cost=cost)
            ),
            "workspace=",
        ),
        (lambda: Problem(routes(4, 2), per_route(lambda route, v: 0), batch=True), "not for per_route"),
    ],
)
def test_a_bad_batch_is_named(make, message):
    with pytest.raises(LsdslError, match=message):
        solve(make(), GENETIC, evaluations=50, seed=1)


def test_a_batch_that_fails_keeps_the_best_so_far():
    batches = Batches()
    with pytest.raises(ZeroDivisionError) as caught:
        solve(
            Problem(SPACE, lambda x: batches(x) + 0 // (3 - len(batches)), batch=True),
            GENETIC,
            evaluations=99,
            seed=1,
        )
    assert caught.value.result.evaluations == 40
    assert caught.value.result.cost == cost(np.array(batches[0] + batches[1])).min()


def test_telling_wrongly_loses_nothing():
    asker = ask_tell(permutation(6), GENETIC, evaluations=40, seed=1)
    with pytest.raises(LsdslError, match="no result before"):
        _ = asker.result
    first, *others = asker.ask()
    for solution, answer, message in (
        ([0] * 6, 1, "ask has not given"),
        (first, "x", "not a number"),
        (first, np.nan, "NaN"),
    ):
        with pytest.raises(LsdslError, match=message):
            asker.tell(solution, answer)
    asker.tell(first.tolist(), -5)
    with pytest.raises(LsdslError, match="told of already"):
        asker.tell(first, 3)
    with pytest.raises(LsdslError, match="for every solution or for none"):
        asker.tell(others[0], 3, violation=1)
    assert np.array_equal(asker.ask(), others)
    assert path(asker.result) == (-5, first.tolist(), 1, "interrupt")
    told(asker, lambda x: x[0])
    assert path(asker.result) == (-5, first.tolist(), 40, "evaluations") and asker.ask() == []


@pytest.mark.filterwarnings("error")
def test_the_result_is_the_best_that_was_told_though_the_memo_is_small_and_the_cost_noisy(monkeypatch):
    monkeypatch.setattr("lsdsl.evaluators.memo.MOST_BYTES", 3000)
    asker, rng, said = (
        ask_tell(bits(3), recipes.simulated_annealing(), evaluations=300, seed=1),
        random.Random(1),
        [],
    )
    told(asker, lambda x: said.append(rng.random()) or said[-1], lambda x: 0)
    assert asker.result.cost == min(said)


def test_an_asker_that_is_dropped_ends_its_thread():
    before = set(threading.enumerate())
    asker = ask_tell(SPACE, GENETIC)
    asker.ask()
    (thread,) = set(threading.enumerate()) - before
    del asker
    gc.collect()
    thread.join(30)
    assert not thread.is_alive()


def test_an_error_of_the_algorithm_comes_out_of_ask():
    @proposer
    def failing(run):
        yield
        raise KeyError("lost")

    asker = ask_tell(SPACE, iterate_until(forever(), failing(), keep_best()), seed=1)
    with pytest.raises(KeyError, match="lost"):
        told(asker)
    assert asker.result.stopped_by == "error" and asker.result.evaluations == 1


@pytest.mark.parametrize("algorithm", [GENETIC, recipes.simulated_annealing(), recipes.tabu_search()])
@pytest.mark.parametrize("is_constrained", [False, True])
def test_a_cache_costs_no_solution_twice(algorithm, is_constrained):
    recorders = [(Recorder(cost), Recorder(violation) if is_constrained else None) for _ in range(2)]
    plain, cached = (
        solve(Problem(SPACE, own, violation=limits), algorithm, evaluations=1500, seed=1, cache=cache)
        for (own, limits), cache in zip(recorders, (False, True), strict=True)
    )
    assert whole(plain) == whole(cached)
    for every, once in zip(*recorders, strict=True):
        if every:
            assert once.seen == [*dict.fromkeys(every.seen)] != every.seen
    asker = ask_tell(SPACE, algorithm, evaluations=1500, seed=1, cache=True)
    assert sum(told(asker, limits=violation if is_constrained else None), []) == recorders[1][0].seen


def test_a_cache_on_routes():
    seen = []

    def longest(plan):
        seen.append(repr(plan))
        return max(map(len, plan))

    solve(Problem(routes(4, 2), longest), GENETIC, evaluations=300, seed=1, cache=True)
    assert 10 < len(seen) == len(set(seen))


def test_a_cache_forgets_the_oldest_beyond_its_limit(monkeypatch):
    monkeypatch.setattr("lsdsl.evaluators.memo.MOST_BYTES", 20_000)
    recorder = Recorder(cost)
    solve(Problem(SPACE, recorder), recipes.simulated_annealing(), evaluations=3000, seed=1, cache=True)
    last, gaps = {}, []
    for turn, x in enumerate(recorder.seen):
        gaps += [turn - last[x]] if x in last else []
        last[x] = turn
    assert 20 < min(gaps) < 100


@compiles("routing")
def test_a_cache_keeps_a_native_cost_compiled():
    problem = Problem(permutation(7), tour_length, data=distances(7), native=True)
    cached, usual = (
        solve(problem, GENETIC, evaluations=300, seed=1, cache=cache, fuse=cache) for cache in (True, False)
    )
    assert path(cached) == path(usual)
    assert cached.routes == {"cost": "compiled"} and cached.unfused_because == "cache=True"


@compiles("routes")
def test_a_cache_leaves_per_route_and_built_in_problems_compiled():
    by_routes = Problem(routes(5, 2), per_route(lambda route, vehicle: len(route) ** 2), native=True)
    for problem in (by_routes, read("qap:6")):
        assert solve(problem, recipes.simulated_annealing(), evaluations=300, cache=True).native


@pytest.mark.parametrize("space", [routes(5, 2), reals((2, 2), 0, 1)], ids=repr)
def test_solutions_of_other_spaces_may_come_back_through_json(space):
    def spread(x):
        return float(sum(k * sum(part) for k, part in enumerate(x)))

    asker = ask_tell(space, GENETIC, evaluations=90, seed=1)
    while solutions := asker.ask():
        for x in solutions:
            asker.tell(json.loads(json.dumps([part.tolist() for part in x])), spread(x))
    assert path(asker.result) == path(solve(Problem(space, spread), GENETIC, evaluations=90, seed=1))
