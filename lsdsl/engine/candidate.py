"""A solution with its cost: as slots see it, and as the engine holds it."""

from collections.abc import Callable, Hashable
from operator import attrgetter
from typing import Any

import numpy as np

from lsdsl.base import values
from lsdsl.base.records import mapped
from lsdsl.engine.operators import Operators
from lsdsl.errors import shortened
from lsdsl.evaluators.moves import Moves
from lsdsl.evaluators.positions import differing
from lsdsl.evaluators.score import Score
from lsdsl.evaluators.states import CURRENT, State


def _read_only(solution: Any) -> Any:
    if isinstance(solution, np.ndarray):
        solution = solution.view()
        solution.flags.writeable = False
    return solution


class Candidate:
    """`cost` is always to be minimised: negated for a maximising problem, penalised if infeasible."""

    __slots__ = ("cost", "move", "violation")
    cost: float
    move: Any
    violation: float

    @property
    def solution(self) -> Any:
        """The solution, which must not be changed."""
        raise NotImplementedError

    @property
    def changed(self) -> Any:
        """The positions in which it differs from the candidate that it was made from, in rising order."""
        raise NotImplementedError

    def __repr__(self) -> str:
        return f"Candidate({shortened(self.solution)}, cost={self.cost})"


class Member(Candidate):
    """A neighbor is only a `parent`, a move and a cost until its state is asked for.

    Once it is settled it lets go of its parent, and keeps that one's state and violation as its `source`.
    """

    __slots__ = ("known_key", "known_solution", "moves", "operators", "parent", "source", "state", "drift")

    def __init__(
        self,
        operators: Operators,
        state: State,
        cost: float,
        violation: float,
        drift: float = 0.0,
        parent: "Member | None" = None,
        moves: Moves | None = None,
        move: Any = None,
    ) -> None:
        self.operators, self.state, self.parent, self.moves = operators, state, parent, moves
        self.cost, self.violation, self.move, self.drift = cost, violation, move, drift
        self.known_key: Hashable = None
        self.known_solution: Any = None
        self.source: tuple[State, float] | None = None

    @property
    def solution(self) -> Any:
        return mapped(_read_only, self.operators.solution_of(self.built()))

    @property
    def made_from(self) -> tuple[State, float] | None:
        return (self.parent.state, self.parent.violation) if self.parent else self.source

    @property
    def changed(self) -> Any:
        if (source := self.made_from) is None:
            return np.zeros(0, np.int64)
        values, data = self.operators.positions.values, self.operators.data
        return differing(values(source[0], data), values(self.built(), data))

    @property
    def score(self) -> Score:
        return Score(self.violation, self.cost)

    def built(self) -> State:
        if self.state is None:
            assert self.parent is not None and self.moves is not None
            states = [self.operators.clone(self.parent.built())]
            self.moves.apply(states, CURRENT, self.move, self.operators.data)
            self.state = states[CURRENT]
        return self.state

    def private(self) -> "Member":
        return Member(
            self.operators, self.operators.clone(self.built()), self.cost, self.violation, self.drift
        )

    def lasting_solution(self) -> Any:
        """Not for users' eyes. A population asks again and again, and a workspace takes time to read."""
        if self.known_solution is None:
            self.known_solution = self.operators.solution_of(self.built())
        return self.known_solution

    def key(self) -> Hashable:
        if self.known_key is None:
            self.known_key = values.key(self.operators.solution_of(self.built()))
        return self.known_key


Group = tuple[Member, ...]
by_cost: Callable[[Candidate], float] = attrgetter("cost")
