"""Costing a whole state, by the problem's functions or by their derived model."""

from functools import cached_property
from math import inf, nan
from typing import Any

import attrs
import numpy as np

from lsdsl.base.primitives import float_of
from lsdsl.base.values import INTEGERS, number, wide
from lsdsl.derived import mirror
from lsdsl.derived.mirror import LARGEST_ENTRY, PENALTY, VIOLATION, run_on, tried_cost
from lsdsl.engine.pricing import ENTRY, Price, Pricing, in_grains, penalty, weighed
from lsdsl.engine.states import State
from lsdsl.errors import LsdslError
from lsdsl.model.protocol import Function


@attrs.frozen(eq=False, slots=False, kw_only=True)
class Costing:
    """How states are costed and copied. `compiled` says that the result goes into a kernel.

    `violation(state, data)` is the total. If there are several, `entries(state, into, data)` has each.
    """

    cost: Function
    violation: Function | None
    entries: Function | None = None
    copy: Function
    sign: int
    compiled: bool
    # What a derived model gives in their place. Where that fails, Python asks `plain`.
    mirrors_cost: bool = False
    mirrors_violation: bool = False
    is_exact: bool = False
    dtype: Any = None
    plain: "Costing | None" = None

    @property
    def has_mirror(self) -> bool:
        return self.mirrors_cost or self.mirrors_violation

    @cached_property
    def show(self) -> Function:
        """`show(mirror, function, state)` hands a state to a mirror, and tells whether that failed."""
        dtype = self.dtype

        def show_if_it_fits(memory: Any, function: int, state: State) -> int:
            fits = type(state) is np.ndarray and state.dtype == dtype
            return run_on(memory, function, np.ascontiguousarray(state) if fits else np.zeros(0))

        return (
            (lambda memory, function, state: run_on(memory, function, state))
            if self.compiled
            else show_if_it_fits
        )

    @cached_property
    def mirrored_cost(self) -> Function:
        return (lambda bits: bits) if self.is_exact else lambda bits: float_of(bits)

    @cached_property
    def weigh(self) -> Function:
        """`weigh(state, pricing, data)`: the violation and its penalty. A mirror has tried the state."""
        total, entries, interpreted = self.violation, self.entries, not self.compiled

        def from_mirror(state: State, pricing: Pricing, data: Any) -> Price:
            violation = float_of(pricing.mirror[VIOLATION])
            if violation <= pricing.slack:
                return 0.0, 0.0
            return inf if violation >= LARGEST_ENTRY else violation, in_grains(
                float_of(pricing.mirror[PENALTY]), pricing
            )

        def as_one_number(state: State, pricing: Pricing, data: Any) -> Price:
            violation = float(total(state, data))  # type: ignore[misc]
            return (0.0, 0.0) if violation <= pricing.slack else (violation, penalty(violation, pricing))

        def entry_by_entry(state: State, pricing: Pricing, data: Any) -> Price:
            entries(state, pricing.weights[ENTRY], data)  # type: ignore[misc]
            violation, charged = weighed(pricing.weights)
            if interpreted:
                number(violation, "the violation", state)
            return (0.0, 0.0) if violation <= pricing.slack else (violation, in_grains(charged, pricing))

        return from_mirror if self.mirrors_violation else entry_by_entry if entries else as_one_number

    @cached_property
    def from_trial(self) -> Function:
        """`from_trial(state, has_failed, pricing, data)`. The state serves what is not mirrored."""
        full_cost, weigh, mirrored_cost, negate = self.cost, self.weigh, self.mirrored_cost, self.sign < 0
        constrained, interpreted, mirrors_cost = (
            self.violation is not None,
            not self.compiled,
            self.mirrors_cost,
        )
        has_mirror, invalid = self.has_mirror, 2**62 + 1 if self.is_exact else nan

        def from_trial(state: State, has_failed: int, pricing: Pricing, data: Any) -> Price:
            if mirrors_cost:
                cost = mirrored_cost(tried_cost(pricing.mirror))
            else:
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
                violation, charged = weigh(state, pricing, data)
                if has_mirror:
                    if has_failed:
                        return cost + 0, nan
                if violation == 0:
                    return cost + 0, 0.0
                return cost + charged, violation
            if has_mirror:
                if has_failed:
                    return invalid, 0.0
            return cost, 0.0

        return from_trial

    @cached_property
    def measure(self) -> Function:
        """`measure(state, pricing, data)`: the cost as the search sees it, and the violation."""
        from_trial, show, plain = self.from_trial, self.show, self.plain

        def by_functions(state: State, pricing: Pricing, data: Any) -> Price:
            return from_trial(state, 0, pricing, data)

        def by_mirror(state: State, pricing: Pricing, data: Any) -> Price:
            return from_trial(state, show(pricing.mirror, mirror.TRY_SOLUTION, state), pricing, data)

        def by_either(state: State, pricing: Pricing, data: Any) -> Price:
            if not show(pricing.mirror, mirror.TRY_SOLUTION, state):
                cost, violation = from_trial(state, 0, pricing, data)
                if cost == cost and violation == violation:
                    return cost, violation
            return plain.measure(state, pricing, data)  # type: ignore[union-attr]

        return by_functions if not self.has_mirror else by_mirror if self.compiled else by_either

    @cached_property
    def read_entries(self) -> Function:
        """`read_entries(state, pricing, data)` puts those of an infeasible state into the weights."""
        measure, mirrors, is_single = self.measure, self.mirrors_violation, self.entries is None

        def read_entries(state: State, pricing: Pricing, data: Any) -> None:
            if is_single:
                pricing.weights[ENTRY, 0] = 1.0
            else:
                measure(state, pricing, data)
                if mirrors:
                    if not pricing.mirror[mirror.FAILED]:
                        run_on(pricing.mirror, mirror.READ_ENTRIES, pricing.weights[ENTRY])

        return read_entries
