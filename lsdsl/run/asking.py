"""`ask_tell`: a run whose costs come from outside."""

import copy
import threading
import weakref
from collections.abc import Hashable
from math import inf, isfinite
from queue import SimpleQueue
from typing import Any

import attrs
import numpy as np

from lsdsl.base.values import key
from lsdsl.errors import LsdslError, shortened
from lsdsl.model.batches import unstacked
from lsdsl.model.constraints import Layout, breaches, total_of
from lsdsl.model.goals import has_terms, ranks_in, signed, terms_of, value_of
from lsdsl.model.problem import Problem, definition_of
from lsdsl.model.protocol import Space
from lsdsl.run.options import Options, draw_seed
from lsdsl.run.result import Point, Result
from lsdsl.run.session import Session
from lsdsl.toolkit.kinds import Algorithm

# A cost and a violation.
Answer = tuple[Any, Any]


class _Abandoned(BaseException):
    pass


class _WaitingRun:
    """A run in a thread of its own, which stands still whenever its owner is not waiting for it."""

    def __init__(
        self, space: Space, algorithm: Algorithm, maximize: bool, options: Options, is_constrained: bool
    ) -> None:
        self._questions: SimpleQueue[Any] = SimpleQueue()
        self._answers: SimpleQueue[list[Answer] | None] = SimpleQueue()
        self._last: tuple[Hashable, list[Answer]] = (), []
        violation = self._violations if is_constrained else None
        problem = Problem(space, self._costs, violation=violation, maximize=maximize, batch=True)
        self.session = Session(problem, algorithm, options)
        self._thread = threading.Thread(target=self._search, name="lsdsl ask_tell", daemon=True)
        self._thread.start()

    def _costs(self, solutions: Any) -> list[Any]:
        self._questions.put(unstacked(solutions))
        if (answers := self._answers.get()) is None:
            raise _Abandoned
        self._last = key(unstacked(solutions)), answers
        return [answer[0] for answer in answers]

    def _violations(self, solutions: Any) -> list[Any]:
        if key(unstacked(solutions)) != self._last[0]:
            self._costs(solutions)
        return [answer[1] for answer in self._last[1]]

    def _search(self) -> None:
        try:
            self.session.run()
            self._questions.put([])
        except BaseException as error:
            self._questions.put(error)

    def answer(self, answers: list[Answer]) -> None:
        self._answers.put(answers)

    def next_question(self) -> Any:
        """The solutions to be costed, none at the end, or the error that has ended the run."""
        return self._questions.get()

    def abandon(self) -> None:
        self._answers.put(None)


