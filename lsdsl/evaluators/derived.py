"""The evaluator of a derived model, which follows a move's changes through the values in its cache."""

from functools import cached_property
from math import inf, nan
from typing import Any

import attrs

from lsdsl.base.marks import in_line, inlined, is_ours
from lsdsl.base.primitives import bits_of, float_of
from lsdsl.derived import value_cache
from lsdsl.derived.value_cache import PENALTY, ValueCache, focused, note, run, run_on, tried_cost, tried_ranks
from lsdsl.evaluators import deltas
from lsdsl.evaluators.evaluator import Evaluator, Trial
from lsdsl.evaluators.positions import description_of
from lsdsl.evaluators.ranking import TRIAL
from lsdsl.evaluators.states import CURRENT, SPARE, State, States, layout
from lsdsl.evaluators.weights import ENTRY, FLOOR, WEIGHT, Price, Pricing, in_grains
from lsdsl.model.protocol import Function, Neighborhood

# In the place of NaN, among costs that are whole numbers.
_INVALID = 2**62 + 1
# A derived move takes about as long as a delta by hand, and as much again for so many terms.
TERMS_OF_A_DELTA = 12
_EFFORT_OF_WORK = round(1024 / (value_cache.WORK_OF_A_TERM * TERMS_OF_A_DELTA)) / 1024


def by_description(part: Neighborhood, are_floats: Any) -> Function | None:
    """`tried(x, move, cache, data)` tries a move that says what it changes, and tells if that failed."""
    changes, splice = description_of(part)
    has_floats, has_ints, is_bounded = bool(are_floats.any()), not are_floats.all(), is_ours(part.apply)

    @in_line
    def tried(x: Any, move: Any, cache: ValueCache, data: Any) -> int:
        if splice:
            first, last, shift = splice(x, move, data)
            if not changes or last:
                return run(cache, value_cache.TRY_SPLICE, first, last, shift)
        count = 0
        if changes:
            for position, value in changes(x, move, data):
                if not is_bounded and count == len(are_floats):
                    note(cache, 0, -1, 0)  # there is no room for more, so the trial is to fail
                    break
                if not is_bounded and position < 0:
                    position += len(are_floats)
                if has_floats and (not has_ints or are_floats[min(max(position, 0), len(are_floats) - 1)]):
                    note(cache, count, position, float(value))
                else:
                    note(cache, count, position, int(value))
                count += 1
        return run(cache, value_cache.TRY_CHANGES, count, 0, 0)

    return tried if changes or splice else None


