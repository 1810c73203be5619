"""Problems on `tasks` beside CP-SAT: python tests/bench/schedules.py [SECTION ...]

lsdsl has one core, and CP-SAT eight workers on all. Files are read, and every schedule is checked,
without lsdsl.
"""

import os
import re
import subprocess
import sys
from contextlib import contextmanager
from itertools import permutations
from math import inf
from pathlib import Path
from statistics import mean

import numpy as np
from common import best_known, chosen, pin_to_one_core, report

from lsdsl import Problem, recipes, solve, tasks
from lsdsl.problems import read

sys.path.insert(0, str(Path(__file__).parents[1]))
SECONDS, SEEDS = 10, (1, 2, 3)
KNOWN = best_known()
HUGE = """
import time
import numpy as np
from lsdsl import Problem, recipes, solve, tasks
from schedules import checked, {maker}

given, cost = {maker}(10_000)
began = time.perf_counter()
problem = Problem(tasks(**given), cost, native=True)
result = solve(problem, recipes.default_algorithm(problem, seconds=1), seconds=1, seed=1)
took = time.perf_counter() - began
# Unlike ru_maxrss, this does not begin at the parent's peak.
megabytes = int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0]) / 1024
checked(given, *result.solution)
first = result.history[0]
print(first.seconds, took - result.seconds + first.seconds, first.cost, result.cost, megabytes)
"""


def makespan(s):
    return s.end.max()


def from_jobs(jobs, count):
    """Each job is a list of operations, and each of those a list of (machine, time)."""
    duration = np.full((sum(map(len, jobs)), count), inf)
    for row, options in zip(duration, (options for job in jobs for options in job), strict=True):
        for machine, time in options:
            row[machine] = time
    firsts = set(np.cumsum(list(map(len, jobs))))
    return {"duration": duration, "before": [(x - 1, x) for x in range(1, len(duration)) if x not in firsts]}


def read_flexible(path):
    head, rest = path.read_text().split("\n", 1)
    (jobs, count), take = map(int, head.split()[:2]), map(int, rest.split()).__next__
    return from_jobs(
        [[[(take() - 1, take()) for _ in range(take())] for _ in range(take())] for _ in range(jobs)], count
    )


def read_job_shop(path):
    (_, count), *rows = (
        [*map(int, line.split())] for line in path.read_text().splitlines() if re.match(r"\s*\d", line)
    )
    return from_jobs([[[pair] for pair in zip(row[::2], row[1::2], strict=True)] for row in rows], count)


def read_project(path):
    if path.suffix == ".rcp":
        take = map(int, path.read_text().split()).__next__
        n, count = take(), take()
        capacity = [take() for _ in range(count)]
        rows = [([take() for _ in range(1 + count)], [take() for _ in range(take())]) for _ in range(n)]
    else:
        _, *table, capacity = (
            [*map(int, line.split())] for line in re.findall(r"^[ \d]+$", path.read_text(), re.M)
        )
        n = len(table) // 2
        rows = [(request[2:], arcs[3:]) for arcs, request in zip(table[:n], table[n:], strict=True)]
    requests = np.array([request for request, _ in rows])
    before = [(x, y - 1) for x in range(n) for y in rows[x][1]]
    return {"duration": requests[:, 0], "before": before, "need": requests[:, 1:], "capacity": capacity}


def workshop(n, steps=10, count=100, choices=3, seed=1):
    rng, duration = np.random.default_rng(seed), np.full((n, count), inf)
    for row in duration:
        row[rng.permutation(count)[:choices]] = np.rint(rng.integers(10, 60) * rng.uniform(0.7, 1.3, choices))
    return {"duration": duration, "before": [(x - 1, x) for x in range(n) if x % steps]}, makespan


def project(n):
    rng = np.random.default_rng(1)
    before = [(x - rng.integers(1, min(x, 200) + 1), x) for x in range(1, n) for _ in range(2)]
    return dict(
        duration=rng.integers(1, 11, n), before=before, need=rng.integers(0, 10, (n, 4)), capacity=[40] * 4
    ), makespan


