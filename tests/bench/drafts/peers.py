"""The peer of each draft: CP-SAT with eight workers, or where there are real numbers CMA-ES or scipy."""

import time
import warnings
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from drafts import cp_sat, models

NAMES = {"clustering": "k-means", "ellipsoid": "CMA-ES", "hanging_chain": "SLSQP", "atoms": "basin hopping"}


def clustering(draft, rng, is_over, points, k):
    from scipy.cluster.vq import kmeans2

    return kmeans2(points, k, iter=30, minit="++", seed=rng)[1]


def ellipsoid(draft, rng, is_over, rotation, shift):
    import cma

    options = {"bounds": [-5, 5], "seed": 1 + int(rng.integers(2**30)), "verbose": -9, "tolfun": 1e-14}
    strategy = cma.CMAEvolutionStrategy(rng.uniform(-4, 4, len(shift)), 2.5, options)
    while not (strategy.stop() or is_over()):
        strategy.tell(solutions := strategy.ask(), list(map(draft.cost, solutions)))
    return strategy.result.xbest


def hanging_chain(draft, rng, is_over, links, length):
    from scipy.optimize import minimize

    def slack(x):
        chain = np.vstack([[0, 0], x.reshape(-1, 2), [1, 0]])
        return np.linalg.norm(np.diff(chain, axis=0), axis=1) - length / links

    start, equalities = rng.uniform(-1, 1, 2 * links - 2), {"type": "eq", "fun": slack}
    found = minimize(lambda x: x[1::2].sum(), start, constraints=equalities, bounds=[(-1, 1)] * len(start))
    return found.x.reshape(-1, 2)


def atoms(draft, rng, is_over, n):
    from scipy.optimize import basinhopping

    found = basinhopping(
        lambda x: draft.cost(x.reshape(n, 3)),
        rng.uniform(-2, 2, 3 * n),
        niter=10**6,
        minimizer_kwargs={"method": "L-BFGS-B", "bounds": [(-2, 2)] * (3 * n)},
        callback=lambda *_: is_over(),
        seed=rng,
    )
    return found.x.reshape(n, 3)


def _restarts(kind, arguments, seconds, seed):
    warnings.simplefilter("ignore")
    draft, rng, began, costs = getattr(models, kind)(*arguments), np.random.default_rng(seed), time.time(), []
    while time.time() - began < seconds:
        costs.append(
            draft.checked(globals()[kind](draft, rng, lambda: time.time() - began > seconds, *arguments))
        )
    return [cost for cost in costs if cost is not None]


def solved(kind, arguments, seconds, seed):
    """The cost by the draft's own functions, or None, and the time that it took. It has two cores."""
    if kind in NAMES:
        with ProcessPoolExecutor(2) as pool:
            runs = [pool.submit(_restarts, kind, arguments, seconds, (seed, core)) for core in range(2)]
            return min((cost for run in runs for cost in run.result()), default=None), seconds
    from ortools.sat.python import cp_model

    model, solver, draft = cp_model.CpModel(), cp_model.CpSolver(), getattr(models, kind)(*arguments)
    read = getattr(cp_sat, kind)(model, *arguments)
    solver.parameters.max_time_in_seconds = seconds
    solver.parameters.num_workers = 8
    solver.parameters.random_seed = seed
    if solver.solve(model) not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return None, solver.wall_time
    cost, sign = draft.checked(read(solver)), -1 if draft.maximize else 1
    # The two models check each other. CP-SAT's may count a cost that its solution does not have to pay.
    assert cost is not None and sign * cost <= sign * round(solver.objective_value), kind
    return cost, solver.wall_time
