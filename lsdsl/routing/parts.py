"""The public protocol's parts for a problem on routes, from the way that it costs a route and fills one."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from lsdsl.base.marks import compiles, numbered, out_of_line
from lsdsl.base.rng import Random
from lsdsl.model.protocol import Attributes, Crossover, Function, Loadable, Neighborhood, Rebuilds
from lsdsl.routing import lists, moves
from lsdsl.routing.crossing import adopt_routes
from lsdsl.routing.lists import (
    COST,
    HEADER,
    IS_APPRAISED,
    OUT,
    OUT_COUNT,
    SEED,
    TOUCHED,
    TOUCHED_COUNT,
    VIOLATION,
    Lists,
)
from lsdsl.routing.ruin import RUINS, USUAL_SIZE, ruin
from lsdsl.routing.solutions import Solution, all_routes, flattened, lists_of, try_flat, used_routes
from lsdsl.spaces import arrays
from lsdsl.spaces.arrays import Array, Move
from lsdsl.spaces.paths import path
from lsdsl.spaces.permutation import draw_seed

# The chance that a repair overlooks a place, and that of a kick.
_BLINK, _BLINK_OF_A_KICK = 0.01, 0.4
_OF_MOVES, _OF_REBUILDS = 1, 2


class Costs(NamedTuple):
    """`appraise(state, route, data)` sets the totals of a route of the trial.

    `refill(state, blink, data)` puts back the items that the trial took out, and keeps the totals true.
    If a solution `is_whole` it has every item and k routes. Totals are of the cost times its `sign`.
    A rebuild takes out about `amount` items.
    """

    appraise: Function
    refill: Function
    is_whole: bool
    sign: int = 1
    amount: float = USUAL_SIZE


def _draw_rebuild(state: Lists, rng: Random, data: Any) -> Move:
    return rng.integers(len(RUINS)), 0, draw_seed(state, rng, data)


def _draw_kick(state: Lists, rng: Random, data: Any) -> Move:
    return rng.integers(len(RUINS)), 1, draw_seed(state, rng, data)


def _item_count(state: Lists, data: Any) -> int:
    return lists.item_count(state)


def seeded(solution: Any, rng: Random, data: Any) -> Lists:
    state = lists_of(solution, False, data)
    state.work[HEADER, SEED] = draw_seed(state, rng, data)
    return state


def _destroying(kind: int) -> Function:
    @numbered(kind)
    @compiles
    def remove_strings(solution: Solution, rng: Random, data: Any) -> tuple[Solution, Array]:
        state = seeded(solution, rng, data)
        ruin(state, kind, USUAL_SIZE, data)
        removed = state.work[OUT, : state.work[HEADER, OUT_COUNT]].copy()
        lists.keep_trial(state)
        return all_routes(state, data), removed

    return remove_strings


DESTROY = tuple(map(_destroying, RUINS))


class Parts:
    """`repair` and `DESTROY` work on solutions, to go with a user's operators. "rebuild" is both in place."""

    def __init__(self, costs: Costs, guide: Any) -> None:
        appraise, refill, is_whole, sign, amount = costs
        self._sign, self._sizes = sign, (len(guide.near), guide.route_count, guide.near.shape[1] > 0)
        read = all_routes if is_whole else used_routes

        def appraise_trial(state: Lists, data: Any) -> None:
            for place in range(state.work[HEADER, TOUCHED_COUNT]):
                appraise(state, int(state.work[TOUCHED, place]), data)

        @out_of_line
        def begin(state: Lists, data: Any) -> None:
            lists.drop_trial(state)
            if not state.work[HEADER, IS_APPRAISED]:
                for route in range(lists.route_count(state)):
                    lists.touch(state, route)
                appraise_trial(state, data)
                lists.keep_trial(state)
                state.work[HEADER, IS_APPRAISED] = 1

        @out_of_line
        def totals(state: Lists, data: Any) -> tuple[float, float]:
            begin(state, data)
            return sign * lists.total(state, COST), lists.total(state, VIOLATION)

        def cost(state: Lists, data: Any) -> float:
            return totals(state, data)[0]

        def violation(state: Lists, data: Any) -> float:
            return totals(state, data)[1]

        def move(state: Lists, move: Move, data: Any) -> None:
            moves.make(state, move, data)
            appraise_trial(state, data)

        def rebuild(state: Lists, move: Move, data: Any) -> None:
            state.work[HEADER, SEED] = move[2]
            ruin(state, move[0], amount, data)
            appraise_trial(state, data)
            refill(state, _BLINK_OF_A_KICK if move[1] else _BLINK, data)

        def load(state: Lists, flat: Array, data: Any) -> None:
            begin(state, data)
            try_flat(state, flat)
            appraise_trial(state, data)
            lists.keep_trial(state)

        def complete(state: Lists, data: Any) -> None:
            begin(state, data)
            for item in range(lists.item_count(state)):
                if state.links[lists.ROUTE, item] == lists.route_count(state):
                    lists.take_out(state, item)
            refill(state, _BLINK, data)
            lists.keep_trial(state)

        @numbered(0)
        @compiles
        def insert_cheapest(partial: tuple[Solution, Any], rng: Random, data: Any) -> Solution:
            state = seeded(partial[0], rng, data)
            complete(state, data)
            return read(state, data)

        @compiles
        def exchange_routes(parents: Sequence[Solution], rng: Random, data: Any) -> Solution:
            first = rng.integers(len(parents))
            state = seeded(parents[first], rng, data)
            for turn in range(1, len(parents)):
                adopt_routes(state, parents[(first + turn) % len(parents)], 0.5 * rng.random(), data)
            complete(state, data)
            return read(state, data)

        @compiles
        def between(one: Solution, other: Solution, share: float, rng: Random, data: Any) -> Solution:
            state = seeded(one, rng, data)
            adopt_routes(state, other, share, data)
            complete(state, data)
            return read(state, data)

        self.cost, self.violation, self.repair = cost, violation, (insert_cheapest,)
        self.complete = complete
        self.crossovers = {"routes": Crossover(exchange_routes), "path": path(between)}
        self._tried = self._priced(_OF_MOVES, begin, move), self._priced(_OF_REBUILDS, begin, rebuild)
        self._access: dict[str, Any] = {
            "build": compiles(lambda solution, data: lists_of(solution, is_whole, data)),
            "solution": read,
            "read": read,
            "packed": lambda solution, data: flattened(solution, len(data.near), data.route_count, is_whole),
            "load": load,
        }

    def _priced(self, family: int, begin: Function, change: Function) -> dict[str, Function]:
        sign = self._sign

        @out_of_line
        def attempt(state: Lists, move: Move, is_kept: bool, data: Any) -> tuple[float, float]:
            if not lists.is_trial_of(state, family, move):
                begin(state, data)
                change(state, move, data)
                lists.name_trial(state, family, move)
            if is_kept:
                lists.keep_trial(state)
            return sign * lists.change_in(state, COST), lists.change_in(state, VIOLATION)

        def delta(state: Lists, move: Move, data: Any) -> float:
            return attempt(state, move, False, data)[0]

        def violation_delta(state: Lists, move: Move, data: Any) -> float:
            return attempt(state, move, False, data)[1]

        def apply(state: Lists, move: Move, data: Any) -> None:
            attempt(state, move, True, data)

        return {"apply": apply, "delta": delta, "violation_delta": violation_delta}

    def workspace(self, cost: Function, is_in_floats: bool) -> Loadable:
        return Loadable(cost=cost, is_in_floats=is_in_floats, **self._access)

    def neighborhoods(self, has_delta: bool, has_violation_delta: bool) -> dict[str, Neighborhood]:
        wanted = {"apply": True, "delta": has_delta, "violation_delta": has_violation_delta}
        of_moves, of_rebuilds = (
            {name: tried[name] for name in wanted if wanted[name]} for tried in self._tried
        )
        n, k, _ = self._sizes
        tabu = Attributes(
            count=n + k, forbid=arrays.forbid_pair, expiry=arrays.pair_expiry, tenure=arrays.usual_tenure(n)
        )
        found = {
            name: Neighborhood(
                **moves.listing(first, kinds),  # type: ignore[arg-type]
                **of_moves,  # type: ignore[arg-type]
                allowed=moves.is_a_change,
                touched=lists.next_waiting,
                per_site=kinds * moves.partner_count(*self._sizes),
                tabu=tabu,
            )
            for name, (first, kinds) in moves.KINDS.items()
        }
        return found | {
            "rebuild": Rebuilds(size=_item_count, draw=_draw_rebuild, repairs=self.repair, **of_rebuilds),  # type: ignore[arg-type]
            "kick": Neighborhood(size=_item_count, draw=_draw_kick, **of_rebuilds),  # type: ignore[arg-type]
        }
