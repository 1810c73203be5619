"""GENERATE NEIGHBORS by a chain of changes, each of which mends what an earlier one has broken."""

from collections.abc import Iterator, Sequence
from math import ceil, inf
from typing import Any

import numpy as np

from lsdsl.slots.drawing import any_value, distance_up_to, near_value
from lsdsl.slots.recalling import Memory, new_memory, recalled
from lsdsl.toolkit import (
    Candidate,
    Coroutine,
    Edits,
    Neighbors,
    Random,
    Run,
    expression,
    having,
    proposer,
    whole,
)

# The share of chains that begin with any value, and not with a recalled one.
_FRESH = 0.3
# A position that has lately had no other value is taken with this chance.
_SETTLED = 0.04
# So many changes may fail to mend an entry.
_TRIES = 3
# Of an entry that reads no more positions than this, any may make way.
_FEW = 4


def _is_among(rising: Any, item: int) -> bool:
    low, high = 0, len(rising)
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if rising[middle] <= item else (low, middle)
    return bool(rising[low] == item)


def _is_in(positions: Any, count: int, position: int) -> bool:
    return any(positions[k] == position for k in range(count))


def _amount_of(entry: int, broken: Any, amounts: Any) -> float:
    for k in range(len(broken)):
        if broken[k] == entry:
            return float(amounts[k])
    return 0.0


def _any_risen(rng: Random, before: Any, after: Any) -> int:
    """Its place, or -1."""
    place, met = -1, 0
    for k in range(len(after)):
        if after[k] > before[k]:
            met += 1
            place = k if met == 1 or rng.integers(met) == 0 else place
    return place


def _any_other(rng: Random, read: Any, positions: Any, count: int) -> int:
    start = rng.integers(len(read))
    for turn in range(len(read)):
        if not _is_in(positions, count, read[start - turn]):
            return int(read[start - turn])
    return -1


def _holder_of(rng: Random, memory: Memory, x: Any, value: int, read: Any, positions: Any, count: int) -> int:
    """Another position with that value, and by preference one that is not settled."""
    found = -1
    for _ in range(2 * len(read)):
        position = int(read[rng.integers(len(read))])
        if x[position] == value and not _is_in(positions, count, position):
            found = position
            if memory.counts[position] or rng.random() < _SETTLED:
                break
    return found


def _way_out(run: Run, edits: Edits, memory: Memory, position: int, own: int, vacated: int) -> int:
    """The value that the last change has left, or a recalled one."""
    has_recalled = memory.counts[position] > 0 and memory.held[position] == own
    if own != vacated and not (has_recalled and run.rng.random() < 0.5):
        return vacated
    if has_recalled:
        return int(memory.values[position, run.rng.integers(int(memory.counts[position]))])
    return any_value(run, edits, position)


@proposer
def _ejection_chain(run: Run, shifts: bool, longest: int) -> Coroutine:
    edits = run.edits()
    memory = new_memory(len(edits.low))
    positions, values = np.zeros(longest + 1, np.int64), np.zeros(longest + 1, np.int64)

    def has_begun(x: Any) -> bool:
        position, value = (-1, 0) if shifts else recalled(run, edits, memory, x)
        if position < 0 or run.rng.random() < _FRESH:
            position = int(edits.wholes[run.rng.integers(len(edits.wholes))])
            value = (
                near_value(run, edits, position, int(x[position]))
                if shifts
                else any_value(run, edits, position)
            )
        positions[0], values[0] = position, value
        return bool(value != x[position])

    def has_gone_on(x: Any, count: int, entry: int, amount: float) -> bool:
        """It answers the last change that the entry reads."""
        read, link = run.positions(entry), count - 1
        while link and not _is_among(read, positions[link]):
            link -= 1
        old, new = int(x[positions[link]]), int(values[link])
        if shifts or len(read) <= _FEW:
            position = _any_other(run.rng, read, positions, count)
        else:
            position = _holder_of(run.rng, memory, x, new, read, positions, count)
        if position < 0 or not edits.is_whole(position):
            return False
        positions[count], own = position, int(x[position])
        if shifts:
            is_alike = run.rng.random() < 0.5
            step = abs(new - old) if is_alike else ceil(min(amount / run.least_step(entry), 1e15))
            values[count] = own + step * (2 * run.rng.integers(2) - 1)
        else:
            values[count] = _way_out(run, edits, memory, position, own, old)
        return True

    def chained(member: Candidate) -> Iterator[Candidate]:
        """Its cheapest beginning. The next change must take `entry` below `amount`."""
        x, most = edits.values(member), min(1 + distance_up_to(run.rng, longest - 1), len(edits.wholes))
        count, best_count, lowest, entry, amount, tries = 0, 0, inf, -1, inf, 1
        is_open = has_begun(x)
        while is_open or best_count > 1:
            neighbor = edits.assigned_all(member, positions, values, count + 1 if is_open else best_count)
            tries -= 1
            if neighbor is not None:
                is_last = not is_open or neighbor.cost <= member.cost or not neighbor.violation
                if run.has_entries and not is_last:
                    broken = run.broken(neighbor).copy()
                    after = run.amounts(neighbor, broken)
                    if _amount_of(entry, broken, after) < amount:
                        count += 1
                        place = (
                            _any_risen(run.rng, run.amounts(member, broken), after) if count < most else -1
                        )
                        tries, is_last = _TRIES * (place >= 0), place < 0
                        entry, amount = int(broken[place]), float(after[place])
                        if neighbor.cost < lowest:
                            best_count, lowest = count, neighbor.cost
                if is_last and neighbor.cost <= lowest:
                    yield neighbor
                    return
                edits.pass_over()
            if not is_open:
                return
            is_open = run.has_entries and tries > 0 and has_gone_on(x, count, entry, amount)

    cluster: Sequence[Candidate] = yield
    while True:
        cluster = yield (neighbor for member in cluster for neighbor in chained(member))


@expression
def ejection_chain(*, shifts: bool = False, longest: int = 12) -> Neighbors:
    """A change, and then up to `longest` in all, each of which mends an entry that an earlier one has broken.

    A position that has the new value makes way, to the value that was left or to a recalled one. With
    `shifts` the values are amounts or times, and the positions that the entry reads go up or down.
    A chain that mends nothing gives no neighbor, so it belongs in a `mixture`.
    """
    chaining = _ejection_chain(bool(shifts), whole("ejection_chain's longest", longest, 2, 1000))
    return having(chaining, edits=("wholes",), count=lambda size: size, patience=None)
