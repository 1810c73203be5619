"""A VRP's numbers, checked, and why no fleet could serve it."""

from collections.abc import Callable
from math import inf
from typing import Any

import numpy as np

from lsdsl.errors import LsdslError, shortened
from lsdsl.problems.vrp.margins import with_margins
from lsdsl.problems.vrp.network import DEMAND, EARLIEST, LATEST, SERVICE, Network, travel_times
from lsdsl.spaces.arrays import Array

_LARGEST = 1e100
_CHECK_TIMES = "check the speed and the units, widen the window, or leave the stop out"


class BadPlace(LsdslError):
    """Lets a reader name the line: `place` counts from 0 as they were given, and `option` holds the fault."""

    def __init__(self, cause: str, place: int = 0, option: str = "demands") -> None:
        super().__init__(cause)
        self.place, self.option = place, option


def _column(option: str, given: Any, shape: tuple[int, ...]) -> Array:
    what, may_be_open = "the service times" if option == "service" else f"the {option}", option == "windows"
    try:
        values = np.array(given, np.float64)
    except (TypeError, ValueError, OverflowError):
        raise LsdslError(f"{what} must be numbers, not {shortened(given)}") from None
    if values.shape != shape:
        raise LsdslError(f"{what} must have the shape {shape}, the depot included, not {values.shape}")
    for at in np.argwhere(~((abs(values) < _LARGEST) | np.isinf(values) & may_be_open))[:1]:
        cause = f"{what} must be finite{', or inf for no limit' * may_be_open}, but hold {values[tuple(at)]}"
        raise BadPlace(f"{cause} at {at.tolist()}", int(at[0]), option) if shape else LsdslError(cause)
    return values


def stop_table(count: int, depot: int, demands: Any, windows: Any, service: Any) -> Array:
    """In the order in which they are given. One number holds for each customer, and not for the depot."""
    stops = np.zeros((4, count), np.float64)
    for row, option, given in ((DEMAND, "demands", demands), (SERVICE, "service", service)):
        if given is not None:
            stops[row] = _column(option, given, (count,) if np.iterable(given) else ())
            stops[row, depot] *= np.iterable(given)
    stops[LATEST] = inf
    if windows is not None:
        stops[[EARLIEST, LATEST]] = _column("windows", windows, (count, 2)).T
        if stops[EARLIEST, depot] == -inf:
            stops[EARLIEST, depot] = stops[EARLIEST][np.isfinite(stops[EARLIEST])].min(initial=0)
        stops[EARLIEST, stops[EARLIEST] == -inf] = stops[EARLIEST, depot]
    return stops


def square_matrix(what: str, given: Any) -> Array:
    """A copy in floats. Infinity means that there is no road, and the diagonal is not read."""
    try:
        matrix = np.array(given, np.float64, order="C")
    except (TypeError, ValueError, OverflowError):
        raise LsdslError(f"{what} must be a matrix of numbers, not {shortened(given)}") from None
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise LsdslError(f"{what} must be square, but their shape is {matrix.shape}")
    np.fill_diagonal(matrix, 0)
    for at in np.argwhere(~((matrix >= 0) & ((matrix < _LARGEST) | (matrix == inf))))[:1]:
        raise LsdslError(
            f"{what} must lie from 0 to {_LARGEST:g}, but hold {matrix[tuple(at)]} at {at.tolist()}"
        )
    return matrix


def _soonest(network: Network, is_backward: bool) -> Array:
    """The least time from the depot to each place, or back, by way of any others."""
    n = len(network.near)
    places, found, is_open = (
        np.arange(n + 1, dtype=np.int64),
        np.full(n + 1, inf, np.float64),
        np.ones(n + 1, bool),
    )
    found[n] = 0
    while (left := np.where(is_open, found, inf)).min() < inf:
        is_open[place := int(left.argmin())] = False
        onward = travel_times(network, *((places, place) if is_backward else (place, places)))
        found = np.minimum(found, found[place] + network.stops[SERVICE, place] * (place < n) + onward)
    return found[:n]


def require_servable(
    network: Network, given_at: Array, label: Callable[[int], str], shown: Callable[[float], str]
) -> None:
    """`given_at` is each place's position as given. `label` names a place, and `shown` writes a time."""
    n, (demand, earliest, latest, service), lenient = len(network.near), network.stops, with_margins(network)

    def refuse(option: str, is_wrong: Array, cause: Callable[[int], str]) -> None:
        for place in np.flatnonzero(is_wrong)[:1].tolist():
            more = f" (and {is_wrong.sum() - 1} more like it)" * int(is_wrong.sum() > 1)
            raise BadPlace(f"{label(place)} {cause(place)}{more}", int(given_at[place]), option)

    is_depot = np.arange(n + 1, dtype=np.int64) == n
    refuse(
        "demands",
        is_depot & (demand != 0),
        lambda p: (
            f"has a demand of {demand[p]:.12g}: choose another with --depot (depot=), add a row for the "
            "depot, or in a table give its position, as in --depot 54.32,10.12"
        ),
    )
    refuse(
        "demands",
        demand < 0,
        lambda p: (
            f"has a demand of {demand[p]:.12g}, but pickups are not supported: {modelled_in('pickups')}"
        ),
    )
    refuse(
        "service", service < 0, lambda p: f"has a negative service time, {service[p]:.12g}: write 0 for none"
    )
    refuse(
        "demands",
        demand > lenient.capacity,
        lambda p: (
            f"has a demand of {demand[p]:.12g}, above the capacity of {network.capacity:.12g}: "
            "raise the capacity, or split the stop into several"
        ),
    )
    refuse(
        "windows",
        (earliest > latest) | (earliest == inf),
        lambda p: (
            f"has a window that closes at {shown(latest[p])}, before it opens at {shown(earliest[p])}: "
            "swap the two, or count on past midnight"
        ),
    )
    if network.note_count == 1:
        return
    customers, due = np.arange(n, dtype=np.int64), lenient.stops[LATEST]

    def timed(out: Array, back: Array) -> tuple[Array, Array]:
        arrival = earliest[n] + service[n] + out
        return arrival, np.maximum(arrival, earliest[:n]) + service[:n] + back

    arrival, home = timed(travel_times(network, n, customers), travel_times(network, customers, n))
    if len(network.matrix) + len(network.times) and ((arrival > due[:n]) | (home > due[n])).any():
        arrival, home = timed(_soonest(network, False), _soonest(network, True))
    refuse(
        "windows",
        home == inf,
        lambda p: "is out of reach: no roads lead there from the depot, and back: add one",
    )
    refuse(
        "windows",
        arrival > due[:n],
        lambda p: (
            f"is out of reach: its window closes at {shown(latest[p])}, "
            f"and no vehicle is there before {shown(arrival[p])}: {_CHECK_TIMES}"
        ),
    )
    refuse(
        "windows",
        home > due[n],
        lambda p: (
            f"is out of reach: no vehicle is back from it before {shown(home[p])}, "
            f"and the depot closes at {shown(latest[n])}: {_CHECK_TIMES}"
        ),
    )


def modelled_in(topic: str | None) -> str:
    """Where a user finds what the VRP does not support."""
    page = "pickups" if topic in ("pickups", "backhauls", "prizes") else "fleet"
    return f"model it on routes(n, k), as docs/gallery/{page}.md does"
