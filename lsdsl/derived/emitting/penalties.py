"""The total of the violation's entries, and their penalty, as `evaluators/weights.py` defines them.

The two are added as a pair. A trial adds its changes in plain floats, and only one that is kept pays for a
sum without drift. A count of the broken entries tells exactly when nothing is left.
"""

from lsdsl.derived import value_cache
from lsdsl.derived.emitting.ir import FLOAT, Array, Value
from lsdsl.derived.emitting.sums import RunningSum, two_sum
from lsdsl.derived.emitting.terms import Cells

# A total that has fallen to this share of what it was is mostly rounding.
_CANCELLED = 1e-6


class Penalties(Cells):
    def _pair(self, array: Array, place: int) -> Value:
        return self.code.pair(array.of(FLOAT)[place], array.of(FLOAT)[place + 1])

    def _put(self, array: Array, place: int, pair: Value) -> None:
        array[place], array[place + 1] = (self.code.half(pair, k).bits() for k in range(2))

    def _share(self, values: Array, cell: Value) -> tuple[Value, Value]:
        """An entry's part in the pair, and in the count."""
        entry, weights = values.of(FLOAT)[cell], self.weights_of(cell).of(FLOAT)
        # A choice between pairs by a pair of truths compiles to no branch, which would be hard to foresee.
        both, largest = (
            self.code.pair(entry, entry),
            self.code.pair(*[self.code.number(value_cache.LARGEST_ENTRY)] * 2),
        )
        capped = self.code.half((both > largest).choose(largest, both), 0)
        pair = self.code.pair(capped, weights[0] * (capped + weights[1]))
        return (both <= both.like(None)).choose(pair.like(None), pair), (~(entry <= 0.0)).count()

    def weights_of(self, cell: Value) -> Array:
        return self.now.after(
            self.header[value_cache.WEIGHTS] + (cell - self.header[value_cache.FIRST_ENTRY]) * 2
        )

    def _counted(self) -> tuple[Value, Value, Value]:
        code, first = self.code, self.header[value_cache.FIRST_ENTRY]
        zero = code.pair(code.number(0.0), code.number(0.0))
        total, broken = RunningSum(code, zero, zero), code.variable(0)
        with code.loop(first, first + self.header[value_cache.ENTRY_COUNT]) as cell:
            pair, count = self._share(self.now, cell)
            total.add(pair)
            broken.add(count)
        return *two_sum(total.high.get(), total.low.get()), broken.get()

    def count_anew(self) -> None:
        """For the solution in focus."""
        high, low, broken = self._counted()
        self.old[value_cache.BROKEN] = self.now[value_cache.BROKEN] = broken
        for array, place, pair in (
            (self.old, value_cache.VIOLATION, high),
            (self.now, value_cache.LOW_PARTS, low),
        ):
            self._put(array, place, pair)
        self._put(self.now, value_cache.VIOLATION, high)

    def _has_cancelled(self, new: Value, old: Value) -> Value:
        one, other = (self.code.half(new, k) >= self.code.half(old, k) * _CANCELLED for k in range(2))
        return ~(one & other)

    def total_trial(self) -> None:
        code, before = self.code, self._pair(self.old, value_cache.VIOLATION)
        change, broken = code.variable(before.like(None)), code.variable(self.old[value_cache.BROKEN])
        with code.loop(code.memory[value_cache.ENTRIES_TOP], self.top.get()) as place:
            (new, is_broken), (old, was_broken) = (
                self._share(v, self.changed[place]) for v in (self.now, self.old)
            )
            change.add(new - old)
            broken.add(is_broken - was_broken)
        total, self.now[value_cache.BROKEN] = before + change.get(), broken.get()
        self._put(self.now, value_cache.VIOLATION, broken.get().equals(0).choose(total.like(None), total))
        with code.when(broken.get().differs(0) & self._has_cancelled(total, before), likely=False):
            self._put(self.now, value_cache.VIOLATION, self._counted()[0])

    def reweigh_entry(self, cell: Value, weight: Value) -> None:
        """For the solution in focus."""
        code, before = self.code, self._pair(self.old, value_cache.VIOLATION)
        total = RunningSum(code, before, self._pair(self.now, value_cache.LOW_PARTS))
        total.add(-self._share(self.old, cell)[0])
        self.weights_of(cell)[0] = weight
        self.now[value_cache.BROKEN] = self.old[value_cache.BROKEN]  # the trial that counted others is gone
        total.add(self._share(self.old, cell)[0])
        high, low = two_sum(total.high.get(), total.low.get())
        for array, place, pair in (
            (self.old, value_cache.VIOLATION, high),
            (self.now, value_cache.VIOLATION, high),
            (self.now, value_cache.LOW_PARTS, low),
        ):
            self._put(array, place, pair)
        with code.when(self._has_cancelled(high, before), likely=False):
            self.count_anew()

    def keep_totals(self) -> None:
        """While the cells still have their old values."""
        code, before = self.code, self._pair(self.old, value_cache.VIOLATION)
        total, is_feasible = (
            RunningSum(code, before, self._pair(self.now, value_cache.LOW_PARTS)),
            self.now[value_cache.BROKEN].equals(0),
        )
        with code.loop(code.memory[value_cache.ENTRIES_TOP], code.memory[value_cache.TOP]) as place:
            total.add(self._share(self.now, self.changed[place])[0])
            total.add(-self._share(self.old, self.changed[place])[0])
        high, low = (is_feasible.choose(v.like(None), v) for v in two_sum(total.high.get(), total.low.get()))
        self._put(self.old, value_cache.VIOLATION, high)
        self._put(self.now, value_cache.LOW_PARTS, low)
        self.old[value_cache.BROKEN] = self.now[value_cache.BROKEN]
        with code.when(~is_feasible & self._has_cancelled(high, before), likely=False):
            self.count_anew()
