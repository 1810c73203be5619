"""Crossovers for arrays whose positions stand each for itself."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from lsdsl.base.marks import compiled_as, compiles, inlined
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


def _advance(child: Array, parents: Sequence[Array], place: int) -> bool:
    """To the parents' next higher value there. If there is none it is their lowest, and the answer False."""
    higher = [parent[place] for parent in parents if parent[place] > child[place]]
    child[place] = min(higher) if len(higher) else min([parent[place] for parent in parents])
    return len(higher) > 0


@inlined
def _uniform_children(parents: Sequence[Array]) -> Iterator[Array]:
    """As an odometer counts, over the places in which they differ."""
    child, places = parents[0].copy(), [0][:0]
    for place in range(len(child)):
        for parent in parents:
            if parent[place] != child[place] and not (len(places) and places[-1] == place):
                places.append(place)
            child[place] = min(child[place], parent[place])
    while True:
        yield child.copy()
        last = len(places) - 1
        while last >= 0 and not _advance(child, parents, places[last]):
            last -= 1
        if last < 0:
            return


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

    @inlined
    def children(parents: Sequence[Array]) -> Iterator[Array]:
        for child in listed([parent.reshape(-1) for parent in parents]):  # type: ignore[misc]
            yield child.reshape(parents[0].shape)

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
