"""The space of orders."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from lsdsl.base.marks import changing, checked_by, compiled_as, with_bounds
from lsdsl.base.rng import Random, next_seed
from lsdsl.errors import LsdslError, whole
from lsdsl.model.protocol import Attributes, Crossover, Mixture, Neighborhood, Refill, Reordering, Space
from lsdsl.spaces import arrays, narrowing, paths, pinned_orders
from lsdsl.spaces.arrays import PAIRS_AT, Array, Changes, Move, draw_pair, pair, pair_count, swap

# A repair may move an element so far beyond the freed places, within a stretch of so many.
_MARGIN, _LONGEST_STRETCH = 4, 100


def _reverse_by_element(x: Array, move: Move, data: Any) -> None:
    i, j = move[0], move[1]
    while i < j:
        x[i], x[j] = x[j], x[i]
        i += 1
        j -= 1


def _reversed_stretch(x: Array, move: Move, data: Any) -> Move:
    return move[0], move[1], 0


@changing(None, _reversed_stretch)
@compiled_as(_reverse_by_element)
def _reverse(x: Array, move: Move, data: Any) -> None:
    x[move[0] : move[1] + 1] = x[move[0] : move[1] + 1][::-1]


def _insert_by_element(x: Array, move: Move, data: Any) -> None:
    i, j = move[0], move[1]
    moved = x[i]
    step = 1 if i < j else -1
    for position in range(i, j, step):
        x[position] = x[position + step]
    x[j] = moved


def _rotated_stretch(x: Array, move: Move, data: Any) -> Move:
    i, j = move[0], move[1]
    return min(i, j), max(i, j), max(i - j, 1)


@changing(None, _rotated_stretch)
@compiled_as(_insert_by_element)
def _insert(x: Array, move: Move, data: Any) -> None:
    i, j = move[0], move[1]
    moved = x[i]
    if i < j:
        x[i:j] = x[i + 1 : j + 1]
    else:
        x[j + 1 : i + 1] = x[j:i]
    x[j] = moved


def _insertion_count(x: Array, data: Any) -> int:
    return len(x) * (len(x) - 1)


def _insertion(x: Array, k: int, data: Any) -> Move:
    i, j = pair(x, k // 2, data)
    return (j, i) if k % 2 else (i, j)


def _insertion_at(x: Array, position: int, k: int, data: Any) -> Move:
    """Of the element that is there."""
    return (k, position) if k == position - 1 else (position, k + (k >= position))


def _is_new_insertion(x: Array, move: Move, data: Any) -> bool:
    return move[0] != move[1] + 1  # the same order as from the move the other way round


def _mixed_count(x: Array, data: Any) -> int:
    n = len(x)
    return n * (n - 1) // 2 + max(n - 1, 0) * max(n - 2, 0) + max(n - 2, 0) * max(n - 3, 0) // 2


def _spread_pair(n: int, k: int, gap: int) -> Move:
    """The k-th pair of positions that lie more than `gap` apart."""
    i = k % (n - gap)
    j = i + 1 + k // (n - gap)
    return (i, j + gap) if j < n - gap else (j - n + gap, i + gap)


def _mixed(x: Array, k: int, data: Any) -> Move:
    """Reversals, insertions and swaps, less those that repeat a swap of near positions."""
    n = len(x)
    reversals = max(n - 2, 0) * max(n - 3, 0) // 2
    if k < reversals:
        i, j = _spread_pair(n, k, 2)
        return i, j, 0
    k -= reversals
    if k < (n - 1) * (n - 2):
        i, j = _spread_pair(n, k // 2, 1)
        return (j, i, 1) if k % 2 else (i, j, 1)
    i, j = _spread_pair(n, k - (n - 1) * (n - 2), 0)
    return i, j, 2


def _count_beyond(n: int, position: int, gap: int) -> int:
    return max(position - gap, 0) + max(n - 1 - position - gap, 0)


def _beyond(position: int, k: int, gap: int) -> int:
    """The k-th position that lies more than `gap` from that one."""
    return k if k < position - gap else k - max(position - gap, 0) + position + gap + 1


def _mixed_count_at(x: Array, position: int, data: Any) -> int:
    return len(x) - 1 + _count_beyond(len(x), position, 1) + _count_beyond(len(x), position, 2)


def _mixed_at(x: Array, position: int, k: int, data: Any) -> Move:
    reversals, insertions = _count_beyond(len(x), position, 2), _count_beyond(len(x), position, 1)
    if reversals <= k < reversals + insertions:
        return position, _beyond(position, k - reversals, 1), 1
    other = _beyond(position, k, 2) if k < reversals else _beyond(position, k - reversals - insertions, 0)
    return min(position, other), max(position, other), 0 if k < reversals else 2


def _mixed_stretch(x: Array, move: Move, data: Any) -> Move:
    if move[2] == 0:
        return _reversed_stretch(x, move, data)
    return _rotated_stretch(x, move, data) if move[2] == 1 else (0, 0, 0)


@changing(arrays.swapped, _mixed_stretch)
def _apply_mixed(x: Array, move: Move, data: Any) -> None:
    if move[2] == 0:
        _reverse(x, move, data)
    elif move[2] == 1:
        _insert(x, move, data)
    else:
        swap(x, move, data)


def draw_seed(x: Any, rng: Random, data: Any) -> int:
    return 1 + rng.integers(2147483646)


def _kick(x: Array, seed: int, data: Any) -> None:
    """Half the time two stretches change places, which suits routes; else a few elements do."""
    n = len(x)
    first = next_seed(seed)
    second = next_seed(first)
    if seed % 2 and n >= 4:
        middle = 1 + (seed // 2) % (n - 1)
        low, high = first % middle, middle + second % (n - middle)
        _reverse(x, (low, middle - 1), data)
        _reverse(x, (middle, high), data)
        _reverse(x, (low, high), data)
        return
    for _ in range(1 + (seed // 2) % (2 + min(n // 8, 4)) + (n >= 6)):
        swap(x, (first % n, (first % n + 1 + second % (n - 1)) % n), data)
        first = next_seed(second)
        second = next_seed(first)


def _splice_by_element(parents: Sequence[Array], first: int, cuts: Sequence[int]) -> Array:
    child, is_placed, place = parents[0].copy(), np.zeros(len(parents[0]), np.bool_), 0
    for turn in range(len(cuts) - 1):
        end = cuts[turn + 1]
        for element in parents[(first + turn) % len(parents)]:
            if place == end:
                break
            child[place] = element
            place += not is_placed[element]
            is_placed[element] = True
    return child


@compiled_as(_splice_by_element)
def _splice(parents: Sequence[Array], first: int, cuts: Sequence[int]) -> Array:
    """Each parent in turn fills a stretch with its first elements that are still missing."""
    child = np.empty_like(parents[0])
    missing = np.ones(len(child), dtype=np.bool_)
    for parent, low, high in zip([*parents[first:], *parents[:first]], cuts, cuts[1:], strict=False):
        child[low:high] = parent[missing[parent]][: high - low]
        missing[child[low:high]] = False
    return child


ORDER_CROSSOVER = arrays.splicing(_splice)


def _position_by_element(parents: Sequence[Array], rng: Random, data: Any) -> Array:
    n = len(parents[0])
    donor, child, is_placed = (
        arrays.donors(n, len(parents), rng),
        np.full(n, -1, np.int64),
        np.zeros(n, np.bool_),
    )
    for turn in range(2 * len(parents)):
        parent = parents[turn % len(parents)]
        for place in range(n):
            if (
                child[place] < 0
                and not is_placed[parent[place]]
                and (turn >= len(parents) or donor[place] == turn)
            ):
                child[place], is_placed[parent[place]] = parent[place], True
    rest = [element for element in range(n) if not is_placed[element]]
    order, filled = rng.permutation(len(rest)), 0
    for place in range(n):
        if child[place] < 0:
            child[place], filled = rest[order[filled]], filled + 1
    return child


@compiled_as(_position_by_element)
def position_crossover(parents: Sequence[Array], rng: Random, data: Any) -> Array:
    """Each position takes its element from some parent; the rest is filled at random."""
    n = len(parents[0])
    donor = arrays.donors(n, len(parents), rng)
    child = np.full(n, -1, dtype=np.int64)
    missing = np.ones(n, dtype=np.bool_)
    for anywhere in (False, True):
        for index, parent in enumerate(parents):
            fits = (child < 0) & missing[parent] & (anywhere | (donor == index))
            child[fits] = parent[fits]
            missing[parent[fits]] = False
    rest = np.flatnonzero(missing)
    child[child < 0] = rest[rng.permutation(len(rest))]
    return child


def _shuffled(x: Array, free: Sequence[int], rng: Random, data: Any) -> Changes:
    positions, values = arrays.as_they_are(x, free)
    rng.shuffle(values)
    return positions, values


def _with_surroundings(x: Array, free: Sequence[int], rng: Random, data: Any) -> Changes:
    """The whole stretch that holds the freed places, unless that is long."""
    positions, values = arrays.as_they_are(x, free)
    low, high = len(x), 0
    for position in positions:
        low, high = max(min(low, position - _MARGIN), 0), min(max(high, position + 1 + _MARGIN), len(x))
    if not 0 < high - low <= _LONGEST_STRETCH:
        return positions, values
    return np.arange(low, high, dtype=np.int64), x[low:high].copy()


def _reinsertions(x: Array, changes: Changes, freed: int, rng: Random, data: Any) -> Array:
    """The freed element stays, or goes to another place, by an insertion or by a swap."""
    values = changes[1]
    at, places = arrays.place_of(x[freed], values), arrays.scattered(len(values), min(len(values), 8), rng)
    rows = arrays.rows_like(values, 1 + len(places))
    is_stretch = changes[0][-1] - changes[0][0] == len(values) - 1
    for turn in range(len(places)):
        if is_stretch and turn % 4:
            _insert(rows[1 + turn], (at, places[turn]), data)
        else:
            swap(rows[1 + turn], (at, places[turn]), data)
    return rows


REFILLS = Refill(_shuffled), Refill(_with_surroundings, _reinsertions)


def is_permutation(x: Array, data: Any) -> bool:
    is_seen = np.zeros(len(x), np.bool_)
    for element in x:
        if not 0 <= element < len(x) or is_seen[element]:
            return False
        is_seen[element] = True
    return True


def as_permutation(solution: Any, n: int) -> Array:
    x = arrays.as_whole_numbers(solution, (n,), n)
    counts = np.bincount(x, minlength=n)
    if n and counts.max() > 1:
        raise LsdslError(
            f"it is no permutation: {counts.argmax()} is repeated and {counts.argmin()} is missing"
        )
    return x


class Orders(Space):
    _is_order = True


def permutation(n: int) -> Space:
    """Orders of 0 to n - 1.

    Moves: "mixed" (the default, all of the next three), "swap", "insert" and "two_opt" (a
    reversal), each a pair of positions (i, j). Crossovers: "order" (the default), "position" and "path".
    """
    n = whole("permutation(n): n", n, 1, arrays.MOST_POSITIONS)
    tabu = Attributes(
        count=n, forbid=arrays.forbid_pair, expiry=arrays.pair_expiry, tenure=arrays.usual_tenure(n)
    )
    space = Orders(
        with_bounds(lambda rng, n: rng.permutation(n), n),
        neighborhoods={
            "mixed": Mixture(
                size=_mixed_count,
                move=_mixed,
                size_at=_mixed_count_at,
                move_at=_mixed_at,
                apply=_apply_mixed,
                tabu=tabu,
                parts=("two_opt", "insert", "swap"),
            ),
            "swap": Reordering(size=pair_count, move=pair, draw=draw_pair, apply=swap, tabu=tabu, **PAIRS_AT),
            "insert": Neighborhood(
                size=_insertion_count,
                move=_insertion,
                size_at=arrays.other_count,
                move_at=_insertion_at,
                allowed=_is_new_insertion,
                apply=_insert,
                tabu=tabu,
            ),
            "two_opt": Neighborhood(
                size=pair_count, move=pair, draw=draw_pair, apply=_reverse, tabu=tabu, **PAIRS_AT
            ),
            "kick": Neighborhood(size=pair_count, draw=draw_seed, apply=_kick),
        },
        crossovers={
            "order": ORDER_CROSSOVER,
            "position": Crossover(position_crossover),
            "path": paths.path(paths.by_swaps),
        },
        distance=paths.distance_of_orders,
        destroy=(arrays.free_scattered, arrays.free_stretch),
        repair=REFILLS,
        copy=np.ndarray.copy,
        validate=checked_by(is_permutation)(lambda solution: as_permutation(solution, n)),
        size=n,
        name=f"permutation({n})",
        shape=(n,),
        domain=(0, n - 1),
    )
    return narrowing.pinnable(space, partial(pinned_orders.narrowed, space))
