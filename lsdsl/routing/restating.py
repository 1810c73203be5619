"""A user's problem on routes in the protocol of working state. Their functions see solutions, never lists."""

import re
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import attrs
import numpy as np

from lsdsl.base.marks import as_written, compiles, inlined, wrapping
from lsdsl.base.rng import Random
from lsdsl.base.values import number
from lsdsl.errors import LsdslError
from lsdsl.model.constraints import Breach, breaches
from lsdsl.model.definition import ARGUMENTS, Definition, own_first
from lsdsl.model.protocol import Crossover, Function, Neighborhood, Statement, with_functions
from lsdsl.routing.lists import Lists
from lsdsl.routing.parts import Parts
from lsdsl.routing.per_route import PerRoute, costs_by
from lsdsl.routing.solutions import Solution, all_routes, flattened
from lsdsl.spaces.arrays import Array


class Guide(NamedTuple):
    """The data of the space's functions. `near` has a row for each item, and `users` is the problem's own."""

    near: Array
    route_count: int
    distances: Array
    users: Any = None
    note_count: int = 0


@compiles
def start(rng: Random, guide: Guide) -> Solution:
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
    return [chain[route * n // k : (route + 1) * n // k].copy() for route in range(k)]


def _on_state(function: Function, count: int) -> Function:
    """`function` takes the solution first and the user's data last, and `count` arguments before that."""
    on_state: Any = (
        lambda state, data: function(all_routes(state, data), data.users),
        lambda state, a, data: function(all_routes(state, data), a, data.users),
        lambda state, a, b, data: function(all_routes(state, data), a, b, data.users),
        lambda state, a, b, c, data: function(all_routes(state, data), a, b, c, data.users),
    )[count - 1]
    return wrapping(function)(on_state)


def _changed(solution: Solution, returned: Any) -> Any:
    if returned is None:
        return solution
    return returned


def _packing(function: Function) -> Function:
    """`function(solution, argument)` changes the solution, or returns a new one."""

    @wrapping(function)
    def packed(state: Lists, argument: Any, data: Guide) -> Array:
        solution = all_routes(state, data)
        found = _changed(solution, function(solution, argument, data.users))
        return flattened(found, len(data.near), data.route_count, True)

    return packed


def _own_neighborhood(part: Any, name: str, load: Function, definition: Definition) -> Neighborhood:
    if not isinstance(part, Neighborhood):
        mutate = definition.adapt(part, "solution, rng", f"the neighborhood {name!r}")
        return Neighborhood(draw=_packing(mutate), apply=load)
    if part.changes:
        raise LsdslError(f"{name!r} has changes=, but a solution of routes is no array: give it apply=")
    part = definition.adapt_part(part, repr(name))
    moved = _packing(part.apply)
    on_state = with_functions(part, lambda field, f: _on_state(f, ARGUMENTS[field].count(",") + 1))
    return attrs.evolve(on_state, apply=lambda state, move, data: load(state, moved(state, move, data), data))


def _own_crossover(part: Any, name: str, definition: Definition) -> Crossover:
    part = definition.adapt_part(part if isinstance(part, Crossover) else Crossover(part), repr(name))
    own, listed, own_between = part.combine, part.children, part.between

    @inlined
    @wrapping(own)
    def combine(parents: Sequence[Solution], rng: Random, data: Guide) -> Any:
        return as_written(own)(parents, rng, data.users)

    @inlined
    @wrapping(own_between)
    def between(one: Solution, other: Solution, share: float, rng: Random, data: Guide) -> Any:
        return as_written(own_between)(one, other, share, rng, data.users)

    children = listed and (lambda parents, data: listed(parents, data.users))
    return Crossover(combine, children=children, between=own_between and between)


def _own_distance(given: Any, definition: Definition) -> Function:
    own = definition.adapt(given, "one, other", "the distance")

    @inlined
    @wrapping(own)
    def distance(one: Solution, other: Solution, data: Guide) -> Any:
        return as_written(own)(one, other, data.users)

    return distance


def _of_routes(given: Any, role: str, definition: Definition) -> Function | None:
    if not isinstance(given, PerRoute):
        return None
    function = _with_data_at_hand(given.function, "route, vehicle", f"per_route's {role}", definition)
    # Python code may keep the array that it is given.
    return function if definition.problem.native else lambda route, v, data: function(route.copy(), v, data)


def _with_data_at_hand(given: Any, arguments: str, role: str, definition: Definition) -> Function:
    function = definition.adapt(given, arguments, role)
    if function is given and not definition.has_data and role.endswith("cost"):
        hint = ". A function of (route, vehicle) goes inside per_route()" * (arguments == "solution")
        raise LsdslError(f"{role} takes ({arguments}, data), but the Problem has no data={hint}")
    return function


def _require_empty_routes(function: Function, users: Any) -> None:
    try:
        function(np.zeros(0, np.int64), 0, users)
    except Exception as error:
        # Any other error the search will meet too, unless the function runs only compiled.
        if isinstance(error, IndexError | ValueError) and re.search("size 0|zero-size|empty", str(error)):
            raise LsdslError(
                f"per_route's function must take the empty route of an unused vehicle, but raises {error!r}: "
                "begin it with `if len(route) == 0: return 0`"
            ) from error


def _summed(function: Function) -> Function:
    def cost(solution: Solution, data: Guide) -> Any:
        costs = ((function(route.copy(), v, data.users), route) for v, route in enumerate(solution))
        return sum(number(value, "the cost of a route", route) for value, route in costs)

    return cost


def _itemised(function: Function) -> Callable[[Lists, Guide], tuple[Breach, ...]]:
    """A breach is placed by its vehicle, and then by its index in the route's own array."""

    def itemised(state: Lists, data: Guide) -> tuple[Breach, ...]:
        found = [
            breach._replace(where=(vehicle, *breach.where))
            for vehicle, route in enumerate(all_routes(state, data))
            for breach in breaches(function(route, vehicle, data.users), route)
        ]
        return tuple(sorted(found, key=lambda breach: breach.name))

    return itemised


def restated(statement: Statement, definition: Definition, guide: Guide) -> Statement:
    if statement.workspace or statement.deltas or statement.violation_deltas:
        raise LsdslError("on routes, per_route takes the place of deltas=, violation_deltas= and workspace=")
    cost = _of_routes(statement.cost, "cost", definition)
    violation = _of_routes(statement.violation, "violation", definition)
    parts = Parts(
        costs_by(cost, violation, -1 if definition.problem.maximize else 1, len(guide.distances) > 0), guide
    )
    if cost:
        of_solution, of_state = _summed(cost), parts.cost
        guide = guide._replace(distances=np.zeros((0, 0), np.float64))
    else:
        whole = _with_data_at_hand(statement.cost, "solution", "the cost", definition)
        of_solution, of_state = (lambda solution, data: whole(solution, data.users)), _on_state(whole, 1)
        guide = guide._replace(distances=np.ascontiguousarray(guide.distances, np.float64))
    broken = None
    if violation:
        vars(broken := parts.violation)["itemised"] = _itemised(violation)
    elif statement.violation is not None:
        broken = _on_state(definition.adapt(statement.violation, "solution", "the violation"), 1)
    workspace = parts.workspace(of_state, is_in_floats=bool(cost))

    def with_data(users: Any) -> Guide:
        for function in filter(None, (cost, violation)):
            _require_empty_routes(function, users)
        return guide._replace(users=users)

    own = {
        name: _own_neighborhood(part, name, workspace.load, definition)
        for name, part in statement.neighborhoods.items()
    }
    moves = parts.neighborhoods(bool(cost), bool(cost and violation))
    crossovers = {name: _own_crossover(part, name, definition) for name, part in statement.crossovers.items()}
    return Statement(
        start,
        of_solution,
        broken,
        workspace,
        own_first(own, moves),
        {},
        {},
        own_first(crossovers, parts.crossovers),
        None if statement.distance is None else _own_distance(statement.distance, definition),
        with_data,
    )
