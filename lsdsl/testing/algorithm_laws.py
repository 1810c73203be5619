"""The laws of whole algorithms. Each takes one, a problem, a seed and a budget, and returns what is wrong."""

import pickle
from collections.abc import Callable
from typing import Any

import cloudpickle

import lsdsl as ls
from lsdsl.base.values import key
from lsdsl.evaluators.ranking import agree_in_all
from lsdsl.testing.small_problems import SmallProblem, compilable, is_constrained


def fresh(expression: Any) -> Any:
    """As it was, whatever earlier runs do to the one that it is a copy of."""
    return pickle.loads(cloudpickle.dumps(expression))


def _watched(algorithm: ls.Algorithm, problem: ls.Problem, seed: int, evaluations: int) -> tuple[Any, Any]:
    """The result, and the costs of the different solutions that were costed, if the problem notes those."""
    costed = problem.costed if isinstance(problem, SmallProblem) else {}
    costed.clear()
    return ls.solve(problem, algorithm, seed=seed, evaluations=evaluations), list(costed.values())


def reports_the_best_that_it_met(
    algorithm: ls.Algorithm, problem: ls.Problem, seed: int, evaluations: int
) -> str | None:
    result, costs = _watched(algorithm, problem, seed, evaluations)
    best, true = (
        (max if problem.maximize else min)(costs, default=result.cost),
        problem.evaluate(result.solution),
    )
    if not agree_in_all(result.cost, true):
        return f"{result} really costs {true}"
    return (
        None
        if is_constrained(problem) or result.cost == best
        else f"it reports {result.cost}, but met {best}"
    )


def counts_every_evaluation(
    algorithm: ls.Algorithm, problem: ls.Problem, seed: int, evaluations: int
) -> str | None:
    result, costs = _watched(algorithm, problem, seed, evaluations)
    if len(costs) <= result.evaluations <= evaluations:
        return None
    return f"it has costed {len(costs)} solutions and counted {result.evaluations}: use run.evaluate"


def same_seed_same_run(
    algorithm: ls.Algorithm, problem: ls.Problem, seed: int, evaluations: int
) -> str | None:
    one, other = (_course(fresh(algorithm), problem, seed, evaluations) for _ in range(2))
    return None if one == other else "two runs with one seed differ: draw from run.rng alone"


def _course(algorithm: ls.Algorithm, problem: ls.Problem, seed: int, evaluations: int) -> Any:
    """Runs on a small problem differ in their way far sooner than in their result."""
    result = ls.solve(problem, algorithm, seed=seed, evaluations=evaluations, trace=True, fuse=False)
    assert result.trace is not None
    return key(result.solution), key(result.trace["cost"]), result.evaluations


def leaves_no_state(algorithm: ls.Algorithm, problem: ls.Problem, seed: int, evaluations: int) -> str | None:
    used, expected = fresh(algorithm), _course(fresh(algorithm), problem, seed, evaluations)
    _course(used, problem, seed + 1, evaluations)
    is_same = _course(used, problem, seed, evaluations) == expected
    return None if is_same else "an earlier run changed this one: keep state in a coroutine's own variables"


def compiled_and_plain_agree(
    algorithm: ls.Algorithm, problem: ls.Problem, seed: int, evaluations: int
) -> str | None:
    """It holds too for one that stays in Python. `unfused_because` tells if it does."""
    native = compilable(problem, algorithm, seed)
    compiled, plain = (
        ls.solve(native, algorithm, seed=seed, evaluations=evaluations, fuse=fuse) for fuse in (True, False)
    )
    paths = [(result.evaluations, key(result.solution)) for result in (compiled, plain)]
    return None if paths[0] == paths[1] else f"{algorithm!r} gives {compiled} compiled, and {plain} in Python"


LAWS: list[Callable[[ls.Algorithm, ls.Problem, int, int], str | None]] = [
    reports_the_best_that_it_met,
    counts_every_evaluation,
    same_seed_same_run,
    leaves_no_state,
    compiled_and_plain_agree,
]
