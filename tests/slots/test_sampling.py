"""`sample` over several neighborhoods, and the deltas that it uses."""

from collections import Counter

import pytest
from support import Recorder, distances, reversal_delta, tour_length

from lsdsl import (
    LsdslError,
    Neighborhood,
    Problem,
    Space,
    accept_threshold,
    iterate_until,
    permutation,
    sample,
    solve,
    steps,
)


def draws(neighbors, fuse=True, **changes):
    """How often each neighborhood's delta is asked, on a number that each changes by a fixed amount."""
    asked = Counter()

    def shift(name, change):
        def delta(x, move):
            asked[name] += 1
            return change

        return Neighborhood(
            size=lambda x: int(change != 0), move=lambda x, k: k, apply=lambda x, k: x + change, delta=delta
        )

    parts = {name: shift(name, change) for name, change in changes.items()}
    problem = Problem(Space(lambda rng: 0), lambda x: x, neighborhoods=parts)
    result = solve(problem, iterate_until(steps(4000), neighbors, accept_threshold(0)), seed=1, fuse=fuse)
    assert result.evaluations == 4001
    return [asked[name] / asked.total() for name in changes]


@pytest.mark.parametrize("fuse", [True, False])
@pytest.mark.parametrize(
    ("neighbors", "shares"),
    [
        (sample("a", "b"), [0.5, 0.5, 0]),
        (sample("*"), [1 / 3] * 3),
        (sample("a", "b", "c", weights=(3, 0, 1)), [0.75, 0, 0.25]),
        (sample("*", weights="adaptive"), [0.05, 0.23, 0.72]),
    ],
    ids=repr,
)
def test_each_neighborhood_gets_its_share(neighbors, shares, fuse):
    assert draws(neighbors, fuse, a=1, b=-1, c=-3) == pytest.approx(shares, abs=0.03)


def test_an_empty_neighborhood_passes_its_turn_on():
    assert draws(sample("a", "b"), a=0, b=1) == [0, 1]


@pytest.mark.parametrize("weights", [(1,), (0, 0), (1, -1), (1, float("nan")), "even"])
def test_wrong_weights_are_named(weights):
    with pytest.raises(LsdslError, match="weights"):
        sample("a", "b", weights=weights)


def test_mixed_prices_each_move_by_the_delta_of_its_part():
    matrix = distances(40)
    cost = Recorder(lambda tour: tour_length(tour, matrix))
    with_delta = Problem(
        permutation(40), lambda tour: cost(tour), data=matrix, deltas={"two_opt": reversal_delta}
    )
    without = Problem(permutation(40), tour_length, data=matrix)
    walk = iterate_until(steps(3000), sample("mixed"), accept_threshold(30))
    found, expected = (solve(problem, walk, seed=1) for problem in (with_delta, without))
    assert found.solution.tolist() == expected.solution.tolist()
    reversals = 38 * 37 / 2
    assert 1 - len(cost.seen) / 3000 == pytest.approx(reversals / (reversals + 39 * 38 + 780), abs=0.03)
