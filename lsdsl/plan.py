"""An algorithm laid out for a run: each level, at each place where it occurs, with what is known of it."""

from collections.abc import Iterator
from contextlib import suppress
from math import inf
from typing import Any

from lsdsl.algorithm import Stack, stack_of
from lsdsl.engine.counters import NEVER, LoopPlan
from lsdsl.engine.services import ScaleKey
from lsdsl.errors import LsdslError
from lsdsl.toolkit.kinds import Algorithm, Slot

_MOST_STEPS_OF_A_SHORT_LOOP = 100


class Level:
    """`population` and `members`, the sizes of its population and its clusters, are None if not known."""

    def __init__(
        self,
        stack: Stack,
        handed: int | None,
        depth: int = 0,
        is_first: bool = False,
        is_confined: bool = False,
        is_turn: bool = False,
    ) -> None:
        self.expression = stated = stack[0]
        self.clusters, self.neighbors, self.create = (
            stated.clusters,
            stated.iteration.neighbors,
            stated.create,
        )
        self.is_top, self.is_main, self.is_bare = depth == 0, depth == 0 and not is_first, stated.is_bare
        # A trace shows what initialises a level one below it.
        self.traced_depth = depth + is_first
        self.population = stated.size or handed
        self.members, self.takes_any_size = None, False
        with suppress(LsdslError):
            self.members, self.takes_any_size = self.clusters.shape(1)[1], stated.size is None
        if self.population:
            self.members = self.clusters.shape(self.population)[1]
        offspring = self.neighbors.count(self.members) if self.members else None
        # It then evaluates no other, which only the library's slots are trusted with.
        self.proposes_one = self.neighbors.count(1) == 1 and not self.neighbors.is_users
        self.repairs = "rebuilds" in self.neighbors.mentions
        self.helpers = tuple(
            (part, Level(stack_of(part), 1, depth + 1, False, self.repairs or is_confined, not self.repairs))
            for part in self.neighbors.parts
            if isinstance(part, Algorithm)
        )
        self.lower = Level(stack[1:], offspring, depth + 1, False, is_confined) if stack[1:] else None
        self.firsts = (
            ()
            if is_first
            else tuple(Level(first, self.population, depth, True, is_confined) for first in stated.firsts)
        )
        scale_key = ScaleKey() if self.below else ScaleKey(self.neighbors.names, self.neighbors.walks)
        until, reduce = stated.iteration.until, stated.iteration.reduce
        self.repeats = repeats = stated.until.count != 1
        # A turn is like a run of its own, and adapts the weights as one does.
        is_outermost = self.is_main or is_turn
        is_alone = is_outermost and not repeats and self.clusters.shape(self.population or 1)[0] == 1
        # Under weights that change, a descent would never find its optimum.
        outer, inner = (is_outermost and not stop.needs_optimum for stop in (stated.until, until))
        self.generations = LoopPlan(
            stated.until, stated.reduce, ScaleKey(), 1, depth, outer and repeats
        )._replace(
            mentions=stated.until.mentions | stated.reduce.mentions | self.clusters.mentions,
            cluster_scale_key=scale_key,
            is_confined=is_confined,
        )
        patience = self.neighbors.patience or NEVER
        mentions = until.mentions | self.neighbors.mentions | reduce.mentions | self.create.mentions
        is_short = (until.count or inf) <= _MOST_STEPS_OF_A_SHORT_LOOP and all(
            slot.is_stateless and "set_weight" not in mentions
            for slot in (self.neighbors, reduce, self.create)
        )
        self.iterations = LoopPlan(
            until,
            reduce,
            scale_key,
            patience,
            depth,
            inner and is_alone and not is_short,
            is_alone or not is_short,
        )._replace(
            mentions=mentions,
            cluster_scale_key=scale_key,
            is_confined=is_confined,
            is_lowest=not self.lower,
            helpers=self.helpers,
        )

    @property
    def below(self) -> tuple["Level", ...]:
        """The levels that its iterations call."""
        return (*filter(None, [self.lower]), *(level for _, level in self.helpers))

    @property
    def awaited(self) -> tuple["Level", ...]:
        """Those of them that run until they end by themselves, and not in turns."""
        return self.below if self.repairs else tuple(filter(None, [self.lower]))

    def all(self) -> Iterator["Level"]:
        """Each level that a run may enter from this one."""
        for first in self.firsts:
            yield from first.all()
        yield self
        for lower in self.below:
            yield from lower.all()

    @property
    def height(self) -> int:
        """How many levels may run below it at once."""
        return max((1 + level.height for lower in self.below for level in (*lower.firsts, lower)), default=0)

    @property
    def traced_levels(self) -> int:
        return 1 + max(level.traced_depth for level in self.all())

    @property
    def inner_slots(self) -> tuple[Slot, ...]:
        return self.iterations.until, self.neighbors, self.iterations.reduce, self.create

    def scale_keys(self) -> Iterator[ScaleKey]:
        outer, inner = self.generations, self.iterations
        if outer.until.calibrates or outer.reduce.calibrates or self.clusters.calibrates:
            yield from (outer.scale_key, outer.scale_key.of_rises())
        if "cluster_scale" in outer.mentions or any(slot.calibrates for slot in self.inner_slots):
            yield from (inner.scale_key, inner.scale_key.of_rises())

    @property
    def counts_effort(self) -> bool:
        return any(
            "effort" in loop.mentions
            for level in self.all()
            for loop in (level.generations, level.iterations)
        )

    def goals(self) -> Iterator[Any]:
        """The ranked costs that its stops aim at."""
        slots: list[Any] = [
            loop.until for level in self.all() for loop in (level.generations, level.iterations)
        ]
        for slot in slots:
            slots += getattr(slot, "parts", ())
            yield from filter(None, [getattr(slot, "goal", None)])

    def can_end(self) -> bool:
        """Whether it may end with no budget."""
        inner = self.iterations
        ends = self.generations.until.can_end and (inner.until.can_end or inner.reduce.can_end)
        return ends and all(level.can_end() for level in (*self.firsts, *self.awaited))
