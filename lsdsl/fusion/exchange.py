"""Groups on their way between Python and compiled code, as arrays that Python owns."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from lsdsl.engine.candidate import Group, Member
from lsdsl.engine.operators import Operators
from lsdsl.engine.states import State
from lsdsl.model.values import assign, clone
from lsdsl.native.primitives import Unfit, new_member, row_of


class Exchange(NamedTuple):
    """`twins` holds each member's first place. On the way back, one that came in at k has -1 - k."""

    states: Any
    costs: Any
    violations: Any
    wears: Any
    twins: Any


def _stacked(states: Sequence[State]) -> Any:
    return (
        tuple(map(_stacked, zip(*states, strict=True))) if isinstance(states[0], tuple) else np.array(states)
    )


def _row(stacked: Any, index: int, like: State) -> State:
    if not isinstance(like, tuple):
        return stacked[index].copy()
    parts = [_row(part, index, other) for part, other in zip(stacked, like, strict=True)]
    return type(like)(*parts) if hasattr(like, "_fields") else tuple(parts)


def exchange_of(group: Group, is_exact: bool) -> Exchange:
    first: dict[Member, int] = {}
    return Exchange(
        _stacked([member.built() for member in group]),
        np.array([member.cost for member in group], np.int64 if is_exact else np.float64),
        np.array([member.violation for member in group], np.float64),
        np.array([member.wear for member in group], np.float64),
        np.array([first.setdefault(member, place) for place, member in enumerate(group)], np.int64),
    )


def group_in(exchange: Exchange, count: int, given: Group, operators: Operators) -> Group:
    found: list[Member] = []
    columns = (column[:count].tolist() for column in exchange[1:])
    for place, (cost, violation, wear, twin) in enumerate(zip(*columns, strict=True)):
        if twin == place:
            found.append(
                Member(operators, _row(exchange.states, place, given[0].state), cost, violation, wear)
            )
        else:
            found.append(given[-1 - twin] if twin < 0 else found[twin])
    return tuple(found)


def taken_from(exchange: Exchange, count: int, like: State) -> Any:
    group: list[Any] = []
    for place in range(count):
        member = new_member(
            exchange.costs[place], exchange.violations[place], exchange.wears[place], clone(like)
        )
        assign(member.state, row_of(exchange.states, place))
        member.origin = place + 1
        group.append(member if exchange.twins[place] == place else group[exchange.twins[place]])
    return group


def put_into(exchange: Exchange, group: Any) -> int:
    if len(group) > len(exchange.costs):
        raise Unfit
    for member in group:
        member.mark = -1
    for place, member in enumerate(group):
        if member.mark < 0:
            member.mark = place
        assign(row_of(exchange.states, place), member.state)
        exchange.costs[place], exchange.violations[place], exchange.wears[place] = (
            member.cost,
            member.violation,
            member.wear,
        )
        exchange.twins[place] = -member.origin if member.origin else member.mark
    return len(group)
