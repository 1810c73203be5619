"""The public protocol's parts for a problem on tasks."""

from collections.abc import Callable
from typing import Any, NamedTuple

import attrs
import numpy as np

from lsdsl.base.marks import compiled_as, in_line, numbered
from lsdsl.base.rng import Random
from lsdsl.compiler.compiled import Compiled, Compiler
from lsdsl.model.protocol import Crossover, Foreseen, Function, Loadable, Neighborhood, Rebuilds
from lsdsl.scheduling import arranging, attributes, chains, crossing, drawing, rebuilding, starts, trials
from lsdsl.scheduling.arranging import Schedule
from lsdsl.scheduling.moves import JUSTIFY, NOTHING, REBUILD, Move
from lsdsl.scheduling.rebuilding import FREEINGS
from lsdsl.scheduling.shop import AFTER, OPTIONS, Shop, at, is_pinned, is_serial, option_count, task_count
from lsdsl.scheduling.trials import State
from lsdsl.spaces.paths import path

# From so many tasks on, Python calls the decoder compiled, since that soon repays the wait.
_WORTH_COMPILING = 25
_SHIFTS = 2 * drawing.REACH


class Work(NamedTuple):
    """The data that the functions of a problem on tasks get. `users` is the problem's own."""

    shop: Shop
    users: Any = None


def is_estimated(shop: Shop) -> bool:
    """Whether heads and tails tell what a move does to the cost."""
    return shop.survey.unit != 0 and not is_serial(shop)


@attrs.frozen(kw_only=True, eq=False)
class OnChain(Foreseen):
    def _estimates(self, data: Any) -> bool:
        return self.estimate and is_estimated(data.shop)


def _chain_size(state: State, shop: Shop) -> int:
    return chains.size(state.kept, shop)


@in_line
def _chain_move(state: State, k: int, shop: Shop) -> Move:
    return chains.pick(state.kept, k, shop)


def _shift_count(state: State, shop: Shop) -> int:
    return _SHIFTS * len(shop.free)


def _shift(state: State, k: int, shop: Shop) -> Move:
    return drawing.shift(state.kept, k, shop)


def _change_count(state: State, shop: Shop) -> int:
    return len(shop.machines) if len(shop.machines) > task_count(shop) else 0


def _change(state: State, k: int, shop: Shop) -> Move:
    return drawing.change(state.kept, k, shop)


def _justification_count(state: State, shop: Shop) -> int:
    return int(shop.resources is not None)


def _justification(state: State, k: int, shop: Shop) -> Move:
    return JUSTIFY, 0, 0, 0


def _mixed_size(state: State, shop: Shop) -> int:
    if is_estimated(shop):
        return _chain_size(state, shop)
    return _shift_count(state, shop) + _change_count(state, shop) + _justification_count(state, shop)


@in_line
def _mixed_move(state: State, k: int, shop: Shop) -> Move:
    if is_estimated(shop):
        return _chain_move(state, k, shop)
    if k < _shift_count(state, shop):
        return _shift(state, k, shop)
    k -= _shift_count(state, shop)
    return _change(state, k, shop) if k < _change_count(state, shop) else _justification(state, k, shop)


def _draw(state: State, rng: Random, shop: Shop) -> Move:
    return drawing.draw(state.kept, rng, shop) if len(shop.free) else (NOTHING, 0, 0, 0)


def _size_at(state: State, position: int, shop: Shop) -> int:
    x = position % task_count(shop)
    return 0 if is_pinned(x, shop) else _SHIFTS + option_count(x, shop)


def _move_at(state: State, position: int, k: int, shop: Shop) -> Move:
    x = position % task_count(shop)
    if k < _SHIFTS:
        return drawing.shift_at(state.kept, x, k, shop)
    return drawing.change_at(state.kept, x, at(shop.tasks, OPTIONS, x) + k - _SHIFTS, shop)


def _draw_at(state: State, position: int, rng: Random, shop: Shop) -> Move:
    return drawing.draw_at(state.kept, position % task_count(shop), rng.integers(2), rng, shop)


def _draw_justification(state: State, rng: Random, shop: Shop) -> Move:
    return drawing.draw_justification(state.kept, rng, shop)


def _draw_kick(state: State, rng: Random, shop: Shop) -> Move:
    return drawing.draw_kick(state.kept, rng, shop)


def _draw_rebuild(state: State, rng: Random, data: Any) -> tuple[int, int, int]:
    return rng.integers(len(FREEINGS)), 0, rng.integers(2**31)


def _free_count(state: State, data: Work) -> int:
    return len(data.shop.free)


def _is_a_move(state: State, move: Move, data: Any) -> bool:
    return move[0] != NOTHING


@in_line
def _estimate(state: State, move: Move, shop: Shop) -> float:
    chains.size(state.kept, shop)  # for the tails, if the move was drawn
    return shop.survey.unit * (chains.estimate(state.kept, move, shop) if move[0] <= AFTER else 0)


def _forbid(state: State, move: Move, table: Any, until: int, shop: Shop) -> None:
    attributes.forbid(state.kept, move, table, until, shop)


@in_line
def _expiry(state: State, move: Move, table: Any, shop: Shop) -> int:
    return attributes.expiry(state.kept, move, table, shop)


