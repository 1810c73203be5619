"""One run from start to result."""

import warnings
from collections.abc import Callable, Generator, Iterator
from contextlib import ExitStack
from math import inf
from typing import Any

from lsdsl import template
from lsdsl.algorithm import Algorithm, can_end
from lsdsl.errors import LsdslError, brief
from lsdsl.model.candidate import Candidate, Group
from lsdsl.model.clock import now
from lsdsl.model.moves import Tuning, penalty
from lsdsl.model.problem import Problem
from lsdsl.model.rng import Random
from lsdsl.model.run import Budget, Run, Spent
from lsdsl.run import setup
from lsdsl.run.checkpoint import Checkpoint
from lsdsl.run.finalists import true_best
from lsdsl.run.options import Options, draw_seed
from lsdsl.run.result import Event, History, Point, Result
from lsdsl.slots.expression import require


def warn(finding: str) -> None:
    warnings.warn(finding, RuntimeWarning, stacklevel=2)


class Session:
    """Checks its arguments when it is made; `steps()` then runs the search."""

    def __init__(self, problem: Problem, algorithm: Algorithm, options: Options) -> None:
        if not isinstance(problem, Problem):
            raise LsdslError(f"the first argument must be a Problem, not {brief(problem)}")
        self.problem, self.options = problem, options
        self.algorithm = require(Algorithm, algorithm, "the second argument")
        self.size = setup.population_size(algorithm)
        setup.meet(problem, algorithm)
        self.starts = setup.given_starts(problem, options.start, self.size)
        self.sign = -1 if problem.maximize else 1
        self.history = History(self.sign)
        self.checkpoint = None if options.checkpoint is None else Checkpoint(options.checkpoint, problem)
        self.saved = self.checkpoint.load() if self.checkpoint else None
        self.seed = (
            options.seed if options.seed is not None else self.saved.seed if self.saved else draw_seed()
        )
        self.stopped_by: str | None = None
        self.run: Run | None = None
        self.first: Candidate | None = None
        self.ended_at: float | None = None
        self.on_pulse: Callable[[], None] | None = None
        self.on_finding: Callable[[str], None] = warn

    def require_an_end(self) -> None:
        if self.options.budget(self.problem) == Budget() and not can_end(self.algorithm):
            raise LsdslError(
                "this algorithm never ends by itself (it loops forever()), and there is no budget: "
                "give seconds=, evaluations= or target="
            )

    def steps(self) -> Generator[None, None, None]:
        began, done = now(), self.saved.evaluations if self.saved else 0
        toolkit, rng = setup.make_toolkit(self.problem), Random(self.seed + (done << 64))
        run = Run(
            toolkit, self.options.budget(self.problem), rng, fuse=self.options.fuse, check=self.options.check
        )
        run._began, run._on_best, run._on_pulse, self.run = began, self._note_best, self.on_pulse, run
        run._tuning = Tuning(precision=setup.precision(self.problem))
        run._audit.report = self.on_finding
        toolkit.deadline = began + run._budget.seconds - (self.saved.seconds if self.saved else 0)
        try:
            with ExitStack() as resources:
                yield from self._search(run, resources)
            self.stopped_by = "evaluations" if run.evaluations >= run._budget.evaluations else "algorithm"
        except Spent as spent:
            self.stopped_by = spent.reason
        except BaseException as error:
            self.stopped_by = "error" if isinstance(error, Exception) else "interrupt"
            raise
        finally:
            self.ended_at = run.seconds
            if self.checkpoint and self.checkpoint.is_open and run.best is not None:
                self.checkpoint.save(self)

    def _search(self, run: Run, resources: ExitStack) -> Iterator[None]:
        members, initialized = self._first_members(run)
        if self.checkpoint:
            self.checkpoint.save(self, must_succeed=True)
            run._on_pulse = lambda: self.checkpoint.save_if_due(self) if self.checkpoint else None
        yield
        if self.saved and self.saved.finished and self.saved.algorithm == repr(self.algorithm):
            return
        population = setup.fill_population(run, members, self.starts[1:] if not self.saved else (), self.size)
        setup.calibrate(run, self.algorithm, members[0])
        if self.options.is_parallel:
            from lsdsl.run.spread import Spreader  # a run on one core needs no pools

            spreader = resources.enter_context(Spreader(run, self.algorithm, self.options))
            if spreader.prefers_independent_searches:
                yield from spreader.search_independently(
                    population, initialized, bool(self.starts or self.saved)
                )
                return
            run._spread = spreader.iterate_all
        yield from template.search_from(run, self.algorithm._levels, population, initialized)

    def _first_members(self, run: Run) -> tuple[Group, bool]:
        if self.saved is None or self.checkpoint is None:
            self.first = setup.first_member(run, self.starts)
            return (self.first,), False
        self.history.points = list(self.saved.history)
        run._began -= self.saved.seconds
        members = self.checkpoint.restore(run, self.saved, self.starts, self.size)
        return members, len(self.saved.population) == self.size

    def _note_best(self) -> None:
        assert self.run is not None
        best = self.run._best_known()
        if not best.violation and best.cost < self.problem._ceiling:
            self.history.note(Point(self.run.seconds, self.run._evaluations_known(), self.sign * best.cost))

    def event(self, previous: Event | None) -> Event:
        assert self.run is not None
        best = self.run._best_known()
        return Event(
            cost=self.sign * self._shown(best.cost - penalty(best.violation, self.run._tuning)),
            feasible=not best.violation and best.cost < self.problem._ceiling,
            improved=previous is None or previous._best is not best,
            evaluations=self.run._evaluations_known(),
            seconds=self.run.seconds,
            seed=self.seed,
            best=best,
        )

    def _shown(self, cost: Any) -> Any:
        return cost if cost < self.problem._ceiling else inf

    def result(self) -> Result:
        run = self.run
        assert run is not None and self.stopped_by is not None and self.ended_at is not None
        violation, cost, solution = true_best(run, self.first, after_error=self.stopped_by == "error")
        cost = self._shown(cost)
        feasible = not violation and cost < inf
        if isinstance(cost, int) and self.stopped_by != "error":
            setup.refuse_overflow(run._toolkit, solution)
        last = Point(self.ended_at, run._evaluations_known(), self.sign * cost)
        rounding = 0 if cost % 1 == 0 else 20 * run._tuning.precision * abs(cost)
        obstacle = next((reason for reason in run._obstacles.values() if reason), None)
        return Result(
            solution=solution,
            cost=last.cost,
            feasible=feasible,
            violation=violation,
            evaluations=last.evaluations,
            seconds=last.seconds,
            seed=self.seed,
            stopped_by=self.stopped_by,
            native=run._fused,
            unfused_because=None if run._fused else self._why_unfused(obstacle),
            algorithm=repr(self.algorithm),
            history=self.history.ending_in(last, rounding) if feasible else (),
        )

    def _why_unfused(self, obstacle: str | None) -> str:
        if not self.problem.native:
            return "the problem is not native=True"
        return obstacle or "the run ended before an innermost loop began"
