"""The functions that `value_cache.py` calls, which are the same for all models."""

from collections.abc import Callable

from lsdsl.derived import value_cache
from lsdsl.derived.emitting.broken import BrokenList
from lsdsl.derived.emitting.ir import SHORT, Array, Code, Value
from lsdsl.derived.planning import tables

_BLOCK = 16
_WORK_OF_A_SPLICE = 6 * value_cache.WORK_OF_A_TERM


class _Driver(BrokenList):
    def begin_trial(self) -> None:
        code = self.code
        with code.loop(0, code.memory[value_cache.TOP]) as place:
            cell = self.changed[place]
            self.now[cell] = self.old[cell]
        code.memory[value_cache.EPOCH] = self.epoch = code.memory[value_cache.EPOCH] + 1
        for field in (value_cache.TOP, value_cache.FAILED, value_cache.SPLICE_END, value_cache.HAS_PEEKED):
            code.memory[field] = 0

    def give_up_unless(self, condition: Value) -> None:
        with self.code.when(~condition, likely=False):
            self.code.memory[value_cache.TOP], self.code.memory[value_cache.FAILED] = self.top.get(), 1
            self.code.give(1)

    def check_inputs(self) -> None:
        """Stages look up by a position's value without a check of their own."""
        breadth = self.header[value_cache.BREADTH]
        with self.code.when(breadth.differs(0)), self.code.loop(0, self.top.get()) as place:
            self.give_up_unless(
                (self.now[self.changed[place]] - self.header[value_cache.LOWEST]).is_within(breadth)
            )
        with self.code.when(self.header[value_cache.RANGES].differs(0)):
            touched = self.code.variable(0)
            with self.code.loop(0, self.top.get()) as place:
                own = self.ranges_of(self.changed[place])
                self.give_up_unless(
                    (self.now[self.changed[place]] - own[0]).is_within(own[1]) | own[1].equals(0)
                )
                touched.set(touched.get() | own[2])
                only = touched.get().equals(own[2]).choose(own[4], self.header[value_cache.STAGES])
                self.code.memory[value_cache.ONLY_STAGE] = only
            self.code.memory[value_cache.TOUCHED] = touched.get()

    def ranges_of(self, cell: Value) -> Array:
        return self.code.array_at(self.header[value_cache.RANGES]).after(cell * 5)

    def run_stages(self, is_in_full: bool = False, is_splice: bool = False, may_peek: bool = False) -> None:
        code, spans = self.code, self.spans
        spans[1] = self.top.get()
        first, spent = (
            tables.FIRST_STAGE if is_in_full else self.header[value_cache.FIRST_MOVING],
            code.variable(0),
        )
        touched = code.memory[value_cache.TOUCHED]
        with code.loop(first, self.header[value_cache.STAGE_COUNT]) as number:
            address = self.header[value_cache.STAGES] + number * (8 * tables.DESCRIPTION)
            described, before = code.array_at(address), self.top.get()
            with code.when(((described[tables.DEPENDS_ON] & touched) | int(is_in_full)).differs(0)):
                spent.add(self.run_stage(address, is_in_full, is_splice, may_peek))
            spans[number * 2], spans[number * 2 + 1] = before, 0 if is_in_full else self.top.get() - before
        code.memory[value_cache.TOP], code.memory[value_cache.WORK] = self.top.get(), spent.get()
        with code.when(self.header[value_cache.ENTRY_COUNT].differs(0)):
            code.memory[value_cache.ENTRIES_TOP] = spans[self.header[value_cache.FIRST_ENTRY_STAGE] * 2]
            if not is_in_full:
                self.total_trial()

    def run_one_or_all(self, function: int, is_small: Value) -> None:
        """A trial that reaches one stage alone, but for a last addition, has nothing to choose."""
        code, address = self.code, self.code.memory[value_cache.ONLY_STAGE]
        described = code.array_at(address)
        with code.either(is_small & described[function].differs(0)) as (alone, among_others):
            with alone:
                self.spans[1] = count = self.top.get()
                self.top.set(code.call(described[function], address, count))
                with code.when((last := self.header[value_cache.LAST_ADDITION]).differs(0)):
                    self.top.set(code.call(code.array_at(last)[tables.IN_FULL], last, self.top.get()))
                work = count * code.array_at(described[tables.FEEDS])[tables.WORK_OF_A_CELL]
                code.memory[value_cache.TOP] = self.top.get()
                code.memory[value_cache.WORK] = _WORK_OF_A_SPLICE if function == tables.BY_SPLICE else work
            with among_others:
                self.run_stages(
                    is_splice=function == tables.BY_SPLICE, may_peek=function == tables.BY_CHANGES
                )

    def run_stage(self, address: Value, is_in_full: bool, is_splice: bool, may_peek: bool) -> Value:
        """In the cheaper way, if at all. Returns the work."""
        code, spans = self.code, self.spans
        described = code.array_at(address)
        work, function = code.variable(described[tables.FULL_WORK]), code.variable(described[tables.IN_FULL])
        is_settled = work.get() <= (1 << 62 if is_in_full else tables.WORK_OF_A_CHOICE)
        if is_splice:
            place = code.memory[value_cache.SPLICE_START] - described[tables.OWN_START]
            is_own = described[tables.BY_SPLICE].differs(0) & place.is_within(described[tables.OWN_WIDTH])
            field, amount = tables.BY_SPLICE, code.number(_WORK_OF_A_SPLICE)
        else:  # sums that are peeked at wait for their entries' turn
            is_own = spans[1].equals(1) & described[tables.PEEK].differs(0)
            field, amount = tables.PEEK, described[tables.WORK_OF_A_PEEK]
        if is_splice or may_peek:
            function.set(is_own.choose(described[field], function.get()))
            work.set(is_own.choose(amount, work.get()))
            is_settled |= is_own
        with code.when(~is_settled):
            needed = code.variable(0)
            with code.loop(0, described[tables.FEED_COUNT]) as k:
                feed = code.array_at(described[tables.FEEDS]).after(k * tables.FEED)
                needed.add(spans[feed[tables.SOURCE] * 2 + 1] * feed[tables.WORK_OF_A_CELL])
            is_much = needed.get() >= work.get()
            function.set(is_much.choose(function.get(), described[tables.BY_CHANGES]))
            work.set(is_much.choose(work.get(), needed.get()))
        with code.when(work.get().differs(0)):
            self.top.set(code.call(function.get(), address, self.top.get()))
        return work.get()

    def load(self) -> None:
        """The array in the arguments. Most of a solution is as it was, so whole blocks are skipped."""
        code, size = self.code, self.code.arguments[1]
        given, old = code.array_at(code.arguments[0], is_fixed=False), self.old.after(value_cache.HEADER)
        with code.loop(0, size, _BLOCK) as start:
            is_whole, difference = start + _BLOCK <= size, code.variable(1)
            with code.when(is_whole):
                difference.set(code.number(0))
                with code.loop(0, _BLOCK) as k:
                    difference.set(difference.get() | (given[start + k] ^ old[start + k]))
            with (
                code.when(difference.get().differs(0)),
                code.loop(start, is_whole.choose(start + _BLOCK, size)) as k,
            ):
                self.store(k + value_cache.HEADER, given[k])

    def on_stages(self, function: int) -> None:
        """Calls that function of each stage that has it."""
        code = self.code
        with code.loop(tables.FIRST_STAGE, self.header[value_cache.STAGE_COUNT]) as number:
            address = self.header[value_cache.STAGES] + number * (8 * tables.DESCRIPTION)
            with code.when(code.array_at(address)[function].differs(0)):
                code.call(code.array_at(address)[function], address, code.memory[value_cache.TOP])

    def mind_gains(self) -> None:
        """Before a trial is kept. The tables come and go only when that has paid for building them."""
        code, memory, limit = self.code, self.code.memory, self.header[value_cache.WORK_OF_GAINS]
        breadth = code.variable(self.header[value_cache.BREADTH])
        with code.when(self.header[value_cache.RANGES].differs(0) & self.spans[1].differs(0)):
            breadth.set(self.ranges_of(self.changed[0])[3])
        price = (breadth.get() >> 1) + 1
        credit = (
            memory[value_cache.CREDIT]
            + self.epoch
            - memory[value_cache.CREDITED_EPOCH]
            - self.spans[1] * price
        )
        memory[value_cache.CREDIT] = (credit > limit).choose(limit, (credit < 0).choose(0, credit))
        memory[value_cache.CREDITED_EPOCH] = self.epoch
        with code.when((credit > limit) & memory[value_cache.HAS_GAINS].equals(0)):
            self.on_stages(tables.BUILD_GAINS)
        memory[value_cache.HAS_GAINS] = (
            credit > memory[value_cache.HAS_GAINS].equals(0).choose(limit, 0)
        ).count()
        with code.when(memory[value_cache.HAS_GAINS].differs(0)):
            self.on_stages(tables.UPDATE_GAINS)

    def write_journal(self) -> None:
        code, count = self.code, self.code.memory[value_cache.TOP].equals(0).choose(0, self.spans[1])
        listed, width = code.memory[value_cache.UNSAVED], self.header[value_cache.WIDTH]
        has_room = (listed + count < width) & code.memory[value_cache.SPLICE_END].equals(0)
        with code.when(has_room), code.loop(0, count) as k:
            self.now[self.header[value_cache.JOURNAL] + listed + k] = self.changed[k]
        code.memory[value_cache.UNSAVED] = has_room.choose(listed + count, width)

    def keep_trial(self) -> None:
        code = self.code
        with code.when(
            self.header[value_cache.KEEPING_STAGES].differs(0) & code.memory[value_cache.TOP].differs(0)
        ):
            self.on_stages(tables.KEEP)
        with code.loop(0, code.memory[value_cache.TOP]) as place:
            cell = self.changed[place]
            self.old[cell] = self.now[cell]
        code.memory[value_cache.TOP] = code.memory[value_cache.SPLICE_END] = 0


