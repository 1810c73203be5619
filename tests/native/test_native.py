"""Users' functions compiled: the same runs as in Python, and errors in place of crashes."""

import numpy as np
import pytest
from support import compiles, distances, path, routing, tour_length

import recipes
from lsdsl import (
    LsdslError,
    Problem,
    Rule,
    accept_late,
    acceptance_rule,
    best_visited,
    bits,
    forever,
    generations,
    iterate_until,
    levels,
    local_optimum,
    permutation,
    sample,
    scan,
    solve,
    stalled,
    steps,
    stop_rule,
)

pytestmark = [compiles("users"), pytest.mark.usefixtures("untraced")]


@acceptance_rule
def forgiving(run, every):
    def accept(memory, loop, old, new, rng):
        memory[1] += 1
        return new < old or (memory[1] % memory[0] == 0 and rng.random() < 0.5)

    return Rule(accept, [every, 0])


@stop_rule
def after(run, count):
    return Rule(lambda memory, loop: loop.steps >= memory[0], [count])


@pytest.mark.parametrize(
    "algorithm",
    [
        recipes.simulated_annealing(),
        generations(
            forever(),
            recipes.tabu_search(by="solutions", sampled=9, until=stalled(40)),
            create=best_visited(),
        ),
        levels(
            iterate_until(after(150), sample("kick"), forgiving(3)),
            iterate_until(local_optimum() | steps(70), scan(shuffle=True), accept_late(3)),
        ),
    ],
    ids=["annealing", "tabu", "two levels"],
)
def test_one_seed_gives_one_trajectory_compiled_or_not(algorithm):
    for seed in range(3):
        compiled = solve(routing(25, native=True), algorithm, evaluations=9000, seed=seed)
        plain = solve(routing(25), algorithm, evaluations=9000, seed=seed, fuse=False)
        assert compiled.native and not plain.native
        assert path(compiled) == path(plain)


def test_constraints_and_a_nan_in_compiled_code():
    def problem(poison, native):
        def cost(x, values):
            return np.nan if x.sum() == values[-1] else (x * values[:-1]).sum()

        values = np.append(np.sqrt(np.arange(12.0)), poison)
        return Problem(
            bits(12), cost, data=values, violation=lambda x: max(x.sum() - 5, 0), maximize=True, native=native
        )

    algorithm = recipes.threshold_accepting(threshold=1)
    compiled, plain = (
        solve(problem(-1, native), algorithm, evaluations=2000, seed=1) for native in (True, False)
    )
    assert (
        compiled.native
        and compiled.solution.tolist() == plain.solution.tolist()
        and compiled.solution.sum() == 5
    )
    with pytest.raises(LsdslError, match=r"NaN for the solution \["):
        solve(
            problem(0, True),
            recipes.threshold_accepting(threshold=99),
            evaluations=10**6,
            seed=1,
            start=[1] * 12,
        )


@pytest.mark.parametrize(
    "cost",
    [
        lambda x, d: d[x[0], x[1] + 9],
        lambda x, d: d[x[0] - 11, 0],
        lambda x, d: d[0][x + 9].sum(),
        lambda x, d: d.ravel()[x * 99].sum(),
    ],
)
def test_an_index_out_of_range_is_an_error(cost):
    with pytest.raises(IndexError):
        solve(Problem(permutation(5), cost, data=distances(5), native=True), recipes.iterative_improvement())


def test_a_function_that_cannot_be_compiled_is_named():
    def look_up(x):
        return open("costs").read()

    def cost(x):
        return look_up(x)

    with pytest.raises(LsdslError, match="cannot compile look_up") as caught:
        solve(Problem(bits(3), cost, native=True), recipes.iterative_improvement())
    assert len(str(caught.value)) < 350
    with pytest.raises(LsdslError, match="numpy arrays or tuples"):
        solve(Problem(bits(3), tour_length, data=iter([1]), native=True), recipes.iterative_improvement())


def test_a_recursive_helper_and_a_default_argument():
    def triangle(n):
        if n <= 0:
            return 0
        return n + triangle(n - 1)

    problem = Problem(bits(4), lambda x, offset=2: triangle(x.sum()) + offset, native=True)
    assert (
        solve(problem, recipes.iterative_improvement(), evaluations=1, start=[1] * 4, fuse=False).cost == 12
    )
