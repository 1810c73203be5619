"""A solution with its cost, as slots see it."""

from collections.abc import Callable, Hashable
from operator import attrgetter
from typing import Any

import numpy as np

from lsdsl.errors import brief
from lsdsl.model import values
from lsdsl.model.moves import Moves
from lsdsl.model.toolkit import Toolkit


class Candidate:
    """`cost` is always to be minimised: negated for a maximising problem, penalised if infeasible.

    A neighbor is only a move and a cost until its solution is asked for.
    """

    __slots__ = (
        "_known_key",
        "_moves",
        "_parent",
        "_state",
        "_toolkit",
        "_wear",
        "cost",
        "move",
        "violation",
    )

    def __init__(
        self,
        toolkit: Toolkit,
        state: Any,
        cost: Any,
        violation: float,
        wear: float = 0.0,
        parent: "Candidate | None" = None,
        moves: Moves | None = None,
        move: Any = None,
    ) -> None:
        self._toolkit, self._state, self._parent, self._moves = toolkit, state, parent, moves
        self.cost: float = cost
        self.violation, self.move, self._wear = violation, move, wear
        self._known_key: Hashable = None

    @property
    def solution(self) -> Any:
        """The solution, which must not be changed."""
        solution = self._toolkit.solution_of(self._built())
        if isinstance(solution, np.ndarray):
            solution = solution.view()
            solution.flags.writeable = False
        return solution

    def __repr__(self) -> str:
        return f"Candidate({brief(self.solution)}, cost={self.cost})"

    def _built(self) -> Any:
        if self._state is None:
            assert self._parent is not None and self._moves is not None
            bank = [self._toolkit.clone(self._parent._built())]
            self._moves.apply(bank, 0, self.move, self._toolkit.data)
            self._state = bank[0]
        return self._state

    def _private(self) -> "Candidate":
        return Candidate(
            self._toolkit, self._toolkit.clone(self._built()), self.cost, self.violation, self._wear
        )

    def _key(self) -> Hashable:
        if self._known_key is None:
            state = self._built() if self._state is None else self._state
            self._known_key = values.key(
                self._toolkit.solution_of(state) if self._toolkit.workspace else state
            )
        return self._known_key


Group = tuple[Candidate, ...]


by_cost: Callable[[Candidate], float] = attrgetter("cost")
