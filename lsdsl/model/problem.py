"""A problem: a space, a cost, and whatever else the user knows about it."""

from collections.abc import Mapping, Sequence
from math import inf
from typing import Any, Literal

from lsdsl.base.marks import inlined
from lsdsl.errors import LsdslError, one_of, shortened
from lsdsl.model.definition import Definition, Traits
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
        traits = Traits(self._prepared, self._identity, self._own_algorithm, self._is_built_in, self._ceiling)
        parts = neighborhoods or {}, deltas or {}, violation_deltas or {}, crossovers or {}, distance
        self._definition = Definition(
            self, traits, Statement(space.start, cost, violation, workspace, *parts), bool(batch)
        )

    @property
    def neighborhoods(self) -> Sequence[str]:
        """The names of the neighborhoods, the default first."""
        return tuple(self._definition.neighborhoods)

    @property
    def crossovers(self) -> Sequence[str]:
        """The names of the crossovers, the default first."""
        return tuple(self._definition.crossovers)

    def evaluate(self, solution: Any) -> float:
        """The cost of `solution`, computed in full."""
        cost = self._definition.cost(self._validated(solution, "the solution"), self._definition.prepared())
        return cost.item() if hasattr(cost, "item") else cost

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
