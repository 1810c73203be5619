"""The engine beside hand-written C, simanneal and DEAP: python tests/bench/speed.py [SECTION ...]

Product and peer take turns on one core, and the best of nine turns counts.
"""

import math
import os
import random
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from common import best_known, chosen, pin_to_one_core, report

import recipes
from lsdsl import (
    Neighborhood,
    Problem,
    Space,
    accept_late,
    accept_threshold,
    bits,
    boltzmann,
    geometric,
    integers,
    iterate_until,
    permutation,
    reducer,
    sample,
    solve,
    steps,
    stopper,
)
from lsdsl.problems import TSP, read

N, TURNS = 500, 9
POINTS = np.random.default_rng(0).random((N, 2)) * 10_000
MATRIX = np.rint(np.linalg.norm(POINTS[:, None] - POINTS, axis=2)).astype(np.int32)


def annealing(moves):
    return iterate_until(steps(moves), sample("two_opt"), accept_threshold(boltzmann(geometric(300, 10))))


def best_of(*contenders):
    return np.min([[contender(turn) for contender in contenders] for turn in range(TURNS)], axis=0)


def length(tour, d):
    total = 0
    for i in range(len(tour)):
        total += d[tour[i - 1]][tour[i]]
    return total


def reversal_delta(tour, move, d):
    i, j = move
    if j - i == len(tour) - 1:
        return 0
    a, b, c, e = tour[i - 1], tour[i], tour[j], tour[j + 1 - len(tour)]
    return d[a][c] + d[b][e] - d[a][b] - d[c][e]


def array_delta(tour, move, d):
    i, j = move
    if j - i == len(tour) - 1:
        return 0
    a, b, c, e = tour[i - 1], tour[i], tour[j], tour[j + 1 - len(tour)]
    return d[a, c] + d[b, e] - d[a, b] - d[c, e]


def against_c():
    moves = 10**7
    own = Problem(permutation(N), length, data=MATRIX, deltas={"two_opt": array_delta}, native=True)
    with tempfile.TemporaryDirectory() as folder:
        program, matrix = Path(folder, "annealing"), Path(folder, "matrix")
        source = Path(__file__).with_name("annealing.c")
        subprocess.run(["cc", "-O3", "-march=native", source, "-o", program, "-lm"], check=True)
        MATRIX.tofile(matrix)

        def in_c(seed):
            command = [program, matrix, *map(str, (N, moves, 300, 10, seed))]
            return float(subprocess.check_output(command).split()[1])

        def ours(problem):
            return lambda seed: solve(problem, annealing(moves), seed=seed, start=np.arange(N)).seconds

        c, built_in, native = best_of(in_c, ours(TSP.from_matrix(MATRIX)), ours(own)) / moves * 1e9
    for work, ns, limit in (("built-in TSP", built_in, 1.15), ("a user's native TSP", native, 1.15)):
        figure = f"{ns:.1f} ns a move, C {c:.1f}: {ns / c:.2f} times"
        report(f"annealing, {work}", figure, f"at most {limit}", ns / c <= limit)


@reducer
def step_counting(run, length):
    old, new = yield
    while True:
        bound = old[0].cost
        for _ in range(length):
            old, new = yield new if new[0].cost < bound or new[0].cost <= old[0].cost else old


@reducer
def reheating(run, hot, cooling, patience):
    temperature, waited = hot, 0
    old, new = yield
    while True:
        rise = new[0].cost - old[0].cost
        is_accepted = rise <= 0 or run.rng.random() < math.exp(-rise / temperature)
        temperature, waited = temperature * cooling, 0 if rise < 0 else waited + 1
        if waited > patience:
            temperature, waited = hot, 0
        old, new = yield new if is_accepted else old


@stopper
def unless_it_gains(run, most, window, least):
    """It ends after so many steps, or when four windows have gained too little, which at 1 they never do."""
    recent = [math.inf] * 4
    yield
    while run.loop.steps < most:
        for k in range(len(recent)):
            for _ in range(window):
                yield False
            if math.exp(min(run.loop.best - recent[k], 0) / 1000) > least:
                return
            recent[k] = run.loop.best


