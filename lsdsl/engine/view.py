"""What a combinator sees of the engine."""

from collections.abc import Generator, Iterator, Sequence
from typing import Any

import numpy as np

from lsdsl.base.marks import inlined, is_known
from lsdsl.base.rng import Random
from lsdsl.engine.breeding import child_of, children_of, state_between
from lsdsl.engine.candidate import Candidate
from lsdsl.engine.counters import Counters, Loop
from lsdsl.engine.draws import NO_WAYS, Draws
from lsdsl.engine.edits import Edits
from lsdsl.engine.neighborhoods import Neighborhoods
from lsdsl.engine.rebuilds import Rebuilds
from lsdsl.engine.services import Scale
from lsdsl.engine.sites import below
from lsdsl.errors import LsdslError, Misfit
from lsdsl.evaluators.weights import UNIT, WEIGHT
from lsdsl.model.problem import Problem, definition_of


@inlined
class Run:
    """What a coroutine gets as its first argument.

    `loop` holds the counters of the loop that it serves, and `problem` is the problem.
    """

    def __init__(self, loop: Counters, is_users: bool = True) -> None:
        self._search: Any = loop.search
        self._counters, self._is_users = loop, is_users
        self.loop: Loop = loop  # type: ignore[assignment]
        self.problem: Problem = loop.search.problem

    @property
    def rng(self) -> Random:
        """The only source of randomness that a seed fixes."""
        return self._search.rng

    @property
    def best(self) -> Candidate:
        """The best candidate so far."""
        self._search.cost_waiting()
        return self._search.best

    @property
    def evaluations(self) -> int:
        """How many the run has made."""
        return self._search.evaluations

    @property
    def effort(self) -> float:
        """It rises with each move that is priced, by about the time that this takes, in deltas by hand."""
        return self._search.effort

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

    @property
    def cluster_scale(self) -> Scale:
        """The `scale` of this level's iteration loop, for a slot of its generations."""
        return self._search.scale(self._counters.plan.cluster_scale_key)

    def goal(self, cost: Any) -> float:
        """The highest `cost` of a candidate that reaches that cost of the problem's own, up to rounding."""
        if is_known(cost):
            return self._search.operators.goal(cost)
        return definition_of(self.problem).goal(cost)

    def follow(self, schedule: Any) -> Generator[float, float, None]:
        """Starts a schedule such as `geometric()`. Send it each rise in cost, to get the threshold."""
        if self._search.is_traced and not schedule.is_random:
            return schedule.start(self._counters, self.note_threshold)
        return schedule.start(self._counters)

    def draws(self, ways: tuple[Any, ...]) -> Draws:
        """Starts slots such as `sample()`, to draw neighbors from."""
        return Draws(self._counters, NO_WAYS.of(ways))

    def note_threshold(self, threshold: float) -> float:
        """Returns it, and makes it the `threshold` that a trace shows for this loop."""
        if self._search.is_traced:
            self._counters.threshold = float(threshold)
        return threshold

    def evaluate(self, solution: Any) -> Candidate:
        """A candidate for a new solution, which the run now owns. Costs one evaluation."""
        return self._search.evaluate(solution)

    def fresh_start(self) -> Candidate:
        """A candidate from the space's `start`. Costs one evaluation."""
        self._require_all_positions("a fresh start")
        return self._search.fresh_start()

    def moves(self, *names: str | None) -> Neighborhoods:
        """Those neighborhoods, or else the default, for all that the next two methods cannot do."""
        return Neighborhoods(self._counters, self._search.operators.names_of(*names), self._is_users, True)

    def random_neighbor(
        self, candidate: Candidate, neighborhood: str | None = None, *, at: int | None = None
    ) -> Candidate | None:
        """By any move, or by one `at` a position. None if there is no such move. Costs one evaluation."""
        for names in self._search.named(neighborhood):
            return Neighborhoods(self._counters, names, self._is_users, False).random_neighbor(
                candidate, at=at
            )
        return None

    def neighbors(
        self, candidate: Candidate, neighborhood: str | None = None, *, at: int | None = None
    ) -> Iterator[Candidate]:
        """Every neighbor in turn, or those by the moves `at` a position, at one evaluation each."""
        for names in self._search.named(neighborhood):
            yield from Neighborhoods(self._counters, names, self._is_users, False).neighbors(candidate, at=at)

    def rebuilds(self, destroy: Sequence[Any] = (), repair: Sequence[Any] = ()) -> Rebuilds:
        """Neighbors by those operators, or else by the space's."""
        self._require_all_positions("destroy and repair")
        return Rebuilds(self._counters, destroy, repair, self._is_users)

    def edits(self) -> Edits:
        """Neighbors by changes that the coroutine chooses itself."""
        self._require_all_positions("an edit")
        return Edits(self._counters, self._is_users)

    def improved(self, candidate: Candidate, algorithm: Any, evaluations: int) -> Candidate:
        """Runs an algorithm from there, as if so many evaluations were the whole budget.

        Returns the run's best if that has improved, and else the candidate.
        """
        if self._is_users and not evaluations >= 1:
            raise LsdslError("run.improved needs at least one evaluation")
        return self._search.improved_within(self._counters.plan.level_of(algorithm), candidate, evaluations)

    def child(
        self, parents: Sequence[Candidate], crossover: str | None = None, *, mutations: int = 0
    ) -> Candidate:
        """A child of two or more, after so many random moves. Costs one evaluation."""
        search = self._search
        self._require_all_positions("a crossover")
        state = child_of(search, self._usable(parents), crossover)
        if mutations:
            state = search.operators.moves().mutated(state, mutations, search.rng, search.data)
        return search.made_of(parents[0], state, search.operators.tally_of_children)

    def children(
        self, parents: Sequence[Candidate], crossover: str | None = None, *, limit: int
    ) -> Iterator[Candidate]:
        """Every child in turn, or none unless the crossover can list them within `limit`."""
        search = self._search
        self._require_all_positions("a crossover")
        for state in children_of(search, self._usable(parents), crossover, limit):
            yield search.made_of(parents[0], state, search.operators.tally_of_children)

    def between(
        self, one: Candidate, other: Candidate, share: float, crossover: str | None = None
    ) -> Candidate:
        """At that share of a way from one to the other. Costs one evaluation."""
        search = self._search
        self._require_all_positions("a crossover")
        if self._is_users and not 0 <= share <= 1:
            raise LsdslError("the share of a way must be from 0 to 1")
        state = state_between(search, search.usable(one), search.usable(other), share, crossover)
        return search.made_of(one, state, search.operators.tally_of_children)

    def _usable(self, parents: Any) -> Any:
        return [self._search.usable(parent) for parent in parents] if self._is_users else parents

    def _require_all_positions(self, what: str) -> None:
        if self._counters.plan.is_confined:
            raise Misfit(
                f"an algorithm that repairs may change only what is free, which {what} would not heed"
            )

    def distance(self, one: Candidate, other: Candidate) -> float:
        """How far their solutions are apart, by the problem's measure. Costs no evaluation."""
        return self._search.distance(one, other)

    def distinct(self, candidates: Sequence[Candidate], most: int) -> tuple[Candidate, ...]:
        """The first that have different solutions, and no more than so many."""
        return self._search.different(candidates, most)

    def digest(self, candidate: Candidate) -> int:
        """A whole number that is equal for equal solutions, and next to never for others."""
        return self._search.digest_of(candidate)

    @property
    def has_positions(self) -> bool:
        """Whether solutions are arrays or sequences, or their space has `by_position`."""
        return True if self._search.has_positions else False  # the compiler takes these for constants

    def values(self, candidate: Candidate) -> Any:
        """A flat array with a value for each position, on any space that has positions."""
        return self._search.values_of(candidate)

    def has_attributes(self, neighbor: Candidate) -> bool:
        """Whether it came by a move that has tabu `Attributes`, and has not been accepted yet."""
        return self._search.has_attributes(neighbor)

    def tenure(self, neighbor: Candidate) -> tuple[int, int]:
        """The range of steps for which the problem would forbid to undo that move."""
        low, high = 0, 0
        for moves in self._search.makers_of(neighbor):
            if moves.tabu:
                low, high = moves.tabu.tenure
        return low, high

    def forbid(self, neighbor: Candidate, until: int) -> None:
        """Makes what its move undoes tabu in this loop, until that step."""
        search = self._search
        for moves in search.makers_of(neighbor):
            if moves.tabu:
                state, move = search.parents_state(neighbor), search.move_of(neighbor, moves)
                moves.tabu.forbid(state, move, search.table(self._counters, moves), until, search.data)

    def expiry(self, neighbor: Candidate) -> int:
        """The step from which its move is not tabu."""
        search, until = self._search, 0
        for moves in search.makers_of(neighbor):
            if moves.tabu:
                state, move = search.parents_state(neighbor), search.move_of(neighbor, moves)
                until = moves.tabu.expiry(state, move, search.table(self._counters, moves), search.data)
        return until

    def broken(self, candidate: Candidate) -> Any:
        """The numbers of its broken entries of the violation, in rising order."""
        if not self._search.is_constrained:
            return np.zeros(0, np.int64)
        return self._search.broken_in(candidate)

    def amounts(self, candidate: Candidate, entries: Any) -> Any:
        """An array of its values of those entries, which are above 0 where they are broken."""
        if self._is_users or not self._search.is_constrained:
            for entry in entries:
                self._entry(entry)
        return self._search.amounts_in(candidate, entries) if self._search.is_constrained else np.zeros(0)

    def least_step(self, entry: int) -> float:
        """The least change of that entry that the run's first moves have shown."""
        number = self._entry(entry)
        return float(self._search.pricing.weights[UNIT, number]) if self._search.is_constrained else 1.0

    def breaks(self, candidate: Candidate) -> float:
        """By how much entries are more broken than in the candidate that it was made from, in all."""
        return self._search.shift_of(candidate, True) if self._search.is_constrained else 0.0

    def mends(self, candidate: Candidate) -> float:
        """By how much entries are less broken."""
        return self._search.shift_of(candidate, False) if self._search.is_constrained else 0.0

    @property
    def has_entries(self) -> bool:
        """Whether the problem has a violation."""
        return True if self._search.is_constrained else False

    @property
    def entries(self) -> int:
        """How many entries the violation has."""
        return self._search.pricing.weights.shape[1] if self._search.is_constrained else 0

    def _entry(self, entry: int) -> int:
        if not (self._search.is_constrained or self._search.is_compiled):
            raise Misfit("the problem has no violation=, and so no entries with positions or weights")
        return below(entry, self.entries, "an entry")

    def positions(self, entry: int) -> Any:
        """The positions that the entry reads, in rising order: all, unless the violation can be traced."""
        number = self._entry(entry)
        self._search.require_states()
        reads = self._search.operators.backends.reads
        return reads.positions[reads.starts[number] : reads.ends[number]]

    def weight(self, entry: int) -> float:
        """A broken entry adds to a cost its weight times the sum of its amount and its least step."""
        number, own = self._entry(entry), self._counters.weights
        if not self._search.is_constrained:
            return 0.0
        return float(own.wanted[number] if own else self._search.pricing.weights[WEIGHT, number])

    def pace_weights(self, haste: float, temperature: float) -> None:
        """If this loop adapts the weights, they move so many times as fast from now on.

        None then falls so far that its entry, at the largest that was seen, would cost under `temperature`.
        """
        if self._is_users and not (0 <= haste <= 1e6 and 0 <= temperature <= 1e100):
            raise LsdslError("the haste of the weights must be from 0 to 1e6, and the temperature to 1e100")
        if adaptation := self._counters.adaptation:
            adaptation.haste, adaptation.temperature = float(haste), float(temperature)

    def set_weight(self, entry: int, weight: float) -> None:
        """From the next step on, and until this loop ends. The run then leaves the weights alone."""
        number, own = self._entry(entry), self._counters.weights
        if not own:
            raise LsdslError("write run.set_weight in the coroutine, or in a function that it calls by name")
        own.set(number, weight)
