"""A function as a graph of scalar operations, held in columns. Operands come before their users.

A node is its index. A constant is a negative number: the complement of its place in a pool.
"""

from collections.abc import Sequence
from math import inf
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lsdsl.derived.primitives import ARITIES, PRIMITIVES, code_of, float_types, primitive_of

Ids = Any  # an array of nodes and constants, or one of them
Range = tuple[float, float]
MOST_BYTES = 2**30
# What each needs until its model is ready, which is more than it needs afterwards.
_BYTES_OF_A_NODE, _BYTES_OF_AN_OPERAND, _BYTES_OF_A_CONSTANT = 70, 70, 16
_ZERO_IF_ANY_IS = {"multiply", "bitwise_and", "to_float", "negative", "absolute", "square", "narrow_float32"}
_DEEPEST_LOOK = 8


class Untraceable(Exception):
    """The message says what the function does that has no rule, and `mend` what would have one."""

    def __init__(self, reason: str, mend: str = "") -> None:
        super().__init__(reason)
        self.mend = mend


class Inexact(Untraceable):
    """The form has a rule, which might differ from numpy here. If need be the function runs in Python."""


class Column:
    def __init__(self, dtype: Any, width: int = 0) -> None:
        self.rest, self.size = (width,) * bool(width), 0
        self.items: NDArray[Any] = np.zeros((256, *self.rest), dtype)

    def extend(self, count: int) -> int:
        """Room for so many more, which are 0. Returns the first one's place."""
        self.size += count
        if self.size > len(self.items):
            self.items.resize((self.size + self.size // 8, *self.rest), refcheck=False)
        return self.size - count

    def all(self) -> NDArray[Any]:
        return self.items[: self.size]


def machine_type(is_float: bool) -> type[np.generic]:
    return np.float64 if is_float else np.int64


class Segment(NamedTuple):
    """The positions of one array of the solution. `domain` is the range of their values, if it is known."""

    first: int
    width: int
    is_float: bool
    domain: Range = -inf, inf
    is_order: bool = False

    @property
    def breadth(self) -> int:
        """The number of values, or 0."""
        return int(self.domain[1] + 1 - self.domain[0]) if self.domain[1] < inf else 0

    def holds(self, positions: Any) -> bool:
        return bool(np.all((positions >= self.first) & (positions < self.first + self.width)))


class Graph:
    """The solution's nodes come first."""

    def __init__(self) -> None:
        self.segments: list[Segment] = []
        self.codes, self.operands, self.is_zero = Column(np.uint8), Column(np.int32, 3), Column(np.bool_)
        self.lists, self.pool = Column(np.int32), Column(np.int64)
        # The first node of each array operation, and the number of the solution's.
        self.blocks: list[int] = []
        self.width = self.bytes = 0
        # The stretches of the pool that are looked up in, by their start: the end and the values' range.
        self.tables: dict[int, tuple[int, Range]] = {}
        self._scalars: dict[tuple[bool, Any], int] = {}

    def add_inputs(self, count: int, is_float: bool, domain: Range, is_order: bool) -> Ids:
        self.segments.append(Segment(self.width, count, is_float, domain, is_order))
        self.width += count
        return self.nodes(code_of("input", is_float), count)

    def segment_of(self, positions: Any) -> Segment | None:
        """The one that has all of them."""
        return next((segment for segment in self.segments if segment.holds(positions)), None)

    def reserve(self, count: int, bytes_each: int = _BYTES_OF_A_NODE) -> None:
        self.require_room(count, bytes_each)
        self.bytes += count * bytes_each

    def require_room(self, count: int, bytes_each: int = _BYTES_OF_A_NODE) -> None:
        if self.bytes + count * bytes_each > MOST_BYTES:
            raise Untraceable(
                f"its deltas would need more than {MOST_BYTES >> 20} MB",
                "use a sparse matrix or a list of pairs, or write the deltas by hand",
            )

    def constants(self, values: NDArray[Any], is_float: bool) -> Ids:
        self.reserve(values.size, _BYTES_OF_A_CONSTANT)
        first = self.pool.extend(values.size)
        self.pool.items[first : self.pool.size].view(machine_type(is_float)).reshape(values.shape)[...] = (
            values
        )
        return np.arange(~first, ~self.pool.size, -1, dtype=np.int32).reshape(values.shape)

    def constant(self, value: Any, is_float: bool = False) -> int:
        """Equal numbers are one constant, so that the terms of a Python loop are seen to share it."""
        key = is_float, value or repr(value)
        if key not in self._scalars:
            self._scalars[key] = int(self.constants(np.array(value), is_float))
        return self._scalars[key]

    def values(self, ids: Ids, is_float: bool) -> Any:
        return self.pool.items[~ids].view(machine_type(is_float))

    def nodes(self, code: int, count: int, *operands: Ids) -> Ids:
        self.reserve(count)
        first = self.codes.extend(count)
        self.operands.extend(count)
        self.is_zero.extend(count)
        self.blocks.append(first)
        self.codes.items[first : first + count] = code
        for place, operand in enumerate(operands):
            self.operands.items[first : first + count, place] = operand
        return np.arange(first, first + count, dtype=np.int32)

    def apply(self, name: str, is_float: bool, *operands: Ids) -> Ids:
        """An operation on each element of operands that broadcast. Constants are worked out at once."""
        code, fold = code_of(name, is_float), PRIMITIVES[name].fold
        if all(isinstance(ids, int | np.integer) for ids in operands) and max(operands) >= 0:
            if name != "where" or operands[0] >= 0:
                made = self.nodes(code, 1, *operands)[0]
                if name in _ZERO_IF_ANY_IS:
                    self.is_zero.items[made] = any(map(self._is_zero, operands))
                return made
        self.require_room(np.broadcast(*operands).size)
        given = np.broadcast_arrays(*operands)
        found, is_open = np.empty(given[0].shape, np.int32), np.full(given[0].shape, fold is None, bool)
        for ids in given[: 1 if name == "where" else 3]:
            is_open |= ids >= 0
        if not is_open.all():
            found[~is_open] = self._folded(code, [ids[~is_open] for ids in given])
        live = [ids[is_open] for ids in given]
        if len(live[0]):
            found[is_open] = made = self.nodes(code, len(live[0]), *live)
            if name in _ZERO_IF_ANY_IS:
                self.is_zero.items[made] = np.any([self.are_zero(ids) for ids in live], axis=0)
        return found[()]

    def _folded(self, code: int, operands: Sequence[Ids]) -> Ids:
        if primitive_of(code).name == "where":
            return np.where(self.values(operands[0], False), *operands[1:])
        *given, result = float_types(code)
        with np.errstate(all="ignore"):
            return self.constants(primitive_of(code).fold(*map(self.values, operands, given)), result)

    def _is_zero(self, node: int) -> bool:
        return self.pool.items[~node] == 0 if node < 0 else self.is_zero.items[node]

    def are_zero(self, ids: Ids) -> Any:
        """Which of these are 0 for every solution, so that a sum can leave them out."""
        return np.where(
            ids < 0, self.pool.items[np.maximum(~ids, 0)] == 0, self.is_zero.items[np.maximum(ids, 0)]
        )

    def as_nodes(self, ids: Ids, is_float: bool) -> Ids:
        """With a node in the place of each constant."""
        found = np.array(ids, np.int32)
        if (is_constant := found < 0).any():
            found[is_constant] = self.apply("copy", is_float, found[is_constant])
        return found

    def gather(self, name: str, is_float: bool, operands: Ids, counts: Any, parts: int = 0) -> Ids:
        """A node for each stretch of `operands`, or if it has several results a row of `parts` for each."""
        self.reserve(len(operands), _BYTES_OF_AN_OPERAND)
        first = self.lists.extend(len(operands))
        self.lists.items[first : self.lists.size] = operands
        made = self.nodes(code_of("part", is_float), len(counts) * (1 + parts)).reshape(-1, 1 + parts)
        self.codes.items[made[:, 0]] = code_of(name, is_float)
        self.operands.items[made[:, 0]] = np.column_stack(
            [first + np.cumsum(counts) - counts, counts, np.full(len(counts), parts, np.int64)]
        )
        self.operands.items[made[:, 1:], 0] = made[:, :1]
        return made[:, 1:] if parts else made[:, 0]

    def sums(self, terms: Ids, groups: Any, count: int, is_float: bool) -> Ids:
        """`groups`, which rise, tell the sum that each term belongs to."""
        is_kept = ~self.are_zero(terms)
        counts = np.bincount(groups[is_kept], minlength=count)
        found = np.full(count, self.constant(0, is_float), np.int32)
        if is_kept.any():
            found[counts > 0] = self.gather("sum", is_float, terms[is_kept], counts[counts > 0])
        return found

    def are_all(self, name: str, ids: Ids) -> bool:
        return bool(np.all(ids >= 0) and np.all(self.codes.items[ids] >> 1 == code_of(name) >> 1))

    def arity_of(self, ids: Ids) -> int:
        """The number of operands if these are all one operation on single values, else 0."""
        if np.any(ids < 0) or np.ptp(codes := self.codes.items[ids]) or self.are_all("part", ids):
            return 0
        return int(ARITIES[codes.flat[0]])

    def are_same(self, one: Ids, other: Ids, depth: int = 0) -> bool:
        """Whether these are surely equal, each to each, though they were computed twice."""
        differ = one != other
        one, other = one[differ], other[differ]
        is_constant = one < 0
        if depth > _DEEPEST_LOOK or (is_constant != (other < 0)).any():
            return not differ.any()
        if (self.pool.items[~one[is_constant]] != self.pool.items[~other[is_constant]]).any():
            return False
        one, other = one[~is_constant], other[~is_constant]
        codes = self.codes.items[one]
        if (codes != self.codes.items[other]).any() or not ARITIES[codes].all():
            return False
        is_part = codes >> 1 == code_of("part") >> 1
        return not len(one) or (
            not is_part.any()
            and self.are_same(self.operands.items[one].ravel(), self.operands.items[other].ravel(), depth + 1)
        )

    def range_of(self, ids: Ids, depth: int = 0) -> Range:
        """Bounds on whole numbers. A cache refuses a solution outside the domain."""
        ids = np.ravel(ids)
        known, nodes = self.values(ids[ids < 0], False), ids[ids >= 0]
        ranges: list[Range] = [(int(known.min()), int(known.max()))] if len(known) else []
        for code in set(np.flatnonzero(np.bincount(self.codes.items[nodes])).tolist()):
            some = nodes[self.codes.items[nodes] == code]
            if primitive_of(code).name == "input":
                starts = [segment.first for segment in self.segments]
                ranges += [
                    self.segments[k - 1].domain for k in np.unique(np.searchsorted(starts, some, "right"))
                ]
            else:
                ranges.append(self._range(code, self.operands.items[some], depth))
        return min((low for low, _ in ranges), default=0), max((high for _, high in ranges), default=0)

    def _range(self, code: int, operands: Ids, depth: int) -> Range:
        name, signature = primitive_of(code)[:2]

        def of(place: int) -> Range:
            return self.range_of(operands[:, place], depth + 1)

        if signature == "ss>i":
            return 0, 1
        if depth > _DEEPEST_LOOK:
            return -inf, inf
        if name in ("index", "within") or (name == "remainder" and of(1)[0] > 0):
            return 0, of(1)[1] - 1
        if name == "lookup":
            low, high = of(1)
            met = [values for start, (end, values) in self.tables.items() if start <= high and low < end]
            return min(low for low, _ in met), max(high for _, high in met)
        if name in ("where", "copy", "maximum", "minimum"):
            places = {"where": slice(1, 3), "copy": slice(1)}.get(name, slice(2))
            return self.range_of(operands[:, places], depth + 1)
        if name in ("add", "subtract", "multiply") or (name == "floor_divide" and of(1)[0] > 0):
            one, other = of(0), of(1)
            if max(map(abs, (*one, *other))) < 2**31:
                corners = PRIMITIVES[name].fold.outer(np.array(one, np.int64), np.array(other, np.int64))
                return int(corners.min()), int(corners.max())
        return -inf, inf
