"""The memory of compiled code, in the Python that compiles: cells of a few sizes, and a collector.

The collector takes every word on the stack, in a frame or in a cell for a possible address. So compiled code
counts no references and frees nothing when it fails, and a view is no more than an address within its array.
"""

from typing import Any

from lsdsl.base.marks import out_of_line, own_unit
from lsdsl.base.primitives import address_of, call_c, context, rarely, stack_bottom, words_at
from lsdsl.compiler.context import (
    BY_PYTHON,
    CHUNK_COUNT,
    CHUNKS,
    CLASSES,
    DETAILS,
    DUE,
    ERROR,
    FREE,
    FUEL,
    ROOT_COUNT,
    ROOTS,
    SIZE,
    SPENT,
    STACK_TOP,
)

# A chunk begins with these words. Then come a mark for each cell, and the cells.
_CLASS, _FIRST, _END, _MARKS = range(4)
_SMALLEST, _CACHE_LINE, _LARGEST_CHUNK = 5, 64, 2**16
# So many bytes are handed out between two collections, which a processor's cache still holds.
_LEAST_BETWEEN = 2**18
# A size is swept only once one in so many of its free cells has been handed out.
_DUE_SHARE = 4
TURNS_BETWEEN_POLLS = 2**20


@own_unit
def allocate(size: int, has_addresses: bool) -> int:
    """A cell has room beyond its size, so that an address just past an array still keeps it."""
    shift = _SMALLEST
    while size >> shift and shift < CLASSES - 1:
        shift += 1
    kind, shared = shift if has_addresses else CLASSES + shift, context()
    if not shared[FREE + kind]:
        rarely()
        if size >> shift or not _refill(kind):
            raise MemoryError("compiled code is out of memory")
    cell = words_at(shared[FREE + kind])
    shared[FREE + kind], cell[0] = cell[0], 0
    shared[SPENT] += 1 << shift
    shared[DUE + kind] -= _DUE_SHARE
    return address_of(cell)


@own_unit
def make_room(address: int, words: int, has_addresses: bool) -> None:
    """For a sequence, whose header is its length, its room and its items' address."""
    header = words_at(address)
    items = allocate(16 * words, has_addresses)
    call_c("memmove", items, header[2], 8 * header[1])
    header[1], header[2] = 2 * words, items


@out_of_line
def _refill(kind: int) -> bool:
    shared, bottom = context(), stack_bottom()
    if shared[SPENT] > _LEAST_BETWEEN and not _collect(bottom):
        return False
    return shared[FREE + kind] != 0 or _add_chunk(kind)


def _add_chunk(kind: int) -> bool:
    shared, shift = context(), kind % CLASSES
    count, known = max(min(max(shared[SIZE] >> 4, 1024), _LARGEST_CHUNK) >> shift, 1), shared[CHUNK_COUNT]
    if not known & (known - 1):
        if not (table := call_c("realloc", shared[CHUNKS], 8 * (2 * known + 1))):
            return False
        shared[CHUNKS] = table
    address = call_c("calloc", 1, 8 * (_MARKS + count) + _CACHE_LINE + (count << shift))
    if not address:
        return False
    chunk, chunks = words_at(address), words_at(shared[CHUNKS])
    chunk[_CLASS], chunk[_FIRST] = kind, (address + 8 * (_MARKS + count) + _CACHE_LINE) & -_CACHE_LINE
    chunk[_END] = chunk[_FIRST] + (count << shift)
    shared[CHUNK_COUNT], shared[SIZE] = known + 1, shared[SIZE] + (count << shift)
    while known and chunks[known - 1] > address:
        chunks[known], known = chunks[known - 1], known - 1
    chunks[known] = address
    _sweep(chunk)
    return True


def _sweep(chunk: Any) -> int:
    """Frees the cells that are not marked, and returns the bytes of the others."""
    shared, kind, kept = context(), chunk[_CLASS], 0
    shift, free, freed = kind % CLASSES, shared[FREE + kind], 0
    for number in range(((chunk[_END] - chunk[_FIRST]) >> shift) - 1, -1, -1):
        if chunk[_MARKS + number]:
            chunk[_MARKS + number], kept = 0, kept + 1
        else:
            cell = words_at(chunk[_FIRST] + (number << shift))
            for place in range(1 << (shift - 3) if kind < CLASSES else 0):
                cell[place] = 0
            cell[0], free, freed = free, address_of(cell), freed + 1
    shared[FREE + kind], shared[DUE + kind] = free, shared[DUE + kind] + freed
    return kept << shift


