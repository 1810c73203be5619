"""This checkout beside the first release, from git: python tests/bench/against_release.py [SECTION ...]"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from common import chosen, pin_to_one_core, report

HERE, RELEASE, TURNS = Path(__file__).resolve().parents[2], "3f406c3", 3

PROBLEMS = """
import numpy as np, recipes
from lsdsl import Problem, bits, permutation, solve

def length(tour, d):
    total = 0
    for i in range(len(tour)):
        total += d[tour[i - 1], tour[i]]
    return total

distances = np.random.default_rng(0).integers(1, 1000, (50, 50))
tour = Problem(permutation(50), length, data=distances, native=True)
ones = Problem(bits(100), lambda x: x.sum(), maximize=True, native=True)
"""
GENETIC = f"""{PROBLEMS}
for problem in (ones, tour):
    for recipe in (recipes.genetic_algorithm, recipes.island_model):
        result = solve(problem, recipe(), seconds=2, seed=1)
        print(result.evaluations / result.seconds)
"""
ANNEALING = f"{PROBLEMS}solve(tour, recipes.simulated_annealing(), evaluations=10_000)"


def python(code, cache, *arguments):
    environment = os.environ | {"PYTHONPATH": str(code), "LSDSL_CACHE_DIR": str(cache)}
    return subprocess.run(
        [sys.executable, *arguments], env=environment, cwd=cache, check=True, capture_output=True
    ).stdout


def genetic(release, folder):
    (program := folder / "genetic.py").write_text(GENETIC)
    rates = [
        [np.array(python(code, folder, program).split(), float) for code in (release, HERE)]
        for _ in range(TURNS)
    ]
    works = [
        f"`{recipe}()`, {problem}"
        for problem in ("100 bits", "a tour of 50")
        for recipe in ("genetic_algorithm", "island_model")
    ]
    for work, then, now in zip(works, *np.max(rates, axis=0), strict=True):
        figure = f"{now:,.0f} evaluations/s, the release {then:,.0f}: {now / then:.1f} times"
        report(work, figure, "at least 20", now >= 20 * then)


def compiling(release, folder):
    (program := folder / "annealing.py").write_text(ANNEALING)

    def cold(code, arguments):
        began = time.perf_counter()
        python(code, tempfile.mkdtemp(dir=folder), *arguments)
        return time.perf_counter() - began

    for work, arguments in (
        ("`lsdsl solve tsp:1000 --seconds 1`", "-m lsdsl solve tsp:1000 --seconds 1".split()),
        ("a user's first annealing", [program]),
    ):
        then, now = np.min(
            [[cold(code, arguments) for code in (release, HERE)] for _ in range(TURNS)], axis=0
        )
        report(f"{work}, cold", f"{now:.1f} s, the release {then:.1f} s", "no longer", now <= then)


if __name__ == "__main__":
    pin_to_one_core()
    with tempfile.TemporaryDirectory() as temporary:
        (release := Path(temporary, "release")).mkdir()
        archive = subprocess.check_output(["git", "archive", RELEASE], cwd=HERE)
        subprocess.run(["tar", "-x"], input=archive, cwd=release, check=True)
        for section in chosen({"genetic": genetic, "compiling": compiling}):
            section(release, Path(temporary))
