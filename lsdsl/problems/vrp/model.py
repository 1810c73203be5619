"""Vehicle routing on the space of routes, in the public protocol."""

import os
from collections.abc import Sequence
from math import fsum, inf
from typing import Any

import numpy as np

from lsdsl.base.rng import Random
from lsdsl.base.spreadsheet import write_text
from lsdsl.compiler.compiled import Compiled
from lsdsl.errors import LsdslError, one_of, real, whole
from lsdsl.model.constraints import Breach
from lsdsl.model.problem import Problem
from lsdsl.model.protocol import Space
from lsdsl.problems.base import Instance, Path, checked_names
from lsdsl.problems.files.text import Text
from lsdsl.problems.tsp.distances import GEO, MATRIX, checked_places
from lsdsl.problems.tsp.paths import numbered_place
from lsdsl.problems.vrp import checks, solution_files, timetable
from lsdsl.problems.vrp.checks import modelled_in
from lsdsl.problems.vrp.insertion import COSTS, by_deltas, totalled
from lsdsl.problems.vrp.network import LATEST, METRICS, TRUNCATED, Network, has_whole_lengths, lengths
from lsdsl.problems.vrp.preparation import prepared
from lsdsl.problems.vrp.savings import saving_routes
from lsdsl.recipes import ruin_and_recreate
from lsdsl.routing.lists import COST, VIOLATION
from lsdsl.routing.parts import Parts, seeded
from lsdsl.routing.solutions import Solution, used_routes
from lsdsl.routing.space import fields_of_space
from lsdsl.spaces.arrays import Array
from lsdsl.toolkit.kinds import Algorithm

_NO_MATRIX = np.zeros((0, 0), np.float64)


