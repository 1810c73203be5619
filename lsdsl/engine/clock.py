"""A run's time, which stands still while code is being compiled."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from math import inf
from time import perf_counter

_PATIENCE_SECONDS = 2.0


def _tell(message: str) -> None:
    import logging

    logging.getLogger("lsdsl").warning(f"lsdsl: {message}")


@cache
def mention_native() -> None:
    """Once in a process."""
    if not compiler.is_shown:
        _tell(
            "this problem runs in plain Python. Problem(..., native=True) may well be a hundred times as fast"
        )


class _Compiler:
    """numba compiles under one lock for the whole process, so one account serves all threads."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._waiting, self._tell_at = 0, inf
        # The command line has its progress bar, and a worker leaves it to its run.
        self.is_shown = False
        # Seconds spent so far, and the time at which the clock stands if it does: read in one step.
        self.account: tuple[float, float | None] = (0.0, None)

    def expect_work(self) -> None:
        """A run begins. If it is kept waiting, it is told once."""
        self._tell_at = perf_counter() - now() + _PATIENCE_SECONDS

    def tell_if_slow(self) -> None:
        if perf_counter() - now() > self._tell_at and not self.is_shown:
            self._tell_at = inf
            _tell("compiling (once; kept for later runs, and not charged to the budget)")

    @contextmanager
    def at_work(self) -> Iterator[None]:
        with self._lock:
            if not self._waiting:
                self.account = (self.account[0], now())
            self._waiting += 1
        try:
            yield
        finally:
            with self._lock:
                self._waiting -= 1
                stands_at = self.account[1]
                if not self._waiting and stands_at is not None:
                    self.account = (perf_counter() - stands_at, None)


compiler = _Compiler()


def now() -> float:
    spent, stands_at = compiler.account
    return perf_counter() - spent if stands_at is None else stands_at


def is_compiling() -> bool:
    return compiler.account[1] is not None
