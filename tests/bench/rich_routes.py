"""First drafts of routing problems beside PyVRP, on one core: python tests/bench/rich_routes.py [SECTION ...]

Every solution is checked here, without lsdsl.
"""

from itertools import pairwise
from statistics import mean

import numpy as np
import pyvrp
import vrplib
from common import best_known, chosen, pin_to_one_core, report
from pyvrp.stop import MaxRuntime

from lsdsl import Problem, per_route, recipes, routes, solve

SECONDS, SEEDS = 10, (1, 2, 3)
KNOWN = best_known()
FEWEST_VEHICLES = {"lr1_2_1": 20, "lrc1_4_1": 36}


def lengths(points):
    return np.hypot(*(points[:, None] - points).T)


class FromVrplib:
    """Solutions are lists of places, one for each vehicle, numbered from the first depot on."""

    rounding = "exact"

    def __init__(self, name):
        self.path, self.best = KNOWN[name]
        self.given = vrplib.read_instance(self.path, compute_edge_weights=False)
        self.depots, self.vehicles = len(self.given["depot"]), self.given["vehicles"]

    def by_lsdsl(self, seed):
        problem = self.draft()
        result = solve(problem, recipes.default_algorithm(problem), seconds=SECONDS, seed=seed)
        self.evaluations = result.evaluations
        return [(route + self.depots).tolist() for route in result.solution]

    def by_pyvrp(self, seed):
        """Its reading of the file is not charged. It joins like vehicles into types."""
        data = pyvrp.read(self.path, round_func=self.rounding)
        free = [[int(v) for v in kind.name.split(",")] for kind in data.vehicle_types()]
        found = [[] for _ in range(self.vehicles)]
        for route in pyvrp.solve(data, MaxRuntime(SECONDS), seed=seed, collect_stats=False).best.routes():
            stops = [stop.idx + self.depots for stop in route if stop.is_client()]
            found[free[route.vehicle_type()].pop()] = stops
        return found

    def gap(self, solution):
        """Infinite if it breaks a rule."""
        return 100 * (self.checked(solution) / self.best - 1)

    def serves_all(self, solution):
        return sorted(sum(solution, [])) == list(range(self.depots, len(self.given["demand"])))


class MixedFleet(FromVrplib):
    def draft(self):
        d, demand, capacity = (
            lengths(self.given["node_coord"]),
            self.given["demand"][1:],
            self.given["capacity"],
        )
        fixed, rate = self.given["vehicles_fixed_cost"] / 100, self.given["vehicles_unit_distance_cost"] / 100

        def cost(route, vehicle):
            if len(route) == 0:
                return 0.0
            length, at = 0.0, 0
            for item in route:
                length, at = length + d[at, item + 1], item + 1
            return fixed[vehicle] + rate[vehicle] * (length + d[at, 0])

        def overload(route, vehicle):
            return demand[route].sum() - capacity[vehicle]

        space = routes(len(demand), self.vehicles, distances=d[1:, 1:])
        return Problem(space, per_route(cost), violation=per_route(overload), native=True)

    def checked(self, solution):
        given, d, total = self.given, lengths(self.given["node_coord"]), 0
        for v, route in enumerate(solution):
            if given["demand"][route].sum() > given["capacity"][v]:
                return np.inf
            length = sum(d[a, b] for a, b in pairwise([0, *route, 0]))
            total += (
                bool(route) * given["vehicles_fixed_cost"][v]
                + given["vehicles_unit_distance_cost"][v] * length
            )
        return total / 100 if self.serves_all(solution) else np.inf


