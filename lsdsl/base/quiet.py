"""Ignoring a library's warnings in one thread.

`warnings.catch_warnings` swaps the filters of the whole process, and two threads can leave the wrong ones.
"""

import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any


class _InThread:
    """Stands in a filter for the pattern of a message, and matches while its thread asks."""

    def __init__(self) -> None:
        self.thread: int | None = threading.get_ident()

    def match(self, message: str) -> bool:
        return threading.get_ident() == self.thread


@contextmanager
def without_warnings(category: type[Warning] = Warning) -> Iterator[None]:
    pattern = _InThread()
    entry = "ignore", pattern, category, None, 0
    filters: Any = warnings.filters
    filters.insert(0, entry)
    try:
        yield
    finally:
        pattern.thread = None
        present: Any = warnings.filters
        for each in (filters, present):  # another thread may have put a copy in its place
            with suppress(ValueError):
                each.remove(entry)
