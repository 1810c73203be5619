"""The interface between a loop and a problem, and the evaluator that calls the problem's own functions.

A move is tried by `Trial.price`, which leaves the solution as it is. The next trial reverts what the last has
left in the evaluator's cache, unless `commit` has kept it. What a search changes is all in its `Pricing`.
"""

from functools import cached_property, partial
from math import inf
from typing import Any, NamedTuple

import attrs

from lsdsl.base.marks import inlined, out_of_line, quick
from lsdsl.base.values import FLOATS, INTEGERS, number, wide
from lsdsl.errors import LsdslError
from lsdsl.evaluators import deltas
from lsdsl.evaluators.ranking import Ranking, challenge, note_trial
from lsdsl.evaluators.states import CURRENT, SPARE, State, States
from lsdsl.evaluators.weights import ENTRY, Price, Pricing, in_grains, penalty, weighed
from lsdsl.model.goals import total
from lsdsl.model.protocol import Function, Neighborhood, foresees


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
    ranking: Ranking
    # Whether its costs are the very numbers that the problem's function gives in Python.
    is_literal: bool = False
    is_native: bool = False
    # From a function like the violation, its `violation` and its `entries`.
    reading: Function
    has_cache = False

    @property
    def notes_ranks(self) -> bool:
        """Whether a cost is a bare number, whose ranks go into the table of the `Pricing`."""
        return self.compiled and bool(self.ranking.count)

    @property
    def follows_entries(self) -> bool:
        """Whether its cache can tell which entries a trial has changed, and which are broken."""
        return False

    @property
    def prices_its_focus(self) -> bool:
        """Whether it has `price_in_focus`."""
        return False

    @inlined
    def effort(self, pricing: Pricing, usual: float) -> float:
        """That of the last trial, in deltas by hand, if it can tell better than by the neighborhood."""
        return usual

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
        """`unweighed(state, pricing, data)`: the problem's cost, or its ranks."""
        full_cost, interpreted, notes_ranks = self.cost, not self.compiled, self.notes_ranks
        read = partial(Ranking.read, self.ranking)  # a method would be written into a fused loop

        @quick
        def unweighed(state: State, pricing: Pricing, data: Any) -> Any:
            given = full_cost(state, data)
            if interpreted:
                if type(given) in INTEGERS:
                    return int(given)
                return float(given) if type(given) in FLOATS and given == given else read(given, state)
            if notes_ranks:
                return given
            cost = total(given)
            if wide(cost) < 0 < cost:
                raise LsdslError("an unsigned cost is beyond 2**63: has a difference gone below 0?")
            return wide(cost)

        return unweighed

    @cached_property
    def weigh(self) -> Function:
        """`weigh(state, pricing, data)`: the violation and its penalty."""
        amount, entries, interpreted = self.violation, self.entries, not self.compiled

        def as_one_number(state: State, pricing: Pricing, data: Any) -> Price:
            violation = float(amount(state, data))  # type: ignore[misc]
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
        notes_ranks, interpreted, is_literal = self.notes_ranks, not self.compiled, self.is_literal
        ranked, sign = partial(Ranking.cost_of, self.ranking), self.sign

        @quick
        def scored(state: State, pricing: Pricing, data: Any) -> Price:
            given = unweighed(state, pricing, data)
            if notes_ranks:
                cost = note_trial(given, sign, pricing.ranks)
            elif interpreted and (type(given) is tuple or pricing.ranks is not None):
                cost = ranked(given, state, 0.0 if is_literal else pricing.precision)
            else:
                cost = -given if negate else given
            if cost == -inf:
                cost = -cost
            if constrained:
                violation, charged = weigh(state, pricing, data)
                if violation != 0:
                    return cost if interpreted and not charged else cost + charged, violation
            if notes_ranks and cost < inf:
                challenge(pricing.ranks, pricing.precision)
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
        if foresees(part) and not (part.estimate and estimates):
            return Trial(self._foreseen(part), in_full)
        if part.delta is None or (part.estimate and not estimates) or self.ranking.count:
            return Trial(in_full, in_full)
        price = deltas.by_delta(part.delta, in_full, self.sign, self.compiled)
        if self.violation and part.violation_delta:
            price = deltas.with_violation_delta(
                price, part.violation_delta, self._seldom(apply), self.compiled
            )
        elif self.violation:
            price = deltas.with_violation(price, self.reweighed(part, apply))
        return Trial(price, in_full, drifts=not part.estimate)

    def _foreseen(self, part: Any) -> Function:
        """It scores the pair of a state and a move, as if that were a state."""
        cost_after, violation_after = part.cost_after, part.violation_after
        violation, entries = self.reading(lambda pair, data: violation_after(pair[0], pair[1], data))
        as_in_python, count = self.ranking.from_compiled, self.ranking.count
        is_wrapped = not self.compiled and count is not None and bool(count or self.is_native)

        def cost(pair: Any, data: Any) -> Any:
            given = cost_after(pair[0], pair[1], data)
            return as_in_python(given) if is_wrapped else given

        scored = attrs.evolve(
            self,
            cost=cost,
            violation=self.violation and violation,
            entries=self.entries and entries,
        ).scored

        def price(
            states: States, move: Any, cost: float, violation: float, pricing: Pricing, data: Any
        ) -> Price:
            return scored((states[CURRENT], move), pricing, data)

        return price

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
