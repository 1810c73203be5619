"""The built-in combinators use nothing that a user may not: copies outside the package give the same runs."""

import ast
import importlib
import sys

import numpy as np
import pytest
from support import ROOT, compiles, path

import lsdsl
from lsdsl import (
    LsdslError,
    Problem,
    each,
    integers,
    iterate_until,
    permutation,
    sample,
    solve,
    steps,
    tabu,
    toolkit,
)
from lsdsl.toolkit import having

FILES = sorted((ROOT / "lsdsl" / "slots").glob("*.py"))
BUILT_IN = {name for name in lsdsl.__all__ if getattr(lsdsl, name).__module__.startswith("lsdsl.slots.")}
TABLE = np.random.default_rng(0).integers(0, 50, (12, 3, 3))


def cost(x):
    return TABLE[np.arange(12), np.roll(x, 1), x].sum()


FREE = Problem(integers(12, 3), cost, native=True)
CONSTRAINED = Problem(integers(12, 3), cost, violation=lambda x: x[:-2] + x[1:-1] == x[2:], native=True)
ORDER = Problem(permutation(12), lambda x: TABLE[x, 0, 0] @ np.roll(x, 1), native=True)
REAL = Problem(
    lsdsl.reals(3, -1, 1), lambda x: x.sum(), violation=lambda x: [x @ x - 1, x[0] - x[1]], native=True
)
# Some are never kept.
TIGHT = Problem(integers(12, 3), cost, violation=lambda x: x[:-2] + x[1:-1] - x[2:] + 1, native=True)
PROBLEM_OF = {
    "focus": CONSTRAINED,
    "break_out": CONSTRAINED,
    "chain": TIGHT,
    "mend": TIGHT,
    "nearby": ORDER,
    "correlated": REAL,
}
# Several share an expression, since each is a compilation.
EXPRESSIONS = """
iterate_until(forever() | reached(-1), sample('change', 'swap', weights='adaptive'),
    accept_threshold(boltzmann(geometric())))

iterate_until(stalled(900) | evaluations(2000), sample(count=2), accept_near_record(linear(9, 1)))

levels(iterate_until(sweeps(9), shake(), accept_late(3)), iterate_until(local_optimum() & improved() |
    steps(40), scan(shuffle=True), accept_below_level(0.5)))

generations(steps(3), iterate_until(steps(20), all_neighbors(), tabu()), create=best_visited())

generations(steps(3), iterate_until(steps(20), all_neighbors(), reactive_tabu()), create=first_improving())

generations(converged() | steps(99), iterate_until(steps(1), crossover(mutation=0.5), replace()), size=8,
    clusters=tournament(), reduce=keep_diverse())

generations(steps(99), iterate_until(steps(1), relink(), keep_best()), size=6, clusters=by_rank(),
    reduce=keep_best(distinct=True))

generations(steps(99), iterate_until(steps(1), restart(keep=1), replace(elite=1)), size=6,
    clusters=by_fitness(), create=final())

levels(generations(steps(99), iterate_until(steps(1), unchanged(), replace()), size=6, clusters=islands(2)),
    generations(steps(2), iterate_until(steps(1), destroy_and_repair(), replace()),
    clusters=uniform(size=1)))

generations(steps(99), iterate_until(steps(9), sample(), accept_threshold(boltzmann(ladder()))), size=4,
    clusters=replicas())

generations(steps(99), iterate_until(steps(1), construct(), replace()), size=2, clusters=each(copies=2))

iterate_until(steps(999), reconstruct(), accept_least(0.1))

iterate_until(seconds(99), guide(), replace())

iterate_until(steps(999), focus(), accept_by_breaks())

iterate_until(steps(999), break_out(), keep_best())

iterate_until(steps(999), revisit(mixture('swap', recall(), regroup(), ejection_chain())),
    accept_threshold(boltzmann(surveyed())))

iterate_until(steps(2) | feasible(), portfolio(iterate_until(forever(), mend(), replace())), replace())

iterate_until(steps(999), mixture(recall(), nearby('splice'), nearby('values')), keep_best())

iterate_until(steps(999), correlated(), keep_best())

generations(steps(99), iterate_until(steps(1), all_children(limit=8), keep_best()), size=4,
    clusters=uniform())
""".strip().split("\n\n")


