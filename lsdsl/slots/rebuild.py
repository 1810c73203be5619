"""GENERATE NEIGHBORS by destroying part of a solution and repairing it."""

from collections.abc import Sequence
from typing import Any

from lsdsl.engine.candidate import Member
from lsdsl.engine.counters import Counters
from lsdsl.errors import LsdslError, brief, real
from lsdsl.model.protocol import Function, Guided
from lsdsl.model.rng import Random
from lsdsl.slots.expression import expression
from lsdsl.slots.kinds import Coroutine, Neighbors, NeighborsSlot
from lsdsl.slots.sampling import spin

_RECORD, _GAIN, _ACCEPTED, _REJECTED = 10.0, 5.0, 2.0, 0.2


class _Roulette:
    """Chooses operators in proportion to a moving average of what they earned."""

    def __init__(self, operators: Sequence[Any], reaction: float) -> None:
        self.operators, self.reaction = operators, reaction
        self.weights = [1.0] * len(operators)
        self.last = 0

    def spin(self, rng: Random) -> Any:
        self.last = spin(self.weights, rng)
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

    def rebuilding(loop: Counters) -> Coroutine:
        search = loop.search
        search.require_python()
        space, adapt = search.problem.space, search.operators.definition.adapt
        destroyers = _Roulette(
            [adapt(f, "solution, rng", "a destroy operator") for f in destroy or space.destroy], reaction
        )
        repairers = _Roulette(
            [
                f if isinstance(f, Guided) else adapt(f, "partial, rng", "a repair operator")
                for f in repair or space.repair
            ],
            reaction,
        )

        def rank(solution: Any) -> float:
            return search.evaluate(space.copy(solution)).cost

        def rebuilt(member: Member) -> Member | None:
            if not destroyers.operators:
                return search.random_neighbor(member, "kick")
            partial = destroyers.spin(search.rng)(space.copy(member.solution), search.rng, search.data)
            mend = repairers.spin(search.rng)
            if isinstance(mend, Guided):
                return search.evaluate(mend.repair(partial, search.rng, rank))
            return search.evaluate(
                search.operators.definition.validated(
                    mend(partial, search.rng, search.data), "a repaired solution"
                )
            )

        cluster = yield
        while True:
            before = cluster[0].cost
            cluster = yield tuple(neighbor for member in cluster if (neighbor := rebuilt(member)))
            score = _GAIN if loop.idle == 0 else _ACCEPTED if cluster[0].cost != before else _REJECTED
            for roulette in (destroyers, repairers) if destroyers.operators else ():
                roulette.reward(_RECORD if loop.stalled == 0 else score)

    return NeighborsSlot(procedure=rebuilding, count=lambda size: size, patience=None)
