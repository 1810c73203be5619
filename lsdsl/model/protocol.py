"""The parts from which a problem is made. docs/problems.md describes them.

Every function here may take the problem's `data` as one more, last, argument.
"""

import copy as copying
from collections.abc import Callable, Mapping, Sequence
from math import inf
from numbers import Integral
from typing import Any, ClassVar, NamedTuple

import attrs

from lsdsl.errors import LsdslError, shortened
from lsdsl.model.constraints import Breach

Function = Callable[..., Any]


def _function(owner: object, field: "attrs.Attribute[Any]", value: object) -> None:
    if not callable(value) and not (value is None and field.default is None):
        raise LsdslError(f"{type(owner).__name__}: {field.name} must be a function, not {shortened(value)}")


def _shape(owner: object, field: object, value: Any) -> None:
    if value is not None and not (isinstance(value, tuple) and all(type(n) is int and n > 0 for n in value)):
        raise LsdslError(f"Space: shape must be a tuple of lengths, such as (20,), not {shortened(value)}")


def _domain(owner: object, field: object, value: Any) -> None:
    is_pair = isinstance(value, tuple) and len(value) == 2 and all(isinstance(end, Integral) for end in value)
    if not (value[0] <= value[1] < value[0] + 2**63 if is_pair else value == (-inf, inf)):
        raise LsdslError(
            f"Space: domain must be the lowest and the highest whole number, not {shortened(value)}"
        )


def _optional() -> Any:
    return attrs.field(default=None, validator=_function)


@attrs.frozen(kw_only=True, eq=False)
class Attributes:
    """What a move forbids and what forbids it, in a table of `count` expiry steps.

    `forbid(state, move, table, until)` is called before the move is applied and writes `until`
    into the table. `expiry(state, move, table)` reads the step from which the move is free again.
    `shortlist(state, table, step)` may spare tabu search its full scan: it returns the index of
    the best free move (or -1), and of the best of all. Step 0 means that the table is new.
    """

    count: int
    forbid: Function = attrs.field(validator=_function)
    expiry: Function = attrs.field(validator=_function)
    tenure: tuple[int, int] = (5, 15)
    shortlist: Function | None = _optional()


@attrs.frozen(kw_only=True, eq=False)
class Neighborhood:
    """A kind of move: `size` with `move(state, k)`, or `draw(state, rng)`, or both.

    `apply(state, move)` changes the state in place (in plain Python it may return a new one). On an array,
    `changes(x, move)` may take its place and yield each position with its new value, which a derived cost
    follows. `delta(state, move)` is the change in cost; `estimate=True` says that it is only a guide.
    `allowed(state, move)` leaves moves out. `touched(state)` hands out the next site that changed, or -1;
    moves `site * per_site` and onward belong to that site. `size_at(state, position)` and
    `move_at(state, position, k)` list the moves at a position, and `draw_at(state, position, rng)` draws one.
    Without them those are the moves of that site, or else all that change the position, which takes a search.
    """

    apply: Function = _optional()
    changes: Function | None = _optional()
    size: int | Function | None = None
    move: Function | None = _optional()
    draw: Function | None = _optional()
    size_at: Function | None = _optional()
    move_at: Function | None = _optional()
    draw_at: Function | None = _optional()
    delta: Function | None = _optional()
    violation_delta: Function | None = _optional()
    estimate: bool = False
    allowed: Function | None = _optional()
    touched: Function | None = _optional()
    per_site: int = 1
    tabu: Attributes | None = None

    def __attrs_post_init__(self) -> None:
        if (self.apply is None) == (self.changes is None):
            raise LsdslError("a Neighborhood needs either apply= or changes=")
        if self.draw is None and self.move is None:
            raise LsdslError("a Neighborhood needs size= with move=, or draw=")
        if self.move is not None and self.size is None:
            raise LsdslError("a Neighborhood with move= needs size=, the number of its moves")
        if (self.size_at is None) != (self.move_at is None):
            raise LsdslError("a Neighborhood needs both size_at= and move_at=, or neither")
        if self.estimate and self.delta is None:
            raise LsdslError("a Neighborhood with estimate=True needs delta=, the estimate")

    def _estimates(self, data: Any) -> bool:
        """Whether its delta is a guide in a run with this data."""
        return self.estimate


@attrs.frozen(kw_only=True, eq=False)
class Mixture(Neighborhood):
    """Its moves are (i, j, k): the move (i, j) of the space's neighborhood `parts[k]`, whose delta serves."""

    parts: tuple[str, ...]


class Bounds(NamedTuple):
    """The lowest and highest value: one number, or one for each position. `allowed` may be a flat mask."""

    low: Any
    high: Any
    allowed: Any = ()


