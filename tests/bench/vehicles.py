"""Vehicle routing beside PyVRP, on one core. Every solution is checked here, without lsdsl."""

import json
import subprocess
import sys
from itertools import pairwise
from statistics import mean

import numpy as np
import pyvrp
import vrplib
from common import best_known, chosen, pin_to_one_core, report
from pyvrp.stop import MaxRuntime

from lsdsl import Problem, bits, per_route, recipes, routes, solve
from lsdsl.problems import read

SECONDS, SEEDS = 10, (1, 2, 3)
X = "X-n101-k25 X-n204-k19 X-n303-k21 X-n502-k39 X-n1001-k43".split()
WINDOWS = "C101 R101 R201 RC108 R1_10_1 RC2_10_1".split()
KNOWN = best_known()


class Instance:
    """In whole numbers: with windows, distances and times are in tenths."""

    def __init__(self, name):
        self.path, self.best = KNOWN[name]
        layout = "solomon" if self.path.suffix == ".txt" else "vrplib"
        given = vrplib.read_instance(self.path, instance_format=layout, compute_edge_weights=False)
        self.points, self.demands, self.capacity = given["node_coord"], given["demand"], given["capacity"]
        count, self.unit = len(self.points), 10 if "time_window" in given else 1
        self.vehicles = given.get("vehicles", count - 1)
        exact = np.hypot(*(self.points[:, None] - self.points).T)
        self.d = (np.rint(exact) if self.unit == 1 else np.floor(10 * exact)).astype(np.int64)
        self.windows = given["time_window"] * 10 if self.unit == 10 else np.tile([0, 10**12], (count, 1))
        self.service = np.broadcast_to(given.get("service_time", 0), count) * 10 * (np.arange(count) > 0)

    def gap(self, solution):
        """Of routes that are numbered as in a .sol file."""
        assert sorted(sum(solution, [])) == list(range(1, len(self.d))) and len(solution) <= self.vehicles
        total = 0
        for route in solution:
            assert self.demands[route].sum() <= self.capacity
            time = self.windows[0, 0]
            for a, b in pairwise([0, *route, 0]):
                total, time = (
                    total + self.d[a, b],
                    max(time + self.service[a] + self.d[a, b], self.windows[b, 0]),
                )
                assert time <= self.windows[b, 1]
        return 100 * (total / self.unit / self.best - 1)

    def by_pyvrp(self, seconds, seed):
        """Its reading of the file is not charged."""
        (opens, closes), *windows = self.windows.tolist()
        timed = [
            {"tw_early": a, "tw_late": b} if self.unit == 10 else {} for a, b in [(opens, closes), *windows]
        ]
        clients = [
            pyvrp.Client(
                c, delivery=[int(self.demands[c])], service_duration=int(self.service[c]), **timed[c]
            )
            for c in range(1, len(self.d))
        ]
        fleet = pyvrp.VehicleType(self.vehicles, capacity=[self.capacity], **timed[0])
        places = [pyvrp.Location(x, y) for x, y in self.points.tolist()]
        data = pyvrp.ProblemData(places, clients, [pyvrp.Depot(0, **timed[0])], [fleet], [self.d], [self.d])
        best = pyvrp.solve(data, MaxRuntime(seconds), seed=seed, collect_stats=False).best
        return [[stop.idx + 1 for stop in route if stop.is_client()] for route in best.routes()]

    def by_lsdsl(self, seconds, seed):
        """A new instance for each run, so that each prepares it within its time."""
        problem = read(self.path)
        result = solve(
            problem, recipes.default_algorithm(problem, seconds=seconds), seconds=seconds, seed=seed
        )
        return problem.export(result.solution)


def mean_gaps(names):
    found = []
    for name in names:
        instance = Instance(name)
        runs = [
            [instance.gap(way(SECONDS, seed)) for way in (instance.by_lsdsl, instance.by_pyvrp)]
            for seed in SEEDS
        ]
        found.append(np.mean(runs, axis=0))
        print(f"{name}: lsdsl {found[-1][0]:.2f}, PyVRP {found[-1][1]:.2f}", flush=True)
    return np.mean(found, axis=0)


def capacities():
    ours, theirs = mean_gaps(X)
    report("five X instances", f"{ours:.2f}%", f"half of PyVRP's {theirs:.2f}%", ours <= theirs / 2)


def windows():
    ours, theirs = mean_gaps(WINDOWS)
    report("six with time windows", f"{ours:.2f}%", f"below PyVRP's {theirs:.2f}%", ours < theirs)


_WITH_PEAK = """
import re, sys
from lsdsl.cli.main import run
run(sys.argv[1:])
print(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
"""


