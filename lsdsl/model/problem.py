"""A problem: a space, a cost, and whatever else the user knows about it."""

import inspect
from collections.abc import Mapping, Sequence
from math import inf
from typing import Any

import attrs
import numpy as np

from lsdsl.errors import LsdslError, brief, one_of
from lsdsl.model.protocol import Crossover, Function, Neighborhood, Space, Workspace, is_ours
from lsdsl.model.rng import Random
from lsdsl.model.rounding import within_reach


def with_data(function: Function, arguments: str, has_data: bool, role: str) -> Function:
    """`function` in the form that takes the data last, whether or not it was written so."""
    count = len(arguments.split(", "))
    try:
        signature = inspect.signature(getattr(function, "py_func", function))
    except ValueError:  # a builtin that does not tell
        signature = None

    def takes(n: int) -> bool:
        try:
            return n == count if signature is None else signature.bind(*range(n)) is not None
        except TypeError:
            return False

    # A last parameter with a default is the function's own business unless it is named data.
    if takes(count + 1) and (not takes(count) or (has_data and _last_is_data(signature, count))):
        return function
    if not takes(count):
        name = getattr(function, "__name__", repr(function))
        raise LsdslError(f"{role} ({name}) must take ({arguments}) or ({arguments}, data), not {signature}")
    adapter: Any = (
        lambda a, data: function(a),
        lambda a, b, data: function(a, b),
        lambda a, b, c, data: function(a, b, c),
        lambda a, b, c, d, data: function(a, b, c, d),
    )[count - 1]
    adapter.adapts = function
    return adapter


def _last_is_data(signature: inspect.Signature | None, count: int) -> bool:
    parameters = list(signature.parameters.values())[count:] if signature else []
    return bool(parameters) and (parameters[0].name == "data" or parameters[0].default is None)


_ARGUMENTS = {
    "apply": "solution, move",
    "size": "solution",
    "move": "solution, k",
    "draw": "solution, rng",
    "delta": "solution, move",
    "violation_delta": "solution, move",
    "allowed": "solution, move",
    "touched": "state",
    "forbid": "solution, move, table, until",
    "expiry": "solution, move, table",
    "shortlist": "state, table, step",
    "combine": "parents, rng",
    "children": "parents",
    "build": "solution",
    "solution": "state",
    "cost": "state",
    "assign": "target, source",
    "mark": "state",
    "rollback": "state",
    "inherit": "child, parent",
}


