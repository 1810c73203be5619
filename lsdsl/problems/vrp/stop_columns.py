"""Which column of a table of stops means what: by its title, and by what it holds."""

import re

from lsdsl.problems.files.clock import BLANK, UNITS, are_ranges, are_times
from lsdsl.problems.files.columns import Header, find_header, lacking, words
from lsdsl.problems.files.forms import Hints
from lsdsl.problems.files.numerals import is_number
from lsdsl.problems.files.table import Table
from lsdsl.problems.tsp import places
from lsdsl.problems.vrp.checks import modelled_in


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
ENDS = ("earliest", "latest")
_GOODS = frozenset(
    "demand load quantity qty weight volume units parcels packages pallets boxes crates cartons cases pieces "
    "pcs items bags bottles kegs drums totes cages containers kg tons tonnes litres liters".split()
)
WEIGHTY = _GOODS | frozenset(
    "open close deadline time skill skills vehicle break tw slot eta from until after before".split()
)
_MONEY = re.compile(
    r"[$€£¥₹]|(?<![a-z])(eur|euros?|usd|dollars?|gbp|chf|jpy|cad|aud|sek|nok|dkk|pln|czk|inr|brl|mxn|zar|price"
    r"|cost|value|revenue|invoice|cash|cod|paid|due)(?![a-z])",
    re.IGNORECASE,
)
_OF_AN_END = {
    "earliest": frozenset(
        "from after start starts begin open opens earliest early ready min a von ab".split()
    ),
    "latest": frozenset(
        "to before by until till finish end ends close closes latest late due max b bis".split()
    ),
}
_OF_A_WINDOW = frozenset("window slot hours tw time times delivery deliver open opening available".split())
# Clock times under such a title are no limits on a visit.
_OF_OTHER_TIMES = frozenset(
    "break lunch pause closed no not unavailable created ordered updated placed actual shift driver".split()
)
_NOT_MODELLED = {
    "pickups": r"pick ?ups?|collect(ion)?s?|returns",
    "backhauls": "backhauls?",
    "release times": "release",
    "prizes": "prizes?",
}


def header_of(table: Table, hints: Hints) -> Header:
    header = places.titled_header(table, hints.columns, _COLUMNS)
    if header is None and {"matrix", "times"} & set(hints.fleet):
        for needed in ("name", *_COLUMNS):
            header = header or find_header(table, {"name": places.NAMES, **_COLUMNS}, [needed], hints.columns)
    if header is None:
        raise lacking(table, f"{places.NEEDED}, or names and --matrix", hints.columns)
    return header


def refuse_other_problems(header: Header) -> None:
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
                    f"without them, add --columns {column + 1}=ignore, or else {modelled_in(topic)}"
                )


def _is_money(header: Header, column: int) -> bool:
    """An amount with cents, and no unit in its title, is taken for money too."""
    title, cells = header.titles[column], header.body.cells(column)
    has_cents = title.casefold() == "amount" and any(re.search(r"[.,]\d\d$", cell) for cell in cells)
    return has_cents or bool(_MONEY.search(title) or any(map(_MONEY.search, cells[:100])))


def _demand_column(header: Header, needs_one: bool, doubts: list[str]) -> int | None:
    """Goods come before money."""
    titled = header.fitting.get("demand", [])
    if titled and (titled[0] in header.settled or not _is_money(header, titled[0])):
        return header["demand"]
    counted = (
        column
        for column in header.unused([*header.settled, *titled])
        if not _GOODS.isdisjoint(words(header.titles[column]))
        and not re.search("|".join(_NOT_MODELLED.values()), header.titles[column], re.IGNORECASE)
        and all(cell in BLANK or is_number(cell) for cell in header.body.cells(column))
    )
    goods = [c for c in (*titled, *(counted if titled or needs_one else ())) if not _is_money(header, c)]
    if titled and not goods:
        doubts.append(
            f"the demand is {header.titles[titled[0]]!r}, which looks like money: name another column, or "
            f"confirm with --columns {titled[0] + 1}=demand"
        )
    return next(iter(goods + titled), None)


def _found_by_content(header: Header, used: dict[str, int], doubts: list[str]) -> dict[str, int]:
    """Columns of clock times under titles that we do not know. One is taken only if it has no rival."""
    titles = {c: set(words(header.titles[c])) for c in header.unused([*header.settled, *used.values()])}
    other = "|".join(_NOT_MODELLED.values())
    titles = {
        c: t for c, t in titles.items() if t.isdisjoint(_OF_OTHER_TIMES) and not re.search(other, " ".join(t))
    }
    times, found = [c for c in titles if are_times(header.body.cells(c))], {}
    for end, opposite in (ENDS, ENDS[::-1]):
        fitting = [c for c in times if titles[c] & _OF_AN_END[end] and not titles[c] & _OF_AN_END[opposite]]
        if len(fitting) == 1 and end not in used:
            found[end] = fitting[0]
    ranges = [c for c in titles if c not in times and are_ranges(header.body.cells(c))]
    if found or len(ranges) != 1 or not used.keys().isdisjoint(ENDS):
        return found
    if titles[ranges[0]].isdisjoint(_OF_A_WINDOW):
        if not any(re.search(r"[:hm]|\d{4}", cell, re.IGNORECASE) for cell in header.body.cells(ranges[0])):
            return {}  # 8-12 may be house numbers
        doubts.append(
            f"the column {header.titles[ranges[0]]!r} is taken for the time windows: confirm with --columns "
            f"{ranges[0] + 1}=window, or leave it out with --columns {ranges[0] + 1}=ignore"
        )
    return {"window": ranges[0]}


def meanings_in(header: Header, hints: Hints, doubts: list[str]) -> dict[str, int]:
    """The column of each meaning beside the places. Without travel times, no windows are guessed at."""
    used = {m: header[m] for m in _COLUMNS if m in header.fitting and m != "demand"}
    if not used.keys().isdisjoint(ENDS):
        is_asked_for = used.get("window") in header.settled and header.settled.isdisjoint(map(used.get, ENDS))
        used = {
            meaning: c for meaning, c in used.items() if meaning not in (ENDS if is_asked_for else ["window"])
        }
    if "window" not in used and not hints.fleet.keys().isdisjoint(("speed", "times")):
        used |= _found_by_content(header, used, doubts)
    demand = _demand_column(header, "capacity" in hints.fleet, doubts)
    return used if demand is None else {"demand": demand} | used
