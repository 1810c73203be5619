"""Tasks on any executor: what they have in common travels once, and a lost worker's task is run again."""

import io
import marshal
import os
import pickle
import time
import traceback
from collections import Counter, OrderedDict, deque
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, ThreadPoolExecutor, wait
from types import CodeType
from typing import Any

import cloudpickle

from lsdsl.base.clock import silenced
from lsdsl.compiler.front import source
from lsdsl.errors import LsdslError
from lsdsl.run.mailbox import Mailbox, mailbox_for

# Of the common input, the argument and the mailbox.
Task = Callable[[Any, Any, Mailbox], Any]

_ATTEMPTS = 4
_POLL_SECONDS = 0.02
_SECONDS_WITHOUT_WORKERS = 5.0
_MOST_RECEIVED = 8
_received: OrderedDict[str, Any] = OrderedDict()


class WorkerTraceback(Exception):
    """The traceback of an exception in a worker, as text."""


class Failure:
    """An exception on its way from a worker. Pickling would lose its traceback, or fail."""

    def __init__(self, error: BaseException) -> None:
        self.error = error

    def __reduce__(self) -> tuple[Any, ...]:
        text = "".join(traceback.format_exception(self.error))
        try:
            pickle.loads(packed := cloudpickle.dumps(self.error))
        except Exception:
            packed = pickle.dumps(RuntimeError(f"{type(self.error).__name__}: {self.error}"))
        return _arrived, (packed, text)


def _arrived(packed: bytes, text: str) -> Failure:
    error = pickle.loads(packed)
    error.__cause__ = WorkerTraceback("\n" + text)
    return Failure(error)


def _serve(task: Task, key: str, common: bytes | None, argument: bytes) -> bytes | None:
    """Runs in the worker. None asks for the common input."""
    try:
        held = _received.get(key)
        if held is None:
            if common is None:
                return None
            held = _received[key] = pickle.loads(common)
            while len(_received) > _MOST_RECEIVED:
                _received.popitem(last=False)
        return cloudpickle.dumps(task(held, *pickle.loads(argument)))
    except Exception as error:
        return cloudpickle.dumps(Failure(error))


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    """From 3.1.3 on cloudpickle drops a function's file name, which leads to its source and tracebacks."""

    def reducer_override(self, value: Any) -> Any:
        if type(value) is CodeType:
            return marshal.loads, (marshal.dumps(value),)
        return super().reducer_override(value)


def _landed(content: Any, texts: dict[str, str]) -> Any:
    source.texts.update(texts)
    silenced.set()
    return content


class Common:
    """What many tasks share. The source of the user's functions travels with it, as a worker may lack it."""

    def __init__(self, content: Any) -> None:
        self.content, self.key = content, os.urandom(16).hex()
        self.deliveries = 0
        self._packed: bytes | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return _landed, (self.content, dict(source.texts))

    def packed(self) -> bytes:
        if self._packed is None:
            try:
                _Pickler(file := io.BytesIO()).dump(self)
                self._packed = file.getvalue()
            except Exception as error:
                raise LsdslError(
                    f"the problem or the algorithm cannot be sent to a worker: {error}"
                ) from error
        return self._packed


