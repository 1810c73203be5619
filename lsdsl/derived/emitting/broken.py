"""The broken entries of the solution in focus, as a list in order, which is kept up once it is asked for."""

from lsdsl.derived import value_cache
from lsdsl.derived.emitting.ir import FLOAT, SHORT, Array, Value
from lsdsl.derived.emitting.penalties import Penalties

# After a trial that changes more than this share of the entries, the list is sooner made anew.
_FEW, _SHARE = 32, 64


class BrokenList(Penalties):
    def _own(self) -> Array:
        return self.now.after(self.header[value_cache.BROKEN_LIST])

    def _is_broken(self, values: Array, cell: Value) -> Value:
        return ~(values.of(FLOAT)[cell] <= 0.0)

    def _list_all(self, values: Array, into: Array) -> Value:
        code, count = self.code, self.code.variable(0)
        cells = code.array_at(self.header[value_cache.ENTRY_CELLS], SHORT)
        with code.loop(0, self.header[value_cache.ENTRY_COUNT]) as entry:
            into[count.get()] = entry
            count.add(self._is_broken(values, cells[entry]).count())
        return count.get()

    def _place_of(self, entry: Value, entries: Array, count: Value) -> Value:
        """A bisection without a branch."""
        code = self.code
        low, left = code.variable(0), code.variable(count)
        with code.repeat(lambda: left.get() > 1):
            half = left.get() >> 1
            low.add((entries[low.get() + half - 1] - entry) >> 63 & half)
            left.add(-half)
        return low.get() + ((count > 0) & (entries[low.get()] < entry)).count()

    def _follow_trial(self, entries: Array) -> Value:
        code, count = self.code, self.code.variable(self.old[value_cache.BROKEN])
        numbers = code.array_at(self.header[value_cache.ENTRY_NUMBERS], SHORT)
        with code.loop(code.memory[value_cache.ENTRIES_TOP], code.memory[value_cache.TOP]) as k:
            cell = self.changed[k]
            is_broken = self._is_broken(self.now, cell).count()
            change = is_broken - self._is_broken(self.old, cell).count()
            with code.when(change.differs(0)):
                entry = numbers[cell - self.header[value_cache.FIRST_ENTRY]]
                place = self._place_of(entry, entries, count.get())
                after = place + 1 - is_broken
                code.move(entries.after(place + is_broken), entries.after(after), count.get() - after)
                with code.when(is_broken.differs(0)):
                    entries[place] = entry
                count.add(change)
        return count.get()

    def _is_small_trial(self) -> Value:
        changes = self.code.memory[value_cache.TOP] - self.code.memory[value_cache.ENTRIES_TOP]
        return changes < self.header[value_cache.ENTRY_COUNT] / _SHARE + _FEW

    def keep_broken_list(self) -> None:
        """While the cells still have their old values."""
        code = self.code
        with code.when(code.memory[value_cache.HAS_BROKEN_LIST].differs(0)):
            code.memory[value_cache.HAS_BROKEN_LIST] = self._is_small_trial().count()
            with code.when(self._is_small_trial()):
                self._follow_trial(self._own())

    def read_broken_list(self, into: Array, of_the_trial: Value) -> None:
        code, count = self.code, self.old[value_cache.BROKEN]
        with code.when(of_the_trial & ~self._is_small_trial(), likely=False):
            code.give(self._list_all(self.now, into))
        with code.when(code.memory[value_cache.HAS_BROKEN_LIST].equals(0), likely=False):
            self._list_all(self.old, self._own())
            code.memory[value_cache.HAS_BROKEN_LIST] = 1
        code.move(into, self._own(), count)
        with code.when(of_the_trial):
            code.give(self._follow_trial(into))
        code.give(count)
