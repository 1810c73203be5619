"""A run's side of working in parallel: handing out clusters or searches, and merging what comes back."""

import time
from collections.abc import Generator, Iterator, Sequence
from math import inf

from lsdsl import template
from lsdsl.algorithm import Algorithm, Stack, sizes
from lsdsl.model.candidate import Candidate, Group
from lsdsl.model.rng import Random
from lsdsl.model.run import Budget, Run, Spent
from lsdsl.run.options import Options
from lsdsl.run.pool import Cargo, Failure, Pool
from lsdsl.run.tasks import Assignment, Delivery, Job, Outcome, Packed, Search, pack, perform

# A cluster that takes this long is worth a task of its own, which balances the load.
_COARSE_SECONDS = 0.02
_GRACE_SECONDS = 0.1
_GRACE_FOR_COMPILING = 120.0


class Spreader:
    def __init__(self, run: Run, algorithm: Algorithm, options: Options) -> None:
        self.run, self.algorithm = run, algorithm
        self.pool = Pool(options.workers, options.executor, threads=run.problem.native)
        self.cargo = Cargo(Job(run, algorithm))
        self.tasks_written = 0
        self.seconds_a_cluster = 0.0
        # Work that is done or under way, but not merged yet. It counts if the run is cut short.
        self.unmerged: dict[int, Delivery] = {}
        self.reported: dict[int, int] = {}
        self.forgets = False

    def __enter__(self) -> "Spreader":
        return self

    def __exit__(self, *exception: object) -> None:
        try:
            for index, delivery in self.pool.stragglers():
                if not self.forgets:
                    self._hold(index, delivery)
        finally:
            self.pool.close()

    @property
    def prefers_independent_searches(self) -> bool:
        stack = self.algorithm._levels
        population, clusters, _, _ = sizes(stack, stack[0].size or 1)[0]
        return clusters == 1 or (clusters is None and population == 1)

    def search_independently(self, population: Group, initialized: bool, same_start: bool) -> Iterator[None]:
        run, width = self.run, self.pool.width
        left = run._budget.evaluations - run.evaluations
        assignments = []
        for index, rng in enumerate(run.rng._split(width)):
            share = inf if left == inf else (left + index) // width
            scope = Search(afresh=index > 0 and not same_start, initialized=initialized)
            # Each search paces itself by its own share of the evaluations.
            counted = run.evaluations // width
            budget = run._budget._replace(evaluations=counted + share)
            assignments.append(
                self._assign(scope, [population], [rng], budget)[0]._replace(evaluations=counted)
            )
        reasons = []
        for delivery in self._deliveries(assignments, ends_at_target=left == inf):
            if delivery is None:
                yield
            else:
                reasons.append(delivery.outcomes[0].ended_by)
                self._merge(delivery.outcomes[0])
        if "seconds" in reasons:
            raise Spent("seconds")

    def iterate_all(
        self, stack: Stack, clusters: Sequence[Group], streams: list[Random]
    ) -> Generator[None, None, list[Group]]:
        """What the template's loop over clusters gives on one core, evaluation for evaluation."""
        run, scope = self.run, [list(map(id, s)) for s in self.algorithm._stages].index(list(map(id, stack)))
        tasks = min(len(clusters), self.pool.width * (4 if self.seconds_a_cluster > _COARSE_SECONDS else 1))
        cuts = [len(clusters) * index // tasks for index in range(tasks + 1)]
        batches = [
            self._assign(scope, clusters[low:high], streams[low:high], run._budget)
            for low, high in zip(cuts, cuts[1:], strict=False)
        ]
        created: list[Group] = []
        counted = run.evaluations
        for delivery in self._deliveries([assignment for assignment, _ in batches], ends_at_target=False):
            if delivery is None:
                yield
                continue
            self.seconds_a_cluster = delivery.seconds / len(delivery.outcomes)
            members = batches[cuts.index(len(created))][1]
            for outcome in delivery.outcomes:
                if (
                    run.evaluations + outcome.evaluations + (outcome.ended_by == "evaluations")
                    > run._budget.evaluations
                ):
                    # The budget ends inside this cluster, at a point that its worker could not know.
                    self._forget_unmerged()
                    run.rng, run._unpaced = streams[len(created)], run.evaluations - counted
                    yield from template.iterate(run, stack, clusters[len(created)], top=True)
                    raise Spent("evaluations")
                self._merge(outcome)
                if outcome.created is None:
                    raise Spent(str(outcome.ended_by))
                created.append(self._unpacked(outcome.created, members))
        return created

    def _assign(
        self, scope: int | Search, clusters: Sequence[Group], streams: Sequence[Random], budget: Budget
    ) -> tuple[Assignment, list[Candidate]]:
        run = self.run
        assert run.best is not None
        members = {
            member: index for index, member in enumerate(dict.fromkeys(m for c in clusters for m in c))
        }
        self.tasks_written += 1
        assignment = Assignment(
            name=str(self.tasks_written),
            scope=scope,
            members=[pack(member) for member in members],
            clusters=[[members[member] for member in cluster] for cluster in clusters],
            streams=[rng._tell() for rng in streams],
            budget=budget,
            evaluations=run.evaluations,
            record=pack(run.best),
        )
        return assignment, list(members)

    def _unpacked(self, created: list[Packed | int], members: list[Candidate]) -> Group:
        fresh = {
            id(item): Candidate(self.run._toolkit, *item) for item in created if isinstance(item, Packed)
        }
        return tuple(members[item] if isinstance(item, int) else fresh[id(item)] for item in created)

    def _deliveries(self, assignments: list[Assignment], ends_at_target: bool) -> Iterator[Delivery | None]:
        """The deliveries in the order of their assignments, with None for each moment of waiting."""
        run, merged, excused = self.run, 0, 0.0
        elsewhere = not self.pool.shares_memory
        grace = _GRACE_FOR_COMPILING if elsewhere and run.problem.native else _GRACE_SECONDS

        def stamped(index: int) -> tuple[Cargo, Assignment]:
            return self.cargo, assignments[index]._replace(seconds=run.seconds, written_at=time.time())

        for arrival in self.pool.results(perform, len(assignments), stamped):
            if arrival is not None:
                index, delivery = arrival
                self._hold(index, delivery)
                if elsewhere and delivery.compiling > excused:
                    run._began, excused = run._began + delivery.compiling - excused, delivery.compiling
                ended_by = delivery.outcomes[-1].ended_by
                if isinstance(ended_by, Failure) and run._budget.evaluations == inf:
                    raise ended_by.error
                if ended_by == "target" and ends_at_target:
                    raise Spent("target")
            while merged in self.unmerged:
                self.reported.pop(merged)
                run._unmerged_evaluations = sum(self.reported.values())
                merged += 1
                yield self.unmerged.pop(merged - 1)
            if arrival is None:
                self._read_reports(assignments)
                if run.seconds > run._budget.seconds + grace:
                    raise Spent("seconds")
                if run._on_pulse:
                    run._on_pulse()
                yield None

    def _hold(self, index: int, delivery: Delivery) -> None:
        self.unmerged[index] = delivery
        self.run._audit.note(delivery.finding)
        self.run._obstacles.update({reason: reason for reason in delivery.obstacles})
        for outcome in delivery.outcomes:
            self._note(index, sum(o.evaluations for o in delivery.outcomes), outcome.best, delivery.fused)

    def _read_reports(self, assignments: list[Assignment]) -> None:
        running = {assignments[index].name: index for index in self.pool.running.values()}
        for name, report in self.pool.mailbox.collect():
            if name in running:
                self._note(running[name], *report)

    def _note(self, index: int, evaluations: int, best: Packed | None, fused: bool) -> None:
        run = self.run
        self.reported[index] = evaluations
        run._unmerged_evaluations = sum(self.reported.values())
        run._fused |= fused
        known = run._best_known()
        if best is not None and (best.violation, best.cost) < (known.violation, known.cost):
            run._unmerged_best = Candidate(run._toolkit, *best)
            if run._on_best:
                run._on_best()

    def _merge(self, outcome: Outcome) -> None:
        run = self.run
        run.evaluations += outcome.evaluations
        if outcome.best is not None:
            try:
                run._offer(Candidate(run._toolkit, *outcome.best))
            except Spent:
                self._forget_unmerged()
                raise
        if isinstance(outcome.ended_by, Failure):
            raise outcome.ended_by.error

    def _forget_unmerged(self) -> None:
        """On one core this work would never have been done, so it must not show in the result."""
        self.pool.mailbox.stop()
        self.forgets = True
        self.run._unmerged_best, self.run._unmerged_evaluations = None, 0
