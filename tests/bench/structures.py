"""Subsets, parts and pins, as first drafts on one core: python tests/bench/structures.py [SECTION ...]"""

from statistics import mean

import models
import numpy as np
from common import DATA, best_known, chosen, pin_to_one_core, report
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
OF_A_NURSE = (
    "dislike is_off most_shifts most_minutes least_minutes most_in_a_row least_in_a_row least_off "
    "most_weekends"
).split()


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


def rosters():
    """Instance 10, and five times its staff with five times its cover."""
    (ward,) = models.roster(DATA / "roster/Instance10.txt")
    for times in 1, 5:
        own = {name: np.concatenate([ward[name]] * times) for name in OF_A_NURSE}
        yield len(own["dislike"]), ward | own | {"cover": ward["cover"] * times}


def pinned_roster():
    """Every tenth nurse is free. Their own problem has the cover that the others leave."""
    draft = models.from_gallery("roster")
    for staff, ward in rosters():
        whole, is_free = draft(ward), np.arange(staff) % 10 == 3
        plan = by_default(whole, 4 * SECONDS, 0).solution
        covered = (plan[~is_free, :, None] == np.arange(len(ward["minutes"]))).sum(axis=0)
        own = draft(
            ward | {name: ward[name][is_free] for name in OF_A_NURSE} | {"cover": ward["cover"] - covered}
        )
        pinned, rest = (
            whole.pinned(plan, ~is_free[:, None]),
            whole.evaluate(plan) - own.evaluate(plan[is_free]),
        )
        assert not whole.broken(plan)
        for seconds in 0.5, SECONDS / 2:
            alone = [by_default(own, seconds, seed) for seed in range(1, 7)]
            among = [by_default(pinned, 2 * seconds, seed) for seed in range(1, 7)]
            assert all((result.solution == plan)[~is_free].all() for result in among)
            one, other = (
                mean(r.cost + rest if r.feasible else np.inf for r in alone),
                mean(r.cost if r.feasible else np.inf for r in among),
            )
            each = [1e9 * results[0].seconds / results[0].evaluations for results in (among, alone)]
            figures = f"{other:.1f} at {each[0]:.0f} ns a move; alone {one:.1f} at {each[1]:.0f} ns"
            report(
                f"{staff} nurses, 90% pinned, {2 * seconds:g} s",
                figures,
                "as alone in half the time",
                other <= one,
            )


if __name__ == "__main__":
    pin_to_one_core()
    for section in chosen({"median": median, "parts": two_parts, "pins": pinned_roster}):
        section()
