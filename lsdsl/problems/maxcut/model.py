"""Max-cut and QUBO in the public protocol. Both are a quadratic function of bits."""

from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from lsdsl.base.rng import Random
from lsdsl.errors import LsdslError, whole
from lsdsl.model.protocol import Function, Space
from lsdsl.problems.base import Instance, number_type, numbers
from lsdsl.problems.files.text import Text
from lsdsl.problems.maxcut import elimination, files, flips
from lsdsl.problems.maxcut.default import default_algorithm
from lsdsl.problems.maxcut.flips import totals
from lsdsl.problems.maxcut.parts import parts_of
from lsdsl.problems.maxcut.patches import by_patches
from lsdsl.problems.maxcut.terms import terms_of
from lsdsl.spaces import paths
from lsdsl.spaces.arrays import Array
from lsdsl.spaces.mixing import uniform_crossover
from lsdsl.spaces.vectors import bits
from lsdsl.toolkit.kinds import Algorithm

# In an annealing, so many ends of edges take as long as to try a flip.
_EDGES_OF_A_FLIP = 50


def _safely_typed(values: Array) -> Array:
    return values.astype(number_type(8 * float(np.abs(values.astype(float)).sum()), values))


class _Binary(Instance):
    kind = "maxcut"

    def _define(
        self,
        linear: Array,
        pairs: tuple[Array, Array, Array],
        cost: Function,
        maximize: bool,
        name: str,
        **more: Any,
    ) -> None:
        self.size = n = len(linear)
        data = flips.quadratic(linear, pairs, -1 if maximize else 1)
        # Not in a run, whose budget could not cut it short: all workers must have the same layers.
        self._layers = elimination.eliminated(data) if elimination.is_worthwhile(data) else None
        workspace, neighborhoods = parts_of(n, bool(self._layers))
        space = bits(n)
        patches = {"patches": lambda parents, rng: by_patches(parents, rng, data, isinstance(self, MaxCut))}
        super().__init__(
            attrs.evolve(space, neighborhoods={}, crossovers={**space.crossovers, **patches}),
            cost,
            data=data,
            maximize=maximize,
            native=True,
            neighborhoods=neighborhoods,
            workspace=workspace,
            name=name,
            **more,
        )

    def _plainly(self) -> tuple[Space, Function, bool]:
        cost = self._statement.cost
        return bits(self.size), lambda x: cost(x, None), True

    def _prepared(self, deadline: float = np.inf) -> Any:
        return self._layers or self.data

    @property
    def typical_gain(self) -> float:
        """The root mean square of a flip's gain on a random solution, over the bits that matter."""
        data = self.data
        rows, weights = (
            np.repeat(np.arange(self.size, dtype=np.int64), np.diff(data.starts)),
            data.weights / 2,
        )
        squares = (data.linear + totals(self.size, rows, weights)) ** 2 + totals(self.size, rows, weights**2)
        return float(np.sqrt(squares[squares > 0].mean())) if squares.any() else 1.0

    @property
    def has_equal_weights(self) -> bool:
        """Whether this is a cut problem whose weights differ in sign at most."""
        return isinstance(self, MaxCut) and len(np.unique(np.abs(self.data.weights))) <= 1

    def _own_algorithm(self, budget: float | None) -> Algorithm:
        sweep = self.size + len(self.data.others) / _EDGES_OF_A_FLIP
        return default_algorithm(self.typical_gain, self.has_equal_weights, bool(self._layers), sweep, budget)

    def _identity(self) -> Any:
        return self.data[:4]

    def _format(self, solution: Array, as_csv: bool) -> str:
        return files.format_solution(solution, as_csv)

    def _parse(self, text: Text) -> Any:
        return files.parse_solution(text, self.size)


def _aligned(cut: Array, other: Array) -> Array:
    """A cut and its mirror image are one cut. This is the one that agrees most with the other."""
    return cut if 2 * paths.differing_positions(cut, other, None) <= len(cut) else 1 - cut


def _aligned_crossover(parents: Sequence[Array], rng: Random) -> Array:
    return uniform_crossover([_aligned(parent, parents[0]) for parent in parents], rng, None)


