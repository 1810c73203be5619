"""Destroy and repair operators in the form that the engine calls, and the moves that they come to.

| The operators | A rebuilt solution is |
| are the space's, and the problem has `Rebuilds` | one of those moves. Nothing is copied |
| are an array space's | changes at a few positions. Nothing is copied |
| are others on such a space, or the workspace is `Loadable` | made on a copy, and handed over as a move |
| are any others | made on a copy, and evaluated as a new solution |
"""

from collections.abc import Iterator, Sequence
from typing import Any

import attrs
import numpy as np

from lsdsl.base.marks import as_written, changing, compiled_as, compiles, inlined, is_library
from lsdsl.base.rng import Random
from lsdsl.base.values import clone, put_at
from lsdsl.engine.editing import is_given
from lsdsl.errors import LsdslError, Misfit, shortened
from lsdsl.evaluators.moves import Moves
from lsdsl.evaluators.states import State
from lsdsl.model.protocol import (
    Function,
    Loadable,
    Neighborhood,
    Rebuilds,
    Refill,
)
from lsdsl.spaces.arrays import Change, Changes

REBUILD = "rebuild"


@attrs.frozen
class Repair:
    """Either `whole(partial, rng, data)` gives a solution, or the functions of a `Refill` give changes.

    An `algorithm` then goes on from that solution.
    """

    whole: Function | None = None
    first: Function | None = None
    variants: Function | None = None
    algorithm: Any = None


@compiles
def _as_it_is(partial: Any, rng: Random, data: Any) -> Any:
    return partial[0]


@compiled_as(lambda partial: partial[1])
def _freed(partial: Any) -> Any:
    if not (isinstance(partial, tuple | list) and len(partial) == 2 and np.iterable(partial[1])):
        raise LsdslError(
            "if an algorithm repairs, a destroy operator must return (solution, positions), "
            f"not {shortened(partial)}"
        )
    return partial[1]


def _one_by_one(x: Any, changes: Changes, data: Any) -> Iterator[Change]:
    positions, values = changes
    for k in range(len(positions)):
        yield positions[k], values[k]


def _change_by_element(x: Any, changes: Changes, data: Any) -> None:
    for k in range(len(changes[0])):
        put_at(x, changes[0][k], changes[1][k])


@changing(_one_by_one)
@compiled_as(_change_by_element)
def _change(x: Any, changes: Changes, data: Any) -> None:
    x.put(*changes) if isinstance(x, np.ndarray) else _change_by_element(x, changes, data)


def _differences(old: Any, new: Any) -> Changes:
    positions = np.flatnonzero(old != new)
    return positions, new[positions]


