"""The default algorithms beside specialised solvers: python tests/bench/quality.py [SECTION ...]

Product and peer run one after the other, 10 s and three seeds an instance, the product on one core.
"""

import json
import os
import subprocess
import sys
import time

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np  # noqa: E402
import peers  # noqa: E402
from common import best_known, chosen, report  # noqa: E402

import recipes  # noqa: E402
from lsdsl import accept_threshold, iterate_until, levels, sample, solve, steps  # noqa: E402
from lsdsl.problems import TSP, read  # noqa: E402

SECONDS, SEEDS = 10, (1, 2, 3)
DESCENT = recipes.iterative_improvement(neighborhood="deep")


def default(problem, seconds, seed):
    result = solve(problem, recipes.default_algorithm(problem, seconds=seconds), seconds=seconds, seed=seed)
    return problem.export(result.solution)


def ours(path, seconds, seed):
    return default(read(path), seconds, seed)


def contest(names, load, cost, peer, seconds=SECONDS):
    """Mean gaps in percent, ours and the peer's, for each instance."""
    known, sign = best_known(), -1 if cost is peers.cut else 1

    def gap(name, solver):
        path, best = known[name]
        data = load(path)
        found = [solver(path if solver is ours else data, seconds, seed) for seed in SEEDS]
        value = 100 * sign * (np.mean([cost(data, solution) for solution in found]) / best - 1) + 0.0
        print(f"| {name} | {solver.__name__} | {value:.3f}% |", flush=True)
        return value

    return np.array([[gap(name, solver) for name in names.split()] for solver in (ours, peer) if solver]).T


def verdict(work, gaps, limit, most_behind=None):
    mine, theirs = gaps.mean(axis=0)
    behind = int((gaps[:, 0] > gaps[:, 1]).sum())
    target = f"{limit:.3g}%" + ", behind on none" * (most_behind == 0)
    is_met = mine <= limit and (most_behind is None or behind <= most_behind)
    report(work, f"{mine:.3f}%, peer {theirs:.3f}%, behind on {behind}", target, is_met)


def tsp():
    names = "pcb442 rat783 pr1002 pr2392 pcb3038 fnl4461"
    verdict("TSP", contest(names, peers.read_points, peers.tour_cost, peers.fast_tsp), 0.15, 0)
    for name in names.split()[:3]:
        path, best = best_known()[name]
        points, began = peers.read_points(path), time.time()
        gap = 100 * (peers.tour_cost(points, peers.lkh(points)) / best - 1)
        print(f"| {name} | one LKH run: {gap:.3f}% in {time.time() - began:.0f} s |", flush=True)


def clustered_tsp():
    verdict(
        "clustered TSP",
        contest("fl1400 fl1577 d2103", peers.read_points, peers.tour_cost, peers.fast_tsp),
        0.05,
    )
    rng = np.random.default_rng(0)
    points = np.rint(
        rng.uniform(0, 40_000, (40, 2))[rng.integers(40, size=4000)] + rng.normal(0, 100, (4000, 2))
    )

    def tour(points, seconds, seed):
        return default(TSP.from_coordinates(points, metric="EUC_2D"), seconds, seed)

    mine, theirs = (
        np.mean([peers.tour_cost(points, solver(points, SECONDS, seed)) for seed in SEEDS])
        for solver in (tour, peers.fast_tsp)
    )
    gap = 100 * (mine / theirs - 1)
    report("4,000 points in 40 tight clusters", f"{gap:+.3f}% on the peer", "0.05%", gap <= 0.05)


def kick_seconds(n):
    """The time of a kick with its descent, from a tour that has had one kick for every ten cities."""
    problem = TSP.generate(n)

    def kicked(count, start=None):
        algorithm = levels(iterate_until(steps(count), sample("kick"), accept_threshold(0)), DESCENT)
        return solve(problem, algorithm, seed=1, start=start)

    settled = kicked(n // 10).solution
    return (kicked(40_001, settled).seconds - kicked(1, settled).seconds) / 40_000


def large_tsp():
    gap = contest("usa13509", peers.read_points, peers.tour_cost, None, 60).mean()
    report("usa13509, 60 s", f"{gap:.3f}%", "0.7%", gap <= 0.7)
    small, large = kick_seconds(10_000), kick_seconds(100_000)
    figure = f"{large * 1e6:.0f} us against {small * 1e6:.0f} us: {large / small:.2f} times"
    report("a kick at 100,000 and 10,000 cities", figure, "at most 3", large <= 3 * small)
    program = "from lsdsl.cli.main import run; run(); print(open('/proc/self/status').read())"
    command = [
        sys.executable,
        "-c",
        program,
        "solve",
        "tsp:100000",
        "--seconds",
        "60",
        "--seed",
        "1",
        "--json",
    ]
    found, _, status = subprocess.check_output(command, text=True).partition("\n")
    megabytes = int(status.partition("VmHWM:")[2].split()[0]) / 1024
    length = peers.tour_cost(TSP.generate(100_000).coordinates, json.loads(found)["solution"])
    figure = f"{megabytes:.0f} MB; length {length / 1e6 / 100_000**0.5:.4f} sqrt(n area)"
    report("tsp:100000, 60 s", figure, "under 500 MB", megabytes < 500)


def jobshop():
    names = "ft10 la02 la19 la21 la24 la25 la27 la29 la36 la37 la38 la39 la40 abz7 ta01 ta21 ta41 ta71"
    gaps = contest(names, peers.read_jobs, peers.makespan, peers.cp_sat)
    verdict("job shop, classical", gaps[:13], 0.3)
    verdict("job shop, large", gaps[13:], 0.45)


def qap():
    names = "nug30 ste36a tai50a tai50b sko100a tai100a"
    verdict("QAP", contest(names, peers.read_matrices, peers.assignment_cost, peers.faq), 0.12, 0)


def maxcut():
    gaps = contest("G1 G11 G14 G22 G43 G55 G70", peers.read_graph, peers.cut, peers.dwave_annealing)
    verdict("max-cut", gaps, 0.03)


if __name__ == "__main__":
    sections = tsp, clustered_tsp, large_tsp, jobshop, qap, maxcut
    for section in chosen({section.__name__: section for section in sections}):
        section()
