"""The counters of a fused loop: an object in Python, a record with the same fields in a kernel."""

from functools import cache
from math import inf
from operator import attrgetter
from typing import Any

import numpy as np

from lsdsl.model.loop import Loop

# Where a solution that must not be lost is at present. It is copied only when the search leaves it.
NOWHERE, SAVED, HERE, AT_MARK = range(4)
DONE, PAUSED, INVALID = range(3)


class Registers(Loop):
    """`record` is the run's best cost, `saved` the one in the bank, `kept` that of CREATE's choice."""

    def __init__(self, cost: Any, violation: float, wear: float, precision: float) -> None:
        super().__init__(cost, violation)
        self.wear = self.best_wear = self.kept_wear = wear
        self.precision = precision
        self.record = self.saved = self.kept = self.chosen = cost
        self.record_violation = self.saved_violation = self.kept_violation = self.chosen_violation = violation
        self.record_at, self.kept_at = NOWHERE, HERE
        self.has_saved = self.moved = self.ran_out = self.in_lower = False
        self.kept_is_start = True
        self.target, self.pause_time = -inf, inf
        self.pause_at = self.position = self.ties = self.chosen_index = self.chosen_draw = 0
        self.listed_first = self.listed_second = 0
        self.chosen_move: Any = None


_COSTS = ["cost", "first", "best", "record", "saved", "kept", "chosen"]
_FLOATS = [
    *("violation", "best_violation", "record_violation", "saved_violation", "kept_violation"),
    *("chosen_violation", "seconds", "target", "wear", "best_wear", "kept_wear", "precision"),
]
_INTEGERS = [
    *("steps", "evaluations", "stalled", "idle", "patience", "tie_key", "cursor", "tried", "site_move"),
    *("site_left", "shuffle_key", "record_at", "kept_at", "pause_at", "position", "ties", "chosen_index"),
    *("listed_first", "listed_second"),
]
_FLAGS = [
    "optimum",
    "trusts_touched",
    "had_touched",
    "has_saved",
    "moved",
    "ran_out",
    "in_lower",
    "kept_is_start",
]
_FIELDS = [*_COSTS, *_FLOATS, *_INTEGERS, "chosen_draw", *_FLAGS]
pack = attrgetter(*_FIELDS)


@cache
def record_type(exact: bool) -> np.dtype[Any]:
    kinds = ["i8" if exact else "f8"] * len(_COSTS) + ["f8"] * len(_FLOATS) + ["i8"] * len(_INTEGERS)
    return np.dtype(list(zip(_FIELDS, [*kinds, "u8", *["?"] * len(_FLAGS)], strict=True)), align=True)


def unpack(values: tuple[Any, ...], registers: Registers) -> None:
    vars(registers).update(zip(_FIELDS, values, strict=True))
