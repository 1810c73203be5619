"""GENERATE NEIGHBORS by destroying part of a solution and repairing it."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

from lsdsl.toolkit import (
    Algorithm,
    Candidate,
    Coroutine,
    LsdslError,
    Neighbors,
    Run,
    expression,
    having,
    proposer,
    real,
    roulette,
)

_RECORD, _GAIN, _ACCEPTED, _REJECTED = 10.0, 5.0, 2.0, 0.2


@proposer
def _rebuilding(run: Run, destroy: Any, repair: Any, reaction: float, adapts: bool) -> Coroutine:
    rebuilds = run.rebuilds(destroy, repair)
    # Moving averages of what each operator has earned.
    of_destroyers, of_repairers = [1.0] * rebuilds.destroy_count, [1.0] * rebuilds.repair_count
    destroyer = repairer = 0

    def rebuilt(cluster: Sequence[Candidate]) -> Iterator[Candidate | None]:
        nonlocal destroyer, repairer
        for member in cluster:
            destroyer, repairer = roulette(of_destroyers, run.rng), roulette(of_repairers, run.rng)
            yield rebuilds.neighbor(member, destroyer, repairer)

    cluster = yield
    while True:
        before = run.loop.cost
        cluster = yield rebuilt(cluster)
        if adapts:
            score = _GAIN if run.loop.idle == 0 else _ACCEPTED if run.loop.cost != before else _REJECTED
            score = _RECORD if run.loop.stalled == 0 else score
            of_destroyers[destroyer] += reaction * (score - of_destroyers[destroyer])
            of_repairers[repairer] += reaction * (score - of_repairers[repairer])


def _as_tuple(given: Any) -> tuple[Any, ...]:
    return given if isinstance(given, tuple) else (given,)


@expression
def destroy_and_repair(
    destroy: Sequence[Callable[..., Any]] = (),
    repair: Sequence[Callable[..., Any] | Algorithm] = (),
    *,
    reaction: float = 0.05,
) -> Neighbors:
    """A neighbor by `repair(destroy(copy, rng), rng)`, with the given operators or else the space's.

    Operators that lead to gains are chosen more often (Ropke and Pisinger 2006); `reaction` is
    the weight of the latest outcome. A space without operators gets kicks. An algorithm among the repair
    operators searches the positions that were freed, from where the space's first operator has filled them.
    """
    destroy, repair = _as_tuple(destroy), _as_tuple(repair)
    functions = [operator for operator in repair if not isinstance(operator, Algorithm)]
    for what, given in (
        ("destroy must be functions", destroy),
        ("repair must be functions or algorithms", functions),
    ):
        if not all(map(callable, given)):
            raise LsdslError(f"destroy_and_repair's {what}, not {given!r:.200}")
    reaction = float(real("destroy_and_repair's reaction", reaction, 0, 1))
    if (destroy and not repair) or (functions and not destroy):
        raise LsdslError("destroy_and_repair needs both destroy and repair operators, or neither")
    rebuilding = _rebuilding(destroy, repair, reaction, reaction > 0)
    return having(rebuilding, neighborhoods=["rebuild"], count=lambda size: size, patience=None)
