"""Everyday Python gives Python's values on both routes: derived, and compiled by numba as it is written."""

import functools
import itertools
from dataclasses import dataclass

import numpy as np
import pytest
from support import compiles, route_of

import recipes
from lsdsl import LsdslError, Problem, Random, integers, permutation, solve

pytestmark = compiles("idioms")
RNG = np.random.default_rng(0)
W, D, PLACES = RNG.integers(1, 9, (3, 6)), RNG.integers(1, 99, (6, 6)), RNG.random((6, 2))
LIST, NESTED, ROWS = [4, 1, 7, 3, 9, 2], D.tolist(), [np.arange(k + 1) for k in range(6)]
NAMED, PAIRS, CHOSEN = {"w": W, "top speed": 3}, {(0, 1): 5, (2, 1): 7, (4, 3): 1}, {1, 4}


@dataclass
class Depot:
    d: np.ndarray
    fees: list
    name: str = "north"

    @property
    def size(self):
        return len(self.fees)

    def leg(self, a, b):
        return self.d[a, b] + self.fees[b]

    def cost(self, x):
        return sum(self.leg(x[k - 1], x[k]) for k in range(self.size))

    __call__ = cost


def products(x):
    return (W @ x).sum() + (W * 0.5) @ x @ np.ones(3) + x.dot(x[::-1]) + (x @ D @ x) + (W @ D[x]).max()


def along_axes(x):
    rows = D[x]
    extremes = rows.max(axis=0) @ x + np.min(rows, axis=-1) @ x + (rows > 90).any(axis=1) @ x
    return (
        extremes + np.linalg.norm(PLACES[x] - PLACES[np.roll(x, 1)], axis=1).sum() + rows.cumsum(axis=0)[2, 1]
    )


def joining(x):
    closed = np.concatenate(([0], x, [0])) + np.r_[x, 1, 2]
    return np.maximum.accumulate(closed).sum() + (D[np.ix_(x, x)] * D).sum()


def scattering(x):
    load, grid = np.zeros(3, dtype=int), np.zeros((6, 3), int)
    np.add.at(load, x % 3, W[0])
    np.add.at(grid, (x, x[::-1] % 3), 2)
    return load.max() + (grid * W.T).sum()


def generators(x):
    legs = sum(D[a, b] for a, b in itertools.pairwise(x))
    return legs + max(W[0, k] * x[k] for k in range(6)) + any(x[k] == k for k in range(6))


def containers(x):
    return (
        LIST[x[0]]
        + NESTED[x[1]][x[2]]
        + NAMED["w"][0, x[3]] * NAMED["top speed"]
        + sum(x[row].sum() for row in ROWS)
    )


def looked_up(x):
    total = len(ROWS[x[0]]) + PAIRS.get((x[0], x[1]), 0) + (x[2] in CHOSEN)
    for (a, b), fee in PAIRS.items():
        total += fee * (x[a] > x[b])
    return total + PAIRS[2, 1]


def scaled(by, x, table):
    return by * table[x[0], x[1]]


DEPOT = Depot(D, LIST)
CASES = {
    **{f.__name__: (f, None) for f in (products, along_axes, joining, scattering, generators, containers)},
    "a list as data": (lambda x, data: data[0][x[0], x[1]] + data[1] * data[2][x[2]], [D, 3, LIST]),
    "a dict as data": (
        lambda x, data: data["d"][x[0], x[1]] + len(data["rows"]),
        {"d": D, "rows": ROWS, "f": print},
    ),
    "a dataclass as data": (lambda x, data: data.d[x[0], x[1]] + data.fees[x[2]], DEPOT),
    "a bound method": (DEPOT.cost, None),
    "a callable object": (DEPOT, None),
    "a partial": (functools.partial(scaled, 2, table=D), None),
}


def assert_pythons_values(problem, route):
    evaluator, pricing, data = route_of(problem, route)
    for seed in range(5):
        x = Random(seed).permutation(6)
        assert evaluator.measure(x, pricing, data)[0] == pytest.approx(problem.evaluate(x), rel=1e-12)


