"""A run's side of working in parallel: handing out clusters or searches, and merging what comes back."""

import time
from collections.abc import Iterator, Sequence
from math import inf
from typing import TYPE_CHECKING

from lsdsl.base.rng import Random, position, split
from lsdsl.engine.candidate import Group, Member
from lsdsl.engine.search import Budget, Spent
from lsdsl.plan import Level
from lsdsl.run.driver import Driver
from lsdsl.run.mailbox import Deadline
from lsdsl.run.options import Options
from lsdsl.run.pool import Common, Failure, Pool
from lsdsl.run.tasks import Assignment, Delivery, Job, Outcome, Packed, Whole, pack, perform
from lsdsl.template import Steps, iterate, local_search
from lsdsl.toolkit.kinds import Algorithm

if TYPE_CHECKING:
    from lsdsl.run.team import Team

# A cluster that takes this long is worth a task of its own, which balances the load.
_COARSE_SECONDS = 0.02
_GRACE_SECONDS = 0.1
_GRACE_FOR_COMPILING = 120.0
# Sharing out is given up if in so many generations in a row fewer workers than this were busy on average.
# Threads that mostly wait for the interpreter lock are given up after so many seconds.
_IDLE_GENERATIONS, _FEWEST_BUSY, _IDLE_SECONDS = 6, 1.35, 0.15
# How long a search is tried here, and about how long a process takes to start.
_TRIAL_SECONDS, _START_SECONDS = 0.15, 0.5
# A shorter run does not make up for starting processes.
_LEAST_SECONDS, _LEAST_EVALUATIONS = 1.0, 10**5


class _DoesNotPay(Exception):
    pass


