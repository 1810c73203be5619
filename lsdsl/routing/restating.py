"""A user's problem on routes in the protocol of working state. Their functions see solutions, never lists."""

from collections.abc import Callable
from contextlib import suppress
from operator import attrgetter
from typing import Any

from lsdsl.base.marks import out_of_line, wrapping
from lsdsl.base.rng import Random
from lsdsl.compiler.compiled import Compiled
from lsdsl.compiler.containers import as_it_compiles
from lsdsl.compiler.errors import CompileError
from lsdsl.errors import LsdslError
from lsdsl.model.constraints import Breach, breaches
from lsdsl.model.definition import Definition
from lsdsl.model.goals import summed
from lsdsl.model.on_state import OnState
from lsdsl.model.protocol import Function, Statement
from lsdsl.routing import sums
from lsdsl.routing.guide import Guide
from lsdsl.routing.lists import Lists
from lsdsl.routing.parts import Parts
from lsdsl.routing.per_route import PerRoute, asking
from lsdsl.routing.refilling import costs_by
from lsdsl.routing.solutions import Solution, routes_of_trial
from lsdsl.routing.survey import Form, surveyed
from lsdsl.spaces.arrays import Move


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


def _summed(function: Function) -> Function:
    def cost(solution: Solution, data: Guide) -> Any:
        costs = (function(route.copy(), vehicle, data.users) for vehicle, route in enumerate(solution))
        return summed(costs, "the cost of a route", solution)

    return cost


def _itemised(function: Function) -> Callable[[Solution, Guide], tuple[Breach, ...]]:
    """A breach is placed by its vehicle, and then by its index in the route's own array."""

    def itemised(solution: Solution, data: Guide) -> tuple[Breach, ...]:
        found = [
            breach._replace(where=(vehicle, *breach.where))
            for vehicle, route in enumerate(solution)
            for breach in breaches(function(route.copy(), vehicle, data.users), route)
        ]
        return tuple(sorted(found, key=lambda breach: breach.name))

    return itemised


def _reading_sums(begin: Function, sign: int, form: Form, whole: Function | None) -> tuple[Any, ...]:
    """A state's cost and violation, and `pricing` for its moves. `whole` is a violation of solutions."""

    def cost_of_trial(state: Lists, data: Guide) -> Any:
        if form.is_ranked:
            return sums.ranks(state, sign, data)
        return sums.cost(state, sign, data)

    def violation_of_trial(state: Lists, data: Guide) -> Any:
        if form.is_ranked:
            return sums.entries_by_vehicle(state, data)
        return sums.entries(state, data)

    @out_of_line
    def cost(state: Lists, data: Guide) -> Any:
        begin(state, data)
        return cost_of_trial(state, data)

    @out_of_line
    def violation(state: Lists, data: Guide) -> Any:
        begin(state, data)
        return violation_of_trial(state, data)

    def violation_after(state: Lists, move: Move, data: Guide) -> Any:
        if whole:
            return whole(routes_of_trial(state), data.users)
        return violation_of_trial(state, data)

    def pricing(attempt: Function) -> dict[str, Function]:
        def cost_after(state: Lists, move: Move, data: Guide) -> Any:
            attempt(state, move, False, data)
            return cost_of_trial(state, data)

        return {"cost_after": cost_after, "violation_after": violation_after}

    return cost, violation, pricing


def _completing(complete: Function, is_native: bool) -> Function:
    def completed(solution: Solution, rng: Random, data: Guide) -> Solution:
        if is_native:
            with suppress(CompileError):  # the search will tell of that
                return Compiled(complete)(solution, rng, as_it_compiles(data))
        return complete(solution, rng, data)

    return completed


def restated(statement: Statement, definition: Definition, guide: Guide) -> Statement:
    if statement.workspace or statement.deltas or statement.violation_deltas:
        raise LsdslError("on routes, per_route takes the place of deltas=, violation_deltas= and workspace=")
    cost = _of_routes(statement.cost, "cost", definition)
    violation = _of_routes(statement.violation, "violation", definition)
    sign, form, is_whole = (
        -1 if definition.problem.maximize else 1,
        Form(),
        statement.violation and not violation,
    )
    parts = Parts(costs_by(asking(cost, violation, sign, form), len(guide.distances) > 0), guide)
    of_whole = definition.adapt(statement.violation, "solution", "the violation") if is_whole else None
    of_state, broken, pricing = _reading_sums(parts.begin, sign, form, of_whole)
    on_state = OnState(definition, parts.workspace(of_state, False), attrgetter("users"))
    if cost:
        of_solution = _summed(cost)
    else:
        whole = _with_data_at_hand(statement.cost, "solution", "the cost", definition)
        of_solution = wrapping(whole)(lambda solution, data: whole(solution, data.users))
        of_state = on_state.function(whole, 1)
    if of_whole:
        broken = on_state.function(of_whole, 1)
        vars(broken)["itemised"] = lambda solution, data: breaches(of_whole(solution, data.users), solution)
    elif violation:
        vars(broken)["itemised"] = _itemised(violation)

    def with_data(users: Any, deadline: float | None) -> Guide:
        own = guide._replace(users=users)
        return own if deadline is None else surveyed(cost, violation, sign, form, own)

    found = Statement(
        statement.start,
        of_solution,
        broken if violation or of_whole else None,
        parts.workspace(of_state, is_in_floats=bool(cost)),
        parts.neighborhoods(pricing if cost else None),
        {},
        {},
        parts.crossovers,
        None,
        with_data,
        _completing(parts.with_all_it_needs, bool(definition.problem.native)),
    )
    return on_state.with_own_parts(statement, found)
