"""How a solution of `parts` is read and checked, and its pins held, by asking each part."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from lsdsl.base.digests import digest
from lsdsl.base.marks import compiled_as, from_each, inlined
from lsdsl.errors import LsdslError, one_of, shortened
from lsdsl.model.protocol import (
    Fault,
    Function,
    Pins,
    Space,
)
from lsdsl.spaces.part_moves import Part
from lsdsl.spaces.part_operators import part_type


def values_of(space: Space, solution: Any) -> Any:
    """By position, or a number for all of it."""
    found = space.by_position(solution) if space.by_position else solution
    return found.ravel() if isinstance(found, np.ndarray) else np.array([digest(found) % 2**53], np.int64)


def listing(parts: Sequence[Part]) -> Function:
    def noting(part: Part) -> Function:
        of, first, by_position, has_one = (
            part.of,
            part.first,
            part.space.by_position,
            part.space.shape is None,
        )

        @inlined
        def note(x: Any, into: Any) -> None:
            if has_one and not by_position:
                into[first] = digest(of(x)) % 2**53
            else:
                values = (by_position(of(x)) if by_position else of(x)).ravel()
                into[first : first + len(values)] = values

        return note

    notes, like_all = (
        tuple(map(noting, parts)),
        np.zeros(parts[-1].first + parts[-1].count, np.result_type(*map(part_type, parts))),
    )

    def by_position(x: Any) -> Any:
        found = like_all.copy()
        for note in notes:
            note(x, found)
        return found

    return by_position


def in_order(solution: Any, names: tuple[str, ...]) -> Sequence[Any]:
    given: Any = solution._asdict() if hasattr(solution, "_asdict") else solution
    if isinstance(given, Mapping):
        for name in given:
            one_of("part", name, names)
        for name in names:
            if name not in given:
                raise LsdslError(f"it lacks the part {name!r}")
        return list(map(given.get, names))
    if not (isinstance(given, tuple | list) and len(given) == len(names)):
        raise LsdslError(f"it must be a dict with the parts {', '.join(names)}, not {shortened(solution)}")
    return given


def inspecting(kind: Any, parts: Sequence[Part]) -> Function:
    def inspected(solution: Any) -> tuple[Any, list[Fault]]:
        found, faults = [], []
        for part, given in zip(parts, in_order(solution, kind._fields), strict=True):
            try:
                own, own_faults = part.space._inspected(given)
            except ValueError as error:
                raise LsdslError(f"in the part {part.name!r}, {error}") from None
            found.append(np.array(own) if part.space.shape else own)
            faults += [
                (breach._replace(where=(part.name, *breach.where)), f"in the part {part.name!r}, {reason}")
                for breach, reason in own_faults
            ]
        return kind(*found), faults

    return inspected


def checking(parts: Sequence[Part]) -> Function | None:
    """For compiled loops, if each part has such a check."""
    checks = [getattr(part.space.validate, "checked_by", None) for part in parts]

    def testing(part: Part, check: Any) -> Function:
        of = part.of
        return lambda x, data: check(of(x), data)

    tests = tuple(map(testing, parts, checks))

    def holds(x: Any, data: Any) -> bool:
        for test in tests:
            if not test(x, data):
                return False
        return True

    return holds if all(checks) else None


def pins_of(kind: Any, parts: Sequence[Part], inspected: Function, aware: frozenset[str]) -> Pins:
    def holding(part: Part) -> Function:
        of, hold = part.of, part.space._pins.hold  # type: ignore[union-attr]
        return lambda x: hold(of(x))

    def keeping(part: Part) -> Function:
        of, kept = part.of, part.space._pins and part.space._pins.kept
        return lambda new, old: kept(of(new), of(old)) if kept else of(new)

    holds, keeps = tuple(holding(part) for part in parts if part.space._pins), tuple(map(keeping, parts))

    def hold(x: Any) -> bool:
        for own in holds:
            if not own(x):
                return False
        return True

    def kept(new: Any, old: Any) -> Any:
        return from_each(kind, keeps, new, old)

    return Pins(hold, compiled_as(kept)(lambda new, old: kept(inspected(new)[0], old)), None, aware, True)
