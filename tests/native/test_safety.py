"""No user's function crashes the interpreter, and lsdsl and a user's own numba leave each other alone."""

import collections
import os

import numba
import numpy as np
import pytest
from numba.extending import overload, register_jitable
from support import ROOT, compiles, python

import recipes
from lsdsl import LsdslError, Neighborhood, Problem, Space, bits, permutation, solve
from lsdsl.compiler.bridge import tuned
from lsdsl.compiler.compiled import Compiled

pytestmark = [compiles("safety"), pytest.mark.usefixtures("by_numba")]
WAYS = [
    "d[i]",
    "d[-i - 1]",
    "d[np.uint8(i)]",
    "m[1, i]",
    "m[i][0]",
    "m[:, i][0]",
    "d.flat[i]",
    "m.T.flat[-i - 1]",
    "d[at].sum()",
    "np.take(m, at, axis=1).sum()",
    "m.take(at, 0).sum()",
    "np.take_along_axis(d, at, 0).sum()",
    "np.delete(d, at).sum()",
    "declared(d, i)",
    "registered(d, i)",
]


def test_an_index_out_of_range_is_an_error_by_every_way():
    lines = [f"if way == {way}: return {text}" for way, text in enumerate(WAYS)]
    lines += [f"if way == {len(WAYS)}: m.flat[i] = 7", f"if way == {len(WAYS) + 1}: m[i, 0] = 7"]
    scope = {
        "np": np,
        "declared": numba.njit(lambda d, i: d[i]),
        "registered": register_jitable(lambda d, i: d[i]),
        "__name__": "ways",
    }
    exec("\n    ".join(["def index(way, d, m, i, at):", *lines, "return m.sum()"]), scope)
    compiled = Compiled(scope["index"])

    def arguments(way, i):
        return way, np.arange(4.0), np.arange(4.0).reshape(2, 2), i, np.array([0, i])

    for way in range(len(lines)):
        assert compiled(*arguments(way, 1)) == scope["index"](*arguments(way, 1)), lines[way]
        with pytest.raises(IndexError):
            compiled(*arguments(way, 4))


def test_a_users_move_cannot_take_a_spaces_own_apply_out_of_range():
    with pytest.raises(IndexError):
        Compiled(permutation(5).neighborhoods["two_opt"].apply)(np.arange(5), (0, 10**9), None)


def test_endless_recursion_is_an_error():
    def depth(n):
        if n == 0:
            return 0
        return depth(n - 1) % 1000 + 1

    compiled = Compiled(depth)
    assert compiled(5000) == 1000
    with pytest.raises(RecursionError):
        compiled(-1)


def test_solutions_of_different_lengths():
    flip = Neighborhood(size=lambda x: len(x), move=lambda x, k: k, apply=lambda x, k: x[: 1 + k] * 0)
    space = Space(lambda rng: np.ones(1 + rng.integers(5000), np.int64), copy=np.copy)
    with pytest.raises(LsdslError, match="cannot change the shape"):
        problem = Problem(space, lambda x: x.sum(), neighborhoods={"cut": flip}, native=True)
        solve(problem, recipes.iterative_improvement(), seed=1)
    problem = Problem(space, lambda x: x.sum(), neighborhoods=bits(1).neighborhoods, native=True)
    result = solve(problem, recipes.multistart(), evaluations=40_000, seed=1)
    assert result.native and result.cost == result.solution.sum() == 0


def test_code_that_numba_would_leak_in_runs_in_python():
    def doubled(x):
        for value in 2 * x:  # noqa: UP028
            yield value

    def cost(x):
        total = 0
        for value in doubled(x):
            total += value
        return total

    result = solve(Problem(bits(9), cost, native=True), recipes.iterative_improvement(), seed=1)
    assert (result.cost, result.native) == (0, False) and "doubled (line" in result.unfused_because


def test_a_users_declarations_keep_their_meaning():
    low_byte = numba.njit("uint8(int64)")(lambda v: v)
    ratio = numba.njit(error_model="numpy")(lambda a, b: a / b)

    @numba.njit(locals={"narrow": numba.int8})
    def wrapped(v):
        narrow = v
        return narrow

    def bonus(v):
        raise NotImplementedError

    overload(bonus)(lambda v: lambda v: 2 * v)

    def everything(v):
        return low_byte(v), ratio(1.0, v - 400.0), wrapped(v), bonus(v)

    assert Compiled(everything)(400) == (144, np.inf, -112, 800)
    assert Compiled(low_byte)(400) == 144
    assert Compiled(numba.njit("uint16(int64)")(low_byte.py_func))(400) == 400
    assert not ratio.signatures


