"""Pricing a move by what it changes. Each function here makes a `Trial.price`."""

from math import inf
from typing import Any

from lsdsl.base.marks import quick
from lsdsl.base.values import number, wide
from lsdsl.evaluators.states import CURRENT, States
from lsdsl.evaluators.weights import ROUNDING_OF_A_STEP, UNIT, Price, Pricing, first_of, penalty
from lsdsl.model.protocol import Function

# What is left when a larger one has gone would be lost to rounding.
_LARGEST_RUNNING_VIOLATION = 1e12


def by_delta(delta: Function, in_full: Function, sign: int, is_compiled: bool) -> Function:
    interpreted, negate = not is_compiled, sign < 0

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


def with_violation_delta(
    price: Function, violation_delta: Function, in_full: Function, is_compiled: bool
) -> Function:
    """`price` moves the cost, and leaves the old penalty in it unless it has priced the neighbor in full."""
    interpreted = not is_compiled

    def price_both(
        states: States, move: Any, cost: float, violation: float, pricing: Pricing, data: Any
    ) -> Price:
        moved, known = price(states, move, cost, violation, pricing, data)
        if cost == inf or known != violation:
            return moved, known
        if violation > _LARGEST_RUNNING_VIOLATION:
            return in_full(states, move, cost, violation, pricing, data)
        after = violation + wide(violation_delta(states[CURRENT], move, data))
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

    return price_both


def with_violation(price: Function, reweighed: Function) -> Function:
    """The same, with the violation from `Evaluator.reweighed`."""

    def price_both(
        states: States, move: Any, cost: float, violation: float, pricing: Pricing, data: Any
    ) -> Price:
        moved, known = price(states, move, cost, violation, pricing, data)
        if cost == inf:
            return moved, known
        before, after, charged = reweighed(states, move, violation, pricing, data)
        return (moved if charged == before else moved + (charged - before)), after

    return price_both
