"""Models in numpy, with no deltas and no tuning: python tests/bench/derived.py [SECTION ...]"""

import json
import os
import subprocess
import sys
import tempfile
import time
import tracemalloc

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import models  # noqa: E402
import numpy as np  # noqa: E402
from common import best_known, chosen, report  # noqa: E402

import recipes  # noqa: E402
from lsdsl import Problem, integers, permutation, solve  # noqa: E402

SECONDS, SEEDS = 10, (1, 2, 3)
TARGETS = {"knapsack": 0.25, "assignment": 1, "roster": 15}
OF_ONE_INSTANCE = {"DSJC250.5": 5, "ta051": 3910, "Rastrigin": 1e-6}


def quality():
    """The default algorithm beside CP-SAT, whose model also checks and costs our solutions."""
    from models_in_cp_sat import solved

    best_known()
    gaps = {page: [] for page in TARGETS}
    for name, (page, arguments, _) in models.INSTANCES.items():
        problem, ours, theirs = models.problem_of(name), [], []
        for seed in SEEDS:
            result = solve(
                problem, recipes.default_algorithm(problem, seconds=SECONDS), seconds=SECONDS, seed=seed
            )
            ours.append(result.cost if result.feasible else None)
            if page != "rastrigin":
                assert solved(page, arguments(), 60, 0, result.solution) == ours[-1]
                theirs.append(solved(page, arguments(), SECONDS, seed))
        means = [
            np.mean([np.inf if c is None else models.gap(name, c) for c in costs or [None]])
            for costs in (ours, theirs)
        ]
        rate = result.evaluations / SECONDS
        print(
            f"| {name} | {ours} {means[0]:.3g} | {theirs} {means[1]:.3g} | {rate:,.0f}/s",
            flush=True,
        )
        gaps.get(page, []).append(means)
        if name in OF_ONE_INSTANCE:
            report(
                name, f"{np.mean(ours):.5g}", OF_ONE_INSTANCE[name], np.mean(ours) <= OF_ONE_INSTANCE[name]
            )
    for page, limit in TARGETS.items():
        mine, peers = np.mean(gaps[page], axis=0)
        report(page, f"{mine:.2f}%, CP-SAT {peers:.2f}%", f"{limit}%", mine <= limit)


def recolouring(colour, move, data):
    starts, others = data
    vertex, new = move
    old, change = colour[vertex], 0
    for k in range(starts[vertex], starts[vertex + 1]):
        change += int(colour[others[k]] == new) - int(colour[others[k]] == old)
    return change


def exchanging(p, move, data):
    a, b = data
    i, j = move
    r, s = p[i], p[j]
    change = (a[i, i] - a[j, j]) * (b[s, s] - b[r, r]) + (a[i, j] - a[j, i]) * (b[s, r] - b[r, s])
    for k in range(len(p)):
        if k != i and k != j:
            t = p[k]
            change += (a[k, i] - a[k, j]) * (b[t, s] - b[t, r]) + (a[i, k] - a[j, k]) * (b[s, t] - b[r, t])
    return change


def leg(places, a, b):
    return np.sqrt((places[a, 0] - places[b, 0]) ** 2 + (places[a, 1] - places[b, 1]) ** 2)


def reversing(tour, move, places):
    i, j = move
    if j - i == len(tour) - 1:
        return 0.0
    a, b, c, d = tour[i - 1], tour[i], tour[j], tour[(j + 1) % len(tour)]
    return leg(places, a, c) + leg(places, b, d) - leg(places, a, b) - leg(places, c, d)


def tour_length(tour, places):
    return np.linalg.norm(places[tour] - places[np.roll(tour, 1)], axis=1).sum()


def nanoseconds(problems, name, evaluations, temperature=None):
    """Of an annealing's move on each problem, which take turns. The best of five counts."""
    options = {} if temperature is None else {"temperature": temperature}
    algorithm = recipes.simulated_annealing(neighborhood=name, **options)
    turns = [
        [solve(p, algorithm, evaluations=evaluations, seed=turn).seconds for p in problems]
        for turn in range(5)
    ]
    return np.min(turns, axis=0) * 1e9 / evaluations


