"""`solve` and `search`."""

import os
import signal
import threading
from collections.abc import Generator, Iterator
from concurrent.futures import Executor
from contextlib import closing, contextmanager
from typing import Any

from lsdsl.model.problem import Problem
from lsdsl.run.options import Options
from lsdsl.run.result import Event, Result
from lsdsl.run.session import Session
from lsdsl.toolkit.kinds import Algorithm


def solve(
    problem: Problem,
    algorithm: Algorithm,
    *,
    seconds: float | None = None,
    evaluations: int | None = None,
    target: float | tuple[float, ...] | None = None,
    seed: int | None = None,
    start: Any = None,
    workers: int | None = None,
    executor: Executor | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    check: bool = False,
    fuse: bool = True,
    cache: bool = False,
    trace: bool = False,
) -> Result:
    """Run `algorithm` on `problem` until it ends or the first of the budgets is used up.

    Ctrl-C ends the run, and the result is the best so far. If a function of the problem raises,
    its exception carries the best so far as `error.result`. `check` verifies every delta, and
    `fuse=False` runs the plain generators. With `cache` no solution is costed twice, and `trace` fills the
    result's `trace`.

    >>> from lsdsl import *
    >>> descent = iterate_until(local_optimum(), scan(), accept_threshold(0))
    >>> solve(Problem(bits(20), lambda x: x.sum()), descent, seed=1).cost
    0
    """
    options = Options(
        seconds=seconds,
        evaluations=evaluations,
        target=target,
        seed=seed,
        start=start,
        workers=workers,
        executor=executor,
        checkpoint=checkpoint,
        check=check,
        fuse=fuse,
        cache=cache,
        trace=trace,
    )
    return finish(Session(problem, algorithm, options))


def search(
    problem: Problem,
    algorithm: Algorithm,
    *,
    seconds: float | None = None,
    evaluations: int | None = None,
    target: float | tuple[float, ...] | None = None,
    seed: int | None = None,
    start: Any = None,
    workers: int | None = None,
    executor: Executor | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    check: bool = False,
    fuse: bool = True,
    cache: bool = False,
    trace: bool = False,
) -> Generator[Event, None, Result]:
    """The run of `solve` as a generator, which needs no budget and returns the `Result`.

    An event follows each step of a Python loop, and each chunk (up to 10 ms) of a fused one.
    """
    options = Options(
        seconds=seconds,
        evaluations=evaluations,
        target=target,
        seed=seed,
        start=start,
        workers=workers,
        executor=executor,
        checkpoint=checkpoint,
        check=check,
        fuse=fuse,
        cache=cache,
        trace=trace,
    )
    return _events(Session(problem, algorithm, options))


def _events(session: Session) -> Generator[Event, None, Result]:
    shown = None
    with _keeping_the_best(session), _saving_on_sigterm(session), closing(session.steps()) as steps:
        for _ in steps:
            event, shown = session.event(shown), session.search.best_known() if session.search else None
            yield event
    yield session.event(shown)
    return session.result()


def finish(session: Session) -> Result:
    session.require_an_end()
    try:
        with _keeping_the_best(session), _saving_on_sigterm(session):
            session.run()
    except KeyboardInterrupt:
        if not session.has_result:
            raise
    return session.result()


@contextmanager
def _keeping_the_best(session: Session) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        if session.has_result:
            result = vars(error)["result"] = session.result()
            error.add_note(f"The best solution so far, of cost {result.cost}, is in this exception's .result")
        raise


class _Terminated(BaseException):
    pass


@contextmanager
def _saving_on_sigterm(session: Session) -> Iterator[None]:
    """Where SIGTERM would kill the process, let it do so only after the checkpoint is written."""
    in_main = threading.current_thread() is threading.main_thread()
    if not (session.checkpoint and in_main and signal.getsignal(signal.SIGTERM) == signal.SIG_DFL):
        yield
        return
    received = []

    def terminate(number: int, frame: object) -> None:
        received.append(number)
        signal.signal(number, signal.SIG_IGN)
        raise _Terminated

    signal.signal(signal.SIGTERM, terminate)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        if received:
            signal.raise_signal(signal.SIGTERM)
