"""The space of several named parts, each from a space of its own."""

import keyword
from collections.abc import Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from lsdsl.base.digests import digest
from lsdsl.base.marks import as_written, checked_by, compiled_as, from_each, inlined, quick
from lsdsl.base.records import record_of
from lsdsl.base.rng import Random
from lsdsl.base.values import adopt, assign
from lsdsl.errors import LsdslError, one_of, shortened
from lsdsl.model.constraints import breaches
from lsdsl.model.definition import ARGUMENTS, Definition, with_data
from lsdsl.model.moves import from_mutation, with_apply
from lsdsl.model.on_state import OnState
from lsdsl.model.pinning import pinned, strictly
from lsdsl.model.pins import guarded, mending
from lsdsl.model.protocol import (
    Crossover,
    Fault,
    Function,
    Loadable,
    Neighborhood,
    Pins,
    Space,
    Statement,
    with_functions,
)
from lsdsl.spaces import part_operators
from lsdsl.spaces.part_moves import Part, any_of, lifted, like
from lsdsl.spaces.part_operators import copying, part_type, written


@quick
def _same(data: Any) -> Any:
    return data


def _adapted(function: Function, arguments: str, role: str, part: Part) -> Function:
    return with_data(function, arguments, True, f"{role} of the part {part.name!r}")


def _values(space: Space, solution: Any) -> Any:
    """By position, or a number for all of it."""
    found = space.by_position(solution) if space.by_position else solution
    return found.ravel() if isinstance(found, np.ndarray) else np.array([digest(found) % 2**53], np.int64)


def _part_of(name: str, space: Any, first: int) -> Part:
    if not isinstance(space, Space):
        raise LsdslError(f"parts: {name} must be a space, such as permutation(n), not {shortened(space)}")
    if name.startswith("_") or keyword.iskeyword(name) or not name.isidentifier():
        raise LsdslError(f"parts: {name!r} must be a Python name that does not begin with an underscore")
    count = 1
    if space.shape:
        count = int(np.prod(space.shape))
    elif space.by_position:
        count = len(_values(space, with_data(space.start, "rng", True, "the start")(Random(0), None)))
    own = space._working and space._working[1]
    return Part(name, space, first, count, (lambda data: own) if own else _same)


def _moves(part: Part, is_of_arrays: bool) -> dict[str, Neighborhood]:
    space, found = part.space, {}
    for name, given in space.neighborhoods.items():
        if isinstance(given, Neighborhood):
            moves = with_functions(given, lambda field, f: _adapted(f, ARGUMENTS[field], field, part))
            moves = with_apply(moves, name, space._is_of_arrays)
        else:
            moves = from_mutation(_adapted(given, "solution, rng", repr(name), part), space.copy)
        if space._pins and name not in space._pins.aware:
            moves = guarded(moves, space._pins, None, copying(part))
        found[name] = lifted(moves, part, is_of_arrays)
    if not found:
        raise LsdslError(f"parts: {part.name} has no moves: give its Space neighborhoods={{...}}")
    return found


def _crossovers(part: Part) -> dict[str, Crossover]:
    found, pins = {}, part.space._pins
    for name, given in part.space.crossovers.items():
        given = given if isinstance(given, Crossover) else Crossover(given)
        found[name] = with_functions(given, lambda field, f: _adapted(f, ARGUMENTS[field], field, part))
        if pins and name not in pins.aware:
            found[name] = mending(found[name], pins, copying(part))
    return found


def _starting(part: Part) -> Function:
    start, own = _adapted(part.space.start, "rng", "the start", part), part.data
    return like(written(lambda rng, data: as_written(start)(rng, own(data))), start)


def _measuring(part: Part) -> Function:
    of, own, distance = part.of, part.data, part.space.distance
    if distance is None:
        return written(lambda one, other, data: int(digest(of(one)) != digest(of(other))))
    distance = _adapted(distance, "one, other", "the distance", part)
    return like(
        written(lambda one, other, data: as_written(distance)(of(one), of(other), own(data))), distance
    )


