"""What a running loop knows about itself."""

from math import inf, log2, nan
from typing import Any, NamedTuple

from lsdsl.base.marks import inlined
from lsdsl.base.primitives import rarely
from lsdsl.engine.adapting import Adaptation
from lsdsl.engine.candidate import Member
from lsdsl.engine.entries import OwnWeights
from lsdsl.engine.services import ScaleKey, Services
from lsdsl.errors import LsdslError

NEVER = 2**62
_FIRST_CYCLE = 2000


class Horizon(NamedTuple):
    """When a loop is due to end."""

    steps: float = inf
    evaluations: float = inf
    seconds: float = inf

    @property
    def is_in_sight(self) -> bool:
        return min(self) < inf


class Loop:
    """The counters of one loop.

    `steps`, `evaluations` and `seconds` count from its start. `cost` is its current (lowest) cost,
    `first` that at the start and `best` the lowest so far, all to be minimised. `stalled` counts
    the steps since `best` fell and `idle` those since the current solutions got cheaper.
    `best_feasible` is the lowest cost without a violation, and `rises` counts the steps that raised the cost.
    `changes` counts the steps that changed anything, and `optima` those that found no neighbor left.
    `progress` goes from 0 to 1 over the loop's stop, if that is a count or a time, else over the run.
    """

    steps: int
    evaluations: int
    seconds: float
    cost: float
    first: float
    best: float
    violation: float
    best_violation: float
    best_feasible: float
    rises: int
    stalled: int
    idle: int
    progress: float
    # A guess from the budget at how many steps it will take.
    expected_steps: float
    # Whether every neighbor has been tried in vain.
    is_at_optimum: bool
    changes: int
    optima: int
    # How many levels are above it.
    depth: int
    # The number of its cluster, and how many the generation has. A lone cluster keeps those from above.
    index: int
    clusters: int


class LoopPlan(NamedTuple):
    """`until` and `reduce` are the loop's slots."""

    until: Any
    reduce: Any
    scale_key: ScaleKey
    patience: int
    depth: int
    # The outermost loop that repeats adapts the constraints' weights. For all within it, those stand still.
    reweighs: bool
    # Otherwise its slots read no counter but the steps. A genetic algorithm opens such a loop for every pair.
    is_watched: bool = True
    # The names that the code of its slots holds, from which the engine foresees what they will ask.
    mentions: frozenset[str] = frozenset()
    cluster_scale_key: ScaleKey = ScaleKey()
    # It belongs to an algorithm that repairs, and its moves keep to the positions that were freed.
    is_confined: bool = False
    # No level below it improves its neighbors.
    is_lowest: bool = True
    # The algorithms that its neighbors run, to repair or in turns, each with its level.
    helpers: tuple[tuple[Any, Any], ...] = ()

    @property
    def sets_weights(self) -> bool:
        return "set_weight" in self.mentions

    @property
    def reads_sources(self) -> bool:
        """Whether a slot asks how a candidate differs from the one that it was made from."""
        return not self.mentions.isdisjoint(("changed", "breaks", "mends"))

    def level_of(self, algorithm: Any) -> Any:
        for given, level in self.helpers:
            if given is algorithm:
                return level
        raise LsdslError("an algorithm that a combinator runs must be among the arguments of that combinator")


def _share(
    steps: int,
    evaluations: int,
    seconds: float,
    most_steps: float,
    most_evaluations: float,
    most_seconds: float,
) -> float:
    """With no end in sight it starts over, each cycle twice as long as the last."""
    rarely()
    if most_steps == most_evaluations == most_seconds == inf:
        cycles = 1 + steps / _FIRST_CYCLE
        return cycles / 2.0 ** float(int(log2(cycles))) - 1
    counted = max(steps / max(most_steps - 1, 1.0), evaluations / max(most_evaluations, 1e-9))
    return min(max(counted, seconds / max(most_seconds, 1e-9)), 1.0)


