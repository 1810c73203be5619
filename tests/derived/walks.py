"""Holding a derived model against its own function in numpy, move by move."""

import numpy as np
import pytest

from lsdsl import Problem
from lsdsl.derived.planning.tables import FULL_WORK
from lsdsl.derived.value_cache import HAS_GAINS
from lsdsl.testing.strategies import bare_search


def assert_follows_numpy(space, cost, steps=12, kept_one_in=2, rel=1e-11, **options):
    """Walks through every neighborhood. Returns the search."""
    problem = Problem(space, cost, native="derived", **options)
    search = bare_search(problem, 1)
    current = search.fresh_start()
    backends = search.operators.backends
    assert set(backends.described().values()) == {"derived"}, backends.described()
    # It must not get the right value by asking the function.
    vars(search.operators.evaluator.plain)["measure"] = lambda *given: pytest.fail("the model gave up")
    search.trials_with_gains = 0
    limits = backends.model.tables.descriptions[:, FULL_WORK]
    usual = limits.copy()
    for step in range(steps):
        limits[:] = usual if step % 3 else 2**30  # small stages would else never follow single changes
        for turn, name in enumerate(problem.neighborhoods):
            search.trials_with_gains += search.pricing.cache[HAS_GAINS]
            if (neighbor := search.random_neighbor(current, name)) is None:
                continue
            with np.errstate(all="ignore"):
                true = problem.evaluate(neighbor.solution)
            true = np.inf if true == -np.inf else true
            assert neighbor.cost == (
                true if backends.is_exact else pytest.approx(true, rel=rel, abs=100 * rel)
            )
            if (step + 7 * turn) % kept_one_in == 0:
                search.settle((neighbor,))
                current = neighbor
    return search
