"""The built-in parts keep the laws, and each law catches a part that breaks it."""

import itertools
import random
import re

import numpy as np
import pytest
from hypothesis import given
from support import RECIPES, distances, routing, tour_length

import recipes
from lsdsl import (
    Candidate,
    LsdslError,
    Neighborhood,
    Problem,
    Rule,
    Space,
    accept_below_level,
    accept_by_breaks,
    accept_late,
    accept_least,
    accept_near_record,
    accept_threshold,
    acceptance_rule,
    all_children,
    all_neighbors,
    best_visited,
    bits,
    boltzmann,
    break_out,
    by_fitness,
    by_rank,
    clusterer,
    construct,
    converged,
    crossover,
    destroy_and_repair,
    each,
    ejection_chain,
    evaluations,
    feasible,
    final,
    first_improving,
    focus,
    forever,
    geometric,
    guide,
    improved,
    integers,
    islands,
    iterate_until,
    keep_best,
    keep_diverse,
    ladder,
    local_optimum,
    mixture,
    nearby,
    permutation,
    proposer,
    reached,
    reactive_tabu,
    recall,
    reconstruct,
    reducer,
    regroup,
    relink,
    replace,
    replicas,
    restart,
    routes,
    sample,
    scan,
    schedule,
    seconds,
    shake,
    stalled,
    steps,
    stopper,
    surveyed,
    sweeps,
    tabu,
    tournament,
    unchanged,
    uniform,
)
from lsdsl.testing import BrokenLaw, check, laws, populations
from lsdsl.toolkit import having


@schedule
def sawtooth(run, height):
    yield
    while True:
        yield height * (run.loop.steps % 4)


BUILT_IN = [
    *(
        steps(3),
        evaluations(9),
        stalled(2),
        reached(5),
        improved(),
        local_optimum(),
        converged(),
        converged(0.9),
        forever(),
        seconds(99),
    ),
    *(each(copies=2), tournament(), by_rank(), by_fitness(size=3), uniform(), islands(2)),
    *(
        sample(),
        scan(),
        scan("*", shuffle=True),
        all_neighbors(),
        crossover(mutation=0.5),
        all_children(limit=4),
    ),
    *(shake(), restart(), restart(keep=1), relink(), unchanged(), destroy_and_repair()),
    *(accept_threshold(boltzmann(geometric())), accept_late(3), accept_below_level(), accept_near_record(2)),
    *(
        tabu(2),
        tabu(2, when_stuck="stop"),
        keep_best(),
        keep_best(distinct=True),
        keep_diverse(),
        replace(),
        replace(elite=1),
    ),
    *(focus(), focus(positions=1), break_out(), guide(), guide(links=True), construct(), reconstruct()),
    *(
        accept_least(0.1),
        accept_by_breaks(),
        reactive_tabu(),
        ladder(),
        replicas(),
        sweeps(2),
        sample("two_opt"),
    ),
    *(mixture("swap", recall(), regroup(), ejection_chain()), nearby(), feasible(), surveyed()),
    destroy_and_repair(repair=[recipes.tabu_search(until=steps(2))]),
    *(getattr(recipes, name)() for name in RECIPES),
    *(final(), best_visited(), first_improving()),
    *(Problem(space, sum) for space in (bits(5), integers(4, 3), permutation(6))),
    routing(7),
    Problem(routes(5, 2), lambda plan: len(plan[0])),
]


@pytest.mark.parametrize("part", BUILT_IN, ids=lambda part: repr(part)[:80])
def test_built_in_parts_keep_the_laws(part):
    for law in laws(part, examples=2):
        if law.name != "compiled_and_plain_agree":  # seconds for each part: tests/fusion has several a kernel
            law()


def test_a_users_coroutine_keeps_every_law():
    check(sawtooth(3), examples=3)


@proposer
def walksat(run):
    """It is for one solution, and for problems with constraints, and says neither."""
    (current,) = yield
    while True:
        broken = run.broken(current)
        position = run.rng.choice(run.positions(run.rng.choice(broken) if len(broken) else 0))
        (current,) = yield (run.random_neighbor(current, at=position),)


@reducer
def weighing(run):
    (old,), new = yield
    while True:
        chosen = min(
            new, key=lambda neighbor: run.breaks(neighbor) - run.mends(neighbor) + len(neighbor.changed)
        )
        for entry in run.broken(chosen):
            run.set_weight(entry, run.weight(entry) + 1)
        (old,), new = yield (chosen,)


def test_coroutines_that_look_at_constraints_keep_every_law_apart_and_together():
    whole = iterate_until(forever(), walksat(), weighing())
    for law in laws(walksat(), weighing(), examples=3):
        if law.name != "compiled_and_plain_agree":
            law()
    check(whole, examples=1)


def test_what_suits_no_small_problem_needs_one_of_its_own():
    with pytest.raises(LsdslError, match="give problem="):
        laws(sample("turn"))
    check(sample("turn"), recipes.late_acceptance(neighborhood="turn"), problem=with_move(), examples=2)