def _show_rebuilt(state: State, move: Any, shop: Shop) -> None:
    trials.show_after(state, (REBUILD, move[0], move[2], 0), shop)


def _rebuild(state: State, move: Any, shop: Shop) -> None:
    trials.apply(state, (REBUILD, move[0], move[2], 0), shop)


def _reschedule(partial: Any, rng: Random, shop: Shop) -> Schedule:
    return trials.reschedule(partial[0], np.asarray(partial[1]), rng, shop)


def _destroying(kind: int) -> Function:
    def free_tasks(schedule: Schedule, rng: Random, shop: Shop) -> tuple[Schedule, Any]:
        arranging.require_fit(schedule, shop)
        return schedule, rebuilding.freed(schedule.start, schedule.machine, kind, rng, shop)

    return free_tasks


def _taking_work(function: Function, count: int) -> Function:
    forms: Any = (
        lambda a, data: function(a, data.shop),
        lambda a, b, data: function(a, b, data.shop),
        lambda a, b, c, data: function(a, b, c, data.shop),
        lambda a, b, c, d, data: function(a, b, c, d, data.shop),
    )
    return in_line(forms[count - 2]) if hasattr(function, "is_in_line") else forms[count - 2]


def quick(function: Function, shop: Shop, compiler: Compiler | None = None) -> Function:
    """As Python should call it."""
    return Compiled(function, compiler) if task_count(shop) >= _WORTH_COMPILING else function


class Parts:
    """`copy` gives a schedule from whatever stands for one."""

    def __init__(self, shop: Shop, copy: Function) -> None:
        self.shop, self._copy, self._compiler = shop, copy, Compiler()
        on = self.on_work
        self.start, self.distance, self.show = on(starts.start), on(crossing.distance), on(trials.show)
        self.crossovers = {
            "by_job": Crossover(on(crossing.by_job)),
            "by_time": Crossover(on(crossing.by_time)),
            "path": path(on(crossing.between)),
        }
        if shop.resources is not None:
            self.crossovers = {"by_time": self.crossovers["by_time"]} | self.crossovers
        self.destroy = tuple(numbered(kind)(on(_destroying(kind))) for kind in FREEINGS)
        reschedule = on(_reschedule)

        @numbered(0)
        @compiled_as(vars(reschedule)["compiled_as"])
        def repair(partial: Any, rng: Random, data: Work) -> Schedule:
            return reschedule((copy(partial[0]), np.array(partial[1], np.int64)), rng, data)

        self.repair = (repair,)
        self.build, self.read = on(trials.build), on(trials.read)

    def on_work(self, function: Function) -> Function:
        """A function that takes the shop last, as one that takes the data."""
        count = function.__code__.co_argcount
        return compiled_as(_taking_work(function, count))(
            _taking_work(quick(function, self.shop, self._compiler), count)
        )

    def workspace(self, cost: Function) -> Loadable:
        on, copy = self.on_work, self._copy
        return Loadable(
            build=self.build,
            solution=self.read,
            read=self.read,
            cost=cost,
            assign=on(trials.copy_state),
            packed=compiled_as(lambda schedule, data: schedule)(lambda given, data: copy(given)),
            load=on(trials.load),
        )

    def neighborhoods(
        self, pricing: Callable[[Function], dict[str, Function]] | None = None
    ) -> dict[str, Neighborhood]:
        """`pricing` gives a neighborhood's fields that price a move, from what shows its schedule."""
        on, shop = self.on_work, self.shop
        exact: dict[str, Any] = {"apply": on(trials.apply)} | (
            pricing(on(trials.show_after)) if pricing else {}
        )
        tabu = attributes.attributes_of(shop, on(_forbid), on(_expiry))
        listed: dict[str, Any] = exact | {"tabu": tabu, "allowed": _is_a_move}
        guided: dict[str, Any] = listed | (
            {"delta": on(_estimate), "estimate": True} if pricing and not is_serial(shop) else {}
        )
        sites: dict[str, Any] = {"size_at": on(_size_at), "move_at": on(_move_at), "draw_at": on(_draw_at)}
        found: dict[str, Neighborhood] = {
            "mixed": OnChain(size=on(_mixed_size), move=on(_mixed_move), draw=on(_draw), **guided, **sites),
            "chain": OnChain(size=on(_chain_size), move=on(_chain_move), **guided),
            "shift": Foreseen(size=on(_shift_count), move=on(_shift), **listed),
            "machine": Foreseen(size=on(_change_count), move=on(_change), **listed),
            "justify": Foreseen(
                size=on(_justification_count), move=on(_justification), draw=on(_draw_justification), **exact
            ),
        }
        if len(shop.machines) == task_count(shop):
            del found["machine"]
        if shop.resources is None:
            del found["justify"]
        rebuilt: dict[str, Any] = pricing(on(_show_rebuilt)) if pricing else {}
        return found | {
            "rebuild": Rebuilds(
                size=_free_count, draw=_draw_rebuild, apply=on(_rebuild), repairs=self.repair, **rebuilt
            ),
            "kick": Foreseen(size=_free_count, draw=on(_draw_kick), **exact),
        }
