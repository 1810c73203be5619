"""What a combinator sees of the engine."""

from collections.abc import Generator, Iterator
from typing import Any

from lsdsl.base.marks import inlined
from lsdsl.base.rng import Random
from lsdsl.engine.candidate import Candidate
from lsdsl.engine.counters import Counters, Loop
from lsdsl.engine.services import Scale
from lsdsl.model.problem import Problem


@inlined
class Run:
    """What a coroutine gets as its first argument.

    `loop` holds the counters of the loop that it serves, and `problem` is the problem.
    """

    def __init__(self, loop: Counters) -> None:
        self._search, self._counters = loop.search, loop
        self.loop: Loop = loop  # type: ignore[assignment]
        self.problem: Problem = loop.search.problem

    @property
    def rng(self) -> Random:
        """The only source of randomness that a seed fixes."""
        return self._search.rng

    @property
    def best(self) -> Candidate:
        """The best candidate so far."""
        return self._search.best

    @property
    def evaluations(self) -> int:
        """How many the run has made."""
        return self._search.evaluations

    @property
    def seconds(self) -> float:
        """The time that the run has taken."""
        return self._search.seconds

    @property
    def progress(self) -> float:
        """The used share of the run's budget. Without one it goes from 0 to 1 in cycles that double."""
        return self._counters.run_progress

    @property
    def expected_steps(self) -> float:
        """A guess at how many steps, like those of this loop, the run's budget allows."""
        return self._counters.expected_steps_of_run

    @property
    def scale(self) -> Scale:
        """Thresholds for this loop's moves: `hot` lets an ordinary rise pass now and then, `cold` none."""
        return self._search.scale(self._counters.scale_key)

    @property
    def rises(self) -> Scale:
        """The shares of this loop's steps that should raise the cost, `hot` and `cold`. 0 on `reals`."""
        return self._search.scale(self._counters.scale_key.of_rises())

    def follow(self, schedule: Any) -> Generator[float, float, None]:
        """Starts a schedule such as `geometric()`. Send it each rise in cost, to get the threshold."""
        return schedule.start(self._counters)

    def evaluate(self, solution: Any) -> Candidate:
        """A candidate for a new solution, which the run now owns. Costs one evaluation."""
        return self._search.evaluate(solution)

    def random_neighbor(self, candidate: Candidate, neighborhood: str | None = None) -> Candidate | None:
        """A random neighbor, or None if there is none. Costs one evaluation."""
        return self._search.random_neighbor(candidate, neighborhood)  # type: ignore[arg-type]

    def neighbors(self, candidate: Candidate, neighborhood: str | None = None) -> Iterator[Candidate]:
        """Every neighbor in turn, at one evaluation each."""
        return self._search.neighbors(candidate, neighborhood)  # type: ignore[arg-type]

    def distance(self, one: Candidate, other: Candidate) -> float:
        """How far their solutions are apart, by the problem's measure. Costs no evaluation."""
        return self._search.distance(one, other)  # type: ignore[arg-type]