class SeveralDepots(FromVrplib):
    def __init__(self, name):
        super().__init__(name)
        self.d = np.rint(1000 * lengths(self.given["node_coord"])).astype(np.int64)
        self.opens, self.closes = 1000 * self.given["time_window"].T.copy()
        self.service, self.shift = (
            1000 * self.given["service_time"],
            1000 * self.given["vehicles_max_duration"],
        )
        self.home = self.given["vehicles_depot"] - 1

    def draft(self):
        d, opens, closes, service, home = self.d, self.opens, self.closes, self.service, self.home
        demand, capacity, shift, first = self.given["demand"], self.given["capacity"], self.shift, self.depots

        def length(route, vehicle):
            total, at = 0, home[vehicle]
            for item in route:
                total, at = total + d[at, item + first], item + first
            return total + d[at, home[vehicle]]

        def broken(route, vehicle):
            at = home[vehicle]
            now, late, load, waited, slack = opens[at], 0, 0, 0, closes[at]
            for turn in range(len(route) + 1):
                to = route[turn] + first if turn < len(route) else home[vehicle]
                now += service[at] + d[at, to]
                waited, now = waited + max(opens[to] - now, 0), max(now, opens[to])
                late, now = late + max(now - closes[to], 0), min(now, closes[to])
                slack, load, at = min(slack, waited + closes[to] - now), load + demand[to], to
            duration = now - opens[at] - min(slack, waited)  # it leaves as late as it may
            return {"load": load - capacity, "late": late, "shift": duration - shift}

        space = routes(len(d) - first, self.vehicles, distances=d[first:, first:])
        return Problem(space, per_route(length), violation=per_route(broken), native=True)

    def checked(self, solution):
        """It finds the latest departure from the end backwards, and then drives the route."""
        total = 0
        for home, route in zip(self.home, solution, strict=True):
            legs, leaves = list(pairwise([home, *route, home])), self.closes[home]
            for a, b in legs[::-1]:
                leaves = min(self.closes[a], leaves - self.d[a, b] - self.service[a])
            now = leaves
            for a, b in legs:
                now, total = max(now + self.service[a] + self.d[a, b], self.opens[b]), total + self.d[a, b]
                if now > self.closes[b]:
                    return np.inf
            is_heavy = self.given["demand"][route].sum() > self.given["capacity"]
            if is_heavy or leaves < self.opens[home] or now - leaves > self.shift:
                return np.inf
        return total if self.serves_all(solution) else np.inf


class Prizes(FromVrplib):
    rounding = "dimacs"

    def __init__(self, name):
        super().__init__(name)
        self.d = np.floor(10 * lengths(self.given["node_coord"])).astype(np.int64)
        self.opens, self.closes = 10 * self.given["time_window"].T.copy()
        self.prize, self.service = 10 * self.given["prize"], 10 * self.given["service_time"]

    def draft(self):
        d, opens, closes, prize, service = self.d, self.opens, self.closes, self.prize, self.service
        demand, capacity = self.given["demand"], self.given["capacity"]

        def cost(route, vehicle):
            total, at = 0, 0
            for item in route:
                total, at = total + d[at, item + 1] - prize[item + 1], item + 1
            return total + d[at, 0]

        def broken(route, vehicle):
            now, late, load, at = 0, 0, 0, 0
            for item in route:
                now = max(now + d[at, item + 1], opens[item + 1])
                late, load, at = late + max(now - closes[item + 1], 0), load + demand[item + 1], item + 1
                now += service
            return {"load": load - capacity, "late": late + max(now + d[at, 0] - closes[0], 0)}

        space = routes(len(d) - 1, self.vehicles, distances=d[1:, 1:], optional=True)
        return Problem(space, per_route(cost), violation=per_route(broken), native=True)

    def checked(self, solution):
        served = sum(solution, [])
        total = self.prize.sum() - self.prize[served].sum()
        for route in solution:
            now = -self.service
            for a, b in pairwise([0, *route, 0]):
                now, total = max(now + self.service + self.d[a, b], self.opens[b]), total + self.d[a, b]
                if now > self.closes[b] or self.given["demand"][route].sum() > self.given["capacity"]:
                    return np.inf
        return total if len(set(served)) == len(served) else np.inf


