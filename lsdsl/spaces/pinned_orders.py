"""Orders with pins. The free positions hold an order of their own, and only a swap passes a pin."""

from collections.abc import Iterator, Sequence
from typing import Any

import attrs
import numpy as np

from lsdsl.base.marks import compiles, inlined
from lsdsl.base.rng import Random
from lsdsl.model.protocol import Crossover, Function, Neighborhood, Refill, Space
from lsdsl.spaces import narrowing
from lsdsl.spaces.arrays import Array, Changes, Move


class _FreePart:
    """`taken(x)` is the order of the free positions, and `put(order)` the whole solution for one."""

    def __init__(self, plan: Array, free: Array) -> None:
        elements, ranks = np.sort(plan[free]), np.zeros(len(plan), np.int64)
        ranks[elements] = np.arange(len(free), dtype=np.int64)

        def put(order: Array) -> Array:
            x = plan.copy()
            x[free] = elements[order]
            return x

        self.taken, self.put = lambda x: ranks[x[free]], put

    def crossover(self, crossover: Crossover) -> Crossover:
        own, listed, own_between = crossover.combine, crossover.children, crossover.between
        taken, put = self.taken, self.put

        @compiles
        def combine(parents: Sequence[Array], rng: Random, data: Any) -> Array:
            return put(own([taken(parent) for parent in parents], rng, data))

        @inlined
        def children(parents: Sequence[Array]) -> Iterator[Array]:
            for child in listed([taken(parent) for parent in parents]):  # type: ignore[misc]
                yield put(child)

        @compiles
        def between(one: Array, other: Array, share: float, rng: Random, data: Any) -> Array:
            return put(own_between(taken(one), taken(other), share, rng, data))  # type: ignore[misc]

        return Crossover(combine, children=listed and children, between=own_between and between)


def _between_pins(part: Neighborhood, free: Array, where: Array, is_mixed: bool) -> Neighborhood:
    """A stretch that is turned or shifted holds no pin. Swaps are the last kind of a mixed move."""
    runs, own, size = np.cumsum(where), part.allowed, part.size
    lengths = np.bincount(runs[free], minlength=runs[-1] + 1)
    joined, is_directed = free[lengths[runs[free]] > 1], own is not None
    firsts = free[np.searchsorted(runs[free], runs[joined])]

    def allowed(x: Array, move: Move, data: Any) -> bool:
        is_clear = runs[move[0]] == runs[move[1]] or (is_mixed and move[-1] == 2)
        return is_clear and (not own or own(x, move, data))

    def draw(x: Array, rng: Random, data: Any) -> Move:
        place = rng.integers(len(joined))
        one, other = int(joined[place]), int(firsts[place] + rng.integers(lengths[runs[joined[place]]] - 1))
        other += other >= one
        return (one, other) if is_directed or one < other else (other, one)

    if is_mixed:
        return attrs.evolve(part, allowed=allowed)
    return attrs.evolve(part, allowed=allowed, draw=draw, size=size if len(joined) else 0)


def _skipping_pins(refill: Refill, where: Array) -> Refill:
    own = refill.first

    def first(x: Array, free: Sequence[int], rng: Random, data: Any) -> Changes:
        positions, values = own(x, [position for position in free if not where[position]], rng, data)
        count = 0
        for place in range(len(positions)):
            positions[count], values[count] = positions[place], values[place]
            count += not where[positions[place]]
        return positions[:count], values[:count]

    variants = refill.variants

    def some(x: Array, changes: Changes, freed: int, rng: Random, data: Any) -> Array:
        if where[freed]:
            return np.empty((0, len(changes[0])), np.int64)
        return variants(x, changes, freed, rng, data)  # type: ignore[misc]

    return Refill(first, variants and some)


def narrowed(space: Space, plan: Array, where: Array) -> tuple[Space, Function]:
    free, pinned, moves = np.flatnonzero(~where), np.flatnonzero(where), dict[str, Any](space.neighborhoods)
    own_kick, count, part = moves.pop("kick"), len(free), _FreePart(plan, free)
    put, shake = part.put, own_kick.apply

    def kick(x: Array, seed: int, data: Any) -> None:
        shake(elements := x[free], seed, data)
        x[free] = elements

    def kept(new: Array, old: Array) -> Array:
        places = np.zeros(len(new), np.int64)
        places[new] = np.arange(len(new), dtype=np.int64)
        for position in pinned:
            origin = places[plan[position]]
            new[origin], places[new[position]] = new[position], origin
            new[position] = plan[position]
        return new

    for name, move in moves.items():
        moves[name] = move = narrowing.pairs_among(move, free, len(plan))
        if name != "swap":
            moves[name] = _between_pins(move, free, where, name == "mixed")
    crossovers: Any = space.crossovers
    return attrs.evolve(
        space,
        start=compiles(lambda rng: put(rng.permutation(count))),
        neighborhoods=moves
        | {"kick": attrs.evolve(own_kick, size=count * (count - 1) // 2 * (count > 1), apply=kick)},
        crossovers={name: part.crossover(each) for name, each in crossovers.items()} if count else crossovers,
        destroy=narrowing.destroying(free),
        repair=tuple(_skipping_pins(refill, where) for refill in space.repair),  # type: ignore[arg-type]
    ), kept