@given(populations(min_size=2, max_size=4))
def test_populations(population):
    assert 2 <= len(population) <= 4 and all(isinstance(member, Candidate) for member in population)


def broken_reducer(choose):
    @reducer
    def broken(run):
        old, new = yield
        while True:
            old, new = yield choose(run, old, new)

    return broken()


def spoil(run, old, new):
    new[0].cost -= 1
    return old


@reducer
def remembering(run, memory):
    old, new = yield
    memory["runs"] += 1
    while True:
        old, new = yield (new if memory["runs"] > 1 else old)


@proposer
def boasting(run):
    cluster = yield
    while True:
        neighbor = run.random_neighbor(cluster[0])
        neighbor.cost -= 1
        cluster = yield (neighbor,)


@clusterer
def top_only(run):
    population = yield
    assert run.evaluations <= 2 * len(population), "I expect to be the first"
    while True:
        population = yield [(member,) for member in population]


@acceptance_rule
def overflowing(run):
    return Rule(lambda memory, loop, old, new, rng: (loop.steps + 2) ** 64 > 0 and (new + 2) * 2**62 > 0, [])


def with_move(space=None, **changes):
    parts = {
        "size": 4,
        "move": lambda x, k: k,
        "apply": lambda x, k: x.__setitem__(slice(None), np.roll(x, k + 1)),
    }
    return Problem(
        space or permutation(5), lambda x: int(x[0]), neighborhoods={"turn": Neighborhood(**parts | changes)}
    )


@stopper
def peeking(run):
    """It costs solutions behind the run's back."""
    yield
    while True:
        yield run.problem.evaluate(run.problem.space.start(run.rng, None)) > 1000


def with_rule(rule, until=forever()):
    return iterate_until(until, sample(), rule)


BROKEN = {
    "keeps_its_traits": having(sample(count=2), count=lambda size: size),
    "reports_the_best_that_it_met": iterate_until(forever(), boasting(), replace()),
    "counts_every_evaluation": with_rule(replace(), peeking() | steps(1)),
    "moves_at_a_position_are_true_moves": with_move(
        size=1, size_at=lambda x, p: 2, move_at=lambda x, p, k: k
    ),
    "positions_tell_solutions_apart": with_move(Space(lambda rng: rng.permutation(5), by_position=np.sort)),
    "keeps_sizes": broken_reducer(lambda run, old, new: old[:2]),
    "invents_nothing": broken_reducer(
        lambda run, old, new: tuple(run.evaluate(c.solution.copy()) for c in old)
    ),
    "mutates_nothing": broken_reducer(spoil),
    "same_seed_same_run": broken_reducer(lambda run, old, new: random.SystemRandom().choice([old, new])),
    "leaves_no_state": remembering({"runs": 0}),
    "gives_valid_neighbors": boasting(),
    "works_at_any_level": top_only(),
    "compiled_and_plain_agree": overflowing(),
    "delta_is_the_change_in_cost": Problem(
        permutation(5), tour_length, data=distances(5), deltas={"swap": lambda x, move: 0}
    ),
    "moves_keep_solutions_valid": with_move(apply=lambda x, k: x.__setitem__(k, x[k + 1])),
    "crossovers_keep_solutions_valid": Problem(
        permutation(5), sum, crossovers={"cut": lambda p, rng: np.r_[p[0][:2], p[1][2:]]}
    ),
    "distance_is_symmetric_and_starts_at_zero": Problem(bits(5), sum, distance=lambda a, b: (a > b).sum()),
    "copies_are_independent": with_move(Space(lambda rng: rng.permutation(5), copy=lambda x: x[:])),
}


OF_RULES = "same_seed_same_run", "leaves_no_state", "compiled_and_plain_agree"
PLANTED = [*BROKEN.items(), *((name, with_rule(BROKEN[name])) for name in OF_RULES)]


@pytest.mark.parametrize(("name", "part"), PLANTED, ids=[name for name, _ in PLANTED])
def test_each_law_can_fail(name, part):
    (law,) = (law for law in laws(part) if law.name == name)
    with pytest.raises(BrokenLaw, match=f"(?s)breaks the law {name}.*Smallest example"):
        law()


def test_no_law_lacks_a_broken_example():
    assert {law.name for law in laws(*BUILT_IN)} == set(BROKEN)


def test_the_example_is_shrunk():
    with pytest.raises(BrokenLaw) as caught:
        check(BROKEN["keeps_sizes"])
    assert re.search(r"bits\(2\).*seed=0, size=3$", str(caught.value))
    assert caught.value.law == "keeps_sizes"
    assert len(set(map(repr, itertools.chain(laws(tabu(1)), laws(tabu(2)))))) == 14


def test_a_clusterer_is_tried_on_populations_that_it_can_serve():
    @clusterer
    def fours(run, least=0):
        population = yield
        while True:
            population = yield [population[i : i + 4] for i in range(least, len(population) - 3, 4)]

    for law in laws(fours(), examples=1)[:-1]:
        law()
    with pytest.raises(BrokenLaw, match="none of them empty"):
        laws(fours(10**6), examples=1)[0]()
