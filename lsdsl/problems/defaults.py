"""What the built-in problems' default algorithms are made of."""

from lsdsl import (
    Algorithm,
    best_visited,
    crossover,
    forever,
    generations,
    iterate_until,
    keep_best,
    keep_diverse,
    levels,
    stalled,
    steps,
    uniform,
)
from lsdsl.recipes import tabu_search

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
