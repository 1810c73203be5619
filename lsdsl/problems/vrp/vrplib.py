"""VRPLIB files, which have TSPLIB's layout, and Solomon's."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from lsdsl.problems.files import limits
from lsdsl.problems.files.numerals import is_eof, parse, read_numbers, rough_cells, starts_with_number
from lsdsl.problems.files.text import COMPLETE_IT, Text
from lsdsl.problems.tsp import tsplib
from lsdsl.problems.tsp.tsplib import Entry
from lsdsl.problems.vrp.checks import modelled_in
from lsdsl.spaces.arrays import Array

_READ = (
    "NAME COMMENT TYPE DIMENSION CAPACITY VEHICLES SERVICE_TIME EDGE_WEIGHT_TYPE EDGE_WEIGHT_FORMAT "
    "NODE_COORD_TYPE DISPLAY_DATA_TYPE NODE_COORD_SECTION EDGE_WEIGHT_SECTION DISPLAY_DATA_SECTION "
    "DEMAND_SECTION TIME_WINDOW_SECTION SERVICE_TIME_SECTION DEPOT_SECTION EOF"
).split()
# Any section, and any field in capitals, is a keyword, so that none that matters is taken for a title.
_KEYWORD = re.compile(
    rf'[\s"]*(\w+_SECTION|{"|".join(_READ)}|DISTANCE|(?:VEHICLES|MAX)_\w+|(?-i:[A-Z][A-Z_]+)(?=\s*:))\b(.*)',
    re.IGNORECASE,
)
_SIGN = re.compile(
    r'[\s"]*(TYPE\W+\w*(VRP|PDP)|(DEMAND|DEPOT|TIME_WINDOW)_SECTION|CAPACITY\W+\d)', re.IGNORECASE
)
_TOUR_TYPE = re.compile(r'[\s"]*TYPE\W+(A?TSP|TOUR)\b', re.IGNORECASE)
_TYPES = ("CVRP", "ACVRP", "VRP", "VRPTW", "CVRPTW", "ACVRPTW")
_NOT_MODELLED = {
    r"BACKHAUL|LINEHAUL|VRPB": "backhauls",
    r"PICKUP|PDP|SPD": "pickups",
    r"DEPOT|MD": "several depots",
    r"DISTANCE|DURATION|DCVRP|DVRP": "limits on the length of a route",
    r"CAPACIT|COST|HF": "mixed fleets",
    r"PRIZE|^PC": "prizes",
}
_CAPTIONS = {
    word: re.compile(rf"\W*{word}S?(\W+NUMBER\W+\d+)?\W*", re.IGNORECASE) for word in ("VEHICLE", "CUSTOMER")
}


class Contents(NamedTuple):
    """With a `matrix`, the `points` are for drawing only. `lines` holds each place's line, by option."""

    metric: str | None
    points: Array | None
    matrix: Array | None
    options: dict[str, Any]
    lines: dict[str, Sequence[int]]


def is_vrplib(text: Text) -> bool:
    """For a file in TSPLIB's layout."""
    head = text.lines[:200]
    return not any(map(_TOUR_TYPE.match, head)) and any(map(_SIGN.match, head))


def _not_modelled(text: Text, line: int, what: str, name: str) -> Exception:
    topic = next((topic for sign, topic in _NOT_MODELLED.items() if re.search(sign, name)), None)
    cause = f"{topic} are not supported" if topic else "that is not supported"
    return text.error(
        line,
        f"{what}: {cause}, and to ignore it would solve another problem: "
        f"remove it if that is meant, or {modelled_in(topic)}",
    )


def _number(text: Text, entry: Entry, what: str) -> Any:
    values = parse(text, [entry.line], [rough_cells(entry.value)], False).tolist()
    if len(values) != 1:
        raise text.error(entry.line, f"{what} must be one number, not {entry.value[:40]!r}: correct it")
    return values[0]


def _depot(text: Text, found: dict[str, Entry], n: int, base: int) -> int:
    if "DEPOT_SECTION" not in found:
        if not any(is_eof(text.lines[index]) for index in text.filled()[-3:]):
            raise text.cut_short("DEPOT_SECTION is missing")
        return 0
    section = found["DEPOT_SECTION"]
    listed = tsplib.closed_list(read_numbers(text, section.body)) if section.body else None
    if listed is None or not len(listed.values):
        raise text.cut_short("DEPOT_SECTION names no depot")
    if len(listed.values) > 1:
        raise _not_modelled(
            text, listed.line_of(1), f"DEPOT_SECTION lists {len(listed.values)} depots", "DEPOT"
        )
    return int(listed.whole(np.zeros(1, np.int64), "the depot", base, n - 1 + base)[0]) - base


