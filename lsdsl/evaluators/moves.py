"""A neighborhood in the form that the engine calls, from Python and from kernels alike.

The functions act on a few states, by index.
"""

from functools import cached_property
from typing import Any

import attrs

from lsdsl.base.marks import compiled_as, in_line, inlined, is_ours, out_of_line, quick
from lsdsl.base.rng import Random
from lsdsl.base.values import adopt, wide
from lsdsl.evaluators.evaluator import Evaluator
from lsdsl.evaluators.positions import Preview
from lsdsl.evaluators.states import CURRENT, State, States
from lsdsl.evaluators.weights import Price, Pricing
from lsdsl.model.protocol import Attributes, ByValue, Function, Neighborhood

DRAWS_BEFORE_GIVING_UP = 2000


@attrs.frozen(eq=False, slots=False)
class Moves:
    """`price(states, move, cost, violation, pricing, data)` is the neighbor's cost and violation."""

    size: Function
    pick: Function | None
    draw: Function
    allowed: Function | None
    price: Function
    apply: Function
    names: tuple[str, ...]
    # `drifts` says that `price` adds deltas, so that `price_in_full` must check it now and then.
    price_in_full: Function
    drifts: bool
    # Some of its moves need the cache in focus. If all do, it can adopt the one that was priced last.
    needs_focus: bool = False
    leaves_trial: bool = False
    # About the time that pricing a move takes, in hand-written deltas.
    effort: float = 1.0
    # Then it takes next to no time, and need not be remembered.
    has_our_size: bool = False
    estimated: bool = False
    touched: Function | None = None
    per_site: int = 1
    first_size: Function | None = None
    tabu: Attributes | None = None
    # The moves at a site, which is a position or, if it `is_by_value`, the value there.
    size_at: Function | None = None
    pick_at: Function | None = None
    draw_at: Function | None = None
    is_by_value: bool = False
    preview: Preview | None = None
    # Where a trace counts its tries. Of joined ones `tally_by_move(state, move, data)` tells that.
    tally: int = 0
    tally_by_move: Function | None = None

    @inlined
    def tally_at(self, state: State, move: Any, data: Any) -> int:
        return self.tally_by_move(state, move, data) if self.tally_by_move else self.tally

    @property
    def whole_effort(self) -> float:
        return float(round(self.effort))

    @property
    def name(self) -> str:
        return ", ".join(self.names)

    @cached_property
    def draw_allowed(self) -> Function:
        """`draw_allowed(state, count, rng, data)`: whether an allowed move was found, and that move."""
        draw, allowed = self.draw, self.allowed

        @in_line
        def draw_allowed(state: State, count: int, rng: Random, data: Any) -> tuple[bool, Any]:
            left = DRAWS_BEFORE_GIVING_UP
            while True:
                move = draw(state, count, rng, data)
                left -= 1
                is_found = allowed(state, move, data)  # type: ignore[misc]
                if is_found or left == 0:
                    return is_found, move

        @quick
        def draw_any(state: State, count: int, rng: Random, data: Any) -> tuple[bool, Any]:
            return True, draw(state, count, rng, data)

        return draw_allowed if allowed else draw_any

    @cached_property
    def price_again(self) -> Function:
        price_in_full = self.price_in_full
        return out_of_line(
            lambda states, move, pricing, data: price_in_full(states, move, 0, 0.0, pricing, data)
        )

    @cached_property
    def try_again(self) -> Function:
        """`try_again(states, move, cost, violation, pricing, data)` makes the move the cache's trial."""
        price = self.price
        return out_of_line(
            lambda states, move, cost, violation, pricing, data: price(
                states, move, cost, violation, pricing, data
            )
        )

    @cached_property
    def apply_out_of_line(self) -> Function:
        apply = self.apply
        return out_of_line(lambda states, place, move, data: apply(states, place, move, data))

    @cached_property
    def applied(self) -> Function:
        """`applied(state, move, data)`: the state after the move, which is made in place."""
        apply = self.apply

        @out_of_line
        def applied(state: State, move: Any, data: Any) -> State:
            apply(states := _alone(state), CURRENT, move, data)
            return states[CURRENT]

        return applied

    @cached_property
    def mutated(self) -> Function:
        """`mutated(state, times, rng, data)`: the state after random moves, made in place and unevaluated."""
        size, draw_allowed, apply = self.size, self.draw_allowed, self.apply

        @quick
        def mutated(state: State, times: int, rng: Random, data: Any) -> State:
            states = _alone(state)
            for _ in range(times):
                count = size(states[CURRENT], data)
                if count:
                    is_found, move = draw_allowed(states[CURRENT], count, rng, data)
                    if is_found:
                        apply(states, CURRENT, move, data)
            return states[CURRENT]

        return mutated


@compiled_as(lambda state: (state,))
def _alone(state: State) -> States:
    return [state]


def _at_sites(part: Neighborhood) -> tuple[Any, Any]:
    pick, per_site = part.move, part.per_site
    if part.move_at or not (part.touched and pick):
        return part.size_at, part.move_at
    own_size: Any = part.size
    size = own_size if callable(own_size) else lambda state, data: own_size

    def size_at(state: State, site: int, data: Any) -> int:
        return per_site if (site + 1) * per_site <= size(state, data) else 0

    return size_at, lambda state, site, k, data: pick(state, site * per_site + k, data)


