"""Deep flips and the crossover by patches, against brute force."""

import itertools

import numpy as np
import pytest
from support import compiles

import recipes
from lsdsl import accept_threshold, forever, iterate_until, sample, solve
from lsdsl.problems import QUBO, MaxCut
from lsdsl.problems.maxcut import elimination
from lsdsl.testing import check
from lsdsl.testing.strategies import bare_search, random_group

pytestmark = compiles("maxcut")
EVERYTHING = np.array(list(itertools.product((0, 1), repeat=11)))


def sparse(seed, scale=1):
    """A cut or a QUBO of 11 bits, and the cost to be minimised of every solution."""
    rng = np.random.default_rng(seed)
    w = np.triu(rng.integers(-4, 5, (11, 11)) * (rng.random((11, 11)) < seed % 5 / 6), 1) * scale
    if seed % 2:
        return MaxCut.from_matrix(w), -((EVERYTHING[:, :, None] != EVERYTHING[:, None]) * w).sum(axis=(1, 2))
    q = w + np.diag(rng.integers(-4, 5, 11)) * scale
    return QUBO(q, maximize=seed % 4 == 0), ((EVERYTHING @ q) * EVERYTHING).sum(axis=1) * (
        1 if seed % 4 else -1
    )


@pytest.fixture
def tiny_ones_too(monkeypatch):
    monkeypatch.setattr(elimination, "_FEWEST", 0)
    monkeypatch.setattr(elimination, "_WORTH_TRYING", 0)


def test_a_deep_flip_sets_all_eliminated_bits_at_their_best(tiny_ones_too):
    sizes = set()
    for seed in range(40):
        problem, costs = sparse(seed)
        search = bare_search(problem, seed)
        kept = search.data.kept
        sizes.add(len(kept))
        for neighbor in search.neighbors(search.fresh_start(), "deep"):
            alike = (EVERYTHING[:, kept] == neighbor.solution[kept]).all(axis=1)
            assert (
                neighbor.cost == costs[alike].min() == costs[neighbor.solution @ 2 ** np.arange(10, -1, -1)]
            )
    assert 1 in sizes and len(sizes) > 5


def test_the_core_of_floats_has_the_same_optimum(tiny_ones_too):
    for seed in range(20):
        problem, costs = sparse(seed, 0.1)
        layers = elimination.eliminated(problem.data)
        core, cores = layers.core, np.unique(EVERYTHING[:, layers.kept], axis=0)
        rows = np.repeat(np.arange(len(layers.kept)), np.diff(core.starts))
        values = cores @ core.linear + (cores[:, rows] * cores[:, core.others]) @ core.weights / 2
        best = (EVERYTHING[:, layers.kept] == cores[np.argmin(core.sign * values)]).all(axis=1)
        assert costs[best].min() == pytest.approx(costs.min())


def test_deep_and_plain_moves_may_take_turns():
    problem = MaxCut(90, np.random.default_rng(0).integers(90, size=(150, 2)))
    assert "scan('deep')" in repr(recipes.default_algorithm(problem))
    check(problem, examples=3)
    mixed = iterate_until(forever(), sample("deep", "flip"), accept_threshold(1))
    for algorithm in (mixed, recipes.tabu_search()):
        assert solve(problem, algorithm, evaluations=400, seed=1, check=True).cost > 110


def test_a_child_by_patches_of_a_qubo_is_the_best_of_its_kind():
    for seed in range(0, 40, 2):
        problem, costs = sparse(seed)
        search = bare_search(problem, seed)
        one, other = (member.solution for member in random_group(search, 2))
        child = search.evaluate(search.operators.crossover("patches").combine([one, other], search.rng, None))
        rows = np.repeat(np.arange(11), np.diff(problem.data.starts))
        a, b = (
            ends[(one != other)[rows] & (one != other)[problem.data.others]]
            for ends in (rows, problem.data.others)
        )
        flipped = EVERYTHING != one
        is_child = ~flipped[:, one == other].any(axis=1) & (flipped[:, a] == flipped[:, b]).all(axis=1)
        assert child.cost == costs[is_child].min()