def coroutines():
    """Each beside the built-in rule that is most like it, since what is accepted must also be applied."""
    moves, problem = 10**7, TSP.from_matrix(MATRIX)

    def timed(rule, until=steps(moves)):
        algorithm = iterate_until(until, sample("two_opt"), rule)
        return lambda seed: solve(problem, algorithm, seed=seed, start=np.arange(N)).seconds

    for own, built_in in (
        (step_counting(500), accept_late(500)),
        (reheating(300.0, 1 - 3.4 / moves, 100_000), accept_threshold(boltzmann(geometric(300, 10)))),
    ):
        mine, theirs = best_of(timed(own), timed(built_in)) / moves * 1e9
        figure = f"{mine:.1f} ns a move, built-in {theirs:.1f}: {mine / theirs:.2f} times"
        report(f"a user's coroutine, {own!r}", figure, "at most 1.25", mine <= 1.25 * theirs)
    mine, theirs = best_of(timed(own, unless_it_gains(moves, 1000, 1.0)), timed(built_in)) / moves * 1e9
    figure = f"{mine:.1f} ns a move, built-in {theirs:.1f}: {mine / theirs:.2f} times"
    report("that reducer and a user's stopper", figure, "at most 1.3", mine <= 1.3 * theirs)


def outside_space():
    """The space of `tests/model/outside_space.py`, beside the same moves of `integers`."""
    sys.path.append(str(Path(__file__).parents[1] / "model"))
    from outside_space import teams

    moves, feuds = 3 * 10**6, np.random.default_rng(0).integers(0, 1000, (2, 5000))

    def timed(space, name):
        problem = Problem(space, lambda x: (x[feuds[0]] == x[feuds[1]]).sum(), native="derived")
        algorithm = iterate_until(steps(moves), sample(name), accept_threshold(boltzmann(geometric(1, 0.1))))
        return lambda seed: solve(problem, algorithm, seed=seed, start=np.arange(1000) % 4).seconds

    mine, ours = best_of(timed(teams(4, 250), "trade"), timed(integers(1000, 4), "swap")) / moves * 1e9
    figure = f"{mine:.1f} ns a move, `integers` {ours:.1f}: {mine / ours:.2f} times"
    report("a space from outside the package", figure, "at most 1.3", mine <= 1.3 * ours)


def against_simanneal():
    from simanneal import Annealer

    moves, rows = 300_000, MATRIX.tolist()

    class Peer(Annealer):
        Tmax, Tmin, steps, updates, copy_strategy = 300, 10, moves, 0, "slice"

        def move(self):
            i, j = int(random.random() * N), int(random.random() * N)
            i, j = (i, j) if i < j else (j, i)
            change = reversal_delta(self.state, (i, j), rows)
            self.state[i : j + 1] = self.state[i : j + 1][::-1]
            return change

        def energy(self):
            return length(self.state, rows)

    def peer(seed):
        random.seed(seed)
        began = time.perf_counter()
        Peer(list(range(N))).anneal()
        return time.perf_counter() - began

    def draw(tour, rng, d):
        i, j = rng.integers(N), rng.integers(N)
        return (i, j) if i < j else (j, i)

    def reverse(tour, move, d):
        i, j = move
        tour[i : j + 1] = tour[i : j + 1][::-1]

    two_opt = Neighborhood(draw=draw, delta=reversal_delta, apply=reverse)
    lists = Problem(
        Space(lambda rng: list(range(N)), copy=list.copy),
        length,
        data=rows,
        neighborhoods={"two_opt": two_opt},
    )
    arrays = Problem(permutation(N), length, data=rows, deltas={"two_opt": reversal_delta})
    theirs, *ours = best_of(
        peer, *(lambda seed, p=p: solve(p, annealing(moves), seed=seed).seconds for p in (lists, arrays))
    )
    for kind, took in zip(("lists", "permutation(n)"), ours, strict=True):
        figure = f"{took / moves * 1e9:.0f} ns a move, simanneal {theirs / moves * 1e9:.0f}"
        figure += f": {theirs / took:.2f} times as fast"
        report(f"annealing in plain Python, on {kind}", figure, "at least 2.2", theirs / took >= 2.2)


