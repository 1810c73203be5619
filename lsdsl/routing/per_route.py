"""A user's function of one route, and asking it about a route of the lists."""

from math import inf
from typing import Any, NamedTuple

import attrs
import numpy as np

from lsdsl.base.marks import compiled_as, in_line, out_of_line, wrapping
from lsdsl.base.primitives import fold_parts
from lsdsl.errors import LsdslError, shortened
from lsdsl.model.constraints import positive_sum, total_of
from lsdsl.model.goals import ranks_in, summed, total, value_of
from lsdsl.model.protocol import Function
from lsdsl.routing import lists
from lsdsl.routing.lists import AFTER, COST, DETAILS, FOR_COST, FOR_VIOLATION, SIZE, VIOLATION, Lists
from lsdsl.routing.rules import NOBODY
from lsdsl.routing.survey import Form, entries_of
from lsdsl.spaces.arrays import Array


@attrs.frozen
class PerRoute:
    function: Function
    is_per_route = True

    def __call__(self, solution: Any, *data: Any) -> Any:
        """So that it can be a part of a function of the whole solution."""
        function = self.function
        return _sum([function(np.asarray(route, np.int64), v, *data) for v, route in enumerate(solution)])


@compiled_as(lambda costs: sum(costs))
def _sum(costs: list[Any]) -> Any:
    is_formed = any(isinstance(cost, dict | tuple) for cost in costs)
    return summed(costs, "the cost of a route", costs) if is_formed else sum(costs)


def per_route(function: Function) -> Function:
    """A cost or a violation on `routes`: the sum of `function(route, vehicle)` over all k routes.

    Only the routes that a move changes are costed again. The function may take `data` last, and it must take
    an empty route, and one that lacks items while a solution is rebuilt. Dicts add up name by name, and
    tuples rank by rank.

    >>> problem = Problem(routes(4, 2), per_route(lambda route, vehicle: (1 + vehicle) * len(route) ** 2))
    >>> problem.evaluate([[0, 3, 1], [2]])
    11
    """
    if not callable(function):
        raise LsdslError(f"per_route takes a function of (route, vehicle), not {shortened(function)}")
    return PerRoute(function)


@in_line
def _gather_without_branches(
    state: Lists, route: int, item: int, after: int, mate: int, mates_after: int
) -> int:
    links, buffer, node, count = (
        state.links,
        state.work[FOR_COST],
        np.uint32(lists.item_count(state) + route),
        0,
    )
    for _ in range(state.work[SIZE, route]):
        buffer[np.uint64(count)], count = item, count + (node == after)
        buffer[np.uint64(count)] = node = links[AFTER, node]
        count += 1
    buffer[count] = item
    count += node == after
    if mate != NOBODY:
        place = count
        while buffer[place - 1] != mates_after:
            buffer[place], place = buffer[place - 1], place - 1
        buffer[place], count = mate, count + 1
    for place in range(count):
        state.work[FOR_VIOLATION, np.uint64(place)] = buffer[np.uint64(place)]
    return count


@compiled_as(_gather_without_branches)
def gather(state: Lists, route: int, item: int, after: int, mate: int, mates_after: int) -> int:
    """For both functions, with the item after one node and its mate after a later one. Returns the length."""
    following, nodes = state.links[AFTER].item, [lists.item_count(state) + route]
    for _ in range(state.work.item(SIZE, route)):
        nodes.append(following(nodes[-1]))
    if item != NOBODY:
        nodes.insert(nodes.index(after) + 1, item)
    if mate != NOBODY:
        nodes.insert(nodes.index(mates_after) + 1, mate)
    state.work[FOR_COST : FOR_VIOLATION + 1, : len(nodes) - 1] = nodes[1:]
    return len(nodes) - 1


@out_of_line
def as_it_is(state: Lists, route: int) -> int:
    return gather(state, route, NOBODY, NOBODY, NOBODY, NOBODY)


def _signed(value: Any, sign: int) -> float:
    if value != value:
        raise LsdslError("the cost or the violation of a route is NaN")
    return sign * (value * 1.0) if abs(value) < inf else inf


@in_line
def _with_detail(amount: float, so_far: Any, totals: Array, row: int, column: int, factors: Array) -> Any:
    """The last of the rows takes any more than there should be."""
    place = min(so_far[0], len(factors) - 1)
    if column != NOBODY:
        totals[row + 2 * place, column] = amount + (
            totals[row + 2 * place, column] if place < so_far[0] else 0
        )
    return so_far[0] + 1, so_far[1] + factors[place] * amount


