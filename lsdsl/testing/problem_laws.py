"""The laws of problems. Each takes the problem, a seed and a number of steps, and returns what is wrong."""

from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import Any

import lsdsl as ls
from lsdsl.base.values import agree, key
from lsdsl.engine.audit import verify
from lsdsl.engine.candidate import Member
from lsdsl.errors import shortened
from lsdsl.run.driver import Driver
from lsdsl.testing.strategies import bare_search, random_group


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
        if (
            not neighbor.violation
            and abs(true) < float("inf")
            and not agree(search.operators.sign * neighbor.cost, true, parent.cost)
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
]
