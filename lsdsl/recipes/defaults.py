"""The algorithm that `lsdsl solve` uses for each built-in problem."""

from math import inf
from typing import TYPE_CHECKING, Any

from lsdsl import (
    Algorithm,
    Problem,
    accept_threshold,
    best_visited,
    boltzmann,
    crossover,
    forever,
    generations,
    geometric,
    iterate_until,
    keep_best,
    levels,
    linear,
    replace,
    sample,
    scan,
    seconds,
    stalled,
    steps,
    uniform,
)
from lsdsl.recipes.descent import iterative_improvement
from lsdsl.recipes.multi_level import iterated_local_search
from lsdsl.recipes.point_based import tabu_search

if TYPE_CHECKING:
    from lsdsl.problems import QAP, QUBO, TSP, JobShop, MaxCut

_USUAL_SECONDS = 5.0
_TINY = 12


def default_algorithm(problem: Problem, *, seconds: float | None = None) -> Algorithm:
    """A good algorithm for `problem`, chosen by its kind, its size and the time that it will have.

    >>> default_algorithm(Problem(bits(12), sum)) == iterated_local_search()
    True
    """
    choose = {"tsp": _for_tsp, "jobshop": _for_jobshop, "qap": _for_qap, "maxcut": _for_maxcut}
    kind = getattr(problem, "kind", None)
    return choose[kind](problem, seconds) if kind in choose else iterated_local_search()  # type: ignore[operator]


def _rounded(value: float) -> float:
    return float(f"{value:.2g}")


def _for_tsp(tsp: "TSP", budget: float | None) -> Algorithm:
    descent = iterative_improvement(neighborhood="deep")
    if tsp.size <= _TINY:
        return levels(iterate_until(forever(), sample("kick"), replace()), descent, initialize=descent)

    def kicks(until: Any, threshold: Any) -> Algorithm:
        return levels(iterate_until(until, sample("kick"), accept_threshold(threshold)), descent)

    def cooling(share_of_edge: float, over: str = "loop") -> Any:
        return boltzmann(linear(_rounded(share_of_edge * tsp.typical_edge), 0, over=over))

    if budget is None or not tsp.size / 800 <= budget < inf:
        # Accepting worse tours pays only when there is time for many kicks at each city.
        return kicks(forever(), cooling(0.5) if tsp.size < 2000 * (budget or _USUAL_SECONDS) else 0)
    # One tour keeps the order of clusters that it settles on early; a population compares several.
    size = 2 * min(round(110 * (budget / tsp.size) ** 0.5), 30)
    return levels(
        _breeding(size),
        levels(kicks(steps(25), cooling(0.35, "run")), initialize=descent),
        initialize=kicks(seconds(_rounded(0.3 * budget / size)), cooling(0.75)),
    )


def _breeding(size: int) -> Algorithm:
    breed = iterate_until(steps(1), crossover(children=1), keep_best())
    return generations(forever(), breed, size=size, clusters=uniform(), reduce=keep_best(distinct=True))


def _memetic(size: int, patience: int, tenure: tuple[int, int] | None = None) -> Algorithm:
    improve = generations(
        steps(1), tabu_search(tenure=tenure, until=stalled(patience)), create=best_visited()
    )
    return levels(_breeding(size), improve, initialize=improve)


def _for_jobshop(shop: "JobShop", budget: float | None) -> Algorithm:
    size = int(min(max(500 * (budget or _USUAL_SECONDS) ** 0.5 / shop.size**0.9, 2), 30))
    return _memetic(size + size % 2, 2500)


def _for_qap(qap: "QAP", budget: float | None) -> Algorithm:
    size = int(min(max(1500 * (budget or _USUAL_SECONDS) ** 0.5 / qap.size**1.3, 4), 60))
    return _memetic(size + size % 2, 8 * qap.size, (2, 3 + qap.size // 3))


def _for_maxcut(graph: "MaxCut | QUBO", budget: float | None) -> Algorithm:
    hot = _rounded(0.33 * graph.typical_gain)
    # Weights of many sizes freeze at many temperatures.
    cooling = (
        linear(hot, _rounded(hot / 5)) if graph.has_equal_weights else geometric(hot, _rounded(hot / 50))
    )
    # Beyond some 50,000 sweeps, a second anneal gains more than a slower one.
    anneals = min(int(1000 * (budget or 0) / graph.size), 100)
    until = seconds(budget / anneals) if budget and anneals > 1 else forever()
    return generations(forever(), iterate_until(until, scan(), accept_threshold(boltzmann(cooling))))