class Problem:
    """What is to be minimised, or maximised, over a space.

    `cost(solution)`, or `cost(solution, data)` when `data` is given, is all that is needed.
    `deltas` gives the change in cost of the space's own moves, by name. `neighborhoods` and
    `crossovers` add the user's own, and the first given is the default. `violation(solution)` is 0
    for a feasible solution and positive otherwise. `native=True` compiles the functions.
    `prepare(data)` derives the data that the functions get, within each run's time.

    >>> from lsdsl import Problem, bits
    >>> Problem(bits(8), lambda x: x.sum(), maximize=True).evaluate([1, 0, 1, 0, 0, 0, 0, 1])
    3
    """

    # A built-in problem's compiled code trusts its solutions, and is known to price its moves rightly.
    _is_built_in = False
    # A search cost from here on stands for infinity.
    _ceiling: float = inf

    def __init__(
        self,
        space: Space,
        cost: Function,
        *,
        data: Any = None,
        maximize: bool = False,
        native: bool = False,
        violation: Function | None = None,
        deltas: Mapping[str, Function] | None = None,
        violation_deltas: Mapping[str, Function] | None = None,
        neighborhoods: Mapping[str, Neighborhood | Function] | None = None,
        crossovers: Mapping[str, Crossover | Function] | None = None,
        workspace: Workspace | None = None,
        prepare: Function | None = None,
        name: str | None = None,
    ) -> None:
        if not isinstance(space, Space):
            raise LsdslError(
                f"Problem needs a space first, such as permutation(n), bits(n) or Space(start), "
                f"not {brief(space)}"
            )
        self.space, self.data, self.maximize, self.native = space, data, bool(maximize), bool(native)
        self.name = name or space.name
        self._prepare = prepare
        self._cost = self._adapt(cost, "solution", "the cost")
        if data is None and self._cost is cost:
            raise LsdslError("the cost takes (solution, data), but the Problem has no data=")
        self._violation = None if violation is None else self._adapt(violation, "solution", "the violation")
        self._start = self._adapt(space.start, "rng", "the start")
        self._workspace: Workspace | None = workspace and self._adapt_part(workspace, "the workspace")
        self._neighborhoods = self._gather(neighborhoods or {}, deltas or {}, violation_deltas or {})
        self._crossovers: dict[str, Crossover] = {
            name: self._adapt_part(part if isinstance(part, Crossover) else Crossover(part), repr(name))
            for name, part in _own_first(crossovers or {}, space.crossovers).items()
        }

    @property
    def neighborhoods(self) -> Sequence[str]:
        """The names of the neighborhoods, the default first."""
        return tuple(self._neighborhoods)

    @property
    def crossovers(self) -> Sequence[str]:
        """The names of the crossovers, the default first."""
        return tuple(self._crossovers)

    def evaluate(self, solution: Any) -> float:
        """The cost of `solution`, computed in full."""
        cost = self._cost(self._validated(solution, "the solution"), self._prepared())
        return cost.item() if hasattr(cost, "item") else cost

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.name}>"

    @property
    def _has_deltas(self) -> bool:
        return any(part.delta for part in self._neighborhoods.values())

    @property
    def _has_plain_arrays(self) -> bool:
        return self.space.copy is np.ndarray.copy and self._workspace is None

    @property
    def _is_sealed(self) -> bool:
        """Whether each cost is a full one, and the user's functions get nothing but copies to change."""
        parts = [*self._neighborhoods.values()]
        members = (attrs.astuple(part, recurse=False) for part in parts + [p.tabu for p in parts if p.tabu])
        functions = (member for fields in members for member in fields if callable(member))
        return self._has_plain_arrays and not self._violation and all(map(is_ours, functions))

    def _goal(self, target: float) -> float:
        """The highest search cost that meets `target`."""
        goal = within_reach(-target if self.maximize else target)
        return goal if goal < self._ceiling or self._ceiling == inf else 0.75 * self._ceiling

    def _identity(self) -> Any:
        """The numbers that make this instance what it is."""
        return self.data

    def _prepared(self, deadline: float = inf) -> Any:
        return self.data if self._prepare is None else self._prepare(self.data)

    def _validated(self, solution: Any, what: str) -> Any:
        try:
            valid = self.space.validate(solution) if self.space.validate else None
        except ValueError as error:
            raise LsdslError(f"{what} is invalid for {self.name}: {error}") from None
        return self.space.copy(solution if valid is None else valid)

    def _adapt(self, function: Any, arguments: str, role: str) -> Function:
        if not callable(function):
            raise LsdslError(f"{role} must be a function, not {brief(function)}")
        return with_data(function, arguments, self.data is not None, role)

    def _adapt_part(self, part: Any, owner: str) -> Any:
        changes = {
            field: self._adapt(value, _ARGUMENTS[field], f"{field} of {owner}")
            for field, value in attrs.asdict(part, recurse=False).items()
            if callable(value)
        }
        if getattr(part, "tabu", None):
            changes["tabu"] = self._adapt_part(part.tabu, owner)
        return attrs.evolve(part, **changes)

    def _gather(
        self,
        own: Mapping[str, Neighborhood | Function],
        deltas: Mapping[str, Function],
        violation_deltas: Mapping[str, Function],
    ) -> dict[str, Neighborhood]:
        if not all(isinstance(given, Mapping) for given in (own, deltas, violation_deltas)):
            raise LsdslError('neighborhoods and deltas are dicts by name, such as deltas={"swap": f}')
        # The space's moves act on a bare solution, and would leave working state behind.
        found = {
            name: part if isinstance(part, Neighborhood) else self._from_mutation(part, name)
            for name, part in _own_first(own, {} if self._workspace else self.space.neighborhoods).items()
        }
        for field, functions in (("delta", deltas), ("violation_delta", violation_deltas)):
            for name, function in functions.items():
                change: dict[str, Any] = {field: function}
                found[name] = attrs.evolve(found[one_of("neighborhood", name, found)], **change)
        order = sorted(dict.fromkeys([*own, *deltas, *found]), key=lambda name: name == "kick")
        if not order:
            raise LsdslError("the problem has no moves: give the Space or the Problem neighborhoods={...}")
        return {name: self._adapt_part(found[name], repr(name)) for name in order}

    def _from_mutation(self, mutate: Function, name: str) -> Neighborhood:
        """A neighborhood from `mutate(solution, rng)`: the move is the neighbor itself."""
        mutate = self._adapt(mutate, "solution, rng", f"the neighborhood {name!r}")
        if self.native or self._workspace:
            raise LsdslError(f"{name!r} must be a Neighborhood when the problem is native or has a workspace")
        copy = self.space.copy

        def draw(solution: Any, rng: Random, data: Any) -> Any:
            neighbor = copy(solution)
            returned = mutate(neighbor, rng, data)
            return neighbor if returned is None else returned

        return Neighborhood(draw=draw, apply=lambda solution, neighbor, data: copy(neighbor))


def _own_first(own: Mapping[str, Any], inherited: Mapping[str, Any]) -> dict[str, Any]:
    return {**own, **{name: part for name, part in inherited.items() if name not in own}}
