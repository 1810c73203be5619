"""How running tasks report, and are told to stop. Executors offer neither.

Only an explicit order stops a task. A worker that cannot reach the mailbox does its task to the end.
"""

import os
import pickle
import shutil
import tempfile
import time
import weakref
from collections.abc import Iterator
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

import cloudpickle

from lsdsl.base.clock import now
from lsdsl.base.storage import write_atomically

_DASK_SECONDS = 0.1


class Mailbox:
    """For threads. A task holds the mailbox itself, or in another process a copy of it."""

    # How long a run waits for the last word of tasks that it has stopped.
    grace_seconds = 0.1

    def __init__(self) -> None:
        self._is_stopped = False
        self._reports: dict[str, Any] = {}

    def says_stop(self) -> bool:
        return self._is_stopped

    def post(self, name: str, report: Any) -> None:
        self._reports[name] = report

    def stop(self) -> None:
        self._is_stopped = True

    def collect(self) -> Iterator[tuple[str, Any]]:
        """Each report that is new, with its name."""
        for name in list(self._reports):
            yield name, self._reports.pop(name)

    def close(self) -> None:
        """Called once no task is left that could miss the order to stop."""


class Deadline(Mailbox):
    """For a task that the run tries by itself."""

    def __init__(self, seconds: float) -> None:
        super().__init__()
        self._due = now() + seconds

    def says_stop(self) -> bool:
        return now() > self._due


class FolderMailbox(Mailbox):
    """For processes. Its path is a string, which any system can unpickle."""

    def __init__(self) -> None:
        self._folder = tempfile.mkdtemp(prefix="lsdsl-")  # readable by this user alone
        self._remove = weakref.finalize(self, shutil.rmtree, self._folder, ignore_errors=True)

    def __getstate__(self) -> dict[str, Any]:
        return {"_folder": self._folder}

    def says_stop(self) -> bool:
        return os.path.exists(os.path.join(self._folder, "stop"))

    def post(self, name: str, report: Any) -> None:
        if os.access(self._folder, os.W_OK):
            with suppress(OSError):
                write_atomically(
                    Path(self._folder, f"{name}.report"), cloudpickle.dumps(report), durable=False
                )

    def stop(self) -> None:
        with suppress(OSError):
            Path(self._folder, "stop").touch()

    def collect(self) -> Iterator[tuple[str, Any]]:
        with suppress(OSError):
            for path in Path(self._folder).glob("*.report"):
                report = path.read_bytes()
                path.unlink()
                yield path.stem, pickle.loads(report)

    def close(self) -> None:
        self._remove()


class DaskMailbox(Mailbox):
    """An event and a queue on the scheduler, which every worker reaches. Each look is a round trip.

    The event is set for as long as the tasks are wanted. The scheduler forgets one that is cleared, so the
    order to stop needs no room there, and still reaches a task that outlives its run.
    """

    grace_seconds = 1.0

    def __init__(self, client: Any) -> None:
        from distributed import Event, Queue

        self.__setstate__({"name": f"lsdsl-{os.urandom(16).hex()}"})
        self._client = client
        with suppress(Exception):
            self._queue: Any = Queue(self._name, client)
            Event(self._name, client).set()

    def __getstate__(self) -> dict[str, Any]:
        return {"name": self._name}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._name, self._client = state["name"], None
        self._queue = None
        self._is_stopped, self._due = False, time.monotonic() + _DASK_SECONDS

    def _channel(self, kind: str) -> Any:
        import distributed

        self._client = self._client or distributed.get_client()
        return getattr(distributed, kind)(self._name, self._client)

    def _is_due(self) -> bool:
        if is_due := time.monotonic() >= self._due:
            self._due = time.monotonic() + _DASK_SECONDS
        return is_due

    # A scheduler out of reach shows in many ways, and the pool deals with that.
    def says_stop(self) -> bool:
        if not self._is_stopped and self._is_due():
            with suppress(Exception):
                self._is_stopped = not self._channel("Event").is_set()
        return self._is_stopped

    def post(self, name: str, report: Any) -> None:
        """The scheduler keeps a queue until all who have opened it have closed it."""
        with suppress(Exception), closing(self._channel("Queue")) as queue:
            queue.put(cloudpickle.dumps((name, report)))

    def stop(self) -> None:
        if self._client.status == "running":
            with suppress(Exception):
                self._channel("Event").clear()

    def collect(self) -> Iterator[tuple[str, Any]]:
        if self._is_due() and self._client.status == "running":
            with suppress(Exception):
                yield from map(pickle.loads, self._queue.get(batch=True))

    def close(self) -> None:
        """A task's last callback may call it, in a thread that must not wait for the scheduler."""
        queue, self._queue = self._queue, None
        if queue is not None and self._client.status == "running":
            with suppress(Exception):
                queue.close()


def mailbox_for(shares_memory: bool, dask_client: Any) -> Mailbox:
    if dask_client is not None:
        return DaskMailbox(dask_client)
    with suppress(OSError):  # without a temporary folder, processes get copies that hear nothing
        return Mailbox() if shares_memory else FolderMailbox()
    return Mailbox()
