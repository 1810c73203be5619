"""A user's problem on tasks in the protocol of working state. Their functions see schedules, never plans."""

from operator import attrgetter
from typing import Any

from lsdsl.base.marks import compiled_as, in_line, wrapping
from lsdsl.base.values import clone
from lsdsl.errors import LsdslError
from lsdsl.model.constraints import breaches
from lsdsl.model.definition import Definition
from lsdsl.model.on_state import OnState
from lsdsl.model.protocol import Function, Statement
from lsdsl.scheduling.arranging import Schedule
from lsdsl.scheduling.parts import Parts, Work, quick
from lsdsl.scheduling.starts import unhindered
from lsdsl.scheduling.survey import surveyed
from lsdsl.scheduling.trials import State


@compiled_as(lambda state: state.shown)
def _shown(state: State) -> Schedule:
    """Python code may keep what it is given."""
    return clone(state.shown)


def _after_showing(function: Function, show: Function) -> Function:
    @wrapping(function)
    def of_state(state: State, data: Work) -> Any:
        show(state, data)
        return function(_shown(state), data.users)

    return of_state


def _after_a_move(function: Function, show_after: Function) -> Function:
    @in_line
    @wrapping(function)
    def of_move(state: State, move: Any, data: Work) -> Any:
        show_after(state, move, data)
        return function(_shown(state), data.users)

    return of_move


def restated(statement: Statement, definition: Definition, parts: Parts) -> Statement:
    if any(hasattr(function, "is_per_route") for function in (statement.cost, statement.violation)):
        return statement
    if statement.workspace or statement.deltas or statement.violation_deltas:
        raise LsdslError("tasks prices its own moves, and takes no deltas=, violation_deltas= or workspace=")
    problem, cost = definition.problem, definition.adapt(statement.cost, "solution", "the cost")
    if cost is statement.cost and not definition.has_data:
        raise LsdslError("the cost takes (solution, data), but the Problem has no data=")
    violation: Any = statement.violation and definition.adapt(
        statement.violation, "solution", "the violation"
    )
    broken = violation and _after_showing(violation, parts.show)
    if violation:
        vars(broken)["itemised"] = lambda schedule, data: breaches(violation(schedule, data.users), schedule)

    def pricing(show_after: Function) -> dict[str, Function]:
        return {
            "cost_after": _after_a_move(cost, show_after),
            "violation_after": violation and _after_a_move(violation, show_after),
        }

    def with_data(users: Any, deadline: float | None) -> Work:
        shop, sample = parts.shop, quick(unhindered, parts.shop)
        if deadline is not None and problem.native:
            sign = -1 if problem.maximize else 1
            survey = surveyed(
                cost, violation, sign, users, lambda delay, rng: sample(delay, rng, shop), deadline, shop
            )
            shop = shop._replace(survey=survey)
        return Work(shop, users)

    workspace = parts.workspace(_after_showing(cost, parts.show))
    found = Statement(
        parts.start,
        wrapping(cost)(lambda schedule, data: cost(schedule, data.users)),
        broken,
        workspace,
        parts.neighborhoods(None if definition.batched else pricing),
        {},
        {},
        parts.crossovers,
        parts.distance,
        with_data,
    )
    return OnState(definition, workspace, attrgetter("users")).with_own_parts(statement, found)
