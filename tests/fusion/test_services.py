"""What a coroutine sees of moves and constraints is true, and the same in Python, in place and on copies."""

import numpy as np
import pytest
from support import compiles, path

import lsdsl as ls
from lsdsl import Problem, iterate_until, proposer, reducer, solve, steps
from lsdsl.fusion.kernels import Kernels
from lsdsl.problems import QAP, TSP, JobShop, MaxCut, read

pytestmark = compiles("services")
RNG = np.random.default_rng(0)
TABLE, EDGES = RNG.integers(0, 50, (12, 12)), RNG.integers(0, 12, (2, 30))


def chain(x):
    return TABLE[np.arange(x.size), x.ravel()].sum()


def clashes(x):
    flat = x.ravel()
    return {"edges": flat[EDGES[0]] % 3 == flat[EDGES[1]] % 3, "load": 0.7 * flat[:5].sum() - 3.1}


def branching(x):
    found = np.zeros(EDGES.shape[1])
    for k in range(EDGES.shape[1]):
        if x[EDGES[0, k]] == x[EDGES[1, k]]:
            found[k] = 1.5
    return found


def shift_all(x, move):
    x[:] = (x + move + 1) % 3


def problems(native):
    constrained = {"violation": clashes, "native": native}
    return {
        "bits": Problem(ls.bits(12), chain, **constrained),
        "a grid": Problem(ls.integers((3, 4), 4), chain, **constrained),
        "an order": Problem(ls.permutation(12), chain, **constrained),
        "reals": Problem(
            ls.reals(12, -1, 1), lambda x: x @ x, violation=lambda x: x[:4] - x[4:8], native=native
        ),
        "not traced": Problem(
            ls.integers(12, 3),
            chain,
            violation=branching,
            neighborhoods={"shift": ls.Neighborhood(size=2, move=lambda x, k: k, apply=shift_all)},
            native=native,
        ),
        "routes": Problem(
            ls.routes(7, 3),
            ls.per_route(lambda route, vehicle: (route * (vehicle + 1)).sum() * len(route)),
            violation=ls.per_route(lambda route, vehicle: len(route) - 2.0),
            native=native,
        ),
    }


PLAIN, NATIVE = problems(False), problems(True)
BUILT_IN = {
    "qap": QAP.generate(9),
    "max-cut": MaxCut.generate(12),
    "sparse cut": MaxCut(60, [(k, (k + 1) % 60) for k in range(60)] + [(k, k + 9) for k in range(0, 40, 3)]),
    "tsp": read("tsp:12"),
    "a path": TSP.from_coordinates(RNG.random((9, 2)) * 100, first=3),
    "job shop": JobShop.generate(4, 3),
}


def in_python(problem, look):
    """Calls `look(run, candidate)` on the solutions of a short walk."""

    @proposer
    def looking(run):
        (current,) = yield
        while True:
            look(run, current)
            (current,) = yield (run.random_neighbor(current),)

    solve(problem, iterate_until(steps(4), looking(), ls.replace()), seed=1, fuse=False)


def listed_names(problem):
    return [name for name in problem.neighborhoods if name not in ("kick", "rebuild")]


def entries_of(problem, solution):
    if problem is PLAIN["not traced"]:
        return branching(solution)
    if problem is PLAIN["reals"]:
        return solution[:4] - solution[4:8]
    if problem is PLAIN["routes"]:
        return np.array([sum(max(len(route) - 2.0, 0) for route in solution)])
    return np.append(*clashes(solution).values())


@pytest.mark.parametrize("name", PLAIN)
def test_what_a_move_changes_breaks_and_mends_is_what_the_functions_say(name):
    problem, seen = PLAIN[name], []

    def look(run, current):
        before = np.maximum(entries_of(problem, current.solution), 0)
        for neighborhood in problem.neighborhoods:
            if (new := run.random_neighbor(current, neighborhood)) is not None:
                after = np.maximum(entries_of(problem, new.solution), 0)
                assert run.broken(new).tolist() == np.flatnonzero(after).tolist()
                assert run.breaks(new) == pytest.approx(np.maximum(after - before, 0).sum())
                assert run.mends(new) == pytest.approx(np.maximum(before - after, 0).sum())
                assert new.changed.tolist() == np.flatnonzero(run.values(new) != run.values(current)).tolist()
                assert name == "routes" or np.array_equal(run.values(new), new.solution.ravel())
                seen.append(len(new.changed))

    in_python(problem, look)
    assert len(seen) > 7 and any(seen)