@attrs.frozen(eq=False, slots=False, kw_only=True)
class DerivedEvaluator(Evaluator):
    """A fused loop stops at a price that the model could not give. Python then asks `fallback`."""

    model: Any
    example: State
    derives_cost: bool
    derives_violation: bool
    is_exact: bool
    fallback: Evaluator

    has_cache = True

    @property
    def plain(self) -> Evaluator:
        return self.fallback

    def new_cache(self) -> Any:
        return self.model.new_cache()

    def takes(self, state: State) -> bool:
        return layout(state) == layout(self.example)

    @inlined
    def focus(self, state: State, pricing: Pricing) -> None:
        self.show(pricing.cache, value_cache.FOCUS, state)

    @inlined
    def commit(self, pricing: Pricing) -> None:
        run(pricing.cache, value_cache.ADOPT, 0, 0, 0)

    @inlined
    def reweigh(self, pricing: Pricing) -> None:
        if self.derives_violation:
            run_on(pricing.cache, value_cache.REWEIGH, pricing.weights[:FLOOR])

    @inlined
    def reweigh_entry(self, entry: int, pricing: Pricing) -> None:
        if self.derives_violation:
            run(pricing.cache, value_cache.REWEIGH_ENTRY, entry, bits_of(pricing.weights[WEIGHT, entry]), 0)

    @inlined
    def effort(self, pricing: Pricing, usual: float) -> float:
        return 1 + pricing.cache[value_cache.WORK] * _EFFORT_OF_WORK

    @property
    def prices_its_focus(self) -> bool:
        return self.compiled and self.derives_cost and self.derives_violation

    @inlined
    def price_in_focus(self, state: State, pricing: Pricing, data: Any) -> Price:
        """Under the present weights, in a time that does not grow with the solution."""
        return self._scored_unless(run(pricing.cache, value_cache.TRY_CHANGES, 0, 0, 0), state, pricing, data)

    @inlined
    def amount(self, entry: int, of_the_trial: bool, pricing: Pricing) -> float:
        """For compiled code."""
        cell = self.model.entry_cells[entry]
        return float_of(pricing.cache[cell if of_the_trial else pricing.cache[value_cache.OLD] + cell])

    @property
    def follows_entries(self) -> bool:
        return self.derives_violation and self.entries is not None

    @inlined
    def save(self, target: State, pricing: Pricing) -> bool:
        """By the positions that have changed, since a large solution may set many records."""
        return value_cache.save(pricing.cache, target)

    @inlined
    def forget_saved(self, pricing: Pricing) -> None:
        pricing.cache[value_cache.UNSAVED] = pricing.cache[value_cache.WIDTH]

    def may_have_failed(self, pricing: Pricing, has_deltas: bool) -> bool:
        return bool(pricing.cache[value_cache.FAILED]) or not has_deltas

    @cached_property
    def show(self) -> Function:
        """`show(cache, function, state)` hands a state to the model, and tells if that failed."""
        fitted = self.model.fitted

        def show_if_it_fits(cache: ValueCache, function: int, state: State) -> int:
            return run_on(cache, function, fitted(state))

        return run_on if self.compiled else show_if_it_fits

    @cached_property
    def _as_cost(self) -> Function:
        return (lambda bits: bits) if self.is_exact else float_of

    @cached_property
    def unweighed(self) -> Function:
        """That of the last trial, as is `weigh`."""
        as_cost, cells, in_python = self._as_cost, self.model.ranks, self.model.ranks_in
        if not self.derives_cost:
            return super().unweighed
        if self.notes_ranks:
            return lambda state, pricing, data: tried_ranks(pricing.cache, cells, pricing.ranks[TRIAL])
        if self.ranking.count:
            return lambda state, pricing, data: in_python(pricing.cache)
        return lambda state, pricing, data: as_cost(tried_cost(pricing.cache))

    @cached_property
    def weigh(self) -> Function:
        def of_the_trial(state: State, pricing: Pricing, data: Any) -> Price:
            violation = float_of(pricing.cache[value_cache.VIOLATION])
            if violation <= pricing.slack:
                return 0.0, 0.0
            charged = in_grains(float_of(pricing.cache[PENALTY]), pricing)
            return inf if violation >= value_cache.LARGEST_ENTRY else violation, charged

        return of_the_trial if self.derives_violation else super().weigh

    @cached_property
    def _scored_unless(self) -> Function:
        scored, constrained, is_exact = self.scored, self.violation is not None, bool(self.is_exact)

        def scored_unless(has_failed: int, state: State, pricing: Pricing, data: Any) -> Price:
            if has_failed:
                return (0, nan) if constrained else (_INVALID if is_exact else nan, 0.0)
            return scored(state, pricing, data)

        return scored_unless

    @cached_property
    def measure(self) -> Function:
        scored_unless, show, fallback, interpreted = (
            self._scored_unless,
            self.show,
            self.fallback,
            not self.compiled,
        )

        def measure(state: State, pricing: Pricing, data: Any) -> Price:
            has_failed = show(pricing.cache, value_cache.TRY_SOLUTION, state)
            cost, violation = scored_unless(has_failed, state, pricing, data)
            if interpreted and (has_failed or cost != cost or violation != violation):
                return fallback.measure(state, pricing, data)
            return cost, violation

        return measure

    @cached_property
    def broken(self) -> Function:
        measure = self.measure

        def of_the_trial(state: State, pricing: Pricing, data: Any) -> None:
            measure(state, pricing, data)
            if not pricing.cache[value_cache.FAILED]:
                run_on(pricing.cache, value_cache.READ_ENTRIES, pricing.weights[ENTRY])

        return of_the_trial if self.derives_violation and self.entries else super().broken

    def _tried(self, part: Neighborhood, apply: Function) -> Function:
        """`tried(states, move, pricing, data)` makes the neighbor the trial, and tells if that failed."""
        copy, show, described = self.copy, self.show, by_description(part, self.model.are_floats)

        def tried(states: States, move: Any, pricing: Pricing, data: Any) -> int:
            if described:
                return described(states[CURRENT], move, pricing.cache, data)
            copy(states, SPARE, CURRENT, data)
            apply(states, SPARE, move, data)
            return show(pricing.cache, value_cache.TRY_SOLUTION, states[SPARE])

        return tried

    def trial(self, part: Neighborhood, apply: Function, estimates: bool) -> Trial:
        """Deltas by hand come first."""
        if self.ranking.count:  # a delta is one number
            part = attrs.evolve(part, delta=None, violation_delta=None, estimate=False)
        in_full, tried, by_hand = (
            self.in_full(apply),
            self._tried(part, apply),
            self.violation and part.violation_delta,
        )
        has_delta = part.delta is not None and (estimates or not part.estimate)
        if has_delta or not self.derives_cost or (self.violation and not (by_hand or self.derives_violation)):
            found = super().trial(part, apply, estimates)
            if not has_delta or by_hand or not self.derives_violation:
                return found
        elif by_hand:
            price = self._by_derived_delta(tried, in_full)
            found = Trial(
                deltas.with_violation_delta(price, by_hand, self._seldom(apply), self.compiled), in_full, True
            )
        else:
            found = Trial(self._by_the_model(tried), in_full)
        return found._replace(price=found.price if self.compiled else _or_in_full(found), uses_cache=True)

    def _by_the_model(self, tried: Function) -> Function:
        scored_unless = self._scored_unless

        def price(
            states: States, move: Any, cost: float, violation: float, pricing: Pricing, data: Any
        ) -> Price:
            return scored_unless(tried(states, move, pricing, data), states[CURRENT], pricing, data)

        return price

    def _by_derived_delta(self, tried: Function, in_full: Function) -> Function:
        """The cost alone, beside a violation delta that is written by hand."""
        as_cost, sign = self._as_cost, self.sign

        def price(
            states: States, move: Any, cost: float, violation: float, pricing: Pricing, data: Any
        ) -> Price:
            if tried(states, move, pricing, data) or cost == inf:
                return in_full(states, move, cost, violation, pricing, data)
            old = focused(pricing.cache, pricing.cache[value_cache.COST_CELL])
            change = as_cost(tried_cost(pricing.cache)) - as_cost(old)
            return (inf if abs(change) == inf else cost + sign * change), violation

        return price

    def reweighed(self, part: Neighborhood, apply: Function) -> Function:
        tried, weigh = self._tried(part, apply), self.weigh

        def reweighed(states: States, move: Any, violation: float, pricing: Pricing, data: Any) -> Any:
            if tried(states, move, pricing, data):
                return 0.0, nan, 0.0
            before = in_grains(float_of(focused(pricing.cache, PENALTY)), pricing) if violation else 0.0
            after, charged = weigh(states[CURRENT], pricing, data)
            return before, after, charged

        return reweighed if self.derives_violation else super().reweighed(part, apply)


def _or_in_full(trial: Trial) -> Function:
    def price(states: States, move: Any, cost: float, violation: float, pricing: Pricing, data: Any) -> Price:
        found, broken = trial.price(states, move, cost, violation, pricing, data)
        if found != found or broken != broken or found == _INVALID:
            return trial.in_full(states, move, cost, violation, pricing, data)
        return found, broken

    return price
