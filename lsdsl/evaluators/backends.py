"""The way that each function of a problem takes: derived, compiled as it is written, or left to Python."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import cached_property, partial
from math import inf, nan
from typing import Any, NamedTuple

import numpy as np

from lsdsl.base import values
from lsdsl.base.clock import uncharged
from lsdsl.base.marks import is_ours, wrapping
from lsdsl.base.primitives import float_of
from lsdsl.base.records import leaves
from lsdsl.compiler.compiled import why_switched_off
from lsdsl.compiler.errors import CompileError
from lsdsl.derived import value_cache
from lsdsl.errors import LsdslError
from lsdsl.evaluators.derived import DerivedEvaluator
from lsdsl.evaluators.evaluator import Evaluator
from lsdsl.evaluators.memo import Memo
from lsdsl.evaluators.natives import Natives
from lsdsl.evaluators.ranking import Ranking
from lsdsl.evaluators.states import State, States, copier_in_place
from lsdsl.model.constraints import Layout, fill_entries, positive_sum, total_of
from lsdsl.model.definition import Definition
from lsdsl.model.goals import ranks_in
from lsdsl.model.protocol import Function

# Beside "derived" and "compiled": either of them, with a tiny violation taken for none.
LENIENT = "lenient"
# A derived move takes as long for each term as a compiled function for so many of its steps, or for copying
# four times as many positions. These are counts and not times, so that a seed fixes the route.
_STEPS_OF_A_TERM = 5
# Fewer steps than this are not worth a compilation.
_LEAST_GAIN = 50


class Difference(NamedTuple):
    """On that route, the function of that name has not given what Python gives."""

    name: str
    route: str
    reason: str


class Backends:
    """Until it has met a solution, it knows only the problem's own functions.

    It avoids the routes that are `distrusted`. If that leaves none, it is native no longer.
    """

    # Whether the search's prices are held against the problem's functions in Python.
    is_checked = True

    def __init__(
        self,
        definition: Definition,
        is_native: bool,
        distrusted: Iterable[Difference] = (),
        is_cached: bool = False,
    ) -> None:
        self.definition, self.is_native, self.space = definition, is_native, definition.problem.space
        self.functions = {"cost": (definition.workspace or definition).cost}
        self.functions |= {"violation": definition.violation} if definition.violation else {}
        self.memo, self.ranking = Memo(), Ranking(-1 if definition.problem.maximize else 1)
        self.is_cached = is_cached and (
            bool(definition.batched) or not all(map(is_ours, self.functions.values()))
        )
        self.cost_of_solution = definition.cost
        if not is_native:
            self.functions = {name: self._remembering(name, own) for name, own in self.functions.items()}
            if (self.is_cached or definition.batched) and (definition.adds_data or not definition.workspace):
                self.cost_of_solution = self.memo.around("cost", definition.cost, None)
        self.example: State = None
        self.data: Any = None
        self.precision, self.distrusted = 0.0, list(distrusted)
        self.layout: Layout | None = None
        self.model: Any = None
        self.derived, self.is_exact = frozenset[str](), False
        self.obstacles: dict[str, object] = {}
        # How many terms of the model a move of each neighborhood recomputes.
        self.terms: dict[str, float] = {}
        self.natives, self.loops_take_data = Natives(), True

    def _remembering(self, name: str, function: Function) -> Function:
        """With the memo around it. Ours for `per_route` must always run, since they write to the state."""
        if not (self.definition.batched or self.is_cached and not is_ours(function)):
            return function
        workspace = self.definition.workspace
        return self.memo.around(name, function, workspace.solution if workspace else None)

    def meet(self, state: State, data: Any, precision: float) -> None:
        is_kept = self.is_native or "violation" in self.functions
        self.example, self.data, self.natives.data = self._copy(state) if is_kept else (), data, data
        self.precision = precision
        if self.is_native:
            with uncharged():
                self._choose(data)
                if self.ranking.count is None:
                    self._learn_form(data)
        if "violation" in self.functions:
            self.layout = Layout(self._first_violation(data), state)

    def _learn_form(self, data: Any) -> None:
        """Only Python tells a dict from a tuple. If the cost runs only compiled, its first value tells."""
        with suppress(Exception):
            given = _quietly(self.functions["cost"])(self._copy(self.example), data)
            if (value := self.ranking.read(given, self.example)) not in (inf, -inf):
                self.ranking.count = ranks_in(value)

    def distrust(self, difference: Difference) -> None:
        self.distrusted.append(difference)
        self._choose(self.data)

    @property
    def why_in_python(self) -> str | None:
        """For a native problem."""
        return None if self.is_native or not self.distrusted else self.distrusted[-1].reason

    def _choose(self, data: Any) -> None:
        if why_switched_off():
            return
        self.model, self.derived, self.terms = None, frozenset(), {}
        self.obstacles = {each.name: each.reason for each in self.distrusted if each.route != LENIENT}
        if any(difference.route == "compiled" for difference in self.distrusted):
            self.is_native = False
            return
        self._derive(data)
        try:
            for name in {each.name for each in self.distrusted if each.route == "derived"}:
                self.called(self.functions[name], name)(self._copy(self.example), data)
        except CompileError:
            self.model, self.derived, self.terms, self.is_native = None, frozenset(), {}, False

    def _derive(self, data: Any) -> None:
        from lsdsl.evaluators import deriving

        steps = 0
        trusted = {name: function for name, function in self.functions.items() if name not in self.obstacles}
        insisted = self.definition.problem.native
        if insisted == "compiled" or (self.is_cached and insisted != "derived"):
            trusted = {}
        if (
            trusted
            and all(type(x) is np.ndarray for x in leaves(self.example))
            and not self.definition.workspace
        ):
            found = deriving.derivation_of(self.definition, trusted, self.example, data)
            self.model, self.derived, self.is_exact, steps = found[:4]
            self.obstacles |= found.obstacles
            if "cost" in self.derived:
                self.ranking.count = found.rank_count
            self.distrusted += [
                Difference(name, "derived", str(why))
                for name, why in found.obstacles.items()
                if why.is_inexact
            ]
        self.natives.take_data(data)
        if self.model:
            self.terms = deriving.terms_of_moves(self.definition, self.model, self.example, data)
            terms = self.terms.get(next(iter(self.definition.neighborhoods)), 0)
            if insisted != "derived" and terms * _STEPS_OF_A_TERM > steps + self.space.size / 4 + _LEAST_GAIN:
                with suppress(CompileError):
                    self._prefer_its_loops(data)
        compiled = [function for name, function in self.functions.items() if name not in self.derived]
        own_parts = (f for f in self.definition.parts_functions() if not is_ours(f))
        self.loops_take_data = self.definition.adds_data or not all(
            hasattr(f, "adapts") for f in (*compiled, *own_parts)
        )
        for name in self.functions if insisted == "derived" else ():
            if name not in self.derived:
                why = self.obstacles.get(name, "only a function of plain arrays is traced")
                raise LsdslError(f'native="derived", but the {name} cannot be derived: {why}')

    def _prefer_its_loops(self, data: Any) -> None:
        """If they compile."""
        for name in self.functions:
            self.called(self.functions[name], name)(self._copy(self.example), data)
        reason = "a move changes so much of it that its own loops are faster"
        self.model, self.derived, self.obstacles = None, frozenset(), dict.fromkeys(self.functions, reason)

    @property
    def compiled(self) -> list[str]:
        """The user's functions that are compiled as they are written."""
        names = self.functions if self.is_native else ()
        return [n for n in names if n not in self.derived and self.functions[n] not in self.natives.stays]

    def forms(self) -> dict[str, Function]:
        """What the search calls in the place of each of the user's functions."""
        memory = self.model and self.model.new_cache()
        derived = {name: partial(_derived_value, self, memory, name) for name in self.derived}
        return dict(sorted((derived | {n: self.called(self.functions[n], n) for n in self.compiled}).items()))

    def _copy(self, state: State) -> State:
        return values.clone(state) if self.definition.workspace else self.space.copy(state)

    def _first_violation(self, data: Any) -> Any:
        function = self.functions["violation"]
        if self.is_native and "violation" not in self.derived:
            if np.isscalar(value := self.called(function, "violation")(values.clone(self.example), data)):
                return value
        return (_quietly(function) if self.is_native else function)(self._copy(self.example), data)

    @property
    def is_single(self) -> bool:
        """A violation delta tells of the total alone, which then has one weight."""
        return self.definition.has_violation_deltas or (self.layout is not None and self.layout.count <= 1)

    @property
    def entry_count(self) -> int:
        return 1 if self.is_single or self.layout is None else self.layout.count

    @cached_property
    def reads(self) -> Any:
        """The positions that each entry reads: all of them, unless the violation can be traced."""
        with uncharged():
            from lsdsl.evaluators import deriving

            return deriving.reads_of(self.definition, self.example, self.data, self.entry_count)

    def called(self, function: Function, name: str = "") -> Function:
        """As Python calls it. A space's functions on bare solutions are as fast as a call of their code."""
        if not self.is_native or (is_ours(function) and not (name or self.definition.workspace)):
            return function
        compiled = self.natives.called(function, lambda: self.obstacles.get(name))
        if name == "cost":
            given, as_in_python = compiled, self.ranking.from_compiled
            compiled = wrapping(function)(lambda state, data: as_in_python(given(state, data)))
        return self._remembering(name, compiled) if name else compiled

    def true_form(self, name: str) -> Function | None:
        """What tells the true value of a state, if that is not the problem's function as Python runs it."""
        return None

    def evaluator(self, for_kernels: bool, is_plain: bool = False) -> Evaluator:
        """One that `is_plain` runs in Python what a model stands for."""
        workspace, derived = self.definition.workspace, frozenset() if is_plain else self.derived
        clone = values.clone if workspace else self.space.copy

        def replace(states: States, target: int, source: int, data: Any) -> None:
            states[target] = clone(states[source])

        def routed(name: str) -> Function:
            function = self.functions[name]
            if name in self.derived:
                return _quietly(function)
            return function if for_kernels else self.called(function, name)

        reading = partial(_for_kernels if for_kernels else _for_python, layout=self.layout)
        violation, entries = reading(routed("violation")) if "violation" in self.functions else (None, None)
        parts: dict[str, Any] = {
            "cost": routed("cost"),
            "violation": violation,
            "entries": None if self.is_single or self.layout is None else entries,
            "copy": copier_in_place(workspace.assign if workspace else None) if for_kernels else replace,
            "sign": -1 if self.definition.problem.maximize else 1,
            "compiled": for_kernels,
            "ranking": self.ranking,
            "is_literal": not self.is_native and not is_ours(self.functions["cost"]),
            "is_native": self.is_native,
            "reading": reading,
        }
        if not derived:
            return Evaluator(**parts)
        return DerivedEvaluator(
            **parts,
            model=self.model,
            example=self.example,
            derives_cost="cost" in derived,
            derives_violation="violation" in derived,
            is_exact=self.is_exact,
            fallback=self.evaluator(False, is_plain=True),
        )

    def described(self) -> dict[str, str]:
        found = {}
        for name, function in self.functions.items():
            stays = self.natives.stays.get(function)
            route = "Python" if stays or not self.is_native else "compiled"
            reason = stays or self.why_in_python or self.obstacles.get(name)
            found[name] = "derived" if name in self.derived else f"{route}: {reason}" if reason else route
        return found