@pytest.mark.parametrize("name", [*PLAIN, *BUILT_IN])
def test_the_moves_at_the_positions_are_moves_there_and_together_all_moves(name):
    problem = (PLAIN | BUILT_IN)[name]
    is_by_site = name in ("routes", "tsp", "a path")

    def look(run, current):
        for neighborhood in listed_names(problem) if run.loop.steps == 1 else ():
            reached, here = set(), run.digest(current)
            for position in range(len(run.values(current))):
                found = list(run.neighbors(current, neighborhood, at=position))
                assert is_by_site or all(position in new.changed for new in found)
                drawn = run.random_neighbor(current, neighborhood, at=position)
                assert (drawn is None) == (not found)
                assert name == "reals" or not found or run.digest(drawn) in map(run.digest, found)
                reached |= set(map(run.digest, found))
            listed = set(map(run.digest, run.neighbors(current, neighborhood)))
            # A path also has moves at the gap between its ends.
            assert reached - {here} == listed - {here} or (name == "a path" and reached < listed)

    in_python(problem, look)


@pytest.mark.parametrize("native", [False, True])
def test_an_entry_reads_the_positions_in_its_formula_or_else_all(native):
    def look(run, current):
        found.append([run.positions(entry).tolist() for entry in range(run.entries)])

    found = []
    in_python((NATIVE if native else PLAIN)["a grid"], look)
    assert found[0] == [sorted(set(edge)) for edge in EDGES.T.tolist()] + [[0, 1, 2, 3, 4]]
    in_python(PLAIN["not traced"], look)
    assert found[-1] == [list(range(12))] * 30


@proposer
def inquiring(run, name, other, walks):
    """All that it learns decides which neighbors it proposes."""
    told = 0
    (current,) = yield
    while True:
        values = run.values(current)
        position = (told + len(current.changed)) % len(values)
        for entry in run.broken(current):
            told += entry + run.positions(entry)[-1]
        found = [new for new in run.neighbors(current, name, at=position)]
        drawn = (
            run.random_neighbor(current, other, at=position)
            if told % 2
            else run.random_neighbor(current, "kick")
        )
        if drawn is not None:
            found.append(drawn)
            if walks and run.random_neighbor(drawn, name) is None:
                told += 1
        for new in found:
            for place in new.changed:
                told = (told * 3 + place + int(7 * run.values(new)[place]) + int(values[place - 1])) % 1000003
        (current,) = yield found


@reducer
def weighing(run):
    told = 0
    old, new = yield
    while True:
        for neighbor in new:
            told += int(1e6 * (run.breaks(neighbor) + 3 * run.mends(neighbor))) + run.digest(neighbor) % 97
            told = (told + 5 * run.broken(neighbor).sum() + len(neighbor.solution)) % 1000003
        chosen = new[told % len(new)]
        for entry in run.broken(chosen)[:2]:
            run.set_weight(entry, run.weight(entry) * 1.5 if told % 3 else 0.25)
        old, new = yield (chosen,) if chosen.cost < old[0].cost + 40 * (told % 4) else old


@pytest.fixture
def shapes(monkeypatch):
    """Whether each kernel that was given up moved in place."""
    given_up, give_up = [], Kernels.give_up
    monkeypatch.setattr(
        Kernels, "give_up", lambda *given: given_up.append(given[1].writer.in_place) or give_up(*given)
    )
    return given_up


@pytest.mark.parametrize(
    ("name", "walks"),
    [
        *(
            (name, False)
            for name in [*NATIVE, *BUILT_IN]
            if name not in ("bits", "an order", "max-cut", "a path")
        ),
        ("a grid", True),
        ("not traced", True),
    ],
)
def test_compiled_coroutines_see_the_same(name, walks, shapes):
    problem = (NATIVE | BUILT_IN)[name]
    names = listed_names(problem)
    algorithm = iterate_until(steps(80), inquiring(names[0], names[-1], walks), weighing())
    compiled, plain = (solve(problem, algorithm, seed=2, fuse=fuse) for fuse in (True, False))
    assert compiled.native and not compiled.unfused_because and shapes == [True] * walks
    assert path(compiled) == path(plain)
