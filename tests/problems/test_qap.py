"""The table of a QAP's deltas, against costs computed in full."""

import itertools

import numpy as np
import pytest
from support import compiles

from lsdsl.base.lanes import LANES
from lsdsl.problems import QAP
from lsdsl.problems.qap import table
from lsdsl.testing.strategies import bare_search

pytestmark = compiles("qap")


def assert_the_table_follows(a, b, seed, compiled=True):
    n, rng = len(a), np.random.default_rng(seed)
    run = bare_search(QAP(a, b), seed)
    state, moves = run.fresh_start().state, run.operators.moves()
    shortlist = moves.tabu.shortlist if compiled else table.shortlist

    def change(i, j):
        old, new = state.order[:n], state.order[:n].copy()
        new[[i, j]] = old[[j, i]]
        return (a * (b[new[:, None], new] - b[old[:, None], old])).sum()

    for step, swaps in enumerate((1, 1, 0, 1, 2, 1)):
        best = divmod(shortlist(state, np.zeros(n * n, np.int64), step, run.data)[1], n)
        true = {(i, j): change(i, j) for j, i in itertools.combinations(range(n), 2)}
        assert {(i, j): state.deltas[table.block_of(j, n)[1] + i, j % LANES] for i, j in true} == true
        assert true[best] == min(true.values())
        for _ in range(swaps):
            moves.apply([state], 0, tuple(rng.permutation(n)[:2].tolist()), run.data)
    return state


@pytest.mark.parametrize("n", [2, 3, 15, 16, 17, 35])
def test_it_holds_every_delta_after_any_swaps(n):
    for seed in range(3):
        a, b = np.random.default_rng(seed).integers(-5, 20, (2, n, n))
        assert_the_table_follows(a + a.T * (seed == 1), b + b.T * (seed == 2), seed)


@pytest.mark.parametrize(
    ("flow", "distance", "stored", "summed"),
    [
        (400, 8191, np.int16, np.int32),
        (8191, 400, np.int16, np.int32),
        (400, 8192, np.int32, np.int32),
        (10**5, 10**5, np.int64, np.int64),
        (0.25, 0.5, np.float64, np.float64),
    ],
)
def test_the_extremes_of_each_kind_of_number_do_not_overflow(flow, distance, stored, summed):
    a, b = np.random.default_rng(0).choice([-1, 1], (2, 19, 19))
    # A symmetric matrix has the other added to its transpose, which doubles it.
    a = np.triu(a) + np.triu(a, 1).T
    state = assert_the_table_follows(a * flow, b * distance, 0)
    assert (state.placed.dtype, state.deltas.dtype) == (stored, summed)


def test_lanes_mean_the_same_in_python():
    assert_the_table_follows(*np.random.default_rng(0).integers(-400, 400, (2, 19, 19)), 0, compiled=False)
