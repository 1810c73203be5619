"""The space of n items in k ordered lists."""

from functools import partial
from typing import Any

import attrs
import numpy as np

from lsdsl.base.marks import compiles, with_bounds
from lsdsl.base.rng import Random
from lsdsl.errors import LsdslError, shortened, whole
from lsdsl.model.masks import as_mask, shown
from lsdsl.model.protocol import Fault, Function, Loadable, Pins, Space, Statement
from lsdsl.routing import restating
from lsdsl.routing.crossing import with_other_neighbors
from lsdsl.routing.guide import Guide, nearest
from lsdsl.routing.parts import DESTROY, Parts
from lsdsl.routing.per_route import asking
from lsdsl.routing.refilling import costs_by
from lsdsl.routing.rules import (
    HOME,
    IS_OPTIONAL,
    IS_SECOND,
    MATE,
    TURN,
    faults,
    hold_pins,
    mended,
    rules_of,
    with_pins,
)
from lsdsl.routing.solutions import Solution, as_routes, copied, flattened, placements
from lsdsl.routing.survey import Form, surveyed
from lsdsl.spaces.arrays import Array

_MOST_NODES = 10**8


def _checked_distances(distances: Any, n: int) -> Array:
    try:
        matrix = np.asarray(distances)
    except ValueError:
        matrix = np.array(None)
    if matrix.dtype.kind not in "iuf" or matrix.ndim != 2:
        raise LsdslError(f"routes: distances must be a matrix of numbers, not {shortened(distances)}")
    if matrix.shape != (n, n):
        mend = ": leave the depots out, as in d[1:, 1:]" * (min(matrix.shape) > n)
        raise LsdslError(
            f"routes: distances are between the {n} items, but their shape is {matrix.shape}{mend}"
        )
    for row, column in np.argwhere(np.isnan(matrix))[:1] if matrix.dtype.kind == "f" else ():
        raise LsdslError(f"routes: the distance from {row} to {column} is NaN")
    return matrix


def _by_guide(operator: Function, guide: Guide) -> Function:
    """An operator of the space, for a user's own to call."""

    def guided(solution: Any, rng: Any) -> Any:
        return operator(solution, rng, guide)

    vars(guided).update(number=operator.number, unbound=operator)  # type: ignore[attr-defined]
    return guided


def fields_of_space(parts: Parts, guide: Any, is_whole: bool) -> dict[str, Any]:
    n, k = len(guide.near), guide.route_count
    return {
        "destroy": tuple(_by_guide(operator, guide) for operator in DESTROY),
        "repair": tuple(_by_guide(operator, guide) for operator in parts.repair),
        "copy": copied,
        "distance": with_other_neighbors,
        "validate": partial(as_routes, n=n, k=k, is_whole=is_whole),
        "by_position": lambda solution: placements(solution, n),
        "size": n,
        "name": f"routes({n}, {k})",
    }


@compiles
def _start(rng: Random, guide: Guide) -> Solution:
    """A chain from each item to a near one, or else to any, cut into equal parts."""
    n, k = len(guide.near), guide.route_count
    order, chain, is_chained, spare = rng.permutation(n), np.empty(n, np.int64), np.zeros(n, np.bool_), 0
    for place in range(n):
        while is_chained[order[spare]]:
            spare += 1
        chain[place] = order[spare]
        for turn in range(guide.near.shape[1] if place else 0):
            if not is_chained[guide.near[chain[place - 1], turn]] and rng.random() < 0.8:
                chain[place] = guide.near[chain[place - 1], turn]
                break
        is_chained[chain[place]] = True
    if guide.rules is not None:
        share, count = rng.random(), 0
        for item in chain:
            chain[count] = item
            count += not guide.rules.items[IS_OPTIONAL, item] or rng.random() < share
        return mended(_cut(chain[:count], k), k, True, guide.rules)
    return _cut(chain, k)


