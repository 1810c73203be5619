"""GENERATE CLUSTERS: which solutions of the population work together."""

from bisect import bisect_right
from collections.abc import Callable
from math import inf

from lsdsl.base.marks import compiled_as, inlined
from lsdsl.base.rng import Random
from lsdsl.engine.candidate import Group, Member
from lsdsl.engine.counters import Counters
from lsdsl.engine.groups import ranked
from lsdsl.engine.view import Run
from lsdsl.errors import Misfit, whole
from lsdsl.slots.custom import clusterer, having
from lsdsl.slots.expression import expression
from lsdsl.slots.kinds import Clusters, ClustersSlot, Coroutine

_BETWEEN_LOOKS_AT_THE_CLOCK = 2000

Pick = Callable[[], Member]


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


def _selection(name: str, picker: Callable[[Group, Random], Pick], size: int, count: int | None) -> Clusters:
    size, given = whole(f"{name}'s size", size, 1), 0 if count is None else whole(f"{name}'s count", count, 1)

    def select(loop: Counters) -> Coroutine:
        population = yield
        while True:
            pick, clusters = picker(population, loop.search.rng), []
            for number in range(given or -(-len(population) // size)):
                if number % _BETWEEN_LOOKS_AT_THE_CLOCK == 0:
                    loop.search.heed_clock()
                # Clusters are drawn with replacement, but a few redraws keep a solution from mating itself.
                members, redraws = [pick()], 2 * size
                while len(members) < size:
                    member = pick()
                    if redraws and member in members:
                        redraws -= 1
                    else:
                        members.append(member)
                clusters.append(tuple(members))
            population = yield clusters

    return ClustersSlot(procedure=select, shape=lambda population: (given or -(-population // size), size))


def _bisect(bounds: list[float], value: float) -> int:
    low, high = 0, len(bounds)
    while low < high:
        middle = (low + high) // 2
        low, high = (low, middle) if value < bounds[middle] else (middle + 1, high)
    return low


@compiled_as(_bisect)
def _count_up_to(bounds: list[float], value: float) -> int:
    return bisect_right(bounds, value)


@inlined
def _weighted(population: Group, weights: list[float], rng: Random) -> Pick:
    for place in range(1, len(weights)):
        weights[place] += weights[place - 1]
    return lambda: population[min(_count_up_to(weights, rng.random() * weights[-1]), len(weights) - 1)]


@expression
def tournament(entrants: int = 2, *, size: int = 2, count: int | None = None) -> Clusters:
    """`count` clusters of `size`, each member the best of `entrants` drawn at random.

    Left out, `count` is such that the clusters together are as large as the population.
    """
    entrants = whole("tournament's entrants", entrants, 1)

    @inlined
    def picker(population: Group, rng: Random) -> Pick:
        def pick() -> Member:
            winner, left = population[rng.integers(len(population))], entrants - 1
            while left:
                rival, left = population[rng.integers(len(population))], left - 1
                if rival.cost < winner.cost:
                    winner = rival
            return winner

        return pick

    return _selection("tournament", picker, size, count)


@expression
def by_rank(*, size: int = 2, count: int | None = None) -> Clusters:
    """Like `tournament`, with chances n, n - 1, ..., 1 from the best solution to the worst."""

    @inlined
    def picker(population: Group, rng: Random) -> Pick:
        return _weighted(ranked(population), [float(rank) for rank in range(len(population), 0, -1)], rng)

    return _selection("by_rank", picker, size, count)


@expression
def by_fitness(*, size: int = 2, count: int | None = None) -> Clusters:
    """Like `tournament`, with chances in proportion to the lead over the worst, plus 1/n of the spread."""

    @inlined
    def picker(population: Group, rng: Random) -> Pick:
        costs = [member.cost for member in population if member.cost < inf]
        worst = max(costs) if len(costs) else inf
        floor = ((worst - min(costs)) / len(costs) if len(costs) else 0.0) or 1.0
        leads = [worst - m.cost + floor if m.cost < inf else float(worst == inf) for m in population]
        return _weighted(population, leads, rng)

    return _selection("by_fitness", picker, size, count)


@expression
def uniform(*, size: int = 2, count: int | None = None) -> Clusters:
    """Like `tournament`, with equal chances."""
    return _selection("uniform", inlined(lambda population, rng: lambda: rng.choice(population)), size, count)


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

    def split(loop: Counters) -> Coroutine:
        population = yield
        while True:
            size = len(population) // count
            parts = [ranked(population[i * size : (i + 1) * size]) for i in range(count)]
            population = yield [parts[i][: size - migrants] + parts[i - 1][:migrants] for i in range(count)]

    return ClustersSlot(procedure=split, shape=shape)
