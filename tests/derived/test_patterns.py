"""Stages that follow a change through fewer terms than read it, and the positions that entries read."""

import numpy as np
import pytest
from walks import assert_follows_numpy

from lsdsl import Problem, integers, permutation, reals
from lsdsl.derived.planning import reads
from lsdsl.testing.strategies import bare_search

RNG = np.random.default_rng(0)
PAIRS, SHARES = RNG.integers(-9, 99, (9, 9)), RNG.random((9, 9))
# Not in order, with one twice, and with some values missing.
KEYS = np.array([7, 0, 3, 3, 11, 5, 9, 2, 1, 10])


def forms_in(search):
    return search.operators.backends.model.forms


@pytest.mark.parametrize(
    "cost",
    [
        lambda x: np.triu(PAIRS[np.ix_(x, x)], 1).sum(),
        lambda x: np.tril(SHARES[x][:, x], -1).sum() + x @ PAIRS[0],
    ],
)
def test_a_sum_over_ordered_pairs(cost):
    assert "precedence" in {form.name for form in forms_in(assert_follows_numpy(permutation(9), cost, 30))}


@pytest.mark.parametrize(
    "cost",
    [
        lambda x: ((x[:, None] == KEYS).sum(axis=0) ** 2).sum(),
        lambda x: ((SHARES[0] @ (x[:, None] != KEYS)) ** 2).sum(),
    ],
)
def test_comparisons_with_many_constants(cost):
    assert any(form.key is not None for form in forms_in(assert_follows_numpy(integers(9, 13), cost, 40)))


@pytest.mark.parametrize("width", [2, 6])
def test_points_that_meet_are_no_distance_apart(width):
    problem = Problem(reals((2, width), 0, 1), lambda x: np.linalg.norm(x[0] - x[1]), native="derived")
    search = bare_search(problem, 1)
    x = search.fresh_start().solution.copy()
    vars(search.operators.evaluator.plain)["measure"] = lambda *given: pytest.fail("the model gave up")
    for _ in range(60):
        for value in (RNG.random(width), x[1]):
            for k in range(width):
                x[0, k] = value[k]
                search.operators.evaluator.focus(x, search.pricing)
        assert search.evaluate(x).cost == pytest.approx(0, abs=1e-14)


def read_by(problem):
    search = bare_search(problem, 1)
    search.fresh_start()
    found = search.operators.backends.reads
    return [found.positions[start:end].tolist() for start, end in zip(found.starts, found.ends, strict=True)]


def test_a_count_reads_the_positions_that_can_fall_into_it():
    rows = np.arange(12) // 2
    problem = Problem(integers(12, 3), sum, violation=lambda x: np.bincount(3 * rows + x, minlength=19) - 1)
    assert read_by(problem) == [[2 * (k // 3), 2 * (k // 3) + 1] for k in range(18)] + [[]]


def test_entries_for_which_there_is_no_room_read_all_positions(monkeypatch):
    monkeypatch.setattr(reads, "_MOST_LISTED", 5)
    monkeypatch.setattr(reads, "Compiled", lambda function: function)
    found = read_by(Problem(integers(6, 3), sum, violation=lambda x: x[1:] - x[:-1]))
    assert found == [[0, 1], [1, 2], [2, 3], [*range(6)], [*range(6)]]