@attrs.frozen(kw_only=True, eq=False)
class Assigning(Neighborhood):
    """Its moves give one position any value within `bounds`, so a slot may choose such changes itself."""

    bounds: Bounds


@attrs.frozen(kw_only=True, eq=False)
class Reordering(Neighborhood):
    """Its moves reach every order, so a slot may swap and splice as it likes."""


@attrs.frozen(kw_only=True, eq=False)
class ByValue(Neighborhood):
    """Its sites are the values in a solution, as the cities of a tour are, and not the positions."""


@attrs.frozen(kw_only=True, eq=False)
class Foreseen(Neighborhood):
    """In the place of deltas it may tell what the cost and the violation would be, in their own forms.

    `violation_after(state, move)` is asked right after `cost_after(state, move)`. An estimate comes first,
    where a search can use one.
    """

    cost_after: Function | None = None
    violation_after: Function | None = None


def foresees(part: Neighborhood) -> bool:
    return isinstance(part, Foreseen) and part.cost_after is not None


@attrs.frozen(kw_only=True, eq=False)
class Rebuilds(Foreseen):
    """Its moves are (destroy, repair, seed): two of the space's `numbered` operators, run on the state.

    `repairs`, if there are any, stand for the space's after a user's destroy. They know the problem's costs.
    """

    repairs: tuple[Function, ...] = ()


@attrs.frozen(eq=False)
class Crossover:
    """`combine(parents, rng)` returns a child. It gets copies of the parents.

    `children(parents)` may yield every child that `combine` can give. `between(one, other, share, rng)` may
    return a solution at that share of a way from one to the other, which `relink` then walks.
    """

    combine: Function = attrs.field(validator=_function)
    children: Function | None = attrs.field(default=None, validator=_function, kw_only=True)
    between: Function | None = attrs.field(default=None, validator=_function, kw_only=True)


@attrs.frozen(kw_only=True, eq=False)
class Workspace:
    """Working state beside the solution, such as positions or a table of gains. Moves act on it.

    `build(solution)` makes it, `solution(state)` reads it back, `cost(state)` is its cost.
    `assign(target, source)` may copy it faster than array by array. `mark(state)` and
    `rollback(state)` are an undo log. `inherit(child, parent)` may narrow what a child touched.
    """

    build: Function = attrs.field(validator=_function)
    solution: Function = attrs.field(validator=_function)
    cost: Function = attrs.field(validator=_function)
    assign: Function | None = _optional()
    mark: Function | None = _optional()
    rollback: Function | None = _optional()
    inherit: Function | None = _optional()

    def __attrs_post_init__(self) -> None:
        if (self.mark is None) != (self.rollback is None):
            raise LsdslError("a Workspace needs both mark= and rollback=, or neither")


@attrs.frozen(kw_only=True, eq=False)
class Loadable(Workspace):
    """One of ours, which a kernel can `read` a solution from, and `load(state, packed(solution))` one into.

    If it `is_in_floats`, a result is costed by the problem's own function, which keeps whole numbers whole.
    `value(state, position)` may read one position of the solution.
    """

    read: Function
    load: Function
    packed: Function | None = None
    value: Function | None = None
    is_in_floats: bool = False


@attrs.frozen(eq=False)
class Refill:
    """A repair operator for `(x, free)` that gives changes, (positions, values), and leaves x as it is.

    `first(x, free, rng)` draws them. `variants(x, changes, freed, rng)`, if there is one, gives rows of
    values for the same positions. Those are tried for each freed position in turn, and the best is kept.
    """

    first: Function
    variants: Function | None = None

    def __call__(self, partial: Any, rng: Any) -> Any:
        x, free = partial
        positions, values = self.first(x, free, rng, None)
        x.flat[positions] = values
        return x


def with_functions(part: Any, change: Callable[[str, Function], Function]) -> Any:
    """The part, with `change(field, function)` in the place of each function of its own and of its tabu."""
    fields = attrs.asdict(part, recurse=False)
    changes = {field: change(field, value) for field, value in fields.items() if callable(value)}
    if fields.get("tabu"):
        changes["tabu"] = with_functions(part.tabu, change)
    return attrs.evolve(part, **changes)


# A rule of a space that a solution breaks, and the reason in words.
Fault = tuple[Breach, str]


class Pins(NamedTuple):
    """`hold(solution)` tells whether a solution keeps them, and `kept(new, old)` gives one that does.

    In an array, `admits(x, position, value)` tells whether a position may take a value. The space's
    neighborhoods and crossovers that are `aware` keep off the pins by themselves, as its destroy and repair
    operators do if they `rebuild_well`.
    """

    hold: Function
    kept: Function
    admits: Function | None
    aware: frozenset[str]
    rebuild_well: bool


