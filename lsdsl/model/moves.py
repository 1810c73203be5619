"""A neighborhood in the form that the engine calls, from Python and from kernels alike.

The functions act on a bank of states. The flags that they close over are constants to the
compiler, so a kernel holds only the branches that its problem needs.
"""

from math import ceil, inf
from typing import Any, NamedTuple

import attrs

from lsdsl.errors import LsdslError
from lsdsl.model.protocol import Attributes, Function, Neighborhood, is_ours
from lsdsl.model.rounding import DOUBLE_PRECISION
from lsdsl.model.values import INTEGERS, number, wide

CURRENT, SPARE, BEST, KEPT, MARKED = range(5)

Price = tuple[Any, float]


class Tuning(NamedTuple):
    """What a run has measured about its costs. `noise` is the rounding in a cost as large as the first."""

    noise: float = 0.0
    barrier: float = 0.0
    unit: float = 1.0
    precision: float = DOUBLE_PRECISION


def penalty(violation: float, tuning: Tuning) -> float:
    """Any violation costs more than a sampled move gains, and each further unit does so again."""
    if violation == 0:
        return 0
    units = violation / tuning.unit
    return tuning.barrier * (1 + ceil(units * 1024) / 1024) if units < 1e12 else tuning.barrier * 2 * units


@attrs.frozen(eq=False)
class Basics:
    """How states are costed and copied. `compiled` says that the result goes into a kernel, with `adopt`."""

    cost: Function
    violation: Function | None
    copy: Function
    sign: int
    compiled: bool
    adopt: Function | None = None

    def measurer(self) -> Function:
        """`measure(state, tuning, data)`: the cost as the search sees it, and the violation."""
        full_cost, full_violation, negate = self.cost, self.violation, self.sign < 0
        constrained, interpreted = full_violation is not None, not self.compiled

        def measure(state: Any, tuning: Tuning, data: Any) -> Price:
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
                return cost + penalty(violation, tuning), float(violation)
            return cost, 0.0

        return measure


@attrs.frozen(eq=False)
class Moves:
    """`price(bank, move, cost, violation, tuning, data)` is the neighbor's cost and violation."""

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
    own_draw: Function | None = None
    estimated: bool = False
    touched: Function | None = None
    per_site: int = 1
    first_size: Function | None = None
    tabu: Attributes | None = None

    @property
    def name(self) -> str:
        return ", ".join(self.names)


def _pricing_in_full(basics: Basics, apply: Function) -> Function:
    copy, measure = basics.copy, basics.measurer()

    def price_in_full(bank: Any, move: Any, cost: Any, violation: float, tuning: Tuning, data: Any) -> Price:
        copy(bank, SPARE, CURRENT, data)
        apply(bank, SPARE, move, data)
        return measure(bank[SPARE], tuning, data)

    return price_in_full


