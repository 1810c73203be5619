"""An open path is a tour through one more city, the gap, which is at no distance from any other."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lsdsl.errors import LsdslError, one_of, whole
from lsdsl.spaces.arrays import Array

City = int | str | None


class Ends(NamedTuple):
    """The cities at which a path must begin and end, or -1 where it is free."""

    first: int
    last: int

    def edges_to(self, gap: int) -> list[tuple[int, int]]:
        return [edge for edge in ((gap, self.first), (self.last, gap)) if min(edge) >= 0]

    def are_those_of(self, path: Array) -> bool:
        return self.first in (-1, path[0]) and self.last in (-1, path[-1])


def numbered_place(what: str, given: City, n: int, names: Sequence[str] | None) -> int:
    if given is None:
        return -1
    if isinstance(given, str) and names and (given in names or not given.isdecimal()):
        if names.count(one_of("place", given, names)) > 1:
            raise LsdslError(f"several places are named {given!r}: give the {what} by its number from 0")
        return names.index(given)
    city = whole(f"the {what}", int(given) if isinstance(given, str) and given.isdecimal() else given)
    if city >= n:
        raise LsdslError(f"the {what} must be one from 0 to {n - 1}, not {city}")
    return city


def chosen_ends(open_path: bool, first: City, last: City, n: int, names: Sequence[str] | None) -> Ends | None:
    """None for a round trip."""
    ends = Ends(numbered_place("first city", first, n, names), numbered_place("last city", last, n, names))
    if ends.first == ends.last >= 0 and n > 1:
        raise LsdslError(
            "a path that ends where it begins is a round trip: leave out the first and the last city"
        )
    return ends if open_path or ends != (-1, -1) else None


def closed(solution: Array, gap: int) -> Array:
    return solution if gap < 0 else np.append(solution, gap)


def opened_by_element(tour: Array, first: int, last: int) -> Array:
    """`opened`, for compiled code."""
    path, gap = np.empty(len(tour) - 1, np.int64), tour.argmax()
    is_forward = first in (-1, tour[gap + 1 - len(tour)]) and last in (-1, tour[gap - 1])
    for place in range(len(path)):
        path[place] = tour[gap + 1 + place - len(tour)] if is_forward else tour[gap - 1 - place]
    return path


def opened(tour: Array, ends: Ends | None) -> Array:
    if ends is None:
        return tour
    path = np.roll(tour, -1 - int(tour.argmax()))[:-1]
    return path if ends.are_those_of(path) else path[::-1].copy()
