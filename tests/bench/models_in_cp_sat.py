"""The gallery's models for CP-SAT.

With `fixed`, a solution of lsdsl's, the same model checks that solution and costs it without lsdsl.
"""

import itertools

import numpy as np
from ortools.sat.python import cp_model


def one_of(model, shape, k):
    chosen = np.array([model.new_bool_var("") for _ in range(np.prod(shape) * k)]).reshape(
        *np.atleast_1d(shape), k
    )
    for options in chosen.reshape(-1, k):
        model.add_exactly_one(options.tolist())
    return chosen


def total(weights, variables):
    return cp_model.LinearExpr.weighted_sum(np.ravel(variables).tolist(), np.ravel(weights).tolist())


def _fix(model, chosen, solution):
    for options, value in zip(chosen.reshape(-1, chosen.shape[-1]), np.ravel(solution), strict=True):
        model.add(options[value] == 1)


def knapsack(model, fixed, profit, weights, room):
    x = [model.new_bool_var("") for _ in profit]
    for row, limit in zip(weights, room, strict=True):
        model.add(total(row, x) <= int(limit))
    for variable, value in zip(x, () if fixed is None else fixed, strict=False):
        model.add(variable == int(value))
    model.maximize(total(profit, x))


def assignment(model, fixed, cost, use, capacity):
    x = one_of(model, cost.shape[1], len(capacity))
    for agent, limit in enumerate(capacity):
        model.add(total(use[agent], x[:, agent]) <= int(limit))
    if fixed is not None:
        _fix(model, x, fixed)
    model.minimize(total(cost.T, x))


def colouring(model, fixed, n, edges, k):
    colour = [
        model.new_int_var(*((0, k - 1) if fixed is None else [int(fixed[v])] * 2), "") for v in range(n)
    ]
    conflicts = [model.new_bool_var("") for _ in edges]
    for (u, v), conflict in zip(edges, conflicts, strict=True):
        model.add(colour[u] != colour[v]).only_enforce_if(~conflict)
    model.minimize(sum(conflicts))


def flow_shop(model, fixed, times):
    machines, jobs = times.shape
    start = [[model.new_int_var(0, int(times.sum()), "") for _ in range(jobs)] for _ in range(machines)]
    end, makespan = np.array(start) + times.astype(object), model.new_int_var(0, int(times.sum()), "")
    for job in range(jobs):
        model.add(makespan >= end[-1, job])
        for machine in range(1, machines):
            model.add(start[machine][job] >= end[machine - 1, job])
    for one, other in itertools.combinations(range(jobs), 2):
        is_first = model.new_bool_var("")
        if fixed is not None:
            model.add(is_first == int(list(fixed).index(one) < list(fixed).index(other)))
        for machine in range(machines):
            model.add(start[machine][other] >= end[machine, one]).only_enforce_if(is_first)
            model.add(start[machine][one] >= end[machine, other]).only_enforce_if(~is_first)
    model.minimize(makespan)


def roster(model, fixed, w):
    staff, days, shifts = w["dislike"].shape
    x, costs = one_of(model, (staff, days), shifts), []
    for nurse, own in enumerate(x):
        off, of = own[:, 0].tolist(), lambda name, nurse=nurse: int(w[name][nurse])
        model.add_bool_and(own[w["is_off"][nurse], 0].tolist())
        for day, (one, other) in itertools.product(range(days - 1), np.argwhere(w["cannot_follow"])):
            model.add_bool_or(~own[day, one], ~own[day + 1, other])
        for shift in range(1, shifts):
            model.add(sum(own[:, shift]) <= int(w["most_shifts"][nurse, shift]))
        model.add_linear_constraint(
            total(np.tile(w["minutes"], days), own), of("least_minutes"), of("most_minutes")
        )
        for day in range(days - of("most_in_a_row")):
            model.add_bool_or(off[day : day + of("most_in_a_row") + 1])
        for inside, least in (([~free for free in off], of("least_in_a_row")), (off, of("least_off"))):
            for length in range(1, least):
                for day in range(1, days - length):
                    model.add_bool_or(
                        inside[day - 1], *(~v for v in inside[day : day + length]), inside[day + length]
                    )
        weekends = [model.new_bool_var("") for _ in range(days // 7)]
        for week, worked in enumerate(weekends):
            model.add_bool_and(off[7 * week + 5 : 7 * week + 7]).only_enforce_if(~worked)
        model.add(sum(weekends) <= of("most_weekends"))
    for day, shift in itertools.product(range(days), range(1, shifts)):
        under, over = (model.new_int_var(0, staff, "") for _ in range(2))
        model.add(sum(x[:, day, shift]) + under - over == int(w["cover"][day, shift]))
        costs += [under * int(w["under"][day, shift]), over * int(w["over"][day, shift])]
    if fixed is not None:
        _fix(model, x, fixed)
    model.minimize(sum(costs) + total(w["dislike"], x))
    return x


def solved(page, arguments, seconds, seed, fixed=None):
    """The cost of the best solution, or None if it found none."""
    model, solver = cp_model.CpModel(), cp_model.CpSolver()
    globals()[page.replace("-", "_")](model, fixed, *arguments)
    solver.parameters.max_time_in_seconds, solver.parameters.num_workers = seconds, 8 if fixed is None else 1
    solver.parameters.random_seed = seed
    return (
        round(solver.objective_value)
        if solver.solve(model) in (cp_model.OPTIMAL, cp_model.FEASIBLE)
        else None
    )
