"""The public protocol's parts for a problem on routes, from the way that it costs a route and fills one."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from lsdsl.base.marks import compiles, numbered, out_of_line
from lsdsl.base.rng import Random
from lsdsl.model.protocol import (
    Attributes,
    Crossover,
    Foreseen,
    Function,
    Loadable,
    Neighborhood,
    Rebuilds,
)
from lsdsl.routing import lists, moves, sums
from lsdsl.routing.crossing import adopt_routes
from lsdsl.routing.lists import (
    HEADER,
    IS_APPRAISED,
    OUT,
    OUT_COUNT,
    SEED,
    TOUCHED,
    TOUCHED_COUNT,
    Lists,
)
from lsdsl.routing.ruin import RUINS, USUAL_SIZE, ruin
from lsdsl.routing.rules import IS_OPTIONAL, Rules, is_bound, mended
from lsdsl.routing.solutions import Solution, all_routes, flattened, lists_of, try_flat, used_routes
from lsdsl.spaces import arrays
from lsdsl.spaces.arrays import Array, Move
from lsdsl.spaces.paths import path
from lsdsl.spaces.permutation import draw_seed

# The chance that a repair overlooks a place, and that of a kick.
_BLINK, _BLINK_OF_A_KICK = 0.01, 0.4
_OF_MOVES, _OF_REBUILDS = 1, 2


def _are_alike(data: Any) -> bool:
    return False


class Costs(NamedTuple):
    """`appraise(state, route, data)` sets the totals of a route of the trial.

    `refill(state, blink, data)` puts back the items that the trial took out, and keeps the totals true.
    If a solution `is_whole` it has k routes, and every item that is not optional.
    A rebuild takes out about `amount` items. `is_mixed(data)` tells whether the vehicles differ.
    """

    appraise: Function
    refill: Function
    is_whole: bool
    amount: float = USUAL_SIZE
    is_mixed: Function = _are_alike


def _draw_rebuild(state: Lists, rng: Random, data: Any) -> Move:
    return rng.integers(len(RUINS)), 0, draw_seed(state, rng, data)


def _draw_kick(state: Lists, rng: Random, data: Any) -> Move:
    return rng.integers(len(RUINS)), 1, draw_seed(state, rng, data)


def _item_count(state: Lists, data: Any) -> int:
    return lists.item_count(state)


def seeded(solution: Any, rng: Random, data: Any) -> Lists:
    """Of a solution that may lack items, or not keep the rules."""
    if data.rules is not None:
        flattened(solution, False, data)
        state = lists_of(mended(solution, data.route_count, False, data.rules), False, data)
    else:
        state = lists_of(solution, False, data)
    state.work[HEADER, SEED] = draw_seed(state, rng, data)
    return state


def _is_wanted(item: int, tries_optional: bool, rules: Rules) -> bool:
    return not rules.items[IS_OPTIONAL, item] or (tries_optional and not is_bound(item, rules))


def _keep_with_sums(state: Lists) -> None:
    lists.keep_trial(state)
    sums.sum_kept(state)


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
        appraise, refill, is_whole, amount, is_mixed = costs
        self._sizes = len(guide.near), guide.route_count, guide.near.shape[1] > 0
        self._kinds = moves.WITH_OPTIONAL if guide.rules and guide.rules.has_optional else moves.KINDS
        read, keep = (all_routes, _keep_with_sums) if is_whole else (used_routes, lists.keep_trial)
        self._keep = keep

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
                keep(state)
                state.work[HEADER, IS_APPRAISED] = 1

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
            keep(state)

        def complete(state: Lists, data: Any, tries_optional: bool = True) -> None:
            begin(state, data)
            for item in range(lists.item_count(state)):
                if state.links[lists.ROUTE, item] == lists.route_count(state):
                    if data.rules is None or _is_wanted(item, tries_optional, data.rules):
                        lists.take_out(state, item)
            refill(state, _BLINK, data)
            keep(state)

        def with_all_it_needs(solution: Solution, rng: Random, data: Any) -> Solution:
            complete(state := seeded(solution, rng, data), data, False)
            return read(state, data)

        def child(state: Lists, rng: Random, data: Any) -> Solution:
            if data.rules is not None:
                state = seeded(all_routes(state, data), rng, data)
            complete(state, data)
            return read(state, data)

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
                adopt_routes(
                    state, parents[(first + turn) % len(parents)], 0.5 * rng.random(), is_mixed(data), data
                )
            return child(state, rng, data)

        @compiles
        def between(one: Solution, other: Solution, share: float, rng: Random, data: Any) -> Solution:
            state = seeded(one, rng, data)
            adopt_routes(state, other, share, is_mixed(data), data)
            return child(state, rng, data)

        self.repair = (insert_cheapest,)
        self.begin, self.complete, self.with_all_it_needs = begin, complete, with_all_it_needs
        self.crossovers = {"routes": Crossover(exchange_routes), "path": path(between)}
        self._attempts = self._attempting(_OF_MOVES, move), self._attempting(_OF_REBUILDS, rebuild)
        self._access: dict[str, Any] = {
            "build": compiles(lambda solution, data: lists_of(solution, is_whole, data)),
            "solution": read,
            "read": read,
            "packed": lambda solution, data: flattened(solution, is_whole, data),
            "load": load,
        }

    def _attempting(self, family: int, change: Function) -> Function:
        begin, keep = self.begin, self._keep

        @out_of_line
        def attempt(state: Lists, move: Move, is_kept: bool, data: Any) -> None:
            if not lists.is_trial_of(state, family, move):
                begin(state, data)
                change(state, move, data)
                lists.name_trial(state, family, move)
            if is_kept:
                keep(state)

        return attempt

    def workspace(self, cost: Function, is_in_floats: bool) -> Loadable:
        return Loadable(cost=cost, is_in_floats=is_in_floats, **self._access)

    def neighborhoods(
        self, pricing: Callable[[Function], dict[str, Function]] | None = None
    ) -> dict[str, Neighborhood]:
        """`pricing` gives a neighborhood's fields that price a move, from what makes that the trial."""

        def fields(attempt: Function) -> dict[str, Any]:
            def apply(state: Lists, move: Move, data: Any) -> None:
                attempt(state, move, True, data)

            return {"apply": apply} | (pricing(attempt) if pricing else {})

        of_moves, of_rebuilds = map(fields, self._attempts)
        n, k, _ = self._sizes
        tabu = Attributes(
            count=n + k, forbid=arrays.forbid_pair, expiry=arrays.pair_expiry, tenure=arrays.usual_tenure(n)
        )
        found = {
            name: Foreseen(
                **moves.listing(first, kinds),  # type: ignore[arg-type]
                **of_moves,
                allowed=moves.is_allowed,
                touched=lists.next_waiting,
                per_site=kinds * moves.partner_count(*self._sizes),
                tabu=tabu,
            )
            for name, (first, kinds) in self._kinds.items()
        }
        return found | {
            "rebuild": Rebuilds(size=_item_count, draw=_draw_rebuild, repairs=self.repair, **of_rebuilds),
            "kick": Foreseen(size=_item_count, draw=_draw_kick, **of_rebuilds),
        }
