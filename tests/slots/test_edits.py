"""Neighbors by a coroutine's own changes, and whole algorithms that take turns."""

import numpy as np
import pytest

from lsdsl import (
    LsdslError,
    Problem,
    bits,
    correlated,
    feasible,
    focus,
    forever,
    integers,
    iterate_until,
    keep_best,
    mend,
    mixture,
    nearby,
    parts,
    permutation,
    portfolio,
    proposer,
    reals,
    recall,
    regroup,
    replace,
    revisit,
    routes,
    sample,
    solve,
    steps,
    stopper,
)


def answer_of(problem, start, ask):
    found = []

    @proposer
    def asking(run):
        (member,) = yield
        found.append(ask(run, run.edits(), member))
        yield (member,)

    solve(problem, iterate_until(steps(1), asking(), replace()), start=start, seed=1)
    return found[0]


def test_an_edit_keeps_to_bounds_masks_and_pins():
    allowed = np.array([[1, 0, 1], [1, 1, 1], [1, 1, 0]], bool)
    space = parts(a=integers(3, 3, allowed=allowed), order=permutation(2), b=reals(1, -1, 1))
    start = {"a": [0, 1, 0], "order": [0, 1], "b": [0.0]}
    problem = Problem(space, lambda x: x.a.sum() + x.b[0]).pinned(start, {"a": [False, True, False]})

    def ask(run, edits, member):
        tried = [(0, 2), (0, 1), (0, 3), (0, 0.5), (1, 2), (2, 1), (3, 1), (5, -0.25), (5, 2), (5, np.nan)]
        neighbors = [edits.assigned(member, *change) for change in tried]
        both = edits.assigned_all(member, [0, 5], [2, 0.5], 2)
        return (
            [each and each.cost for each in (*neighbors, both)],
            edits.wholes.tolist(),
            edits.reals.tolist(),
        )

    costs = [3, None, None, None, None, 2, None, 0.75, None, None, 3.5]
    assert answer_of(problem, start, ask) == (costs, [0, 2], [5])


def test_swaps_and_splices():
    def ask(run, edits, member):
        made = edits.swapped(member, 0, 3), edits.spliced(member, 1, 4), edits.spliced(member, 0, 3, 1)
        return [each.solution.tolist() for each in made]

    found = answer_of(Problem(permutation(5), sum), range(5), ask)
    assert found == [[3, 1, 2, 0, 4], [0, 4, 3, 2, 1], [1, 2, 3, 0, 4]]


def test_amounts_are_the_entries_with_their_signs():
    problem = Problem(bits(3), sum, violation=lambda x: [x[0] - 3, 2 * x[1:]])
    assert answer_of(problem, [1, 0, 1], lambda run, _, member: run.amounts(member, [2, 0]).tolist()) == [
        2,
        -2,
    ]


@pytest.mark.parametrize(
    ("space", "ask", "message"),
    [
        (bits(4), lambda edits, member: edits.assigned(member, 4, 1), "from 0 to 3"),
        (bits(4), lambda edits, member: edits.assigned_all(member, [0], [1], 2), "count of changes"),
        (bits(4), lambda edits, member: edits.swapped(member, 0, 1), "only a permutation"),
        (permutation(4), lambda edits, member: edits.spliced(member, 2, 2), "first position below"),
        (permutation(4), lambda edits, member: edits.spliced(member, 1, 2, 2), "shift of a splice"),
    ],
)
def test_a_wrong_edit_is_named(space, ask, message):
    with pytest.raises(LsdslError, match=message):
        answer_of(Problem(space, sum), None, lambda run, edits, member: ask(edits, member))


@pytest.mark.parametrize(
    ("space", "neighbors", "message"),
    [
        (bits(4), nearby(), "a permutation without pins"),
        (permutation(4), mixture("swap", regroup()), "regroup.. needs bits or integers"),
        (routes(4, 2), recall(), "recall.. needs"),
        (bits(4), correlated(), "needs reals"),
        (bits(4), mend(), "needs a problem with a violation"),
    ],
)
def test_a_slot_says_what_it_needs(space, neighbors, message):
    with pytest.raises(LsdslError, match=message):
        solve(Problem(space, len), iterate_until(steps(3), neighbors, replace()))


def test_a_mixture_gives_its_effort_to_the_way_that_gains():
    algorithm = iterate_until(steps(3000), mixture("swap", "flip"), keep_best())
    trace = solve(Problem(bits(2000), np.sum), algorithm, seed=1, trace=True).trace
    tries = {name: trace[f"{name} tries"].max() for name in ("swap", "flip")}
    assert 0 < 3 * tries["swap"] < tries["flip"]


def test_a_mixture_of_ways_that_look_at_many_neighbors_keeps_to_the_budget():
    problem = Problem(bits(30), lambda x: x.sum(), violation=lambda x: 20 - x.sum())
    algorithm = iterate_until(forever(), mixture("flip", focus(positions=1)), keep_best())
    assert {solve(problem, algorithm, evaluations=n, seed=1).evaluations - n for n in range(40, 60)} == {0}


def test_a_walk_that_revisits_goes_back_to_its_best_late_in_the_run():
    costs = []

    @stopper
    def noting(run):
        yield
        while True:
            costs.append(run.loop.cost)
            yield False

    algorithm = iterate_until(noting(), revisit(sample(), after=0.5), replace())
    solve(Problem(bits(40), np.sum), algorithm, start=[0] * 40, evaluations=6000, seed=1)
    assert [step > 3000 for step, cost in enumerate(costs) if cost == 0 and step > 20] == [True]


def test_a_portfolio_gives_its_time_to_the_algorithm_that_gains():
    counts = [0, 0]

    @proposer
    def counted(run, number, name):
        (member,) = yield
        while True:
            counts[number] += 1
            (member,) = yield (run.random_neighbor(member, name),)

    idle, busy = (iterate_until(forever(), counted(*own), keep_best()) for own in ((0, "swap"), (1, "step")))
    problem = Problem(integers(3, 10**15), lambda x: sum(x.tolist()) + 1)
    algorithm = iterate_until(forever(), portfolio(idle, busy), replace())
    result = solve(problem, algorithm, evaluations=12_000, seed=1)
    assert result.evaluations == 12_000 and counts[1] > 1.5 * counts[0] > 0


def test_each_turn_is_a_whole_budget_to_a_curve():
    shares = []

    @proposer
    def noting(run):
        (member,) = yield
        while True:
            shares.append(run.progress)
            (member,) = yield (run.random_neighbor(member),)

    algorithm = iterate_until(steps(2), portfolio(iterate_until(forever(), noting(), replace())), replace())
    solve(Problem(bits(4), sum), algorithm, seed=1)
    assert np.count_nonzero(np.diff(shares) < -0.99) == 1 and shares[-1] > 0.99


@pytest.mark.parametrize("way", [mend(), portfolio(iterate_until(forever(), mend(), replace()))], ids=repr)
def test_what_cannot_be_mended_ends_the_search(way):
    problem = Problem(bits(3), sum, violation=lambda x: [x[0], 1]).pinned([1, 0, 0], [True] * 3)
    assert solve(problem, iterate_until(feasible(), way, replace()), seed=1).violation == 2
