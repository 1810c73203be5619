"""The procedures of Figure 3 for one running loop: asking its slots, and keeping its counters.

Python and both kinds of fused loop run these. How solutions are kept meanwhile is up to the loop's `Holder`.
"""

from collections.abc import Sequence
from math import inf

from lsdsl.base.marks import inlined
from lsdsl.base.primitives import rarely
from lsdsl.engine.candidate import Group
from lsdsl.engine.counters import Counters, LoopPlan
from lsdsl.engine.services import Services
from lsdsl.engine.trace import Recorder
from lsdsl.plan import Level

# A loop that has evaluated nothing for so many steps has nothing left to try.
_MOST_STEPS_WITHOUT_EVALUATIONS = 100


@inlined
class _Procedures(Counters):
    recorder: Recorder | None = None

    def __init__(self, search: Services, level: Level, plan: LoopPlan, group: Group) -> None:
        Counters.__init__(self, search, plan, search.lowest(group) if plan.is_watched else group[0])
        self.level, self.last_count, self.last_evaluating_step = level, search.evaluations, 0
        self.holder = search.holder(self, group)

    def may_continue(self, group: Group) -> bool:
        self.search.before_step()
        if self.plan.reduce.can_end and self.has_ended:
            return False
        if self.ran_out:
            if self.has_ended or not self.plan.until.needs_optimum:
                return not self.has_ended  # a stop that counts its questions must not hear twice of a step
        elif self.holder.may_idle and self._has_nothing_to_try():
            return False
        return not self.until.send(self.holder.as_it_stands(group))  # type: ignore[attr-defined]

    def _has_nothing_to_try(self) -> bool:
        if self.search.evaluations > self.last_count:
            self.last_count, self.last_evaluating_step = self.search.evaluations, self.steps
        elif self.steps:
            self.search.require_budget()
        is_idle = self.steps - self.last_evaluating_step >= _MOST_STEPS_WITHOUT_EVALUATIONS
        return is_idle and self.horizon.steps == self.horizon.seconds == inf

    def _count_change(self, old: Group) -> Group:
        """Returns what the reduction has kept, with true costs."""
        kept = self.holder.settle()
        if self.plan.is_watched:
            first = self.search.lowest(kept)
            self.count_move(first, self.holder.is_cheaper(first, old))
        else:
            self.steps += 1
        return kept

    def _after_step(self, old: Group, new: Group, kept: Group) -> Group:
        """Returns what is kept, with the prices of the next step."""
        if self.recorder:
            self.recorder.after_step()
        if not self.reweighs:
            return kept
        is_due = self.weights.apply() if self.weights else self.adaptation.is_due(self.holder.size(kept))  # type: ignore[union-attr]
        if is_due or self.holder.has_stale_penalties(old, new):
            rarely()
            if self.adaptation and is_due:
                self.adaptation.turn(self.search.lowest(kept), self.run_progress)
            kept = self.holder.repriced(kept)
            self.count_new_weights(self.search.lowest(kept))
        return kept

    def result(self, group: Group) -> Group:
        """Weights that the loop has set end with it."""
        if self.recorder:
            self.recorder.close()
        if not self.weights:
            return group
        self.weights.restore()
        return self.holder.leave(group)


class Generations(_Procedures):
    def __init__(self, search: Services, level: Level, population: Group) -> None:
        search.check_size(level, population)
        _Procedures.__init__(self, search, level, level.generations, population)
        if search.is_traced and level.repeats:
            self.recorder = Recorder(self, 2 * level.traced_depth)
        self.holder.start_reduction()
        self.clusterer = level.clusters.start(self, search.clusters_in)
        self.until = level.generations.until.start(self)
        if level.is_main:
            search.note_population(population)

    def generate_clusters(self, population: Group) -> Sequence[Group]:
        return self.search.clusters(self.level.clusters, self.clusterer.send(population))

    def reduce_population(self, population: Group, created: Group) -> Group:
        self.holder.take_back(population, created, None)
        if self.holder.reduce(population, created):
            self._count_change(population)
        else:
            self.steps += 1
        kept = self._after_step(population, created, self.holder.kept)
        if self.level.is_main:
            self.search.note_population(kept)
        return kept


class Iterations(_Procedures):
    def __init__(self, search: Services, level: Level, cluster: Group) -> None:
        self.start = search.taken_over(level, cluster)
        _Procedures.__init__(self, search, level, level.iterations, self.start)
        if search.is_traced and self.plan.is_watched:
            self.recorder = Recorder(self, 2 * level.traced_depth + 1)
        self.is_alone = search.is_alone(self.start)
        self.proposer = level.neighbors.start(self, self.holder.proposed, self.holder.question())
        self.holder.start_reduction()
        self.creator = level.create.start(self)
        self.holder.choose(self.creator.send(self.start))
        self.until = level.iterations.until.start(self)

    def generate_neighbors(self, cluster: Group) -> Group:
        if self.recorder and self.level.lower:
            self.recorder.before_neighbors()
        neighbors = self.proposer.send(self.holder.as_it_stands(cluster))
        if self.holder.is_empty(neighbors):
            self.count_no_neighbors()
            if self.weights and self.weights.apply():
                self.count_new_weights(self.search.lowest(self.holder.repriced(cluster)))
        else:
            self.ran_out = False
        return neighbors

    def hand_down(self, neighbors: Group) -> Group:
        if self.recorder:
            self.recorder.before_lower_levels()
        return self.holder.hand_down(neighbors)

    def reduce_neighbors(self, cluster: Group, neighbors: Group) -> Group:
        cluster = self.holder.as_it_stands(cluster)
        if self.level.lower:
            self.holder.take_back(cluster, neighbors, cluster[0])
        if self.holder.reduce(cluster, neighbors):
            self.holder.choose(self.creator.send(self._count_change(cluster)))
            kept = self.holder.commit()
        else:
            self.holder.revert()
            self.steps += 1
            kept = cluster
        if self.recorder and self.level.lower:
            self.recorder.after_lower_levels()
        return self._after_step(cluster, neighbors, kept)

    def create(self) -> Group:
        return self.result(self.holder.release())