def due_dates(n, steps=10, count=100, choices=3, seed=1):
    """Returns the arguments of `tasks`, and the cost, which tells its last tasks, due dates and weights."""
    given, rng = workshop(n, steps, count, choices, seed)[0], np.random.default_rng(seed)
    last, load = np.arange(steps - 1, n, steps), given["duration"].min(axis=1).sum() / count
    due, weight = np.rint(rng.uniform(0.3, 1.2, len(last)) * load).astype(int), rng.integers(1, 6, len(last))

    def tardiness(s):
        return weight @ np.maximum(s.end[last] - due, 0)

    tardiness.terms = last, due, weight
    return given, tardiness


def checked(given, start, end, machine):
    from shops import first_fault

    assert first_fault(start, end, machine, **given) is None
    return type("Schedule", (), {"end": np.asarray(end)})


@contextmanager
def on_one_core():
    cores = os.sched_getaffinity(0)
    pin_to_one_core()
    yield
    os.sched_setaffinity(0, cores)


def ours(given, cost, seed):
    problem = Problem(tasks(**given), cost, native=True)
    with on_one_core():
        result = solve(
            problem, recipes.default_algorithm(problem, seconds=SECONDS), seconds=SECONDS, seed=seed
        )
    assert cost(checked(given, *result.solution)) == result.cost
    return result.cost


def add_set_ups(model, runs, start, end, setup):
    """A circuit through the tasks that run on one machine."""
    arcs = [(0, 0, model.new_bool_var(""))]
    for node, is_here in enumerate(runs.values(), 1):
        arcs += [(0, node, model.new_bool_var("")), (node, 0, model.new_bool_var("")), (node, node, ~is_here)]
    for (one, x), (other, y) in permutations(enumerate(runs, 1), 2):
        arcs.append((one, other, follows := model.new_bool_var("")))
        model.add(start[y] >= end[x] + int(setup[x, y])).only_enforce_if(follows)
    model.add_circuit(arcs)


def dispatched(given, cost):
    """A start for chains of tasks on machines: of the next tasks, the best by a rule, where it ends first."""
    duration, setup = given["duration"], given.get("setup")
    (n, count), successor = duration.shape, dict(given["before"])
    left = duration.min(axis=1)
    for x, y in reversed(given["before"]):
        left[x] += left[y]
    urgency = np.zeros(n)
    if cost is not makespan:
        last, due, _ = cost.terms
        urgency = due[np.searchsorted(last, range(n))]
    plans = []
    for share in (0, 0.03, 0.1, 0.3, 1):
        ready, free, latest = dict.fromkeys({*range(n)} - {*successor.values()}, 0), np.zeros(count), {}
        plan = np.zeros((3, n), int)
        while ready:
            ends = {}
            for x, time in ready.items():
                gaps = [setup[latest[m], x] if setup is not None and m in latest else 0 for m in range(count)]
                ends[x] = np.maximum(free + gaps, time) + duration[x]
            x = min(ends, key=lambda x: ends[x].min() - duration[x].min() + share * (urgency[x] - left[x]))
            m = ends[x].argmin()
            plan[:, x], free[m], latest[m] = (ends[x][m] - duration[x, m], ends[x][m], m), ends[x][m], x
            del ready[x]
            ready |= {successor[x]: free[m]} if x in successor else {}
        plans.append(plan)
    return min(plans, key=lambda plan: cost(checked(given, *plan)))


def hint(model, solver, values):
    """All other variables follow from these, and CP-SAT wants them all."""
    for variable, value in values:
        model.add_hint(variable, value)
    solver.parameters.fix_variables_to_their_hinted_value = True
    solver.solve(model)
    model.clear_hints()
    for index, value in enumerate(solver.response_proto.solution):
        model.add_hint(model.get_int_var_from_proto_index(index), value)


