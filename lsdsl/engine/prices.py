"""Pricing a move: in full, by hand-written deltas, or by a derived model.

Each function here is `price(states, move, cost, violation, pricing, data)`, and gives the neighbor's cost and
violation. The flags that they close over are constants to the compiler, so a kernel holds only the branches
that its problem needs.
"""

from math import inf, nan
from typing import Any, NamedTuple

from lsdsl.base.marks import is_ours, out_of_line, quick
from lsdsl.base.primitives import float_of
from lsdsl.base.values import number, wide
from lsdsl.derived.mirror import COST_CELL, PENALTY, TRY_SOLUTION, focused, tried_cost
from lsdsl.engine.costing import Costing
from lsdsl.engine.pricing import ROUNDING_OF_A_STEP, UNIT, Price, Pricing, first_of, in_grains, penalty
from lsdsl.engine.states import CURRENT, SPARE, States
from lsdsl.model.protocol import Function, Neighborhood

# What is left when a larger one has gone would be lost to rounding.
_LARGEST_RUNNING_VIOLATION = 1e12


class Prices(NamedTuple):
    """`wears` says that `price` adds deltas, so that `in_full` must check it now and then.

    One that `uses_mirror` needs that in focus on the current state, and leaves the neighbor as its trial.
    """

    price: Function
    in_full: Function
    wears: bool = False
    uses_mirror: bool = False


def pricing_in_full(costing: Costing, apply: Function) -> Function:
    copy, measure = costing.copy, costing.measure

    def price_in_full(
        states: States, move: Any, cost: float, violation: float, pricing: Pricing, data: Any
    ) -> Price:
        copy(states, SPARE, CURRENT, data)
        apply(states, SPARE, move, data)
        return measure(states[SPARE], pricing, data)

    return price_in_full


def _trial(costing: Costing, apply: Function, own: Function | None) -> Function:
    """`trial(states, move, pricing, data)` shows the neighbor to the mirror, and tells if that failed."""
    copy, show = costing.copy, costing.show

    def on_a_copy(states: States, move: Any, pricing: Pricing, data: Any) -> int:
        copy(states, SPARE, CURRENT, data)
        apply(states, SPARE, move, data)
        return show(pricing.mirror, TRY_SOLUTION, states[SPARE])

    return (
        on_a_copy
        if own is None
        else lambda states, move, pricing, data: own(states[CURRENT], move, pricing.mirror)
    )


def _or_in_full(costing: Costing, price: Function, in_full: Function) -> Function:
    """A kernel stops at a price that the mirror could not give. Python asks the user's own function."""

    def checked(
        states: States, move: Any, cost: float, violation: float, pricing: Pricing, data: Any
    ) -> Price:
        found, broken = price(states, move, cost, violation, pricing, data)
        if found != found or broken != broken or found == 2**62 + 1:
            return in_full(states, move, cost, violation, pricing, data)
        return found, broken

    return price if costing.compiled else checked


def _by_mirror(costing: Costing, trial: Function) -> Function:
    from_trial = costing.from_trial

    def price(states: States, move: Any, cost: float, violation: float, pricing: Pricing, data: Any) -> Price:
        return from_trial(states[CURRENT], trial(states, move, pricing, data), pricing, data)

    return price


def _by_delta(costing: Costing, delta: Function, in_full: Function) -> Function:
    interpreted, negate = not costing.compiled, costing.sign < 0

    @quick
    def price(states: States, move: Any, cost: float, violation: float, pricing: Pricing, data: Any) -> Price:
        if cost == inf:
            return in_full(states, move, cost, violation, pricing, data)
        change = delta(states[CURRENT], move, data)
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

    return price