@inlined
class Counters:
    """The engine's side of a `Loop`. `search` is Python's, or that of a fused loop."""

    weights: OwnWeights | None = None
    adaptation: Adaptation | None = None
    # Whether its cluster is one solution.
    is_alone = False

    def __init__(self, search: Services, plan: LoopPlan, start: Member) -> None:
        self.search, self.horizon, self.scale_key, self.depth = (
            search,
            plan.until.horizon,
            plan.scale_key,
            plan.depth,
        )
        self.plan, self.cost = plan, start.cost
        self.first = self.best = start.cost
        self.index, self.clusters = search.cluster
        self.violation = self.best_violation = start.violation
        # How far rounding may have moved `cost` and `best`: see rounding.py.
        self.drift = self.best_drift = start.drift
        self.steps = self.changes = self.optima = self.rises = self.last_gain = self.last_best = 0
        self.counted_before, self.began = search.evaluations, search.seconds
        # Whether the last step found no neighbor left, and after how many idle steps that may be assumed.
        self.ran_out, self.patience = False, plan.patience
        self.optimum = self.has_ended = False
        if search.is_traced:
            self.threshold = nan
        self.reweighs = (plan.reweighs or plan.sets_weights) and search.is_constrained
        if search.is_constrained:
            if plan.sets_weights:
                self.weights = OwnWeights(search)
            self.least_violation, self.lowest_feasible = (
                start.violation,
                inf if start.violation else start.cost,
            )
            if plan.reweighs and not plan.sets_weights:
                self.adaptation = Adaptation(search)

    @property
    def best_feasible(self) -> float:
        return self.lowest_feasible if self.search.is_constrained else self.best

    @property
    def evaluations(self) -> int:
        return self.search.evaluations - self.counted_before

    @property
    def seconds(self) -> float:
        return self.search.seconds - self.began

    @property
    def stalled(self) -> int:
        return self.steps - self.last_best

    @property
    def idle(self) -> int:
        return self.steps - self.last_gain

    @property
    def is_at_optimum(self) -> bool:
        return self.optimum or self.idle >= self.patience

    @property
    def progress(self) -> float:
        if self.horizon.is_in_sight:
            return _share(self.steps, self.evaluations, self.seconds, *self.horizon)
        return self.run_progress

    @property
    def run_progress(self) -> float:
        search = self.search
        paced = search.evaluations - search.unpaced - search.turn_began
        allowed = search.most_evaluations - search.turn_began
        return _share(self.steps, paced, search.seconds, inf, allowed, search.most_seconds)

    @property
    def expected_steps(self) -> float:
        horizon = self.horizon
        return self._expected(min(horizon.steps, horizon.evaluations), horizon.seconds)

    @property
    def expected_steps_of_run(self) -> float:
        return self._expected(inf, inf)

    def _expected(self, most_steps: float, most_seconds: float) -> float:
        search = self.search
        rate = self.steps / self.seconds if self.steps and self.seconds > 0 else search.operators.usual_rate
        share = self.steps / self.evaluations if self.steps and self.evaluations > self.steps else 1.0
        allowed = search.most_evaluations - search.turn_began
        steps = min(most_steps, allowed * share, min(most_seconds, search.most_seconds) * rate)
        return max(steps, 1.0) if steps < inf else 1e6

    def count_move(self, lowest: Member, is_cheaper: bool) -> None:
        """Count a step that changed the current solutions."""
        self.steps += 1
        self.changes += 1
        self.rises += lowest.cost > self.cost
        self.cost, self.violation, self.drift = lowest.cost, lowest.violation, lowest.drift
        self.optimum = False
        if is_cheaper:
            self.last_gain = self.steps
        if self.cost < self.best:
            self.best, self.best_violation, self.best_drift = self.cost, self.violation, self.drift
            if not self.reweighs:
                self.last_best = self.steps
        if self.search.is_constrained:
            if self.adaptation:
                self.adaptation.was_feasible = self.adaptation.was_feasible or self.violation == 0
            if self.violation < self.least_violation or (
                self.violation == 0 and self.cost < self.lowest_feasible
            ):
                self.least_violation, self.lowest_feasible = (
                    self.violation,
                    inf if self.violation else self.cost,
                )
                if self.reweighs:  # a penalty that falls is no progress
                    self.last_best = self.steps

    def count_new_weights(self, lowest: Member) -> None:
        """An infeasible solution that was the best so far cannot be priced again, and is forgotten."""
        self.cost, self.violation, self.drift, self.optimum = (
            lowest.cost,
            lowest.violation,
            lowest.drift,
            False,
        )
        self.best, self.best_violation, self.best_drift = self.cost, self.violation, self.drift
        if self.lowest_feasible <= self.cost:
            self.best, self.best_violation = self.lowest_feasible, 0.0

    def count_no_neighbors(self) -> None:
        """Twice in a row ends the loop."""
        rarely()
        self.optimum, self.has_ended = True, self.ran_out
        self.ran_out, self.optima = True, self.optima + 1