@in_line
def _with_rank(rank: Any, so_far: Any, totals: Array, column: int, sign: int, factors: Array) -> Any:
    return _with_detail(_signed(total(rank), sign), so_far, totals, DETAILS, column, factors)


@in_line
def _with_entry(entry: Any, so_far: Any, totals: Array, column: int, survey: Any) -> Any:
    row = DETAILS + 2 * len(survey.factors)
    return _with_detail(_signed(positive_sum(entry), 1), so_far, totals, row, column, survey.shares)


@in_line
def _compiled_cost(given: Any, route: Array, totals: Array, column: int, sign: int, survey: Any) -> float:
    if isinstance(given, tuple) and len(survey.factors):
        return fold_parts(_with_rank, given, (0, 0.0), totals, column, sign, survey.factors)[1]
    return _signed(total(given), sign)


@compiled_as(_compiled_cost)
def _as_cost(given: Any, route: Array, totals: Array, column: int, sign: int, survey: Any) -> float:
    value, count, so_far = value_of(given, "the cost of a route", route), len(survey.factors), (0, 0.0)
    if ranks_in(value) != count and (ranks_in(value) or value not in (0, inf, -inf)):
        raise LsdslError(f"the cost of a route must keep one form, but is {value} for {shortened(route)}")
    for rank in value if ranks_in(value) else [value] * count:
        so_far = _with_rank(rank, so_far, totals, column, sign, survey.factors)
    return so_far[1] if count else _signed(value, sign)


@in_line
def _compiled_amount(given: Any, route: Array, totals: Array, column: int, names: Any, survey: Any) -> float:
    if isinstance(given, tuple) and len(survey.shares):
        return fold_parts(_with_entry, given, (0, 0.0), totals, column, survey)[1]
    return _signed(positive_sum(given), 1)


@compiled_as(_compiled_amount)
def _as_amount(given: Any, route: Array, totals: Array, column: int, names: Any, survey: Any) -> float:
    if not len(survey.shares):
        return float(total_of(given, route))
    entries, so_far = entries_of(given) or {None: given}, (0, 0.0)
    for entry in [entries.pop(name, 0) for name in names] + list(entries.values()):
        row = DETAILS + 2 * len(survey.factors)
        so_far = _with_detail(total_of(entry, route), so_far, totals, row, column, survey.shares)
    return so_far[1]


def _nothing(state: Lists, count: int, vehicle: int, column: int, data: Any) -> float:
    return 0.0


class Asking(NamedTuple):
    """Each takes `(state, count, vehicle, column, data)`, and asks about so many gathered items.

    It gives one number, by which a repair chooses, and writes the ranks or entries into that column of the
    totals, if it is one. `appraise(state, route, data)` does all that for a route as it is.
    """

    cost: Function
    violation: Function
    appraise: Function
    knows_cost: bool
    knows_violation: bool


def asking(cost: Any, violation: Any, sign: int, form: Form) -> Asking:
    """Each is a function of a route that takes the data, or None if it is one of the whole solution."""
    names = compiled_as(lambda: None)(lambda: form.names)  # compiled code goes by their order

    @out_of_line
    @wrapping(cost)
    def own_cost(state: Lists, count: int, vehicle: int, column: int, data: Any) -> float:
        items = state.work[FOR_COST, :count]
        return _as_cost(cost(items, vehicle, data.users), items, state.totals, column, sign, data.survey)

    @out_of_line
    @wrapping(violation)
    def own_amount(state: Lists, count: int, vehicle: int, column: int, data: Any) -> float:
        items = state.work[FOR_VIOLATION, :count]
        given = violation(items, vehicle, data.users)
        return _as_amount(given, items, state.totals, column, names(), data.survey)

    cost_of, violation_of = own_cost if cost else _nothing, own_amount if violation else _nothing

    @out_of_line
    def appraise(state: Lists, route: int, data: Any) -> None:
        count = as_it_is(state, route)
        state.totals[COST, route] = cost_of(state, count, route, route, data)
        state.totals[VIOLATION, route] = violation_of(state, count, route, route, data)

    return Asking(cost_of, violation_of, appraise, cost is not None, violation is not None)
