"""A user's table of stops."""

from math import inf
from typing import Any, NamedTuple

import attrs
import numpy as np

from lsdsl.errors import LsdslError
from lsdsl.problems.files import limits
from lsdsl.problems.files.clock import BLANK, DAY, HALF_A_DAY, as_clock, ends_of, unit_of
from lsdsl.problems.files.columns import Header
from lsdsl.problems.files.forms import Account, Hints
from lsdsl.problems.files.table import Table, read_table
from lsdsl.problems.files.text import Text
from lsdsl.problems.files.times import Times, read_durations, read_windows
from lsdsl.problems.tsp import places
from lsdsl.problems.tsp.distances import ON_THE_GLOBE
from lsdsl.problems.tsp.paths import numbered_place
from lsdsl.problems.vrp.depots import depot_in, position_in
from lsdsl.problems.vrp.stop_columns import ENDS, WEIGHTY, header_of, meanings_in, refuse_other_problems
from lsdsl.spaces.arrays import Array

# A service of 2:00 or more is as likely to be in minutes and seconds.
_USUAL_SERVICE = 120


class Stops(NamedTuple):
    """`options` are those of `VRP`. `in_minutes` says that its times are known to be minutes."""

    points: Array | None
    metric: str | None
    options: dict[str, Any]
    in_minutes: bool
    lines: list[int]
    account: Account


def _demands(body: Table, column: int, doubts: list[str]) -> tuple[Array, list[int]]:
    """With the rows that have none."""
    cells, merged = body.cells(column), body.text.sheet.merged if body.text.sheet else {}
    for address in [merged[line, column] for line in body.lines if (line, column) in merged][:1]:
        doubts.append(
            f"the demand in the merged cells {address} counts for each row: if it is a total, split it"
        )
    filled = body._replace(rows=[["0" if cell in BLANK else cell] for cell in cells])
    return filled.numbers([0]).ravel(), [row for row, cell in enumerate(cells) if cell in BLANK]


def _windows(header: Header, used: dict[str, int], is_real_time: bool) -> Times:
    body = header.body
    if "window" in used:
        cells, titles = body.cells(used["window"]), [header.titles[used["window"]]] * 2
        pairs = list(map(ends_of, cells))
        for line, cell in (
            (line, c) for line, c, pair in zip(body.lines, cells, pairs, strict=True) if not pair
        ):
            raise body.text.error(
                line, f"a window is written like 08:00-12:00, one to a stop, not {cell[:40]!r}"
            )
        columns = list(zip(*filter(None, pairs), strict=True))
    else:
        ends = [used.get(end) for end in ENDS]
        columns = [("",) * len(body.rows) if end is None else tuple(body.cells(end)) for end in ends]
        titles = ["" if end is None else header.titles[end] for end in ends]
    times = read_windows(body, columns, titles, is_real_time)
    return times._replace(values=np.where(np.isnan(times.values), [-inf, inf], times.values))


def _within_the_shift(windows: Array, depot: int, lines: list[int], doubts: list[str]) -> None:
    """Where some window passes midnight, one that the depot's hours would miss is that of the other day."""
    opens, closes = windows.T
    passes_midnight = (opens < DAY) & (closes > DAY) & (closes < 2 * DAY) & np.isfinite(opens)
    if not passes_midnight.any():
        return
    first, last = windows[depot]
    if first >= HALF_A_DAY or passes_midnight[depot]:
        ends = np.where(closes < inf, closes, np.where(last < inf, opens, inf))
        windows[(-inf < ends) & (ends < first) & (opens + DAY <= last)] += DAY
    windows[passes_midnight & (opens > last) & (closes - DAY >= first)] -= DAY
    for row in np.flatnonzero((closes <= DAY / 4) & (first == -inf))[:1]:
        doubts.append(
            f"the window on line {lines[row] + 1} closes at {as_clock(closes[row])} on the first day: "
            f"for the night after, write {as_clock(closes[row] + DAY)}, or give the depot its hours"
        )


