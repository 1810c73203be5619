"""Stops at one address. They would fill each other's lists of candidates, so an address has one list."""

import numpy as np

from lsdsl.compiler.compiled import Compiled
from lsdsl.spaces.arrays import Array


def _merge(first: Array, second: Array, leader: Array) -> None:
    for edge in range(len(first)):
        a, b = first[edge], second[edge]
        while leader[a] != a or leader[b] != b:
            leader[a], leader[b] = leader[leader[a]], leader[leader[b]]
            a, b = leader[a], leader[b]
        leader[max(a, b)] = min(a, b)
    for city in range(len(leader)):
        leader[city] = leader[leader[city]]


_compiled_merge = Compiled(_merge)


def leaders(n: int, first: Array, second: Array) -> Array:
    """For each city the lowest one at its address, given pairs that share an address."""
    leader = np.arange(n, dtype=np.int64)
    if len(first):
        _compiled_merge(first.astype(np.int64), second.astype(np.int64), leader)
    return leader


def mates(leader: Array) -> Array:
    """For each city the one before and the one after it at its address, or -1."""
    order = np.argsort(leader, kind="stable")
    shared = leader[order[1:]] == leader[order[:-1]]
    earlier, later = order[:-1][shared], order[1:][shared]
    found = np.full((len(leader), 2), -1, np.int32)
    found[later, 0], found[earlier, 1] = earlier, later
    return found
