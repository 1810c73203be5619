"""Running a fused loop in short chunks, so that clocks, Ctrl-C and progress stay in Python."""

from collections.abc import Generator, Sequence
from time import perf_counter
from typing import Any

import numpy as np

from lsdsl.algorithm import Generations
from lsdsl.bookkeeping import prepare_loop
from lsdsl.errors import LsdslError, brief
from lsdsl.model.candidate import Candidate, Group
from lsdsl.model.clock import now
from lsdsl.model.moves import BEST, CURRENT, KEPT, MARKED, SPARE
from lsdsl.model.run import Run
from lsdsl.native import plan
from lsdsl.native.banks import layout
from lsdsl.native.bridge import Compiled
from lsdsl.native.leaks import StaysInPython
from lsdsl.native.registers import AT_MARK, DONE, HERE, INVALID, Registers, pack, record_type, unpack
from lsdsl.slots.kinds import FINAL

_CHUNK_SECONDS = 0.01
_CHUNKS_IN_A_TIMED_LOOP = 200


class _Kernel:
    """A kernel, and how many evaluations it makes in a second."""

    def __init__(self, run: Run, level: Generations, lower: Sequence[Generations], exact: bool) -> None:
        self.compiled, self.exact, self.levels = run.problem.native, exact, (level, lower)
        function = plan.build_kernel(run, level, lower, self.compiled, exact)
        self.function = Compiled(function, has_own_fallback=True) if self.compiled else function
        self.obstacle: str | None = None
        self.rate = 0.0

    def resume(self, bank: list[Any], loops: list[Registers], memories: Any, run: Run) -> int:
        rest = memories, run.rng, run._tuning, run._toolkit.data
        if self.compiled:
            records = np.array(list(map(pack, loops)), record_type(self.exact))
            try:
                return self.function(tuple(bank), records, *rest)
            except StaysInPython as reason:
                self.function = plan.build_kernel(run, *self.levels, compiled=False, exact=False)
                self.compiled, self.obstacle = False, str(reason)
            finally:
                if self.compiled:
                    run._fused = True
                    for values, registers in zip(records.tolist(), loops, strict=True):
                        unpack(values, registers)
        if self.obstacle:
            run._obstacles[self] = self.obstacle
        return self.function(bank, loops, *rest)


def fused_iterations(
    run: Run, level: Generations, lower: Sequence[Generations], cluster: Group, top: bool
) -> Generator[None, None, Group]:
    """The iteration loop of `level` on a cluster of one, with the `lower` level inside it if given."""
    (start,), toolkit = cluster, run._toolkit
    assert run.best is not None
    native = run.problem.native
    loops = [
        Registers(start.cost, start.violation, start._wear, run._tuning.precision) for _ in (level, *lower)
    ]
    loop = run.loop = loops[0]
    prepare_loop(run, level.iteration, top, bool(lower))
    exact = native and run.problem._violation is None and type(start.cost) is type(run.best.cost) is int
    key = id(level), len(lower), exact
    kernel = toolkit.kernels.get(key) or toolkit.kernels.setdefault(key, _Kernel(run, level, lower, exact))

    source, loop.target = level.iteration.neighbors._source, run._budget.target
    loop.record, loop.record_violation = run.best.cost, run.best.violation
    if source is not None and source.how == "all":
        loop.patience = 1
    memories = plan.memories(run, level.iteration, lower, native)
    bank = _bank(run, start)
    horizon = min(run.loop.horizon.seconds, run._budget.seconds)
    chunk_seconds, began = min(_CHUNK_SECONDS, horizon / _CHUNKS_IN_A_TIMED_LOOP), now()

    run._heed_clock()  # a short loop is done in its first chunk
    while True:
        chunk_began, counted = now(), loop.evaluations
        chunk = 1 + int(kernel.rate * chunk_seconds)
        loop.seconds = chunk_began - began
        loop.pause_at = counted + int(min(chunk, run._budget.evaluations - run.evaluations))
        loop.pause_time = loops[-1].pause_time = perf_counter() + _CHUNK_SECONDS
        try:
            status = kernel.resume(bank, loops, memories, run)
        except IndexError as error:
            if native:
                error.add_note("An index went out of range in a function compiled by native=True.")
            raise
        finally:
            run.evaluations += loop.evaluations - counted
            _publish(run, bank, loop)
        if loop.evaluations > counted:
            measured = (loop.evaluations - counted) / max(now() - chunk_began, 1e-7)
            kernel.rate = min(measured, 4 * kernel.rate + 4 / chunk_seconds)
        if status == INVALID:
            raise _invalid_cost(run, bank)
        if run.evaluations >= run._audit.due:
            _audit(run, (level, *lower), bank, loops[-1] if loop.in_lower else loop)
        if status == DONE:
            return (_outcome(run, level, bank, loop, start),)
        yield
        run._require_budget()


def _audit(run: Run, levels: Sequence[Generations], bank: list[Any], loop: Registers) -> None:
    toolkit, sources = run._toolkit, (level.iteration.neighbors._source for level in levels)
    names = tuple(name for source in sources if source for name in toolkit.resolve(source.names))
    current = Candidate(toolkit, bank[CURRENT], loop.cost, loop.violation)
    run._audit.inspect(current, names, run._tuning, run.evaluations)


def _bank(run: Run, start: Candidate) -> list[Any]:
    """A kernel gets its spare states from here, and they serve the next one if they are of its shape."""
    clone, state = run._toolkit.clone, start._built()
    if not run.problem.native:
        return [clone(state), None, None, None, None]
    if not run._spares or layout(run._spares[0]) != layout(state):
        run._spares = tuple(clone(state) for _ in range(4))
    return [clone(state), *run._spares]


def _publish(run: Run, bank: Any, loop: Registers) -> None:
    """Hand the best solution that the kernel holds to the run."""
    workspace = run._toolkit.workspace
    if loop.record_at == HERE:
        slot, cost, violation = CURRENT, loop.record, loop.record_violation
    elif loop.record_at == AT_MARK and not (workspace and workspace.mark):  # after an exception
        slot, cost, violation = MARKED, loop.record, loop.record_violation
    elif loop.has_saved:
        slot, cost, violation = BEST, loop.saved, loop.saved_violation
    else:
        return
    assert run.best is not None
    if (violation, cost) < (run.best.violation, run.best.cost):
        run._offer(Candidate(run._toolkit, run._toolkit.clone(bank[slot]), cost, violation))


def _outcome(run: Run, level: Generations, bank: Any, loop: Registers, start: Candidate) -> Candidate:
    toolkit, is_final = run._toolkit, level.create._keeps == FINAL
    if (not loop.moved if is_final else loop.kept_is_start) and not level.iteration.works_on_a_copy(run):
        return start
    if is_final or loop.kept_at == HERE:
        return Candidate(toolkit, bank[CURRENT], loop.cost, loop.violation, loop.wear)
    return Candidate(toolkit, toolkit.clone(bank[KEPT]), loop.kept, loop.kept_violation, loop.kept_wear)


def _invalid_cost(run: Run, bank: Any) -> LsdslError:
    toolkit = run._toolkit
    cost, _ = toolkit.measure(bank[SPARE], run._tuning, toolkit.data)  # raises if the cost itself is NaN
    shown = "on the way from {} to {}".format(
        *(brief(toolkit.solution_of(bank[s])) for s in (CURRENT, SPARE))
    )
    if isinstance(cost, int):
        return LsdslError(
            f"costs are integers, but a delta is NaN, a fraction or beyond 2**62 {shown}: use floats"
        )
    return LsdslError(f"a delta is NaN {shown}")
