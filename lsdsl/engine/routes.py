"""The way that each function of a problem takes: derived, compiled as it is written, or left to Python."""

from collections.abc import Callable
from functools import partial
from time import perf_counter
from typing import Any
from weakref import WeakKeyDictionary

import attrs
import numpy as np

from lsdsl.derived import mirror
from lsdsl.engine.clock import compiler
from lsdsl.engine.costing import Costing
from lsdsl.engine.states import State, States, copier_in_place
from lsdsl.errors import LsdslError
from lsdsl.model import values
from lsdsl.model.constraints import Breach, Layout, breaches, fill_entries, positive_sum, total_of
from lsdsl.model.definition import Definition
from lsdsl.model.protocol import ArraySpace, Function, is_ours
from lsdsl.model.rng import Random
from lsdsl.native.bridge import Compiled, CompileError
from lsdsl.native.references import fingerprint

_MOVES_MEASURED = 30
# A model that took longer to derive is kept with its problem, for as long as nothing that it saw changes.
_WORTH_KEEPING_SECONDS = 0.05
_kept: WeakKeyDictionary[Definition, tuple[str, Any]] = WeakKeyDictionary()


class Routes:
    """Until it has met a solution, it knows only the problem's own functions."""

    def __init__(self, definition: Definition, is_native: bool) -> None:
        self.definition, self.is_native, self.space = definition, is_native, definition.problem.space
        self.functions = {"cost": (definition.workspace or definition).cost}
        self.functions |= {"violation": definition.violation} if definition.violation else {}
        self.example: State = None
        self.layout: Layout | None = None
        self.model: Any = None
        self.derived, self.is_exact = frozenset[str](), False
        self.obstacles: dict[str, Any] = {}
        # How many terms of the model a move of each neighborhood recomputes, on average.
        self.terms: dict[str, float] = {}
        self._compiled: dict[Function, Function] = {}

    def meet(self, state: State, data: Any, precision: float) -> None:
        is_kept = self.is_native or "violation" in self.functions
        self.example = self._copy(state) if is_kept else ()
        if self.is_native and not (self.definition.is_built_in or self.definition.workspace):
            with compiler.at_work():
                self._derive(data, precision)
        if "violation" in self.functions:
            self.layout = Layout(self._first_violation(data), state)

    def _copy(self, state: State) -> State:
        return values.clone(state) if self.definition.workspace else self.space.copy(state)

    def _first_violation(self, data: Any) -> Any:
        function = self.functions["violation"]
        if self.is_native and "violation" not in self.derived:
            if np.isscalar(value := self.called(function, "violation")(values.clone(self.example), data)):
                return value
        return function(self._copy(self.example), data)

    def breaches(self, state: State, total: float, data: Any) -> tuple[Breach, ...]:
        if self.layout is None or self.layout.shapes == {"violation": ()}:
            return (Breach("violation", (), total),)
        return breaches(self.functions["violation"](state, data), state)

    @property
    def is_single(self) -> bool:
        """A violation delta tells of the total alone, which then has one weight."""
        has_deltas = any(part.violation_delta for part in self.definition.neighborhoods.values())
        return has_deltas or (self.layout is not None and self.layout.count <= 1)

    @property
    def entry_count(self) -> int:
        return 1 if self.is_single or self.layout is None else self.layout.count

    def _derive(self, data: Any, precision: float) -> None:
        if type(self.example) is not np.ndarray or not _can_compile():
            return
        from lsdsl.derived import derivation

        task = derivation.Task(
            self.functions, self.space, data, self._examples(data), self.is_single, precision
        )

        def key() -> str:
            return fingerprint(tuple(self.functions.values()), data, self.example.shape, self.example.dtype)

        if self.definition in _kept and _kept[self.definition][0] == key():
            found = derivation.derive(task, _kept[self.definition][1])
        else:
            began, found = perf_counter(), derivation.derive(task)
            if perf_counter() - began > _WORTH_KEEPING_SECONDS:
                _kept[self.definition] = key(), found
        self.model, self.derived, self.is_exact, is_in_loops, self.obstacles = found
        if self.model:
            self._count_terms()
            default = self.terms.get(next(iter(self.definition.neighborhoods)), 0)
            if is_in_loops and 3 * default > self.model.terms and self._all_compile(data):
                reason = derivation.Obstacle("", "a move changes so much of it that its own loops are faster")
                self.model, self.derived, self.obstacles = (
                    None,
                    frozenset(),
                    dict.fromkeys(self.functions, reason),
                )

    def _explained(self, name: str, error: CompileError, arguments: tuple[Any, ...]) -> CompileError:
        if name not in self.obstacles:
            return error
        self.functions[name](*arguments)  # if Python fails too, its error says more
        return CompileError(f"{error}\nNor can it be traced: {self.obstacles[name]}.")

    def _all_compile(self, data: Any) -> bool:
        try:
            for name, function in self.functions.items():
                self.called(function, name)(self.example.copy(), data)
        except CompileError:
            return False
        return True

    def _own_moves(self) -> dict[str, Any]:
        """The space's, which Python can make at any time."""
        parts = self.definition.neighborhoods.items() if isinstance(self.space, ArraySpace) else ()
        return {name: part for name, part in parts if is_ours(part.apply) and is_ours(part.draw or part.move)}

    def _drawn(self, part: Any, x: Any, rng: Random) -> Any:
        count = part.size(x, None) if callable(part.size) else part.size
        for _ in range(100 if count else 0):
            move = part.draw(x, rng, None) if part.draw else part.move(x, rng.integers(count), None)
            if part.allowed is None or part.allowed(x, move, None):
                return move
        return None

    def _examples(self, data: Any) -> list[Any]:
        """The first solution, a walk from it, and other starts."""
        found, rng = [np.ascontiguousarray(self.example)], Random(0)
        for part in [*self._own_moves().values()][:3]:
            if (move := self._drawn(part, found[-1], rng)) is not None:
                found.append(found[-1].copy())
                part.apply(found[-1], move, None)
        starts = 1 if isinstance(self.space, ArraySpace) else 4
        return found + [np.array(self.definition.start(rng, data), order="C") for _ in range(starts)]

    def _count_terms(self) -> None:
        memory, rng, x = self.model.new_mirror(), Random(0), self.example
        for name, part in self._own_moves().items():
            work = []
            while len(work) < _MOVES_MEASURED and (move := self._drawn(part, x, rng)) is not None:
                mirror.run_on(memory, mirror.FOCUS, x := np.ascontiguousarray(x))
                if hasattr(part.apply, "tried_as"):
                    part.apply.tried_as(x, move, memory)
                else:
                    part.apply(moved := x.copy(), move, None)
                    mirror.run_on(memory, mirror.TRY_SOLUTION, moved)
                work.append(self.model.terms_in_trial(memory))
            self.terms[name] = sum(work) / max(len(work), 1)

    @property
    def passes_bounds(self) -> bool:
        """Whether kernels call no function of the user's, and so can take the space's bounds as their data."""
        is_all_derived = self.derived == set(self.functions) and isinstance(self.space, ArraySpace)
        return is_all_derived and all(map(is_ours, self.definition.parts_functions()))

    def data_for_kernels(self, data: Any) -> Any:
        return self.space.bounds if self.passes_bounds else data  # type: ignore[attr-defined]

    def in_kernels(self, function: Function) -> Function:
        own = getattr(function, "adapts", function)
        is_bound = self.passes_bounds and getattr(own, "bounds", None) is getattr(self.space, "bounds", 0)
        return own.unbound if is_bound else function  # type: ignore[union-attr]

    def called(self, function: Function, name: str = "") -> Function:
        """As Python calls it. Beside a derived model, compiling the space's functions would not pay."""
        if not self.is_native or (self.model and is_ours(function) and not name):
            return function
        if function not in self._compiled:
            self._compiled[function] = Compiled(function, explain=partial(self._explained, name))
        return self._compiled[function]

    def costing(self, for_kernels: bool, is_plain: bool = False) -> Costing:
        """One that `is_plain` leaves the model out, and runs in Python what that stands for."""
        workspace, derived = self.definition.workspace, frozenset() if is_plain else self.derived
        clone = values.clone if workspace else self.space.copy

        def replace(states: States, target: int, source: int, data: Any) -> None:
            states[target] = clone(states[source])

        def routed(name: str) -> Function:
            function = self.functions[name]
            return function if for_kernels or name in self.derived else self.called(function, name)

        violation = entries = None
        if "violation" in self.functions:
            violation, entries = (_for_kernels if for_kernels else _for_python)(
                routed("violation"), self.layout
            )
        costing = Costing(
            cost=routed("cost"),
            violation=violation,
            entries=None if self.is_single or self.layout is None else entries,
            copy=copier_in_place(workspace.assign if workspace else None) if for_kernels else replace,
            sign=-1 if self.definition.problem.maximize else 1,
            compiled=for_kernels,
        )
        if not derived:
            return costing
        return attrs.evolve(
            costing,
            # What a kernel never calls must not keep it from being shared.
            cost=_unused if "cost" in derived else costing.cost,
            violation=_unused if "violation" in derived else violation,
            entries=_unused if "violation" in derived and costing.entries else costing.entries,
            mirrors_cost="cost" in derived,
            mirrors_violation="violation" in derived,
            is_exact=self.is_exact,
            dtype=self.model.dtype,
            plain=None if for_kernels else self.costing(False, is_plain=True),
        )

    def described(self) -> dict[str, str]:
        found = {}
        for name, function in self.functions.items():
            stays = getattr(self._compiled.get(function), "stays_because", None)
            route = "Python" if stays or not self.is_native else "compiled"
            reason = stays or self.obstacles.get(name)
            found[name] = "derived" if name in self.derived else f"{route}: {reason}" if reason else route
        return found


def _unused(*arguments: Any) -> int:
    return 0


def _can_compile() -> bool:
    import numba

    return not numba.config.DISABLE_JIT


def _for_python(own: Function, layout: Layout | None) -> tuple[Function, Callable[..., None]]:
    def entries(state: State, into: Any, data: Any) -> None:
        layout.fill(own(state, data), into, state, is_compiled=isinstance(own, Compiled))  # type: ignore[union-attr]

    return lambda state, data: total_of(own(state, data), state), entries


def _for_kernels(own: Function, layout: Layout | None) -> tuple[Function, Callable[..., None]]:
    def entries(state: State, into: Any, data: Any) -> None:
        if fill_entries(own(state, data), into, 0) != len(into):
            raise LsdslError(
                "the violation must have as many entries for every solution, with 0 for what is kept"
            )

    return lambda state, data: positive_sum(own(state, data)), entries
