"""GENERATE CLUSTERS: which solutions of the population work together."""

from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
from math import inf

from lsdsl.toolkit import (
    Candidate,
    Clusters,
    Coroutine,
    Misfit,
    Run,
    clusterer,
    expression,
    having,
    ranked,
    whole,
)

Group = Sequence[Candidate]


@clusterer
def _each(run: Run, copies: int) -> Coroutine:
    population = yield
    while True:
        population = yield [(member,) for member in population for _ in range(copies)]


@expression
def each(*, copies: int = 1) -> Clusters:
    """Every solution is a cluster of its own, `copies` times."""
    copies = whole("each's copies", copies, 1)
    return having(_each(copies), shape=lambda size: (size * copies, 1))


def _drawn(population: Group, pick: Callable[[], Candidate], size: int, count: int) -> Iterator[Group]:
    """Clusters are drawn with replacement, but a few redraws keep a solution from mating itself."""
    for _ in range(count or -(-len(population) // size)):
        members, redraws = [pick()], 2 * size
        while len(members) < size:
            member = pick()
            if redraws and member in members:
                redraws -= 1
            else:
                members.append(member)
        yield tuple(members)


def _selection(
    name: str, select: Callable[..., Clusters], size: int, count: int | None, *more: int
) -> Clusters:
    size, given = whole(f"{name}'s size", size, 1), 0 if count is None else whole(f"{name}'s count", count, 1)
    return having(
        select(size, given, *more), shape=lambda population: (given or -(-population // size), size)
    )


@clusterer
def _tournament(run: Run, size: int, count: int, entrants: int) -> Coroutine:
    def pick() -> Candidate:
        winner, left = population[run.rng.integers(len(population))], entrants - 1
        while left:
            rival, left = population[run.rng.integers(len(population))], left - 1
            if rival.cost < winner.cost:
                winner = rival
        return winner

    population = yield
    while True:
        population = yield _drawn(population, pick, size, count)


@expression
def tournament(entrants: int = 2, *, size: int = 2, count: int | None = None) -> Clusters:
    """`count` clusters of `size`, each member the best of `entrants` drawn at random.

    Left out, `count` is such that the clusters together are as large as the population.
    """
    return _selection("tournament", _tournament, size, count, whole("tournament's entrants", entrants, 1))


def _by_weight(run: Run, population: Group, weights: list[float], size: int, count: int) -> Iterator[Group]:
    for place in range(1, len(weights)):
        weights[place] += weights[place - 1]

    def pick() -> Candidate:
        return population[min(bisect_right(weights, run.rng.random() * weights[-1]), len(weights) - 1)]

    yield from _drawn(population, pick, size, count)


@clusterer
def _by_rank(run: Run, size: int, count: int) -> Coroutine:
    population = yield
    while True:
        ranks = [float(rank) for rank in range(len(population), 0, -1)]
        population = yield _by_weight(run, ranked(population), ranks, size, count)


@expression
def by_rank(*, size: int = 2, count: int | None = None) -> Clusters:
    """Like `tournament`, with chances n, n - 1, ..., 1 from the best solution to the worst."""
    return _selection("by_rank", _by_rank, size, count)


@clusterer
def _by_fitness(run: Run, size: int, count: int) -> Coroutine:
    population = yield
    while True:
        costs = [float(member.cost) for member in population if member.cost < inf]
        worst = max(costs) if len(costs) else inf
        floor = ((worst - min(costs)) / len(costs) if len(costs) else 0.0) or 1.0
        leads = [worst - m.cost + floor if m.cost < inf else float(worst == inf) for m in population]
        population = yield _by_weight(run, population, leads, size, count)


@expression
def by_fitness(*, size: int = 2, count: int | None = None) -> Clusters:
    """Like `tournament`, with chances in proportion to the lead over the worst, plus 1/n of the spread."""
    return _selection("by_fitness", _by_fitness, size, count)


@clusterer
def _uniform(run: Run, size: int, count: int) -> Coroutine:
    def pick() -> Candidate:
        return run.rng.choice(population)

    population = yield
    while True:
        population = yield _drawn(population, pick, size, count)


@expression
def uniform(*, size: int = 2, count: int | None = None) -> Clusters:
    """Like `tournament`, with equal chances."""
    return _selection("uniform", _uniform, size, count)


@clusterer
def _islands(run: Run, count: int, migrants: int) -> Coroutine:
    population = yield
    while True:
        size = len(population) // count
        parts = [ranked(population[i * size : (i + 1) * size]) for i in range(count)]
        population = yield [parts[i][: size - migrants] + parts[i - 1][:migrants] for i in range(count)]


@expression
def islands(count: int, *, migrants: int = 1) -> Clusters:
    """The population in `count` equal parts on a ring. Each trades its worst for the previous one's best."""
    count, migrants = whole("islands' count", count, 1), whole("islands' migrants", migrants)

    def shape(size: int) -> tuple[int, int]:
        if size % count or size // count <= migrants:
            raise Misfit(
                f"islands({count}) needs a population that is a multiple of {count}, with more than "
                f"{migrants} on each island, not size={size}"
            )
        return count, size // count

    return having(_islands(count, migrants), shape=shape)
