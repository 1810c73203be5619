"""The one error type, and the argument checks that raise it."""

import difflib
import math
import numbers
import reprlib
import sys
from collections.abc import Iterable
from typing import Any


class LsdslError(ValueError):
    """A bad argument, expression, problem or file. The message names the cause."""


class Misfit(LsdslError):
    """Only the run shows that the algorithm does not suit the problem. Its functions are not to blame."""


def shortened(value: object) -> str:
    """A repr that is short enough for a message."""
    printer = reprlib.Repr()
    printer.maxlist = printer.maxtuple = 60
    printer.maxstring = printer.maxother = 200
    if type(value).__qualname__.startswith("Parts("):
        return f"({', '.join(f'{name}={shortened(part)}' for name, part in value._asdict().items())})"  # type: ignore[attr-defined]
    return printer.repr(list(map(_plain, value)) if type(value) is list else _plain(value))


def _plain(value: object) -> object:
    return value.tolist() if hasattr(value, "tolist") else value


def whole(what: str, value: Any, minimum: int = 0, maximum: float = math.inf) -> int:
    """`value` as an int. A float such as 1e6 counts, as people write budgets that way."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < minimum:
        raise LsdslError(f"{what} must be a whole number of at least {minimum}, not {shortened(value)}")
    if int(value) > maximum:
        raise LsdslError(f"{what} is too large: {shortened(value)} is beyond the limit of {maximum:,}")
    return int(value)


def real(what: str, value: Any, low: float = -math.inf, high: float = math.inf) -> float:
    """`value` as a Python number between `low` and `high`. Integers stay exact."""
    if isinstance(value, int) and abs(value) > sys.float_info.max:
        raise LsdslError(f"{what} is too large: {shortened(value)} is beyond any float")
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not low <= float(value) <= high:
        bounds = f" from {low:g} to {high:g}" if high < math.inf else f" of at least {low:g}"
        raise LsdslError(
            f"{what} must be a number{bounds if low > -math.inf else ''}, not {shortened(value)}"
        )
    return int(value) if isinstance(value, numbers.Integral) else float(value)


def one_of(what: str, value: Any, choices: Iterable[str]) -> str:
    """`value` if it is among `choices`; the error suggests the nearest one."""
    known = list(choices)
    if isinstance(value, str) and value in known:
        return value
    near = difflib.get_close_matches(str(value), known, n=1)
    hint = f"did you mean {near[0]!r}?" if near else f"choose from {', '.join(known) or '(there are none)'}"
    raise LsdslError(f"unknown {what} {shortened(value)}: {hint}")
