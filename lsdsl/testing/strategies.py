"""Small problems, populations and well-formed expressions."""

from collections.abc import Sequence
from typing import Any

from hypothesis import strategies as st

import lsdsl as ls
from lsdsl.engine.candidate import Group
from lsdsl.engine.search import Budget
from lsdsl.run.driver import Driver
from lsdsl.run.setup import make_operators
from lsdsl.testing.small_problems import KINDS, SmallProblem

SEEDS = st.integers(0, 2**31 - 1)


def as_slot(combinator: Any) -> Any:
    """With the fields that its public class hides."""
    return combinator


def small_problems(
    kinds: Sequence[str], is_constrained: st.SearchStrategy[bool], max_size: int = 6
) -> st.SearchStrategy[ls.Problem]:
    sizes, spreads = st.integers(2, max_size), st.sampled_from([20, 2])
    return st.builds(
        SmallProblem, st.sampled_from(kinds), sizes, SEEDS, spreads, st.booleans(), is_constrained
    )


def problems(*, max_size: int = 6, constrained: bool = False) -> st.SearchStrategy[ls.Problem]:
    """Problems on the three spaces, small enough to enumerate, with rugged integer costs and many ties."""
    return small_problems(KINDS, st.just(constrained), max_size)


def bare_search(problem: ls.Problem, seed: int, evaluations: int = 10**6) -> Driver:
    return Driver(make_operators(problem), Budget(evaluations=evaluations), ls.Random(seed))


def random_group(search: Driver, size: int) -> Group:
    return tuple(search.fresh_start() for _ in range(size))


@st.composite
def populations(
    draw: st.DrawFn, problem: ls.Problem | None = None, *, min_size: int = 1, max_size: int = 6
) -> Group:
    """Tuples of candidates, of `problem` or of one that is drawn."""
    search = bare_search(problem or draw(problems()), draw(SEEDS))
    return random_group(search, draw(st.integers(min_size, max_size)))


def _stops(most: int, finds_optimum: bool) -> st.SearchStrategy[ls.Stop]:
    counts = st.builds(ls.steps, st.integers(0, most))
    others = [
        st.builds(ls.stalled, st.integers(1, 3)),
        st.builds(ls.evaluations, st.integers(1, 30)),
        st.builds(ls.reached, st.integers(0, 30)),
        st.sampled_from(
            [ls.improved(), ls.converged(), ls.converged(0.5), *[ls.local_optimum()] * finds_optimum]
        ),
    ]
    other = st.one_of(others)
    return counts | st.builds(lambda a, b: a | b, counts, other | st.builds(lambda a, b: a & b, other, other))


_CURVES = st.sampled_from([ls.geometric(9, 0.5), ls.linear(6, 0), ls.geometric()])
_SCHEDULES = st.sampled_from([0, 1, 5, (6, 4, 2)]) | _CURVES
_TABU = st.builds(
    ls.tabu,
    st.sampled_from([1, 3, (1, 4)]),
    aspiration=st.booleans(),
    by=st.sampled_from([None, "solutions"]),
    when_stuck=st.sampled_from(["release", "stop"]),
)
_REDUCERS = st.one_of(
    st.builds(ls.accept_threshold, _SCHEDULES | st.builds(ls.boltzmann, _SCHEDULES)),
    st.sampled_from([ls.keep_best(), ls.keep_best(distinct=True), ls.replace(), ls.replace(elite=1)]),
    st.builds(ls.keep_diverse, st.sampled_from([0.3, 2])),
    st.sampled_from([ls.accept_late(3), ls.accept_below_level(0.5), ls.accept_near_record(3)]),
    _TABU,
)
_CREATORS = st.sampled_from(
    [ls.final(), ls.best_visited(), ls.best_visited(include_start=False), ls.first_improving()]
)


@st.composite
def _level(draw: st.DrawFn, size: int | None, most_steps: int, may_branch: bool) -> ls.Algorithm:
    members = draw(st.integers(1, min(size or 1, 3)))
    options = [
        ls.sample(),
        ls.sample("kick"),
        ls.sample(count=2),
        ls.sample("*", weights="adaptive"),
        ls.shake(up_to=2),
        ls.restart(),
        ls.restart(keep=1),
    ]
    if members == 1:
        options = [ls.sample(), ls.scan(), ls.scan(shuffle=True), *options]
    else:
        options += [ls.crossover(), ls.crossover(children=1, mutation=0.5), ls.all_children(limit=3)]
        options.append(ls.relink(legs=3, tries=2))
    neighbors = draw(st.sampled_from(options + [ls.all_neighbors()] * 2 * may_branch))
    loop = ls.iterate_until(
        draw(_stops(most_steps, as_slot(neighbors).patience is not None)), neighbors, draw(_REDUCERS)
    )
    if size in (None, 1) and draw(st.booleans()):
        return loop
    selections = [select(size=members) for select in (ls.tournament, ls.by_rank, ls.by_fitness, ls.uniform)]
    clusters = draw(st.sampled_from([ls.each(), ls.each(copies=2)] * (members == 1) + selections))
    return ls.generations(
        draw(_stops(3, True)),
        loop,
        size=size,
        clusters=clusters,
        create=draw(_CREATORS),
        reduce=draw(_REDUCERS),
    )


@st.composite
def algorithms(draw: st.DrawFn, *, max_levels: int = 3) -> ls.Algorithm:
    """Expressions of the built-in combinators that end by themselves, on any problem of the three spaces."""
    count = draw(st.integers(1, max_levels))
    sizes = [draw(st.integers(1, 4)), *[None] * (count - 1)]
    stack = [
        draw(_level(size, (20, 5, 3)[min(count, 3) - 1], index == count - 1))
        for index, size in enumerate(sizes)
    ]
    return stack[0] if count == 1 else ls.levels(*stack)