def _by_position(parts: Sequence[Part]) -> Function:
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


def _in_order(solution: Any, names: tuple[str, ...]) -> Sequence[Any]:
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


def _inspecting(kind: Any, parts: Sequence[Part]) -> Function:
    def inspected(solution: Any) -> tuple[Any, list[Fault]]:
        found, faults = [], []
        for part, given in zip(parts, _in_order(solution, kind._fields), strict=True):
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


def _checking(parts: Sequence[Part]) -> Function | None:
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


def _pins_of(kind: Any, parts: Sequence[Part], inspected: Function, aware: frozenset[str]) -> Pins:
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


def _workspace(kind: Any, parts: Sequence[Part]) -> Loadable:
    """A part without working state is its own. Users' functions get copies of it."""

    def access(part: Part, name: str) -> Function:
        of, own, copy = part.of, part.data, copying(part)
        function = part.space._working and getattr(part.space._working[0], name)
        return lambda x, data: function(of(x), own(data)) if function else copy(of(x))

    def loading(part: Part) -> Function:
        of, own, load = part.of, part.data, part.space._working and part.space._working[0].load

        def in_place(state: Any, packed: Any, data: Any) -> Any:
            if load:
                adopt(of(state), load(of(state), of(packed), own(data)))
            else:
                assign(of(state), of(packed))

        @compiled_as(in_place)
        def loaded(state: Any, packed: Any, data: Any) -> Any:
            return (
                load(of(state), of(packed), own(data)) or of(state) if load else part.space.copy(of(packed))
            )

        return loaded

    builds, reads, packs = (
        tuple(access(part, name) for part in parts) for name in ("build", "read", "packed")
    )
    loads, read = tuple(map(loading, parts)), written(lambda state, data: from_each(kind, reads, state, data))

    def load(state: Any, packed: Any, data: Any) -> None:
        for own in loads:
            own(state, packed, data)

    return Loadable(
        build=written(lambda solution, data: from_each(kind, builds, solution, data)),
        solution=read,
        cost=lambda state, data: 0,
        read=read,
        packed=lambda solution, data: from_each(kind, packs, solution, data),
        load=compiled_as(load)(lambda state, packed, data: from_each(kind, loads, state, packed, data)),
    )


@attrs.frozen(eq=False, repr=False, kw_only=True)
class _Parts(Space):
    _spaces: dict[str, Space]
    _workspace: Loadable | None

    @property
    def _leaves(self) -> tuple[Space, ...]:
        return tuple(leaf for space in self._spaces.values() for leaf in space._leaves)

    @property
    def _is_real(self) -> bool:  # type: ignore[override]
        return any(leaf.is_real for leaf in self._leaves)

    @property
    def _working(self) -> tuple[Loadable, Any] | None:
        return (self._workspace, None) if self._workspace else None

    def _restated(self, statement: Statement, definition: Definition) -> Statement:
        if not self._workspace or any(
            hasattr(f, "is_per_route") for f in (statement.cost, statement.violation)
        ):
            return statement
        if statement.workspace or statement.deltas or statement.violation_deltas:
            raise LsdslError(
                "with routes among the parts, deltas=, violation_deltas= and workspace= are not taken"
            )
        on_state, violation = OnState(definition, self._workspace, _same), None
        if statement.violation is not None:
            own = definition.adapt(statement.violation, "solution", "the violation")
            violation = on_state.function(own, 1)
            vars(violation)["itemised"] = lambda solution, data: breaches(own(solution, data), solution)
        cost = on_state.function(definition.adapt(statement.cost, "solution", "the cost"), 1)
        workspace = attrs.evolve(self._workspace, cost=cost)
        found = statement._replace(
            violation=violation, workspace=workspace, neighborhoods=self.neighborhoods, crossovers={}
        )
        return on_state.with_own_parts(statement, found)

    def _completed(self, solution: Any, rng: Random) -> Any:
        spaces = self._spaces.values()
        return type(solution)(
            *(space._completed(own, rng) for space, own in zip(spaces, solution, strict=True))
        )

    def _pinned(self, solution: Any, where: Any) -> Space:
        where = where._asdict() if hasattr(where, "_asdict") else where
        if isinstance(where, bool | np.bool_):
            where = dict.fromkeys(self._spaces, where)
        if not isinstance(where, Mapping):
            raise LsdslError(f"for parts, where must be a dict by name, not {shortened(where)}")
        spaces = dict(self._spaces)
        for name, own in where.items():
            try:
                spaces[name] = pinned(spaces[one_of("part", name, spaces)], getattr(solution, name), own)
            except LsdslError as error:
                raise LsdslError(f"in the part {name!r}, {error}" if name in spaces else str(error)) from None
        return parts(**spaces)


