"""The forms in which a file may hold a TSP."""

from collections.abc import Callable
from typing import Any

import numpy as np

from lsdsl.errors import LsdslError
from lsdsl.problems.files import limits
from lsdsl.problems.files.forms import Account, Form, Hints, Kind
from lsdsl.problems.files.table import peek, without_title
from lsdsl.problems.files.text import Text
from lsdsl.problems.jobshop.tables import looks_bare
from lsdsl.problems.tsp import tsplib
from lsdsl.problems.tsp.distances import METRICS
from lsdsl.problems.tsp.matrices import Distances, parse_matrix
from lsdsl.problems.tsp.model import TSP, remark, shortfall
from lsdsl.problems.tsp.places import parse_places
from lsdsl.problems.tsp.roads import parse_roads

SYMMETRIES = ("symmetric", "asymmetric")


def _require_metric(hints: Hints, choices: tuple[str, ...], what: str) -> None:
    if hints.metric not in (None, *choices):
        raise LsdslError(f"the metric {hints.metric!r} does not apply to {what}")


def _accounted(problem: TSP, metric: str, account: Account) -> tuple[TSP, Account]:
    notes, missing = list(account.get("notes", ())), int(np.isinf(problem.data.matrix).sum())
    if missing:
        notes.append(f"{missing:,} of {problem.size * (problem.size - 1):,} directed pairs have no road")
    facts = {"size": f"{problem.size} cities", "metric": metric, "symmetric": not problem._is_directed}
    return problem, facts | account | {"notes": notes}


def _from_tsplib(text: Text, hints: Hints) -> tuple[TSP, Account]:
    contents = tsplib.parse(text)
    _require_metric(hints, METRICS if contents.metric else (), "this TSPLIB file")
    options: dict[str, Any] = {"fixed_edges": contents.fixed_edges, "name": hints.name, **hints.tour}
    account = {"notes": [f"{len(contents.fixed_edges)} fixed edges"] if contents.fixed_edges else []}
    if contents.metric:
        metric = hints.metric or contents.metric
        return _accounted(TSP.from_coordinates(contents.points, metric=metric, **options), metric, account)
    problem = TSP.from_matrix(contents.matrix, **options)
    problem.coordinates = contents.points
    return _accounted(problem, "as given", account)


def _from_places(text: Text, hints: Hints) -> tuple[TSP, Account]:
    _require_metric(hints, METRICS, "places")
    points, metric, names, account = parse_places(text, hints)
    assert metric is not None
    problem = TSP.from_coordinates(points, metric=metric, names=names, name=hints.name, **hints.tour)
    return _accounted(problem, metric, account)


def _from_distances(
    parse: Callable[[Text, Hints], Distances],
) -> Callable[[Text, Hints], tuple[TSP, Account]]:
    def build(text: Text, hints: Hints) -> tuple[TSP, Account]:
        _require_metric(hints, SYMMETRIES, "given distances")
        matrix, names, account = parse(text, hints)
        problem = TSP.from_matrix(matrix, names=names, name=hints.name, **hints.tour)
        if problem._is_directed and hints.metric == "symmetric":
            raise LsdslError("--metric says symmetric, but some distances differ from the way back")
        return _accounted(problem, "as given", account)

    return build


TSPLIB = Form("tsp", (), "TSPLIB", "--problem tsp", _from_tsplib)
PLACES = Form("tsp", ("places",), "a table of places", "--layout places", _from_places)
MATRIX = Form(
    "tsp",
    ("matrix", "labelled_matrix"),
    "a matrix of distances",
    "--layout matrix",
    _from_distances(parse_matrix),
)
ROADS = Form("tsp", ("roads",), "a table of roads", "--layout roads", _from_distances(parse_roads))
TSP_KIND = Kind(
    "tsp",
    (MATRIX, PLACES, ROADS, TSPLIB),
    TSP.generate,
    "1000",
    limits.CITIES,
    # Two names and a number in each row, as in a table of operations.
    guess=lambda text, hints: [ROADS] if looks_bare(without_title(peek(text))) else None,
    has_places=True,
    remark=remark,
    named=lambda tour, names: [names[city] for city in tour],
    shortfall=shortfall,
)