def _by_mirrored_delta(costing: Costing, trial: Function, in_full: Function) -> Function:
    """The cost alone, beside a violation delta that is written by hand."""
    mirrored_cost, sign = costing.mirrored_cost, costing.sign

    def price(states: States, move: Any, cost: float, violation: float, pricing: Pricing, data: Any) -> Price:
        if trial(states, move, pricing, data) or cost == inf:
            return in_full(states, move, cost, violation, pricing, data)
        new, old = tried_cost(pricing.mirror), focused(pricing.mirror, pricing.mirror[COST_CELL])
        change = mirrored_cost(new) - mirrored_cost(old)
        return (inf if abs(change) == inf else cost + sign * change), violation

    return price


def _with_violation(
    costing: Costing, price: Function, apply: Function, trial: Function, violation_delta: Function | None
) -> Function:
    """`price` moves the cost, and leaves the old penalty in it."""
    copy, weigh, interpreted = costing.copy, costing.weigh, not costing.compiled
    knows_violation, mirrors, is_single = (
        violation_delta is not None,
        costing.mirrors_violation,
        not costing.entries,
    )
    may_fail, in_full = costing.has_mirror, out_of_line(pricing_in_full(costing, apply))

    def price_with_violation(
        states: States, move: Any, cost: float, violation: float, pricing: Pricing, data: Any
    ) -> Price:
        moved, known = price(states, move, cost, violation, pricing, data)
        if cost == inf:
            return moved, known
        if may_fail:
            if known != violation:  # it was priced in full
                return moved, known
        if knows_violation:
            if violation > _LARGEST_RUNNING_VIOLATION:
                return in_full(states, move, cost, violation, pricing, data)
            after = violation + wide(violation_delta(states[CURRENT], move, data))  # type: ignore[misc]
            if interpreted:
                after = number(after, "the violation", states[CURRENT])
            rounding = ROUNDING_OF_A_STEP * pricing.precision * first_of(pricing.weights, UNIT)
            if after != violation and 0 < abs(after) < rounding:  # only the function can tell
                return in_full(states, move, cost, violation, pricing, data)
            if after < 0:
                after = 0.0
            if after == violation:
                return moved, violation
            return moved + (penalty(after, pricing) - penalty(violation, pricing)), after
        if mirrors:
            if trial(states, move, pricing, data):
                return moved, nan
            before = in_grains(float_of(focused(pricing.mirror, PENALTY)), pricing) if violation else 0.0
        else:
            if is_single:
                before = penalty(violation, pricing)
            else:
                before = weigh(states[CURRENT], pricing, data)[1] if violation else 0.0
            copy(states, SPARE, CURRENT, data)
            apply(states, SPARE, move, data)
        after, charged = weigh(states[SPARE], pricing, data)
        return (moved if charged == before else moved + (charged - before)), after

    return price_with_violation


def prices_of(part: Neighborhood, costing: Costing, apply: Function, estimates: bool) -> Prices:
    """Hand-written deltas come first. `estimates` says that the search can use one that is only a guide."""
    in_full, constrained = pricing_in_full(costing, apply), costing.violation is not None
    # A user's own moves for one of our `apply`s may be any that Python would take.
    are_ours = all(map(is_ours, filter(None, (part.move, part.draw))))
    trial = _trial(costing, apply, getattr(part.apply, "tried_as", None) if are_ours else None)
    by_hand = part.violation_delta if constrained else None
    if part.delta is not None and (estimates or not part.estimate):
        price, uses_mirror = (
            _by_delta(costing, part.delta, in_full),
            costing.mirrors_violation and not by_hand,
        )
    elif costing.mirrors_cost and by_hand:
        price, uses_mirror = _by_mirrored_delta(costing, trial, in_full), True
    elif costing.mirrors_cost and (costing.mirrors_violation or not constrained):
        return Prices(_or_in_full(costing, _by_mirror(costing, trial), in_full), in_full, uses_mirror=True)
    else:
        return Prices(in_full, in_full)
    if constrained:
        price = _with_violation(costing, price, apply, trial, by_hand)
    wears = not (part.delta and part.estimate)
    return Prices(_or_in_full(costing, price, in_full) if uses_mirror else price, in_full, wears, uses_mirror)
