"""A problem as the engine calls it: every function takes the data last, and every part has a name."""

import inspect
from collections.abc import Callable, Container, Iterator, Mapping
from math import inf
from typing import Any, NamedTuple, Protocol

import attrs
import numpy as np

from lsdsl.base.digests import digest
from lsdsl.base.marks import compiles, inlined, is_ours, quick
from lsdsl.base.rng import Random
from lsdsl.base.values import clone, within_reach
from lsdsl.errors import LsdslError, one_of, shortened
from lsdsl.model import batches
from lsdsl.model.constraints import Breach, breaches
from lsdsl.model.moves import from_mutation, with_apply
from lsdsl.model.pins import guarded, mending
from lsdsl.model.protocol import (
    Crossover,
    Fault,
    Function,
    Neighborhood,
    Pins,
    Space,
    Statement,
    Workspace,
    foresees,
    with_functions,
)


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
    return inlined(adapter) if inspect.isgeneratorfunction(function) else quick(adapter)


def _last_is_data(signature: inspect.Signature | None, count: int) -> bool:
    parameters = list(signature.parameters.values())[count:] if signature else []
    return bool(parameters) and (parameters[0].name == "data" or parameters[0].default is None)


ARGUMENTS = {
    "apply": "solution, move",
    "changes": "solution, move",
    "size": "solution",
    "move": "solution, k",
    "draw": "solution, rng",
    "size_at": "solution, position",
    "move_at": "solution, position, k",
    "draw_at": "solution, position, rng",
    "delta": "solution, move",
    "violation_delta": "solution, move",
    "cost_after": "state, move",
    "violation_after": "state, move",
    "allowed": "solution, move",
    "touched": "state",
    "forbid": "solution, move, table, until",
    "expiry": "solution, move, table",
    "shortlist": "state, table, step",
    "combine": "parents, rng",
    "children": "parents",
    "between": "one, other, share, rng",
    "build": "solution",
    "solution": "state",
    "cost": "state",
    "assign": "target, source",
    "mark": "state",
    "rollback": "state",
    "inherit": "child, parent",
    "read": "state",
    "value": "state, position",
    "load": "state, packed",
    "packed": "solution",
}


@compiles
def _is_another(one: Any, other: Any, data: Any) -> int:
    return int(digest(one) != digest(other))


class Stated(Protocol):
    space: Space
    data: Any
    maximize: bool
    native: bool | str
    name: str


class Traits(NamedTuple):
    """What a built-in problem may do in a way of its own."""

    # The data that the functions get, given a deadline.
    prepared: Callable[[float], Any]
    # The numbers that make this instance what it is.
    identity: Callable[[], Any]
    # Its default algorithm for so many seconds, if it has one.
    own_algorithm: Callable[[float | None], Any]
    # Its compiled code trusts its solutions, and is known to price its moves rightly.
    is_built_in: bool
    # A search cost from here on stands for infinity.
    ceiling: float


