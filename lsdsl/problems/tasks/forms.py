"""The forms in which a file may hold tasks."""

from collections.abc import Callable
from pathlib import PurePath
from typing import Any

from lsdsl.problems.files.forms import Account, Form, Hints, Kind
from lsdsl.problems.files.table import Table
from lsdsl.problems.files.text import Text
from lsdsl.problems.jobshop.forms import OPERATIONS
from lsdsl.problems.tasks import benchmarks
from lsdsl.problems.tasks.benchmarks import Listing
from lsdsl.problems.tasks.model import Dues, Scheduling
from lsdsl.problems.tasks.tables import beyond_a_job_shop, parse_table
from lsdsl.scheduling.instance import TaskError, checked


def _accounted(
    text: Text, hints: Hints, listing: Listing, dues: Dues | None, account: Account
) -> tuple[Scheduling, Account]:
    try:
        tasks = checked(**listing.arguments, names=listing.names)
    except TaskError as error:
        raise text.error(listing.lines[error.task], f"{error}: correct that") from None
    counts = {
        "tasks": len(listing.names),
        "jobs": len(set(listing.jobs or ())),
        "precedences": 0 if listing.jobs else len(tasks.arcs),
        "machines": len(listing.machine_names or ()),
        "resources": len(tasks.capacity),
    }
    size = ", ".join(f"{count} {what}" for what, count in counts.items() if count)
    return Scheduling(tasks, hints.name, listing.jobs, listing.machine_names, dues), {"size": size} | account


def _benchmark(layout: str, what: str, parse: Callable[[Text], Listing]) -> Form:
    def build(text: Text, hints: Hints) -> tuple[Scheduling, Account]:
        return _accounted(text, hints, parse(text), None, {"notes": ["the cost is the makespan"]})

    return Form("tasks", (layout,), what, f"--layout {layout}", build)


FLEXIBLE = _benchmark("flexible", "a flexible job shop", benchmarks.parse_flexible)
PSPLIB = _benchmark("psplib", "PSPLIB", benchmarks.parse_psplib)
PATTERSON = _benchmark("patterson", "Patterson's layout", benchmarks.parse_patterson)
TABLE = Form(
    "tasks",
    ("tasks",),
    "a table of tasks",
    "--layout tasks",
    lambda text, hints: _accounted(text, hints, *parse_table(text, hints)),
)


def form_with_jobs(text: Text, table: Table, hints: Hints) -> Form:
    """Whether a table of jobs and machines is read as a JobShop, or as tasks.

    With predecessors, releases or dues it stays a JobShop, on which older programs rely, unless the caller
    prefers tasks or has mapped such a column. A choice of machines always makes it tasks.
    """
    if not (beyond := beyond_a_job_shop(text, table, hints.columns)):
        return OPERATIONS
    if hints.prefers_tasks or not {"machine", *hints.columns.values()}.isdisjoint(beyond):
        return TABLE

    def build(text: Text, hints: Hints) -> tuple[Any, Account]:
        shop, account = OPERATIONS.build(text, hints)
        advice = f'a JobShop leaves out {" and ".join(beyond)}: problem="tasks" reads the whole table'
        return shop, account | {"doubts": [*account["doubts"], advice]}

    return OPERATIONS._replace(build=build)


def benchmark_form(text: Text) -> Form | None:
    """By its content, and else by the file's ending, so that a damaged one gets the right message."""
    if benchmarks.looks_flexible(text):
        return FLEXIBLE
    if benchmarks.looks_like_patterson(text):
        return PATTERSON
    ending = PurePath(text.name.lower().removesuffix(".gz")).suffix
    return {".fjs": FLEXIBLE, ".sm": PSPLIB, ".rcp": PATTERSON}.get(ending)


TASKS = Kind("tasks", (TABLE, FLEXIBLE, PSPLIB, PATTERSON))