@pytest.fixture(scope="module")
def theirs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("outside")
    (folder / "theirs").mkdir()
    for file in FILES:
        (folder / "theirs" / file.name).write_text(file.read_text().replace("lsdsl.slots.", "theirs."))
    sys.path.insert(0, str(folder))
    modules = {name: getattr(lsdsl, name).__module__.replace("lsdsl.slots.", "theirs.") for name in BUILT_IN}
    yield {name: getattr(importlib.import_module(module), name) for name, module in modules.items()}
    sys.path.remove(str(folder))


@pytest.mark.parametrize("file", FILES, ids=lambda file: file.stem)
def test_they_import_the_toolkit_alone_and_touch_nothing_private(file):
    for node in ast.walk(ast.parse(file.read_text())):
        if isinstance(node, ast.ImportFrom) and node.module.startswith("lsdsl"):
            is_public = node.module == "lsdsl.toolkit" and {name.name for name in node.names} <= {
                *toolkit.__all__
            }
            assert is_public or node.module.startswith("lsdsl.slots.")
        assert not (isinstance(node, ast.Attribute) and node.attr.startswith("_"))


def test_each_is_in_an_expression():
    assert BUILT_IN <= {name for text in EXPRESSIONS for name in compile(text, "", "eval").co_names}


@compiles("public form")
@pytest.mark.parametrize("text", EXPRESSIONS, ids=range(len(EXPRESSIONS)))
def test_a_copy_gives_the_same_run_compiled(text, theirs):
    problem = next((problem for name, problem in PROBLEM_OF.items() if name in text), FREE)
    copied, own = (
        solve(
            problem, eval(text, vars(lsdsl) | names), evaluations=1500, seed=1, fuse=bool(names), trace=True
        )
        for names in (theirs, {})
    )
    assert path(copied) == path(own) and np.array_equal(copied.trace["cost"], own.trace["cost"])
    # The loop that hands out turns always stays in Python.
    assert copied.native and ("portfolio" in text or not copied.unfused_because), copied.unfused_because


@pytest.mark.parametrize(
    ("space", "name", "size"),
    [
        (integers(5, 3), "uniform", 3),
        (integers((2, 3), 3), "segments", 3),
        (permutation(6), "order", 2),
        (permutation(2), "order", 3),
    ],
    ids=repr,
)
def test_the_listed_children_are_those_that_can_be_drawn(space, name, size):
    @lsdsl.proposer
    def comparing(run):
        cluster = yield
        listed.extend(run.digest(child) for child in run.children(cluster, name, limit=999))
        drawn.extend(run.digest(run.child(cluster, name)) for _ in range(1500))
        assert not [*run.children(cluster, name, limit=len(listed) - 1)]
        yield cluster

    listed, drawn, whole = [], [], lsdsl.islands(1, migrants=0)
    loop = iterate_until(steps(1), comparing(), lsdsl.replace())
    solve(Problem(space, np.sum), lsdsl.generations(steps(1), loop, size=size, clusters=whole), seed=1)
    assert set(listed) == set(drawn) and len(listed) > 2


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: having(tabu, can_end=True), "a called combinator"),
        (lambda: having(tabu(), count=len), "unknown trait 'count'"),
        (lambda: having(each(), shape=3), "must be a function"),
        (lambda: having(sample(), least_cluster=0), "least_cluster"),
        (lambda: having(sample(), neighborhoods=[3]), "names of neighborhoods"),
        (lambda: having(tabu(), contest=tabu()), "a called @acceptor"),
        (
            lambda: solve(FREE, iterate_until(steps(1), having(sample(), neighborhoods=["turn"]), tabu())),
            "'turn'",
        ),
    ],
)
def test_a_wrong_trait_is_named(make, message):
    with pytest.raises(LsdslError, match=message):
        make()


@compiles("public form")
def test_a_trait_that_is_not_true_costs_neither_the_best_solution_nor_the_budget():
    honest, lying = sample(count=7), having(sample(count=7), count=lambda size: 1)
    one, other = (
        solve(FREE, iterate_until(steps(99), each, tabu()), evaluations=100, seed=1)
        for each in (honest, lying)
    )
    assert path(one) == path(other)


@pytest.mark.parametrize("space", [integers(2, 2), integers((1, 2), 2), permutation(2)], ids=repr)
def test_a_spaces_children_take_the_parents_alone(space):
    crossover = space.crossovers.get("uniform") or space.crossovers["order"]
    parents = [np.reshape(values, space.shape or 2) for values in ([0, 1], [1, 0])]
    assert {(0, 1), (1, 0)} <= {tuple(child.flat) for child in crossover.children(parents)}
