"""Running laws, in one call or one at a time."""

from collections.abc import Callable
from typing import Any

import attrs
from hypothesis import HealthCheck, Phase, Verbosity, given, settings
from hypothesis import strategies as st
from hypothesis.errors import Flaky

from lsdsl.algorithm import stack_of
from lsdsl.errors import LsdslError, shortened, whole
from lsdsl.evaluators.reference import Misled
from lsdsl.model.problem import Problem
from lsdsl.plan import Level
from lsdsl.testing import algorithm_laws, problem_laws, slot_laws
from lsdsl.testing.small_problems import fitting_kinds
from lsdsl.testing.strategies import SEEDS, small_problems
from lsdsl.toolkit.kinds import Algorithm

_OF_CONSTRAINTS = "broken", "breaks", "mends", "entries", "positions", "weight", "set_weight"


class BrokenLaw(AssertionError):
    """`law` is the name of the law, and the message holds the smallest example that was found."""

    def __init__(self, message: str, law: str = "") -> None:
        super().__init__(message)
        self.law = law


@attrs.frozen(repr=False)
class Law:
    """One law for one component. Calling it raises `BrokenLaw` if it does not hold."""

    _component: Any
    _find_fault: Callable[..., str | None]
    _examples: dict[str, st.SearchStrategy[Any]]
    _count: int

    @property
    def name(self) -> str:
        return self._find_fault.__name__

    @property
    def __name__(self) -> str:
        """pytest names a parameter by this."""
        return f"{self._component!r}-{self.name}"

    def __repr__(self) -> str:
        return self.__name__

    def __call__(self) -> None:
        failures: list[BrokenLaw] = []

        @settings(
            max_examples=self._count,
            derandomize=True,
            database=None,
            deadline=None,
            report_multiple_bugs=False,
            verbosity=Verbosity.quiet,
            phases=(Phase.generate, Phase.shrink),
            suppress_health_check=list(HealthCheck),
        )
        @given(st.tuples(*self._examples.values()))
        def holds(example: tuple[Any, ...]) -> None:
            cause = None
            try:
                fault = self._find_fault(self._component, *example)
            except Misled as misled:
                fault = misled.difference and misled.difference.reason
            except Exception as error:
                fault, cause = str(error) if isinstance(error, LsdslError) else f"it raised {error!r}", error
            if fault:
                shown = ", ".join(
                    f"{name}={value!r}" for name, value in zip(self._examples, example, strict=True)
                )
                message = (
                    f"{self._component!r} breaks the law {self.name}: {fault}\nSmallest example: {shown}"
                )
                failures.append(BrokenLaw(message, self.name))
                raise failures[-1] from cause

        try:
            holds()
        except Flaky:
            raise failures[-1] from failures[-1].__cause__


def _problems_for(component: Any, algorithm: Algorithm) -> st.SearchStrategy[Problem]:
    """Those that have what it names. If it asks about constraints, they have some."""
    if not (kinds := fitting_kinds(algorithm)):
        raise LsdslError(f"{component!r} suits none of the small problems: give problem=")
    levels = Level(stack_of(algorithm), 1).all()
    mentions = {
        name for level in levels for loop in (level.generations, level.iterations) for name in loop.mentions
    }
    if mentions.isdisjoint(_OF_CONSTRAINTS):
        return small_problems(kinds, st.just(False))
    return small_problems(kinds, st.sampled_from([True, False] if "has_entries" in mentions else [True]))


def laws(*components: Any, problem: Problem | None = None, examples: int = 25) -> list[Law]:
    """The laws that these algorithms, combinators and problems must keep, for `pytest.mark.parametrize`.

    Algorithms and combinators are tried on small random problems, or on `problem`.
    """
    count, found = whole("examples", examples, 1), []
    for component in components:
        drawn: dict[str, st.SearchStrategy[Any]]
        if isinstance(component, Problem):
            kept: list[Any] = problem_laws.LAWS
            drawn = {"seed": SEEDS, "steps": st.integers(1, 12)}
        elif isinstance(component, Algorithm):
            problems = st.just(problem) if problem else _problems_for(component, component)
            kept = algorithm_laws.LAWS
            drawn = {"problem": problems, "seed": SEEDS, "evaluations": st.sampled_from([200, 30, 1000, 3])}
        elif kind := slot_laws.kind_of(component):
            level = slot_laws.placed(component, slot_laws.stated_size(component, 2))
            problems = st.just(problem) if problem else _problems_for(component, level)
            kept, drawn = (
                slot_laws.BY_KIND[kind],
                {"problem": problems, "seed": SEEDS, "size": st.integers(1, 4)},
            )
        else:
            raise LsdslError(
                f"laws are for problems, algorithms and called combinators, such as tabu(7), "
                f"not {shortened(component)}"
            )
        found += [Law(component, law, drawn, count) for law in kept]
    return found


def check(*components: Any, problem: Problem | None = None, examples: int = 25) -> None:
    """Raise `BrokenLaw` for the first of their `laws` that these components break."""
    for law in laws(*components, problem=problem, examples=examples):
        law()
