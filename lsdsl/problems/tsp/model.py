"""The travelling salesman problem in the public protocol."""

from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from lsdsl.base.marks import checked_by, compiled_as
from lsdsl.base.rng import Random
from lsdsl.compiler.compiled import Compiled
from lsdsl.errors import LsdslError, one_of, whole
from lsdsl.model.masks import as_mask
from lsdsl.model.problem import Problem
from lsdsl.model.protocol import Crossover, Function, Loadable, Space, Workspace
from lsdsl.problems.base import Instance, checked_names, largest, narrowed, number_type, square
from lsdsl.problems.files.text import Text
from lsdsl.problems.tsp import changes, preparation, rebuilding, recombination, solution_files
from lsdsl.problems.tsp.construction import greedy_tour
from lsdsl.problems.tsp.default import default_algorithm
from lsdsl.problems.tsp.directed import guided_chains
from lsdsl.problems.tsp.distances import (
    EUCLIDEAN,
    GEO,
    GREAT_CIRCLE,
    MATRIX,
    METRICS,
    WIDTH,
    Map,
    checked_places,
    lengths,
)
from lsdsl.problems.tsp.lin_kernighan import lin_kernighan
from lsdsl.problems.tsp.moves import neighborhoods, tour_length
from lsdsl.problems.tsp.paths import City, Ends, chosen_ends, closed, opened, opened_by_element
from lsdsl.problems.tsp.tour import write_order
from lsdsl.spaces.arrays import Array
from lsdsl.spaces.paths import differing_edges, path
from lsdsl.spaces.permutation import ORDER_CROSSOVER, Orders, as_permutation, is_permutation, permutation
from lsdsl.toolkit.kinds import Algorithm

_start_tour, _write_order, _inherit = map(Compiled, (changes.start_tour, write_order, changes.inherit))
_differing_edges = Compiled(differing_edges)
Edges = Sequence[tuple[int, int]]


def _build(order: Array, cities: Map) -> Array:
    order = closed(np.array(order, np.int64), cities.gap)
    tour = np.zeros(changes.storage_size(len(order)), np.uint32)
    _start_tour(tour, order)
    return tour


def _order(tour: Array, cities: Map, ends: Ends | None = None) -> Array:
    order = np.empty(len(cities.points), np.int64)
    _write_order(tour, order)
    return opened(order, ends)


_LARGEST_MATRIX_FOR_PINS = 3000


def _workspace(ends: Ends | None, is_free: bool) -> Workspace:
    """If it `is_free`, any order of the cities is a solution."""
    kind: Any = partial(Loadable, read=rebuilding.read, load=rebuilding.load) if is_free else Workspace
    is_open, (first, last) = ends is not None, ends or (-1, -1)

    def compiled_order(tour: Array, cities: Map) -> Array:
        order = rebuilding.read(tour, cities)
        return opened_by_element(order, first, last) if is_open else order

    return kind(
        build=_build,
        solution=compiled_as(compiled_order)(lambda tour, cities: _order(tour, cities, ends)),
        cost=tour_length,
        mark=changes.mark,
        rollback=changes.rollback,
        inherit=lambda child, parent, cities: _inherit(child, parent),
    )


def _tours(n: int, fixed: Array, directed: bool, ends: Ends | None) -> Space:
    validate = partial(_as_tour, n=n, fixed=fixed[:, : 1 if directed else 2], directed=directed, ends=ends)
    return Orders(
        lambda rng, cities: opened(greedy_tour(cities, cities.near[:, :WIDTH], directed, rng), ends),
        **rebuilding.operators(ends),
        copy=np.ndarray.copy,
        validate=checked_by(is_permutation)(validate) if ends is None and not len(fixed) else validate,
        size=n,
        name=f"tours({n})" if ends is None else f"paths({n})",
    )