def _try_changes(driver: _Driver, codes: list[Code]) -> None:
    code, notes = driver.code, driver.code.memory.after(driver.header[value_cache.NOTES])
    driver.begin_trial()
    driver.give_up_unless(code.memory[value_cache.IS_LOST].equals(0))
    with code.loop(0, code.arguments[0]) as k:
        driver.give_up_unless(notes[k * 2].is_within(driver.header[value_cache.WIDTH]))
        cell, value = notes[k * 2] + value_cache.HEADER, notes[k * 2 + 1]
        driver.now[cell] = value
        driver.touch_if(value.differs(driver.old[cell]), cell)
    driver.check_inputs()
    driver.run_one_or_all(tables.BY_CHANGES, (driver.top.get() - 1).is_within(2))


def _spliced_from(position: Value, start: Value, end: Value, shift: Value) -> Value:
    """Where the element comes from, if those from start to end are reversed or, by `shift`, rotated."""
    ahead = position + shift
    inside = shift.equals(0).choose(
        start + end - position, (ahead > end).choose(ahead - (end + 1 - start), ahead)
    )
    return (position - start).is_within(end + 1 - start).choose(inside, position)


def _try_splice(driver: _Driver, codes: list[Code]) -> None:
    """Some stages follow the splice itself, and other stages at the positions that they read."""
    code, (start, end, shift), order = (
        driver.code,
        driver.code.arguments,
        driver.old.after(value_cache.HEADER),
    )
    driver.begin_trial()
    is_valid = (
        start.is_within(end)
        & end.is_within(driver.header[value_cache.WIDTH])
        & shift.is_within(end + 1 - start)
    )
    driver.give_up_unless(code.memory[value_cache.IS_LOST].equals(0) & is_valid)
    with code.when(driver.header[value_cache.RANGES].differs(0)):
        own = driver.ranges_of(start + value_cache.HEADER)
        code.memory[value_cache.TOUCHED], code.memory[value_cache.ONLY_STAGE] = own[2], own[4]
    with code.when((driver.header[value_cache.SPLICES] & shift.equals(0).choose(2, 1)).differs(0)):
        watched, before = (
            code.array_at(driver.header[k], SHORT) for k in (value_cache.WATCHED, value_cache.WATCHED_BEFORE)
        )
        with code.loop(before[start], before[end + 1]) as k:
            driver.store(watched[k] + value_cache.HEADER, order[_spliced_from(watched[k], start, end, shift)])
        for field, value in zip(
            (value_cache.SPLICE_START, value_cache.SPLICE_END, value_cache.SPLICE_SHIFT),
            code.arguments,
            strict=True,
        ):
            code.memory[field] = value
        code.memory[value_cache.WORK_OF_SPLICING] = 0
        driver.run_one_or_all(tables.BY_SPLICE, driver.top.get().equals(0))
        code.memory[value_cache.WORK] = (
            code.memory[value_cache.WORK] + code.memory[value_cache.WORK_OF_SPLICING]
        )
        with code.when(code.memory[value_cache.FAILED].equals(0), likely=True):
            code.give(0)
    driver.begin_trial()
    driver.top.set(code.number(0))
    with code.loop(start, end + 1) as position:
        driver.store(position + value_cache.HEADER, order[_spliced_from(position, start, end, shift)])
    driver.run_stages()


