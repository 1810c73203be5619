"""What `design` gains on the gallery's models: python tests/bench/designs.py [FAMILY ...]

It gets six generated instances, five minutes, two workers and an empty cache. Its answer is then held
against the default on four more instances, and on a public one of the same kind where there is one. The part
"sweeps" holds the recipe that came of this against the default.
"""

import os
import tempfile
import time
from functools import partial

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import models  # noqa: E402
import numpy as np  # noqa: E402
from common import chosen, report  # noqa: E402
from families import FAMILIES, generated  # noqa: E402

from lsdsl import compare, recipes  # noqa: E402
from lsdsl.design import design  # noqa: E402

SECONDS, BUDGET = 0.2, 300
PUBLIC = {
    "colouring": "DSJC250.5",
    "planted_colouring": "le450_15c",
    "roster": "Instance7",
    "flow_shop": "ta051",
    "assignment": "d10200",
    "knapsack": "10.250-00",
}


def means(comparison):
    return [
        np.mean([run["cost"] for run in comparison.runs if run["algorithm"] == name])
        for name in ("default", "found")
    ]


def summary(comparison):
    feasible = f"{sum(run['feasible'] for run in comparison.runs)} of {len(comparison.runs)} feasible"
    return (
        "{:.6g} to {:.6g}".format(*means(comparison)) + f", p = {comparison.tests()[0]['p']:.2g}, {feasible}"
    )


def measure(family):
    with tempfile.TemporaryDirectory() as os.environ["LSDSL_CACHE_DIR"]:
        began = time.monotonic()
        found = design(generated(family, range(6)), seconds=SECONDS, budget=BUDGET, seed=1, workers=2)
        taken = time.monotonic() - began
        print(found, flush=True)
        both = {"default": partial(recipes.default_algorithm, seconds=SECONDS), "found": found.algorithm}
        unseen = compare(generated(family, range(100, 104)), both, seconds=SECONDS, seeds=15, workers=2)
        (test,), figure = unseen.tests(), summary(unseen)
        if name := PUBLIC.get(family):
            public = compare({name: models.problem_of(name)}, both, seconds=SECONDS, seeds=20, workers=2)
            figure += f"; {name} " + " to ".join(f"{models.gap(name, cost):.3g}" for cost in means(public))
        is_met = test["significant"] and test["better"] == "found" and taken < BUDGET + 1
        report(f"{family}, in {taken:.0f} s", figure, "a clear gain, for three families", is_met)


def sweeps():
    for family, seconds in (
        ("rastrigin", 0.2),
        ("rastrigin", 2),
        ("planted_colouring", 0.2),
        ("assignment", 0.2),
    ):
        both = {
            "default": partial(recipes.default_algorithm, seconds=seconds),
            "found": recipes.annealing_in_sweeps(),
        }
        found = compare(generated(family, range(300, 304)), both, seconds=seconds, seeds=5, workers=2)
        print(f"| {family}, {seconds} s | {summary(found)} |", flush=True)


if __name__ == "__main__":
    for section in chosen({family: partial(measure, family) for family in FAMILIES} | {"sweeps": sweeps}):
        section()
