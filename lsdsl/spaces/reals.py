"""The space of real numbers between bounds.

Each variable adapts its own step, as in an evolution strategy: a move draws a step near the variable's
last one, and the search keeps those that do well. The step is not stored beside the value but in it. A
move rounds the new value to a mesh of 1/4096 of its step, so its last binary digit tells that step. So
steps follow a solution through populations, workers and checkpoints.
"""

from collections.abc import Iterator, Sequence
from math import frexp, inf, ldexp
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from lsdsl.base.marks import changing, checked_by, compiled_as, with_bounds
from lsdsl.base.rng import Random, next_seed, standard_normal
from lsdsl.errors import LsdslError
from lsdsl.model.masks import shown
from lsdsl.model.protocol import (
    Assigning,
    Attributes,
    Bounds,
    Crossover,
    Function,
    Neighborhood,
    Refill,
    Space,
)
from lsdsl.spaces import arrays, changes, mixing, narrowing
from lsdsl.spaces.arrays import Array, Change, Changes
from lsdsl.spaces.permutation import draw_seed

Step = tuple[int, float]
Steps = tuple[int, int, float, float]
_MESH_BITS = 12
# Listed steps shrink from half the range: so many by the root of two, and then so many by four.
_COARSE, _FINE = 16, 20
_AMOUNTS, _SETTLED = 12, 1e-9
# A step is long from this share of the range on.
_LONG = 1 / 256


class Box(NamedTuple):
    """Moves change the positions that are `free`. `places` has each one's place among those, or -1."""

    shape: tuple[int, ...]
    low: Array
    high: Array
    free: Array
    places: Array


def _digits(value: float) -> int:
    return int(ldexp(frexp(value)[0], 53))


def _last_step(value: float, span: float) -> float:
    digits, exponent = _digits(value), frexp(value)[1]
    return min(ldexp(float(digits & -digits), exponent - 53 + _MESH_BITS), span) if digits else span


