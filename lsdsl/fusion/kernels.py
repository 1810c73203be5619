"""Which loops of a run are fused, and why the others are not."""

import threading
from math import inf
from typing import Any

import numpy as np

from lsdsl.base.clock import uncharged
from lsdsl.base.primitives import Unfit
from lsdsl.compiler.compiled import why_switched_off
from lsdsl.compiler.errors import Refusal, StaysInPython
from lsdsl.engine.operators import Operators
from lsdsl.engine.search import Search
from lsdsl.errors import LsdslError
from lsdsl.evaluators.states import is_assignable
from lsdsl.fusion.failures import NotInPlace
from lsdsl.fusion.flat import Flat, flattened
from lsdsl.fusion.kernel import MOST_LEVELS, Kernel, KernelRun
from lsdsl.fusion.writer import LoopWriter
from lsdsl.plan import Level
from lsdsl.template import Procedure, iterate, local_search

Key = tuple[Procedure, Level, bool]
# In so many, a flat loop saves the time that it took to write.
_EVALUATIONS_OF_A_FLATTENING = 1000


def _pays_to_compile(level: Level) -> bool:
    """Whether a level's generations come so fast that Python would hold them up."""
    until = level.iterations.until
    is_long = until.horizon.seconds < inf or not until.can_end
    return not is_long and (level.generations.until.count != 1 or (level.population or 0) > 100)


class Kernels:
    """Made once the run has its first solution and its scales. Threads share it."""

    def __init__(self, search: Search) -> None:
        assert search.best is not None
        backends = search.operators.backends
        self.scales, self.is_compiled, state = search.scales, backends.is_native, search.best.built()
        self.operators = (
            Operators(search.problem, backends, for_kernels=True) if self.is_compiled else search.operators
        )
        self.has_floats = not (
            self.is_compiled and search.definition.violation is None and type(search.best.cost) is int
        )
        self.has_positions, self.is_traced = search.has_positions, search.is_traced
        self.counts_effort = search.counts_effort
        self.has_arrays = isinstance(search.best.lasting_solution(), np.ndarray)
        self.can_fuse = not self.is_compiled or (is_assignable(state) and not why_switched_off())
        self.translator: Any = (
            backends.natives.compiler.translator if self.can_fuse and self.is_compiled else None
        )
        self.refusals: dict[Key, Refusal] = {}
        self._writers: dict[Key, LoopWriter] = {}
        self._found: dict[Key, Kernel | None] = {}
        self._flat: dict[Level, Flat | None] = {}
        self._lock = threading.RLock()

    def written(self, procedure: Procedure, level: Level, in_place: bool) -> LoopWriter:
        key = procedure, level, in_place
        if key not in self._writers and key not in self.refusals:
            try:
                writer = LoopWriter(self, *key)
                while not writer.is_final:
                    writer = LoopWriter(self, *key, writer)
                self._writers[key] = writer
            except Refusal as refusal:
                self.refusals[key] = refusal
            except LsdslError as error:  # Python will raise it in its place
                self.refusals[key] = Refusal(str(error))
        if key in self.refusals:
            raise self.refusals[key]
        return self._writers[key]

    def moves_in_place(self, level: Level) -> bool:
        try:
            return bool(self.written(iterate, level, True))
        except Refusal:
            return False

    def find(self, search: Search, procedure: Procedure, level: Level, is_alone: bool) -> Kernel | None:
        key = procedure, level, is_alone
        if key not in self._found:
            with uncharged(), self._lock:
                while key not in self._found:
                    self._try(search, key)
        return self._found.get(key)

    def flat(self, search: Search, level: Level) -> Flat | None:
        """For a loop that stays in Python, and whose steps take less time than opening it."""
        is_worth_it = search.most_evaluations > _EVALUATIONS_OF_A_FLATTENING
        if level.iterations.is_watched or level.lower or not is_worth_it:
            return None
        with uncharged(), self._lock:
            return self._flat.get(level) or self._flat.setdefault(level, flattened(search, level))

    def _shapes(self, procedure: Procedure, level: Level, is_alone: bool) -> list[bool]:
        """Whether it may move its solution in place, and whether it may work on copies, in that order."""
        if not self.can_fuse or level.height >= MOST_LEVELS:
            return []
        if procedure is local_search:
            return [False] * (self.is_compiled and _pays_to_compile(level))
        # On a plain problem, inlining a user's coroutine gains little and loses its tracebacks.
        if not self.is_compiled and any(slot.is_users for each in level.all() for slot in each.inner_slots):
            return []
        return [True] * is_alone + [False] * self.is_compiled

    def _try(self, search: Search, key: Key) -> None:
        """Settles the question, or rules out one loop's shape."""
        for in_place in self._shapes(*key):
            try:
                kernel = Kernel(self.written(*key[:2], in_place))
            except Refusal:
                continue
            try:
                if self.is_compiled and search.best:
                    KernelRun(kernel, search, (search.best,), [])
                self._found[key] = kernel
            except (StaysInPython, LsdslError, Refusal) as error:
                self.give_up(kernel, error)
            return
        self._found[key] = None

    def give_up(self, kernel: Kernel, error: Exception) -> None:
        """Rule out the loop that is to blame, or else the outermost one."""
        origin = getattr(error, "origin", None)
        blamed = [writer for writer in kernel.writers if writer.routine is getattr(error, "routine", None)]
        if isinstance(error, NotInPlace):
            blamed, origin = (
                [writer for writer in kernel.writers if writer.in_place and writer.has_users_code]
                or [writer for writer in kernel.writers if writer.in_place],
                None,
            )
        # What differs from Python in one shape of loop does so in the other too.
        is_final = not blamed or type(error) is Unfit
        reason = str(error) or "compiled, it would not give what Python gives"
        with self._lock:
            for writer in blamed or [kernel.writer]:
                near = origin or (next(filter(None, writer.routine.origins), None) if blamed else None)
                self.refusals[writer.key] = refusal = Refusal(reason, near)
                if is_final:
                    self.refusals[(*writer.key[:2], False)] = refusal
            self._writers.clear()
            self._found = {key: other for key, other in self._found.items() if other is not kernel}

    def obstacle(self, procedure: Procedure, level: Level) -> tuple[str, bool]:
        """Why the loop runs in Python, if that is worth saying, and whether a user's line is the cause."""
        refusal = self.refusals.get((procedure, level, False)) or self.refusals.get((procedure, level, True))
        if refusal is None:
            return (
                ""
                if self.can_fuse
                else why_switched_off() or "its solutions are not numpy arrays or tuples of them",
                False,
            )
        in_place = self.refusals.get((procedure, level, True))
        if in_place and in_place.reason and not refusal.reason:
            refusal = in_place
        who = "a loop runs in Python" if refusal.origin else ""
        who = who if refusal.owner is None else f"{refusal.owner!r} runs in Python"
        parts = who, str(refusal.origin or ""), refusal.reason
        return ": ".join(filter(None, parts)), refusal.origin is not None
