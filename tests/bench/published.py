"""Published algorithms, as users' coroutines and as recipes: python tests/bench/published.py [SECTION ...]

Contenders take turns on one core.
"""

import subprocess
import tempfile
from pathlib import Path

import models
import numpy as np
from common import chosen, pin_to_one_core, report

from lsdsl import (
    Problem,
    accept_by_breaks,
    all_neighbors,
    bits,
    forever,
    iterate_until,
    proposer,
    recipes,
    reducer,
    replace,
    solve,
    tabu,
)

SEEDS = 1, 2, 3


def random_clauses(n, ratio, seed):
    """Three different variables for each clause, and the value that would satisfy it."""
    rng = np.random.default_rng(seed)
    variables = np.array([rng.choice(n, 3, replace=False) for _ in range(round(ratio * n))])
    return variables, rng.integers(0, 2, variables.shape)


def satisfiability(n, variables, wanted):
    return Problem(
        bits(n), lambda x: 0, violation=lambda x: (x[variables] != wanted).all(axis=1), native=True
    )


@proposer
def probsat(run, exponent=2.06):
    chances = (0.9 + np.arange(100)) ** -exponent
    (current,) = yield
    while True:
        broken = run.broken(current)
        if len(broken) == 0:
            (current,) = yield ()
            continue
        total, chosen = 0.0, current
        for position in run.positions(broken[run.rng.integers(len(broken))]):
            for neighbor in run.neighbors(current, at=position):
                chance = chances[int(run.breaks(neighbor))]
                total += chance
                if run.rng.random() * total < chance:
                    chosen = neighbor
        (current,) = yield (chosen,)


def probsat_beside_c():
    n, flips = 5000, 1_000_000
    own, recipe = (
        iterate_until(forever(), probsat(), replace()),
        recipes.focused_search(choice=accept_by_breaks(), positions=None),
    )
    with tempfile.TemporaryDirectory() as folder:
        program, file = Path(folder, "probsat"), Path(folder, "clauses")
        source = Path(__file__).with_name("probsat.c")
        subprocess.run(["cc", "-O3", "-march=native", source, "-o", program, "-lm"], check=True)
        variables, wanted = random_clauses(n, 4.1, 0)
        (2 * variables + wanted).astype(np.int32).tofile(file)
        problem = satisfiability(n, variables, wanted)

        def in_c(seed):
            done, seconds, _ = subprocess.check_output(
                [program, file, *map(str, (n, len(wanted), flips, seed))]
            ).split()
            return float(seconds) / int(done)

        def ours(algorithm, seed):
            result = solve(problem, algorithm, evaluations=3 * flips, target=0, seed=seed)
            return 3 * result.seconds / result.evaluations

        c, *times = (
            np.min([[in_c(seed), ours(own, seed), ours(recipe, seed)] for seed in range(5)], axis=0) * 1e9
        )
    for work, ns in zip(("a user's coroutine", "`focused_search`"), times, strict=True):
        report(
            f"probSAT, {work}", f"{ns:.0f} ns a flip, C {c:.0f}: {ns / c:.2f} times", "at most 3", ns <= 3 * c
        )
    seconds = []
    for instance in range(3):
        variables, wanted = random_clauses(n, 4.1, instance)
        for seed in SEEDS:
            result = solve(satisfiability(n, variables, wanted), own, seconds=20, target=0, seed=seed)
            is_solved = (result.solution[variables] == wanted).any(axis=1).all()
            seconds.append(result.seconds if is_solved else np.inf)
    figure = f"median {np.median(seconds):.2f} s, from {min(seconds):.2f} to {max(seconds):.2f}"
    report("probSAT, three formulas, three seeds", figure, "solved in 3 s", max(seconds) <= 3)


@reducer
def tabu_over_changes(run, colours, shortest, longest):
    until = np.zeros((run.problem.space.size, colours), np.int64)
    old, new = yield
    while True:
        best, ties = old[0], 0
        for neighbor in new:
            if ties == 0 or neighbor.cost <= best.cost:
                is_tabu = any(until[p, neighbor.solution[p]] > run.loop.steps for p in neighbor.changed)
                if not is_tabu or neighbor.cost < run.loop.best:
                    ties = ties + 1 if neighbor.cost == best.cost else 1
                    if run.rng.integers(ties) == 0:
                        best = neighbor
        for p in best.changed if ties else ():
            until[p, old[0].solution[p]] = (
                run.loop.steps + 1 + shortest + run.rng.integers(longest + 1 - shortest)
            )
        old, new = yield (best,)


def a_users_tabu_rule():
    for name, colours in (("DSJC250.5", 28), ("le450_15c", 15)):
        problem, rules = models.problem_of(name), (tabu_over_changes(colours, 11, 32), tabu((11, 32)))
        algorithms = [iterate_until(forever(), all_neighbors(), rule) for rule in rules]
        runs = [[solve(problem, a, evaluations=10**7, seed=seed) for a in algorithms] for seed in range(5)]
        assert all(run.native and not run.unfused_because for run in runs[0]), runs[0][0].unfused_because
        own, built_in = (
            np.min([[run.seconds / run.evaluations for run in turn] for turn in runs], axis=0) * 1e9
        )
        figure = f"{own:.1f} ns a neighbor, `tabu` {built_in:.1f}: {own / built_in:.2f} times"
        report(f"a tabu rule over `changed`, {name}", figure, "at most 1.3", own <= 1.3 * built_in)


if __name__ == "__main__":
    pin_to_one_core()
    sections = probsat_beside_c, a_users_tabu_rule
    for section in chosen({section.__name__: section for section in sections}):
        section()
