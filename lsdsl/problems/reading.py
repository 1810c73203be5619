"""From a file, recognised by its content, or a name such as tsp:1000, to a problem."""

import os
import re
import warnings
from collections.abc import Mapping, Sequence
from pathlib import PurePath
from typing import Any

from lsdsl.errors import LsdslError, one_of
from lsdsl.problems.base import Instance, Path
from lsdsl.problems.files.columns import checked_mapping
from lsdsl.problems.files.forms import Account, Form, Hints, ambiguous
from lsdsl.problems.files.text import Text, path_and_part, read_text
from lsdsl.problems.jobshop.forms import LAYOUT
from lsdsl.problems.kinds import FORMS, KINDS
from lsdsl.problems.recognition import possible_forms
from lsdsl.problems.tsp.forms import SYMMETRIES
from lsdsl.problems.vrp.network import METRICS
from lsdsl.problems.vrp.stop_columns import MEANINGS

LAYOUTS = tuple(layout for form in FORMS for layout in form.layouts)


def read(
    source: Path,
    *,
    problem: str | None = None,
    instance: str | None = None,
    encoding: str | None = None,
    layout: str | None = None,
    columns: Mapping[Any, str | None] | Sequence[str] | None = None,
    metric: str | None = None,
    open_path: bool = False,
    first: int | str | None = None,
    last: int | str | None = None,
    depot: int | str | Sequence[float] | None = None,
    capacity: float | None = None,
    vehicles: int | None = None,
    speed: float | None = None,
    matrix: Path | None = None,
    times: Path | None = None,
    _prefers_tasks: bool = False,
) -> Instance:
    """The problem in a file, or a generated one such as "tsp:1000", "vrp:1000" or "jobshop:15x15".

    The problem's `reading` says how the file was understood. `problem` and `layout` override the
    recognition by content, `columns` maps the file's titles to ours, and `metric` says how far apart
    places are. `instance`, or "FILE:NAME", picks one of several instances or sheets. `encoding` names a
    code page other than Windows-1252. `open_path`, `first` and `last` are those of `TSP`.

    A table of stops is a `VRP` with any of `depot`, `capacity`, `vehicles`, `speed`, and `matrix` (of
    distances) and `times`, which are files or sheets. The depot is a name, a row or a position.

    >>> read("jobshop:3x2").machines
    [[1, 0], [0, 1], [0, 1]]
    """
    for what, value, choices in (
        ("problem", problem, KINDS),
        ("layout", layout, LAYOUTS),
        ("metric", metric, METRICS + SYMMETRIES),
    ):
        if value is not None:
            one_of(what, value, choices)
    ends = {"open_path": open_path or None, "first": first, "last": last}
    tour = {name: value for name, value in ends.items() if value is not None}
    of_vrp = dict(depot=depot, capacity=capacity, vehicles=vehicles, speed=speed, matrix=matrix, times=times)
    fleet = {name: value for name, value in of_vrp.items() if value is not None}
    mapped = {} if columns is None else checked_mapping(columns)
    if instance is None:
        source, instance = path_and_part(source)
    if (
        isinstance(source, str)
        and not os.path.exists(source)
        and re.fullmatch(r"[A-Za-z]{2,}:[^/\\]*", source)
    ):
        if layout or mapped or metric:
            raise LsdslError(
                f"{source} is generated, so it has no layout, columns or metric to choose: leave those out"
            )
        return _generated(source, problem, tour, fleet)
    of_matrices = [str(given).rpartition(":")[2] for given in (matrix, times) if given is not None]
    text = read_text(source, encoding, instance, taken=of_matrices)
    name = PurePath(text.name.removesuffix(".gz")).stem
    part = None if text.sheet else instance
    hints = Hints(name, part, layout, mapped, metric, tour, fleet, encoding, _prefers_tasks)
    if problem is None and layout is None and (fleet or not MEANINGS.isdisjoint(mapped.values())):
        problem = "vrp"
    try:
        return _from_text(text, problem, hints)
    except LsdslError as error:
        raise error if str(error).startswith(text.name) else LsdslError(f"{text.name}: {error}") from None


def _generated(
    source: str, problem: str | None, tour: Mapping[str, Any], fleet: Mapping[str, Any]
) -> Instance:
    kind, _, size = source.lower().partition(":")
    one_of("kind of generated instance", kind, [name for name in KINDS if KINDS[name].generate])
    _, _, generate, example, limit, *_ = KINDS[kind]
    assert generate is not None
    if problem not in (None, kind) or (tour and not KINDS[kind].has_places):
        raise LsdslError(f"{source} is not a {'tsp' if tour else problem} instance")
    for option in sorted(set(fleet) - ({"capacity", "vehicles"} if KINDS[kind].has_fleet else set())):
        raise LsdslError(f"{source} is generated, and has no {option} to choose: leave that out")
    if not re.fullmatch(re.sub(r"\d+", "0*[1-9][0-9]{0,30}", example), size):
        raise LsdslError(f"{source}: a generated instance is written like {kind}:{example}")
    sizes = list(map(int, size.split("x")))
    if sizes[0] * (sizes[1:] or [1])[0] > limit:
        raise LsdslError(f"{source} is beyond the limit of {limit:,}")
    return generate(*sizes, **tour, **fleet)


def _built(text: Text, form: Form, hints: Hints) -> tuple[Instance, Account]:
    """An option that would do nothing is a mistake."""
    if hints.instance is not None and form is not LAYOUT:
        raise LsdslError(
            f"only job shop collections and workbooks hold several instances, and this is {form.what}: "
            "leave out --instance"
        )
    kind = KINDS[form.kind]
    if hints.fleet and not kind.has_fleet:
        raise LsdslError(
            f"--{next(iter(hints.fleet))} belongs to a vrp, and this is {form.what}: leave it out"
        )
    if (hints.tour or hints.metric and not kind.has_fleet) and not kind.has_places:
        raise LsdslError(
            f"a metric and the ends of a path belong to a tsp, and this is {form.what}: leave them out"
        )
    problem, account = form.build(text, hints)
    if hints.columns and "columns" not in account:
        raise LsdslError(
            "columns are mapped in a table of places, stops, roads, operations or tasks, and "
            f"this is {form.what}: leave out --columns"
        )
    sheet = {"sheet": text.sheet.title} if text.sheet else {}
    if text.sheet and (merged := list(dict.fromkeys(text.sheet.merged.values()))):
        more = f" and {len(merged) - 1} more" * (len(merged) > 1)
        account["notes"] = [*account.get("notes", ()), f"merged cells each have the value: {merged[0]}{more}"]
    return problem, {"format": form.what, "kind": form.kind, **sheet, **account}


def _from_text(text: Text, kind: str | None, hints: Hints) -> Instance:
    forms = possible_forms(text, kind, hints)
    readings, errors = {}, []
    for form in forms:
        try:
            readings[form] = _built(text, form, hints)
        except LsdslError as error:
            errors.append(error)
    is_unmistakable = KINDS[forms[0].kind].has_places or KINDS[forms[0].kind].has_fleet
    if not readings and (kind or hints.layout or forms[0].layouts or is_unmistakable):
        raise errors[0]
    if not readings:
        raise LsdslError(
            f"{errors[0]} (It was taken for {forms[0].what}: --problem or --layout overrides that)"
        )
    if len(readings) > 1:
        raise ambiguous(text, text.filled()[0], [(form.what, form.option) for form in readings])
    ((problem, account),) = readings.values()
    problem.reading = account
    for doubt in account.get("doubts", ()):
        warnings.warn(f"{text.name}: {doubt}", stacklevel=3)
    return problem
