"""The page on Section 7 says what its record holds, and the record is of the variants that it names."""

import numpy as np
import pytest
from bench.open_spots_tables import EXTENDS, PAGE, gaps_of, recorded, verdicts, with_tables

from lsdsl import classify
from lsdsl.parsing import parse_algorithm


def test_the_tables_are_those_of_the_record():
    assert with_tables(PAGE.read_text(), recorded()) == PAGE.read_text()


def test_each_tuned_expression_has_the_shape_of_its_variant():
    for entries in recorded().values():
        top = {
            name: classify(parse_algorithm(entries[name]["expression"])).levels[0]
            for name in (*EXTENDS, *EXTENDS.values())
        }
        assert (top["annealing"].population, top["annealing"].clusters) == (1, 1)
        assert top["postponed_choice"].population == 1 < top["postponed_choice"].clusters
        assert top["go_with_the_winners"].cluster_size == 1 < top["go_with_the_winners"].population
        assert top["genetic"].cluster_size == 2 < top["multi_parent_genetic"].cluster_size
        once, again = (
            top[name].procedures["CONTINUE ITERATION"] for name in ("genetic", "iterated_crossover")
        )
        assert once == "until steps(1)" != again


def entry(costs, maximize=False):
    return {"maximize": maximize, "best_known": {"one": 100}, "costs": {"one": list(costs)}}


@pytest.mark.parametrize("maximize", [False, True])
def test_verdicts_on_costs_whose_outcome_is_plain(maximize):
    sign, noise = -1 if maximize else 1, np.tile([-1, 1], 6)
    usual = 100 + sign * np.arange(10, 22)
    costs = dict(
        zip(EXTENDS, (usual - sign * 3 + noise, usual + noise, usual + sign * 2, [None] * 12), strict=True)
    )
    costs |= dict.fromkeys(EXTENDS.values(), usual)
    record = {"problem": {name: entry(own, maximize) for name, own in costs.items()}}
    words, intervals = zip(*verdicts(record).values(), strict=True)
    assert words == ("wins", "ties", "loses", "loses") and intervals[3] is None
    margin = 2.201 * noise.std(ddof=1) / 12**0.5  # Student's t for 11 degrees of freedom
    assert intervals[0] == pytest.approx((-3 - margin, -3 + margin), abs=1e-3)
    assert gaps_of(record["problem"]["genetic"])[0] == pytest.approx(np.arange(10, 22))
