"""Two levels of Figure 3 in one kernel: a sampled move, a whole lower loop, then accept or undo."""

from time import perf_counter
from typing import Any

from lsdsl.model.loop import count_move, count_stay
from lsdsl.model.moves import BEST, CURRENT, MARKED, Basics, Tuning
from lsdsl.model.protocol import Function, Workspace
from lsdsl.model.rounding import settled
from lsdsl.native.keeping import may_take, rare
from lsdsl.native.registers import AT_MARK, DONE, HERE, PAUSED, Registers
from lsdsl.native.walk import Parts, drawer, run_out


def _undo(basics: Basics, workspace: Workspace | None) -> tuple[Function, Function]:
    """`mark(bank, data)`, and `restore(bank, slot, data)`, which puts the marked state into a slot."""
    copy = basics.copy
    if workspace is None or workspace.mark is None or workspace.rollback is None:
        return (
            lambda bank, data: copy(bank, MARKED, CURRENT, data),
            lambda bank, slot, data: copy(bank, slot, MARKED, data),
        )
    mark, rollback = workspace.mark, workspace.rollback

    def restore(bank: Any, slot: int, data: Any) -> None:
        if slot != CURRENT:
            copy(bank, slot, CURRENT, data)
        rollback(bank[slot], data)

    return lambda bank, data: mark(bank[CURRENT], data), restore


def _begin(lower: Registers, cost: Any, violation: float) -> None:
    lower.cost = lower.first = lower.best = cost
    lower.violation = lower.best_violation = violation
    lower.steps = lower.evaluations = lower.stalled = lower.idle = lower.tried = lower.site_left = 0
    lower.cursor = -1
    lower.optimum = lower.ran_out = lower.had_touched = False
    lower.trusts_touched = True


def nest_kernel(parts: Parts, lower_walk: Function, workspace: Workspace | None) -> Function:
    moves, done, accept = parts.moves, parts.done, parts.accept
    size, price, apply, draw_allowed = moves.size, moves.price, moves.apply, drawer(moves)
    is_invalid, show_invalid, is_record, save_current, note_saved, note_record, *_ = parts.keeping
    repriced, worn, rounds = parts.keeping.repriced, parts.keeping.worn, not parts.exact
    mark, restore = _undo(parts.basics, workspace)
    watches_clock = parts.watches_clock
    assert accept is not None

    @rare
    def save_marked(bank: Any, loop: Registers, data: Any) -> None:
        restore(bank, BEST, data)
        note_saved(loop)

    def nest(
        bank: Any, loop: Registers, lower: Registers, memories: Any, rng: Any, tuning: Tuning, data: Any
    ) -> int:
        limits, memory, lower_memories, fresh_memory = memories
        while loop.in_lower or not done(limits, loop):
            if not loop.in_lower:
                if loop.evaluations >= loop.pause_at:
                    return PAUSED
                if watches_clock:
                    if perf_counter() >= loop.pause_time:
                        return PAUSED
                count = size(bank[CURRENT], data)
                if count == 0:
                    break
                found, move = draw_allowed(bank[CURRENT], count, rng, data)
                if not found:
                    if run_out(loop):
                        break
                    continue
                loop.ran_out = False
                loop.evaluations += 1
                cost, violation = price(bank, move, loop.cost, loop.violation, tuning, data)
                if rounds:
                    if cost < loop.cost and isinstance(cost, float):
                        cost, violation = repriced(bank, move, cost, violation, loop, tuning, data)
                    lower.wear = lower.best_wear = worn(cost, loop, tuning)
                if is_invalid(cost, violation):
                    return show_invalid(bank, move, data)
                mark(bank, data)
                if loop.record_at == HERE:
                    loop.record_at = AT_MARK
                apply(bank, CURRENT, move, data)
                if is_record(cost, violation, loop):
                    note_record(cost, violation, loop, loop)
                    loop.record_at = HERE
                _begin(lower, cost, violation)
                for index in range(len(fresh_memory)):
                    lower_memories[1][index] = fresh_memory[index]
                loop.in_lower = True
            before = lower.evaluations
            lower.pause_at = before + loop.pause_at - loop.evaluations
            status = lower_walk(bank, lower, loop, lower_memories, rng, tuning, data)
            loop.evaluations += lower.evaluations - before
            if rounds:
                if status == DONE and isinstance(lower.cost, float):
                    lower.cost = settled(lower.cost, lower.wear, loop)
            taken = status == DONE and accept(memory, loop, loop.cost, lower.cost, rng)
            taken = taken and may_take(loop.cost, lower.cost)
            # Python cannot see the mark, and an accepted move drops it.
            if loop.record_at == AT_MARK and (taken or status != DONE):
                save_marked(bank, loop, data)
            if status != DONE:
                return status
            loop.in_lower = False
            if taken:
                loop.moved = True
                loop.wear = lower.wear
                count_move(loop, lower.cost, lower.violation, lower.cost < loop.cost)
            else:
                if loop.record_at == HERE:
                    save_current(bank, loop, data)
                restore(bank, CURRENT, data)
                if loop.record_at == AT_MARK:
                    loop.record_at = HERE
                count_stay(loop)
        return DONE

    return nest
