"""Job shop scheduling in the public protocol."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from lsdsl.base.rng import Random
from lsdsl.compiler.compiled import Compiled
from lsdsl.errors import LsdslError, shortened, whole
from lsdsl.model.protocol import Loadable, Neighborhood
from lsdsl.problems.base import Instance, checked_names, number_type, numbers
from lsdsl.problems.files.text import Text
from lsdsl.problems.jobshop import decoding, solution_files
from lsdsl.problems.jobshop.sequences import job_sequences
from lsdsl.recipes.pieces import bred_on_chains
from lsdsl.scheduling import chains, moves
from lsdsl.scheduling.attributes import attributes_of, expiry, forbid
from lsdsl.scheduling.plan import START, Plan, makespan
from lsdsl.scheduling.shop import Shop, shop_of, task_count
from lsdsl.spaces.arrays import Array
from lsdsl.spaces.permutation import draw_seed
from lsdsl.toolkit.kinds import Algorithm

_build = Compiled(decoding.build)


def _shop(jobs: Array, machines: Array, durations: Array) -> Shop:
    numbered, seconds = np.arange(len(jobs), dtype=np.int64), 1 + np.flatnonzero(np.diff(jobs) == 0)
    dense, arcs = np.unique(machines, return_inverse=True)[1], np.column_stack([seconds - 1, seconds])
    return shop_of(numbered, dense, durations, arcs, numbered)


def _kick_count(plan: Plan, shop: Shop) -> int:
    return task_count(shop) - 1


class JobShop(Instance):
    """Schedule jobs so that the last one ends soonest. `machines[j][k]` and `durations[j][k]` describe
    the k-th operation of job j; jobs may differ in length and visit a machine again.

    A solution is a sequence of jobs, in which the k-th mention of a job is its k-th operation.
    `export(solution)` gives the start times, and `from_start_times` goes the other way.
    """

    kind = "jobshop"

    def __init__(
        self,
        machines: Any,
        durations: Any,
        *,
        job_names: Sequence[str] | None = None,
        machine_names: Sequence[str] | None = None,
        name: str | None = None,
    ) -> None:
        try:
            lengths = np.array([len(job) for job in machines], np.int64)
            alike = [len(job) for job in durations] == lengths.tolist()
        except TypeError:
            raise LsdslError(
                f"machines and durations must each hold one row for each job, not {shortened(machines)}"
            ) from None
        if not alike or not len(lengths) or not lengths.all():
            raise LsdslError(
                "there must be a job, and each job needs as many durations as machines, at least one"
            )
        used = numbers("the machines", [machine for job in machines for machine in job], 1)
        times = numbers("the durations", [duration for job in durations for duration in job], 1)
        if used.dtype.kind != "i" or used.min() < 0 or times.min() < 0:
            raise LsdslError("machines must be whole numbers from 0, and durations cannot be negative")
        times = times.astype(number_type(4 * float(times.astype(float).sum()), times))
        self.size, self._jobs, self._cuts = (
            len(used),
            np.repeat(np.arange(len(lengths), dtype=np.int64), lengths),
            np.cumsum(lengths)[:-1],
        )
        self.machines = [job.tolist() for job in np.split(used, self._cuts)]
        self.durations = [job.tolist() for job in np.split(times, self._cuts)]
        self.job_names = checked_names("jobs", job_names, len(lengths))
        self.machine_names = checked_names("machines", machine_names, int(used.max()) + 1)
        shop = _shop(self._jobs, used, times)
        blocks = Neighborhood(
            size=chains.size,
            move=chains.pick,
            delta=chains.estimate,
            estimate=True,
            apply=moves.relocate,
            tabu=attributes_of(shop, forbid, expiry),
        )
        super().__init__(
            job_sequences(lengths),
            lambda sequence, shop: makespan(_build(sequence, shop), shop),
            data=shop,
            native=True,
            neighborhoods={
                "blocks": blocks,
                "kick": Neighborhood(size=_kick_count, draw=draw_seed, apply=moves.kick),
            },
            workspace=Loadable(
                build=lambda sequence, shop: _build(sequence, shop),
                solution=decoding.jobs_by_start,
                cost=makespan,
                read=decoding.jobs_in_order,
                load=decoding.load,
            ),
            name=name or f"jobshop of {len(lengths)} jobs",
        )

    @classmethod
    def generate(cls, jobs: int, machines: int, *, seed: int = 0) -> "JobShop":
        """Each job visits every machine once, in a random order, for 1 to 99 units of time."""
        jobs, machines, rng = (
            whole("jobs", jobs, 1),
            whole("machines", machines, 1),
            Random(whole("seed", seed)),
        )
        routes, times = rng.floats(2 * jobs * machines).reshape(2, jobs, machines)
        return cls(np.argsort(routes), 1 + np.floor(99 * times), name=f"jobshop:{jobs}x{machines}")

    def export(self, solution: Any) -> list[Any]:
        """The start time of each operation, as one list for each job."""
        state = _build(self._validated(solution, "the solution"), self.data)
        return [job.tolist() for job in np.split(state.times[START, :-1], self._cuts)]

    def from_start_times(self, start_times: Any) -> Array:
        """The solution with the order of this schedule, which must be feasible."""
        if [len(job) for job in start_times] != [len(job) for job in self.machines]:
            raise LsdslError(
                "the schedule must hold a start time for each operation, as one list for each job"
            )
        starts = numbers("the start times", [time for job in start_times for time in job], 1)
        ends = starts + self.data.lengths
        slack = 1e-9 * ends.max() if ends.dtype.kind == "f" else 0
        order, machines = np.lexsort((ends, starts)), np.concatenate(self.machines)
        by_machine = order[np.argsort(machines[order], kind="stable")]
        for what, chain, owner in (
            ("job", np.arange(self.size, dtype=np.int64), self._jobs),
            ("machine", by_machine, machines),
        ):
            a, b = chain[:-1], chain[1:]
            for clash in np.flatnonzero((owner[a] == owner[b]) & (starts[b] + slack < ends[a])):
                raise LsdslError(
                    f"the schedule is not feasible: on {what} {owner[a[clash]]} an operation starts at "
                    f"{starts[b[clash]]}, but the one before it ends at {ends[a[clash]]}"
                )
        return self._jobs[order]

    def _own_algorithm(self, budget: float | None) -> Algorithm:
        return bred_on_chains(self.size, budget)

    def _identity(self) -> Any:
        return self._cuts, np.concatenate(self.machines), np.append(self.data.lengths, 0)

    def _format(self, solution: Array, as_csv: bool) -> str:
        return solution_files.format_schedule(self, self.export(solution), as_csv)

    def _parse(self, text: Text) -> Any:
        return self.from_start_times(solution_files.parse_schedule(self, text))
