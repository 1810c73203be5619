"""Solutions as sequences of jobs: the k-th mention of a job stands for its k-th operation.

Every such sequence is a feasible schedule, whatever is done to it.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from lsdsl.base.marks import checked_by
from lsdsl.base.rng import Random
from lsdsl.compiler.compiled import Compiled
from lsdsl.errors import LsdslError
from lsdsl.model.protocol import Crossover, Space
from lsdsl.problems.jobshop.decoding import is_sequence, operations_in
from lsdsl.scheduling.shop import Shop, get
from lsdsl.spaces import arrays
from lsdsl.spaces.arrays import Array
from lsdsl.spaces.paths import part_of, path
from lsdsl.spaces.permutation import REFILLS


def places(sequence: Array) -> Array:
    """Where each operation stands."""
    return np.argsort(sequence, kind="stable")


def _blend(parents: Sequence[Array], rng: Random) -> Array:
    """A point on the way between the parents: an order that all of them share is kept."""
    weights = 0.5 + rng.floats(len(parents))
    blended = sum(weight * places(parent) for weight, parent in zip(weights, parents, strict=True))
    return np.sort(parents[0])[np.argsort(blended, kind="stable")]


def _by_job(parents: Sequence[Array], rng: Random) -> Array:
    """Each job keeps the places that it has in one parent."""
    jobs = np.sort(parents[0])
    donors = arrays.donors(jobs[-1] + 1, len(parents), rng)[jobs]
    return jobs[
        np.argsort(
            np.array(list(map(places, parents)))[donors, np.arange(len(jobs), dtype=np.int64)], kind="stable"
        )
    ]


def _turns(order: Array, shop: Shop) -> Array:
    """For each operation, how many come before it on its machine."""
    turns, taken = np.empty(len(order), np.int64), np.zeros(len(order), np.int64)
    for x in order:
        turns[x] = taken[get(shop.machines, x)]
        taken[get(shop.machines, x)] += 1
    return turns


def _shifts(one: Array, other: Array, shop: Shop) -> int:
    """How far the operations stand from their places in the other, on their machines."""
    mine, theirs, total = _turns(operations_in(one, shop), shop), _turns(operations_in(other, shop), shop), 0
    for x in range(len(one)):
        total += abs(mine[x] - theirs[x])
    return total


def _sort_partly(one: Array, other: Array, share: float, rng: Random, shop: Shop) -> Array:
    """Neighbors in the sequence, drawn at random, take the order that they have in the other.

    That keeps each order that both share. Only swaps on one machine count as part of the way.
    """
    child, order, goal = one.copy(), operations_in(one, shop), np.empty(len(one), np.int64)
    for place, x in enumerate(operations_in(other, shop)):
        goal[x] = place
    # Two schedules are at least half their shifts apart in swaps, and mostly about this far.
    wanted = part_of(2 * _shifts(one, other, shop) // 3, share, rng)
    inverted, is_listed, count = (
        np.arange(len(one), dtype=np.int64),
        np.ones(len(one), np.bool_),
        len(one) - 1,
    )
    while wanted and count:
        drawn = rng.integers(count)
        place, count = inverted[drawn], count - 1
        inverted[drawn], is_listed[place] = inverted[count], False
        x, y = order[place], order[place + 1]
        if goal[x] > goal[y]:
            order[place], order[place + 1], child[place], child[place + 1] = (
                y,
                x,
                child[place + 1],
                child[place],
            )
            wanted -= get(shop.machines, x) == get(shop.machines, y)
            for beside in (place - 1, place + 1):
                if 0 <= beside < len(one) - 1 and not is_listed[beside]:
                    inverted[count], is_listed[beside], count = beside, True, count + 1
    return child


_compiled_shifts, _compiled_sort = Compiled(_shifts), Compiled(_sort_partly)


def _distance(one: Array, other: Array, shop: Shop) -> int:
    return _compiled_shifts(one, other, shop)


def _between(one: Array, other: Array, share: float, rng: Random, shop: Shop) -> Array:
    return _compiled_sort(one, other, share, rng, shop)


def job_sequences(lengths: Array) -> Space:
    jobs = np.repeat(np.arange(len(lengths), dtype=np.int64), lengths)

    @checked_by(is_sequence)
    def validate(solution: Any) -> Array:
        sequence = arrays.as_whole_numbers(solution, (len(jobs),), len(lengths))
        counts = np.bincount(sequence, minlength=len(lengths))
        for job in np.flatnonzero(counts != lengths):
            raise LsdslError(f"job {job} has {lengths[job]} operations, but occurs {counts[job]} times")
        return sequence

    return Space(
        lambda rng: jobs[rng.permutation(len(jobs))],
        crossovers={"by_job": Crossover(_by_job), "blend": Crossover(_blend), "path": path(_between)},
        distance=_distance,
        destroy=(arrays.free_scattered, arrays.free_stretch),
        repair=REFILLS,
        copy=np.ndarray.copy,
        validate=validate,
        size=len(jobs),
        name=f"job_sequences({len(lengths)}, {len(jobs)})",
    )
