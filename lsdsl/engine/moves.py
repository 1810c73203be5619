"""A neighborhood in the form that the engine calls, from Python and from kernels alike.

The functions act on a few states, by index. The flags that they close over are constants to the
compiler, so a kernel holds only the branches that its problem needs.
"""

from functools import cached_property
from math import ceil, inf
from typing import Any, NamedTuple

import attrs

from lsdsl.engine.states import CURRENT, SPARE, State, States, adopt
from lsdsl.errors import LsdslError
from lsdsl.model.protocol import Attributes, Function, Neighborhood, compiled_as, is_ours
from lsdsl.model.rng import Random
from lsdsl.model.values import INTEGERS, number, wide
from lsdsl.rewriting.marks import out_of_line, quick

DOUBLE_PRECISION = 1e-14
_DRAWS_BEFORE_GIVING_UP = 2000
Price = tuple[float, float]


class Pricing(NamedTuple):
    """What a run has measured about its costs. `noise` is the rounding in a cost as large as the first."""

    noise: float = 0.0
    barrier: float = 0.0
    unit: float = 1.0
    precision: float = DOUBLE_PRECISION


def penalty(violation: float, pricing: Pricing) -> float:
    """Any violation costs more than a sampled move gains, and each further unit does so again."""
    if violation == 0:
        return 0
    units = violation / pricing.unit
    return pricing.barrier * (1 + ceil(units * 1024) / 1024) if units < 1e12 else pricing.barrier * 2 * units


@attrs.frozen(eq=False)
class Costing:
    """How states are costed and copied. `compiled` says that the result goes into a kernel."""

    cost: Function
    violation: Function | None
    copy: Function
    sign: int
    compiled: bool

    def measurer(self) -> Function:
        """`measure(state, pricing, data)`: the cost as the search sees it, and the violation."""
        full_cost, full_violation, negate = self.cost, self.violation, self.sign < 0
        constrained, interpreted = full_violation is not None, not self.compiled

        def measure(state: State, pricing: Pricing, data: Any) -> Price:
            given = full_cost(state, data)
            if interpreted:
                cost = int(given) if type(given) in INTEGERS else number(given, "the cost", state)
            else:
                cost = wide(given)
                if cost < 0 < given:
                    raise LsdslError("an unsigned cost is beyond 2**63: has a difference gone below 0?")
            if negate:
                cost = -cost
            if cost == -inf:
                cost = -cost
            if constrained:
                violation = full_violation(state, data)  # type: ignore[misc]
                if interpreted:
                    violation = number(violation, "the violation", state)
                if violation <= 0:
                    return cost + 0, 0.0
                return cost + penalty(violation, pricing), float(violation)
            return cost, 0.0

        return measure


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
    # `wears` says that `price` adds deltas, so that `price_in_full` must check it now and then.
    price_in_full: Function
    wears: bool
    # Then it takes next to no time, and need not be remembered.
    has_our_size: bool = False
    estimated: bool = False
    touched: Function | None = None
    per_site: int = 1
    first_size: Function | None = None
    tabu: Attributes | None = None

    @property
    def name(self) -> str:
        return ", ".join(self.names)

    @cached_property
    def draw_allowed(self) -> Function:
        """`draw_allowed(state, count, rng, data)`: whether an allowed move was found, and that move."""
        draw, allowed = self.draw, self.allowed

        def draw_allowed(state: State, count: int, rng: Random, data: Any) -> tuple[bool, Any]:
            left = _DRAWS_BEFORE_GIVING_UP
            while True:
                move = draw(state, count, rng, data)
                left -= 1
                is_found = allowed(state, move, data)  # type: ignore[misc]
                if is_found or left == 0:
                    return is_found, move

        return (
            draw_allowed if allowed else lambda state, count, rng, data: (True, draw(state, count, rng, data))
        )

    @cached_property
    def price_again(self) -> Function:
        price_in_full = self.price_in_full
        return out_of_line(
            lambda states, move, pricing, data: price_in_full(states, move, 0, 0.0, pricing, data)
        )

    @cached_property
    def mutated(self) -> Function:
        """`mutated(state, times, rng, data)`: the state after random moves, made in place and unevaluated."""
        size, draw_allowed, apply = self.size, self.draw_allowed, self.apply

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