class Asker:
    """What `ask_tell` returns."""

    def __init__(self, space: Space, algorithm: Algorithm, maximize: bool, options: Options) -> None:
        self._arguments = space, algorithm, maximize, options
        self._space, self._lock = space, threading.RLock()
        # The solutions that are out, the answers so far, and for each solution the places that have none.
        self._out: list[Any] = []
        self._answers: dict[int, Answer] = {}
        self._open: dict[Hashable, list[int]] = {}
        self._is_first = self._is_running = True
        self._layout: Layout | None = None
        self._ranks: int | None = None
        self._error: BaseException | None = None
        self._begin(is_constrained=False)

    def _begin(self, is_constrained: bool) -> None:
        self._run, self._is_constrained = _WaitingRun(*self._arguments, is_constrained), is_constrained
        self._abandon = weakref.finalize(self, self._run.abandon)

    def _go_on(self) -> None:
        if self._out and len(self._answers) == len(self._out):
            answers = [self._answers[place] for place in range(len(self._out))]
            if self._is_first and self._is_constrained:
                # The first solutions do not depend on whether there are constraints.
                self._abandon()
                self._begin(is_constrained=True)
                self._run.next_question()
            self._out, self._answers, self._is_first, self._is_running = [], {}, False, True
            self._run.answer(answers)
        if self._is_running:
            question = self._run.next_question()
            self._is_running = False
            if isinstance(question, BaseException):
                self._error = question
                return
            self._out, self._open = question, {}
            for place, solution in enumerate(question):
                self._open.setdefault(key(solution), []).append(place)

    def ask(self) -> list[Any]:
        """All solutions that can be costed now and have not been told of. At the end there are none."""
        with self._lock:
            self._go_on()
            if self._error:
                raise self._error
            return [self._space.copy(x) for place, x in enumerate(self._out) if place not in self._answers]

    def tell(self, solution: Any, cost: Any, *, violation: Any = None) -> None:
        """The cost of a solution that `ask` has given. A call that is refused changes nothing."""
        with self._lock:
            places = self._open.get(key(solution)) or self._open.get(key(self._as_asked(solution)))
            if not places:
                raise LsdslError(
                    f"tell got {shortened(solution)}, which ask has not given, or which was told of already"
                )
            value = value_of(cost, "the cost", solution)
            if self._ranks not in (None, ranks_in(value)) and value not in (inf, -inf):
                raise LsdslError(f"each cost must have the form of the first, and {shortened(cost)} has not")
            answer = copy.deepcopy(cost) if has_terms(cost) else value, self._checked(violation, solution)
            self._ranks = self._ranks if value in (inf, -inf) else ranks_in(value)
            self._answers[places.pop(0)] = answer

    def _as_asked(self, solution: Any) -> Any:
        """It may have come back from a queue as a list."""
        try:
            return definition_of(self._run.session.problem).validated(solution, "the solution")
        except LsdslError:
            return solution

    def _checked(self, violation: Any, solution: Any) -> Any:
        if (violation is not None) != self._is_constrained and not (self._is_first and not self._answers):
            raise LsdslError("tell needs violation= for every solution or for none: give 0 where all is kept")
        if violation is not None:
            self._layout = self._layout or Layout(violation, solution)
            self._layout.fill(violation, np.zeros(self._layout.count, np.float64), solution)
        self._is_constrained = violation is not None
        return copy.deepcopy(violation)

    @property
    def result(self) -> Result:
        """The best of all that has been told. Before the end it is `stopped_by` "interrupt"."""
        with self._lock:
            self._go_on()
            session = self._run.session
            found = [session.result()] if session.has_result else []
            found += [self._result_of(self._out[place], *answer) for place, answer in self._answers.items()]
            if not found:
                raise LsdslError("there is no result before the first tell")
            best = min(found, key=lambda result: (result.violation, signed(session.sign, result.cost)))
            spent = (found[0].evaluations if session.has_result else 0) + len(self._answers)
            return attrs.evolve(best, evaluations=spent) if self._answers else best

    def _result_of(self, solution: Any, given: Any, violation: Any) -> Result:
        """For an answer that the run has not seen yet."""
        session, total = self._run.session, 0 if violation is None else total_of(violation, solution)
        assert session.search is not None
        cost, seconds = value_of(given, "the cost", solution), session.search.seconds
        is_feasible = not total and all(map(isfinite, signed(1, cost)))
        last = Point(seconds, session.search.evaluations + len(self._answers), cost)
        return Result(
            solution=self._space.copy(solution),
            cost=cost,
            terms=terms_of(given, solution),
            feasible=is_feasible,
            violation=total,
            broken=breaches(violation, solution) if total else (),
            evaluations=last.evaluations,
            seconds=seconds,
            seed=session.seed,
            stopped_by="interrupt",
            native=False,
            unfused_because="its costs come from outside",
            algorithm=repr(session.algorithm),
            history=(*session.history.points, last) if is_feasible else (),
        )


def ask_tell(
    space: Space,
    algorithm: Algorithm,
    *,
    maximize: bool = False,
    seconds: float | None = None,
    evaluations: int | None = None,
    target: float | tuple[float, ...] | None = None,
    seed: int | None = None,
    start: Any = None,
    cache: bool = False,
    trace: bool = False,
) -> Asker:
    """The run of `solve`, for costs that come from elsewhere: `ask()` for solutions, and `tell` their costs.

    >>> from lsdsl import bits, recipes
    >>> asker = ask_tell(bits(8), recipes.genetic_algorithm(), evaluations=300, seed=1)
    >>> while solutions := asker.ask():
    ...     for x in solutions:
    ...         asker.tell(x, x.sum())
    >>> asker.result.cost
    0
    """
    options = Options(
        seconds=seconds,
        evaluations=evaluations,
        target=target,
        seed=draw_seed() if seed is None else seed,
        start=start,
        cache=cache,
        trace=trace,
    )
    return Asker(space, algorithm, maximize, options)