def _try_solution(driver: _Driver, codes: list[Code]) -> None:
    driver.begin_trial()
    driver.give_up_unless(driver.code.arguments[1].equals(driver.header[value_cache.WIDTH]))
    driver.load()
    driver.check_inputs()
    driver.run_stages()


def _focus(driver: _Driver, codes: list[Code]) -> None:
    """The solution is often that of the trial."""
    code, memory, size = driver.code, driver.code.memory, driver.code.arguments[1]
    given = code.array_at(code.arguments[0], is_fixed=False)
    difference = code.variable(
        memory[value_cache.SPLICE_END] | memory[value_cache.FAILED] | (size ^ memory[value_cache.WIDTH])
    )
    with code.when(difference.get().equals(0)), code.loop(0, size) as k:
        difference.set(difference.get() | (given[k] ^ driver.now[k + value_cache.HEADER]))
    with code.when(difference.get().differs(0)):
        code.call(codes[value_cache.TRY_SOLUTION], *code.arguments)
    code.call(codes[value_cache.ADOPT])


def _adopt(driver: _Driver, codes: list[Code]) -> None:
    code, memory = driver.code, driver.code.memory
    memory[value_cache.IS_LOST] = memory[value_cache.FAILED]
    with code.when(memory[value_cache.FAILED].differs(0), likely=False):
        code.give(1)
    with code.when(driver.header[value_cache.GAIN_STAGES].differs(0) & memory[value_cache.TOP].differs(0)):
        driver.mind_gains()
    start, end, shift = (
        memory[k] for k in (value_cache.SPLICE_START, value_cache.SPLICE_END, value_cache.SPLICE_SHIFT)
    )
    driver.write_journal()
    with code.when(end.differs(0)):
        now, old = driver.now.after(value_cache.HEADER), driver.old.after(value_cache.HEADER)
        with code.either(shift.equals(0)) as (reversed_, rotated):
            with reversed_, code.loop(start, end + 1) as k:
                now[k] = old[start + end - k]
            with rotated:
                with code.loop(start, end + 1 - shift) as k:
                    now[k] = old[k + shift]
                with code.loop(0, shift) as k:
                    now[end + 1 - shift + k] = old[start + k]
        with code.loop(start, end + 1) as k:
            old[k] = now[k]
    with code.when(driver.header[value_cache.ENTRY_COUNT].differs(0)):
        with code.when(memory[value_cache.HAS_PEEKED].differs(0)):
            driver.on_stages(tables.KEEP_PEEKED)
            memory[value_cache.HAS_PEEKED] = 0
        driver.keep_broken_list()
        driver.keep_totals()
    driver.keep_trial()