class Definition:
    def __init__(self, problem: Stated, traits: Traits, statement: Statement, is_batched: bool) -> None:
        self.problem, self.has_data = problem, problem.data is not None
        self._prepared, self.identity, self.own_algorithm, self.is_built_in, self.ceiling = traits
        if not all(isinstance(given, Mapping) for given in statement[4:7]):
            raise LsdslError('neighborhoods and deltas are dicts by name, such as deltas={"swap": f}')
        self.own_neighborhoods, self._own_crossovers = (
            frozenset(statement.neighborhoods),
            {*statement.crossovers},
        )
        # With batch=True, the cost and the violation of a list of solutions.
        self.batched: dict[str, Function] = {}
        statement = problem.space._restated(self._one_by_one(statement) if is_batched else statement, self)
        if any(hasattr(function, "is_per_route") for function in (statement.cost, statement.violation)):
            raise LsdslError(f"per_route belongs to the space routes(n, k), and this is {problem.space!r}")
        start, cost, violation, workspace, neighborhoods, deltas, violation_deltas, crossovers = statement[:8]
        self._with_data, self._completed = statement.with_data, statement.completed
        self.cost = self.adapt(cost, "solution", "the cost")
        if not (self.has_data or self._with_data) and self.cost is cost:
            raise LsdslError("the cost takes (solution, data), but the Problem has no data=")
        self.violation = None if violation is None else self.adapt(violation, "solution", "the violation")
        self.start = self.adapt(start, "rng", "the start")
        self.workspace: Workspace | None = workspace and self.adapt_part(workspace, "the workspace")
        self.neighborhoods = self._gather(neighborhoods, deltas, violation_deltas)
        self.crossovers: dict[str, Crossover] = {
            name: self.adapt_part(part if isinstance(part, Crossover) else Crossover(part), repr(name))
            for name, part in own_first(crossovers, problem.space.crossovers).items()
        }
        if pins := problem.space._pins:
            self._keep_off(pins)
        distance = problem.space.distance if statement.distance is None else statement.distance
        self.distance = self.adapt(
            _is_another if distance is None else distance, "one, other", "the distance"
        )

    def _keep_off(self, pins: Pins) -> None:
        space = self.problem.space
        copy = clone if self.problem.native else space.copy
        for name in self.neighborhoods.keys() - (pins.aware - self.own_neighborhoods):
            self.neighborhoods[name] = guarded(self.neighborhoods[name], pins, self.workspace, copy)
        for name in self.crossovers.keys() - (pins.aware - self._own_crossovers):
            self.crossovers[name] = mending(self.crossovers[name], pins, copy)

    def _one_by_one(self, statement: Statement) -> Statement:
        for name, given in (("cost", statement.cost), ("violation", statement.violation)):
            if hasattr(given, "is_per_route"):
                raise LsdslError("batch=True is for functions of whole solutions, and not for per_route")
            if given is not None or name == "cost":
                function = self.adapt(given, "solutions", f"the {name}")
                if name == "cost" and function is given and not self.has_data:
                    raise LsdslError("the cost takes (solutions, data), but the Problem has no data=")
                self.batched[name] = batches.of_many(function, f"the {name}")
        singles: Any = {name: batches.of_one(many, self.has_data) for name, many in self.batched.items()}
        return statement._replace(**singles)

    def prepared(self, deadline: float = inf, is_for_a_search: bool = True) -> Any:
        """The data that the functions get."""
        data = self._prepared(deadline)
        return self._with_data(data, deadline if is_for_a_search else None) if self._with_data else data

    @property
    def adds_data(self) -> bool:
        """Whether the space has put data of its own around the user's."""
        return self._with_data is not None

    def users_part(self, data: Any) -> Any:
        return data.users if self._with_data else data

    @property
    def has_deltas(self) -> bool:
        return any(part.delta or foresees(part) for part in self.neighborhoods.values())

    @property
    def has_violation_deltas(self) -> bool:
        return any(part.violation_delta for part in self.neighborhoods.values())

    @property
    def has_plain_arrays(self) -> bool:
        return self.problem.space.copy is np.ndarray.copy and self.workspace is None

    def parts_functions(self, with_others: bool = True) -> Iterator[Function]:
        """Those of the neighborhoods, and perhaps the start, the crossovers and the distance."""
        parts: list[Any] = [*self.neighborhoods.values()]
        parts += [part.tabu for part in parts if part.tabu] + [*self.crossovers.values()] * with_others
        members = (member for part in parts for member in attrs.astuple(part, recurse=False))
        yield from filter(callable, (*members, *[self.start, self.distance] * with_others))

    @property
    def is_sealed(self) -> bool:
        """Whether each cost is a full one, and the user's functions get nothing but copies to change."""
        is_simple = self.has_plain_arrays and not self.violation
        return is_simple and all(map(is_ours, self.parts_functions(with_others=False)))

    def goal(self, target: float) -> float:
        """The highest search cost that meets `target`."""
        goal = within_reach(-target if self.problem.maximize else target)
        return goal if goal < self.ceiling or self.ceiling == inf else 0.75 * self.ceiling

    def validated(self, solution: Any, what: str) -> Any:
        space = self.problem.space
        try:
            valid = space.validate(solution) if space.validate else None
        except ValueError as error:
            raise LsdslError(f"{what} is invalid for {self.problem.name}: {error}") from None
        return space.copy(solution if valid is None else valid)

    def inspected(
        self, solution: Any, what: str, tolerated: Container[str] | None = None
    ) -> tuple[Any, list[Fault]]:
        """A copy, with its faults. Any that is not `tolerated` is an error, if those are named."""
        try:
            found, faults = self.problem.space._inspected(solution)
            for breach, reason in faults:
                if tolerated is not None and breach.name not in tolerated:
                    raise ValueError(reason)
        except ValueError as error:
            raise LsdslError(f"{what} is invalid for {self.problem.name}: {error}") from None
        return self.problem.space.copy(found), faults

    def completed(self, start: Any, rng: Random, data: Any) -> Any:
        """With the items that it lacks."""
        if not self.inspected(start, "the start")[1]:
            return start
        return (
            self._completed(start, rng, data)
            if self._completed
            else self.problem.space._completed(start, rng)
        )

    def breaches(self, solution: Any, data: Any) -> tuple[Breach, ...]:
        """It may change the solution."""
        if itemised := getattr(self.violation, "itemised", None):
            return itemised(solution, data)
        if not self.violation:
            return ()
        state = self.workspace.build(solution, data) if self.workspace else solution
        return breaches(self.violation(state, data), solution)

    def adapt(self, function: Any, arguments: str, role: str) -> Function:
        if not callable(function):
            raise LsdslError(f"{role} must be a function, not {shortened(function)}")
        return with_data(function, arguments, self.has_data, role)

    def adapt_part(self, part: Any, owner: str) -> Any:
        return with_functions(part, lambda field, f: self.adapt(f, ARGUMENTS[field], f"{field} of {owner}"))

    def _gather(
        self,
        own: Mapping[str, Neighborhood | Function],
        deltas: Mapping[str, Function],
        violation_deltas: Mapping[str, Function],
    ) -> dict[str, Neighborhood]:
        # The space's moves act on a bare solution, and would leave working state behind.
        found = {
            name: self._complete(part, name)
            for name, part in own_first(
                own, {} if self.workspace else self.problem.space.neighborhoods
            ).items()
        }
        for field, functions in (("delta", deltas), ("violation_delta", violation_deltas)):
            for name, function in functions.items():
                change: dict[str, Any] = {
                    field: self.adapt(function, ARGUMENTS[field], f"{field} of {name!r}")
                }
                found[name] = attrs.evolve(found[one_of("neighborhood", name, found)], **change)
        order = sorted(dict.fromkeys([*own, *deltas, *found]), key=lambda name: name == "kick")
        if not order:
            raise LsdslError("the problem has no moves: give the Space or the Problem neighborhoods={...}")
        return {name: found[name] for name in order}

    def _complete(self, part: Neighborhood | Function, name: str) -> Neighborhood:
        space = self.problem.space
        if not isinstance(part, Neighborhood):
            mutate = self.adapt(part, "solution, rng", f"the neighborhood {name!r}")
            if self.workspace:
                raise LsdslError(f"{name!r} must be a Neighborhood when the problem has a workspace")
            return from_mutation(mutate, space.copy, bool(self.problem.native))
        return with_apply(self.adapt_part(part, repr(name)), name, space._is_of_arrays and not self.workspace)


def own_first(own: Mapping[str, Any], inherited: Mapping[str, Any]) -> dict[str, Any]:
    return {**own, **{name: part for name, part in inherited.items() if name not in own}}
