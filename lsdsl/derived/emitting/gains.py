"""A total of integer terms that each read two positions may keep a table of gains.

For each position and value, the table has the sum of that position's terms if it took the value. A trial then
costs a lookup, and a kept one all the values of all its neighbors. So the driver keeps the table only while
few trials are kept. The results are the same with it and without.
"""

from collections.abc import Iterator
from contextlib import contextmanager

from lsdsl.derived import value_cache
from lsdsl.derived.emitting.ir import SHORT, Array, Value
from lsdsl.derived.emitting.sums import total_by_changes
from lsdsl.derived.emitting.terms import Change, Row, StageCode
from lsdsl.derived.planning import tables


def _place_of(stage: StageCode, cell: Value) -> Value:
    return cell - value_cache.HEADER - stage.described[tables.OWN_START]


def _gains_of(stage: StageCode, cell: Value) -> Array:
    """Indexed by value."""
    place = _place_of(stage, cell) * stage.described[tables.OWN_BREADTH] - stage.described[tables.OWN_LOWEST]
    return stage.now.after(stage.described[tables.GAINS] + place)


@contextmanager
def _values(stage: StageCode) -> Iterator[Value]:
    lowest = stage.described[tables.OWN_LOWEST]
    with stage.code.loop(lowest, lowest + stage.described[tables.OWN_BREADTH]) as value:
        yield value


def _term(stage: StageCode, row: Row, slot: int, own: Value, other: Value) -> Value:
    return stage.results([other, own] if slot else [own, other], row.columns)[0]


def _shared(stage: StageCode, one: Value, other: Value) -> Value:
    """What the gains of two changes get wrong about the terms that read the one and then the other."""
    code, slot = stage.code, stage.code.array_at(stage.described[tables.SLOTS])
    rows = code.array_at(slot[tables.SLOT_ROWS], SHORT)
    starts = code.array_at(code.array_at(stage.described[tables.FEEDS])[tables.STARTS], SHORT)
    low, high, found = code.variable(starts[one]), code.variable(starts[one + 1]), code.variable(0)
    with code.repeat(lambda: low.get() < high.get()):
        middle = (low.get() + high.get()) >> 1
        is_before = stage.row(rows, middle, (0, one)).cells[1] < other
        low.set(is_before.choose(middle + 1, low.get()))
        high.set(is_before.choose(high.get(), middle))

    def is_shared() -> Value:
        has_more = low.get() < starts[one + 1]
        return has_more & stage.row(rows, has_more.choose(low.get(), 0), (0, one)).cells[1].equals(other)

    with code.repeat(is_shared):
        row = stage.row(rows, low.get(), (0, one))
        for first, second, sign in (
            (stage.now, stage.now, 1),
            (stage.now, stage.old, -1),
            (stage.old, stage.now, -1),
            (stage.old, stage.old, 1),
        ):
            found.add(_term(stage, row, 0, first[one], second[other]) * sign)
        low.add(1)
    return found.get()


def by_changes(stage: StageCode) -> None:
    code, count = stage.code, stage.spans[1]
    with code.when(code.memory[value_cache.HAS_GAINS].differs(0) & (count <= 2)):
        total = code.variable(stage.old[stage.first])
        with code.loop(0, count) as place:
            cell = stage.changed[place]
            with code.when(_place_of(stage, cell).is_within(stage.described[tables.OWN_WIDTH])):
                total.add(_gains_of(stage, cell)[stage.now[cell]] - _gains_of(stage, cell)[stage.old[cell]])
                with code.when(count.equals(2)):
                    total.add(_shared(stage, cell, stage.changed[place ^ 1]))
        stage.store(stage.first, total.get())
        code.give(stage.top.get())
    total_by_changes(stage)


def update(stage: StageCode) -> None:
    """Before a trial is kept."""

    def spread(change: Change) -> None:
        row, slot = change.row, change.slot
        gains, own = _gains_of(stage, row.cells[1 - slot]), (change.now[slot], change.old[slot])
        with stage.code.when(row.cells[0].differs(row.cells[1])), _values(stage) as value:
            new, old = (_term(stage, row, slot, each, value) for each in own)
            gains[value] = gains[value] + new - old

    stage.follow_changes(spread)


def build(stage: StageCode) -> None:
    code, first = stage.code, stage.described[tables.OWN_START] + value_cache.HEADER
    with (
        code.loop(first, first + stage.described[tables.OWN_WIDTH]) as cell,
        _values(stage) as value,
    ):
        _gains_of(stage, cell)[value] = 0
    with code.loop(0, stage.starts[1]) as index:
        row = stage.row(stage.all_rows, index)
        is_alone = row.cells[0].equals(row.cells[1])
        for slot in range(2):
            gains, other = _gains_of(stage, row.cells[slot]), stage.old[row.cells[1 - slot]]
            with _values(stage) as value:
                term = _term(stage, row, slot, value, is_alone.choose(value, other))
                gains[value] = gains[value] + (is_alone.choose(0, term) if slot else term)