def _reweigh(driver: _Driver, codes: list[Code]) -> None:
    """The argument holds the weights, and then the units."""
    code, count = driver.code, driver.header[value_cache.ENTRY_COUNT]
    given, cells = (
        code.array_at(code.arguments[0], is_fixed=False),
        code.array_at(driver.header[value_cache.ENTRY_CELLS], SHORT),
    )
    driver.begin_trial()
    driver.give_up_unless(code.arguments[1].equals(count * 2))
    with code.loop(0, count) as k:
        own = driver.weights_of(cells[k])
        own[0], own[1] = given[k], given[count + k]
    driver.count_anew()


def _reweigh_entry(driver: _Driver, codes: list[Code]) -> None:
    """The arguments are its number and the bits of its weight."""
    entry, weight, _ = driver.code.arguments
    driver.begin_trial()
    driver.reweigh_entry(driver.code.array_at(driver.header[value_cache.ENTRY_CELLS], SHORT)[entry], weight)


def _read_broken(driver: _Driver, codes: list[Code]) -> None:
    """The arguments are room for one more than there are entries, and whether the trial's are meant."""
    address, of_the_trial, _ = driver.code.arguments
    driver.read_broken_list(driver.code.array_at(address, is_fixed=False), of_the_trial.differs(0))


def _read_entries(driver: _Driver, codes: list[Code]) -> None:
    code = driver.code
    found, cells = (
        code.array_at(code.arguments[0], is_fixed=False),
        code.array_at(driver.header[value_cache.ENTRY_CELLS], SHORT),
    )
    with (
        code.when(code.arguments[1].equals(driver.header[value_cache.ENTRY_COUNT])),
        code.loop(0, code.arguments[1]) as k,
    ):
        found[k] = driver.now[cells[k]]