def large():
    instance, ours, theirs, peak = Instance("Leuven1"), [], [], 0
    for seed in SEEDS:
        command = [
            sys.executable,
            "-c",
            _WITH_PEAK,
            "solve",
            instance.path,
            "--seconds=60",
            f"--seed={seed}",
            "--json",
        ]
        printed, kilobytes = subprocess.run(command, capture_output=True, check=True).stdout.splitlines()
        ours.append(instance.gap(json.loads(printed)["solution"]))
        theirs.append(instance.gap(instance.by_pyvrp(60, seed)))
        peak = max(peak, int(kilobytes) / 1024)
    is_met = mean(ours) < mean(theirs) and peak < 500
    report(
        "Leuven1 in 60 s",
        f"{mean(ours):.2f}%, {peak:.0f} MB",
        f"below PyVRP's {mean(theirs):.2f}%, 500 MB",
        is_met,
    )


def length(route, vehicle, data):
    total, at = 0, 0
    for item in route:
        total, at = total + data[0][at, item + 1], item + 1
    return total + data[0][at, 0]


def overload(route, vehicle, data):
    return max(data[1][route].sum() - data[2], 0)


def from_two_functions(d, demands, capacity):
    """With a fifth more vehicles than the load needs."""
    space = routes(len(demands), int(1.2 * demands.sum() / capacity) + 1, distances=d[1:, 1:])
    return Problem(
        space, per_route(length), violation=per_route(overload), data=(d, demands, capacity), native=True
    )


def own():
    gaps = []
    for name in X[:3]:
        instance = Instance(name)
        problem = from_two_functions(instance.d, instance.demands[1:], instance.capacity)
        results = [
            solve(problem, recipes.default_algorithm(problem), seconds=SECONDS, seed=seed) for seed in SEEDS
        ]
        gaps.append(
            mean(instance.gap([(r + 1).tolist() for r in result.solution if len(r)]) for result in results)
        )
        print(f"{name}: {gaps[-1]:.2f}, {results[0].evaluations / SECONDS:,.0f} steps a second", flush=True)
    report("capacities from two per_route functions", f"{mean(gaps):.2f}%", "1.5%", mean(gaps) <= 1.5)


def step_seconds(problem, algorithm):
    """From the first solution on, the best of three."""
    results = (solve(problem, algorithm, seconds=3, seed=seed) for seed in SEEDS)
    return min((r.seconds - r.history[0].seconds) / r.evaluations for r in results)


def generated(n):
    rng = np.random.default_rng(0)
    points = rng.random((n + 1, 2)) * 10_000
    d = np.rint(np.hypot(*(points[:, None] - points).T)).astype(np.int64)
    return from_two_functions(d, rng.integers(1, 101, n), 600)


def scaling():
    for what, make, n in (("vrp", lambda n: read(f"vrp:{n}"), 1000), ("per_route", generated, 300)):
        small, big = (1e6 * step_seconds(make(size), recipes.ruin_and_recreate()) for size in (n, 10 * n))
        report(
            f"a step of {what}, {n:,} and {10 * n:,}",
            f"{small:.1f} and {big:.1f} µs",
            "3 times",
            big <= 3 * small,
        )


def own_removal(x, rng):
    return x, rng.integers(len(x))


def own_repair(partial, rng):
    x, position = partial
    x[position] = 1 - x[position]
    return x


def rebuilds():
    """On a knapsack, whose repairs evaluate each value that they try."""
    for n in (250, 25_000):
        profit, *weights = np.random.default_rng(0).integers(1, 1000, (6, n))
        data = profit, np.array(weights), np.sum(weights, axis=1) // 4
        problem = Problem(
            bits(n),
            lambda x, d: d[0] @ x,
            violation=lambda x, d: d[1] @ x - d[2],
            data=data,
            maximize=True,
            native=True,
        )
        for what, algorithm in (
            ("annealing", recipes.simulated_annealing()),
            ("the space's operators", recipes.adaptive_large_neighborhood_search()),
            (
                "a user's",
                recipes.adaptive_large_neighborhood_search(destroy=[own_removal], repair=[own_repair]),
            ),
        ):
            rate = max(solve(problem, algorithm, seconds=2, seed=seed).evaluations / 2 for seed in SEEDS)
            print(f"{n:,} bits, {what}: {rate:,.0f} evaluations a second", flush=True)


if __name__ == "__main__":
    pin_to_one_core()
    for section in chosen({f.__name__: f for f in (capacities, windows, large, own, scaling, rebuilds)}):
        section()