def _derived_value(backends: Backends, memory: Any, name: str, state: State, data: Any) -> Any:
    """NaN where the model has none, and the function itself would be asked."""
    if value_cache.run_on(memory, value_cache.FOCUS, backends.model.fitted(state)):
        return nan
    if name == "cost" and backends.ranking.count:
        return backends.model.ranks_in(memory)
    bits = value_cache.focused(
        memory, memory[value_cache.COST_CELL] if name == "cost" else value_cache.VIOLATION
    )
    return bits if name == "cost" and backends.is_exact else float_of(bits)


def _quietly(function: Function) -> Function:
    """Compiled code does not warn of an overflow or a division by 0, so neither does its check."""

    def quiet(state: State, data: Any) -> Any:
        with np.errstate(all="ignore"):
            return function(state, data)

    return quiet


def _for_python(own: Function, layout: Layout | None) -> tuple[Function, Callable[..., None]]:
    def entries(state: State, into: Any, data: Any) -> None:
        layout.fill(own(state, data), into, state)  # type: ignore[union-attr]

    return lambda state, data: total_of(own(state, data), state), entries


def _for_kernels(own: Function, layout: Layout | None) -> tuple[Function, Callable[..., None]]:
    def entries(state: State, into: Any, data: Any) -> None:
        if fill_entries(own(state, data), 0, into) != len(into):
            raise LsdslError(
                "the violation must have as many entries for every solution, with 0 for what is kept"
            )

    return lambda state, data: positive_sum(own(state, data)), entries
