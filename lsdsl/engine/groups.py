"""Comparing and ordering groups. In compiled code a group is a list, and its members have a `mark`."""

from collections.abc import Sequence
from math import inf
from typing import Any, TypeVar

from lsdsl.base.marks import compiled_as, inlined, own_unit
from lsdsl.base.ordering import rising_order
from lsdsl.engine.candidate import Candidate, Group, by_cost
from lsdsl.evaluators.score import is_gain

C = TypeVar("C", bound=Candidate)


@own_unit
def _ranked(group: Any) -> Any:
    found = group[:]
    if len(group) > 8:
        for rank, place in enumerate(rising_order([member.cost for member in group])):
            found[rank] = group[place]
        return found
    for place in range(len(group)):  # a sort would spend more on its arrays than counting takes
        rank, cost = 0, group[place].cost
        for other in range(len(group)):
            rank += group[other].cost <= cost if other < place else group[other].cost < cost
        found[rank] = group[place]
    return found


@compiled_as(_ranked)
def ranked(group: Sequence[C]) -> tuple[C, ...]:
    """From the lowest cost up. Equal ones keep their order."""
    return tuple(sorted(group, key=by_cost))


@inlined
def lowest(group: Sequence[C]) -> C:
    return min(group, key=by_cost)


def _without_repeats(group: Any) -> Any:
    found = []
    for member in group:
        member.mark = 0
    for member in group:
        if not member.mark:
            member.mark = 1
            found.append(member)
    return found


@compiled_as(_without_repeats)
def without_repeats(group: Sequence[C]) -> tuple[C, ...]:
    """Each candidate once, though different ones may have equal solutions."""
    return tuple(dict.fromkeys(group))


def _have_same_members(one: Any, other: Any) -> bool:
    for member in other:
        member.mark = 0
    for member in one:
        member.mark = 0
    for member in one:
        member.mark += 1
    for member in other:
        member.mark -= 1
        if member.mark < 0:
            return False
    return len(one) == len(other)


@compiled_as(_have_same_members)
def have_same_members(one: Group, other: Group) -> bool:
    return one == other or (len(one) > 1 and sorted(map(id, one)) == sorted(map(id, other)))


def is_cheaper(new: Group, old: Group, precision: float) -> bool:
    """By the first difference, from the lowest costs up, that is more than rounding."""
    new, old = ranked(new), ranked(old)
    for place in range(min(len(new), len(old))):
        one, other = new[place], old[place]
        low, high = min(one.cost, other.cost), max(one.cost, other.cost)
        if low < high and (len(old) == 1 or is_gain(low, high, abs(one.drift - other.drift), precision)):
            return one.cost < other.cost
    return False


def with_finite_kept(old: Group, kept: Group) -> Any:
    """No finite cost gives way to an infinite one."""
    dropped = [member for member in ranked(old)[::-1] if member.cost < inf and member not in kept]
    return [dropped.pop() if len(dropped) and m.cost == inf and m not in old else m for m in kept]
