"""The procedures of Figure 3 for one running loop: asking its slots, and keeping its counters."""

from collections.abc import Sequence
from math import inf

from lsdsl.base.marks import inlined
from lsdsl.engine.candidate import Group
from lsdsl.engine.counters import Counters, LoopPlan
from lsdsl.engine.groups import have_same_members, is_cheaper, lowest, with_finite_kept
from lsdsl.engine.rounding import settled
from lsdsl.engine.search import adapt_weights
from lsdsl.engine.services import Services
from lsdsl.plan import Level

# A loop that has evaluated nothing for so many steps has nothing left to try.
_MOST_STEPS_WITHOUT_EVALUATIONS = 100


@inlined
class _OnGroups(Counters):
    def __init__(self, search: Services, plan: LoopPlan, group: Group) -> None:
        Counters.__init__(self, search, plan, lowest(group))
        self.plan, self.last_count, self.last_evaluating_step = plan, search.evaluations, 0
        self.reducer = plan.reduce.start(self)

    def may_continue(self, group: Group) -> bool:
        if self.has_ended:
            return False
        if self.ran_out:
            if (
                not self.plan.until.needs_optimum
            ):  # a stop that counts its questions must not hear twice of a step
                return True
        elif self.search.evaluations > self.last_count:
            self.last_count, self.last_evaluating_step = self.search.evaluations, self.steps
        elif self.steps:
            self.search.require_budget()
            is_stuck = self.steps - self.last_evaluating_step >= _MOST_STEPS_WITHOUT_EVALUATIONS
            if is_stuck and self.horizon.steps == self.horizon.seconds == inf:
                return False
        return not self.until.send(group)  # type: ignore[attr-defined]

    def _reduced(self, old: Group, new: Group) -> Group:
        search = self.search
        kept = search.answer(self.plan.reduce, self.reducer.send((old, new)), len(old))
        if len(kept) == 0:
            self.has_ended = True
            return old
        if search.has_floats and any(member.cost == inf for member in kept):
            kept = tuple(with_finite_kept(old, kept))
        search.settle(kept)
        return kept

    def _reweigh_if_due(self, old: Group, new: Group, kept: Group) -> None:
        if self.reweighs:
            is_due = self.weights_are_due(len(kept))
            if is_due:
                pace = self.turn_of_weights()
                adapt_weights(self.search, lowest(kept), self.ease, pace)
            if is_due or (self.plan.reduce.is_users and any(m not in old and m not in new for m in kept)):
                for member in kept:
                    self.search.repriced(member)
                self.count_new_weights(lowest(kept))

    def _drop_rounding(self, group: Group) -> None:
        if self.search.has_floats:
            for member in group:
                if (
                    member.cost < self.cost
                    and self.search.is_float(member.cost)
                    and not self.search.is_estimate(member)
                ):
                    member.cost = settled(member.cost, member.drift, self)

    def _count_step(self, old: Group, new: Group) -> bool:
        """Tells whether the step changed anything."""
        if have_same_members(old, new):
            self.steps += not self.has_ended
            return False
        if self.tabu:
            self._drop_rounding(new)  # an estimated neighbor has only now got its cost
        first = lowest(new)
        self.count_move(
            first,
            first.cost < self.cost if len(old) == 1 else is_cheaper(new, old, self.search.pricing.precision),
        )
        return True


class Generations(_OnGroups):
    def __init__(self, search: Services, level: Level, population: Group) -> None:
        search.check_size(level, population)
        _OnGroups.__init__(self, search, level.generations, population)
        self.level, self.clusterer, self.until = (
            level,
            level.clusters.start(self),
            level.generations.until.start(self),
        )
        if level.is_main:
            search.note_population(population)

    def generate_clusters(self, population: Group) -> Sequence[Group]:
        return self.search.clusters(self.level.clusters, self.clusterer.send(population))

    def reduce_population(self, population: Group, created: Group) -> Group:
        self._drop_rounding(created)
        kept = self._reduced(population, created)
        self._count_step(population, kept)
        self._reweigh_if_due(population, created, kept)
        if self.level.is_main:
            self.search.note_population(kept)
        return kept


class Iterations(_OnGroups):
    def __init__(self, search: Services, level: Level, cluster: Group) -> None:
        self.level = level
        self.start = (
            search.copies(cluster) if level.neighbors.lists_moves and search.operators.workspace else cluster
        )
        _OnGroups.__init__(self, search, level.iterations, self.start)
        self.proposer, self.creator = level.neighbors.start(self), level.create.start(self)
        self.chosen = search.answer(level.create, self.creator.send(self.start), None)
        self.until = level.iterations.until.start(self)

    def generate_neighbors(self, cluster: Group) -> Group:
        neighbors = self.search.answer(self.level.neighbors, self.proposer.send(cluster), None)
        if len(neighbors):
            self.ran_out = False
        else:
            self.count_no_neighbors()
        return neighbors

    def hand_down(self, neighbors: Group) -> Group:
        self.search.settle(neighbors)
        return neighbors

    def reduce_neighbors(self, cluster: Group, neighbors: Group) -> Group:
        self._drop_rounding(neighbors)
        kept = self._reduced(cluster, neighbors)
        if self._count_step(cluster, kept):
            self.chosen = self.search.answer(self.level.create, self.creator.send(kept), None)
        else:
            kept = cluster
        self._reweigh_if_due(cluster, neighbors, kept)
        return kept

    def create(self) -> Group:
        return self.chosen


class ShortIterations(Iterations):
    """Its slots read no counters, so it keeps none, and can begin again with another cluster."""

    def __init__(self, search: Services, level: Level, cluster: Group) -> None:
        self.search, self.level, self.plan, self.optimum = search, level, level.iterations, False
        self.reducer, self.proposer = level.iterations.reduce.start(self), level.neighbors.start(self)
        self.begin(cluster)

    def begin(self, cluster: Group) -> None:
        self.start = self.chosen = cluster
        self.steps, self.ran_out, self.has_ended = 0, False, False

    def may_continue(self, group: Group) -> bool:
        self.steps += 1
        return self.steps <= self.plan.until.count

    def reduce_neighbors(self, cluster: Group, neighbors: Group) -> Group:
        self.chosen = self._reduced(cluster, neighbors)
        return self.chosen
