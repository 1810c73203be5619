"""GENERATE NEIGHBORS by random moves, from one neighborhood or from several."""

from collections.abc import Sequence
from math import inf

from lsdsl.base.marks import in_line, inlined
from lsdsl.base.rng import Random
from lsdsl.engine.counters import Counters
from lsdsl.engine.operators import EVERY, Names, Operators
from lsdsl.errors import LsdslError, real, shortened, whole
from lsdsl.evaluators.moves import Moves
from lsdsl.slots.expression import expression
from lsdsl.slots.kinds import Coroutine, Neighbors, NeighborsSlot
from lsdsl.slots.neighbors import checked_names

# Shares are set anew after so many steps. Then so much of the past is remembered, and so much of the
# effort is divided equally, so that a neighborhood that has stopped paying can come back.
_PERIOD, _MEMORY, _EXPLORED = 100, 0.9, 0.1


@in_line
def spin(weights: Sequence[float], rng: Random) -> int:
    """An index, with chances in proportion to the weights."""
    total, chosen = 0.0, 0
    for weight in weights:
        total += weight
    left = rng.random() * total
    while chosen < len(weights) - 1 and left >= weights[chosen]:
        left, chosen = left - weights[chosen], chosen + 1
    return chosen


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


@inlined
class _Accounts:
    """Effort is counted and not timed, so that a seed fixes the run."""

    def __init__(self, loop: Counters, count: int) -> None:
        self.loop, self.gains, self.efforts, self.draws = loop, [0.0] * count, [1.0] * count, [1.0] * count
        self.leader, self.leading_cost, self.cost, self.counted = 0, inf, loop.cost, 0

    def charge(self, k: int, moves: Moves) -> None:
        self.draws[k] += 1
        self.efforts[k] += moves.effort

    def note(self, k: int, cost: float) -> None:
        self.counted = self.loop.evaluations
        if cost <= self.leading_cost:
            self.leader, self.leading_cost = k, cost

    def close_step(self, weights: list[float]) -> None:
        """The step's gain, and what lower levels spent, go to the neighborhood of its best neighbor."""
        loop = self.loop
        if loop.cost < self.cost < inf:
            self.gains[self.leader] += self.cost - loop.cost
        self.efforts[self.leader] += loop.evaluations - self.counted
        self.leading_cost, self.cost, self.counted = inf, loop.cost, loop.evaluations
        if loop.steps % _PERIOD == 0:
            _reweigh(weights, self.gains, self.efforts, self.draws)


def _from_one(loop: Counters, names: Names, count: int, is_many: bool) -> Coroutine:
    search = loop.search
    moves = search.operators.moves(names, loop.tabu is not None)
    cluster = yield
    while True:
        found = search.gathering(loop)
        for member in search.members(cluster):
            for _ in range(count) if is_many else (None,):
                for neighbor in search.sampled(member, moves):
                    found.append(neighbor)
        cluster = yield search.gathered(found)


def _from_several(
    loop: Counters, names: Names, count: int, given: Sequence[float], adapts: bool
) -> Coroutine:
    search = loop.search
    parts = search.operators.each_of(names)
    weights = [given[k % len(given)] for k in range(len(parts))]
    accounts = _Accounts(loop, len(parts)) if adapts else None
    cluster = yield
    while True:
        found = search.gathering(loop)
        if accounts:
            accounts.close_step(weights)
        for member in search.members(cluster):
            for _ in range(count):
                # One that has no move to offer passes its turn on.
                chosen, left = spin(weights, search.rng), len(parts)
                while left > 0:
                    k = 0
                    for moves in parts:
                        if k == chosen and weights[k] > 0:
                            if accounts:
                                accounts.charge(k, moves)
                            for neighbor in search.sampled(member, moves):
                                found.append(neighbor)
                                left = 0
                                if accounts:
                                    accounts.note(k, neighbor.cost)
                        k += 1
                    chosen, left = (chosen + 1) % len(parts), left - 1
        cluster = yield search.gathered(found)


def _checked_weights(weights: object, names: Names) -> tuple[float, ...]:
    if weights is None or weights == "adaptive":
        return (1.0,)
    if not isinstance(weights, tuple) or len(weights) != len(names) or EVERY in names:
        raise LsdslError(
            f'sample\'s weights must be "adaptive", or a number for each name, not {shortened(weights)}'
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
    names, count = checked_names("sample", (neighborhood, *others)), whole("sample's count", count, 1)
    given, is_many, adapts = _checked_weights(weights, names), count > 1, weights == "adaptive"
    is_mixed = len(names) > 1 or names == (EVERY,)

    def meet(operators: Operators) -> None:
        operators.each_of(names)

    return NeighborsSlot(
        procedure=lambda loop: (
            _from_several(loop, names, count, given, adapts)
            if is_mixed
            else _from_one(loop, names, count, is_many)
        ),
        names=names,
        count=lambda size: size * count,
        patience=None,
        meet=meet,
    )
