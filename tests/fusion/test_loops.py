"""Every shape of loop runs compiled on a native problem, gives the run of Python, and frees what it holds."""

import numpy as np
import pytest
from support import compiles, distances, path, reversal_delta, routing, tour_length

import recipes
from lsdsl import (
    Problem,
    accept_threshold,
    bits,
    converged,
    forever,
    generations,
    integers,
    islands,
    iterate_until,
    keep_best,
    keep_diverse,
    levels,
    per_route,
    permutation,
    relink,
    replace,
    restart,
    routes,
    sample,
    scan,
    search,
    shake,
    solve,
    steps,
    tabu,
    uniform,
)
from lsdsl.base import clock
from lsdsl.base.rng import Random, blend, position
from lsdsl.compiler.compiled import Compiled
from lsdsl.run.driver import Driver
from lsdsl.spaces.arrays import draw_pair

pytestmark = compiles("loops")
TABU = iterate_until(steps(3), scan("two_opt"), tabu(4))
RELINK = iterate_until(steps(1), relink(), keep_best())
RESTART = iterate_until(steps(1), restart(keep=1), replace())
SHAPES = {
    "restarts, on islands, of a diverse population that relinks": levels(
        generations(forever(), RESTART, size=12, clusters=islands(2)),
        generations(converged(0.5), RELINK, clusters=uniform(), reduce=keep_diverse()),
    ),
    "restart, shake, tabu over scan": levels(
        iterate_until(steps(50), restart(), keep_best()), iterate_until(steps(2), shake(), keep_best()), TABU
    ),
    "several neighborhoods, adapting": iterate_until(
        steps(9000), sample("two_opt", "mixed", weights="adaptive"), accept_threshold(20)
    ),
}


@pytest.mark.parametrize("name", SHAPES)
def test_no_loop_is_left_to_python(name, monkeypatch, unfreed):
    # An adaptive sample knows that derived moves are cheap, so it takes another way than in plain Python.
    plain = solve(routing(20, native="adapting" in name), SHAPES[name], seed=2, evaluations=7000, fuse=False)
    monkeypatch.setattr(Driver, "iterations", lambda *args: pytest.fail("a loop runs in Python"))
    assert path(solve(routing(20, native=True), SHAPES[name], seed=2, evaluations=7000)) == path(plain)
    before = unfreed()
    assert solve(routing(20, native=True), SHAPES[name], seed=3, evaluations=777).native
    assert unfreed() == before


STATES = {
    "a grid": Problem(integers((3, 4), 3), lambda x: abs(np.diff(x) - 1).sum(), native=True),
    "routes": Problem(routes(9, 3), per_route(lambda route, vehicle: route.sum() * len(route)), native=True),
}


@pytest.mark.parametrize("name", STATES)
def test_a_population_compiles_whatever_its_states_are(name, monkeypatch, without_numba):
    algorithm = recipes.genetic_algorithm(size=6)
    plain = solve(STATES[name], algorithm, seed=2, evaluations=300, fuse=False)
    monkeypatch.setattr(Driver, "generations", lambda *given: pytest.fail("it runs in Python"))
    assert path(solve(STATES[name], algorithm, seed=2, evaluations=300)) == path(plain)


def test_a_run_compiles_before_its_first_step_and_announces_a_wait(monkeypatch, caplog, forbid_compiling):
    def own_delta(tour, move, d):
        return reversal_delta(tour, move, d) + 0 * 7

    problem = Problem(
        permutation(9), tour_length, data=distances(9), deltas={"two_opt": own_delta}, native=True
    )
    monkeypatch.setattr(clock, "_PATIENCE_SECONDS", 0.0)
    monkeypatch.setattr(clock.silenced, "is_set", lambda: False)
    events = search(problem, recipes.iterative_improvement(), seed=1)
    next(events)
    assert [record.message[:16] for record in caplog.records] == ["lsdsl: compiling"]
    forbid_compiling()
    assert list(events)[-1].evaluations > 36


def ones_up_to(x, limit):
    if x.sum() > limit[0]:
        raise ValueError("too many")
    return x.sum()


def test_an_error_in_a_compiled_population_reaches_the_user_and_leaks_nothing(unfreed):
    def fail(native):
        problem = Problem(bits(100), ones_up_to, data=np.array([80]), maximize=True, native=native)
        with pytest.raises(ValueError, match="too many") as caught:
            solve(problem, recipes.genetic_algorithm(), seed=1, evaluations=10**6)
        return caught.value.result.native, path(caught.value.result)

    assert fail(True) == (True, fail(False)[1])
    before = unfreed()
    fail(True)
    assert unfreed() == before


def drawn(x, rng, pairs, source):
    for row in range(len(pairs)):
        pairs[row, 0], pairs[row, 1] = draw_pair(x, rng, None)
    blend(x, source, rng)


@pytest.mark.parametrize("n", [2, 3, 64, 500, 9000, 400_000, 3_000_000])
def test_compiled_draws_are_those_of_python(n):
    outcomes = []
    for function in (drawn, Compiled(drawn)):
        x, rng, pairs = np.zeros(n, np.int64), Random(n), np.zeros((20_000, 2), np.int64)
        function(x, rng, pairs, np.arange(n))
        outcomes.append((x.tobytes(), pairs.tobytes(), position(rng)))
    assert outcomes[0] == outcomes[1]
