"""Groups on their way between Python and compiled code, as arrays that Python owns."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from lsdsl.base.primitives import Unfit, each_part, fold_parts, new
from lsdsl.base.values import assign, clone
from lsdsl.engine.candidate import Group, Member
from lsdsl.engine.operators import Operators
from lsdsl.evaluators.states import State


class CompiledMember:
    """A neighbor has its parent's state until it is built, by the `move` of its `kind` of neighborhood.

    `origin` is one more than its place among the members that came from Python.
    """


def new_member(cost: Any, violation: float, drift: float, state: State) -> Any:
    return new(
        CompiledMember, cost=cost, violation=float(violation), drift=float(drift), state=state,
        kind=0, move=0, source=0, parents_violation=0.0, digest=0, mark=0, origin=0,
    )  # fmt: skip


class Exchange(NamedTuple):
    """`first_places` holds each member's first place. On the way back, one that came in at k has -1 - k."""

    states: Any
    costs: Any
    violations: Any
    drifts: Any
    first_places: Any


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
        np.array([member.drift for member in group], np.float64),
        np.array([first.setdefault(member, place) for place, member in enumerate(group)], np.int64),
    )


def group_in(exchange: Exchange, count: int, given: Group, operators: Operators) -> Group:
    found: list[Member] = []
    columns = (column[:count].tolist() for column in exchange[1:])
    for place, (cost, violation, drift, first) in enumerate(zip(*columns, strict=True)):
        if first == place:
            found.append(
                Member(operators, _row(exchange.states, place, given[0].state), cost, violation, drift)
            )
        else:
            found.append(given[-1 - first] if first < 0 else found[first])
    return tuple(found)


def _copy_row(state: State, stacked: Any, place: int, is_taken: bool) -> None:
    if isinstance(state, tuple):
        fold_parts(_copy_part, each_part(_pair, state, stacked), place, is_taken)
    elif is_taken:
        assign(state, stacked[place])
    else:
        assign(stacked[place], state)


def _pair(state: State, stacked: Any) -> Any:
    return state, stacked


def _copy_part(pair: Any, place: int, is_taken: bool) -> int:
    _copy_row(pair[0], pair[1], place, is_taken)
    return place


def taken_from(exchange: Exchange, count: int, like: State) -> Any:
    group: list[Any] = []
    for place in range(count):
        member = new_member(
            exchange.costs[place], exchange.violations[place], exchange.drifts[place], clone(like)
        )
        _copy_row(member.state, exchange.states, place, True)
        member.origin = place + 1
        group.append(member if exchange.first_places[place] == place else group[exchange.first_places[place]])
    return group


def put_into(exchange: Exchange, group: Any) -> int:
    if len(group) > len(exchange.costs):
        raise Unfit
    for member in group:
        member.mark = -1
    for place, member in enumerate(group):
        if member.mark < 0:
            member.mark = place
        _copy_row(member.state, exchange.states, place, False)
        exchange.costs[place], exchange.violations[place], exchange.drifts[place] = (
            member.cost,
            member.violation,
            member.drift,
        )
        exchange.first_places[place] = -member.origin if member.origin else member.mark
    return len(group)
