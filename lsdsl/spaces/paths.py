"""How far two solutions are apart, and the way from one to the other."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from lsdsl.base.marks import compiled_as, compiles
from lsdsl.base.rng import Random
from lsdsl.model.protocol import Crossover, Function
from lsdsl.spaces.arrays import Array


def path(between: Function) -> Crossover:
    """The crossover whose child lies on the way between its parents, about as far from each."""

    def combine(parents: Sequence[Any], rng: Random, data: Any) -> Any:
        first = rng.integers(len(parents))
        child = parents[first]
        for turn in range(1, len(parents)):
            share = (0.7 + 0.6 * rng.random()) / (turn + 1)
            child = between(child, parents[(first + turn) % len(parents)], share, rng, data)
        return child

    return Crossover(compiles(combine) if hasattr(between, "compiled_as") else combine, between=between)


def part_of(count: int, share: float, rng: Random) -> int:
    """That share of so many steps, rounded at random."""
    return min(int(share * count + rng.random()), count)


def _count_by_element(one: Array, other: Array, data: Any) -> int:
    count = 0
    for place in range(one.size):
        count += one.flat[place] != other.flat[place]
    return count


@compiled_as(_count_by_element)
def differing_positions(one: Array, other: Array, data: Any) -> int:
    return int(np.count_nonzero(one != other))


@compiles
def by_changes(one: Array, other: Array, share: float, rng: Random, data: Any) -> Array:
    child, left = one.copy(), differing_positions(one, other, data)
    wanted = part_of(left, share, rng)
    for place in range(one.size):
        if one.flat[place] != other.flat[place]:
            if rng.integers(left) < wanted:
                child.flat[place], wanted = other.flat[place], wanted - 1
            left -= 1
    return child


def _places(order: Array) -> Array:
    places = np.empty(len(order), np.int64)
    for place in range(len(order)):
        places[order[place]] = place
    return places


@compiles
def by_swaps(one: Array, other: Array, share: float, rng: Random, data: Any) -> Array:
    """Each swap puts an element where `other` has it."""
    child, places = one.copy(), _places(one)
    wanted = part_of(differing_positions(one, other, data), share, rng)
    for place in rng.permutation(len(one)):
        if wanted > 0 and child[place] != other[place]:
            origin = places[other[place]]
            child[origin], places[child[place]] = child[place], origin
            child[place] = other[place]
            wanted -= 1 + (child[origin] == other[origin])
    return child


def _edges_by_element(one: Array, other: Array, is_directed: bool) -> int:
    places, n, count = _places(other), len(one), 0
    for place in range(n):
        gap = places[one[place]] - places[one[place - 1]]
        count += not (gap == 1 or gap == 1 - n or (not is_directed and (gap == -1 or gap == n - 1)))
    return count


@compiled_as(_edges_by_element)
def differing_edges(one: Array, other: Array, is_directed: bool) -> int:
    """Of two round trips."""
    places, n = np.empty_like(other), len(one)
    places[other] = np.arange(n, dtype=np.int64)
    visited = places[one]
    gaps = (np.append(visited[1:], visited[0]) - visited) % n
    return int(np.count_nonzero((gaps != 1 % n) & (is_directed | (gaps != n - 1))))


@compiles
def distance_of_orders(one: Array, other: Array, data: Any) -> int:
    """An order may be an assignment or a route, and two are near if they are so in either reading."""
    return min(differing_positions(one, other, data), 1 + differing_edges(one, other, False))
