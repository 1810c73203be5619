"""Which row of a table of stops is the depot, or where the depot is if it has no row."""

import re
from collections.abc import Sequence
from math import isfinite
from numbers import Real
from typing import Any

import numpy as np

from lsdsl.errors import LsdslError, shortened
from lsdsl.problems.files.columns import Header, words
from lsdsl.problems.vrp.checks import modelled_in
from lsdsl.spaces.arrays import Array

# The surest first.
_WORDS = (
    "d[eé]p[oôó]t|dep[oó]sito",
    "warehouse|(zentral)?lager|entrep[oô]t|almac[eé]n|magazzino",
    "hub|dc|base|hq",
)
_ANY = f"({'|'.join(_WORDS)}|distribution cent(er|re))"
_PLAIN = re.compile(rf"((main|central|our|the|regional) )*{_ANY}( #?(\d+|[a-z]))?", re.IGNORECASE)
# "Depot Kiel" and "Kiel depot" are more likely than not. Two chains of shops are called so too.
_AT_AN_END = re.compile(rf"^{_ANY}\b|(?<!home )(?<!office )\b{_ANY}$", re.IGNORECASE)
_OF_A_TYPE = {"type", "kind", "role", "category", "typ", "art"}
_YES = ("1", "true", "yes", "x", "y", "1.0", "ja", "wahr")
_NUMBER = r"\s*([+-]?\d+(?:\.\d+)?(?:e[+-]?\d+)?)\s*"
_POSITION = re.compile(rf"\(?{_NUMBER}[,; ]{_NUMBER}\)?", re.IGNORECASE)


def _marked(header: Header, name_column: int | None) -> list[int]:
    """By a column of its own, or a cell that says so in a column of types, whatever its title."""
    marked = set[int]()
    for column in header.unused([*header.settled, *[name_column] * (name_column is not None)]):  # type: ignore[list-item]
        title, cells = words(header.titles[column]), header.body.cells(column)
        if re.fullmatch(f"(is)?{_ANY}", "".join(title)):
            rows = [row for row, cell in enumerate(cells) if cell.lower() in _YES]
        elif _OF_A_TYPE.isdisjoint(title):
            rows = [row for row, cell in enumerate(cells) if re.fullmatch(_WORDS[0], cell, re.IGNORECASE)]
        else:
            by_word = (
                [r for r, c in enumerate(cells) if re.search(rf"\b({w})\b", c, re.IGNORECASE)] for w in _WORDS
            )
            rows = next(filter(None, by_word), [])
        # Under a title that only may mean this, several such rows are more likely customers.
        marked.update(rows if len(rows) == 1 or "".join(title) in (*_OF_A_TYPE, "depot", "isdepot") else ())
    return sorted(marked)


def _sureness(name: str) -> tuple[bool, int] | None:
    """Lower is surer: "Main depot", then "Warehouse", then "Depot Road"."""
    spaced = " ".join(words(name))
    for rank, word in enumerate(_WORDS[:2]):
        if re.search(rf"\b({word})\b", spaced):
            return not _PLAIN.fullmatch(spaced), rank
    return (True, 2) if _PLAIN.fullmatch(spaced) else None


def _refuse_second(header: Header, rows: list[int]) -> None:
    if len(rows) > 1:
        body = header.body
        cause = f"line {body.lines[rows[0]] + 1} is a depot too, and several depots are not supported"
        raise body.text.error(
            body.lines[rows[1]],
            f"{cause}: to serve it as a stop, name the depot with --depot, or else {modelled_in(None)}",
        )


def depot_in(
    header: Header, name_column: int | None, names: list[str] | None, demands: Array | None, doubts: list[str]
) -> int:
    """The row that is marked or named as one, or the only one without a demand, or else the first."""
    _refuse_second(header, marked := _marked(header, name_column))
    if marked:
        return marked[0]
    idle = range(len(header.body.rows)) if demands is None else np.flatnonzero(demands == 0).tolist()
    named = {row: sureness for row in idle if names and (sureness := _sureness(names[row]))}
    if names and named:
        surest = [row for row in named if named[row] == min(named.values())]
        _refuse_second(
            header, [r for r in surest if re.match(r"(depot|dépôt|warehouse)\b", names[r], re.IGNORECASE)]
        )
        depot, is_unsure = surest[0], named[surest[0]][0]
        is_plain = not is_unsure or re.match(_WORDS[0], names[depot], re.IGNORECASE) and demands is not None
        if len(surest) == 1 and (is_plain or depot == 0 or list(idle) == [depot]):
            return depot
        depot = depot if _AT_AN_END.search(names[depot]) or idle[0] else 0
    elif len(idle) == 1 and idle[0]:
        depot = idle[0]
    else:
        return 0
    shown = repr(names[depot]) if names else f"row {depot}"
    doubts.append(f"{shown} is taken for the depot: confirm that, or name another, with --depot")
    return depot


def position_in(given: Any, names: Sequence[str] | None) -> list[float] | None:
    """None if the depot is given by a name or a row."""
    if isinstance(given, str):
        found = None if given in (names or ()) else _POSITION.fullmatch(given.replace("−", "-"))
        return found and [float(found[1]), float(found[2])]
    if not np.iterable(given):
        return None
    if len(pair := list(given)) != 2 or not all(isinstance(v, Real) and isfinite(v) for v in pair):
        raise LsdslError(
            f"the depot's position must be two numbers, such as (54.32, 10.12), not {shortened(given)}"
        )
    return list(map(float, pair))