class PickupsAndDeliveries:
    depots, by_lsdsl = 1, FromVrplib.by_lsdsl

    def __init__(self, name):
        path, self.best = KNOWN[name]
        (self.vehicles, self.capacity, _), *rows = (list(map(int, line.split())) for line in open(path))
        table = np.array(rows)
        self.d, (self.demand, self.opens, self.closes, self.service) = (
            lengths(table[:, 1:3]),
            table.T[3:7].copy(),
        )
        self.pairs = table[table[:, 8] > 0][:, [0, 8]]

    def draft(self):
        d, demand, opens, closes, service = self.d, self.demand, self.opens, self.closes, self.service
        capacity = self.capacity

        def cost(route, vehicle):
            length, at = 0.0, 0
            for item in route:
                length, at = length + d[at, item + 1], item + 1
            return int(len(route) > 0), length + d[at, 0]

        def broken(route, vehicle):
            now, late, load, excess, at = 0.0, 0.0, 0, 0, 0
            for item in route:
                now, at = max(now + service[at] + d[at, item + 1], opens[item + 1]), item + 1
                late, load = late + max(now - closes[at], 0), load + demand[at]
                excess = max(excess, load - capacity)
            return {"load": excess, "late": late + max(now + service[at] + d[at, 0] - closes[0], 0)}

        space = routes(len(d) - 1, self.vehicles, distances=d[1:, 1:], pairs=self.pairs - 1)
        return Problem(space, per_route(cost), violation=per_route(broken), native=True)

    def checked(self, solution):
        """The vehicles, and the gap of the distance."""
        total = 0
        assert sorted(sum(solution, [])) == list(range(1, len(self.d)))
        for route in solution:
            now = 0
            assert all(b in route[route.index(a) :] for a, b in self.pairs.tolist() if a in route)
            for a, b in pairwise([0, *route, 0]):
                now, total = max(now + self.service[a] + self.d[a, b], self.opens[b]), total + self.d[a, b]
                if now > self.closes[b] or np.cumsum(self.demand[route]).max(initial=0) > self.capacity:
                    return np.inf, np.inf
        return sum(map(bool, solution)), 100 * (total / self.best - 1)


def beside_pyvrp(kind, name):
    instance = kind(name)
    gaps = [[instance.gap(way(seed)) for way in (instance.by_lsdsl, instance.by_pyvrp)] for seed in SEEDS]
    ours, theirs = zip(*gaps, strict=True)
    return (
        mean(ours),
        mean(theirs),
        f"{mean(ours):.2f}% (at most {max(ours):.2f}%), PyVRP {mean(theirs):.2f}%",
    )


def fleets():
    for name in "X115-HVRP", "X101-FSMFD":
        ours, _, figures = beside_pyvrp(MixedFleet, name)
        report(name, figures, "always feasible, and 2%", ours <= 2)


def within_a_point(kind, *names):
    for name in names:
        ours, theirs, figures = beside_pyvrp(kind, name)
        report(name, figures, "within one point of PyVRP", ours <= theirs + 1)


def pickups():
    for (name, fewest), spare in zip(FEWEST_VEHICLES.items(), (0, 1), strict=True):
        instance = PickupsAndDeliveries(name)
        vehicles, gaps = zip(*(instance.checked(instance.by_lsdsl(seed)) for seed in SEEDS), strict=True)
        is_met = max(vehicles) <= fewest + spare and (spare or mean(gaps) <= 2)
        target = f"{fewest + spare} vehicles" + " and 2%" * (not spare)
        report(name, f"{vehicles} vehicles, distance {mean(gaps):+.2f}%", target, is_met)


SECTIONS = {
    "fleets": fleets,
    "depots": lambda: within_a_point(SeveralDepots, "PR11A", "PR18B"),
    "prizes": lambda: within_a_point(Prizes, "pc-C1_10_1", "pc-R2_10_3"),
    "pickups": pickups,
}

if __name__ == "__main__":
    pin_to_one_core()
    for section in chosen(SECTIONS):
        section()
