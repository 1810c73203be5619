"""A solution's cost and violation from the totals of its routes, which column k of the totals adds up."""

from typing import Any

import numpy as np

from lsdsl.base.marks import compiled_as, in_line
from lsdsl.routing.lists import (
    COST,
    DETAILS,
    HEADER,
    KEPT,
    LOAD,
    TOUCHED,
    TOUCHED_COUNT,
    VIOLATION,
    Lists,
    route_count,
)

# What is left of a sum that falls by more may be all rounding.
_STEEPEST_FALL = 1e-3


@in_line
def _sum_by_element(state: Lists, row: int) -> float:
    found = 0.0
    for route in range(route_count(state)):
        found += state.totals[row, route]
    return found


@compiled_as(_sum_by_element)
def _sum(state: Lists, row: int) -> float:
    return float(np.cumsum(state.totals[row, :-1])[-1])  # in the loop's order


def sum_kept(state: Lists) -> None:
    for row in range(0, len(state.totals), 2):
        if row != LOAD:
            state.totals[row + KEPT, -1] = _sum(state, row + KEPT)


@in_line
def of_trial(state: Lists, row: int) -> float:
    totals, new, old = state.totals, 0.0, 0.0
    for route in state.work[TOUCHED, : state.work[HEADER, TOUCHED_COUNT]]:
        new, old = new + float(totals[row, route]), old + float(totals[row + KEPT, route])
    kept = float(totals[row + KEPT, -1])
    found = kept + (new - old)
    return found if abs(found) >= _STEEPEST_FALL * abs(kept) else _sum(state, row)


@in_line
def _details(state: Lists, first: int, count: int, sign: int) -> Any:
    """They are good until the next are asked for."""
    for row in range(first, first + 2 * count, 2):
        state.totals[row, -1] = sign * of_trial(state, row)
    return state.totals[first : first + 2 * count : 2, -1]


def _ranks_as_an_array(state: Lists, sign: int, data: Any) -> Any:
    return _details(state, DETAILS, len(data.survey.factors), sign)


@compiled_as(_ranks_as_an_array)
def ranks(state: Lists, sign: int, data: Any) -> Any:
    return tuple(_ranks_as_an_array(state, sign, data).tolist())


def cost(state: Lists, sign: int, data: Any) -> float:
    return sign * of_trial(state, COST)


def _rows_of_entries(data: Any) -> tuple[int, int]:
    count = len(data.survey.shares)
    return (DETAILS + 2 * len(data.survey.factors), count) if count else (VIOLATION, 1)


def entries(state: Lists, data: Any) -> Any:
    first, count = _rows_of_entries(data)
    return _details(state, first, count, 1)


def _entries_as_rows(state: Lists, data: Any) -> Any:
    first, count = _rows_of_entries(data)
    return state.totals[first : first + 2 * count : 2, :-1]


@compiled_as(_entries_as_rows)
def entries_by_vehicle(state: Lists, data: Any) -> Any:
    """A search that has given up a vehicle then pushes what is too much from one route to the next."""
    return list(_entries_as_rows(state, data))
