"""The code of stages that add up. Integers wrap and floats carry their rounding, so no sum drifts."""

from lsdsl.derived import value_cache
from lsdsl.derived.emitting.ir import Code, Value
from lsdsl.derived.emitting.terms import Change, StageCode
from lsdsl.derived.planning import tables

_ROUNDING = 1e-13


def two_sum(a: Value, b: Value) -> tuple[Value, Value]:
    """Their rounded sum, and exactly what it lacks (Knuth)."""
    total = a + b
    virtual = total - a
    return total, (a - (total - virtual)) + (b - virtual)


class RunningSum:
    """A running sum in registers. That of floats may be a pair of sums."""

    def __init__(self, code: Code, high: Value, low: Value) -> None:
        self.high, self.low = code.variable(high), code.variable(low)

    def add(self, term: Value) -> None:
        if not term.is_float:
            self.high.add(term)
            return
        high, error = two_sum(self.high.get(), term)
        self.high.set(high)
        self.low.add(error)


def _low_of(stage: StageCode, cell: Value) -> Value:
    return cell + stage.groups * stage.parts


def _store_sum(stage: StageCode, cell: Value, high: Value, low: Value) -> None:
    if stage.form.is_float:
        rounded, rest = two_sum(high, low)
        stage.store(_low_of(stage, cell), high.is_finite().choose(rest, 0.0))
        high = high.is_finite().choose(rounded, high)
    stage.store(cell, high)


def _add_to_cell(stage: StageCode, cell: Value, *terms: Value) -> None:
    low = _low_of(stage, cell) if stage.form.is_float else cell
    total = RunningSum(stage.code, stage.typed(stage.now[cell]), stage.typed(stage.now[low]))
    for term in terms:
        total.add(term)
    stage.now[cell] = total.high.get().bits()
    if stage.form.is_float:
        stage.now[low] = total.low.get().bits()


def sum_in_full(stage: StageCode) -> None:
    zero = stage.typed(stage.code.number(0))
    with stage.code.loop(0, stage.groups) as group:
        total = RunningSum(stage.code, zero, zero)
        with stage.terms_of(group) as (_, (term,)):
            total.add(term)
        _store_sum(stage, stage.first + group, total.high.get(), total.low.get())


def scatter_in_full(stage: StageCode) -> None:
    code, end = stage.code, stage.first + stage.groups * stage.parts
    with code.loop(stage.first, _low_of(stage, end) if stage.form.is_float else end) as cell:
        stage.now[cell] = 0
    with code.loop(0, stage.groups) as group, stage.terms_of(group) as (_, (place, term)):
        _add_to_cell(stage, stage.first + group * stage.parts + place, term)
    with code.loop(stage.first, end) as cell:
        low = stage.typed(stage.now[_low_of(stage, cell) if stage.form.is_float else cell])
        _store_sum(stage, cell, stage.typed(stage.now[cell]), low)


def _start_over_unless(stage: StageCode, condition: Value) -> None:
    """An infinite term cannot be taken out of a sum again. After a splice the driver must start over."""
    with stage.code.when(~condition, likely=False):
        if stage.form.follows_splices:
            with stage.code.when(stage.code.memory[value_cache.SPLICE_END].differs(0)):
                stage.code.memory[value_cache.FAILED] = 1
        stage.code.give(stage.code.call(stage.described[tables.IN_FULL], *stage.code.arguments))


def _is_sound(stage: StageCode, total: Value, cell: Value) -> Value:
    """A sum of squares that falls to 0 may keep a trace below it, of which there would be no root."""
    return total.is_finite() & ~((total < 0.0) & (total > stage.typed(stage.old[cell]) * -_ROUNDING))


def sum_by_changes(stage: StageCode) -> None:
    code, is_float = stage.code, stage.form.is_float

    def add(cell: Value, *terms: Value) -> None:
        _add_to_cell(stage, cell, *terms)
        stage.touch_if(cell.equals(cell) if is_float else terms[0].differs(0), cell)

    def update(change: Change) -> None:
        with code.when(change.is_new, likely=True):
            new, old = stage.both(change)
            if stage.form.name == "scatter":
                add(change.row.target + new[0], new[1])
                add(change.row.target + old[0], -old[1])
            else:
                add(change.row.target, *((new[0], -old[0]) if is_float else (new[0] - old[0],)))

    stage.follow_changes(update)
    if is_float:
        with code.loop(code.arguments[1], stage.top.get()) as place:
            cell = stage.changed[place]
            high, low = two_sum(stage.typed(stage.now[cell]), stage.typed(stage.now[_low_of(stage, cell)]))
            _start_over_unless(stage, _is_sound(stage, high, cell))
            stage.now[cell] = high.bits()
            stage.store(_low_of(stage, cell), low)


