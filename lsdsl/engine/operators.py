"""A problem made ready for a run: its data prepared and its functions in the engine's form."""

from collections.abc import Iterator, Sequence
from functools import cached_property, partial, reduce
from math import inf
from time import perf_counter
from typing import Any

import attrs
import numpy as np

from lsdsl.base import values
from lsdsl.base.clock import uncharged
from lsdsl.base.marks import as_written, inlined, is_ours
from lsdsl.base.primitives import Unfit
from lsdsl.base.records import leaves
from lsdsl.base.rng import Random, stream
from lsdsl.base.values import fits
from lsdsl.engine.editing import EDIT, Editor
from lsdsl.engine.rebuilding import REBUILD, Rebuilder
from lsdsl.engine.trace import tally_of
from lsdsl.errors import LsdslError, Misfit, one_of
from lsdsl.evaluators.backends import LENIENT, Backends
from lsdsl.evaluators.derived import TERMS_OF_A_DELTA
from lsdsl.evaluators.moves import Moves, engine_moves, joined, with_prices_of
from lsdsl.evaluators.positions import Positions
from lsdsl.evaluators.reference import Reference
from lsdsl.evaluators.states import State
from lsdsl.evaluators.weights import ROUNDING_OF_A_STEP, ROWS, UNIT, Pricing
from lsdsl.model.goals import ranks_in
from lsdsl.model.problem import Problem, definition_of
from lsdsl.model.protocol import (
    Crossover,
    Function,
    Mixture,
    Neighborhood,
    Rebuilds,
    foresees,
    with_functions,
)

EVERY, CROSSOVER = "*", "crossover"
# The moves that decide on one position again: in an order they put its element into another place.
PLACE = "place"
Names = tuple[str, ...]


_EFFORT_OF_A_REBUILD = 50
# A violation's least step, until that has been measured.
_STEP_AT_FIRST = 1e-3
# So many moves lie between the solutions on which a compiled function is first held against Python.
_STRIDES, _SECONDS_OF_A_WALK = (1, 1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 0), 0.05


