"""GENERATE NEIGHBORS that brings back what the solution has had: a value, or two elements side by side.

What a warm search has accepted is what a colder one may accept, and that is a small part of all moves.
"""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from lsdsl.slots.drawing import place_of
from lsdsl.toolkit import Candidate, Coroutine, Edits, Neighbors, Run, expression, having, proposer

# So many former values of each position are kept, each until it has been drawn so many times in vain.
_VALUES, _PATIENCE = 4, 1000
# So many elements that were next to each one are kept.
_LINKS = 16
# The shares of moves that carry up to `_LONGEST_PIECE` elements, and that make two links. The rest reverse.
_CARRYING, _OF_TWO_LINKS, _LONGEST_PIECE = 0.3, 0.3, 3
_LISTED, _SWEPT = range(2)


class Memory(NamedTuple):
    """A position was last seen to hold `held`, and has `counts` former `values`, with their `failures`.

    Those with any are `listed`. `marks` tells how many they are, and how far the sweep for changes has come.
    """

    held: Any
    counts: Any
    values: Any
    failures: Any
    listed: Any
    marks: Any


def new_memory(size: int) -> Memory:
    return Memory(
        np.full(size, -1, np.int64),
        np.zeros(size, np.int64),
        np.zeros((size, _VALUES), np.int64),
        np.zeros((size, _VALUES), np.int64),
        np.zeros(size, np.int64),
        np.zeros(2, np.int64),
    )


def _note_change(memory: Memory, position: int, value: int) -> None:
    """The old value takes the place of the new one, or else a free one, or that of the most failures."""
    old, count, place = memory.held[position], memory.counts[position], 0
    memory.held[position] = value
    if old < 0:
        return
    if count == 0:
        memory.listed[memory.marks[_LISTED]] = position
        memory.marks[_LISTED] += 1
    for k in range(count):
        if (
            memory.values[position, k] == value
            or memory.failures[position, k] > memory.failures[position, place]
        ):
            place = k
        if memory.values[position, k] == value:
            break
    if count < _VALUES and (count == 0 or memory.values[position, place] != value):
        place = count
        memory.counts[position] += 1
    memory.values[position, place] = old
    memory.failures[position, place] = 0


def _forget(memory: Memory, place: int, k: int) -> None:
    position = memory.listed[place]
    memory.counts[position] -= 1
    memory.values[position, k] = memory.values[position, memory.counts[position]]
    memory.failures[position, k] = memory.failures[position, memory.counts[position]]
    if memory.counts[position] == 0:
        memory.marks[_LISTED] -= 1
        memory.listed[place] = memory.listed[memory.marks[_LISTED]]


def recalled(run: Run, edits: Edits, memory: Memory, x: Any) -> tuple[int, int]:
    """A position and a former value of it, or -1 if there is none. It looks at one more for a change."""
    swept = memory.marks[_SWEPT] = (
        memory.marks[_SWEPT] + 1 if memory.marks[_SWEPT] + 1 < len(edits.wholes) else 0
    )
    position = int(edits.wholes[swept])
    if x[position] != memory.held[position]:
        _note_change(memory, position, int(x[position]))
    if memory.marks[_LISTED] == 0:
        return -1, 0
    place = run.rng.integers(int(memory.marks[_LISTED]))
    position = int(memory.listed[place])
    if x[position] != memory.held[position]:
        _note_change(memory, position, int(x[position]))
    k = run.rng.integers(int(memory.counts[position]))
    value = int(memory.values[position, k])
    memory.failures[position, k] += 1
    if memory.failures[position, k] > _PATIENCE:
        _forget(memory, place, k)
    return position, value


def _put_first(row: Any, element: int) -> None:
    carried = element
    for k in range(len(row)):
        passed = row[k]
        row[k] = carried
        if passed == element:
            break
        carried = passed


def _linking(run: Run, order: Any, places: Any, links: Any) -> tuple[int, int, int]:
    """A splice that puts a former neighbor next to a random element. Cut k is the one before position k."""
    size = len(places)
    one, side, luck = run.rng.integers(size), run.rng.integers(2), run.rng.random()
    _put_first(links[order[one]], order[one - 1])
    _put_first(links[order[one - 1]], order[one])
    other = place_of(links[order[one], run.rng.integers(_LINKS)], order, places)
    first, second = one + side, other + (side if luck >= _CARRYING + _OF_TWO_LINKS else 1 - side)
    third = second
    if luck < _CARRYING:
        third = second + (1 + run.rng.integers(_LONGEST_PIECE)) * (2 * side - 1)
    elif luck < _CARRYING + _OF_TWO_LINKS:
        loose_end = order[(second - side) % size]
        third = place_of(links[loose_end, run.rng.integers(_LINKS)], order, places) + 1 - side
    first, second, third = first % size, second % size, third % size
    low, high = min(first, second, third), max(first, second, third)
    middle = first + second + third - low - high
    return low, high - 1, middle - low if middle < high else 0


@proposer
def _recall(run: Run) -> Coroutine:
    edits = run.edits()
    size = len(edits.low)
    if edits.is_order:
        places, links = np.zeros(size, np.int64), np.zeros((size, _LINKS), np.int64)
        for element in range(size):
            for k in range(_LINKS):
                links[element, k] = (element + 1 + k) % size
    else:
        memory = new_memory(size)

    def drawn(cluster: Sequence[Candidate]) -> Iterator[Candidate | None]:
        for member in cluster:
            if edits.is_order:
                first, last, shift = _linking(run, edits.values(member), places, links)
                if first < last:
                    yield edits.spliced(member, first, last, shift)
            else:
                position, value = recalled(run, edits, memory, edits.values(member))
                if position >= 0:
                    yield edits.assigned(member, position, value)

    cluster = yield
    while True:
        cluster = yield drawn(cluster)


@expression
def recall() -> Neighbors:
    """A position takes a value that it has lately had. In an order, two elements come side by side again.

    It learns from the moves of others, so it belongs in a `mixture`.
    """
    return having(_recall(), edits=("wholes", "order"), count=lambda size: size, patience=None)
