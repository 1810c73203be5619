"""The words that all compiled code of one call from Python shares."""

# The number of an error, and the inputs of the code that raised it.
ERROR, FAILED_IN = 0, 1
# The numbers of errors that are not a program's own, and what tells more of them.
BY_PYTHON, BY_NUMBA = -1, -2
DETAILS = 2
# The turns of users' loops until the next look at the signals.
FUEL = 5
# The frame of a routine that pauses, and the address at which compiled code's part of the stack begins.
FRAME, STACK_TOP = 6, 7
# The heap: pairs of address and size that may refer to it, its table of chunks, the bytes in them, and how
# many it has handed out since it was collected, less those that it may.
ROOTS, ROOT_COUNT, CHUNKS, CHUNK_COUNT, SIZE, SPENT = range(8, 14)
# A list of free cells for each power of two: first of those that hold addresses, and then of those that do
# not.
FREE, CLASSES = 14, 48
# For each of those, what is left until it is swept again.
DUE = FREE + 2 * CLASSES
WORDS = DUE + 2 * CLASSES
