"""Solutions as sequences of jobs: the k-th mention of a job stands for its k-th operation.

Every such sequence is a feasible schedule, whatever is done to it.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from lsdsl.errors import LsdslError
from lsdsl.model.marks import checked_by
from lsdsl.model.protocol import Crossover, Space
from lsdsl.model.rng import Random
from lsdsl.problems.jobshop.schedule import is_sequence
from lsdsl.spaces import arrays
from lsdsl.spaces.arrays import Array
from lsdsl.spaces.permutation import REFILLS


def places(sequence: Array) -> Array:
    """Where each operation stands."""
    return np.argsort(sequence, kind="stable")


def _blend(parents: Sequence[Array], rng: Random) -> Array:
    """A point on the way between the parents: an order that all of them share is kept."""
    weights = 0.5 + rng.floats(len(parents))
    blended = sum(weight * places(parent) for weight, parent in zip(weights, parents, strict=True))
    return np.sort(parents[0])[np.argsort(blended, kind="stable")]


def _by_job(parents: Sequence[Array], rng: Random) -> Array:
    """Each job keeps the places that it has in one parent."""
    jobs = np.sort(parents[0])
    donors = arrays.donors(jobs[-1] + 1, len(parents), rng)[jobs]
    return jobs[
        np.argsort(
            np.array(list(map(places, parents)))[donors, np.arange(len(jobs), dtype=np.int64)], kind="stable"
        )
    ]


def job_sequences(lengths: Array) -> Space:
    jobs = np.repeat(np.arange(len(lengths), dtype=np.int64), lengths)

    @checked_by(is_sequence)
    def validate(solution: Any) -> Array:
        sequence = arrays.as_whole_numbers(solution, (len(jobs),), len(lengths))
        counts = np.bincount(sequence, minlength=len(lengths))
        for job in np.flatnonzero(counts != lengths):
            raise LsdslError(f"job {job} has {lengths[job]} operations, but occurs {counts[job]} times")
        return sequence

    return Space(
        lambda rng: jobs[rng.permutation(len(jobs))],
        crossovers={"by_job": Crossover(_by_job), "blend": Crossover(_blend)},
        destroy=(arrays.free_scattered, arrays.free_stretch),
        repair=REFILLS,
        copy=np.ndarray.copy,
        validate=validate,
        size=len(jobs),
        name=f"job_sequences({len(lengths)}, {len(jobs)})",
    )
