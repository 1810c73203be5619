"""What a fused loop and Python tell each other. In compiled code it is a record with the same fields."""

from dataclasses import dataclass, fields
from functools import cache
from math import inf
from operator import attrgetter
from typing import Any

import numpy as np

Cost = float
# Where the run's best solution is, if not in one of the states: with Python, or behind the undo log.
NOWHERE, IN_LOG = -1, -2


@dataclass
class Ledger:
    """A solution is copied only when the search is about to leave it, so `record_at` may be any state."""

    record: "Cost"
    record_violation: float
    # The solution in the state BEST, and the one in CURRENT.
    saved: "Cost"
    cost: "Cost"
    saved_violation: float = 0.0
    violation: float = 0.0
    record_at: int = NOWHERE
    has_saved: bool = False
    has_current: bool = False
    # Whether the mirror is known to be in focus on the state CURRENT.
    is_in_focus: bool = False

    evaluations: int = 0
    unpaced: int = 0
    seconds: float = 0.0
    most_evaluations: float = inf
    most_seconds: float = inf
    target: float = -inf

    # It pauses at so many evaluations, or after so many steps of groups, or in Python at that time.
    pause_at: int = 0
    steps_left: int = 0
    pause_time: float = inf
    is_closing: bool = False

    # How many members wait in the exchange, and whether each generation is to be put there.
    exchanged: int = 0
    shows_population: bool = False


_NAMES = [field.name for field in fields(Ledger)]
_values = attrgetter(*_NAMES)


@cache
def _record_type(is_exact: bool) -> np.dtype[Any]:
    kinds = {"Cost": "i8" if is_exact else "f8", float: "f8", int: "i8", bool: "?"}
    return np.dtype([(field.name, kinds[field.type]) for field in fields(Ledger)], align=True)


def packed(ledger: Ledger, is_exact: bool) -> Any:
    return np.array([_values(ledger)], _record_type(is_exact))


def unpack(records: Any, ledger: Ledger) -> None:
    vars(ledger).update(zip(_NAMES, records.item(), strict=True))
