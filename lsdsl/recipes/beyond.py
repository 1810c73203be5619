"""Algorithms from after the paper, or outside it, in the same template."""

from collections.abc import Callable, Sequence
from typing import Any

from lsdsl import (
    Algorithm,
    Stop,
    accept_below_level,
    accept_late,
    accept_near_record,
    accept_threshold,
    boltzmann,
    converged,
    destroy_and_repair,
    forever,
    generations,
    geometric,
    islands,
    iterate_until,
    keep_best,
    keep_diverse,
    ladder,
    levels,
    local_optimum,
    relink,
    replace,
    replicas,
    restart,
    sample,
    scan,
    shake,
    stalled,
    steps,
    sweeps,
    unchanged,
    uniform,
)
from lsdsl.recipes.descent import DESCENT
from lsdsl.recipes.genetic import genetic_algorithm, genetic_local_search
from lsdsl.recipes.multi_level import iterated_local_search
from lsdsl.toolkit import ScheduleLike


def late_acceptance(
    *, length: int | None = None, neighborhood: str | None = None, until: Stop = forever()
) -> Algorithm:
    """Beyond the paper, in the class of Section 6.1.1: accept what beats the cost of `length` steps ago.

    >>> solve(Problem(bits(12), sum), late_acceptance(), evaluations=2000, seed=1).cost
    0
    """
    return iterate_until(until, sample(neighborhood), accept_late(length))


def great_deluge(
    *, rain: float | None = None, neighborhood: str | None = None, until: Stop = forever()
) -> Algorithm:
    """Beyond the paper, in the class of Section 6.1.1: accept what lies under a falling water level.

    >>> solve(Problem(bits(12), sum), great_deluge(), evaluations=2000, seed=1).cost
    0
    """
    return iterate_until(until, sample(neighborhood), accept_below_level(rain))


def record_to_record(
    *, deviation: ScheduleLike = geometric(), neighborhood: str | None = None, until: Stop = forever()
) -> Algorithm:
    """Beyond the paper, in the class of Section 6.1.1: accept what is close to the best so far.

    >>> solve(Problem(bits(12), sum), record_to_record(), evaluations=2000, seed=1).cost
    0
    """
    return iterate_until(until, sample(neighborhood), accept_near_record(deviation))


def annealing_in_sweeps(
    *, temperature: ScheduleLike = geometric(), neighborhood: str | None = None, until: Stop = forever()
) -> Algorithm:
    """Beyond the paper, in the class of Section 6.1.1: annealing that tries the moves in turn, not at random.

    That can pay on many real variables, when there is time for only a few tries of each move.

    >>> solve(Problem(bits(12), sum), annealing_in_sweeps(), evaluations=2000, seed=1).cost
    0
    """
    return iterate_until(until, scan(neighborhood), accept_threshold(boltzmann(temperature)))


def variable_neighborhood_descent(*, neighborhoods: Sequence[str] = ("*",)) -> Algorithm:
    """Beyond the paper, in the class of Section 4: try a neighborhood only when the earlier ones fail.

    >>> solve(Problem(bits(12), sum), variable_neighborhood_descent(), evaluations=2000, seed=1).cost
    0
    """
    return iterate_until(local_optimum(), scan(*neighborhoods), accept_threshold(0))


def variable_neighborhood_search(
    *, up_to: int = 5, kick: str = "kick", local_search: Algorithm = DESCENT, until: Stop = forever()
) -> Algorithm:
    """Beyond the paper, in the class of Section 6.2: kick harder after each failure.

    >>> solve(Problem(bits(12), sum), variable_neighborhood_search(), evaluations=2000, seed=1).cost
    0
    """
    return levels(
        iterate_until(until, shake(kick, up_to=up_to), accept_threshold(0)),
        local_search,
        initialize=local_search,
    )


def adaptive_large_neighborhood_search(
    *,
    destroy: Sequence[Callable[..., Any]] = (),
    repair: Sequence[Callable[..., Any]] = (),
    temperature: ScheduleLike = geometric(),
    until: Stop = forever(),
) -> Algorithm:
    """Beyond the paper, in the class of Section 6.1.1: annealing over destroy and repair operators.

    See `destroy_and_repair` for their form. Left out, they are the space's.

    >>> solve(Problem(bits(12), sum), adaptive_large_neighborhood_search(), evaluations=2000, seed=1).cost
    0
    """
    return iterate_until(until, destroy_and_repair(destroy, repair), accept_threshold(boltzmann(temperature)))


