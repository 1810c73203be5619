"""A user's functions of solutions, for a space that brings working state of its own. They never see that."""

from collections.abc import Sequence
from typing import Any

import attrs

from lsdsl.base.marks import as_written, inlined, wrapping
from lsdsl.base.rng import Random
from lsdsl.errors import LsdslError
from lsdsl.model.definition import ARGUMENTS, Definition, own_first
from lsdsl.model.pins import as_changed
from lsdsl.model.protocol import Crossover, Function, Loadable, Neighborhood, Statement, with_functions


class OnState:
    """`users(data)` picks the user's own data from what the space's functions get."""

    def __init__(self, definition: Definition, workspace: Loadable, users: Function) -> None:
        self.definition, self.workspace, self.users = definition, workspace, users

    def function(self, function: Function, count: int) -> Function:
        """`function` takes the solution first and the user's data last, and `count` arguments before that."""
        read, users = self.workspace.read, self.users
        on_state: Any = (
            lambda state, data: function(read(state, data), users(data)),
            lambda state, a, data: function(read(state, data), a, users(data)),
            lambda state, a, b, data: function(read(state, data), a, b, users(data)),
            lambda state, a, b, c, data: function(read(state, data), a, b, c, users(data)),
        )[count - 1]
        return wrapping(function)(on_state)

    def with_own_parts(self, given: Statement, restated: Statement) -> Statement:
        """The user's neighborhoods, crossovers and distance, ahead of those that the space has `restated`."""
        moves = {name: self._neighborhood(part, name) for name, part in given.neighborhoods.items()}
        crossovers = {name: self._crossover(part, name) for name, part in given.crossovers.items()}
        return restated._replace(
            neighborhoods=own_first(moves, restated.neighborhoods),
            crossovers=own_first(crossovers, restated.crossovers),
            distance=restated.distance if given.distance is None else self._distance(given.distance),
        )

    def _packing(self, function: Function) -> Function:
        """`function(solution, argument)` changes the solution, or returns a new one."""
        read, users, pack = self.workspace.read, self.users, self.workspace.packed

        @wrapping(function)
        def packed(state: Any, argument: Any, data: Any) -> Any:
            solution = read(state, data)
            return pack(as_changed(solution, function(solution, argument, users(data))), data)  # type: ignore[misc]

        return packed

    def _neighborhood(self, part: Any, name: str) -> Neighborhood:
        load = self.workspace.load
        if not isinstance(part, Neighborhood):
            mutate = self.definition.adapt(part, "solution, rng", f"the neighborhood {name!r}")
            return Neighborhood(draw=self._packing(mutate), apply=load)
        if part.changes:
            raise LsdslError(
                f"{name!r} has changes=, but a solution of this space is no array: give it apply="
            )
        part = self.definition.adapt_part(part, repr(name))
        moved = self._packing(part.apply)
        on_state = with_functions(part, lambda field, f: self.function(f, ARGUMENTS[field].count(",") + 1))
        return attrs.evolve(
            on_state, apply=lambda state, move, data: load(state, moved(state, move, data), data)
        )

    def _crossover(self, part: Any, name: str) -> Crossover:
        part = self.definition.adapt_part(
            part if isinstance(part, Crossover) else Crossover(part), repr(name)
        )
        own, listed, own_between, users = part.combine, part.children, part.between, self.users

        @inlined
        @wrapping(own)
        def combine(parents: Sequence[Any], rng: Random, data: Any) -> Any:
            return as_written(own)(parents, rng, users(data))

        @inlined
        @wrapping(own_between)
        def between(one: Any, other: Any, share: float, rng: Random, data: Any) -> Any:
            return as_written(own_between)(one, other, share, rng, users(data))

        children = listed and (lambda parents, data: listed(parents, users(data)))
        return Crossover(combine, children=children, between=own_between and between)

    def _distance(self, given: Any) -> Function:
        own, users = self.definition.adapt(given, "one, other", "the distance"), self.users

        @inlined
        @wrapping(own)
        def distance(one: Any, other: Any, data: Any) -> Any:
            return as_written(own)(one, other, users(data))

        return distance
