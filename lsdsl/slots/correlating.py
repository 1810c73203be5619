"""GENERATE NEIGHBORS on real variables: steps of all at once, which learn how the variables go together."""

from collections.abc import Iterator, Sequence
from math import exp, inf, sqrt
from typing import Any

import numpy as np

from lsdsl.slots.projecting import TOUCHED, add, advance, dot, project
from lsdsl.toolkit import Candidate, Coroutine, Edits, Neighbors, Run, expression, having, proposer

# A step's length, in shares of each range, follows the share of steps that should gain.
_FIRST_LENGTH, _SHORTEST, _SUCCESS = 0.1, 1e-17, 0.4
# This share of the steps has any greater length, in case theirs has shrunk in a corner.
_LEAPS = 0.1
# A step is stretched by this power of how flat the cost is along it, which counts up to that factor.
_LEARNING, _MOST_FLATNESS = 0.15, 4.0
# The usual curvature follows each by this power.
_FOLLOWING = 0.1
_LEAST_BOLDNESS = 1e-3


def _stretch(shape: Any, drawn: Any, step: Any, factor: float) -> float:
    """Makes that step so many times as long, but not its conjugates. Returns the size that is taken out."""
    share, size = (factor - 1) / dot(drawn, drawn), 0.0
    for row in range(len(drawn)):
        add(shape[row], share * step[row], drawn)
        size += dot(shape[row], shape[row])
    size = sqrt(size / len(drawn))
    for row in range(len(drawn)):
        add(shape[row], 1 / size - 1, shape[row])
    return size


def _hold_at_bounds(run: Run, edits: Edits, values: Any, length: float, grip: float, is_free: Any) -> None:
    for k in range(len(values)):
        low, high = edits.low[edits.reals[k]], edits.high[edits.reals[k]]
        is_touching = min(values[k] - low, high - values[k]) < TOUCHED * length * (high - low)
        is_free[k] = not (is_touching and run.rng.random() < grip)


@proposer
def _correlated(run: Run) -> Coroutine:
    edits = run.edits()
    n = len(edits.reals)
    shape, drawn, step, ends, costs = (
        np.zeros((n, n)),
        np.zeros(n),
        np.zeros(n),
        np.zeros((2, n)),
        np.zeros(2),
    )
    for k in range(n):
        shape[k, k] = 1.0
    is_free, usual_length, usual_curvature, boldness = np.zeros((2, n), np.bool_), _FIRST_LENGTH, 0.0, 1.0

    def learn(cost: float, length: float) -> None:
        """A curvature, unlike a gain, is the same at any temperature."""
        nonlocal usual_length, usual_curvature
        has_gained, rises = min(costs[0], costs[1]) < cost, float(costs[0]) + float(costs[1]) - 2 * cost
        if length != usual_length:
            usual_length = length if has_gained else usual_length
            return
        curvature = rises / (length * length * dot(drawn, drawn))
        usual_curvature = usual_curvature or (curvature if 0 < curvature < inf else 0.0)
        if usual_curvature and curvature == curvature and curvature:
            flatness = 1 / min(max(curvature / usual_curvature, 1 / _MOST_FLATNESS), _MOST_FLATNESS)
            size = _stretch(shape, drawn, step, flatness**_LEARNING)
            usual_curvature = min(usual_curvature / flatness**_FOLLOWING / (size * size), 1e300)
            length *= size
        usual_length = min(max(length * exp((has_gained - _SUCCESS) / (1 + n / 4)), _SHORTEST), 1.0)

    def stepped(member: Candidate) -> Iterator[Candidate]:
        """It looks both ways, and at the first again if that is the better."""
        nonlocal boldness
        x, grip = edits.values(member), 1 - run.rng.random() ** 3
        length = usual_length ** run.rng.random() if run.rng.random() < _LEAPS else usual_length
        for k in range(n):
            drawn[k], ends[0, k] = run.rng.normal(), x[edits.reals[k]]
        _hold_at_bounds(run, edits, ends[0], length, grip, is_free[0])
        for k in range(n):
            step[k], ends[1, k], is_free[1, k] = dot(shape[k], drawn), ends[0, k], is_free[0, k]
        for turn in range(3):
            side = turn % 2
            if turn < 2:
                advance(edits, ends[side], length * (1 - 2 * side), step, is_free[side])
                if run.has_entries:
                    has_arrived = project(
                        run, edits, member, ends[side], is_free[side], length, boldness, grip
                    )
                    boldness = min(2 * boldness, 1.0) if has_arrived else max(boldness / 2, _LEAST_BOLDNESS)
            neighbor = edits.assigned_all(member, edits.reals, ends[side], n)
            if neighbor is not None:
                costs[side] = neighbor.cost
                if turn == 1:
                    learn(member.cost, length)
                if turn == 2 or (turn == 1 and costs[1] <= costs[0]):
                    yield neighbor
                    return
                edits.pass_over()

    cluster: Sequence[Candidate] = yield
    while True:
        cluster = yield (neighbor for member in cluster for neighbor in stepped(member))


@expression
def correlated() -> Neighbors:
    """The better of a step of all real variables and its opposite. Steps grow where the cost is flat.

    The shape of the steps is learned from curvatures, as by Glasmachers and Krause (2020). If a step breaks
    constraints, Newton's method takes it back to their border, and so along an equality.
    """
    return having(_correlated(), edits=("reals",), count=lambda size: size, patience=None)
