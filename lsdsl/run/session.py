"""One run from start to result."""

import warnings
from collections.abc import Callable, Generator, Iterator
from contextlib import ExitStack, closing, suppress
from math import inf
from typing import TYPE_CHECKING, Any

from lsdsl.base.clock import Clock, mention_native, uncharged
from lsdsl.base.marks import is_ours
from lsdsl.base.rng import Random
from lsdsl.engine.candidate import Group, Member
from lsdsl.engine.search import Budget, Spent
from lsdsl.errors import LsdslError, shortened
from lsdsl.evaluators.backends import Difference
from lsdsl.evaluators.ranking import Ranked, in_own_sense
from lsdsl.evaluators.reference import Misled, Truth
from lsdsl.evaluators.score import Score
from lsdsl.evaluators.weights import Pricing
from lsdsl.fusion.kernels import Kernels
from lsdsl.model.goals import ranks_in
from lsdsl.model.problem import Problem, definition_of
from lsdsl.run import setup
from lsdsl.run.batching import driver_for
from lsdsl.run.checkpoint import Checkpoint, Progress
from lsdsl.run.columns import columns_of
from lsdsl.run.driver import Driver
from lsdsl.run.finalists import true_best
from lsdsl.run.options import Options, draw_seed
from lsdsl.run.result import Event, History, Point, Result
from lsdsl.template import initialize_and_search, local_search
from lsdsl.toolkit.expressions import is_spelled, require
from lsdsl.toolkit.kinds import Algorithm

if TYPE_CHECKING:
    from lsdsl.run.mailbox import Mailbox

# A plain run that takes longer is told of native=True.
_SLOW_SECONDS = 2.5
_ENDED = object()
_IN_PYTHON = "So the problem runs in plain Python, which is far slower"
_USUAL_CAUSES = (
    '. Compiled code and numpy differ on ties in argsort (give kind="mergesort"), on sums of truths and of '
    "narrow integers (write int() around each), on slices that overlap (copy one), and on lists in the data, "
    "which compiled code gets as arrays"
)


def warn(finding: str) -> None:
    warnings.warn(finding, RuntimeWarning, stacklevel=2)


