"""Problems and helpers that several test files use."""

import itertools
import linecache
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import recipes
from lsdsl import Problem, bits, integers, permutation, solve
from lsdsl.base.records import leaves
from lsdsl.testing.strategies import bare_search

ROOT = Path(__file__).resolve().parents[1]
DATA = ROOT.parent / "shared" / "data"
needs_data = pytest.mark.skipif(not DATA.is_dir(), reason="the public instances are not in ../shared/data")
RECIPES = [name for name in recipes.__all__ if name != "default_algorithm"]
every_recipe = pytest.mark.parametrize("recipe", [getattr(recipes, name) for name in RECIPES])


def compiles(group):
    """Tests that share kernels run in one process, which then compiles each only once."""
    return pytest.mark.xdist_group(group)


def distances(n, seed=0):
    points = np.random.default_rng(seed).random((n, 2)) * 1000
    return np.rint(np.linalg.norm(points[:, None] - points, axis=2)).astype(np.int64)


def tour_length(tour, d):
    total = 0
    for i in range(len(tour)):
        total += d[tour[i - 1], tour[i]]
    return total


def reversal_delta(tour, move, d):
    i, j = move
    if j - i == len(tour) - 1:
        return 0
    a, b, c, e = tour[i - 1], tour[i], tour[j], tour[(j + 1) % len(tour)]
    return d[a, c] + d[b, e] - d[a, b] - d[c, e]


def routing(n, scale=1, **options):
    return Problem(
        permutation(n), tour_length, data=distances(n) * scale, deltas={"two_opt": reversal_delta}, **options
    )


def rugged(kind, n, seed=0, **options):
    """A problem with a cost function only, and all its solutions."""
    k = {"bits": 2, "integers": 3, "permutation": n}[kind]
    table = np.random.default_rng(seed).integers(0, 100, (n, k, k)).tolist()
    space = {"bits": bits(n), "integers": integers(n, 3), "permutation": permutation(n)}[kind]

    def cost(x):
        values = list(x)
        return sum(table[i][values[i - 1]][values[i]] for i in range(n))

    everything = (
        itertools.permutations(range(n)) if kind == "permutation" else itertools.product(range(k), repeat=n)
    )
    return Problem(space, cost, **options), cost, everything


class Recorder:
    """A cost function that notes what it is asked."""

    def __init__(self, cost):
        self.cost, self.seen = cost, []

    def __call__(self, solution):
        self.seen.append(tuple(int(value) for value in solution))
        return self.cost(solution)


def python(*arguments, **options):
    return subprocess.run(
        [sys.executable, *map(str, arguments)], capture_output=True, text=True, timeout=240, **options
    )


def path(result):
    """What two runs share if they went the same way."""
    solution = [leaf.tolist() for part in result.solution for leaf in leaves(part)]  # of routes too
    return result.cost, solution, result.evaluations, result.stopped_by


def route_of(problem, route):
    """How a search of `problem` costs solutions, once its functions are seen to take that route."""
    search = bare_search(problem, 0)
    search.fresh_start()
    backends = search.operators.backends.described()
    assert all(text.startswith(route) for text in backends.values()), backends
    # The evaluator keeps the model alive, which the cache needs.
    vars(search.operators.evaluator)["search"] = search
    return search.operators.evaluator, search.pricing, search.data


_cells = itertools.count()


def from_a_cell(text, name="coroutine", **scope):
    """As a notebook defines a function: its text is in `linecache`, and in no file."""
    file = f"<cell {next(_cells)}>"
    linecache.cache[file] = len(text), None, text.splitlines(keepends=True), file
    exec(compile(text, file, "exec"), scope := {"__name__": "notebook", **scope})
    return scope[name]


def _assigned_twice(first, second):
    name, name = first + 0, second + 0
    return name


def python_can_assign(*names):
    """Early releases of Python 3.11 keep the first value in `a, a = x, y`, and so are no reference for it."""
    return len(set(names)) == len(names) or _assigned_twice(1, 2) == 2


def neighbors_of(problem, solution, name):
    """By listing them, each as a tuple of its values, with repeats."""
    search = bare_search(problem, 0)
    found = search.neighbors(search.evaluate(solution), name)
    return [tuple(search.values_of(neighbor).tolist()) for neighbor in found]


def with_every_recipe(problem, evaluations=60, **options):
    for name in RECIPES:
        yield solve(problem, getattr(recipes, name)(), evaluations=evaluations, seed=1, **options)
