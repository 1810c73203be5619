"""What steers the reading of a file, and the account of how it was understood."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from lsdsl.errors import LsdslError
from lsdsl.problems.files.text import Text

# Plain values, which `Instance.reading` hands to the user. "doubts" are also given as warnings.
Account = dict[str, Any]


class Hints(NamedTuple):
    """The options of `read`. `tour` holds those that go on to the TSP, and `fleet` those of the VRP."""

    name: str
    instance: str | None
    layout: str | None
    columns: Mapping[str, str]
    metric: str | None
    tour: Mapping[str, Any]
    fleet: Mapping[str, Any]
    encoding: str | None
    # Whether a table of operations with predecessors, releases or dues is one of tasks, as in the commands.
    prefers_tasks: bool = False


class Form(NamedTuple):
    """One way to read a file. `option` is what chooses it."""

    kind: str
    layouts: tuple[str, ...]
    what: str
    option: str
    build: Callable[[Text, Hints], tuple[Any, Account]]


class Kind(NamedTuple):
    """A built-in problem, as `read` and the command line know it."""

    name: str
    # The first is tried on a file that is said to be of this kind, but looks like none of them.
    forms: tuple[Form, ...]
    generate: Callable[..., Any] | None = None
    # The size of a generated instance as it is written, and the largest product of its numbers.
    example: str = ""
    limit: int = 0
    # A better guess than the first form, if there is one. None leaves it to the guess for any table.
    guess: Callable[[Text, Hints], list[Form] | None] = lambda text, hints: []
    # Whether it takes a metric and the ends of a path.
    has_places: bool = False
    # Whether it takes a metric, and the options of a fleet.
    has_fleet: bool = False
    # For reports: words on an instance, a solution by its names, and why one is not feasible, also as JSON.
    remark: Callable[[Any], str] = lambda problem: ""
    named: Callable[[list[Any], list[str]], list[Any]] = lambda solution, names: solution
    shortfall: Callable[[Any, Any], tuple[str, dict[str, Any]]] = lambda problem, solution: ("", {})


def ambiguous(text: Text, line: int, readings: Sequence[tuple[str, str]]) -> LsdslError:
    """Each reading is what the file would be, and the option that says so."""
    return text.error(line, "this may be " + " or ".join(f"{what} ({option})" for what, option in readings))


def in_words(account: Account) -> list[str]:
    """A line for each part of the account."""
    columns = ", ".join(f"{meaning} = {title}" for meaning, title in account.get("columns", {}).items())
    sheet = f", sheet {account['sheet']}" if "sheet" in account else ""
    symmetry = {True: "symmetric", False: "asymmetric", None: ""}[account.get("symmetric")]
    lines = [
        f"{account['format']}{sheet}: {account['kind']} of {account['size']}",
        columns and f"columns: {columns}",
        account.get("ignored") and f"ignored: {', '.join(account['ignored'])}",
        ", ".join(filter(None, [account.get("metric") and f"metric: {account['metric']}", symmetry])),
        *account.get("notes", ()),
    ]
    return [line for line in lines if line]
