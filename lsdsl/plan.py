"""An algorithm laid out for a run: each level, at each place where it occurs, with what is known of it."""

from collections.abc import Iterator
from contextlib import suppress
from math import inf

from lsdsl.algorithm import Stack
from lsdsl.engine.counters import NEVER, LoopPlan
from lsdsl.engine.services import ScaleKey
from lsdsl.errors import LsdslError
from lsdsl.slots.kinds import Slot

_MOST_STEPS_OF_A_SHORT_LOOP = 100


class Level:
    """`population` and `members`, the sizes of its population and its clusters, are None if not known."""

    def __init__(self, stack: Stack, handed: int | None, depth: int = 0, is_first: bool = False) -> None:
        self.expression = stated = stack[0]
        self.clusters, self.neighbors, self.create = (
            stated.clusters,
            stated.iteration.neighbors,
            stated.create,
        )
        self.is_top, self.is_main, self.is_bare = depth == 0, depth == 0 and not is_first, stated.is_bare
        self.population = stated.size or handed
        self.members, self.takes_any_size = None, False
        with suppress(LsdslError):
            self.members, self.takes_any_size = self.clusters.shape(1)[1], stated.size is None
        if self.population:
            self.members = self.clusters.shape(self.population)[1]
        offspring = self.neighbors.count(self.members) if self.members else None
        self.proposes_one = self.neighbors.count(1) == 1
        self.lower = Level(stack[1:], offspring, depth + 1) if stack[1:] else None
        self.firsts = (
            () if is_first else tuple(Level(first, self.population, depth, True) for first in stated.firsts)
        )
        scale_key = ScaleKey() if self.lower else ScaleKey(self.neighbors.names, False)
        until, reduce = stated.iteration.until, stated.iteration.reduce
        repeats = stated.until.count != 1
        is_alone = self.is_main and not repeats and self.clusters.shape(self.population or 1)[0] == 1
        # Under weights that change, a descent would never find its optimum.
        outer, inner = (self.is_main and not stop.needs_optimum for stop in (stated.until, until))
        self.generations = LoopPlan(stated.until, stated.reduce, ScaleKey(), 1, depth, outer and repeats)
        patience = self.neighbors.patience or NEVER
        is_short = (until.count or inf) <= _MOST_STEPS_OF_A_SHORT_LOOP and all(
            slot.is_stateless for slot in (self.neighbors, reduce, self.create)
        )
        self.iterations = LoopPlan(
            until, reduce, scale_key, patience, depth, inner and is_alone and not is_short, not is_short
        )

    def all(self) -> Iterator["Level"]:
        """Each level that a run may enter from this one."""
        for first in self.firsts:
            yield from first.all()
        yield self
        if self.lower:
            yield from self.lower.all()

    @property
    def height(self) -> int:
        """How many levels may run below it at once."""
        return 1 + max(level.height for level in (*self.lower.firsts, self.lower)) if self.lower else 0

    @property
    def inner_slots(self) -> tuple[Slot, ...]:
        return self.iterations.until, self.neighbors, self.iterations.reduce, self.create

    def scale_keys(self) -> Iterator[ScaleKey]:
        outer, inner = self.generations, self.iterations
        if outer.until.calibrates or outer.reduce.calibrates or self.clusters.calibrates:
            yield from (outer.scale_key, outer.scale_key.of_rises())
        if any(slot.calibrates for slot in self.inner_slots):
            yield from (inner.scale_key, inner.scale_key.of_rises())

    def can_end(self) -> bool:
        """Whether it may end with no budget."""
        return all(
            level.generations.until.can_end
            and (level.iterations.until.can_end or level.iterations.reduce.can_end)
            for level in self.all()
        )