def against_deap():
    from deap import algorithms, base, creator, tools

    creator.create("Most", base.Fitness, weights=(1.0,))
    creator.create("Bits", list, fitness=creator.Most)
    box = base.Toolbox()
    box.register("evaluate", lambda x: (sum(x),))
    box.register("mate", tools.cxTwoPoint)
    box.register("mutate", tools.mutFlipBit, indpb=0.01)
    box.register("select", tools.selTournament, tournsize=2)

    def peer(seed):
        random.seed(seed)
        population = [creator.Bits(random.choices((0, 1), k=100)) for _ in range(50)]
        began = time.perf_counter()
        _, log = algorithms.eaSimple(population, box, 1.0, 0.5, 200, verbose=False)
        return (time.perf_counter() - began) / sum(log.select("nevals"))

    def ours(seed):
        problem = Problem(bits(100), lambda x: x.sum(), maximize=True)
        result = solve(problem, recipes.genetic_algorithm(until=steps(200)), seed=seed)
        return result.seconds / result.evaluations

    theirs, mine = best_of(peer, ours)
    figure = f"{1 / mine:,.0f} evaluations/s, DEAP {1 / theirs:,.0f}: {theirs / mine:.2f} times"
    report("genetic algorithm, 100 bits", figure, "at least 4", theirs / mine >= 4)


def iterated_local_search():
    path, optimum = best_known()["pr1002"]
    costs = [
        solve(read(path), recipes.iterated_local_search(), seconds=10, seed=seed).cost for seed in (1, 2, 3)
    ]
    gap = 100 * (np.mean(costs) / optimum - 1)
    report(
        "`iterated_local_search`, pr1002, 10 s, three seeds",
        f"{gap:.2f}% above the optimum",
        "1.5%",
        gap <= 1.5,
    )


def compiled_populations():
    """With a cheap cost and no delta."""
    tour = Problem(permutation(50), length, data=MATRIX[:50, :50].astype(np.int64), native=True)
    ones = Problem(bits(100), lambda x: x.sum(), maximize=True, native=True)
    for name, problem in (("100 bits", ones), ("a tour of 50", tour)):
        for recipe in (recipes.genetic_algorithm, recipes.island_model):
            results = [solve(problem, recipe(), seconds=2, seed=1) for _ in range(3)]
            rate = max(result.evaluations / result.seconds for result in results)
            report(f"`{recipe.__name__}()`, {name}", f"{rate:,.0f} evaluations/s", "1,000,000", rate >= 1e6)


def _timed(*arguments, **environment):
    began = time.perf_counter()
    output = subprocess.check_output([sys.executable, *arguments], env=os.environ | environment)
    return time.perf_counter() - began, output


def start_up():
    numpy, ours = best_of(
        *(lambda _, name=name: _timed("-c", f"import {name}")[0] for name in ("numpy", "lsdsl"))
    )
    report(
        "`import lsdsl`",
        f"{ours:.2f} s, numpy {numpy:.2f} s: {ours / numpy:.2f} times",
        "under 2",
        ours < 2 * numpy,
    )


def _seconds_and_megabytes(program):
    took, output = _timed("-c", f"{program}; print(open('/proc/self/status').read())")
    return took, int(output.partition(b"VmHWM:")[2].split()[0]) / 1024


def large_inputs():
    command = "from lsdsl.cli.main import run; run('solve tsp:1000000 --seconds 2'.split())"
    took, megabytes = min(_seconds_and_megabytes(command) for _ in range(3))
    report("`lsdsl solve tsp:1000000 --seconds 2`", f"{took:.1f} s, {megabytes:.0f} MB", "10 s", took <= 10)
    points = np.random.default_rng(0).random((3000, 2)) * 1000
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "matrix.csv")
        np.savetxt(path, np.linalg.norm(points[:, None] - points, axis=2), "%.2f", ",")
        program = f"from lsdsl.problems import read; read({str(path)!r})"
        took, megabytes = min(_seconds_and_megabytes(program) for _ in range(3))
    report("a CSV matrix of 3,000 rows", f"{took:.1f} s, {megabytes:.0f} MB", "5 s", took <= 5)


def memory():
    program = (
        "import lsdsl, lsdsl.problems, recipes;"
        "lsdsl.solve(lsdsl.problems.read('tsp:1000'), recipes.simulated_annealing(), seconds={})"
    )
    _, short, long = (_seconds_and_megabytes(program.format(duration))[1] for duration in (1, 2, 20))
    report(
        "peak memory, runs of 2 s and 20 s",
        f"{short:.0f} MB and {long:.0f} MB",
        "no more",
        long < 1.02 * short,
    )


if __name__ == "__main__":
    pin_to_one_core()
    sections = (
        against_c,
        coroutines,
        outside_space,
        against_simanneal,
        against_deap,
        compiled_populations,
        iterated_local_search,
        start_up,
        large_inputs,
        memory,
    )
    for section in chosen({section.__name__: section for section in sections}):
        section()
