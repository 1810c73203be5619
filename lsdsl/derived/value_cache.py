"""A search's copy of a derived model's values, and the calls that move it. Kernels make the same calls.

A cache is one array of int64: this header, each cell's value in a trial, and after `OLD` words its
value for the solution in focus. A trial stays until the next one, so that it can be adopted.
"""

import ctypes
import functools
from collections.abc import Iterator
from itertools import count, islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lsdsl.base import primitives
from lsdsl.base.marks import compiled_as, in_line, inlined
from lsdsl.base.primitives import bits_of, float_of, fold_parts
from lsdsl.base.records import leaves
from lsdsl.base.values import address_of

ValueCache = NDArray[np.int64]

_fields = count()


def _next(number: int) -> list[int]:
    return list(islice(_fields, number))


# The addresses of machine code. Each function returns whether it failed, but `READ_BROKEN` a count.
TRY_CHANGES, TRY_SPLICE, TRY_SOLUTION, FOCUS, ADOPT, REWEIGH, READ_ENTRIES, REBUILD, SAVE = _next(9)
REWEIGH_ENTRY, READ_BROKEN = _next(2)
# The addresses of what all caches of a model share.
STAGES, POOL, CHOICES, ENTRY_CELLS, ENTRY_NUMBERS, WATCHED, WATCHED_BEFORE = _next(7)
# Where things are in the cache itself. The entries are the last cells, and have the last stages.
OLD, CHANGED, SPANS, NOTES, WEIGHTS, JOURNAL, COST_CELL, FIRST_ENTRY, FIRST_ENTRY_STAGE = _next(9)
# Sizes, and the values that a position may have. `SPLICES` is 1 if rotations are short, 3 if reversals too.
WIDTH, ENTRY_COUNT, STAGE_COUNT, FIRST_MOVING, LOWEST, BREADTH, SPLICES = _next(7)
# With several segments there is no such range, but the address of a row for each position: its range, its
# segment's bit, the breadth of its gains, and its ONLY_STAGE. That and the bits TOUCHED are the trial's.
RANGES, TOUCHED, ONLY_STAGE, LAST_ADDITION = _next(4)
# The trial: how many cells it changed, and its splice if `SPLICE_END` is not 0.
TOP, ENTRIES_TOP, EPOCH, FAILED, IS_LOST, WORK, SPLICE_START, SPLICE_END, SPLICE_SHIFT = _next(9)
# What a stage has spent on the splice beyond the usual.
(WORK_OF_SPLICING,) = _next(1)
# Like cells, the first three have a value for the solution in focus too.
VIOLATION, PENALTY, BROKEN, LOW_PARTS, _ = _next(5)
# Whether the trial has sums that are not written yet, and a word that may be written in vain.
HAS_PEEKED, UNUSED = _next(2)
# Whether the tables of gains are up to date, and how many trials' time they have saved, or would have.
# To build the largest takes the time of WORK_OF_GAINS trials.
HAS_GAINS, CREDIT, CREDITED_EPOCH, GAIN_STAGES, WORK_OF_GAINS = _next(5)
# How many stages are told of a trial that is kept.
(KEEPING_STAGES,) = _next(1)
# Where the broken entries are listed in order, and whether that list is up to date.
BROKEN_LIST, HAS_BROKEN_LIST = _next(2)
# How many positions the journal lists as changed since `SAVE`. From `WIDTH` on, it has given up.
UNSAVED, HEADER = _next(2)
# Work is counted in eighths of a term.
WORK_OF_A_TERM = 8
# An entry counts for no more, so that it can be taken out of a total again.
LARGEST_ENTRY = 1e150

_function_at = functools.cache(ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_void_p, *[ctypes.c_int64] * 3))


def _run(cache: ValueCache, function: int, first: int, second: int, third: int) -> int:
    return primitives.call_address(cache[function], primitives.address_of(cache), first, second, third)


