"""Loops and problems compile apart, and values compile nothing."""

import numpy as np
import pytest
from support import from_a_cell, path

import recipes
from lsdsl import (
    LsdslError,
    Problem,
    acceptor,
    bits,
    explain,
    integers,
    iterate_until,
    keep_best,
    levels,
    permutation,
    sample,
    solve,
    steps,
    stopper,
)
from lsdsl.compiler import linking

COST = """
def cost(x):
    total = 0
    for k in range(len(x)):
        if x[k]:
            total += k * {} % 7 - 3
    return total
"""


@pytest.fixture
def compiled_names(monkeypatch):
    """Those of the units that have been compiled since it was last cleared."""
    names, compile_ = [], linking._compile
    monkeypatch.setattr(
        linking,
        "_compile",
        lambda program, *rest: (names.append(program.root.name), compile_(program, *rest))[1],
    )
    monkeypatch.setattr("lsdsl.compiler.cache.load", lambda key: None)
    return names


def test_a_new_problem_compiles_no_loop_and_a_new_algorithm_no_problem(compiled_names):
    def run(factor, algorithm):
        compiled_names.clear()
        assert solve(
            Problem(bits(30), from_a_cell(COST.format(factor), "cost"), native=True),
            algorithm,
            evaluations=300,
        ).native
        return set(compiled_names)

    run(11, recipes.simulated_annealing())
    assert run(12, recipes.simulated_annealing()) == {"cost"}
    assert "cost" not in run(12, recipes.great_deluge())


LENIENT = """
@acceptor
def coroutine(run):
    old, new = yield
    while True:
        old, new = yield new.cost <= old.cost + ROOM[0] + 0.125
"""


def kicked(lower):
    return levels(iterate_until(steps(3), sample("kick"), keep_best()), lower)


def test_a_loop_has_one_code_at_any_level(compiled_names):
    problem = Problem(bits(30), lambda x: x.sum(), native=True)
    loop = iterate_until(steps(20), sample(), from_a_cell(LENIENT, acceptor=acceptor, ROOM=[0])())
    solve(problem, kicked(recipes.iterative_improvement()))
    solve(problem, loop)
    compiled_names.clear()
    assert solve(problem, kicked(loop)).native and "iterate" not in compiled_names


def test_a_lower_loop_sees_what_python_changes_above_it():
    @stopper
    def widening(run):
        for room[0] in (-9, -9, 5, -9, 0):  # noqa: B020
            yield False

    room, problem = [0], Problem(bits(30), lambda x: x.sum(), native=True)
    loop = iterate_until(steps(20), sample(), from_a_cell(LENIENT, acceptor=acceptor, ROOM=room)())
    algorithm = levels(iterate_until(widening(), sample(), keep_best()), kicked(loop))
    fused, plain = (solve(problem, algorithm, seed=1, fuse=fuse) for fuse in (True, False))
    assert path(fused) == path(plain) and "widening" in fused.unfused_because


def test_code_that_assumed_whole_numbers_is_not_used_for_floats():
    for factor in ("3", "3.25", "3"):
        problem = Problem(
            bits(9), from_a_cell(COST.format(factor), "cost"), violation=lambda x: x.sum() - 5, native=True
        )
        compiled, plain = (
            solve(problem, recipes.tabu_search(), evaluations=300, seed=1, fuse=f) for f in (True, False)
        )
        assert compiled.native and path(compiled) == path(plain)


def model(n, k):
    prices, offset = np.random.default_rng(n).normal(size=(n, k)), n / 3

    def cost(x):
        total = offset
        for i in range(n):
            if x[i] > 0:
                total -= prices[i, x[i]]
        return total

    return Problem(integers(n, k), cost, native=True), offset - np.maximum(prices[:, 1:].max(1), 0).sum()


def test_another_size_and_other_closed_over_values_compile_nothing(forbid_compiling):
    solve(model(10, 4)[0], recipes.iterative_improvement(), seed=1)
    forbid_compiling()
    for n, k in ((10, 4), (11, 3), (200, 5)):
        problem, optimum = model(n, k)
        result = solve(problem, recipes.iterative_improvement(), seed=1)
        assert result.native and result.cost == pytest.approx(optimum)


JOBS, TIMES = np.repeat(np.arange(6), 4), np.random.default_rng(0).integers(1, 99, (6, 4))
MACHINES = np.argsort(np.random.default_rng(1).random((6, 4)))


def decoded(order):
    done, job_ends, machine_ends = np.zeros(6, np.int64), np.zeros(6, np.int64), np.zeros(4, np.int64)
    for operation in order:
        job = JOBS[operation]
        machine = MACHINES[job, done[job]]
        job_ends[job] = machine_ends[machine] = (
            max(job_ends[job], machine_ends[machine]) + TIMES[job, done[job]]
        )
        done[job] += 1
    return job_ends.max()


def test_the_route_with_less_work_is_taken_unless_the_user_insists():
    def run(space, cost, native):
        result = solve(
            Problem(space, cost, native=native),
            recipes.threshold_accepting(threshold=5),
            evaluations=400,
            seed=1,
        )
        return result.routes["cost"].partition(":")[0], path(result)

    for space, cost, faster in (
        (permutation(24), decoded, "compiled"),
        (bits(24), lambda x: (x * TIMES.ravel()).sum(), "derived"),
    ):
        plain = run(space, cost, False)[1]
        assert [run(space, cost, native) for native in (True, "derived", "compiled")] == [
            (route, plain) for route in (faster, "derived", "compiled")
        ]


def test_insisting_on_what_cannot_be_had_names_the_line():
    with pytest.raises(
        LsdslError, match='native="derived", but the cost cannot be derived: cost .*line 5.* branches'
    ):
        explain(Problem(bits(9), from_a_cell(COST.format(1), "cost"), native="derived"))
    with pytest.raises(LsdslError, match="did you mean 'compiled'"):
        Problem(bits(9), sum, native="compile")