def _placed(value: float, step: float, position: int, box: Box) -> float:
    """On the mesh of that step, and within the bounds."""
    mesh = ldexp(1.0, max(frexp(step)[1] - _MESH_BITS, -1000))
    if abs(value) < mesh * 2.0**52:
        value = (2 * (value // (2 * mesh)) + 1) * mesh
    return min(max(value, box.low[position]), box.high[position])


def _next_step(x: Array, position: int, rng: Random, box: Box) -> float:
    """Mostly near the last one, and a little longer, since short steps are always kept. Else of any size."""
    span = box.high[position] - box.low[position]
    last, luck = _last_step(x.flat[position], span), rng.random()
    if luck < 0.7:
        return min(last * 2.0 ** (luck * 9 - 3), span)
    if luck < 0.76:
        return last * 2.0 ** (-_MESH_BITS * rng.random())
    if luck < 0.84 and last > 0:
        return span * (last / span) ** rng.random()
    return span * 2.0 ** (-1 - 5 * rng.random())


def _amount(x: Array, position: int, amount: float, step: float, rng: Random, box: Box) -> float:
    """A long step that would pass a bound ends anywhere before it. Else a hot search sits in the corners."""
    low, high, value = box.low[position], box.high[position], x.flat[position]
    if step > _LONG * (high - low) and not low <= value + amount <= high:
        return float(rng.random() * ((high if amount > 0 else low) - value)) or -amount
    return amount


def _stepped(x: Array, position: int, step: float, rng: Random, box: Box) -> float:
    amount = _amount(x, position, step * rng.normal(), step, rng, box)
    return _placed(x.flat[position] + amount, step, position, box)


def _start(rng: Random, box: Box) -> Array:
    x = np.empty(box.shape)
    for position in range(x.size):
        x.flat[position] = _anywhere(position, rng.random(), box)
    return x


def _anywhere(position: int, share: float, box: Box) -> float:
    span = box.high[position] - box.low[position]
    return _placed(box.low[position] + share * span, span / 8, position, box)


def _step_count(x: Array, box: Box) -> int:
    return 2 * len(box.free) * (_COARSE + _FINE)


def _listed_step(x: Array, k: int, box: Box) -> Step:
    return _step_at(x, int(box.free[k % len(box.free)]), k // len(box.free), box)


def _step_at(x: Array, position: int, turn: int, box: Box) -> Step:
    level = turn // 2
    halvings = 1 + (level / 2 if level < _COARSE else _COARSE / 2 + 2.0 * (level - _COARSE))
    value, span = x.flat[position], box.high[position] - box.low[position]
    if _last_step(value, span) < _SETTLED * span:  # else a tabu search would try the same steps for ever
        halvings += _digits(value) % 1021 / 2042
    step = span * 2.0**-halvings
    return position, _placed(x.flat[position] + step * (1 - turn % 2 * 2), step, position, box)


def _step_count_at(x: Array, position: int, box: Box) -> int:
    return 2 * (_COARSE + _FINE) * int(box.places[position] >= 0)


def _draw_step(x: Array, rng: Random, box: Box) -> Step:
    return _draw_step_at(x, int(box.free[rng.integers(len(box.free))]), rng, box)


def _draw_step_at(x: Array, position: int, rng: Random, box: Box) -> Step:
    return position, _moved(x, position, rng, box)


def _forbid_step(x: Array, move: Step, table: Array, until: int, data: Any) -> None:
    table[move[0]] = until


def _step_expiry(x: Array, move: Step, table: Array, data: Any) -> int:
    return table[move[0]]


def _pair(x: Array, k: int, box: Box) -> Steps:
    """An amount goes from one variable to another."""
    free, count = box.free, arrays.pair_count(box.free, None)
    i, j = arrays.pair(free, k % count, None)
    return _listed_transfer(x, int(free[i]), int(free[j]), k // count, box)


def _pair_at(x: Array, position: int, k: int, box: Box) -> Steps:
    free, others = box.free, len(box.free) - 1
    i, j = arrays.pair_at(free, int(box.places[position]), k % others, None)
    return _listed_transfer(x, int(free[i]), int(free[j]), k // others, box)


def _listed_transfer(x: Array, i: int, j: int, turn: int, box: Box) -> Steps:
    step = min(box.high[i] - box.low[i], box.high[j] - box.low[j]) * 8.0 ** -(1 + turn // 2)
    return _transfer(x, i, j, step * (1 - turn % 2 * 2), step, box)


def _pair_count(x: Array, box: Box) -> int:
    return 2 * _AMOUNTS * arrays.pair_count(box.free, None)


def _pair_count_at(x: Array, position: int, box: Box) -> int:
    return 2 * _AMOUNTS * (len(box.free) - 1) * int(box.places[position] >= 0)


def _transfer(x: Array, i: int, j: int, amount: float, step: float, box: Box) -> Steps:
    """Their sum stays, up to rounding, which a constraint may ask for."""
    amount = min(max(amount, x.flat[j] - box.high[j]), x.flat[j] - box.low[j])
    value = _placed(x.flat[i] + amount, step, i, box)
    return i, j, value, min(max(x.flat[j] - (value - x.flat[i]), box.low[j]), box.high[j])


def _draw_pair(x: Array, rng: Random, box: Box) -> Steps:
    return _draw_pair_at(x, int(box.free[rng.integers(len(box.free))]), rng, box)


def _draw_pair_at(x: Array, i: int, rng: Random, box: Box) -> Steps:
    count = len(box.free)
    j = int(box.free[(box.places[i] + 1 + (0 if rng.random() < 0.25 else rng.integers(count - 1))) % count])
    step = _next_step(x, i, rng, box)
    if rng.random() < 0.4:
        amount = _amount(x, i, step * rng.normal(), step, rng, box)
        return _transfer(x, i, j, -_amount(x, j, -amount, step, rng, box), step, box)
    other = step * (box.high[j] - box.low[j]) / max(box.high[i] - box.low[i], 1e-300)
    one = _stepped(x, i, step, rng, box)
    return i, j, one, _stepped(x, j, other, rng, box)


def _changes_a_pair(x: Array, move: Steps, data: Any) -> bool:
    return x.flat[move[0]] != move[2] or x.flat[move[1]] != move[3]


def _stepped_pair(x: Array, move: Steps, data: Any) -> Iterator[Change]:
    yield move[0], move[2]
    yield move[1], move[3]


@changing(_stepped_pair)
def _apply_pair(x: Array, move: Steps, data: Any) -> None:
    x.flat[move[0]], x.flat[move[1]] = move[2], move[3]


def _kick(x: Array, seed: int, box: Box) -> None:
    for _ in range(1 + seed % (2 + min(len(box.free) // 8, 4))):
        place = next_seed(seed)
        seed, position = next_seed(place), int(box.free[place % len(box.free)])
        x.flat[position] = _anywhere(position, seed / 2**31, box)


def _blend(parents: Sequence[Array], rng: Random, box: Box) -> Array:
    """Around the line through two parents, and as far from it as they differ (Eshelman and Schaffer 1993)."""
    first = rng.integers(len(parents))
    child, along = parents[first].copy(), rng.random() * 2 - 0.75
    for position in range(child.size):
        other = parents[(first + 1 + position % (len(parents) - 1)) % len(parents)]
        gap = other.flat[position] - child.flat[position]
        if gap:
            share = along + 0.2 * standard_normal(rng.random(), rng.random())
            child.flat[position] = _placed(child.flat[position] + share * gap, abs(gap) / 2, position, box)
    return child


def _moved(x: Array, position: int, rng: Random, box: Box) -> float:
    return _stepped(x, position, _next_step(x, position, rng, box), rng, box)


def _one_shaken(x: Array, free: Sequence[int], rng: Random, box: Box) -> Changes:
    positions, values = arrays.as_they_are(x, free)
    place = rng.integers(len(positions))
    values[place] = _moved(x, positions[place], rng, box)
    return positions, values


def _unshaken(x: Array, free: Sequence[int], rng: Random, data: Any) -> Changes:
    return arrays.as_they_are(x, free)


def _some_steps(x: Array, changes: Changes, freed: int, rng: Random, box: Box) -> Array:
    rows, place = arrays.rows_like(changes[1], 6), arrays.place_of(freed % x.size, changes[0])
    for row in range(len(rows)):
        rows[row, place] = _moved(x, freed % x.size, rng, box)
    return rows


def _shares_by_element(one: Array, other: Array, box: Box) -> float:
    total = 0.0
    for position in range(one.size):
        if one.flat[position] != other.flat[position]:
            total += abs(one.flat[position] - other.flat[position]) / (box.high[position] - box.low[position])
    return total


@compiled_as(_shares_by_element)
def _summed_shares(one: Array, other: Array, box: Box) -> float:
    gaps = np.abs(one - other).ravel()
    return float(np.cumsum(gaps / np.where(gaps > 0, box.high - box.low, 1.0))[-1])  # in the loop's order


def _distance(one: Array, other: Array, box: Box) -> float:
    """Each difference counts as a share of its position's range."""
    return _summed_shares(one, other, box)


def _is_within(x: Array, box: Box) -> bool:
    for position in range(x.size):
        if not box.low[position] <= x.flat[position] <= box.high[position]:
            return False
    return True


def _as_reals(solution: Any, low: Array, high: Array) -> Array:
    values = arrays.as_numbers(solution, low.shape, "numbers")
    arrays.require_within(values, (low <= values) & (values <= high), low, high, "number")
    return values.astype(np.float64)


class _Reals(Space):
    _is_real = True


def reals(n: int | Sequence[int], low: ArrayLike, high: ArrayLike) -> Space:
    """Arrays of n floats from `low` to `high`: numbers, or one for each position. `n` may be a shape.

    Moves: "step" (the default; a position and its new value) and "pair" (two positions and their new
    values), whose sizes adapt. Crossovers: "blend" (the default), "uniform", "segments" and "path".

    >>> reals(2, 0, [1, 10])
    reals(2, 0.0, [1.0, 10.0])
    """
    shape = arrays.checked_shape("reals(n, low, high)", n)
    low, high = (
        arrays.for_each_position(f"reals(n, low, high): {name}", bound, shape).astype(np.float64)
        for name, bound in (("low", low), ("high", high))
    )
    for position in np.flatnonzero(~((low <= high) & (high / 2 - low / 2 < 1e300)))[:1]:
        raise LsdslError(
            f"reals(n, low, high): at position {position}, low is {low.flat[position]} and high is "
            f"{high.flat[position]}, which must be no lower, and at most 1e300 higher"
        )
    name = f"reals({shape if shape[1:] else shape[0]}, {shown(low)}, {shown(high)})"

    def narrowed(plan: Array, where: Array) -> tuple[Space, Function]:
        bounds = np.where(where, plan, low), np.where(where, plan, high)
        return _space_of(*bounds, np.flatnonzero(~where), name), narrowing.putting_back(plan, where)

    return narrowing.pinnable(_space_of(low, high, np.arange(low.size, dtype=np.int64), name), narrowed)


def _space_of(low: Array, high: Array, free: Array, name: str) -> Space:
    shape, size, count, places = low.shape, low.size, len(free), np.full(low.size, -1, np.int64)
    places[free] = np.arange(count, dtype=np.int64)
    box = Box(shape, low.ravel(), high.ravel(), free, places)
    tenure = min(max(count - 1, 0), 1 + count // 10), min(max(count - 1, 0), 2 + count // 3)
    return _Reals(
        with_bounds(_start, box),
        neighborhoods={
            "step": Assigning(
                bounds=Bounds(box.low, box.high),
                size=with_bounds(_step_count, box),
                move=with_bounds(_listed_step, box),
                draw=with_bounds(_draw_step, box),
                size_at=with_bounds(_step_count_at, box),
                move_at=with_bounds(_step_at, box),
                draw_at=with_bounds(_draw_step_at, box),
                allowed=changes.is_a_change,
                apply=changes.assign,
                tabu=Attributes(count=size, forbid=_forbid_step, expiry=_step_expiry, tenure=tenure),
            ),
            "pair": Neighborhood(
                size=with_bounds(_pair_count, box),
                move=with_bounds(_pair, box),
                draw=with_bounds(_draw_pair, box),
                size_at=with_bounds(_pair_count_at, box),
                move_at=with_bounds(_pair_at, box),
                draw_at=with_bounds(_draw_pair_at, box),
                allowed=_changes_a_pair,
                apply=_apply_pair,
                tabu=Attributes(
                    count=size, forbid=arrays.forbid_pair, expiry=arrays.pair_expiry, tenure=tenure
                ),
            ),
            "kick": Neighborhood(size=count, draw=draw_seed, apply=with_bounds(_kick, box)),
        },
        crossovers={"blend": Crossover(with_bounds(_blend, box)), **mixing.crossovers(shape, is_real=True)},
        distance=with_bounds(_distance, box),
        destroy=narrowing.destroying(free) if count < size else (arrays.free_scattered, arrays.free_stretch),
        repair=(Refill(with_bounds(_one_shaken, box)), Refill(_unshaken, with_bounds(_some_steps, box))),
        copy=np.ndarray.copy,
        validate=checked_by(with_bounds(_is_within, box))(lambda solution: _as_reals(solution, low, high)),
        size=size,
        name=name,
        shape=shape,
        domain=(-inf, inf),
    )
