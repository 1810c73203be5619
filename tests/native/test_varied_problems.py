"""Small native problems, built from varied pieces, run as in plain Python and free all that they allocate."""

import os

import numpy as np
import pytest

import recipes
from lsdsl import Neighborhood, Problem, Random, integers, solve

# Of the solution x and the data (w, table). No sum overflows the narrowest type.
TERMS = [
    "int(w[x[0]])",
    "int(w[x].sum())",
    "int(np.argsort(x, kind='mergesort')[2])",
    "int(table[1:, ::2].ravel()[x[1]])",
    "int(table.T.flatten()[x[2]])",
    "int(table.flat[-1 - x[3]])",
    "int(row(table, x[4])[x[5]])",
    "int(pair(x, w)[1][x[0]])",
    "int(fresh(x)[3])",
    "sum([int(w[v]) for v in x])",
    "weighed(x[::-1], w)",
    "int(np.take(table, x[:2], axis=1).max())",
    "len(np.unique(x[1:]))",
    "int(np.ascontiguousarray(x)[1] + x.reshape(2, 3)[1, 0])",
]
HELPERS = """
def row(table, i): return table[i]
def pair(x, w): return x[1:], w
def fresh(x): return np.concatenate((x, x + 1))
def weighed(x, w):
    total = 0
    for i, (a, b) in enumerate(zip(x, w)):
        total += i * int(a) * int(b)
    return total
"""
# How the k-th move is made, and how its position and value are read back.
MOVES = [
    ("np.uint8(k % 6), np.int16(k // 6)", "move[0]", "move[1]"),
    ("np.array([k % 6, k // 6])", "move[0]", "move[1]"),
    ("k % 6, np.full(3, k // 6)", "move[0]", "move[1][2]"),
    ("ALL[k]", "move[0]", "move[1]"),
    ("(k // 6, data[2][k, :1]), 1.5", "move[0][1][0]", "move[0][0]"),
]
APPLIES = [
    "x[{0}] = {1}",
    "x[{0}] = {1}; return x",
    "y = x.copy(); y[{0}] = {1}; return y",
    "x[np.array([{0}])] = {1}",
]
WIDTHS = [np.int8, np.uint8, np.uint16, np.int32, np.uint32, np.uint64, np.float32, np.float64]
ALGORITHMS = [
    recipes.simulated_annealing(),
    recipes.steepest_descent(),
    recipes.iterated_local_search(kick="own"),
    recipes.tabu_search(sampled=5),
]
ALL = np.array([(k % 6, k // 6) for k in range(24)])
# Every piece is met within the usual count. More find more.
COUNT = int(os.environ.get("LSDSL_VARIED_PROBLEMS", 5))


def built(seed):
    rng = Random(seed)
    terms = [TERMS[(3 * seed + i) % len(TERMS)] for i in range(3)]
    move, position, value = MOVES[seed % len(MOVES)]
    apply = APPLIES[(seed + seed // 20) % len(APPLIES)].format(position, value)
    width, returned, counted = (rng.choice(WIDTHS), rng.choice(WIDTHS[2:]), rng.choice(WIDTHS[:6]))
    source = f"""{HELPERS}
def cost(x, data):
    w, table, _ = data
    return np.{returned.__name__}({" + ".join(terms)})
def move(x, k, data): return {move}
def apply(x, move): {apply}
def delta(x, move, data):
    y = x.copy()
    y[{position}] = {value}
    return np.int32(np.int64(cost(y, data)) - np.int64(cost(x, data)))
def size(x): return np.{counted.__name__}(24)
"""
    exec(source, scope := {"np": np, "ALL": ALL, "__name__": "pieces"})
    data = (rng.floats(6) * 9).astype(width), (rng.floats(16) * 9).astype(width).reshape(4, 4), ALL
    parts = {name: scope[name] for name in ("move", "apply", "size", "delta")[: 3 + rng.integers(2)]}
    options = {"data": data, "neighborhoods": {"own": Neighborhood(**parts)}, "maximize": rng.random() < 0.5}
    return source, [Problem(integers(6, 4), scope["cost"], native=n, **options) for n in (False, True)]


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("seed", range(COUNT))
def test_a_native_run_is_the_plain_one_and_frees_its_arrays(seed, unfreed):
    source, (plain, native) = built(seed)

    def run(problem, fuse=True):
        result = solve(problem, ALGORITHMS[seed % len(ALGORITHMS)], evaluations=600, seed=seed, fuse=fuse)
        assert result.native == (fuse and problem.native) and result.cost == plain.evaluate(result.solution)
        return result.cost, result.solution.tolist(), result.evaluations

    expected = run(plain, fuse=False)
    assert run(native) == expected, source
    before = unfreed()
    assert run(native) == run(native, fuse=False) == expected, source
    assert unfreed() == before, source
