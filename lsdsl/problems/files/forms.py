"""What steers the reading of a file, and the account of how it was understood."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from lsdsl.errors import LsdslError
from lsdsl.problems.files.text import Text

# Plain values, which `Instance.reading` hands to the user. "doubts" are also given as warnings.
Account = dict[str, Any]


class Hints(NamedTuple):
    """The options of `read`. `tour` holds those that go on to the TSP."""

    name: str
    instance: str | None
    layout: str | None
    columns: Mapping[str, str]
    metric: str | None
    tour: Mapping[str, Any]


class Form(NamedTuple):
    """One way to read a file. `option` is what chooses it."""

    kind: str
    layouts: tuple[str, ...]
    what: str
    option: str
    build: Callable[[Text, Hints], tuple[Any, Account]]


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
