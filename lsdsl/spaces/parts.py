"""The space of several named parts, each from a space of its own."""

import keyword
from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from lsdsl.base.digests import digest
from lsdsl.base.marks import as_written, checked_by, from_each, quick
from lsdsl.base.records import record_of
from lsdsl.base.rng import Random
from lsdsl.errors import LsdslError, one_of, shortened
from lsdsl.model.constraints import breaches
from lsdsl.model.definition import ARGUMENTS, Definition, with_data
from lsdsl.model.moves import from_mutation, with_apply
from lsdsl.model.on_state import OnState
from lsdsl.model.pinning import pinned, strictly
from lsdsl.model.pins import guarded, mending
from lsdsl.model.protocol import (
    Crossover,
    Function,
    Loadable,
    Neighborhood,
    Space,
    Statement,
    with_functions,
)
from lsdsl.spaces import part_operators, part_solutions
from lsdsl.spaces.part_moves import Part, any_of, lifted, like
from lsdsl.spaces.part_operators import copying, part_type, written
from lsdsl.spaces.part_state import workspace_of


@quick
def _same(data: Any) -> Any:
    return data


def _adapted(function: Function, arguments: str, role: str, part: Part) -> Function:
    return with_data(function, arguments, True, f"{role} of the part {part.name!r}")


def _part_of(name: str, space: Any, first: int) -> Part:
    if not isinstance(space, Space):
        raise LsdslError(f"parts: {name} must be a space, such as permutation(n), not {shortened(space)}")
    if name.startswith("_") or keyword.iskeyword(name) or not name.isidentifier():
        raise LsdslError(f"parts: {name!r} must be a Python name that does not begin with an underscore")
    count = 1
    if space.shape:
        count = int(np.prod(space.shape))
    elif space.by_position:
        count = len(
            part_solutions.values_of(space, with_data(space.start, "rng", True, "the start")(Random(0), None))
        )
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
        part_solutions.inspecting(kind, joined),
    )

    @written
    def distance(one: Any, other: Any, data: Any = None) -> float:
        found = 0.0
        for measure in measures:
            found += measure(one, other, data)
        return found

    def copy(solution: Any) -> Any:
        """A user's crossover may give a dict."""
        given = solution if type(solution) is kind else part_solutions.in_order(solution, kind._fields)
        return kind(*[space.copy(own) for space, own in zip(spaces.values(), given, strict=True)])

    is_pinned = any(space._pins for space in spaces.values())
    return _Parts(
        like(written(lambda rng, data=None: from_each(kind, starts, rng, data)), *starts),
        neighborhoods=moves,
        crossovers=crossovers,
        **part_operators.rebuilds(kind, joined),
        copy=copy,
        validate=checked_by(part_solutions.checking(joined))(strictly(inspected)),  # type: ignore[arg-type]
        distance=like(distance, *measures),
        by_position=part_solutions.listing(joined),
        size=sum(space.size for space in spaces.values()),
        name=f"parts({', '.join(f'{name}={space!r}' for name, space in spaces.items())})",
        _pins=part_solutions.pins_of(kind, joined, inspected, frozenset([*moves, *crossovers]))
        if is_pinned
        else None,
        _inspect=inspected,
        spaces=spaces,
        workspace=workspace_of(kind, joined) if any(space._working for space in spaces.values()) else None,
    )
