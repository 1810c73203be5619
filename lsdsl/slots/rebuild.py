"""GENERATE NEIGHBORS by destroying part of a solution and repairing it."""

from collections.abc import Sequence
from math import inf
from typing import Any

from lsdsl.base.marks import inlined
from lsdsl.engine.candidate import Member
from lsdsl.engine.counters import Counters
from lsdsl.engine.rebuilding import REBUILD, Rebuilder, Repair
from lsdsl.engine.services import Services
from lsdsl.errors import LsdslError, real, shortened
from lsdsl.model.protocol import Function
from lsdsl.slots.expression import expression
from lsdsl.slots.kinds import Coroutine, Neighbors, NeighborsSlot
from lsdsl.slots.sampling import spin
from lsdsl.spaces.arrays import Changes
from lsdsl.spaces.permutation import draw_seed

_RECORD, _GAIN, _ACCEPTED, _REJECTED = 10.0, 5.0, 2.0, 0.2


def _operators(what: str, given: Any) -> tuple[Function, ...]:
    given = given if isinstance(given, tuple) else (given,)
    if not all(map(callable, given)):
        raise LsdslError(f"destroy_and_repair's {what} must be functions, not {shortened(given)}")
    return given


@inlined
def _neighbor(search: Services, rebuilder: Rebuilder, member: Member, move: Any) -> Member:
    return search.given(member, rebuilder.moves, move) if rebuilder.moves else search.evaluate(move)


@inlined
def _refilled(
    search: Services, rebuilder: Rebuilder, member: Member, solution: Any, partial: Any, repair: Repair
) -> Changes:
    """Each variant that is tried is an evaluation."""
    x, free = partial
    positions, values = repair.first(x, free, search.rng, search.data)  # type: ignore[misc]
    if repair.variants:
        for freed in free:
            lowest = inf
            for row in repair.variants(x, (positions, values), freed, search.rng, search.data):
                move = rebuilder.move_by(solution, x, (positions, row), search.data)
                cost = _neighbor(search, rebuilder, member, move).cost
                search.pass_over()
                if cost < lowest:
                    lowest, values = cost, row
    return positions, values


@inlined
def _rebuilt(search: Services, rebuilder: Rebuilder, member: Member, destroyer: int, repairer: int) -> Any:
    """The move to the rebuilt solution."""
    if rebuilder.is_in_state:
        return rebuilder.destroy[destroyer], rebuilder.repair[repairer], draw_seed(None, search.rng, None)
    solution = rebuilder.solution(search.state_of(member), search.data)
    given, number = solution if rebuilder.only_reads else search.operators.copy_solution(solution), 0
    for destroy in rebuilder.destroy:
        if number == destroyer:
            partial = destroy(given, search.rng, search.data)
        number += 1
    number = 0
    for repair in rebuilder.repair:
        if number == repairer:
            if repair.whole:
                move = rebuilder.move_to(
                    solution, repair.whole(partial, search.rng, search.data), search.data
                )
            else:
                changes = _refilled(search, rebuilder, member, solution, partial, repair)
                move = rebuilder.move_by(solution, partial[0], changes, search.data)
        number += 1
    return move


def _rebuilding(loop: Counters, destroy: Any, repair: Any, reaction: float, adapts: bool) -> Coroutine:
    search = loop.search
    rebuilder = search.operators.rebuilder(destroy, repair)
    # Moving averages of what each operator has earned.
    of_destroyers, of_repairers = [1.0] * rebuilder.destroy_count, [1.0] * rebuilder.repair_count
    destroyer = repairer = 0
    cluster = yield
    while True:
        found, before = search.gathering(loop), loop.cost
        for member in search.members(cluster):
            if rebuilder.only_kicks:
                for neighbor in search.sampled(member, rebuilder.moves):  # type: ignore[arg-type]
                    found.append(neighbor)
            else:
                destroyer, repairer = spin(of_destroyers, search.rng), spin(of_repairers, search.rng)
                move = _rebuilt(search, rebuilder, member, destroyer, repairer)
                found.append(_neighbor(search, rebuilder, member, move))
        cluster = yield search.gathered(found)
        if adapts and not rebuilder.only_kicks:
            score = _GAIN if loop.idle == 0 else _ACCEPTED if loop.cost != before else _REJECTED
            score = _RECORD if loop.stalled == 0 else score
            of_destroyers[destroyer] += reaction * (score - of_destroyers[destroyer])
            of_repairers[repairer] += reaction * (score - of_repairers[repairer])


@expression
def destroy_and_repair(
    destroy: Sequence[Function] = (), repair: Sequence[Function] = (), *, reaction: float = 0.05
) -> Neighbors:
    """A neighbor by `repair(destroy(copy, rng), rng)`, with the given operators or else the space's.

    Operators that lead to gains are chosen more often (Ropke and Pisinger 2006); `reaction` is
    the weight of the latest outcome. A space without operators gets kicks.
    """
    destroy, repair = _operators("destroy", destroy), _operators("repair", repair)
    reaction = float(real("destroy_and_repair's reaction", reaction, 0, 1))
    if bool(destroy) != bool(repair):
        raise LsdslError("destroy_and_repair needs both destroy and repair operators, or neither")
    adapts = reaction > 0
    return NeighborsSlot(
        procedure=lambda loop: _rebuilding(loop, destroy, repair, reaction, adapts),
        names=(REBUILD,),
        count=lambda size: size,
        patience=None,
    )
