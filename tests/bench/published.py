"""Published algorithms, as users' coroutines and as recipes: python tests/bench/published.py [SECTION ...]

Contenders take turns on one core.
"""

import subprocess
import tempfile
from pathlib import Path

import models
import numpy as np
from common import DATA, best_known, chosen, pin_to_one_core, report

from lsdsl import (
    Problem,
    accept_by_breaks,
    all_neighbors,
    bits,
    forever,
    integers,
    iterate_until,
    permutation,
    proposer,
    recipes,
    reducer,
    replace,
    solve,
    tabu,
)
from lsdsl.problems import MaxCut, read
from lsdsl.problems.tsp.distances import lengths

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


def queens(n):
    def attacks(x):
        lines = x, x + np.arange(n), x - np.arange(n) + n
        return [np.bincount(line, minlength=2 * n) - 1 for line in lines]

    return Problem(integers(n, n), lambda x: 0, violation=attacks, native=True)


def with_a_hidden_solution(n):
    """4.3 clauses for each variable, from among those that it satisfies."""
    variables, wanted = random_clauses(n, 4.3 * 8 / 7, 0)
    holds = (np.random.default_rng(1).integers(0, 2, n)[variables] == wanted).any(axis=1)
    return satisfiability(n, variables[holds], wanted[holds])


def set_cover(path):
    m, n, *numbers = map(int, path.read_text().split())
    costs, covers, rest = np.array(numbers[:n]), np.zeros((m, n), int), iter(numbers[n:])
    for row in covers:
        row[[next(rest) - 1 for _ in range(next(rest))]] = 1
    return Problem(bits(n), lambda x: costs @ x, violation=lambda x: covers @ x == 0, native=True)


def spin_glass(side):
    """The couplings of a cube with joined faces are 1 or -1."""
    sites, rng = np.arange(side**3).reshape((side,) * 3), np.random.default_rng(0)
    pairs = [pair for axis in range(3) for pair in zip(sites.flat, np.roll(sites, 1, axis).flat, strict=True)]
    return MaxCut(side**3, pairs, rng.choice([-1, 1], len(pairs)))


def papers_problems():
    """The recipe as a user would type it, and a problem of its paper."""
    known = best_known()
    yield "focused_search", "300 queens", recipes.focused_search(), queens(300)
    yield "breakout", "3-SAT, 1,000 variables", recipes.breakout(), with_a_hidden_solution(1000)
    unplanted = satisfiability(500, *random_clauses(500, 4.1, 0))
    yield "breakout", "random 3-SAT, 500 variables", recipes.breakout(), unplanted
    tsp = read(known["pcb442"][0])
    guided = recipes.guided_local_search(links=True, costs=lengths(tsp.data, *np.indices((442, 442))))
    yield "guided_local_search", "pcb442", guided, tsp
    yield "reactive_tabu_search", "tai50a", recipes.reactive_tabu_search(), read(known["tai50a"][0])
    yield "grasp", "scpa1", recipes.grasp(), set_cover(DATA / "cover/scpa1.txt")
    yield "iterated_greedy", "ta051", recipes.iterated_greedy(), models.problem_of("ta051")
    yield "parallel_tempering", "spin glass, 512 spins", recipes.parallel_tempering(), spin_glass(8)


def mean_of_runs(problem, algorithm, seconds):
    """What is broken, then the cost, and if only constraints count the time."""
    only_constraints = problem.evaluate(solve(problem, algorithm, evaluations=1).solution) == 0
    runs = [
        solve(problem, algorithm, seconds=seconds, target=0 if only_constraints else None, seed=s)
        for s in SEEDS
    ]
    assert all(run.native and not run.unfused_because for run in runs), runs[0].unfused_because
    violation, cost, taken = np.mean([(run.violation, run.cost, run.seconds) for run in runs], axis=0)
    if violation or only_constraints:
        return (violation, taken), f"violation {violation:.1f}" if violation else f"solved in {taken:.3f} s"
    return (0, -cost if problem.maximize else cost), f"{cost:.1f}"


def beside_annealing():
    for name, instance, algorithm, problem in papers_problems():
        (own, shown), (other, of_annealing) = (
            mean_of_runs(problem, each, 3) for each in (algorithm, recipes.simulated_annealing())
        )
        report(f"`{name}`, {instance}, 3 s", shown, f"annealing: {of_annealing}", own <= other)


def makespan(order, times):
    done = np.zeros(times.shape[1], np.int64)
    for job in order:
        end = 0
        for machine in range(len(done)):
            end = done[machine] = max(end, done[machine]) + times[job, machine]
    return done[-1]


def flow_shop():
    in_loops = Problem(
        permutation(50), makespan, data=models.INSTANCES["ta051"][1]()[0].T.copy(), native=True
    )
    for model, problem in (("the gallery's model", models.problem_of("ta051")), ("in loops", in_loops)):
        (_, cost), shown = mean_of_runs(problem, recipes.iterated_greedy(), 10)
        report(f"`iterated_greedy`, ta051, {model}, 10 s", shown, "at most 3,900", cost <= 3900)


def tracing():
    known, plain = best_known(), Problem(bits(100), lambda x: x.sum())
    for work, problem, algorithm, evaluations in (
        ("annealing, pcb442", read(known["pcb442"][0]), recipes.simulated_annealing(), 10**7),
        (
            "annealing, derived knapsack",
            models.problem_of("10.250-00"),
            recipes.simulated_annealing(),
            2 * 10**6,
        ),
        ("iterated local search, pcb442", read(known["pcb442"][0]), recipes.iterated_local_search(), 10**7),
        ("tabu search, colouring", models.problem_of("DSJC250.5"), recipes.tabu_search(), 10**7),
        ("genetic algorithm, tai50a", read(known["tai50a"][0]), recipes.genetic_algorithm(), 50_000),
        ("annealing, plain Python", plain, recipes.simulated_annealing(), 100_000),
    ):
        turns = [
            [
                solve(problem, algorithm, evaluations=evaluations, seed=1, trace=trace).seconds
                for trace in (False, True)
            ]
            for _ in range(9)
        ]
        without, traced = np.min(turns, axis=0)
        report(
            f"trace, {work}", f"{100 * (traced / without - 1):+.1f}%", "at most 5%", traced <= 1.05 * without
        )


if __name__ == "__main__":
    pin_to_one_core()
    sections = probsat_beside_c, a_users_tabu_rule, beside_annealing, flow_shop, tracing
    for section in chosen({section.__name__: section for section in sections}):
        section()
