"""Children of several candidates, by a problem's crossovers."""

from collections.abc import Iterator
from typing import Any

from lsdsl.base.marks import as_written, inlined, quick
from lsdsl.engine.candidate import Group, Member
from lsdsl.errors import Misfit
from lsdsl.evaluators.states import State


@inlined
def _solution(search: Any, member: Member) -> Any:
    return search.operators.positions.solution(search.state_of(member), search.data)


@inlined
def _solutions(search: Any, parents: Group) -> list[Any]:
    if len(parents) < 2:
        raise Misfit("a crossover needs clusters of two or more: use clusters=tournament()")
    return [_solution(search, member) for member in parents]


@quick
def _state_of_child(search: Any, child: Any, parent: Member) -> State:
    solution = search.operators.definition.validated(child, "a crossover's child") if search.check else child
    workspace = search.operators.workspace
    if not workspace:
        return solution
    state = as_written(workspace.build)(solution, search.data)
    if workspace.inherit:
        as_written(workspace.inherit)(state, parent.state, search.data)
    return state


@inlined
def child_of(search: Any, parents: Group, name: str | None) -> State:
    combine = as_written(search.operators.crossover(name).combine)
    return _state_of_child(search, combine(_solutions(search, parents), search.rng, search.data), parents[0])


@inlined
def state_between(search: Any, one: Member, other: Member, share: float, name: str | None) -> State:
    """It inherits from `other`, since `one` may itself be on the way."""
    between = as_written(search.operators.path(name))
    drawn = between(_solution(search, one), _solution(search, other), share, search.rng, search.data)
    return _state_of_child(search, drawn, other)


@inlined
def children_of(search: Any, parents: Group, name: str | None, limit: int) -> Iterator[State]:
    """All of them if the crossover can list them and they are no more than `limit`, and else none."""
    children, solutions = search.operators.crossover(name).children, _solutions(search, parents)
    if children:
        listed = solutions[:0]
        for child in children(solutions, search.data):
            listed.append(child)
            if len(listed) > limit:
                return
        for child in listed:
            yield _state_of_child(search, child, parents[0])
