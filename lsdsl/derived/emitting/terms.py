"""What the code of every stage is made of: computing a term, and finding the terms that a change reaches."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from lsdsl.derived import value_cache
from lsdsl.derived.emitting.ir import FLOAT, INT, SHORT, Array, Code, Value
from lsdsl.derived.planning import tables
from lsdsl.derived.planning.forms import Form, Source
from lsdsl.derived.primitives import float_types, primitive_of


class Cells:
    """A cache as code sees it. Values are bits, and `top` counts the cells in the list of changed ones."""

    def __init__(self, code: Code, top: Any = 0) -> None:
        self.code, self.header = code, Array(code, code.memory.pointer, is_fixed=True)
        self.now, self.old = code.memory, code.memory.after(self.header[value_cache.OLD])
        self.stamps, self.epoch = self.old.after(self.header[value_cache.OLD]), code.memory[value_cache.EPOCH]
        self.changed = code.memory.after(self.header[value_cache.CHANGED])
        self.spans = code.memory.after(self.header[value_cache.SPANS])
        self.top = code.variable(top)

    def list_if(self, condition: Value, cell: Value) -> None:
        """Without a branch, since that would go either way at random."""
        self.changed[self.top.get()] = cell
        self.top.add(condition.count())

    def store(self, cell: Value, value: Value) -> None:
        """For a cell that is written once in a trial."""
        self.now[cell] = value.bits()
        self.list_if(value.bits().differs(self.old[cell]), cell)

    def touch_if(self, condition: Value, cell: Value) -> None:
        """Lists a cell at most once in a trial."""
        stamp = self.stamps[cell]
        self.list_if(condition & stamp.differs(self.epoch), cell)
        self.stamps[cell] = condition.choose(self.epoch, stamp)


class Row(NamedTuple):
    cells: list[Value]
    target: Any
    columns: list[Value]


class Change(NamedTuple):
    """A term's inputs in the trial and before it. One with several changed inputs `is_new` only once."""

    row: Row
    slot: int
    now: list[Value]
    old: list[Value]
    is_new: Value