class Operators:
    """Python calls the functions of a native problem compiled. Those `for_kernels` are left as they are."""

    def __init__(self, problem: Problem, backends: Backends | None = None, for_kernels: bool = False) -> None:
        self.problem, self.definition, self.for_kernels = problem, definition_of(problem), for_kernels
        self.backends = backends or Backends(self.definition, is_native=False)
        self.reference, self.positions = Reference(self.backends), Positions(self.definition)
        self.workspace, self.sign = self.definition.workspace, -1 if problem.maximize else 1
        self.copy_solution: Function = values.clone if for_kernels else problem.space.copy
        self.clone: Function = values.clone if self.workspace else self.copy_solution
        self.compiled = (lambda function: function) if for_kernels else self.backends.called
        self.start = self.definition.start
        self.deadline = inf  # for preparing the data
        self._take_backends()

    def _take_backends(self) -> None:
        self.evaluator = self.backends.evaluator(self.for_kernels)
        self.measure = self.evaluator.measure
        self._rebuilders: dict[tuple[int, int], tuple[Rebuilder, object]] = {}
        self._moves: dict[tuple[Names, bool], Moves] = {}
        vars(self).pop("editor", None)
        self._views: dict[tuple[Names, bool], tuple[tuple[Moves, ...], Moves | None, bool]] = {}

    def pricing_for(self, state: State, like: Pricing) -> Pricing:
        """A search's own, with the weights of `like` if it has any. The first `state` settles the routes."""
        backends, weights = self.backends, like.weights
        if backends.example is None:
            backends.meet(state, self.data, like.precision)
            with uncharged():
                while difference := self.reference.first_difference(self._walk(), self.data):
                    backends.distrust(difference)
            self._take_backends()
        if self.definition.violation:
            weights = np.zeros((ROWS, backends.entry_count)) if weights is None else weights.copy()
        free = (
            None if like.free is None else np.zeros(1 + 2 * self.positions.count(state, self.data), np.int64)
        )
        ranks = None if like.ranks is None else like.ranks.copy()
        if ranks is not None:
            backends.ranking.adopt(ranks)
        pricing = like._replace(weights=weights, cache=self.evaluator.new_cache(), free=free, ranks=ranks)
        if self.definition.violation:
            pricing = pricing._replace(slack=self.slack(pricing))
            self.evaluator.reweigh(pricing)
        return pricing

    def _walk(self) -> Iterator[State]:
        """Ever further from the first solution, in Python. Its own moves keep what its functions rely on."""
        state, rng, began = self.clone(self.backends.example), Random(0), perf_counter()
        mutated = Operators(self.problem).moves().mutated
        for turn, stride in enumerate(_STRIDES):
            yield state
            if turn and perf_counter() - began > _SECONDS_OF_A_WALK:
                return
            try:
                state = mutated(state, stride, rng, self.data)
            except Exception:
                return  # the move runs only compiled, or else the search will report it

    def slack(self, pricing: Pricing) -> float:
        """Real variables would settle within it, and so get none."""
        backends, definition = self.backends, self.definition
        is_real = any(isinstance(x, np.ndarray) and x.dtype.kind == "f" for x in leaves(backends.example))
        is_lenient = backends.is_native and not any(each.route == LENIENT for each in backends.distrusted)
        if is_real or not is_lenient or definition.has_violation_deltas or not pricing.weights.size:
            return 0.0
        return ROUNDING_OF_A_STEP * pricing.precision * float(pricing.weights[UNIT].min() or _STEP_AT_FIRST)

    @cached_property
    def data(self) -> Any:
        return self.definition.prepared(self.deadline)

    @property
    def usual_effort(self) -> float:
        """That of a default move."""
        return float(self.moves().effort)

    @property
    def usual_rate(self) -> float:
        """A guess at the evaluations of a second."""
        rate, most_effort = (2e7, 1e3) if self.backends.is_native else (3e5, 10)
        return rate / min(self.usual_effort, most_effort)

    def goal(self, target: Any) -> float:
        """The highest search cost that meets it."""
        self.backends.ranking.require_fit(target, "a target")
        return self.backends.ranking.goal(target) if ranks_in(target) else self.definition.goal(target)

    def state_of(self, solution: Any) -> State:
        return self.workspace.build(solution, self.data) if self.workspace else solution

    def solution_of(self, state: State) -> Any:
        return self.workspace.solution(state, self.data) if self.workspace else state

    @cached_property
    def require_valid(self) -> Function:
        """For kernels: `require_valid(solution, like, data)`. It is left to Python to say what is wrong."""
        validate = self.problem.space.validate
        holds = getattr(validate, "checked_by", None)

        @inlined
        def require_valid(solution: Any, like: Any, data: Any) -> None:
            if holds:
                if not (fits(solution, like) and holds(solution, data)):
                    raise Unfit
            elif validate:
                as_written(validate)(solution)

        return require_valid

    def resolve(self, names: Names) -> Names:
        """The problem's own names for what a slot asks for. No name means the default."""
        known = self.definition.neighborhoods
        default = next(iter(known))
        if names == (EVERY,):
            listed = (name for name, part in known.items() if part.move and name not in ("kick", "deep"))
            return tuple(listed) or (default,)
        return tuple(
            ("insert" if name == PLACE and "insert" in known else default)
            if name in ("deep", REBUILD, PLACE) and name not in known
            else one_of("neighborhood", name, {*known, "kick"})
            for name in names or (default,)
        )

    def is_improvised(self, names: Names) -> bool:
        return "kick" in names and "kick" not in self.definition.neighborhoods

    def can_list(self, names: Names) -> bool:
        known = self.definition.neighborhoods
        return not self.is_improvised(names) and all(known[name].move for name in self.resolve(names))

    def moves(self, names: Names = (), estimates: bool = False) -> Moves:
        """The named neighborhoods as one."""
        if (names, estimates) not in self._moves:
            resolved = self.resolve(names)
            if len(resolved) > 1 and not self.can_list(names):
                raise Misfit(f"to join {resolved}, each neighborhood needs size= and move=")
            parts = [self._single(name, estimates and len(resolved) == 1) for name in resolved]
            self._moves[names, estimates] = reduce(partial(joined, self.evaluator), parts)
        return self._moves[names, estimates]

    def each_of(self, names: Names) -> tuple[Moves, ...]:
        """The named neighborhoods, one by one."""
        return tuple(self.moves((name,)) for name in self.resolve(names))

    def parts_and_whole(self, names: Names, estimates: bool) -> tuple[tuple[Moves, ...], Moves | None, bool]:
        """The whole is None if they cannot be joined. The truth tells whether it is the only part."""
        if (found := self._views.get((names, estimates))) is None:
            parts = self.each_of(names)
            whole = self.moves(names, estimates) if len(parts) == 1 or self.can_list(names) else None
            found = ((whole,), whole, True) if whole and len(parts) == 1 else (parts, whole, False)
            self._views[names, estimates] = found
        return found

    def names_of(self, *names: str | None) -> Names:
        return tuple(name for name in names if name is not None)

    def moves_of(self, name: str, part: Neighborhood, estimates: bool = False) -> Moves:
        compiled = with_functions(part, lambda field, function: self.compiled(function))
        moves = engine_moves(name, compiled, self.evaluator, estimates, self.positions.preview(part))
        return attrs.evolve(moves, tally=self.tally(name))

    def given_moves(self, name: str, part: Neighborhood) -> Moves:
        """Moves that a slot makes itself. Their effort is a full cost, unless a derived model tells it."""
        return attrs.evolve(self.moves_of(name, part), effort=1 + self.problem.space.size)

    @cached_property
    def editor(self) -> Editor:
        return Editor(self)

    @cached_property
    def tallied(self) -> Names:
        """What a trace counts tries of."""
        return tuple(dict.fromkeys((*self.definition.neighborhoods, "kick", REBUILD, CROSSOVER, EDIT)))

    def tally(self, name: str) -> int:
        return tally_of(self.tallied.index(name if name in self.tallied else REBUILD))

    @cached_property
    def tally_of_children(self) -> int:
        return self.tally(CROSSOVER)

    def rebuilder(self, destroy: Sequence[Any], repair: Sequence[Any]) -> Rebuilder:
        """The operators are kept, so that their identities stay theirs."""
        if (key := (id(destroy), id(repair))) not in self._rebuilders:
            self._rebuilders[key] = Rebuilder(self, destroy, repair), (destroy, repair)
        return self._rebuilders[key][0]

    @cached_property
    def distance(self) -> Function:
        own, copy = self.definition.distance, self.copy_solution
        if is_ours(own):
            return own

        @inlined
        def on_copies(one: Any, other: Any, data: Any) -> Any:
            return as_written(own)(copy(one), copy(other), data)

        return on_copies

    def path(self, name: str | None) -> Function:
        """The `between` of that crossover. One without it goes as far as its child happens to lie."""
        chosen = self.crossover("path" if name is None and "path" in self.definition.crossovers else name)
        combine = chosen.combine

        @inlined
        def to_a_child(one: Any, other: Any, share: float, rng: Random, data: Any) -> Any:
            return as_written(combine)([one, other], rng, data)

        return chosen.between or to_a_child

    def crossover(self, name: str | None) -> Crossover:
        known = self.definition.crossovers
        if not known:
            raise LsdslError("crossover() needs a crossover: give the Problem crossovers={name: function}")
        chosen = known[next(iter(known)) if name is None else one_of("crossover", name, known)]
        if not all(map(is_ours, filter(None, (chosen.combine, chosen.between)))):
            return self._on_copies(chosen)
        return chosen

    def _on_copies(self, crossover: Crossover) -> Crossover:
        """A user's crossover may change its parents, or use one buffer for all its children."""
        own_combine, own_children, copy = crossover.combine, crossover.children, self.copy_solution
        own_between: Any = crossover.between
        makes_arrays = copy is np.ndarray.copy

        @inlined
        def owned(child: Any) -> Any:
            if not self.evaluator.compiled and child is None:
                raise LsdslError("a crossover must return the child, but it returned None")
            return copy(np.asarray(child) if makes_arrays else child)

        @inlined
        def combine(parents: Sequence[Any], rng: Random, data: Any) -> Any:
            return owned(as_written(own_combine)([copy(parent) for parent in parents], rng, data))

        @inlined
        def children(parents: Sequence[Any], data: Any) -> Any:
            for child in as_written(own_children)([copy(parent) for parent in parents], data):  # type: ignore[misc]
                yield owned(child)

        @inlined
        def between(one: Any, other: Any, share: float, rng: Random, data: Any) -> Any:
            return owned(as_written(own_between)(copy(one), copy(other), share, rng, data))

        return Crossover(combine, children=own_children and children, between=own_between and between)

    def _single(self, name: str, estimates: bool) -> Moves:
        if self.is_improvised((name,)):
            kick = engine_moves(name, self._improvised_kick(), self.evaluator, False)
            return attrs.evolve(kick, effort=self.problem.space.size, tally=self.tally(name))
        part = self.definition.neighborhoods[name]
        moves = self.moves_of(name, part, estimates and part._estimates(self.data))
        has_deltas = part.delta and (part.violation_delta or not self.definition.violation)
        if not (has_deltas or foresees(part)):
            size = self.problem.space.size
            terms = self.backends.terms.get(name, size) if moves.needs_focus else size * TERMS_OF_A_DELTA
            moves = attrs.evolve(moves, effort=1 + terms / TERMS_OF_A_DELTA)
        if isinstance(part, Rebuilds):
            moves = attrs.evolve(moves, effort=moves.effort + _EFFORT_OF_A_REBUILD)
        # A user's own neighborhood under a part's name has other moves.
        if (
            isinstance(part, Mixture)
            and not part.delta
            and self.definition.own_neighborhoods.isdisjoint(part.parts)
        ):
            return with_prices_of([self.moves((other,)) for other in part.parts], moves)
        return moves

    def _improvised_kick(self) -> Neighborhood:
        """Two to four default moves in a row."""
        size, mutated = self.moves().size, self.moves().mutated

        def apply(state: State, seed: int, data: Any) -> State:
            rng = stream(seed)
            return mutated(state, 2 + rng.integers(3), rng, data)

        return Neighborhood(size=size, draw=lambda state, rng, data: rng.integers(2**53), apply=apply)
