"""The engine that runs the template: each loop as it stands, or fused where that can be."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import Any

from lsdsl.base.marks import drained, quick
from lsdsl.base.primitives import Unfit
from lsdsl.base.rng import Random, position, seek, split
from lsdsl.compiler.errors import Refusal, StaysInPython
from lsdsl.engine.calibration import measure_scale
from lsdsl.engine.candidate import Group, Member
from lsdsl.engine.counters import Counters
from lsdsl.engine.groups import lowest
from lsdsl.engine.operators import Operators
from lsdsl.engine.search import Budget, Search, Spent
from lsdsl.engine.services import Scale, ScaleKey
from lsdsl.engine.trace import way_back
from lsdsl.engine.view import Run
from lsdsl.fusion.flat import Flat
from lsdsl.fusion.kernel import Kernel, KernelRun
from lsdsl.fusion.kernels import Kernels
from lsdsl.plan import Level
from lsdsl.procedures import Generations, Iterations
from lsdsl.template import Procedure, Steps, for_all_clusters, initialize_and_search, iterate, local_search
from lsdsl.toolkit.kinds import Slot


class Driver(Search):
    """`spread`, if it is set, takes the place of the top level's loop over its clusters."""

    has_floats = True

    def __init__(self, operators: Operators, budget: Budget, rng: Random, check: bool = False) -> None:
        super().__init__(operators, budget, rng, check)
        self.kernels: Kernels | None = None
        self.spread: Callable[[Level, Sequence[Group]], Steps] | None = None
        self.population: Group = ()
        self.keeps_population = self.ran_compiled = False
        # What kept loops in Python, and for each whether a user's line is the cause.
        self.obstacles: dict[str, bool] = {}
        self._in_python: set[tuple[Procedure, Level, bool]] = set()
        self._flat: dict[Level, Flat] = {}
        self._spares: list[Any] = []

    @property
    def is_native(self) -> bool:
        return self.operators.backends.is_native

    def call(self, procedure: Procedure, level: Level, solutions: Any) -> Steps:
        if procedure is iterate and level in self._flat:
            return self._flat[level](self, solutions)
        if procedure is for_all_clusters and self.spread and level.is_top and len(solutions) > 1:
            return self.spread(level, solutions)
        is_alone = len(solutions) == 1
        if (procedure, level, is_alone) not in self._in_python:
            if kernel := self.kernel(procedure, level, is_alone):
                return self._fused(kernel, procedure, level, solutions)
        if procedure is local_search and level.is_bare and not level.is_top:
            return self.call(for_all_clusters, level, [(member,) for member in solutions])
        return procedure(self, level, solutions)

    def kernel(self, procedure: Procedure, level: Level, is_alone: bool) -> Kernel | None:
        is_spread = procedure is local_search and level.is_top and self.spread
        if self.kernels and procedure in (iterate, local_search) and not is_spread:
            if kernel := self.kernels.find(self, procedure, level, is_alone and procedure is iterate):
                return kernel
            if procedure is iterate and (flat := self.kernels.flat(self, level)):
                self._flat[level] = flat
            reason, is_users = self.kernels.obstacle(procedure, level)
            if reason and (is_users or (procedure is iterate and not level.lower)):
                self.obstacles[reason] = is_users
        if not is_spread:
            self._in_python.add((procedure, level, is_alone))
        return None

    def _fused(self, kernel: Kernel, procedure: Procedure, level: Level, group: Group) -> Steps:
        """If compiled code meets what it cannot do, the loop is run again from its start, another way."""
        assert self.kernels is not None
        go_back = self.way_back(group, kernel.changes_weights)
        shows = self.keeps_population and level.is_main and procedure is local_search
        had_run, self.ran_compiled = self.ran_compiled, self.is_native
        try:
            return (
                yield from KernelRun(kernel, self, group, self._spares).steps(
                    self.note_population if shows else None
                )
            )
        except (Unfit, Refusal, StaysInPython) as error:
            self.kernels.give_up(kernel, error)
        self.ran_compiled = had_run
        go_back()
        return (yield from self.call(procedure, level, group))

    def way_back(self, group: Group, reweighs: bool) -> Callable[[], None]:
        """Back to this moment. What was found meanwhile still counts for the result."""
        before, drawn = (
            (self.evaluations, self.best, self.rng, self.unpaced, self.cluster),
            position(self.rng),
        )
        weights, effort = self.pricing.weights.copy() if reweighs else None, self.effort
        forget = self.pricing.trace and way_back(self.pricing.trace, self.evaluations)

        def go_back() -> None:
            if forget:
                forget()
            self.unmerged_best = self.best_known()
            self.evaluations, self.best, self.rng, self.unpaced, self.cluster = before
            self.effort = effort
            seek(self.rng, drawn)
            if weights is not None:
                self.set_weights(weights, group)

        return go_back

    def compile_for(self, level: Level) -> None:
        """All that the loops of this level, and those below, will need."""
        for first in level.firsts:
            self.compile_for(first)
        if kernel := self.whole_kernel(level):
            if self.is_native and self.best:
                self.audit.rehearse(self.best, kernel.names, self.pricing)
            return
        if self.is_native and not (level.neighbors.is_users or level.helpers) and self.best:
            self._rehearse(level, (self.best.private(),) * level.neighbors.least_cluster)
        # An algorithm that takes turns is compiled at its first, which may never come.
        for lower in level.awaited:
            self.compile_for(lower)

    def whole_kernel(self, level: Level) -> Kernel | None:
        """One with which Python has no part in the level's iterations."""
        return self.kernel(local_search, level, False) or self.kernel(
            iterate, level, level.members in (1, None)
        )

    def _rehearse(self, level: Level, cluster: Group) -> None:
        """A step aside from the run, in which Python calls each compiled function that the neighbors need."""
        aside = Driver(self.operators, Budget(evaluations=2), Random(0))
        aside.best, aside.pricing, aside.audit.due = self.best, self.pricing, float("inf")
        aside.scales = self.scales
        loop = Counters(aside, level.iterations._replace(depth=1, reweighs=False), cluster[0])
        with suppress(Spent):
            aside.settle(level.neighbors.start(loop).send(cluster))

    def improved(self, level: Level, member: Member) -> Member:
        self.settle((member,))
        return lowest(drained(self.call(initialize_and_search, level, (member,))))

    def improved_within(self, level: Level, member: Member, evaluations: int) -> Member:
        """The turn's loops take its evaluations for the run's budget."""
        self.settle((member,))
        self.cost_waiting()
        outer = self.most_evaluations, self.turn_began, self.rng, self.unpaced, self.cluster
        record, weights = self.best_known(), self.pricing.weights.copy() if self.is_constrained else None
        self.most_evaluations = min(self.most_evaluations, float(self.evaluations + evaluations))
        self.turn_began, self.unpaced = self.evaluations, 0
        try:
            self.improved(level, member.private())
        except Spent as spent:
            if spent.reason != "evaluations" or self.evaluations >= outer[0]:
                raise
        finally:
            self.most_evaluations, self.turn_began, self.rng, self.unpaced, self.cluster = outer
        self.cost_waiting()
        found = self.best_known()
        if weights is not None:
            self.set_weights(weights, (member, record))
        return found.private() if found.score < record.score else member

    def generations(self, level: Level, population: Group) -> Generations:
        return Generations(self, level, population)

    @quick
    def iterations(self, level: Level, cluster: Group) -> Iterations:
        return Iterations(self, level, cluster)

    def in_turn(self, level: Level, clusters: Sequence[Group]) -> Iterator[Group]:
        """At the top each cluster has its own random stream, so that workers can share them out."""
        if (count := len(clusters)) == 1:
            yield from clusters
            return
        outer, counted = (self.rng, self.unpaced, self.cluster), self.evaluations
        streams = split(self.rng, count) if level.is_top else None
        for index, cluster in enumerate(clusters):
            self.cluster = index, count
            if streams:
                self.rng, self.unpaced = streams[index], self.evaluations - counted
            yield cluster
        self.rng, self.unpaced, self.cluster = outer

    def scale(self, key: ScaleKey) -> Scale:
        if key not in self.scales:
            self.scales[key] = measure_scale(self, self.best_known(), key)
        return self.scales[key]

    def calibrate(self, plan: Level, start: Member) -> None:
        for key in (key for level in plan.all() for key in level.scale_keys() if key not in self.scales):
            self.scales[key] = measure_scale(self, start, key)

    def note_population(self, population: Group) -> None:
        self.population = population

    def check_size(self, level: Level, population: Group) -> None:
        level.expression.check_population(population)

    def copies(self, cluster: Group) -> Group:
        return tuple(member.private() for member in cluster)

    def rule(self, factory: Callable[[Run], Any], loop: Counters) -> Any:
        return factory(Run(loop))

    def counters(self, loop: Counters) -> Counters:
        return loop

    @quick
    def answer(self, slot: Slot, group: Group, size: int | None) -> Group:
        return group

    def clusters(self, slot: Slot, clusters: Sequence[Group]) -> Sequence[Group]:
        return clusters
