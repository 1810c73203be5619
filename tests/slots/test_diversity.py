"""Distances, and the slots that go by them or walk between solutions."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import Recorder, compiles, distances

import lsdsl as ls
import recipes
from lsdsl.problems import TSP, JobShop, MaxCut
from lsdsl.testing.strategies import bare_search, random_group


def hamming(one, other):
    return sum(a != b for a, b in zip(one, other, strict=True))


def best_not_penalised(candidates, count, least):
    """The rule in its plain form, on (cost, solution) in order of cost."""
    kept, left = candidates[:1], candidates[1:]
    while len(kept) < count:
        nearest = [min(hamming(x, y) for _, y in kept) for _, x in left]
        far = [place for place, gap in enumerate(nearest) if gap >= least and gap > 0]
        kept.append(left.pop(far[0] if far else nearest.index(max(nearest))))
    return kept


def logged(slot, log):
    @ls.reducer
    def spy(run):
        reduce = slot.start(run.loop)
        old, new = yield
        while True:
            log.append((old, new, reduce.send((old, new))))
            old, new = yield log[-1][2]

    return spy()


@given(st.integers(0, 999), st.integers(2, 7), st.sampled_from([0, 0.3, 1, 3]))
def test_keep_diverse_is_the_plain_rule_with_a_falling_distance(seed, size, spread):
    log, problem = [], ls.Problem(ls.bits(9), lambda x: int(x @ np.arange(9) ** 2))
    mutate = ls.iterate_until(ls.steps(2), ls.sample(), ls.replace())
    ls.solve(
        problem,
        ls.generations(ls.steps(6), mutate, size=size, reduce=logged(ls.keep_diverse(spread), log)),
        seed=seed,
    )
    first = [member.solution for member in log[0][0]]
    mean = np.mean([hamming(first[k], first[k - gap]) for k in range(size) for gap in (1, size // 2)])
    for step, (old, new, kept) in enumerate(log):
        candidates = sorted(((m.cost, m.solution.tolist()) for m in old + new), key=lambda pair: pair[0])
        expected = best_not_penalised(candidates, size, spread * mean * (1 - step / 5))
        assert [(m.cost, m.solution.tolist()) for m in kept] == expected


def test_a_diverse_population_holds_both_optima_where_the_best_crowd_into_one():
    def ones_at_half_time(reduce):
        log, problem = [], ls.Problem(ls.bits(20), lambda x: min(2 * x.sum(), 43 - 2 * x.sum()))
        descend = ls.iterate_until(ls.steps(3), ls.sample(), ls.keep_best())
        ls.solve(problem, ls.generations(ls.steps(200), descend, size=10, reduce=logged(reduce, log)), seed=1)
        return [member.solution.sum() for member in log[100][2]]

    assert max(ones_at_half_time(ls.keep_best(distinct=True))) < 3
    assert {0, 20} <= set(ones_at_half_time(ls.keep_diverse(1)))


def test_a_converged_population_is_renewed_but_for_its_best():
    rounds = []

    @ls.stopper
    def watching(run):
        rounds.append([(yield)])
        while True:
            rounds[-1].append((yield False))

    search = recipes.genetic_algorithm(size=8, until=ls.converged(0.25) | watching())
    problem = ls.Problem(ls.bits(60), lambda x: int(x @ np.arange(60)))
    ls.solve(problem, recipes.population_restarts(search=search, size=8, keep=2, until=ls.steps(3)), seed=1)

    def spread(group):
        return np.mean([hamming(a.solution, b.solution) for a, b in itertools.combinations(group, 2)])

    assert len(rounds) == 3 and all(spread(r[-1]) < 10 and spread(r[0]) > 24 for r in rounds)
    for before, after in itertools.pairwise(rounds):
        assert [m for m in after[0] if m in before[-1]] == sorted(before[-1], key=lambda m: m.cost)[:2]


@pytest.mark.parametrize(("legs", "tries"), [(2, 1), (3, 5), (6, 4), (12, 2)])
def test_relink_goes_on_from_the_best_try_and_gives_the_best_of_the_middle(legs, tries):
    weights, log = np.random.default_rng(legs).integers(-99, 99, 24), []
    recorder = Recorder(lambda x: int(weights @ x))
    walk = ls.iterate_until(ls.steps(1), ls.relink(legs=legs, tries=tries), logged(ls.keep_best(), log))
    pair = ls.generations(ls.steps(1), walk, size=2, clusters=ls.islands(1, migrants=0))
    ls.solve(ls.Problem(ls.bits(24), recorder), pair, start=[[0] * 24, [1] * 24], seed=legs)
    seen = np.array(recorder.seen[2 : 2 + tries * (2 * legs // 3)]).reshape(-1, tries, 24)
    stops = [min(leg, key=lambda x: weights @ x) for leg in seen]
    origin = np.full(24, int(hamming(stops[0], [0] * 24) > 12)) if legs > 2 else np.zeros(24)
    for before, leg in zip([origin, *stops], seen, strict=False):
        assert {hamming(before, x) for x in leg} == {24 // legs}
    assert hamming(origin, stops[-1]) == len(stops) * 24 // legs
    middle = [x for x in stops if 8 <= x.sum() <= 16]
    assert [child.cost for child in log[0][1]] == [min(weights @ x for x in middle)]


def edges(tour):
    return {frozenset(pair) for pair in itertools.pairwise([*tour, tour[0]])}


def beside(solution):
    padded = ([-1, *route, -1] for route in solution)
    return {r[k]: sorted((r[k - 1], r[k + 1])) for r in padded for k in range(1, len(r) - 1)}


SHOP = JobShop.generate(6, 4)


def turns(sequence):
    operations = [(job, list(sequence[:k]).count(job)) for k, job in enumerate(sequence)]
    machines = [SHOP.machines[job][k] for job, k in operations]
    return {operation: machines[:k].count(machines[k]) for k, operation in enumerate(operations)}


def case(problem, measure, group=None):
    return pytest.param(problem, measure, id=problem.name, marks=[compiles(group)] if group else [])


@pytest.mark.parametrize(
    ("problem", "measure"),
    [
        case(ls.Problem(ls.integers((4, 6), 3), np.sum), lambda a, b: (a != b).sum()),
        case(ls.Problem(ls.reals(24, 0, [2] * 23 + [0]), np.sum), lambda a, b: abs(a - b).sum() / 2),
        case(
            ls.Problem(ls.permutation(24), np.sum),
            lambda a, b: min(hamming(a, b), 1 + len(edges(a) - edges(b))),
        ),
        case(
            ls.Problem(ls.routes(24, 6), ls.per_route(lambda route, vehicle: len(route) ** 2)),
            lambda a, b: sum(beside(a)[item] != beside(b)[item] for item in range(24)),
        ),
        case(TSP.from_matrix(distances(60)), lambda a, b: len(edges(a) - edges(b)), "tsp"),
        case(MaxCut.generate(40), lambda a, b: min(hamming(a, b), hamming(a, 1 - b)), "maxcut"),
        case(SHOP, lambda a, b: sum(abs(turn - turns(b)[x]) for x, turn in turns(a).items()), "jobshop"),
    ],
)
def test_each_space_measures_as_the_docs_say_and_its_path_closes_in(problem, measure):
    search, left = bare_search(problem, 1), np.zeros(3)
    between = search.operators.path(None)
    for one, other in itertools.pairwise(random_group(search, 9)):
        assert search.distance(one, other) == pytest.approx(measure(one.solution, other.solution))
        way = (between(one.solution, other.solution, share, search.rng, search.data) for share in (0.3, 0.9))
        left += [measure(point, other.solution) for point in (one.solution, *way)]
    assert left[0] > left[1] > left[2] < 0.6 * left[0]


@compiles("jobshop")
def test_a_path_between_schedules_keeps_every_order_that_both_have():
    def orders(sequence):
        turn = turns(sequence)
        pairs = itertools.permutations(turn, 2)
        return {
            (x, y)
            for x, y in pairs
            if SHOP.machines[x[0]][x[1]] == SHOP.machines[y[0]][y[1]] and turn[x] < turn[y]
        }

    search = bare_search(SHOP, 1)
    for one, other in itertools.pairwise(member.solution for member in random_group(search, 9)):
        child = search.operators.path(None)(one, other, 0.5, search.rng, search.data)
        assert orders(one) & orders(other) <= orders(child) not in (orders(one), orders(other))


def test_a_users_distance_and_path_are_used_and_cannot_spoil_a_solution():
    called = set()

    def distance(one, other):
        called.add("distance")
        one -= other
        return abs(one).sum()

    def between(one, other, share, rng):
        called.add("between")
        one[: int(share * 12)], other[:] = other[: int(share * 12)], 0
        return one

    own = {"path": ls.Crossover(lambda parents, rng: parents[0], between=between)}
    problem = ls.Problem(ls.integers(12, 5), lambda x: abs(x - 2).sum(), distance=distance, crossovers=own)
    result = ls.solve(problem, recipes.path_relinking(size=4), evaluations=1500, seed=1, check=True)
    assert called == {"distance", "between"} and result.cost == problem.evaluate(result.solution)


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda: ls.keep_diverse(-1), "spread must be a number from 0"),
        (lambda: ls.converged(2), "within must be a number from 0 to 1"),
        (lambda: ls.relink(legs=1), "legs must be a whole number of at least 2"),
        (lambda: ls.restart(keep=-1), "keep must be a whole number"),
        (
            lambda: ls.generations(
                ls.forever(), ls.iterate_until(ls.steps(1), ls.relink(), ls.replace()), size=4
            ),
            "two or more",
        ),
        (lambda: ls.Problem(ls.bits(3), sum, distance=lambda x: 0), r"must take \(one, other\)"),
        (
            lambda: ls.solve(
                ls.Problem(ls.bits(3), sum, distance=lambda a, b: np.nan),
                recipes.path_relinking(),
                evaluations=999,
            ),
            "the distance is NaN",
        ),
    ],
)
def test_mistakes_are_named(build, words):
    with pytest.raises(ls.LsdslError, match=words):
        build()