class Rebuilder:
    """If it `is_in_state`, `destroy` and `repair` hold the operators' numbers, and else the operators."""

    def __init__(self, operators: Any, destroy: Sequence[Any], repair: Sequence[Any]) -> None:
        self.operators, definition, space = operators, operators.definition, operators.problem.space
        destroy, given = destroy or space.destroy, repair or space.repair
        algorithms = [None if callable(f) else f for f in given]
        repair = [f if callable(f) else (*space.repair, _as_it_is)[0] for f in given]
        if any(algorithms) and not destroy:
            raise Misfit(
                f"an algorithm can repair only what is destroyed, and {space!r} has no destroy operators"
            )
        self.only_kicks = not (destroy and repair)
        self.destroy_count, self.repair_count = (1, 1) if self.only_kicks else (len(destroy), len(repair))
        self._rebuilds, workspace = definition.neighborhoods.get(REBUILD), definition.workspace
        self.is_in_state = isinstance(self._rebuilds, Rebuilds) and all(
            hasattr(f, "number") for f in (*destroy, *given)
        )
        self._loads, self._is_array = (
            isinstance(workspace, Loadable),
            space._is_of_arrays and not workspace,
        )
        # The library's operators give valid solutions of a space that lists them.
        self._are_safe = (not space._pins or space._pins.rebuild_well) and all(
            is_library(getattr(f, "first", f)) and f in (*space.destroy, *space.repair)
            for f in (*destroy, *repair)
        )
        self.only_reads = self._is_array and self._are_safe and all(isinstance(f, Refill) for f in repair)
        self.moves: Moves | None = None
        if self.only_kicks or self.is_in_state:
            self.moves = operators.moves(("kick" if self.only_kicks else REBUILD,))
            self.destroy, self.repair = (
                tuple(vars(f)["number"] for f in each if self.is_in_state) for each in (destroy, repair)
            )
            return
        self.destroy = tuple(self._operator(f, "solution, rng", "a destroy operator") for f in destroy)
        self.repair = tuple(
            attrs.evolve(self._repair(f), algorithm=algorithm)
            for f, algorithm in zip(repair, algorithms, strict=True)
        )
        if isinstance(workspace, Loadable):
            self.read = operators.compiled(workspace.read)
            self.packed = workspace.packed
            self.moves = operators.moves_of("rebuilt", Neighborhood(draw=is_given, apply=workspace.load))
        elif self._is_array:
            self.moves = operators.moves_of("rebuilt", Neighborhood(draw=is_given, apply=_change))

    def _repair(self, given: Any) -> Repair:
        if isinstance(given, Refill):
            return Repair(first=given.first, variants=given.variants)
        if hasattr(given, "number") and isinstance(self._rebuilds, Rebuilds) and self._rebuilds.repairs:
            given = self._rebuilds.repairs[given.number]
        return Repair(whole=self._operator(given, "partial, rng", "a repair operator"))

    def _operator(self, given: Any, arguments: str, role: str) -> Function:
        operators = self.operators
        given = getattr(given, "unbound", given) if hasattr(given, "number") else given
        function = operators.definition.adapt(given, arguments, role)
        if is_library(given):
            if operators.for_kernels and not hasattr(given, "compiled_as"):
                raise LsdslError(f"beside a user's operators, {given.__name__} runs in Python")
            return function
        # A kernel's data may be no more than the bounds of its space.
        own = operators.definition.users_part(operators.backends.data)
        if not operators.for_kernels:
            return lambda argument, rng, data: function(argument, rng, own)
        return inlined(lambda argument, rng, data: as_written(function)(argument, rng, own))

    @inlined
    def solution(self, state: State, data: Any) -> Any:
        """It must not be changed."""
        if self._loads:
            return self.read(state, data)
        workspace = self.operators.workspace
        return as_written(workspace.solution)(state, data) if workspace else state

    @inlined
    def freed(self, partial: Any) -> Any:
        return _freed(partial)

    @inlined
    def move_by(self, solution: Any, x: Any, changes: Changes, data: Any) -> Any:
        """From `solution` to x with those changes."""
        if self.only_reads:
            return changes
        changed = clone(x)
        _change(changed, changes, data)
        return self.move_to(solution, changed, data)

    @inlined
    def move_to(self, solution: Any, repaired: Any, data: Any) -> Any:
        """Where there are no `moves`, the solution itself."""
        if not self._are_safe:
            repaired = self._checked(solution, repaired, data)
        if self._loads:
            return self.packed(repaired, data) if self.packed else repaired
        if not self._is_array:
            return repaired
        values = self.operators.positions.values
        return _differences(values(solution, data), values(repaired, data))

    @inlined
    def _checked(self, solution: Any, repaired: Any, data: Any) -> Any:
        operators, pins = self.operators, self.operators.problem.space._pins
        if not operators.for_kernels:
            if pins:
                repaired = pins.kept(
                    operators.definition.inspected(repaired, "a repaired solution")[0], solution
                )
            return operators.definition.validated(repaired, "a repaired solution")
        if pins:
            repaired = pins.kept(repaired, solution)
        if self._loads and self.packed:
            return repaired
        own = operators.copy_solution(repaired)
        operators.require_valid(own, solution, data)
        return own