class _Total:
    """The terms that come go into one half of a pair, and those that leave into the other."""

    def __init__(self, stage: StageCode) -> None:
        self.stage, code = stage, stage.code
        high = low = stage.typed(stage.old[stage.first])
        if stage.form.is_float:
            high = code.pair(high, code.number(0.0))
            low = code.pair(stage.typed(stage.old[stage.first + 1]), code.number(0.0))
        self.sum, self.change = RunningSum(code, high, low), code.variable(stage.typed(code.number(0)))

    def exchange(self, new: Value, old: Value) -> None:
        self.sum.add(self.stage.code.pair(new, old) if new.is_float else new - old)
        self.change.add(new - old)

    def store(self) -> None:
        stage, code = self.stage, self.stage.code
        high, low = self.sum.high.get(), self.sum.low.get()
        if stage.form.is_float:
            lows = code.half(low, 0) - code.half(low, 1)
            high, error = two_sum(code.half(high, 0), -code.half(high, 1))
            low = lows + error
            _start_over_unless(
                stage,
                high.is_finite() if stage.form.follows_splices else _is_sound(stage, high + low, stage.first),
            )
            if stage.form.name == "chain":
                self._store_early(high, low)
        _store_sum(stage, stage.first, high, low)

    def _store_early(self, high: Value, low: Value) -> None:
        """The search need not wait for the exact sum, if the plain one lacks no more than its last digit."""
        stage, code = self.stage, self.stage.code
        plain = stage.typed(stage.old[stage.first]) + (
            stage.typed(stage.old[stage.first + 1]) + self.change.get()
        )
        lack = (high - plain) + low
        sizes = [code.library("llvm.fabs.f64", value) for value in (lack, plain)]
        with code.when(sizes[0] <= sizes[1] * 2.0**-52, likely=True):
            for cell, value in ((stage.first, plain), (stage.first + 1, lack)):
                stage.now[cell] = value.bits()
                stage.list_if(cell.equals(cell), cell)
            code.give(stage.top.get())


def total_by_changes(stage: StageCode) -> None:
    total = _Total(stage)

    def update(change: Change) -> None:
        with stage.code.when(change.is_new, likely=True):
            new, old = stage.both(change)
            total.exchange(new[0], old[0])

    stage.follow_changes(update)
    total.store()


def chain_by_splice(stage: StageCode) -> None:
    code, total, width = stage.code, _Total(stage), stage.described[tables.OWN_WIDTH]
    start, end, shift = (
        code.memory[k] for k in (value_cache.SPLICE_START, value_cache.SPLICE_END, value_cache.SPLICE_SHIFT)
    )
    first = stage.described[tables.OWN_START]
    start, end = start - first, end - first
    order, is_cycle = stage.old.after(first + value_cache.HEADER), stage.described[tables.IS_CYCLE].differs(0)

    def link(one: Value, other: Value) -> Value:
        return stage.results([order[one], order[other]], [])[0]

    is_reversal, is_first, is_last = shift.equals(0), start.equals(0), end.equals(width - 1)
    head, tail = is_reversal.choose(end, start + shift), is_reversal.choose(start, start + shift - 1)
    before, after = is_first.choose(width, start) - 1, is_last.choose(0, end + 1)
    with code.when(is_cycle & is_first & is_last, likely=False):
        code.give(stage.top.get())  # the same round
    with code.when(~is_first | is_cycle, likely=True):
        total.exchange(link(before, head), link(before, start))
    with code.when(~is_last | is_cycle, likely=True):
        total.exchange(link(tail, after), link(end, after))
    with code.when(~is_reversal):
        total.exchange(link(end, start), link(tail, head))
    total.store()


def precedence_by_splice(stage: StageCode) -> None:
    """A rotation turns the pairs between its two blocks round, and a reversal all within it."""
    code, total, order = stage.code, _Total(stage), stage.old.after(value_cache.HEADER)
    start, end, shift = (
        code.memory[k] for k in (value_cache.SPLICE_START, value_cache.SPLICE_END, value_cache.SPLICE_SHIFT)
    )
    is_reversal, length = shift.equals(0), end + 1 - start
    with (
        code.loop(start, is_reversal.choose(end, start + shift)) as earlier,
        code.loop(is_reversal.choose(earlier + 1, start + shift), end + 1) as later,
    ):
        one, other = order[earlier], order[later]
        total.exchange(stage.results([other, one], [])[0], stage.results([one, other], [])[0])
    turned = is_reversal.choose(length * length >> 1, shift * (length - shift))
    code.memory[value_cache.WORK_OF_SPLICING] = turned * value_cache.WORK_OF_A_TERM
    total.store()


def chain_is_symmetric(stage: StageCode) -> None:
    """Up to rounding, on every pair or, if the second argument is above 1, on one in so many."""
    code, width, stride = stage.code, stage.described[tables.OWN_WIDTH], stage.code.arguments[1]
    with code.loop(0, width) as one:
        other = code.variable(one + 1 + (one * 7919) % stride)
        with code.repeat(lambda: other.get() < width):
            there, back = (stage.results([one, other.get()][::turn], [])[0] for turn in (1, -1))
            differ = there.differs(back)
            if stage.form.is_float:
                sizes = [code.library("llvm.fabs.f64", value) for value in (there - back, there)]
                differ &= ~(sizes[0] < sizes[1] * _ROUNDING)
            with code.when(differ, likely=False):
                code.give(0)
            other.add(stride)