def _unmark(chunk: Any) -> int:
    """Returns the bytes of the cells that were marked."""
    shift, kept = chunk[_CLASS] % CLASSES, 0
    for place in range(_MARKS, _MARKS + ((chunk[_END] - chunk[_FIRST]) >> shift)):
        chunk[place], kept = 0, kept + chunk[place]
    return kept << shift


def _mark(first: int, end: int, waiting: Any, count: int) -> int:
    """The cells that those words may refer to. Those that hold addresses join the `count` that wait."""
    shared, words = context(), words_at(first)
    chunks, last = words_at(shared[CHUNKS]), shared[CHUNK_COUNT] - 1
    for place in range((end - first) >> 3):
        word = words[place]
        if chunks[0] < word < words_at(chunks[last])[_END]:
            low, high = 0, last
            while low < high:
                middle = (low + high + 1) >> 1
                low, high = (middle, high) if chunks[middle] < word else (low, middle - 1)
            chunk = words_at(chunks[low])
            shift = chunk[_CLASS] % CLASSES
            number = (word - chunk[_FIRST]) >> shift
            if chunk[_FIRST] <= word < chunk[_END] and not chunk[_MARKS + number]:
                chunk[_MARKS + number] = 1
                if chunk[_CLASS] < CLASSES:
                    waiting[count], count = chunk[_FIRST] + (number << shift) + shift, count + 1
    return count


def _collect(bottom: int) -> bool:
    """A waiting cell is noted as its address plus its size's power, for which its alignment leaves room."""
    shared = context()
    waiting, roots = words_at(call_c("malloc", (shared[SIZE] >> 2) + 8)), words_at(shared[ROOTS])
    if not address_of(waiting):
        return False
    with_addresses = without = 0  # a bit for each size that is swept
    for kind in range(2 * CLASSES):
        if shared[DUE + kind] <= 0 or not shared[FREE + kind]:
            with_addresses |= (kind < CLASSES) << kind % CLASSES
            without |= (kind >= CLASSES) << kind % CLASSES
            shared[DUE + kind] = 0
            while cell := shared[FREE + kind]:  # or a stale address would keep a whole list of free cells
                shared[FREE + kind], words_at(cell)[0] = words_at(cell)[0], 0
    count = _mark(bottom & -8, shared[STACK_TOP], waiting, 0)
    for k in range(shared[ROOT_COUNT]):
        count = _mark(roots[2 * k], roots[2 * k] + roots[2 * k + 1], waiting, count)
    while count:
        noted = waiting[count - 1]
        shift = _SMALLEST if noted & 31 == _SMALLEST else noted & 63
        count = _mark(noted - shift, noted - shift + (1 << shift), waiting, count - 1)
    call_c("free", address_of(waiting))
    kept, chunks = 0, words_at(shared[CHUNKS])
    for k in range(shared[CHUNK_COUNT]):
        chunk = words_at(chunks[k])
        is_due = (with_addresses if chunk[_CLASS] < CLASSES else without) >> chunk[_CLASS] % CLASSES & 1
        kept += _sweep(chunk) if is_due else _unmark(chunk)
    shared[SPENT] = -max(kept, min(shared[SIZE] >> 3, 16 * _LEAST_BETWEEN))
    return True


def release() -> None:
    shared = context()
    for k in range(shared[CHUNK_COUNT]):
        call_c("free", words_at(shared[CHUNKS])[k])
    call_c("free", shared[CHUNKS])
    for place in range(CHUNKS, DUE + 2 * CLASSES):
        shared[place] = 0


@own_unit
def is_interrupted() -> bool:
    """Runs Python's signal handlers, and keeps what they raise."""
    shared, lock = context(), call_c("PyGILState_Ensure")
    has_raised = call_c("PyErr_CheckSignals") & 1 != 0
    if has_raised:
        details = address_of(shared) + 8 * DETAILS
        call_c("PyErr_Fetch", details, details + 8, details + 16)
        shared[ERROR] = BY_PYTHON
    call_c("PyGILState_Release", lock)
    shared[FUEL] = TURNS_BETWEEN_POLLS
    return has_raised
