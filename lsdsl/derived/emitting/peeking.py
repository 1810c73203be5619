"""Entries that are each a function of one sum over positions, as clauses and linear constraints are.

A trial that changes one position only peeks at the sums, and goes straight on to the entries. The sums are
written if the trial is kept, so one that is not has little to undo.
"""

from collections.abc import Iterator
from contextlib import contextmanager

from lsdsl.derived import value_cache
from lsdsl.derived.emitting.ir import FLOAT, SHORT, Code, Value
from lsdsl.derived.emitting.terms import StageCode
from lsdsl.derived.planning import tables
from lsdsl.derived.planning.forms import Form
from lsdsl.derived.primitives import primitive_of


@contextmanager
def _changed_sums(sums: StageCode, summed: tables.SummedEntries) -> Iterator[tuple[Value, Value]]:
    """The cell of each, and its new value."""
    code, position = sums.code, sums.changed[0]
    rows = code.array_at(code.array_at(sums.described[tables.SLOTS])[tables.SLOT_ROWS], SHORT)
    starts = code.array_at(code.array_at(sums.described[tables.FEEDS])[tables.STARTS], SHORT)
    now, old, end, change = sums.now[position], sums.old[position], starts[position + 1], code.variable(0)
    with code.loop(starts[position], end) as index:
        row = sums.row(rows, index, (0, position))
        change.add(sums.results([now], row.columns)[0] - sums.results([old], row.columns)[0])
        is_last = code.number(0).equals(0)
        if summed.has_repeats:
            following = sums.row(rows, (index + 1 < end).choose(index + 1, index), (0, position))
            is_last = (index + 1 >= end) | following.target.differs(row.target)
        with code.when(is_last, likely=True):
            yield row.target, sums.old[row.target] + change.get()
            change.set(code.number(0))


def _before_conversion(form: Form) -> Form:
    """Its result is the whole number that the entry is made from, if there is one."""
    source = form.results[0]
    while form.is_float and source[0] == "step":
        code, operands = form.steps[source[1]]
        if (name := primitive_of(code).name) not in ("copy", "to_float"):
            break
        source = operands[0]
        form = form._replace(results=(source,), is_float=name == "copy")
    return form


def _peek(sums: StageCode, summed: tables.SummedEntries) -> None:
    code, entries = sums.code, StageCode(sums.code, _before_conversion(summed.entries))
    # It keeps LLVM from seeing that an entry has only two values, on which it would branch.
    zero = sums.described[tables.KEEP_PEEKED]
    with _changed_sums(sums, summed) as (cell, total):
        group = cell - sums.first
        entry, columns = entries.first + group, entries.row(entries.all_rows, group).columns
        old, new = (entries.results([each], columns)[0].bits() for each in (sums.old[cell], total))
        bits = new if entries.form.is_float else (new ^ zero).to("sitofp", FLOAT).bits()
        sums.now[new.differs(old).choose(entry, value_cache.UNUSED)] = bits
        sums.list_if(new.differs(old), entry)
    code.memory[value_cache.HAS_PEEKED] = 1


def _keep(sums: StageCode, summed: tables.SummedEntries) -> None:
    with _changed_sums(sums, summed) as (cell, total):
        sums.now[cell] = sums.old[cell] = total


WRITERS = {tables.PEEK: _peek, tables.KEEP_PEEKED: _keep}


def write_peeking(summed: tables.SummedEntries, codes: list[Code]) -> None:
    for write, code in zip(WRITERS.values(), codes, strict=True):
        sums = StageCode(code, summed.sums, code.array_at(code.arguments[0])[tables.SUMS])
        write(sums, summed)
        code.give(sums.top.get())
