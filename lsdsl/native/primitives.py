"""What rewritten code calls, and only numba can run. `intrinsics.py` and `members.py` implement it."""

from typing import Any

from lsdsl.model.marks import known_to_numba

# Each is checked as `computed`'s operation of that index; the same with "=" follow, in place.
CHECKED_OPERATORS = ("+", "-", "*", "/", "//", "%", "**", "<<")
FINITE, SMALL, NONZERO = range(3)
# A frame is a word for its place, and then parts of so many words.
PARTS_OF_A_FRAME, WORDS_OF_A_PART = 8, 512


class Unfit(Exception):
    """Compiled code has met what only Python does rightly. Its argument, if any, tells the user's line."""


class NotInPlace(Unfit):
    """A loop that moves one solution in place was asked for another."""


class Abandoned(Exception):
    """Unwinds a paused loop that will not be resumed, which frees what it holds."""


class InvalidCost(Exception):
    """The solution is in the spare state."""


def _stub(name: str, meaning: str) -> Any:
    def stub(*args: Any) -> Any:
        raise NotImplementedError(name)

    stub.__name__, stub.__qualname__, stub.__doc__ = name, name, meaning
    return known_to_numba(stub)


computed = _stub(
    "computed", "(operation, left, right, site): the result, or Unfit where Python's would differ."
)
checked = _stub("checked", "(value, FINITE or SMALL or NONZERO, site): the value, or Unfit if it is not so.")
storable = _stub("storable", "(container, item): the item. Does not compile if a list would round it.")
present = _stub("present", "(value): the value, which is known not to be None.")
read_only = _stub("read_only", "(solution): the same, but code that writes to it does not compile.")
fits = _stub(
    "fits", "(state, other): whether their shapes are equal. Does not compile if their types are not."
)
row_of = _stub("row_of", "(stacked, index): views of one of the states that were stacked array by array.")
new_member = _stub("new_member", "(cost, violation, wear, state): what a `Member` is in compiled code.")
as_group = _stub("as_group", "(tuple): a list if it holds members, else the tuple itself.")
