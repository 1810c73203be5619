"""A problem made ready for a run: its data prepared and its functions in the engine's form."""

from collections.abc import Callable, Sequence
from functools import cached_property, partial, reduce
from math import inf
from typing import Any

import attrs
import numpy as np

from lsdsl.errors import LsdslError, one_of
from lsdsl.model import values
from lsdsl.model.moves import Basics, Moves, engine_moves, joined
from lsdsl.model.problem import Problem
from lsdsl.model.protocol import Crossover, Function, Neighborhood, is_ours
from lsdsl.model.rng import Random

EVERY = "*"
Names = tuple[str, ...]


def _unchanged(function: Function) -> Function:
    return function


def _on_copies(crossover: Crossover, copy: Function) -> Crossover:
    """A user's crossover may change its parents, or use one buffer for all its children."""
    own_combine, own_children = crossover.combine, crossover.children

    def owned(child: Any) -> Any:
        return None if child is None else copy(np.asarray(child) if copy is np.ndarray.copy else child)

    def combine(parents: Sequence[Any], rng: Random, data: Any) -> Any:
        return owned(own_combine([*map(copy, parents)], rng, data))

    def children(parents: Sequence[Any], data: Any) -> Any:
        return map(owned, own_children([*map(copy, parents)], data))  # type: ignore[misc]

    return Crossover(combine, children=own_children and children)


class Toolkit:
    """`compile` turns each function of a native problem into one that Python calls compiled."""

    def __init__(self, problem: Problem, compile: Callable[[Function], Function] = _unchanged) -> None:
        self.problem, self.workspace, self._compile = problem, problem._workspace, compile
        self.sign = -1 if problem.maximize else 1
        self.clone: Function = values.clone if self.workspace else problem.space.copy
        self.state_cost = self.workspace.cost if self.workspace else problem._cost
        violation, clone = problem._violation, self.clone

        def copy(bank: list[Any], target: int, source: int, data: Any) -> None:
            bank[target] = clone(bank[source])

        self.basics = Basics(
            compile(self.state_cost), violation and compile(violation), copy, self.sign, compiled=False
        )
        self.measure = self.basics.measurer()
        self.deadline = inf  # for preparing the data
        self.kernels: dict[Any, Any] = {}
        self._moves: dict[tuple[Names, bool], Moves] = {}

    @cached_property
    def data(self) -> Any:
        return self.problem._prepared(self.deadline)

    def state_of(self, solution: Any) -> Any:
        return self.workspace.build(solution, self.data) if self.workspace else solution

    def solution_of(self, state: Any) -> Any:
        return self.workspace.solution(state, self.data) if self.workspace else state

    def resolve(self, names: Names) -> Names:
        """The problem's own names for what a slot asks for. No name means the default."""
        known = self.problem._neighborhoods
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
        return "kick" in names and "kick" not in self.problem._neighborhoods

    def can_list(self, names: Names) -> bool:
        known = self.problem._neighborhoods
        return not self.is_improvised(names) and all(known[name].move for name in self.resolve(names))

    def moves(self, names: Names = (), estimates: bool = False) -> Moves:
        """The named neighborhoods as one, for calls from Python."""
        moves = self._moves.get((names, estimates))
        if moves is None:
            moves = self._moves[names, estimates] = self.build_moves(names, estimates, self.basics)
        return moves

    def build_moves(self, names: Names, estimates: bool, basics: Basics) -> Moves:
        resolved = self.resolve(names)
        if len(resolved) > 1 and not self.can_list(names):
            raise LsdslError(f"to join {resolved}, each neighborhood needs size= and move=")
        parts = [
            engine_moves(name, self._part(name, basics.compiled), basics, estimates and len(resolved) == 1)
            for name in resolved
        ]
        return reduce(partial(joined, basics), parts)

    def crossover(self, name: str | None) -> Crossover:
        known = self.problem._crossovers
        if not known:
            raise LsdslError("crossover() needs a crossover: give the Problem crossovers={name: function}")
        chosen = known[next(iter(known)) if name is None else one_of("crossover", name, known)]
        return chosen if is_ours(chosen.combine) else _on_copies(chosen, self.problem.space.copy)

    def _part(self, name: str, for_kernel: bool) -> Neighborhood:
        if self.is_improvised((name,)):
            return self._improvised_kick()
        part = self.problem._neighborhoods[name]
        return part if for_kernel else self._compiled(part)

    def _compiled(self, part: Any) -> Any:
        fields = attrs.asdict(part, recurse=False)
        changes = {name: self._compile(value) for name, value in fields.items() if callable(value)}
        if fields.get("tabu"):
            changes["tabu"] = self._compiled(part.tabu)
        return attrs.evolve(part, **changes)

    def _improvised_kick(self) -> Neighborhood:
        """Two to four default moves in a row."""
        moves = self.moves()

        def apply(state: Any, seed: int, data: Any) -> Any:
            rng, bank = Random(seed), [state]
            for _ in range(2 + rng.integers(3)):
                for move in draw_allowed(moves, bank[0], rng, data):
                    moves.apply(bank, 0, move, data)
            return bank[0]

        return Neighborhood(size=moves.size, draw=lambda state, rng, data: rng.integers(2**53), apply=apply)


DRAWS_BEFORE_GIVING_UP = 2000


def draw_allowed(moves: Moves, state: Any, rng: Random, data: Any) -> Sequence[Any]:
    """One random allowed move, or none if there seems to be none."""
    count = moves.size(state, data)
    if moves.allowed is None:
        return (moves.draw(state, count, rng, data),) if count else ()
    for _ in range(DRAWS_BEFORE_GIVING_UP if count else 0):
        move = moves.draw(state, count, rng, data)
        if moves.allowed(state, move, data):
            return (move,)
    return ()
