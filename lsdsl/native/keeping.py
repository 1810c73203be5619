"""How a kernel takes a move without losing the run's best solution or CREATE's choice."""

from math import inf
from typing import Any, NamedTuple

from lsdsl.model.loop import count_move
from lsdsl.model.moves import BEST, CURRENT, KEPT, SPARE, Basics, Moves, Price, Tuning
from lsdsl.model.protocol import Function
from lsdsl.model.rounding import is_gain, is_worn_out, settled, wear_after
from lsdsl.native.registers import HERE, INVALID, NOWHERE, SAVED, Registers
from lsdsl.slots.creators import displaces
from lsdsl.slots.kinds import FINAL


def rare(function: Function) -> Function:
    """Keep a function out of line, since each inlined copy is compiled anew."""
    function.is_rare = True  # type: ignore[attr-defined]
    return function


class Keeping(NamedTuple):
    is_invalid: Function
    show_invalid: Function
    is_record: Function
    save_current: Function
    note_saved: Function
    note_record: Function
    save_neighbor: Function
    take: Function
    repriced: Function
    worn: Function
    judged: Function


def keeping(basics: Basics, moves: Moves, keeps: int, exact: bool) -> Keeping:
    """In all these functions `top` holds the run's record: it is the outermost fused loop."""
    copy, measure, apply, estimated = basics.copy, basics.measurer(), moves.apply, moves.estimated
    constrained, keeps_one = basics.violation is not None, keeps != FINAL
    interpreted, wears, price_in_full = not basics.compiled, moves.wears and not exact, moves.price_in_full

    def is_invalid(cost: Any, violation: float) -> bool:
        if constrained:
            if violation != violation:
                return True
        if exact:
            return cost != int(cost) or abs(cost) > 2**62
        return cost != cost

    def is_record(cost: Any, violation: float, top: Registers) -> bool:
        if constrained:
            if violation != top.record_violation:
                return violation < top.record_violation
        if exact:
            return cost < top.record
        if interpreted:
            if type(cost) is int:
                return cost < top.record
        return cost < top.record and is_gain(cost, top.record, 0.0, top.precision)

    @rare
    def priced_in_full(bank: Any, move: Any, tuning: Tuning, data: Any) -> Price:
        return price_in_full(bank, move, 0, 0.0, tuning, data)

    def repriced(
        bank: Any, move: Any, cost: Any, violation: float, loop: Registers, tuning: Tuning, data: Any
    ) -> Price:
        """For a float cost below the loop's."""
        if wears:
            if is_worn_out(loop.wear, loop.cost, cost, tuning.noise):
                return priced_in_full(bank, move, tuning, data)
        return cost, violation

    def worn(cost: Any, loop: Registers, tuning: Tuning) -> float:
        """The wear of a neighbor's cost."""
        if wears:
            if interpreted:
                if type(cost) is int:
                    return 0.0
            return wear_after(loop.wear, loop.cost, cost, tuning.noise)
        return 0.0

    def note_saved(top: Registers) -> None:
        top.saved = top.record
        top.saved_violation = top.record_violation
        top.has_saved = True
        top.record_at = SAVED

    @rare
    def save_current(bank: Any, top: Registers, data: Any) -> None:
        top.has_saved = False
        copy(bank, BEST, CURRENT, data)
        note_saved(top)

    def note_record(cost: Any, violation: float, loop: Registers, top: Registers) -> None:
        top.record = cost
        top.record_violation = violation
        if cost <= top.target and violation == 0:
            loop.pause_at = top.pause_at = 0

    @rare
    def show_invalid(bank: Any, move: Any, data: Any) -> int:
        copy(bank, SPARE, CURRENT, data)
        apply(bank, SPARE, move, data)
        return INVALID

    @rare
    def save_neighbor(
        bank: Any, move: Any, cost: Any, violation: float, loop: Registers, top: Registers, data: Any
    ) -> None:
        top.has_saved = False
        copy(bank, BEST, CURRENT, data)
        apply(bank, BEST, move, data)
        top.record_at = NOWHERE
        note_record(cost, violation, loop, top)
        note_saved(top)

    def take(
        bank: Any,
        move: Any,
        cost: Any,
        violation: float,
        loop: Registers,
        top: Registers,
        tuning: Tuning,
        data: Any,
    ) -> None:
        if top.record_at == HERE:
            if estimated or not is_record(cost, violation, top):
                save_current(bank, top, data)
            else:
                top.record_at = NOWHERE  # should Ctrl-C strike in mid-move
        if keeps_one:
            if loop.kept_at == HERE and (
                estimated or not displaces(keeps, cost, loop.kept, loop.first, loop.kept_is_start)
            ):
                copy(bank, KEPT, CURRENT, data)
                loop.kept_at = SAVED
        apply(bank, CURRENT, move, data)
        if estimated:
            cost, violation = measure(bank[CURRENT], tuning, data)
            if not exact:
                if isinstance(cost, float):
                    cost = settled(cost, 0.0, loop)
        if not exact:
            loop.wear = worn(cost, loop, tuning)
        if is_record(cost, violation, top):
            note_record(cost, violation, loop, top)
            top.record_at = HERE
        if keeps_one:
            if displaces(keeps, cost, loop.kept, loop.first, loop.kept_is_start):
                loop.kept = cost
                loop.kept_violation = violation
                loop.kept_wear = loop.wear
                loop.kept_at = HERE
                loop.kept_is_start = False
        loop.moved = True
        count_move(loop, cost, violation, cost < loop.cost)

    def judged(
        bank: Any, move: Any, cost: Any, violation: float, loop: Registers, tuning: Tuning, data: Any
    ) -> Price:
        """A float cost below the loop's, less what is only rounding."""
        cost, violation = repriced(bank, move, cost, violation, loop, tuning, data)
        return settled(cost, worn(cost, loop, tuning), loop), violation

    saving = save_current, note_saved, note_record, save_neighbor
    return Keeping(is_invalid, show_invalid, is_record, *saving, take, repriced, worn, judged)


def may_take(old: Any, new: Any) -> bool:
    return new < inf or old == inf
