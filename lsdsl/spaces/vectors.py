"""The spaces of bits and of bounded integers."""

from collections.abc import Callable, Iterator, Sequence
from itertools import product
from typing import Any

import attrs
import numpy as np

from lsdsl.errors import whole
from lsdsl.model.protocol import Attributes, Crossover, Guided, Neighborhood, Space, compiled_as, compiles
from lsdsl.model.rng import Random, blend, next_seed
from lsdsl.model.values import assign
from lsdsl.spaces import arrays
from lsdsl.spaces.arrays import Array, Move, Partial
from lsdsl.spaces.permutation import draw_seed


def _take_by_element(parents: Sequence[Array], donors: Array, child: Array) -> None:
    for place in range(len(child)):
        child[place] = parents[donors[place]][place]


@compiled_as(_take_by_element)
def _take_from(parents: Sequence[Array], donors: Array, child: Array) -> None:
    child[:] = np.array(parents)[donors, np.arange(len(child), dtype=np.int64)]


@compiles
def uniform_crossover(parents: Sequence[Array], rng: Random, data: Any) -> Array:
    child = parents[0].copy()
    if len(parents) == 2:
        blend(child, parents[1], rng)
    else:
        _take_from(parents, arrays.donors(len(child), len(parents), rng), child)
    return child


def _uniform_children(parents: Sequence[Array]) -> Iterator[Array]:
    table = np.array(parents)
    open_positions = np.flatnonzero((table != table[0]).any(axis=0))
    for values in product(*(sorted(set(column)) for column in table.T[open_positions].tolist())):
        child = table[0].copy()
        child[open_positions] = values
        yield child


def _splice(parents: Sequence[Array], first: int, cuts: Sequence[int]) -> Array:
    child = parents[0].copy()
    for turn in range(len(cuts) - 1):
        low, high = cuts[turn], cuts[turn + 1]
        assign(child[low:high], parents[(first + turn) % len(parents)][low:high])
    return child


def _differ(x: Array, move: Move, data: Any) -> bool:
    return x[move[0]] != x[move[1]]


def _forbid_value(x: Array, move: Move, table: Array, until: int, data: Any) -> None:
    table[(x[move[0]] * len(x) + move[0]) % len(table)] = until


def _value_expiry(x: Array, move: Move, table: Array, data: Any) -> int:
    return table[(move[1] * len(x) + move[0]) % len(table)]


def _assign(x: Array, move: Move, data: Any) -> None:
    x[move[0]] = move[1]


def integers(n: int, k: int) -> Space:
    """Vectors of n integers from 0 to k - 1.

    Moves: "change" (the default; a pair of position and new value) and "swap" (two positions).
    Crossovers: "uniform" (the default) and "segments".
    """
    n, k = whole("integers(n, k): n", n, 1), whole("integers(n, k): k", k, 1)

    def change_count(x: Array, data: Any) -> int:
        return len(x) * (k - 1)

    def change(x: Array, index: int, data: Any) -> Move:
        position, value = index % len(x), index // len(x)
        return position, (value + 1 if value >= x[position] else value)

    def kick(x: Array, seed: int, data: Any) -> None:
        for _ in range(2 + seed % (2 + min(len(x) // 8, 6))):
            position = next_seed(seed)
            seed = next_seed(position)
            position %= len(x)
            x[position] = (x[position] + 1 + seed % (k - 1)) % k

    def refill_at_random(partial: Partial, rng: Random) -> Array:
        x, free = partial
        x[free] = [rng.integers(k) for _ in free]
        return x

    def refill_greedily(partial: Partial, rng: Random, rank: Callable[[Array], float]) -> Array:
        x = refill_at_random(partial, rng)
        for position in partial[1]:
            values = range(k) if k <= 12 else [x[position], *(rng.integers(k) for _ in range(11))]
            trials = np.tile(x, (len(values), 1))
            trials[:, position] = values
            x = min(trials, key=rank).copy()
        return x

    tenure = arrays.usual_tenure(n)
    values = Attributes(count=min(n * k, 2**20), forbid=_forbid_value, expiry=_value_expiry, tenure=tenure)
    positions = Attributes(count=n, forbid=arrays.forbid_pair, expiry=arrays.pair_expiry, tenure=tenure)
    return Space(
        compiles(lambda rng: arrays.below(k, n, rng)),
        neighborhoods={
            "change": Neighborhood(size=change_count, move=change, apply=_assign, tabu=values),
            "swap": Neighborhood(
                size=arrays.pair_count, move=arrays.pair, allowed=_differ, apply=arrays.swap, tabu=positions
            ),
            "kick": Neighborhood(size=change_count, draw=draw_seed, apply=kick),
        },
        crossovers={
            "uniform": Crossover(uniform_crossover, children=_uniform_children),
            "segments": arrays.splicing(_splice),
        },
        destroy=(arrays.free_scattered, arrays.free_stretch),
        repair=(refill_at_random, Guided(refill_greedily)),
        copy=np.ndarray.copy,
        validate=lambda solution: arrays.as_whole_numbers(solution, n, k),
        size=n,
        name=f"integers({n}, {k})",
    )


def same_index(x: Any, k: int, data: Any) -> int:
    return k


def _flip(x: Array, position: int, data: Any) -> None:
    x[position] = 1 - x[position]


def forbid_position(x: Any, position: int, table: Array, until: int, data: Any) -> None:
    table[position] = until


def position_expiry(x: Any, position: int, table: Array, data: Any) -> int:
    return table[position]


def bits(n: int) -> Space:
    """Vectors of n zeros and ones.

    Moves: "flip" (the default; a position) and "swap" (two positions that differ).
    Crossovers: "uniform" (the default) and "segments".
    """
    n = whole("bits(n): n", n, 1)
    space = integers(n, 2)
    tabu = Attributes(count=n, forbid=forbid_position, expiry=position_expiry, tenure=arrays.usual_tenure(n))
    flip = Neighborhood(size=arrays.length, move=same_index, apply=_flip, tabu=tabu)
    others = {name: space.neighborhoods[name] for name in ("swap", "kick")}
    return attrs.evolve(space, neighborhoods={"flip": flip, **others}, name=f"bits({n})")
