"""The travelling salesman problem in the public protocol."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from lsdsl.errors import LsdslError, one_of, whole
from lsdsl.model.arrays import Array
from lsdsl.model.permutation import ORDER_CROSSOVER, as_permutation
from lsdsl.model.protocol import Crossover, Function, Space, Workspace
from lsdsl.model.rng import Random
from lsdsl.native.bridge import Compiled
from lsdsl.problems.base import Instance, checked_names, largest, number_type, numbers, square
from lsdsl.problems.files.text import Text
from lsdsl.problems.tsp import candidates, changes, recombination, solution_files
from lsdsl.problems.tsp.construction import greedy_tour, lengths
from lsdsl.problems.tsp.distances import EUCLIDEAN, GEO, GREAT_CIRCLE, MATRIX, METRICS, Map, distance
from lsdsl.problems.tsp.lin_kernighan import lin_kernighan
from lsdsl.problems.tsp.moves import neighborhoods
from lsdsl.problems.tsp.tour import step, write_order

_start_tour, _write_order, _inherit = map(Compiled, (changes.start_tour, write_order, changes.inherit))
Edges = Sequence[tuple[int, int]]


def _build(order: Array, cities: Map) -> Array:
    tour = np.zeros(changes.storage_size(len(order)), np.uint32)
    _start_tour(tour, np.array(order, np.int64))
    return tour


def _order(tour: Array, cities: Map) -> Array:
    order = np.empty(len(cities.points), np.int64)
    _write_order(tour, order)
    return order


def _tour_length(tour: Array, cities: Map) -> float:
    total: float = 0
    for city in range(len(cities.points)):
        total += distance(cities, city, step(tour, city, 0))
    return total


def _order_length(order: Array, cities: Map) -> float:
    return lengths(cities, order, np.roll(order, -1)).sum() * (len(order) > 1)


_WORKSPACE = Workspace(
    build=_build,
    solution=_order,
    cost=_tour_length,
    mark=changes.mark,
    rollback=changes.rollback,
    inherit=lambda child, parent, cities: _inherit(child, parent),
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
    """The shortest round trip. A solution lists the cities, from 0, in the order of travel.

    Make one with `from_coordinates`, `from_matrix`, `generate` or `lsdsl.problems.read`.
    """

    kind = "tsp"

    def __init__(
        self,
        _cities: Map,
        _fixed_edges: Edges,
        _names: Sequence[str] | None,
        _name: str | None,
        _drawing: Array | None,
    ) -> None:
        n = len(_cities.points)
        self._map: Map | None = None
        self.size, self.coordinates = n, _drawing
        self.names = checked_names("cities", _names, n)
        directed = bool(_cities.matrix.size and (_cities.matrix != _cities.matrix.T).any())
        fixed = _fixed_table(_fixed_edges, n, directed)
        crossovers: dict[str, Crossover | Function] = {
            "edge_assembly": lambda parents, rng, cities: recombination.edge_assembly(
                parents, rng, cities, directed
            )
        }
        if not len(fixed):
            crossovers["order"] = ORDER_CROSSOVER
        moves = neighborhoods(n, directed)
        if not directed:
            moves["deep"] = lin_kernighan()
        elif len(fixed):
            del moves["two_opt"]  # it would turn fixed arcs round
        space = Space(
            lambda rng, cities: greedy_tour(cities, cities.near, directed, rng),
            destroy=(recombination.remove_region, recombination.remove_path),
            repair=(recombination.insert_cheapest,),
            copy=np.ndarray.copy,
            validate=partial(_as_tour, n=n, fixed=fixed[:, : 1 if directed else 2], directed=directed),
            size=n,
            name=f"tours({n})",
        )
        super().__init__(
            space,
            _order_length,
            data=_cities._replace(fixed=fixed),
            native=True,
            neighborhoods=moves,
            crossovers=crossovers,
            workspace=_WORKSPACE,
            prepare=partial(candidates.prepare, directed=directed),
            name=_name or f"tsp of {n}",
        )

    @classmethod
    def from_coordinates(
        cls,
        points: Any,
        *,
        metric: str = "euclidean",
        fixed_edges: Edges = (),
        names: Sequence[str] | None = None,
        name: str | None = None,
    ) -> "TSP":
        """From n rows of x and y. `metric` is "euclidean" (not rounded), "great_circle" (km, from
        latitude and longitude in degrees), or TSPLIB's "EUC_2D", "CEIL_2D", "ATT" or "GEO"."""
        code = METRICS.index(one_of("metric", metric, METRICS))
        places = numbers("the coordinates", points, 2).astype(float)
        if places.shape[1] != 2 or not len(places):
            raise LsdslError(
                f"the coordinates must be n rows of two numbers, but their shape is {places.shape}"
            )
        if code == GREAT_CIRCLE and largest(places[:, 0]) > 90:
            raise LsdslError(f"a latitude lies between -90 and 90, but one is ±{largest(places[:, 0])}")
        longest = 20_100 if code >= GEO else 3 * largest(places - places[0]) + 1
        kind = number_type(longest * longest if longest > 1e140 else longest * len(places))
        kind = np.float64 if code in (EUCLIDEAN, GREAT_CIRCLE) else _narrowed(kind, longest)
        drawing = places[:, ::-1] if code >= GEO else places
        return cls(_map(code, places, np.zeros((0, 0), kind)), fixed_edges, names, name, drawing)

    @classmethod
    def from_matrix(
        cls,
        distances: Any,
        *,
        fixed_edges: Edges = (),
        names: Sequence[str] | None = None,
        name: str | None = None,
    ) -> "TSP":
        """From the distances from each city (row) to each (column). The diagonal is not read."""
        if isinstance(distances, np.ndarray) and distances.ndim == 2 and distances.dtype.kind == "f":
            distances = np.where(np.eye(len(distances), distances.shape[1]) > 0, 0, distances)
        matrix = square("the distance matrix", distances)
        np.fill_diagonal(matrix, 0)
        kind = _narrowed(number_type(largest(matrix) * len(matrix), matrix), largest(matrix))
        return cls(
            _map(MATRIX, np.zeros((len(matrix), 2)), matrix.astype(kind)), fixed_edges, names, name, None
        )

    @classmethod
    def generate(cls, n: int, *, seed: int = 0) -> "TSP":
        """n cities at random in a square of side 1,000,000, with distances rounded to integers."""
        points = np.floor(Random(whole("seed", seed)).floats(2 * whole("n", n, 1)) * 10**6).reshape(-1, 2)
        return cls.from_coordinates(points, metric="EUC_2D", name=f"tsp:{n}")

    def evaluate(self, solution: Any) -> float:
        return _order_length(self._validated(solution, "the tour"), self.data).item()  # type: ignore[attr-defined]

    @property
    def typical_edge(self) -> float:
        """About the length of an edge in a good tour, from the nearest neighbors of some cities."""
        some, everyone = np.arange(0, self.size, -(-self.size // 40)), np.arange(self.size)
        nearest = np.sort(
            np.where(some[:, None] == everyone, np.inf, lengths(self.data, some[:, None], everyone))
        )
        nearest = nearest[:, : min(self.size - 1, 4)]
        return float(np.median(nearest - min(nearest.min(), 0))) if nearest.size else 0.0

    def _prepared(self, deadline: float = np.inf) -> Map:
        """The instance owns its data, so the candidates of the first run serve all later ones."""
        if self._map is None:
            self._map = super()._prepared()
        return self._map

    def _identity(self) -> Any:
        cities = self.data
        return cities.metric, cities.points[:, :2], cities.matrix, cities.fixed

    def _format(self, solution: Array, as_csv: bool) -> str:
        if as_csv or self.names:
            return solution_files.as_csv(
                solution, self.names, lengths(self.data, solution, np.roll(solution, -1))
            )
        return solution_files.as_tsplib(solution, self.name, self.evaluate(solution))

    def _parse(self, text: Text) -> Any:
        return solution_files.parse(text, self.size, self.names)


def _narrowed(kind: type[Any], longest: float) -> type[Any]:
    """Half the bytes keep twice the distances in the processor's cache."""
    return np.int32 if kind is np.int64 and longest < 2**31 else kind


def _map(metric: int, places: Array, matrix: Array) -> Map:
    nothing = np.zeros((0, 2), np.int32)
    return Map(metric, np.column_stack([places, np.zeros(len(places))]), matrix, nothing, nothing)


def _as_tour(solution: Any, n: int, fixed: Array, directed: bool) -> Array:
    order = as_permutation(solution, n)
    if len(fixed):
        wanted = fixed[order]
        held = (wanted < 0) | (wanted == np.roll(order, -1)[:, None])
        held |= (wanted == np.roll(order, 1)[:, None]) & (not directed)
        if not held.all():
            place, side = np.argwhere(~held)[0]
            raise LsdslError(
                f"it lacks the fixed edge ({order[place]}, {wanted[place, side]}), counted from 0"
            )
    return order
