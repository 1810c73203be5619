"""The violation's entries: which are broken, what a move does to them, and the weights that a loop sets."""

from math import fsum
from typing import Any

import numpy as np

from lsdsl.base.marks import compiled_as, inlined, out_of_line
from lsdsl.errors import LsdslError
from lsdsl.evaluators.states import State
from lsdsl.evaluators.weights import ENTRY, WEIGHT

_HEAVIEST = 1e100


def added(total: float, lost: float, term: float) -> tuple[float, float]:
    """A sum that keeps what rounding takes, so that the order of its terms does not show."""
    rounded = total + term
    virtual = rounded - total
    return rounded, lost + ((total - (rounded - virtual)) + (term - virtual))


def rise(old: float, new: float) -> float:
    """Of an entry's part in the violation."""
    return new - max(old, 0.0) if new > old and new > 0 else 0.0


def corrected(total: float, lost: float) -> float:
    return total + lost if lost == lost else total


@out_of_line
def _rises_by_element(old: Any, new: Any) -> float:
    total = lost = 0.0
    for entry in range(len(old)):
        total, lost = added(total, lost, rise(old[entry], new[entry]))
    return corrected(total, lost)


@compiled_as(_rises_by_element)
def _rises(old: Any, new: Any) -> float:
    has_risen = (new > old) & (new > 0)
    return fsum(new[has_risen] - np.maximum(old[has_risen], 0))


@out_of_line
def _above_zero_by_element(amounts: Any) -> Any:
    found, count = np.empty(len(amounts), np.int64), 0
    for entry in range(len(amounts)):
        found[count], count = entry, count + (amounts[entry] > 0)
    return found[:count]


@compiled_as(_above_zero_by_element)
def _above_zero(amounts: Any) -> Any:
    return np.flatnonzero(amounts > 0)


@inlined
def _amounts(search: Any, state: State, violation: float) -> Any:
    operators = search.operators
    if not operators.evaluator.entries:
        return np.full(1, float(violation), np.float64)
    operators.evaluator.broken(operators.clone(state), search.pricing, search.data)
    return search.pricing.weights[ENTRY].copy()


@inlined
def broken_in(search: Any, state: State, violation: float) -> Any:
    """By going through all entries."""
    return _above_zero(_amounts(search, state, violation)) if violation else np.zeros(0, np.int64)


@inlined
def read_as_broken(search: Any, member: Any) -> Any:
    """The same, of a loop's own solution."""
    if not member.violation:
        return np.zeros(0, np.int64)
    search.operators.evaluator.broken(search.scratch_copy(member), search.pricing, search.data)
    return _above_zero(search.pricing.weights[ENTRY])


@inlined
def amounts_in(search: Any, state: State, violation: float, entries: Any) -> Any:
    """By going through all entries."""
    amounts, found = _amounts(search, state, violation), np.empty(len(entries), np.float64)
    for k in range(len(entries)):
        found[k] = amounts[entries[k]]
    return found


@inlined
def shift_between(search: Any, old: tuple[State, float], new: tuple[State, float], is_rise: bool) -> float:
    """By how much entries have risen, or else fallen, between two states with their violations."""
    before, after = _amounts(search, old[0], old[1]), _amounts(search, new[0], new[1])
    return _rises(before, after) if is_rise else _rises(after, before)


@inlined
class OwnWeights:
    """Those that a loop's coroutines set. They count from its next step on, and until it ends."""

    def __init__(self, search: Any) -> None:
        self.search, self.at_first = search, search.pricing.weights[WEIGHT].copy()
        self.wanted, self.pending = self.at_first.copy(), [0][:0]

    def set(self, entry: int, weight: float) -> None:
        if not 0 <= weight <= _HEAVIEST:
            raise LsdslError("a weight must be a number from 0 to 1e100")
        self.wanted[entry] = weight
        self.pending.append(entry)

    def apply(self) -> bool:
        """Tells whether there were any."""
        search, count = self.search, len(self.pending)
        for entry in self.pending:
            search.pricing.weights[WEIGHT, entry] = self.wanted[entry]
            search.operators.evaluator.reweigh_entry(entry, search.pricing)
        self.pending.clear()
        return count > 0

    def restore(self) -> None:
        self.search.pricing.weights[WEIGHT] = self.at_first
        self.search.operators.evaluator.reweigh(self.search.pricing)
