"""The progress bar of a comparison or a design. In a pipe there is none."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def progress_bar(
    wanted: bool, total: float, done: float, words: str
) -> Iterator[Callable[[float, str], None]]:
    """Gives a function that takes how much is done, and the words to show."""
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeRemainingColumn

    console = Console(stderr=True)
    if not (wanted and (console.is_terminal or console.is_jupyter)):
        yield lambda done, words: None
        return
    columns = BarColumn(20), TimeRemainingColumn(), MofNCompleteColumn(), TextColumn("{task.description}")
    with Progress(*columns, console=console, transient=True, refresh_per_second=2) as bar:
        task = bar.add_task(words, total=total, completed=int(done))
        yield lambda done, words: bar.update(task, completed=done, description=words)
