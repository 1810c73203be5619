"""The disk cache is hit, is never stale, and survives damage, races and a folder that cannot be written."""

import os
import subprocess
import sys
import types

import numpy as np
from support import python

from lsdsl.compiler import target
from lsdsl.compiler.bridge.fingerprints import Fingerprints

PROGRAM = """
import sys, helper
from lsdsl import *
from lsdsl.compiler import cache
save = cache.save
cache.save = lambda *args: print("compiling") or save(*args)
def cost(x):
    return helper.scaled(x[0]) if x[1] else 0
idle = iterate_until(steps(0), sample(), replace())
print(solve(Problem(bits(2), cost, native=True), idle, start=[1, 1], fuse=False).cost)
"""


def test_the_cache(tmp_path):
    cache = tmp_path / "cache"

    def settings(folder=cache):
        return {
            "cwd": tmp_path,
            "env": os.environ | {"LSDSL_CACHE_DIR": str(folder), "PYTHONDONTWRITEBYTECODE": "1"},
        }

    def run(folder=cache):
        done = python("-c", PROGRAM, **settings(folder))  # with -c the function has no file, as at the prompt
        assert all("compiling" in line for line in done.stderr.splitlines())
        return [*dict.fromkeys(done.stdout.split())]

    def write_helper(factor):
        (tmp_path / "helper.py").write_text(f"FACTOR = {factor}\ndef scaled(v):\n    return v * FACTOR\n")

    write_helper(3)
    racers = [
        subprocess.Popen([sys.executable, "-c", PROGRAM], stdout=subprocess.PIPE, **settings())
        for _ in range(2)
    ]
    assert [racer.communicate()[0].split()[-1] for racer in racers] == [b"3", b"3"]
    assert run() == ["3"]
    for file in cache.iterdir():
        file.write_bytes(file.read_bytes()[:500] + bytes(300) + file.read_bytes()[800:])
    assert run() == ["compiling", "3"]
    write_helper(4)
    assert run() == ["compiling", "4"]
    assert run(tmp_path / "helper.py" / "no folder") == ["compiling", "4"]


def test_the_key_changes_with_all_that_is_compiled_in():
    source = "def helper(x, by=1): return x * TABLE[0] + by\n"
    source += "def outer(k):\n def cost(x): return helper(x) + k + other.LIMIT + 5\n return cost"

    def key(source=source, table=1, closed_over=1, limit=1):
        other = types.ModuleType("other")
        other.LIMIT = limit
        scope = {"__name__": "cell", "TABLE": np.array([table]), "other": other}
        exec(source, scope)
        return Fingerprints().of(scope["outer"](closed_over))

    edits = [
        source.replace(*edit)
        for edit in (("+ 5", "+ 6"), ("+ 5", "+ 5.0"), ("x * T", "x + T"), ("by=1", "by=2"))
    ]
    keys = [key(), key(table=2), key(table=1.0), key(closed_over=2), key(limit=2), *map(key, edits)]
    assert key() == key("\n\n" + source) and len(set(keys)) == len(keys)


def test_plain_python_never_imports_numba():
    program = "import sys, recipes; from lsdsl import *;"
    program += "solve(Problem(bits(9), sum), recipes.tabu_search(), evaluations=99);"
    program += "print({'numba', 'rich'} & set(sys.modules))"
    assert python("-c", program).stdout == "set()\n"


def test_every_constant_of_python_s_has_a_lasting_key():
    """From Python 3.14 on, a slice is one too."""

    def holding(constant):
        return Fingerprints().of(lambda x: x[..., 1:][constant])

    constants = [..., slice(1, None), slice(2, None), range(3), NotImplemented]
    assert list(map(holding, constants)) == list(map(holding, constants))
    assert len(set(map(holding, constants))) == len(constants)


def test_code_is_keyed_by_the_target(monkeypatch):
    own, (triple, cpu, features) = target.key_of("code"), target._host()
    monkeypatch.setattr(target, "_host", lambda: (triple.rpartition("-")[0] + "-musl", cpu, features))
    assert target.key_of("code") != own


RECURSIVE = """
from lsdsl import *
def depth(x, i=0):
    return 0 if i == len(x) or not x[i] else 1 + depth(x, i + 1)
idle = iterate_until(steps(0), sample(), replace())
print(solve(Problem(bits(3), depth, native=True), idle, start=[1, 1, 0], fuse=False).cost)
"""


def test_a_recursive_function_runs_in_a_second_process():
    assert [python("-c", RECURSIVE).stdout for _ in range(2)] == ["2\n"] * 2