def ruin_and_recreate(
    *,
    destroy: Sequence[Callable[..., Any]] = (),
    repair: Sequence[Callable[..., Any]] = (),
    temperature: ScheduleLike = geometric(),
    until: Stop = forever(),
) -> Algorithm:
    """Beyond the paper, in the class of Section 6.1.1: annealing over rebuilds, each operator as often.

    On `routes` that is slack induction by string removals (Christiaens and Vanden Berghe 2020).

    >>> solve(Problem(bits(12), sum), ruin_and_recreate(), evaluations=2000, seed=1).cost
    0
    """
    return iterate_until(
        until, destroy_and_repair(destroy, repair, reaction=0), accept_threshold(boltzmann(temperature))
    )


def island_model(
    *, count: int = 4, size: int = 16, epoch: int = 10, migrants: int = 1, until: Stop = forever()
) -> Algorithm:
    """Beyond the paper, with two levels as in Section 6.4: `count` genetic algorithms side by side.

    Each has a population of `size`, and hands on its best after every `epoch` generations.

    >>> solve(Problem(bits(12), sum), island_model(), evaluations=2000, seed=1).cost
    0
    """
    return levels(
        generations(
            until,
            iterate_until(steps(1), unchanged(), replace()),
            size=count * size,
            clusters=islands(count, migrants=migrants),
        ),
        genetic_algorithm(size=size, until=steps(epoch)),
    )


def path_relinking(
    *,
    local_search: Algorithm = DESCENT,
    size: int = 10,
    legs: int = 6,
    spread: float = 0.3,
    until: Stop = forever(),
) -> Algorithm:
    """Beyond the paper, in the class of Section 6.4: search from between good solutions that are kept apart.

    See `relink` for `legs`, and `keep_diverse` for `spread`.

    >>> solve(Problem(bits(12), sum), path_relinking(), evaluations=2000, seed=1).cost
    0
    """
    return levels(
        generations(
            until,
            iterate_until(steps(1), relink(legs=legs), keep_best()),
            size=size,
            clusters=uniform(),
            reduce=keep_diverse(spread),
        ),
        local_search,
        initialize=local_search,
    )


def population_restarts(
    *,
    search: Algorithm = genetic_local_search(until=converged(0.1) | stalled(20)),
    size: int = 16,
    keep: int = 1,
    until: Stop = forever(),
) -> Algorithm:
    """Beyond the paper, as Section 4's restarts: when a population has converged, `search` a fresh one.

    The `keep` best stay. `search` must end by itself, and has a population of `size`.

    >>> solve(Problem(bits(12), sum), population_restarts(), evaluations=2000, seed=1).cost
    0
    """
    return levels(
        generations(
            until,
            iterate_until(steps(1), restart(keep=keep), replace()),
            size=size,
            clusters=islands(1, migrants=0),
        ),
        search,
    )


def three_level_search(
    *, size: int = 8, kicks: int = 30, local_search: Algorithm = DESCENT, until: Stop = forever()
) -> Algorithm:
    """Beyond Section 6, which ends at two levels: a genetic algorithm over kicks over a descent.

    >>> solve(Problem(bits(12), sum), three_level_search(), evaluations=2000, seed=1).cost
    0
    """
    return genetic_local_search(
        local_search=iterated_local_search(local_search=local_search, until=steps(kicks)),
        size=size,
        until=until,
    )


def parallel_tempering(
    *,
    size: int = 12,
    hot: float | None = None,
    cold: float | None = None,
    interval: Stop = sweeps(5),
    neighborhood: str | None = None,
    until: Stop = forever(),
) -> Algorithm:
    """Beyond the paper, with a population as in Section 7: walks at fixed temperatures that trade solutions.

    There are `size` temperatures from `cold` to `hot`, and after each `interval` neighbors may trade
    (Hukushima and Nemoto 1996).

    >>> solve(Problem(bits(12), sum), parallel_tempering(), evaluations=2000, seed=1).cost
    0
    """
    return generations(
        until,
        iterate_until(interval, sample(neighborhood), accept_threshold(boltzmann(ladder(hot, cold)))),
        size=size,
        clusters=replicas(hot, cold),
    )
