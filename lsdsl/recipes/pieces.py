"""What default algorithms are made of."""

from lsdsl import (
    Algorithm,
    accept_threshold,
    best_visited,
    boltzmann,
    crossover,
    forever,
    generations,
    geometric,
    iterate_until,
    keep_best,
    keep_diverse,
    levels,
    sample,
    stalled,
    steps,
    uniform,
)
from lsdsl.recipes.point_based import tabu_search
from lsdsl.scheduling.parts import is_estimated
from lsdsl.scheduling.shop import Shop

USUAL_SECONDS = 5.0


def breeding(size: float, spread: float) -> Algorithm:
    breed = iterate_until(steps(1), crossover(children=1), keep_best())
    return generations(
        forever(), breed, size=2 * round(size / 2), clusters=uniform(), reduce=keep_diverse(spread)
    )


def over_tabu_search(top: Algorithm, patience: int, tenure: tuple[int, int] | None = None) -> Algorithm:
    improve = generations(
        steps(1), tabu_search(tenure=tenure, until=stalled(patience)), create=best_visited()
    )
    return levels(top, improve, initialize=improve)


def bred_on_chains(size: int, seconds: float | None) -> Algorithm:
    """For the makespan of so many tasks on machines."""
    population = min(max(700 * (seconds or USUAL_SECONDS) ** 0.5 / size**0.87, 2), 30)
    return over_tabu_search(breeding(population, 0.28), 2000)


def for_schedules(shop: Shop, is_constrained: bool, seconds: float | None) -> Algorithm:
    """Under a sum of many ends most rises are tiny, so far more of them must pass than under a makespan."""
    size = max(len(shop.free), 1)
    if is_estimated(shop):
        return bred_on_chains(size, seconds)
    cooling = geometric()
    if shop.survey.is_sum and not is_constrained:
        cooling = geometric(heat=(2.5, min(max(size // 4, 1), 80)))
    return iterate_until(forever(), sample(), accept_threshold(boltzmann(cooling)))
