"""The forms in which a file may hold a VRP."""

import os
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from lsdsl.errors import LsdslError, real
from lsdsl.problems.files import limits
from lsdsl.problems.files.clock import as_clock
from lsdsl.problems.files.forms import Account, Form, Hints, Kind
from lsdsl.problems.files.table import peek
from lsdsl.problems.files.text import Text, path_and_part, read_text
from lsdsl.problems.tsp import roads, tsplib
from lsdsl.problems.tsp.distances import EUC_2D, MATRIX, ON_THE_GLOBE, checked_places
from lsdsl.problems.tsp.matrices import parse_matrix
from lsdsl.problems.vrp import checks, vrplib
from lsdsl.problems.vrp.model import VRP, remark, shortfall
from lsdsl.problems.vrp.network import LATEST, METRICS, are_whole
from lsdsl.problems.vrp.solution_files import tidy
from lsdsl.problems.vrp.stops import Stops, parse_stops
from lsdsl.spaces.arrays import Array

_PLACES_MEASURED = 100
# Shares by which rounding changes distances much. Whole coordinates are mostly meant to be rounded.
_MUCH, _MUCH_ON_A_GRID = 0.01, 0.1


def _no_time(time: float) -> str:
    """Without a speed, a driver's times would be made up."""
    return ""


def _built(
    text: Text,
    lines: Mapping[str, Sequence[int]],
    metric: str | None,
    points: Array | None,
    matrix: Array | None,
    *timing: Any,
    **options: Any,
) -> VRP:
    """An error about a place names its line."""
    if metric not in (None, *METRICS):
        raise LsdslError(f"the metric {metric!r} does not apply to places: choose from {', '.join(METRICS)}")
    code = MATRIX if metric is None else METRICS.index(metric)
    distances = (
        np.zeros((0, 0), np.float64) if matrix is None else checks.square_matrix("the distances", matrix)
    )
    try:
        return VRP(
            code, None if points is None else checked_places(points, code), distances, *timing, **options
        )
    except checks.BadPlace as error:
        raise text.error(lines.get(error.option, lines["demands"])[error.place], str(error)) from None


def _accounted(problem: VRP, metric: str, account: Account) -> tuple[VRP, Account]:
    fleet = f"vehicles: {problem.vehicles or 'any number'},"
    capacity = f"capacity: {problem.capacity:.12g}" if problem.capacity < np.inf else "no limit on the load"
    depot = f"the depot is {problem.names[0]!r}" if problem.names else ""
    windows = "time windows" if np.isfinite(problem.data.stops[LATEST]).any() else "no time windows"
    notes = [", ".join(filter(None, (f"{fleet} {capacity}", windows, depot))), *account.get("notes", ())]
    facts = {"size": f"{problem.size} customers", "metric": metric, "symmetric": problem.data.is_symmetric}
    return problem, facts | account | {"notes": notes}