def parse_vrplib(text: Text) -> Contents:
    found = tsplib.entries(text, _KEYWORD)
    kind = tsplib.first_word(found["TYPE"]) if "TYPE" in found else "CVRP"
    for keyword in (keyword for keyword in found if keyword not in _READ):
        raise _not_modelled(text, found[keyword].line, keyword, keyword)
    n = tsplib.dimension(text, found, "places", limits.STOPS)
    if kind not in _TYPES:
        raise _not_modelled(text, found["TYPE"].line, f"TYPE is {found['TYPE'].value!r}", kind)
    for keyword in ("DEMAND_SECTION", "CAPACITY", *["TIME_WINDOW_SECTION"] * kind.endswith("TW")):
        if keyword not in found:
            line = found.get("TYPE", found["DIMENSION"]).line
            cause = f"TYPE is {kind!r}, but {keyword} is missing"
            raise text.error(line, f"{cause}: is the file cut short? {COMPLETE_IT}")
    options: dict[str, Any] = {"capacity": _number(text, found["CAPACITY"], "CAPACITY")}
    if "VEHICLES" in found:
        options["vehicles"] = text.size(
            found["VEHICLES"].line, "vehicles", _number(text, found["VEHICLES"], "VEHICLES"), 2**62
        )
    if "SERVICE_TIME" in found:
        options["service"] = _number(text, found["SERVICE_TIME"], "SERVICE_TIME")
    lines: dict[str, Sequence[int]] = {}
    for keyword, option, what in (
        ("DEMAND_SECTION", "demands", "a demand (node, amount)"),
        ("TIME_WINDOW_SECTION", "windows", "a window (node, earliest, latest)"),
        ("SERVICE_TIME_SECTION", "service", "a service time (node, time)"),
    ):
        if keyword in found:
            body, width = found[keyword].body, what.count(",") + 1
            if body and sum(map(starts_with_number, rough_cells(text.lines[body[0]]))) > width:
                raise _not_modelled(text, body[0], f"{keyword} has several entries for a node", "")
            values, lines[option], base = tsplib.node_rows(text, found[keyword], n, what)
            options[option] = values if option == "windows" else values[:, 0]
    options["depot"] = _depot(text, found, n, base)
    metric, points, matrix, _ = tsplib.geometry(text, found, n, is_symmetric=False)
    return Contents(
        "truncated" if metric == "EUC_2D" and "windows" in options else metric, points, matrix, options, lines
    )


def _captions(text: Text) -> list[int] | None:
    lines = text.filled(0, min(len(text.lines), 60))
    found = [
        next((i for i in lines if caption.fullmatch(text.lines[i][:200])), -1)
        for caption in _CAPTIONS.values()
    ]
    return found if 0 <= found[0] < found[1] else None


def is_solomon(text: Text) -> bool:
    return _captions(text) is not None


def parse_solomon(text: Text) -> Contents:
    vehicle, customer = _captions(text) or (0, 0)
    fleet = [
        (i, cell)
        for i in range(vehicle, customer)
        for cell in rough_cells(text.lines[i])
        if starts_with_number(cell)
    ]
    if len(fleet) != 2:
        raise text.error(vehicle, "VEHICLE must be followed by their number and their capacity: add the two")
    count, capacity = (parse(text, [line], [[cell]], False).item() for line, cell in fleet)
    body = text.filled(customer + 1)
    body = body[bool(body) and not starts_with_number(text.lines[body[0]]) :]
    body = body[: -1 if body and is_eof(text.lines[body[-1]]) else None]
    if len(body) < 2:
        raise text.cut_short("a depot and a customer must follow CUSTOMER")
    text.size(body[-1], "places", len(body), limits.STOPS)
    if sum(map(starts_with_number, rough_cells(text.lines[body[0]]))) > 7:
        raise _not_modelled(text, body[0], "a customer has more than seven numbers", "PICKUP")
    what = "a customer (number, x, y, demand, ready time, due date, service time)"
    rows, lines, _ = tsplib.node_rows(text, Entry(customer, "", body), len(body), what)
    options = {"demands": rows[:, 2], "windows": rows[:, 3:5], "service": rows[:, 5], "capacity": capacity}
    options["vehicles"] = text.size(fleet[0][0], "vehicles", count, 2**62)
    return Contents("truncated", rows[:, :2], None, options, {"demands": lines})
