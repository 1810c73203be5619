"""A fused loop keeps each neighbor's move, so a coroutine may take any of them, whenever it likes."""

import pytest
from support import compiles, distances, path, tour_length

from lsdsl import (
    Neighborhood,
    Problem,
    accept_threshold,
    acceptor,
    clusterer,
    creator,
    forever,
    generations,
    iterate_until,
    keep_best,
    local_optimum,
    permutation,
    proposer,
    sample,
    solve,
    steps,
    stopper,
)

pytestmark = compiles("moves as data")


def exchange(x, move):
    i, share, is_mirrored = move
    j = int(share * len(x))
    j = len(x) - 1 - j if is_mirrored else j
    x[i], x[j] = x[j], x[i]


def shuffle_ends(x, rng):
    k = rng.integers(len(x))
    x[0], x[k] = x[k], x[0]


# Its moves are a pair of positions; a position, a float and a truth; and a whole array.
PROBLEM = Problem(
    permutation(14),
    tour_length,
    data=distances(14),
    native=True,
    neighborhoods={
        "exchange": Neighborhood(
            draw=lambda x, rng: (rng.integers(14), rng.random(), rng.random() < 0.5), apply=exchange
        ),
        "ends": shuffle_ends,
    },
)


@proposer
def one_of_three(run):
    cluster = yield
    while True:
        first = run.random_neighbor(cluster[0], "exchange")
        second = run.random_neighbor(cluster[0], "ends")
        third = run.random_neighbor(cluster[0], "two_opt")
        cluster = yield (run.rng.choice((first, second, third)),)


@clusterer
def shaken(run):
    population = yield
    while True:
        population = yield [(run.random_neighbor(member, "exchange"),) for member in population]


@creator
def one_step_aside(run):
    cluster = yield
    while True:
        cluster = yield (run.random_neighbor(cluster[0], "ends"),)


@stopper
def peeking(run):
    cluster = yield
    while True:
        cluster = yield run.random_neighbor(cluster[0], "two_opt").cost < cluster[0].cost - 40


@acceptor
def looking_aside(run):
    old, new = yield
    while True:
        old, new = yield new.cost < run.random_neighbor(old, "two_opt").cost


@proposer
def hiding(run):
    cluster = yield
    while True:
        while run.random_neighbor(cluster[0], "two_opt").cost >= run.best.cost + 1:
            pass
        cluster = yield ()


DESCENT = iterate_until(steps(5), sample("two_opt"), keep_best())
ALGORITHMS = {
    "an earlier neighbor": iterate_until(forever(), one_of_three(), accept_threshold(10)),
    "the best of several kinds": iterate_until(
        forever(), sample("exchange", "ends", "two_opt", count=4), accept_threshold(10)
    ),
    "a stop's neighbors": iterate_until(peeking(), sample("two_opt"), accept_threshold(0)),
    "a rule's neighbors": iterate_until(steps(40), sample("two_opt"), looking_aside()),
    "a record that is not proposed": iterate_until(local_optimum(), hiding(), keep_best()),
    "a neighbor as a cluster": generations(forever(), DESCENT, size=3, clusters=shaken()),
    "a neighbor from CREATE": generations(forever(), DESCENT, size=3, create=one_step_aside()),
}


@pytest.mark.parametrize("name", ALGORITHMS)
def test_it_is_the_run_of_python(name):
    fused, plain = (
        solve(PROBLEM, ALGORITHMS[name], seed=3, evaluations=600, fuse=fuse) for fuse in (True, False)
    )
    assert path(fused) == path(plain) and fused.native and fused.unfused_because is None
