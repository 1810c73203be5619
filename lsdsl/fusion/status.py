"""What a fused loop and Python tell each other. In compiled code it is a record with the same fields."""

from dataclasses import dataclass, fields
from functools import cache
from math import inf
from operator import attrgetter
from struct import Struct
from typing import Any

Cost = float
# Where the run's best solution is, if not in one of the states: with Python, or behind the undo log.
NOWHERE, IN_LOG = -1, -2


@dataclass
class Status:
    """A solution is copied only when the search is about to leave it, so `record_at` may be any state."""

    record: "Cost"
    record_violation: float
    # The solution in the state BEST, and the one in CURRENT.
    saved: "Cost"
    cost: "Cost"
    saved_violation: float = 0.0
    violation: float = 0.0
    record_at: int = NOWHERE
    # The count of evaluations when the record was set.
    recorded: int = 0
    has_saved: bool = False
    has_current: bool = False
    # Whether the cache is known to be in focus on the state CURRENT.
    is_in_focus: bool = False

    evaluations: int = 0
    effort: float = 0.0
    unpaced: int = 0
    turn_began: int = 0
    cluster: int = 0
    clusters: int = 1
    seconds: float = 0.0
    most_evaluations: float = inf
    most_seconds: float = inf
    target: float = -inf

    # It pauses at so many evaluations, or after so many steps of groups, or in Python at that time.
    pause_at: int = 0
    steps_left: int = 0
    pause_time: float = inf
    has_begun: bool = False

    # How many members wait in the exchange, and whether each generation is to be put there.
    exchanged: int = 0
    shows_population: bool = False


_NAMES = [field.name for field in fields(Status)]
_values = attrgetter(*_NAMES)


@cache
def _layout(is_exact: bool) -> tuple[Struct, Any]:
    from lsdsl.compiler.machine.types import BOOL, FLOAT, INT, Kind, Record

    kinds = [
        {"Cost": INT if is_exact else FLOAT, float: FLOAT, int: INT, bool: BOOL}[f.type]
        for f in fields(Status)
    ]
    return Struct("".join("d" if kind == FLOAT else "q" for kind in kinds)), Record(
        Kind.of(Status, _NAMES), kinds
    )


class SharedStatus:
    """The words that compiled code changes. `kind` is their type there."""

    def __init__(self, status: Status, is_exact: bool) -> None:
        self.status, (self._format, self.kind) = status, _layout(is_exact)
        self.words = bytearray(self._format.size)

    def write(self) -> None:
        self._format.pack_into(self.words, 0, *_values(self.status))

    def read(self) -> None:
        vars(self.status).update(zip(_NAMES, self._format.unpack(self.words), strict=True))
