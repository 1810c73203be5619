"""Making a neighbor's move again from its ticket: its index, or the place of its random numbers."""

from collections.abc import Sequence
from typing import Any

import attrs

from lsdsl.base.marks import out_of_line
from lsdsl.base.rng import Random, position, seek
from lsdsl.base.values import clone
from lsdsl.evaluators.moves import Moves
from lsdsl.evaluators.states import BEST, CURRENT, SPARE, State, States
from lsdsl.model.protocol import Function


@attrs.frozen
class Kind:
    """The moves of one neighborhood, drawn or listed. `recall(state, ticket, rng, data)` gives one again."""

    number: Any
    moves: Moves
    recall: Function


def recaller(moves: Moves, is_drawn: bool, is_compiled: bool) -> Function:
    size, draw_allowed, pick = moves.size, moves.draw_allowed, moves.pick

    def draw_again(state: State, ticket: int, rng: Random, data: Any) -> Any:
        resumed = position(rng)
        seek(rng, ticket)
        move = draw_allowed(state, size(state, data), rng, data)[1]
        seek(rng, resumed)
        return move

    if not is_compiled:  # Python can hold any move, so that is its own ticket
        return lambda state, ticket, rng, data: ticket
    return draw_again if is_drawn else lambda state, ticket, rng, data: pick(state, ticket, data)  # type: ignore[misc]


def _applier(kinds: Sequence[Kind]) -> Function:
    """`apply(states, place, kind, ticket, rng, data)`."""
    number, own_apply, recall = len(kinds), kinds[-1].moves.apply, kinds[-1].recall
    has_others, other = number > 1, _applier(kinds[:-1]) if number > 1 else None

    def apply(states: States, place: int, kind: int, ticket: int, rng: Random, data: Any) -> None:
        if has_others:
            if kind != number:
                other(states, place, kind, ticket, rng, data)  # type: ignore[misc]
                return
        own_apply(states, place, recall(states[place], ticket, rng, data), data)

    return apply


def saver(kinds: Sequence[Kind], copy: Function) -> Function:
    apply = _applier(kinds)

    @out_of_line
    def save_neighbor(states: States, kind: int, ticket: int, rng: Random, data: Any) -> None:
        copy(states, BEST, CURRENT, data)
        apply(states, BEST, kind, ticket, rng, data)

    return save_neighbor


def with_current(state: State, states: States) -> States:
    """The two that a move needs."""
    return state, states[SPARE]


def builder(kinds: Sequence[Kind]) -> Function:
    apply = _applier(kinds)

    @out_of_line
    def build(member: Any, states: States, rng: Random, data: Any) -> None:
        member.state = clone(member.state)
        apply(with_current(member.state, states), CURRENT, member.kind, member.ticket, rng, data)
        member.kind = 0

    return build