def moves():
    rng = np.random.default_rng(0)
    is_edge = np.triu(rng.random((250, 250)) < 0.5, 1)
    (u, v), both = np.nonzero(is_edge), is_edge | is_edge.T
    graph = np.append(0, both.sum(axis=1).cumsum()), np.nonzero(both)[1].copy()
    matrices = tuple(rng.integers(0, 100, (2, 100, 100)))
    placing = lambda p, data: (data[0] * data[1][np.ix_(p, p)]).sum()  # noqa: E731
    cases = {
        "colouring, 250 vertices": (
            integers(250, 28),
            lambda x: (x[u] == x[v]).sum(),
            graph,
            "change",
            recolouring,
            3e6,
        ),
        "QAP, 100": (permutation(100), placing, matrices, "swap", exchanging, 1e6),
        "QAP, 100, in floats": (
            permutation(100),
            placing,
            tuple(m / 7 for m in matrices),
            "swap",
            exchanging,
            5e5,
        ),
        "the README's tour, 40": (
            permutation(40),
            tour_length,
            rng.random((40, 2)),
            "two_opt",
            reversing,
            5e6,
        ),
        "the README's tour, 1,000": (
            permutation(1000),
            tour_length,
            rng.random((1000, 2)),
            "two_opt",
            reversing,
            5e6,
        ),
    }
    for work, (space, cost, data, name, delta, evaluations) in cases.items():
        problems = [
            Problem(space, cost, data=data, native=True, deltas=deltas) for deltas in ({}, {name: delta})
        ]
        derived, by_hand = nanoseconds(problems, name, int(evaluations))
        report(
            work,
            f"{derived:.0f} ns, by hand {by_hand:.0f} ns: {derived / by_hand:.2f} times",
            3,
            derived <= 3 * by_hand,
        )


def first_run():
    began = time.perf_counter()
    problem = models.problem_of("Instance10")
    solve(problem, recipes.default_algorithm(problem), evaluations=1000)
    print(json.dumps(time.perf_counter() - began))


def set_up():
    """From making the problem to the end of 1,000 evaluations, in a new process."""
    with tempfile.TemporaryDirectory() as cache:
        command, settings = [sys.executable, __file__, "first_run"], os.environ | {"LSDSL_CACHE_DIR": cache}
        cold, *warm = (
            float(subprocess.run(command, env=settings, capture_output=True, check=True).stdout)
            for _ in range(4)
        )
    report("a roster, cold", f"{cold:.1f} s", "20 s", cold <= 20)
    report("a roster, warm", f"{min(warm):.1f} s", "2 s", min(warm) <= 2)


def scale():
    """Colouring, with 20 edges at each vertex. The moves are those of a hot annealing."""
    rows = []
    for n in (100, 500, 5000, 50_000):
        edges = np.random.default_rng(0).integers(0, n, (10 * n, 2))
        edges = edges[edges[:, 0] != edges[:, 1]]

        def first_step(n=n, edges=edges):
            began, problem = time.perf_counter(), models.from_gallery("colouring")(n, edges, 7)
            solve(problem, recipes.simulated_annealing(temperature=0.5), evaluations=2)
            return time.perf_counter() - began, problem

        seconds, problem = min(first_step()[0] for _ in range(3)), first_step()[1]
        tracemalloc.start()
        first_step()
        peak = tracemalloc.get_traced_memory()[1] / 2**20
        tracemalloc.stop()
        pairs = np.concatenate([edges, edges[:, ::-1]])
        pairs = pairs[np.argsort(pairs[:, 0])]
        graph = np.searchsorted(pairs[:, 0], np.arange(n + 1)), pairs[:, 1].copy()
        cost = lambda x, edges=edges: (x[edges[:, 0]] == x[edges[:, 1]]).sum()  # noqa: E731
        by_hand = Problem(integers(n, 7), cost, data=graph, deltas={"change": recolouring}, native=True)
        rows.append((seconds, peak, *nanoseconds([problem, by_hand], "change", 5_000_000, 0.5)))
    measures = ("set-up", "s", 10), ("memory", "MB", 10), ("a move", "ns", 1), ("a move by hand", "ns", 1)
    for (what, unit, times), *figures in zip(measures, *rows[1:], strict=True):
        growth = max(figures[1] / figures[0], figures[2] / figures[1])
        figure = f"{', '.join(f'{value:.3g}' for value in figures)} {unit}: up to {growth:.1f} times"
        report(f"{what}, 500, 5,000 and 50,000 vertices", figure, f"about {times}", growth <= 1.3 * times)


if __name__ == "__main__":
    if sys.argv[1:] == ["first_run"]:
        first_run()
    else:
        for section in chosen({f.__name__: f for f in (moves, set_up, scale, quality)}):
            section()
