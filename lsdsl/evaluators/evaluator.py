"""The interface between a loop and a problem, and the evaluator that calls the problem's own functions.

A move is tried by `Trial.price`, which leaves the solution as it is. The next trial reverts what the last has
left in the evaluator's cache, unless `commit` has kept it. What a search changes is all in its `Pricing`.
"""

from functools import cached_property
from math import inf
from typing import Any, NamedTuple

import attrs

from lsdsl.base.marks import inlined, out_of_line, quick
from lsdsl.base.values import INTEGERS, number, wide
from lsdsl.errors import LsdslError
from lsdsl.evaluators import deltas
from lsdsl.evaluators.states import CURRENT, SPARE, State, States
from lsdsl.evaluators.weights import ENTRY, Price, Pricing, in_grains, penalty, weighed
from lsdsl.model.protocol import Function, Neighborhood


class Trial(NamedTuple):
    """`price(states, move, cost, violation, pricing, data)` gives the neighbor's cost and violation.

    One that `drifts` adds deltas, so that `in_full` must check it now and then. One that `uses_cache` needs
    the evaluator's focus on the current state, and leaves the neighbor there to be committed.
    """

    price: Function
    in_full: Function
    drifts: bool = False
    uses_cache: bool = False


@attrs.frozen(eq=False, slots=False, kw_only=True)
class Evaluator:
    """It costs in full, or by a neighborhood's own deltas. `compiled` says that a fused loop calls it.

    `violation(state, data)` is the total. If there are several, `entries(state, into, data)` has each. The
    flags that its functions close over are constants to the compiler, so a loop holds only what its problem
    needs.
    """

    cost: Function
    violation: Function | None
    entries: Function | None = None
    copy: Function
    sign: int
    compiled: bool

    has_cache = False

    @property
    def follows_entries(self) -> bool:
        """Whether its cache can tell which entries a trial has changed, and which are broken."""
        return False

    @property
    def plain(self) -> "Evaluator":
        """The one that asks nothing but the problem's functions."""
        return self

    def new_cache(self) -> Any:
        """For one search."""

    def takes(self, state: State) -> bool:
        return True

    @inlined
    def focus(self, state: State, pricing: Pricing) -> None:
        """The next trials are of this state's neighbors."""

    @inlined
    def commit(self, pricing: Pricing) -> None:
        """The last trial's neighbor comes into focus."""

    @inlined
    def reweigh(self, pricing: Pricing) -> None:
        """After the weights have changed."""

    @inlined
    def reweigh_entry(self, entry: int, pricing: Pricing) -> None:
        """After the weight of that one entry has changed."""

    @inlined
    def save(self, target: State, pricing: Pricing) -> bool:
        """Brings the state that it last saved up to the one in focus, or tells that it cannot."""
        return False

    @inlined
    def forget_saved(self, pricing: Pricing) -> None:
        """That state has been changed from outside."""

    def may_have_failed(self, pricing: Pricing, has_deltas: bool) -> bool:
        """Whether the last invalid price may be its own fault, and not that of the problem's functions."""
        return False

    @cached_property
    def unweighed(self) -> Function:
        """`unweighed(state, pricing, data)`: the problem's cost."""
        full_cost, interpreted = self.cost, not self.compiled

        @quick
        def unweighed(state: State, pricing: Pricing, data: Any) -> Any:
            given = full_cost(state, data)
            if interpreted:
                return int(given) if type(given) in INTEGERS else number(given, "the cost", state)
            if wide(given) < 0 < given:
                raise LsdslError("an unsigned cost is beyond 2**63: has a difference gone below 0?")
            return wide(given)

        return unweighed

    @cached_property
    def weigh(self) -> Function:
        """`weigh(state, pricing, data)`: the violation and its penalty."""
        total, entries, interpreted = self.violation, self.entries, not self.compiled

        def as_one_number(state: State, pricing: Pricing, data: Any) -> Price:
            violation = float(total(state, data))  # type: ignore[misc]
            return (0.0, 0.0) if violation <= pricing.slack else (violation, penalty(violation, pricing))

        def entry_by_entry(state: State, pricing: Pricing, data: Any) -> Price:
            entries(state, pricing.weights[ENTRY], data)  # type: ignore[misc]
            violation, charged = weighed(pricing.weights)
            if interpreted:
                number(violation, "the violation", state)
            return (0.0, 0.0) if violation <= pricing.slack else (violation, in_grains(charged, pricing))

        return entry_by_entry if entries else as_one_number

    @cached_property
    def scored(self) -> Function:
        unweighed, weigh, negate, constrained = (
            self.unweighed,
            self.weigh,
            self.sign < 0,
            self.violation is not None,
        )

        @quick
        def scored(state: State, pricing: Pricing, data: Any) -> Price:
            cost = unweighed(state, pricing, data)
            if negate:
                cost = -cost
            if cost == -inf:
                cost = -cost
            if constrained:
                violation, charged = weigh(state, pricing, data)
                if violation != 0:
                    return cost + charged, violation
            return cost, 0.0

        return scored

    @cached_property
    def measure(self) -> Function:
        """`measure(state, pricing, data)`: the cost as the search sees it, and the violation."""
        return self.scored

    @cached_property
    def broken(self) -> Function:
        """`broken(state, pricing, data)` puts the entries of an infeasible state into the weights."""

        def as_one(state: State, pricing: Pricing, data: Any) -> None:
            pricing.weights[ENTRY, 0] = 1.0

        return self.weigh if self.entries else as_one

    def in_full(self, apply: Function) -> Function:
        copy, measure = self.copy, self.measure

        def price_in_full(
            states: States, move: Any, cost: float, violation: float, pricing: Pricing, data: Any
        ) -> Price:
            copy(states, SPARE, CURRENT, data)
            apply(states, SPARE, move, data)
            return measure(states[SPARE], pricing, data)

        return price_in_full

    def trial(self, part: Neighborhood, apply: Function, estimates: bool) -> Trial:
        """`estimates` says that the search can use a delta that is only a guide."""
        in_full = self.in_full(apply)
        if part.delta is None or (part.estimate and not estimates):
            return Trial(in_full, in_full)
        price = deltas.by_delta(part.delta, in_full, self.sign, self.compiled)
        if self.violation and part.violation_delta:
            price = deltas.with_violation_delta(
                price, part.violation_delta, self._seldom(apply), self.compiled
            )
        elif self.violation:
            price = deltas.with_violation(price, self.reweighed(part, apply))
        return Trial(price, in_full, drifts=not part.estimate)

    def _seldom(self, apply: Function) -> Function:
        return out_of_line(self.in_full(apply))

    def reweighed(self, part: Neighborhood, apply: Function) -> Function:
        """`reweighed(states, move, violation, pricing, data)`: the penalty; the next violation, penalty."""
        copy, weigh, is_single = self.copy, self.weigh, not self.entries

        def reweighed(states: States, move: Any, violation: float, pricing: Pricing, data: Any) -> Any:
            if is_single:
                before = penalty(violation, pricing)
            else:
                before = weigh(states[CURRENT], pricing, data)[1] if violation else 0.0
            copy(states, SPARE, CURRENT, data)
            apply(states, SPARE, move, data)
            after, charged = weigh(states[SPARE], pricing, data)
            return before, after, charged

        return reweighed