def _pricing_in_full(costing: Costing, apply: Function) -> Function:
    copy, measure = costing.copy, costing.measurer()

    def price_in_full(
        states: States, move: Any, cost: float, violation: float, pricing: Pricing, data: Any
    ) -> Price:
        copy(states, SPARE, CURRENT, data)
        apply(states, SPARE, move, data)
        return measure(states[SPARE], pricing, data)

    return price_in_full


def engine_moves(name: str, part: Neighborhood, costing: Costing, estimates: bool) -> Moves:
    """`estimates` says that the search can use a delta that is only an estimate."""
    pick, own_draw, own_apply, delta = part.move, part.draw, part.apply, part.delta
    violation_delta, full_violation = part.violation_delta, costing.violation
    copy, negate, may_return = costing.copy, costing.sign < 0, not is_ours(own_apply)
    interpreted, constrained = not costing.compiled, full_violation is not None
    in_full = delta is None or (part.estimate and not estimates)
    knows_violation = violation_delta is not None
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

    def apply(states: States, slot: int, move: Any, data: Any) -> None:
        changed = own_apply(states[slot], move, data)
        if interpreted:
            if changed is not None:
                states[slot] = changed
        elif may_return:
            adopt(states[slot], changed)

    price_in_full = _pricing_in_full(costing, apply)

    @quick
    def price(states: States, move: Any, cost: float, violation: float, pricing: Pricing, data: Any) -> Price:
        if cost == inf:
            return price_in_full(states, move, cost, violation, pricing, data)
        change = delta(states[CURRENT], move, data)  # type: ignore[misc]
        if interpreted:
            kind = type(change)
            if kind is int:
                return (cost - change if negate else cost + change), violation
            if kind is not float or change != change:
                change = number(change, "a delta", states[CURRENT])
        else:
            change = wide(change)
        if isinstance(change, float):
            # Rounding must not pass for a gain, or a descent could go round in circles.
            if abs(change) <= pricing.precision * abs(cost) and (change % 1 != 0 or abs(cost) >= 2.0**53):
                return cost + 0.0, violation
            if abs(change) == inf:
                return inf, violation
        return (cost - change if negate else cost + change), violation

    def price_with_violation(
        states: States, move: Any, cost: float, violation: float, pricing: Pricing, data: Any
    ) -> Price:
        moved, known = price(states, move, cost, violation, pricing, data)
        if cost == inf:
            return moved, known
        if knows_violation:
            after = violation + wide(violation_delta(states[CURRENT], move, data))  # type: ignore[misc]
            if after < 1e5 * pricing.precision * pricing.unit:
                after = 0.0
        else:
            copy(states, SPARE, CURRENT, data)
            apply(states, SPARE, move, data)
            after = float(full_violation(states[SPARE], data))  # type: ignore[misc]
            if after < 0:
                after = 0.0
        if interpreted:
            after = number(after, "the violation", states[CURRENT])
        if after != violation:
            return moved + (penalty(after, pricing) - penalty(violation, pricing)), after
        return moved, violation

    return Moves(
        names=(name,),
        size=own_size if callable(own_size) and (interpreted or is_ours(own_size)) else size,
        price_in_full=price_in_full,
        wears=not in_full and not part.estimate,
        pick=pick,
        draw=draw_index if own_draw is None else draw_own,
        has_our_size=not has_own_size or is_ours(own_size),
        allowed=part.allowed,
        price=price_in_full if in_full else price_with_violation if constrained else price,
        apply=apply,
        estimated=part.estimate and estimates,
        touched=part.touched,
        per_site=part.per_site,
        tabu=part.tabu,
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
        price = either(kind, part.price, price) if part.wears else price
    return attrs.evolve(mixture, price=price, wears=price is not mixture.price)


def _everything(state: State, move: Any, data: Any) -> bool:
    return True


def joined(costing: Costing, first: Moves, second: Moves) -> Moves:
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

    return Moves(
        names=first.names + second.names,
        price_in_full=_pricing_in_full(costing, apply),
        wears=first.wears or second.wears,
        size=lambda state, data: size_a(state, data) + size_b(state, data),
        pick=lambda state, k, data: k,
        draw=lambda state, count, rng, data: rng.integers(count),
        allowed=allowed,
        price=price,
        apply=apply,
        first_size=first.first_size or size_a,
    )
