"""What a design is asked for, checked before it starts."""

from collections.abc import Iterable, Mapping
from typing import Any

import attrs

from lsdsl import Algorithm, LsdslError, Problem, recipes
from lsdsl.errors import real, shortened
from lsdsl.parsing import recipe_names
from lsdsl.run.options import Options
from lsdsl.run.session import Session
from lsdsl.toolkit.expressions import Expression, require

DEFAULT = "default"
# With so many instances a third of them, and at least two, are kept from the search.
_ENOUGH_TO_HOLD_OUT = 4


def _named(problems: Any) -> dict[str, Problem]:
    if isinstance(problems, Problem):
        problems = [problems]
    if isinstance(problems, str) or not isinstance(problems, Iterable):
        raise LsdslError(f"design's problems must be a list or a dict by name, not {shortened(problems)}")
    listed = list(problems.values() if isinstance(problems, Mapping) else problems)
    for problem in listed or [listed]:
        if not isinstance(problem, Problem):
            raise LsdslError(f"design needs one or more of Problem, not {shortened(problem)}")
    names = list(map(str, problems)) if isinstance(problems, Mapping) else [p.name for p in listed]
    if len(set(names)) < len(names):
        names = [f"{name} #{number}" for number, name in enumerate(names, 1)]
    return dict(zip(names, listed, strict=True))


def _budget(given: Any) -> float:
    return float(real("design's budget", given, 0, 1e9))


def _recipe(given: Any) -> Algorithm | None:
    if getattr(given, "__name__", None) in recipe_names():
        given = given()
    return None if given is None else require(Algorithm, given, "design's recipe")


def _slots(given: Any) -> tuple[Expression, ...]:
    listed = tuple(given) if isinstance(given, Iterable) and not isinstance(given, str) else (given,)
    for slot in listed:
        if isinstance(require(Expression, slot, "each of design's combinators"), Algorithm):
            raise LsdslError(
                f"design's combinators are slots, but {slot!r} is an algorithm: pass it as recipe="
            )
    return listed


@attrs.frozen(kw_only=True)
class Request:
    """`options` are those of one run. `baselines` has what the winner must beat on each instance."""

    problems: dict[str, Problem] = attrs.field(converter=_named)
    options: Options
    budget: float = attrs.field(converter=_budget)
    recipe: Algorithm | None = attrs.field(converter=_recipe)
    slots: tuple[Expression, ...] = attrs.field(converter=_slots)
    baselines: dict[str, Algorithm] = attrs.field(init=False, factory=dict)

    def __attrs_post_init__(self) -> None:
        seconds = self.options.seconds
        if not seconds and self.options.evaluations is None:
            raise LsdslError("design needs the limit of one run: give seconds= above 0, or evaluations=")
        if seconds and seconds > self.budget:
            raise LsdslError(
                f"budget={self.budget:g} is the time for all runs together, and one takes seconds={seconds:g}"
            )
        if self.recipe and self.slots:
            raise LsdslError(
                "recipe= keeps its slots, so combinators= has no place: write them into the recipe"
            )
        for name, problem in self.problems.items():
            self.baselines[name] = self.recipe or recipes.default_algorithm(problem, seconds=seconds)
            Session(problem, self.baselines[name], self.options)

    @property
    def baseline(self) -> str:
        """As a checkpoint names it."""
        return repr(self.recipe) if self.recipe else DEFAULT

    @property
    def held_out(self) -> list[str]:
        """Spread over the list, which may well be in order of size."""
        names = list(self.problems)
        count = max(len(names) // 3, 2) if len(names) >= _ENOUGH_TO_HOLD_OUT else 0
        return [names[(2 * turn + 1) * len(names) // (2 * count)] for turn in range(count)]

    @property
    def searched(self) -> list[str]:
        return [name for name in self.problems if name not in self.held_out]

    @property
    def start(self) -> Algorithm:
        return self.baselines[self.searched[0]]
