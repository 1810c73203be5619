"""A user's table of stops."""

import re
from math import inf
from typing import Any, NamedTuple

import attrs
import numpy as np

from lsdsl.problems.files import limits
from lsdsl.problems.files.columns import Header, find_header, lacking, words
from lsdsl.problems.files.forms import Account, Hints
from lsdsl.problems.files.table import Table, read_table
from lsdsl.problems.files.text import Text
from lsdsl.problems.tsp import places
from lsdsl.problems.tsp.distances import ON_THE_GLOBE
from lsdsl.problems.tsp.paths import numbered_place
from lsdsl.problems.vrp.clock import BLANK, UNITS, read_times, unit_of
from lsdsl.spaces.arrays import Array


def _spellings(stems: str, endings: str) -> list[str]:
    return [stem + ending for ending in ("", *endings.split()) for stem in stems.split()]


_TIME_ENDINGS = " ".join(f"{unit} time{unit}" for unit in ("", *UNITS)) + " arrival delivery"
_COLUMNS = {
    "demand": _spellings(
        "demand load quantity qty amount weight volume units parcels packages pallets boxes crates",
        "kg t lb lbs m3 l units pallets",
    ),
    "earliest": _spellings(
        "earliest ready open opens opening twstart twearly twfrom windowstart windowfrom "
        "windowopen timewindowstart notbefore start from",
        _TIME_ENDINGS,
    ),
    "latest": _spellings(
        "latest due duedate close closes closing twend twlate twto windowend windowto "
        "windowclose timewindowend notafter deadline end until to",
        _TIME_ENDINGS,
    ),
    "service": _spellings(
        "service serviceduration stoptime stopduration dwell unload unloading duration", _TIME_ENDINGS
    ),
    "window": ["window", "timewindow", "deliverywindow", "openinghours", "timeslot", "slot"],
}
MEANINGS = frozenset(_COLUMNS)
_WEIGHTY = frozenset(
    "weight volume quantity qty pallets kg open close deadline time skill skills vehicle break".split()
)
_NOT_MODELLED = {
    "pickups": r"pick ?ups?|collect(ion)?s?|returns",
    "backhauls": "backhauls?",
    "release times": "release",
    "prizes": "prizes?",
}
_DEPOT = re.compile(r"(depot|dépôt|warehouse)\b", re.IGNORECASE)
_BETWEEN = re.compile(r"\s*(?:[–—]|\bto\b)\s*|\s+-\s+|(?<!\d{4})(?<!\d{4}-\d\d)-")


class Stops(NamedTuple):
    """`options` are those of `VRP`. `in_minutes` says that its times are known to be minutes."""

    points: Array | None
    metric: str | None
    options: dict[str, Any]
    in_minutes: bool
    lines: list[int]
    account: Account


def _header(table: Table, hints: Hints) -> Header:
    header = places.titled_header(table, hints.columns, _COLUMNS)
    if header is None and {"matrix", "times"} & set(hints.fleet):
        for needed in ("name", *_COLUMNS):
            header = header or find_header(table, {"name": places.NAMES, **_COLUMNS}, [needed], hints.columns)
    if header is None:
        raise lacking(table, f"{places.NEEDED}, or names and --matrix", hints.columns)
    return header


def _refuse_other_problems(header: Header) -> None:
    """A column that the user has said to ignore is settled."""
    for column in header.unused(list(header.settled)):
        title, cells = " ".join(words(header.titles[column])), header.body.cells(column)
        for topic, sign in _NOT_MODELLED.items():
            is_titled = re.search(rf"\b({sign})\b", title) and any(
                cell.strip("0.,") not in BLANK for cell in cells
            )
            if is_titled or (title in ("type", "kind") and any(re.fullmatch(sign, c.lower()) for c in cells)):
                raise header.error(
                    f"the column {header.titles[column]!r} holds {topic}, which are not supported: to solve "
                    f"without them, add --columns {column + 1}=ignore"
                )