@pytest.mark.parametrize("name", CASES)
def test_an_idiom_is_derived(name):
    cost, data = CASES[name]
    assert_pythons_values(Problem(permutation(6), cost, data=data, native="derived"), "derived")


@pytest.mark.parametrize("name", CASES)
def test_an_idiom_compiles(name, untraced):
    cost, data = CASES[name]
    assert_pythons_values(Problem(permutation(6), cost, data=data, native=True), "compiled")


def test_dicts_and_sets_with_numbers_as_keys_compile():
    assert_pythons_values(Problem(permutation(6), looked_up, native=True), "compiled")


def test_a_kernel_takes_a_method_a_plain_move_a_dict_of_data_and_named_constraints():
    def shift(x, rng, data):
        x[:] = np.roll(x, data["by"])
        k = rng.integers(5)
        x[k], x[k + 1] = x[k + 1], x[k]

    def broken(x):
        if x[0] == 0:
            return {"first": 1, "late": x[:2] - 4}
        return {"first": 0, "late": x[:2] - 4}

    def problem(native):
        options = {"data": {"by": 1}, "violation": broken, "neighborhoods": {"shift": shift}}
        return Problem(permutation(6), DEPOT.cost, native=native, **options)

    fast, slow = (
        solve(problem(n), recipes.simulated_annealing(), evaluations=3000, seed=1) for n in (True, False)
    )
    assert fast.native and fast.feasible and fast.solution.tolist() == slow.solution.tolist()
    assert fast.routes["cost"] == "derived" and "branches on the solution" in fast.routes["violation"]


def test_a_list_that_would_mean_something_else_as_an_array_keeps_its_meaning():
    def cost(x, data):
        return len(data + data) if x[0] else len(data * 2)

    with pytest.warns(RuntimeWarning, match="is 6 .* Python gives 12.*lists in the data"):
        assert (
            solve(Problem(permutation(6), cost, data=LIST, native=True), recipes.steepest_descent()).cost
            == 12
        )


def unsupported(x):
    if x[0] > 2:
        return np.polyfit(x, x, 1)[0]
    return 0.0


def two_kinds(x):
    found = x if x[0] else 1
    return found * 0 if np.ndim(found) == 0 else 1


@pytest.mark.parametrize(
    ("cost", "words"),
    [
        (
            unsupported,
            r"\) at `return np.polyfit.*no numpy.polyfit.*To mend it.*\n.*`if x\[0\] > 2:`: it branches",
        ),
        (two_kinds, r"two_kinds \(test_idioms.py, line \d+\) at `found = .*two kinds"),
        (
            lambda x: len(str({*x}).encode()),
            r"<lambda> \(test_idioms.py, line \d+\) at `lambda x: len\(str",
        ),
    ],
)
def test_what_neither_route_takes_gets_its_line_and_a_mend(cost, words):
    with pytest.raises(LsdslError, match=words) as caught:
        solve(Problem(permutation(6), cost, native=True), recipes.steepest_descent())
    assert not any(word in str(caught.value) for word in ("numba", "nopython", "signature", "Array("))


def test_a_function_that_fails_in_python_too_says_so():
    with pytest.raises(
        LsdslError, match="In Python it fails too, with ValueError: .* could not be broadcast"
    ):
        solve(
            Problem(permutation(6), lambda x: np.linalg.det(x + W.T), native=True), recipes.steepest_descent()
        )


def test_a_violation_adds_floats_in_numpys_order():
    def over(x, data):
        return data[: x[0] * 7 + x[1]].sum() + np.sum(x) * 0 if x[0] >= 0 else 0.0

    terms = np.random.default_rng(0).random(2200)
    problem = Problem(integers(2, 300), lambda x: 0, violation=over, data=terms, native=True)
    evaluator, _, data = route_of(problem, "")
    for x in np.column_stack([np.arange(300), np.arange(300) % 7]):
        assert evaluator.violation(x, data) == over(x, terms)