def _fixed_table(edges: Edges, n: int, directed: bool) -> Array:
    """For each city its fixed neighbors or -1; in a directed instance the successor, then the predecessor."""
    table = np.full((n if len(edges) else 0, 2), -1, np.int32)
    far_end: dict[int, int] = {}
    for count, edge in enumerate(dict.fromkeys(tuple(e if directed else sorted(e)) for e in edges), 1):
        if (
            len(edge) != 2
            or max(whole("a fixed edge's city", city) for city in edge) >= n
            or edge[0] == edge[1]
        ):
            raise LsdslError(f"the fixed edge {edge} must join two different cities from 0 to {n - 1}")
        a, b = map(int, edge)
        sides = (0, 1) if directed else (int(table[a, 0] >= 0), int(table[b, 0] >= 0))
        if table[a, sides[0]] >= 0 or table[b, sides[1]] >= 0 or (far_end.get(a) == b and count < n):
            raise LsdslError(f"no tour holds all fixed edges: {edge} makes a fork or a short cycle")
        table[a, sides[0]], table[b, sides[1]] = b, a
        one, other = far_end.get(a, a), far_end.get(b, b)
        far_end[one], far_end[other] = other, one
    return table


class TSP(Instance):
    """The shortest round trip, or open path. A solution lists the cities, from 0, in the order of travel.

    Make one with `from_coordinates`, `from_matrix`, `generate` or `lsdsl.problems.read`. With `open_path`
    there is no way back. `first` and `last`, each a city's number or name, fix the ends of such a path.
    """

    kind = "tsp"

    def __init__(
        self,
        _cities: Map,
        _fixed_edges: Edges,
        _names: Sequence[str] | None,
        _name: str | None,
        _drawing: Array | None,
        _ends: tuple[bool, City, City],
    ) -> None:
        n = len(_cities.points)
        self._map: Map | None = None
        self.size, self.coordinates = n, _drawing
        self.names = checked_names("cities", _names, n)
        self._ends = ends = chosen_ends(*_ends, n, self.names)
        self._is_directed = directed = bool((_cities.matrix != _cities.matrix.T).any())
        self._ceiling = preparation.ceiling(_cities.matrix)
        fixed = _fixed_table(_fixed_edges, n, directed)
        if ends is not None:
            fixed = _fixed_table([*_fixed_edges, *ends.edges_to(n)], n + 1, directed)
        cities = _cities._replace(fixed=fixed)

        def edge_assembly(parents: Sequence[Array], rng: Random, cities: Map) -> Array:
            tours = [closed(parent, cities.gap) for parent in parents]
            return opened(recombination.edge_assembly(tours, rng, cities, directed), ends)

        def between(one: Array, other: Array, share: float, rng: Random, cities: Map) -> Array:
            child = closed(one, cities.gap).copy()
            recombination.adopt_edges(child, closed(other, cities.gap), share, rng, cities, directed)
            return opened(child, ends)

        def distance(one: Array, other: Array, cities: Map) -> int:
            return _differing_edges(closed(one, cities.gap), closed(other, cities.gap), directed)

        crossovers: dict[str, Crossover | Function] = {"edge_assembly": edge_assembly}
        if not len(fixed):
            crossovers["order"] = ORDER_CROSSOVER
        crossovers["path"] = path(between)
        moves = neighborhoods(n, directed) | {"rebuild": rebuilding.REBUILDS}
        self._is_guided = (
            directed and not len(_fixed_edges) and preparation.is_nearly_symmetric(cities.matrix)
        )
        if not directed or self._is_guided:
            moves["deep"] = guided_chains() if directed else lin_kernighan()
        if directed and len(fixed):
            del moves["two_opt"]  # it would turn fixed arcs round
        super().__init__(
            _tours(n, fixed, directed, ends),
            lambda order, data: self._legs(order).sum(),
            data=cities,
            native=True,
            neighborhoods=moves,
            crossovers=crossovers,
            distance=distance,
            workspace=_workspace(ends, ends is None and not len(fixed)),
            name=_name or f"tsp of {n}",
        )

    @classmethod
    def from_coordinates(
        cls,
        points: Any,
        *,
        metric: str = "euclidean",
        fixed_edges: Edges = (),
        open_path: bool = False,
        first: City = None,
        last: City = None,
        names: Sequence[str] | None = None,
        name: str | None = None,
    ) -> "TSP":
        """From n rows of x and y. `metric` is "euclidean" (not rounded), "great_circle" (km, from
        latitude and longitude in degrees), or TSPLIB's "EUC_2D", "CEIL_2D", "ATT" or "GEO"."""
        code = METRICS.index(one_of("metric", metric, METRICS))
        places = checked_places(points, code)
        longest = 20_100 if code >= GEO else 3 * largest(places - places[0]) + 1
        kind = number_type(longest * longest if longest > 1e140 else longest * len(places))
        kind = np.float64 if code in (EUCLIDEAN, GREAT_CIRCLE) else narrowed(kind, longest)
        drawing = places[:, ::-1] if code >= GEO else places
        cities = _map(code, places, np.zeros((0, 0), kind))
        return cls(cities, fixed_edges, names, name, drawing, (open_path, first, last))

    @classmethod
    def from_matrix(
        cls,
        distances: Any,
        *,
        fixed_edges: Edges = (),
        open_path: bool = False,
        first: City = None,
        last: City = None,
        names: Sequence[str] | None = None,
        name: str | None = None,
    ) -> "TSP":
        """From the distances from each city (row) to each (column). The diagonal is not read, and
        infinity means that there is no road."""
        matrix = _distance_matrix(distances)
        cities = _map(MATRIX, np.zeros((len(matrix), 2)), matrix)
        return cls(cities, fixed_edges, names, name, None, (open_path, first, last))

    @classmethod
    def generate(
        cls, n: int, *, seed: int = 0, open_path: bool = False, first: City = None, last: City = None
    ) -> "TSP":
        """n cities at random in a square of side 1,000,000, with distances rounded to integers."""
        points = np.floor(Random(whole("seed", seed)).floats(2 * whole("n", n, 1)) * 10**6).reshape(-1, 2)
        return cls.from_coordinates(
            points, metric="EUC_2D", open_path=open_path, first=first, last=last, name=f"tsp:{n}"
        )

    def evaluate(self, solution: Any) -> float:
        return self._legs(self._validated(solution, "the tour")).sum().item()

    @property
    def typical_edge(self) -> float:
        """About the length of an edge in a good tour, from the nearest other addresses of some cities."""
        some, found = np.arange(0, self.size, -(-self.size // 40), dtype=np.int64), []
        for city in some:
            row = np.sort(
                np.delete(lengths(self.data, np.array(city), np.arange(self.size, dtype=np.int64)), city)
            )
            stops = 1 + np.count_nonzero(row == 0)
            found.append(row[row != 0][::stops][:4])
        nearest = np.concatenate(found).astype(float)
        if not (nearest := nearest[nearest < np.inf]).size:
            return 0.0
        nearest -= min(nearest.min(), 0)
        # A huge number may stand for a missing road.
        return float(np.median(nearest[nearest <= 1e3 * np.percentile(nearest, 20)]))

    def pinned(self, solution: Any, where: Any) -> Problem:
        """The given ends of a path are pinned too."""
        where = as_mask("where", where, (self.size,))
        if (self.data.fixed[: self.size] >= 0).sum() > sum(end >= 0 for end in self._ends or ()):
            raise LsdslError("a tour with fixed edges cannot be pinned")
        where[[0, -1]] |= np.array(self._ends or (-1, -1)) >= 0
        return super().pinned(solution, where)

    def _plainly(self) -> tuple[Space, Function, bool]:
        if self.size > _LARGEST_MATRIX_FOR_PINS:
            return permutation(self.size), lambda order: self._legs(order).sum(), False
        d = lengths(self.data, *np.indices((self.size,) * 2).reshape(2, -1)).reshape(self.size, -1)
        count = self.size - (self._ends is not None or self.size == 1)
        return permutation(self.size), lambda order: d[order, np.roll(order, -1)][:count].sum(), True

    def _legs(self, order: Array) -> Array:
        """The distance from each city to the next. The last of a path has none."""
        legs = lengths(self.data, order, np.roll(order, -1))
        if self._ends is not None or len(order) == 1:
            legs[-1] = 0
        return legs

    def _prepared(self, deadline: float = np.inf) -> Map:
        """The instance owns its data, so the candidates of one run serve all later ones."""
        if self._map is not None:
            return self._map
        cities = preparation.prepare(self.data, self._is_directed, self._is_guided, self._ends, deadline)
        if not (cities.is_quick or cities.guide and cities.guide.is_quick):
            self._map = cities
        return cities

    def _own_algorithm(self, budget: float | None) -> Algorithm:
        return default_algorithm(self.size, lambda: self.typical_edge, budget)

    def _identity(self) -> Any:
        cities = self.data
        return cities.metric, cities.points[:, :2], cities.matrix, cities.fixed, *(self._ends or ())

    def _format(self, solution: Array, as_csv: bool) -> str:
        if as_csv or self.names:
            return solution_files.as_csv(solution, self.names, self._legs(solution))
        return solution_files.as_tsplib(solution, self.name, self.evaluate(solution))

    def _parse(self, text: Text) -> Any:
        return solution_files.parse(text, self.size, self.names)


def remark(tsp: TSP) -> str:
    return ", an open path" if tsp._ends else ""


def shortfall(tsp: TSP, order: Array) -> tuple[str, dict[str, Any]]:
    places = np.flatnonzero(np.isinf(tsp._legs(order)))
    pairs = np.column_stack([order[places], np.roll(order, -1)[places]]).tolist()
    gaps = ", ".join(" to ".join(tsp.names[c] if tsp.names else str(c) for c in pair) for pair in pairs)
    return f"no tour was found that keeps to the roads. This one lacks {len(pairs)}: {gaps}", {
        "missing_roads": pairs
    }


def _distance_matrix(distances: Any) -> Array:
    missing = None
    with suppress(ValueError, TypeError):  # `square` says what is wrong
        given = np.array(distances)
        if given.ndim == 2:
            np.fill_diagonal(given, 0)
            distances = given = given.astype(float) if given.dtype == object else given
            given[missing := given == np.inf] = 0
    matrix = square("the distance matrix", distances, is_copy=True)
    kind = narrowed(number_type(largest(matrix) * len(matrix), matrix), largest(matrix))
    if missing is not None and missing.any():
        return np.where(missing, np.inf, matrix)
    return matrix.astype(kind, copy=False)


def _map(metric: int, places: Array, matrix: Array) -> Map:
    nothing = np.zeros((0, 2), np.int32)
    return Map(metric, np.column_stack([places, np.zeros(len(places))]), matrix, nothing, nothing)


def _as_tour(solution: Any, n: int, fixed: Array, directed: bool, ends: Ends | None) -> Array:
    order = as_permutation(solution, n)
    if ends is not None and not ends.are_those_of(order):
        which, city = ("begin", ends.first) if ends.first not in (-1, order[0]) else ("end", ends.last)
        raise LsdslError(f"the path must {which} at the city {city}, counted from 0")
    if len(fixed):
        tour = closed(order, -1 if ends is None else n)
        wanted = fixed[tour]
        held = (wanted < 0) | (wanted == np.roll(tour, -1)[:, None])
        held |= (wanted == np.roll(tour, 1)[:, None]) & (not directed)
        if not held.all():
            place, side = np.argwhere(~held)[0]
            raise LsdslError(
                f"it lacks the fixed edge ({tour[place]}, {wanted[place, side]}), counted from 0"
            )
    return order