def _between_cuts(one: Array, other: Array, share: float, rng: Random, data: Any) -> Array:
    return paths.by_changes(one, _aligned(other, one), share, rng, data)


def _distance_of_cuts(one: Array, other: Array, data: Any) -> int:
    apart = paths.differing_positions(one, other, data)
    return min(apart, len(one) - apart)


class MaxCut(_Binary):
    """Put each of n vertices on side 0 or 1, so that the `edges` between the sides weigh most.

    `edges` holds pairs of vertices, counted from 0. Left out, `weights` are all 1.
    """

    def __init__(self, n: int, edges: Any, weights: Any = None, *, name: str | None = None) -> None:
        n = whole("the number of vertices", n, 1)
        pairs = numbers("the edges", edges if len(edges) else np.zeros((0, 2)), 2)
        if pairs.shape[1] != 2 or pairs.dtype.kind != "i" or (pairs < 0).any() or (pairs >= n).any():
            raise LsdslError(f"the edges must be pairs of whole numbers from 0 to {n - 1}")
        values = _safely_typed(numbers("the weights", np.ones(len(pairs)) if weights is None else weights, 1))
        if len(values) != len(pairs):
            raise LsdslError(f"there are {len(pairs)} edges, but {len(values)} weights")
        proper = pairs[:, 0] != pairs[:, 1]  # a loop is never cut
        (first, second), values = pairs[proper].T, values[proper]
        self._define(
            totals(n, first, values) + totals(n, second, values),
            (first, second, -2 * values),
            lambda x, data: values[x[first] != x[second]].sum(),
            True,
            name or f"maxcut of {n}",
            crossovers={"aligned": _aligned_crossover, "path": paths.path(_between_cuts)},
            distance=_distance_of_cuts,
        )

    @classmethod
    def from_matrix(cls, weights: Any, *, name: str | None = None) -> "MaxCut":
        """From a symmetric or triangular matrix of weights, dense or scipy.sparse."""
        n, rows, columns, values, _ = terms_of("the weights", weights)
        above, below = (rows < columns) & (values != 0), (rows > columns) & (values != 0)
        if above.any() and below.any():
            _, pair = np.unique(
                np.minimum(rows, columns) * n + np.maximum(rows, columns), return_inverse=True
            )
            if (
                totals(len(pair), pair[above], values[above]) != totals(len(pair), pair[below], values[below])
            ).any():
                raise LsdslError("the weights must be a symmetric or a triangular matrix")
        kept = above if above.any() else below
        return cls(n, np.column_stack([rows[kept], columns[kept]]), values[kept], name=name)

    @classmethod
    def generate(cls, n: int, *, seed: int = 0) -> "MaxCut":
        """A random graph of n vertices and up to 5n edges, each of weight 1."""
        n = whole("n", n, 1)
        ends = np.sort((Random(whole("seed", seed)).floats(10 * n) * n).astype(np.int64).reshape(-1, 2))
        return cls(
            n, np.column_stack(np.divmod(np.unique(ends[:, 0] * n + ends[:, 1]), n)), name=f"maxcut:{n}"
        )


class QUBO(_Binary):
    """Find the bits x with the least, or greatest, x'Qx, for a dense or scipy.sparse matrix Q.

    Q may also be a dict `{(u, v): bias}`, as in dimod. Unless the variables are numbers from 0, `variables`
    then holds them in the order of the bits.
    """

    def __init__(self, matrix: Any, *, maximize: bool = False, name: str | None = None) -> None:
        n, rows, columns, values, self.variables = terms_of("the matrix", matrix)
        values, apart = _safely_typed(values), rows != columns
        codes = np.minimum(rows, columns)[apart] * n + np.maximum(rows, columns)[apart]
        pairs, pair = np.unique(codes, return_inverse=True)
        self._define(
            totals(n, rows[~apart], values[~apart]),
            (pairs // n, pairs % n, totals(len(pairs), pair, values[apart])),
            lambda x, data: (values * x[rows] * x[columns]).sum(),
            maximize,
            name or f"qubo of {n}",
        )
