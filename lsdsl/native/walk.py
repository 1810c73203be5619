"""The iteration loop of Figure 3, fused, for one neighbor a step and an acceptance rule."""

from math import inf
from time import perf_counter
from typing import Any, NamedTuple

from lsdsl.model.moves import CURRENT, Basics, Moves, Tuning
from lsdsl.model.protocol import Function
from lsdsl.model.toolkit import DRAWS_BEFORE_GIVING_UP
from lsdsl.native.keeping import Keeping
from lsdsl.native.registers import DONE, PAUSED, Registers
from lsdsl.slots.kinds import Source
from lsdsl.slots.neighbors import scanner
from lsdsl.slots.stops import has_taken_steps


class Parts(NamedTuple):
    """What one fused loop is made of."""

    basics: Basics
    moves: Moves
    keeping: Keeping
    source: Source
    done: Function
    accept: Function | None
    # A Python cost may turn slow at any call, so such a loop looks at the clock itself.
    watches_clock: bool
    exact: bool


def drawer(moves: Moves) -> Function:
    """`draw(state, count, rng, data)`: whether an allowed move was found, and that move."""
    draw, allowed = moves.draw, moves.allowed

    def draw_allowed(state: Any, count: int, rng: Any, data: Any) -> tuple[bool, Any]:
        left = DRAWS_BEFORE_GIVING_UP
        while True:
            move = draw(state, count, rng, data)
            left -= 1
            found = allowed(state, move, data)  # type: ignore[misc]
            if found or left == 0:
                return found, move

    return draw_allowed if allowed else lambda state, count, rng, data: (True, draw(state, count, rng, data))


def run_out(loop: Registers) -> bool:
    """Note that no neighbor is left. Twice in a row ends the loop."""
    again = loop.ran_out
    loop.optimum = loop.ran_out = True
    return again


def walk_kernel(parts: Parts) -> Function:
    moves, done, accept, watches_clock = parts.moves, parts.done, parts.accept, parts.watches_clock
    size, pick, draw, allowed, price = moves.size, moves.pick, moves.draw, moves.allowed, moves.price
    is_invalid, show_invalid, is_record, _, _, _, save_neighbor, take, _, _, judged = parts.keeping
    rounds = not parts.exact
    compiled, constrained = parts.basics.compiled, parts.basics.violation is not None
    scans, filters = parts.source.how != "sample", allowed is not None
    next_index, draw_allowed = scanner(moves, parts.source.how == "shuffle"), drawer(moves)
    # In Python each call that a step can do without is a tenth of its time.
    own_draw, draws_itself, counts_steps = moves.own_draw, moves.own_draw is not None, done is has_taken_steps
    assert accept is not None

    def walk(
        bank: Any, loop: Registers, top: Registers, memories: Any, rng: Any, tuning: Tuning, data: Any
    ) -> int:
        limits, memory = memories[0], memories[1]
        count = size(bank[CURRENT], data)
        while loop.steps < limits[0] if counts_steps else not done(limits, loop):
            if loop.evaluations >= loop.pause_at:
                return PAUSED
            if watches_clock:
                if perf_counter() >= loop.pause_time:
                    return PAUSED
            if scans:
                k = next_index(bank[CURRENT], count, loop, rng, data)
                if k < 0:
                    if run_out(loop):
                        break
                    continue
                move = pick(bank[CURRENT], k, data)  # type: ignore[misc]
                if filters:
                    if not allowed(bank[CURRENT], move, data):  # type: ignore[misc]
                        continue
                loop.ran_out = False
            elif count == 0:
                break
            elif filters:
                found, move = draw_allowed(bank[CURRENT], count, rng, data)
                if not found:
                    if run_out(loop):
                        break
                    continue
                loop.ran_out = False
            elif draws_itself:
                move = own_draw(bank[CURRENT], rng, data)  # type: ignore[misc]
            else:
                move = draw(bank[CURRENT], count, rng, data)
            old = loop.cost
            loop.evaluations += 1
            cost, violation = price(bank, move, old, loop.violation, tuning, data)
            if rounds:
                if cost < old and isinstance(cost, float):
                    cost, violation = judged(bank, move, cost, violation, loop, tuning, data)
            if compiled:
                if is_invalid(cost, violation):
                    return show_invalid(bank, move, data)
            if accept(memory, loop, old, cost, rng) and (cost < inf or old == inf):
                take(bank, move, cost, violation, loop, top, tuning, data)
                count = size(bank[CURRENT], data)
            else:
                if (constrained or cost < top.record) and is_record(cost, violation, top):
                    save_neighbor(bank, move, cost, violation, loop, top, data)
                loop.steps += 1
                loop.idle += 1
                loop.stalled += 1
        return DONE

    return walk
