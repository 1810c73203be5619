"""Routes as files: VRPLIB's .sol, or CSV for the drivers. Both number the customers from 1."""

import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from lsdsl.base.spreadsheet import Literal, csv_text
from lsdsl.problems.files.columns import find_header
from lsdsl.problems.files.numerals import parse, rough_cells, starts_with_number
from lsdsl.problems.files.table import read_table
from lsdsl.problems.files.text import Text
from lsdsl.problems.vrp.timetable import Visit

_LISTED = re.compile(r'[\s,;"]*(route[\s,;"]*#?[\s"]*\d+|unserved)[\s,;"]*:(.*)', re.IGNORECASE)
_LEFT_OUT = "unserved"
# Each entry is the line, the route's label and a customer's number.
Entries = list[tuple[int, str, Any]]


def as_sol(routes: list[list[int]], left_out: list[int], cost: float) -> str:
    lines = [f"Route #{number}: {' '.join(map(str, route))}" for number, route in enumerate(routes, 1)]
    return "\n".join(
        [*lines, *[f"Unserved: {' '.join(map(str, left_out))}"] * bool(left_out), f"Cost {cost}\n"]
    )


def tidy(value: float) -> str:
    return f"{value:.12g}"


def as_csv(
    timetable: list[list[Visit]],
    left_out: list[int],
    names: Sequence[str] | None,
    shown: Callable[[float], str],
) -> str:
    def named(place: int) -> list[Any]:
        return [names[place] if names else str(place or "depot"), place]

    rows = [
        [route, turn, *named(visit.place), *map(Literal, (*map(shown, visit[1:4]), *map(tidy, visit[4:])))]
        for route, visits in enumerate(timetable, 1)
        for turn, visit in enumerate(visits)
    ]
    rows += [[_LEFT_OUT, "", *named(place), *[""] * 5] for place in left_out]
    return csv_text(
        ["route", "stop", "name", "number", "arrival", "start", "departure", "load", "distance"], rows
    )


def _in_sol(text: Text) -> Entries:
    found: Entries = []
    for index in text.filled():
        if listed := _LISTED.match(text.lines[index]):
            numbers = parse(text, [index], [rough_cells(listed[2])], False).tolist()
            found += [
                (index, _LEFT_OUT if listed[1].lower() == _LEFT_OUT else str(index), n) for n in numbers
            ]
        elif found and starts_with_number(text.lines[index]):
            raise text.error(index, "these numbers belong to no route: begin the line like 'Route #1:'")
    return found


def _in_csv(text: Text, names: Sequence[str] | None) -> Entries:
    """By the names if they tell the places apart, since those are what a planner would move about."""
    table = read_table(text)
    columns = {"route": ("route", "vehicle"), "name": ("name",), "number": ("number",), "stop": ("stop",)}
    numbered = {name: place for place, name in enumerate(names or ())}
    by_name = names is not None and len(numbered) == len(names) and "" not in numbered
    header = (by_name and find_header(table, columns, ["route", "name"])) or find_header(
        table, columns, ["route", "number"]
    )
    if not header:
        raise text.error(
            text.filled()[0],
            "a solution has lines like 'Route #1: 3 1 2', or the columns route and name or number",
        )
    body = header.body
    if by_name and "name" in header.fitting:
        places = [numbered.get(name, name) for name in body.names(header["name"], "name")]
    else:
        places = body.numbers([header["number"]]).ravel().tolist()
    entries = list(zip(body.lines, map(str.lower, body.names(header["route"], "route")), places, strict=True))
    if "stop" in header.fitting:  # the rows may have been sorted
        turns = (
            body._replace(rows=[[cell or "0"] for cell in body.cells(header["stop"])]).numbers([0]).ravel()
        )
        firsts = {route: first for first, (_, route, _) in reversed(list(enumerate(entries)))}
        entries = [
            entries[row] for row in np.lexsort((turns, np.array([firsts[route] for _, route, _ in entries])))
        ]
    return [entry for entry in entries if entry[2] != 0]


def parse_routes(text: Text, n: int, names: Sequence[str] | None) -> list[list[int]]:
    """Each customer must be there once, if only as unserved, so that a lost line does not pass for a gain."""
    routes: dict[str, list[int]] = {}
    missing = set(range(1, n + 1))
    for line, route, number in (
        _in_sol(text) if any(map(_LISTED.match, text.lines[:100])) else _in_csv(text, names)
    ):
        if isinstance(number, str):
            raise text.error(
                line, f"the instance has no place named {number!r}: spell it as the instance does"
            )
        if number not in missing:
            cause = (
                "is listed twice"
                if number == int(number) and 1 <= number <= n
                else f"is not one from 1 to {n}"
            )
            raise text.error(line, f"the customer {number} {cause}: list each customer once")
        missing.remove(number)
        routes.setdefault(route, []).append(int(number) - 1)
    if missing:
        raise text.cut_short(f"{len(missing)} of the {n} customers are missing, such as {min(missing)}")
    return [route for label, route in routes.items() if label != _LEFT_OUT]
