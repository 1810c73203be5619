"""Taking real variables to the border of their constraints, for `correlated`.

It is all loops, which give the same numbers compiled and in Python. Steps are in shares of each range.
"""

from math import inf, sqrt
from typing import Any

import numpy as np

from lsdsl.toolkit import Candidate, Edits, Run

# Slopes are measured over this share of the step, but not less than that of a range.
_PROBE, _LEAST_PROBE = 1e-4, 1e-11
# Newton's method aims so much of the way beyond the border, and ends when this share of the excess is left.
_BEYOND, _MENDED, _MOST_ROUNDS = 1e-3, 1e-10, 16
# It follows all entries if there are no more than so many for each variable, and a few. Else the broken.
_ENTRIES_OF_A_VARIABLE, _MORE_ENTRIES = 4, 16
# A border is taken to be touched if it is nearer than this share of a step.
TOUCHED = 0.05
# So much of the way to a bound is left.
_SHORT_OF_A_BOUND = 1e-6


def dot(one: Any, other: Any) -> float:
    total = 0.0
    for k in range(len(one)):
        total += one[k] * other[k]
    return total


def add(target: Any, factor: float, source: Any) -> None:
    for k in range(len(target)):
        target[k] += factor * source[k]


def advance(edits: Edits, values: Any, length: float, step: Any, is_free: Any) -> None:
    """A variable that meets its bound stays there, or rather just short of it.

    Many at once would else take the very same values, and a cost may have no value where two points meet.
    """
    for k in range(len(values)):
        low, high = edits.low[edits.reals[k]], edits.high[edits.reals[k]]
        wanted = values[k] + length * step[k] * (high - low)
        if is_free[k] and wanted == wanted:
            bounded = min(max(wanted, low), high)
            is_free[k] = bounded == wanted
            values[k] = wanted if is_free[k] else bounded + _SHORT_OF_A_BOUND * (values[k] - bounded)


def _shortest_step(slopes: Any, amounts: Any, is_active: Any, is_free: Any) -> Any:
    """The one that takes the active entries just within their borders, to first order: the broken first."""
    step, basis, count = np.zeros(len(is_free)), np.zeros((len(is_free), len(is_free))), 0
    for turn in range(2 * len(amounts)):
        row = turn % len(amounts)
        if is_active[row] and (amounts[row] > 0) == (turn == row) and count < len(is_free):
            own = basis[count]
            for k in range(len(own)):
                own[k] = slopes[row, k] * is_free[k]
            whole = dot(own, own)
            for earlier in range(count):
                add(own, -dot(own, basis[earlier]), basis[earlier])
            left = dot(own, own)
            if 1e-12 * whole < left < inf:
                lack = -amounts[row] - _BEYOND * abs(amounts[row]) - dot(slopes[row], step)
                add(step, lack / left, own)
                add(own, 1 / sqrt(left) - 1, own)
                count += 1
    return step


def _excess(amounts: Any, before: Any, boldness: float) -> float:
    """Takes from the amounts what may stay of those before, and sums what is still above 0."""
    excess = 0.0
    for row in range(len(amounts)):
        amounts[row] -= (1 - boldness) * max(before[row], 0.0)
        excess += max(amounts[row], 0.0)
    return excess


def project(
    run: Run,
    edits: Edits,
    member: Candidate,
    values: Any,
    is_free: Any,
    length: float,
    boldness: float,
    grip: float,
) -> bool:
    """Newton's method with the slopes of its first point, which is `length` from the member.

    It mends what the step has broken, and the share `boldness` of what the member breaks. With chance `grip`
    it stays on each border that the member touches. It tells whether it has arrived.
    """
    n, reals = len(values), edits.reals
    is_few = run.entries <= _ENTRIES_OF_A_VARIABLE * n + _MORE_ENTRIES
    entries, before, amounts = np.zeros(0, np.int64), np.zeros(0), np.zeros(0)
    slopes, is_active, first = np.zeros((0, n)), np.zeros(0, np.bool_), 0.0
    # It looks at the point, then at a probe for each variable, and then at each next point.
    for turn in range(1 + n + _MOST_ROUNDS):
        is_probe, k = 0 < turn <= n, (turn - 1) % n
        value, span = values[k], edits.high[reals[k]] - edits.low[reals[k]]
        shift = max(_PROBE * length, _LEAST_PROBE) * span * is_probe
        values[k] = max(
            value + shift if value + shift <= edits.high[reals[k]] else value - shift, edits.low[reals[k]]
        )
        probe, point = (values[k] - value) / span, edits.assigned_all(member, reals, values, n)
        values[k] = value
        if point is None:
            break
        if turn == 0:
            entries = np.arange(run.entries, dtype=np.int64) if is_few else run.broken(point).copy()
            before, slopes = run.amounts(member, entries), np.zeros((len(entries), n))
            is_active = np.zeros(len(entries), np.bool_)
        found = run.amounts(point, entries)
        edits.pass_over()
        excess = _excess(found, before, boldness)
        if is_probe:
            for row in range(len(entries)):
                slopes[row, k] = (found[row] - amounts[row]) / probe if probe else 0.0
        else:
            for row in range(len(entries)):
                if turn == 0:
                    is_touched = -before[row] < TOUCHED * (before[row] - found[row])
                    is_active[row] = found[row] > 0 or (is_touched and run.rng.random() < grip)
                    first += abs(found[row]) * is_active[row]
                elif 0 < 1.5 * amounts[row] < found[row]:
                    add(slopes[row], -2.0, slopes[row])  # like abs(h), it was on the other side of its kink
                is_active[row] = is_active[row] or found[row] > 0
            if not 0 < first < inf or (turn and not _MENDED * first < excess < 100 * first):
                return excess <= _MENDED * first
            amounts = found
        if turn >= n:
            advance(edits, values, 1.0, _shortest_step(slopes, amounts, is_active, is_free), is_free)
    return False
