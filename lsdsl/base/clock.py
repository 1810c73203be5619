"""A run's time, which stands still while that run waits for the compiler."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from math import inf
from time import perf_counter

_PATIENCE_SECONDS = 2.0
# The command line has its progress bar, and a worker leaves the messages to its run.
silenced = threading.Event()


def _tell(message: str) -> None:
    import logging

    if not silenced.is_set():
        logging.getLogger("lsdsl").warning(f"lsdsl: {message}")


@cache
def mention_native() -> None:
    """Once in a process."""
    _tell("this problem runs in plain Python. Problem(..., native=True) may well be a hundred times as fast")


class Clock:
    """The threads of one run share it. If it `tells`, a long wait for the compiler is announced, once."""

    def __init__(self, tells: bool = False) -> None:
        self._lock = threading.Lock()
        self._waiting, self._tell_after = 0, _PATIENCE_SECONDS if tells else inf
        # The seconds for which it has stood, and the time at which it stands if it does: read in one step.
        self.account: tuple[float, float | None] = (0.0, None)

    def now(self) -> float:
        stood, stands_at = self.account
        return perf_counter() - stood if stands_at is None else stands_at

    @property
    def stands(self) -> bool:
        return self.account[1] is not None

    @property
    def seconds_stood(self) -> float:
        return perf_counter() - self.now()

    def tell_if_slow(self) -> None:
        if self.seconds_stood > self._tell_after:
            self._tell_after = inf
            _tell("compiling (once; kept for later runs, and not charged to the budget)")

    @contextmanager
    def in_use(self) -> Iterator[None]:
        """Makes it the clock of this thread. A generator must not yield within."""
        token = _current.set(self)
        try:
            yield
        finally:
            _current.reset(token)

    @contextmanager
    def stopped(self) -> Iterator[None]:
        with self._lock:
            if not self._waiting:
                self.account = (self.account[0], self.now())
            self._waiting += 1
        try:
            yield
        finally:
            with self._lock:
                self._waiting -= 1
                stands_at = self.account[1]
                if not self._waiting and stands_at is not None:
                    self.account = (perf_counter() - stands_at, None)


_current: ContextVar[Clock] = ContextVar("clock")


def current_clock() -> Clock:
    """That of the run which this thread works for. Outside any run, the thread gets one of its own."""
    if (clock := _current.get(None)) is None:
        _current.set(clock := Clock())
    return clock


def now() -> float:
    return current_clock().now()


@contextmanager
def uncharged() -> Iterator[None]:
    """For compiling, which no budget pays for."""
    with current_clock().stopped():
        yield