def _on_rounding(problem: VRP) -> Account:
    """Some sets that say EUC_2D are published with exact distances. Routes are mostly legs to near places."""
    places, network = np.arange(problem.size + 1, dtype=np.int64), problem.data
    some = places[:: 1 + len(places) // _PLACES_MEASURED]
    gaps = [np.hypot(*(network.points - network.points[place]).T) for place in some]
    near = np.array([np.argpartition(each, min(2, problem.size))[:3] for each in gaps])
    exact = np.take_along_axis(np.array(gaps), near, axis=1)
    # `lengths` would make a read wait for the compiler.
    rounded = np.floor(exact + 0.5) if network.metric == EUC_2D else np.floor(10 * exact) / 10
    change = abs(rounded - exact).sum() / (exact.sum() or 1)
    said = f"rounding changes the short distances by {change:.0%}: for exact ones, add --metric euclidean"
    if change > (_MUCH_ON_A_GRID if are_whole(network.points) else _MUCH):
        return {"doubts": [f"{said}, or confirm with --metric {METRICS[network.metric]}"]}
    return {"notes": [said]} if change > _MUCH else {}


def _from_benchmark(parse: Callable[[Text], vrplib.Contents]) -> Callable[[Text, Hints], tuple[VRP, Account]]:
    def build(text: Text, hints: Hints) -> tuple[VRP, Account]:
        for option in sorted({"depot", "matrix", "times"} & set(hints.fleet)):
            raise LsdslError(
                f"--{option} goes with a table of stops, and this file has its own: leave it out"
            )
        metric, points, matrix, options, lines = parse(text)
        if hints.metric and not metric:
            raise LsdslError(f"the metric {hints.metric!r} does not apply to given distances: leave it out")
        metric = hints.metric or metric
        problem = _built(text, lines, metric, points, matrix, name=hints.name, **{**options, **hints.fleet})
        is_rounded = metric in ("EUC_2D", "truncated") and not hints.metric
        return _accounted(problem, metric or "as given", _on_rounding(problem) if is_rounded else {})

    return build


def _text_of_matrix(given: Any, of_stops: Text, encoding: str | None) -> Text:
    """A file, FILE:SHEET, or a sheet of the workbook that holds the stops."""
    path, title = path_and_part(given)
    if not of_stops.sheet or not isinstance(path, str | os.PathLike):
        return read_text(path, encoding, title)
    if not os.path.exists(path) and not os.path.splitext(path)[1] or path in of_stops.sheet.others:
        return read_text(of_stops.name, encoding, os.fspath(path))
    is_beside = os.path.exists(path) and os.path.samefile(path, of_stops.name)
    return read_text(path, encoding, title, taken=[of_stops.sheet.title] * is_beside)


def _matrix_of(text: Text, stops: Stops, hints: Hints, notes: list[str]) -> tuple[Array, list[str]]:
    """In the order of the stops, with the doubts about it. Labels are matched to names, if both are there."""
    plain = hints._replace(layout=None, columns={}, metric=None)
    matrix, labels, account = (roads.parse_roads if roads.titled_header(peek(text), {}) else parse_matrix)(
        text, plain
    )
    names, count, rows = (
        stops.options["names"],
        len(stops.lines),
        {label: row for row, label in enumerate(labels or ())},
    )
    rows = {label.casefold(): row for label, row in rows.items()} | rows
    found = [rows.get(name, rows.get(name.casefold())) for name in names or ()]
    is_counted = labels is None or labels in ([str(first + row) for row in range(count)] for first in (0, 1))
    if found and None not in found:
        matrix, how = matrix[np.ix_(found, found)], "matched by name"  # type: ignore[arg-type]
    elif names and not is_counted:
        raise LsdslError(
            f"{text.name} has no row for the stop {names[found.index(None)]!r}: add one, or spell both alike"
        )
    elif len(matrix) != count:
        raise LsdslError(
            f"there are {count} stops, but the matrix in {text.name} has {len(matrix)} rows: "
            "label them with the names of the stops"
        )
    else:
        how = "in the order of the stops"
    source = os.path.basename(text.name) + (f", sheet {text.sheet.title}" if text.sheet else "")
    notes.append(f"{source}: {'; '.join([*account['notes'], how])}")
    return matrix, [f"{text.name}: {doubt.partition(': confirm')[0]}" for doubt in account["doubts"]]


def _from_stops(text: Text, hints: Hints) -> tuple[VRP, Account]:
    stops, fleet = parse_stops(text, hints), dict(hints.fleet)
    account, options = stops.account, stops.options
    notes, doubts, matrices = account.setdefault("notes", []), account["doubts"], {}
    for option in ("matrix", "times"):
        if option in fleet:
            matrices[option], more = _matrix_of(
                _text_of_matrix(fleet.pop(option), text, hints.encoding), stops, hints, notes
            )
            doubts += more
    for title in text.sheet.others if text.sheet and not matrices else ():
        if re.search(r"dist|matri|travel|driv(e|ing) ?time|\bkm\b|miles", title, re.IGNORECASE):
            notes.append(f"the sheet {title} is not read")
            doubts.append(
                f"the sheet {title!r} is not read: to use it, add --matrix or --times with its name"
            )
    times, speed = matrices.get("times"), fleet.pop("speed", None)
    matrix = matrices.get("matrix", times if stops.points is None else None)
    in_minutes = stops.in_minutes or stops.metric in ON_THE_GLOBE
    if times is not None and speed is not None:
        raise LsdslError("give the travel times by --speed or by --times, not by both")
    if in_minutes and speed is None and times is None and "windows" in options:
        raise LsdslError(
            "time windows need travel times: give --speed, in distance per hour, or --times, in minutes"
        )
    if ("capacity" in fleet) != ("demands" in options):
        if "capacity" in fleet:
            raise text.error(
                stops.lines[0],
                "there is a capacity, but no demand: name its column, as in --columns TITLE=demand",
            )
        doubts.append(
            "there is no capacity, so any load fits: give --capacity, or confirm with --capacity inf"
        )
    if speed is not None:
        per = "an hour, times in minutes" if in_minutes else "in a unit of time"
        notes.append(f"speed {real('the speed', speed, 1e-100, 1e100):g} {per}")
    shown = tidy if not in_minutes else _no_time if speed is None and times is None else as_clock
    options = (
        fleet
        | options
        | {"speed": 1 if speed is None else speed / (60 if in_minutes else 1), "name": hints.name}
    )
    problem = _built(
        text, {"demands": stops.lines}, stops.metric, stops.points, matrix, times, shown, **options
    )
    return _accounted(problem, str(stops.metric) if matrix is None else "as given", account)


VRPLIB = Form("vrp", (), "VRPLIB", "--problem vrp", _from_benchmark(vrplib.parse_vrplib))
SOLOMON = Form("vrp", (), "Solomon's layout", "--problem vrp", _from_benchmark(vrplib.parse_solomon))
STOPS = Form("vrp", ("stops",), "a table of stops", "--layout stops", _from_stops)
VRP_KIND = Kind(
    "vrp",
    (STOPS, VRPLIB, SOLOMON),
    VRP.generate,
    "1000",
    limits.STOPS - 1,
    guess=lambda text, hints: [VRPLIB if tsplib.is_tsplib(text) else STOPS],
    has_fleet=True,
    remark=remark,
    named=lambda routes, names: [[names[place] for place in route] for route in routes],
    shortfall=shortfall,
)
