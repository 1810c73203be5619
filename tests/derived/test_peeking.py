"""Entries that are functions of sums over positions, which a move of one position only peeks at."""

import numpy as np
import pytest

from lsdsl import Problem, integers
from lsdsl.derived import value_cache
from lsdsl.derived.planning.tables import KEEP_PEEKED
from lsdsl.testing.strategies import bare_search

RNG = np.random.default_rng(0)
# Many a clause has one position twice.
PLACES, WANTED, LIMITS = RNG.integers(0, 9, (40, 4)), RNG.integers(0, 3, (40, 4)), RNG.random(40) * 6
DIFFERENT = (np.arange(40)[:, None] + np.arange(3)) % 9
FORMS = {
    "clauses": lambda x: (x[PLACES] != WANTED).all(axis=1),
    "no repeats": lambda x: ~(x[DIFFERENT] == WANTED[:, :3]).any(axis=1),
    "limits in floats": lambda x: np.sqrt((x[PLACES] * WANTED).sum(axis=1)) - LIMITS,
    "beside others": lambda x: {"a": (x[PLACES] == 1).sum(axis=1) > 1, "b": x[1:] == x[:-1]},
}


@pytest.mark.parametrize("form", FORMS)
def test_trials_of_one_position_and_of_several_follow_numpy(form):
    violation = FORMS[form]
    search = bare_search(Problem(integers(9, 3), lambda x: x @ x, violation=violation, native="derived"), 1)
    current = search.fresh_start()
    assert search.operators.backends.model.tables.descriptions[:, KEEP_PEEKED].any()
    for step in range(300):
        if neighbor := search.random_neighbor(current, "change" if step % 5 else "swap"):
            parts = violation(neighbor.solution)
            entries = np.concatenate([*parts.values()]) if isinstance(parts, dict) else parts
            assert neighbor.violation == pytest.approx(entries[entries > 0].sum())
            if step % 3 == 0:
                search.settle((current := neighbor,))


def test_a_new_weight_drops_all_of_a_trial_that_was_not_kept():
    problem = Problem(integers(9, 3), lambda x: x @ x, violation=lambda x: x - 1, native="derived")
    search = bare_search(problem, 1)
    here, evaluator = search.evaluate([2] * 9), search.operators.evaluator
    evaluator.focus(here.state, search.pricing)
    search.evaluate([0] * 9)
    evaluator.reweigh_entry(0, search.pricing)
    evaluator.focus(here.state, search.pricing)
    assert value_cache.focused(search.pricing.cache, value_cache.BROKEN) == 9
