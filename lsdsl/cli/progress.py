"""The progress bar of `lsdsl solve`. In a pipe there is none."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from lsdsl.run.session import Session


def _status(session: Session) -> tuple[float | None, str]:
    run = session.search
    if run is None or run.best is None:
        return None, "compiling (once; kept for later runs)" if session.clock.stands else "preparing"
    event, budget = session.event(None), run.budget
    share = min(max(event.seconds / max(budget.seconds, 1e-9), event.evaluations / budget.evaluations), 1)
    if session.clock.stands:
        return None, f"best {event.cost:.10g}  compiling (once; kept for later runs)"
    rate = event.evaluations / max(event.seconds, 1e-9)
    left = f"  {event.seconds * (1 - share) / share:.0f} s left" if share else ""
    return share or None, f"best {event.cost:.10g}  {rate:,.0f} evaluations/s{left}"


@contextmanager
def progress_bar(session: Session) -> Iterator[None]:
    if not sys.stderr.isatty():
        yield
        return
    from rich.console import Console
    from rich.live import Live
    from rich.progress_bar import ProgressBar
    from rich.table import Table

    def render() -> Any:
        share, words = _status(session)
        line = Table.grid(padding=(0, 1))
        line.add_row(ProgressBar(None if share is None else 1, share or 0, width=20), words)
        return line

    with Live(get_renderable=render, console=Console(stderr=True), transient=True, refresh_per_second=5):
        yield