@in_line
def _staged(part: Any, place: int, cache: ValueCache) -> int:
    """Among the notes, as far as there is room."""
    if isinstance(part, tuple):
        return fold_parts(_staged, part, place, cache)
    for k in range(part.size if place + part.size <= cache[WIDTH] else 0):
        cache[cache[NOTES] + place + k] = bits_of(part.flat[k])
    return place + part.size


def _run_on(cache: ValueCache, function: int, array: Any) -> int:
    if isinstance(array, tuple):
        return _run(
            cache, function, primitives.address_of(cache) + 8 * cache[NOTES], _staged(array, 0, cache), 0
        )
    if not primitives.is_contiguous(array) or array.itemsize != 8:
        primitives.unsupported("a derived model takes contiguous arrays of 64-bit numbers")
    return _run(cache, function, primitives.address_of(array), array.size, 0)


@compiled_as(_run)
def run(cache: ValueCache, function: int, first: int, second: int, third: int) -> int:
    return _function_at(cache.item(function))(address_of(cache), first, second, third)


@compiled_as(_run_on)
def run_on(cache: ValueCache, function: int, array: Any) -> int:
    """`array` must be contiguous, of 64-bit numbers, or parts that are such arrays."""
    if isinstance(array, tuple):
        array = np.concatenate([part.ravel().view(np.int64) for part in leaves(array)])
    return run(cache, function, address_of(array), array.size, 0)


@compiled_as(lambda cache: cache[np.uint64(cache[COST_CELL])])
def tried_cost(cache: ValueCache) -> int:
    """Its bits."""
    return cache.item(cache.item(COST_CELL))


@in_line
def tried_ranks(cache: ValueCache, cells: Any, into: Any) -> Any:
    """For compiled code. Each row of `cells` has a rank's cell, and whether it is a float."""
    for rank in range(len(cells)):
        bits = cache[cells[rank, 0]]
        into[rank] = float_of(bits) if cells[rank, 1] else float(bits)
    return into[: len(cells)]


def focused(cache: ValueCache, cell: int) -> int:
    return int(cache[cache[OLD] + cell])


def _note_unchecked(cache: ValueCache, k: int, position: int, value: Any) -> None:
    place = np.uint64(cache[NOTES] + 2 * k)
    cache[place], cache[place + np.uint64(1)] = position, bits_of(value)


@compiled_as(_note_unchecked)
def note(cache: ValueCache, k: int, position: int, value: Any) -> None:
    """The k-th change of the next `TRY_CHANGES`. There is room for two more than there are positions."""
    place = cache.item(NOTES) + 2 * k
    cache[place], cache[place + 1] = position, bits_of(value)


@in_line
def _restored(part: Any, position: int, bits: int) -> int:
    if isinstance(part, tuple):
        return fold_parts(_restored, part, position, bits)
    if 0 <= position < part.size:
        if isinstance(part.flat[position], float):
            part.flat[position] = float_of(bits)
        else:
            part.flat[position] = bits
    return position - part.size


def save(cache: ValueCache, target: Any) -> bool:
    """For compiled code: `SAVE`, to an array or to parts. Tells whether it could."""
    if not isinstance(target, tuple):
        return not _run_on(cache, SAVE, target)
    if cache[IS_LOST]:
        return False
    for k in range(cache[UNSAVED]):
        cell = cache[cache[JOURNAL] + k] if cache[UNSAVED] < cache[WIDTH] else HEADER + k
        _restored(target, cell - HEADER, focused(cache, cell))
    cache[UNSAVED] = 0
    return True


def read_broken(cache: ValueCache, into: Any, of_the_trial: bool) -> int:
    """For compiled code. `into` has room for one more than there are entries."""
    return run(cache, READ_BROKEN, primitives.address_of(into), int(of_the_trial), 0)


@inlined
def changed_entries(cache: ValueCache) -> Iterator[tuple[float, float]]:
    """For compiled code: the old and the new value of each entry that the trial has changed."""
    for place in range(cache[CHANGED] + cache[ENTRIES_TOP], cache[CHANGED] + cache[TOP]):
        cell = np.uint64(cache[np.uint64(place)])
        yield float_of(cache[np.uint64(cache[OLD]) + cell]), float_of(cache[cell])
