"""What a worker does for a run: the iterations on some clusters, or a whole search of its own."""

import threading
import time
from typing import Any, NamedTuple

import numpy as np

from lsdsl.algorithm import stack_of
from lsdsl.base.clock import Clock
from lsdsl.base.marks import drained
from lsdsl.base.rng import stream
from lsdsl.engine.candidate import Group, Member
from lsdsl.engine.operators import Operators
from lsdsl.engine.search import Budget, Spent
from lsdsl.evaluators.reference import Misled
from lsdsl.fusion.kernels import Kernels
from lsdsl.plan import Level
from lsdsl.run.batching import driver_for
from lsdsl.run.driver import Driver
from lsdsl.run.mailbox import Mailbox
from lsdsl.run.pool import Failure
from lsdsl.run.setup import make_operators
from lsdsl.template import Steps, initialize_and_search, iterate, local_search
from lsdsl.toolkit.kinds import Algorithm

_REPORT_SECONDS = 0.25
# An evaluation that takes so long is spent in the compiled cost, even if Python calls it.
_COSTLY_SECONDS = 5e-4
# The threads of a Dask worker share a job, whose routes the first of them settles.
_meeting = threading.Lock()


def _boot_time() -> float:
    """Machines may share a name, but only processes that share a clock agree on this."""
    return time.time() - time.monotonic()


class Job:
    """What all tasks of a run share. Each process makes its own operators, plan and kernels."""

    def __init__(self, search: Driver, algorithm: Algorithm, plan: Level) -> None:
        self.problem, self.algorithm, self.boot_time = search.problem, algorithm, _boot_time()
        self.check, self.scales, self.pricing = (
            search.check,
            search.scales,
            search.pricing._replace(cache=None, trace=None),
        )
        self.example, self.distrusted = (
            search.operators.backends.example,
            search.operators.backends.distrusted,
        )
        self.is_careful = search.referee.checks_every_record
        self.is_traced, self.is_cached = search.is_traced, search.operators.backends.is_cached
        self.fuses = search.kernels is not None
        self.operators: Operators = search.operators
        self.plan, self.kernels = plan, search.kernels
        self.clock: Clock = search.clock

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "operators": None, "plan": None, "kernels": None, "clock": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, clock=Clock())
        self.operators = make_operators(self.problem, self.distrusted, self.is_cached)
        self.plan = Level(stack_of(self.algorithm), 1)


class Packed(NamedTuple):
    """A candidate without its ties to a process."""

    state: Any
    cost: Any
    violation: float
    drift: float


def pack(candidate: Member) -> Packed:
    return Packed(candidate.built(), candidate.cost, candidate.violation, candidate.drift)


class Whole(NamedTuple):
    """A whole search, from the given population or from a fresh one."""

    afresh: bool
    initialized: bool


class Assignment(NamedTuple):
    """`clusters` index into `members`. `scope` is the algorithm's stage that they belong to, or a search."""

    name: str
    scope: int | Whole
    members: list[Packed]
    clusters: list[list[int]]
    streams: list[int]
    budget: Budget
    evaluations: int
    record: Packed
    weights: Any
    # The run's age and the wall clock when the task was handed out.
    seconds: float = 0.0
    written_at: float = 0.0
    # The number of its first cluster, and how many the generation has.
    place: tuple[int, int] = (0, 1)


class Outcome(NamedTuple):
    """Of one cluster. `created` holds new candidates, and indices of members that survived."""

    created: list[Packed | int] | None
    evaluations: int
    best: Packed | None
    ended_by: str | Failure | None
    # What it adds to those of a trace.
    tallies: Any = None


class Delivery(NamedTuple):
    outcomes: list[Outcome]
    fused: bool
    obstacles: dict[str, bool]
    seconds: float
    # The part of that for which it did not need the interpreter lock.
    unlocked_seconds: float
    compiling: float
    finding: str | None
    # That of a whole search.
    trace: Any = None


