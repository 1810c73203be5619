"""The state of one run: its budget, its random numbers and the best solution so far."""

from collections.abc import Callable, Iterator
from math import inf
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np

from lsdsl.errors import LsdslError
from lsdsl.model.audit import Audit, verify
from lsdsl.model.candidate import Candidate, Group
from lsdsl.model.clock import compiler, now
from lsdsl.model.loop import Loop, Scale
from lsdsl.model.moves import Moves, Tuning
from lsdsl.model.rng import Random
from lsdsl.model.rounding import is_gain, is_worn_out, wear_after
from lsdsl.model.toolkit import Toolkit, draw_allowed

PULSE_SECONDS = 0.02


class Budget(NamedTuple):
    """The target is in the search's own sense: to be minimised."""

    seconds: float = inf
    evaluations: float = inf
    target: float = -inf


class Spent(BaseException):
    """Ends every loop at once. No Exception, so that a user's handler does not swallow it."""

    def __init__(self, reason: str) -> None:
        self.reason = reason


class Run:
    """What a slot gets as its first argument.

    `rng` is its only source of randomness, `loop` the counters of the loop that it serves,
    `problem` the problem, `best` the best candidate so far and `evaluations` their count.
    """

    def __init__(self, toolkit: Toolkit, budget: Budget, rng: Random, *, fuse: bool, check: bool) -> None:
        self.problem, self.rng = toolkit.problem, rng
        self.loop = Loop(inf, 0.0)
        self.best: Candidate | None = None
        self.evaluations = 0
        self._toolkit, self._budget, self._fuse, self._check = toolkit, budget, fuse and not check, check
        self._began = now()
        self._pulse_at = 0.0
        self._tuning, self._audit = Tuning(), Audit(toolkit)
        self._costs_a_copy = self.problem._has_plain_arrays
        self._scales: dict[Any, Scale] = {}
        # Evaluations of a generation's earlier clusters, which a curve must not see: on workers it cannot.
        self._unpaced = 0
        self._population: Group = ()
        self._procedures: dict[int, Any] = {}
        self._spares: tuple[Any, ...] = ()
        self._fused = False
        self._obstacles: dict[Any, str | None] = {}
        self._on_best: Callable[[], None] | None = None
        self._on_pulse: Callable[[], None] | None = None
        self._spread: Any = None
        # What workers have found and spent, ahead of its turn to be merged.
        self._unmerged_best: Candidate | None = None
        self._unmerged_evaluations = 0

    @property
    def seconds(self) -> float:
        """The time that the run has taken."""
        return now() - self._began

    def evaluate(self, solution: Any) -> Candidate:
        """A candidate for a new solution, which the run now owns. Costs one evaluation."""
        if self.problem._is_built_in:
            solution = self.problem._validated(solution, "a solution to evaluate")
        elif self._costs_a_copy:
            solution = np.array(solution, subok=True)
        return self._evaluate_state(self._toolkit.state_of(solution))

    def random_neighbor(self, candidate: Candidate, neighborhood: str | None = None) -> Candidate | None:
        """A random neighbor, or None if there is none. Costs one evaluation."""
        moves = self._toolkit.moves(() if neighborhood is None else (neighborhood,))
        return self._sample(candidate, moves)

    def neighbors(self, candidate: Candidate, neighborhood: str | None = None) -> Iterator[Candidate]:
        """Every neighbor in turn, at one evaluation each."""
        names = () if neighborhood is None else (neighborhood,)
        if not self._toolkit.can_list(names):
            raise LsdslError("to list its neighbors, a Neighborhood needs size= and move=")
        return self._listed(candidate, self._toolkit.moves(names))

    def _best_known(self) -> Candidate:
        assert self.best is not None
        return min(self.best, self._unmerged_best or self.best, key=lambda c: (c.violation, c.cost))

    def _evaluations_known(self) -> int:
        return int(
            min(
                self.evaluations + self._unmerged_evaluations, max(self._budget.evaluations, self.evaluations)
            )
        )

    def _sample(self, parent: Candidate, moves: Moves) -> Candidate | None:
        for move in draw_allowed(moves, parent._built(), self.rng, self._toolkit.data):
            return self._neighbor(parent, moves, move)
        return None

    def _listed(self, parent: Candidate, moves: Moves) -> Iterator[Candidate]:
        state, data = parent._built(), self._toolkit.data
        assert moves.pick is not None
        for k in range(moves.size(state, data)):
            move = moves.pick(state, k, data)
            if moves.allowed is None or moves.allowed(state, move, data):
                yield self._neighbor(parent, moves, move)

    def _evaluate_state(self, state: Any) -> Candidate:
        toolkit, best = self._toolkit, self.best
        # The run's clock is never ahead of the plain one, so this test is safe, and it is quicker.
        if (
            self.evaluations >= self._budget.evaluations
            or perf_counter() - compiler.account[0] >= self._pulse_at
        ):
            self._require_budget()
        self.evaluations += 1
        cost, violation = toolkit.measure(
            state.copy() if self._costs_a_copy else state, self._tuning, toolkit.data
        )
        candidate = Candidate(toolkit, state, cost, violation)
        if best is None or cost < best.cost or best.violation:
            self._offer(candidate)
        return candidate

    def _neighbor(self, parent: Candidate, moves: Moves, move: Any) -> Candidate:
        toolkit, tuning, old, wear = self._toolkit, self._tuning, parent.cost, 0.0
        self._require_budget()
        self.evaluations += 1
        question = [parent._built(), None], move, old, parent.violation, tuning, toolkit.data
        cost, violation = moves.price(*question)
        if moves.wears and type(cost) is float:
            if cost < old and is_worn_out(parent._wear, old, cost, tuning.noise):
                cost, violation = moves.price_in_full(*question)
            wear = wear_after(parent._wear, old, cost, tuning.noise)
        neighbor = Candidate(toolkit, None, cost, violation, wear, parent, moves, move)
        if not moves.estimated:
            if self._check:
                verify(neighbor, tuning)
            elif self.evaluations >= self._audit.due:
                self._audit.inspect(parent, moves.names, tuning, self.evaluations)
            self._offer(neighbor)
        return neighbor

    def _settle(self, group: Group) -> None:
        """Turn the accepted neighbors into solutions of their own, with true costs."""
        for candidate in group:
            if candidate._parent is not None:
                state, moves = candidate._built(), candidate._moves
                candidate._parent = None
                if moves is not None and moves.estimated:
                    candidate.cost, candidate.violation = self._toolkit.measure(
                        state, self._tuning, self._toolkit.data
                    )
                    self._offer(candidate)

    def _require_budget(self) -> None:
        if self.evaluations >= self._budget.evaluations:
            raise Spent("evaluations")
        self._heed_clock()

    def _heed_clock(self) -> None:
        if now() >= self._pulse_at and self.best is not None:
            self._pulse()

    def _pulse(self) -> None:
        """The one place where a busy run looks at the clock and at the outside world."""
        if self.seconds >= self._budget.seconds:
            raise Spent("seconds")
        self._pulse_at = min(now() + PULSE_SECONDS, self._began + self._budget.seconds)
        if self._on_pulse:
            self._on_pulse()

    def _offer(self, candidate: Candidate) -> None:
        best = self.best
        if (
            best is None
            or candidate.violation < best.violation
            or (
                candidate.cost < best.cost
                and candidate.violation == best.violation
                and (
                    type(candidate.cost) is int
                    or is_gain(candidate.cost, best.cost, 0, self._tuning.precision)
                )
            )
        ):
            candidate._built()
            self.best = candidate
            if self._on_best:
                self._on_best()
            if candidate.cost <= self._budget.target and not candidate.violation:
                raise Spent("target")