def cp_sat(given, cost, seed, is_helped=False):
    """Where it finds nothing by itself, it runs again from a start, which costs it no time."""
    from ortools.sat.python import cp_model

    model = cp_model.CpModel()
    setup = given.get("setup")
    table = given["duration"].reshape(len(given["duration"]), -1)
    n, options = len(table), [{m: int(row[m]) for m in np.flatnonzero(row < inf)} for row in table]
    horizon = sum(max(own.values()) for own in options) + (0 if setup is None else n * int(setup.max()))
    start, end = ([model.new_int_var(0, horizon, "") for _ in range(n)] for _ in range(2))
    runs, intervals = [{} for _ in table.T], [[] for _ in table.T]
    whole = []
    for x, own in enumerate(options):
        length = model.new_int_var_from_domain(cp_model.Domain.from_values(sorted({*own.values()})), "")
        whole.append(model.new_interval_var(start[x], length, end[x], ""))
        for machine, time in own.items():
            runs[machine][x] = is_here = model.new_bool_var("")
            model.add(length == time).only_enforce_if(is_here)
            intervals[machine].append(model.new_optional_fixed_size_interval_var(start[x], time, is_here, ""))
        model.add_exactly_one(runs[machine][x] for machine in own)
    for x, y in given["before"]:
        model.add(start[y] >= end[x])
    for machine in range(table.shape[1]) if given["duration"].ndim == 2 else ():
        model.add_no_overlap(intervals[machine])
        if setup is not None:
            add_set_ups(model, runs[machine], start, end, setup)
    for resource, capacity in enumerate(given.get("capacity", ())):
        model.add_cumulative(whole, given["need"][:, resource].tolist(), capacity)
    if cost is makespan:
        model.add_max_equality(goal := model.new_int_var(0, horizon, ""), end)
    else:
        goal = 0
        for x, due, weight in zip(*(part.tolist() for part in cost.terms), strict=True):
            model.add_max_equality(late := model.new_int_var(0, horizon, ""), [end[x] - due, 0])
            goal += weight * late
    model.minimize(goal)
    start_cost = inf
    if is_helped:
        starts, _, machines = plan = dispatched(given, cost)
        start_cost, on = cost(checked(given, *plan)).item(), [(runs[m][x], 1) for x, m in enumerate(machines)]
        hint(model, cp_model.CpSolver(), [*zip(start, starts.tolist(), strict=True), *on])
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds, solver.parameters.num_workers = SECONDS, 8
    solver.parameters.random_seed = seed
    if is_helped:
        solver.parameters.cp_model_probing_level = 0  # or it spends all the time in its presolve
    if solver.solve(model) not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        if not is_helped:
            return cp_sat(given, cost, seed, True)
        print(f"CP-SAT was given a start of {start_cost}, and found no schedule", flush=True)
        return start_cost
    machine = [next(m for m in own if solver.value(runs[m][x])) for x, own in enumerate(options)]
    found = cost(checked(given, *([*map(solver.value, times)] for times in (start, end)), machine)).item()
    if is_helped:
        print(f"CP-SAT was given a start of {start_cost}, and reached {found}", flush=True)
    return min(found, start_cost)


def built_in(path, given, seed):
    shop = read(path)
    with on_one_core():
        result = solve(shop, recipes.default_algorithm(shop, seconds=SECONDS), seconds=SECONDS, seed=seed)
    start = np.concatenate(shop.export(result.solution))
    return makespan(
        checked(given, start, start + given["duration"].min(axis=1), given["duration"].argmin(axis=1))
    )


def mean_gaps(names, reader, peer):
    """Ours and the peer's, in per cent."""
    gaps = []
    for name in names:
        path, best = KNOWN[name]
        given = reader(path)
        costs = np.array([(ours(given, makespan, seed), peer(path, given, seed)) for seed in SEEDS])
        gaps.append(100 * (costs.mean(axis=0) / best - 1))
        print(f"{name}: {costs[:, 0]} beside {costs[:, 1]}, gaps {gaps[-1].round(2)}", flush=True)
    return np.mean(gaps, axis=0)