def test_other_numba_code_is_compiled_as_ever():
    assert Compiled(lambda x: x[1:].flatten()[0])(np.arange(3)) == 1
    fields = collections.namedtuple("Fields", "random integers")(np.arange(4.0), np.arange(4))
    assert numba.njit(lambda d: d.random[1] + d.integers[2])(fields) == 3
    # Unchecked as numba leaves it, which is safe here: the view's base goes on.
    assert numba.njit(lambda x: x[5])(np.arange(9)[:2]) == 5


def test_the_cache_key_covers_numbas_settings(monkeypatch):
    before = tuned._settings()
    with monkeypatch.context() as patch:
        patch.setenv("NUMBA_BOUNDSCHECK", "0")
        assert tuned._settings() != before
    assert tuned._settings() == before


PROGRAM = """
import recipes, lsdsl.problems
from lsdsl import *
from support import routing
problems = [routing(9, native=True)] + [lsdsl.problems.read(name) for name in NAMES]
for problem in problems:
    result = solve(problem, recipes.default_algorithm(problem), evaluations=1500, seed=1)
    is_true = result.cost == problem.evaluate(result.solution)
    print(result.cost, is_true, result.native, result.unfused_because)
print(solve(routing(9), recipes.iterated_local_search(), evaluations=1500, seed=1).cost)
"""


def test_numbas_switch_for_debugging_runs_everything_in_python():
    names = "NAMES = 'tsp:30', 'jobshop:4x3', 'qap:6', 'maxcut:20', 'vrp:5'"
    done = python("-c", names + PROGRAM, cwd=ROOT / "tests", env=os.environ | {"NUMBA_DISABLE_JIT": "1"})
    *lines, plain = done.stdout.splitlines()
    assert not done.stderr and lines[0].split()[0] == plain
    assert [line.split(" ", 1)[1] for line in lines] == ["True False NUMBA_DISABLE_JIT is set"] * 6


def test_optimised_code_gives_the_run_of_python_and_frees_what_it_holds():
    """The rest of the suite compiles with less optimisation."""
    program = """
import gc, recipes
from lsdsl import solve
from lsdsl.compiler.front import translator
from numba.core.runtime import rtsys
translator.Translator.leaves_users_to_numba = True
from support import path, routing
algorithm = recipes.iterated_local_search(kick="insert")
plain = solve(routing(30), algorithm, evaluations=9000, seed=1)
for _ in range(2):
    fused = solve(routing(30, native=True), algorithm, evaluations=9000, seed=1)
    gc.collect()
    stats = rtsys.get_allocation_stats()
    print(fused.native and path(fused) == path(plain), stats.mi_alloc - stats.mi_free)
"""
    settings = {"NUMBA_OPT": "3", "NUMBA_NRT_STATS": "1"}
    first, second = python("-c", program, cwd=ROOT / "tests", env=os.environ | settings).stdout.splitlines()
    assert first == second and first.startswith("True")


BY_NUMBA = "from lsdsl.compiler.front.translator import Translator\nTranslator.leaves_users_to_numba = True"


def printed_after(damage, program, cache):
    environment = os.environ | {"LSDSL_CACHE_DIR": str(cache)}
    done = python(
        "-W",
        "always::RuntimeWarning",
        "-c",
        f"{damage}\n{BY_NUMBA}\n{program}",
        cwd=ROOT / "tests",
        env=environment,
    )
    assert done.stderr.count("lacks a private part") == 1
    return done.stdout.splitlines()


def test_without_a_private_part_of_numba_the_public_interface_serves(tmp_path):
    damage = "from lsdsl.compiler.bridge import lowering;"
    damage += "lowering.SafeLower._access = lambda self, *args: self._gone"
    program = "NAMES = ()" + PROGRAM.replace("default_algorithm(problem)", "iterative_improvement()")
    compiled, plain = printed_after(
        damage, program.replace("iterated_local_search", "iterative_improvement"), tmp_path
    )
    assert compiled == f"{plain} True True None"


def test_so_it_does_if_the_part_is_missed_on_import(tmp_path):
    damage = "import numba.core.typed_passes as passes; del passes.NativeLowering"
    program = """
from lsdsl import solve, recipes
from support import routing
problem = routing(17, native=True)
result = solve(problem, recipes.tabu_search(), evaluations=50, seed=1, fuse=False, check=True)
print(result.cost == problem.evaluate(result.solution) < result.history[0].cost)
"""
    assert printed_after(damage, program, tmp_path) == ["True"]
