"""The waits for the compiler, beside an earlier release: python tests/bench/waits.py [SECTION ...]

A wait is the wall time of a fresh process less its budget. The release is taken from the repository's
history. The targets are for a machine on which it waits 10 s for the first knapsack.
"""

import io
import os
import subprocess
import sys
import tarfile
import tempfile
import time
from pathlib import Path

from common import chosen, report

RELEASE, ROOT, BUDGET = "ca33e00", Path(__file__).resolve().parents[2], 0.2
KNAPSACK = """
import math, numpy as np, recipes
from lsdsl import *

@acceptor
def cooling(run, temperature):
    old, new = yield
    while True:
        temperature *= FACTOR
        worse_by = new.cost - old.cost
        old, new = yield worse_by <= 0 or run.rng.random() < math.exp(-worse_by / temperature)

weights, values = np.random.default_rng(0).integers(1, 100, (2, 200))
excess = lambda x: weights @ x - 3000
problem = Problem(bits(200), lambda x: values @ x, violation=excess, maximize=True, native=True)
solve(problem, ALGORITHM, seconds=BUDGET, seed=1)
"""
DELIVERIES = """
import numpy as np, recipes
from lsdsl import *

points = np.random.default_rng(0).random((101, 2))
distances = np.linalg.norm(points[:, None] - points, axis=2)
loads = np.random.default_rng(1).integers(1, 9, 100)

def length(route, vehicle):
    total, here = 0.0, 100
    for stop in route:
        total, here = total + FACTOR * distances[here, stop], stop
    return total + distances[here, 100]

def overload(route, vehicle):
    return loads[route].sum() - 60

space = routes(100, 10, distances=distances[:100, :100])
problem = Problem(space, per_route(length), violation=per_route(overload), native=True)
solve(problem, recipes.default_algorithm(problem), seconds=BUDGET, seed=1)
"""
SERVICE = """
import os, resource, time, numpy as np, recipes
from lsdsl import *

def traced(n, prices):
    return lambda x: prices[np.arange(n), x].sum()

def branching(n, prices):
    def cost(x):
        total = 0.0
        for i in range(n):
            if x[i] > 0:
                total -= prices[i, x[i]]
        return total
    return cost

def run(seed):
    n = 20 + seed
    cost = (traced, branching)[seed % 2](n, np.random.default_rng(seed).random((n, 4)))
    solve(Problem(integers(n, 4), cost, native=True), recipes.simulated_annealing(), evaluations=500, seed=1)
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return megabytes, len(os.listdir(os.environ["LSDSL_CACHE_DIR"]))

before, began = [run(0), run(1)][-1], time.perf_counter()
after = [run(seed) for seed in range(2, 202)][-1]
print(after[0] - before[0], after[1] - before[1], (time.perf_counter() - began) / 200)
"""


class Installation:
    """A copy of the package, with a cache that is empty at first."""

    def __init__(self, folder, code):
        self.folder = Path(tempfile.mkdtemp(dir=folder))
        self.settings = os.environ | {"PYTHONPATH": str(code), "LSDSL_CACHE_DIR": str(self.folder / "cache")}
        self.run("-m", "compileall", "-q", code / "lsdsl")

    def run(self, *arguments):
        command = [sys.executable, *map(str, arguments)]
        return subprocess.run(
            command, env=self.settings, cwd=self.folder, capture_output=True, check=True
        ).stdout

    def wait(self, *arguments):
        began = time.perf_counter()
        self.run(*arguments)
        return time.perf_counter() - began - BUDGET

    def wait_for(self, text, algorithm="recipes.default_algorithm(problem)", factor=1):
        for name, value in (("ALGORITHM", algorithm), ("FACTOR", factor), ("BUDGET", BUDGET)):
            text = text.replace(name, str(value))
        (self.folder / "model.py").write_text(text)
        return self.wait("model.py")


def compared(both, work, limit, wait):
    ours, theirs = map(wait, both)
    limit = limit or theirs / 2
    report(work, f"{ours:.2f} s, {RELEASE} {theirs:.1f} s", f"{limit:.1f} s", ours <= limit)


def knapsack(both):
    compared(both, "a knapsack from numpy, empty cache", 3, lambda each: each.wait_for(KNAPSACK))
    compared(both, "the same script again", 0.8, lambda each: min(each.wait_for(KNAPSACK) for _ in range(3)))
    for name in ("tabu_search", "genetic_algorithm"):
        compared(
            both, f"then `{name}`", 1.5, lambda each, name=name: each.wait_for(KNAPSACK, f"recipes.{name}()")
        )
    for work, factor in (("then a coroutine", 0.9999), ("then an edit of it", 0.99999)):
        own = "iterate_until(forever(), sample(), cooling(50.0))"
        compared(both, work, 1.5, lambda each, own=own, factor=factor: each.wait_for(KNAPSACK, own, factor))


def every_recipe(both):
    """Each after the default alone."""
    import recipes

    ours, waits = both[0], {}
    ours.wait_for(KNAPSACK)
    kept = {*(ours.folder / "cache").iterdir()}
    for name in set(recipes.__all__) - {"default_algorithm"}:
        waits[name] = ours.wait_for(KNAPSACK, f"recipes.{name}()")
        for file in {*(ours.folder / "cache").iterdir()} - kept:
            file.unlink()
    order = sorted(waits, key=waits.get)
    figure = f"median {waits[order[len(order) // 2]]:.2f} s; over 1.5 s: "
    late = ", ".join(f"{name} {waits[name]:.1f}" for name in order if waits[name] > 1.5)
    report(f"each of {len(order)} recipes after the default", figure + late, "1.5 s", not late)


def deliveries(both):
    compared(both, "two `per_route` functions, empty cache", 6, lambda each: each.wait_for(DELIVERIES))
    compared(both, "then an edit", 3, lambda each: each.wait_for(DELIVERIES, factor=2))


def command_line(both):
    command = "-m", "lsdsl", "solve", "tsp:1000", "--seconds", BUDGET
    for work in ("`lsdsl solve tsp:1000`, empty cache", "the same again"):
        compared(both, work, 0 if "empty" in work else 3, lambda each: each.wait(*command))


def service(both):
    (both[0].folder / "service.py").write_text(SERVICE)
    megabytes, compiled, seconds = map(float, both[0].run("service.py").split())
    figure = f"{compiled:.0f} units compiled, {megabytes:.0f} MB more, {seconds * 1000:.0f} ms each"
    report("200 more models in one process", figure, "none, and under 50 MB", not compiled and megabytes < 50)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", RELEASE], cwd=ROOT)
        tarfile.open(fileobj=io.BytesIO(archive)).extractall(
            release := Path(folder, "release"), filter="data"
        )
        sections = knapsack, every_recipe, deliveries, command_line, service
        for section in chosen({section.__name__: section for section in sections}):
            section([Installation(folder, code) for code in (ROOT, release)])
