"""The problems on which laws are tried: small enough to enumerate, with rugged costs and many ties."""

from contextlib import suppress
from typing import Any

import numpy as np

import lsdsl as ls
from lsdsl.model.problem import definition_of
from lsdsl.run.setup import checked_plan
from lsdsl.spaces.arrays import Array

KINDS = "bits", "integers", "permutation"
_COMPILED_SIZE = 12


def chain_cost(x: Array, tables: Array) -> Any:
    total = 0
    for position in range(len(x)):
        total += tables[position, x[position - 1], x[position]]
    return total


def clashes(x: Array, tables: Array) -> Any:
    """An entry for each position and the one before it. Some of these problems have no feasible solution."""
    return tables[np.arange(len(x), dtype=np.int64), x, np.roll(x, 1)] % 3 == 0


class SmallProblem(ls.Problem):
    """`costed` has the cost of each solution that Python has costed."""

    def __init__(
        self,
        kind: str,
        n: int,
        seed: int,
        spread: int,
        maximize: bool,
        is_constrained: bool,
        native: bool = False,
    ) -> None:
        k = {"bits": 2, "integers": 3, "permutation": n}[kind]
        space = (
            ls.bits(n) if kind == "bits" else ls.integers(n, k) if kind == "integers" else ls.permutation(n)
        )
        tables = np.floor(ls.Random(seed).floats(n * k * k) * spread).astype(np.int64).reshape(n, k, k)
        self.costed: dict[bytes, Any] = {}
        remarks = ", maximised" * maximize + ", constrained" * is_constrained
        super().__init__(
            space,
            chain_cost if native else self._noted_cost,
            data=tables - spread // 4,
            maximize=maximize,
            violation=clashes if is_constrained else None,
            native=native,
            name=f"{space!r} with costs of seed {seed} and spread {spread}{remarks}",
        )

    def _noted_cost(self, x: Array, data: Array) -> Any:
        self.costed[x.tobytes()] = cost = chain_cost(x, data)
        return cost


def is_constrained(problem: ls.Problem) -> bool:
    return definition_of(problem).violation is not None


def fitting_kinds(algorithm: ls.Algorithm) -> list[str]:
    """Those that have the neighborhoods and crossovers which it names."""
    found = []
    for kind in KINDS:
        with suppress(ls.LsdslError):
            checked_plan(SmallProblem(kind, 6, 0, 2, False, False), algorithm)
            found.append(kind)
    return found


def compilable(problem: ls.Problem, algorithm: ls.Algorithm, seed: int) -> ls.Problem:
    """In the place of a drawn problem, one of a single form, since each form is compiled anew."""
    if not isinstance(problem, SmallProblem):
        return problem
    kind = min(fitting_kinds(algorithm), key=lambda kind: kind != "integers")
    return SmallProblem(kind, _COMPILED_SIZE, seed, 20, False, is_constrained(problem), native=True)
