"""The way that each function of a problem takes: derived, compiled as it is written, or left to Python."""

from collections.abc import Callable
from contextlib import suppress
from types import CellType, FunctionType
from typing import Any

import attrs
import numpy as np

from lsdsl.engine.clock import uncharged
from lsdsl.engine.compiling import Natives
from lsdsl.engine.costing import Costing
from lsdsl.engine.states import State, States, copier_in_place
from lsdsl.errors import LsdslError, brief
from lsdsl.model import values
from lsdsl.model.constraints import Breach, Layout, breaches, fill_entries, positive_sum, total_of
from lsdsl.model.definition import Definition
from lsdsl.model.marks import is_ours
from lsdsl.model.protocol import ArraySpace, Function, SpaceWithState
from lsdsl.native.bridge import Compiled, CompileError
from lsdsl.native.references import cells_of


class Routes:
    """Until it has met a solution, it knows only the problem's own functions."""

    def __init__(self, definition: Definition, is_native: bool) -> None:
        self.definition, self.is_native, self.space = definition, is_native, definition.problem.space
        self.functions = {"cost": (definition.workspace or definition).cost}
        self.functions |= {"violation": definition.violation} if definition.violation else {}
        self.example: State = None
        self.data: Any = None
        self.layout: Layout | None = None
        self.model: Any = None
        self.derived, self.is_exact = frozenset[str](), False
        self.obstacles: dict[str, object] = {}
        # How many terms of the model a move of each neighborhood recomputes.
        self.terms: dict[str, float] = {}
        # The functions that numba gets in other words, or with other data.
        self.translated, self.natives = frozenset[str](), Natives(definition.violation)

    def meet(self, state: State, data: Any, precision: float) -> None:
        is_kept = self.is_native or "violation" in self.functions
        self.example, self.data, self.natives.data = self._copy(state) if is_kept else (), data, data
        if self.is_native and not self.definition.is_built_in:
            with uncharged():
                self._choose(data, precision)
        if "violation" in self.functions:
            self.layout = Layout(self._first_violation(data), state)

    def _choose(self, data: Any, precision: float) -> None:
        import numba

        if numba.config.DISABLE_JIT:
            return
        from lsdsl.engine import deriving

        is_in_loops = False
        if type(self.example) is np.ndarray and not self.definition.workspace:
            found = deriving.derivation_of(self.definition, self.functions, self.example, data, precision)
            self.model, self.derived, self.is_exact, is_in_loops = found[:4]
            self.obstacles = dict(found.obstacles)
        compiled = (function for name, function in self.functions.items() if name not in self.derived)
        users = (f for f in (*compiled, *self.definition.parts_functions()) if not is_ours(f))
        takes_data = not all(hasattr(function, "adapts") for function in users)
        self.natives.take_data(data, is_needed=takes_data or isinstance(self.space, SpaceWithState))
        if self.model:
            self.terms = deriving.terms_of_moves(self.definition, self.model, self.example)
            if (
                is_in_loops
                and 3 * self.terms.get(next(iter(self.definition.neighborhoods)), 0) > self.model.terms
            ):
                with suppress(CompileError):
                    self._prefer_its_loops(data)
        others = sorted(set(self.functions) - self.derived)
        self.translated = frozenset(name for name in others if self._is_rightly_translated(name, data))

    def _prefer_its_loops(self, data: Any) -> None:
        """If they compile."""
        for name in self.functions:
            self.called(self.functions[name], name)(self._copy(self.example), data)
        reason = "a move changes so much of it that its own loops are faster"
        self.model, self.derived, self.obstacles = None, frozenset(), dict.fromkeys(self.functions, reason)

    def _is_rightly_translated(self, name: str, data: Any) -> bool:
        function = self.functions[name]
        if not self.natives.is_translated(function, data):
            return False
        read = total_of if name == "violation" else lambda value, x: values.number(value, "the cost", x)
        ways = self.called(function, name), _quietly(function)
        own, plain = (read(way(self._copy(self.example), data), self.example) for way in ways)
        if np.isclose(own, plain, rtol=1e-5):
            return True
        # Where numba and numpy differ, a program that was written for numba keeps numba's meaning.
        if self.natives.compiles_as_written(function, self._copy(self.example), data):
            return False
        raise CompileError(
            f"compiled, the {name} is {own} for {brief(self.example)}, where Python gives {plain}. Compiled "
            "code gets lists as numpy arrays, which + and * do not join or repeat, and it widens narrow "
            "integers. Give the data as arrays of int64 or float64, or leave out native=True"
        )

    def _copy(self, state: State) -> State:
        return values.clone(state) if self.definition.workspace else self.space.copy(state)

    def _first_violation(self, data: Any) -> Any:
        function = self.functions["violation"]
        if self.is_native and "violation" not in self.derived:
            if np.isscalar(value := self.called(function, "violation")(values.clone(self.example), data)):
                return value
        return (_quietly(function) if self.is_native else function)(self._copy(self.example), data)

    def breaches(self, state: State, total: float, data: Any) -> tuple[Breach, ...]:
        if itemised := getattr(self.functions["violation"], "itemised", None):
            return itemised(state, data)
        if self.layout is None or self.layout.shapes == {"violation": ()}:
            return (Breach("violation", (), total),)
        return breaches(self.functions["violation"](state, data), state)

    @property
    def is_single(self) -> bool:
        """A violation delta tells of the total alone, which then has one weight."""
        return self.definition.has_violation_deltas or (self.layout is not None and self.layout.count <= 1)

    @property
    def entry_count(self) -> int:
        return 1 if self.is_single or self.layout is None else self.layout.count

    @property
    def passes_bounds(self) -> bool:
        """Whether kernels call no function of the user's, and so can take the space's bounds as data."""
        is_all_derived = self.derived == set(self.functions) and isinstance(self.space, ArraySpace)
        return is_all_derived and all(map(is_ours, self.definition.parts_functions()))

    @property
    def data_for_kernels(self) -> Any:
        return self.space.bounds if self.passes_bounds else self.natives.data  # type: ignore[attr-defined]

    def in_kernels(self, function: Function) -> Function:
        own = getattr(function, "adapts", function)
        is_bound = self.passes_bounds and getattr(own, "bounds", None) is getattr(self.space, "bounds", 0)
        return own.unbound if is_bound else self.natives.translation(function)  # type: ignore[union-attr]

    def called(self, function: Function, name: str = "") -> Function:
        """As Python calls it. Beside a derived model, compiling the space's functions would not pay."""
        if not self.is_native or (self.model and is_ours(function) and not name):
            return function
        if hasattr(function, "is_thin"):
            cells = tuple(CellType(self.called(inner, name)) for inner in cells_of(function))  # type: ignore[arg-type]
            return FunctionType(function.__code__, function.__globals__, function.__name__, None, cells)
        if self.definition.is_built_in:
            return Compiled(function)
        return self.natives.called(function, lambda: self.obstacles.get(name))

    def costing(self, for_kernels: bool, is_plain: bool = False) -> Costing:
        """One that `is_plain` runs in Python what a model or a translation stands for."""
        workspace, derived = self.definition.workspace, frozenset() if is_plain else self.derived
        clone = values.clone if workspace else self.space.copy

        def replace(states: States, target: int, source: int, data: Any) -> None:
            states[target] = clone(states[source])

        def routed(name: str) -> Function:
            function = self.functions[name]
            if name in self.derived or (is_plain and name in self.translated):
                return _quietly(function)
            return self.natives.translation(function) if for_kernels else self.called(function, name)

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
        if not (for_kernels or is_plain) and (derived or self.translated):
            costing = attrs.evolve(costing, plain=self.costing(False, is_plain=True))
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
        )

    def described(self) -> dict[str, str]:
        found = {}
        for name, function in self.functions.items():
            stays = self.natives.stays.get(function)
            route = "Python" if stays or not self.is_native else "compiled"
            reason = stays or self.obstacles.get(name)
            found[name] = "derived" if name in self.derived else f"{route}: {reason}" if reason else route
        return found


def _quietly(function: Function) -> Function:
    """Compiled code does not warn of an overflow or a division by 0, so neither does its check."""

    def quiet(state: State, data: Any) -> Any:
        with np.errstate(all="ignore"):
            return function(state, data)

    return quiet


def _unused(*arguments: Any) -> int:
    return 0


def _for_python(own: Function, layout: Layout | None) -> tuple[Function, Callable[..., None]]:
    def entries(state: State, into: Any, data: Any) -> None:
        layout.fill(own(state, data), into, state)  # type: ignore[union-attr]

    return lambda state, data: total_of(own(state, data), state), entries


def _for_kernels(own: Function, layout: Layout | None) -> tuple[Function, Callable[..., None]]:
    def entries(state: State, into: Any, data: Any) -> None:
        if fill_entries(own(state, data), into, 0) != len(into):
            raise LsdslError(
                "the violation must have as many entries for every solution, with 0 for what is kept"
            )

    return lambda state, data: positive_sum(own(state, data)), entries
