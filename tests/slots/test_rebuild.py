"""`destroy_and_repair`: compiled it is the run of Python, and it is charged for all that it tries."""

import numpy as np
import pytest
from routing.deliveries import append_anywhere, deliveries, empty_one, listed
from support import Recorder, compiles, path, routing

import recipes
from lsdsl import LsdslError, Problem, Space, bits, integers, permutation, reals, solve
from lsdsl.evaluators.backends import Backends

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
ADAPTIVE = recipes.adaptive_large_neighborhood_search
SPACES = {
    "permutation": lambda **options: routing(20, **options),
    "integers": lambda **options: Problem(
        integers((3, 4), [2, 5, 40, 9]),
        lambda x: (x * x).sum(),
        violation=lambda x: 9 - x.sum(axis=1),
        **options,
    ),
    "reals": lambda **options: Problem(reals(5, -2, 3), lambda x: abs(x - 1).max(), **options),
}


@compiles("rebuild")
@pytest.mark.parametrize("name", SPACES)
def test_on_an_array_space_it_is_the_run_of_python(name, unfreed):
    plain, fused = (
        solve(SPACES[name](native=native), ADAPTIVE(), evaluations=1500, seed=1) for native in (False, True)
    )
    assert fused.native and path(fused) == path(plain)
    before = unfreed()
    assert solve(SPACES[name](native=True), ADAPTIVE(), evaluations=777, seed=2).evaluations == 777
    assert unfreed() == before


@pytest.mark.parametrize(
    "space", [permutation(9), permutation(300), bits(9), integers(6, 50), reals(4, 0, 1)]
)
@pytest.mark.parametrize("fuse", [True, False])
def test_all_that_a_repair_tries_is_valid_and_charged_and_the_best_is_the_result(space, fuse):
    seen = []

    def cost(x):
        seen.append(float(np.sin(space.validate(x) * np.arange(len(x))).sum()))
        return seen[-1]

    result = solve(Problem(space, cost), ADAPTIVE(temperature=1), evaluations=333, seed=1, fuse=fuse)
    assert len(seen) == result.evaluations == 333 and result.cost == min(seen) < seen[0]


def test_a_rejected_step_on_routes_copies_no_solution(monkeypatch):
    copies, evaluator = [], Backends.evaluator

    def counting(*arguments, **named):
        found = evaluator(*arguments, **named)
        copy = found.copy
        object.__setattr__(found, "copy", lambda *arguments: (copies.append(arguments[1]), copy(*arguments)))
        return found

    monkeypatch.setattr(Backends, "evaluator", counting)
    best = solve(deliveries(12, 3), ADAPTIVE(temperature=0), evaluations=300, seed=1)
    copies.clear()
    solve(deliveries(12, 3), ADAPTIVE(temperature=0), evaluations=200, seed=2, start=best.solution)
    assert len(copies) < 20


def two_places(x, rng):
    return x, [rng.integers(len(x)), -1]


def exchanged(partial, rng, data):
    x, (i, j) = partial
    x[i], x[j] = x[j], x[i] * (data[0, 0] == 0)
    return x


@compiles("rebuild")
def test_a_users_operators_compile_and_what_they_spoil_is_refused():
    algorithm = ADAPTIVE(destroy=[two_places], repair=[exchanged, permutation(20).repair[0]])
    plain, fused = (
        solve(routing(20, native=native), algorithm, evaluations=900, seed=1) for native in (False, True)
    )
    assert fused.native and path(fused) == path(plain)
    spoiled = routing(20, native=True)
    spoiled.data[0, 0] = 1
    with pytest.raises(LsdslError, match="a repaired solution is invalid .* 0 is repeated"):
        solve(spoiled, algorithm, evaluations=900, seed=1)


@compiles("rebuild")
def test_an_operator_that_cannot_compile_is_named_and_called_once_a_step():
    recorder = Recorder(lambda x: (x, [0, 1]))

    def recorded(x, rng):
        return recorder(x)

    algorithm = recipes.ruin_and_recreate(destroy=[recorded], repair=[exchanged], temperature=1)
    result = solve(routing(20, native=True), algorithm, evaluations=50, seed=1)
    assert "support.py, in __call__" in result.unfused_because and 49 <= len(recorder.seen) < 55


def test_a_space_of_the_users_own_has_its_operators_or_gets_kicks():
    def grow(partial, rng):
        return partial | {rng.integers(9)}

    operators = {"destroy": [lambda chosen, rng: chosen - {rng.integers(9)}], "repair": [grow]}
    for given in (operators, {}):
        space = Space(lambda rng: frozenset(), neighborhoods={"grow": grow}, **given)
        assert (
            solve(
                Problem(space, len, maximize=True), recipes.ruin_and_recreate(), evaluations=500, seed=1
            ).cost
            == 9
        )


def lossy(partial, rng, data):
    solution = append_anywhere(partial, rng)
    solution[0] = solution[0] + (data[2] > 1000) * 10**6
    return solution


@compiles("routes")
def test_on_routes_it_is_the_run_of_python_and_no_operator_can_damage_the_lists(unfreed):
    own = recipes.ruin_and_recreate(destroy=[empty_one], repair=[lossy], temperature=20)
    for algorithm in (recipes.ruin_and_recreate(), own):
        plain, fused = (
            solve(deliveries(14, 3, native=native), algorithm, evaluations=250, seed=1)
            for native in (False, True)
        )
        assert fused.native and (fused.cost, listed(fused.solution)) == (plain.cost, listed(plain.solution))
        before = unfreed()
        solve(deliveries(40, 5, native=True), algorithm, evaluations=2500, seed=1)
        assert unfreed() == before
    roomy = deliveries(14, 3, native=True, data=(*deliveries(14, 3).data[:2], 2000))
    with pytest.raises(LsdslError, match="something that is no item") as caught:
        solve(roomy, own, evaluations=250, seed=1)
    assert caught.value.result.cost == roomy.evaluate(caught.value.result.solution)