def parts(**spaces: Space) -> Space:
    """Several decisions at once. A solution is a named tuple with a solution of each space.

    Moves: "mixed" (the default, each part's default), and each part's own, such as "order.swap".
    Crossovers: "parts" (the default, each part by its own) and "path".

    >>> space = parts(order=permutation(3), size=integers(3, 2))
    >>> Problem(space, lambda x: x.order @ x.size).evaluate({"order": [2, 0, 1], "size": [1, 1, 0]})
    2
    """
    if not spaces:
        raise LsdslError(
            "parts needs spaces by name, such as parts(order=permutation(n), size=integers(n, 3))"
        )
    joined: list[Part] = []
    for name, space in spaces.items():
        joined.append(_part_of(name, space, sum(part.count for part in joined)))
    for part in joined if np.float64 in map(part_type, joined) else ():
        if any(2**53 < leaf.domain[1] < np.inf for leaf in part.space._leaves):
            raise LsdslError(f"parts: beside reals, the whole numbers of {part.name} must stay within 2**53")
    kind, is_of_arrays = record_of(tuple(spaces)), all(space._is_of_arrays for space in spaces.values())
    own_moves = [_moves(part, is_of_arrays) for part in joined]
    defaults = [next(iter(moves.values())) for moves in own_moves]
    moves = {"mixed": any_of(defaults, joined)} if len(joined) > 1 else {}
    for part, own in zip(joined, own_moves, strict=True):
        moves |= {
            f"{part.name}.{name}": each for name, each in own.items() if name != "kick" or len(own) == 1
        }
    moves["kick"] = any_of(
        [own.get("kick", default) for own, default in zip(own_moves, defaults, strict=True)], joined
    )
    crossovers = part_operators.crossovers(kind, joined, list(map(_crossovers, joined)))
    starts, measures, inspected = (
        tuple(map(_starting, joined)),
        tuple(map(_measuring, joined)),
        _inspecting(kind, joined),
    )

    @written
    def distance(one: Any, other: Any, data: Any = None) -> float:
        found = 0.0
        for measure in measures:
            found += measure(one, other, data)
        return found

    def copy(solution: Any) -> Any:
        """A user's crossover may give a dict."""
        given = solution if type(solution) is kind else _in_order(solution, kind._fields)
        return kind(*[space.copy(own) for space, own in zip(spaces.values(), given, strict=True)])

    is_pinned = any(space._pins for space in spaces.values())
    return _Parts(
        like(written(lambda rng, data=None: from_each(kind, starts, rng, data)), *starts),
        neighborhoods=moves,
        crossovers=crossovers,
        **part_operators.rebuilds(kind, joined),
        copy=copy,
        validate=checked_by(_checking(joined))(strictly(inspected)),  # type: ignore[arg-type]
        distance=like(distance, *measures),
        by_position=_by_position(joined),
        size=sum(space.size for space in spaces.values()),
        name=f"parts({', '.join(f'{name}={space!r}' for name, space in spaces.items())})",
        _pins=_pins_of(kind, joined, inspected, frozenset([*moves, *crossovers])) if is_pinned else None,
        _inspect=inspected,
        spaces=spaces,
        workspace=_workspace(kind, joined) if any(space._working for space in spaces.values()) else None,
    )
