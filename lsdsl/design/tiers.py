"""An algorithm taken apart into the procedures of Figure 3, level by level, and put together again."""

from typing import Any

import attrs

import lsdsl as ls
from lsdsl.algorithm import Stack, stack_of
from lsdsl.toolkit.expressions import call_of

ONCE = ls.steps(1)


@attrs.frozen(kw_only=True)
class Tier:
    """One level, with those below it. It `improves_first` if they, or else `first`, are its INITIALIZE."""

    until: ls.Stop
    neighbors: ls.Neighbors
    accept: ls.Reducer
    rounds: ls.Stop = ONCE
    size: int | None = None
    clusters: ls.Clusters = ls.each()
    create: ls.Creator = ls.final()
    reduce: ls.Reducer = ls.replace()
    lower: "Tier | None" = None
    improves_first: bool = False
    first: ls.Algorithm | None = None

    def but(self, **changes: Any) -> "Tier":
        return attrs.evolve(self, **changes)

    @property
    def depth(self) -> int:
        return 1 + self.lower.depth if self.lower else 1

    @property
    def breeds(self) -> bool:
        return getattr(self.neighbors, "least_cluster", 1) > 1

    @property
    def hands_down_a_population(self) -> bool:
        return call_of(self.clusters).factory is ls.islands

    @property
    def repeats(self) -> bool:
        return self.rounds != ONCE

    def expression(self) -> ls.Algorithm:
        level = ls.iterate_until(self.until, self.neighbors, self.accept)
        outer: dict[str, Any] = {
            name: getattr(self, name) for name in ("size", "clusters", "create", "reduce")
        }
        if self.repeats or any(value != getattr(attrs.fields(Tier), k).default for k, value in outer.items()):
            level = ls.generations(self.rounds, level, **outer)
        lower = self.lower.expression() if self.lower else None
        first = (self.first or lower) if self.improves_first else None
        return ls.levels(level, *filter(None, [lower]), initialize=first) if lower or first else level


def _of_stack(stack: Stack, is_top: bool) -> Tier:
    level, lower = stack[0], _of_stack(stack[1:], False) if stack[1:] else None
    first = _of_stack(level.firsts[-1], False) if level.firsts else None
    is_own = first and not (lower and first == lower.but(improves_first=False, first=None))
    return Tier(
        until=level.iteration.until,
        neighbors=level.iteration.neighbors,
        accept=level.iteration.reduce,
        rounds=level.until,
        size=level.size if is_top else None,
        clusters=level.clusters,
        create=level.create,
        reduce=level.reduce,
        lower=lower,
        improves_first=first is not None,
        first=first.expression() if first and is_own else None,
    )


def tier_of(algorithm: ls.Algorithm) -> Tier:
    return _of_stack(stack_of(algorithm), True)
