"""The iteration loop of Figure 3, fused, for the best of many neighbors a step."""

from time import perf_counter
from typing import Any

from lsdsl.model import values
from lsdsl.model.loop import NEVER, count_stay
from lsdsl.model.moves import CURRENT, SPARE, Tuning
from lsdsl.model.protocol import Function
from lsdsl.native.keeping import may_take
from lsdsl.native.registers import DONE, PAUSED, Registers
from lsdsl.native.walk import Parts, drawer
from lsdsl.slots.kinds import TabuSettings
from lsdsl.slots.tabu import attributes_in_use, draw_expiry, is_admissible, wins_tie


def _hash(solution: Any) -> int:
    return hash(values.key(solution))


def _hash_by_element(solution: Any) -> int:
    digest = 1469598103934665603
    for value in solution.flat:
        digest = (digest ^ (digest >> 29) ^ int(value)) * 6364136223846793005 + 1
    return digest


_hash.compiled_as = _hash_by_element  # type: ignore[attr-defined]


def _solution_list(parts: Parts) -> tuple[Function, Function]:
    """The paper's list of solutions: the table is a ring of (hash, expiry) pairs."""
    copy, apply = parts.basics.copy, parts.moves.apply

    def expiry(bank: Any, move: Any, table: Any, data: Any) -> int:
        copy(bank, SPARE, CURRENT, data)
        apply(bank, SPARE, move, data)
        digest, until = _hash(bank[SPARE]), 0
        for index in range(1, min(2 * table[0], len(table) - 1), 2):
            if table[index] == digest:
                until = max(until, table[index + 1])
        return NEVER if digest == _hash(bank[CURRENT]) else until

    def forbid(bank: Any, move: Any, table: Any, until: int, data: Any) -> None:
        index = 1 + 2 * table[0] % (len(table) - 1)
        table[index], table[index + 1] = _hash(bank[CURRENT]), until
        table[0] += 1

    return expiry, forbid


def _tabu_list(parts: Parts, settings: TabuSettings | None) -> tuple[Any, Any, Any]:
    if settings is None:
        return None, None, None
    attributes = attributes_in_use(settings, parts.moves.tabu)
    if attributes is None:
        return *_solution_list(parts), None
    expiry, forbid = attributes.expiry, attributes.forbid
    return (
        lambda bank, move, table, data: expiry(bank[CURRENT], move, table, data),
        lambda bank, move, table, until, data: forbid(bank[CURRENT], move, table, until, data),
        attributes.shortlist if parts.source.how == "all" else None,
    )


def sweep_kernel(parts: Parts, settings: TabuSettings | None) -> Function:
    moves, done, accept, watches_clock = parts.moves, parts.done, parts.accept, parts.watches_clock
    size, pick, allowed, price = moves.size, moves.pick, moves.allowed, moves.price
    is_invalid, show_invalid, is_record, _, _, _, save_neighbor, take, _, _, judged = parts.keeping
    rounds = not (parts.exact or moves.estimated)
    compiled, exact_prices = parts.basics.compiled, not moves.estimated
    expiry, forbid, shortlist = _tabu_list(parts, settings)
    samples, amount, draw_allowed = parts.source.how == "sample", parts.source.amount, drawer(moves)
    is_tabu, shortlists = settings is not None, shortlist is not None
    filters = allowed is not None and not shortlists
    aspiration, stops = (settings.aspiration, settings.stops) if settings else (False, False)

    def list_moves(state: Any, count: int, loop: Registers, table: Any, data: Any) -> int:
        if shortlists:
            if loop.position == 0:
                free, best = shortlist(state, table, loop.steps, data)
                loop.listed_first = best if free < 0 else free
                loop.listed_second = -1 if best == loop.listed_first else best
            return (loop.listed_first >= 0) + (loop.listed_second >= 0)
        return amount * (count > 0) if samples else count

    def chosen_move(state: Any, count: int, loop: Registers, rng: Any, data: Any) -> Any:
        if not compiled:
            return loop.chosen_move
        if samples:  # a record has no room for a move of any type, so it is drawn once more
            resume = rng._tell()
            rng._seek(loop.chosen_draw)
            move = draw_allowed(state, count, rng, data)[1]
            rng._seek(resume)
            return move
        return pick(state, loop.chosen_index, data)  # type: ignore[misc]

    def is_new_choice(bank: Any, move: Any, cost: Any, loop: Registers, table: Any, data: Any) -> bool:
        if is_tabu:
            if (loop.ties and cost > loop.chosen) or not may_take(loop.cost, cost):
                return False
            if not is_admissible(cost, expiry(bank, move, table, data), aspiration, loop):
                return False
            loop.ties = loop.ties + 1 if loop.ties and cost == loop.chosen else 1
            return loop.ties == 1 or wins_tie(loop.ties, loop)
        better = loop.ties == 0 or cost < loop.chosen
        loop.ties = 1
        return better

    def sweep(
        bank: Any, loop: Registers, top: Registers, memories: Any, rng: Any, tuning: Tuning, data: Any
    ) -> int:
        limits, memory = memories[0], memories[1]
        while loop.position > 0 or not done(limits, loop):
            count = size(bank[CURRENT], data)
            listed = list_moves(bank[CURRENT], count, loop, memory, data)
            if loop.position == 0:
                loop.ties = 0
                loop.ran_out = True
            for position in range(loop.position, listed):
                k = position
                if shortlists:
                    k = loop.listed_second if position else loop.listed_first
                if not samples:
                    move = pick(bank[CURRENT], k, data)  # type: ignore[misc]
                    if filters:
                        if not allowed(bank[CURRENT], move, data):  # type: ignore[misc]
                            continue
                loop.position = position
                if loop.evaluations >= loop.pause_at:
                    return PAUSED
                if watches_clock:
                    if perf_counter() >= loop.pause_time:
                        return PAUSED
                if samples:
                    if compiled:
                        drawn_at = rng._tell()
                    found, move = draw_allowed(bank[CURRENT], count, rng, data)
                    if not found:
                        continue
                loop.ran_out = False
                loop.evaluations += 1
                cost, violation = price(bank, move, loop.cost, loop.violation, tuning, data)
                if rounds:
                    if cost < loop.cost and isinstance(cost, float):
                        cost, violation = judged(bank, move, cost, violation, loop, tuning, data)
                if compiled:
                    if is_invalid(cost, violation):
                        return show_invalid(bank, move, data)
                is_chosen = is_new_choice(bank, move, cost, loop, memory, data)
                if is_chosen:
                    loop.chosen = cost
                    loop.chosen_violation = violation
                    loop.chosen_index = k
                    if not compiled:
                        loop.chosen_move = move
                    elif samples:
                        loop.chosen_draw = drawn_at
                if exact_prices:
                    sure_to_be_taken = is_tabu and is_chosen and position == listed - 1
                    if is_record(cost, violation, top) and not sure_to_be_taken:
                        save_neighbor(bank, move, cost, violation, loop, top, data)
            loop.position = 0
            if loop.ran_out or (stops and loop.ties == 0):
                break
            if is_tabu:
                taken = loop.ties > 0
            else:
                taken = accept(memory, loop, loop.cost, loop.chosen, rng) and may_take(loop.cost, loop.chosen)  # type: ignore[misc]
            if taken:
                choice = chosen_move(bank[CURRENT], count, loop, rng, data)
                if is_tabu:
                    forbid(bank, choice, memory, draw_expiry(memories[2], loop, rng), data)
                take(bank, choice, loop.chosen, loop.chosen_violation, loop, top, tuning, data)
            else:
                count_stay(loop)
        return DONE

    return sweep
