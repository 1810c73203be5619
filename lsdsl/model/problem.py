"""A problem: a space, a cost, and whatever else the user knows about it."""

import copy
from collections.abc import Mapping, Sequence
from math import inf
from typing import Any, Literal

from lsdsl.base.marks import inlined
from lsdsl.errors import LsdslError, one_of, shortened
from lsdsl.model.constraints import Breach
from lsdsl.model.definition import Definition, Traits
from lsdsl.model.goals import value_of
from lsdsl.model.pinning import pinned
from lsdsl.model.protocol import Crossover, Function, Neighborhood, Space, Statement, Workspace

_ROUTES = "derived", "compiled"


class Problem:
    """What is to be minimised, or maximised, over a space.

    `cost(solution)`, or `cost(solution, data)` when `data` is given, is all that is needed.
    `deltas` gives the change in cost of the space's own moves, by name. `neighborhoods` and
    `crossovers` add the user's own, and the first given is the default. `violation(solution)` is 0
    for a feasible solution and positive otherwise. `native=True` compiles the functions by the
    faster of two routes, and `native="derived"` or `"compiled"` insists on one.
    `prepare(data)` derives the data that the functions get, within each run's time.
    `distance(one, other)` takes the place of the space's measure of how far two solutions are apart.
    With `batch` the cost and the violation get stacked solutions, and give an answer for each.

    >>> from lsdsl import Problem, bits
    >>> Problem(bits(8), lambda x: x.sum(), maximize=True).evaluate([1, 0, 1, 0, 0, 0, 0, 1])
    3
    """

    # A built-in problem overrides these two, `_identity`, `_prepared` and `_own_algorithm`: see `Traits`.
    _is_built_in = False
    _ceiling: float = inf

    def __init__(
        self,
        space: Space,
        cost: Function,
        *,
        data: Any = None,
        maximize: bool = False,
        native: bool | Literal["derived", "compiled"] = False,
        violation: Function | None = None,
        deltas: Mapping[str, Function] | None = None,
        violation_deltas: Mapping[str, Function] | None = None,
        neighborhoods: Mapping[str, Neighborhood | Function] | None = None,
        crossovers: Mapping[str, Crossover | Function] | None = None,
        distance: Function | None = None,
        workspace: Workspace | None = None,
        prepare: Function | None = None,
        name: str | None = None,
        batch: bool = False,
    ) -> None:
        if not isinstance(space, Space):
            raise LsdslError(
                f"Problem needs a space first, such as permutation(n), bits(n) or Space(start), "
                f"not {shortened(space)}"
            )
        self.space, self.data, self.maximize = space, data, bool(maximize)
        self.native: bool | str = (
            one_of("value of native=", native, _ROUTES) if isinstance(native, str) else bool(native)
        )
        if batch and (native or workspace):
            raise LsdslError("batch=True is for costs that Python calls, so not with native= or workspace=")
        self.name = name or space.name
        self._prepare = prepare
        parts = neighborhoods or {}, deltas or {}, violation_deltas or {}, crossovers or {}, distance
        self._take(Statement(space.start, cost, violation, workspace, *parts), bool(batch))

    @property
    def neighborhoods(self) -> Sequence[str]:
        """The names of the neighborhoods, the default first."""
        return tuple(self._definition.neighborhoods)

    @property
    def crossovers(self) -> Sequence[str]:
        """The names of the crossovers, the default first."""
        return tuple(self._definition.crossovers)

    def evaluate(self, solution: Any) -> Any:
        """The cost of `solution`, computed in full: the sum of its terms, or a tuple if it is ranked."""
        data = self._definition.prepared(is_for_a_search=False)
        cost = self._definition.cost(self._validated(solution, "the solution"), data)
        if isinstance(cost, Mapping | tuple):
            return value_of(cost, "the cost", solution)
        return cost.item() if hasattr(cost, "item") else cost

    def broken(self, solution: Any) -> tuple[Breach, ...]:
        """The `name`, `where` and `amount` of each constraint that `solution` breaks, as in `Result.broken`.

        Those of the space come first: "missing" items, a "pair" apart, and what is not "allowed" or "pinned".

        >>> Problem(bits(3), sum, violation=lambda x: {"too many": x.sum() - 1}).broken([1, 1, 1])
        (Breach(name='too many', where=(), amount=2),)
        """
        found, faults = self._definition.inspected(solution, "the solution")
        data = self._definition.prepared(is_for_a_search=False)
        return (*(breach for breach, _ in faults), *self._definition.breaches(found, data))

    def pinned(self, solution: Any, where: Any) -> "Problem":
        """A new problem, in which the positions marked True keep the values that they have in `solution`.

        For `parts`, `where` is a dict by name. On `routes` it marks items, which stay on their routes in
        their order. On `tasks` it marks tasks, which keep their machines and starts.

        >>> problem = Problem(bits(4), sum).pinned([1, 1, 1, 1], [True, False, False, True])
        >>> solve(problem, iterate_until(steps(50), sample(), accept_threshold(0)), seed=1).solution
        array([1, 0, 0, 1])
        """
        tolerated = self.space._tolerated | {"allowed"}
        plan, _ = self._definition.inspected(solution, "the solution to pin", tolerated)
        problem = copy.copy(self)
        problem.space = pinned(self.space, plan, where)
        problem.name = problem.space.name if self.name == self.space.name else f"{self.name}, pinned"
        problem._take(self._statement._replace(start=problem.space.start), bool(self._definition.batched))
        return problem

    def _take(self, statement: Statement, is_batched: bool) -> None:
        traits = Traits(self._prepared, self._identity, self._own_algorithm, self._is_built_in, self._ceiling)
        self._statement, self._definition = statement, Definition(self, traits, statement, is_batched)

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.name}>"

    def _identity(self) -> Any:
        return self.data

    def _own_algorithm(self, budget: float | None) -> Any:
        return None

    def _prepared(self, deadline: float = inf) -> Any:
        return self.data if self._prepare is None else self._prepare(self.data)

    def _validated(self, solution: Any, what: str) -> Any:
        return self._definition.validated(solution, what)


@inlined
def definition_of(problem: Problem) -> Definition:
    return problem._definition
