"""The laws of problems. Each takes the problem, a seed and a number of steps, and returns what is wrong."""

from collections.abc import Callable, Iterator
from itertools import islice, pairwise
from math import isfinite
from typing import Any

import lsdsl as ls
from lsdsl.algorithm import stack_of
from lsdsl.base.values import agree, key
from lsdsl.engine.audit import verify
from lsdsl.engine.candidate import Member
from lsdsl.engine.counters import Counters
from lsdsl.errors import shortened
from lsdsl.evaluators.ranking import agree_in_all, in_own_sense
from lsdsl.model.goals import ranks_in, signed
from lsdsl.plan import Level
from lsdsl.run.driver import Driver
from lsdsl.testing.strategies import bare_search, random_group

_MOST_LISTED = 3000


def _walks(search: Driver, steps: int) -> Iterator[tuple[str, Member, Member]]:
    """Random walks, first in each neighborhood alone and then through all of them in turn."""
    names = list(search.problem.neighborhoods)
    for route in (*([name] for name in names), names):
        (current,) = random_group(search, 1)
        for step in range(steps * len(route)):
            name = route[step % len(route)]
            if neighbor := search.random_neighbor(current, name):
                yield name, current, neighbor
                search.settle((neighbor,))
                current = neighbor


def delta_is_the_change_in_cost(problem: ls.Problem, seed: int, steps: int) -> str | None:
    search = bare_search(problem, seed)
    for _, parent, neighbor in _walks(search, steps):
        verify(neighbor, search.pricing)
        true = problem.evaluate(neighbor.solution)
        held, is_finite = (
            in_own_sense(search.operators.sign, neighbor.cost),
            all(map(isfinite, signed(1, true))),
        )
        if (
            is_finite
            and not neighbor.violation
            and not agree_in_all(held, true, None if ranks_in(true) else parent.cost)
        ):
            return f"{neighbor} costs {true} by the problem's own function"
    return None


def moves_keep_solutions_valid(problem: ls.Problem, seed: int, steps: int) -> str | None:
    search = bare_search(problem, seed)
    for name, parent, neighbor in _walks(search, steps):
        search.definition.validated(parent.solution, "a start")
        search.definition.validated(
            neighbor.solution, f"the result of the {name!r} move {shortened(neighbor.move)}"
        )
    return None


def crossovers_keep_solutions_valid(problem: ls.Problem, seed: int, steps: int) -> str | None:
    search = bare_search(problem, seed)
    for name, crossover in search.definition.crossovers.items():
        parents = [problem.space.copy(member.solution) for member in random_group(search, 2)]
        before = list(map(key, parents))
        for _ in range(steps):
            children = [crossover.combine(parents, search.rng, search.data)]
            if crossover.between:
                children.append(crossover.between(*parents, search.rng.random(), search.rng, search.data))
            for child in children:
                search.definition.validated(child, f"a child of {name!r}")
                problem.evaluate(child)
            if list(map(key, parents)) != before:
                return f"the crossover {name!r} changed a parent"
    return None


def distance_is_symmetric_and_starts_at_zero(problem: ls.Problem, seed: int, steps: int) -> str | None:
    search = bare_search(problem, seed)
    for one, other in pairwise(random_group(search, 1 + steps)):
        there, back, nowhere = (search.distance(*pair) for pair in ((one, other), (other, one), (one, one)))
        if nowhere:
            return f"{one} is {nowhere} from itself"
        if there < 0 or not agree(there, back, there):
            return f"it is {there} from {one} to {other}, and {back} back"
    return None


def _run_of(search: Driver, member: Member) -> ls.Run:
    level = Level(stack_of(ls.iterate_until(ls.forever(), ls.sample(), ls.replace())), 1)
    return ls.Run(Counters(search, level.iterations, member))


def moves_at_a_position_are_true_moves(problem: ls.Problem, seed: int, steps: int) -> str | None:
    """Those by `move_at` and `draw_at` are valid, priced rightly, and among the neighborhood's own."""
    search = bare_search(problem, seed)
    (current,) = random_group(search, 1)
    run = _run_of(search, current)
    for name, part in search.definition.neighborhoods.items():
        if not (part.move_at or part.draw_at):
            continue
        is_listed = part.move and not part.draw_at and run.moves(name).size(current) <= _MOST_LISTED
        listed = {key(new.solution) for new in run.neighbors(current, name)} if is_listed else None
        for position in (run.rng.integers(len(run.values(current))) for _ in range(steps)):
            found: list[Any] = [run.random_neighbor(current, name, at=position)]
            found += islice(run.neighbors(current, name, at=position) if part.move_at else (), _MOST_LISTED)
            for new in filter(None, found):
                what = f"the {name!r} move {shortened(new.move)} at position {position}"
                search.definition.validated(new.solution, f"the result of {what}")
                verify(new, search.pricing)
                if listed is not None and len(new.changed) and key(new.solution) not in listed:
                    return f"{what} is none of those that size= and move= list"
    return None


def positions_tell_solutions_apart(problem: ls.Problem, seed: int, steps: int) -> str | None:
    """Or a coroutine would not see what a move has `changed`."""
    for name, parent, neighbor in (
        _walks(bare_search(problem, seed), steps) if problem.space.by_position else ()
    ):
        if not len(neighbor.changed) and key(parent.solution) != key(neighbor.solution):
            return f"the {name!r} move from {parent} to {neighbor} changes no value of by_position"
    return None


def copies_are_independent(problem: ls.Problem, seed: int, steps: int) -> str | None:
    search = bare_search(problem, seed)
    for name in problem.neighborhoods:
        (original,) = random_group(search, 1)
        before = key(original.solution)
        for _ in range(steps):
            if (neighbor := search.random_neighbor(original, name)) is not None:
                neighbor.built()
            if key(original.solution) != before:
                return f"pricing the {name!r} move, or making it on a copy, changed the original"
    return None


LAWS: list[Callable[[ls.Problem, int, int], Any]] = [
    copies_are_independent,
    moves_keep_solutions_valid,
    crossovers_keep_solutions_valid,
    delta_is_the_change_in_cost,
    distance_is_symmetric_and_starts_at_zero,
    moves_at_a_position_are_true_moves,
    positions_tell_solutions_apart,
]
