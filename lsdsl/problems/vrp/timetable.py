"""What each vehicle does when, and what a solution breaks."""

from math import inf
from typing import NamedTuple

import numpy as np

from lsdsl.model.constraints import Breach
from lsdsl.problems.vrp.insertion import FAULT
from lsdsl.problems.vrp.margins import with_margins
from lsdsl.problems.vrp.network import Network, lengths, travel_times
from lsdsl.routing.solutions import Solution
from lsdsl.spaces.arrays import Array


class Visit(NamedTuple):
    """`place` is 0 for the depot. `start` is that of service, and `load` is on board on leaving."""

    place: int
    arrival: float
    start: float
    departure: float
    load: float
    distance: float


def with_depot(network: Network, route: Array) -> Array:
    return np.concatenate([[len(network.near)], route, [len(network.near)]])


def visits(network: Network, route: Array) -> list[Visit]:
    """The vehicle sets out so that it need not wait at its first stop."""
    path = with_depot(network, route)
    demands, earliest, _, service = network.stops[:, path].tolist()
    legs, times = (measure(network, path[:-1], path[1:]).tolist() for measure in (lengths, travel_times))
    service[-1], time = 0.0, max(earliest[0], earliest[1] - times[0] - service[0])
    loads = [*np.cumsum(demands[:0:-1])[::-1].tolist(), 0.0]
    found = []
    for turn, place in enumerate([0, *(route + 1).tolist(), 0]):
        arrival = time + times[turn - 1] if turn else time
        start = max(arrival, earliest[turn])
        time = start + service[turn]
        found.append(Visit(place, arrival, start, time, loads[turn], legs[turn - 1] if turn else 0.0))
    return found


def unserved(solution: Solution, n: int) -> list[int]:
    return np.flatnonzero(
        np.bincount(np.concatenate([np.zeros(0, np.int64), *solution]), minlength=n) == 0
    ).tolist()


def breaches(network: Network, solution: Solution) -> tuple[Breach, ...]:
    """As the search counts them: a late stop is served as if it were just in time.

    Who has no road from the stop before is late too, but that takes no time.
    """
    network, found = with_margins(network), list[Breach]()
    for route in solution:
        path = with_depot(network, route)
        demands, earliest, latest, service = network.stops[:, path].tolist()
        load, time = 0.0, earliest[0]
        for turn, travel in enumerate(travel_times(network, path[:-1], path[1:]).tolist(), 1):
            load, where = load + demands[turn], (int(route[min(turn, len(route)) - 1]),)
            time += travel if travel < inf else 0
            if load > network.capacity and demands[turn]:
                found.append(Breach("over capacity", where, FAULT))
            if time > latest[turn] or travel == inf:
                found.append(Breach("late" if turn <= len(route) else "back late", where, FAULT))
            time = max(min(time, latest[turn]), earliest[turn]) + service[turn]
    return (
        *sorted(found),
        *(Breach("unserved", (item,), 1) for item in unserved(solution, len(network.near))),
    )
