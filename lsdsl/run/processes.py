"""Local workers. Unlike multiprocessing's, loky's neither fork a threaded process nor rerun __main__."""

import os
import shutil
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from multiprocessing import current_process
from typing import Any

from loky import ProcessPoolExecutor, process_executor

_starting = threading.Lock()


def become_worker(parent: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # loky would take the compiler, or a large problem, for a leak and restart the worker.
    process_executor._MAX_MEMORY_LEAK_SIZE = float("inf")

    def leave_with_parent() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=leave_with_parent, daemon=True).start()


@contextmanager
def children_allowed() -> Iterator[None]:
    """A pool's daemonic worker may start no process, lest that outlive it. Ours leave with their parent."""
    with _starting:
        process = current_process()
        is_daemon = process.daemon
        if is_daemon:
            process.daemon = False
        try:
            yield
        finally:
            if is_daemon:
                process.daemon = True


def _can_find_children() -> bool:
    return os.name != "posix" or bool(
        shutil.which("pgrep") or getattr(process_executor, "_USE_PSUTIL", False)
    )


class Processes(ProcessPoolExecutor):  # type: ignore[misc]
    def __init__(self, count: int) -> None:
        super().__init__(count, initializer=become_worker, initargs=(os.getpid(),))

    def _adjust_process_count(self) -> None:
        with children_allowed():
            super()._adjust_process_count()

    def _start_executor_manager_thread(self) -> None:
        """loky kills a worker with its children, and hangs without pgrep or psutil to find them."""
        is_new = self._executor_manager_thread is None
        super()._start_executor_manager_thread()
        if is_new and not _can_find_children():
            processes: dict[int, Any] = self._processes

            def kill_workers(reason: str = "") -> None:
                while processes:
                    pid, process = processes.popitem()
                    if process.is_alive():
                        with suppress(ProcessLookupError):
                            os.kill(pid, signal.SIGKILL)
                    process.join()

            self._executor_manager_thread.kill_workers = kill_workers
