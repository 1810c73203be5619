"""What only compiled code can do. `compiler/machine/` has a rule for each of these functions."""

from struct import Struct
from typing import Any

from lsdsl.base.marks import known_to_numba, primitive

_INT, _FLOAT = Struct("q"), Struct("d")


class Unfit(Exception):
    """Compiled code has met what only Python does rightly. `origin` is the user's line in `routine`."""

    origin: Any = None
    routine: Any = None


def _only_compiled(name: str, meaning: str) -> Any:
    def stub(*args: Any, **kwargs: Any) -> Any:
        raise NotImplementedError(f"{name} runs only compiled")

    stub.__name__, stub.__qualname__, stub.__doc__ = name, name, meaning
    return primitive(stub)


pause = _only_compiled("pause", "(): like a yield of the outermost generator, from any depth.")
unsupported = _only_compiled("unsupported", "(reason): code that can get here does not compile.")
same_type = _only_compiled("same_type", "(one, other): whether they have the same type.")
read_only = _only_compiled("read_only", "(array): the same, but code that writes to it does not compile.")
as_group = _only_compiled("as_group", "(tuple): as one of any length, if it holds records.")
each_part = _only_compiled("each_part", "(function, *tuples): the tuple of its results, part by part.")
fold_parts = _only_compiled(
    "fold_parts", "(function, parts, total, *rest): `total = function(part, total, *rest)` for each part."
)
new = _only_compiled("new", "(kind, **fields): a record, whose fields can change. `kind` has its methods.")
new_list = _only_compiled("new_list", "(like, count): a sequence of that type, whose items are not yet set.")
resize = _only_compiled("resize", "(items, count): gives a list that length.")
reserve = _only_compiled("reserve", "(items, count): gives a list room for so many.")
as_words = _only_compiled("as_words", "(value, key): as words, which can meet those of any other value.")
boxed = _only_compiled("boxed", "(words): the address of a copy of them.")
from_words = _only_compiled("from_words", "(words or address, key): what this routine has made them from.")
example_of = _only_compiled("example_of", "(array): a number of the type of its elements.")
dtype_of = _only_compiled("dtype_of", "(number): the dtype of an array of such numbers.")
is_contiguous = _only_compiled("is_contiguous", "(value): whether its type is that of a contiguous array.")
address_of = _only_compiled("address_of", "(array): that of its first element.")
words_at = _only_compiled("words_at", "(address): the memory there, as an array of int64 without an end.")
call_address = _only_compiled("call_address", "(address, *numbers): calls machine code for a whole number.")
call_c = _only_compiled("call_c", "(name, *numbers): calls a function of C's or Python's for a whole number.")
context = _only_compiled("context", "(): the words that all code of one call from Python shares.")
stack_bottom = _only_compiled(
    "stack_bottom", "(): an address below all that the callers hold, registers too."
)


@primitive
@known_to_numba
def rarely() -> None:
    """The code gets here seldom, so the compiler keeps its registers for the other way."""


@primitive
def present(value: Any) -> Any:
    """The value, which must not be None."""
    return value


@primitive
def as_tuple(items: Any) -> Any:
    """The same sequence, as a tuple."""
    return tuple(items)


@primitive
def bits_of(value: Any) -> int:
    return _INT.unpack(_FLOAT.pack(value))[0] if isinstance(value, float) else value


@primitive
def float_of(bits: int) -> float:
    return _FLOAT.unpack(_INT.pack(bits))[0]


@primitive
def lost_in_sum(total: Any, item: Any) -> float:
    """The rounding of that addition, where Python's `sum` would make up for it."""
    return 0.0


@primitive
def compensated(total: Any, lost: float) -> Any:
    """The result of such a sum."""
    return total