class Session:
    """Checks its arguments when it is made; `run()` or `steps()` then runs the search."""

    def __init__(self, problem: Problem, algorithm: Algorithm, options: Options) -> None:
        if not isinstance(problem, Problem):
            raise LsdslError(f"the first argument must be a Problem, not {shortened(problem)}")
        self.problem, self.options = problem, options
        self.algorithm = require(Algorithm, algorithm, "the second argument")
        self.plan, self.ceiling = setup.checked_plan(problem, algorithm), definition_of(problem).ceiling
        self.size = self.plan.population or 1
        self.starts = setup.given_starts(problem, options.start, self.size)
        self.sign = -1 if problem.maximize else 1
        self.history = History(self.sign)
        self.checkpoint = None if options.checkpoint is None else Checkpoint(options.checkpoint, problem)
        self.saved = self.checkpoint.load() if self.checkpoint else None
        self.seed = (
            options.seed if options.seed is not None else self.saved.seed if self.saved else draw_seed()
        )
        self.clock = Clock(tells=True)
        self.stopped_by: str | None = None
        self.search: Driver | None = None
        self.first: Member | None = None
        # The best of attempts that were misled, and their evaluations as far as those still count.
        self.earlier: Truth | None = None
        self.evaluated = 0
        self.ended_at: float | None = None
        self._cost_shown: Any = inf
        self.on_pulse: Callable[[], None] | None = None
        self.on_finding: Callable[[str], None] = warn

    @property
    def has_result(self) -> bool:
        return bool(self.earlier or self.search and self.search.best)

    def require_an_end(self) -> None:
        if self.options.budget(self.problem) == Budget() and not self.plan.can_end():
            raise LsdslError(
                "this algorithm never ends by itself (it loops forever()), and there is no budget: "
                "give seconds=, evaluations= or target="
            )

    def run_unattended(self, mailbox: "Mailbox | None" = None) -> list[str]:
        """Returns what the audit found: a worker's warnings would not reach the user."""

        def stop_if_told() -> None:
            if mailbox and mailbox.says_stop():
                raise Spent("interrupt")

        findings: list[str] = []
        self.on_pulse, self.on_finding = stop_if_told, findings.append
        self.run()
        return findings

    def run(self) -> None:
        with self.clock.in_use(), closing(self._steps()) as steps:
            for _ in steps:
                pass

    def steps(self) -> Generator[None, None, None]:
        """The run, step by step. Each step may be asked for by another thread."""
        with closing(self._steps()) as steps:
            while True:
                with self.clock.in_use():
                    if next(steps, _ENDED) is _ENDED:
                        return
                yield

    def _steps(self) -> Generator[None, None, None]:
        began = self.clock.now() - (self.saved.seconds if self.saved else 0)
        distrusted, is_careful = list[Difference](), False
        try:
            while self.stopped_by is None:
                search = self._new_search(began, distrusted, is_careful)
                try:
                    yield from self._attempt(search)
                except Misled as misled:
                    self._keep_best_of(search)
                    distrusted = [*search.operators.backends.distrusted, *filter(None, [misled.difference])]
                    is_careful = search.referee.checks_every_record or not misled.difference
        except BaseException as error:
            self.stopped_by = "error" if isinstance(error, Exception) else "interrupt"
            raise
        finally:
            if last := self.search:
                self.ended_at = last.seconds
                if self.stopped_by == "seconds" and self.ended_at > last.slow_after:  # it waited for workers
                    mention_native()
                if self.checkpoint and self.checkpoint.is_open and last.best is not None:
                    self._save()

    def _new_search(self, began: float, distrusted: list[Difference], is_careful: bool) -> Driver:
        operators = setup.make_operators(self.problem, distrusted, bool(self.options.cache))
        rng = Random(self.seed + ((self.saved.evaluations if self.saved else 0) << 64))
        self.search = search = driver_for(
            operators, self.options.budget(self.problem), rng, self.options.check
        )
        search.began, search.on_best, search.on_pulse = began, self._note_best, self.on_pulse
        search.pricing, search.audit.report = (
            Pricing(precision=setup.precision(self.problem), free=setup.room_for_repairs(self.plan)),
            self.on_finding,
        )
        search.counts_effort = self.plan.counts_effort
        search.goals = [goal for goal in (self.options.target, *self.plan.goals()) if ranks_in(goal)]
        if self.options.trace:
            search.begin_trace(self.plan.traced_levels)
        search.referee.is_in_a_run, search.referee.checks_every_record = True, is_careful
        operators.deadline = began + search.budget.seconds
        is_of_arrays = (
            search.definition.has_plain_arrays
            or self.problem.space._is_of_arrays
            or search.definition.adds_data
        )
        if is_of_arrays and not (self.problem.native or search.definition.batched):
            search.slow_after = _SLOW_SECONDS + (self.saved.seconds if self.saved else 0)
        return search

    def _attempt(self, search: Driver) -> Iterator[None]:
        """The search, which counts only if its last record is true."""
        try:
            with ExitStack() as resources:
                yield from self._search(search, resources)
            search.cost_waiting()
            reason = "evaluations" if search.evaluations >= search.budget.evaluations else "algorithm"
        except Spent as spent:
            reason = spent.reason
        if reason != "interrupt":
            with uncharged():
                search.best, search.unmerged_best = search.best_known(), None
                search.referee.review()
        self.stopped_by = reason

    def _keep_best_of(self, search: Driver) -> None:
        """The run is made again as it should have been. If it is too late for that, it goes on from here."""
        if search.best is None:
            return
        found = true_best(search, None, after_error=True)
        self.earlier = min(self.earlier or found, found, key=lambda truth: truth.score)
        self.history.points = []
        if not search.referee.is_early:
            self.starts, self.evaluated = (
                [self.earlier.solution, *self.starts[1:]],
                search.evaluations_known(),
            )

    def _save(self, must_succeed: bool = False) -> None:
        assert self.checkpoint and self.search
        progress = Progress(repr(self.algorithm), self.seed, self.stopped_by, self.history.points)
        self.checkpoint.save(self.search, progress, must_succeed)

    def _search(self, search: Driver, resources: ExitStack) -> Iterator[None]:
        self.starts = [
            search.definition.completed(start, Random(self.seed), search.data) for start in self.starts
        ]
        try:
            members, initialized = self._first_members(search)
        finally:
            if reason := search.operators.backends.why_in_python:
                self.on_finding(f"{reason}. {_IN_PYTHON}{_USUAL_CAUSES * reason.startswith('compiled')}")
            search.evaluations = max(search.evaluations, self.evaluated)
        if checkpoint := self.checkpoint:
            search.cost_waiting()
            self._save(must_succeed=True)
            search.keeps_population, search.on_pulse = (
                True,
                lambda: self._save() if checkpoint.is_due else None,
            )
        if self.saved and self.saved.finished and is_spelled(repr(self.algorithm), self.saved.algorithm):
            return
        population = setup.fill_population(
            search, members, self.starts[1:] if not self.saved else (), self.size
        )
        if search.pricing.ranks is not None and any(
            p.delta and not is_ours(p.delta) for p in search.definition.neighborhoods.values()
        ):
            self.on_finding("a delta is one number, so those of this ranked cost are not used")
        search.calibrate(self.plan, members[0])
        if not self._why_not_fused(search):
            search.kernels = Kernels(search)
        if search.evaluations < search.budget.evaluations:
            search.compile_for(self.plan)
        if self.options.is_parallel:
            from lsdsl.run.spread import Spreader  # a run on one core needs no pools

            spreader = resources.enter_context(Spreader(search, self.algorithm, self.plan, self.options))
            steps = spreader.steps(population, initialized, bool(self.starts or self.saved))
        else:
            steps = search.call(local_search if initialized else initialize_and_search, self.plan, population)
        yield
        yield from steps

    def _why_not_fused(self, search: Driver) -> str | None:
        if self.options.check or not self.options.fuse:
            return "check=True" if self.options.check else "fuse=False"
        if search.operators.backends.is_cached and search.is_native:
            return "cache=True"
        return "batch=True" if search.definition.batched else None

    def _first_members(self, search: Driver) -> tuple[Group, bool]:
        if self.saved is None or self.checkpoint is None:
            self.first = setup.first_member(search, self.starts)
            return (self.first,), False
        self.history.points = list(self.saved.history)
        members = self.checkpoint.restore(search, self.saved, self.starts, self.size)
        return members, len(self.saved.population) == self.size

    def _note_best(self, age: int) -> None:
        assert self.search is not None
        best = self.search.best_known()
        if not self.history.points:
            self._require_goals_to_fit(best)
        is_feasible = not best.violation and best.cost < self.ceiling
        cost = in_own_sense(self.sign, best.cost if is_feasible else inf)
        if self.search.referee.corrections:
            self.history.retract(cost)
        if is_feasible:
            self.history.note(Point(self.search.seconds, self.search.evaluations_known() - age, cost))

    def _require_goals_to_fit(self, best: Member) -> None:
        ranking = best.operators.backends.ranking
        if ranking.count is None and best.cost < inf:
            ranking.count = 0
        if self.options.target is not None:
            ranking.require_fit(self.options.target, "the target")
        for goal in self.plan.goals():
            ranking.require_fit(goal, "a stop's goal")

    def event(self, previous: Member | None) -> Event:
        assert self.search is not None
        best = self.search.best_known()
        if best is not previous:
            reference, data = self.search.operators.reference, self.search.data
            self._cost_shown = reference.cost_of(best.solution, data) if best.violation else best.cost
        return Event(
            cost=in_own_sense(self.sign, self._shown(self._cost_shown)),
            feasible=not best.violation and best.cost < self.ceiling,
            improved=best is not previous,
            evaluations=self.search.evaluations_known(),
            seconds=self.search.seconds,
            seed=self.seed,
            best=best,
        )

    def _shown(self, cost: Any) -> Any:
        return cost if cost < self.ceiling or type(cost) is Ranked else inf

    def result(self) -> Result:
        """Of a run that waits for its costs, the best so far."""
        search = self.search
        assert search is not None
        finalists = [true_best(search, self.first, self.stopped_by == "error")] if search.best else []
        finalists += [self.earlier] if self.earlier else []
        violation, cost, solution, broken = min(finalists, key=lambda truth: truth.score)
        cost = self._shown(cost)
        feasible = not violation and cost < inf
        if isinstance(cost, int) and self.stopped_by != "error":
            setup.refuse_overflow(search.operators, solution)
        last = Point(
            search.seconds if self.ended_at is None else self.ended_at,
            search.evaluations_known(),
            in_own_sense(self.sign, cost),
        )
        terms = {}
        with suppress(Exception) if self.stopped_by == "error" else ExitStack():
            terms = search.operators.reference.terms_of(solution, search.data)
        return Result(
            solution=solution,
            cost=last.cost,
            feasible=feasible,
            violation=violation,
            broken=broken,
            terms=terms,
            routes=search.operators.backends.described(),
            evaluations=last.evaluations,
            seconds=last.seconds,
            seed=self.seed,
            stopped_by=self.stopped_by or "interrupt",
            native=search.ran_compiled,
            unfused_because=self._why_unfused(search),
            algorithm=repr(self.algorithm),
            history=self.history.ending_in(last, 20 * search.pricing.precision) if feasible else (),
            trace=search.pricing.trace
            and columns_of(
                search.pricing.trace,
                search.operators.tallied,
                last,
                Score(violation, cost),
                self.sign,
                self.ceiling,
            ),
        )

    def _why_unfused(self, search: Driver) -> str | None:
        """A user's coroutine that ran in Python is named even if the innermost loop was compiled."""
        if not self.problem.native:
            return "the problem is not native=True"
        if reason := search.operators.backends.why_in_python:
            return reason
        reason = max(search.obstacles, key=search.obstacles.__getitem__, default=None)
        if search.ran_compiled:
            return reason if reason and search.obstacles[reason] else None
        return self._why_not_fused(search) or reason or "the run ended before an innermost loop began"
