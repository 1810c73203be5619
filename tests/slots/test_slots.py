"""Each built-in slot does what its docstring says."""

import pickle
from collections import Counter

import numpy as np
import pytest
from support import Recorder

from lsdsl import (
    LsdslError,
    Problem,
    accept_threshold,
    best_visited,
    bits,
    by_fitness,
    by_rank,
    converged,
    evaluations,
    final,
    first_improving,
    forever,
    geometric,
    improved,
    integers,
    islands,
    iterate_until,
    keep_best,
    levels,
    linear,
    local_optimum,
    reached,
    reducer,
    replace,
    sample,
    scan,
    seconds,
    solve,
    stalled,
    steps,
    tournament,
    uniform,
)
from lsdsl.engine.counters import Counters
from lsdsl.engine.services import ScaleKey
from lsdsl.plan import LoopPlan
from lsdsl.testing.strategies import bare_search
from lsdsl.toolkit import as_schedule, having


def candidates(*costs, steps=10**9):
    """A loop in which to start a slot, and candidates of these costs."""
    search = bare_search(Problem(integers(1, 100), lambda x: x[0]), 1)
    group = tuple(search.evaluate(np.array([cost])) for cost in costs)
    return Counters(
        search, LoopPlan(having(forever(), steps=steps), None, ScaleKey(), 1, 0, False), group[0]
    ), group


def costs(group):
    return [member.cost for member in group]


def threshold_values(schedule, count):
    loop, _ = candidates(0, steps=count)
    thresholds = as_schedule(schedule, "it").start(loop)
    return [thresholds.send(0) for loop.steps in range(count)]


def test_schedules():
    assert threshold_values(geometric(8, 1), 4) == pytest.approx([8, 4, 2, 1])
    assert threshold_values(linear(6, 0), 4) == pytest.approx([6, 4, 2, 0])
    assert threshold_values((5, 3), 4) == [5, 3, 3, 3]


def test_a_generator_function_is_a_schedule_that_can_be_used_again():
    def rising():
        yield from (2, 2, 2)
        yield 0

    algorithm = iterate_until(steps(6), scan(), accept_threshold(rising))
    for _ in range(2):
        recorder = Recorder(sum)
        solve(Problem(bits(8), recorder), algorithm, start=[0] * 8)
        assert list(map(sum, recorder.seen)) == [0, 1, 2, 3, 4, 4, 4]


def test_the_threshold_is_strict():
    loop, (old, level, below) = candidates(10, 15, 14)
    reduce = accept_threshold(5).start(loop).send
    assert reduce(((old,), (level,))) == (old,) and reduce(((old,), (below,))) == (below,)


@pytest.mark.parametrize(
    ("slot", "old", "new", "kept"),
    [
        (keep_best(), (5, 9), (5, 7, 8), [5, 5]),
        (keep_best(distinct=True), (5, 9), (5, 7, 8), [5, 7]),
        (replace(), (1, 2), (9, 8), [9, 8]),
        (replace(), (2, 1), (9,), [1, 9]),
        (replace(elite=1), (2, 1), (9, 8), [1, 8]),
        (accept_threshold(0), (2, 7), (5,), [2, 5]),
    ],
)
def test_reductions(slot, old, new, kept):
    loop, group = candidates(*old, *new)
    assert costs(slot.start(loop).send((group[: len(old)], group[len(old) :]))) == kept


@pytest.mark.parametrize(
    ("slot", "path", "chosen"),
    [
        (final(), (5, 3, 8), 8),
        (best_visited(), (5, 7, 6), 5),
        (best_visited(include_start=False), (5, 7, 6, 9), 6),
        (first_improving(), (5, 7, 4, 1), 4),
        (first_improving(), (5, 7, 6, 9), 6),
    ],
)
def test_creators(slot, path, chosen):
    loop, group = candidates(*path)
    visit = slot.start(loop).send
    assert [visit((member,)) for member in group][-1][0].cost == chosen


@pytest.mark.parametrize(
    ("select", "chances"),
    [
        (tournament, [5 / 9, 3 / 9, 1 / 9]),
        (by_rank, [3 / 6, 2 / 6, 1 / 6]),
        (by_fitness, [12 / 24, 9 / 24, 3 / 24]),
        (uniform, [1 / 3] * 3),
    ],
)
def test_selection_is_with_replacement_at_the_stated_chances(select, chances):
    loop, population = candidates(0, 3, 9)
    drawn = Counter(cluster[0] for cluster in select(size=1, count=6000).start(loop).send(population))
    assert [drawn[member] / 6000 for member in population] == pytest.approx(chances, abs=0.02)


def test_islands_pass_their_best_around_a_ring():
    loop, population = candidates(3, 1, 2, 30, 20, 10)
    assert list(map(costs, islands(2).start(loop).send(population))) == [[1, 2, 10], [10, 20, 1]]


@pytest.mark.parametrize(
    ("until", "count"),
    [
        (steps(3), 3),
        (evaluations(4), 4),
        (stalled(2), 7),
        (reached(2), 3),
        (improved(), 1),
        (local_optimum(), 10),
        (converged(), 0),
        (steps(9) | reached(1), 4),
        (steps(7) & reached(1), 7),
        (seconds(0), 0),
    ],
)
@pytest.mark.parametrize("fuse", [True, False])
def test_stops(until, count, fuse):
    result = solve(
        Problem(bits(5), sum), iterate_until(until, scan(), accept_threshold(0)), start=[1] * 5, fuse=fuse
    )
    assert result.evaluations == 1 + count


def test_reached_is_in_the_problems_own_sense():
    climb = iterate_until(reached(4), scan(), accept_threshold(0))
    assert solve(Problem(bits(9), sum, maximize=True), climb, start=[0] * 9).cost == 4


def test_a_shuffled_scan_tries_each_neighbor_once_in_varying_order():
    orders = set()
    for seed in range(30):
        recorder = Recorder(sum)
        solve(
            Problem(bits(11), recorder),
            iterate_until(local_optimum(), scan(shuffle=True), keep_best()),
            start=[0] * 11,
            seed=seed,
        )
        orders.add(order := tuple(x.index(1) for x in recorder.seen[1:]))
        assert sorted(order) == list(range(11))
    assert len(orders) == 30


@reducer
def flood(run, rain):
    old, new = yield
    level = old[0].cost
    while True:
        level -= rain
        old, new = yield (new if new[0].cost < level else old)


def test_a_users_coroutine_nests_prints_and_pickles():
    algorithm = levels(
        iterate_until(steps(3), sample("kick"), flood(0.5)),
        iterate_until(steps(50), sample(), flood(rain=0.01)),
    )
    assert "flood(0.5)" in repr(algorithm) and pickle.loads(pickle.dumps(algorithm)) == algorithm
    assert solve(Problem(bits(8), sum), algorithm, seed=1, start=[1] * 8).cost < 4


def test_a_coroutine_that_breaks_its_contract_is_named():
    @reducer
    def greedy(run):
        old, new = yield
        yield old + new

    @reducer
    def brief(run):
        old, new = yield
        yield old

    for slot, words in ((greedy(), "greedy must keep the size 1"), (brief(), "brief returned")):
        with pytest.raises(LsdslError, match=words):
            solve(Problem(bits(4), sum), iterate_until(steps(5), sample(), slot))
    with pytest.raises(LsdslError, match="missing a required argument: 'rain'"):
        flood()
