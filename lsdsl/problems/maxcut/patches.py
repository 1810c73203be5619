"""Partition crossover: a child has each patch as the parent has it that does better there.

A patch is a connected set of bits in which two solutions differ. No term joins two patches, so each can be
decided alone. A cut is also its mirror image, so there the sets in which they agree are patches too.
"""

from collections.abc import Sequence

import numpy as np

from lsdsl.base.rng import Random
from lsdsl.compiler.compiled import Compiled
from lsdsl.problems.maxcut.flips import Quadratic
from lsdsl.spaces.arrays import Array


def _take_patches(child: Array, differs: Array, is_cut: bool, rng: Random, data: Quadratic) -> None:
    patch, is_seen = np.empty(len(child), np.int64), np.zeros(len(child), np.bool_)
    for first in range(len(child)):
        if is_seen[first] or not (is_cut or differs[first]):
            continue
        patch[0], is_seen[first], count, done, rise = first, True, 1, 0, 0.0
        while done < count:
            i, done = patch[done], done + 1
            field = data.linear[i]
            for edge in range(data.starts[i], data.starts[i + 1]):
                other = data.others[edge]
                field += data.weights[edge] * child[other]
                if not is_seen[other] and differs[other] == differs[first]:
                    patch[count], is_seen[other], count = other, True, count + 1
            rise += data.sign * (1 - 2 * child[i]) * field
            child[i] = 1 - child[i]
        if rise > 0 or (rise == 0 and rng.random() < 0.5):
            for place in range(count):
                child[patch[place]] = 1 - child[patch[place]]


_compiled = Compiled(_take_patches)


def by_patches(parents: Sequence[Array], rng: Random, data: Quadratic, is_cut: bool) -> Array:
    first = rng.integers(len(parents))
    child = parents[first].copy()
    for other in (*parents[first + 1 :], *parents[:first]):
        _compiled(child, child != other, is_cut, rng, data)
    return child
