"""Alpha-nearness (Helsgaun 2000): how much longer a minimum spanning tree gets if it must hold an edge.

It is computed on a sparse graph, after Held and Karp's multipliers have pushed the tree toward a tour.
"""

import numpy as np

from lsdsl.compiler.compiled import Compiled
from lsdsl.problems.tsp.nearest import heed
from lsdsl.spaces.arrays import Array


def _spanning_tree(
    starts: Array, others: Array, lengths: Array, pi: Array, tree: Array, reach: Array
) -> None:
    """Prim's algorithm. The rows of `tree` are parent, depth, the heap and each city's place in it."""
    parent, depth, heap, place = tree[0], tree[1], tree[2], tree[3]
    for city in range(len(pi)):
        reach[city], place[city] = np.inf, 0
    size, city, reach[0], depth[0], parent[0] = 0, 0, 0.0, 0, 0
    while True:
        place[city] = -1
        for edge in range(starts[city], starts[city + 1]):
            other = others[edge]
            weight = lengths[edge] + pi[city] + pi[other]
            if place[other] >= 0 and weight < reach[other]:
                reach[other], parent[other], depth[other] = weight, city, depth[city] + 1
                slot = place[other]
                if slot == 0:
                    size = slot = size + 1
                while slot > 1 and reach[heap[slot >> 1]] > weight:
                    heap[slot] = heap[slot >> 1]
                    place[heap[slot]] = slot
                    slot >>= 1
                heap[slot], place[other] = other, slot
        if size == 0:
            return
        city, moved, slot = heap[1], heap[size], 1
        size -= 1
        while 2 * slot <= size:
            child = 2 * slot + (2 * slot < size and reach[heap[2 * slot + 1]] < reach[heap[2 * slot]])
            if reach[heap[child]] >= reach[moved]:
                break
            heap[slot], place[heap[child]] = heap[child], slot
            slot = child
        heap[slot], place[moved] = moved, slot


def _subtract_heaviest(first: Array, second: Array, tree: Array, reach: Array, weights: Array) -> None:
    for edge in range(len(weights)):
        a, b, heaviest = first[edge], second[edge], -np.inf
        while a != b:
            if tree[1, a] < tree[1, b]:
                a, b = b, a
            heaviest, a = max(heaviest, reach[a]), tree[0, a]
        weights[edge] -= heaviest


_compiled_tree, _compiled_subtract = Compiled(_spanning_tree), Compiled(_subtract_heaviest)


def alpha_nearness(
    n: int, first: Array, second: Array, lengths: Array, rounds: int, deadline: float
) -> tuple[Array, Array]:
    """Alpha of each edge, and the multipliers. The edges are sorted by `first`, and listed both ways."""
    starts = np.searchsorted(first, np.arange(n + 1, dtype=np.int64))
    tree, reach = np.zeros((4, n), np.int64), np.zeros(n)
    pi, drift = np.zeros(n), np.zeros(n)
    best_bound, best_pi = -np.inf, pi
    for turn in range(rounds):
        heed(deadline)
        _compiled_tree(starts, second, lengths, pi, tree, reach)
        if turn == 0:
            stride = 0.1 * float(reach[1:].mean() - min(lengths.min(), 0))
        # A path's two ends have one edge each: those with the lowest multipliers are spared the push.
        excess = np.bincount(tree[0, 1:], minlength=n) - 1.0
        excess[0] -= 1
        ends = np.argpartition(pi, 1)[:2]
        excess[ends] += 1
        bound = reach.sum() - 2 * pi.sum() + pi[ends].sum()
        if bound > best_bound:
            best_bound, best_pi = bound, pi
        drift = 0.7 * excess + 0.3 * drift
        pi = pi + stride * 0.01 ** (turn / rounds) * drift
    _compiled_tree(starts, second, lengths, best_pi, tree, reach)
    alpha = lengths + best_pi[first] + best_pi[second]
    _compiled_subtract(first, second, tree, reach, alpha)
    return alpha, best_pi