def names_in(folder):
    return [name for name, (path, _) in KNOWN.items() if path.parent.name == folder]


def beside_cp_sat(folder, reader, target):
    own, peer = mean_gaps(names_in(folder), reader, lambda path, given, seed: cp_sat(given, makespan, seed))
    report(folder, f"{own:.2f}%, CP-SAT {peer:.2f}%", f"{target}%, and ahead", own <= target and own < peer)


def job_shops():
    own, peer = mean_gaps("abz7 ta01 ta21 ta41 ta71".split(), read_job_shop, built_in)
    report("five large job shops", f"{own:.2f}%, JobShop {peer:.2f}%", "within one point", own <= peer + 1)


def tardiness():
    for name, steps, count, choices in (
        ("a flexible shop", 6, 10, 3),
        ("a job shop", 10, 15, 1),
        ("parallel machines", 1, 12, 3),
    ):
        (given, cost), rng = due_dates(300, steps, count, choices, seed=7), np.random.default_rng(7)
        family = rng.integers(0, 10, 300)
        given["setup"] = (rng.integers(3, 20, (10, 10)) * (1 - np.eye(10, dtype=int)))[family][:, family]
        own, peer = (mean(solver(given, cost, seed) for seed in SEEDS) for solver in (ours, cp_sat))
        report(f"tardiness with set-ups, {name}", f"{own:,.0f}, CP-SAT {peer:,.0f}", "ahead", own < peer)


def annealed(path, given, seed):
    problem = Problem(tasks(**given), makespan, native=True)
    with on_one_core():
        result = solve(problem, recipes.simulated_annealing(), seconds=SECONDS, seed=seed)
    return makespan(checked(given, *result.solution))


def annealing():
    own, peer = mean_gaps(names_in("fjsp"), read_flexible, annealed)
    print(f"fjsp: the default {own:.2f}%, annealing {peer:.2f}%")


def moves():
    """Of the default algorithm, on one shop of 300 tasks with due dates."""
    given, cost = due_dates(300, 6, 10)
    crew = {"need": np.ones(300), "capacity": [8]}
    problem = Problem(tasks(**given), cost, native=True)
    plan = solve(problem, recipes.default_algorithm(problem), evaluations=10_000, seed=1).solution
    for name, model in {
        "machines alone": problem,
        "with a crew": Problem(tasks(**given, **crew), cost, native=True),
        "a tenth pinned": problem.pinned(plan, plan.start < np.quantile(plan.start, 0.1)),
        "a plain function": Problem(tasks(**given), cost),
    }.items():
        with on_one_core():
            runs = [solve(model, recipes.default_algorithm(model), seconds=2, seed=seed) for seed in SEEDS]
        print(f"a move, {name}: {min(1e6 * run.seconds / run.evaluations for run in runs):.1f} µs")


def huge():
    """Each in a process of its own, the second time, when the code is in the cache.

    The time is from before the space is made, with all that is not charged to the run of 1 s.
    """
    for maker in ("workshop", "due_dates", "project"):
        for _ in range(2):
            with on_one_core():
                said = subprocess.check_output(
                    [sys.executable, "-c", HUGE.format(maker=maker)], cwd=Path(__file__).parent
                )
        charged, first, first_cost, cost, megabytes = map(float, said.split())
        figure = f"{first_cost:,.0f} after {first:.2f} s ({charged:.2f} s of the run), {cost:,.0f} at the end"
        is_met = first <= 1 and megabytes < 500
        report(f"10,000 tasks, {maker}", f"{figure}; {megabytes:.0f} MB", "1 s, 500 MB", is_met)


SECTIONS = {
    "flexible": lambda: beside_cp_sat("fjsp", read_flexible, 2.5),
    "projects": lambda: beside_cp_sat("rcpsp", read_project, 1.5),
    "tardiness": tardiness,
    "job_shops": job_shops,
    "huge": huge,
    "annealing": annealing,
    "moves": moves,
}

if __name__ == "__main__":
    for section in chosen(SECTIONS):
        section()
