"""Section 6.1: point-based algorithms with one level."""

from lsdsl import (
    Algorithm,
    Stop,
    accept_threshold,
    all_neighbors,
    best_visited,
    boltzmann,
    first_improving,
    forever,
    generations,
    geometric,
    improved,
    iterate_until,
    keep_best,
    local_optimum,
    sample,
    stalled,
    tabu,
)
from lsdsl.toolkit import ScheduleLike

FOR_GOOD = 10**9  # a tenure that outlasts any chain


def threshold_accepting(
    *, threshold: ScheduleLike = geometric(), neighborhood: str | None = None, until: Stop = forever()
) -> Algorithm:
    """Section 6.1.1: accept a random neighbor unless it is worse by a falling threshold or more.

    >>> solve(Problem(bits(12), sum), threshold_accepting(), evaluations=2000, seed=1).cost
    0
    """
    return iterate_until(until, sample(neighborhood), accept_threshold(threshold))


def simulated_annealing(
    *, temperature: ScheduleLike = geometric(), neighborhood: str | None = None, until: Stop = forever()
) -> Algorithm:
    """Section 6.1.1: accept a rise d with chance exp(-d / T), as the temperature T falls.

    >>> solve(Problem(bits(12), sum), simulated_annealing(), evaluations=2000, seed=1).cost
    0
    """
    return iterate_until(until, sample(neighborhood), accept_threshold(boltzmann(temperature)))


def tabu_search(
    *,
    tenure: int | tuple[int, int] | None = None,
    aspiration: bool = True,
    by: str | None = None,
    when_stuck: str = "release",
    sampled: int | None = None,
    neighborhood: str | None = None,
    until: Stop = forever(),
) -> Algorithm:
    """Section 6.1.1: move to the best neighbor that is not tabu. See `tabu` for the options.

    With `sampled`, a step sees that many random neighbors; 1 is the paper's one-neighbor variant.

    >>> solve(Problem(bits(12), sum), tabu_search(tenure=3), evaluations=2000, seed=1).cost
    0
    """
    return iterate_until(
        until,
        all_neighbors(neighborhood) if sampled is None else sample(neighborhood, count=sampled),
        tabu(tenure, aspiration=aspiration, by=by, when_stuck=when_stuck),
    )


def variable_depth(
    *, depth: int = 200, first: bool = False, neighborhood: str | None = None, until: Stop = local_optimum()
) -> Algorithm:
    """Section 6.1.2: chains of best moves that undo nothing, for as long as a chain brings a gain.

    A chain ends when all is tabu, or `depth` moves after its best. Its best solution is taken or,
    with `first`, the first that improves; never its own start.

    >>> solve(Problem(bits(12), sum), variable_depth(), evaluations=2000, seed=1).cost
    0
    """
    return generations(
        until,
        iterate_until(
            stalled(depth) | improved() if first else stalled(depth),
            all_neighbors(neighborhood),
            tabu(FOR_GOOD, aspiration=False, when_stuck="stop"),
        ),
        create=first_improving() if first else best_visited(include_start=False),
        reduce=keep_best(),
    )