def _with_depot_at(position: list[float], stops: Stops, is_reversed: bool) -> Stops:
    """In a row of its own, before the others."""
    assert stops.points is not None
    point, options = np.array(position[:: -1 if is_reversed else 1]), dict(stops.options)
    if stops.metric in ON_THE_GLOBE and (abs(point) > (90, 360)).any():
        raise LsdslError(f"the depot's position {position} is not in degrees: give it in the table's order")
    near, swapped = (np.hypot(*(stops.points - p).T).min() for p in (point, point[::-1]))
    if near > 3 * max(swapped, np.ptp(stops.points, axis=0).max()):
        stops.account["doubts"].append(
            f"the depot is far from all stops, and {position[1]:g},{position[0]:g} is not: check its order"
        )
    for option, value in (("demands", 0), ("service", 0), ("windows", (-inf, inf))):
        if option in options:
            options[option] = np.concatenate([[value], options[option]])
    options |= {"depot": 0, "names": options["names"] and ["depot", *options["names"]]}
    return stops._replace(
        points=np.vstack([point, stops.points]), options=options, lines=stops.lines[:1] + stops.lines
    )


def _timing(
    header: Header, used: dict[str, int], is_on_globe: bool, has_speed: bool
) -> tuple[dict[str, Array], bool, list[str]]:
    """The windows and the service times, whether those are in minutes, and the doubts about them."""
    options, in_minutes, doubts = {}, False, list[str]()
    if not used.keys().isdisjoint((*ENDS, "window")):
        options["windows"], in_minutes, doubts = _windows(header, used, is_on_globe or has_speed)
        ends = options["windows"][np.isfinite(options["windows"])]
        if is_on_globe and not in_minutes and 0 < ends.max(initial=0) <= 24:
            raise header.error("the windows may be hours or minutes: write 08:30, or title them 'latest (h)'")
    if "service" in used:
        title, cells = header.titles[used["service"]], header.body.cells(used["service"])
        service = read_durations(header.body, cells, title, unit_of(title), _USUAL_SERVICE)
        if "windows" in options and not in_minutes and service.in_minutes and unit_of(title) != 1:
            raise header.error(
                f"{title!r} has a unit and the windows have none: title them like 'earliest (min)'"
            )
        options["service"], in_minutes = np.nan_to_num(service.values), in_minutes or service.in_minutes
        doubts += service.doubts
    return options, in_minutes, doubts


def parse_stops(text: Text, hints: Hints) -> Stops:
    header, doubts = header_of(read_table(text, limit=("places", limits.STOPS)), hints), list[str]()
    used = meanings_in(header, hints, doubts)
    header, body = attrs.evolve(header, settled=header.settled | set(used.values())), header.body
    text.size(body.lines[-1], "places", len(body.rows), limits.STOPS)
    refuse_other_problems(header)
    points, metric, names, account = places.places_in(header, hints, True, used, WEIGHTY)
    has_speed = not hints.fleet.keys().isdisjoint(("speed", "times"))
    timing, in_minutes, of_times = _timing(header, used, metric in ON_THE_GLOBE, has_speed)
    account["doubts"] = doubts = [*account["doubts"], *doubts, *of_times]
    options: dict[str, Any] = {"names": names, **timing}
    blank: list[int] = []
    if "demand" in used:
        options["demands"], blank = _demands(body, used["demand"], doubts)
    stops = Stops(points if len(points) else None, metric, options, in_minutes, body.lines, account)
    if position := position_in(hints.fleet.get("depot"), names):
        if stops.points is None or not hints.fleet.keys().isdisjoint(("matrix", "times")):
            raise LsdslError(
                "a matrix has no distances to a position: give the depot a row there and in the table"
            )
        is_reversed = ("latitude" in header.fitting) != (metric in ON_THE_GLOBE)
        stops, blank = _with_depot_at(position, stops, is_reversed), [row + 1 for row in blank]
    elif "depot" in hints.fleet:
        options["depot"] = numbered_place("depot", hints.fleet["depot"], len(body.rows), names)
    else:
        name = account["columns"].get("name")
        options["depot"] = depot_in(
            header, name and header.titles.index(name), names, options.get("demands"), doubts
        )
    for row in (row for row in blank if row != stops.options["depot"]):
        raise text.error(stops.lines[row], "the demand is missing: write 0 if there is none")
    if in_minutes and "windows" in options:
        _within_the_shift(stops.options["windows"], stops.options["depot"], stops.lines, doubts)
    return stops