def _rebuild(driver: _Driver, codes: list[Code]) -> None:
    driver.begin_trial()
    driver.load()
    driver.check_inputs()
    driver.run_stages(is_in_full=True)
    driver.keep_trial()
    driver.count_anew()


def _save(driver: _Driver, codes: list[Code]) -> None:
    """Brings the array that it was last given up to the solution in focus."""
    code, width, listed = (
        driver.code,
        driver.header[value_cache.WIDTH],
        driver.code.memory[value_cache.UNSAVED],
    )
    saved = code.array_at(code.arguments[0], is_fixed=False)
    with code.when(code.arguments[1].differs(width) | code.memory[value_cache.IS_LOST].differs(0)):
        code.give(1)
    with code.either(listed < width) as (some, everything):
        with some, code.loop(0, listed) as k:
            cell = driver.now[driver.header[value_cache.JOURNAL] + k]
            saved[cell - value_cache.HEADER] = driver.old[cell]
        with everything, code.loop(0, width) as k:
            saved[k] = driver.old[k + value_cache.HEADER]
    code.memory[value_cache.UNSAVED] = 0
    code.give(0)


# In the order of the header's addresses.
WRITERS: list[Callable[[_Driver, list[Code]], None]] = [
    _try_changes,
    _try_splice,
    _try_solution,
    _focus,
    _adopt,
    _reweigh,
    _read_entries,
    _rebuild,
    _save,
    _reweigh_entry,
    _read_broken,
]


def write_driver(codes: list[Code]) -> None:
    for write, code in zip(WRITERS, codes, strict=True):
        write(_Driver(code), codes)
        if not code.builder.block.is_terminated:
            code.give(code.memory[value_cache.FAILED])
