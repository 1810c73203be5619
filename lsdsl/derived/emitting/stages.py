"""The functions of each form of stage. Those that are no sums recompute each group that a change reaches."""

from collections.abc import Callable
from typing import Any

from lsdsl.derived import value_cache
from lsdsl.derived.emitting import gains, nearest, sums
from lsdsl.derived.emitting.ir import Code, Value
from lsdsl.derived.emitting.terms import Change, StageCode
from lsdsl.derived.planning.forms import Form
from lsdsl.derived.primitives import PRIMITIVES

Writer = Callable[[StageCode], None]


def _map_in_full(stage: StageCode) -> None:
    with stage.code.loop(0, stage.groups) as index:
        stage.store(stage.first + index, stage.term(index)[0])


def _map_by_changes(stage: StageCode) -> None:
    def update(change: Change) -> None:
        bits, cell = stage.results(change.now, change.row.columns)[0].bits(), change.row.target
        stage.list_if(bits.differs(stage.now[cell]), cell)
        stage.now[cell] = bits

    stage.follow_changes(update)


def _fold(stage: StageCode, group: Value) -> None:
    """A scan keeps each value on the way."""
    how, _, name = stage.form.name.partition("_")
    combine: Any = PRIMITIVES[name].of_floats if stage.form.is_float else PRIMITIVES[name].of_ints
    cell, so_far = stage.first + group * stage.parts, stage.code.variable(stage.term(stage.starts[group])[0])
    if how == "scan":
        stage.store(cell, so_far.get())
    with stage.terms_of(group, 1) as (place, (term,)):
        so_far.set(combine(so_far.get(), term))
        if how == "scan":
            stage.store(cell + place, so_far.get())
    if how == "fold":
        stage.store(cell, so_far.get())


def _is_above(one: Value, other: Value) -> Value:
    """To numpy's orders, NaN is the highest number."""
    return (one > other) | (one.differs(one) & other.equals(other))


def _argmax(stage: StageCode, group: Value) -> None:
    best, at = stage.code.variable(stage.term(stage.starts[group])[0]), stage.code.variable(0)
    with stage.terms_of(group, 1) as (place, (term,)):
        is_better = _is_above(term, best.get())
        at.set(is_better.choose(place, at.get()))
        best.set(is_better.choose(term, best.get()))
    stage.store(stage.first + group, at.get())


def _argsort(stage: StageCode, group: Value) -> None:
    """Shell's sort, by value and then by place, which makes it stable."""
    code, size = stage.code, stage.parts
    keys = code.memory.after(stage.header[value_cache.NOTES])
    order = keys.after(size)
    with stage.terms_of(group) as (place, (term,)):
        keys[place], order[place] = term.bits(), place
    gap = code.variable(size)
    with code.repeat(lambda: gap.get() > 1):
        gap.set((gap.get() < 5).choose(1, gap.get() * 5 / 11))
        with code.loop(gap.get(), size) as place:
            item, hole = order[place], code.variable(place)

            def must_move() -> Value:
                has_room = hole.get() >= gap.get()
                other = order[has_room.choose(hole.get() - gap.get(), 0)]
                own, others = stage.typed(keys[item]), stage.typed(keys[other])
                return has_room & (_is_above(others, own) | (~_is_above(own, others) & (other > item)))

            with code.repeat(must_move):
                order[hole.get()] = order[hole.get() - gap.get()]
                hole.add(-gap.get())
            order[hole.get()] = item
    with code.loop(0, size) as place:
        stage.store(stage.first + group * size + place, order[place])


def _by_groups(compute: Callable[[StageCode, Value], None]) -> tuple[Writer, Writer]:
    def in_full(stage: StageCode) -> None:
        with stage.code.loop(0, stage.groups) as group:
            compute(stage, group)

    def by_changes(stage: StageCode) -> None:
        def update(change: Change) -> None:
            cell = change.row.target
            may_matter = stage.stamps[cell].differs(stage.epoch)
            if stage.form.name in ("fold_maximum", "fold_minimum"):
                extreme = stage.typed(stage.old[cell])
                new, old = (
                    term < extreme if stage.form.name == "fold_maximum" else term > extreme
                    for (term,) in stage.both(change)
                )
                may_matter &= ~(new & old)
            with stage.code.when(may_matter):
                stage.stamps[cell] = stage.epoch
                compute(stage, (cell - stage.first) / stage.parts)

        stage.follow_changes(update)

    return in_full, by_changes


# In the order of a description's first fields.
_WRITERS: dict[str, tuple[Writer | None, ...]] = {
    "map": (_map_in_full, _map_by_changes),
    "sum": (sums.sum_in_full, sums.sum_by_changes),
    "scatter": (sums.scatter_in_full, sums.sum_by_changes),
    "total": (sums.sum_in_full, sums.total_by_changes),
    "chain": (sums.sum_in_full, sums.total_by_changes, sums.chain_by_splice, sums.chain_is_symmetric),
    "precedence": (sums.sum_in_full, sums.total_by_changes, sums.precedence_by_splice),
    "pairs": (sums.sum_in_full, gains.by_changes, None, None, gains.update, gains.build),
    "nearest": (nearest.in_full, nearest.by_changes, None, None, None, None, nearest.keep),
    "fold": _by_groups(_fold),
    "scan": _by_groups(_fold),
    "argmax": _by_groups(_argmax),
    "argsort": _by_groups(_argsort),
}


def writers_of(form: Form) -> dict[int, Writer]:
    return {field: write for field, write in enumerate(_WRITERS[form.name.partition("_")[0]]) if write}


def write_stage(form: Form, codes: list[Code]) -> None:
    for write, code in zip(writers_of(form).values(), codes, strict=True):
        write(stage := StageCode(code, form))
        code.give(stage.top.get())