def engine_moves(
    name: str, part: Neighborhood, evaluator: Evaluator, estimates: bool, preview: Preview | None = None
) -> Moves:
    """`estimates` says that the search can use a delta that is only an estimate."""
    pick, own_draw, own_apply = part.move, part.draw, part.apply
    may_return, interpreted = not is_ours(own_apply), not evaluator.compiled
    own_size, has_own_size = part.size, callable(part.size)
    fixed_size = 1 if part.size is None or callable(part.size) else int(part.size)

    def size(state: State, data: Any) -> int:
        if has_own_size:
            return wide(own_size(state, data))  # type: ignore[operator, misc]
        return fixed_size

    @quick
    def draw_index(state: State, count: int, rng: Random, data: Any) -> Any:
        return pick(state, rng.integers(count), data)  # type: ignore[misc]

    @quick
    def draw_own(state: State, count: int, rng: Random, data: Any) -> Any:
        return own_draw(state, rng, data)  # type: ignore[misc]

    @quick
    def apply(states: States, slot: int, move: Any, data: Any) -> None:
        changed = own_apply(states[slot], move, data)
        if interpreted:
            if changed is not None:
                states[slot] = changed
        elif may_return:
            adopt(states[slot], changed)

    trial, (size_at, pick_at) = evaluator.trial(part, apply, estimates), _at_sites(part)
    return Moves(
        names=(name,),
        size=own_size if callable(own_size) and (interpreted or is_ours(own_size)) else size,
        price_in_full=trial.in_full,
        drifts=trial.drifts,
        needs_focus=trial.uses_cache,
        leaves_trial=trial.uses_cache,
        pick=pick,
        draw=draw_index if own_draw is None else draw_own,
        has_our_size=not has_own_size or is_ours(own_size),
        allowed=part.allowed,
        price=trial.price,
        apply=apply,
        estimated=part.estimate and estimates,
        touched=part.touched,
        per_site=part.per_site,
        tabu=part.tabu,
        size_at=size_at,
        pick_at=pick_at,
        draw_at=part.draw_at,
        is_by_value=isinstance(part, ByValue),
        preview=preview,
    )


def with_prices_of(parts: list[Moves], mixture: Moves) -> Moves:
    """The moves (i, j, k) of `mixture`, each priced as the move (i, j) of `parts[k]`."""

    def either(kind: int, own: Function, other: Function) -> Function:
        def price(
            states: States, move: Any, cost: float, violation: float, pricing: Pricing, data: Any
        ) -> Price:
            if move[2] == kind:
                return own(states, (move[0], move[1]), cost, violation, pricing, data)
            return other(states, move, cost, violation, pricing, data)

        return price

    price = mixture.price
    for kind, part in enumerate(parts):
        price = either(kind, part.price, price) if part.drifts else price
    used = [mixture, *(part for part in parts if part.drifts)]
    return attrs.evolve(mixture, price=price, **_traits_of(used))


def _traits_of(parts: list[Moves]) -> dict[str, Any]:
    return {
        "drifts": any(part.drifts for part in parts),
        "effort": sum(part.effort for part in parts) / len(parts),
        "needs_focus": any(part.needs_focus for part in parts),
        "leaves_trial": all(part.leaves_trial for part in parts),
    }


def _everything(state: State, move: Any, data: Any) -> bool:
    return True


def _joined_preview(first: Moves, second: Moves) -> Preview | None:
    size_a, pick_a, pick_b = first.size, first.pick, second.pick

    def either(of_a: Function, of_b: Function) -> Function:
        def look(state: State, k: int, where: Any, size: int, data: Any) -> Any:
            split = size_a(state, data)
            if k < split:
                return of_a(state, pick_a(state, k, data), where, size, data)  # type: ignore[misc]
            return of_b(state, pick_b(state, k - split, data), where, size, data)  # type: ignore[misc]

        return look

    return Preview(*map(either, first.preview, second.preview)) if first.preview and second.preview else None


def joined(evaluator: Evaluator, first: Moves, second: Moves) -> Moves:
    """Two enumerable neighborhoods, one after the other. A move is its index."""
    size_a, price_a, apply_a, allowed_a = first.size, first.price, first.apply, first.allowed or _everything
    size_b, price_b, apply_b = second.size, second.price, second.apply
    allowed_b = second.allowed or _everything
    pick_a, pick_b = first.pick, second.pick
    assert pick_a is not None and pick_b is not None

    def allowed(state: State, k: int, data: Any) -> bool:
        split = size_a(state, data)
        if k < split:
            return allowed_a(state, pick_a(state, k, data), data)
        return allowed_b(state, pick_b(state, k - split, data), data)

    def price(states: States, k: int, cost: float, violation: float, pricing: Pricing, data: Any) -> Price:
        split = size_a(states[CURRENT], data)
        if k < split:
            return price_a(states, pick_a(states[CURRENT], k, data), cost, violation, pricing, data)
        return price_b(states, pick_b(states[CURRENT], k - split, data), cost, violation, pricing, data)

    def apply(states: States, slot: int, k: int, data: Any) -> None:
        split = size_a(states[slot], data)
        if k < split:
            apply_a(states, slot, pick_a(states[slot], k, data), data)
        else:
            apply_b(states, slot, pick_b(states[slot], k - split, data), data)

    def tally_by_move(state: State, k: int, data: Any) -> int:
        return first.tally_at(state, k, data) if k < size_a(state, data) else second.tally

    return Moves(
        names=first.names + second.names,
        tally=first.tally,
        tally_by_move=inlined(tally_by_move),
        price_in_full=evaluator.in_full(apply),
        size=lambda state, data: size_a(state, data) + size_b(state, data),
        pick=lambda state, k, data: k,
        draw=lambda state, count, rng, data: rng.integers(count),
        allowed=allowed,
        price=price,
        apply=apply,
        first_size=first.first_size or size_a,
        preview=_joined_preview(first, second),
        **_traits_of([first, second]),
    )