class Pool:
    """With `one_here`, the first task runs in a thread, and need not wait for a process to start."""

    def __init__(
        self, workers: int | None, executor: Executor | None, threads: bool, one_here: bool = False
    ) -> None:
        self.owned, self.threads, self.executor = executor is None, threads and executor is None, executor
        self.client = getattr(executor, "_client", None)  # Dask's
        self.width: int = workers or self._dask_threads() or getattr(executor, "_max_workers", None) or 2
        self.shares_memory = self.threads or isinstance(executor, ThreadPoolExecutor)
        self.mailbox = mailbox_for(self.shares_memory, self.client)
        self.running: dict[Future[Any], int] = {}
        self.one_here, self.here = one_here and self.owned and not threads, list[Future[Any]]()
        self.seen_workers_at = self.asked_at = time.monotonic()

    def _dask_threads(self) -> int:
        return sum(self.client.nthreads().values()) if self.client else 0

    def _started(self) -> Executor:
        if self.executor is None and self.threads:
            self.executor = ThreadPoolExecutor(self.width)
        if self.executor is None:
            from lsdsl.run.processes import Processes  # threads need no loky

            self.executor = Processes(self.width - self.one_here)
        return self.executor

    def results(
        self, task: Task, count: int | None, job: Callable[[int], tuple[Common, Any] | None]
    ) -> Iterator[tuple[int, Any] | None]:
        """Runs `task` on `count` jobs. Yields (index, result) as they end, and None while it waits.

        Without a count it asks for the next job whenever a worker is free, until it gets None with all free.
        """
        waiting, losses, lacking, asked = deque(range(count or 0)), Counter[int](), set[int](), 0
        while waiting or self.running or count is None:
            lost: list[int] = []
            cause: BaseException | None = None
            while (waiting or count is None) and len(self.running) < self.width and not lost:
                index = waiting.popleft() if waiting else asked
                if (work := job(index)) is None:
                    if not self.running:
                        return
                    break
                asked = max(asked, index + 1)
                try:
                    self.running[self._submit(task, *work, index in lacking)] = index
                except BrokenExecutor as error:
                    lost, cause = [index], error
            done, _ = wait(self.running, _POLL_SECONDS, FIRST_COMPLETED)
            for future in done:
                index = self.running.pop(future)
                if future.cancelled() or self._is_loss(future.exception()):
                    lost.append(index)
                    cause = None if future.cancelled() else future.exception()
                elif (result := self._unpacked(future.result())) is None:
                    lacking.add(index)
                    waiting.appendleft(index)
                else:
                    yield index, result
            if lost or self._is_deserted():
                lost += self._start_afresh()
                for index in lost:
                    losses[index] += 1
                    if losses[index] == _ATTEMPTS:
                        raise LsdslError(f"a worker died {_ATTEMPTS} times on the same task") from cause
                waiting.extendleft(sorted(lost, reverse=True))
            if not done:
                yield None

    def _submit(self, task: Task, common: Common, argument: Any, lacks_common: bool) -> Future[Any]:
        if self.shares_memory:
            return self._started().submit(task, common.content, argument, self.mailbox)
        if self.one_here and not self.here:
            thread = ThreadPoolExecutor(1)
            self.here.append(thread.submit(task, common.content, argument, self.mailbox))
            thread.shutdown(wait=False)
            return self.here[0]
        with_common = lacks_common or common.deliveries < self.width
        common.deliveries += with_common
        # The token keeps Dask from taking two equal tasks for one.
        packed = cloudpickle.dumps((argument, self.mailbox)) + os.urandom(8)
        return self._started().submit(
            _serve, task, common.key, common.packed() if with_common else None, packed
        )

    def _unpacked(self, result: Any) -> Any:
        if isinstance(result, bytes):
            result = pickle.loads(result)
        if isinstance(result, Failure):
            raise result.error
        return result

    def _is_loss(self, error: BaseException | None) -> bool:
        """A task's own exceptions come back as results, so any other is the executor's."""
        return error is not None and not self.shares_memory

    def _is_deserted(self) -> bool:
        """Dask waits for ever for a worker to join."""
        now = time.monotonic()
        if self.client is None or now - self.asked_at < 1:
            return False
        self.asked_at = now
        try:
            if self._dask_threads():
                self.seen_workers_at = now
        except (OSError, RuntimeError):
            return True
        return now - self.seen_workers_at > _SECONDS_WITHOUT_WORKERS

    def _start_afresh(self) -> list[int]:
        """Go on in new local processes. Returns the tasks that were under way."""
        if (
            self.client is not None
            and self.seen_workers_at == self.asked_at
            and self.client.status == "running"
        ):
            return []  # the cluster has other workers
        finished = {
            f: i for f, i in self.running.items() if f.done() and not f.cancelled() and not f.exception()
        }
        under_way = [index for future, index in self.running.items() if future not in finished]
        self.close()
        self.owned, self.client, self.executor, self.running = True, None, None, finished
        self.one_here = False
        self.mailbox = mailbox_for(False, None)
        return under_way

    def stragglers(self) -> Iterator[tuple[int, Any]]:
        """Stop the tasks under way, and give the results of those that end at once."""
        if self.running:
            self.mailbox.stop()
        for future in wait(self.running, self.mailbox.grace_seconds).done:
            index = self.running.pop(future)
            if not future.cancelled() and not future.exception() and future.result() is not None:
                result = pickle.loads(held) if isinstance(held := future.result(), bytes) else held
                if not isinstance(result, Failure):
                    yield index, result

    def close(self, waits: bool = False) -> None:
        """If it `waits`, its threads are gone when it returns."""
        mailbox, running = self.mailbox, list(self.running)
        mailbox.stop()
        if self.executor and self.threads:
            self.executor.shutdown(wait=waits, cancel_futures=True)
        elif self.executor and self.owned:
            self.executor.shutdown(wait=True, kill_workers=True)  # type: ignore[call-arg]
        left = self.here if self.owned else [future for future in running if not future.cancel()]

        def close_after_the_last(_: object = None) -> None:
            if all(future.done() for future in left):
                mailbox.close()

        for future in left:
            future.add_done_callback(close_after_the_last)
        close_after_the_last()