def _depot(header: Header, names: list[str] | None, demands: Array | None) -> int:
    """The row that is marked or named as one, or else the first."""
    body, marked = header.body, list[int]()
    for column in header.unused(list(header.settled)):
        title, cells = "".join(words(header.titles[column])), body.cells(column)
        if title in ("depot", "isdepot"):
            marked += [
                row for row, cell in enumerate(cells) if cell.lower() in ("1", "true", "yes", "x", "y")
            ]
        elif title in ("type", "kind", "role"):
            marked += [row for row, cell in enumerate(cells) if _DEPOT.match(cell)]
    named = (row for row, name in enumerate(names or ()) if _DEPOT.match(name))
    marked = sorted(set(marked)) or [row for row in named if demands is None or not demands[row]]
    if len(marked) > 1:
        cause = f"line {body.lines[marked[0]] + 1} is a depot too, and several depots are not supported"
        raise body.text.error(
            body.lines[marked[1]], f"{cause}: to serve it as a stop, name the depot with --depot"
        )
    return marked[0] if marked else 0


def _demands(body: Table, column: int) -> tuple[Array, list[int]]:
    """With the rows that have none."""
    cells = body.cells(column)
    filled = body._replace(rows=[["0" if cell in BLANK else cell] for cell in cells])
    return filled.numbers([0]).ravel(), [row for row, cell in enumerate(cells) if cell in BLANK]


def _windows(header: Header, used: dict[str, int]) -> tuple[Array, bool]:
    body = header.body
    if "window" in used:
        pairs = [["", ""] if cell in BLANK else _BETWEEN.split(cell) for cell in body.cells(used["window"])]
        for line in (line for line, pair in zip(body.lines, pairs, strict=True) if len(pair) != 2):
            raise body.text.error(line, "a window is written like 08:00-12:00")
        columns, titles = list(zip(*pairs, strict=True)), [header.titles[used["window"]]] * 2
    else:
        ends = [used.get(end) for end in ("earliest", "latest")]
        columns = [("",) * len(body.rows) if end is None else tuple(body.cells(end)) for end in ends]
        titles = ["" if end is None else header.titles[end] for end in ends]
    times, in_minutes = read_times(body, columns, list(map(unit_of, titles)), are_moments=True)
    return np.where(np.isnan(times), [[-inf], [inf]], times).T, in_minutes


def parse_stops(text: Text, hints: Hints) -> Stops:
    header = _header(read_table(text, limit=("places", limits.STOPS)), hints)
    used = {meaning: header[meaning] for meaning in _COLUMNS if meaning in header.fitting}
    if "earliest" in used or "latest" in used:
        used.pop("window", None)
    header, body = attrs.evolve(header, settled=header.settled | set(used.values())), header.body
    text.size(body.lines[-1], "places", len(body.rows), limits.STOPS)
    _refuse_other_problems(header)
    points, metric, names, account = places.places_in(header, hints, True, used, _WEIGHTY)
    options: dict[str, Any] = {"names": names}
    blank, in_minutes = list[int](), False
    if "demand" in used:
        options["demands"], blank = _demands(body, used["demand"])
    if not used.keys().isdisjoint(("earliest", "latest", "window")):
        windows, in_minutes = _windows(header, used)
        options["windows"] = windows
        is_on_globe, ends = metric in ON_THE_GLOBE, windows[np.isfinite(windows)]
        if is_on_globe and not in_minutes and 0 < ends.max(initial=0) <= 24:
            raise header.error("the windows may be hours or minutes: write 08:30, or title them 'latest (h)'")
    if "service" in used:
        title, cells = header.titles[used["service"]], body.cells(used["service"])
        service, has_unit = read_times(body, [cells], [unit_of(title)], are_moments=False)
        if "windows" in options and not in_minutes and has_unit and unit_of(title) != 1:
            raise header.error(
                f"{title!r} has a unit and the windows have none: title them like 'earliest (min)'"
            )
        options["service"], in_minutes = np.nan_to_num(service[0]), in_minutes or has_unit
    options["depot"] = (
        hints.fleet["depot"] if "depot" in hints.fleet else _depot(header, names, options.get("demands"))
    )
    depot = options["depot"] = numbered_place("depot", options["depot"], len(body.rows), names)
    for row in (row for row in blank if row != depot):
        raise text.error(body.lines[row], "the demand is missing: write 0 if there is none")
    return Stops(points if len(points) else None, metric, options, in_minutes, body.lines, account)
