"""The working state of `tasks`: a plan, and beside it the one that the last move tried would give."""

from typing import NamedTuple

import numpy as np

from lsdsl.base.marks import out_of_line
from lsdsl.base.rng import Random, stream
from lsdsl.base.values import assign
from lsdsl.scheduling import arranging, moves, rebuilding
from lsdsl.scheduling.arranging import Schedule
from lsdsl.scheduling.moves import REBUILD, Move
from lsdsl.scheduling.plan import END, FIRST_MOVE, SCRATCH, START, STUCK, Plan, new_plan
from lsdsl.scheduling.shop import Shop, task_count
from lsdsl.spaces.arrays import Array


class State(NamedTuple):
    """`tried` is the move that leads to the `trial`. A user's function gets `shown`, which it may change."""

    kept: Plan
    trial: Plan
    tried: Array
    shown: Schedule

    def __repr__(self) -> str:
        """For a message about what a user's function has given."""
        return repr(self.shown)


def build(schedule: Schedule, shop: Shop) -> State:
    arranging.load(kept := new_plan(True, shop), schedule, shop)
    return State(kept, new_plan(False, shop), np.full(4, -1, np.int64), arranging.schedule_of(kept, shop))


def read(state: State, shop: Shop) -> Schedule:
    return arranging.schedule_of(state.kept, shop)


def load(state: State, schedule: Schedule, shop: Shop) -> None:
    arranging.load(state.kept, schedule, shop)
    state.tried[0] = -1


def copy_state(target: State, source: State, shop: Shop) -> None:
    assign(target.kept, source.kept)
    target.tried[0] = -1


def _copy(target: Plan, source: Plan) -> None:
    assign(target.graph[:SCRATCH], source.graph[:SCRATCH])
    assign(target.times, source.times)
    assign(target.machine, source.machine)
    assign(target.notes[:FIRST_MOVE], source.notes[:FIRST_MOVE])


def _show(plan: Plan, shown: Schedule, shop: Shop) -> None:
    assign(shown.start, plan.times[START, : task_count(shop)])
    assign(shown.end, plan.times[END, : task_count(shop)])
    assign(shown.machine, plan.machine)


def show(state: State, shop: Shop) -> None:
    _show(state.kept, state.shown, shop)


def _make(plan: Plan, move: Move, shop: Shop) -> None:
    if move[0] == REBUILD:
        rng = stream(move[2])
        rebuilding.reschedule(
            plan, rebuilding.freed(plan.times[START], plan.machine, move[1], rng, shop), rng, shop
        )
    else:
        moves.make(plan, move, shop)


def _is_tried(state: State, move: Move) -> bool:
    tried = state.tried
    return tried[0] == move[0] and tried[1] == move[1] and tried[2] == move[2] and tried[3] == move[3]


@out_of_line
def _try(state: State, move: Move, shop: Shop) -> None:
    """A move that leaves a task without room, or a pinned one late, changes nothing."""
    _copy(state.trial, state.kept)
    _make(state.trial, move, shop)
    if state.trial.notes[STUCK]:
        _copy(state.trial, state.kept)
    tried = state.tried
    tried[0], tried[1], tried[2], tried[3] = move[0], move[1], move[2], move[3]


def show_after(state: State, move: Move, shop: Shop) -> None:
    if not _is_tried(state, move):
        _try(state, move, shop)
    _show(state.trial, state.shown, shop)


def apply(state: State, move: Move, shop: Shop) -> None:
    if shop.fallback is not None and not _is_tried(state, move):
        _try(state, move, shop)
    if _is_tried(state, move):
        _copy(state.kept, state.trial)
    else:
        _make(state.kept, move, shop)
    state.tried[0] = -1


def reschedule(schedule: Schedule, tasks: Array, rng: Random, shop: Shop) -> Schedule:
    arranging.load(plan := new_plan(False, shop), schedule, shop)
    before = arranging.schedule_of(plan, shop)
    rebuilding.reschedule(plan, tasks, rng, shop)
    return before if plan.notes[STUCK] else arranging.schedule_of(plan, shop)