class StageCode(Cells):
    """The function's arguments are the address of the stage's description, and `top`, which it returns."""

    def __init__(self, code: Code, form: Form, address: Value | None = None) -> None:
        super().__init__(code, code.arguments[1])
        self.form, self.described = form, code.array_at(address or code.arguments[0])
        self.first, self.groups, self.parts = map(
            self.described.__getitem__, (tables.FIRST, tables.GROUPS, tables.PARTS)
        )
        self.uniforms = [code.array_at(self.described[tables.UNIFORMS])[k] for k in range(form.uniforms)]
        self.pool = code.array_at(self.header[value_cache.POOL])
        self.choices = code.array_at(self.header[value_cache.CHOICES], SHORT)
        self.all_rows = code.array_at(self.described[tables.ROWS], SHORT)
        self.starts = code.array_at(self.described[tables.GROUP_STARTS], SHORT)

    def typed(self, bits: Value) -> Value:
        return bits.to("bitcast", FLOAT if self.form.is_float else INT)

    def results(self, reads: list[Value], columns: list[Value]) -> list[Value]:
        known: dict[str, list[Value]] = {
            "read": reads,
            "column": columns,
            "uniform": self.uniforms,
            "step": [],
        }

        def value_of(source: Source, is_float: bool) -> Value:
            return known[source[0]][source[1]].to("bitcast", FLOAT if is_float else INT)

        for code, sources in self.form.steps:
            primitive, operands = primitive_of(code), list(map(value_of, sources, float_types(code)))
            rule: Callable[..., Value] = {
                "lookup": lambda offset, base: self.pool.after(base)[offset],
                "pick": lambda offset, base: self.now[self.choices.after(base)[offset]],
            }.get(primitive.name) or (primitive.of_floats if code & 1 else primitive.of_ints)  # type: ignore[assignment]
            known["step"].append(rule(*operands))
        *places, value = self.form.results
        return [*(value_of(place, False) for place in places), value_of(value, self.form.is_float)]

    def row(self, rows: Array, index: Value, own: tuple[int, Value] | None = None) -> Row:
        """`own` is the slot and the cell that the rows are ordered by, which they leave out."""
        words = rows.after(index * tables.row_length(self.form, own is None))
        cells = [words[k] for k in range(self.form.reads - (own is not None))]
        target = self.first if self.form.is_total else words[len(cells)]
        constants = words.after(len(cells) + (not self.form.is_total)).of(INT)
        if own:
            cells.insert(*own)
        return Row(cells, target, [constants[k] for k in range(self.form.columns)])

    def term(self, index: Value) -> list[Value]:
        row = self.row(self.all_rows, index)
        return self.results([self.now[cell] for cell in row.cells], row.columns)

    @contextmanager
    def terms_of(self, group: Value, skipped: int = 0) -> Iterator[tuple[Value, list[Value]]]:
        """Each term's place in its group, and its results."""
        start = self.starts[group]
        with self.code.loop(start + skipped, self.starts[group + 1]) as index:
            yield index - start, self.term(index)

    @contextmanager
    def changed_cells(self, slot: int) -> Iterator[tuple[Value, Array]]:
        """Each with the table that tells where its rows start."""
        code = self.code
        own = code.array_at(self.described[tables.SLOTS]).after(slot * tables.SLOT)
        with code.loop(own[tables.FIRST_FEED], own[tables.LAST_FEED]) as number:
            feed = code.array_at(self.described[tables.FEEDS]).after(number * tables.FEED)
            span = self.spans.after(feed[tables.SOURCE] * 2)
            with code.loop(span[0], span[0] + span[1]) as place:
                cell = self.changed[place]
                with code.when(self.now[cell].differs(self.old[cell])):
                    yield cell, code.array_at(feed[tables.STARTS], SHORT)

    @contextmanager
    def _reached(self, rows: Array, cell: Value, starts: Array) -> Iterator[Value]:
        """The numbers of a changed cell's rows. With a key, only those of its old and its new value."""
        code, key, end = self.code, self.form.key, starts[cell + 1]
        if key is None:
            with code.loop(starts[cell], end) as index:
                yield index
            return

        def key_at(index: Value) -> Value:
            return self.row(rows, index, (0, cell)).columns[key]

        def is_met() -> Value:
            has_more = low.get() < end
            return has_more & key_at(has_more.choose(low.get(), starts[cell])).equals(value)

        with code.when(starts[cell] < end), code.loop(0, 2) as turn:
            value = turn.equals(0).choose(self.old[cell], self.now[cell])
            low, left = code.variable(starts[cell]), code.variable(end - starts[cell])
            with code.repeat(lambda: left.get() > 1):
                half = left.get() >> 1
                low.add((key_at(low.get() + half - 1) < value).count() * half)
                left.add(-half)
            with code.repeat(is_met):
                yield low.get()
                low.add(1)

    def follow_changes(self, act: Callable[[Change], None]) -> None:
        code = self.code
        for slot in range(self.form.reads):
            rows = code.array_at(code.array_at(self.described[tables.SLOTS])[slot * tables.SLOT], SHORT)
            with self.changed_cells(slot) as (cell, starts):
                own_now, own_old = self.now[cell], self.old[cell]
                with self._reached(rows, cell, starts) as index:
                    row = self.row(rows, index, (slot, cell))
                    now = [own_now if k == slot else self.now[read] for k, read in enumerate(row.cells)]
                    old = [own_old if k == slot else self.old[read] for k, read in enumerate(row.cells)]
                    is_new = code.number(0).equals(0)
                    for k in range(slot):
                        is_new &= now[k].equals(old[k])
                    act(Change(row, slot, now, old, is_new))

    def both(self, change: Change) -> tuple[list[Value], list[Value]]:
        return self.results(change.now, change.row.columns), self.results(change.old, change.row.columns)
