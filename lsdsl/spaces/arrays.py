"""What the three array spaces share: pairs of positions, tabu on positions, checks, destruction."""

from collections.abc import Callable, Iterator, Sequence
from itertools import combinations
from math import floor
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lsdsl.errors import LsdslError, brief
from lsdsl.model.ordering import rising_order
from lsdsl.model.protocol import Crossover, compiled_as, compiles
from lsdsl.model.rng import Random, random_bits
from lsdsl.rewriting.marks import quick

Array = NDArray[Any]
Move = tuple[int, ...]
Partial = tuple[Array, list[int]]
_FRACTION = 2**42 - 1


def length(x: Array, data: Any) -> int:
    return len(x)


def pair_count(x: Array, data: Any) -> int:
    return len(x) * (len(x) - 1) // 2


def pair(x: Array, k: int, data: Any) -> Move:
    """The k-th pair i < j, by increasing distance around a circle."""
    n = len(x)
    i = k % n
    j = i + 1 + k // n
    return (i, j) if j < n else (j - n, i)


def draw_two(n: int, rng: Random) -> tuple[int, int]:
    """For compiled code: the numbers of `draw_pair` in either order, without its slow conversions."""
    bits = random_bits(rng)
    scaled = (bits >> 11) * n
    rest = (scaled & _FRACTION) * (n - 1)
    i, j = scaled >> 42, rest >> 42
    if (rest + n * n) & _FRACTION < 2 * n * n:  # so near a whole number that the last bits may decide
        exact = bits * 2.0**-53 * n
        i = int(exact)
        j = int((exact - i) * (n - 1))
    return i, j + (j >= i)


def _draw_pair_without_a_branch(x: Array, rng: Random, data: Any) -> Move:
    i, j = draw_two(len(x), rng)
    apart = (i - j) & ((i - j) >> 63)
    return j + apart, i - apart


# A branch that goes either way at random costs compiled code a third of a move.
@quick
@compiled_as(_draw_pair_without_a_branch)
def draw_pair(x: Array, rng: Random, data: Any) -> Move:
    """Both positions from one random number, and without the division of `pair`."""
    n = len(x)
    scaled = rng.random() * n
    i = floor(scaled)
    j = floor((scaled - i) * (n - 1))
    return (i, j + 1) if j >= i else (j, i)


def swap(x: Array, move: Move, data: Any) -> None:
    i, j = move[0], move[1]
    x[i], x[j] = x[j], x[i]


def forbid_pair(x: Any, move: Move, table: Array, until: int, data: Any) -> None:
    table[move[0]] = table[move[1]] = until


def pair_expiry(x: Any, move: Move, table: Array, data: Any) -> int:
    return max(table[move[0]], table[move[1]])


def usual_tenure(n: int) -> tuple[int, int]:
    return 1 + min(n // 10, 10), 2 + min(n // 3, 30)


def as_whole_numbers(solution: Any, n: int, k: int) -> Array:
    """A copy of `solution` as n integers from 0 to k - 1."""
    try:
        values = np.array(solution)
    except ValueError:
        values = np.array(None)
    if values.ndim != 1 or values.dtype.kind not in "biuf":
        raise LsdslError(f"it must be a sequence of {n} whole numbers, not {brief(solution)}")
    if len(values) != n:
        raise LsdslError(f"its length is {len(values)}, not {n}")
    wrong = np.flatnonzero(~((values >= 0) & (values < k) & (values == np.floor(values))))
    if len(wrong):
        raise LsdslError(
            f"position {wrong[0]} holds {values[wrong[0]]}, which is no whole number from 0 to {k - 1}"
        )
    return values.astype(np.int64)


def splicing(splice: Callable[[Sequence[Array], int, Sequence[int]], Array]) -> Crossover:
    """The parents, from any one on, each fill a stretch by `splice(parents, first, cuts)`."""

    @compiles
    def combine(parents: Sequence[Array], rng: Random, data: Any) -> Array:
        n, first = len(parents[0]), rng.integers(len(parents))
        cuts = [0, n]
        while len(cuts) <= min(len(parents), n):
            cut, place = 1 + rng.integers(n - 1), 1
            while cuts[place] < cut:
                place += 1
            if cuts[place] != cut:
                cuts.insert(place, cut)
        return splice(parents, first, cuts)

    def children(parents: Sequence[Array]) -> Iterator[Array]:
        n = len(parents[0])
        for cuts in combinations(range(1, n), min(len(parents), n) - 1):
            for first in range(len(parents)):
                yield splice(parents, first, [0, *cuts, n])

    return Crossover(combine, children=children)


def below(k: int, n: int, rng: Random) -> Array:
    """n integers from 0 to k - 1."""
    return (rng.floats(n) * k).astype(np.int64)


def donors(n: int, parents: int, rng: Random) -> Array:
    """For each position, the parent that fills it. Every parent gets one, if n allows it."""
    chosen, order = below(parents, n, rng), rising_order(rng.floats(n))
    for parent in range(min(parents, n)):
        chosen[order[parent]] = parent
    return chosen


def _amount(n: int, rng: Random) -> int:
    return min(n, 2 + rng.integers(min(1 + n // 3, 7)))


def free_scattered(x: Array, rng: Random) -> Partial:
    return x, rng.permutation(len(x))[: _amount(len(x), rng)].tolist()


def free_stretch(x: Array, rng: Random) -> Partial:
    amount = _amount(len(x), rng)
    first = rng.integers(len(x) - amount + 1)
    return x, list(range(first, first + amount))
