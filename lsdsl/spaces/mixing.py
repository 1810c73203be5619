"""Crossovers for arrays whose positions stand each for itself."""

from collections.abc import Iterator, Sequence
from itertools import product
from typing import Any

import numpy as np

from lsdsl.base.marks import compiled_as, compiles
from lsdsl.base.rng import Random, blend
from lsdsl.base.values import assign
from lsdsl.model.protocol import Crossover
from lsdsl.spaces import arrays, paths
from lsdsl.spaces.arrays import Array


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


@compiles
def _uniform_of_any_type(parents: Sequence[Array], rng: Random, data: Any) -> Array:
    child = parents[0].copy()
    _take_from(parents, arrays.donors(len(child), len(parents), rng), child)
    return child


@compiles
def _by_rows(parents: Sequence[Array], rng: Random, data: Any) -> Array:
    child = parents[0].copy()
    donors = arrays.donors(len(child), len(parents), rng)
    for row in range(len(child)):
        assign(child[row], parents[donors[row]][row])
    return child


def flattened(crossover: Crossover) -> Crossover:
    """A crossover of vectors, for arrays with a shape."""
    of_vectors, listed = crossover.combine, crossover.children

    @compiles
    def combine(parents: Sequence[Array], rng: Random, data: Any) -> Array:
        return of_vectors([parent.reshape(-1) for parent in parents], rng, data).reshape(parents[0].shape)

    def children(parents: Sequence[Array]) -> Iterator[Array]:
        flat = [parent.reshape(-1) for parent in parents]
        return (child.reshape(parents[0].shape) for child in listed(flat))  # type: ignore[misc]

    return Crossover(combine, children=listed and children)


def crossovers(shape: tuple[int, ...], is_real: bool = False) -> dict[str, Crossover]:
    found = {
        "uniform": Crossover(
            _uniform_of_any_type if is_real else uniform_crossover, children=_uniform_children
        ),
        "segments": arrays.splicing(_splice),
    }
    if len(shape) > 1:
        found = {"rows": Crossover(_by_rows), **{name: flattened(each) for name, each in found.items()}}
    return found | {"path": paths.path(paths.by_changes)}
