"""The crossovers of `parts`, and its destroy and repair operators, from those of each part."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from lsdsl.base.marks import as_written, compiled_as, compiles, from_each, inlined, is_ours
from lsdsl.base.rng import Random
from lsdsl.base.values import clone, put_at
from lsdsl.model.definition import with_data
from lsdsl.model.protocol import Crossover, Function, Refill
from lsdsl.spaces import paths
from lsdsl.spaces.arrays import Array, Changes
from lsdsl.spaces.part_moves import Part, like


def written(function: Function) -> Function:
    """It goes into a compiled loop if all that it calls can."""
    return compiles(inlined(function))


def copying(part: Part) -> Function:
    copy = part.space.copy
    return compiled_as(lambda solution: clone(solution))(lambda solution: copy(solution))


def _crossing(part: Part, known: dict[str, Crossover]) -> tuple[Function, Function]:
    """By its default crossover and its path. A part that has none comes from one parent."""
    of, own, copy, default = part.of, part.data, copying(part), next(iter(known.values()), None)
    own_combine, own_between = (
        default and default.combine,
        next(filter(None, (c.between for c in known.values())), None),
    )

    @written
    def combine(parents: Sequence[Any], rng: Random, data: Any) -> Any:
        if own_combine:
            return as_written(own_combine)([of(parent) for parent in parents], rng, own(data))
        return copy(of(parents[rng.integers(len(parents))]))

    @written
    def between(one: Any, other: Any, share: float, rng: Random, data: Any) -> Any:
        if own_between:
            return as_written(own_between)(of(one), of(other), share, rng, own(data))
        return copy(of(other) if rng.random() < share else of(one))

    return like(combine, own_combine), like(between, own_between)


def crossovers(
    kind: Any, parts: Sequence[Part], known: Sequence[dict[str, Crossover]]
) -> dict[str, Crossover]:
    combines, betweens = zip(*map(_crossing, parts, known), strict=True)

    @written
    def combine(parents: Sequence[Any], rng: Random, data: Any) -> Any:
        return from_each(kind, combines, parents, rng, data)

    @written
    def between(one: Any, other: Any, share: float, rng: Random, data: Any) -> Any:
        return from_each(kind, betweens, one, other, share, rng, data)

    path = paths.path(like(between, *betweens))
    inlined(path.combine)
    return {"parts": Crossover(like(combine, *combines)), "path": path}


def _operator(operators: Sequence[Any], number: int, arguments: str) -> Any:
    given = operators[number % len(operators)]
    given = getattr(given, "unbound", given)
    return given if isinstance(given, Refill) else with_data(given, arguments, True, "an operator of a part")


def _drawing_a_part(parts: Sequence[Part]) -> Function:
    """It gives the first position of one that has operators, as often as that has decisions."""
    usable = [part for part in parts if part.space.destroy and part.space.repair]
    firsts, ends = np.array([part.first for part in usable]), np.cumsum([part.space.size for part in usable])

    def draw(rng: Random) -> int:
        luck, place = rng.integers(ends[-1]), 0
        while luck >= ends[place]:
            place += 1
        return int(firsts[place])

    return draw


def _freeing(part: Part, number: int) -> Function:
    of, own, first, destroy = (
        part.of,
        part.data,
        part.first,
        _operator(part.space.destroy, number, "solution, rng"),
    )

    @written
    def free(x: Any, chosen: int, into: list[int], rng: Random, data: Any) -> None:
        if chosen == first:
            for position in as_written(destroy)(of(x), rng, own(data))[1]:
                into.append(first + position)

    return like(free, destroy)


def _refilling(part: Part, number: int, dtype: Any) -> tuple[Function, Function]:
    of, own, first, end = part.of, part.data, part.first, part.first + part.count
    refill, like_values = _operator(part.space.repair, number, ""), np.zeros(0, part_type(part))
    own_first, own_variants = refill.first, refill.variants

    @inlined
    def fill(
        x: Any, free: Sequence[int], positions: list[int], values: list[Any], rng: Random, data: Any
    ) -> None:
        own_free = [position - first for position in free if first <= position < end]
        if len(own_free):
            own_positions, own_values = own_first(of(x), own_free, rng, own(data))
            for place in range(len(own_positions)):
                positions.append(first + int(own_positions[place]))
                values.append(dtype(own_values[place]))

    @inlined
    def vary(x: Any, changes: Changes, freed: int, rows: Array, rng: Random, data: Any) -> Array:
        if not (own_variants and first <= freed < end):
            return rows
        places = np.flatnonzero((changes[0] >= first) & (changes[0] < end))
        own_changes = changes[0][places] - first, changes[1][places].astype(like_values.dtype)
        own_rows = own_variants(of(x), own_changes, freed - first, rng, own(data))
        rows = np.empty((len(own_rows), len(changes[0])), changes[1].dtype)
        for row in range(len(rows)):
            rows[row] = changes[1]
            for place in range(len(places)):
                rows[row, places[place]] = own_rows[row, place]
        return rows

    return fill, vary


def part_type(part: Part) -> Any:
    return np.float64 if part.space.is_real else np.int64


def _by_changes(parts: Sequence[Part], size: int) -> dict[str, Any]:
    """Where each part has our operators on arrays, a rebuild costs what it changes."""
    has_reals, draw = np.float64 in map(part_type, parts), _drawing_a_part(parts)
    dtype = float if has_reals else int

    def destroying(number: int) -> Function:
        frees = tuple(_freeing(part, number) for part in parts if part.space.destroy)

        @written
        def destroy(x: Any, rng: Random, data: Any) -> tuple[Any, list[int]]:
            chosen, found = draw(rng), [0][:0]
            for free in frees:
                free(x, chosen, found, rng, data)
            return x, found

        return destroy

    def repairing(number: int) -> Refill:
        fills, varies = zip(*(_refilling(part, number, dtype) for part in parts), strict=True)

        def first(x: Any, free: Sequence[int], rng: Random, data: Any) -> Changes:
            positions, values, counted = [0][:0], [dtype(0)][:0], [int(at) + size * (at < 0) for at in free]
            for fill in fills:
                fill(x, counted, positions, values, rng, data)
            return np.array(positions, np.int64), np.array(values, np.float64 if has_reals else np.int64)

        def variants(x: Any, changes: Changes, freed: int, rng: Random, data: Any) -> Array:
            rows = np.empty((0, len(changes[0])), changes[1].dtype)
            for vary in varies:
                rows = vary(x, changes, freed % size, rows, rng, data)
            return rows

        has_variants = any(_operator(part.space.repair, number, "").variants for part in parts)
        return Refill(first, variants if has_variants else None)

    return {"destroy": (destroying(0), destroying(1)), "repair": (repairing(0), repairing(1))}


def _rebuilding(part: Part, number: int) -> Function:
    of, own, first, end, space = part.of, part.data, part.first, part.first + part.count, part.space
    has_operators, pins, copy = bool(space.destroy and space.repair), space._pins, copying(part)
    destroy: Any = has_operators and _operator(space.destroy, number, "solution, rng")
    repair: Any = has_operators and _operator(space.repair, 0, "partial, rng")
    refill, kept = getattr(repair, "first", None), pins and not pins.rebuild_well and pins.kept

    @written
    def rebuilt(x: Any, chosen: int, into: list[int], rng: Random, data: Any) -> Any:
        if not (has_operators and chosen == first):
            return of(x)
        for position in range(first, end):
            into.append(position)
        partial = as_written(destroy)(copy(of(x)), rng, own(data))
        if refill:
            found, (positions, values) = partial[0], refill(partial[0], partial[1], rng, own(data))
            for place in range(len(positions)):
                put_at(found, positions[place], values[place])
            return found
        found = as_written(repair)(partial, rng, own(data))
        return kept(found, of(x)) if kept else found

    return like(rebuilt, destroy, refill or repair)


@compiles
def _as_it_is(partial: Any, rng: Random, data: Any) -> Any:
    return partial[0]


def _at_once(kind: Any, parts: Sequence[Part]) -> dict[str, Any]:
    """What a part's destroy leaves may be of any type, so its repair follows at once."""
    draw = _drawing_a_part(parts)

    def destroying(number: int) -> Function:
        rebuilds = tuple(_rebuilding(part, number) for part in parts)

        @written
        def destroy(x: Any, rng: Random, data: Any) -> tuple[Any, list[int]]:
            freed = [0][:0]
            return from_each(kind, rebuilds, x, draw(rng), freed, rng, data), freed

        return destroy

    return {"destroy": (destroying(0), destroying(1)), "repair": (_as_it_is,)}


def rebuilds(kind: Any, parts: Sequence[Part]) -> dict[str, Any]:
    spaces = [part.space for part in parts]
    if not any(space.destroy and space.repair for space in spaces):
        return {}
    are_ours = all(
        space._is_of_arrays
        and space.repair
        and all(isinstance(repair, Refill) for repair in space.repair)
        and all(map(is_ours, space.destroy))
        and (not space._pins or space._pins.rebuild_well)
        for space in spaces
    )
    return _by_changes(parts, parts[-1].first + parts[-1].count) if are_ours else _at_once(kind, parts)
