"""What the slots that choose their own changes share: near and far values, and where an element is."""

from math import exp, log
from typing import Any

from lsdsl.toolkit import Edits, Random, Run


def distance_up_to(rng: Random, most: int) -> int:
    """From 1 on, each octave equally often."""
    return min(int(exp(rng.random() * log(most + 1))), most)


def any_value(run: Run, edits: Edits, position: int) -> int:
    return int(edits.low[position]) + run.rng.integers(int(edits.high[position] - edits.low[position]) + 1)


def near_value(run: Run, edits: Edits, position: int, value: int) -> int:
    low, high = int(edits.low[position]), int(edits.high[position])
    return max(min(value + distance_up_to(run.rng, high - low) * (2 * run.rng.integers(2) - 1), high), low)


def place_of(element: int, order: Any, places: Any) -> int:
    """`places` may be stale. It is mended on both sides of the old place, until the element is met."""
    low = high = places[element]
    while order[places[element]] != element:
        low, high = max(low - 1, 0), min(high + 1, len(places) - 1)
        places[order[low]] = low
        places[order[high]] = high
    return int(places[element])
