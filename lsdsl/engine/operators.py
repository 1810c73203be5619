"""A problem made ready for a run: its data prepared and its functions in the engine's form."""

from collections.abc import Callable, Sequence
from functools import cached_property, partial, reduce
from math import inf
from typing import Any

import attrs
import numpy as np

from lsdsl.engine.moves import Costing, Moves, engine_moves, joined, with_prices_of
from lsdsl.engine.states import State, States, copier_in_place
from lsdsl.errors import LsdslError, one_of
from lsdsl.model import values
from lsdsl.model.problem import Problem, definition_of
from lsdsl.model.protocol import Crossover, Function, Mixture, Neighborhood, is_ours
from lsdsl.model.rng import Random, stream
from lsdsl.rewriting.marks import as_written, inlined

EVERY = "*"
Names = tuple[str, ...]


def _unchanged(function: Function) -> Function:
    return function


class Operators:
    """`compile` turns each function of a native problem into one that Python calls compiled.

    Those `for_kernels` are called by compiled code, and so are left as they are.
    """

    def __init__(
        self,
        problem: Problem,
        compile: Callable[[Function], Function] = _unchanged,
        for_kernels: bool = False,
    ) -> None:
        self.problem, self.definition, self._compile = problem, definition_of(problem), compile
        self.workspace, self.sign = self.definition.workspace, -1 if problem.maximize else 1
        self.copy_solution: Function = values.clone if for_kernels else problem.space.copy
        self.clone: Function = values.clone if self.workspace else self.copy_solution
        cost, violation, clone = (
            (self.workspace or self.definition).cost,
            self.definition.violation,
            self.clone,
        )

        def replace(states: States, target: int, source: int, data: Any) -> None:
            states[target] = clone(states[source])

        copy = copier_in_place(self.workspace.assign if self.workspace else None) if for_kernels else replace
        self.costing = Costing(compile(cost), violation and compile(violation), copy, self.sign, for_kernels)
        self.measure = self.costing.measurer()
        self.deadline = inf  # for preparing the data
        self._moves: dict[tuple[Names, bool], Moves] = {}

    @cached_property
    def data(self) -> Any:
        return self.definition.prepared(self.deadline)

    def state_of(self, solution: Any) -> State:
        return self.workspace.build(solution, self.data) if self.workspace else solution

    def solution_of(self, state: State) -> Any:
        return self.workspace.solution(state, self.data) if self.workspace else state

    def resolve(self, names: Names) -> Names:
        """The problem's own names for what a slot asks for. No name means the default."""
        known = self.definition.neighborhoods
        default = next(iter(known))
        if names == (EVERY,):
            listed = (name for name, part in known.items() if part.move and name not in ("kick", "deep"))
            return tuple(listed) or (default,)
        return tuple(
            default
            if name == "deep" and name not in known
            else one_of("neighborhood", name, {*known, "kick"})
            for name in names or (default,)
        )

    def is_improvised(self, names: Names) -> bool:
        return "kick" in names and "kick" not in self.definition.neighborhoods

    def can_list(self, names: Names) -> bool:
        known = self.definition.neighborhoods
        return not self.is_improvised(names) and all(known[name].move for name in self.resolve(names))

    def moves(self, names: Names = (), estimates: bool = False) -> Moves:
        """The named neighborhoods as one."""
        if (names, estimates) not in self._moves:
            resolved = self.resolve(names)
            if len(resolved) > 1 and not self.can_list(names):
                raise LsdslError(f"to join {resolved}, each neighborhood needs size= and move=")
            parts = [self._single(name, estimates and len(resolved) == 1) for name in resolved]
            self._moves[names, estimates] = reduce(partial(joined, self.costing), parts)
        return self._moves[names, estimates]

    def each_of(self, names: Names) -> tuple[Moves, ...]:
        """The named neighborhoods, one by one."""
        return tuple(self.moves((name,)) for name in self.resolve(names))

    def crossover(self, name: str | None) -> Crossover:
        known = self.definition.crossovers
        if not known:
            raise LsdslError("crossover() needs a crossover: give the Problem crossovers={name: function}")
        chosen = known[next(iter(known)) if name is None else one_of("crossover", name, known)]
        return chosen if is_ours(chosen.combine) else self._on_copies(chosen)

    def _on_copies(self, crossover: Crossover) -> Crossover:
        """A user's crossover may change its parents, or use one buffer for all its children."""
        own_combine, own_children, copy = crossover.combine, crossover.children, self.copy_solution
        makes_arrays = copy is np.ndarray.copy

        @inlined
        def owned(child: Any) -> Any:
            if not self.costing.compiled and child is None:
                raise LsdslError("a crossover must return the child, but it returned None")
            return copy(np.asarray(child) if makes_arrays else child)

        @inlined
        def combine(parents: Sequence[Any], rng: Random, data: Any) -> Any:
            return owned(as_written(own_combine)([copy(parent) for parent in parents], rng, data))

        def children(parents: Sequence[Any], data: Any) -> Any:
            return map(owned, own_children([*map(copy, parents)], data))  # type: ignore[misc]

        return Crossover(combine, children=own_children and children)

    def _single(self, name: str, estimates: bool) -> Moves:
        if self.is_improvised((name,)):
            return engine_moves(name, self._improvised_kick(), self.costing, False)
        part = self.definition.neighborhoods[name]
        moves = engine_moves(name, self._compiled(part), self.costing, estimates)
        # A user's own neighborhood under a part's name has other moves.
        if (
            isinstance(part, Mixture)
            and not part.delta
            and self.definition.own_neighborhoods.isdisjoint(part.parts)
        ):
            return with_prices_of([self.moves((other,)) for other in part.parts], moves)
        return moves

    def _compiled(self, part: Any) -> Any:
        fields = attrs.asdict(part, recurse=False)
        changes = {name: self._compile(value) for name, value in fields.items() if callable(value)}
        if fields.get("tabu"):
            changes["tabu"] = self._compiled(part.tabu)
        return attrs.evolve(part, **changes)

    def _improvised_kick(self) -> Neighborhood:
        """Two to four default moves in a row."""
        size, mutated = self.moves().size, self.moves().mutated

        def apply(state: State, seed: int, data: Any) -> State:
            rng = stream(seed)
            return mutated(state, 2 + rng.integers(3), rng, data)

        return Neighborhood(size=size, draw=lambda state, rng, data: rng.integers(2**53), apply=apply)
