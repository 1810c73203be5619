"""What the array spaces share: pairs of positions, tabu on positions, checks, destruction."""

from collections.abc import Callable, Iterator, Sequence
from math import floor, prod
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lsdsl.base.marks import changing, compiled_as, compiles, inlined, quick
from lsdsl.base.ordering import rising_order
from lsdsl.base.primitives import rarely
from lsdsl.base.rng import Random, random_bits
from lsdsl.base.values import assign
from lsdsl.errors import LsdslError, shortened, whole
from lsdsl.model.protocol import Crossover

Array = NDArray[Any]
Move = tuple[int, ...]
Partial = tuple[Array, list[int]]
Change = tuple[int, Any]
Changes = tuple[Array, Array]
_FRACTION = 2**42 - 1
# Pairs of positions are counted in 64 bits.
MOST_POSITIONS = 2**31


def same_index(x: Any, k: int, data: Any) -> int:
    return k


def length(x: Array, data: Any) -> int:
    return x.size


def pair_count(x: Array, data: Any) -> int:
    return x.size * (x.size - 1) // 2


def pair(x: Array, k: int, data: Any) -> Move:
    """The k-th pair i < j, by increasing distance around a circle."""
    n = len(x)
    i = k % n
    j = i + 1 + k // n
    return (i, j) if j < n else (j - n, i)


def pair_of_cells(x: Any, k: int, data: Any) -> Move:
    return pair(x.flat, k, data)


def other_count(x: Array, position: int, data: Any) -> int:
    return x.size - 1


def pair_at(x: Any, position: int, k: int, data: Any) -> Move:
    """With the k-th other position."""
    return (k, position) if k < position else (position, k + 1)


PAIRS_AT: dict[str, Any] = {"size_at": other_count, "move_at": pair_at}


def draw_two(n: int, rng: Random) -> tuple[int, int]:
    """For compiled code: the numbers of `draw_pair` in either order, without its slow conversions."""
    bits = random_bits(rng)
    scaled = (bits >> 11) * n
    rest = (scaled & _FRACTION) * (n - 1)
    i, j = scaled >> 42, rest >> 42
    if (rest + n * n) & _FRACTION < 2 * n * n:  # so near a whole number that the last bits may decide
        rarely()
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


def draw_pair_of_cells(x: Any, rng: Random, data: Any) -> Move:
    return draw_pair(x.flat, rng, data)


def swapped(x: Array, move: Move, data: Any) -> Iterator[Change]:
    yield move[0], x.flat[move[1]]
    yield move[1], x.flat[move[0]]


@changing(swapped)
def swap(x: Array, move: Move, data: Any) -> None:
    i, j = move[0], move[1]
    x[i], x[j] = x[j], x[i]


def forbid_pair(x: Any, move: Move, table: Array, until: int, data: Any) -> None:
    table[move[0]] = table[move[1]] = until


def pair_expiry(x: Any, move: Move, table: Array, data: Any) -> int:
    return max(table[move[0]], table[move[1]])


def usual_tenure(n: int) -> tuple[int, int]:
    return 1 + min(n // 10, 10), 2 + min(n // 3, 30)


def checked_shape(where: str, shape: Any) -> tuple[int, ...]:
    if not isinstance(shape, tuple | list) or not shape:
        return (whole(f"{where}: n", shape, 1, MOST_POSITIONS),)
    lengths = tuple(whole(f"{where}: each length in the shape", length, 1) for length in shape)
    whole(f"{where}: the number of positions", prod(lengths), 1, MOST_POSITIONS)
    return lengths


def for_each_position(what: str, given: Any, shape: tuple[int, ...]) -> Array:
    """A bound as an array of the solution's shape."""
    try:
        values = np.broadcast_to(given, shape)
    except ValueError:
        values = np.array(None)
    if values.dtype == object and all(type(value) is int for value in values.flat):
        raise LsdslError(f"{what} is too large for 64 bits: {shortened(given)}")
    if values.dtype.kind not in "iuf" or not np.isfinite(values).all():
        raise LsdslError(
            f"{what} must be a finite number, or one for each of {shape} positions, not {shortened(given)}"
        )
    return values


def as_numbers(solution: Any, shape: tuple[int, ...], kind: str) -> Array:
    try:
        values = np.array(solution, order="C")
    except ValueError:
        values = np.array(None)
    if values.ndim != len(shape) or values.dtype.kind not in "biuf":
        wanted = f"a sequence of {shape[0]}" if len(shape) == 1 else f"an array of {shape}"
        raise LsdslError(f"it must be {wanted} {kind}, not {shortened(solution)}")
    if values.shape != shape:
        is_flat = len(shape) == 1
        raise LsdslError(
            f"its length is {len(values)}, not {shape[0]}"
            if is_flat
            else f"its shape is {values.shape}, not {shape}"
        )
    return values


def require_within(values: Array, is_valid: Array, low: Any, high: Any, kind: str) -> None:
    for place in np.argwhere(~is_valid)[:1].tolist():
        value, low, high = (np.broadcast_to(v, values.shape)[tuple(place)] for v in (values, low, high))
        where = place[0] if len(place) == 1 else tuple(place)
        raise LsdslError(f"position {where} holds {value}, which is no {kind} from {low} to {high}")


def as_whole_numbers(solution: Any, shape: tuple[int, ...], k: Any) -> Array:
    """A copy of `solution` as integers from 0 to k - 1."""
    values = as_numbers(solution, shape, "whole numbers")
    require_within(
        values, (values >= 0) & (values < k) & (values == np.floor(values)), 0, k - 1, "whole number"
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

    @inlined
    def children(parents: Sequence[Array]) -> Iterator[Array]:
        n, count = len(parents[0]), min(len(parents), len(parents[0]))
        cuts, last = [k if k < count else n for k in range(count + 1)], 1
        while last > 0:
            for first in range(len(parents)):
                yield splice(parents, first, cuts)
            last = count - 1
            while last > 0 and cuts[last] + 1 == cuts[last + 1]:
                last -= 1
            for k in range(last, count if last else 0):
                cuts[k] = cuts[k if k == last else k - 1] + 1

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


def scattered(n: int, count: int, rng: Random) -> list[int]:
    """So many different positions."""
    found = [rng.integers(n)]
    while len(found) < count:
        position = rng.integers(n)
        if position not in found:
            found.append(position)
    return found


@compiles
def free_scattered(x: Array, rng: Random) -> Partial:
    return x, scattered(x.size, _amount(x.size, rng), rng)


@compiles
def free_stretch(x: Array, rng: Random) -> Partial:
    amount = _amount(x.size, rng)
    first = rng.integers(x.size - amount + 1)
    return x, [first + place for place in range(amount)]


def as_they_are(x: Array, free: Sequence[int]) -> Changes:
    """Changes that change nothing yet. A user's destroy may name a position twice, or from the end."""
    positions, values, count = np.empty(len(free), np.int64), np.empty(len(free), x.dtype), 0
    for given in free:
        values[count], positions[count], first = x.flat[given], given % x.size, 0
        while positions[first] != positions[count]:
            first += 1
        count += first == count
    return positions[:count], values[:count]


def rows_like(values: Array, count: int) -> Array:
    rows = np.empty((count, len(values)), values.dtype)
    for row in range(count):
        assign(rows[row], values)
    return rows


def place_of(value: int, values: Array) -> int:
    place = 0
    while values[place] != value:
        place += 1
    return place