@attrs.frozen(eq=False, repr=False)
class Space:
    """A set of solutions of any type: `start(rng)` draws one.

    `validate(solution)` returns a given start in its proper type or raises ValueError with the
    reason. `size` is about the number of decisions in a solution, and guides default settings.
    `distance(one, other)` tells how far two solutions are apart. Without it they are equal or 1 apart.
    If all solutions are arrays of one `shape`, with whole numbers in the closed range `domain`, derived costs
    gain by knowing it. If a solution is no sequence of numbers, `by_position(solution)` may give one.
    """

    start: Function = attrs.field(validator=_function)
    neighborhoods: Mapping[str, Neighborhood | Function] = attrs.field(factory=dict, kw_only=True)
    crossovers: Mapping[str, Crossover | Function] = attrs.field(factory=dict, kw_only=True)
    destroy: Sequence[Function] = attrs.field(default=(), kw_only=True)
    repair: Sequence[Function] = attrs.field(default=(), kw_only=True)
    copy: Function = attrs.field(default=copying.deepcopy, validator=_function, kw_only=True)
    validate: Function | None = attrs.field(default=None, validator=_function, kw_only=True)
    distance: Function | None = attrs.field(default=None, validator=_function, kw_only=True)
    by_position: Function | None = attrs.field(default=None, validator=_function, kw_only=True)
    size: int = attrs.field(default=50, kw_only=True)
    name: str = attrs.field(default="Space(...)", kw_only=True)
    shape: tuple[int, ...] | None = attrs.field(default=None, validator=_shape, kw_only=True)
    domain: tuple[float, float] = attrs.field(default=(-inf, inf), validator=_domain, kw_only=True)

    # The library's own: its pins, and what stands behind `_inspected` and `_pinned`.
    _pins: Pins | None = attrs.field(default=None, kw_only=True, alias="_pins")
    _inspect: Function | None = attrs.field(default=None, kw_only=True, alias="_inspect")
    _pin: Function | None = attrs.field(default=None, kw_only=True, alias="_pin")
    # Whether its solutions are permutations, which a derived cost can use, or real numbers.
    _is_order = _is_real = False
    # The names of the faults that `_completed` mends.
    _mendable: ClassVar[tuple[str, ...]] = ("missing",)

    @property
    def is_order(self) -> bool:
        """Whether each solution holds each number below its size once."""
        return self._is_order

    @property
    def is_real(self) -> bool:
        """Whether it is one of `reals`, or has such a part."""
        return self._is_real

    def __repr__(self) -> str:
        return self.name

    def _restated(self, statement: "Statement", definition: Any) -> "Statement":
        """A space that brings working state puts a user's functions on that."""
        return statement

    @property
    def _working(self) -> "tuple[Loadable, Any] | None":
        """That state, if it has any, and the data that its own functions take."""
        return None

    def _inspected(self, solution: Any) -> tuple[Any, list[Fault]]:
        """Like `validate`, but it lists the faults that leave a solution fit for a user's functions."""
        if self._inspect:
            return self._inspect(solution)
        valid = self.validate(solution) if self.validate else None
        return solution if valid is None else valid, []

    def _completed(self, solution: Any, rng: Any) -> Any:
        """Without the faults that are `_mendable`."""
        return solution

    def _pinned(self, solution: Any, where: Any) -> "Space | None":
        """The space of the solutions that agree with that one `where` it is marked, if it has its own way."""
        return self._pin and self._pin(self, solution, where)

    @property
    def _tolerated(self) -> frozenset[str]:
        """The faults that a start may have."""
        return frozenset(name for leaf in self._leaves for name in leaf._mendable)

    @property
    def _leaves(self) -> "tuple[Space, ...]":
        """The spaces of its parts and of theirs, or itself."""
        return (self,)

    @property
    def _is_of_arrays(self) -> bool:
        """Whether each solution is an array of a known shape, or consists of such."""
        return all(leaf.shape is not None for leaf in self._leaves)


class Statement(NamedTuple):
    """The functions of a `Problem`.

    `with_data(users, deadline)` gives what they take from what the user has prepared. Only a search has a
    deadline.
    `completed(solution, rng)` does better than the space's way to fill a start.
    """

    start: Function
    cost: Function
    violation: Function | None
    workspace: Workspace | None
    neighborhoods: Mapping[str, Neighborhood | Function]
    deltas: Mapping[str, Function]
    violation_deltas: Mapping[str, Function]
    crossovers: Mapping[str, Crossover | Function]
    distance: Function | None
    with_data: Function | None = None
    completed: Function | None = None