class VRP(Instance):
    """The shortest routes from one depot that serve each customer once, within capacities and time windows.

    Make one with `from_coordinates`, `from_matrix`, `generate` or `lsdsl.problems.read`. A solution lists
    the routes that are driven, with the customers counted from 0 and the depot left out. Files, `export`,
    `timetable`, `names` and `coordinates` have the depot as 0, and the customers from 1.
    """

    kind = "vrp"

    def __init__(
        self,
        _metric: int,
        _points: Array | None,
        _distances: Array = _NO_MATRIX,
        _times: Any = None,
        _shown: Any = solution_files.tidy,
        *,
        demands: Any = None,
        capacity: float | None = None,
        vehicles: int | None = None,
        windows: Any = None,
        service: Any = None,
        speed: float = 1,
        depot: int | str = 0,
        names: Sequence[str] | None = None,
        name: str | None = None,
    ) -> None:
        count = len(_distances if _points is None else _points)
        if count < 2:
            raise LsdslError("a VRP needs a depot and at least one customer")
        names = checked_names("places", names, count)
        home, n = numbered_place("depot", 0 if depot is None else depot, count, names), count - 1
        order = np.append(np.delete(np.arange(count, dtype=np.int64), home), home)
        times = _NO_MATRIX if _times is None else checks.square_matrix("the times", _times)
        if _times is not None and len(times) != count:
            raise LsdslError(f"there are {count} places, but the times are those of {len(times)}")
        stops = checks.stop_table(count, home, demands, windows, service)
        is_timed = (stops[LATEST] < inf).any() or np.isinf(_distances).any() or np.isinf(times).any()
        self.size, self._shown = n, _shown
        self.vehicles = None if vehicles is None else whole("vehicles", vehicles, 1)
        self.capacity = inf if capacity is None else real("the capacity", capacity, 0)
        self.names = names and tuple(names[place] for place in np.roll(order, 1))
        self._is_on_globe = GEO <= _metric < TRUNCATED
        axes = slice(None, None, -1 if self._is_on_globe else 1)
        self.coordinates = None if _points is None else _points[np.roll(order, 1), axes]
        network = Network(
            near=np.zeros((n, 0), np.uint32),
            route_count=min(self.vehicles or n, n),
            note_count=3 if is_timed else 1,
            metric=MATRIX if len(_distances) else _metric,
            points=np.zeros((count, 2), np.float64) if _points is None else _points[order],
            matrix=_distances[np.ix_(order, order)] if len(_distances) else _NO_MATRIX,
            times=times[np.ix_(order, order)] if len(times) else _NO_MATRIX,
            pace=1 / real("the speed", speed, 1e-100, 1e100),
            stops=np.ascontiguousarray(stops[:, order]),
            capacity=float(self.capacity),
            is_symmetric=bool((_distances == _distances.T).all()),
        )
        checks.require_servable(network, order, self._label, _shown if _shown(1) else solution_files.tidy)
        self._network: Network | None = None
        self._is_whole = has_whole_lengths(network)
        parts = Parts(COSTS, network._replace(near=np.zeros((n, 1), np.uint32)))
        self._complete = Compiled(parts.complete)
        cost, violation = (totalled(parts.begin, row) for row in (COST, VIOLATION))
        vars(violation)["itemised"] = lambda solution, data: self.broken(solution)
        super().__init__(
            Space(self._start, **fields_of_space(parts, network, is_whole=False)),
            self._length,
            data=network,
            native=True,
            violation=violation,
            neighborhoods=parts.neighborhoods(by_deltas),
            crossovers=parts.crossovers,
            workspace=parts.workspace(cost, is_in_floats=True),
            name=name or f"vrp of {n}",
        )

    @classmethod
    def from_coordinates(
        cls,
        points: Any,
        *,
        metric: str = "euclidean",
        demands: Any = None,
        capacity: float | None = None,
        vehicles: int | None = None,
        windows: Any = None,
        service: Any = None,
        speed: float = 1,
        depot: int | str = 0,
        names: Sequence[str] | None = None,
        name: str | None = None,
    ) -> "VRP":
        """Each array has a row for every place, the depot too. A window is (earliest, latest) for service to
        begin, and a distance takes `distance / speed`. `metric` is one of `TSP`'s, or "truncated" to a tenth.
        """
        code = METRICS.index(one_of("metric", metric, METRICS))
        return cls(
            code,
            checked_places(points, code),
            demands=demands,
            capacity=capacity,
            vehicles=vehicles,
            windows=windows,
            service=service,
            speed=speed,
            depot=depot,
            names=names,
            name=name,
        )

    @classmethod
    def from_matrix(
        cls,
        distances: Any,
        *,
        times: Any = None,
        demands: Any = None,
        capacity: float | None = None,
        vehicles: int | None = None,
        windows: Any = None,
        service: Any = None,
        speed: float = 1,
        depot: int | str = 0,
        names: Sequence[str] | None = None,
        name: str | None = None,
    ) -> "VRP":
        """From the distances, and perhaps the travel times, from each place (row) to each (column).

        Infinity means that there is no road. The rest is as in `from_coordinates`.
        """
        if times is not None and speed != 1:
            raise LsdslError("give the travel times by speed= or by times=, not by both")
        matrix = checks.square_matrix("the distances", distances)
        return cls(
            MATRIX,
            None,
            matrix,
            times,
            demands=demands,
            capacity=capacity,
            vehicles=vehicles,
            windows=windows,
            service=service,
            speed=speed,
            depot=depot,
            names=names,
            name=name,
        )

    @classmethod
    def generate(cls, n: int, *, seed: int = 0, capacity: float = 600, vehicles: int | None = None) -> "VRP":
        """n customers with demands of 1 to 100, at random in a square of side 10,000 around the depot."""
        x, y, share = Random(whole("seed", seed)).floats(3 * whole("n", n, 1)).reshape(3, n)
        points = np.vstack([[5000, 5000], np.floor(np.column_stack([x, y]) * 10_000)])
        demands = np.append(0, 1 + np.floor(100 * share))
        return cls.from_coordinates(
            points, metric="EUC_2D", demands=demands, capacity=capacity, vehicles=vehicles, name=f"vrp:{n}"
        )

    def evaluate(self, solution: Any) -> float:
        """The distance that is driven, whether or not the solution is feasible: see `broken`."""
        return self._length(self._validated(solution, "the solution"), self.data)

    def broken(self, solution: Any) -> tuple[Breach, ...]:
        """As `Result.broken`: who is "unserved", "late", "over capacity", or last before "back late"."""
        return timetable.breaches(self.data, self._validated(solution, "the solution"))

    def pinned(self, solution: Any, where: Any) -> Problem:
        raise LsdslError(f"pins are not supported by the built-in VRP: {modelled_in('pickups')}")

    def timetable(self, solution: Any) -> list[list[timetable.Visit]]:
        """Each route's visits, with `place`, `arrival`, `start`, `departure`, `load` and `distance`."""
        return [timetable.visits(self.data, route) for route in self._validated(solution, "the solution")]

    def export(self, solution: Any) -> list[Any]:
        """The routes, numbered as in a .sol file."""
        return [(route + 1).tolist() for route in self._validated(solution, "the solution")]

    def write_solution(self, solution: Any, path: Path) -> None:
        """Write a .sol file, or CSV for the drivers: by the path's ending, or else CSV if there are names."""
        ending = os.fspath(path).lower()[-4:]
        as_csv = ending == ".csv" or (ending != ".sol" and bool(self.names))
        write_text(path, self._format(self._validated(solution, "the solution"), as_csv))

    def _label(self, place: int) -> str:
        number = (place + 1) % (self.size + 1)
        name = self.names and self.names[number]
        return f"the {'customer' if number else 'depot'} {repr(name) if name else number or ''}".rstrip()

    def _length(self, solution: Solution, data: Network) -> float:
        path = np.concatenate([[self.size], *(np.append(route, self.size) for route in solution)])
        legs = lengths(self.data, path[:-1], path[1:])
        if self.data.metric == TRUNCATED:
            return fsum(np.rint(10 * legs)) / 10
        total = fsum(legs)
        return int(total) if self._is_whole and total < 2**53 else total

    def _start(self, rng: Random) -> Solution:
        network = self._prepared()
        routes = saving_routes(network, rng)
        if len(routes) <= network.route_count:
            return self.space.copy(routes)
        self._complete(state := seeded(routes[: network.route_count], rng, network), network)
        return used_routes(state, network)

    def _prepared(self, deadline: float = inf) -> Network:
        """The instance owns its data, so what one run has prepared serves all later ones."""
        if self._network is None:
            self._network = prepared(self.data)
        return self._network

    def _own_algorithm(self, budget: float | None) -> Algorithm:
        return ruin_and_recreate()

    def _identity(self) -> Any:
        data = self.data
        return data.metric, data.points, data.matrix, data.times, data.pace, data.stops, data.capacity

    def _format(self, solution: Any, as_csv: bool) -> str:
        left_out = [item + 1 for item in timetable.unserved(solution, self.size)]
        if as_csv:
            return solution_files.as_csv(self.timetable(solution), left_out, self.names, self._shown)
        return solution_files.as_sol(self.export(solution), left_out, self.evaluate(solution))

    def _parse(self, text: Text) -> Any:
        return solution_files.parse_routes(text, self.size, self.names)


def remark(vrp: VRP) -> str:
    return f", a fleet of {vrp.vehicles}" if vrp.vehicles else ""


def shortfall(vrp: VRP, solution: Solution) -> tuple[str, dict[str, Any]]:
    found: dict[str, list[int]] = {}
    for breach in vrp.broken(solution):
        found.setdefault(breach.name, []).append(breach.where[0] + 1)
    lists = (
        f"{len(places)} {what}: {', '.join(vrp.names[p] if vrp.names else str(p) for p in places)}"
        for what, places in found.items()
    )
    fleet = f" with a fleet of {vrp.vehicles}" if vrp.vehicles else ""
    facts = {"unserved": [], **{what.replace(" ", "_"): places for what, places in found.items()}}
    return f"no way was found to serve everyone{fleet}. {'; '.join(lists)}", facts
