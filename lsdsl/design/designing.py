"""`design`."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import Executor
from contextlib import closing, nullcontext
from pathlib import Path
from time import monotonic

from lsdsl import Algorithm, LsdslError, Problem
from lsdsl.design.logbook import Logbook
from lsdsl.design.outcome import Design, concluded
from lsdsl.design.request import Request
from lsdsl.design.runs import Order, perform
from lsdsl.design.sampler import require_optuna
from lsdsl.design.schedule import CONFIRMATION, Schedule, Task
from lsdsl.experiments.progress import progress_bar
from lsdsl.run.options import Options, draw_seed
from lsdsl.run.pool import Common, Pool
from lsdsl.run.session import warn
from lsdsl.run.sources import read_sources
from lsdsl.toolkit.expressions import Expression


def design(
    problems: Problem | Iterable[Problem] | Mapping[str, Problem],
    *,
    budget: float,
    seconds: float | None = None,
    evaluations: int | None = None,
    recipe: Algorithm | Callable[[], Algorithm] | None = None,
    combinators: Iterable[Expression] = (),
    seed: int | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: bool = True,
) -> Design:
    """Find the expression that does best on `problems` in a run of `seconds`, or of `evaluations`.

    `budget` is the seconds for all of it, compiling included. `combinators` are slots of your own to try
    too. With a `recipe`, only its numbers are tuned, and the winner must beat it and not the default.
    Each run has one core, and `workers` of them go on at a time. With `checkpoint`, each run is added to
    that file, and a later call goes on from there. Ctrl-C ends the design with what has been shown so far.
    """
    began = monotonic()
    given = Options(seed=seed, workers=workers, executor=executor)
    one_run = Options(seconds=seconds, evaluations=evaluations)
    request = Request(problems=problems, options=one_run, budget=budget, recipe=recipe, slots=combinators)
    require_optuna()
    path = None if checkpoint is None else Path(checkpoint)
    book = Logbook(path, request, draw_seed() if given.seed is None else given.seed)
    read_sources(request.problems.values(), (request.recipe, *request.slots))
    cargoes = {name: Common(problem) for name, problem in request.problems.items()}
    pool = _pool(given, cargoes, request)
    schedule, interrupted = Schedule(request, book, pool.width if pool else 1, began), False
    try:
        with (
            closing(pool) if pool else nullcontext(),
            progress_bar(progress, round(request.budget), schedule.elapsed, "s") as show,
        ):
            for _ in _on_workers(schedule, pool, cargoes) if pool else _here(schedule):
                stage = "confirming the best of" if schedule.challenger else "racing"
                show(
                    min(schedule.elapsed, request.budget),
                    f"s, {stage} {len(schedule.race.entries)} candidates",
                )
    except KeyboardInterrupt:
        if not book.runs:
            raise
        interrupted = True
    found = concluded(schedule, interrupted)
    for text, error in list(found.failures.items())[: bool(request.slots or request.recipe)]:
        warn(f"design skipped {len(found.failures)} candidates that failed, first {text} with {error}")
    return found


def _pool(given: Options, cargoes: dict[str, Common], request: Request) -> Pool | None:
    """A compilation cannot be cut short, so even one worker is a process, which the budget can end."""
    if not given.is_parallel:
        if not any(problem.native for problem in request.problems.values()):
            return None
        try:
            for cargo in (*cargoes.values(), Common((request.recipe, request.slots))):
                cargo.packed()
        except LsdslError:
            return None
    return Pool(given.workers or (None if given.executor else 1), given.executor, threads=False)


def _here(schedule: Schedule) -> Iterator[None]:
    while task := schedule.next_task(is_idle=True):
        schedule.record(task, perform(schedule.request.problems[task.instance], task.order))
        yield


def _on_workers(schedule: Schedule, pool: Pool, cargoes: dict[str, Common]) -> Iterator[None]:
    under_way: dict[int, Task] = {}

    def job(index: int) -> tuple[Common, Order] | None:
        if index not in under_way:
            if not (task := schedule.next_task(is_idle=not under_way)):
                return None
            under_way[index] = task
        return cargoes[under_way[index].instance], under_way[index].order

    for arrival in pool.results(perform, None, job):
        if arrival is not None:
            schedule.record(under_way.pop(arrival[0]), arrival[1])
        yield
        is_settled = schedule.is_over and all(task.stage != CONFIRMATION for task in under_way.values())
        if is_settled or schedule.elapsed >= schedule.request.budget:
            return
