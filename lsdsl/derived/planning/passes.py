"""The passes that visit every node of a graph. They are compiled once for all models."""

from typing import Any, NamedTuple

import numpy as np

from lsdsl.derived.primitives import code_of

INPUT, SUM, SCATTER, CHOICES, PART, PICK = (
    code_of(name) >> 1 for name in ("input", "sum", "scatter", "choices", "part", "pick")
)
ADD, SUBTRACT, LESS, NOT_EQUAL = (code_of(name) >> 1 for name in ("add", "subtract", "less", "not_equal"))
# The shapes of a term that only reads a cell, and of a constant.
READ, CONSTANT = 1, 2
# An addition of more terms becomes a sum, which a change updates without visiting the others.
_WIDEST_ADDITION = 8
_MOST_READS, _MOST_WORK = 8, 160
# What several nodes use is computed by each, if it is no more work than this.
_CHEAP = 12
_MANY_USES = 4


class Nodes(NamedTuple):
    codes: Any
    operands: Any
    lists: Any
    arities: Any
    weights: Any


class Cuts(NamedTuple):
    """A node's term is the expression below it, down to constants and to the nodes that are cells.

    `shape` is a hash of that, `work` its size, and `level` the highest of its cells' levels, or a cell's own.
    It reads so many cells; `first` and `second` say which, as long as they are at most two.
    """

    is_cell: Any
    is_mixed: Any
    shape: Any
    level: Any
    work: Any
    reads: Any
    first: Any
    second: Any


def count_uses(nodes: Nodes, uses: Any) -> None:
    """`uses` marks the results. A node that is left at 0 is not needed."""
    codes, operands, lists, arities, _ = nodes
    for node in range(len(codes) - 1, -1, -1):
        if uses[node] and codes[node] >> 1 != INPUT:
            arity = arities[codes[node]]
            for k in range(arity if arity else operands[node, 1]):
                child = operands[node, k] if arity else lists[operands[node, 0] + k]
                if child >= 0 and not (arity and k and child == operands[node, k - 1]):
                    uses[child] += 1


def find_sums(nodes: Nodes, uses: Any, is_alone: Any, width: Any, owner: Any, is_negated: Any) -> None:
    """Gives each addition that is to be part of a larger sum the outermost one as its `owner`."""
    codes, operands, lists, _, _ = nodes
    for node in range(len(codes)):
        if codes[node] >> 1 == ADD or codes[node] >> 1 == SUBTRACT:
            for k in range(2):
                child = operands[node, k]
                is_own = child >= 0 and uses[child] == 1 and child != operands[node, 1 - k]
                width[node] += width[child] if is_own and width[child] else 1
    for node in range(len(codes) - 1, -1, -1):
        is_sum = codes[node] >> 1 == SUM
        if uses[node] and owner[node] < 0 and (is_sum or width[node] > _WIDEST_ADDITION):
            owner[node] = node
        if owner[node] >= 0:
            for k in range(operands[node, 1] if is_sum else 2):
                child = lists[operands[node, 0] + k] if is_sum else operands[node, k]
                if child >= 0 and uses[child] == 1 and (is_sum or child != operands[node, 1 - k]):
                    is_addition = width[child] > _WIDEST_ADDITION or (width[child] > 0 and is_alone[child])
                    if is_addition or codes[child] >> 1 == SUM:
                        owner[child] = owner[node]
                        is_negated[child] = is_negated[node] != (codes[node] >> 1 == SUBTRACT and k == 1)


def cut(nodes: Nodes, uses: Any, is_negated: Any, cuts: Cuts) -> bool:
    """Chooses the nodes that become cells. Returns whether a late choice calls for another pass."""
    codes, operands, lists, arities, weights = nodes
    is_cell, is_mixed, shape, level, work, reads, first, second = cuts
    is_stale = False
    for node in range(len(codes)):
        name, arity = codes[node] >> 1, arities[codes[node]]
        if not uses[node] or name == INPUT:
            continue
        if name == PART:
            is_cell[node], level[node] = True, level[operands[node, 0]]
            continue
        if arity == 0:
            start, highest, common, differ = operands[node, 0], 0, np.int64(0), False
            for place in range(start, start + operands[node, 1]):
                term = lists[place]
                own = CONSTANT if term < 0 else READ if is_cell[term] else shape[term]
                own = ~own if is_negated[place] else own
                differ, common = differ or (place > start and own != common), np.int64(own)
                highest = highest if term < 0 else max(highest, level[term])
            if name == CHOICES or (differ and name != SUM):
                for place in range(start, start + operands[node, 1]):
                    for k in range(2 if name == SCATTER else 1):
                        term = operands[lists[place], k] if name == SCATTER else lists[place]
                        if term >= 0 and not is_cell[term]:
                            is_cell[term] = is_stale = True
            is_cell[node], is_mixed[node], shape[node] = True, differ, common
            level[node] = highest + (name != CHOICES) + differ
            continue
        for attempt in range(2):
            hashed, highest, size, count, one, other = (
                np.int64(codes[node]),
                0,
                weights[codes[node]],
                0,
                -1,
                -1,
            )
            for k in range(arity):
                child = operands[node, k]
                own = CONSTANT if child < 0 else READ if is_cell[child] else shape[child]
                hashed = (hashed ^ (hashed >> 29) ^ own) * 6364136223846793005 + 1442695040888963407
                if child < 0 or (k and child == operands[node, k - 1]):
                    continue
                highest = max(highest, level[child])
                if name == PICK and k == 2:
                    continue
                size += 0 if is_cell[child] else work[child]
                if not is_cell[child] and reads[child] > 2:
                    count += reads[child]
                    continue
                for j in range(1 if is_cell[child] else reads[child]):
                    cell = child if is_cell[child] else second[child] if j else first[child]
                    if cell != one and cell != other:
                        one, other, count = cell, one, count + 1
            if attempt or (count <= _MOST_READS and size <= _MOST_WORK):
                break
            for k in range(arity):
                child = operands[node, k]
                if child >= 0 and not is_cell[child] and (reads[child] > 1 or work[child] > _CHEAP):
                    is_cell[child], is_stale = True, is_stale or uses[child] > 1
                    level[child] += 1
        shape[node], work[node], reads[node], first[node], second[node] = hashed, size, count, one, other
        # A comparison often stays as it was, and as a cell then spares all its users.
        is_filter = LESS <= name <= NOT_EQUAL and uses[node] >= _MANY_USES
        if (
            is_filter
            or uses[node] > 1
            and not (size <= _CHEAP and (count < 2 or (count == 2 and uses[node] <= 3)))
        ):
            is_cell[node] = True
        level[node] = highest + is_cell[node]
    return is_stale
