"""An expression's place in the paper's classification."""

from typing import Any

import attrs

from lsdsl.algorithm import Generations, Stack, generations, sizes, stack_of
from lsdsl.toolkit.expressions import require
from lsdsl.toolkit.kinds import Algorithm


@attrs.frozen
class LevelClass:
    """One level: its sizes (None where only a run can tell), and what fills each procedure of Figure 3."""

    population: int | None
    clusters: int | None
    cluster_size: int | None
    neighbors: int | None
    procedures: dict[str, str]


@attrs.frozen
class Classification:
    """`kind` is "point-based" when the first level's population is one solution, else "population-based"."""

    kind: str
    levels: tuple[LevelClass, ...]

    @property
    def summary(self) -> str:
        """The class in one line."""
        count, top = len(self.levels), self.levels[0]
        sized = f", population {top.population}, clusters of {top.cluster_size or '?'}" * (
            top.population != 1
        )
        return f"{self.kind}, {count} level{'s' * (count > 1)}{sized}"

    def __str__(self) -> str:
        lines = [self.summary]
        for number, level in enumerate(self.levels, 1):
            counts = (level.population, level.clusters, level.cluster_size, level.neighbors)
            shown = ("?" if count is None else count for count in counts)
            lines.append("level {}: population {}, {} clusters of {}, {} neighbors".format(number, *shown))
            lines += [f"  {procedure}: {slot}" for procedure, slot in level.procedures.items()]
        return "\n".join(lines)


def _alone(level: Generations) -> Algorithm:
    """Without its own INITIALIZE, which no call of `generations` spells."""
    slots: dict[str, Any] = {name: getattr(level, name) for name in ("size", "clusters", "create", "reduce")}
    return level.iteration if level.until.count == 1 else generations(level.until, level.iteration, **slots)


def _describe(stack: Stack) -> str:
    return " over ".join(repr(_alone(level)) for level in stack)


def classify(algorithm: Algorithm) -> Classification:
    """The class of `algorithm` in the terms of Vaessens, Aarts and Lenstra.

    >>> import recipes
    >>> classify(recipes.iterated_local_search()).summary
    'point-based, 2 levels'
    """
    stack = stack_of(require(Algorithm, algorithm, "the argument of classify"))
    found = tuple(
        LevelClass(
            *counts,
            procedures={
                "INITIALIZE": ", then ".join(["the solutions at hand", *map(_describe, level.firsts)]),
                "CONTINUE POPULATION GENERATION": f"until {level.until!r}",
                "GENERATE CLUSTERS": repr(level.clusters),
                "CONTINUE ITERATION": f"until {level.iteration.until!r}",
                "GENERATE NEIGHBORS": repr(level.iteration.neighbors),
                "REDUCE NEIGHBORS": repr(level.iteration.reduce),
                "CREATE": repr(level.create),
                "REDUCE POPULATION": repr(level.reduce),
            },
        )
        for level, counts in zip(stack, sizes(stack, stack[0].size or 1), strict=True)
    )
    kind = "point-based" if found[0].population == 1 else "population-based"
    return Classification(kind, found)