def start_search(job: Job, assignment: Assignment, mailbox: Mailbox) -> Driver:
    waited = time.time() - assignment.written_at if abs(_boot_time() - job.boot_time) < 0.1 else 0.0
    search = driver_for(job.operators, assignment.budget, stream(0), job.check)
    search.began, search.scales = job.clock.now() - assignment.seconds - max(waited, 0.0), job.scales
    job.operators.deadline = search.began + assignment.budget.seconds
    with _meeting:
        search.pricing = job.operators.pricing_for(
            job.example, job.pricing._replace(weights=assignment.weights)
        )
    search.counts_effort = job.plan.counts_effort
    if job.is_traced:
        search.begin_trace(job.plan.traced_levels)
    search.evaluations, search.best = assignment.evaluations, Member(job.operators, *assignment.record)
    search.referee.is_in_a_run, search.referee.checks_every_record = True, job.is_careful
    search.referee.confirmed = search.best
    search.kernels = job.kernels = job.kernels or (Kernels(search) if job.fuses else None)
    reported, due = search.best, time.monotonic() + _REPORT_SECONDS

    def on_pulse() -> None:
        nonlocal due
        if mailbox.says_stop():
            raise Spent("interrupt")
        if time.monotonic() >= due:
            best = None if search.best_known() is reported else pack(search.best_known())
            mailbox.post(
                assignment.name, (search.evaluations - assignment.evaluations, best, search.ran_compiled)
            )
            due = time.monotonic() + _REPORT_SECONDS

    search.on_pulse = on_pulse
    return search


def _work(search: Driver, plan: Level, scope: int | Whole, cluster: Group) -> Steps:
    if isinstance(scope, int):
        return (yield from search.call(iterate, (*plan.firsts, plan)[scope], cluster))
    if scope.afresh:
        cluster = tuple(search.fresh_start() for _ in cluster)
    yield from search.call(local_search if scope.initialized else initialize_and_search, plan, cluster)
    return ()


def perform(job: Job, assignment: Assignment, mailbox: Mailbox) -> Delivery:
    with job.clock.in_use():
        return _perform(job, assignment, mailbox)


def _perform(job: Job, assignment: Assignment, mailbox: Mailbox) -> Delivery:
    began, compiled_before = job.clock.now(), job.clock.seconds_stood
    search, busy_before = start_search(job, assignment, mailbox), time.thread_time()
    # Pricing a move may use a state as scratch, so threads must not share one.
    members = [Member(search.operators, *packed).private() for packed in assignment.members]
    packed: dict[Member, Packed | int] = {member: index for index, member in enumerate(members)}
    outcomes: list[Outcome] = []
    for indices, counter in zip(assignment.clusters, assignment.streams, strict=True):
        search.rng, search.unpaced = stream(counter), search.evaluations - assignment.evaluations
        search.cluster = assignment.place[0] + len(outcomes), assignment.place[1]
        counted, record = search.evaluations, search.best_known()
        created, ended_by, trace = None, None, search.pricing.trace
        tallied = trace and trace.tallies.copy()
        try:
            try:
                group = drained(_work(search, job.plan, assignment.scope, tuple(members[i] for i in indices)))
                search.cost_waiting()
                created = [packed.setdefault(candidate, pack(candidate)) for candidate in group]
            except Spent as spent:
                ended_by = spent.reason
            if isinstance(assignment.scope, Whole):  # or its false record would hide those of the others
                search.referee.review()
        except (Exception, KeyboardInterrupt, Misled) as error:
            ended_by = Failure(error)  # type: ignore[assignment]
        best = None if search.best_known() is record else pack(search.best_known())
        tallies = trace and np.subtract(trace.tallies, tallied)
        outcomes.append(Outcome(created, search.evaluations - counted, best, ended_by, tallies))
        if ended_by:
            break
    compiling = job.clock.seconds_stood - compiled_before
    busy = time.thread_time() - busy_before
    is_costly = busy > _COSTLY_SECONDS * (search.evaluations - assignment.evaluations)
    return Delivery(
        outcomes,
        search.ran_compiled,
        search.obstacles,
        job.clock.now() - began,
        busy if is_costly else search.unlocked_seconds,
        compiling,
        search.audit.finding,
        search.pricing.trace if isinstance(assignment.scope, Whole) else None,
    )
