"""The space of k items out of n."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from lsdsl.base.marks import checked_by, compiled_as, compiles, in_line, with_bounds
from lsdsl.base.rng import Random, next_seed
from lsdsl.errors import LsdslError, whole
from lsdsl.model.protocol import Attributes, Crossover, Function, Neighborhood, Refill, Space
from lsdsl.spaces import arrays, changes, narrowing, paths
from lsdsl.spaces.arrays import Array, Changes, Move
from lsdsl.spaces.permutation import draw_seed

_MOST_TRIED = 12
# After so many items that were chosen already, it is sooner done to list the others.
_DRAWS_BEFORE_LISTING = 8


class Choice(NamedTuple):
    """`plan` has the items of the positions that are not `free`, and -1 at the others."""

    n: int
    free: Array
    plan: Array


@in_line
def _holds_by_element(x: Array, item: int) -> bool:
    count = 0
    for chosen in x:
        count += chosen == item
    return count > 0


@compiled_as(_holds_by_element)
def _holds(x: Array, item: int) -> bool:
    return item in x.tolist() if len(x) < 50 else bool((x == item).any())


def _marks(x: Array, n: int) -> Array:
    is_chosen = np.zeros(n, np.bool_)
    is_chosen[x] = True
    return is_chosen


def _other_item(x: Array, rng: Random, n: int) -> int:
    for _ in range(_DRAWS_BEFORE_LISTING):
        if not _holds(x, item := rng.integers(n)):
            return item
    return int(np.flatnonzero(~_marks(x, n))[rng.integers(n - len(x))])


def _start(rng: Random, choice: Choice) -> Array:
    x, order = choice.plan.copy(), rng.permutation(choice.n)
    is_pinned, place = _marks(x[x >= 0], choice.n), 0
    for position in choice.free:
        while is_pinned[order[place]]:
            place += 1
        x[position], place = order[place], place + 1
    return x


def _exchange_count(x: Array, choice: Choice) -> int:
    return len(choice.free) * choice.n if len(x) < choice.n else 0


def _exchange(x: Array, k: int, choice: Choice) -> Move:
    return int(choice.free[k % len(choice.free)]), k // len(choice.free)


def _draw_exchange(x: Array, rng: Random, choice: Choice) -> Move:
    """Whether the item is new is mostly left to `allowed`."""
    position = int(choice.free[rng.integers(len(choice.free))])
    return position, rng.integers(choice.n) if 2 * len(x) < choice.n else _other_item(x, rng, choice.n)


def _count_at(x: Array, position: int, choice: Choice) -> int:
    return choice.n if choice.plan[position] < 0 else 0


def _exchange_at(x: Array, position: int, item: int, data: Any) -> Move:
    return position, item


def _is_new(x: Array, move: Move, data: Any) -> bool:
    return not _holds(x, move[1])


def _forbid(x: Array, move: Move, table: Array, until: int, data: Any) -> None:
    table[x[move[0]]] = table[move[1]] = until


def _expiry(x: Array, move: Move, table: Array, data: Any) -> int:
    return max(table[x[move[0]]], table[move[1]])


def _kick(x: Array, seed: int, choice: Choice) -> None:
    for _ in range(2 + seed % (2 + min(len(choice.free) // 8, 6))):
        place = next_seed(seed)
        seed = next_seed(place)
        item = seed % choice.n
        if _holds(x, item):
            item = int(np.flatnonzero(~_marks(x, choice.n))[seed % (choice.n - len(x))])
        x[choice.free[place % len(choice.free)]] = item


def _between(one: Array, other: Array, share: float, rng: Random, choice: Choice) -> Array:
    """What both have stays where `one` has it."""
    leaving, coming = np.flatnonzero(~_marks(other, choice.n)[one]), other[~_marks(one, choice.n)[other]]
    child = one.copy()
    rng.shuffle(leaving)
    rng.shuffle(coming)
    for place in range(paths.part_of(len(leaving), share, rng)):
        child[leaving[place]] = coming[place]
    return child


def _uniform(parents: Sequence[Array], rng: Random, choice: Choice) -> Array:
    """An item is as likely as there are parents that have it, and one that all have is sure."""
    child = parents[0]
    for turn in range(1, len(parents)):
        share = 0.0
        for _ in range(4):
            share += rng.random() / (2 * (turn + 1))
        child = _between(child, parents[turn], share, rng, choice)
    return child


def _distance(one: Array, other: Array, choice: Choice) -> int:
    return len(one) - int(_marks(one, choice.n)[other].sum())


def _drawn(x: Array, free: Sequence[int], rng: Random, choice: Choice) -> Changes:
    (positions, values), moved = arrays.as_they_are(x, free), x.copy()
    for place in range(len(positions) if len(x) < choice.n else 0):
        moved[positions[place]] = values[place] = _other_item(moved, rng, choice.n)
    return positions, values


def _other_items(x: Array, changes: Changes, freed: int, rng: Random, choice: Choice) -> Array:
    """The one that it has now, its old one if that is not taken, and some others."""
    moved, place = x.copy(), arrays.place_of(freed % len(x), changes[0])
    moved[changes[0]] = changes[1]
    rows = arrays.rows_like(changes[1], min(1 + choice.n - len(x), _MOST_TRIED))
    for row in range(1, len(rows)):
        is_back = row == 1 and not _holds(moved, x[freed])
        rows[row, place] = x[freed] if is_back else _other_item(moved, rng, choice.n)
    return rows


def _is_a_subset(x: Array, choice: Choice) -> bool:
    return x.min() >= 0 and x.max() < choice.n and _marks(x, choice.n).sum() == len(x)


def _as_subset(solution: Any, n: int, k: int) -> Array:
    x = arrays.as_whole_numbers(
        sorted(solution) if isinstance(solution, set | frozenset) else solution, (k,), n
    )
    items, counts = np.unique(x, return_counts=True)
    for item in items[counts > 1][:1]:
        raise LsdslError(f"item {item} is chosen more than once")
    return x


def _space_of(choice: Choice) -> Space:
    n, k, count = choice.n, len(choice.plan), with_bounds(_exchange_count, choice)
    tabu = Attributes(count=n, forbid=_forbid, expiry=_expiry, tenure=_tenure(min(len(choice.free), n - k)))
    exchange = Neighborhood(
        size=count,
        move=with_bounds(_exchange, choice),
        draw=with_bounds(_draw_exchange, choice),
        size_at=with_bounds(_count_at, choice),
        move_at=_exchange_at,
        allowed=_is_new,
        apply=changes.assign,
        tabu=tabu,
    )
    drawn = with_bounds(_drawn, choice)
    return Space(
        with_bounds(_start, choice),
        neighborhoods={
            "exchange": exchange,
            "kick": Neighborhood(size=count, draw=draw_seed, apply=with_bounds(_kick, choice)),
        },
        crossovers={
            "uniform": Crossover(with_bounds(_uniform, choice)),
            "path": paths.path(with_bounds(_between, choice)),
        },
        distance=with_bounds(_distance, choice),
        destroy=narrowing.destroying(choice.free)[:1],
        repair=(Refill(drawn), Refill(drawn, with_bounds(_other_items, choice))),
        copy=np.ndarray.copy,
        validate=checked_by(with_bounds(_is_a_subset, choice))(lambda solution: _as_subset(solution, n, k)),
        size=k,
        name=f"subset({n}, {k})",
        shape=(k,),
        domain=(0, n - 1),
    )


def _tenure(count: int) -> tuple[int, int]:
    """Each step forbids one item inside and one outside, and some of both must stay free."""
    low, high = arrays.usual_tenure(count)
    return min(low, count // 2), min(high, count // 2)


def _narrowed(n: int, plan: Array, where: Array) -> tuple[Space, Function]:
    pinned = np.flatnonzero(where)

    @compiles
    def kept(new: Array, old: Array) -> Array:
        for position in pinned:
            for other in range(len(new)):
                new[other] = new[position] if new[other] == plan[position] else new[other]
            new[position] = plan[position]
        return new

    return _space_of(Choice(n, np.flatnonzero(~where), np.where(where, plan, -1))), kept


def subset(n: int, k: int) -> Space:
    """Arrays of k different items of 0 to n - 1, in no particular order.

    Moves: "exchange" (a position and its new item). Crossovers: "uniform" (the default) and "path", which
    keep what the parents share.

    >>> subset(10, 3).validate({7, 2, 5})
    array([2, 5, 7])
    """
    n = whole("subset(n, k): n", n, 1, arrays.MOST_POSITIONS)
    if (k := whole("subset(n, k): k", k, 1)) > n:
        raise LsdslError(f"subset(n, k): there are no {k} different items among {n}")
    space = _space_of(Choice(n, np.arange(k, dtype=np.int64), np.full(k, -1, np.int64)))
    return narrowing.pinnable(space, lambda plan, where: _narrowed(n, plan, where))
