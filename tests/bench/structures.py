"""Subsets, parts and pins, as first drafts on one core: python tests/bench/structures.py [SECTION ...]"""

from statistics import mean

import numpy as np
from common import best_known, chosen, pin_to_one_core, report
from scipy.sparse.csgraph import shortest_path

from lsdsl import (
    Problem,
    accept_threshold,
    bits,
    forever,
    integers,
    iterate_until,
    parts,
    permutation,
    recipes,
    sample,
    solve,
    subset,
)

SECONDS, SEEDS = 10, (1, 2, 3)


def by_default(problem, seconds, seed, **options):
    return solve(problem, recipes.default_algorithm(problem), seconds=seconds, seed=seed, **options)


def median():
    path, best = best_known()["pmed40"]
    (n, _, p), *edges = np.loadtxt(path, np.int64)
    graph = np.zeros((n, n))
    for u, v, length in edges:
        graph[u - 1, v - 1] = graph[v - 1, u - 1] = length
    d = shortest_path(graph).astype(np.int64)
    problem = Problem(subset(n, p), lambda x: d[:, x].min(axis=1).sum(), native=True)
    results = [by_default(problem, SECONDS, seed) for seed in SEEDS]
    assert all(len(set(result.solution.tolist())) == p for result in results)
    totals = [
        sum(min(int(d[client, site]) for site in result.solution) for client in range(n))
        for result in results
    ]
    gap, each = 100 * (mean(totals) / best - 1), 1e9 * SECONDS / results[0].evaluations
    report(
        "pmed40 on subset",
        f"{gap:.3f}% ({', '.join(map(str, totals))}), {each:.0f} ns a move",
        "0.05%",
        gap <= 0.05,
    )


def single_models():
    rng = np.random.default_rng(0)
    points = rng.random((200, 2))
    d = np.rint(1000 * np.linalg.norm(points[:, None] - points, axis=2)).astype(np.int64)
    flow, ends = rng.integers(0, 10, (50, 50)), rng.integers(0, 500, (2, 5000))
    worth, weight = rng.integers(1, 100, (2, 300))
    return {
        "tour": (permutation(200), "two_opt", lambda x: d[x, np.roll(x, 1)].sum()),
        "assignment": (permutation(50), "swap", lambda x: (flow * d[x[:, None], x]).sum()),
        "colouring": (integers(500, 5), "change", lambda x: (x[ends[0]] == x[ends[1]]).sum()),
        "knapsack": (bits(300), "flip", lambda x: 10 * np.maximum(weight @ x - 5000, 0) - worth @ x),
    }


def nanoseconds(problem, move):
    """In a descent, since an annealing would keep other shares of the moves in the two."""
    result = solve(
        problem, iterate_until(forever(), sample(move), accept_threshold(0)), evaluations=5_000_000, seed=1
    )
    return 1e9 * result.seconds / result.evaluations


def two_parts():
    """Each model alone, and as a part beside the next. The fastest of five turns counts."""
    singles = list(single_models().items())
    for (name, (space, move, cost)), (_, (beside, _, other)) in zip(
        singles, singles[1:] + singles[:1], strict=True
    ):
        alone = Problem(space, cost, native=True)
        joined = Problem(parts(a=beside, b=space), lambda x, f=other, g=cost: f(x.a) + g(x.b), native=True)
        turns = [(nanoseconds(alone, move), nanoseconds(joined, f"b.{move}")) for _ in range(5)]
        one, two = np.min(turns, axis=0)
        report(
            f"{name} in two parts",
            f"{two:.0f} ns, alone {one:.0f}: {two / one:.2f} times",
            "1.2",
            two <= 1.2 * one,
        )


if __name__ == "__main__":
    pin_to_one_core()
    for section in chosen({"median": median, "parts": two_parts}):
        section()
