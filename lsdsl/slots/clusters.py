"""GENERATE CLUSTERS: which solutions of the population work together."""

from bisect import bisect_right
from collections.abc import Callable, Sequence
from itertools import accumulate
from math import isfinite

from lsdsl.errors import LsdslError, whole
from lsdsl.model.candidate import Candidate, Group, by_cost
from lsdsl.model.rng import Random
from lsdsl.model.run import Run
from lsdsl.slots.expression import expression
from lsdsl.slots.kinds import Clusters

_BETWEEN_LOOKS_AT_THE_CLOCK = 2000

Picker = Callable[[], Candidate]


@expression
def each(*, copies: int = 1) -> Clusters:
    """Every solution is a cluster of its own, `copies` times."""
    copies = whole("each's copies", copies, 1)
    return Clusters(
        start=lambda run: lambda population: [(member,) for member in population for _ in range(copies)],
        shape=lambda size: (size * copies, 1),
    )


def _selection(
    name: str, picker: Callable[[Group, Random], Picker], size: int, count: int | None
) -> Clusters:
    size = whole(f"{name}'s size", size, 1)
    if count is not None:
        count = whole(f"{name}'s count", count, 1)

    def shape(population: int) -> tuple[int, int]:
        return count or -(-population // size), size

    def start(run: Run) -> Callable[[Group], Sequence[Group]]:
        def select(population: Group) -> Sequence[Group]:
            pick = picker(population, run.rng)
            clusters: list[Group] = []
            for left in range(shape(len(population))[0], 0, -_BETWEEN_LOOKS_AT_THE_CLOCK):
                run._heed_clock()
                clusters += [_cluster(pick, size) for _ in range(min(left, _BETWEEN_LOOKS_AT_THE_CLOCK))]
            return clusters

        return select

    return Clusters(start=start, shape=shape)


def _cluster(pick: Picker, size: int) -> Group:
    """Clusters are drawn with replacement, but a few redraws keep a solution from mating itself."""
    members, redraws = [pick()], 2 * size
    while len(members) < size:
        member = pick()
        if redraws and member in members:
            redraws -= 1
        else:
            members.append(member)
    return tuple(members)


def _weighted(population: Sequence[Candidate], weights: Sequence[float], rng: Random) -> Picker:
    bounds = list(accumulate(weights))
    return lambda: population[min(bisect_right(bounds, rng.random() * bounds[-1]), len(bounds) - 1)]


@expression
def tournament(entrants: int = 2, *, size: int = 2, count: int | None = None) -> Clusters:
    """`count` clusters of `size`, each member the best of `entrants` drawn at random.

    Left out, `count` is such that the clusters together are as large as the population.
    """
    rivals = range(whole("tournament's entrants", entrants, 1) - 1)

    def picker(population: Group, rng: Random) -> Picker:
        n, below = len(population), rng.integers

        def pick_of_two() -> Candidate:
            first, second = divmod(below(n * n), n)
            winner, rival = population[first], population[second]
            return rival if rival.cost < winner.cost else winner

        def pick() -> Candidate:
            winner = population[below(n)]
            for _ in rivals:
                rival = population[below(n)]
                if rival.cost < winner.cost:
                    winner = rival
            return winner

        return pick_of_two if entrants == 2 else pick

    return _selection("tournament", picker, size, count)


@expression
def by_rank(*, size: int = 2, count: int | None = None) -> Clusters:
    """Like `tournament`, with chances n, n - 1, ..., 1 from the best solution to the worst."""

    def picker(population: Group, rng: Random) -> Picker:
        return _weighted(sorted(population, key=by_cost), range(len(population), 0, -1), rng)

    return _selection("by_rank", picker, size, count)


@expression
def by_fitness(*, size: int = 2, count: int | None = None) -> Clusters:
    """Like `tournament`, with chances in proportion to the lead over the worst, plus 1/n of the spread."""

    def picker(population: Group, rng: Random) -> Picker:
        finite = [member for member in population if isfinite(member.cost)]
        if not finite:
            return lambda: rng.choice(population)
        costs = [member.cost for member in finite]
        worst = max(costs)
        floor = (worst - min(costs)) / len(costs) or 1
        return _weighted(finite, [worst - cost + floor for cost in costs], rng)

    return _selection("by_fitness", picker, size, count)


@expression
def uniform(*, size: int = 2, count: int | None = None) -> Clusters:
    """Like `tournament`, with equal chances."""
    return _selection("uniform", lambda population, rng: lambda: rng.choice(population), size, count)


@expression
def islands(count: int, *, migrants: int = 1) -> Clusters:
    """The population in `count` equal parts on a ring. Each trades its worst for the previous one's best."""
    count, migrants = whole("islands' count", count, 1), whole("islands' migrants", migrants)

    def shape(size: int) -> tuple[int, int]:
        if size % count or size // count <= migrants:
            raise LsdslError(
                f"islands({count}) needs a population that is a multiple of {count}, with more than "
                f"{migrants} on each island, not size={size}"
            )
        return count, size // count

    def split(population: Group) -> Sequence[Group]:
        size = shape(len(population))[1]
        parts = [sorted(population[i : i + size], key=by_cost) for i in range(0, len(population), size)]
        return [(*part[: size - migrants], *parts[i - 1][:migrants]) for i, part in enumerate(parts)]

    return Clusters(start=lambda run: split, shape=shape)