class Spreader:
    def __init__(self, search: Driver, algorithm: Algorithm, plan: Level, options: Options) -> None:
        self.search, self.plan, self.options = search, plan, options
        self.has_kernel = bool(search.kernel(local_search, plan, False))
        is_fused = search.is_native and search.whole_kernel(plan) is not None
        count = plan.clusters.shape(plan.population or 1)[0]
        self.has_one_cluster = count == 1 or (count is None and plan.population == 1)
        if not self.has_one_cluster:
            search.spread = self.iterate_all
            search.compile_for(plan)
        # Threads that run Python would only wait for each other.
        threads = search.is_native and (is_fused or not self.has_one_cluster or self._is_short())
        one_here = search.is_native and self.has_one_cluster
        self.pool = Pool(options.workers, options.executor, threads, one_here)
        self.common = Common(Job(search, algorithm, plan))
        self.tasks_written, self.seconds_a_cluster, self.idle = 0, 0.0, list[float]()
        # Work that is done or under way, but not merged yet. It counts if the run is cut short.
        self.unmerged: dict[int, Delivery] = {}
        self.reported: dict[int, int] = {}
        self.forgets = False
        self.team: Team | None = None

    def _is_short(self) -> bool:
        search = self.search
        return (
            search.most_seconds - search.seconds < _LEAST_SECONDS
            or search.most_evaluations < _LEAST_EVALUATIONS
        )

    def __enter__(self) -> "Spreader":
        return self

    def __exit__(self, *exception: object) -> None:
        try:
            for index, delivery in self.pool.stragglers():
                if not self.forgets:
                    self._hold(index, delivery)
        finally:
            self.pool.close()
            if self.team:
                self.team.close()

    def steps(self, population: Group, initialized: bool, same_start: bool) -> Iterator[None]:
        search, plan = self.search, self.plan
        if self.has_one_cluster:
            yield from self._search_independently(population, initialized, same_start)
            return
        for first in () if initialized else plan.firsts:
            population = yield from search.call(local_search, first, population)
        go_back = search.way_back(population, search.is_constrained)
        try:
            yield from search.call(local_search, plan, population)
        except _DoesNotPay:
            if not self._may_part():
                go_back()
                yield from search.call(local_search, plan, population)
                return
            if self.pool.threads and not self.has_kernel:
                self.pool.close()
                self.pool = Pool(self.options.workers, None, threads=False, one_here=True)
            yield from self._search_independently(search.population, True, True)

    def _may_part(self) -> bool:
        """Only a run that the clock alone ends is not promised the result of one worker."""
        search = self.search
        is_timed = (
            search.most_evaluations == inf > search.most_seconds and not self.plan.generations.until.can_end
        )
        return is_timed and not search.keeps_population and (self.has_kernel or not self._is_short())

    def _judge(self, busy: float, took: float) -> None:
        """If generations are too short to share out, each worker gets a population, or one does all."""
        idle = self.idle = [*self.idle[-_IDLE_GENERATIONS:], took] if busy < _FEWEST_BUSY * took else []
        is_plain_to_see = busy < 0.8 * took or (len(idle) > 1 and sum(idle) > 3 * _IDLE_SECONDS)
        is_locked = self.pool.threads and sum(idle) > _IDLE_SECONDS and is_plain_to_see
        if (is_locked or len(idle) >= _IDLE_GENERATIONS) and self.options.executor is None:
            if self.has_kernel or self._may_part():
                self.search.spread = None
                raise _DoesNotPay
            self._give_way_to_a_team(busy < 1.1 * took)

    def _give_way_to_a_team(self, is_useless: bool) -> None:
        """If there can be none, the pool is kept unless it `is_useless`."""
        from lsdsl.run.team import team_for

        search = self.search
        if is_useless or self.pool.threads:
            search.spread = None
            self.pool.close(waits=True)
        rate = search.evaluations / max(search.seconds, 1e-9)
        left = min(
            search.most_seconds - search.seconds, (search.most_evaluations - search.evaluations) / rate
        )
        if not search.spread and (team := team_for(search, self.plan, self.common, self.pool.width, left)):
            self.team, search.spread = team, team.iterate_all

    def _search_independently(self, population: Group, initialized: bool, same_start: bool) -> Iterator[None]:
        search, width = self.search, self.pool.width
        left = search.budget.evaluations - search.evaluations
        assignments = []
        for index, rng in enumerate(split(search.rng, width)):
            share = inf if left == inf else (left + index) // width
            scope = Whole(afresh=index > 0 and not same_start, initialized=initialized)
            # Each search paces itself by its own share of the evaluations.
            counted = search.evaluations // width
            budget = search.budget._replace(evaluations=counted + share)
            assignments.append(
                self._assign(scope, [population], [rng], budget)[0]._replace(evaluations=counted)
            )
        reasons = []
        done = self._tried_here(assignments) if left == inf else None
        for delivery in self._deliveries(assignments, left == inf, done):
            if delivery is None:
                yield
            else:
                reasons.append(delivery.outcomes[0].ended_by)
                self._merge(delivery.outcomes[0])
        if "seconds" in reasons:
            raise Spent("seconds")

    def _tried_here(self, assignments: list[Assignment]) -> list[Delivery] | None:
        """Searches that end by themselves may do so before a worker could start. If not, they start anew."""
        if not (self.pool.owned and self.plan.can_end() and self.search.seconds < _TRIAL_SECONDS):
            return None
        first, others, done = Deadline(_TRIAL_SECONDS), Deadline(_START_SECONDS), list[Delivery]()
        for assignment in assignments:
            done.append(perform(self.common.content, self._stamped(assignment), others if done else first))
            if (ended_by := done[-1].outcomes[0].ended_by) == "interrupt":
                return None
            if ended_by:
                break
        return done

    def _stamped(self, assignment: Assignment) -> Assignment:
        return assignment._replace(seconds=self.search.seconds, written_at=time.time())

    def iterate_all(self, level: Level, clusters: Sequence[Group]) -> Steps:
        """What the template's loop over clusters gives on one core, evaluation for evaluation."""
        search, scope = self.search, (*self.plan.firsts, self.plan).index(level)
        streams, began, busy = split(search.rng, len(clusters)), time.perf_counter(), 0.0
        tasks = min(len(clusters), self.pool.width * (4 if self.seconds_a_cluster > _COARSE_SECONDS else 1))
        cuts = [len(clusters) * index // tasks for index in range(tasks + 1)]
        batches = [
            self._assign(scope, clusters[low:high], streams[low:high], search.budget, (low, len(clusters)))
            for low, high in zip(cuts, cuts[1:], strict=False)
        ]
        created: list[Group] = []
        counted = search.evaluations
        for delivery in self._deliveries([assignment for assignment, _ in batches], ends_at_target=False):
            if delivery is None:
                yield
                continue
            self.seconds_a_cluster = delivery.seconds / len(delivery.outcomes)
            busy += delivery.unlocked_seconds if self.pool.threads else delivery.seconds
            members = batches[cuts.index(len(created))][1]
            for outcome in delivery.outcomes:
                if (
                    search.evaluations + outcome.evaluations + (outcome.ended_by == "evaluations")
                    > search.budget.evaluations
                ):
                    # The budget ends inside this cluster, at a point that its worker could not know.
                    self._forget_unmerged()
                    search.rng, search.unpaced = streams[len(created)], search.evaluations - counted
                    search.cluster = len(created), len(clusters)
                    yield from search.call(iterate, level, clusters[len(created)])
                    raise Spent("evaluations")
                self._merge(outcome)
                if outcome.created is None:
                    raise Spent(str(outcome.ended_by))
                created.append(self._unpacked(outcome.created, members))
        if level.is_main:
            self._judge(busy, time.perf_counter() - began)
        return tuple(member for group in created for member in group)

    def _assign(
        self,
        scope: int | Whole,
        clusters: Sequence[Group],
        streams: Sequence[Random],
        budget: Budget,
        place: tuple[int, int] = (0, 1),
    ) -> tuple[Assignment, list[Member]]:
        search = self.search
        assert search.best is not None
        members = {
            member: index for index, member in enumerate(dict.fromkeys(m for c in clusters for m in c))
        }
        self.tasks_written += 1
        assignment = Assignment(
            name=str(self.tasks_written),
            scope=scope,
            members=[pack(member) for member in members],
            clusters=[[members[member] for member in cluster] for cluster in clusters],
            streams=[position(rng) for rng in streams],
            budget=budget,
            evaluations=search.evaluations,
            record=pack(search.best),
            weights=search.pricing.weights,
            place=place,
        )
        return assignment, list(members)

    def _unpacked(self, created: list[Packed | int], members: list[Member]) -> Group:
        fresh = {
            id(item): Member(self.search.operators, *item) for item in created if isinstance(item, Packed)
        }
        return tuple(members[item] if isinstance(item, int) else fresh[id(item)] for item in created)

    def _deliveries(
        self, assignments: list[Assignment], ends_at_target: bool, done: list[Delivery] | None = None
    ) -> Iterator[Delivery | None]:
        """The deliveries in the order of their assignments, with None for each moment of waiting."""
        search, merged, excused = self.search, 0, 0.0
        elsewhere = not self.pool.shares_memory and not done
        grace = _GRACE_FOR_COMPILING if elsewhere and search.is_native else _GRACE_SECONDS
        arrivals = self.pool.results(
            perform, len(assignments), lambda index: (self.common, self._stamped(assignments[index]))
        )
        for arrival in enumerate(done) if done else arrivals:
            if arrival is not None:
                index, delivery = arrival
                self._hold(index, delivery)
                if elsewhere and delivery.compiling > excused:
                    search.began, excused = search.began + delivery.compiling - excused, delivery.compiling
                ended_by = delivery.outcomes[-1].ended_by
                if isinstance(ended_by, Failure) and search.budget.evaluations == inf:
                    raise ended_by.error
                if ended_by == "target" and ends_at_target:
                    raise Spent("target")
            while merged in self.unmerged:
                self.reported.pop(merged)
                search.unmerged_evaluations = sum(self.reported.values())
                merged += 1
                yield self.unmerged.pop(merged - 1)
            if arrival is None:
                self._read_reports(assignments)
                if search.seconds > search.budget.seconds + grace:
                    raise Spent("seconds")
                if search.on_pulse:
                    search.on_pulse()
                yield None

    def _hold(self, index: int, delivery: Delivery) -> None:
        self.unmerged[index] = delivery
        if index == 0 and delivery.trace:  # of independent searches a trace follows the first
            _, tracks, rows = self.search.pricing.trace
            tracks[:], rows[:] = delivery.trace.tracks, delivery.trace.rows
        self.search.audit.note(delivery.finding)
        self.search.obstacles.update(delivery.obstacles)
        for outcome in delivery.outcomes:
            self._note(index, sum(o.evaluations for o in delivery.outcomes), outcome.best, delivery.fused)

    def _read_reports(self, assignments: list[Assignment]) -> None:
        running = {assignments[index].name: index for index in self.pool.running.values()}
        for name, report in self.pool.mailbox.collect():
            if name in running:
                self._note(running[name], *report)

    def _note(self, index: int, evaluations: int, best: Packed | None, fused: bool) -> None:
        search = self.search
        self.reported[index] = evaluations
        search.unmerged_evaluations = sum(self.reported.values())
        search.ran_compiled |= fused
        known, found = search.best_known(), best and search.repriced(Member(search.operators, *best))
        if found and search.referee.watches and found.score < known.score:
            found = search.referee.judged(found)
        if found and found.score < known.score:
            search.unmerged_best = found
            if search.on_best:
                search.on_best(0)

    def _merge(self, outcome: Outcome) -> None:
        search = self.search
        search.evaluations += outcome.evaluations
        if trace := search.pricing.trace:
            trace.tallies[:] = (outcome.tallies + trace.tallies).tolist()
        if outcome.best is not None:
            try:
                search.offer(search.repriced(Member(search.operators, *outcome.best)))
            except Spent:
                self._forget_unmerged()
                raise
        if isinstance(outcome.ended_by, Failure):
            raise outcome.ended_by.error

    def _forget_unmerged(self) -> None:
        """On one core this work would never have been done, so it must not show in the result."""
        self.pool.mailbox.stop()
        self.forgets = True
        self.search.unmerged_best, self.search.unmerged_evaluations = None, 0
