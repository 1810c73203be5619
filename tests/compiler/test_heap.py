"""Compiled code's memory: nothing that is in use is collected, and all else is."""

import resource

import numpy as np
import pytest

from lsdsl.compiler.compiled import Compiled

pytestmark = pytest.mark.usefixtures("without_numba")


def shuffled_about(turns, seed):
    """Arrays, views, tuples and lists of many sizes keep each other alive, among far more that die."""
    rows, total = [np.full(3, k) for k in range(40)], 0
    nested = [[(row, row[1:], k)] for k, row in enumerate(rows)]
    for turn in range(turns):
        seed = seed * 48271 % 2147483647
        fresh = np.arange(3 + seed % (3000 if turn % 50 == 0 else 20)) + rows[seed % 40][-1] % 1000
        rows[seed // 40 % 40] = fresh[seed % 3 :]
        held = nested[seed // 7 % 40]
        held.append((fresh.copy(), rows[seed // 9 % 40][:1], turn))
        if len(held) > seed % 30:
            nested[seed // 7 % 40] = held[len(held) // 2 :]
        first, second, _ = nested[seed // 11 % 40][0]
        total = (total * 31 + int(first.sum()) + int(second[0])) % 1_000_003
    return total, rows


@pytest.mark.parametrize("seed", [1, 2])
def test_what_is_in_use_survives_the_collections(seed):
    (total, rows), (true_total, true_rows) = (
        Compiled(shuffled_about)(30_000, seed),
        shuffled_about(30_000, seed),
    )
    assert total == true_total and [row.tolist() for row in rows] == [row.tolist() for row in true_rows]


def wasteful(turns):
    total = 0.0
    for _ in range(turns):
        total += np.ones(20_000)[-1]
    return total


def test_one_call_that_makes_gigabytes_of_arrays_keeps_few():
    compiled = Compiled(wasteful)
    compiled(1)
    before = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    assert compiled(30_000) == 30_000
    assert resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before < 50_000


@pytest.mark.parametrize("length, error", [(2**50, MemoryError), (2**62, MemoryError), (-1, ValueError)])
def test_an_array_that_cannot_be_made_is_an_error(length, error):
    with pytest.raises(error):
        Compiled(lambda n: np.zeros((n, 8))[-1, -1])(length)
