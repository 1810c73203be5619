"""What a worker does for a run: the iterations on some clusters, or a whole search of its own."""

import time
from collections.abc import Iterator
from typing import Any, NamedTuple

from lsdsl import template
from lsdsl.algorithm import Algorithm
from lsdsl.model import clock
from lsdsl.model.candidate import Candidate, Group
from lsdsl.model.moves import Tuning
from lsdsl.model.problem import Problem
from lsdsl.model.rng import Random
from lsdsl.model.run import Budget, Run, Spent
from lsdsl.model.toolkit import Toolkit
from lsdsl.run.mailbox import Mailbox
from lsdsl.run.pool import Failure
from lsdsl.run.setup import make_toolkit
from lsdsl.slots.neighbors import fresh_start

_REPORT_SECONDS = 0.25


def _boot_time() -> float:
    """Machines may share a name, but only processes that share a clock agree on this."""
    return time.time() - time.monotonic()


class Job:
    """What all tasks of a run share. The toolkit is made anew in each process."""

    def __init__(self, run: Run, algorithm: Algorithm) -> None:
        self.problem: Problem = run.problem
        self.algorithm, self.boot_time = algorithm, _boot_time()
        self.fuse, self.check, self.scales = run._fuse, run._check, run._scales
        self.tuning: Tuning = run._tuning
        self.toolkit: Toolkit | None = run._toolkit

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "toolkit": None}


class Packed(NamedTuple):
    """A candidate without its ties to a process."""

    state: Any
    cost: Any
    violation: float
    wear: float


def pack(candidate: Candidate) -> Packed:
    return Packed(candidate._built(), candidate.cost, candidate.violation, candidate._wear)


class Search(NamedTuple):
    """A whole search, from the given population or from a fresh one."""

    afresh: bool
    initialized: bool


class Assignment(NamedTuple):
    """`clusters` index into `members`. `scope` is the algorithm's stage that they belong to, or a search."""

    name: str
    scope: int | Search
    members: list[Packed]
    clusters: list[list[int]]
    streams: list[int]
    budget: Budget
    evaluations: int
    record: Packed
    # The run's age and the wall clock when the task was handed out.
    seconds: float = 0.0
    written_at: float = 0.0


class Outcome(NamedTuple):
    """Of one cluster. `created` holds new candidates, and indices of members that survived."""

    created: list[Packed | int] | None
    evaluations: int
    best: Packed | None
    ended_by: str | Failure | None


class Delivery(NamedTuple):
    outcomes: list[Outcome]
    fused: bool
    obstacles: list[str]
    seconds: float
    compiling: float
    finding: str | None


def stream(counter: int) -> Random:
    rng = Random.__new__(Random)
    rng._seek(counter)
    return rng


def _start_run(job: Job, assignment: Assignment, mailbox: Mailbox) -> Run:
    waited = time.time() - assignment.written_at if abs(_boot_time() - job.boot_time) < 0.1 else 0.0
    began = clock.now() - assignment.seconds - max(waited, 0.0)
    toolkit = job.toolkit = job.toolkit or make_toolkit(job.problem)
    toolkit.deadline = began + assignment.budget.seconds
    run = Run(toolkit, assignment.budget, stream(0), fuse=job.fuse, check=job.check)
    run._began, run._tuning, run._scales = began, job.tuning, job.scales
    run.evaluations, run.best = assignment.evaluations, Candidate(toolkit, *assignment.record)
    reported, due = run.best, time.monotonic() + _REPORT_SECONDS

    def on_pulse() -> None:
        nonlocal due
        if mailbox.says_stop():
            raise Spent("interrupt")
        if time.monotonic() >= due and run.best is not None:
            best = None if run.best is reported else pack(run.best)
            mailbox.post(assignment.name, (run.evaluations - assignment.evaluations, best, run._fused))
            due = time.monotonic() + _REPORT_SECONDS

    run._on_pulse = on_pulse
    return run


def _work(run: Run, algorithm: Algorithm, scope: int | Search, cluster: Group) -> template.Search:
    if isinstance(scope, int):
        return (yield from template.iterate(run, algorithm._stages[scope], cluster, top=True))
    if scope.afresh:
        cluster = tuple(fresh_start(run) for _ in cluster)
    yield from template.search_from(run, algorithm._levels, cluster, scope.initialized)
    return ()


def _drain(steps: Iterator[None]) -> Group:
    while True:
        try:
            next(steps)
        except StopIteration as end:
            return end.value


def perform(job: Job, assignment: Assignment, mailbox: Mailbox) -> Delivery:
    began, compiled_before = clock.now(), time.perf_counter() - clock.now()
    run = _start_run(job, assignment, mailbox)
    # Pricing a move may use a state as scratch, so threads must not share one.
    members = [Candidate(run._toolkit, *packed)._private() for packed in assignment.members]
    packed: dict[Candidate, Packed | int] = {member: index for index, member in enumerate(members)}
    outcomes = []
    for indices, counter in zip(assignment.clusters, assignment.streams, strict=True):
        run.rng, run._unpaced = stream(counter), run.evaluations - assignment.evaluations
        counted, record = run.evaluations, run.best
        created, ended_by = None, None
        try:
            group = _drain(_work(run, job.algorithm, assignment.scope, tuple(members[i] for i in indices)))
            created = [packed.setdefault(candidate, pack(candidate)) for candidate in group]
        except Spent as spent:
            ended_by = spent.reason
        except (Exception, KeyboardInterrupt) as error:
            ended_by = Failure(error)  # type: ignore[assignment]
        best = None if run.best is record or run.best is None else pack(run.best)
        outcomes.append(Outcome(created, run.evaluations - counted, best, ended_by))
        if ended_by:
            break
    obstacles = [reason for reason in run._obstacles.values() if reason]
    compiling = time.perf_counter() - clock.now() - compiled_before
    return Delivery(outcomes, run._fused, obstacles, clock.now() - began, compiling, run._audit.finding)