def engine_moves(name: str, part: Neighborhood, basics: Basics, estimates: bool) -> Moves:
    """`estimates` says that the search can use a delta that is only an estimate."""
    pick, own_draw, own_apply, delta = part.move, part.draw, part.apply, part.delta
    violation_delta, full_violation = part.violation_delta, basics.violation
    copy, negate, may_return = basics.copy, basics.sign < 0, not is_ours(own_apply)
    interpreted, constrained = not basics.compiled, full_violation is not None
    in_full = delta is None or (part.estimate and not estimates)
    knows_violation, adopt = violation_delta is not None, basics.adopt
    own_size, has_own_size = part.size, callable(part.size)
    fixed_size = 1 if part.size is None or callable(part.size) else int(part.size)

    def size(state: Any, data: Any) -> int:
        if has_own_size:
            return wide(own_size(state, data))  # type: ignore[operator, misc]
        return fixed_size

    def draw_index(state: Any, count: int, rng: Any, data: Any) -> Any:
        return pick(state, rng.integers(count), data)  # type: ignore[misc]

    def draw_own(state: Any, count: int, rng: Any, data: Any) -> Any:
        return own_draw(state, rng, data)  # type: ignore[misc]

    def apply(bank: Any, slot: int, move: Any, data: Any) -> None:
        changed = own_apply(bank[slot], move, data)
        if interpreted:
            if changed is not None:
                bank[slot] = changed
        elif may_return:
            adopt(bank[slot], changed)  # type: ignore[misc]

    price_in_full = _pricing_in_full(basics, apply)

    def price(bank: Any, move: Any, cost: Any, violation: float, tuning: Tuning, data: Any) -> Price:
        if cost == inf:
            return price_in_full(bank, move, cost, violation, tuning, data)
        change = delta(bank[CURRENT], move, data)  # type: ignore[misc]
        if interpreted:
            kind = type(change)
            if kind is int:
                return (cost - change if negate else cost + change), violation
            if kind is not float or change != change:
                change = number(change, "a delta", bank[CURRENT])
        else:
            change = wide(change)
        if isinstance(change, float):
            # Rounding must not pass for a gain, or a descent could go round in circles.
            if abs(change) <= tuning.precision * abs(cost) and (change % 1 != 0 or abs(cost) >= 2.0**53):
                return cost + 0.0, violation
            if abs(change) == inf:
                return inf, violation
        return (cost - change if negate else cost + change), violation

    def price_with_violation(
        bank: Any, move: Any, cost: Any, violation: float, tuning: Tuning, data: Any
    ) -> Price:
        moved, known = price(bank, move, cost, violation, tuning, data)
        if cost == inf:
            return moved, known
        if knows_violation:
            after = violation + wide(violation_delta(bank[CURRENT], move, data))  # type: ignore[misc]
            if after < 1e5 * tuning.precision * tuning.unit:
                after = 0.0
        else:
            copy(bank, SPARE, CURRENT, data)
            apply(bank, SPARE, move, data)
            after = float(full_violation(bank[SPARE], data))  # type: ignore[misc]
            if after < 0:
                after = 0.0
        if interpreted:
            after = number(after, "the violation", bank[CURRENT])
        if after != violation:
            return moved + (penalty(after, tuning) - penalty(violation, tuning)), after
        return moved, violation

    return Moves(
        names=(name,),
        size=own_size if callable(own_size) and (interpreted or is_ours(own_size)) else size,
        price_in_full=price_in_full,
        wears=not in_full and not part.estimate,
        pick=pick,
        draw=draw_index if own_draw is None else draw_own,
        own_draw=own_draw,
        allowed=part.allowed,
        price=price_in_full if in_full else price_with_violation if constrained else price,
        apply=apply,
        estimated=part.estimate and estimates,
        touched=part.touched,
        per_site=part.per_site,
        tabu=part.tabu,
    )


def _everything(state: Any, move: Any, data: Any) -> bool:
    return True


def joined(basics: Basics, first: Moves, second: Moves) -> Moves:
    """Two enumerable neighborhoods, one after the other. A move is its index."""
    size_a, price_a, apply_a, allowed_a = first.size, first.price, first.apply, first.allowed or _everything
    size_b, price_b, apply_b = second.size, second.price, second.apply
    allowed_b = second.allowed or _everything
    pick_a, pick_b = first.pick, second.pick
    assert pick_a is not None and pick_b is not None

    def allowed(state: Any, k: int, data: Any) -> bool:
        split = size_a(state, data)
        if k < split:
            return allowed_a(state, pick_a(state, k, data), data)
        return allowed_b(state, pick_b(state, k - split, data), data)

    def price(bank: Any, k: int, cost: Any, violation: float, tuning: Tuning, data: Any) -> Price:
        split = size_a(bank[CURRENT], data)
        if k < split:
            return price_a(bank, pick_a(bank[CURRENT], k, data), cost, violation, tuning, data)
        return price_b(bank, pick_b(bank[CURRENT], k - split, data), cost, violation, tuning, data)

    def apply(bank: Any, slot: int, k: int, data: Any) -> None:
        split = size_a(bank[slot], data)
        if k < split:
            apply_a(bank, slot, pick_a(bank[slot], k, data), data)
        else:
            apply_b(bank, slot, pick_b(bank[slot], k - split, data), data)

    return Moves(
        names=first.names + second.names,
        price_in_full=_pricing_in_full(basics, apply),
        wears=first.wears or second.wears,
        size=lambda state, data: size_a(state, data) + size_b(state, data),
        pick=lambda state, k, data: k,
        draw=lambda state, count, rng, data: rng.integers(count),
        allowed=allowed,
        price=price,
        apply=apply,
        first_size=first.first_size or size_a,
    )