def _cut(chain: Array, k: int) -> Solution:
    return [chain[route * len(chain) // k : (route + 1) * len(chain) // k].copy() for route in range(k)]


def _pins_of(guide: Guide, names: frozenset[str]) -> Pins:
    rules: Any = guide.rules

    def kept(new: Any, old: Solution) -> Solution:
        flattened(new, False, guide)
        return mended(new, guide.route_count, True, rules)

    return Pins(lambda solution: hold_pins(solution, rules), kept, None, names, True)


@attrs.frozen(eq=False, repr=False, kw_only=True)
class _Routes(Space):
    _guide: Guide
    _parts: Parts

    def _restated(self, statement: Statement, definition: Any) -> Statement:
        return restating.restated(statement, definition, self._guide)

    @property
    def _working(self) -> tuple[Loadable, Any]:
        return self._parts.workspace(lambda state, data: 0, False), self._guide

    def _inspected(self, solution: Any) -> tuple[Any, list[Fault]]:
        n, k = len(self._guide.near), self._guide.route_count
        found = as_routes(solution, n, k, is_whole=True)
        return found, faults(found, n, self._guide.rules)

    def _completed(self, solution: Any, rng: Random) -> Any:
        return self._parts.with_all_it_needs(solution, rng, self._guide)

    def _pinned(self, solution: Any, where: Any) -> Space:
        guide, n = self._guide, len(self._guide.near)
        rules = with_pins(
            guide.rules or rules_of(False, None, guide.near), solution, as_mask("where", where, (n,))
        )
        if len(guide.distances):
            rules = rules._replace(near=nearest(guide.distances, rules.free))
        mark = shown(rules.items[HOME] * n + rules.items[TURN])
        return _space_of(guide._replace(rules=rules), f"{self.name} pinned {mark}", is_pinned=True)


def _space_of(guide: Guide, name: str, is_pinned: bool = False) -> Space:
    n, k = len(guide.near), guide.route_count
    parts = Parts(costs_by(asking(None, None, 1, Form()), len(guide.distances) > 0), guide)
    guide, moves = surveyed(None, None, 1, Form(), guide), parts.neighborhoods()

    def validate(solution: Any) -> Solution:
        for _, reason in faults(found := as_routes(solution, n, k, is_whole=True), n, guide.rules):
            raise LsdslError(reason)
        return found

    own: dict[str, Any] = {
        "validate": validate,
        "name": name,
        "size": max(len(guide.rules.free), 1) if guide.rules else n,
    }
    return _Routes(
        with_bounds(_start, guide),
        neighborhoods=moves,
        crossovers=parts.crossovers,
        guide=guide,
        parts=parts,
        _pins=_pins_of(guide, frozenset([*moves, *parts.crossovers])) if is_pinned else None,
        **fields_of_space(parts, guide, is_whole=True) | own,
    )


def routes(n: int, k: int, *, distances: Any = None, optional: Any = False, pairs: Any = None) -> Space:
    """The items 0 to n - 1 in k ordered lists, which may be empty: routes, or jobs on parallel machines.

    A solution is a list of k arrays. With `distances`, an n by n matrix, moves look at near items first.
    Items that are `optional`, all or those of a mask, may be in no list. The two in each row of `pairs` are
    in one list, in that order.
    Moves: "mixed" (the default, all of the next five), "relocate", "swap", "reverse", "tails", "drop" (of an
    optional item), and "rebuild" (remove strings, and insert each item where it costs least).
    Crossovers: "routes" and "path". See `per_route`.

    >>> routes(5, 2).validate([[3, 0, 4, 1, 2]])
    [array([3, 0, 4, 1, 2]), array([], dtype=int64)]
    """
    n, k = whole("routes(n, k): n", n, 1), whole("routes(n, k): k", k, 1)
    if n + k > _MOST_NODES:
        raise LsdslError(f"routes(n, k): n + k is limited to {_MOST_NODES:,}")
    matrix = np.zeros((0, 0), np.float64) if distances is None else _checked_distances(distances, n)
    near = nearest(matrix, np.arange(n, dtype=np.int64)) if len(matrix) else np.zeros((n, 0), np.uint32)
    with np.errstate(over="ignore"):
        guide, name = Guide(near, k, matrix.astype(np.float32, order="C")), f"routes({n}, {k}"
    if not (optional is False and pairs is None):
        rules = rules_of(False if optional is None else optional, pairs, near)
        guide = guide._replace(rules=rules if rules.has_optional or rules.has_pairs else None)
        name += f", optional={shown(rules.items[IS_OPTIONAL] > 0)}" * rules.has_optional
        name += (
            f", pairs={shown(rules.items[MATE] * (1 - rules.items[IS_SECOND]) - rules.items[IS_SECOND])}"
            * rules.has_pairs
        )
    return _space_of(guide, f"{name})")
