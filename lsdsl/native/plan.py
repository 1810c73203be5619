"""Deciding whether a loop fuses, and putting its kernel together."""

from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from lsdsl.algorithm import Generations, Iteration
from lsdsl.model.candidate import Group
from lsdsl.model.moves import Basics
from lsdsl.model.protocol import Function
from lsdsl.model.run import Run
from lsdsl.native.banks import adopt, bank_copier, is_assignable
from lsdsl.native.keeping import keeping
from lsdsl.native.nest import nest_kernel
from lsdsl.native.sweep import sweep_kernel
from lsdsl.native.walk import Parts, walk_kernel
from lsdsl.slots.kinds import FINAL
from lsdsl.slots.tabu import attributes_in_use, tenure_range

LONGEST_SOLUTION_LIST = 1000


def _obstacle(run: Run, level: Generations, cluster: Group) -> str | None:
    """What keeps this level's iteration loop from fusing, if anything."""
    loop, toolkit = level.iteration, run._toolkit
    source, settings = loop.neighbors._source, loop.reduce._tabu
    if not run._fuse:
        return "check=True" if run._check else "fuse=False"
    for slot, fuses in (
        (loop.neighbors, source),
        (loop.until, loop.until._rule),
        (loop.reduce, loop.reduce._rule or settings),
        (level.create, level.create._keeps is not None),
    ):
        if not fuses:
            return f"{slot!r} runs in Python"
    assert source is not None
    if len(cluster) > 1:
        return "its clusters hold more than one solution"
    if toolkit.is_improvised(source.names):
        return "the problem has no kick of its own"
    state = cluster[0]._built()
    if run.problem.native and not is_assignable(state):
        return "its solutions are not numpy arrays or tuples of them"
    if settings and source.how in ("scan", "shuffle"):
        return "tabu() fuses with all_neighbors() or sample(), not with scan()"
    if settings and attributes_in_use(settings, toolkit.moves(source.names, True).tabu) is None:
        if not (isinstance(state, np.ndarray) and state.dtype.kind in "iub" and not toolkit.workspace):
            return "a tabu list of solutions fuses for plain integer arrays only"
        if tenure_range(settings, None)[1] > LONGEST_SOLUTION_LIST:
            return f"a tabu list of solutions fuses up to a tenure of {LONGEST_SOLUTION_LIST}"
    return None


def _walks(loop: Iteration) -> bool:
    source = loop.neighbors._source
    return source is not None and source.how != "all" and source.amount == 1 and loop.reduce._tabu is None


def fuses(run: Run, level: Generations, lower: Sequence[Generations], cluster: Group) -> bool:
    """Whether one kernel runs this loop and all below it. The run notes an innermost loop's obstacle."""
    if lower:
        return _nests(run, level, lower, cluster)
    key = id(level), len(cluster)
    if key not in run._obstacles:
        run._obstacles[key] = _obstacle(run, level, cluster)
    return run._obstacles[key] is None


def _nests(run: Run, level: Generations, lower: Sequence[Generations], cluster: Group) -> bool:
    if len(lower) != 1 or not lower[0].is_bare or level.create._keeps != FINAL:
        return False
    upper, inner = level.iteration, lower[0].iteration
    return (
        _obstacle(run, level, cluster) is None
        and _obstacle(run, lower[0], cluster) is None
        and _walks(upper)
        and _walks(inner)
        and upper.neighbors._source.how == "sample"  # type: ignore[union-attr]
        and not (inner.until._reads_clock or inner.reduce._paced)
    )


def _parts(run: Run, level: Generations, basics: Basics, exact: bool) -> Parts:
    loop = level.iteration
    source, keeps = loop.neighbors._source, level.create._keeps
    assert source is not None and keeps is not None and loop.until._rule is not None
    moves = run._toolkit.build_moves(source.names, loop.reduce._tabu is not None, basics)
    has_deltas = all(run.problem._neighborhoods[name].delta for name in run._toolkit.resolve(source.names))
    return Parts(
        basics,
        moves,
        keeping(basics, moves, keeps, exact),
        source,
        done=loop.until._rule(run).function,
        accept=loop.reduce._rule(run).function if loop.reduce._rule else None,
        watches_clock=not basics.compiled and (not has_deltas or basics.violation is not None),
        exact=exact,
    )


def build_kernel(
    run: Run, level: Generations, lower: Sequence[Generations], compiled: bool, exact: bool
) -> Function:
    """`kernel(bank, loops, memories, rng, tuning, data)`, which runs until it is done or due to pause."""
    toolkit, workspace = run._toolkit, run._toolkit.workspace
    basics = toolkit.basics
    if compiled:
        basics = attrs.evolve(
            basics,
            cost=toolkit.state_cost,
            violation=run.problem._violation,
            copy=bank_copier(workspace.assign if workspace else None),
            compiled=True,
            adopt=adopt,
        )
    parts, second = _parts(run, level, basics, exact), len(lower)
    if lower:
        body = nest_kernel(parts, walk_kernel(_parts(run, lower[0], basics, exact)), workspace)
    else:
        body = (
            walk_kernel(parts)
            if _walks(level.iteration)
            else sweep_kernel(parts, level.iteration.reduce._tabu)
        )

    def kernel(bank: Any, loops: Any, memories: Any, rng: Any, tuning: Any, data: Any) -> int:
        return body(bank, loops[0], loops[second], memories, rng, tuning, data)

    return kernel


def memories(run: Run, loop: Iteration, lower: Sequence[Generations], compiled: bool) -> tuple[Any, ...]:
    """Fresh memory for the stop and the reduction, in the form that the kernel takes."""
    assert loop.until._rule is not None and loop.neighbors._source is not None
    limits, settings = _as_tuples(loop.until._rule(run).memory), loop.reduce._tabu
    if settings:
        attributes = attributes_in_use(settings, run._toolkit.moves(loop.neighbors._source.names, True).tabu)
        tenure = tenure_range(settings, attributes)
        table = np.zeros(attributes.count if attributes else 2 * tenure[1] + 3, np.int64)
        return limits, table, tenure
    assert loop.reduce._rule is not None
    numbers = loop.reduce._rule(run).memory
    memory = np.array(numbers, np.float64) if compiled else list(numbers)
    if not lower:
        return limits, memory
    below = memories(run, lower[0].iteration, (), compiled)
    return limits, memory, below, below[1].copy()


def _as_tuples(memory: Any) -> Any:
    if isinstance(memory, list | tuple):
        return tuple(map(_as_tuples, memory))
    return float(memory) if abs(memory) >= 2**63 else memory
