"""GENERATE NEIGHBORS by destroying part of a solution and repairing it."""

from collections.abc import Sequence
from typing import Any

from lsdsl.errors import LsdslError, brief, real
from lsdsl.model.candidate import Candidate, Group
from lsdsl.model.protocol import Function, Guided
from lsdsl.model.rng import Random
from lsdsl.model.run import Run
from lsdsl.slots.expression import expression
from lsdsl.slots.kinds import Neighbors
from lsdsl.slots.neighbors import Generate

_RECORD, _GAIN, _ACCEPTED, _REJECTED = 10.0, 5.0, 2.0, 0.2


class _Roulette:
    """Chooses operators in proportion to a moving average of what they earned."""

    def __init__(self, operators: Sequence[Any], reaction: float) -> None:
        self.operators, self.reaction = operators, reaction
        self.weights = [1.0] * len(operators)
        self.last = 0

    def spin(self, rng: Random) -> Any:
        left, self.last = rng.random() * sum(self.weights), 0
        while self.last < len(self.weights) - 1 and left >= self.weights[self.last]:
            left -= self.weights[self.last]
            self.last += 1
        return self.operators[self.last]

    def reward(self, score: float) -> None:
        self.weights[self.last] += self.reaction * (score - self.weights[self.last])


def _operators(what: str, given: Any) -> tuple[Function, ...]:
    given = given if isinstance(given, tuple) else (given,)
    if not all(map(callable, given)):
        raise LsdslError(f"destroy_and_repair's {what} must be functions, not {brief(given)}")
    return given


@expression
def destroy_and_repair(
    destroy: Sequence[Function] = (), repair: Sequence[Function] = (), *, reaction: float = 0.05
) -> Neighbors:
    """A neighbor by `repair(destroy(copy, rng), rng)`, with the given operators or else the space's.

    Operators that lead to gains are chosen more often (Ropke and Pisinger 2006); `reaction` is
    the weight of the latest outcome. A space without operators gets kicks.
    """
    destroy, repair = _operators("destroy", destroy), _operators("repair", repair)
    reaction = real("destroy_and_repair's reaction", reaction, 0, 1)
    if bool(destroy) != bool(repair):
        raise LsdslError("destroy_and_repair needs both destroy and repair operators, or neither")

    def start(run: Run) -> Generate:
        problem, loop, data = run.problem, run.loop, run._toolkit.data
        destroyers = _Roulette(
            [
                problem._adapt(f, "solution, rng", "a destroy operator")
                for f in destroy or problem.space.destroy
            ],
            reaction,
        )
        repairers = _Roulette(
            [
                f if isinstance(f, Guided) else problem._adapt(f, "partial, rng", "a repair operator")
                for f in repair or problem.space.repair
            ],
            reaction,
        )
        previous: Group = ()

        def rank(solution: Any) -> float:
            return run.evaluate(problem.space.copy(solution)).cost

        def rebuilt(member: Candidate) -> Candidate | None:
            if not destroyers.operators:
                return run.random_neighbor(member, "kick")
            solution = problem.space.copy(member.solution)
            partial = destroyers.spin(run.rng)(solution, run.rng, data)
            mend = repairers.spin(run.rng)
            if isinstance(mend, Guided):
                return run.evaluate(mend.repair(partial, run.rng, rank))
            return run.evaluate(problem._validated(mend(partial, run.rng, data), "a repaired solution"))

        def generate(cluster: Group) -> Group:
            nonlocal previous
            if previous and destroyers.operators:
                changed = cluster[0].cost != previous[0].cost
                score = _GAIN if loop.idle == 0 else _ACCEPTED if changed else _REJECTED
                for roulette in (destroyers, repairers):
                    roulette.reward(_RECORD if loop.stalled == 0 else score)
            previous = cluster
            return tuple(neighbor for member in cluster if (neighbor := rebuilt(member)))

        return generate

    return Neighbors(start=start, count=lambda size: size, finds_optimum=False)
