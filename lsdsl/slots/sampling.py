"""GENERATE NEIGHBORS by random moves, from one neighborhood or from several."""

from collections.abc import Iterator, Sequence
from math import inf

from lsdsl.toolkit import (
    Candidate,
    Coroutine,
    LsdslError,
    Neighbors,
    Run,
    expression,
    having,
    names_of,
    proposer,
    real,
    roulette,
    whole,
)

# Shares are set anew after so many steps. Then so much of the past is remembered, and so much of the
# effort is divided equally, so that a neighborhood that has stopped paying can come back.
_PERIOD, _MEMORY, _EXPLORED = 100, 0.9, 0.1


def _reweigh(weights: list[float], gains: list[float], efforts: list[float], draws: list[float]) -> None:
    """Each neighborhood gets effort in proportion to its gain per effort."""
    total = 0.0
    for k in range(len(weights)):
        total += gains[k] / efforts[k]
    for k in range(len(weights)):
        share = _EXPLORED / len(weights) + (gains[k] / efforts[k] / total if total else 0.0)
        weights[k] = share * draws[k] / efforts[k]
        gains[k], efforts[k], draws[k] = (
            _MEMORY * gains[k],
            _MEMORY * efforts[k] + 1e-9,
            _MEMORY * draws[k] + 1e-9,
        )


@proposer
def _one_each(run: Run, names: tuple[str, ...]) -> Coroutine:
    moves = run.moves(*names)
    cluster = yield
    while True:
        cluster = yield (moves.random_neighbor(member) for member in cluster)


@proposer
def _several_each(run: Run, names: tuple[str, ...], count: int) -> Coroutine:
    moves = run.moves(*names)
    cluster = yield
    while True:
        cluster = yield (moves.random_neighbor(member) for member in cluster for _ in range(count))


@proposer
def _mixed(run: Run, names: tuple[str, ...], count: int, given: Sequence[float], adapts: bool) -> Coroutine:
    """Effort is counted and not timed, so that a seed fixes the run."""
    moves = run.moves(*names)
    effort_of = moves.efforts
    parts = len(effort_of)
    weights = [given[k % len(given)] for k in range(parts)]
    gains, efforts, draws = [0.0] * parts, [1.0] * parts, [1.0] * parts
    leader, leading_cost, cost, counted = 0, inf, run.loop.cost, 0

    def drawn(cluster: Sequence[Candidate]) -> Iterator[Candidate]:
        nonlocal leader, leading_cost, counted
        for member in cluster:
            for _ in range(count):
                # One that has no move to offer passes its turn on.
                k, left = roulette(weights, run.rng), parts
                while left > 0:
                    if weights[k] > 0:
                        if adapts:
                            draws[k], efforts[k] = draws[k] + 1, efforts[k] + effort_of[k]
                        neighbor = moves.random_neighbor(member, part=k)
                        if neighbor is not None:
                            if adapts:
                                counted = run.loop.evaluations
                                if neighbor.cost <= leading_cost:
                                    leader, leading_cost = k, neighbor.cost
                            yield neighbor
                            break
                    k, left = k + 1 if k + 1 < parts else 0, left - 1

    cluster = yield
    while True:
        if adapts:
            # The step's gain, and what lower levels spent, go to the neighborhood of its best neighbor.
            if run.loop.cost < cost < inf:
                gains[leader] += cost - run.loop.cost
            efforts[leader] += run.loop.evaluations - counted
            leading_cost, cost, counted = inf, run.loop.cost, run.loop.evaluations
            if run.loop.steps % _PERIOD == 0:
                _reweigh(weights, gains, efforts, draws)
        cluster = yield drawn(cluster)


def _checked_weights(weights: object, names: tuple[str, ...]) -> tuple[float, ...]:
    if weights is None or weights == "adaptive":
        return (1.0,)
    if not isinstance(weights, tuple) or len(weights) != len(names) or "*" in names:
        raise LsdslError(
            f'sample\'s weights must be "adaptive", or a number for each name, not {weights!r:.200}'
        )
    if not any(
        numbers := tuple(float(real("each of sample's weights", weight, 0, 1e300)) for weight in weights)
    ):
        raise LsdslError("at least one of sample's weights must be positive")
    return numbers


@expression
def sample(
    neighborhood: str | None = None,
    *others: str,
    count: int = 1,
    weights: Sequence[float] | str | None = None,
) -> Neighbors:
    """`count` random neighbors of each solution in the cluster.

    Of several neighborhoods each is priced by its own delta, and "*" names all of them. They are drawn
    equally often, in proportion to `weights`, or with `weights="adaptive"` by their recent gain per effort.
    """
    names, count = names_of("sample", (neighborhood, *others)), whole("sample's count", count, 1)
    given = _checked_weights(weights, names)
    if len(names) > 1 or names == ("*",):
        drawing = _mixed(names, count, given, weights == "adaptive")
    else:
        drawing = _several_each(names, count) if count > 1 else _one_each(names)
    return having(drawing, neighborhoods=names, count=lambda size: size * count, patience=None)
