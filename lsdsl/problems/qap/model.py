"""The quadratic assignment problem in the public protocol."""

from typing import Any

import attrs
import numpy as np

from lsdsl.base.rng import Random
from lsdsl.errors import LsdslError, whole
from lsdsl.model.protocol import Attributes, Function, Loadable, Neighborhood, Space
from lsdsl.problems.base import Instance, largest, number_type, square
from lsdsl.problems.files.text import Text
from lsdsl.problems.qap import files, swaps, table
from lsdsl.recipes.pieces import USUAL_SECONDS, breeding, over_tabu_search
from lsdsl.spaces.arrays import Array
from lsdsl.spaces.paths import differing_positions
from lsdsl.spaces.permutation import draw_seed, permutation
from lsdsl.toolkit.expressions import rounded
from lsdsl.toolkit.kinds import Algorithm

_UNSTRUCTURED = 0.8
_WORKSPACE = Loadable(
    build=swaps.build,
    solution=swaps.order_of,
    cost=swaps.cost,
    assign=swaps.assign,
    read=swaps.order_of,
    load=swaps.load,
    value=swaps.value,
)


def _dominance(matrix: Array) -> float:
    """The spread of its entries over their mean. Uniform random numbers have 0.6."""
    entries = matrix[~np.eye(len(matrix), dtype=np.bool_)] / max(largest(matrix), 1e-300)
    return float(entries.std() / abs(entries).mean()) if entries.any() else 0.0


class QAP(Instance):
    """Find the permutation p with the least sum of `flows[i][j] * distances[p[i]][p[j]]`."""

    kind = "qap"

    def __init__(self, flows: Any, distances: Any, *, name: str | None = None) -> None:
        a, b = square("the flows", flows), square("the distances", distances)
        if a.shape != b.shape:
            raise LsdslError(f"the flows are {a.shape} and the distances {b.shape}: they must be of one size")
        self.size = n = len(a)
        kind = number_type(4.0 * n * max(n, 8) * max(largest(a), 1) * max(largest(b), 1), a, b)
        self.flows, self.distances = a, b = a.astype(kind), b.astype(kind)
        tabu = Attributes(
            count=n * n,
            forbid=swaps.forbid,
            expiry=swaps.expiry,
            shortlist=table.shortlist,
            tenure=(1 + n // 8, 2 + n),
        )
        swap = Neighborhood(
            size=swaps.size,
            move=swaps.pick,
            size_at=swaps.size_at,
            move_at=swaps.pick_at,
            allowed=swaps.is_pair,
            delta=swaps.delta,
            apply=swaps.apply,
            tabu=tabu,
        )
        kick = Neighborhood(size=_kick_count, draw=draw_seed, apply=swaps.kick)
        space = permutation(n)
        super().__init__(
            attrs.evolve(space, neighborhoods={}, distance=differing_positions),
            lambda p, data: (a * b[p[:, None], p]).sum(),
            data=swaps.matrices(a, b),
            native=True,
            neighborhoods={"swap": swap, "kick": kick},
            crossovers={"position": space.crossovers["position"]},
            workspace=_WORKSPACE,
            name=name or f"qap of {n}",
        )

    def _plainly(self) -> tuple[Space, Function, bool]:
        a, b = self.flows, self.distances
        return permutation(self.size), lambda p: (a * b[p[:, None], p]).sum(), True

    @classmethod
    def generate(cls, n: int, *, seed: int = 0) -> "QAP":
        """Two symmetric matrices of random integers from 0 to 99."""
        n = whole("n", n, 1)
        a, b = np.triu(
            (Random(whole("seed", seed)).floats(2 * n * n) * 100).astype(np.int64).reshape(2, n, n), 1
        )
        return cls(a + a.T, b + b.T, name=f"qap:{n}")

    def _own_algorithm(self, budget: float | None) -> Algorithm:
        n, time = self.size, (budget or USUAL_SECONDS) ** 0.5
        if max(map(_dominance, (self.flows, self.distances))) > _UNSTRUCTURED:
            return over_tabu_search(
                breeding(min(max(3500 * time / n**1.3, 4), 60), 0.5), 4 * n, (2, 3 + n // 3)
            )
        # Without structure good solutions have little in common, so long searches pay more than parents.
        patience = int(rounded(min(max(6e5 * time / n, 4 * n), 400 * n)))
        return over_tabu_search(
            breeding(min(max(11 * time / n**0.5, 4), 30), 0.65), patience, (2, 3 + n // 7)
        )

    def _identity(self) -> Any:
        return self.flows, self.distances

    def _format(self, solution: Array, as_csv: bool) -> str:
        return files.format_solution(solution, self.evaluate(solution), as_csv)

    def _parse(self, text: Text) -> Any:
        return files.parse_solution(text, self.size, self.evaluate)


def _kick_count(state: swaps.Assignment, data: swaps.Matrices) -> int:
    return data.flows.shape[1] - 1
